"""Turns the fault that a changed database causes into an error. Only a process of our own may do so."""

import functools
import gc
import logging
import os
import select
import signal
import threading
from collections.abc import Iterable

from longword import sudden_exit
from longword.errors import DatabaseChangedError

log = logging.getLogger("longword")
bar_is_showing = threading.Event()

_MOST_SECONDS = 30  # in the handler, which may need a lock that the faulting code holds
_BUS_ERROR = "a mapped file could not be read (bus error); check the database's disk, and start again"
_CLEAR_BAR = "\r\x1b[2K\x1b[?25h"  # and show the cursor, which a progress bar hides
_ending = threading.RLock()  # the first thread to fault keeps it
_has_reported = False


def catch_faults() -> None:
    """From the first mapping on, which spares -help the import of ctypes."""
    global _has_reported
    _has_reported = False
    if os.name == "posix":
        sudden_exit.before_mapping[:] = [_install]


def report_error(message: str) -> None:
    """The process's one error, even if a thread faults meanwhile."""
    global _has_reported
    with _ending:
        log.error("error: %s", message)
        _has_reported = True


@functools.cache  # which also keeps the callback alive
def _install() -> object:
    """Python's own handlers run only after the C handler returns, and so the instruction would fault for ever."""
    import ctypes
    import faulthandler

    from longword.watching import any_changed_file

    set_handler = ctypes.CDLL(None).signal
    set_handler.argtypes, set_handler.restype = (ctypes.c_int, ctypes.c_void_p), ctypes.c_void_p

    def handle(number: int) -> None:
        try:
            gc.disable()  # the faulting code may have left an object half made
            _ending.acquire()
            signal.alarm(_MOST_SECONDS)
            if (name := any_changed_file()) is not None:
                try:
                    _last_words(str(DatabaseChangedError.of(name)))
                finally:
                    os._exit(DatabaseChangedError.exit_code)
            if number == signal.SIGBUS:
                _last_words(_BUS_ERROR)
            if faulthandler.is_enabled():  # we took its place
                faulthandler.dump_traceback()
        finally:
            set_handler(number, None)
            signal.raise_signal(number)  # it arrives on return, so a core dump shows the fault

    callback = ctypes.CFUNCTYPE(None, ctypes.c_int)(handle)
    for number in (signal.SIGBUS, signal.SIGSEGV):  # changed offsets lead a kernel out of its arrays
        set_handler(number, callback)
    return callback


def _last_words(message: str) -> None:
    sudden_exit.clean_up()
    if not _has_reported:
        write_last([f"error: {message}"])


def write_last(messages: Iterable[str], patience: float | None = None) -> None:
    """Not through the log, whose locks a halted thread may hold. A full pipe gets `patience` seconds to drain."""
    lines = "".join(f"longword: {' '.join(message.splitlines())}\n" for message in messages)
    text = _CLEAR_BAR * bar_is_showing.is_set() + lines
    if text and (os.name != "posix" or select.select([], [2], [], patience)[1]):
        os.write(2, text.encode(errors="backslashreplace"))
