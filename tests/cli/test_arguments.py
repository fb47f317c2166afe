import dataclasses
import re
import shlex
from pathlib import Path

import click
import pytest

from longword.cli.commands import COMMANDS, find_command
from longword.cli.search_flags import search_options
from longword.options import SearchOptions
from longword.sequences.programs import TBLASTN
from longword.version import __version__

DOCS = Path(__file__).parents[2] / "docs"
blastp, psiblast, tblastn, blastx, blastn = map(find_command, ("blastp", "psiblast", "tblastn", "blastx", "blastn"))


def options_from(line):
    return search_options(blastp.make_context("blastp", shlex.split(line)).params)


@pytest.mark.parametrize("flag", ["-h", "-help", "--help"])
def test_help(longword, flag):
    blastp.make_context("blastp", [])  # as `demo` does
    overview = longword(flag)
    assert overview.code == 0
    for command in COMMANDS:
        assert command in overview.out
        assert longword(command, flag).out.startswith(f"Usage: longword {command}")


@pytest.mark.parametrize("line", ["-version", "--version", "blastp -version", "makedb --version"])
def test_version(longword, line):
    assert longword(*line.split()) == (0, f"longword {__version__}\n", "")


def test_every_search_option_is_a_flag():
    protein, subject, query = ({option.name for option in command.params} for command in (blastp, tblastn, blastx))
    assert protein - {"no_self_hits"} < subject & query
    assert {field.name for field in dataclasses.fields(SearchOptions)} <= subject | query | {
        o.name for o in [*blastn.params, *psiblast.params]
    }
    assert options_from("") == SearchOptions()


def described_flags(*stems):
    """List the flags in the first column of the pages' tables of flags."""
    text = "\n".join((DOCS / f"{stem}.md").read_text() for stem in stems)
    rows = "".join(re.findall(r"(?m)^\| flag\b.*\n((?:\|.*\n)+)", text))
    return re.findall(r"`(-\w+)", " ".join(re.findall(r"(?m)^\| (`.*?) \|", rows)))


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_and_flag_is_documented(name):
    command = find_command(name)
    assert f"[`{name}`]" in (DOCS / "commands.md").read_text()
    flags = {option.opts[0] for option in command.params if isinstance(option, click.Option)}
    assert flags - {"-version"} <= set(described_flags(*(page.stem for page in DOCS.glob("*.md"))))


def test_no_flag_of_a_protein_search_is_described_twice():
    """blastn and the commands for databases give some of these names another meaning."""
    flags = described_flags("commands", "formats", "masking", "running", "profiles", "annotate", "evaluation")
    assert len(flags) > 80 and sorted(flags) == sorted(set(flags))


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("-seg yes", {"seg": (12, 2.2, 2.5)}),
        ("-seg no", {"seg": False}),
        ("-seg '10 1.8 2.1'", {"seg": (10, 1.8, 2.1)}),
        ("-comp_based_stats F", {"comp_based_stats": 0}),
        ("-comp_based_stats d", {"comp_based_stats": 2}),
        ("-comp_based_stats T", {"comp_based_stats": 2}),
        ("-comp_based_stats 3", {"comp_based_stats": 3}),
        ("-fitted_stats no -window_size 0", {"fitted_stats": False, "window_size": 0}),
        ("-evalue=1e-5 -threshold 18.8", {"evalue": 1e-5, "threshold": 18.8}),
    ],
)
def test_spellings(line, expected):
    assert options_from(line) == SearchOptions(**expected)


@pytest.mark.parametrize(("words", "meaning"), [("true T yes y 1", True), ("False f NO n 0", False)])
def test_boolean_spellings(words, meaning):
    for word in words.split():
        values = tblastn.make_context("tblastn", ["-sum_stats", word]).params
        assert search_options(values, TBLASTN) == SearchOptions(task="tblastn", sum_stats=meaning)


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("blstp", "did you mean blastp"),
        ("blastp", "-db NAME"),
        ("blastp -db x -subject y", "only one"),
        ("blastp -db -", "standard input"),
        ("blastp -query /dev/stdin -subject -", "standard input"),
        ("blastp -db x -html", "flag -html is not supported"),
        ("blastp -db x -hello", "no flag -hello"),
        ("blastp -db x -evalu 1", "did you mean -evalue"),
        ("blastp -db x --evalue 1", "did you mean -evalue"),
        ("blastp -db x -evalue", "-evalue needs a value"),
        ("blastp -out -db x", "-out needs a value"),
        ("blastp -db x -evalue 1 -evalue 2", "-evalue is given twice"),
        ("blastp -db x -evalue small", "-evalue cannot be 'small'"),
        ("blastp -db x -evalue -1", "out of range"),
        ("blastp -db x -evalue nan", "out of range"),
        ("blastp -db x -max_target_seqs 0", "out of range"),
        ("blastp -db x -seg '12 2.2'", "-seg cannot be"),
        ("blastp -db x -comp_based_stats 4", "-comp_based_stats cannot be"),
        ("blastp -db x -matrix BLOSUM1", "BLOSUM62"),
        ("blastp -db x -word_size 6 -threshold 11", "-word_size 3"),
        ("blastp -db x -outfmt 6 qseqid", "quote"),
        ("blastp -db x -query_loc 20", "two positions"),
        ("blastp -db x -query_loc 20-10", "lower position first"),
        ("blastp -db x -culling_limit 1 -best_hit_overhang 0.1", "only one"),
        ("blastn -db x -best_hit_score_edge 0.5", "below 0.5"),
        ("blastp -db x -searchsp 100 -fitted_stats yes", "drop -fitted_stats"),
        ("blastp -db x -mt_mode 5", "-mt_mode"),
        ("blastn -db x -use_sw_tback", "belongs to blastp"),
        ("blastp -db x -outfmt 11", "not supported"),
        ("blastp -db x -verbose=yes", "-verbose"),
        ("blastp -db x -strand plus", "-strand belongs to blastx and blastn, not blastp"),
        ("tblastn -db x -query_gencode 4", "-query_gencode belongs to blastx"),
        ("blastx -db x -db_gencode 4", "-db_gencode belongs to tblastn"),
        ("blastx -db x -task blastp-fast", "use one of blastx, blastx-fast"),
        ("blastp -db x -task tblastn", "belongs to tblastn"),
        ("tblastn -db x -task quick", "use one of tblastn, tblastn-fast"),
        ("tblastn -db x -sum_stats maybe", "true or false"),
        ("tblastn -db x -db_gencode 0", "genetic code"),
        ("blastx -db x -strand up", "plus"),
        ("backtranslate -gencode 7", "genetic code"),
        ("makedb -in x -dbtype protein", "use prot"),
        ("makedb -dbtype prot", "-out NAME"),
    ],
)
def test_bad_usage_is_one_line(longword, line, named):
    outcome = longword(*shlex.split(line))
    assert (outcome.code, outcome.out, len(outcome.messages)) == (1, "", 1)
    assert named in outcome.err
