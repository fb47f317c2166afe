"""The filter of seeds: does the best ungapped segment through a seed, within a window, reach its query's cutoff?

The longer side of a block of seeds goes into the lanes, where small blocks share a vector, and its windows are
transposed once. Each window of the other side, a row, then meets all lanes with one shuffle and one add a column.
A profile has no scores by subject letter, so its positions are always the rows.
Blocks are first laid out as flat lists, so that the arithmetic neither branches on their shapes nor waits for memory.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.database.families import EVERY_POSITION, Bits
from longword.database.word_sort import is_seeded
from longword.extension.protein.windows import prefetch_windows
from longword.kernels.buffers import aligned
from longword.kernels.jit import inline, inner, kernel
from longword.kernels.simd.ops import (
    add_saturating,
    bits,
    count_ones,
    get,
    load,
    load_first,
    maximum,
    put,
    splat,
    store,
    subtract_saturating,
    trailing_zeros,
)
from longword.kernels.simd.shuffles import ROW_UNIT, add_lookups, gather_columns
from longword.kernels.target import WIDTH
from longword.scoring.rows import is_by_position, row_at
from longword.seeding.protein.seeds import SeedBlocks
from longword.sequences.alphabet import CODES, PADDING, SENTINEL, STANDARD, Letters
from longword.sequences.packed import Packed

REACH = 24  # columns on each side of a window's middle; with 16, too many true seeds fail
_ZERO = -128  # stands for a score of zero, so that saturation is the floor of a local alignment
_DENSE = 8  # lanes of a row that pass
_LANES, _ROWS = 1 << 14, 1 << 13  # that are laid out at a time
_LANES_A_ROW = 6  # a row costs as much as transposing so many windows
_AHEAD = 256  # subject windows asked for before they are needed
_COPIED = 16  # elements at a time
_SWEPT = 64  # rows at a time
_HELD = REACH if WIDTH == 64 else REACH // 4  # columns that fit in the registers
_HELD_LANES = _HELD * WIDTH


class WindowFilter(NamedTuple):
    scores: NDArray[np.int8]  # profiles, or a matrix with rows by query letter and then with rows by subject letter
    pivot: int  # letters of the seed that lie left of the window's middle
    cutoffs: NDArray[np.int8]  # by query position >> grain, counted from _ZERO
    grain: int  # the seeds of two queries lie a word apart, so a smaller table serves, which stays in the cache
    crossable: int  # of 64 columns around the middle, a bit for each with room beyond it to outweigh a sentinel
    has_every_seed: bool = True  # a soft mask takes some away, so that one cannot stand for the next
    seeded: Bits = EVERY_POSITION  # of the subjects


def window_filter(
    scores: NDArray[np.int8], pivot: int, queries: Packed, cutoffs: NDArray[np.int64], span: int = 1
) -> WindowFilter:
    """Build the filter's tables. `cutoffs` has one score for each query. No seed has fewer than `span` letters."""
    table = scores = scores.reshape(-1)
    if not is_by_position(scores):
        table = aligned(2 * CODES * CODES, np.int8)
        table[:] = np.concatenate([scores, scores.reshape(CODES, CODES).T.ravel()])
    by_position = np.pad(np.repeat(cutoffs + _ZERO, queries.lengths + 1), PADDING).astype(np.int8)
    near = max(REACH + _ZERO // max(int(scores.max()), 1), 0)
    grain = (span + 1).bit_length() - 1
    return WindowFilter(
        table, pivot, by_position[(1 << grain) - 1 :: 1 << grain].copy(), grain, ((1 << 2 * near) - 1) << (32 - near)
    )


class _Layout(NamedTuple):
    """Blocks whose lanes are all queries, or all subjects. Vector v is `lanes[v * WIDTH :][:WIDTH]`."""

    lanes: NDArray[np.uint32]
    rows: NDArray[np.uint32]
    masks: NDArray[np.int64]  # by row: the lanes of its vector that belong to its block
    row_ends: NDArray[np.int64]  # by vector
    sizes: NDArray[np.int64]  # [2]: of `lanes` and `rows`


class _Buffers(NamedTuple):
    layouts: tuple[_Layout, _Layout]  # with queries in the lanes, and with subjects
    lane_cutoffs: NDArray[np.int8]  # [WIDTH]
    columns: Letters  # [2 * REACH * WIDTH]
    windows: Letters  # [_SWEPT * 64]: of the rows, each letter as `add_lookups` finds its scores
    origins: NDArray[np.int64]  # [_SWEPT]: and where it starts to count
    lefts: NDArray[np.int8]  # [_SWEPT * WIDTH]: each row's L so far
    rights: NDArray[np.int8]  # and its R
    passes: NDArray[np.int64]  # [n, 2]: lanes that pass; the row's position << 32 | 2 * first lane + subjects in lanes


class SeedFilter:
    """One thread's filter over a batch of queries and a block of subjects."""

    def __init__(self, window: WindowFilter, queries: Letters, subjects: Letters) -> None:
        self._window, self._letters = window, (queries, subjects)
        lanes, rows = _LANES + 4 * WIDTH, _ROWS + len(queries) + 2 * _COPIED
        one, other = (
            _Layout(
                np.full(lanes, PADDING, np.uint32),
                np.empty(rows, np.uint32),
                np.empty(rows, np.int64),
                np.empty(lanes // WIDTH, np.int64),
                np.empty(2, np.int64),
            )
            for _ in range(2)
        )
        self._buffers = _Buffers(
            (one, other),
            aligned(WIDTH, np.int8),
            aligned(2 * REACH * WIDTH, np.uint8),
            aligned(_SWEPT * 64, np.uint8),
            np.zeros(_SWEPT, np.int64),
            aligned(_SWEPT * WIDTH, np.int8),
            aligned(_SWEPT * WIDTH, np.int8),
            np.empty((2 * rows, 2), np.int64),
        )
        # A profile's rows follow each other.
        self._buffers.windows[:] = np.tile(np.arange(64) * (CODES // ROW_UNIT), _SWEPT)

    def step(self, seeds: SeedBlocks, place: tuple[int, int]) -> tuple[NDArray[np.int64], tuple[int, int]]:
        """Filter a bounded share of `seeds`, from `place`: a block, and how many of its lanes are done.

        Returns the seeds that pass, as `query position << 32 | subject position`, and the next place. A few pass only
        on the letters of a neighbouring sequence; `passes_within_sequences` tells those apart.
        """
        place, rows, count = _filter(self._window, self._letters, seeds, place, self._buffers)
        passed = np.empty(count, np.int64)
        _list_seeds(self._buffers, rows, passed)
        return passed, place


@inline
def _append(target: NDArray[np.uint32], size: int, source: NDArray[np.uint32], first: int, count: int) -> None:
    """Copy `count` positions to `target[size:]`, padded to a multiple of _COPIED with one that is safe to read near."""
    done = 0
    while True:
        positions = load_first(source, first + done, count - done, _COPIED)
        store(target, size + done, maximum(positions, PADDING))
        done += _COPIED
        if done >= count:
            return


@inline
def _lay_out(buffers: _Buffers, seeds: SeedBlocks, place: tuple[int, int], by_position: bool) -> tuple[int, int]:
    """Fill the layouts from `place` on, and return the next place."""
    block, done = place
    for layout in buffers.layouts:
        layout.sizes[0] = layout.sizes[1] = 0
    while block < len(seeds.queries.starts) - 1:
        query_first, subject_first = get(seeds.queries.starts, block), get(seeds.subjects.starts, block)
        queries = get(seeds.queries.starts, block + 1) - query_first
        subjects = get(seeds.subjects.starts, block + 1) - subject_first
        is_flipped = by_position | (subjects >= queries)
        if is_flipped:
            sides = (seeds.subjects.positions, subject_first + done), (seeds.queries.positions, query_first)
            taken = _place_block(buffers.layouts[1], sides, subjects - done, queries)
        else:
            sides = (seeds.queries.positions, query_first + done), (seeds.subjects.positions, subject_first)
            taken = _place_block(buffers.layouts[0], sides, queries - done, subjects)
        if done + taken < (subjects if is_flipped else queries):
            return block, done + taken
        block, done = block + 1, 0
    return block, done


@inline
def _place_block(layout: _Layout, sides: Any, lanes: int, rows: int) -> int:
    """Add a block to the layout, and count the lanes placed. `sides` are (positions, first) of its lanes and rows."""
    if rows == 0:
        return lanes
    lane, row, taken = get(layout.sizes, 0), get(layout.sizes, 1), 0
    free = -lane & (WIDTH - 1)
    # A vector's last lanes stay empty where using them would repeat too many rows.
    lane += free * ((((lanes - 1) & (WIDTH - 1)) >= free) & (rows * _LANES_A_ROW > free))
    while taken < lanes and lane < _LANES and row < _ROWS:
        count = min(lanes - taken, WIDTH - (lane & (WIDTH - 1)))
        _append(layout.lanes, lane, sides[0][0], sides[0][1] + taken, count)
        _append(layout.rows, row, sides[1][0], sides[1][1], rows)
        masks = splat(((2 << (count - 1)) - 1) << (lane & (WIDTH - 1)), _COPIED)
        store(layout.masks, row, masks)
        slot = _COPIED
        while slot < rows:
            store(layout.masks, row + slot, masks)
            slot += _COPIED
        put(layout.row_ends, lane // WIDTH, row + rows)
        lane, row, taken = lane + count, row + rows, taken + count
        put(layout.sizes, 0, lane)
        put(layout.sizes, 1, row)
    return taken


@inline
def _cutoff_at(window: WindowFilter, query_position: int) -> int:
    return get(window.cutoffs, query_position >> window.grain)


@inline
def _inside_identity(window: WindowFilter, letters: Letters, position: int, buffers: _Buffers, cutoffs: Any) -> int:
    """Find the lanes whose seed can be dropped without changing any result, which bounds the cost of exact repeats.

    If 17 letters from just before a seed are identical, and reach the cutoff, the seed before it passes too. No
    extension ends among positive scores, so whichever covers that seed covers this one.
    """
    if not window.has_every_seed:
        return 0
    same, score = -1, _ZERO
    for step in range(-1, 16):
        letter = get(letters, position + step)
        own = get(window.scores, row_at(window.scores, letters, position + step) + letter)
        same &= bits(load(buffers.columns, (REACH - window.pivot + step) * WIDTH, WIDTH) == letter)
        same, score = same if letter < STANDARD and own > 0 else 0, score + own
    return same & bits(splat(max(_ZERO, min(score, 127)), cutoffs) >= cutoffs)


@inline
def _after_seeds(window: WindowFilter, buffers: _Buffers, origin: int, lanes: int) -> int:
    """Keep the `lanes` of a row whose subject position follows a seeded one. `origin` is as in `buffers.passes`."""
    if lanes == 0 or not origin & 1:
        return lanes if lanes and is_seeded(window.seeded, (origin >> 32) - 1) else 0
    left = lanes if len(window.seeded) else 0
    while left:
        lane, left = trailing_zeros(left), left & left - 1
        position = get(buffers.layouts[1].lanes, ((origin & 0xFFFFFFFF) >> 1) + lane)
        lanes ^= (not is_seeded(window.seeded, position - 1)) << lane
    return lanes


@inline
def _cutoffs(window: WindowFilter, flipped: int, row_position: int, buffers: _Buffers) -> Any:
    return splat(np.int8(_cutoff_at(window, row_position)), WIDTH) if flipped else load(buffers.lane_cutoffs, 0, WIDTH)


@inline
def _drop_repeats(
    window: WindowFilter, letters: Letters, flipped: int, buffers: _Buffers, span: tuple[int, int]
) -> int:
    """Drop the seeds inside exact repeats from `buffers.passes[span]`, the current vector's. Returns the new end."""
    count = span[0]
    for index in range(*span):
        passed, origin = get(buffers.passes, 2 * index), get(buffers.passes, 2 * index + 1)
        if count_ones(passed) >= _DENSE:
            cutoffs = _cutoffs(window, flipped, origin >> 32, buffers)
            inside = passed & _inside_identity(window, letters, origin >> 32, buffers, cutoffs)
            passed &= ~_after_seeds(window, buffers, origin, inside)
        put(buffers.passes, 2 * count, passed)
        put(buffers.passes, 2 * count + 1, origin)
        count += passed != 0
    return count


@inline
def _score_rows(
    window: WindowFilter,
    letters: Letters,
    vector: tuple[int, int],
    rows: tuple[int, int],
    buffers: _Buffers,
    count: int,
) -> int:
    """Score a vector of windows against some rows. Columns 0 to r - 1 lie left of the middle, and r is the reach.

        L[c] = max(0, L[c-1] + score(the row's letter c, the lane's letter c)),    L[-1] = 0
        R[c] = max(0, R[c+1] + the same),                                          R[2r] = 0

    A lane passes if L[r-1] + R[r] reaches its query's cutoff. Vector c of `buffers.columns` has every lane's letter c.
    `vector` is the first lane, and whether the lanes are subjects. `rows` is the first, and their number.
    Those that pass go to `buffers.passes[count:]`, whose end is returned.
    """
    (lane, flipped), (row, size), zero = vector, rows, splat(np.int8(_ZERO), WIDTH)
    layout, scores = buffers.layouts[flipped], window.scores[(1 - flipped) * CODES * CODES :]
    windows, origins, lefts, rights = buffers.windows, buffers.origins, buffers.lefts, buffers.rights
    for one in range(size):
        start = get(layout.rows, row + one) + window.pivot - REACH
        if is_by_position(window.scores):
            put(origins, one, start * CODES)
        else:
            for shift in (0, 2 * REACH - 32):
                store(windows, 64 * one + shift, load(letters, start + shift, 32) * (CODES // ROW_UNIT))
    # Some columns stay in registers while all rows meet them.
    for first in range(0, REACH, _HELD):
        held = load(buffers.columns, first * WIDTH, _HELD_LANES)
        for one in range(size):
            left = load(lefts, one * WIDTH, WIDTH) if first > 0 else zero
            places = get(origins, one), 64 * one + first
            store(lefts, one * WIDTH, add_lookups(left, scores, windows, places, held, 1))
    for first in range(2 * REACH - _HELD, REACH, -_HELD):
        held = load(buffers.columns, first * WIDTH, _HELD_LANES)
        for one in range(size):
            right = load(rights, one * WIDTH, WIDTH) if first < 2 * REACH - _HELD else zero
            places = get(origins, one), 64 * one + first
            store(rights, one * WIDTH, add_lookups(right, scores, windows, places, held, -1))
    held, before, densest = load(buffers.columns, REACH * WIDTH, _HELD_LANES), count, 0
    for one in range(size):
        right = load(rights, one * WIDTH, WIDTH) if _HELD < REACH else zero
        places = get(origins, one), 64 * one + REACH
        right = subtract_saturating(add_lookups(right, scores, windows, places, held, -1), zero)
        total, position = add_saturating(load(lefts, one * WIDTH, WIDTH), right), get(layout.rows, row + one)
        passed = bits(total >= _cutoffs(window, flipped, position, buffers)) & get(layout.masks, row + one)
        # Written always and kept only if a lane passed: a branch here would be mispredicted.
        put(buffers.passes, 2 * count, passed)
        put(buffers.passes, 2 * count + 1, position << 32 | 2 * lane | flipped)
        count, densest = count + (passed != 0), max(densest, count_ones(passed))
    return _drop_repeats(window, letters, flipped, buffers, (before, count)) if densest >= _DENSE else count


@inline
def _filter_layout(
    window: WindowFilter, letters: tuple[Letters, Letters], flipped: int, buffers: _Buffers, count: int
) -> int:
    """Add a layout's passing rows to `buffers.passes[count:]`; return the end. If `flipped`, lanes are subjects."""
    layout, start = buffers.layouts[flipped], window.pivot - REACH
    lanes, like = get(layout.sizes, 0), splat(np.int8(0), WIDTH)
    coming, last = (layout.lanes, lanes) if flipped else (layout.rows, get(layout.sizes, 1))
    ahead = row = 0
    for lane in range(0, lanes, WIDTH):
        row_end = get(layout.row_ends, lane // WIDTH)
        needed = lane + WIDTH if flipped else row_end
        if ahead < needed:
            prefetch_windows(letters[1], coming[ahead : min(needed + _AHEAD, last)], start, 2 * REACH)
            ahead = needed + _AHEAD
        if not flipped:
            for one in range(WIDTH):
                put(buffers.lane_cutoffs, one, _cutoff_at(window, get(layout.lanes, lane + one)))
        for column in range(0, 2 * REACH, 16):
            gather_columns(letters[flipped], layout.lanes[lane:], start + column, buffers.columns, column * WIDTH, like)
        while row < row_end:
            rows = row, min(row_end - row, _SWEPT)
            count, row = _score_rows(window, letters[1 - flipped], (lane, flipped), rows, buffers, count), row + rows[1]
    return count


@kernel
def _filter(
    window: WindowFilter, letters: tuple[Letters, Letters], seeds: SeedBlocks, place: tuple[int, int], buffers: _Buffers
) -> tuple[tuple[int, int], int, int]:
    """Fill `buffers.passes`. Returns the next place, the number of rows that pass, and the number of their seeds."""
    place = _lay_out(buffers, seeds, place, is_by_position(window.scores))
    rows = _filter_layout(window, letters, 1, buffers, _filter_layout(window, letters, 0, buffers, 0))
    passed = 0
    for row in range(rows):
        passed += count_ones(get(buffers.passes, 2 * row))
    return place, rows, passed


@kernel
def _list_seeds(buffers: _Buffers, rows: int, seeds: NDArray[np.int64]) -> None:
    """List the seeds that passed. A sweep takes one lane from every row, so that no branch depends on their number."""
    passes, count = buffers.passes, 0
    while rows:
        left = 0
        for row in range(rows):
            passed, origin = get(passes, 2 * row), get(passes, 2 * row + 1)
            lanes = buffers.layouts[1].lanes if origin & 1 else buffers.layouts[0].lanes
            lane = get(lanes, ((origin & 0xFFFFFFFF) >> 1) + trailing_zeros(passed))
            query, subject = (origin >> 32, lane) if origin & 1 else (lane, origin >> 32)
            put(seeds, count + row, query << 32 | subject)
            put(passes, 2 * left, passed & (passed - 1))
            put(passes, 2 * left + 1, origin)
            left += passed & (passed - 1) != 0
        count, rows = count + rows, left


@inline
def may_cross_an_end(window: WindowFilter, queries: Letters, subjects: Letters, seed: tuple[int, int]) -> bool:
    """Tell whether a seed's window could have counted letters beyond a sentinel, which they would have to outweigh."""
    query, subject = seed[0] + window.pivot - 32, seed[1] + window.pivot - 32
    ends = bits(maximum(load(queries, query, 64), load(subjects, subject, 64)) == SENTINEL)
    return ends & window.crossable != 0


@inner
def passes_within_sequences(window: WindowFilter, queries: Letters, subjects: Letters, seed: tuple[int, int]) -> bool:
    """Tell whether a seed that passed would still pass if its window stopped at the ends of its two sequences."""
    query, subject, total = seed[0] + window.pivot, seed[1] + window.pivot, _ZERO
    for step in (-1, 1):
        score = best = 0
        for column in range(min(step, 0), min(step, 0) + step * REACH, step):
            letters = get(queries, query + column), get(subjects, subject + column)
            if max(letters[0], letters[1]) == SENTINEL:
                break
            score += get(window.scores, row_at(window.scores, queries, query + column) + letters[1])
            best = max(best, score)
        total += best
    return total >= _cutoff_at(window, seed[0])
