"""-sorthits, -sorthsps and -show_gis."""

import io
import re
from pathlib import Path

import pytest

import longword as api
from longword.sequences.programs import PROGRAMS
from tests.blast_oracle import needs_blast
from tests.cli.conftest import longword as longword
from tests.report.blast_reports import output_of
from tests.report.patchworks import without_seeding, write_patchworks

LAYOUTS = [
    *(f"-sorthits {order}" for order in range(5)),
    *(f"-sorthsps {order}" for order in range(5)),
    "-sorthits 3 -sorthsps 2",
    "-sorthits 4 -num_descriptions 3 -num_alignments 5",
    "-sorthits 0 -query_loc 31-270",
    "-sorthits 3 -seqidlist one.txt",
    "-show_gis",
    "-show_gis -sorthits 2",
    "-show_gis -outfmt 5",
    "-show_gis -outfmt 7",
]


@needs_blast
@pytest.mark.parametrize(  # psiblast ignores -sorthits
    "program", ["tblastn", *(pytest.param(name, marks=pytest.mark.slow) for name in ("blastp", "blastx", "blastn"))]
)
def test_the_reports_of_blast(longword, program):
    command = [*write_patchworks(program), "-db", "db"]
    output_of(
        "makeblastdb", "-in", "s.fa", "-dbtype", PROGRAMS[program].subject_molecule, "-out", "db", "-parse_seqids"
    )
    Path("one.txt").write_text("CAA00005.1\n")
    for layout in LAYOUTS:
        ours, theirs = longword(*command, *layout.split()).out, output_of(*command, *layout.split())
        if "-seqidlist" in layout:  # the tools state the size of a subset differently
            ours, theirs = (text.partition("Query=")[2].partition("Lambda")[0] for text in (ours, theirs))
        assert without_seeding(ours) == without_seeding(theirs), layout


@needs_blast
def test_the_gis_of_merged_sequences(longword):
    Path("q.fa").write_text(">gi|11|ref|WP_000000011.1| first\1gi|12|gb|AAA00012.1| second\nMKVLAAGIVGLLLAQWERTY\n")
    output_of("makeblastdb", "-in", "q.fa", "-dbtype", "prot", "-out", "db", "-parse_seqids")
    command = ["blastp", "-query", "q.fa", "-db", "db", "-evalue", "1e-5", "-show_gis"]
    ours, theirs = (re.findall(r"(?ms)^>.*?^Length", text) for text in (longword(*command).out, output_of(*command)))
    assert ours == theirs != []


def listed(report):
    """The bit score, total score, query cover and identity of each subject."""
    rows = [line[70:].replace("%", "").split() for line in report.split("Ident\n\n")[1].split("\n\n")[0].splitlines()]
    return [[float(row[place]) for place in (0, 1, 2, 4)] for row in rows]


@pytest.mark.parametrize(("order", "column"), [(1, 0), (2, 1), (3, 3), (4, 2)])
def test_subjects_descend_by_their_column(longword, order, column):
    command = [*write_patchworks("blastp"), "-subject", "s.fa", "-sorthits"]
    by_evalue, rows = listed(longword(*command, 0).out), listed(longword(*command, order).out)
    assert len(rows) == 10 and sorted(rows) == sorted(by_evalue)
    assert [row[column] for row in rows] == sorted((row[column] for row in rows), reverse=True)


@pytest.mark.parametrize(("order", "side"), [(2, "Query"), (4, "Sbjct")])
def test_alignments_ascend_by_their_start(longword, order, side):
    report = longword(*write_patchworks("blastp"), "-subject", "s.fa", "-sorthsps", order, "-line_length", 999).out
    starts = [list(map(int, re.findall(rf"{side} +(\d+)", subject))) for subject in report.split("\n>")[1:]]
    assert max(map(len, starts)) == 3 and starts == list(map(sorted, starts))
    assert "Total" not in report


def test_gis_are_shown_only_for_parsed_ids(longword):
    command = [*write_patchworks("blastp"), "-subject", "s.fa"]
    assert longword(*command, "-show_gis").out == longword(*command).out
    report = longword(*command, "-show_gis", "-parse_deflines").out
    assert "\ngi|100|ref|XP_000001.1|  some long words  " in report
    assert "\n>gi|100|ref|XP_000001.1| some long words\n" in report and "\n>XP_000006.1 some" in report


def test_other_formats_warn_of_sorting_and_not_of_gis(longword):
    command = [*write_patchworks("blastp"), "-subject", "s.fa", "-outfmt", "6"]
    outcome = longword(*command, "-sorthits", 3, "-sorthsps", 0, "-show_gis")
    assert outcome.out == longword(*command).out
    assert [line.split()[1] for line in outcome.messages] == ["-sorthits", "-sorthsps"]


@pytest.mark.parametrize("flags", ["-sorthits 5", "-sorthsps -1", "-sorthits evalue"])
def test_an_unknown_order_is_refused(longword, flags):
    outcome = longword("blastp", "-db", "x", *flags.split())
    assert outcome.code == 1 and "use 0, 1, 2, 3 or 4" in outcome.err


def test_through_the_api(longword):
    command = [*write_patchworks("blastp"), "-subject", "s.fa", "-parse_deflines"]
    options = api.SearchOptions(evalue=1e-12, comp_based_stats=0)
    results, out = list(api.read_subjects("s.fa").search("q.fa", options, parse_deflines=True)), io.StringIO()
    api.write_report(results, out, show_gis=True, sorthits=2, sorthsps=4)
    assert out.getvalue() == longword(*command, "-show_gis", "-sorthits", 2, "-sorthsps", 4).out
    with pytest.raises(api.OptionError, match="only to format 0"):
        api.write_report(results, out, 6, sorthits=0)
    with pytest.raises(api.OptionError, match="0 to 4"):
        api.write_report(results, out, sorthsps=5)
