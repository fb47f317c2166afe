"""Turns a fork of the warm process into the process that a client would have started."""

import contextlib
import fcntl
import logging
import marshal
import os
import resource
import signal
import socket
import sys
import tempfile
import time
from typing import NamedTuple, NoReturn, TextIO

from longword.kernels import target
from longword.launchers import LAUNCHER_FLAG, CommandLine
from longword.launchers.client import (
    ENDED,
    MESSAGE_BYTES,
    MOST_DESCRIPTORS,
    STARTED,
    STOPPING,
    decoded,
    encoded,
    surroundings,
)
from longword.process.stopping import end_with


class Request(NamedTuple):
    surroundings: list[object]
    arguments: list[bytes]  # the program's name, then its flags
    environment: dict[bytes, bytes]
    descriptors: list[int]  # the numbers that they have in the client
    umask: int
    ignored_signals: list[int]
    limits: dict[int, tuple[int, int]]
    priority: int
    cores: set[int] | None


def work(line: socket.socket, longword: CommandLine) -> NoReturn:
    """Wait for a connection on `line`, and serve its call. `line` stays open to show that this process lives."""
    own = surroundings()
    _, received, _, _ = socket.recv_fds(line, 1, 1)
    try:
        connection = socket.socket(fileno=received[0])
        request, folder, descriptors = _receive(connection)
        instructions = request.environment.get(b"LONGWORD_SIMD", b"").decode() or target.PATH
        if request.surroundings != own or instructions != target.PATH:
            os._exit(0)
        os.fchdir(folder)
        connection, line = _renumber(dict(zip(request.descriptors, descriptors, strict=True)), [connection, line])
        _take_on(request)
        connection.sendall(encoded(STARTED, os.getpid()))
    except (OSError, ValueError, EOFError, IndexError):  # the client goes the ordinary way, if it is still there
        os._exit(0)
    code = longword.run_as_process([LAUNCHER_FLAG, *map(os.fsdecode, request.arguments)])
    os.closerange(0, connection.fileno())  # the caller need not wait while this process's memory is taken apart
    with contextlib.suppress(OSError):
        connection.sendall(encoded(ENDED, code))
    end_with(code)


def _receive(connection: socket.socket) -> tuple[Request, int, list[int]]:
    message, (folder, *descriptors), _, _ = socket.recv_fds(connection, MESSAGE_BYTES, MOST_DESCRIPTORS)
    with connection.makefile("rb") as stream:
        return Request(*marshal.loads(stream.read(decoded(message)[1]))), folder, descriptors


def _renumber(descriptors: dict[int, int], own: list[socket.socket]) -> list[socket.socket]:
    """Leave only the client's descriptors open, under its numbers, and above them the sockets that are returned."""
    held = [*descriptors.values(), *(one.detach() for one in own)]
    first = max(2, *descriptors, *held) + 1
    copies = [fcntl.fcntl(number, fcntl.F_DUPFD_CLOEXEC, first) for number in held]
    os.closerange(0, first)
    for number, copy in zip(descriptors, copies, strict=False):
        os.dup2(copy, number)
        os.close(copy)
    return [socket.socket(fileno=copy) for copy in copies[len(descriptors) :]]


def _take_on(request: Request) -> None:
    """Take on the client's environment, limits, standard streams and ignored signals."""
    for name in os.environb.keys() - request.environment.keys():
        del os.environb[name]
    os.environb.update({name: value for name, value in request.environment.items() - os.environb.items() if name})
    tempfile.tempdir = None
    time.tzset()
    os.umask(request.umask)
    for kind, limits in request.limits.items():
        resource.setrlimit(kind, limits)
    os.setpriority(os.PRIO_PROCESS, 0, request.priority)
    if request.cores is not None:
        os.sched_setaffinity(0, request.cores)
    sys.stdin, sys.stdout, sys.stderr = (_stream(number, request) for number in range(3))
    logging.getLogger("longword").handlers.clear()  # those of `longword run` itself
    for number in STOPPING:
        signal.signal(number, signal.SIG_IGN if number in request.ignored_signals else signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_SETMASK, [])


def _stream(number: int, request: Request) -> TextIO | None:
    """Open a standard stream as Python does at its start."""
    if number not in request.descriptors:
        return None
    if number == 2:
        return open(number, "w", buffering=1, errors="backslashreplace", closefd=False)
    return open(number, "w" if number else "r", errors="surrogateescape", closefd=False)
