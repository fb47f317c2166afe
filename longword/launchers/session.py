"""Runs a command with the launchers first on its PATH, and a warm process that lasts as long as its searches do."""

import contextlib
import errno
import functools
import itertools
import logging
import os
import resource
import shutil
import signal
import socket
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from longword.errors import LongwordError, OutputError
from longword.kernels.compilation.homes import homes, is_writable
from longword.kernels.compilation.trust import has_trusted_path
from longword.launchers import NONE_LEFT, OTHERS_LEFT, CommandLine
from longword.launchers.client import open_descriptors
from longword.launchers.scripts import SEARCHED, write_launchers
from longword.process.children import adopt_orphans, children, die_with, is_timer

log = logging.getLogger("longword")

_FROM_KEYBOARD = {signal.SIGINT, signal.SIGQUIT}
_STOPPING = {*_FROM_KEYBOARD, signal.SIGHUP, signal.SIGTERM}
_PASSED_ON = {*_STOPPING, signal.SIGUSR1, signal.SIGUSR2, signal.SIGALRM}
_AWAITED = {*_PASSED_ON, signal.SIGCHLD}


class CommandError(LongwordError):
    """The command cannot be started. The exit codes are the shell's."""

    def __init__(self, name: str, failure: OSError) -> None:
        is_missing = isinstance(failure, FileNotFoundError)
        remedy = "check its name and the PATH" if is_missing else "check that it is executable"
        super().__init__(f"cannot run {name}: {failure.strerror}; {remedy}")
        self.exit_code = 127 if is_missing else 126


def run_served(command: Sequence[str], longword: CommandLine, has_diamond: bool = False) -> int:
    """Run the command, and return its exit code or minus its signal. This process then only passes signals on."""
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, _AWAITED)
    with contextlib.closing(_Session(longword, has_diamond)) as session:
        code = session.wait_for(_start(command, session.launchers, mask))
    if code < 0:  # this process is to die of the same signal, and leave the command's core dump alone
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {-code})
    return code


def _start(command: Sequence[str], launchers: str, mask: set[int]) -> subprocess.Popen[Any]:
    environment, parent = _starting_environment(), os.getpid()
    environment["PATH"] = f"{launchers}{os.pathsep}{environment.get('PATH', os.defpath)}"

    def prepare() -> None:
        die_with(parent)  # as it would, had it been started in our place
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    start = functools.partial(subprocess.Popen, env=environment, close_fds=False, preexec_fn=prepare)
    try:
        return start(command)
    except OSError as failure:
        if failure.errno != errno.ENOEXEC:
            raise CommandError(command[0], failure) from None
        return start(["/bin/sh", "-c", 'exec "$@"', "sh", *command])  # a script without #!


class _Session:
    """The launchers and their server. The server removes the files too, so they go whichever process is killed."""

    def __init__(self, longword: CommandLine, has_diamond: bool) -> None:
        with contextlib.ExitStack() as files:
            listener = _listen(files)
            self._launcher_files = files.enter_context(contextlib.ExitStack())
            self.launchers = _place_launchers(self._launcher_files, listener.getsockname(), has_diamond)
            lifeline, self._lifeline = os.pipe()
            if not (server := os.fork()):
                try:
                    os.close(self._lifeline)
                    if _serve(listener, lifeline, longword, has_diamond):
                        files.close()
                except Exception as failure:
                    log.warning("the warm process has failed (%r), so each search starts its own", failure)
                finally:
                    os._exit(0)
            listener.close()
            os.close(lifeline)
            self._files = files.pop_all()
        self._server: int | None = server
        self._has_diamond = has_diamond
        self._stopping = {number for number in _STOPPING if signal.getsignal(number) != signal.SIG_IGN}
        self._unrelated = children()  # the server, and any that a shell made before it became this process
        adopt_orphans()

    def wait_for(self, command: subprocess.Popen[Any]) -> int:
        """Wait for the command and then, unless a signal came, for the searches that it left in the background."""
        is_stopped = False
        while command.poll() is None:
            number, is_ours_alone = _next_signal()
            is_stopped |= number in self._stopping
            if number in _PASSED_ON and is_ours_alone:
                command.send_signal(number)
            self._reap_orphans(but=command.pid)
        if is_stopped or command.returncode < 0 or self._stopping & signal.sigpending():
            return command.returncode
        while self._server is not None:
            with contextlib.suppress(BrokenPipeError):
                os.write(self._lifeline, OTHERS_LEFT if self._reap_orphans() else NONE_LEFT)
            if os.waitpid(self._server, os.WNOHANG)[0]:
                self._server = None
            elif (number := _next_signal()[0]) in self._stopping:
                return -number
        self._take_leave()
        return command.returncode

    def close(self) -> None:
        """Stop any search that is still under way."""
        with self._files:
            os.close(self._lifeline)
            if self._server is not None:
                os.waitpid(self._server, 0)

    def _reap_orphans(self, but: int = 0) -> bool:
        """Reap the orphans that have ended, and tell whether the command has left any process that could search."""
        for orphan in children() - self._unrelated - {but}:
            os.waitpid(orphan, os.WNOHANG)
        return not all(map(is_timer, children() - self._unrelated))

    def _take_leave(self) -> None:
        are_others_left = self._reap_orphans()
        if not Path(self.launchers, SEARCHED).exists():
            log.warning(
                "served no search%s; if the command ran %s, it called that by its full path, reset PATH, or ran it "
                "in a container or as another user; point it to launchers from `longword shims`",
                " so far" * are_others_left,
                "BLAST+ or DIAMOND" if self._has_diamond else "BLAST+",
            )
        if are_others_left:
            self._launcher_files.pop_all()  # without them, a later search would fail, or be BLAST+'s
            log.warning(
                "the command left processes running, which can still search; once they end, you may delete %s",
                self.launchers,
            )


def _next_signal() -> tuple[int, bool]:
    """Wait for a signal, and tell whether it came to this process alone: the terminal's reach the command too."""
    if hasattr(signal, "sigwaitinfo"):
        sent = signal.sigwaitinfo(_AWAITED)
        number, has_sender = sent.si_signo, bool(sent.si_pid)
    else:
        number, has_sender = signal.sigwait(_AWAITED), False
    return number, has_sender or number not in _FROM_KEYBOARD


def _starting_environment() -> dict[str, str]:
    """Read the environment as it was before Python and Longword added to it."""
    with contextlib.suppress(OSError):
        if entries := os.fsdecode(Path("/proc/self/environ").read_bytes()):
            return dict(entry.partition("=")[::2] for entry in entries.split("\0") if entry.find("=") > 0)
    return dict(os.environ)


def _serve(listener: socket.socket, lifeline: int, longword: CommandLine, has_diamond: bool) -> bool:
    """Load the kernels while the command starts, serve its calls, and return whether the session broke off."""
    os.setsid()  # the terminal's signals go to the clients, and its job control leaves the workers alone
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    with contextlib.suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))  # each call holds two
    for number in set(open_descriptors()) - {0, 1, 2, listener.fileno(), lifeline}:
        os.close(number)
    from longword.launchers.server import Server, warm_up

    with listener:
        warming = warm_up(Path(listener.getsockname()).parent, longword, has_diamond)
        (server := Server(listener, lifeline, longword, warming)).serve()
    return server.was_stopped


def _listen(files: contextlib.ExitStack) -> socket.socket:
    """Listen on a socket in TMPDIR, or in /tmp if that path is too long or its file system has no sockets."""
    for parent in (None, "/tmp"):
        with contextlib.suppress(OSError), contextlib.ExitStack() as attempt:
            path = os.path.join(_new_folder(attempt, parent), "socket")
            listener = attempt.enter_context(socket.socket(socket.AF_UNIX))
            listener.bind(path)
            listener.listen(socket.SOMAXCONN)
            files.push(attempt.pop_all())
            return listener
    raise OutputError("cannot make a socket in the temporary folder; set TMPDIR to a short path on a local disk")


def _place_launchers(files: contextlib.ExitStack, socket_path: str, has_diamond: bool = False) -> str:
    """Write the launchers by the cache: a cluster's other nodes see a user's home, not this node's temporary folder."""
    for home in _places_for_programs():
        with contextlib.suppress(OSError, OutputError), contextlib.ExitStack() as attempt:  # a home may be full
            write_launchers(folder := _new_folder(attempt, str(home)), socket_path, has_diamond)
            for path in (*Path(folder).iterdir(), Path(folder)):
                os.chmod(path, 0o755)  # a step that runs as another user still finds Longword
            files.push(attempt.pop_all())
            return folder
    raise OutputError("there is no place for the launchers; set LONGWORD_CACHE to a folder that allows programs")


def _places_for_programs() -> Iterator[Path]:
    """Yield folders for the launchers, first where no other user can swap them. A container may have no such folder."""
    exposed = []
    for home in map(Path.resolve, itertools.chain(homes(), [Path("/tmp")])):  # a link might be repointed
        if os.pathsep not in str(home) and is_writable(home) and _allows_programs(home):
            if has_trusted_path(home):
                yield home
            else:
                exposed.append(home)
    for home in exposed:
        log.warning("other users could replace the launchers in %s; set LONGWORD_CACHE to a private folder", home)
        yield home


def _allows_programs(folder: Path) -> bool:
    return not os.statvfs(folder).f_flag & getattr(os, "ST_NOEXEC", 0)


def _new_folder(files: contextlib.ExitStack, parent: str | None) -> str:
    folder = os.path.abspath(tempfile.mkdtemp(prefix="longword-run-", dir=parent))
    files.callback(shutil.rmtree, folder, ignore_errors=True)
    return folder
