"""Hands one call to the warm process: `python -I -S client.py SOCKET COUNT ORDINARY_COMMAND...`.

The last COUNT words of that command are the call. Every call waits for this file to start, so it runs without the
package, and imports the C halves of `signal` and `socket`, whose Python halves take longer than Python itself.
"""

import _signal  # type: ignore[import-not-found]
import _socket
import marshal
import os
import resource
import sys

MESSAGE_BYTES = 5  # a kind, and a number
REQUEST, STARTED, ENDED, CLOSING = b"RSEC"
MOST_DESCRIPTORS = 250  # in one message
STOPPING = _signal.SIGINT, _signal.SIGTERM, _signal.SIGHUP  # the worker tidies up, then dies of them


def encoded(kind: int, number: int) -> bytes:
    return bytes([kind]) + number.to_bytes(MESSAGE_BYTES - 1, "little", signed=True)


def decoded(message: bytes) -> tuple[int, int]:
    """Decode a message's kind and number. Silence means that the server was killed, and its workers with it."""
    return (message[0], int.from_bytes(message[1:], "little", signed=True)) if message else (ENDED, -_signal.SIGKILL)


def surroundings() -> list[object]:
    """List what a worker cannot take on. A call from another user, container or job step is not served."""
    found: list[object] = [os.geteuid(), os.getegid(), os.getgroups()]
    try:
        found += [os.readlink(f"/proc/self/ns/{name}") for name in ("mnt", "net", "pid", "user")]
        with open("/proc/self/cgroup", "rb") as file:
            found.append(file.read())
    except OSError:
        pass
    return [*found, os.stat("/")[1:3]]


def open_descriptors() -> list[int]:
    numbers = []
    for number in map(int, os.listdir("/dev/fd")):
        try:
            os.fstat(number)
        except OSError:  # it was the listing's own
            continue
        numbers.append(number)
    return numbers


def _request(arguments: list[str], descriptors: list[int]) -> bytes:
    """Marshal the fields of `worker.Request`."""
    kinds = [value for name, value in vars(resource).items() if name.startswith("RLIMIT_")]
    os.umask(umask := os.umask(0))
    return marshal.dumps(
        (
            surroundings(),
            [os.fsencode(argument) for argument in arguments],
            dict(os.environb),
            descriptors,
            umask,
            [number for number in STOPPING if _signal.getsignal(number) == _signal.SIG_IGN],
            {kind: resource.getrlimit(kind) for kind in kinds},
            os.getpriority(os.PRIO_PROCESS, 0),
            os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None,
        )
    )


def _hand_over(path: str, arguments: list[str]) -> tuple[_socket.socket, int, int] | None:
    """Send the call to the server, and return the connection and the first answer, or None if it is not taken."""
    descriptors = open_descriptors()
    # The worker has no terminal of its own. On another node, another user could have made the socket's folder.
    if "/dev/tty" in arguments or len(descriptors) >= MOST_DESCRIPTORS:
        return None
    if os.lstat(os.path.dirname(path)).st_uid != os.geteuid():
        return None
    request = _request(arguments, descriptors)
    folder = os.open(".", getattr(os, "O_PATH", os.O_RDONLY))
    connection = _socket.socket(_socket.AF_UNIX)
    connection.connect(path)
    rights = b"".join(number.to_bytes(4, sys.byteorder) for number in (folder, *descriptors))
    connection.sendmsg([encoded(REQUEST, len(request))], [(_socket.SOL_SOCKET, _socket.SCM_RIGHTS, rights)])
    connection.sendall(request)
    kind, number = _answer(connection)
    return None if kind == ENDED else (connection, kind, number)


def _answer(connection: _socket.socket) -> tuple[int, int]:
    try:
        return decoded(connection.recv(MESSAGE_BYTES, _socket.MSG_WAITALL))
    except OSError:
        return decoded(b"")


def _stand_in(connection: _socket.socket, worker: int) -> int:
    """Pass signals on until the worker ends, and return its exit code."""

    def forward(number: int, frame: object = None) -> None:
        try:
            os.kill(worker, number)
        except OSError:
            pass

    def suspend(number: int, frame: object) -> None:
        forward(_signal.SIGSTOP)
        _signal.signal(number, _signal.SIG_DFL)
        _signal.raise_signal(number)
        _signal.signal(number, suspend)
        forward(_signal.SIGCONT)

    for number, handler in [*((number, forward) for number in STOPPING), (_signal.SIGTSTP, suspend)]:
        if _signal.getsignal(number) != _signal.SIG_IGN:
            _signal.signal(number, handler)
    return _answer(connection)[1]


def main() -> None:
    if _signal.getsignal(_signal.SIGINT) != _signal.SIG_IGN:
        _signal.signal(_signal.SIGINT, _signal.SIG_DFL)
    path, count, *ordinary = sys.argv[1:]
    try:
        served = _hand_over(path, ordinary[-int(count) :])
    except OSError:
        served = None
    if served is None:
        os.execv(ordinary[0], ordinary)
    connection, kind, number = served
    code = _stand_in(connection, number) if kind == STARTED else number
    if code < 0:
        if code != -_signal.SIGKILL:
            _signal.signal(-code, _signal.SIG_DFL)
        _signal.raise_signal(-code)
    os._exit(code if code >= 0 else 128 - code)


if __name__ == "__main__":
    main()
