"""The `longword` process: its start, its messages and its exit code."""

import contextlib
import gc
import logging
import os
import sys
from collections.abc import Iterator, Sequence
from typing import NoReturn

from longword.errors import LongwordError, OutputError
from longword.process.stopping import end_with, report_error, stopping_suddenly

OUT_OF_MEMORY, UNKNOWN_FAILURE = 4, 255  # BLAST+'s codes
CLOSED_PIPE = 141  # what a shell reports for a program that SIGPIPE ended

log = logging.getLogger("longword")


def main() -> NoReturn:
    # OpenBLAS starts a thread for each core as NumPy loads, and Longword has no work for them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Where SciPy is installed, numba spends 0.2 s importing it for linear algebra that no kernel uses.
    sys.modules.setdefault("scipy", None)  # type: ignore[arg-type]
    # Importing numba makes many objects and no garbage.
    gc.set_threshold(200_000)
    # A thread that leaves a kernel waits this long for one that reads or writes in Python; by default 5 ms.
    sys.setswitchinterval(0.0002)
    end_with(run_as_process(sys.argv[1:]))


def run_as_process(arguments: Sequence[str]) -> int:
    """Run a command line with this process's signals, and return its exit code. A signal ends the process."""
    with stopping_suddenly():
        return run(arguments)


def run(arguments: Sequence[str]) -> int:
    """Run a command line in this process, and return its exit code."""
    from longword.cli.commands import dispatch

    with _messages_on_standard_error():
        try:
            dispatch(arguments)
            if sys.stdout is not None:
                sys.stdout.flush()
        except SystemExit as request:
            return int(request.code or 0)
        except BrokenPipeError:
            return CLOSED_PIPE
        except Exception as error:
            if os.environ.get("LONGWORD_TRACEBACK"):
                sys.excepthook(type(error), error, error.__traceback__)
            message, code = _explain(error)
            report_error(" ".join(message.splitlines()))
            return code
    return 0


def _explain(error: Exception) -> tuple[str, int]:
    if isinstance(error, LongwordError):
        return str(error), error.exit_code
    if isinstance(error, MemoryError):
        return "out of memory; use fewer threads, or split the input", OUT_OF_MEMORY
    if isinstance(error, OSError):  # readers explain their own, so what is left is a write
        return f"{error}; check the disk's free space and the output's permissions", OutputError.exit_code
    cause = f"{type(error).__name__}: {str(error).partition(os.linesep)[0]}"
    return f"unexpected {cause}; rerun with LONGWORD_TRACEBACK=1 and report this as a bug", UNKNOWN_FAILURE


@contextlib.contextmanager
def _messages_on_standard_error() -> Iterator[None]:
    handler, level = logging.StreamHandler(sys.stderr), log.level
    handler.setFormatter(logging.Formatter("longword: %(message)s"))
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
