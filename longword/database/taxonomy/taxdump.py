"""NCBI's taxdump: `nodes.dmp`, `names.dmp` and perhaps `merged.dmp`, in a folder or a tar archive."""

import os
import re
from collections.abc import Iterator
from functools import cached_property
from typing import IO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.database.strings import Strings, joined, strings_of
from longword.database.taxon_ranks import RANKS
from longword.database.taxon_tree import SCIENTIFIC, Nodes, TaxonTree, nodes_of, place_of
from longword.errors import InputError
from longword.sequences.compression import decompressed
from longword.sequences.sources import Progress

_CHUNK = 1 << 22
_NODE = re.compile(r"\n([0-9]{1,10})\t\|\t([0-9]{1,10})\t\|\t([^\t\n]*)")
_MERGER = re.compile(r"\n([0-9]{1,10})\t\|\t([0-9]{1,10})\t")
_NAME_CLASSES = (SCIENTIFIC, "genbank common name", "common name", "blast name")
_NAME = re.compile(rf"\n([0-9]{{1,10}})\t\|\t([^\t\n]*)\t\|\t[^\t\n]*\t\|\t({'|'.join(_NAME_CLASSES)})\t")


class _NameTable(NamedTuple):
    keys: NDArray[np.int64]  # ascending, each from a taxid and a class of name
    rows: NDArray[np.int64]
    names: Strings


class Taxdump(TaxonTree):
    def __init__(self, path: str, member: str | None = None) -> None:
        """Open a folder or an archive or, if `path` is one `member` of a taxdump under any name, only that."""
        if not os.path.exists(path):
            wanted = member or "taxdump.tar.gz or the folder it was unpacked in"
            raise InputError(f"there is no taxdump {path}; give NCBI's {wanted}")
        self._path, self._member = path, member

    def files(self) -> list[str]:
        return [self._path, *(os.path.join(self._path, f"{name}.dmp") for name in ("nodes", "names", "merged"))]

    def name_at(self, row: int, name_class: str = SCIENTIFIC) -> str | None:
        place = place_of(self._names.keys, _key(int(self.nodes.taxids[row]), name_class))
        return None if place is None else self._names.names.string(self._names.rows[place])

    def scientific_names(self) -> Iterator[tuple[int, str]]:
        """Yield each taxid that has one with its scientific name, ascending."""
        keys, rows, names = self._names
        firsts = np.flatnonzero((keys % len(_NAME_CLASSES) == 0) & (np.diff(keys, prepend=-1) > 0))
        return zip((keys[firsts] // len(_NAME_CLASSES)).tolist(), map(names.string, rows[firsts]), strict=True)

    def _read_nodes(self) -> Nodes:
        codes = {rank: code for code, rank in enumerate(RANKS)}
        chunks = [
            np.array([(int(taxid), int(parent), codes.get(rank, 0)) for taxid, parent, rank in rows], np.int64)
            for rows in self._rows("nodes.dmp", _NODE)
        ]
        return nodes_of(*self._sorted(chunks, "nodes.dmp").T)

    @cached_property
    def _mergers(self) -> NDArray[np.int64]:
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
        wanted = self._member or "taxdump.tar.gz or its unpacked folder"
        return InputError(f"{self._path} has no usable {member}; give NCBI's {wanted}")

    def _rows(self, member: str, pattern: re.Pattern[str]) -> Iterator[list[tuple[str, ...]]]:
        """Yield a member's lines that match, a chunk at a time; nothing if there is no such member."""
        import tarfile

        if self._member or os.path.isdir(self._path):
            if os.path.exists(path := self._path if self._member == member else os.path.join(self._path, member)):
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
