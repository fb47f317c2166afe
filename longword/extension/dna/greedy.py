"""Greedy X-drop extension for linear gap costs: Zhang, Schwartz, Wagner and Miller (2000), J Comput Biol 7:203.

If a gap's letter costs half a match more than a mismatch, a path's score follows from its end and its number of
differences. So it is enough to know, for each such number, how far each diagonal can get.

Unlike the paper's, the band narrows again after a long exact match on the best path. The diagonals that it drops are
chance matches or, in a tandem repeat, can be reached again at the same cost.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.edit_scripts import MATCH, QUERY_GAP, SUBJECT_GAP, make_run
from longword.extension.gapped import NO_ROOM, DpMatrix, Ray
from longword.jit import inline, inner
from longword.sequences.alphabet import Letters
from longword.simd.ops import bits, get, load, put, trailing_zeros
from longword.simd.shuffles import reverse

_LANES = 32
_UNREACHED = -(1 << 29)
SURE_RUN, SURE_MARGIN = 16, 1  # after so many matches, only so many diagonals on each side live on


class GreedyRule(NamedTuple):
    half_match: int
    difference: int  # a match's score less a mismatch's
    xdrops: tuple[int, int]  # once the score has reached `target`, and until then
    target: int


class Reach(NamedTuple):
    """The first four are as `gapped.extend` returns them."""

    score: int
    row: int
    column: int
    farthest: int
    differences: int
    sure: tuple[int, int, int]  # the score, row and column at the end of the last long match


@inline
def _slide(queries: Letters, ray: Ray, row: int, column: int) -> int:
    """The matches after a cell. Only A, C, G and T match."""
    length = 0
    while True:
        if ray.step > 0:
            letters = load(queries, ray.query_origin + 1 + row + length, _LANES)
        else:
            letters = reverse(load(queries, ray.query_origin - _LANES - row - length, _LANES))
        others = load(ray.subject, ray.subject_origin + 1 + column + length, _LANES)
        equal = trailing_zeros(~bits(letters == others))
        length += equal
        if equal < _LANES:
            return length


@inner
def extend_greedily(
    rule: GreedyRule, queries: Letters, ray: Ray, rows: int, fronts: NDArray[np.int32], levels: NDArray[np.int64]
) -> Reach:
    """R[e, k] is the farthest column that e differences reach on diagonal k, which is row less column.

        R[0, 0] = slide(0)
        R[e, k] = slide(max(R[e-1, k] + 1,  R[e-1, k+1] + 1,  R[e-1, k-1]))
                            a mismatch      gap in the query  gap in the subject
        score   = (row + column) half_match - e difference

    `slide` goes on over the exact matches that follow. A cell is dead if, before that, it scores more than the X-drop
    below the best of `lag` levels earlier. e is `level`.

    fronts: R[e, k] is at `levels[e, 0] + k`
    levels [differences, 2]: that place of diagonal 0, and the best score so far

    `rows` are the query's letters along the ray, and the result's `farthest` is an upper bound.
    """
    run = _slide(queries, ray, 0, 0)
    best, best_cell, best_level, farthest = 2 * run * rule.half_match, (run, run), 0, run
    sure = best, run, run
    for index in range(5):
        put(fronts, index, run if index == 2 else _UNREACHED)
    put(levels, 0, 2)
    put(levels, 1, best)
    lags = (rule.xdrops[0] + rule.half_match) // rule.difference, (rule.xdrops[1] + rule.half_match) // rule.difference
    lowest = highest = level = 0
    used = 5
    while lowest <= highest:
        level += 1
        cost = level * rule.difference
        # A higher diagonal could not equal the best even if the rest of the query matched.
        first, last = lowest - 1, min(highest + 1, (ray.potential - best - cost) // rule.half_match)
        if last < first:
            break
        if used + last - first + 5 > len(fronts) or 2 * level + 2 > levels.size:
            return Reach(NO_ROOM, 0, 0, 0, 0, sure)
        xdrop, lag = (rule.xdrops[0], lags[0]) if best >= rule.target else (rule.xdrops[1], lags[1])
        earlier_best = get(levels, 2 * (level - lag) - 1) if level > lag else 0
        least_letters = max(-((xdrop - earlier_best - cost) // rule.half_match), 0)
        before, origin = get(levels, 2 * level - 2), used + 2 - first
        leading = -1  # the most letters, then the lowest diagonal, then its run
        for diagonal in range(first, last + 1):
            column = max(get(fronts, before + diagonal + 1), get(fronts, before + diagonal)) + 1
            column = max(column, get(fronts, before + diagonal - 1))
            row = column + diagonal
            # Arithmetic, because branches on these would be mispredicted. A dead cell slides nowhere.
            alive = ~((row + column - least_letters) | (rows - row) | (ray.columns - column)) >> 63
            run = _slide(queries, ray, (row & alive) | (rows & ~alive), column & alive)
            put(fronts, origin + diagonal, ((column + run) & alive) | (_UNREACHED & ~alive))
            rank = ((row + column + 2 * run) << 32) | ((last - diagonal) << 1) | (run >= SURE_RUN)
            leading = max(leading, rank | ~alive)
        if leading < 0:
            break
        letters, leader, lowest, highest = leading >> 32, last - ((leading >> 1) & 0x7FFFFFFF), first, last
        farthest = max(farthest, (letters - first) >> 1)
        if letters * rule.half_match - cost >= best:  # of equal scores, BLAST takes the last
            best, best_level = letters * rule.half_match - cost, level
            best_cell = (letters + leader) >> 1, (letters - leader) >> 1
            if leading & 1:
                sure = best, best_cell[0], best_cell[1]
                lowest, highest = max(first, leader - SURE_MARGIN), min(last, leader + SURE_MARGIN)
        while get(fronts, origin + lowest) < 0:
            lowest += 1
        while get(fronts, origin + highest) < 0:
            highest -= 1
        for margin in range(1, 3):
            put(fronts, origin + lowest - margin, _UNREACHED)
            put(fronts, origin + highest + margin, _UNREACHED)
        used = origin + last + 3
        put(levels, 2 * level, origin)
        put(levels, 2 * level + 1, best)
    return Reach(best, best_cell[0], best_cell[1], farthest, best_level, sure)


@inner
def trace_greedily(reach: Reach, fronts: NDArray[np.int32], levels: NDArray[np.int64], dp: DpMatrix) -> int:
    """Undoes the recurrence of `extend_greedily`: from R[e, k], to whichever of R[e-1, k-1 to k+1] is farthest.

    Ties go as in BLAST: to a mismatch, then a gap in the query. Writes the runs from the end back to the anchor.
    """
    diagonal, column, matches, runs = reach.row - reach.column, reach.column, 0, 0
    for level in range(reach.differences - 1, -1, -1):
        origin = get(levels, 2 * level) + diagonal
        below, same, above = get(fronts, origin - 1), get(fronts, origin), get(fronts, origin + 1)
        if same >= max(below, above):
            matches, column = matches + column - same, same
            continue
        if below > above:
            matches, column, diagonal, operation = matches + column - below, below, diagonal - 1, SUBJECT_GAP
        else:
            matches, column, diagonal, operation = matches + column - above - 1, above, diagonal + 1, QUERY_GAP
        put(dp.runs, runs, make_run(matches, MATCH))
        put(dp.runs, runs + 1, make_run(1, operation))
        matches, runs = 0, runs + 2
    put(dp.runs, runs, make_run(matches + column, MATCH))
    return runs + 1
