"""-resume, -max_memory and progress, in real processes."""

import contextlib
import os
import pty
import random
import resource
import signal
import subprocess
import sys
import time

import pytest

from longword.cli.demo import PROTEINS

# Small batches and a prompt display, so that a search of seconds shows what one of hours would.
IMPATIENT = """
import sys
from longword.cli import main, progress
from longword.search import budget
budget.BATCH_LETTERS, progress.QUIET_SECONDS, progress.BAR_SECONDS, progress.LOG_SECONDS = 1200, 0.01, 0.01, 0.01
main.main()
"""
SEARCH = ["blastp", "-query", str(PROTEINS), "-db", str(PROTEINS), "-outfmt", "7 std btop", "-num_threads", "1"]
COMMAND = [sys.executable, "-c", IMPATIENT, *SEARCH]


@pytest.fixture(scope="module")
def unbroken():
    return subprocess.run([sys.executable, "-m", "longword", *SEARCH], capture_output=True, check=True).stdout


def resuming(output, *flags, **arguments):
    return subprocess.Popen(
        [*COMMAND, "-resume", "-out", output, *flags], stderr=subprocess.PIPE, text=True, **arguments
    )


def wait_for_batches(process, output, count):
    while process.poll() is None and len(list(output.parent.glob("*.resume/*.npz"))) < count:
        time.sleep(0.002)


def finish(output, unbroken):
    with resuming(output) as process:
        assert (process.communicate()[1], process.returncode) == ("", 0)
    assert output.read_bytes() == unbroken
    assert list(output.parent.iterdir()) == [output]


@pytest.mark.parametrize("starts", [8, pytest.param(20, marks=pytest.mark.slow)])
def test_kills_at_random_moments(tmp_path, unbroken, starts):
    output, rng, kills = tmp_path / "hits.txt", random.Random(3), 0
    output.write_text("earlier results")
    for _ in range(starts):
        with resuming(output) as process:
            wait_for_batches(process, output, len(list(tmp_path.glob("*.resume/*.npz"))) + rng.randrange(2))
            time.sleep(rng.random() * 0.02)
            process.kill()
        kills += process.returncode == -signal.SIGKILL
        assert output.read_bytes() in (b"earlier results", unbroken)
    assert kills >= 0.75 * starts
    finish(output, unbroken)


def test_ctrl_c(tmp_path, unbroken):
    output = tmp_path / "hits.txt"
    with resuming(output) as process:
        wait_for_batches(process, output, 2)
        process.send_signal(signal.SIGINT)
        message = process.communicate()[1]
    assert process.returncode == -signal.SIGINT
    assert message.count("\n") == 1 and "the same command goes on" in message
    assert not output.exists()
    with resuming(output, "-evalue", "1") as process:
        assert "-evalue changed" in process.communicate()[1]
    finish(output, unbroken)


def test_a_full_disk(tmp_path, unbroken):
    output = tmp_path / "hits.txt"
    with resuming(output, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))) as process:
        message = process.communicate()[1]
    assert process.returncode == 6
    assert message.count("\n") == 1 and "cannot write" in message and "finished batches are kept" in message
    assert list(tmp_path.glob("*.resume/*.npz")) and not output.exists()
    finish(output, unbroken)


def test_two_runs_do_not_share_a_folder(tmp_path, longword):
    output = tmp_path / "hits.txt"
    with resuming(output) as process:
        wait_for_batches(process, output, 1)
        process.send_signal(signal.SIGSTOP)
        second = longword(*SEARCH, "-resume", "-out", output)
        process.send_signal(signal.SIGCONT)
    assert (second.code, process.returncode) == (6, 0)
    assert "another run" in second.err


@pytest.mark.parametrize(
    ("flags", "remedy"),
    [
        (["-resume"], "give -out FILE"),
        (["-resume", "-out", "/dev/null"], "give -out FILE"),
        (["-max_memory", "lots"], "such as 800M"),
        (["-max_memory", "100M", "-resume", "-out", "hits"], "allow at least"),
        (["-scheduler", "tcp://127.0.0.1:1"], "-num_threads has no meaning"),
    ],
)
def test_refusals(longword, tmp_path, flags, remedy):
    outcome = longword(*SEARCH, *flags)
    assert (outcome.code, outcome.out, len(outcome.messages)) == (1, "", 1)
    assert remedy in outcome.err
    assert not list(tmp_path.iterdir())


def test_a_memory_limit_and_a_log_leave_the_results_alone(unbroken):
    finished = subprocess.run([*COMMAND, "-max_memory", "600M", "-verbose"], capture_output=True, check=True)
    assert finished.stdout == unbroken
    assert b"% searched" in finished.stderr and b" left\n" in finished.stderr and b"\x1b" not in finished.stderr


def test_a_terminal_gets_a_bar(unbroken, tmp_path):
    ours, theirs = pty.openpty()
    shown = b""
    with (
        open(tmp_path / "out", "wb") as out,
        subprocess.Popen(COMMAND, stdout=out, stderr=theirs, env=os.environ | {"TERM": "xterm"}),
    ):
        os.close(theirs)
        with contextlib.suppress(OSError):  # how Linux ends a terminal's output
            while more := os.read(ours, 1 << 16):
                shown += more
    os.close(ours)
    assert (tmp_path / "out").read_bytes() == unbroken
    assert b"%" in shown and b" left" in shown and b"\x1b[" in shown
