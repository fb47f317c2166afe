"""The X-drop extension of `extension.gapped`, with its live cells in a window of diagonals that stays in registers.

The results are the same. The window follows the cells, and doubles when they outgrow it, up to _WIDEST.
"""

from typing import Any, NamedTuple

import numpy as np

from longword.extension.gapped import (
    DEAD,
    NO_COLUMN,
    NO_ROOM,
    ROW_BASE,
    ROW_BEST,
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
from longword.jit import inline, inner
from longword.sequences.alphabet import CODES, SENTINEL, Letters
from longword.simd.ops import (
    bits,
    first_lane,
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
from longword.simd.shuffles import lookup
from longword.simd.stripes import (
    LANES,
    cell_numbers,
    from_last_lane,
    from_next_cell,
    from_next_lane,
    largest_earlier_in_lane,
    largest_in_lower_lanes,
)

TOO_WIDE = -2
_NARROW, _WIDE, _WIDEST = 64, 128, 256  # diagonals
_HIGHEST = 5_000  # of the best score as stored; above it, all are lowered
_STEEPEST = 96  # the largest cost of a gap's letter that cannot overflow a cell
_LOWEST = -16_000  # all below it is dead
_LEAD = 8  # rows by which a row's letters are striped before they are read
_ENDED, _OUTGROWN = 0, 1


class _Front(NamedTuple):
    """An extension after `row`, whose cells are the last in `dp.cells` and whose gaps are in `dp.vertical`."""

    state: int  # _ENDED, _OUTGROWN or NO_ROOM
    row: int
    best: int
    best_row: int


@inner
def extend_striped(rule: GappedRule, queries: Letters, ray: Ray, dp: DpMatrix) -> tuple[int, int, int]:
    """The best score, and the row and column of the first cell that has it. The score may be NO_ROOM or TOO_WIDE."""
    reach = max(0, (rule.xdrop - rule.gap_open) // rule.gap_extend)
    stops_at_ends = rule.xdrop < min(-get(rule.scores, SENTINEL), _HIGHEST)
    if reach >= _WIDE or rule.gap_extend > _STEEPEST or not stops_at_ends:
        return TOO_WIDE, 0, 0
    width = _NARROW if reach < _NARROW // 2 else _WIDE if reach < _WIDE // 2 else _WIDEST
    _first_row(rule, dp, width)
    front = _Front(_OUTGROWN, 0, 0, 0)
    while True:
        if width == _NARROW:
            front = _add_rows(rule, queries, ray, dp, front, splat(np.int16(DEAD), _NARROW))
        elif width == _WIDE:
            front = _add_rows(rule, queries, ray, dp, front, splat(np.int16(DEAD), _WIDE))
        else:
            front = _add_rows(rule, queries, ray, dp, front, splat(np.int16(DEAD), _WIDEST))
        if front.state == _ENDED:
            return front.best, front.best_row, _best_column(rule, dp, front)
        if front.state == NO_ROOM or width == _WIDEST:
            return NO_ROOM if front.state == NO_ROOM else TOO_WIDE, 0, 0
        _widen(rule, dp, front.row, width)
        width *= 2


@inline
def _first_row(rule: GappedRule, dp: DpMatrix, width: int) -> None:
    registers, middle, dead = width // LANES, width // 2, splat(np.int16(DEAD), LANES)
    for register in range(registers):
        column = lane_numbers(dead) * registers + (register - middle)
        is_alive = (column > 0) & (splat(rule.xdrop - rule.gap_open, dead) >= column * rule.gap_extend)
        cells = select(column == 0, splat(0, dead), select(is_alive, splat(-rule.gap_open, dead), dead))
        store(dp.cells, register * LANES, cells)
        store(dp.vertical, register * LANES, cells - rule.gap_open)
    note_row(dp, 0, (0, trailing_zeros(registers)), (-middle, middle), middle * rule.gap_extend, 0)


@inline
def _widen(rule: GappedRule, dp: DpMatrix, row: int, width: int) -> None:
    """Store the row anew, in the middle of a window of twice the width."""
    origin, first = row_field(dp, row, ROW_ORIGIN), row_field(dp, row, ROW_FIRST)
    stripes, margin, spare = trailing_zeros(width // LANES), width // 2, dp.vertical[2 * width :]
    for slot in range(0, 2 * width, LANES):
        store(spare, slot, load(dp.vertical, slot, LANES))
        store(dp.vertical, slot, splat(np.int16(DEAD), LANES))
        store(dp.cells, origin + width + slot, splat(np.int16(DEAD), LANES))
    for diagonal in range(width):
        source, target = cell_slot(diagonal, stripes), cell_slot(diagonal + margin, stripes + 1)
        put(dp.cells, origin + width + target, get(dp.cells, origin + source))
        put(dp.vertical, target, get(spare, source))
    base, best = row_field(dp, row, ROW_BASE), row_field(dp, row, ROW_BEST)
    columns = first - margin, first + width + margin
    note_row(dp, row, (origin + width, stripes + 1), columns, base + margin * rule.gap_extend, best)


@inline
def _letter(ray: Ray, column: int) -> int:
    return get(ray.subject, ray.subject_origin + max(0, min(column, ray.columns + 1)))


@inline
def _stripe_letters(ray: Ray, striped: Letters, column: int, registers: int) -> None:
    """Vector c of `striped` has the letters of columns c, c + K, c + 2K and so on; it comes from vector c - K."""
    slot = (column + _WIDEST) * LANES
    store(striped, slot, load(striped, slot - registers * LANES + 1, LANES))
    put(striped, slot + LANES - 1, _letter(ray, column + registers * (LANES - 1)))


@inline
def _lowered(cells: Any, amount: int, dead: Any) -> Any:
    return select(cells > _LOWEST, cells - amount, dead)


@inline
def _add_rows(rule: GappedRule, queries: Letters, ray: Ray, dp: DpMatrix, front: _Front, dead: Any) -> _Front:
    """The recurrence of `extend`, by diagonal: cell d of row i is in column first + d, and first rises by one a row.

    Cells are stored as H + (i + j) extend, less a constant, so that a gap costs only its opening:

        C[d] = max(H[i-1, d] + score + 2 extend, V[d+1])                   d-1   d   d+1
        V[d] = max(V[d+1], C[d] - open)                              i-1         M    V
        H[i, d] = max(C[d], max over e < d of C[e] - open)           i      G    H

    A row with a live cell at either end is done again, after the window has moved one lane that way.
    """
    width, row, best, best_row = lanes_of(dead), front.row, front.best, front.best_row
    registers, numbers, step = width // LANES, cell_numbers(dead), rule.gap_extend
    origin, first, base = (
        row_field(dp, row, ROW_ORIGIN),
        row_field(dp, row, ROW_FIRST),
        row_field(dp, row, ROW_BASE),
    )
    cells, verticals, ramp = load(dp.cells, origin, dead), load(dp.vertical, 0, dead), numbers * step
    lowest = striped_end = NO_COLUMN
    moved, state = 0, _ENDED
    while True:
        letter = get(queries, ray.query_origin + ray.step * (row + 1))
        if letter == SENTINEL:
            break
        if first + 1 < lowest:
            lowest, striped_end = _start_striping(ray, dp.striped, first, registers)
        while striped_end <= first + registers + _LEAD:
            _stripe_letters(ray, dp.striped, striped_end, registers)
            striped_end += 1
        if origin + 4 * width > len(dp.cells):
            return _Front(NO_ROOM, 0, 0, 0)
        top = best - base + 2 * step  # the best score, as this row would store it at d = 0
        if not -_HIGHEST // 2 < top < _HIGHEST:
            cells, verticals = _lowered(cells, top, dead), _lowered(verticals, top, dead)
            base, top = base + top, 0
        scores = load(rule.scores, letter * CODES, CODES) + 2 * step
        vertical = from_next_cell(verticals, DEAD)
        current = maximum(cells + lookup(scores, load(dp.striped, (first + 1 + _WIDEST) * LANES, dead)), vertical)
        opened, row_best = current - rule.gap_open, largest(subtract_saturating(current, ramp))
        current = maximum(maximum(current, largest_earlier_in_lane(opened, DEAD)), largest_in_lower_lanes(opened, DEAD))
        current = select(current >= ramp + (top - rule.xdrop), current, dead)
        if max(first_lane(current), last_lane(current)) > DEAD:
            way = 1 if last_lane(current) > DEAD else -1
            is_dropped = splat(registers, dead) > (numbers if way > 0 else splat(width - 1, dead) - numbers)
            if way == -moved or largest(select(is_dropped, cells, dead)) > DEAD:
                state = _OUTGROWN
                break
            if way > 0:
                cells, verticals = from_next_lane(cells, DEAD), from_next_lane(verticals, DEAD)
            else:
                cells, verticals = from_last_lane(cells, DEAD), from_last_lane(verticals, DEAD)
            first, base, moved = first + way * registers, base - way * registers * step, way
            continue
        if row_best < top - rule.xdrop:
            break
        row, origin, first, base, moved = row + 1, origin + width, first + 1, base - 2 * step, 0
        cells, verticals = current, maximum(vertical, opened)
        best_row = row if row_best > top else best_row
        best = max(best, row_best + base)
        store(dp.cells, origin, cells)
        note_row(dp, row, (origin, trailing_zeros(registers)), (first, first + width), base, best)
    if state == _OUTGROWN:
        store(dp.cells, origin, cells)
        store(dp.vertical, 0, verticals)
        note_row(dp, row, (origin, trailing_zeros(registers)), (first, first + width), base, best)
    return _Front(state, row, best, best_row)


@inline
def _start_striping(ray: Ray, striped: Letters, first: int, registers: int) -> tuple[int, int]:
    """Stripe K columns from nothing, somewhat before `first` in case the window moves back. Returns their range."""
    lowest = max(first - 2 * registers, -_WIDEST)
    for register in range(registers):
        for lane in range(LANES):
            put(
                striped,
                (lowest + register + _WIDEST) * LANES + lane,
                _letter(ray, lowest + register + lane * registers),
            )
    return lowest, lowest + registers


@inline
def _best_column(rule: GappedRule, dp: DpMatrix, front: _Front) -> int:
    row = front.best_row
    origin, registers = row_field(dp, row, ROW_ORIGIN), 1 << row_field(dp, row, ROW_STRIPES)
    wanted, found = front.best - row_field(dp, row, ROW_BASE), _WIDEST
    for register in range(registers):
        cells = load(dp.cells, origin + register * LANES, LANES)
        lanes = bits(cells == (lane_numbers(cells) * registers + register) * rule.gap_extend + wanted)
        found = min(found, trailing_zeros(lanes) * registers + register if lanes else found)
    return row_field(dp, row, ROW_FIRST) + found
