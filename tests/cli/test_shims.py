import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

from longword.cli.demo import PROTEINS, QUERIES
from longword.sequences.programs import PROGRAMS
from longword.version import __version__

RELEASED = Path(__file__).with_name("launcher-0.1.0.sh")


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


def test_a_launcher_that_the_release_wrote_searches_and_is_replaced(longword):
    launcher = Path("blastp")
    launcher.write_text(RELEASED.read_text().replace("PYTHON", shlex.quote(sys.executable)))
    launcher.chmod(0o755)
    flags = ("-query", str(QUERIES), "-db", str(PROTEINS), "-outfmt", "6")
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    table = subprocess.check_output(["./blastp", *flags], env=environment, text=True)
    assert table == longword("blastp", *flags).out != ""
    assert longword("shims", ".").code == 0
