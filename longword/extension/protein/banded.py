"""Finds the few segments that are worth a full gapped extension, by cheap ones in ever larger bands."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.extension.protein.band_lanes import (
    ANCHOR,
    ANCHOR_SPACING,
    FULL,
    Anchors,
    BandRule,
    LaneBuffers,
    extend_anchors,
    lane_buffers,
)
from longword.extension.protein.windows import prefetch_windows
from longword.kernels.jit import inline, kernel
from longword.kernels.simd.ops import bits, get, leading_zeros, load, put, record_at, trailing_zeros
from longword.kernels.target import WIDTH
from longword.scoring.rows import Scoring
from longword.sequences.alphabet import SENTINEL, Letters
from longword.sequences.packed import Packed

CLASS_EDGES = (1, 64, 96, 128, 192, 256, 384, 512)  # of subjects' lengths
_CHUNK = 16 * WIDTH  # anchors whose windows are fetched together, and stay in the cache until they are judged
_LEFT, _RIGHT = 1, 2
_AROUND = 2 * ANCHOR_SPACING


class Cutoffs(NamedTuple):
    """What a segment must score to need no band."""

    scores: NDArray[np.int64]  # [queries, 1 + classes]: the least, then by the subject's length; none falls
    linkable: int  # a segment that fails but scores this is kept, and marked as weak


class _Work(NamedTuple):
    subjects: Letters
    segments: NDArray[np.void]
    cutoffs: Cutoffs
    kept: NDArray[np.uint8]  # [segments]
    anchors: Anchors  # of one query's segments that wait for a band, ascending in the query
    sides: NDArray[np.uint8]  # [segments]: the sides of each anchor that are to be extended
    starts: NDArray[np.int64]  # by anchor's place in the longest query
    chosen: NDArray[np.int32]  # [2, _CHUNK]: anchors to extend leftwards, and rightwards
    windows: NDArray[np.int32]  # [2 * _CHUNK]: the subject positions where those extensions' letters start
    lanes: LaneBuffers


def extend_in_bands(
    rules: Sequence[BandRule], queries: Packed, subjects: Letters, segments: NDArray[np.void], cutoffs: Cutoffs
) -> NDArray[np.void]:
    """Keep the segments, which are sorted by query, that reach their cutoff in a band or outgrow the last band.

    A side of a segment goes on to the next, larger band only if its path may leave this one. Updates `gapped_score`.
    """
    if not rules:
        return segments
    return segments.take(np.flatnonzero(pass_bands(rules, queries, subjects, segments, cutoffs)))


def pass_bands(
    rules: Sequence[BandRule], queries: Packed, subjects: Letters, segments: NDArray[np.void], cutoffs: Cutoffs
) -> NDArray[np.bool_]:
    """Flag the segments that `extend_in_bands` keeps."""
    if not rules:
        return np.ones(len(segments), np.bool_)
    size, starts = len(segments), np.empty(queries.lengths.max() // ANCHOR_SPACING + 1, np.int64)
    kept, sides = np.empty((2, size), np.uint8)
    anchors, chosen, windows = np.empty(size, ANCHOR), np.empty((2, _CHUNK), np.int32), np.empty(2 * _CHUNK, np.int32)
    work = _Work(subjects, segments, cutoffs, kept, anchors, sides, starts, chosen, windows, lane_buffers())
    _judge_all(rules[0].scoring, np.array([rule[1:] for rule in rules]), queries, work)
    return kept.view(np.bool_)


@inline
def _reaches(subjects: Letters, position: int, score: int, cutoffs: NDArray[np.int64]) -> bool:
    """Tell whether `score` reaches the cutoff for the subject at `position`, whose ends are sought only as needed."""
    if score < get(cutoffs, 0) or score >= get(cutoffs, len(cutoffs) - 1):
        return score >= get(cutoffs, 0)
    too_long = 0
    for number in range(len(CLASS_EDGES) - 1, -1, -1):
        too_long = CLASS_EDGES[number] if number + 1 < len(cutoffs) and score < get(cutoffs, number + 1) else too_long
    start = end = position
    while end - start < too_long:
        before, after = bits(load(subjects, start - 64, 64) == SENTINEL), bits(load(subjects, end, 64) == SENTINEL)
        start, end = start - leading_zeros(before), end + trailing_zeros(after)
        if (before != 0) & (after != 0):
            break
    return end - start < too_long


@inline
def _step_of(segment: Any, query: tuple[int, int]) -> int:
    """Choose the anchor nearest to the segment's middle, as its offset in the query over ANCHOR_SPACING."""
    middle = segment["query_start"] - query[0] + (segment["length"] >> 1)
    return min(middle + ANCHOR_SPACING // 2, query[1] - query[0]) // ANCHOR_SPACING


@inline
def _place_anchors(work: _Work, span: tuple[int, int], query: tuple[int, int], cutoffs: NDArray[np.int64]) -> int:
    """Keep the segments in `span` that need no band, give the rest anchors by a counting sort, and count those."""
    starts, steps, count = work.starts, (query[1] - query[0]) // ANCHOR_SPACING + 1, 0
    for step in range(steps):
        put(starts, step, 0)
    for number in range(*span):
        segment = record_at(work.segments, number)
        position, step = segment["subject_start"], _step_of(segment, query)
        is_kept = _reaches(work.subjects, position, segment["gapped_score"], cutoffs)
        if segment["length"] < ANCHOR_SPACING:  # its anchor may lie outside it, and so outside its subject
            is_kept |= bits(load(work.subjects, position - ANCHOR_SPACING, _AROUND) == SENTINEL) != 0
        put(work.kept, number, is_kept)
        put(starts, step, get(starts, step) + (not is_kept))
    for step in range(steps):
        count += get(starts, step)
        put(starts, step, count - get(starts, step))
    for number in range(*span):
        if not get(work.kept, number):
            segment = record_at(work.segments, number)
            step = _step_of(segment, query)
            anchor, position = record_at(work.anchors, get(starts, step)), query[0] + step * ANCHOR_SPACING
            put(starts, step, get(starts, step) + 1)
            anchor["segment"], anchor["query_position"] = number, position
            anchor["subject_position"] = segment["subject_start"] + position - segment["query_start"]
    work.sides[:count] = _LEFT | _RIGHT
    return count


@inline
def _choose(rule: BandRule, work: _Work, span: tuple[int, int]) -> tuple[int, int]:
    """List the anchors in `span` by side, and prefetch their windows. Returns how many each side has."""
    reach, lefts, rights = rule.rows + rule.half_width, 0, 0
    for number in range(*span):
        position, sides = record_at(work.anchors, number)["subject_position"], get(work.sides, number)
        put(work.chosen, lefts, number)
        put(work.chosen, _CHUNK + rights, number)
        put(work.windows, lefts + rights, position - reach)
        lefts += sides & _LEFT
        put(work.windows, lefts + rights, position)
        rights += sides // _RIGHT
    prefetch_windows(work.subjects, work.windows[: lefts + rights], 0, reach)
    return lefts, rights


@inline
def _judge(rule: BandRule, work: _Work, span: tuple[int, int], cutoffs: NDArray[np.int64], count: int) -> int:
    """Keep the anchors in `span` that pass, and move those that need the next band to `count`. Returns their end."""
    linkable = work.cutoffs.linkable
    for number in range(*span):
        anchor = record_at(work.anchors, number)
        left, right = anchor["best"][0], anchor["best"][1]
        sides = _LEFT * ((anchor["edge"][0] + right >= rule.growth) | (left == FULL))
        sides |= _RIGHT * ((anchor["edge"][1] + left >= rule.growth) | (right == FULL))
        if _reaches(work.subjects, anchor["subject_position"], left + right, cutoffs):
            _keep(work, anchor, 0)
            continue
        if linkable < 2 * FULL and sides == 0:
            if max(left + right, record_at(work.segments, anchor["segment"])["gapped_score"]) >= linkable:
                _keep(work, anchor, 1)
        work.anchors[count] = anchor
        put(work.sides, count, sides)
        count += sides != 0
    return count


@inline
def _keep(work: _Work, anchor: Any, is_weak: int) -> None:
    segment = record_at(work.segments, anchor["segment"])
    segment["gapped_score"] = max(segment["gapped_score"], anchor["best"][0] + anchor["best"][1])
    segment["is_weak"] = is_weak
    put(work.kept, anchor["segment"], 1)


@kernel
def _judge_all(scoring: Scoring, bands: NDArray[np.int64], queries: Packed, work: _Work) -> None:
    """Run each query's segments through the bands. `bands` [n, 3] has the other fields of each BandRule."""
    segments, letters, last = work.segments, (queries.letters, work.subjects), 0
    while last < len(segments):
        first, number = last, record_at(segments, last)["query"]
        while last < len(segments) and record_at(segments, last)["query"] == number:
            last += 1
        query, cutoffs = (queries.starts[number], queries.starts[number + 1] - 1), work.cutoffs.scores[number]
        waiting = _place_anchors(work, (first, last), query, cutoffs)
        for band in range(len(bands)):
            rule, count = BandRule(scoring, bands[band, 0], bands[band, 1], bands[band, 2]), 0
            for start in range(0, waiting, _CHUNK):
                span = start, min(start + _CHUNK, waiting)
                sizes = _choose(rule, work, span)
                for side in range(2):
                    chosen = work.anchors, work.chosen[side][: sizes[side]]
                    extend_anchors(rule, letters, query, chosen, side, work.lanes)
                count = _judge(rule, work, span, cutoffs, count)
            waiting = count
        for index in range(waiting):
            _keep(work, record_at(work.anchors, index), 0)
