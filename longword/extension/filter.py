"""The first look at a seed: does the best ungapped segment in a window around it reach a cutoff?

The longer side of a block of seeds goes into the lanes, and its windows are transposed once. Each window of the
other side then meets all lanes with one shuffle, one saturating add and one maximum a column.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.buffers import aligned, frozen
from longword.extension.keys import KeyLayout
from longword.jit import inline, kernel
from longword.seeding.seeds import SeedBlocks
from longword.sequences.alphabet import CODES, PADDING, SENTINEL, Letters
from longword.simd.ops import (
    add_saturating,
    bits,
    count_ones,
    get,
    lanes_of,
    load,
    load_first,
    maximum,
    minimum,
    prefetch,
    put,
    splat,
    store,
    trailing_zeros,
)
from longword.simd.shuffles import gather_columns, lookup
from longword.simd.target import WIDTH

_HALF_WIDTH = max(WIDTH // 2, 16)
_ZERO = -128  # stands for a score of zero, so that saturation is the floor of a local alignment
_RECORDS = 1 << 15
_PREFETCH_AHEAD = 48  # subject windows


class WindowFilter(NamedTuple):
    scores: NDArray[np.int8]  # [2 * CODES * CODES]: rows by query letter, then rows by subject letter
    lead: int  # columns before the seed's first letter
    columns: int  # a multiple of 16
    cutoff: int


def window_filter(scores: NDArray[np.int8], word_size: int, columns: int, cutoff: int) -> WindowFilter:
    both = aligned(2 * CODES * CODES, np.int8)
    both[:] = np.concatenate([scores.ravel(), scores.T.ravel()])
    return WindowFilter(both, (columns - word_size) // 2, columns, cutoff)


class _Side(NamedTuple):
    letters: Letters
    positions: NDArray[np.uint32]


class _Buffers(NamedTuple):
    lane_positions: NDArray[np.uint32]  # [WIDTH]
    columns: Letters  # [columns * WIDTH]
    records: NDArray[np.int64]  # [n, 3]: lanes that pass; index of lane 0 * 2 + subjects in lanes; the other position


class SeedFilter:
    """One thread's filter over a batch of queries and a block of subjects."""

    def __init__(self, window: WindowFilter, queries: Letters, subjects: Letters, layout: KeyLayout) -> None:
        self._window, self._queries, self._subjects, self._layout = window, queries, subjects, layout
        records = np.empty((_RECORDS + len(queries), 3), np.int64)
        self._buffers = _Buffers(aligned(WIDTH, np.uint32), aligned(window.columns * WIDTH, np.uint8), records)

    def survivors(self, seeds: SeedBlocks, wanted: range) -> Iterator[NDArray[np.int64]]:
        """The keys in `wanted` of the seeds that pass, and of a few that pass only on a neighbouring sequence's
        letters; `passes_within_sequences` tells those apart.
        """
        sides = _Side(self._queries, frozen(seeds.query_positions)), _Side(self._subjects, seeds.subject_positions)
        block = lane = 0
        while block < len(seeds.bounds):
            block, lane, records, passed, seen = _filter(
                self._window, *sides, seeds.bounds, (block, lane), self._buffers
            )
            keys = np.empty(passed + 1, np.int64)
            count = _list_keys(self._buffers.records[:records], *sides, self._layout, (wanted.start, wanted.stop), keys)
            yield keys[:count], seen


@inline
def _filter_lanes(
    window: WindowFilter,
    lane_side: tuple[_Side, int, int],
    row_side: tuple[_Side, int, int],
    subjects_in_lanes: int,
    buffers: _Buffers,
    records: int,
    like: Any,
) -> int:
    """Score one vector of windows against each window of the other side. A side is (side, first index, count)."""
    lanes = lanes_of(like)
    side, first, count = lane_side
    # Positions are clamped, because a stored word order is not checksummed for small searches.
    positions = load_first(side.positions, first, count, like)
    store(buffers.lane_positions, 0, minimum(maximum(positions, PADDING), len(side.letters) - PADDING))
    for column in range(0, window.columns, 16):
        gather_columns(
            side.letters, buffers.lane_positions, column - window.lead, buffers.columns, column * lanes, like
        )
    used, origin = -1 if count == 64 else ~(-1 << count), 2 * first + subjects_in_lanes
    scores = (1 - subjects_in_lanes) * CODES * CODES
    side, first, count = row_side
    for index in range(first, first + count):
        position = max(PADDING, min(get(side.positions, index), len(side.letters) - PADDING))
        score = best = splat(_ZERO, like)
        for sixteen in range(0, window.columns, 16):
            for step in range(16):
                column = sixteen + step
                row = load(window.scores, scores + CODES * get(side.letters, position - window.lead + column), CODES)
                score = add_saturating(score, lookup(row, load(buffers.columns, column * lanes, like)))
                best = maximum(best, score)
        # Written always and kept only if a lane passed: a branch here would be mispredicted.
        passed = bits(best >= window.cutoff + _ZERO) & used
        put(buffers.records, 3 * records, passed)
        put(buffers.records, 3 * records + 1, origin)
        put(buffers.records, 3 * records + 2, position)
        records += passed != 0
    return records


@inline
def _prefetch_windows(
    window: WindowFilter, subjects: _Side, bounds: NDArray[np.int64], cursor: tuple[int, int], count: int
) -> tuple[int, int]:
    """Ask for the next `count` subject windows after `cursor`, a (block, index) that runs ahead of the filter."""
    block, index = cursor
    while count > 0 and block < len(bounds):
        end = min(get(bounds, 4 * block + 3), index + count)
        count -= end - index
        for slot in range(index, end):
            start = get(subjects.positions, slot) - window.lead
            prefetch(subjects.letters, start)
            prefetch(subjects.letters, start + window.columns - 1)
        index = end
        if index == get(bounds, 4 * block + 3):
            block += 1
            index = get(bounds, 4 * min(block, len(bounds) - 1) + 2)
            prefetch(subjects.positions, get(bounds, 4 * min(block + 8, len(bounds) - 1) + 2))
    return block, index


@kernel
def _filter(
    window: WindowFilter,
    queries: _Side,
    subjects: _Side,
    bounds: NDArray[np.int64],
    resume: tuple[int, int],
    buffers: _Buffers,
) -> tuple[int, int, int, int]:
    """Fill `buffers.records`, from `resume`: a block, and how much of its longer side is done.

    Returns the next such pair, the number of records, and the number of seeds in them.
    """
    block, done = resume
    records = seen = 0
    ahead = _prefetch_windows(window, subjects, bounds, (block, get(bounds, 4 * block + 2)), _PREFETCH_AHEAD)
    while block < len(bounds) and records < _RECORDS:
        query_first, subject_first = get(bounds, 4 * block), get(bounds, 4 * block + 2)
        query_count, subject_count = (
            get(bounds, 4 * block + 1) - query_first,
            get(bounds, 4 * block + 3) - subject_first,
        )
        flipped = np.int64(subject_count > query_count)
        left = max(query_count, subject_count) - done
        count = min(left, WIDTH)
        if flipped:
            lanes, rows = (subjects, subject_first + done, count), (queries, query_first, query_count)
        else:
            lanes, rows = (queries, query_first + done, count), (subjects, subject_first, subject_count)
        ahead = _prefetch_windows(window, subjects, bounds, ahead, count if flipped else subject_count * (done == 0))
        if count > _HALF_WIDTH or WIDTH == _HALF_WIDTH:
            records = _filter_lanes(window, lanes, rows, flipped, buffers, records, splat(np.int8(0), WIDTH))
        else:
            records = _filter_lanes(window, lanes, rows, flipped, buffers, records, splat(np.int8(0), _HALF_WIDTH))
        seen += count * rows[2]
        block, done = (block + 1, 0) if count == left else (block, done + count)
    passed = 0
    for record in range(records):
        passed += count_ones(get(buffers.records, 3 * record))
    return block, done, records, passed, seen


@kernel
def _list_keys(
    records: NDArray[np.int64],
    queries: _Side,
    subjects: _Side,
    layout: KeyLayout,
    wanted: tuple[int, int],
    keys: NDArray[np.int64],
) -> int:
    count = 0
    for record in range(len(records)):
        passed, origin, other = get(records, 3 * record), get(records, 3 * record + 1), get(records, 3 * record + 2)
        positions = subjects.positions if origin & 1 else queries.positions
        while passed:
            position = get(positions, (origin >> 1) + trailing_zeros(passed))
            query, subject = (other, position) if origin & 1 else (position, other)
            subject = max(PADDING, min(subject, len(subjects.letters) - PADDING))
            key = get(layout.query_parts, query) + (subject << layout.diagonal_shift)
            put(keys, count, key)
            count += (wanted[0] <= key) & (key < wanted[1])
            passed &= passed - 1
    return count


@inline
def passes_within_sequences(window: WindowFilter, queries: Letters, subjects: Letters, seed: tuple[int, int]) -> bool:
    """For a seed that passed: would it pass if its window stopped at the ends of its two sequences?"""
    query, subject = seed[0] - window.lead, seed[1] - window.lead
    ends = 0
    for column in range(0, window.columns, 16):
        is_end = (load(queries, query + column, 16) == SENTINEL) | (load(subjects, subject + column, 16) == SENTINEL)
        ends |= bits(is_end) << column
    if ends == 0:
        return True
    score = best = 0
    for column in range(window.columns):
        if ends >> column & 1:
            if column >= window.lead:
                break
            best = 0
        score = max(
            0, score + get(window.scores, get(queries, query + column) * CODES + get(subjects, subject + column))
        )
        best = max(best, score)
    return best >= window.cutoff
