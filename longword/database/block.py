"""One self-contained block of a database. Each section is checked when it is first used."""

import contextlib
import mmap
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.database import layout
from longword.database.two_bit import TwoBit, is_consistent, unpack_bases
from longword.database.word_order import WordOrder
from longword.errors import DatabaseError
from longword.sequences.alphabet import PADDING
from longword.sequences.bases import DNA, Bases
from longword.sequences.packed import Packed


class Storage(NamedTuple):
    """The bytes of a whole database, the mapping behind them if there is one, and a name for messages."""

    data: NDArray[np.uint8]
    mapping: mmap.mmap | None
    name: str


class Strings(NamedTuple):
    """String i is the UTF-8 bytes `text[starts[i] : starts[i + 1]]`."""

    text: NDArray[np.uint8]
    starts: NDArray[np.int64]

    def string(self, number: int) -> str:
        return self.text[self.starts[number] : self.starts[number + 1]].tobytes().decode(errors="replace")


class Block:
    """Sequences `first` to `first + size - 1`. Every array is C-contiguous, aligned and read-only.

    Proteins have `sequences`, `low_complexity` and perhaps `word_order`; DNA has `bases` and `base_starts`.
    """

    def __init__(
        self, storage: Storage, molecule: str, first: int, summary: tuple[int, int, int], sections: NDArray[np.void]
    ) -> None:
        self.molecule, self.first = molecule, first
        self.size, self.residues, self.longest = summary
        self._storage, self._table = storage, sections
        self._verified: set[bytes] = set()

    @cached_property
    def sequences(self) -> Packed:
        packed = Packed(self._checked("letters"), self._checked("starts"))
        starts = packed.starts
        if not (self._fits_summary(packed.lengths) and starts[0] == PADDING == len(packed.letters) - starts[-1]):
            raise self._damaged("starts", "is inconsistent")
        return packed

    def bases(self) -> tuple[Bases, NDArray[np.int64]]:
        """The whole block, unpacked anew, as `codes` and `starts`: sequence i is `codes[starts[i] : starts[i + 1]]`."""
        return unpack_bases(self._two_bit, 0, self.residues), self.base_starts

    def bases_of(self, number: int, start: int = 0, end: int | None = None) -> Bases:
        """Unpack only the slice `start:end` of one sequence."""
        origin, limit = self.base_starts[number : number + 2].tolist()
        span = range(origin, limit)[start:end]
        return unpack_bases(self._two_bit, span.start, span.start + len(span))

    @cached_property
    def base_starts(self) -> NDArray[np.int64]:
        starts = self._checked("base_starts")
        if not (self._fits_summary(np.diff(starts)) and starts[0] == 0):
            raise self._damaged("base_starts", "is inconsistent")
        return starts

    @cached_property
    def _two_bit(self) -> TwoBit:
        packed = TwoBit(*map(self._checked, layout.TWO_BIT_TYPES))
        if not is_consistent(packed, self.residues):
            raise self._damaged("bases", "is inconsistent")
        return packed

    def _fits_summary(self, lengths: NDArray[np.int64]) -> bool:
        return bool(
            len(lengths) == self.size > 0
            and lengths.min() >= 0
            and lengths.max() == self.longest
            and lengths.sum() == self.residues
        )

    @cached_property
    def low_complexity(self) -> NDArray[np.uint8]:
        bits = self._checked("low_complexity")
        if len(bits) < (len(self._unchecked("letters")) + 7) // 8 + 8:
            raise self._damaged("low_complexity", "is too short")
        return bits

    @cached_property
    def ids(self) -> Strings:
        return self._strings("ids", "id_starts")

    @cached_property
    def titles(self) -> Strings:
        return self._strings("titles", "title_starts")

    @cached_property
    def word_order(self) -> WordOrder | None:
        """Its values are unchecked until `verify_word_order`, so whoever reads them must clamp them."""
        if layout.WORD_STARTS not in self._sections:
            return None
        order = WordOrder(self._unchecked(layout.WORD_STARTS), self._unchecked(layout.WORD_POSITIONS))
        if len(order.word_starts) != layout.WORDS + 1:
            raise self._damaged(layout.WORD_STARTS, "has the wrong length")
        return order

    def verify_word_order(self) -> None:
        if self.word_order is not None:
            self._checked(layout.WORD_STARTS)
            self._checked(layout.WORD_POSITIONS)

    def verify(self) -> None:
        """Check every section, known or not."""
        for section in self._table:
            self._verify(section)
        if self.molecule == DNA:
            _ = self.base_starts, self._two_bit, self.ids, self.titles
        else:
            _ = self.sequences, self.low_complexity, self.ids, self.titles, self.word_order

    def release(self) -> None:
        """Give the block's pages back. Its arrays stay valid: the pages return when they are read."""
        mapping = self._storage.mapping
        if mapping is None or not len(self._table) or not hasattr(mmap, "MADV_DONTNEED"):
            return
        start = int(self._table["offset"].min()) // mmap.PAGESIZE * mmap.PAGESIZE
        end = int((self._table["offset"] + self._table["length"]).max())
        with contextlib.suppress(OSError):  # locked pages refuse, which costs only memory
            mapping.madvise(mmap.MADV_DONTNEED, start, end - start)

    @cached_property
    def _sections(self) -> dict[str, np.void]:
        return {section["name"].decode(errors="replace"): section for section in self._table}

    def _bytes(self, section: np.void) -> NDArray[np.uint8]:
        return self._storage.data[section["offset"] : section["offset"] + section["length"]]

    def _verify(self, section: np.void) -> None:
        if section["name"] not in self._verified:
            if layout.checksum(self._bytes(section).data) != int(section["checksum"]):
                raise self._damaged(section["name"].decode(errors="replace"), "fails its checksum")
            self._verified.add(section["name"])

    def _unchecked(self, name: str) -> NDArray[Any]:
        if name not in self._sections:
            raise self._damaged(name, "is missing")
        section, dtype = self._sections[name], np.dtype(layout.TYPES[name])
        if section["type"] != layout.TYPES[name].encode() or section["length"] % dtype.itemsize:
            raise self._damaged(name, "has the wrong type")
        return self._bytes(section).view(dtype)

    def _checked(self, name: str) -> NDArray[Any]:
        values = self._unchecked(name)
        self._verify(self._sections[name])
        return values

    def _strings(self, text_name: str, starts_name: str) -> Strings:
        text, starts = self._checked(text_name), self._checked(starts_name)
        if (
            len(starts) != self.size + 1
            or starts[0] != 0
            or starts[-1] != len(text)
            or (starts[1:] < starts[:-1]).any()
        ):
            raise self._damaged(starts_name, "is inconsistent")
        return Strings(text, starts)

    def _damaged(self, section: str, fault: str) -> DatabaseError:
        return layout.damaged(self._storage.name, f"section {section!r} of the block at sequence {self.first} {fault}")
