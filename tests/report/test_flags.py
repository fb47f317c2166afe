import pytest

from longword.cli.report_flags import take_report
from longword.errors import OptionError
from longword.pipeline.results import BatchResult
from longword.report.formats import Layout
from longword.report.render import render
from longword.sequences.programs import BLASTP, PROGRAMS
from tests.cli.conftest import longword as longword
from tests.report.patchworks import write_patchworks
from tests.report.samples import sample

ABSENT = {
    **{"outfmt": "0", "header": False, "parse_deflines": False, "show_gis": False},
    **{"list_unaligned": False, "out_aligned": None, "out_unaligned": None},
    **dict.fromkeys(("num_descriptions", "num_alignments", "line_length", "max_target_seqs", "sorthits", "sorthsps")),
}


@pytest.mark.parametrize(
    ("given", "layout", "subjects"),
    [
        ({}, Layout(500, 250), 500),
        ({"max_target_seqs": 700, "line_length": 80}, Layout(None, None, 80), 700),
        ({"num_descriptions": 1, "num_alignments": 1}, Layout(1, 1), 1),
        ({"num_descriptions": 0}, Layout(0, 250), 250),
        ({"num_alignments": 0}, Layout(500, 0), 500),
        ({"outfmt": "6", "num_alignments": 3, "parse_deflines": True}, Layout(parse_deflines=True), 3),
        ({"outfmt": "5"}, Layout(), None),
    ],
)
def test_the_flags_set_the_layout_and_the_subjects_to_keep(given, layout, subjects):
    flags = ABSENT | given
    assert take_report(flags, BLASTP).layout == layout
    assert flags == {"max_target_seqs": subjects}


@pytest.mark.parametrize(
    ("given", "named"),
    [
        ({"num_alignments": 1, "max_target_seqs": 1}, "only one"),
        ({"outfmt": "6", "num_descriptions": 1, "max_target_seqs": 1}, "only one"),
        ({"num_descriptions": 0, "num_alignments": 0}, "nothing to report"),
        ({"outfmt": "6", "num_alignments": 0}, "nothing to report"),
        ({"header": True}, "6 or 10"),
    ],
)
def test_conflicts_are_refused(given, named):
    with pytest.raises(OptionError, match=named):
        take_report(ABSENT | given, BLASTP)


@pytest.mark.parametrize("flag", ["num_descriptions", "line_length"])
def test_flags_of_format_0_warn_elsewhere(flag, caplog):
    flags = ABSENT | {"outfmt": "6", flag: 1}
    take_report(flags, BLASTP)
    assert f"-{flag} applies only" in caplog.text and flags == {"max_target_seqs": None}


def test_the_header_comes_once_even_without_queries():
    results, context = sample("blastp", ["one"])
    report_format = take_report(ABSENT | {"outfmt": "10 qacc qend", "header": True}, BLASTP).format
    assert b"".join(render(report_format, map(BatchResult.of, results), context)) == b"qacc,qend\none,23\none,30\n"
    assert b"".join(render(report_format, [], context)) == b"qacc,qend\n"


@pytest.mark.parametrize("program", PROGRAMS)
def test_every_subject_of_dna_has_a_strand(longword, program):
    table = longword(*write_patchworks(program), "-subject", "s.fa", "-outfmt", "6 sstart send sstrand").out
    found = {(int(start) < int(end), strand) for start, end, strand in map(str.split, table.splitlines())}
    assert found == ({(True, "plus"), (False, "minus")} if program.endswith("n") else {(True, "N/A")})
