"""Compiles kernels ahead of their use, on several cores.

numba compiles one function at a time, so each core gets a process. It reads a kernel's name on its standard input and
answers with the code, which only the parent writes: a worker can be killed at any moment, and leaves nothing.
"""

import contextlib
import os
import subprocess
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import IO, cast

from longword.errors import LongwordError
from longword.kernels import target
from longword.kernels.compilation import cache
from longword.process.children import die_with, python_command
from longword.process.limits import machine_limit
from longword.process.stopping import on_sudden_exit

_WORKER_BYTES = 500 << 20
_MARK = b"longword kernel: "  # then its code, in hexadecimal, to the end of the line


def missing_entries(folders: Iterable[Path]) -> tuple[dict[str, str], Path | None]:
    """Find the kernels that the folders lack or hold damaged. Returns their entries' names, and the last folder read.

    It takes no more folders than it needs, as finding the next may create it.
    """
    from longword.kernels.compilation.signatures import signatures

    entries = {kernel: cache.entry_name(kernel, signature) for kernel, signature in signatures().items()}
    folder = None
    for folder in folders:
        entries = {kernel: entry for kernel, entry in entries.items() if cache.read_entry([folder], entry) is None}
        if not entries:
            break
    return entries, folder


def compile_entries(
    entries: dict[str, str], instructions: str, folder: Path, cores: int, advance: Callable[[], None]
) -> None:
    """Compile the kernels of `entries` into `folder` in worker processes, calling `advance` after each."""
    import selectors

    waiting = sorted(entries)  # neighbours share inner functions, which a process compiles once
    count = min(cores, len(waiting), max(machine_limit() // _WORKER_BYTES, 1))
    shares = [waiting[len(waiting) * number // count : len(waiting) * (number + 1) // count] for number in range(count)]
    with contextlib.ExitStack() as stack:
        selector = stack.enter_context(selectors.DefaultSelector())

        def assign(worker: _Worker) -> None:
            """Give the worker its next kernel, from its own share or else from the far end of the longest."""
            if worker.share or any(shares):
                worker.ask(worker.share.pop(0) if worker.share else max(shares, key=len).pop())
            else:
                selector.unregister(worker.answers)

        for share in shares:
            worker = stack.enter_context(contextlib.closing(_Worker(instructions, share)))
            stack.enter_context(on_sudden_exit(worker.kill))
            selector.register(worker.answers, selectors.EVENT_READ, worker)
            assign(worker)
        while selector.get_map():
            for key, _ in selector.select():
                cache.write_entry(folder / entries[key.data.kernel], key.data.answer())
                advance()
                assign(key.data)


class _Worker:
    """A process that compiles one kernel at a time."""

    def __init__(self, instructions: str, share: list[str]) -> None:
        self.share, self.kernel = share, ""
        self._process = subprocess.Popen(
            [*python_command(__name__), instructions, str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,  # Ctrl-C is the parent's to handle
        )
        self._questions, self.answers = cast(IO[bytes], self._process.stdin), cast(IO[bytes], self._process.stdout)

    def ask(self, kernel: str) -> None:
        self.kernel = kernel
        with contextlib.suppress(BrokenPipeError):  # `answer` explains
            os.write(self._questions.fileno(), f"{kernel}\n".encode())

    def answer(self) -> bytes:
        for line in self.answers:  # a site's start-up, or numba's debugging, may print other lines
            if (code := line.partition(_MARK)[2]).endswith(b"\n"):
                return bytes.fromhex(code.decode())
        raise LongwordError(
            f"the process that was compiling {self.kernel} ended with code {self._process.wait()}; "
            "if memory ran out, repeat with `longword compile -num_threads 1`"
        )

    def kill(self) -> None:
        self._process.kill()

    def close(self) -> None:
        self.kill()
        self._process.communicate()


def main() -> None:
    """Run as a worker: compile each kernel that the standard input names, and print its code."""
    instructions, parent = sys.argv[1:]
    die_with(int(parent))
    target.compile_for(instructions)
    from longword.kernels.compilation.signatures import imported, signatures

    for kernel in map(str.strip, sys.stdin):
        print(_MARK.decode() + imported(kernel).serialized(signatures()[kernel]).hex(), flush=True)
