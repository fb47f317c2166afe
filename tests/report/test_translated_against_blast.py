"""Given the HSPs that tblastn or blastx found, each report is its own text. No search of ours is involved."""

import shutil

import numpy as np
import pytest

from longword.database.reader import database_from_records
from longword.evaluation.back_translation import back_translate
from longword.options import SearchOptions, resolve
from longword.report.context import Context
from longword.report.formats import COLUMNS, parse_format
from longword.report.render import render
from longword.sequences.alphabet import encode
from longword.sequences.bases import decode_bases
from longword.sequences.fasta import read_records
from longword.sequences.packed import Record
from longword.sequences.programs import MOLECULES
from tests.report.test_against_blast import comparable, output_of, results_of

pytestmark = pytest.mark.skipif(not shutil.which("tblastn"), reason="BLAST+ is not installed")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, random = tmp_path_factory.mktemp("translated"), np.random.default_rng(0)

    def chance(letters, size):
        return "".join(random.choice(list(letters), size))

    def gene_of(protein):
        return decode_bases(back_translate(Record("", encode(protein)), 1, 0).letters)

    left, right, insert = (chance("ARNDCQEGHILKMFPSTWYV", size) for size in (500, 500, 130))
    masked = f"{'P' * 20}{insert[:50]}QQQQQQQQQPQQQQQQQQ{insert[50:]}{'S' * 20}"
    proteins = {"long": left + right, "masked at both ends": masked, "blank": "X" * 30}
    gene = gene_of(masked)
    genes = {
        **{f"frame{shift}": chance("ACGT", shift) + gene + chance("ACGT", 2 * shift) for shift in range(3)},
        "odd codons": f"{chance('ACGT', 1000 - len(gene))}{gene[:90]}TAANNNGCNRAY{gene[102:]}",
        "exons": gene_of(left[:90]) + chance("ACGT", 61) + gene_of(left[90:170]) + chance("ACGT", 700),
        "uneven exons": gene_of(left[:40])
        + chance("ACGT", 62)
        + gene_of(left[40:90])
        + chance("ACGT", 900)
        + gene_of(left[:70]),
        "inserted": gene_of(left + insert + right),
        "nothing": chance("ACGT", 40),
        "lysines": gene_of("KLEKIAKELKEVKNKLDEIEKRFKEMKSKYEKIQ"),
        "unknown": "N" * 50,
        "short": "AC",
    }
    complement = str.maketrans("ACGTRY", "TGCAYR")
    genes |= {f"minus_{title}": bases.translate(complement)[::-1] for title, bases in genes.items()}
    for name, sequences, dbtype in (("proteins.fa", proteins, "prot"), ("genes.fa", genes, "nucl")):
        (folder / name).write_text("".join(f">{title}\n{letters}\n" for title, letters in sequences.items()))
        output_of("makeblastdb", "-in", folder / name, "-dbtype", dbtype, "-title", "Made up")
    return folder


@pytest.mark.parametrize(
    ("program", "target", "flags", "options"),
    [
        ("tblastn", "-db", "-xdrop_gap_final 100", {}),
        ("tblastn", "-db", "-db_gencode 2 -dbsize 1000000 -sum_stats f", {"db_gencode": 2, "dbsize": 1_000_000}),
        ("tblastn", "-subject", "-seg no -comp_based_stats 0", {"seg": False}),
        ("blastx", "-db", "-xdrop_gap_final 100", {}),
        (
            "blastx",
            "-db",
            "-query_gencode 2 -strand minus -dbsize 1000000",
            {"query_gencode": 2, "strand": "minus", "dbsize": 1_000_000},
        ),
        ("blastx", "-subject", "-seg no -matrix BLOSUM45", {"seg": False, "matrix": "BLOSUM45"}),
    ],
)
def test_reports_equal_blast(folder, monkeypatch, program, target, flags, options):
    monkeypatch.chdir(folder)  # BLAST+ would split a long path across lines
    files, archive = ("proteins.fa", "genes.fa")[:: 1 if program == "tblastn" else -1], folder / "archive.asn"
    blast = (program, "-query", files[0], "-threshold", 12, "-window_size", 40, "-evalue", 0.1, *flags.split())
    output_of(*blast, "-db", files[1], "-outfmt", 11, "-out", archive)
    queries, subjects = (
        list(read_records(file, molecule=kind)) for file, kind in zip(files, MOLECULES[program], strict=True)
    )
    results = list(results_of(archive, queries, subjects))
    assert sum(len(result.hits.hsps) for result in results) > 5

    settings = resolve(SearchOptions(task=program, word_size=3, threshold=12, window_size=40, **options))
    database = database_from_records(subjects, "Made up", molecule=MOLECULES[program][1])
    context = Context(database, settings, files[1], target == "-subject")
    for outfmt in ("0", "6", f"7 {' '.join(COLUMNS)}"):
        ours = b"".join(render(parse_format(outfmt), results, context)).decode()
        assert comparable(ours) == comparable(output_of(*blast, target, files[1], "-outfmt", outfmt))
