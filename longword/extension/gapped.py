"""Gapped X-drop extension from an anchor (Zhang et al. 1998), a row at a time in int16 lanes.

Each row is stored relative to a recent best, so scores of any size fit, and every row is kept, so a traceback needs
no second pass.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.kernels.buffers import aligned
from longword.kernels.jit import inline, inner, int64
from longword.kernels.simd.ops import (
    bits,
    get,
    lane_numbers,
    largest,
    leading_zeros,
    load,
    maximum,
    put,
    running_maximum,
    select,
    shift_in,
    splat,
    spread_last,
    store,
    trailing_zeros,
)
from longword.kernels.simd.shuffles import lookup
from longword.kernels.simd.stripes import LANES
from longword.scoring.rows import row_at
from longword.sequences.alphabet import CODES, SENTINEL, Letters

DEAD = -24000  # leaves room below for a sentinel's score and gap costs, so no operation needs to saturate
LARGEST_XDROP = 20000
MARGIN = 32  # sentinels on each side of a ray's letters
LOADED_AT = 320  # sentinels on each side of a protein in a DpMatrix: a striped window's worth more
NO_ROOM = -1
NO_COLUMN = 1 << 40
ROW_FIELDS = 6
ROW_ORIGIN, ROW_FIRST, ROW_END, ROW_BASE, ROW_BEST, ROW_STRIPES = range(ROW_FIELDS)
_WINDOW_ROOM = 1024  # for the cells that a striped window holds beyond a subject's ends, and to widen it


class GappedRule(NamedTuple):
    """Scores, gap costs and X-drop, all on one scale. A gap of n letters costs `gap_open + n * gap_extend`."""

    scores: NDArray[np.int16]  # a matrix or profiles, as `row_at` reads them
    gap_open: int
    gap_extend: int
    xdrop: int


class DpMatrix(NamedTuple):
    """One thread's working memory for `extend`."""

    forward: Letters  # the subject, from LOADED_AT on
    backward: Letters  # the same, reversed
    cells: NDArray[np.int16]
    rows: NDArray[np.int64]  # [rows, ROW_FIELDS]: as `note_row` writes them
    vertical: NDArray[np.int16]  # by column: the best score of the next row that ends in a vertical gap
    runs: NDArray[np.int32]  # the edit script of the last traceback


def new_dp_matrix(longest_query: int, longest_subject: int, cells: int) -> DpMatrix:
    columns = longest_subject + 3 * MARGIN
    return DpMatrix(
        np.full(columns + 2 * LOADED_AT, SENTINEL, np.uint8),
        np.full(columns + 2 * LOADED_AT, SENTINEL, np.uint8),
        aligned(cells + 2 * columns + _WINDOW_ROOM, np.int16),
        np.empty((longest_query + 1, ROW_FIELDS), np.int64),
        aligned(columns + _WINDOW_ROOM, np.int16),
        np.empty(longest_query + longest_subject + 2, np.int32),
    )


class Ray(NamedTuple):
    """The letters that an extension reads in one direction from an anchor.

    Row i meets `queries[query_origin + step * i]`, and column j meets `subject[subject_origin + j]`.
    """

    query_origin: int
    step: int
    subject: Letters
    subject_origin: int
    columns: int
    potential: int  # the most that all rows can score, and that one can; a cell that cannot catch up is dropped
    row_gain: int


@inline
def note_row(dp: DpMatrix, row: int, layout: tuple[int, int], columns: tuple[int, int], base: int, best: int) -> None:
    """Record how a row is stored. `layout` is its start in `dp.cells`, and the logarithm of its number of stripes.

    A stored zero stands for the score `base`; in a striped row, for the cost of one gap letter less with each column.
    No cell of this row or an earlier one scores more than `best`.
    """
    put(dp.rows, ROW_FIELDS * row + ROW_ORIGIN, layout[0])
    put(dp.rows, ROW_FIELDS * row + ROW_FIRST, columns[0])
    put(dp.rows, ROW_FIELDS * row + ROW_END, columns[1])
    put(dp.rows, ROW_FIELDS * row + ROW_BASE, base)
    put(dp.rows, ROW_FIELDS * row + ROW_BEST, best)
    put(dp.rows, ROW_FIELDS * row + ROW_STRIPES, layout[1])


@inline
def row_field(dp: DpMatrix, row: int, field: int) -> int:
    return int64(get(dp.rows, ROW_FIELDS * row + field))


@inline
def cell_slot(offset: int, stripes: int) -> int:
    """Find where a row keeps the cell that is `offset` columns from its first. `stripes` is a logarithm."""
    return (offset & ((1 << stripes) - 1)) * LANES + (offset >> stripes)


@inner
def extend(rule: GappedRule, queries: Letters, ray: Ray, dp: DpMatrix) -> tuple[int, int, int, int]:
    """Extend along a ray. Cell (i, j) has used i query letters and j subject letters, and H[0, 0] = 0 is the anchor.

        M[i, j] = H[i-1, j-1] + score(query i, subject j)                           j-1   j
        V[i, j] = max(H[i-1, j] - open, V[i-1, j]) - extend                   i-1    M    V
        G[i, j] = max over k < j of max(M, V)[i, k] - open - (j-k) extend     i      G    H
        H[i, j] = max(M, V, G), or DEAD if that is more than the X-drop below the best of the rows above

    V ends in a vertical gap, which is in the subject, and G in a horizontal one. A lane is a column. `dp.rows` says
    where H[i, j] is, and `dp.vertical[j]` is V of the next row.

    Returns the best score, the row and column of the first cell that has it, and the last column that lived. The score
    is NO_ROOM if `dp` is too small.
    """
    cells, verticals = dp.cells, dp.vertical
    dead = splat(np.int16(DEAD), LANES)
    ramp = lane_numbers(dead) * rule.gap_extend
    opened_ramp, opening = ramp + rule.gap_open, rule.gap_open + rule.gap_extend

    first, last = 0, min(ray.columns, max(0, (rule.xdrop - rule.gap_open) // rule.gap_extend))  # the live columns
    origin, end = 0, (last + LANES) & -LANES
    for column in range(0, end, LANES):
        cell = splat(-column * rule.gap_extend, dead) - opened_ramp
        cell = select(cell >= -rule.xdrop, cell, dead)
        cell = select(lane_numbers(dead) == -min(column, 1), splat(0, dead), cell)
        store(cells, column, cell)
        store(verticals, column, cell - opening)
    note_row(dp, 0, (0, 0), (0, end), 0, 0)

    row = best = best_row = base = next_base = next_start = 0
    farthest = last
    while True:
        row += 1
        position = ray.query_origin + ray.step * row
        if get(queries, position) == SENTINEL:
            break
        if origin + end + ray.columns + 2 * LANES > len(cells):
            return NO_ROOM, 0, 0, 0
        # The base lags a row behind the best. Each move of it is then known early, and joins the scores and gap costs.
        scores = load(rule.scores, row_at(rule.scores, queries, position), CODES) - (next_base - base)
        base, next_base = next_base, best
        floor = splat(best - base - min(rule.xdrop, ray.potential - row * ray.row_gain), dead)
        next_opening, next_extension = splat(opening + best - base, dead), splat(rule.gap_extend + best - base, dead)
        above_origin, above_end, start, needed = origin, end, next_start, min(last + 1, ray.columns)
        origin, end = origin + end - start, start
        # The first live column only moves right. Using that of two rows ago lets this row's loads start early.
        next_start, first, last = first & -LANES, NO_COLUMN, -1
        before = horizontal = row_best = dead
        while True:
            above = vertical = dead
            if end < above_end:
                above, vertical = load(cells, above_origin + end, LANES), load(verticals, end, LANES)
            score = lookup(scores, load(ray.subject, ray.subject_origin + end, LANES))
            cell = maximum(shift_in(before, above, 1) + score, vertical)
            row_best = maximum(row_best, cell)
            # A horizontal gap is a running maximum once the cost of each column is added back.
            gap = maximum(running_maximum(cell + ramp), horizontal)
            cell = maximum(cell, gap - opened_ramp)
            alive = cell >= floor
            cell = select(alive, cell, dead)
            store(cells, origin + end, cell)
            store(verticals, end, maximum(vertical - next_extension, cell - next_opening))
            before, horizontal, living = above, spread_last(gap) - LANES * rule.gap_extend, bits(alive)
            none = -int64(living == 0)  # arithmetic, because a branch on it would be mispredicted
            first = min(first, (end + trailing_zeros(living)) | (none & NO_COLUMN))
            last = max(last, (end + 63 - leading_zeros(living)) | none)
            end += LANES
            if (end > needed) & ((last < end - 1) | (end > ray.columns)):
                break
        farthest = max(farthest, last)
        if first > ray.columns:
            break
        score_in_row = base + largest(row_best)
        best_row = row if score_in_row > best else best_row
        best = max(best, score_in_row)
        note_row(dp, row, (origin + start, 0), (start, end), base, best)

    column = row_field(dp, best_row, ROW_FIRST)
    origin, wanted = row_field(dp, best_row, ROW_ORIGIN) - column, best - row_field(dp, best_row, ROW_BASE)
    while get(cells, origin + column) != wanted:
        column += 1
    return best, best_row, column, farthest
