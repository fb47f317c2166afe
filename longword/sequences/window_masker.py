"""Masks the repeats of a genome without a library of them, after WindowMasker.

Morgulis, Gertz, Schäffer and Agarwala (2006), Bioinformatics 22:134. One pass counts every unit, a word of fixed
length, on both strands. A second masks the windows whose units are, on average, among the most frequent.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.kernels.buffers import frozen
from longword.kernels.jit import inline, inner, kernel
from longword.kernels.simd.ops import count_ones, get, prefetch, put, trailing_zeros
from longword.sequences.bases import Bases, Runs

LONGEST_UNIT = 14  # its counts take 512 MiB
_BASES_PER_UNIT = 5  # the unit is the shortest that leaves fewer bases than this for each possible unit
_WINDOW_UNITS = 5
_PERCENTILES = (90.0, 99.0, 99.5, 99.8)  # of the counts of the units that occur, in the order of Thresholds
_MOST = np.iinfo(np.uint16).max
_STRETCH = 512  # units whose counts are fetched from memory together
_TALLIED = 1 << 20  # counts at a time


class Thresholds(NamedTuple):
    """WindowMasker's four cutoffs.

    A unit scores its count, but at most `high`, and half of `low` if the count is less than that.

    A window whose mean score reaches `trigger` is masked. So is all between two such windows, if it is covered by
    windows that reach `extend`.
    """

    low: int
    extend: int
    trigger: int
    high: int


class _Units(NamedTuple):
    """The count of every unit, and the units of the stretch in hand.

    counts [4 ** length]: under the lesser of a unit and its reverse complement
    latest [STRETCH]: twice the unit that ends at each position, plus 1 if it is on both strands there; or -1
    """

    length: int
    counts: NDArray[np.uint16]
    latest: NDArray[np.int32]


class WindowMasker:
    """A masker of one database's repeats, whose length is `bases`. Give every block to `count`, then each to `runs`.

    In a block, sequence i is `codes[starts[i] : starts[i + 1]]`.
    """

    def __init__(self, bases: int) -> None:
        length = next((n for n in range(1, LONGEST_UNIT) if bases < _BASES_PER_UNIT * 4**n), LONGEST_UNIT)
        self._units = _Units(length, np.zeros(4**length, np.uint16), np.empty(_STRETCH, np.int32))
        self._thresholds: Thresholds | None = None

    @property
    def unit_length(self) -> int:
        return self._units.length

    def count(self, codes: Bases, starts: NDArray[np.int64]) -> None:
        self._thresholds = None
        _count_units(frozen(codes), frozen(starts), self._units)

    @property
    def thresholds(self) -> Thresholds:
        if self._thresholds is None:
            counts, tally = self._units.counts, np.zeros(_MOST + 1, np.int64)
            for start in range(0, len(counts), _TALLIED):
                tally += np.bincount(counts[start : start + _TALLIED], minlength=len(tally))
            at_most = np.cumsum(tally[1:])
            ranks = np.searchsorted(100 * at_most, at_most[-1] * np.array(_PERCENTILES))
            self._thresholds = Thresholds(*(ranks + 1).tolist())
        return self._thresholds

    def runs(self, codes: Bases, starts: NDArray[np.int64]) -> Runs:
        """Find the masked runs of `codes`. No run spans two sequences."""
        runs = np.empty((len(codes) // (self.unit_length + _WINDOW_UNITS - 1) + 1, 2), np.int64)
        scores = np.empty(_WINDOW_UNITS, np.int64)
        count = _mask_windows(frozen(codes), frozen(starts), self._units, self.thresholds, scores, runs)
        return runs[:count].copy()


@inner
def _read_units(codes: Bases, origin: int, start: int, end: int, units: _Units) -> None:
    """Fill `units.latest` for positions `start` to `end` of the sequence that begins at `origin`."""
    top = 2 * (units.length - 1)
    forward = reverse = known = 0
    for position in range(max(origin, start - units.length), end):
        code = get(codes, position)
        base = trailing_zeros(code) & 3
        known = known + 1 if count_ones(code) == 1 else 0
        forward = (forward << 2 | base) & (4 << top) - 1
        reverse = reverse >> 2 | (3 - base) << top
        if position >= start:
            unit = min(forward, reverse)
            prefetch(units.counts, unit)
            put(units.latest, position - start, 2 * unit + (forward == reverse) if known >= units.length else -1)


@kernel
def _count_units(codes: Bases, starts: NDArray[np.int64], units: _Units) -> None:
    for number in range(len(starts) - 1):
        origin, end = get(starts, number), get(starts, number + 1)
        for start in range(origin, end, _STRETCH):
            size = min(_STRETCH, end - start)
            _read_units(codes, origin, start, start + size, units)
            for offset in range(size):
                entry = get(units.latest, offset)
                if entry >= 0:
                    put(units.counts, entry >> 1, min(get(units.counts, entry >> 1) + 1 + (entry & 1), _MOST))


@inline
def _score(count: int, thresholds: Thresholds) -> int:
    return min(count, thresholds.high) if count >= thresholds.low else (thresholds.low + 1) // 2


@kernel
def _mask_windows(
    codes: Bases,
    starts: NDArray[np.int64],
    units: _Units,
    thresholds: Thresholds,
    scores: NDArray[np.int64],
    runs: Runs,
) -> int:
    """Write the masked runs to `runs`, and return their number. `scores` is a ring of the latest units' scores."""
    count, window = 0, units.length + _WINDOW_UNITS - 1
    for number in range(len(starts) - 1):
        origin, end = get(starts, number), get(starts, number + 1)
        held = total = slot = 0
        reach = -1  # the end of the chain of touching windows that extends the last run
        for start in range(origin, end, _STRETCH):
            size = min(_STRETCH, end - start)
            _read_units(codes, origin, start, start + size, units)
            for offset in range(size):
                unit = get(units.latest, offset) >> 1
                if unit < 0:
                    held, total = 0, 0
                    continue
                score = _score(get(units.counts, unit), thresholds)
                total += score - (get(scores, slot) if held >= _WINDOW_UNITS else 0)
                put(scores, slot, score)
                held, slot = held + 1, slot + 1 if slot + 1 < _WINDOW_UNITS else 0
                if held < _WINDOW_UNITS:
                    continue
                first, stop = start + offset + 1 - window, start + offset + 1
                if total >= _WINDOW_UNITS * thresholds.trigger:
                    if first > reach:
                        put(runs, 2 * count, first)
                        count += 1
                    put(runs, 2 * count - 1, stop)
                    reach = stop
                elif total >= _WINDOW_UNITS * thresholds.extend and first <= reach:
                    reach = stop
    return count
