"""A cheap gapped extension from many anchors at once, in a fixed band and in int8 lanes.

Anchors near each other in a query go into the lanes together, and share the rows of the score matrix. Each lane joins
at its own row and leaves after the band's last, so no result depends on the other lanes or on their number.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.kernels.buffers import aligned
from longword.kernels.jit import inline, inner
from longword.kernels.simd.ops import (
    add_saturating,
    bits,
    get,
    load,
    maximum,
    minimum,
    put,
    record_at,
    select,
    splat,
    store,
    subtract_saturating,
)
from longword.kernels.simd.shuffles import gather_columns, lookup
from longword.kernels.target import WIDTH
from longword.scoring.rows import Scoring, row_at
from longword.sequences.alphabet import CODES, PADDING, SENTINEL, Letters

ANCHOR_SPACING = 8  # anchors lie at multiples of this in their query
ANCHOR = np.dtype(
    [
        ("segment", np.int32),
        ("query_position", np.int32),  # the letters at both positions are the first on the right
        ("subject_position", np.int32),
        ("best", np.int8, 2),  # leftwards, then rightwards
        ("edge", np.int8, 2),
    ]
)
Anchors = NDArray[np.void]
FULL = 127
_DEAD = -128
_MARGIN = 4 * WIDTH  # before the cells, for the two columns that each pair of rows leaves behind


class BandRule(NamedTuple):
    scoring: Scoring
    rows: int  # on each side of the anchor; a multiple of ANCHOR_SPACING
    half_width: int  # diagonals on each side of the anchor's; at least 2, and with `rows` at most PADDING
    growth: int  # a path that reaches the band's edge with this score may go on outside it


class LaneBuffers(NamedTuple):
    delays: NDArray[np.int8]  # [WIDTH]: the row at which each lane joins, over ANCHOR_SPACING
    origins: NDArray[np.int32]  # [2 * WIDTH]: the subject position of each lane's first column; those being read
    gathered: Letters  # [16 * WIDTH]
    columns: Letters  # [2 * (rows + half_width) * WIDTH], rounded up
    cells: NDArray[np.int8]  # [_MARGIN + 4 * half_width * WIDTH]
    results: NDArray[np.int8]  # [2 * WIDTH]: best and edge scores


def lane_buffers() -> LaneBuffers:
    return LaneBuffers(
        aligned(WIDTH, np.int8),
        aligned(2 * WIDTH, np.int32),
        aligned(16 * WIDTH, np.uint8),
        aligned(2 * PADDING * WIDTH, np.uint8),
        aligned(_MARGIN + 4 * PADDING * WIDTH, np.int8),
        aligned(2 * WIDTH, np.int8),
    )


@inline
def _gather(rule: BandRule, subjects: Letters, step: int, count: int, buffers: LaneBuffers) -> None:
    """Load `count` columns in the order of extension, with sentinels before a lane's anchor and after its subject."""
    delays, sentinels = load(buffers.delays, 0, WIDTH), splat(np.int8(SENTINEL), WIDTH)
    past_end = sentinels > sentinels
    for first in range(0, count, 16):
        starts = load(buffers.origins, 0, WIDTH) + (first if step > 0 else -first - 15)
        store(buffers.origins, WIDTH, minimum(maximum(starts, 0), len(subjects) - 16))
        gather_columns(subjects, buffers.origins[WIDTH:], 0, buffers.gathered, 0, delays)
        for column in range(first, first + 16):
            letters = load(buffers.gathered, ((column if step > 0 else ~column) & 15) * WIDTH, WIDTH)
            period = splat((column + 1 - rule.half_width) // ANCHOR_SPACING, delays)
            past_end |= (period >= delays) & (letters == sentinels)
            store(buffers.columns, column * WIDTH, select(past_end | (delays > period), sentinels, letters))


@inline
def _cell(matched: Any, vertical: Any, horizontal: Any, costs: tuple[Any, Any]) -> tuple[Any, Any, Any]:
    """Compute H, V of the cell below, and G of the next. Gaps open only after a match, so fewer steps have to wait."""
    opened = subtract_saturating(matched, costs[0])
    return (
        maximum(maximum(matched, vertical), horizontal),
        maximum(subtract_saturating(vertical, costs[1]), opened),
        maximum(subtract_saturating(horizontal, costs[1]), opened),
    )


@inline
def _add_two_rows(rule: BandRule, rows: tuple[int, int], row: int, buffers: LaneBuffers) -> tuple[Any, Any, Any]:
    """Compute two rows together, to share columns and hide latency. Returns the best M of each, and the edge's H.

    `rows` are where their scores start. For their column c, vector 2c of the cells is H above and to the left of it,
    and vector 2c + 1 is V in it.
    """
    (scores, gap_open, gap_extend), cells, dead = rule.scoring, buffers.cells, splat(np.int8(_DEAD), WIDTH)
    costs = splat(gap_open + gap_extend, dead), splat(gap_extend, dead)
    upper_scores, lower_scores = load(scores, rows[0], CODES), load(scores, rows[1], CODES)
    upper = upper_gap = lower_gap = upper_best = lower_best = dead
    for column in range(2 * rule.half_width):
        subject, slot = load(buffers.columns, (row + column) * WIDTH, WIDTH), _MARGIN + 2 * column * WIDTH
        upper_matched = add_saturating(load(cells, slot, WIDTH), lookup(upper_scores, subject))
        lower_matched = add_saturating(upper, lookup(lower_scores, subject))
        upper, vertical, upper_gap = _cell(upper_matched, load(cells, slot + WIDTH, WIDTH), upper_gap, costs)
        lower, vertical, lower_gap = _cell(lower_matched, vertical, lower_gap, costs)
        upper_best, lower_best = maximum(upper_best, upper_matched), maximum(lower_best, lower_matched)
        store(cells, slot - 2 * WIDTH, lower)
        store(cells, slot - 3 * WIDTH, vertical)
    return upper_best, lower_best, maximum(upper, load(cells, _MARGIN - 2 * WIDTH, WIDTH))


@inline
def _start_lanes(rule: BandRule, joins: Any, cells: NDArray[np.int8]) -> None:
    """Write row 0 in the lanes of the mask `joins`."""
    (_, gap_open, gap_extend), dead = rule.scoring, splat(np.int8(_DEAD), WIDTH)
    for column in range(2 * rule.half_width):
        slot, gap = _MARGIN + 2 * column * WIDTH, column + 1 - rule.half_width
        above = max(-gap_open - gap * gap_extend, _DEAD) if 0 < gap < rule.half_width else _DEAD * (gap != 0)
        vertical = max(-gap_open - gap_extend, _DEAD) if gap == -1 else _DEAD
        store(cells, slot, select(joins, splat(above, dead), load(cells, slot, WIDTH)))
        store(cells, slot + WIDTH, select(joins, splat(vertical, dead), load(cells, slot + WIDTH, WIDTH)))


@inline
def _extend_lanes(
    rule: BandRule, letters: tuple[Letters, Letters], ray: tuple[int, int, int], buffers: LaneBuffers
) -> None:
    """Extend every lane in its band. `ray` is the first query position, the step and the number of rows.

    Cell (i, j) has used i query letters and j subject letters of its lane, and H[0, 0] = 0 is the anchor. With w the
    half width, rows i - 1 and i have the columns from i - w to i + w - 1, for even i.

        M[i, j] = H[i-1, j-1] + score(query i, subject j)                        j-1   j
        V[i, j] = max(M[i-1, j] - open, V[i-1, j]) - extend                i-1    M    V
        G[i, j] = max(M[i, j-1] - open, G[i, j-1]) - extend                i      G    H
        H[i, j] = max(M, V, G)

    Sums saturate. The results are the best M, or 0, and the edge score: the best H that is w diagonals from the
    anchor's, or the best M of the band's last row.
    """
    (queries, subjects), (start, step, rows) = letters, ray
    _gather(rule, subjects, step, rows + 2 * rule.half_width - 1, buffers)
    delays, dead, periods = load(buffers.delays, 0, WIDTH), splat(np.int8(_DEAD), WIDTH), rule.rows // ANCHOR_SPACING
    best = edge = final_best = final_edge = dead
    for period in range(rows // ANCHOR_SPACING + 1):
        joins, last_best = delays == period, dead
        if bits(joins):
            best, edge = select(joins, splat(0, dead), best), select(joins, dead, edge)
            _start_lanes(rule, joins, buffers.cells)
        for row in range(period * ANCHOR_SPACING, min((period + 1) * ANCHOR_SPACING, rows), 2):
            scores, position = rule.scoring.scores, start + step * row
            pair = row_at(scores, queries, position), row_at(scores, queries, position + step)
            upper_best, last_best, sides = _add_two_rows(rule, pair, row, buffers)
            best, edge = maximum(best, maximum(upper_best, last_best)), maximum(edge, sides)
        is_running = delays > period - periods
        final_best = select(is_running, best, final_best)
        final_edge = select(
            is_running, maximum(edge, last_best if period < rows // ANCHOR_SPACING else dead), final_edge
        )
    store(buffers.results, 0, final_best)
    store(buffers.results, WIDTH, final_edge)


@inner
def extend_anchors(
    rule: BandRule,
    letters: tuple[Letters, Letters],
    query: tuple[int, int],
    work: tuple[Anchors, NDArray[np.int32]],
    side: int,
    buffers: LaneBuffers,
) -> None:
    """Set "best" and "edge" on one `side` of the chosen anchors, which ascend between the ends of their `query`."""
    (anchors, chosen), step, last = work, 2 * side - 1, 0
    while last < len(chosen):
        first, lowest = last, record_at(anchors, get(chosen, last))["query_position"]
        last = min(last + WIDTH, len(chosen))
        while record_at(anchors, get(chosen, last - 1))["query_position"] > lowest + rule.rows:
            last -= 1
        highest = record_at(anchors, get(chosen, last - 1))["query_position"]
        origin = lowest if side else highest
        for lane in range(WIDTH):
            anchor = record_at(anchors, get(chosen, min(first + lane, last - 1)))
            shift = origin - anchor["query_position"]
            put(buffers.delays, lane, abs(shift) // ANCHOR_SPACING)
            put(buffers.origins, lane, anchor["subject_position"] + shift + side - 1 - step * (rule.half_width - 1))
        rows = min(highest - lowest + rule.rows, abs(query[side] - origin))
        _extend_lanes(rule, letters, (origin + side - 1, step, rows), buffers)
        for lane in range(last - first):
            anchor = record_at(anchors, get(chosen, first + lane))
            anchor["best"][side], anchor["edge"][side] = get(buffers.results, lane), get(buffers.results, WIDTH + lane)
