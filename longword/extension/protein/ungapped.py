"""Ungapped X-drop extension, once for each stretch of a diagonal."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.extension.protein.filter import WindowFilter, passes_within_sequences
from longword.extension.protein.keys import KeyLayout, unpack_key
from longword.jit import inline, kernel
from longword.sequences.alphabet import SENTINEL, Letters
from longword.sequences.packed import Packed
from longword.simd.ops import (
    bits,
    convert,
    get,
    lane_numbers,
    largest,
    last_lane,
    load,
    maximum,
    prefetch,
    running_maximum,
    running_sum,
    select,
    splat,
    trailing_zeros,
)
from longword.simd.shuffles import lookup_pairs, reverse

SEGMENT = np.dtype(
    [
        ("query", np.int32),
        ("query_start", np.int32),  # both starts are positions in the packed letters
        ("subject_start", np.int32),
        ("length", np.int32),
        ("score", np.int32),
        ("gapped_score", np.int32),  # the best known of any alignment through the segment
        ("is_weak", np.int32),  # it could be reported only in a linked set
    ]
)
Segments = NDArray[np.void]
_LANES = 32
_PREFETCH_AHEAD = 24  # seeds


class UngappedRule(NamedTuple):
    window: WindowFilter
    xdrop: int  # an extension stops when it falls this far below its best
    triggers: NDArray[np.int64]  # by query: the lowest score kept


def extend_ungapped(
    rule: UngappedRule, queries: Packed, subjects: Letters, layout: KeyLayout, keys: NDArray[np.int64]
) -> NDArray[np.void]:
    """The segments that reach the trigger, in the order of the sorted `keys`. A seed that starts inside an earlier
    extension is not extended.
    """
    segments = np.empty(len(keys), SEGMENT)
    return segments[: _extend_all(rule, queries, subjects, layout, keys, segments)]


@inline
def _extend(
    rule: UngappedRule, queries: Letters, subjects: Letters, pivot: tuple[int, int], leftwards: bool
) -> tuple[int, int]:
    """The best S on one side of `pivot`, and the least n that has it. n counts pairs of letters from there, one a lane.

        S[n] = S[n-1] + score(query n, subject n),    S[0] = 0

    It stops at a sentinel, or where S[n] is the X-drop or more below the best before it. `sums` is S less `best`.
    """
    best = best_length = length = below_best = 0
    while True:
        shift = -length - _LANES if leftwards else length
        first, second = load(queries, pivot[0] + shift, _LANES), load(subjects, pivot[1] + shift, _LANES)
        if leftwards:
            first, second = reverse(first), reverse(second)
        sums = running_sum(convert(lookup_pairs(rule.window.scores, first, second), np.int16)) + below_best
        stops = bits(maximum(running_maximum(sums), 0) - sums >= rule.xdrop) | bits(maximum(first, second) == SENTINEL)
        zero = splat(0, sums)
        gain = largest(select(splat(trailing_zeros(stops), sums) > lane_numbers(sums), maximum(sums, zero), zero))
        best_length = length + 1 + trailing_zeros(bits(sums == gain)) if gain > 0 else best_length
        best += gain
        if stops:
            return best, best_length
        length, below_best = length + _LANES, last_lane(sums) - gain


@kernel
def _extend_all(
    rule: UngappedRule,
    queries: Packed,
    subjects: Letters,
    layout: KeyLayout,
    keys: NDArray[np.int64],
    segments: NDArray[np.void],
) -> int:
    count = covered = 0
    for index in range(len(keys)):
        _, _, coming = unpack_key(layout, get(keys, min(index + _PREFETCH_AHEAD, len(keys) - 1)))
        prefetch(subjects, coming + rule.window.pivot - _LANES)
        prefetch(subjects, coming + rule.window.pivot + _LANES - 1)
        key = get(keys, index)
        if key < covered:
            continue
        query, offset, subject_position = unpack_key(layout, key)
        seed = get(queries.starts, query) + offset, subject_position
        pivot = seed[0] + rule.window.pivot, seed[1] + rule.window.pivot
        left_score, left = _extend(rule, queries.letters, subjects, pivot, True)
        right_score, right = _extend(rule, queries.letters, subjects, pivot, False)
        score, end = left_score + right_score, key + rule.window.pivot + right
        triggers = score >= get(rule.triggers, query)
        matters = triggers | (get(keys, min(index + 1, len(keys) - 1)) < end)
        is_plain = (max(left, right) <= rule.window.reach) & triggers
        if matters and (is_plain or passes_within_sequences(rule.window, queries.letters, subjects, seed)):
            segment = segments[count]
            segment["query"], segment["length"] = query, left + right
            segment["query_start"], segment["subject_start"] = pivot[0] - left, pivot[1] - left
            segment["score"], segment["gapped_score"], segment["is_weak"] = score, score, 0
            count, covered = count + triggers, end
    return count
