"""Both tools search for themselves, and every column of an alignment that they share is compared."""

import re
from pathlib import Path

import pytest

from longword.cli.demo import PROTEINS, QUERIES
from longword.report.formats import BLAST_COLUMNS
from longword.sequences.programs import PROTEIN_PROGRAMS
from tests.blast_oracle import needs_blast
from tests.cli.conftest import longword as longword
from tests.report.blast_reports import output_of
from tests.search.test_hsp_filters import write_files

ALIGNMENT = ("qseqid", "sseqid", "qstart", "qend", "sstart", "send", "btop")


def rows_of(table):
    rows = (dict(zip(BLAST_COLUMNS, line.split("\t"), strict=True)) for line in table.splitlines())
    return {tuple(row[keyword] for keyword in ALIGNMENT): row for row in rows}


def last_digit(number):
    digits, _, exponent = number.partition("e")
    return 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2]))


@needs_blast
@pytest.mark.parametrize("search", [*PROTEIN_PROGRAMS, "blastn -word_size 12", "blastn -task blastn"])
def test_a_shared_alignment_has_the_text_of_blast(longword, tmp_path, search):
    program, *flags = search.split()
    write_files(tmp_path, program)
    output_of("makeblastdb", "-in", "subject.fa", "-dbtype", "nucl" if program.endswith("n") else "prot", "-out", "db")
    flags += ["-comp_based_stats", "0"] * (program != "blastn")
    command = [program, *flags, "-query", "query.fa", "-db", "db", "-evalue", "1e-12", "-outfmt"]
    ours, theirs = (
        rows_of(run(*command, " ".join(["6", *BLAST_COLUMNS]))) for run in (lambda *a: longword(*a).out, output_of)
    )
    shared = ours.keys() & theirs.keys()
    assert len(shared) >= 10
    for alignment in shared:
        for keyword in ("evalue", "bitscore"):
            found, wanted = ours[alignment].pop(keyword), theirs[alignment].pop(keyword)
            assert abs(float(found) - float(wanted)) <= 1.001 * last_digit(wanted), (alignment, keyword)
        assert ours[alignment] == theirs[alignment]


@needs_blast
@pytest.mark.parametrize("target", ["-db parsed", "-db plain", "-subject subjects.fa -parse_deflines"])
def test_long_titles_are_wrapped_as_by_blast(longword, target):
    Path("subjects.fa").write_text(re.sub(">.*", r"\g<0>" + " and more" * 9, PROTEINS.read_text()))
    output_of("makeblastdb", "-in", "subjects.fa", "-dbtype", "prot", "-out", "plain")
    output_of("makeblastdb", "-in", "subjects.fa", "-dbtype", "prot", "-out", "parsed", "-parse_seqids")
    command = ["blastp", "-query", QUERIES, *target.split(), "-evalue", "1e-5"]
    ours, theirs = (re.findall(r"(?ms)^>.*?^Length", text) for text in (longword(*command).out, output_of(*command)))
    assert ours == theirs != []
