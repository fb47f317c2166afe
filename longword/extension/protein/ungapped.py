"""Ungapped X-drop extension, once for each stretch of a diagonal.

Most seeds are chance, and their extensions end soon, so those are first tried a seed a lane.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.extension.protein.filter import WindowFilter, may_cross_an_end, passes_within_sequences
from longword.extension.protein.keys import KeyLayout, unpack_key
from longword.extension.protein.segments import SEGMENT
from longword.extension.protein.windows import prefetch_windows
from longword.kernels.buffers import aligned
from longword.kernels.jit import inline, kernel
from longword.kernels.simd.ops import (
    add_saturating,
    bits,
    convert,
    get,
    lane_numbers,
    largest,
    last_lane,
    load,
    maximum,
    put,
    record_at,
    running_maximum,
    running_sum,
    select,
    splat,
    store,
    subtract_saturating,
    trailing_zeros,
)
from longword.kernels.simd.shuffles import gather_columns, lookup_pairs, reverse
from longword.kernels.target import WIDTH
from longword.scoring.rows import is_by_position
from longword.sequences.alphabet import CODES, SENTINEL, Letters
from longword.sequences.packed import Packed

_LANES = 32
_REACH = 48  # letters on each side that the lanes extend
_STOPPED, _FULL = -128, 127
_LANES_XDROP = 100  # the largest that int8 lanes can tell
_NEAR = 24  # a seed this close behind another on its diagonal is likely to be covered
_FETCHED = 512  # seeds whose windows are asked for together


class UngappedRule(NamedTuple):
    window: WindowFilter
    xdrop: int  # an extension stops when it falls this far below its best
    triggers: NDArray[np.int64]  # by query: the lowest score kept


_Seeds = tuple[Packed, Letters, KeyLayout, NDArray[np.int64]]  # queries, subjects, and keys with their layout


class _Buffers(NamedTuple):
    scores: NDArray[np.int8]  # [WIDTH, 2 * _REACH]: of each seed's pairs of letters
    offsets: NDArray[np.int32]  # [WIDTH]: of the rows of `scores`
    columns: NDArray[np.int8]  # the same scores, transposed
    results: NDArray[np.int8]  # [4, WIDTH]: score and length leftwards, then rightwards; -1 for an unknown length
    coming: NDArray[np.int32]  # [_FETCHED]: subject positions


def extend_ungapped(
    rule: UngappedRule, queries: Packed, subjects: Letters, layout: KeyLayout, keys: NDArray[np.int64]
) -> NDArray[np.void]:
    """Extend the seeds of the sorted `keys`, and keep the segments that reach the trigger, in that order.

    A seed that starts inside an earlier extension is not extended.
    """
    segments = np.empty(len(keys), SEGMENT)
    scores, columns = (aligned(2 * _REACH * WIDTH, np.int8) for _ in range(2))
    offsets = np.arange(WIDTH, dtype=np.int32) * 2 * _REACH
    buffers = _Buffers(scores, offsets, columns, aligned(4 * WIDTH, np.int8), np.empty(_FETCHED, np.int32))
    return segments[: _extend_all(rule, (queries, subjects, layout, keys), buffers, segments)]


@inline
def _diagonal_scores(scores: NDArray[np.int8], queries: Letters, position: int, subject: Any) -> Any:
    """Score _LANES query positions, each against its lane of `subject`. So many rows of a profile serve as a matrix."""
    if is_by_position(scores):
        scores, rows = scores[position * CODES :], lane_numbers(subject)
    else:
        rows = load(queries, position, _LANES)
    return lookup_pairs(scores, rows, subject)


@inline
def extend_one_way(
    rule: UngappedRule,
    queries: Letters,
    subjects: Letters,
    pivot: tuple[int, int],
    leftwards: bool,
    enough: int = 1 << 40,
) -> tuple[int, int]:
    """Find the best S on one side of `pivot`, and the least n that has it. n counts pairs of letters, one a lane.

        S[n] = S[n-1] + score(query n, subject n),    S[0] = 0

    It stops at a sentinel, or where S[n] is the X-drop or more below the best before it. `sums` is S less `best`.
    It may stop sooner once n is `enough`.
    """
    best = best_length = length = below_best = 0
    while True:
        shift = -length - _LANES if leftwards else length
        first, second = load(queries, pivot[0] + shift, _LANES), load(subjects, pivot[1] + shift, _LANES)
        scores, ends = _diagonal_scores(rule.window.scores, queries, pivot[0] + shift, second), maximum(first, second)
        if leftwards:
            scores, ends = reverse(scores), reverse(ends)
        sums = running_sum(convert(scores, np.int16)) + below_best
        stops = bits(maximum(running_maximum(sums), 0) - sums >= rule.xdrop) | bits(ends == SENTINEL)
        zero = splat(0, sums)
        gain = largest(select(splat(trailing_zeros(stops), sums) > lane_numbers(sums), maximum(sums, zero), zero))
        best_length = length + 1 + trailing_zeros(bits(sums == gain)) if gain > 0 else best_length
        best += gain
        if stops or best_length >= enough:
            return best, best_length
        length, below_best = length + _LANES, last_lane(sums) - gain


@inline
def _follows(keys: NDArray[np.int64], index: int) -> bool:
    return (index > 0) & (get(keys, index) - get(keys, max(index - 1, 0)) < _NEAR)


@inline
def _fetch_windows(rule: UngappedRule, seeds: _Seeds, first: int, buffers: _Buffers) -> int:
    """Prefetch the subject windows of the next seeds from `first` on. Returns the end of those seeds."""
    _, subjects, layout, keys = seeds
    coming = buffers.coming[: min(_FETCHED, len(keys) - first)]
    for index in range(len(coming)):
        put(coming, index, unpack_key(layout, get(keys, first + index))[2])
    prefetch_windows(subjects, coming, rule.window.pivot - _REACH, 2 * _REACH)
    return first + len(coming)


@inline
def _score_windows(rule: UngappedRule, seeds: _Seeds, first: int, buffers: _Buffers) -> int:
    """Give a lane to each seed from `first` on that follows no other. Returns the end of those seeds."""
    queries, subjects, layout, keys = seeds
    lane, last, shift, scores = 0, first, rule.window.pivot - _REACH, rule.window.scores
    while lane < WIDTH and last < len(keys):
        query, offset, subject = unpack_key(layout, get(keys, last))
        last += 1
        if _follows(keys, last - 1):
            continue
        position, other = get(queries.starts, query) + offset + shift, subjects[subject + shift :]
        done, slot = 0, 2 * _REACH * lane
        if WIDTH == 64 and not is_by_position(scores):  # a whole register costs no more than half of one
            store(buffers.scores, slot, lookup_pairs(scores, load(queries.letters, position, 64), load(other, 0, 64)))
            done = 64
        for column in range(done, 2 * _REACH, _LANES):
            found = _diagonal_scores(scores, queries.letters, position + column, load(other, column, _LANES))
            store(buffers.scores, slot + column, found)
        lane += 1
    return last


@inline
def _step(state: tuple[Any, Any, Any], scores: Any, length: int, xdrop: Any) -> tuple[Any, Any, Any]:
    total, best, best_length = add_saturating(state[0], scores), state[1], state[2]
    stops = subtract_saturating(best, total) >= xdrop
    best_length = select(total > best, splat(length, best), best_length)
    return select(stops, splat(_STOPPED, best), total), maximum(best, total), best_length


@inline
def _extend_lanes(rule: UngappedRule, buffers: _Buffers) -> None:
    """Run the recurrence of `extend_one_way` with a seed a lane. A lane that goes on, or saturates, is unknown."""
    zero = splat(np.int8(0), WIDTH)
    for column in range(0, 2 * _REACH, 16):
        gather_columns(buffers.scores, buffers.offsets, column, buffers.columns, column * WIDTH, zero)
    left = right = zero, zero, zero
    xdrop = splat(min(rule.xdrop, _LANES_XDROP), zero)
    for length in range(1, _REACH + 1):
        left = _step(left, load(buffers.columns, (_REACH - length) * WIDTH, WIDTH), length, xdrop)
        right = _step(right, load(buffers.columns, (_REACH + length - 1) * WIDTH, WIDTH), length, xdrop)
    limit = splat(_FULL if rule.xdrop <= _LANES_XDROP else 0, zero)
    for slot, (total, best, best_length) in ((0, left), (2 * WIDTH, right)):
        store(buffers.results, slot, best)
        store(buffers.results, slot + WIDTH, select((total == _STOPPED) & (limit > best), best_length, splat(-1, zero)))


@kernel
def _extend_all(rule: UngappedRule, seeds: _Seeds, buffers: _Buffers, segments: NDArray[np.void]) -> int:
    queries, subjects, layout, keys = seeds
    window, results = rule.window, buffers.results
    count = covered = last = fetched = 0
    while last < len(keys):
        if fetched < last + 2 * WIDTH:
            fetched = _fetch_windows(rule, seeds, max(fetched, last), buffers)
        first, last, taken = last, _score_windows(rule, seeds, last, buffers), 0
        _extend_lanes(rule, buffers)
        for index in range(first, last):
            key, follows = get(keys, index), _follows(keys, index)
            lane, taken = max(taken - follows, 0), taken + (not follows)
            if key < covered:
                continue
            query, offset, subject_position = unpack_key(layout, key)
            seed = get(queries.starts, query) + offset, subject_position
            pivot = seed[0] + window.pivot, seed[1] + window.pivot
            left_score, left = get(results, lane), get(results, WIDTH + lane)
            right_score, right = get(results, 2 * WIDTH + lane), get(results, 3 * WIDTH + lane)
            if follows | (left < 0):
                left_score, left = extend_one_way(rule, queries.letters, subjects, pivot, True)
            if follows | (right < 0):
                right_score, right = extend_one_way(rule, queries.letters, subjects, pivot, False)
            score, end = left_score + right_score, key + window.pivot + right
            triggers = score >= get(rule.triggers, query)
            counts = triggers | (get(keys, min(index + 1, len(keys) - 1)) < end)
            if counts & may_cross_an_end(window, queries.letters, subjects, seed):
                counts = passes_within_sequences(window, queries.letters, subjects, seed)
            segment = record_at(segments, count)
            segment["query"], segment["length"] = query, left + right
            segment["query_start"], segment["subject_start"] = pivot[0] - left, pivot[1] - left
            segment["score"], segment["gapped_score"], segment["is_weak"] = score, score, 0
            count, covered = count + (triggers & counts), end if counts else covered
    return count
