"""The warm process, which has no threads: it gives each call a worker, and stops those whose callers have gone."""

import contextlib
import functools
import gc
import importlib
import logging
import os
import select
import signal
import socket
import struct
import sys
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from longword.kernels.compilation.signatures import load_all
from longword.launchers import DIAMOND, LAUNCHER_FLAG, NONE_LEFT, CommandLine
from longword.launchers.client import CLOSING, ENDED, encoded
from longword.launchers.worker import work
from longword.process.children import die_with
from longword.sequences.programs import DNA, PROGRAMS, PROTEIN

log = logging.getLogger("longword")

_GRACE_SECONDS = 5.0  # for a worker to remove its unfinished output
_PATIENCE_SECONDS = 5.0  # for what the command left running to start a search; a daemon may never do so
# The start of E. coli's recA.
_SEQUENCES = {
    PROTEIN: "MAIDENKQKALAAALGQIEKQFGKGSIMRLGEDRSMDVETISTGSLSLDIALGAGGLPMG",
    DNA: "ATGGCTATCGACGAAAACAAACAGAAAGCGTTGGCGGCAGCACTGGGCCAGATTGAGAAACAATTTGGTAAAGGCTCCATCATGCGCCTGGGTGAAGACCGTTCCATG",
}
_FORMATS = "0", "5", "6 std qseq", "7", "6"

Step = Callable[[], None]


def warm_up(scratch: Path, longword: CommandLine, has_diamond: bool) -> list[Step]:
    """Load the kernels, and list tiny searches that import modules and cache matrices, tables and numba's types."""
    load_all()
    importlib.import_module("longword.database.blast.opening")  # which no search of -subject reaches
    paths, calls = {molecule: str(scratch / molecule) for molecule in _SEQUENCES}, []
    for molecule, path in paths.items():
        Path(path).write_text(f">{molecule}\n{_SEQUENCES[molecule]}\n")
    if has_diamond:
        calls.append([DIAMOND, "makedb", "--in", paths[PROTEIN], "-d", paths[PROTEIN]])
        calls.append([DIAMOND, "blastp", "-q", paths[PROTEIN], "-d", paths[PROTEIN], "-p1", "-o", os.devnull])
    for program, outfmt in zip(PROGRAMS.values(), _FORMATS, strict=True):
        query, subject = paths[program.query_molecule], paths[program.subject_molecule]
        flags = ["-query", query, "-subject", subject, "-outfmt", outfmt, "-num_threads", "1", "-out", os.devnull]
        calls.append([program.name, *flags, *["-num_iterations", "2", "-out_pssm", os.devnull] * program.iterates])
    return [functools.partial(longword.dispatch, [LAUNCHER_FLAG, *call]) for call in calls]


@dataclass
class _Worker:
    pid: int
    line: socket.socket  # carries a connection to it, and closes as it dies
    connection: socket.socket | None = None
    deadline: float | None = None  # when it is killed, once it has been asked to stop


class Server:
    def __init__(self, listener: socket.socket, lifeline: int, longword: CommandLine, warming: list[Step]) -> None:
        self._warming = warming  # steps that are taken whenever nothing else waits
        self._listener, self._lifeline, self._longword = listener, lifeline, longword
        self._workers: list[_Worker] = []
        self._is_open = True
        self._patience: float | None = None  # how long it stays idle, once the command has ended
        self._closing_time: float | None = None
        self._has_told_of_waiting = False
        self.was_stopped = False

    def serve(self) -> None:
        self._listener.setblocking(False)
        while self._is_open or self._workers:
            if not (ready := self._wait()) and self._is_open and self._warming:
                self._warming.pop(0)()
                self._keep_a_spare()
            for worker in list(self._workers):
                if worker.line.fileno() in ready:
                    self._reap(worker)
                elif worker.connection and worker.connection.fileno() in ready:
                    self._stop(worker)
                elif worker.deadline is not None and time.monotonic() >= worker.deadline:
                    os.kill(worker.pid, signal.SIGKILL)
                    self._reap(worker)
            if self._lifeline in ready:
                self._hear(os.read(self._lifeline, 1))
            if self._is_open and self._listener.fileno() in ready and (connection := self._accept()):
                self._assign(connection)
            if self._is_open and self._patience is not None:
                self._close_when_idle(self._patience)

    def _hear(self, word: bytes) -> None:
        if word == NONE_LEFT:
            self._patience, self._closing_time = 0, None
        elif word:
            self._patience = _PATIENCE_SECONDS
        else:
            self.was_stopped = True
            while connection := self._accept():
                self._hang_up(connection, -signal.SIGTERM)
            self._close()

    def _close_when_idle(self, patience: float) -> None:
        if busy := [worker for worker in self._workers if worker.connection]:
            self._closing_time = None
            if not self._has_told_of_waiting and any(worker.deadline is None for worker in busy):
                self._has_told_of_waiting = True
                log.info("the command has ended; waiting for the searches that it started in the background")
            return
        self._closing_time = self._closing_time or time.monotonic() + patience
        if time.monotonic() >= self._closing_time:
            self._close()  # a call that comes just now goes the ordinary way

    def _wait(self) -> set[int]:
        poll = select.poll()
        for source in (self._listener, self._lifeline) if self._is_open else ():
            poll.register(source, select.POLLIN)
        for worker in self._workers:
            poll.register(worker.line, select.POLLIN)
            if worker.connection and worker.deadline is None:
                poll.register(worker.connection, select.POLLHUP)  # its data is the worker's to read
        deadlines = list(filter(None, [self._closing_time, *(worker.deadline for worker in self._workers)]))
        milliseconds = max(min(deadlines) - time.monotonic(), 0) * 1000 if deadlines else None
        return {number for number, _ in poll.poll(0 if self._is_open and self._warming else milliseconds)}

    def _accept(self) -> socket.socket | None:
        try:
            connection, _ = self._listener.accept()
        except (BlockingIOError, ConnectionError):
            return None
        connection.setblocking(True)
        if _is_own_user(connection):
            return connection
        connection.close()
        return None

    def _assign(self, connection: socket.socket) -> None:
        """Give a connection to a worker. If none can be had, close it, and the client goes the ordinary way."""
        spares = [worker for worker in self._workers if worker.connection is None]
        if spare := spares[0] if spares else self._fork_spare(connection):
            spare.connection = connection
            with contextlib.suppress(OSError):
                socket.send_fds(spare.line, [b"."], [connection.fileno()])
            self._keep_a_spare()
        else:
            connection.close()

    def _keep_a_spare(self) -> None:
        if not self._warming:
            self._fork_spare()

    def _fork_spare(self, *others: socket.socket) -> _Worker | None:
        """Fork a worker ahead of the next call, which then need not wait for the fork."""
        server = os.getpid()
        gc.freeze()  # a worker's collector would write to every old object, and so copy every page
        try:
            ours, theirs = socket.socketpair()
            pid = os.fork()
        except OSError:
            return None
        if not pid:
            try:
                die_with(server)
                os.close(self._lifeline)
                held = (one for worker in self._workers for one in (worker.line, worker.connection) if one)
                for one in (self._listener, ours, *others, *held):
                    one.close()
                work(theirs, self._longword)
            except BaseException:
                traceback.print_exc()
            finally:
                os._exit(255)
        theirs.close()
        self._workers.append(worker := _Worker(pid, ours))
        return worker

    def _stop(self, worker: _Worker) -> None:
        worker.deadline = worker.deadline or time.monotonic() + _GRACE_SECONDS * bool(worker.connection)
        os.kill(worker.pid, signal.SIGTERM)
        os.kill(worker.pid, signal.SIGCONT)

    def _reap(self, worker: _Worker) -> None:
        code = os.waitstatus_to_exitcode(os.waitpid(worker.pid, 0)[1])
        self._workers.remove(worker)
        worker.line.close()
        if worker.connection:
            self._hang_up(worker.connection, code)

    def _close(self) -> None:
        self._is_open, self._closing_time = False, None
        for worker in self._workers:
            self._stop(worker)
        self._listener.close()

    def _hang_up(self, connection: socket.socket, code: int) -> None:
        with connection, contextlib.suppress(OSError):
            connection.sendall(encoded(CLOSING, code or -signal.SIGTERM) if self.was_stopped else encoded(ENDED, code))


def _is_own_user(connection: socket.socket) -> bool:
    """Tell whether the caller is this user, in case someone has opened up the socket's private folder."""
    if sys.platform != "linux":
        return True
    credentials = struct.Struct("iII")
    _, user, _ = credentials.unpack(connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, credentials.size))
    return bool(user == os.geteuid())
