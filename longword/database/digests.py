"""Knowing files by their contents, without reading them at every start.

A file's inode, size and two times only find the digest that was taken before. The system sets the change time at every
write, and no program can set it back.
"""

import contextlib
import os
import time
from collections.abc import Callable, Sequence

import xxhash

from longword.database.lookup import reading
from longword.errors import DatabaseChangedError, OutputError

_TICK_NS, _COARSE_TICK_NS = 20_000_000, 2_000_000_000  # two writes within a tick of the disk's clock have one time
_REMEMBERED_BYTES = 1 << 24  # less is read faster than the cache is opened
_FOLDER = "sources"  # in the cache


def digest_files(paths: Sequence[str]) -> list[str]:
    is_large = sum(_status(path).st_size for path in paths) >= _REMEMBERED_BYTES
    return [_remembered_digest(path) if is_large else _digest(path) for path in paths]


def remembered(question: object, answer: Callable[[], str]) -> str:
    """Take an answer from the cache, or else work it out and leave it there. The question is known by its `repr`."""
    from longword.kernels.compilation import cache  # late: it imports numba

    name = xxhash.xxh3_128_hexdigest(ascii(question).encode())
    if known := cache.read_entry(cache.folders(_FOLDER), name):
        return known.decode()
    found = answer()
    if folder := cache.writable_folder(_FOLDER):
        with contextlib.suppress(OutputError):
            cache.write_entry(folder / name, found.encode())
    return found


def _remembered_digest(path: str) -> str:
    signature = _signature(path)
    changed = signature[-1]
    if abs(time.time_ns() - changed) <= (_TICK_NS if changed % 10_000_000 else _COARSE_TICK_NS):
        return _digest(path)  # the next write might leave the signature as it is

    def digest() -> str:
        found = _digest(path)
        if _signature(path) != signature:
            raise DatabaseChangedError.of(path)
        return found

    return remembered(signature, digest)


def _signature(path: str) -> tuple[int, int, int, int]:
    status = _status(path)
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _status(path: str) -> os.stat_result:
    with reading(path):
        return os.stat(path)


def _digest(path: str) -> str:
    digest = xxhash.xxh3_128()
    with reading(path), open(path, "rb") as file:
        while chunk := file.read(1 << 18):
            digest.update(chunk)
    return digest.hexdigest()
