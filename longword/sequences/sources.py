"""Where sequences come from: paths, standard input, open files, memory and Biopython."""

import contextlib
import io
import os
import stat
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import IO, TYPE_CHECKING, Any, TypeAlias, TypeGuard

from longword.errors import DatabaseChangedError, DatabaseError, LongwordError
from longword.files.watching import stamp_of
from longword.process.limits import SMALL_INPUT

if TYPE_CHECKING:
    from Bio.SeqRecord import SeqRecord

_PEEKED_BYTES = 4096


@dataclass(frozen=True)
class Text:
    """What a file would hold, to give in place of its path.

    Bare letters need it, as in `Text("MKVLAAGIVG")`, since such a string is taken for a path.

    Attributes:
        content: The text or bytes.
        name: What messages call it.
    """

    content: str | bytes
    name: str = "the text"


FileSource: TypeAlias = str | os.PathLike[str] | Text | IO[bytes] | IO[str]
Source: TypeAlias = "FileSource | SeqRecord | Iterable[SeqRecord]"


@dataclass
class Progress:
    """The stored bytes read so far, before decompression. The reader keeps it up to date, for any thread to see."""

    consumed: int = 0
    size: int | None = None  # of all the inputs; None if one is a pipe, or until reading starts
    # Bytes of text that may yet be read before the memory limit is looked at.
    unchecked: int = field(default=SMALL_INPUT, compare=False)


def is_file(source: Source) -> TypeGuard[FileSource]:
    return isinstance(source, str | os.PathLike | Text) or hasattr(source, "read")


def display_name(source: Source) -> str:
    if isinstance(source, str | os.PathLike):
        return "standard input" if os.fspath(source) == "-" else os.fspath(source)
    if not is_file(source):
        return "the records"
    name = getattr(source, "name", None)
    return name if isinstance(name, str) and name else "the stream"


def stored_size(source: Source) -> int | None:
    """Measure the bytes that are left to read, or return None if that cannot be known."""
    with contextlib.suppress(OSError, ValueError, AttributeError):
        if isinstance(source, Text):
            return len(source.content)
        if isinstance(source, str | os.PathLike) and os.fspath(source) != "-":
            status, position = os.stat(source), 0
        else:
            file = sys.stdin.buffer if isinstance(source, str | os.PathLike) else source
            if not isinstance(file, io.BufferedReader | io.FileIO):  # a gzip.open has the number of another file
                return None
            status, position = os.fstat(file.fileno()), file.tell()
        return status.st_size - position if stat.S_ISREG(status.st_mode) else None
    return None


class _Filling(io.RawIOBase):
    def __init__(self, read: Callable[[int], bytes]) -> None:
        self._read, self._left, self._ended = read, memoryview(b""), False

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        filled = 0
        while filled < len(buffer) and not self._ended:  # a terminal would wait for a second end
            data = self._left or memoryview(self._read(len(buffer) - filled))
            count = min(len(data), len(buffer) - filled)
            buffer[filled : filled + count], self._left, self._ended = data[:count], data[count:], not data
            filled += count
        return filled


def file_of(read: Callable[[int], bytes]) -> io.BufferedReader:
    """Make a file of a function that gives more or fewer bytes than it is asked for, and none at the end.

    Its first `peek` shows the same bytes however slowly they come.
    """
    return io.BufferedReader(_Filling(read), _PEEKED_BYTES)


@contextlib.contextmanager
def open_source(source: FileSource, error: type[LongwordError], progress: Progress) -> Iterator[io.BufferedReader]:
    """Open the bytes as they are stored. Of a database's file, none that is read after a change is passed on."""
    name = display_name(source)
    with _reported(name, error):
        opened = _opened(source)
    with opened as file:
        is_on_disk = isinstance(file, io.BufferedReader | io.FileIO) and stored_size(file) is not None
        stamp = stamp_of(file.fileno()) if is_on_disk and error is DatabaseError else None

        def read(size: int) -> bytes:
            with _reported(name, error):
                # BufferedReader.read loops in C, where a signal that comes with some data would wait for the rest.
                data = file.read1(size) if isinstance(file, io.BufferedReader) else file.read(size)
            if stamp is not None and stamp_of(file.fileno()) != stamp:
                raise DatabaseChangedError.of(name)
            progress.consumed += len(data)
            return data.encode(errors="replace") if isinstance(data, str) else data

        yield file_of(read)


def _opened(source: FileSource) -> contextlib.AbstractContextManager[IO[Any]]:
    """Open a source in a context that closes only what is opened here."""
    if isinstance(source, Text):
        return io.StringIO(source.content) if isinstance(source.content, str) else io.BytesIO(source.content)
    if isinstance(source, str | os.PathLike) and os.fspath(source) != "-":
        return open(source, "rb")
    file: Any = sys.stdin and sys.stdin.buffer if isinstance(source, str | os.PathLike) else source
    if file is None or getattr(file, "closed", False):
        raise OSError("it is closed")
    return contextlib.nullcontext(file)


@contextlib.contextmanager
def _reported(name: str, error: type[LongwordError]) -> Iterator[None]:
    try:
        yield
    except UnicodeError as failure:
        raise error(f"{name} is not text in the encoding that it was opened with; open it in binary mode") from failure
    except (OSError, EOFError) as failure:  # a caller's own decompressor raises the latter
        remedy = "name a file in it" if isinstance(failure, IsADirectoryError) else "check the path and its permissions"
        raise error(f"cannot read {name}: {getattr(failure, 'strerror', None) or failure}; {remedy}") from failure
