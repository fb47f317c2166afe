"""Ungapped scores of every diagonal, which on a small database cost less than a table of words, and miss nothing."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.kernels.buffers import aligned
from longword.kernels.jit import inline, inner, kernel
from longword.kernels.simd.ops import (
    add_saturating,
    bits,
    get,
    load,
    maximum,
    put,
    select,
    splat,
    store,
    trailing_zeros,
)
from longword.kernels.simd.shuffles import lookup
from longword.kernels.target import WIDTH
from longword.scoring.rows import is_by_position
from longword.sequences.alphabet import CODES, LETTERS, SENTINEL, Letters
from longword.sequences.packed import Packed

_ZERO = -128  # stands for a score of zero, so that saturation is the floor of a local alignment
_ROWS, _DIAGONALS = 128, 4 * WIDTH  # of a tile
_MARGIN = _ROWS + _DIAGONALS  # columns of sentinels on each side of the subjects
_LETTERS = len(LETTERS)
_STEP_CELLS, _STEP_TILES = 1 << 14, 1 << 18  # a call returns after either, so that memory is bounded and Ctrl-C works


class DiagonalRule(NamedTuple):
    scores: NDArray[np.int8]  # a matrix or profiles
    triggers: NDArray[np.int64]  # by query; at most 127


class _Columns(NamedTuple):
    """The subjects as columns. Column c is position `origin + c`, and they fill the columns from _MARGIN to `end`."""

    letters: Letters  # [stride]
    scores: NDArray[np.int8]  # [letters * stride]: under a matrix, each query letter's score against each column
    entering: NDArray[np.int8]  # [stride]: the sums that enter a tile's first row
    stride: int
    origin: int
    end: int


_Sides = tuple[NDArray[np.int8], Letters, _Columns]  # scores, queries and subjects


def triggering_cells(
    rule: DiagonalRule, queries: Packed, numbers: range, subjects: Letters, span: range
) -> Iterator[NDArray[np.int64]]:
    """Yield cells, in the form of seeds, such that each ungapped segment that reaches its query's trigger has one.

    `numbers` are queries, and `span` is the positions of whole subjects.
    """
    columns = len(span) + 2 * _MARGIN
    stride = columns + (320 - columns) % 1024  # so that the letters' rows share no cache sets
    letters = np.full(stride, SENTINEL, np.uint8)
    letters[_MARGIN : _MARGIN + len(span)] = subjects[span.start : span.stop]
    entering = np.full(stride, _ZERO, np.int8)
    scores = aligned(_LETTERS * stride, np.int8)
    table = _Columns(letters, scores, entering, stride, span.start - _MARGIN, columns - _MARGIN)
    if not is_by_position(rule.scores):
        _fill(rule.scores, table)
    cells, place = np.empty(_STEP_CELLS + _ROWS * _DIAGONALS, np.int64), (numbers.start, 0, table.end)
    while place[0] < numbers.stop:
        place, count = _scan(rule, queries, (*place, numbers.stop), table, cells)
        yield cells[:count].copy()


@kernel
def _fill(scores: NDArray[np.int8], table: _Columns) -> None:
    for letter in range(_LETTERS):
        row = load(scores, letter * CODES, CODES)
        for column in range(0, table.stride, WIDTH):
            store(table.scores, letter * table.stride + column, lookup(row, load(table.letters, column, WIDTH)))


@inline
def _scores(sides: _Sides, by_position: bool, position: int, column: int) -> Any:
    """Score a query position against a vector of columns."""
    scores, queries, table = sides
    if by_position:
        return lookup(load(scores, position * CODES, CODES), load(table.letters, column, WIDTH))
    return load(table.scores, get(queries, position) * table.stride + column, WIDTH)


@inline
def _sum_tile(sides: _Sides, by_position: bool, tile: tuple[int, int, int], entering: Any) -> tuple[Any, Any]:
    """Sum four vectors of diagonals over a tile (first position, rows, first column). Returns last and best sums."""
    (position, rows, column), (first, second, third, fourth) = tile, entering
    first_best = second_best = third_best = fourth_best = splat(_ZERO, first)
    for row in range(rows):
        first = add_saturating(first, _scores(sides, by_position, position + row, column + row))
        second = add_saturating(second, _scores(sides, by_position, position + row, column + row + WIDTH))
        third = add_saturating(third, _scores(sides, by_position, position + row, column + row + 2 * WIDTH))
        fourth = add_saturating(fourth, _scores(sides, by_position, position + row, column + row + 3 * WIDTH))
        first_best, second_best = maximum(first_best, first), maximum(second_best, second)
        third_best, fourth_best = maximum(third_best, third), maximum(fourth_best, fourth)
    return (first, second, third, fourth), (first_best, second_best, third_best, fourth_best)


@inner
def _list_cells(
    sides: _Sides, tile: tuple[int, int, int, int], sums: Any, cells: NDArray[np.int64], count: int
) -> tuple[Any, int]:
    """List a vector of diagonals' triggering cells. `tile` is its first position, rows, first column and limit."""
    position, rows, column, limit = tile
    for row in range(rows):
        sums = add_saturating(sums, _scores(sides, is_by_position(sides[0]), position + row, column + row))
        reached = bits(sums >= limit)
        if reached:
            sums = select(sums >= limit, splat(_ZERO, sums), sums)
        while reached:
            subject = sides[2].origin + column + row + trailing_zeros(reached)
            put(cells, count, (position + row) << 32 | subject)
            count, reached = count + 1, reached & (reached - 1)
    return sums, count


@kernel
def _scan(
    rule: DiagonalRule, queries: Packed, place: tuple[int, int, int, int], table: _Columns, cells: NDArray[np.int64]
) -> tuple[tuple[int, int, int], int]:
    """List the triggering cells. Cell (i, j) is query letter i and subject letter j. A lane is a diagonal.

        S[i, j] = max(0, S[i-1, j-1] + score(query i, subject j))
        if S[i, j] reaches the trigger, the cell is listed and S[i, j] = 0

    A tile is summed without the second line, and only a vector that reaches the trigger is done again with it. Tiles go
    from right to left, so that `entering` can be shifted in place. `place` is a query, the offset of a tile's first
    row, the column at which that row ends, and the query to stop at. Returns the next three, and a count of cells.
    """
    (query, offset, end, stop), sides = place, (rule.scores, queries.letters, table)
    zero, count, tiles = splat(np.int8(_ZERO), WIDTH), 0, 0
    while query < stop and count < _STEP_CELLS and tiles < _STEP_TILES:
        position = get(queries.starts, query) + offset
        rows, column = min(get(queries.starts, query + 1) - 1 - position, _ROWS), end - _DIAGONALS
        entering = zero, zero, zero, zero
        if offset > 0:
            entering = (
                load(table.entering, column, WIDTH),
                load(table.entering, column + WIDTH, WIDTH),
                load(table.entering, column + 2 * WIDTH, WIDTH),
                load(table.entering, column + 3 * WIDTH, WIDTH),
            )
        if is_by_position(rule.scores):  # with a constant, so that the loop does not ask
            leaving, bests = _sum_tile(sides, True, (position, rows, column), entering)
        else:
            leaving, bests = _sum_tile(sides, False, (position, rows, column), entering)
        limit = get(rule.triggers, query) + _ZERO
        for vector in range(4):
            sums, lanes = leaving[vector], column + vector * WIDTH
            if bits(bests[vector] >= limit):
                tile = position, rows, lanes, limit
                sums, count = _list_cells(sides, tile, entering[vector], cells, count)
            store(table.entering, lanes + rows, sums)
        end, tiles = column, tiles + 1
        if column + rows <= _MARGIN + 1:
            query, offset = (query + 1, 0) if rows < _ROWS else (query, offset + _ROWS)
            end = table.end
    return (query, offset, end), count
