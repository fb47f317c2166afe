"""NCBI's taxdump: `nodes.dmp`, `names.dmp` and perhaps `merged.dmp`, in a folder or a tar archive."""

import os
import re
from collections.abc import Iterator
from functools import cached_property
from typing import IO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.database.strings import Strings, joined, strings_of
from longword.database.taxonomy.taxdb import UNKNOWN, Names
from longword.errors import InputError
from longword.sequences.compression import decompressed
from longword.sequences.sources import Progress

_CHUNK = 1 << 22
_DEEPEST = 256  # lineages have about 40 taxa; the limit ends a cycle in a damaged file
_NODE = re.compile(r"\n([0-9]{1,10})\t\|\t([0-9]{1,10})\t\|\t(superkingdom|domain|acellular root)?")
_MERGER = re.compile(r"\n([0-9]{1,10})\t\|\t([0-9]{1,10})\t")
_NAME_CLASSES = ("scientific name", "genbank common name", "common name", "blast name")
_NAME = re.compile(rf"\n([0-9]{{1,10}})\t\|\t([^\t\n]*)\t\|\t[^\t\n]*\t\|\t({'|'.join(_NAME_CLASSES)})\t")


class _Tree(NamedTuple):
    taxids: NDArray[np.int64]  # ascending
    parents: NDArray[np.int64]  # rows; a root is its own parent
    is_kingdom: NDArray[np.bool_]


class _NameTable(NamedTuple):
    keys: NDArray[np.int64]  # ascending, each from a taxid and a class of name
    rows: NDArray[np.int64]
    names: Strings


class Taxdump:
    def __init__(self, path: str) -> None:
        if not os.path.exists(path):
            raise InputError(f"there is no taxdump {path}; give NCBI's taxdump.tar.gz or the folder it was unpacked in")
        self._path = path

    def files(self) -> list[str]:
        return [self._path, *(os.path.join(self._path, f"{name}.dmp") for name in ("nodes", "names", "merged"))]

    def descendants(self, taxids: NDArray[np.int64]) -> NDArray[np.int64]:
        """List these taxa and all below them, under their present and former taxids."""
        old, new = self._mergers.T
        inside = np.isin(self._tree.taxids, np.concatenate([taxids, new[np.isin(old, taxids)]]))
        ancestors = self._tree.parents
        for _ in range(_DEEPEST.bit_length()):  # each round looks twice as far up
            inside, ancestors = inside | inside[ancestors], ancestors[ancestors]
        found = self._tree.taxids[inside]
        return np.concatenate([found, old[np.isin(new, found)]])

    def names(self, taxid: int) -> Names:
        taxids, parents, is_kingdom = self._tree
        if (row := _find(taxids, taxid)) is None:
            merger = _find(self._mergers[:, 0], taxid)
            if merger is None or (row := _find(taxids, int(self._mergers[merger, 1]))) is None:
                return Names()
        lineage = [row]
        while parents[lineage[-1]] != lineage[-1] and len(lineage) < _DEEPEST:
            lineage.append(int(parents[lineage[-1]]))
        scientific = self._first_name([row], "scientific name")
        return Names(
            scientific or UNKNOWN,
            self._first_name([row], "genbank common name")
            or self._first_name([row], "common name")
            or scientific
            or UNKNOWN,
            self._first_name(lineage, "blast name") or UNKNOWN,
            self._first_name([one for one in lineage if is_kingdom[one]], "scientific name") or UNKNOWN,
        )

    def _first_name(self, rows: list[int], name_class: str) -> str | None:
        for row in rows:
            place = _find(self._names.keys, _key(int(self._tree.taxids[row]), name_class))
            if place is not None:
                return self._names.names.string(self._names.rows[place])
        return None

    @cached_property
    def _tree(self) -> _Tree:
        chunks = [
            np.array([(int(taxid), int(parent), bool(rank)) for taxid, parent, rank in rows], np.int64)
            for rows in self._rows("nodes.dmp", _NODE)
        ]
        nodes = self._sorted(chunks, "nodes.dmp")
        taxids, parents, is_kingdom = np.ascontiguousarray(nodes.T)
        rows = taxids.searchsorted(parents).clip(max=len(taxids) - 1)
        return _Tree(taxids, np.where(taxids[rows] == parents, rows, np.arange(len(rows))), is_kingdom != 0)

    @cached_property
    def _mergers(self) -> NDArray[np.int64]:
        """The merged taxids, as [mergers, 2]: the former taxid, ascending, and the present one."""
        chunks = [np.array(rows, np.int64) for rows in self._rows("merged.dmp", _MERGER)]
        return self._sorted(chunks, "merged.dmp") if chunks else np.empty((0, 2), np.int64)

    @cached_property
    def _names(self) -> _NameTable:
        keys, names = [], []
        for rows in self._rows("names.dmp", _NAME):
            keys.append(np.array([_key(int(taxid), name_class) for taxid, _, name_class in rows], np.int64))
            names.append(strings_of(name for _, name, _ in rows))
        if not keys:
            raise self._lacks("names.dmp")
        order = np.argsort(all_keys := np.concatenate(keys), kind="stable")
        return _NameTable(all_keys[order], order, joined(names))

    def _sorted(self, chunks: list[NDArray[np.int64]], member: str) -> NDArray[np.int64]:
        if not chunks:
            raise self._lacks(member)
        table = np.concatenate(chunks)
        return np.asfortranarray(table[np.argsort(table[:, 0], kind="stable")])

    def _lacks(self, member: str) -> InputError:
        return InputError(f"{self._path} has no usable {member}; give NCBI's taxdump.tar.gz or its unpacked folder")

    def _rows(self, member: str, pattern: re.Pattern[str]) -> Iterator[list[tuple[str, ...]]]:
        """Yield a member's lines that match, a chunk at a time; nothing if there is no such member."""
        import tarfile

        if os.path.isdir(self._path):
            if os.path.exists(path := os.path.join(self._path, member)):
                with decompressed(path, InputError, Progress()) as file:
                    yield from _matches(file, pattern)
            return
        with decompressed(self._path, InputError, Progress()) as file:
            try:
                archive = tarfile.open(fileobj=file, mode="r|", bufsize=_CHUNK)
                entry = next((one for one in archive if one.isfile() and os.path.basename(one.name) == member), None)
                if entry is not None and (packed := archive.extractfile(entry)) is not None:
                    yield from _matches(packed, pattern)
            except tarfile.TarError:
                message = f"cannot read the taxdump {self._path}: it is truncated or is no tar archive"
                raise InputError(f"{message}; download it again") from None
            while file.read(_CHUNK):  # the checksum is at the end
                pass


def _matches(file: IO[bytes], pattern: re.Pattern[str]) -> Iterator[list[tuple[str, ...]]]:
    while chunk := file.read(_CHUNK):
        if rows := pattern.findall((b"\n" + chunk + file.readline(_CHUNK)).decode(errors="replace")):
            yield rows


def _key(taxid: int, name_class: str) -> int:
    return taxid * len(_NAME_CLASSES) + _NAME_CLASSES.index(name_class)


def _find(ascending: NDArray[np.int64], value: int) -> int | None:
    place = int(ascending.searchsorted(value))
    return place if place < len(ascending) and ascending[place] == value else None
