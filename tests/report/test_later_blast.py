"""What BLAST+ has gained since 2.12."""

import io

import pytest

import longword as api
from longword.sequences.programs import PROGRAMS
from tests.cli.conftest import longword as longword
from tests.report.patchworks import write_patchworks


@pytest.mark.parametrize(
    ("columns", "header"),
    [
        ("", "qaccver,saccver,pident,length,mismatch,gapopen,qstart,qend,sstart,send,evalue,bitscore\n"),
        ("sacc qlen sacc", "sacc,qlen\n"),
        ("delim=; slen frames", "slen;frames\n"),
    ],
)
def test_format_20_is_format_10_under_its_keywords(longword, columns, header):
    command = [*write_patchworks("blastp"), "-subject", "s.fa", "-outfmt"]
    wanted, out = header + longword(*command, f"10 {columns}").out, io.StringIO()
    assert longword(*command, f"20 {columns}").out == longword(*command, f"20 {columns}", "-header").out == wanted
    results = api.read_subjects("s.fa").search("q.fa", api.SearchOptions(evalue=1e-12, comp_based_stats=0))
    api.write_report(results, out, f"20 {columns}" if columns else 20)
    assert out.getvalue() == wanted


@pytest.mark.parametrize("program", PROGRAMS)
def test_every_subject_of_dna_has_a_strand(longword, program):
    table = longword(*write_patchworks(program), "-subject", "s.fa", "-outfmt", "6 sstart send sstrand").out
    found = {(int(start) < int(end), strand) for start, end, strand in map(str.split, table.splitlines())}
    assert found == ({(True, "plus"), (False, "minus")} if program.endswith("n") else {(True, "N/A")})
