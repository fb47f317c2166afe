"""Ends the process at once on a signal or a fault, having removed its unfinished output.

Nothing unwinds: that would wait for every thread's kernel, and an exception inside LLVM's callbacks is printed and
lost. So code says beforehand, with `on_sudden_exit`, what it would have done after an exception. Python runs a handler
only on the main thread, between bytecodes, so a watchdog thread stands in for one that is inside a kernel or LLVM. Both
release the GIL.

Only Longword's own process stops in this way. The library leaves signals to the program that imports it.
"""

import contextlib
import functools
import gc
import importlib
import logging
import os
import select
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from typing import NoReturn

from longword.errors import DatabaseChangedError

log = logging.getLogger("longword")

_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
_HEAD_START_SECONDS = 0.1  # the main thread's, which sees signals that came together in a fixed order
_READER_SECONDS = 0.5  # for whoever reads standard error, such as a pager
_FAULT_SECONDS = 30  # in a fault's handler, which may need a lock that the faulting code holds
_BUS_ERROR = "a mapped file could not be read (bus error); check the database's disk, and start again"
_CLEAR_BAR = "\r\x1b[2K\x1b[?25h"  # and show the cursor, which a progress bar hides

creating = threading.RLock()  # held while a scratch file is made, so that none appears after the cleaning
bar_is_showing = threading.Event()
hints: list[Callable[[], list[str]]] = []  # each gives lines to write after a signal
_cleaners: list[Callable[[], object]] = []
_watchdog = contextlib.ExitStack()
_reporting = threading.RLock()  # the first thread to fault keeps it
_is_own_process = _is_stopping = _has_reported = False


@contextlib.contextmanager
def stopping_suddenly() -> Iterator[None]:
    """Make Ctrl-C, SIGTERM, SIGHUP and faults end the process. The handlers outlast the block."""
    global _is_own_process, _has_reported
    _is_own_process, _has_reported = True, False
    for number in _SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, lambda number, _: _stop(number))
    with _watchdog:
        if os.name == "posix":
            with contextlib.suppress(OSError, RuntimeError):  # no descriptor or thread to spare: a stop may be slow
                _watchdog.enter_context(_watching())
        yield


@contextlib.contextmanager
def on_sudden_exit(clean: Callable[[], object]) -> Iterator[None]:
    """Have `clean` called, by any thread, if the process ends within the block."""
    _cleaners.append(clean)
    try:
        yield
    finally:
        _cleaners.remove(clean)


def expect_faults(changed_file: Callable[[], str | None]) -> None:
    """Turn the fault that a changed file causes into an error. Call it before a file is mapped."""
    if _is_own_process and os.name == "posix":
        _handle_faults(changed_file)


def report_error(message: str) -> None:
    """Log the process's one error, even if a thread faults meanwhile."""
    global _has_reported
    with _reporting:
        log.error("error: %s", message)
        _has_reported = True


def end_watchdog() -> None:
    """End the watchdog's thread, as a fork needs."""
    _watchdog.close()


def end_with(code: int) -> NoReturn:
    """Exit with `code`, or if it is negative die of that signal, since only that stops a shell's loop.

    Everything must be flushed and closed. Tearing down numba's objects would only take time.
    """
    if code < 0:
        if threading.current_thread() is not threading.main_thread():  # where `signal.signal` is refused
            import ctypes

            ctypes.pythonapi.PyOS_setsig(-code, None)
            signal.pthread_sigmask(signal.SIG_UNBLOCK, [-code])
        elif signal.getsignal(-code) != signal.SIG_DFL:
            signal.signal(-code, signal.SIG_DFL)
        signal.raise_signal(-code)
    os._exit(code if code >= 0 else 128 - code)  # a container's first process cannot die of its own signal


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
    """Move a descriptor above 2, so that it cannot pass for a standard stream that the caller closed."""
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
    """Clean up and die of the signal. The first thread to come does so, and any other waits here."""
    global _is_stopping
    creating.acquire()  # a lock of our own could deadlock, as the interrupted code may hold this one
    if _is_stopping:  # a second signal has interrupted the tidying
        return
    _is_stopping = True
    try:
        _clean_up()
        _write_last([line for hint in hints for line in hint()], _READER_SECONDS)
    finally:
        end_with(-number)


@functools.cache  # which also keeps the callback alive
def _handle_faults(changed_file: Callable[[], str | None]) -> object:
    """Install a C handler. Python's own run only after it returns, and so the instruction would fault for ever."""
    import ctypes
    import faulthandler

    set_handler = ctypes.CDLL(None).signal
    set_handler.argtypes, set_handler.restype = (ctypes.c_int, ctypes.c_void_p), ctypes.c_void_p

    def handle(number: int) -> None:
        try:
            gc.disable()  # the faulting code may have left an object half made
            _reporting.acquire()
            signal.alarm(_FAULT_SECONDS)
            if (name := changed_file()) is not None:
                try:
                    _report_fault(str(DatabaseChangedError.of(name)))
                finally:
                    os._exit(DatabaseChangedError.exit_code)
            if number == signal.SIGBUS:
                _report_fault(_BUS_ERROR)
            if faulthandler.is_enabled():  # we took its place
                faulthandler.dump_traceback()
        finally:
            set_handler(number, None)
            signal.raise_signal(number)  # it arrives on return, so a core dump shows the fault

    callback = ctypes.CFUNCTYPE(None, ctypes.c_int)(handle)
    for number in (signal.SIGBUS, signal.SIGSEGV):  # changed offsets lead a kernel out of its arrays
        set_handler(number, callback)
    return callback


def _report_fault(message: str) -> None:
    _clean_up()
    if not _has_reported:
        _write_last([f"error: {message}"])


def _write_last(messages: Iterable[str], patience: float | None = None) -> None:
    """Write past the log, whose locks a halted thread may hold. A full pipe gets `patience` seconds to drain."""
    lines = "".join(f"longword: {' '.join(message.splitlines())}\n" for message in messages)
    text = _CLEAR_BAR * bar_is_showing.is_set() + lines
    if text and (os.name != "posix" or select.select([], [2], [], patience)[1]):
        os.write(2, text.encode(errors="backslashreplace"))


def _clean_up() -> None:
    """Call the cleaners, innermost first. The process must then end."""
    creating.acquire()
    for clean in _cleaners[::-1]:
        with contextlib.suppress(OSError):
            clean()
