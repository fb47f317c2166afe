"""Ungapped X-drop extension, once for each stretch of a diagonal."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.extension.filter import WindowFilter, passes_within_sequences
from longword.extension.keys import KeyLayout, unpack_key
from longword.jit import inline, kernel
from longword.sequences.alphabet import CODES, SENTINEL, Letters
from longword.sequences.packed import Packed
from longword.simd.ops import get, prefetch

# Starts are positions in the packed letters.
SEGMENT = np.dtype(
    [
        ("query", np.int32),
        ("query_start", np.int32),
        ("subject_start", np.int32),
        ("length", np.int32),
        ("score", np.int32),
    ]
)
_PREFETCH_AHEAD = 16  # seeds


class UngappedRule(NamedTuple):
    window: WindowFilter
    pivot: int  # letters of the seed that belong to the leftward extension
    xdrop: int
    trigger: int  # the lowest score kept


def extend_ungapped(
    rule: UngappedRule, queries: Packed, subjects: Letters, layout: KeyLayout, keys: NDArray[np.int64]
) -> NDArray[np.void]:
    """The segments that reach the trigger, in the order of the sorted `keys`. A seed inside one is not extended."""
    segments = np.empty(len(keys), SEGMENT)
    return segments[: _extend_all(rule, queries, subjects, layout, keys, segments)]


@inline
def _extend(
    rule: UngappedRule, queries: Letters, subjects: Letters, start: tuple[int, int], step: int
) -> tuple[int, int]:
    """The best score from `start` in the direction `step`, and its length."""
    score = best = length = best_length = 0
    while best - score < rule.xdrop:
        query_letter, subject_letter = get(queries, start[0] + step * length), get(subjects, start[1] + step * length)
        if max(query_letter, subject_letter) == SENTINEL:
            break
        score += get(rule.window.scores, query_letter * CODES + subject_letter)
        length += 1
        best_length = length if score > best else best_length
        best = max(best, score)
    return best, best_length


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
        prefetch(subjects, coming - 28)
        prefetch(subjects, coming + 35)
        key = get(keys, index)
        if key < covered:
            continue
        query, offset, subject_position = unpack_key(layout, key)
        query_position = get(queries.starts, query) + offset
        pivot = query_position + rule.pivot, subject_position + rule.pivot
        left_score, left = _extend(rule, queries.letters, subjects, (pivot[0] - 1, pivot[1] - 1), -1)
        right_score, right = _extend(rule, queries.letters, subjects, pivot, 1)
        if left_score + right_score >= rule.trigger and passes_within_sequences(
            rule.window, queries.letters, subjects, (query_position, subject_position)
        ):
            segment = segments[count]
            segment["query"], segment["query_start"], segment["subject_start"] = query, pivot[0] - left, pivot[1] - left
            segment["length"], segment["score"] = left + right, left_score + right_score
            count += 1
            covered = key + max(right, 0) + 1
    return count
