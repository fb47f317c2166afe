import os
import re
import subprocess
from pathlib import Path

from longword.cli.demo import PROTEINS, QUERIES
from longword.sequences.programs import PROGRAMS
from longword.version import __version__


def test_shims_answer_as_blast_and_search_as_longword(longword):
    assert longword("shims", "my bin").code == longword("shims", "my bin").code == 0
    Path("click.py").write_text("raise SystemExit('a module in the working folder was imported')")

    def call(*command, **options):
        return subprocess.run(command, env=os.environ | {"PATH": "my bin"}, capture_output=True, text=True, **options)

    for program in PROGRAMS:
        line = call(program, "-version").stdout.splitlines()[0]
        assert re.match(rf"{program}: \d+\.\d+\.\d+\+", line) and f"Longword {__version__}" in line
    flags = ("-db", str(PROTEINS), "-outfmt", "6 qacc sacc", "-evalue", "1e-3")
    table = longword("blastp", "-query", QUERIES, *flags).out
    assert call("blastp", *flags, input=QUERIES.read_text()).stdout == table != ""
    assert call("blastn", "-remote").returncode == 1


def test_shims_replace_no_other_program(longword):
    Path("blastn").write_text("the real one")
    outcome = longword("shims", ".")
    assert (outcome.code, os.listdir(), Path("blastn").read_text()) == (1, ["blastn"], "the real one")
    assert longword("shims", "blastn/bin").code == 6
