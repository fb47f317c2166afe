"""Reading the files of a BLAST database, none of which has a checksum."""

import contextlib
import errno
import struct
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from longword.database.source import Storage, map_file
from longword.errors import DatabaseError
from longword.files.watching import Watch

WORD = np.dtype(">u4")


def damaged(path: str, cause: str) -> DatabaseError:
    return DatabaseError(f"the BLAST database file {path} is damaged ({cause}); copy it again or rebuild it")


@contextlib.contextmanager
def opening(path: str) -> Iterator[None]:
    try:
        yield
    except OSError as failure:
        is_limit = failure.errno in (errno.ENOMEM, errno.EMFILE)
        remedy = "raise ulimit -v or -n" if is_limit else "check that all of its files were copied and can be read"
        raise DatabaseError(
            f"cannot open {path}, a part of a BLAST database: {failure.strerror or failure}; {remedy}"
        ) from None


def mapped(path: str, watch: Watch) -> Storage:
    with opening(path), open(path, "rb") as file:
        return map_file(file, path, watch)


def words_at(data: NDArray[np.uint8], positions: NDArray[np.int64]) -> NDArray[np.int64]:
    """Read the big-endian 32-bit words that start at these bytes, which need not be aligned."""
    return np.ndarray(max(len(data) - 3, 0), WORD, data.data, strides=(1,))[positions].astype(np.int64)


class Cursor:
    """Reads a file's fields in turn."""

    def __init__(self, storage: Storage, position: int = 0) -> None:
        self._storage, self.position = storage, position

    def take(self, count: int) -> NDArray[np.uint8]:
        return self._storage.data[self.skip(count)]

    def skip(self, count: int) -> slice:
        if self.position + count > len(self._storage.data):
            raise damaged(self._storage.name, "it is truncated")
        self.position += count
        return slice(self.position - count, self.position)

    def number(self, code: str = ">I") -> int:
        return struct.unpack(code, self.take(struct.calcsize(code)).data)[0]

    def words(self, count: int) -> NDArray[np.uint32]:
        return self.take(4 * count).view(WORD)

    def text(self, length: int) -> str:
        return self.take(length).tobytes().rstrip(b"\0").decode(errors="replace")
