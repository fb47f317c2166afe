"""The file of an index, as docs/internals/file-formats.md describes it: arrays, then a directory in JSON."""

import json
import shlex
import struct
import threading
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import IO, Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from longword.database.database import SequenceDatabase
from longword.database.lwdb.layout import checksum
from longword.database.source import Storage, map_file
from longword.errors import DatabaseError
from longword.files.watching import Stamp, Watch, stamp_of

SUFFIX = ".lwix"
MAGIC = b"\x89LWIX\r\n\x1a"
VERSION = 1
_HEADER = struct.Struct("<8sI")  # magic, version
_TRAILER = struct.Struct("<QQ8s")  # the directory's offset and checksum; magic
_ALIGNMENT = 64


class IndexVolume(NamedTuple):
    """The index of the words that start at positions `span` of one block."""

    block: int
    span: range
    arrays: Mapping[str, NDArray[Any]]


def index_path(database: SequenceDatabase, kind: str, mask: str | None) -> Path | None:
    name = ".".join(filter(None, ["", mask, kind]))
    return None if database.stem is None else Path(f"{database.stem}.{name}{SUFFIX}")


def write_index(
    file: IO[bytes], database: SequenceDatabase, kind: str, mask: str | None, volumes: Iterable[IndexVolume]
) -> None:
    offset, entries, identity = file.write(_HEADER.pack(MAGIC, VERSION)), [], _identity(database)
    for volume in volumes:
        sections = {}
        for name, array in volume.arrays.items():
            data = array.reshape(-1).view(np.uint8).data
            offset += file.write(bytes(-offset % _ALIGNMENT))
            sections[name] = [array.dtype.str, offset, len(data), checksum(data)]
            offset += file.write(data)
        entries.append({"block": volume.block, "start": volume.span.start, "end": volume.span.stop, "arrays": sections})
        del volume, array, data  # before the next is built
    directory = json.dumps({"kind": kind, "mask": mask, **identity, "volumes": entries}).encode()
    file.write(directory + _TRAILER.pack(offset, checksum(directory), MAGIC))


def _identity(database: SequenceDatabase) -> dict[str, Any]:
    """Describe the database so that an index made from other contents does not match."""
    from longword.database.digests import digest_files  # late, so that no kernel depends on it

    identity = {"database": database.fingerprint, "blocks": [block.size for block in database.blocks]}
    if database.blast_stems:  # their fingerprint is only of samples
        identity["files"] = digest_files(list(map(str, database.files)))
    return identity


class Index:
    """An open index. Its mapped arrays are unchecked until `verify`, so whoever reads a value must clamp it."""

    def __init__(self, storage: Storage, watch: Watch, command: str) -> None:
        self._storage, self.watch, self._command, data = storage, watch, command, storage.data
        self._lock, self.is_verified = threading.Lock(), False
        self.size, self.stays_resident, self.was_read = len(data), False, False
        ends = {data[: len(MAGIC)].tobytes(), data[-len(MAGIC) :].tobytes()}
        if len(data) < _HEADER.size + _TRAILER.size or ends != {MAGIC}:
            raise self.refusal("is truncated, or is no index")
        if (version := _HEADER.unpack_from(data.data)[1]) != VERSION:
            raise self.refusal(f"has format {version}, and this Longword reads format {VERSION}")
        offset, expected, _ = _TRAILER.unpack_from(data.data, len(data) - _TRAILER.size)
        text = data[min(offset, len(data)) : -_TRAILER.size].data
        if checksum(text) != expected:
            raise self.refusal("is damaged")
        self.directory = json.loads(bytes(text))
        self._checks: list[tuple[NDArray[np.uint8], int]] = []
        self._volumes: dict[int, list[IndexVolume]] = {}
        for entry in self.directory["volumes"]:
            arrays = {}
            for name, (dtype, start, length, its_checksum) in entry["arrays"].items():
                if start + length > offset:
                    raise self.refusal("is damaged")
                arrays[name] = data[start : start + length].view(dtype)
                self._checks.append((data[start : start + length], its_checksum))
            volume = IndexVolume(entry["block"], range(entry["start"], entry["end"]), arrays)
            self._volumes.setdefault(volume.block, []).append(volume)
        storage.prefer_huge_pages(0, len(data))
        self.volumes = len(self.directory["volumes"])

    def volumes_of(self, block: int) -> list[IndexVolume]:
        return self._volumes.get(block, [])

    def verify(self) -> None:
        with self._lock, self.watch:
            for data, expected in [] if self.is_verified else self._checks:
                if checksum(data.data) != expected:
                    raise self.refusal("is damaged")
                self.release()
            self.is_verified = True

    def release(self) -> None:
        """Give the mapped pages back, unless the index `stays_resident`. They return when they are read."""
        if not self.stays_resident:
            self._storage.release()

    def refusal(self, fault: str) -> DatabaseError:
        return DatabaseError(f"the index {self._storage.name} {fault}; rebuild it: {self._command}")


# A database keeps its indexes mapped for its next search, since mapping their pages anew costs more than a short one.
_opened: WeakKeyDictionary[SequenceDatabase, dict[Path, tuple[Stamp | None, Index]]] = WeakKeyDictionary()


def open_index(database: SequenceDatabase, kind: str, mask: str | None) -> Index:
    if (path := index_path(database, kind, mask)) is None:
        raise DatabaseError(
            f"-seeder {kind} needs one whole database from longword makedb or makeblastdb; give one, or drop -seeder"
        )
    command = shlex.join(
        ["longword", "index", "-db", str(database.stem), "-kind", kind, *["-mask", mask or ""] * bool(mask)]
    )
    opened, stamp = _opened.setdefault(database, {}), stamp_of(str(path))
    if path in opened and opened[path][0] == stamp and not opened[path][1].watch.changed_file():
        return opened[path][1]
    opened.pop(path, None)
    watch = Watch()  # not the database's, which outlives a change of its index
    try:
        with open(str(path), "rb") as file, watch:
            index = Index(map_file(file, str(path), watch), watch, command)
    except FileNotFoundError:
        masked = f"the mask {mask}" if mask else "no mask"
        raise DatabaseError(f"{database.stem} has no {kind} index for {masked}; build it: {command}") from None
    except (OSError, ValueError) as failure:
        raise DatabaseError(f"cannot read the index {path}: {failure}; check it, or rebuild it: {command}") from None
    wanted = {"kind": kind, "mask": mask, **_identity(database)}
    if any(index.directory.get(key, value) != value for key, value in wanted.items()):  # 0.2.0 stored no "files"
        raise index.refusal("does not match its database")
    opened[path] = stamp, index
    return index
