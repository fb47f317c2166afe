"""What only a real process shows: imports, pipes and signals."""

import os
import signal
import subprocess
import sys

import pytest

from longword.cli.demo import PROTEINS, QUERIES

LONGWORD = [sys.executable, "-m", "longword"]
SEARCH = [*LONGWORD, "blastp", "-db", str(PROTEINS), "-evalue", "1e-3"]


@pytest.mark.parametrize("arguments", [["--help"], ["blastp", "-help"]])
def test_help_imports_nothing_slow(arguments):
    command = [sys.executable, "-X", "importtime", *LONGWORD[1:], *arguments]
    finished = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split()[-1] for line in finished.stderr.splitlines()}
    assert "Usage" in finished.stdout and "click" in imported
    assert not imported & {"numpy", "numba", "matplotlib"}


def test_queries_from_standard_input():
    finished = subprocess.run([*SEARCH, "-outfmt", "6"], input=QUERIES.read_bytes(), capture_output=True, check=True)
    assert len(finished.stdout.splitlines()) == 5


def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    finished = subprocess.run([*SEARCH, "-query", QUERIES], stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert finished.returncode == 141
    assert [line for line in finished.stderr.splitlines() if "compiling" not in line] == []


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_the_earlier_output_and_nothing_else(tmp_path, number):
    output = tmp_path / "hits.tsv"
    output.write_text("earlier results")
    with subprocess.Popen(
        [*SEARCH, "-out", output],
        stdin=subprocess.PIPE,  # held open, so that the search waits for its queries
        stderr=subprocess.PIPE,
    ) as process:
        # More than a pipe holds: once it is written, the process is reading, and so has opened its output.
        process.stdin.write(b"\n" * (1 << 20))
        process.stdin.flush()
        assert len(list(tmp_path.iterdir())) == 2
        process.send_signal(number)
        assert (process.communicate()[1], process.returncode) == (b"", -number)
    assert (list(tmp_path.iterdir()), output.read_text()) == ([output], "earlier results")


def test_a_signal_that_comes_with_some_input_does_not_wait_for_the_rest():
    """The pipe itself sends the signal, as it delivers one byte and stays open."""
    code = """
import fcntl, os, signal, threading
from longword.sequences.reader import read_records
reader, writer = os.pipe()
signal.signal(signal.SIGIO, lambda *_: os._exit(0))
fcntl.fcntl(reader, fcntl.F_SETOWN, os.getpid())
fcntl.fcntl(reader, fcntl.F_SETFL, os.O_ASYNC)
threading.Timer(0.1, os.write, (writer, b">")).start()
signal.alarm(60)
next(read_records(open(reader, "rb")))
os._exit(1)
"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
