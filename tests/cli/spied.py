"""`python -m tests.cli.spied NOTES SECONDS ARGUMENTS...` is `longword ARGUMENTS...`, and tells of a long alignment.

The file NOTES gets a thread's name once its kernel call has used SECONDS of CPU time, and another line if it returns.
"""

import contextlib
import operator
import os
import sys
import threading
import time
from functools import partial

from longword.cli.main import main
from longword.kernels.compilation.signatures import signatures
from longword.kernels.jit import Kernel
from longword.search.protein.gapped import pairs

ALIGNERS = "longword.extension.protein.exhaustive", "longword.search.dna.pairs"

note, calls = partial(os.write, os.open(sys.argv.pop(1), os.O_WRONLY)), {}
seconds = float(sys.argv.pop(1))


def spying(kernel, *arguments, call=Kernel.__call__):
    if kernel.__module__ not in ALIGNERS:
        return call(kernel, *arguments)
    if not kernel.overloads:  # so that compiling does not count
        kernel.compile(signatures()[f"{kernel.__module__}.{kernel.__name__}"])
    clock, steps = time.pthread_getcpuclockid(threading.get_ident()), [partial(call, kernel, *arguments)]
    calls[clock] = threading.current_thread().name, time.clock_gettime(clock), steps
    try:
        result, *_ = map(operator.call, steps)  # in C, so that no signal handler runs between the steps
        return result
    finally:
        del calls[clock]


def watch():
    while True:
        time.sleep(0.02)
        for clock, (thread, start, steps) in calls.copy().items():
            with contextlib.suppress(OSError):  # the thread has ended
                if time.clock_gettime(clock) > start + seconds:
                    steps.append(partial(note, b"returned\n"))
                    note(f"{thread}\n".encode())
                    return


Kernel.__call__ = spying
pairs.JOB_SEGMENTS = 1  # so that a few seeds make a job for each thread
threading.Thread(target=watch, daemon=True).start()
main()
