"""The first look at a seed: does the best ungapped segment in a window around it reach its query's cutoff?

The longer side of a block of seeds goes into the lanes, and its windows are transposed once. Each window of the
other side, a row, then meets all lanes with one shuffle, one saturating add and one maximum a column.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.buffers import aligned
from longword.extension.protein.keys import KeyLayout
from longword.jit import inline, int64, kernel
from longword.seeding.protein.seeds import SeedBlocks
from longword.sequences.alphabet import CODES, PADDING, SENTINEL, STANDARD, Letters
from longword.sequences.packed import Packed
from longword.simd.ops import (
    add_saturating,
    bits,
    count_ones,
    get,
    lanes_of,
    leading_zeros,
    load,
    load_first,
    maximum,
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
_DENSE = 8  # lanes of a row that pass
_RECORDS = 1 << 14
_LEAST_AHEAD, _MOST_AHEAD = 16, 256  # subject windows asked for before they are needed


class WindowFilter(NamedTuple):
    scores: NDArray[np.int8]  # [2 * CODES * CODES]: rows by query letter, then rows by subject letter
    lead: int  # columns before the seed's first letter
    columns: int  # 16, 32, 48 or 64
    cutoffs: NDArray[np.int8]  # by query position, counted from _ZERO
    has_every_seed: bool = True  # a soft mask takes some away, so that one cannot stand for the next


def window_filter(
    scores: NDArray[np.int8], word_size: int, columns: int, queries: Packed, cutoffs: NDArray[np.int64]
) -> WindowFilter:
    """`cutoffs` has one score for each query."""
    both = aligned(2 * CODES * CODES, np.int8)
    both[:] = np.concatenate([scores.ravel(), scores.T.ravel()])
    by_position = np.pad(np.repeat(cutoffs + _ZERO, queries.lengths + 1), PADDING).astype(np.int8)
    return WindowFilter(both, (columns - word_size) // 2, columns, by_position)


class _Buffers(NamedTuple):
    lane_positions: NDArray[np.uint32]  # [WIDTH]
    lane_cutoffs: NDArray[np.int8]  # [WIDTH]
    columns: Letters  # [columns * WIDTH]
    records: NDArray[np.int64]  # [n, 3]: lanes that pass; 2 * index of lane 0 + subjects in lanes; the row's position


class SeedFilter:
    """One thread's filter over a batch of queries and a block of subjects."""

    def __init__(self, window: WindowFilter, queries: Letters, subjects: Letters, layout: KeyLayout) -> None:
        self._window, self._letters, self._layout = window, (queries, subjects), layout
        self._buffers = _Buffers(
            aligned(WIDTH, np.uint32),
            aligned(WIDTH, np.int8),
            aligned(window.columns * WIDTH, np.uint8),
            np.empty((_RECORDS + len(queries), 3), np.int64),
        )

    def step(
        self, seeds: SeedBlocks, place: tuple[int, int], wanted: range
    ) -> tuple[NDArray[np.int64], tuple[int, int]]:
        """Filter a bounded share of `seeds`, from `place`: a block, and how much of its longer side is done.

        Returns the keys in `wanted` that pass, and the next place. A few pass only on the letters of a neighbouring
        sequence; `passes_within_sequences` tells those apart.
        """
        place, records, passed = _filter(self._window, self._letters, seeds, place, self._buffers)
        keys = np.empty(passed + 1, np.int64)
        count = _list_keys(self._buffers.records[:records], seeds, self._layout, (wanted.start, wanted.stop), keys)
        return keys[:count], place


class _Side(NamedTuple):
    letters: Letters
    positions: NDArray[np.uint32]
    first: int
    end: int


@inline
def _prefetch_window(window: WindowFilter, subjects: _Side, index: int) -> None:
    start = get(subjects.positions, index) - window.lead
    prefetch(subjects.letters, start)
    prefetch(subjects.letters, start + window.columns - 1)


@inline
def _add_column(scores: NDArray[np.int8], letter: int, column: Any, score: Any, best: Any) -> tuple[Any, Any]:
    score = add_saturating(score, lookup(load(scores, CODES * letter, CODES), column))
    return score, maximum(best, score)


@inline
def _inside_identity(window: WindowFilter, letters: Letters, position: int, buffers: _Buffers, cutoffs: Any) -> int:
    """The lanes whose seed can be dropped without changing any result, which bounds the cost of exact repeats.

    If the 16 letters around a seed are identical and reach the cutoff, the seed before it passes too. No extension
    ends among positive scores, so whichever covers that seed covers this one.
    """
    if window.lead <= 8 or not window.has_every_seed:
        return 0
    same, score = -1, _ZERO
    for step in range(-8, 8):
        letter = get(letters, position + step)
        own = get(window.scores, letter * (CODES + 1))
        same &= bits(load(buffers.columns, (window.lead + step) * lanes_of(cutoffs), cutoffs) == letter)
        same, score = same if letter < STANDARD and own > 0 else 0, score + own
    return same & bits(splat(max(_ZERO, min(score, 127)), cutoffs) >= cutoffs)


@inline
def _filter_lanes(
    window: WindowFilter, sides: tuple[_Side, _Side, _Side], flipped: int, buffers: _Buffers, records: int, like: Any
) -> tuple[int, int]:
    """Score one vector of windows against each row. A window's column `lead` is its seed's first letter.

        S[c] = max(0, S[c-1] + score(the row's letter c, the lane's letter c)),    S[-1] = 0

    A lane passes if some S[c] reaches its query's cutoff. Vector c of `buffers.columns` has every lane's letter c.
    `sides` are the lanes, the rows, and the subjects to prefetch; if `flipped`, the lanes are subjects.

    Returns the number of records, and the first subject not yet prefetched.
    """
    lanes, rows, coming = sides
    width, count, ahead = lanes_of(like), lanes.end - lanes.first, coming.first
    store(buffers.lane_positions, 0, maximum(load_first(lanes.positions, lanes.first, count, like), PADDING))
    for column in range(0, window.columns, 16):
        gather_columns(
            lanes.letters, buffers.lane_positions, column - window.lead, buffers.columns, column * width, like
        )
    if not flipped:
        for lane in range(width):
            put(buffers.lane_cutoffs, lane, get(window.cutoffs, get(buffers.lane_positions, lane)))
    used, origin = -1 if count == 64 else ~(-1 << count), 2 * lanes.first + flipped
    scores = window.scores[(1 - flipped) * CODES * CODES :]
    index = rows.first
    while index < rows.end:
        # Two rows at a time share the loads of the columns, and hide the latency of each other's additions.
        both = int64(index + 1 < rows.end)
        positions = get(rows.positions, index), get(rows.positions, index + both)
        windows = rows.letters[positions[0] - window.lead :], rows.letters[positions[1] - window.lead :]
        first = first_best = second = second_best = splat(_ZERO, like)
        for sixteen in range(0, window.columns, 16):
            # Spread over the arithmetic, the waits for memory cost nothing; in a burst they stall it.
            for _ in range(2):
                _prefetch_window(window, coming, ahead)
                ahead += ahead < coming.end
            if both:
                for step in range(16):
                    column = load(buffers.columns, (sixteen + step) * width, like)
                    first, first_best = _add_column(scores, get(windows[0], sixteen + step), column, first, first_best)
                    second, second_best = _add_column(
                        scores, get(windows[1], sixteen + step), column, second, second_best
                    )
            else:
                for step in range(16):
                    column = load(buffers.columns, (sixteen + step) * width, like)
                    first, first_best = _add_column(scores, get(windows[0], sixteen + step), column, first, first_best)
        for position, best in ((positions[0], first_best), (positions[1], second_best)):
            cutoffs = splat(get(window.cutoffs, position), like) if flipped else load(buffers.lane_cutoffs, 0, like)
            # Written always and kept only if a lane passed: a branch here would be mispredicted.
            passed = bits(best >= cutoffs) & used
            if count_ones(passed) >= _DENSE:
                passed &= ~_inside_identity(window, rows.letters, position, buffers, cutoffs)
            put(buffers.records, 3 * records, passed)
            put(buffers.records, 3 * records + 1, origin)
            put(buffers.records, 3 * records + 2, position)
            records += passed != 0
        index += 2
    return records, ahead


@kernel
def _filter(
    window: WindowFilter, letters: tuple[Letters, Letters], seeds: SeedBlocks, place: tuple[int, int], buffers: _Buffers
) -> tuple[tuple[int, int], int, int]:
    """Fill `buffers.records`. Returns the next place, the number of records, and the number of seeds in them."""
    block, done = place
    blocks = len(seeds.queries.starts) - 1
    records, ahead, last_subject = 0, get(seeds.subjects.starts, block), get(seeds.subjects.starts, blocks) - 1
    while block < blocks and records < _RECORDS and last_subject >= 0:
        queries = _Side(
            letters[0], seeds.queries.positions, get(seeds.queries.starts, block), get(seeds.queries.starts, block + 1)
        )
        subjects = _Side(
            letters[1],
            seeds.subjects.positions,
            get(seeds.subjects.starts, block),
            get(seeds.subjects.starts, block + 1),
        )
        flipped = int64(subjects.end - subjects.first > queries.end - queries.first)
        longer, rows = (subjects, queries) if flipped else (queries, subjects)
        lanes = _Side(
            longer.letters, longer.positions, longer.first + done, min(longer.first + done + WIDTH, longer.end)
        )

        needed = lanes.end if flipped else subjects.first
        ahead = min(max(ahead, lanes.first if flipped else subjects.first), last_subject)
        while ahead < min(needed + _LEAST_AHEAD, last_subject):
            _prefetch_window(window, subjects, ahead)
            ahead += 1
        coming_end = min((lanes.end if flipped else subjects.end) + _MOST_AHEAD, last_subject)
        sides = lanes, rows, _Side(subjects.letters, subjects.positions, ahead, coming_end)
        if lanes.end - lanes.first > _HALF_WIDTH or WIDTH == _HALF_WIDTH:
            records, ahead = _filter_lanes(window, sides, flipped, buffers, records, splat(np.int8(0), WIDTH))
        else:
            records, ahead = _filter_lanes(window, sides, flipped, buffers, records, splat(np.int8(0), _HALF_WIDTH))
        block, done = (block + 1, 0) if lanes.end == longer.end else (block, done + WIDTH)
    passed = 0
    for record in range(records):
        passed += count_ones(get(buffers.records, 3 * record))
    return (block if last_subject >= 0 else blocks, done), records, passed


@kernel
def _list_keys(
    records: NDArray[np.int64], seeds: SeedBlocks, layout: KeyLayout, wanted: tuple[int, int], keys: NDArray[np.int64]
) -> int:
    count = 0
    for record in range(len(records)):
        passed, origin, row = get(records, 3 * record), get(records, 3 * record + 1), get(records, 3 * record + 2)
        lanes = seeds.subjects.positions if origin & 1 else seeds.queries.positions
        while passed:
            lane = get(lanes, (origin >> 1) + trailing_zeros(passed))
            query, subject = (row, lane) if origin & 1 else (lane, row)
            key = get(layout.query_parts, query) + (subject << layout.diagonal_shift)
            put(keys, count, key)
            count += (wanted[0] <= key) & (key < wanted[1])
            passed &= passed - 1
    return count


@inline
def passes_within_sequences(window: WindowFilter, queries: Letters, subjects: Letters, seed: tuple[int, int]) -> bool:
    """For a seed that passed: would it pass if its window stopped at the ends of its two sequences?"""
    query, subject = seed[0] - window.lead, seed[1] - window.lead
    ends = bits((load(queries, query, 64) == SENTINEL) | (load(subjects, subject, 64) == SENTINEL))
    before, after = ends & ~(-1 << window.lead), ends >> window.lead
    first, last = 64 - leading_zeros(before), min(window.lead + trailing_zeros(after), window.columns)
    if first == 0 and last == window.columns:
        return True
    score = best = 0
    for column in range(first, last):
        letters = get(queries, query + column), get(subjects, subject + column)
        score = max(0, score + get(window.scores, letters[0] * CODES + letters[1]))
        best = max(best, score)
    return best + _ZERO >= get(window.cutoffs, seed[0])
