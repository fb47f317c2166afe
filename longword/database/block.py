"""The sequences that a search works on at one time."""

import threading
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from longword.database.deflines import Defline
from longword.database.families import Bits, Families
from longword.database.runs import Runs, as_runs, starts_of
from longword.database.source import Extent, IdKind, Numbers, Source, extent_of, first_ids, take
from longword.database.strings import Strings
from longword.database.two_bit import TwoBit, unpack_bases, with_margins
from longword.database.word_order import WordOrder
from longword.kernels.buffers import frozen
from longword.sequences.bases import Bases
from longword.sequences.packed import Packed

Value = TypeVar("Value")
LazyBits = tuple[NDArray[np.uint8], Callable[[NDArray[np.int64]], None]]
DeflineTest = Callable[[Defline], bool]


def both(one: DeflineTest | None, other: DeflineTest | None) -> DeflineTest | None:
    """Combine two tests of deflines into one that needs both to pass; None passes everything."""
    if one is None or other is None:
        return one or other
    return lambda defline: one(defline) and other(defline)


class Part(NamedTuple):
    """The sequences of a source that make a block. `extent` may be None only if `numbers` is a range."""

    source: Source
    numbers: Numbers
    shown: DeflineTest | None = None
    extent: Extent | None = None


class Block:
    """Sequences `first` to `first + size - 1` of a database, which are `numbers` of `source`.

    A family block counts in the order of the families, and only its `ordinals` lead to titles.
    Proteins have `sequences`, `low_complexity` and perhaps `word_order` and `families`; DNA has `two_bit`,
    `base_starts` and perhaps `frames` and `word_order`. Each is made on first use and kept until `release`. Every array
    is C-contiguous, aligned and read-only. Of a sequence's several deflines, those that fail `shown` are left out.
    """

    def __init__(self, part: Part, first: int, offers_word_order: bool) -> None:
        source, numbers, shown, extent = self.part = part
        self.source, self.numbers, self.first = source, numbers, first
        self.shown = shown if source.may_merge else None
        self.molecule, self.size = source.molecule, len(numbers)
        self._is_whole = self.size == source.size
        self._extent = Extent(source.residues, source.longest) if self._is_whole else extent
        self._offers_word_order = offers_word_order and self._is_whole
        self._made: dict[str, Any] = {}
        self._lock = threading.RLock()

    @cached_property
    def rough_residues(self) -> int:
        """An estimate of `residues` for planning, which spares reading every sequence's length."""
        if self._is_whole or self.part.extent or not isinstance(self.numbers, range):
            return self.residues
        return self.source.rough_residues(self.numbers)

    @property
    def residues(self) -> int:
        return (self._extent or extent_of(self._read_lengths())).residues

    @property
    def longest(self) -> int:
        return (self._extent or extent_of(self._read_lengths())).longest

    @property
    def lengths(self) -> NDArray[np.int64]:
        return self._kept("lengths", lambda: frozen(self._read_lengths()))

    @property
    def sequences(self) -> Packed:
        return self._kept("sequences", lambda: self.source.proteins(self.numbers))

    @property
    def low_complexity(self) -> NDArray[np.uint8]:
        bits, cover = self.lazy_low_complexity()
        cover(np.arange(self.size))
        return bits

    def lazy_low_complexity(self) -> LazyBits:
        """Return `low_complexity` with the function that fills it in for some sequences, unless it is stored."""
        return self._kept("low_complexity", self._low_complexity)

    @property
    def word_pattern(self) -> str | None:
        """The spaced pattern of the words in `word_order`."""
        return self.source.word_pattern() if self._offers_word_order else None

    @property
    def word_order(self) -> WordOrder | None:
        """The stored word order. Its values are unchecked until `verify_word_order`, so a reader must clamp them."""
        return self.source.word_order() if self._offers_word_order else None

    @property
    def frames(self) -> Packed | None:
        """The stored six frames of DNA, whose positions `word_order` sorts."""
        return self._kept("frames", self.source.frames) if self._offers_word_order else None

    @property
    def families(self) -> Families | None:
        return self._kept("families", lambda: self.source.families(self.numbers))

    @property
    def seeded(self) -> Bits:
        """The positions that need seeds, if hits are carried through the `families`."""
        return self._kept("seeded", lambda: self.source.seeded(self.numbers))

    def ordinals(self) -> NDArray[np.int64]:
        """List each sequence's number in the database."""
        ordinals = np.arange(self.first, self.first + self.size)
        if (shifts := self.source.ordinal_shifts(self.numbers)) is not None:
            ordinals += shifts
        return ordinals

    def verify_word_order(self, *, resident: bool = True) -> None:
        if self._offers_word_order:
            self.source.verify_word_order(resident)

    def release_word_order(self) -> None:
        if self._offers_word_order:
            self.source.release_word_order()

    @property
    def two_bit(self) -> TwoBit:
        return self._kept("two_bit", lambda: self.source.two_bit(self.numbers))

    def padded_bases(self, margin: int) -> TwoBit:
        """Return `two_bit` with `margin` arbitrary bytes around its bits, which are unchecked until `verify_bases`."""
        if self._is_whole and (mapped := self.source.mapped_bases(margin)):
            return mapped
        padded = with_margins(self.two_bit, margin)
        self.release()
        return padded

    def verify_bases(self) -> None:
        self.source.verify_bases()

    @property
    def base_starts(self) -> NDArray[np.int64]:
        return self._kept("base_starts", lambda: frozen(starts_of(self._read_lengths())))

    def bases(self) -> tuple[Bases, NDArray[np.int64]]:
        """Unpack the whole block anew, as `codes` and `starts`: sequence i is `codes[starts[i] : starts[i + 1]]`."""
        starts = self.base_starts
        return unpack_bases(self.two_bit, 0, int(starts[-1])), starts

    def bases_of(self, number: int, start: int = 0, end: int | None = None) -> NDArray[np.uint8]:
        """Read letters `start:end` of one sequence, of either molecule."""
        number = int(self.numbers[number])
        span = range(self.source.length(number))[start:end]
        return self.source.letters(number, span.start, span.start + len(span))

    def mask(self, name: str) -> Runs:
        """Read the runs of one of the database's `masks`, in the positions of `sequences.letters` or `two_bit`.

        No run crosses from a sequence to the next.
        """
        if name not in self.source.masks:
            return as_runs(np.empty(0, np.int32), np.empty(0, np.int32))
        return self._kept(f"mask {name}", lambda: self.source.mask(name, self.numbers))

    def deflines(self, number: int) -> tuple[Defline, ...]:
        deflines = self.source.deflines(int(self.numbers[number]))
        return deflines if self.shown is None or len(deflines) == 1 else tuple(filter(self.shown, deflines)) or deflines

    def title_of(self, number: int) -> str:
        return self.source.title(int(self.numbers[number])) if self.shown is None else self.deflines(number)[0].title

    def ids(self, numbers: NDArray[np.int64], kind: IdKind) -> Strings:
        if self.shown is None:
            return self.source.ids(self.in_source(numbers), kind)
        return first_ids(self.deflines, numbers, kind)

    def in_source(self, numbers: NDArray[np.int64]) -> NDArray[np.int64]:
        return take(self.numbers, numbers)

    def release(self) -> None:
        """Give the block's memory back. Arrays that are still held stay valid."""
        with self._lock:
            self._made.clear()
        self.source.release()

    def _kept(self, name: str, make: Callable[[], Value]) -> Value:
        with self._lock:
            if name not in self._made:
                self._made[name] = make()
            return self._made[name]

    def _read_lengths(self) -> NDArray[np.int64]:
        lengths = self.source.lengths(self.numbers)
        self._extent = self._extent or extent_of(lengths)
        return lengths

    def _low_complexity(self) -> LazyBits:
        if (stored := self.source.low_complexity(self.numbers)) is not None:
            return stored, lambda _: None
        from longword.sequences.seg import SUBJECT_SEG, LazyMask  # late: it imports numba

        mask = LazyMask(self.sequences, SUBJECT_SEG)
        return frozen(mask.bits), mask.cover
