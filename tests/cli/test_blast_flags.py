"""The table of refused flags in docs/migrating.md, against BLAST+'s -help and against our commands."""

import re
import subprocess
from pathlib import Path

import pytest

from longword.cli.commands import find_command
from longword.cli.demo import PROTEINS, QUERIES
from longword.sequences.programs import PROGRAMS
from tests.blast_oracle import needs_blast
from tests.report.patchworks import write_patchworks

PAGE = Path(__file__).parents[2] / "docs" / "migrating.md"


def refused(program):
    table = PAGE.read_text().partition("## BLAST+'s flags")[2].partition("\n## ")[0]
    rows = [line.split("|")[1:3] for line in table.splitlines() if line.startswith("| `-")]
    return {
        flag
        for flags, programs in rows
        for flag in re.findall(r"-\w+", flags)
        if programs.strip() == "all" or program in re.findall(r"\w+", programs)
    }


def theirs(program):
    return set(re.findall(r"(?m)^ (-\w+)", subprocess.run([program, "-help"], capture_output=True, text=True).stdout))


def ours(name):
    return {option.opts[0] for option in find_command(name).params} | {"-h", "-help", "-version"}


@needs_blast
@pytest.mark.parametrize("program", PROGRAMS)
def test_the_table_has_every_flag_of_blast_that_is_not_honoured(program):
    assert refused(program) == theirs(program) - ours(program)


@pytest.mark.parametrize("program", PROGRAMS)
def test_each_flag_of_the_table_is_refused_by_name(longword, program):
    assert len(refused(program)) > 5
    for flag in refused(program):
        outcome = longword(program, flag)
        assert outcome.code == 1 and f"{flag} is not supported; " in outcome.err


@needs_blast
def test_each_flag_of_makeblastdb_is_honoured_or_refused(longword):
    for flag in theirs("makeblastdb") - ours("makedb"):
        assert f"{flag} is not supported; " in longword("makedb", flag).err


@pytest.mark.parametrize(
    ("program", "flags"),
    [
        ("blastn", "-word_size 28 -reward 1 -penalty -5 -gapopen 5 -gapextend 5 -dbsize 1000 -dust yes"),
        ("blastx", "-dbsize 300 -seg yes"),
    ],
)
def test_the_command_lines_of_maker(longword, program, flags):
    flags += " -num_alignments 10000 -num_descriptions 10000 -searchsp 500000000 -num_threads 1"
    flags += " -soft_masking true -lcase_masking -show_gis -db s.fa"
    outcome = longword(*write_patchworks(program)[:5], *flags.split())
    assert (outcome.code, outcome.messages) == (0, []) and "Score = " in outcome.out


def test_flags_that_pipelines_pass(longword):
    search = ("blastp", "-query", QUERIES, "-db", PROTEINS, "-evalue", "1e-9", "-outfmt", "6")
    usual = "-seg no -num_threads 1 -mt_mode 1 -soft_masking false -culling_limit 0 -searchsp 0 -qcov_hsp_perc 0"
    assert longword(*search, *usual.split()).out == longword(*search).out != ""
