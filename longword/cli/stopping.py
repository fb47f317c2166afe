"""Ends the process at once on Ctrl-C, SIGTERM or SIGHUP, having removed its unfinished output.

Nothing unwinds: that would wait for every thread's kernel, and an exception inside LLVM's callbacks is printed and
lost. Python runs a handler only on the main thread, between bytecodes, so a watchdog thread stands in for one that is
inside a kernel or LLVM. Both release the GIL.
"""

import contextlib
import importlib
import os
import signal
import threading
import time
from collections.abc import Iterator

from longword import sudden_exit
from longword.cli.faults import write_last
from longword.processes import end_with
from longword.work_folders import resume_hints

_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
_HEAD_START_SECONDS = 0.1  # the main thread's, which sees signals that came together in a fixed order
_READER_SECONDS = 0.5  # for whoever reads standard error, such as a pager
_watchdog = contextlib.ExitStack()
_is_stopping = False


@contextlib.contextmanager
def stopping_on_signals() -> Iterator[None]:
    """The handlers outlast the block."""
    for number in _SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, lambda number, _: _stop(number))
    with _watchdog:
        if os.name == "posix":
            with contextlib.suppress(OSError, RuntimeError):  # no descriptor or thread to spare: a stop may be slow
                _watchdog.enter_context(_watching())
        yield


def end_watchdog() -> None:
    """Before a fork."""
    _watchdog.close()


@contextlib.contextmanager
def _watching() -> Iterator[None]:
    reader, writer = map(_above_standard_streams, os.pipe())
    thread = threading.Thread(target=_watch, args=(reader,), name="watchdog", daemon=True)
    thread.start()
    os.set_blocking(writer, False)
    signal.set_wakeup_fd(writer, warn_on_full_buffer=False)
    try:
        yield
    finally:
        signal.set_wakeup_fd(-1)
        os.close(writer)
        thread.join()
        os.close(reader)


def _above_standard_streams(descriptor: int) -> int:
    """It must not pass for one that the caller closed."""
    if descriptor > 2:
        return descriptor
    try:
        return _above_standard_streams(os.dup(descriptor))
    finally:
        os.close(descriptor)


def _watch(reader: int) -> None:
    signal.pthread_sigmask(signal.SIG_BLOCK, _SIGNALS)  # so that they interrupt the main thread
    while arrived := os.read(reader, 1):
        if (number := arrived[0]) in _SIGNALS:
            time.sleep(_HEAD_START_SECONDS)
            # `end_with` needs it here. Later, the main thread might be halted in `_stop` halfway through importing it.
            importlib.import_module("ctypes")
            _stop(number)


def _stop(number: int) -> None:
    """The first thread to come ends the process, and another waits here for that."""
    global _is_stopping
    sudden_exit.creating.acquire()  # a lock of our own could deadlock, as the interrupted code may hold this one
    if _is_stopping:  # a second signal has interrupted the tidying
        return
    _is_stopping = True
    try:
        sudden_exit.clean_up()
        write_last(resume_hints(), _READER_SECONDS)
    finally:
        end_with(-number)
