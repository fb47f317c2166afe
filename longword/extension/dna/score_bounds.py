"""Bounds what gaps could add to the segments of short queries, one segment in each lane. It loses nothing.

Most segments of a probe or primer are chance matches that no gap improves. Showing that for many at once costs a small
part of an X-drop extension of each. The dynamic programming here has no X-drop, and opens gaps for half a point less.
So it finds more than the segment's own score whenever an alignment with gaps is as good.
"""

import numpy as np
from numpy.typing import NDArray

from longword.extension.dna.ray_lanes import LANE_BASES, UNBOUNDED, RayLanes, load_bases, load_sizes, ray_lanes
from longword.extension.dna.spans import BaseScoring, DnaSubjects, Spans
from longword.extension.gapped import DEAD, LANES
from longword.kernels.jit import inline, kernel
from longword.kernels.simd.ops import bits, get, largest, load, maximum, put, select, splat, store
from longword.seeding.dna.strands import Strands
from longword.seeding.dna.text import DnaText, bounds_of, interval_at

MOST_ROWS = 96  # the work grows with their square
GAPLESS = 1  # the script length that marks a segment as its own gapped alignment
_LARGEST_LOSS = 4000  # of all rows together, and of opening a gap, so that no lane overflows


def bound_short_rays(
    scoring: BaseScoring, xdrop: int, cutoffs: NDArray[np.int64], queries: Strands, subjects: DnaSubjects, spans: Spans
) -> Spans:
    """Keep the segments that may reach their cutoff, and mark as GAPLESS those that an extension would not change."""
    if not scoring.mismatch or not 0 < scoring.gap_open <= _LARGEST_LOSS:
        return spans
    most_rows = min(MOST_ROWS, _LARGEST_LOSS // (scoring.match - scoring.mismatch + scoring.gap_extend))
    columns = most_rows + most_rows * scoring.match // scoring.gap_extend + 2 * LANE_BASES
    lanes = ray_lanes(columns)
    rays, bounds = np.empty((2, len(spans), 5), np.int32), np.zeros((len(spans), 2), np.int32)
    count = _list_rays(queries, subjects, spans, (most_rows, columns), rays, bounds)
    for side, listed in enumerate(rays[:, :count]):
        order = (listed[:, 3] - listed[:, 4]).astype(np.uint8).argsort(kind="stable")  # so that lanes finish together
        _bound_rays(scoring, (queries.text, subjects.text), 2 * side - 1, listed.take(order, axis=0), lanes, bounds)
    spans["script_length"] = GAPLESS * ((bounds[:, 0] == spans["score"]) & (bounds[:, 1] <= xdrop))
    return spans.take(np.flatnonzero(bounds[:, 0] >= cutoffs[spans["strand"]]))


@kernel
def _list_rays(
    queries: Strands,
    subjects: DnaSubjects,
    spans: Spans,
    most: tuple[int, int],
    rays: NDArray[np.int32],
    bounds: NDArray[np.int32],
) -> int:
    """List both rays of each span whose query is short and that has no ambiguity code near. The rest are UNBOUNDED.

    rays [2, spans, 5], leftward ones first: a ray's last number is how many of its bases are in the segment
    """
    count, strand, is_plain = 0, -1, False
    for number in range(len(spans)):
        span = spans[number]
        start, end = bounds_of(queries.sequences, span["strand"])
        query, subject = span["query_anchor"], span["subject_anchor"]
        is_short = max(query - start, end - query) <= most[0]
        if is_short and span["strand"] != strand:
            strand, is_plain = span["strand"], True
            for position in range(start, end):
                is_plain &= get(queries.letters, position) & get(queries.letters, position) - 1 == 0
        if is_short and is_plain:
            ambiguous = interval_at(subjects.ambiguities, max(subject - most[1], 0))
            if bounds_of(subjects.ambiguities, ambiguous)[0] >= subject + most[1]:
                for side in range(2):
                    ray = rays[side, count]
                    ray[0], ray[1], ray[2] = number, query, subject
                    ray[3] = end - query if side else query - start
                    ray[4] = span["query_end"] - query if side else query - span["query_start"]
                count += 1
                continue
        bounds[number, 0] = UNBOUNDED
    return count


@kernel
def _bound_rays(
    scoring: BaseScoring,
    texts: tuple[DnaText, DnaText],
    step: int,
    rays: NDArray[np.int32],
    lanes: RayLanes,
    bounds: NDArray[np.int32],
) -> None:
    """Bound one side of each span. `bounds` [spans, 2] keeps the sum of the best scores, and the deepest fall."""
    for first in range(0, len(rays), LANES):
        group = rays[first : first + LANES]
        load_sizes(group, lanes)
        rows = largest(load(lanes.sizes, 0, LANES))
        # Bases past a subject's end can only raise a bound.
        load_bases(texts, group, step, (rows, rows + rows * scoring.match // scoring.gap_extend), lanes)
        _fill(scoring, lanes)
        for lane in range(len(group)):
            span = 2 * get(group, 5 * lane)
            put(bounds, span, get(bounds, span) + get(lanes.results, lane))
            put(bounds, span + 1, max(get(bounds, span + 1), get(lanes.results, LANES + lane)))


@inline
def _fill(scoring: BaseScoring, lanes: RayLanes) -> None:
    """Fill the band of each lane's ray. Cell (i, j) has used i query and j subject bases; H[0, 0] = 0 is the anchor.

        M[i, j] = H[i-1, j-1] + (match if query i = subject j else mismatch)
        V[i, j] = max(H[i-1, j] - (open - 1), V[i-1, j]) - extend
        G[i, j] = max(max(M, V)[i, j-1] - (open - 1), G[i, j-1]) - extend
        H[i, j] = max(M, V, G)

    Vector j of `cells` is H[i, j], and of `vertical` V[i, j]. The band is columns `first` to `last`: a cell lives while
    matches in all later rows could lift it to the segment's score. No diagonal ever revives. The results are the
    best score, and the deepest fall of the segment's path below its best.
    """
    cells, verticals = lanes.cells, lanes.vertical
    rows, lengths = load(lanes.sizes, 0, LANES), load(lanes.sizes, LANES, LANES)
    zero, dead, never = splat(0, rows), splat(DEAD, rows), splat(-DEAD, rows)
    match, mismatch = splat(scoring.match, rows), splat(scoring.mismatch, rows)
    opening, extension = splat(scoring.gap_open - 1 + scoring.gap_extend, rows), splat(scoring.gap_extend, rows)

    floor = zero - rows * match
    for row in range(1, largest(lengths) + 1):
        is_equal = load(lanes.query, row * LANES, LANES) == load(lanes.subject, row * LANES, LANES)
        floor += select(lengths >= row, select(is_equal, match, mismatch), zero)

    first, last = 0, max(largest(zero - floor) - scoring.gap_open + 1, 0) // scoring.gap_extend
    for column in range(last + 1):
        store(cells, column * LANES, zero - opening - (column - 1) * scoring.gap_extend if column else zero)
        store(verticals, column * LANES, dead)
    best = fall = path = zero
    for row in range(1, largest(rows) + 1):
        letter, diagonal, horizontal, row_best = load(lanes.query, row * LANES, LANES), dead, dead, dead
        last += 1
        store(cells, last * LANES, dead)
        store(verticals, last * LANES, dead)
        for place in range(first * LANES, (last + 1) * LANES, LANES):
            above = load(cells, place, LANES)
            vertical = maximum(load(verticals, place, LANES) - extension, above - opening)
            cell = maximum(diagonal + select(load(lanes.subject, place, LANES) == letter, match, mismatch), vertical)
            store(cells, place, maximum(cell, horizontal))
            store(verticals, place, vertical)
            diagonal, row_best = above, maximum(row_best, cell)
            horizontal = maximum(horizontal - extension, cell - opening)
        path += select(load(lanes.subject, row * LANES, LANES) == letter, match, mismatch)
        fall = maximum(fall, select(lengths >= row, best - path, zero))
        best = maximum(best, select(rows >= row, row_best, zero))
        floor = select(rows > row, floor + match, never)
        while first <= last and not bits(load(cells, first * LANES, LANES) >= floor):
            first += 1
        if first > last:
            break
        while not bits(load(cells, last * LANES, LANES) >= floor):
            last -= 1
    store(lanes.results, 0, best)
    store(lanes.results, LANES, fall)
