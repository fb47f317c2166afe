"""`python -m tests.cli.spied NOTES ARGUMENTS...` is `longword ARGUMENTS...`, and tells of its first long alignment.

The file NOTES gets the thread's name once that kernel call has run for a while, and another line if it ever returns.
"""

import sys
import threading
import time
from pathlib import Path

from longword.cli.main import main
from longword.compilation.signatures import signatures
from longword.jit import Kernel

ALIGNERS = "longword.extension.protein.exhaustive", "longword.search.dna.pairs"
LONG_SECONDS = 1.0  # of the calling thread's CPU time, so that a busy machine makes no call long

notes, calls, reported = Path(sys.argv.pop(1)), {}, []


def note(line):
    with notes.open("a") as file:
        print(line, file=file)


def spying(kernel, *arguments, call=Kernel.__call__):
    if kernel.__module__ not in ALIGNERS:
        return call(kernel, *arguments)
    if not kernel.overloads:  # so that compiling does not count
        kernel.compile(signatures()[f"{kernel.__module__}.{kernel.__name__}"])
    clock = time.pthread_getcpuclockid(threading.get_ident())
    calls[clock] = this = threading.current_thread().name, time.clock_gettime(clock)
    try:
        return call(kernel, *arguments)
    finally:
        del calls[clock]
        if this in reported:
            note("returned")


def watch():
    while not reported:
        time.sleep(0.02)
        for clock, call in calls.copy().items():
            try:
                if time.clock_gettime(clock) > call[1] + LONG_SECONDS and not reported:
                    reported.append(call)
                    note(call[0])
            except OSError:  # the thread has ended
                continue


Kernel.__call__ = spying
threading.Thread(target=watch, daemon=True).start()
main()
