"""Output files that appear whole or not at all, and never in the place of an input."""

import contextlib
import errno
import os
import stat
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from typing import BinaryIO, NamedTuple

from longword.errors import OptionError, OutputError
from longword.process.stopping import creating, on_sudden_exit

Name = str | os.PathLike[str]

DESCRIPTORS = ("/dev/fd/", "/dev/std", "/proc/")  # these names mean other files to the next process
_STDIN, _STDOUT = 0, 1
_COPIED_BYTES = 1 << 20
_REMEDIES = {
    errno.ENOENT: "create its folder or choose another path",
    errno.ENOSPC: "free some space or write to another disk",
    errno.EDQUOT: "free some space or write to another disk",
    errno.EFBIG: "raise the limit on file sizes or write to another disk",
    errno.EISDIR: "give the name of a file",
}


class _Claims(NamedTuple):
    inputs: list[Name | None]
    open_outputs: list[str]


_claims: ContextVar[_Claims | None] = ContextVar("claims", default=None)


@contextlib.contextmanager
def guarding() -> Iterator[None]:
    """Refuse, within the block, an output that is a file given to `protect`, or another output that is open."""
    token = _claims.set(_Claims([], []))
    try:
        yield
    finally:
        _claims.reset(token)


def protect(inputs: Iterable[Name | None]) -> None:
    """Keep these files from being overwritten while `guarding` lasts, also by an output that is open already."""
    if claims := _claims.get():
        claims.inputs.extend(inputs)
        for name in claims.open_outputs:
            refuse_overwriting(name)


@contextlib.contextmanager
def open_output(
    path: Name, scratch: Name | None = None, mode: int | None = None, is_mapped: bool = False
) -> Iterator[BinaryIO]:
    """Open a binary file that takes the name `path` only if the block succeeds; "-" is standard output.

    Until then it lies beside `path`, or in `scratch`. A link is followed, and a device or pipe is written through.
    An earlier file keeps its owner, permissions and other names, unless a `mode` asks for a new file in its place.
    A file that `is_mapped` by running searches is never written into, so it keeps only what a rename can.
    """
    name = os.fspath(path)
    refuse_overwriting(name)
    try:
        with (
            _claimed(name),
            _destination(name, scratch, is_mapped) if mode is None else _replacement(name, scratch, mode) as file,
        ):
            yield file
    except BrokenPipeError:
        raise
    except OSError as failure:
        label = "standard output" if name == "-" else name
        remedy = _REMEDIES.get(failure.errno or 0, "choose a place that you can write to")
        raise OutputError(f"cannot write {label}: {failure.strerror or failure}; {remedy}") from failure


def make_folder(folder: str) -> None:
    try:
        os.makedirs(folder, exist_ok=True)
    except OSError as failure:
        raise OutputError(f"cannot make the folder {folder}: {failure.strerror}; choose another") from failure


def refuse_overwriting(output: Name, inputs: Iterable[Name | None] = ()) -> None:
    """Raise OptionError if `output` is, under any name, one of `inputs` or a protected file. None is skipped."""
    is_stream, claims = os.fspath(output) == "-", _claims.get()
    if not os.path.isfile(target := _STDOUT if is_stream else output):
        return
    for source in (*inputs, *(claims.inputs if claims else ())):
        if source is not None and same_file(target, _STDIN if os.fspath(source) == "-" else source):
            written = "standard output" if is_stream else f"the output {output}"
            read = "standard input" if os.fspath(source) == "-" else f"the input {source}"
            raise OptionError(f"{written} would overwrite {read}; choose another output name")


def refuse_sharing(output: Name, others: Iterable[Name]) -> None:
    """Raise OptionError if `output` is one of the other outputs under any name. They need not exist."""

    def place(name: Name) -> str | int:
        return _STDOUT if os.fspath(name) == "-" else os.path.realpath(name)

    for other in others if place(output) != os.devnull else ():
        if place(output) == place(other) or (os.path.isfile(place(output)) and same_file(place(output), place(other))):
            name = "standard output" if place(output) == _STDOUT else output
            raise OptionError(f"two outputs would go to {name}; give each its own file")


def same_file(path: Name | int, other: Name | int) -> bool:
    try:
        return os.path.samestat(os.stat(path), os.stat(other))
    except (OSError, ValueError):
        return False


def extended_attributes(file: Name | int) -> dict[str, bytes]:
    """Read a file's extended attributes, skipping the unreadable. On Linux they include the access list."""
    found = {}
    with contextlib.suppress(OSError, AttributeError):
        for key in os.listxattr(file):
            with contextlib.suppress(OSError):
                found[key] = os.getxattr(file, key)
    return found


@contextlib.contextmanager
def _claimed(name: str) -> Iterator[None]:
    outputs = claims.open_outputs if (claims := _claims.get()) else []
    refuse_sharing(name, outputs)
    outputs.append(name)
    try:
        yield
    finally:
        outputs.remove(name)


def _destination(name: str, scratch: Name | None, is_mapped: bool) -> contextlib.AbstractContextManager[BinaryIO]:
    if name == "-":
        return _standard_output()
    if not name:
        raise OptionError("the output's name is empty; give a file name, or - for standard output")
    try:
        earlier = os.stat(name)
    except FileNotFoundError:
        earlier = None
    if os.path.islink(name):
        if same_file(name, _STDOUT):  # opening /dev/stdout again would empty a file that the shell appends to
            return open(_STDOUT, "wb", closefd=False)
        if os.path.abspath(name).startswith(DESCRIPTORS):  # whoever holds one would not see a new file
            return open(name, "wb")
    if earlier is not None and not stat.S_ISREG(earlier.st_mode):
        return open(name, "wb")
    if os.path.islink(name):
        name, scratch = os.path.realpath(name), None  # it may lead to another disk
    if earlier is None:
        return _replacement(name, scratch, 0o666)
    if not os.access(name, os.W_OK):  # a rename would ignore the write protection
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    if not is_mapped and not os.access(scratch or os.path.dirname(name) or ".", os.W_OK):
        scratch = tempfile.gettempdir()
    return _replacement(name, scratch, 0o600, earlier, may_copy=not is_mapped)


@contextlib.contextmanager
def _standard_output() -> Iterator[BinaryIO]:
    if sys.stdout is None:
        raise OutputError("standard output is closed; open it, or give -out FILE")
    sys.stdout.flush()
    yield sys.stdout.buffer
    sys.stdout.buffer.flush()


@contextlib.contextmanager
def _replacement(
    name: str, scratch: Name | None, mode: int, earlier: os.stat_result | None = None, may_copy: bool = False
) -> Iterator[BinaryIO]:
    folder, base = os.path.split(name)
    # Not hidden, as a kill leaves it behind. The whole name may already be as long as the file system allows.
    temporary = os.path.join(scratch or folder, f"{base[:40]}.{os.urandom(6).hex()}.partial")
    try:
        with on_sudden_exit(lambda: os.unlink(temporary)), _created(temporary, mode) as finished:
            with open(os.dup(finished.fileno()), "wb") as file:  # a network disk reports a failure as it is closed
                yield file
            if earlier is not None and not _takes_on(finished.fileno(), name, earlier) and may_copy:
                _copy_into(name, finished)
                return
            finished.close()
            try:
                os.replace(temporary, name)
            except OSError:  # the folder is not ours to change, or the file is mounted into a container
                if not may_copy or os.name != "posix":
                    raise
                with open(temporary, "rb") as reopened:
                    _copy_into(name, reopened)
    finally:
        with contextlib.suppress(OSError):
            os.unlink(temporary)


def _created(name: str, mode: int) -> BinaryIO:
    with creating:
        return open(name, "x+b", opener=lambda path, flags: os.open(path, flags, mode))


def _takes_on(descriptor: int, name: str, earlier: os.stat_result) -> bool:
    """Give a file the owner, permissions and access list of `name`, and tell whether it can replace that file."""

    def access(file: str | int, status: os.stat_result) -> tuple[int, int, int, dict[str, bytes]]:
        return status.st_uid, status.st_gid, stat.S_IMODE(status.st_mode), extended_attributes(file)

    if not hasattr(os, "fchown"):
        return True
    with contextlib.suppress(FileNotFoundError):
        earlier = os.lstat(name)  # it may have changed during a long search
    user, group, mode, attributes = wanted = access(name, earlier)
    with contextlib.suppress(OSError):  # only root may give a file away, and some file systems have no owners
        os.fchown(descriptor, user, group)
        for key in extended_attributes(descriptor).keys() - attributes.keys():
            os.removexattr(descriptor, key)
        for key, value in attributes.items() - extended_attributes(descriptor).items():
            os.setxattr(descriptor, key, value)
        os.fchmod(descriptor, mode)
    return not os.path.lexists(name) or (earlier.st_nlink <= 1 and access(descriptor, os.fstat(descriptor)) == wanted)


def _copy_into(name: str, finished: BinaryIO) -> None:
    """Copy over a file, grown first so that a full disk leaves its earlier contents. A signal completes the copy."""
    size = finished.seek(0, os.SEEK_END)
    with open(os.open(name, os.O_WRONLY | os.O_NOFOLLOW), "wb") as file:

        def copy() -> None:  # by position and with no buffer, so that it can be repeated at any moment
            done = 0
            while piece := os.pread(finished.fileno(), _COPIED_BYTES, done):
                done += os.pwrite(file.fileno(), piece, done)
            os.ftruncate(file.fileno(), size)

        earlier_size = file.seek(0, os.SEEK_END)
        if size > earlier_size and hasattr(os, "posix_fallocate"):
            try:
                os.posix_fallocate(file.fileno(), earlier_size, size - earlier_size)
            except OSError as failure:
                file.truncate(earlier_size)
                if failure.errno in _REMEDIES:
                    raise
        with on_sudden_exit(copy):
            copy()
