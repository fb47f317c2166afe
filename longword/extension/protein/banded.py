"""A cheap gapped extension of every segment, in a fixed band and in int8 lanes, to find the few worth a full one.

Segments whose anchors share a query position share their rows, and so a row of the score matrix: they go into
the lanes together. The band's shape does not depend on the number of lanes.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.buffers import aligned
from longword.extension.protein.scoring import Scoring
from longword.jit import inline, inner, kernel
from longword.sequences.alphabet import CODES, PADDING, SENTINEL, Letters
from longword.sequences.packed import Packed
from longword.simd.ops import (
    add_saturating,
    bits,
    get,
    leading_zeros,
    load,
    maximum,
    prefetch,
    put,
    select,
    splat,
    store,
    subtract_saturating,
    trailing_zeros,
)
from longword.simd.shuffles import gather_columns, lookup
from longword.simd.target import WIDTH

ANCHOR_SPACING = 8  # anchors prefer multiples of this in the query, to fill the lanes
CLASS_EDGES = (1, 64, 96, 128, 192, 256, 384, 512)  # of subjects' lengths
_DEAD, _FULL = -128, 127


class BandRule(NamedTuple):
    scoring: Scoring
    rows: int  # on each side of the anchor; even
    half_width: int  # diagonals on each side of the segment's; with `rows`, a multiple of 8
    growth: int  # a path that reaches the band's edge with this score may go on outside it


class Cutoffs(NamedTuple):
    """What a segment must score to need no band."""

    scores: NDArray[np.int64]  # [queries, 1 + classes]: the least, then by the subject's length; the last is the most
    linkable: int  # one that fails but scores this is kept, and marked as weak


class _Buffers(NamedTuple):
    waiting: NDArray[np.int32]  # [segments]: the numbers of those that need the next band, by query
    kept: NDArray[np.bool_]  # [segments]
    order: NDArray[np.int32]  # [segments]: one query's waiting segments, by anchor
    anchors: NDArray[np.int32]  # [segments]: subject positions, in the same order
    starts: NDArray[np.int64]  # [longest query + 2]
    columns: Letters  # [2 * (rows + half_width) * WIDTH]
    cells: NDArray[np.int8]  # [2 * (2 * half_width + 2) * WIDTH]: by diagonal, best scores and vertical gaps
    results: NDArray[np.int8]  # [4 * WIDTH]: best and edge score leftwards, then rightwards


def extend_in_bands(
    rules: Sequence[BandRule], queries: Packed, subjects: Letters, segments: NDArray[np.void], cutoffs: Cutoffs
) -> NDArray[np.void]:
    """The segments, sorted by query, that reach their cutoff in a band or outgrow the last one.

    A segment goes on to the next, larger band only if its path may leave this one. Updates `gapped_score`.
    """
    if not rules:
        return segments
    buffers = _Buffers(
        np.empty(len(segments) + 1, np.int32),
        np.ones(len(segments), np.bool_),
        np.empty(len(segments), np.int32),
        np.empty(len(segments) + WIDTH, np.int32),
        np.empty(queries.lengths.max() + 3, np.int64),
        aligned(2 * PADDING * WIDTH, np.uint8),
        aligned(2 * (2 * max(rule.half_width for rule in rules) + 2) * WIDTH, np.int8),
        aligned(4 * WIDTH, np.int8),
    )
    waiting = _list_waiting(subjects, segments, cutoffs, buffers.waiting)
    for rule in rules:
        waiting = _judge_all(rule, queries, subjects, segments, cutoffs, buffers, waiting)
    return segments.take(np.flatnonzero(buffers.kept))


@inline
def _length_class(subjects: Letters, position: int) -> int:
    """Of the subject there. Class c has the lengths from CLASS_EDGES[c] on. Its ends are found in its letters."""
    start = end = position
    while True:
        ends = bits(load(subjects, start - 64, 64) == SENTINEL)
        start -= leading_zeros(ends)
        if ends or end - start >= CLASS_EDGES[-1]:
            break
    while True:
        ends = bits(load(subjects, end, 64) == SENTINEL)
        end += trailing_zeros(ends)
        if ends or end - start >= CLASS_EDGES[-1]:
            break
    found = 0
    for edge in CLASS_EDGES[1:]:
        found += end - start >= edge
    return found


@inline
def _reaches(subjects: Letters, segment: Any, cutoffs: Cutoffs) -> bool:
    row, score = cutoffs.scores[segment["query"]], segment["gapped_score"]
    if score < get(row, 0) or score >= get(row, len(row) - 1):
        return score >= get(row, 0)
    return score >= get(row, 1 + _length_class(subjects, segment["subject_start"]))


@kernel
def _list_waiting(subjects: Letters, segments: NDArray[np.void], cutoffs: Cutoffs, waiting: NDArray[np.int32]) -> int:
    count = 0
    for index in range(len(segments)):
        put(waiting, count, index)
        count += not _reaches(subjects, segments[index], cutoffs)
    return count


@inline
def _anchor(segment: Any, query_start: int) -> int:
    """An offset in the query, near the segment's middle: rows before it extend leftwards."""
    start = segment["query_start"] - query_start
    middle = start + segment["length"] // 2
    rounded = (middle + ANCHOR_SPACING // 2) & -ANCHOR_SPACING
    return rounded if (start <= rounded) & (rounded <= start + segment["length"]) else middle


@inline
def _cell(matched: Any, vertical: Any, horizontal: Any, costs: tuple[Any, Any]) -> tuple[Any, Any, Any]:
    """H, then V of the cell below and G of the next. Gaps open only after a match, which keeps their chains short."""
    opened = subtract_saturating(matched, costs[0])
    return (
        maximum(maximum(matched, vertical), horizontal),
        maximum(subtract_saturating(vertical, costs[1]), opened),
        maximum(subtract_saturating(horizontal, costs[1]), opened),
    )


@inner
def _extend_lanes(rule: BandRule, queries: Letters, start: int, step: int, buffers: _Buffers) -> None:
    """Extend all lanes from the query position `start` in the direction `step`. A lane is a segment.

    Cell (i, d) has used i query letters and j = i + d - w subject letters, where w is the half width and d = 0 to 2w.
    So d = w is the segment's own diagonal, and H[0, w] = 0 is the anchor.

        M[i, d] = H[i-1, d] + score(query i, subject j)                          d-1   d   d+1
        V[i, d] = max(M[i-1, d+1] - open, V[i-1, d+1]) - extend            i-1         M    V
        G[i, d] = max(M[i, d-1] - open, G[i, d-1]) - extend                i      G    H
        H[i, d] = max(M, V, G)

    Vector 2d of `cells` is H[i, d], and vector 2d + 1 is V[i+1, d-1]. Sums saturate. The results are the best M, or 0,
    and the edge score: the best H at d = 0 or 2w, or the best M of the band's last row.
    """
    reach, middle, diagonals = rule.rows + rule.half_width, rule.half_width, 2 * rule.half_width + 1
    columns, cells = buffers.columns, buffers.cells
    first_column = reach if step > 0 else reach - 1
    # What lies past the end of a subject must not count.
    letters = sentinels = splat(np.int8(SENTINEL), WIDTH)
    past_end = letters > sentinels
    for column in range(reach):
        letters = load(columns, (first_column + step * column) * WIDTH, WIDTH)
        past_end |= letters == sentinels
        store(columns, (first_column + step * column) * WIDTH, select(past_end, sentinels, letters))

    dead = splat(np.int8(_DEAD), WIDTH)
    opening, extension = (
        splat(rule.scoring.gap_open + rule.scoring.gap_extend, dead),
        splat(rule.scoring.gap_extend, dead),
    )
    for diagonal in range(diagonals + 1):
        score = (
            0
            if diagonal == middle
            else max(_DEAD, -rule.scoring.gap_open - (diagonal - middle) * rule.scoring.gap_extend)
        )
        cell = splat(score if middle <= diagonal < diagonals else _DEAD, dead)
        store(cells, 2 * diagonal * WIDTH, cell)
        store(cells, (2 * diagonal + 1) * WIDTH, subtract_saturating(cell, opening))
    best, edge, row_best = splat(0, dead), dead, dead
    costs = opening, extension
    for row in range(0, rule.rows, 2):
        # Two rows at a time share their columns, and hide each other's latency. The lower is one diagonal behind.
        letter, next_letter = get(queries, start + step * row), get(queries, start + step * (row + 1))
        row_best = upper_best = dead
        if letter == SENTINEL:
            break
        scores = load(rule.scoring.scores, letter * CODES, CODES), load(rule.scoring.scores, next_letter * CODES, CODES)
        first = max(0, middle - row)
        column, slot = (first_column + step * (row + first - middle)) * WIDTH, 2 * first * WIDTH
        above = lower = upper_gap = lower_gap = dead
        if first > 0:  # the cells that have used no subject letter
            above = load(cells, slot + WIDTH, WIDTH)
            lower = subtract_saturating(above, extension)
            store(cells, slot - 4 * WIDTH, lower)
            store(cells, slot - 3 * WIDTH, subtract_saturating(lower, extension))
        letters = load(columns, column, WIDTH)
        matched = add_saturating(load(cells, slot, WIDTH), lookup(scores[0], letters))
        upper, vertical, upper_gap = _cell(matched, load(cells, slot + 3 * WIDTH, WIDTH), upper_gap, costs)
        upper_best, upper_edge = matched, upper if first == 0 else dead
        if first > 0:
            row_best = add_saturating(above, lookup(scores[1], letters))
            lower, vertical, lower_gap = _cell(row_best, vertical, lower_gap, costs)
            store(cells, slot - 2 * WIDTH, lower)
            store(cells, slot - WIDTH, vertical)
        while slot < 2 * (diagonals - 1) * WIDTH:
            column, slot, above = column + step * WIDTH, slot + 2 * WIDTH, upper
            letters = load(columns, column, WIDTH)
            matched = add_saturating(load(cells, slot, WIDTH), lookup(scores[0], letters))
            upper, vertical, upper_gap = _cell(matched, load(cells, slot + 3 * WIDTH, WIDTH), upper_gap, costs)
            upper_best, matched = maximum(upper_best, matched), add_saturating(above, lookup(scores[1], letters))
            lower, vertical, lower_gap = _cell(matched, vertical, lower_gap, costs)
            row_best = maximum(row_best, matched)
            store(cells, slot - 2 * WIDTH, lower)
            store(cells, slot - WIDTH, vertical)
        best, edge = maximum(best, upper_best), maximum(edge, maximum(upper_edge, upper))
        if next_letter == SENTINEL:
            row_best = dead
            break
        matched = add_saturating(upper, lookup(scores[1], load(columns, column + step * WIDTH, WIDTH)))
        lower, vertical, lower_gap = _cell(matched, dead, lower_gap, costs)
        store(cells, slot, lower)
        store(cells, slot + WIDTH, vertical)
        row_best = maximum(row_best, matched)
        best, edge = maximum(best, row_best), maximum(maximum(edge, lower), load(cells, 0, WIDTH))
    store(buffers.results, (step + 1) * WIDTH, best)
    store(buffers.results, (step + 2) * WIDTH, maximum(edge, row_best))


@inline
def _sort_by_anchor(
    segments: NDArray[np.void], span: tuple[int, int], query: tuple[int, int], buffers: _Buffers
) -> None:
    """Of `buffers.waiting[span]`. Afterwards anchor a has `buffers.order[starts[a] : starts[a + 1]]`."""
    query_start, query_length = query
    starts = buffers.starts
    for anchor in range(query_length + 3):
        put(starts, anchor, 0)
    for place in range(span[0], span[1]):
        slot = _anchor(segments[get(buffers.waiting, place)], query_start) + 2
        put(starts, slot, get(starts, slot) + 1)
    for anchor in range(query_length + 2):
        put(starts, anchor + 1, get(starts, anchor + 1) + get(starts, anchor))
    for place in range(span[0], span[1]):
        index = get(buffers.waiting, place)
        segment = segments[index]
        anchor = _anchor(segment, query_start)
        slot = get(starts, anchor + 1)
        put(starts, anchor + 1, slot + 1)
        put(buffers.order, slot, index)
        put(buffers.anchors, slot, segment["subject_start"] + query_start + anchor - segment["query_start"])


@inline
def _judge_lane(rule: BandRule, subjects: Letters, segment: Any, cutoffs: Cutoffs, results: NDArray[np.int8]) -> Any:
    """Whether the segment is kept so far, and whether it needs the next band. `results` start at its lane."""
    left, left_edge = get(results, 0), get(results, WIDTH)
    right, right_edge = get(results, 2 * WIDTH), get(results, 3 * WIDTH)
    grows = (max(left_edge + right, left + right_edge) >= rule.growth) | (max(left, right) == _FULL)
    segment["gapped_score"] = max(segment["gapped_score"], left + right)
    reaches = _reaches(subjects, segment, cutoffs)
    is_weak = (segment["gapped_score"] >= cutoffs.linkable) & (not grows) & (not reaches)
    segment["is_weak"] = is_weak
    return grows | reaches | is_weak, grows & (not reaches)


@kernel
def _judge_all(
    rule: BandRule,
    queries: Packed,
    subjects: Letters,
    segments: NDArray[np.void],
    cutoffs: Cutoffs,
    buffers: _Buffers,
    waiting: int,
) -> int:
    """Judges the first `waiting` of `buffers.waiting`, and returns how many wait for the next band."""
    reach, like = rule.rows + rule.half_width, splat(np.int8(0), WIDTH)
    last = count = 0
    while last < waiting:
        first, query = last, segments[get(buffers.waiting, last)]["query"]
        while last < waiting and segments[get(buffers.waiting, last)]["query"] == query:
            last += 1
        query_start = get(queries.starts, query)
        query_length = get(queries.starts, query + 1) - query_start - 1
        _sort_by_anchor(segments, (first, last), (query_start, query_length), buffers)
        total = get(buffers.starts, query_length + 1)
        for spare in range(total, total + WIDTH):
            put(buffers.anchors, spare, reach)
        for anchor in range(query_length + 1):
            end = get(buffers.starts, anchor + 1)
            for slot in range(get(buffers.starts, anchor), end, WIDTH):
                used = min(WIDTH, end - slot)
                for column in range(0, 2 * reach, 16):
                    gather_columns(
                        subjects, buffers.anchors[slot:], column - reach, buffers.columns, column * WIDTH, like
                    )
                for lane in range(used):
                    prefetch(segments, get(buffers.order, slot + lane))
                for step in (-1, 1):
                    coming = slot + WIDTH + (step + 1) * used // 4
                    for lane in range(coming, min(coming + (used + 1) // 2, total)):
                        for shift in range(-reach, reach + 63, 64):
                            prefetch(subjects, get(buffers.anchors, lane) + min(shift, reach - 1))
                    _extend_lanes(rule, queries.letters, query_start + anchor + min(step, 0), step, buffers)
                for lane in range(used):
                    index = get(buffers.order, slot + lane)
                    is_kept, waits = _judge_lane(rule, subjects, segments[index], cutoffs, buffers.results[lane:])
                    buffers.kept[index] = is_kept
                    put(buffers.waiting, count, index)
                    count += waits
    return count
