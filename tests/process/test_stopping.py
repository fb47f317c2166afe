"""A signal ends the process tidily, even inside a kernel or the compiler."""

import contextlib
import os
import select
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from longword.cli.demo import PROTEINS, QUERIES

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads other threads' clocks")

ROOT = Path(__file__).parents[2]
LIMIT_SECONDS = 20  # for a stop, on the busiest machine
CODONS = "GCT TGT GAT GAA TTT GGT CAT ATT AAA CTT ATG AAT CCT CAA CGT TCT ACT GTT TGG TAT"
AMINO_ACIDS = "ACDEFGHIKLMNPQRSTVWY"
# Each is one kernel call of 10^10 cells or more: a whole Smith-Waterman matrix, or the widest band along a chromosome.
WHOLE_MATRIX = "-use_sw_tback -word_size 7 -threshold 40"  # so few seeds that the matrix starts at once
WIDEST_BAND = "-task blastn -lcase_masking -xdrop_gap 1000 -xdrop_gap_final 1000"
SEARCHES = {
    "blastp": "blastp -query {0}/query.faa -subject {0}/subjects.faa " + WHOLE_MATRIX,
    "blastx": "blastx -query {0}/query.fna -subject {0}/subjects.faa -strand plus " + WHOLE_MATRIX,
    "tblastn": "tblastn -query {0}/query.faa -subject {0}/subjects.fna " + WHOLE_MATRIX,
    "blastn": "blastn -query {0}/repeat.fna -subject {0}/repeats.fna " + WIDEST_BAND,
}


@pytest.fixture(scope="module")
def giants(tmp_path_factory):
    """Pairs that share their first letters, so that seeds are few. There are enough for two threads."""
    folder, rng = tmp_path_factory.mktemp("giants"), np.random.default_rng(1)

    def spelled(codes, words):
        return np.array(list(words), "S")[codes].tobytes()

    def write(name, sequences):
        (folder / name).write_bytes(b"".join(b">s%d\n%s\n" % record for record in enumerate(sequences)))

    head = rng.integers(20, size=300)
    proteins = [np.concatenate([head, rng.integers(20, size=250_000)]) for _ in range(4)]
    for ending, words in ("faa", AMINO_ACIDS), ("fna", CODONS.split()):
        write(f"query.{ending}", [spelled(protein, words) for protein in proteins[:2]])
        write(f"subjects.{ending}", [spelled(protein, words) for protein in proteins[2:]])
    start = spelled(head % 4, "ACGT")
    repeats = [start + spelled(rng.integers(5, size=20_000_000, dtype=np.uint8), "aaaac") for _ in range(3)]
    write("repeat.fna", repeats[:1])
    write("repeats.fna", repeats[1:])
    return folder


@pytest.fixture
def work(tmp_path):
    (tmp_path / "work").mkdir()
    return tmp_path / "work"


@contextlib.contextmanager
def started(folder, *arguments, env=None, **options):
    options = {"stderr": subprocess.PIPE} | options
    with subprocess.Popen(
        [sys.executable, *arguments],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(ROOT), "TMPDIR": str(folder)} | (env or {}),
        text=True,
        **options,
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(process, condition):
    deadline = time.monotonic() + 600
    while not condition():
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.01)


def stop(process, *numbers):
    """Returns its messages. Standard error ends only when any child has gone too."""
    for number in numbers:
        process.send_signal(number)
    messages = process.communicate(timeout=LIMIT_SECONDS)[1] or ""
    assert process.returncode == -numbers[0]
    return [line for line in messages.splitlines() if not line.startswith("longword: compiling")]


def stop_in_kernel(work, arguments, *numbers, **options):
    """Returns the messages, and the thread whose kernel call began before the signal and never returned."""
    notes = work.parent / "notes"
    for seconds in "0.2", "1", "2", "3":  # a call that outgrows its buffers returns to start again, perhaps just then
        notes.write_text("")
        with started(work, "-m", "tests.cli.spied", notes, seconds, *arguments.split(), **options) as process:
            wait_until(process, notes.read_text)
            messages = stop(process, *numbers)
        thread, *returned = notes.read_text().splitlines()
        if not returned:
            return messages, thread
    pytest.fail("every stop waited for the kernel")


@pytest.mark.parametrize(("threads", "number"), [(1, signal.SIGTERM), (2, signal.SIGINT)])
@pytest.mark.parametrize(
    "program", [pytest.param(name, marks=() if name == "blastp" else pytest.mark.slow) for name in SEARCHES]
)
def test_a_search_stops_in_the_middle_of_an_alignment(giants, work, program, threads, number):
    (work / "hits").write_text("earlier results")
    arguments = f"{SEARCHES[program].format(giants)} -num_threads {threads} -out hits"
    messages, thread = stop_in_kernel(work, arguments, number)
    assert (messages, os.listdir(work), (work / "hits").read_text()) == ([], ["hits"], "earlier results")
    assert (thread == "MainThread") == (threads == 1)


@pytest.mark.parametrize(
    "command", ["annotate -out new", "annotate -out new -resume", "tune -budget 1"], ids=["annotate", "resume", "tune"]
)
def test_other_commands_stop_and_leave_nothing(giants, work, command):
    arguments = f"{command} -query {giants}/query.faa -db {giants}/subjects.faa {WHOLE_MATRIX} -num_threads 1"
    messages, _ = stop_in_kernel(work, arguments, signal.SIGHUP, signal.SIGHUP)
    assert all(line.startswith("longword: searching at threshold") for line in messages)
    assert os.listdir(work) == []


@pytest.fixture
def resumable(giants, tmp_path):
    """A batch of short queries is finished before the giant's starts."""
    query = tmp_path / "queries.faa"
    query.write_bytes(QUERIES.read_bytes() + (giants / "query.faa").read_bytes())
    return f"blastp -query {query} -db {giants}/subjects.faa {WHOLE_MATRIX} -num_threads 1 -resume -out hits"


def test_finished_batches_are_kept_and_named(resumable, work):
    messages, _ = stop_in_kernel(work, resumable, signal.SIGINT)
    hint = "longword: stopped; the finished batches are in hits.resume, and the same command goes on from them"
    assert (messages, os.listdir(work)) == ([hint], ["hits.resume"])
    assert {path.suffix for path in work.glob("*/*.*")} == {".json", ".npz"}


def test_a_stop_does_not_wait_for_the_reader_of_its_messages(resumable, work):
    reader, writer = os.pipe()
    with open(reader), open(writer, "wb", buffering=0) as full:
        os.set_blocking(writer, False)
        while full.write(b"x" * 4096):
            pass
        os.set_blocking(writer, True)
        stop_in_kernel(work, resumable, signal.SIGTERM, stderr=full)
    assert list(work.glob("*/*.npz"))


def test_the_bar_is_erased_and_the_cursor_shown(giants, work):
    screen, terminal = os.openpty()
    search = f"{SEARCHES['blastp'].format(giants)} -out hits".split()
    code = "from longword.cli import main, progress; progress.QUIET_SECONDS = 0.2; main.main()"
    shown = bytearray()

    def shows(text):
        while select.select([screen], [], [], 0)[0]:
            shown.extend(os.read(screen, 4096))
        return text in shown

    with open(screen), open(terminal):
        with started(work, "-c", code, *search, stderr=terminal, env={"TERM": "xterm"}) as process:
            wait_until(process, lambda: shows(b"\x1b[?25l"))
            stop(process, signal.SIGINT)
        assert shows(b"\r\x1b[2K\x1b[?25h")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_inside_a_callback_from_llvm(work, tmp_path, number):
    """An exception there would be printed, and the compiler would go on."""
    code = f"""
import signal
from llvmlite.binding import ExecutionEngine
from longword.cli.main import main
ExecutionEngine._find_module_ptr = lambda *_: signal.raise_signal({number})
main()
"""
    search = "blastp", "-query", QUERIES, "-db", PROTEINS, "-out", "hits", "-num_threads", "1"
    with started(work, "-c", code, *search, env={"LONGWORD_CACHE": str(tmp_path / "cache")}) as process:
        messages = process.communicate(timeout=600)[1].splitlines()
    assert (process.returncode, os.listdir(work)) == (-number, [])
    assert all(line.startswith("longword: compiling") for line in messages)


@pytest.mark.parametrize(
    "command",
    [
        f"blastp -query {PROTEINS} -db {PROTEINS} -out hits -num_threads 1",
        f"blastp -query {PROTEINS} -db {PROTEINS} -out hits -num_threads 2",
        "compile -num_threads 2",
    ],
    ids=["one thread", "two threads", "processes"],
)
def test_compiling_stops_and_leaves_only_whole_kernels(work, tmp_path, command):
    cache = tmp_path / "cache"
    with started(work, "-m", "longword", *command.split(), env={"LONGWORD_CACHE": str(cache)}) as process:
        wait_until(process, lambda: list(cache.glob("*/*")))
        assert stop(process, signal.SIGINT) == []
    assert os.listdir(work) == [] and not list(cache.glob("*/*.partial"))
