"""Output files that appear whole or not at all."""

import contextlib
import errno
import os
import stat
import sys
from collections.abc import Iterable, Iterator
from typing import BinaryIO

from longword.errors import OptionError, OutputError
from longword.sudden_exit import creating, on_sudden_exit

_STDIN, _STDOUT = 0, 1
_REMEDIES = {
    errno.ENOENT: "create its folder or choose another path",
    errno.ENOSPC: "free some space or write to another disk",
    errno.EDQUOT: "free some space or write to another disk",
    errno.EFBIG: "raise the limit on file sizes or write to another disk",
    errno.EISDIR: "give the name of a file",
}


@contextlib.contextmanager
def open_output(path: str | os.PathLike[str], scratch: str | os.PathLike[str] | None = None) -> Iterator[BinaryIO]:
    """A binary file that takes the name `path` only if the block succeeds; "-" is standard output.

    A device, pipe or symbolic link is written through instead. Until then the file lies beside `path`, or in `scratch`.
    """
    name = os.fspath(path)
    try:
        with _destination(name, scratch) as file:
            yield file
    except BrokenPipeError:
        raise
    except OSError as failure:
        label = "standard output" if name == "-" else name
        remedy = _REMEDIES.get(failure.errno or 0, "choose a place that you can write to")
        raise OutputError(f"cannot write {label}: {failure.strerror or failure}; {remedy}") from failure


def refuse_overwriting(output: str | os.PathLike[str], inputs: Iterable[str | os.PathLike[str] | None]) -> None:
    """Raise OptionError if `output` is one of `inputs` under any name. Inputs that are None or absent are skipped."""
    if os.fspath(output) == "-" or not os.path.isfile(output):
        return
    for source in inputs:
        if source is not None and same_file(output, _STDIN if os.fspath(source) == "-" else source):
            raise OptionError(f"the output {output} would overwrite the input {source}; choose another output name")


def same_file(path: str | os.PathLike[str], other: str | os.PathLike[str] | int) -> bool:
    try:
        return os.path.samestat(os.stat(path), os.stat(other))
    except OSError:
        return False


def _destination(name: str, scratch: str | os.PathLike[str] | None) -> contextlib.AbstractContextManager[BinaryIO]:
    if name == "-":
        return _standard_output()
    if not name:
        raise OptionError("the output's name is empty; give a file name, or - for standard output")
    try:
        mode = os.lstat(name).st_mode
    except FileNotFoundError:
        return _replacement(name, None, scratch)
    if stat.S_ISREG(mode):
        if not os.access(name, os.W_OK):  # a rename would ignore the write protection
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        return _replacement(name, stat.S_IMODE(mode), scratch)
    if same_file(name, _STDOUT):  # opening /dev/stdout again would empty a file that the shell appends to
        return open(_STDOUT, "wb", closefd=False)
    return _linked_file(name) if os.path.isfile(name) else open(name, "wb")


@contextlib.contextmanager
def _standard_output() -> Iterator[BinaryIO]:
    if sys.stdout is None:
        raise OutputError("standard output is closed; open it, or give -out FILE")
    sys.stdout.flush()
    yield sys.stdout.buffer
    sys.stdout.buffer.flush()


@contextlib.contextmanager
def _linked_file(name: str) -> Iterator[BinaryIO]:
    """Cut the old contents last, so that a failure before the first write loses nothing."""
    with open(os.open(name, os.O_WRONLY), "wb") as file:

        def cut() -> None:  # not through `file`, whose lock another thread may hold
            if written := os.lseek(file.fileno(), 0, os.SEEK_CUR):
                os.ftruncate(file.fileno(), written)

        try:
            with on_sudden_exit(cut):
                yield file
        except BaseException:
            if file.tell():
                file.truncate()
            raise
        file.truncate()


@contextlib.contextmanager
def _replacement(name: str, permissions: int | None, scratch: str | os.PathLike[str] | None) -> Iterator[BinaryIO]:
    folder, base = os.path.split(name)
    # Not hidden, as a kill leaves it behind. The whole name may already be as long as the file system allows.
    temporary = os.path.join(scratch or folder, f"{base[:40]}.{os.urandom(6).hex()}.partial")
    try:
        with on_sudden_exit(lambda: os.unlink(temporary)):
            with _created(temporary) as file:
                if permissions is not None:
                    with contextlib.suppress(OSError):  # some file systems have no permissions
                        os.chmod(temporary, permissions)
                yield file
            os.replace(temporary, name)
    except BaseException:
        with contextlib.suppress(OSError):
            os.unlink(temporary)
        raise


def _created(name: str) -> BinaryIO:
    with creating:
        return open(name, "xb")
