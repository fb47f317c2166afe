"""Greedy X-drop extension for linear gap costs: Zhang, Schwartz, Wagner and Miller (2000), J Comput Biol 7:203.

If a gap's letter costs half a match more than a mismatch, a path's score follows from its end and its number of
differences. So it is enough to know, for each such number, how far each diagonal can get.

Unlike the paper's, a cell also dies when it is twice the X-drop behind the best so far. That keeps the band narrow
where the sequences are close.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.alignments.edit_scripts import MATCH, QUERY_GAP, SUBJECT_GAP, make_run
from longword.extension.gapped import NO_ROOM, DpMatrix, Ray
from longword.kernels.buffers import aligned
from longword.kernels.jit import inline, inner
from longword.kernels.simd.ops import (
    bits,
    get,
    lane_numbers,
    lane_trailing_zeros,
    largest,
    leading_zeros,
    load,
    maximum,
    put,
    select,
    shift_in,
    splat,
    store,
    trailing_zeros,
)
from longword.kernels.simd.shuffles import PACK_LANES, permute, reverse
from longword.sequences.alphabet import Letters

MOST_LETTERS = 1 << 17  # of a ray's rows and columns together, so that they and a diagonal fit one lane
_STRIDE = 16  # the letters that all lanes slide at once
_LANES, _LAST_LANE, _MIDDLE = PACK_LANES, PACK_LANES - 1, PACK_LANES // 2
_LETTERS = 32  # in a vector
_PLANE = MOST_LETTERS // 16 + 80  # no power of two, which would put every plane in the same sets of the cache
_BAND_BITS = 13
_UNREACHED = -(1 << 29)


class GreedyRule(NamedTuple):
    half_match: int
    difference: int  # a match's score less a mismatch's
    xdrop: int


class Fronts(NamedTuple):
    """One thread's working memory for `extend_greedily`."""

    columns: NDArray[np.int32]  # R[e, k] is at `levels[e, 0] + k`; a vector of dead cells parts the levels
    levels: NDArray[np.int64]  # [differences, 2]: that place of diagonal 0, and the best score so far
    planes: NDArray[np.int32]  # [6, _PLANE]: the query's three, then the subject's, as `_fill_planes` writes them


def new_fronts(cells: int) -> Fronts:
    levels = np.empty((cells // (2 * _LANES), 2), np.int64)
    return Fronts(aligned(cells, np.int32), levels, np.empty((6, _PLANE), np.int32))


class Reach(NamedTuple):
    """The end of an extension. The first four fields are as `gapped.extend` returns them."""

    score: int
    row: int
    column: int
    farthest: int
    differences: int


@inline
def _letters_after(letters: Letters, origin: int, step: int, done: int) -> Any:
    if step > 0:
        return load(letters, origin + 1 + done, _LETTERS)
    return reverse(load(letters, origin - _LETTERS - done, _LETTERS))


@inline
def _slide(queries: Letters, ray: Ray, row: int, column: int) -> int:
    """Count the exact matches after a cell. Only A, C, G and T match."""
    length = 0
    while True:
        letters = _letters_after(queries, ray.query_origin, ray.step, row + length)
        equal = trailing_zeros(~bits(letters == _letters_after(ray.subject, ray.subject_origin, 1, column + length)))
        length += equal
        if equal < _LETTERS:
            return length


@inline
def _fill_planes(letters: Letters, origin: int, step: int, count: int, planes: NDArray[np.int32], first: int) -> None:
    """Spread a ray's letters over three bit planes, in which word w has the 32 letters from 16 w on.

    The planes hold a base's low bit, its high bit, and whether the letter is no base or lies past `count`.
    """
    low = high = other = 0
    for done in range(0, count + 1, _LETTERS):
        codes, word = _letters_after(letters, origin, step, done), first + 1 + (done >> 4)
        is_other = bits((codes & codes - 1 > 0) | (codes == 0)) | -1 << min(count - done, _LETTERS)
        low, high = (
            low >> 32 & 0xFFFFFFFF | bits(codes & 10 > 0) << 32,
            high >> 32 & 0xFFFFFFFF | bits(codes & 12 > 0) << 32,
        )
        other = other >> 32 & 0xFFFFFFFF | is_other << 32
        for plane, both in enumerate((low, high, other)):
            put(planes, word + plane * _PLANE - 1, both >> 16)
            put(planes, word + plane * _PLANE, both >> 32)
            put(planes, word + plane * _PLANE + 1, both >> 48)


@inline
def _window(planes: NDArray[np.int32], first: int, highest: int) -> tuple[Any, Any, Any, Any]:
    """Load a vector of words from each of three planes, up to position `highest`, and the first word's number."""
    word = max((highest >> 4) - _LAST_LANE, 0)
    low, first = load(planes, first + 1 + word, _LANES), first + 1 + word
    return low, load(planes, first + _PLANE, _LANES), load(planes, first + 2 * _PLANE, _LANES), splat(word, low)


@inline
def _bits_after(window: tuple[Any, Any, Any, Any], positions: Any) -> tuple[Any, Any, Any, Any]:
    """Read at least _STRIDE bits of each plane from each lane's position, and a vector that is < 0 outside `window`."""
    places, shifts = (positions >> 4) - window[3], positions & 15
    low, high, other = permute(window[0], places), permute(window[1], places), permute(window[2], places)
    return low >> shifts, high >> shifts, other >> shifts, places


@inner
def extend_greedily(rule: GreedyRule, queries: Letters, ray: Ray, rows: int, space: Fronts, ceiling: int) -> Reach:
    """Extend along a ray. R[e, k] is the farthest column that e differences reach on diagonal k, row less column.

        R[0, 0] = slide(0)
        R[e, k] = slide(max(R[e-1, k] + 1,  R[e-1, k+1] + 1,  R[e-1, k-1]))
                            a mismatch      gap in the query  gap in the subject
        score   = (row + column) half_match - e difference

    `slide` goes on over the exact matches that follow. A cell is dead if, before that, it scores more than the X-drop
    below the best of `lag` levels earlier, or twice that below the best so far. e is `level`.

    A lane is a diagonal. All lanes slide up to _STRIDE letters at once, and the few that go on do so one by one.
    `rows` are the query's letters along the ray, and the result's `farthest` is an upper bound. `ceiling` is what all
    the subject's letters that way could score, also those beyond the ray.
    """
    fronts, levels, planes = space
    run = min(_slide(queries, ray, 0, 0), rows)
    best, best_cell, best_level, farthest = 2 * run * rule.half_match, (run, run), 0, run
    if run == rows:
        return Reach(best, run, run, run, 0)
    _fill_planes(queries, ray.query_origin, ray.step, rows, planes, 0)
    _fill_planes(ray.subject, ray.subject_origin, 1, ray.columns, planes, 3 * _PLANE)
    dead = splat(np.int32(_UNREACHED), _LANES)
    lanes, last_row, last_column = lane_numbers(dead), splat(rows, dead), splat(ray.columns, dead)
    store(fronts, 0, dead)
    store(fronts, _LANES, select(lanes == _MIDDLE, splat(run, dead), dead))
    store(fronts, 2 * _LANES, dead)
    origin, used, letters = _LANES + _MIDDLE, 3 * _LANES, 2 * run
    put(levels, 0, origin)
    put(levels, 1, best)
    lag = (rule.xdrop + rule.half_match) // rule.difference
    lowest = highest = level = 0
    known, ahead = best, letters  # a level behind, so that the next need not wait for them; `ahead` is an upper bound
    while True:
        level += 1
        cost, first = level * rule.difference, lowest - 1
        # A higher diagonal could not equal the best even if the rest of the query matched.
        if first * rule.half_match > ray.potential - best - cost:
            break
        if ceiling - cost + level * rule.half_match < best:  # nor could any, even if the rest of the subject did
            break
        last = min(highest + 1, _halves(ray.potential - known - cost, rule.half_match), first + (1 << _BAND_BITS) - 1)
        if used + last - first + 4 * _LANES > len(fronts):
            return Reach(NO_ROOM, 0, 0, 0, 0)
        floor = max(get(levels, 2 * (level - lag) - 1) if level > lag else 0, known - rule.xdrop) - rule.xdrop
        least_letters = max(-_halves(-floor - cost, rule.half_match), 0)
        ours, theirs = _window(planes, 0, ahead + 2 + last >> 1), _window(planes, 3 * _PLANE, ahead + 2 - first >> 1)
        start = (first + _MIDDLE & -_LANES) - _MIDDLE
        before, origin, known, ahead = origin, used - start, best, letters + 2 + 2 * _STRIDE
        lower, same, leading, diagonals = dead, load(fronts, before + start, _LANES), dead, lanes + start
        for diagonal in range(start, last + 1, _LANES):
            higher = load(fronts, before + diagonal + _LANES, _LANES)
            column = maximum(maximum(shift_in(same, higher, _LAST_LANE), same) + 1, shift_in(lower, same, 1))
            row, rank = column + diagonals, splat(last, dead) - diagonals
            alive = ((row + column - least_letters) | (last_row - row) | (last_column - column) | rank) >= 0
            query, subject = _bits_after(ours, row), _bits_after(theirs, column)
            unequal = (query[0] ^ subject[0]) | (query[1] ^ subject[1]) | query[2] | subject[2]
            runs = lane_trailing_zeros(unequal | 1 << _STRIDE)
            unfinished = bits(alive & (runs | (query[3] | subject[3]) >> 31 & _STRIDE >= _STRIDE))
            if unfinished:
                store(fronts, used, column)
                while unfinished:
                    lane, unfinished = trailing_zeros(unfinished), unfinished & unfinished - 1
                    cell = get(fronts, used + lane) + diagonal + lane, get(fronts, used + lane)
                    run = min(_slide(queries, ray, cell[0], cell[1]), rows - cell[0])
                    runs = select(lanes == lane, splat(run, dead), runs)
                    ahead = max(ahead, cell[0] + cell[1] + 2 * run)
            column = select(alive, column + runs, dead)
            store(fronts, used, column)
            # The most letters lead, then the lowest diagonal.
            leading = maximum(leading, select(alive, (column + column + diagonals << _BAND_BITS) + rank, dead))
            lower, same, diagonals, used = same, higher, diagonals + _LANES, used + _LANES
        leader = largest(leading)
        if leader < 0:
            break
        letters, leader = leader >> _BAND_BITS, last - (leader & (1 << _BAND_BITS) - 1)
        farthest = max(farthest, letters - first >> 1)
        if letters * rule.half_match - cost >= best:  # of equal scores, BLAST takes the last
            best, best_level = letters * rule.half_match - cost, level
            best_cell = letters + leader >> 1, letters - leader >> 1
        lowest, highest = start, used - origin - _LANES
        while not bits(load(fronts, origin + lowest, _LANES) >= 0):
            lowest += _LANES
        while not bits(load(fronts, origin + highest, _LANES) >= 0):
            highest -= _LANES
        lowest += trailing_zeros(bits(load(fronts, origin + lowest, _LANES) >= 0))
        highest += 63 - leading_zeros(bits(load(fronts, origin + highest, _LANES) >= 0))
        store(fronts, used, dead)
        used += _LANES
        put(levels, 2 * level, origin)
        put(levels, 2 * level + 1, best)
    return Reach(best, best_cell[0], best_cell[1], farthest, best_level)


@inline
def _halves(score: int, half_match: int) -> int:
    """Divide by `half_match`, rounding down. The usual reward is spared a division."""
    return score if half_match == 1 else score // half_match


@inner
def trace_greedily(reach: Reach, space: Fronts, dp: DpMatrix) -> int:
    """Undo the recurrence of `extend_greedily`: from R[e, k], go to whichever of R[e-1, k-1 to k+1] is farthest.

    Ties go as in BLAST: to a mismatch, then a gap in the query. Writes the runs from the end back to the anchor.
    """
    fronts, levels = space.columns, space.levels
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
