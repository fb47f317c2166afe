"""The files of a BLAST database, of which only the latest few are open.

NCBI's largest databases have a thousand. Kept open, each would hold descriptors, page tables and the pages last read.
"""

import contextlib
import os
import threading
import weakref

import numpy as np
from numpy.typing import NDArray

from longword.database.blast.files import opening
from longword.database.source import Storage, map_file
from longword.errors import DatabaseChangedError
from longword.files.watching import Stamp, Watch, stamp_of

MOST_OPEN = 24  # each takes two descriptors


class _OpenFile:
    """A descriptor and a mapping, which close once nothing refers to this or, for the mapping, to its arrays."""

    def __init__(self, path: str, name: str, watch: Watch) -> None:
        with opening(name), open(path, "rb") as file:
            self.storage, self.descriptor = map_file(file, name, watch), os.dup(file.fileno())
            self.stamp = stamp_of(self.descriptor)  # later than the watch's, so that no change falls between them
        weakref.finalize(self, os.close, self.descriptor)


class FilePool:
    def __init__(self, watch: Watch) -> None:
        self.watch = watch
        self._open: dict[PooledFile, _OpenFile] = {}  # the oldest first
        self._lock, self._is_crowded = threading.Lock(), False

    def opened(self, file: "PooledFile") -> _OpenFile:
        if (found := self._open.get(file)) is not None:
            return found
        with self._lock:
            if file not in self._open:
                if len(self._open) >= MOST_OPEN:
                    self._is_crowded = True
                    del self._open[next(iter(self._open))]
                self._open[file] = file.open()
            return self._open[file]

    def release(self, file: "PooledFile") -> None:
        """Give back a file's pages. It stays open, and so outlasts its deletion, unless the pool ever overflowed."""
        with self._lock:
            found = self._open.pop(file, None) if self._is_crowded else self._open.get(file)
        if found is not None:
            found.storage.release()


class PooledFile:
    def __init__(self, name: str, pool: FilePool) -> None:
        self.name, self._path, self._pool = name, os.path.abspath(name), pool
        self._stamp: Stamp | None = None
        self.size = len(self.data)

    @property
    def storage(self) -> Storage:
        return self._pool.opened(self).storage

    @property
    def data(self) -> NDArray[np.uint8]:
        return self._pool.opened(self).storage.data

    def read(self, start: int, count: int) -> bytes:
        """Read bytes without the mapping, which would leave pages in memory and make the system read far ahead."""
        opened = self._pool.opened(self)
        if hasattr(os, "pread"):
            with contextlib.suppress(OSError):
                return os.pread(opened.descriptor, count, start)
        return opened.storage.data[start : start + count].tobytes()

    def release(self) -> None:
        self._pool.release(self)

    def open(self) -> _OpenFile:
        opened = _OpenFile(self._path, self.name, self._pool.watch)
        if self._stamp not in (None, opened.stamp):
            raise DatabaseChangedError.of(self.name)
        self._stamp = opened.stamp
        return opened
