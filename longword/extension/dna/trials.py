"""Tries the first preliminary extension of weak segments, a segment in each lane. It loses nothing.

Under a strict E-value nearly all are chance, and their extensions die within a hundred bases or two. Alone, each row
would wait for the one above.
"""

import numpy as np
from numpy.typing import NDArray

from longword.extension.dna.ray_lanes import LANE_BASES, UNBOUNDED, RayLanes, load_bases, load_sizes, ray_lanes
from longword.extension.dna.spans import BaseScoring, DnaSubjects, Spans
from longword.extension.gapped import DEAD, LANES
from longword.kernels.jit import inline, kernel
from longword.kernels.simd.ops import bits, get, largest, load, maximum, put, select, splat, store
from longword.seeding.dna.strands import Strands, has_ambiguity
from longword.seeding.dna.text import DnaText, bounds_of, interval_at

REACH = 248  # bases on each side of an anchor; an extension that comes so far is unknown
_LARGEST_STEP, _LARGEST_OPENING = 28, 1000  # of a column's score and of a gap, so that no lane overflows


def trial_scores(
    scoring: BaseScoring, queries: Strands, subjects: DnaSubjects, spans: Spans, xdrops: NDArray[np.int64]
) -> NDArray[np.int32]:
    """Score each span's extension under its own X-drop, or give it UNBOUNDED or more if that is not known."""
    scores, rays = np.full(len(spans), UNBOUNDED, np.int32), np.empty((2, len(spans), 5), np.int32)
    steepest = max(scoring.match, -scoring.mismatch, scoring.gap_extend)
    if scoring.mismatch and steepest <= _LARGEST_STEP and scoring.gap_open <= _LARGEST_OPENING:
        count = _list_rays(queries, subjects, spans, xdrops, rays)
        scores[rays[0, :count, 0]], lanes = 0, ray_lanes(REACH + 2 * LANE_BASES)
        order = rays[0, :count, 4].astype(np.int16).argsort(kind="stable")  # so that lanes finish together
        for side, listed in enumerate(rays):
            _extend_rays(scoring, (queries.text, subjects.text), 2 * side - 1, listed[order], lanes, scores)
    return scores


@kernel
def _list_rays(
    queries: Strands, subjects: DnaSubjects, spans: Spans, xdrops: NDArray[np.int64], rays: NDArray[np.int32]
) -> int:
    """List both rays of each span that has no ambiguity code within reach, nor its subject's end.

    rays [2, spans, 5], leftward ones first: a ray's last number is its X-drop
    """
    count = 0
    for number in range(len(spans)):
        span = spans[number]
        query, subject = span["query_anchor"], span["subject_anchor"]
        start, end = bounds_of(queries.sequences, span["strand"])
        start, end = max(start, query - REACH), min(end, query + REACH)
        origin, last = bounds_of(subjects.sequences, span["subject"])
        ambiguous = bounds_of(subjects.ambiguities, interval_at(subjects.ambiguities, max(subject - REACH, 0)))[0]
        is_inside = origin <= subject - REACH and subject + REACH <= min(last, ambiguous)
        if is_inside and not has_ambiguity(queries, start, end):
            for side in range(2):
                ray = rays[side, count]
                ray[0], ray[1], ray[2] = number, query, subject
                ray[3], ray[4] = end - query if side else query - start, xdrops[number]
            count += 1
    return count


@kernel
def _extend_rays(
    scoring: BaseScoring,
    texts: tuple[DnaText, DnaText],
    step: int,
    rays: NDArray[np.int32],
    lanes: RayLanes,
    scores: NDArray[np.int32],
) -> None:
    """Add one side's best score to each span's."""
    for first in range(0, len(rays), LANES):
        group = rays[first : first + LANES]
        load_sizes(group, lanes)
        load_bases(texts, group, step, (REACH, REACH), lanes)
        unknown = _fill(scoring, lanes)
        for lane in range(len(group)):
            span = get(group, 5 * lane)
            put(scores, span, get(scores, span) + (UNBOUNDED if unknown >> lane & 1 else get(lanes.results, lane)))


@inline
def _fill(scoring: BaseScoring, lanes: RayLanes) -> int:
    """Run the recurrence of `extension.gapped.extend` with a ray in each lane.

        M[i, j] = H[i-1, j-1] + (match if query i = subject j else mismatch)
        V[i, j] = max(H[i-1, j] - open, V[i-1, j]) - extend
        G[i, j] = max(max(M, V)[i, j-1] - open, G[i, j-1]) - extend
        H[i, j] = max(M, V, G), or DEAD if that is more than the X-drop below the best of the rows above

    Vector j of `cells` is H[i, j], and of `vertical` V[i, j]. Some lane lives in columns `first` to `last`. Returns a
    bit for each lane that lived in the last row or column.
    """
    cells, verticals = lanes.cells, lanes.vertical
    rows, xdrops = load(lanes.sizes, 0, LANES), load(lanes.sizes, LANES, LANES)
    zero, dead, never = splat(0, rows), splat(DEAD, rows), splat(-DEAD, rows)
    match, mismatch = splat(scoring.match, rows), splat(scoring.mismatch, rows)
    opening, extension = splat(scoring.gap_open + scoring.gap_extend, rows), splat(scoring.gap_extend, rows)
    first, last = 0, min(max(largest(xdrops) - scoring.gap_open, 0) // scoring.gap_extend, REACH)
    for column in range(last + 1):
        cell = zero - opening - (column - 1) * scoring.gap_extend if column else zero
        store(cells, column * LANES, select(cell + xdrops >= 0, cell, dead))
        store(verticals, column * LANES, dead)
    best, unknown = zero, bits(load(cells, last * LANES, LANES) > DEAD) * (last == REACH)
    for row in range(1, REACH + 1):
        letter, diagonal, horizontal, row_best = load(lanes.query, row * LANES, LANES), dead, dead, dead
        floor, column = select(rows >= row, best - xdrops, never), first
        while column <= last or (column <= REACH and bits(maximum(diagonal + match, horizontal) >= floor)):
            above = vertical = dead
            if column <= last:
                above = load(cells, column * LANES, LANES)
                vertical = maximum(load(verticals, column * LANES, LANES) - extension, above - opening)
            is_equal = load(lanes.subject, column * LANES, LANES) == letter
            cell = maximum(diagonal + select(is_equal, match, mismatch), vertical)
            whole = maximum(cell, horizontal)
            store(cells, column * LANES, select(whole >= floor, whole, dead))
            store(verticals, column * LANES, vertical)
            diagonal, row_best, column = above, maximum(row_best, cell), column + 1
            horizontal = maximum(horizontal - extension, cell - opening)
        best, last = maximum(best, select(rows >= row, row_best, zero)), column - 1
        if last == REACH:
            unknown |= bits(load(cells, last * LANES, LANES) > DEAD)
        while first <= last and not bits(load(cells, first * LANES, LANES) > DEAD):
            first += 1
        if first > last:
            break
        while not bits(load(cells, last * LANES, LANES) > DEAD):
            last -= 1
    for column in range(first, last + 1):
        unknown |= bits(load(cells, column * LANES, LANES) > DEAD)
    store(lanes.results, 0, best)
    return unknown
