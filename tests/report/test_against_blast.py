"""Given the HSPs that blastp found, each report is blastp's own text. No search of ours is involved."""

import numpy as np
import pytest

from longword.cli.demo import PROTEINS, QUERIES
from longword.database.reader import database_from_records
from longword.options import SearchOptions, resolve
from longword.report.context import Context
from longword.sequences.reader import read_records
from tests.blast_oracle import needs_blast
from tests.report.blast_reports import assert_same_reports, output_of, results_of

pytestmark = needs_blast


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("blast")
    random = np.random.default_rng(0)
    left, right, insert = ("".join(random.choice(list("ARNDCQEGHILKMFPSTWYV"), size)) for size in (500, 500, 130))
    (folder / "queries.fa").write_text(
        f"{QUERIES.read_text()}>long|gap\n{left}{right}\n>repeat\n{left[:80]}{'P' * 25}{left[80:160]}\n"
        f">blank\n{'X' * 30}\n>odd letters\n{right[:40]}UXB*Z{right[45:90]}\n>empty\n"
    )
    (folder / "proteins.fa").write_text(
        f"{PROTEINS.read_text()}>gapped\n{left}{insert}{right}\n>twice  with   spaces\n{left[:99]}{insert}{left[:90]}\n"
    )
    output_of("makeblastdb", "-in", folder / "proteins.fa", "-dbtype", "prot", "-title", "Some proteins")
    return folder


@pytest.mark.parametrize(
    ("target", "flags", "options"),
    [
        ("-db", "-xdrop_gap_final 100", {}),
        (
            "-db",
            "-seg yes -comp_based_stats 0 -dbsize 1000000",
            {"seg": (12, 2.2, 2.5), "comp_based_stats": 0, "dbsize": 1_000_000},
        ),
        ("-subject", "-matrix PAM70 -evalue 1e-3", {"matrix": "PAM70", "evalue": 1e-3}),
    ],
)
def test_reports_equal_blastp(folder, monkeypatch, target, flags, options):
    monkeypatch.chdir(folder)  # BLAST+ would split a long path across lines
    queries, proteins, archive = "queries.fa", "proteins.fa", folder / "archive.asn"
    blastp = ("blastp", "-query", queries, "-threshold", 12, "-window_size", 40, *flags.split())
    output_of(*blastp, "-db", proteins, "-outfmt", 11, "-out", archive)
    subjects = list(read_records(proteins))
    results = list(results_of(archive, read_records(queries)))
    assert sum(len(result.hits.hsps) for result in results) > 10

    settings = resolve(SearchOptions(word_size=3, threshold=12, window_size=40, **options))
    context = Context(database_from_records(subjects, "Some proteins"), settings, proteins, target == "-subject")
    assert_same_reports((*blastp, target, proteins), results, context)
