"""The X-drop extension of `extension.gapped`, with its live cells in a window of diagonals that stays in registers.

The results are the same. The window follows the cells, and doubles when they outgrow it, up to _WIDEST.
"""

from typing import Any, NamedTuple

import numpy as np

from longword.extension.gapped import (
    DEAD,
    NO_ROOM,
    ROW_BASE,
    ROW_FIRST,
    ROW_ORIGIN,
    ROW_STRIPES,
    DpMatrix,
    GappedRule,
    Ray,
    cell_slot,
    note_row,
    row_field,
)
from longword.kernels.jit import inline, inner
from longword.kernels.simd.ops import (
    bits,
    get,
    lane_numbers,
    lanes_of,
    largest,
    last_lane,
    load,
    maximum,
    put,
    select,
    splat,
    store,
    subtract_saturating,
    trailing_zeros,
)
from longword.kernels.simd.shuffles import lookup
from longword.kernels.simd.stripes import (
    LANES,
    at_either_end,
    from_last_lane,
    from_next_cell,
    from_next_lane,
    striped,
    with_gaps,
)
from longword.kernels.target import WIDTH
from longword.scoring.rows import row_at
from longword.sequences.alphabet import CODES, SENTINEL, Letters

TOO_WIDE = -2
_NARROW, _WIDE, _WIDEST = 64, 128, 256  # diagonals
_HIGHEST = 5_000  # of the best score as stored; above it, all are lowered
_STEEPEST = 96  # the largest cost of a gap's letter that cannot overflow a cell
_LOWEST = -16_000  # all below it is dead
_ENDED, _OUTGROWN, _PAUSED, _LEFT, _RIGHT = range(5)


class _Place(NamedTuple):
    """The state of an extension after `row`. The next three fields are as `note_row` takes them."""

    row: int
    origin: int
    first: int
    base: int
    top: int  # the best score, as the next row would store it in its first cell
    best_row: int


@inner
def extend_striped(rule: GappedRule, queries: Letters, ray: Ray, dp: DpMatrix) -> tuple[int, int, int]:
    """Extend along a ray. Returns the best score (or NO_ROOM or TOO_WIDE), and its first cell's row and column."""
    reach = max(0, (rule.xdrop - rule.gap_open) // rule.gap_extend)
    stops_at_ends = rule.xdrop < min(-get(rule.scores, SENTINEL), _HIGHEST)
    if reach >= _WIDE or rule.gap_extend > _STEEPEST or not stops_at_ends:
        return TOO_WIDE, 0, 0
    width = _NARROW if reach < _NARROW // 2 else _WIDE if reach < _WIDE // 2 else _WIDEST
    place = _first_row(rule, dp, width)
    while True:
        if width == _NARROW:
            state, place = _follow(rule, queries, ray, dp, place, splat(np.int16(DEAD), _NARROW))
        elif width == _WIDE:
            state, place = _follow(rule, queries, ray, dp, place, splat(np.int16(DEAD), _WIDE))
        else:
            state, place = _follow(rule, queries, ray, dp, place, splat(np.int16(DEAD), _WIDEST))
        if state == _ENDED:
            return _best(rule, place), place.best_row, _best_column(rule, dp, place)
        if state == NO_ROOM or width == _WIDEST:
            return NO_ROOM if state == NO_ROOM else TOO_WIDE, 0, 0
        place, width = _widened(rule, dp, place, width), 2 * width


@inline
def _best(rule: GappedRule, place: _Place) -> int:
    return place.top + place.base - 2 * rule.gap_extend


@inline
def _shifted(rule: GappedRule, place: _Place, columns: int) -> _Place:
    row, origin, first, base, top, best_row = place
    cost = columns * rule.gap_extend
    return _Place(row, origin, first + columns, base - cost, top + cost, best_row)


@inline
def _room(dp: DpMatrix, origin: int, width: int) -> int:
    """Count the further rows that `dp` can hold, leaving room to widen the last."""
    return (len(dp.cells) - origin) // width - 3


@inline
def _first_row(rule: GappedRule, dp: DpMatrix, width: int) -> _Place:
    registers, middle, dead = width // LANES, width // 2, splat(np.int16(DEAD), LANES)
    for register in range(registers):
        column = lane_numbers(dead) * registers + (register - middle)
        is_alive = (column > 0) & (splat(rule.xdrop - rule.gap_open, dead) >= column * rule.gap_extend)
        cells = select(column == 0, splat(0, dead), select(is_alive, splat(-rule.gap_open, dead), dead))
        store(dp.cells, register * LANES, cells)
        store(dp.vertical, register * LANES, cells - rule.gap_open)
    note_row(dp, 0, (0, trailing_zeros(registers)), (-middle, middle), middle * rule.gap_extend, 0)
    return _shifted(rule, _Place(0, 0, 0, 0, 2 * rule.gap_extend, 0), -middle)


@inline
def _widened(rule: GappedRule, dp: DpMatrix, place: _Place, width: int) -> _Place:
    """Copy the row to the middle of a window of twice the width. A traceback still reads the narrow one."""
    origin, stripes, margin, spare = place.origin, trailing_zeros(width // LANES), width // 2, dp.vertical[2 * width :]
    for slot in range(0, 2 * width, LANES):
        store(spare, slot, load(dp.vertical, slot, LANES))
        store(dp.vertical, slot, splat(np.int16(DEAD), LANES))
        store(dp.cells, origin + width + slot, splat(np.int16(DEAD), LANES))
    for diagonal in range(width):
        source, target = cell_slot(diagonal, stripes), cell_slot(diagonal + margin, stripes + 1)
        put(dp.cells, origin + width + target, get(dp.cells, origin + source))
        put(dp.vertical, target, get(spare, source))
    row, _, first, base, top, best_row = _shifted(rule, place, -margin)
    return _Place(row, origin + width, first, base, top, best_row)


@inline
def _lowered(cells: Any, amount: int, dead: Any) -> Any:
    return select(cells > _LOWEST, cells - amount, dead)


@inline
def _scores(rule: GappedRule, queries: Letters, position: int, letters: Any) -> Any:
    return lookup(load(rule.scores, row_at(rule.scores, queries, position), CODES) + 2 * rule.gap_extend, letters)


@inline
def _keep_row(rule: GappedRule, dp: DpMatrix, place: _Place, cells: Any) -> None:
    row, origin, first, base, _, _ = place
    store(dp.cells, origin, cells)
    layout = origin, trailing_zeros(lanes_of(cells) // LANES)
    note_row(dp, row, layout, (first, first + lanes_of(cells)), base, _best(rule, place))


@inline
def _add_rows(
    rule: GappedRule, queries: Letters, ray: Ray, dp: DpMatrix, place: _Place, vectors: tuple[Any, Any]
) -> tuple[int, _Place, Any, Any]:
    """Run the recurrence of `extend` by diagonal: cell d of row i is in column first + d; first rises by one a row.

    Cells are stored as H + (i + j) extend, less a constant, so that a gap costs only its opening:

        C[d] = max(H[i-1, d] + score + 2 extend, V[d+1])                   d-1   d   d+1
        V[d] = max(V[d+1], C[d] - open)                              i-1         M    V
        H[i, d] = max(C[d], max over e < d of C[e] - open)           i      G    H

    `vectors` are H and V at `place`. Returns why it stopped, and the last row that is done: its place, H and V.
    """
    (row, origin, first, base, top, best_row), (cells, verticals), step = place, vectors, rule.gap_extend
    width, dead, ramp = lanes_of(cells), splat(DEAD, cells), striped(lane_numbers(cells)) * step
    letters, floors = striped(load(ray.subject, ray.subject_origin + first + 1, cells)), ramp - rule.xdrop
    position, vertical = ray.query_origin + ray.step * (row + 1), from_next_cell(verticals, DEAD)
    current = maximum(cells + _scores(rule, queries, position, letters), vertical)
    last_row = row + _room(dp, origin, width)
    while get(queries, position) != SENTINEL:
        if (top > _HIGHEST) | (row >= last_row):
            return _PAUSED, _Place(row, origin, first, base, top, best_row), cells, verticals
        opened, row_best = current - rule.gap_open, largest(subtract_saturating(current, ramp))
        current = with_gaps(current, rule.gap_open)
        alive = current >= floors + top
        if at_either_end(alive):
            way = _RIGHT if last_lane(current) >= last_lane(floors) + top else _LEFT
            return way, _Place(row, origin, first, base, top, best_row), cells, verticals
        if row_best < top - rule.xdrop:
            break
        row, origin, first, base = row + 1, origin + width, first + 1, base - 2 * step
        best_row, top = row if row_best > top else best_row, max(top, row_best) + 2 * step
        cells, verticals = select(alive, current, dead), maximum(vertical, opened)
        _keep_row(rule, dp, _Place(row, origin, first, base, top, best_row), cells)
        position, vertical = ray.query_origin + ray.step * (row + 1), from_next_cell(verticals, DEAD)
        letters = from_next_cell(letters, get(ray.subject, ray.subject_origin + first + width))
        scores = _scores(rule, queries, position, letters)
        if WIDTH == 64:  # masks are free there, and this way the sum need not wait for the comparison
            current = select(alive, maximum(current + scores, vertical), vertical)
        else:
            current = maximum(cells + scores, vertical)
    return _ENDED, _Place(row, origin, first, base, top, best_row), cells, verticals


@inline
def _follow(rule: GappedRule, queries: Letters, ray: Ray, dp: DpMatrix, place: _Place, dead: Any) -> tuple[int, _Place]:
    """Add rows in a window as wide as `dead`, and move it by a lane towards a live cell at either end.

    Returns _ENDED, NO_ROOM or _OUTGROWN. At `place`, then too, the cells are in `dp.cells` and V in `dp.vertical`.
    """
    width, numbers = lanes_of(dead), striped(lane_numbers(dead))
    cells, verticals, registers = load(dp.cells, place.origin, dead), load(dp.vertical, 0, dead), width // LANES
    moved = -1, _PAUSED
    while _room(dp, place.origin, width) > 0:
        row, origin, first, base, top, best_row = place
        vectors = _lowered(cells, top, dead), _lowered(verticals, top, dead)
        way, place, cells, verticals = _add_rows(
            rule, queries, ray, dp, _Place(row, origin, first, base + top, 0, best_row), vectors
        )
        if way == _ENDED:
            return _ENDED, place
        if way == _PAUSED:
            continue
        is_dropped = splat(registers, dead) > (numbers if way == _RIGHT else splat(width - 1, dead) - numbers)
        if (moved[0] == place.row and moved[1] != way) or largest(select(is_dropped, cells, dead)) > DEAD:
            _keep_row(rule, dp, place, cells)
            store(dp.vertical, 0, verticals)
            return _OUTGROWN, place
        if way == _RIGHT:
            shift, cells, verticals = registers, from_next_lane(cells, DEAD), from_next_lane(verticals, DEAD)
        else:
            shift, cells, verticals = -registers, from_last_lane(cells, DEAD), from_last_lane(verticals, DEAD)
        moved, place = (place.row, way), _shifted(rule, place, shift)
    return NO_ROOM, place


@inline
def _best_column(rule: GappedRule, dp: DpMatrix, place: _Place) -> int:
    row = place.best_row
    origin, registers = row_field(dp, row, ROW_ORIGIN), 1 << row_field(dp, row, ROW_STRIPES)
    wanted, found = _best(rule, place) - row_field(dp, row, ROW_BASE), _WIDEST
    for register in range(registers):
        cells = load(dp.cells, origin + register * LANES, LANES)
        lanes = bits(cells == (lane_numbers(cells) * registers + register) * rule.gap_extend + wanted)
        found = min(found, trailing_zeros(lanes) * registers + register if lanes else found)
    return row_field(dp, row, ROW_FIRST) + found
