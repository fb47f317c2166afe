"""Given the HSPs that blastp found, each report is blastp's own text. No search of ours is involved."""

import itertools
import re
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest

from longword import __version__
from longword.cli.demo import PROTEINS, QUERIES
from longword.database.reader import database_from_records
from longword.options import SearchOptions, resolve
from longword.report.context import Context
from longword.report.formats import COLUMNS, parse_format
from longword.report.render import render
from longword.results import (
    HSP,
    MATCH,
    MATRIX_ADJUSTED,
    QUERY_GAP,
    RESCALED,
    SUBJECT_GAP,
    UNADJUSTED,
    Hits,
    QueryResult,
)
from longword.sequences.fasta import read_records

pytestmark = pytest.mark.skipif(not shutil.which("blastp"), reason="BLAST+ is not installed")

ADJUSTMENTS = {"": UNADJUSTED, "Composition-based stats.": RESCALED, "Compositional matrix adjust.": MATRIX_ADJUSTED}
XML_FIELDS = {
    "score": "score",
    "query_start": "query-from",
    "query_end": "query-to",
    "subject_start": "hit-from",
    "subject_end": "hit-to",
    "length": "align-len",
    "identities": "identity",
    "positives": "positive",
    "gaps": "gaps",
}


def output_of(*command):
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, check=True).stdout


def edit_script(query_row, subject_row):
    columns = zip(query_row, subject_row, strict=True)
    operations = (QUERY_GAP if query == "-" else SUBJECT_GAP if subject == "-" else MATCH for query, subject in columns)
    return [len(list(run)) << 2 | operation for operation, run in itertools.groupby(operations)]


def in_letters(frame, lowest, highest, length):
    """XML's positions, which rise on either strand, as a span of the frame's letters."""
    if not frame:
        return lowest - 1, highest
    start, end = (lowest - 1, highest) if frame > 0 else (length - highest, length - lowest + 1)
    return start // 3, end // 3


def results_of(archive, queries, subjects):
    ordinals = {subject.id: ordinal for ordinal, subject in enumerate(subjects)}
    methods = iter(
        re.findall(
            r"Expect(?:\((\d+)\))? = [^,\n]+(?:, Method: (.*))?", output_of("blast_formatter", "-archive", archive)
        )
    )
    # XML rounds to six digits, which would sometimes be rounded again the wrong way; the archive does not.
    exact = {
        name: iter(re.findall(rf'"{label}",\s+value real {{ (-?\d+), 10, (-?\d+) }}', archive.read_text()))
        for name, label in (("evalue", "(?:e_value|sum_e)"), ("bits", "bit_score"))
    }
    xml = ElementTree.fromstring(output_of("blast_formatter", "-archive", archive, "-outfmt", 5))
    for query, iteration in zip(queries, xml.iter("Iteration"), strict=True):
        hsps, scripts = [], []
        for hit in iteration.iter("Hit"):
            for found in hit.iter("Hsp"):
                hsp = {field: int(found.findtext(f"Hsp_{tag}")) for field, tag in XML_FIELDS.items()}
                hsp |= {field: float("e".join(next(values))) for field, values in exact.items()}
                script = edit_script(found.findtext("Hsp_qseq"), found.findtext("Hsp_hseq"))
                linked, method = next(methods)
                hsp |= {
                    "subject": ordinals[hit.findtext("Hit_def").split()[0]],
                    "subject_length": int(hit.findtext("Hit_len")),
                    "script_start": len(scripts),
                    "script_length": len(script),
                    "gap_opens": sum(run & 3 != MATCH for run in script),
                    "adjustment": ADJUSTMENTS[method],
                    "linked": int(linked or 0),
                }
                for side, tag, length in (
                    ("query", "query", len(query.letters)),
                    ("subject", "hit", hsp["subject_length"]),
                ):
                    hsp[f"{side}_frame"] = frame = int(found.findtext(f"Hsp_{tag}-frame"))
                    hsp[f"{side}_start"], hsp[f"{side}_end"] = in_letters(
                        frame, hsp[f"{side}_start"], hsp[f"{side}_end"], length
                    )
                hsps.append(tuple(hsp[field] for field in HSP.names))
                scripts += script
        yield QueryResult(query, Hits(np.array(hsps, HSP), np.array(scripts, np.int32)))


def comparable(text):
    """Without what differs on purpose: the program's name, the references and the date."""
    text = re.sub(r"(BLAST[PNX]) \d\S+", rf"\1 Longword-{__version__}", text)
    text = re.sub(r"(?s)Reference.*?\n\n\n\n(?=Database)", "", text)
    return re.sub(r"Posted date: .*", "", text).splitlines()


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
        ("-db", "-seg yes -comp_based_stats 0 -dbsize 1000000", {"seg": (12, 2.2, 2.5), "dbsize": 1_000_000}),
        ("-subject", "-matrix PAM70 -evalue 1e-3", {"matrix": "PAM70"}),
    ],
)
def test_reports_equal_blastp(folder, monkeypatch, target, flags, options):
    monkeypatch.chdir(folder)  # BLAST+ would split a long path across lines
    queries, proteins, archive = "queries.fa", "proteins.fa", folder / "archive.asn"
    blastp = ("blastp", "-query", queries, "-threshold", 12, "-window_size", 40, *flags.split())
    output_of(*blastp, "-db", proteins, "-outfmt", 11, "-out", archive)
    subjects = list(read_records(proteins))
    results = list(results_of(archive, read_records(queries), subjects))
    assert sum(len(result.hits.hsps) for result in results) > 10

    settings = resolve(SearchOptions(word_size=3, threshold=12, window_size=40, **options))
    context = Context(database_from_records(subjects, "Some proteins"), settings, proteins, target == "-subject")
    for outfmt in ("0", "6", f"7 {' '.join(COLUMNS)}"):
        ours = b"".join(render(parse_format(outfmt), results, context)).decode()
        assert comparable(ours) == comparable(output_of(*blastp, target, proteins, "-outfmt", outfmt))
