"""Notices that a database's file was written to while it was read.

A writer changes the size or the time before the bytes, so a check vouches for all that was read before it.
"""

import contextlib
import mmap
import os
import weakref
from collections.abc import Iterable, Iterator
from typing import IO, NamedTuple

from longword.errors import DatabaseChangedError
from longword.process.stopping import expect_faults

_CHECKED_BYTES = 1 << 14  # of output, for each check
# Unlike a WeakSet, a set of references can be copied while other threads add to it.
_watches: "set[weakref.ref[Watch]]" = set()


class Stamp(NamedTuple):
    """What tells that a file was written to. It lacks ctime, which chmod, a link or a rename changes."""

    inode: int
    size: int
    mtime_ns: int


def stamp_of(file: str | int) -> Stamp | None:
    """Take the stamp of a path or a descriptor, or return None if the file is gone."""
    try:
        status = os.stat(file)
    except (OSError, ValueError):  # a damaged file may give a name with a NUL
        return None
    return Stamp(status.st_ino, status.st_size, status.st_mtime_ns)


class Watch:
    """The mapped files of one database or index, and those of its `parts`.

    As a context it checks them at both ends, and a change replaces any other error, being its likely cause.
    """

    def __init__(self, *parts: "Watch") -> None:
        self._parts = parts
        self._mappings: set[weakref.ref[_Mapping]] = set()
        self._changed: str | None = None

    def map(self, file: IO[bytes], name: str) -> mmap.mmap | None:
        """Map the file and watch it, or return None if it is empty."""
        if (stamp := stamp_of(file.fileno())) is not None and not stamp.size:
            return None
        expect_faults(any_changed_file)
        try:
            mapping = _Mapping(file.fileno(), 0, access=mmap.ACCESS_READ)
        except ValueError:  # it has just been emptied
            raise DatabaseChangedError.of(name) from None
        path = os.path.abspath(file.name) if isinstance(file.name, str) else ""
        mapping.origin = _Origin(self, name, path, stamp)
        self._mappings.add(weakref.ref(mapping, self._mappings.discard))
        _watches.add(weakref.ref(self, _watches.discard))
        return mapping

    def changed_file(self) -> str | None:
        """Name a file that has changed, at a system call for each mapped file. Closed files were checked on closing."""
        for reference in self._mappings.copy():
            if (mapping := reference()) is not None:
                mapping.note_change()
        return self._changed or _first_changed(self._parts)

    def check(self) -> None:
        if (name := self.changed_file()) is not None:
            raise DatabaseChangedError.of(name)

    def __enter__(self) -> None:
        self.check()  # reading a file that is already cut short would kill the process

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if error is None or isinstance(error, Exception):
            self.check()

    def vouched(self, pieces: Iterable[bytes]) -> Iterator[bytes]:
        """Pass output on, each piece only after a check that follows its making."""
        held: list[bytes] = []
        size = 0
        self.check()
        try:
            for piece in pieces:
                held.append(piece)
                if (size := size + len(piece)) >= _CHECKED_BYTES:
                    self.check()
                    yield from held
                    held, size = [], 0
                    self.check()  # the reader of a pipe may have kept us waiting
        except Exception:
            self.check()
            yield from held
            raise
        self.check()
        yield from held


class _Origin(NamedTuple):
    watch: Watch
    name: str
    path: str
    stamp: Stamp | None


class _Mapping(mmap.mmap):
    origin: _Origin | None = None

    def note_change(self) -> None:
        if self.origin is None or (first := self.origin.stamp) is None:
            return
        now = stamp_of(self.origin.path)
        if now is None or now.inode != first.inode:  # the name is gone or another's, and mmap tells only the size
            try:
                now = first._replace(size=self.size())
            except OSError:  # a network disk does not keep a file that another machine removed
                now = None
        if now != first:
            self.origin.watch._changed = self.origin.name

    def __del__(self) -> None:
        self.note_change()  # what was copied from it may still be in use


def _first_changed(watches: Iterable[Watch | None]) -> str | None:
    for watch in watches:
        if watch is not None and (name := watch.changed_file()) is not None:
            return name
    return None


def any_changed_file() -> str | None:
    """Name a changed file among all that the process has mapped. Only a process that is about to end may ask."""
    return _first_changed(reference() for reference in _watches.copy())


@contextlib.contextmanager
def unchanged(*paths: str) -> Iterator[None]:
    """Raise DatabaseChangedError if one of these files, which the block reads without mapping, is written to."""
    stamps = list(map(stamp_of, paths))
    try:
        yield
    finally:
        for path, first in zip(paths, stamps, strict=True):
            if first and (now := stamp_of(path)) and now.inode == first.inode and now != first:
                raise DatabaseChangedError.of(path)
