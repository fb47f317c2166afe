"""Symmetric DUST, which finds stretches of low complexity in DNA.

Morgulis, Gertz, Schäffer and Agarwala (2006), J Comput Biol 13:1028. An interval of n triplets scores its pairs of
equal triplets over n - 1. It is perfect if it fits the window, scores more than a tenth of the level, and no part of it
scores more. The mask is the union of the perfect intervals.

The paper keeps a list of perfect intervals, which is slow where they are many. Here, an interval's pairs and its best
part follow from those of the intervals one triplet shorter, for 64 neighbouring ends at once.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.kernels.buffers import aligned, frozen
from longword.kernels.jit import inline, inner, kernel
from longword.kernels.simd.ops import (
    add_saturating,
    bits,
    convert,
    get,
    lane_numbers,
    load,
    load_first,
    maximum,
    put,
    select,
    shift_in,
    splat,
    store,
    trailing_zeros,
)
from longword.sequences.bases import ANY_BASE, Bases, Runs


class DustParameters(NamedTuple):
    """The three numbers of -dust. Masks that are fewer than `linker` bases apart are joined."""

    level: int = 20
    window: int = 64
    linker: int = 1


# The values that BLAST+ allows.
DUST_RANGES = {"level": range(2, 65), "window": range(8, 65), "linker": range(1, 33)}

_LANES = 64  # a block of triplets; no window is wider
_TRIPLETS = 64
_SLACK = 2e-6  # lets equal scores tie: more than rounding, and less than the 8e-6 by which unequal ones differ


class _Tables(NamedTuple):
    """DUST's constants and working memory. Row n of a table is for intervals of n triplets.

    least_score: above the level, and below any score that exceeds it
    weights [window - 1, 2]: 1 / (n - 1), and the same raised by SLACK
    allowances [window - 1]: how many more pairs than in the row before are within the level
    triplets [2, LANES]: of this block and the next
    repeats [window - 1, 2, LANES]: of an interval's first triplet, by its start in the block before or in this one
    best [window - 1, LANES]: the highest score of any part of an interval, by its end
    longest [LANES]: the triplets of the longest perfect interval at each end, or 0
    """

    least_score: np.float32
    weights: NDArray[np.float32]
    allowances: NDArray[np.int8]
    triplets: NDArray[np.int8]
    repeats: NDArray[np.int8]
    best: NDArray[np.float32]
    longest: NDArray[np.float32]


def dust_runs(codes: Bases, starts: NDArray[np.int64], parameters: DustParameters) -> Runs:
    """Find the masked runs of `codes`, where sequence i is `codes[starts[i] : starts[i + 1]]`. No run spans two."""
    if any(getattr(parameters, name) not in allowed for name, allowed in DUST_RANGES.items()):
        raise ValueError(f"{parameters} is out of range")
    rows = parameters.window - 1
    tables = _Tables(
        np.float32(parameters.level / 10 + 0.001),
        np.outer(1 / (np.arange(rows) - 1).clip(1), [1, 1 + _SLACK]).astype(np.float32),
        np.diff(parameters.level * np.arange(-2, rows - 1) // 10).astype(np.int8),
        aligned(2 * _LANES, np.int8),
        aligned(2 * rows * _LANES, np.int8),
        aligned(rows * _LANES, np.float32),
        aligned(_LANES, np.float32),
    )
    # A perfect interval has 4 bases or more, so this is room enough; untouched pages cost nothing.
    runs = np.empty((len(codes) // 4 + 2 * len(starts), 2), np.int64)
    count = _mask_sequences(frozen(codes), frozen(starts), parameters, tables, runs)
    return runs[:count].copy()


@kernel
def _mask_sequences(
    codes: Bases, starts: NDArray[np.int64], parameters: DustParameters, tables: _Tables, runs: Runs
) -> int:
    count, widest_gap = 0, parameters.linker - 1
    for number in range(len(starts) - 1):
        start, end = get(starts, number), get(starts, number + 1)
        first_run, position = count, start
        while position < end:
            gap_start, gap_end = _next_gap(codes, position, start, end, parameters.window)
            count = _mask_stretch(codes, position, gap_start, tables, widest_gap, runs, first_run, count)
            if gap_start < gap_end:
                count = _add_run(runs, first_run, count, gap_start, gap_end, widest_gap)
            position = gap_end
    return count


@inline
def _add_run(runs: Runs, first: int, count: int, start: int, end: int, widest_gap: int) -> int:
    """Add a run to `runs[first:count]`, joining the runs that it comes near, and return the new count."""
    while count > first and start - get(runs, 2 * count - 1) <= widest_gap:
        count -= 1
        start, end = min(start, get(runs, 2 * count)), max(end, get(runs, 2 * count + 1))
    put(runs, 2 * count, start)
    put(runs, 2 * count + 1, end)
    return count + 1


@inner
def _next_gap(codes: Bases, position: int, start: int, end: int, window: int) -> tuple[int, int]:
    """Find the next run of N that dustmasker masks whole: longer than the window, or at an end of the sequence."""
    while position < end:
        unknown = bits(load_first(codes, position, min(end - position, _LANES), _LANES) == ANY_BASE)
        position += trailing_zeros(unknown)
        if unknown:
            first = position
            while position < end and get(codes, position) == ANY_BASE:
                position += 1
            if position - first > window or first == start or position == end:
                return first, position
    return end, end


@inner
def _mask_stretch(
    codes: Bases, start: int, end: int, tables: _Tables, widest_gap: int, runs: Runs, first_run: int, count: int
) -> int:
    """Add a stretch's perfect intervals to `runs[first_run:count]`, and return the new count."""
    rows = min(len(tables.allowances), end - start - 1)
    if rows <= 2:
        return count
    _read_triplets(codes, start, end, tables.triplets)
    follows_scored = False
    for block in range(start, end - 2, _LANES):
        _read_triplets(codes, block + _LANES, end, tables.triplets)
        _count_repeats(tables, rows, block == start)
        promising = _exceeds_level(tables, rows)  # most blocks stop here
        ends = _find_perfect(tables, rows, follows_scored) if promising else 0
        follows_scored = promising
        while ends:
            lane = trailing_zeros(ends)
            ends &= ends - 1
            stop = block + lane + 3
            count = _add_run(runs, first_run, count, stop - 2 - int(get(tables.longest, lane)), stop, widest_gap)
    return count


@inline
def _two_bits(letters: Any) -> Any:
    """Map A, C, G and T to 0 to 3. As in BLAST+, ambiguity codes count as A."""
    values = select(letters == 2, splat(1, letters), splat(0, letters))
    return select(letters == 4, splat(2, letters), select(letters == 8, splat(3, letters), values))


@inline
def _read_triplets(codes: Bases, block: int, end: int, triplets: NDArray[np.int8]) -> None:
    """Move `triplets` on to those from `block`. A triplet with an N, or past the end, equals none in its window."""
    count, block = max(min(end - 2 - block, _LANES), 0), min(block, end - 3)
    first = load_first(codes, block, count, _LANES)
    second = load_first(codes, block + 1, count, _LANES)
    third = load_first(codes, block + 2, count, _LANES)
    lanes = lane_numbers(first)
    unknown = (maximum(first, maximum(second, third)) == ANY_BASE) | (lanes >= count)
    values = _two_bits(first) * 16 + _two_bits(second) * 4 + _two_bits(third)
    store(triplets, 0, load(triplets, _LANES, _LANES))
    store(triplets, _LANES, select(unknown, lanes + _TRIPLETS, values))


@inline
def _count_repeats(tables: _Tables, rows: int, starts_sequence: bool) -> None:
    """Count how often each interval's first triplet recurs in it, moving `repeats` on by a block."""
    first = load(tables.triplets, 0, _LANES)
    repeats = zero = splat(0, first)
    for size in range(2, rows):
        repeats = select(load(tables.triplets, size - 1, _LANES) == first, repeats + 1, repeats)
        row = 2 * size * _LANES
        store(tables.repeats, row, zero if starts_sequence else load(tables.repeats, row + _LANES, _LANES))
        store(tables.repeats, row + _LANES, repeats)


@inline
def _new_pairs(tables: _Tables, size: int) -> Any:
    """Load the pairs that the intervals which end in this block gain as they grow leftwards to `size` triplets."""
    return load(tables.repeats, (2 * size + 1) * _LANES + 1 - size, _LANES)


@inline
def _exceeds_level(tables: _Tables, rows: int) -> bool:
    """Tell whether an interval that ends in this block may exceed the level. Saturation can only let more pass."""
    excess = highest = splat(np.int8(0), _LANES)
    for size in range(2, rows):
        excess = add_saturating(excess, _new_pairs(tables, size) - get(tables.allowances, size))
        highest = maximum(highest, excess)
    return bits(highest > 0) != 0


@inner
def _find_perfect(tables: _Tables, rows: int, follows_scored: bool) -> int:
    """Move `best` on by a block, fill `longest`, and return a bit for each end of a perfect interval."""
    floor = splat(tables.least_score, _LANES)
    best = before = floor
    pairs = longest = splat(0, floor)
    for size in range(2, rows):
        pairs += convert(_new_pairs(tables, size), np.float32)
        best = _higher(best, shift_in(before, best, 1))
        longest = select(pairs * get(tables.weights, 2 * size + 1) >= best, splat(size, floor), longest)
        best = _higher(best, pairs * get(tables.weights, 2 * size))
        before = load(tables.best, size * _LANES, _LANES) if follows_scored else floor
        store(tables.best, size * _LANES, best)
    store(tables.longest, 0, longest)
    return bits(longest > 0)


@inline
def _higher(left: Any, right: Any) -> Any:
    """Take the higher of each lane. `maximum` would spend two more instructions on NaN."""
    return select(left > right, left, right)
