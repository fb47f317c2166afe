"""Ungapped scores of every diagonal, which on a small database cost less than a table of words, and miss nothing."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.buffers import aligned
from longword.jit import inline, inner, kernel
from longword.sequences.alphabet import CODES, LETTERS, SENTINEL, Letters
from longword.sequences.packed import Packed
from longword.simd.ops import add_saturating, bits, get, load, maximum, put, select, splat, store, trailing_zeros
from longword.simd.shuffles import lookup
from longword.simd.target import WIDTH

_ZERO = -128  # stands for a score of zero, so that saturation is the floor of a local alignment
_ROWS, _DIAGONALS = 128, 4 * WIDTH  # of a tile
_MARGIN = _ROWS + _DIAGONALS  # columns of sentinels on each side of the subjects
_LETTERS = len(LETTERS)
_STEP_CELLS, _STEP_TILES = 1 << 14, 1 << 18  # a call returns after either, so that memory is bounded and Ctrl-C works


class DiagonalRule(NamedTuple):
    scores: NDArray[np.int8]  # [CODES * CODES], rows by query letter
    triggers: NDArray[np.int64]  # by query; at most 127


class _Profile(NamedTuple):
    """Column c is the subject position `origin + c`. The subjects fill the columns from _MARGIN to `end`."""

    scores: NDArray[np.int8]  # [letters * stride]: each query letter's score against each column
    entering: NDArray[np.int8]  # [stride]: the sums that enter a tile's first row
    stride: int
    origin: int
    end: int


def triggering_cells(
    rule: DiagonalRule, queries: Packed, numbers: range, subjects: Letters, span: range
) -> Iterator[NDArray[np.int64]]:
    """Cells, in the form of seeds, such that each ungapped segment that reaches its query's trigger has one.

    `numbers` are queries, and `span` is the positions of whole subjects.
    """
    columns = len(span) + 2 * _MARGIN
    stride = columns + (320 - columns) % 1024  # so that the letters' rows share no cache sets
    letters = np.full(stride, SENTINEL, np.uint8)
    letters[_MARGIN : _MARGIN + len(span)] = subjects[span.start : span.stop]
    entering = np.full(stride, _ZERO, np.int8)
    profile = _Profile(aligned(_LETTERS * stride, np.int8), entering, stride, span.start - _MARGIN, columns - _MARGIN)
    _fill(rule.scores, letters, profile)
    cells, place = np.empty(_STEP_CELLS + _ROWS * _DIAGONALS, np.int64), (numbers.start, 0, profile.end)
    while place[0] < numbers.stop:
        place, count = _scan(rule, queries, (*place, numbers.stop), profile, cells)
        yield cells[:count].copy()


@kernel
def _fill(scores: NDArray[np.int8], letters: Letters, profile: _Profile) -> None:
    for letter in range(_LETTERS):
        row = load(scores, letter * CODES, CODES)
        for column in range(0, profile.stride, WIDTH):
            store(profile.scores, letter * profile.stride + column, lookup(row, load(letters, column, WIDTH)))


@inline
def _add_row(profile: _Profile, at: int, sums: Any, best: Any) -> tuple[Any, Any]:
    sums = add_saturating(sums, load(profile.scores, at, WIDTH))
    return sums, maximum(best, sums)


@inner
def _list_cells(
    queries: Letters,
    tile: tuple[int, int, int, int],
    profile: _Profile,
    sums: Any,
    cells: NDArray[np.int64],
    count: int,
) -> tuple[Any, int]:
    """One vector of diagonals, by the whole recurrence. `tile` is its first position, rows, first column and limit."""
    position, rows, column, limit = tile
    for row in range(rows):
        at = get(queries, position + row) * profile.stride + column + row
        sums = add_saturating(sums, load(profile.scores, at, WIDTH))
        reached = bits(sums >= limit)
        if reached:
            sums = select(sums >= limit, splat(_ZERO, sums), sums)
        while reached:
            subject = profile.origin + column + row + trailing_zeros(reached)
            put(cells, count, (position + row) << 32 | subject)
            count, reached = count + 1, reached & (reached - 1)
    return sums, count


@kernel
def _scan(
    rule: DiagonalRule, queries: Packed, place: tuple[int, int, int, int], profile: _Profile, cells: NDArray[np.int64]
) -> tuple[tuple[int, int, int], int]:
    """Cell (i, j) is query letter i and subject letter j. A lane is a diagonal.

        S[i, j] = max(0, S[i-1, j-1] + score(query i, subject j))
        if S[i, j] reaches the trigger, the cell is listed and S[i, j] = 0

    A tile is summed without the second line, and only a vector that reaches the trigger is done again with it. Tiles go
    from right to left, so that `entering` can be shifted in place. `place` is a query, the offset of a tile's first
    row, the column at which that row ends, and the query to stop at. Returns the next three, and a count of cells.
    """
    query, offset, end, stop = place
    zero, count, tiles = splat(np.int8(_ZERO), WIDTH), 0, 0
    while query < stop and count < _STEP_CELLS and tiles < _STEP_TILES:
        position = get(queries.starts, query) + offset
        rows, column = min(get(queries.starts, query + 1) - 1 - position, _ROWS), end - _DIAGONALS
        entering = zero, zero, zero, zero
        if offset > 0:
            entering = (
                load(profile.entering, column, WIDTH),
                load(profile.entering, column + WIDTH, WIDTH),
                load(profile.entering, column + 2 * WIDTH, WIDTH),
                load(profile.entering, column + 3 * WIDTH, WIDTH),
            )
        first, second, third, fourth = entering
        first_best = second_best = third_best = fourth_best = zero
        for row in range(rows):
            at = get(queries.letters, position + row) * profile.stride + column + row
            first, first_best = _add_row(profile, at, first, first_best)
            second, second_best = _add_row(profile, at + WIDTH, second, second_best)
            third, third_best = _add_row(profile, at + 2 * WIDTH, third, third_best)
            fourth, fourth_best = _add_row(profile, at + 3 * WIDTH, fourth, fourth_best)
        leaving, bests = (first, second, third, fourth), (first_best, second_best, third_best, fourth_best)
        limit = get(rule.triggers, query) + _ZERO
        for vector in range(4):
            sums, lanes = leaving[vector], column + vector * WIDTH
            if bits(bests[vector] >= limit):
                tile = position, rows, lanes, limit
                sums, count = _list_cells(queries.letters, tile, profile, entering[vector], cells, count)
            store(profile.entering, lanes + rows, sums)
        end, tiles = column, tiles + 1
        if column + rows <= _MARGIN + 1:
            query, offset = (query + 1, 0) if rows < _ROWS else (query, offset + _ROWS)
            end = profile.end
    return (query, offset, end), count
