"""A `.lwdb` file with families keeps its letters in family blocks, and all else in blocks in the input's order."""

import bisect
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from longword.database.families import TIE, Bits, Families
from longword.database.lwdb import layout
from longword.database.lwdb.sections import Sections
from longword.database.lwdb.stored import StoredBlock
from longword.database.runs import spans, spans_by, starts_of
from longword.database.source import Numbers, as_array
from longword.kernels.buffers import frozen
from longword.sequences.packed import Packed
from longword.sequences.programs import PROTEIN

_PIECE = 1 << 24  # letters whose pages are given back together


class StoredFamilies(StoredBlock):
    """A family block. It has no titles, and the numbers that it is asked for are ranges of whole families."""

    def __init__(self, sections: Sections, summary: tuple[int, int, int], first: int, total: int) -> None:
        """Open the block that starts with protein `first` of the file's `total`, in the order of their families."""
        super().__init__(sections, PROTEIN, summary)
        self.first, self._total = first, total

    def spans(self, numbers: range, most: int) -> Iterator[range]:
        edges = np.append(self._families.representatives(), self.size)
        families = range(*edges.searchsorted([numbers.start, numbers.stop]).tolist())
        for span in spans_by(lambda family: self._starts.item(edges[family]), families, most):
            yield range(edges[span.start], edges[span.stop])

    def ordinal_shifts(self, numbers: Numbers) -> NDArray[np.int32]:
        return self._ordinal_shifts if len(numbers) == self.size else self._ordinal_shifts[as_array(numbers)]

    def families(self, numbers: Numbers) -> Families:
        assert isinstance(numbers, range)
        if len(numbers) == self.size:
            return self._families
        if not (families := self._families.among(numbers)).are_consistent(len(numbers)):
            raise self._sections.damaged("parents", "is inconsistent")
        return families

    def seeded(self, numbers: Numbers) -> Bits:
        return self._letter_bits("seeded", numbers, resident=False)

    def pieces(self, numbers: NDArray[np.int64], name: str) -> Iterator[tuple[range, Bits, NDArray[np.int64]]]:
        """Yield a few of the ascending `numbers` at a time: their range, the section `name`, and their starts in it."""
        values = self._letters if name == "letters" else self._whole_bits(name, resident=False)
        origins = self._starts[numbers]
        for span in spans(np.append(origins, origins[-1]), _PIECE):
            yield span, values, origins[span.start : span.stop]
            self._sections.release(name)

    def verify(self) -> None:
        self._sections.verify()
        everything = range(self.size)
        _ = self._starts, self._letters, self._ordinal_shifts, self._families, self.word_order()
        _ = self.low_complexity(everything), self.seeded(everything)

    @cached_property
    def _ordinal_shifts(self) -> NDArray[np.int32]:
        shifts = self._sections.checked("ordinal_shifts")
        if len(shifts) != self.size or not _are_within(shifts, range(-self.first, self._total - self.first)):
            raise self._sections.damaged("ordinal_shifts", "is inconsistent")
        return shifts

    @cached_property
    def _families(self) -> Families:
        parents, starts, ties = map(self._sections.checked, layout.FAMILY_TYPES)
        families = Families(parents, starts, np.frombuffer(ties.data, TIE, ties.nbytes // TIE.itemsize))
        if not families.are_consistent(self.size):
            raise self._sections.damaged("parents", "is inconsistent")
        return families


class ScatteredBlock(StoredBlock):
    """A block in the input's order, whose letters lie in the file's family blocks."""

    def __init__(self, sections: Sections, summary: tuple[int, int, int], first: int, homes: list[StoredFamilies]):
        super().__init__(sections, PROTEIN, summary)
        self._first, self._homes = first, homes
        self._read: set[StoredFamilies] = set()

    def letters(self, number: int, start: int, end: int) -> NDArray[np.uint8]:
        place = self._first + number + self._place_shifts.item(number)
        home = self._home(bisect.bisect_right(self._firsts, place) - 1)
        return home.letters(place - home.first, start, end)

    def proteins(self, numbers: Numbers) -> Packed:
        from longword.database.gather import gather_scattered_proteins

        return gather_scattered_proteins(self._pieces(numbers, "letters"), self.lengths(numbers))

    def low_complexity(self, numbers: Numbers) -> Bits:
        from longword.database.gather import gather_scattered_bits

        return gather_scattered_bits(self._pieces(numbers, "low_complexity"), self.lengths(numbers))

    def release(self) -> None:
        super().release()
        for home in list(self._read):
            home.release()

    def _verify_letters(self) -> None:
        for _ in self._by_home(range(self.size)):
            pass

    def _home(self, number: int) -> StoredFamilies:
        self._read.add(self._homes[number])
        return self._homes[number]

    def _pieces(self, numbers: Numbers, name: str) -> Iterator[tuple[NDArray[np.int64], Bits, NDArray[np.int64]]]:
        for home, indexes, places in self._by_home(numbers):
            for span, values, origins in home.pieces(places, name):
                yield indexes[span.start : span.stop], values, origins

    def _by_home(self, numbers: Numbers) -> Iterator[tuple[StoredFamilies, NDArray[np.int64], NDArray[np.int64]]]:
        """Yield each family block that has some of `numbers`, with their indexes there and its numbers for them."""
        numbers = as_array(numbers)
        places = self._first + numbers + self._place_shifts[numbers]
        order = np.argsort(places)
        bounds = starts_of(np.bincount(np.searchsorted(self._firsts, places, "right") - 1))
        for number in np.flatnonzero(np.diff(bounds)).tolist():
            home, indexes = self._home(number), order[bounds[number] : bounds[number + 1]]
            if not np.array_equal(home.lengths(own := places[indexes] - home.first), self.lengths(numbers[indexes])):
                raise self._sections.damaged("place_shifts", "is inconsistent")
            yield home, indexes, frozen(own)

    @cached_property
    def _firsts(self) -> list[int]:
        return [home.first for home in self._homes]

    @cached_property
    def _place_shifts(self) -> NDArray[np.int32]:
        shifts, homes = self._sections.checked("place_shifts"), self._homes
        first, end = (homes[0].first, homes[-1].first + homes[-1].size) if homes else (0, 0)
        if len(shifts) != self.size or not _are_within(shifts, range(first - self._first, end - self._first)):
            raise self._sections.damaged("place_shifts", "is inconsistent")
        return shifts


def _are_within(shifts: NDArray[np.int32], allowed: range) -> bool:
    """Tell whether each index, once shifted, is one of `allowed`."""
    moved = np.arange(len(shifts), dtype=np.int32)
    moved += shifts
    return int(moved.min()) in allowed and int(moved.max()) in allowed
