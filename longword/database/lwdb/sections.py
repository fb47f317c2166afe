"""The arrays of one block of a `.lwdb` file. Each is checked when it is first used."""

from typing import Any

import numpy as np
import xxhash
from numpy.typing import NDArray

from longword.database.lwdb import layout
from longword.database.source import Storage
from longword.database.strings import Strings
from longword.errors import DatabaseError
from longword.sequences.alphabet import SENTINEL

_PIECE = 1 << 23  # bytes whose pages are given back together
_STEP = 1 << 18  # bytes that stay in the cache from one check to the next


class Sections:
    def __init__(self, storage: Storage, table: NDArray[np.void], first: int) -> None:
        self._storage, self._table, self._first = storage, table, first
        self._rows = {name.decode(errors="replace"): row for row, name in enumerate(table["name"].tolist())}
        self._verified: set[int] = set()

    def __contains__(self, name: str) -> bool:
        return name in self._rows

    def unchecked(self, name: str) -> NDArray[Any]:
        if name not in self:
            raise self.damaged(name, "is missing")
        section, dtype = self._table[self._rows[name]], np.dtype(layout.type_of(name))
        if section["type"] != layout.type_of(name).encode() or section["length"] % dtype.itemsize:
            raise self.damaged(name, "has the wrong type")
        return self._storage.data[section["offset"] : section["offset"] + section["length"]].view(dtype)

    def with_margins(self, name: str, margin: int) -> NDArray[np.uint8] | None:
        """Read a section's bytes unchecked, with so many of the file's on each side, or return None if it has fewer."""
        size, offset = self.unchecked(name).nbytes, int(self._table[self._rows[name]]["offset"])
        is_inside = margin <= offset <= len(self._storage.data) - size - margin
        return self._storage.data[offset - margin : offset + size + margin] if is_inside else None

    def checked(self, name: str, *, resident: bool = False) -> NDArray[Any]:
        """Read a section, verifying its checksum once. Unless `resident`, that leaves none of its pages in memory."""
        values = self.unchecked(name)
        self._verify(self._rows[name], resident)
        return values

    def strings(self, text_name: str, starts_name: str, count: int) -> Strings:
        text, starts = self.checked(text_name), self.checked(starts_name)
        if len(starts) != count + 1 or starts[0] != 0 or starts[-1] != len(text) or (starts[1:] < starts[:-1]).any():
            raise self.damaged(starts_name, "is inconsistent")
        return Strings(text, starts)

    def names(self) -> list[str]:
        return list(self._rows)

    def verify(self) -> None:
        """Check every section, known or not."""
        for row in range(len(self._table)):
            self._verify(row, resident=False)

    def release(self, name: str | None = None) -> None:
        """Give back the pages of one section, or of all."""
        table = self._table if name is None else self._table[[self._rows[name]]]
        if len(table):
            self._storage.release(int(table["offset"].min()), int((table["offset"] + table["length"]).max()))

    def prefer_huge_pages(self, name: str) -> None:
        """Prepare a section that a search will read all over."""
        if name in self and (section := self._table[self._rows[name]])["length"] > _PIECE:
            self._storage.prefer_huge_pages(int(section["offset"]), int(section["offset"] + section["length"]))

    def damaged(self, section: str, fault: str) -> DatabaseError:
        return layout.damaged(self._storage.name, f"section {section!r} of the block at sequence {self._first} {fault}")

    def _verify(self, row: int, resident: bool) -> None:
        if row in self._verified:
            return
        name, _, _, offset, length, checksum = self._table[row].tolist()
        name = name.decode(errors="replace")
        digest, highest, holds_letters = xxhash.xxh3_64(), 0, name in layout.LETTER_SECTIONS
        for start in range(offset, offset + length, _PIECE):
            end = min(start + _PIECE, offset + length)
            for step in range(start, end, _STEP):
                values = self._storage.data[step : min(step + _STEP, end)]
                digest.update(values.data)
                if holds_letters:  # kernels index score matrices by letter, unchecked
                    highest = max(highest, int(values.max()))
            if not resident and length > _PIECE:
                self._storage.release(start, end)
        if digest.intdigest() != checksum:
            raise self.damaged(name, "fails its checksum")
        if highest > SENTINEL:
            raise self.damaged(name, "holds a code that is not a letter's")
        self._verified.add(row)
