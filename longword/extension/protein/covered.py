"""Drops seeds that an earlier one's extension is sure to cover, before they are sorted. It changes no segment.

Repeats give dozens of seeds on each diagonal. They come in the order of their words, so a table remembers, for as many
diagonals as fit, the earliest seed so far and how far its extension reaches.
"""

import numpy as np
from numpy.typing import NDArray

from longword.extension.protein.filter import may_cross_an_end, passes_within_sequences
from longword.extension.protein.keys import OWNER_GRAIN, KeyLayout
from longword.extension.protein.ungapped import UngappedRule, extend_one_way
from longword.kernels.jit import inline, kernel
from longword.kernels.simd.ops import get, prefetch, put
from longword.scoring.rows import row_at
from longword.sequences.alphabet import Letters

_SLOTS = 1 << 20
_AHEAD = 24
_Letters = tuple[Letters, Letters]  # of the queries and the subjects


def new_reaches() -> NDArray[np.int32]:
    """Make one thread's table: in each slot a diagonal, a seed's query position, and the end of its extension."""
    return np.zeros((_SLOTS, 3), np.int32)


def without_covered(
    rule: UngappedRule, letters: _Letters, layout: KeyLayout, seeds: NDArray[np.int64], reaches: NDArray[np.int32]
) -> NDArray[np.int64]:
    """Thin out, in place, the seeds that passed the filter."""
    return seeds[: _keep_uncovered(rule, letters, layout, seeds, reaches)]


@inline
def _slot(layout: KeyLayout, seed: int) -> int:
    query = get(layout.owners, seed >> 32 + OWNER_GRAIN)
    return 3 * ((seed & 0xFFFFFFFF) - (seed >> 32) + query * 0x9E3779B1 & _SLOTS - 1)


@inline
def _may_vouch(rule: UngappedRule, letters: _Letters, seed: tuple[int, int]) -> bool:
    """Tell whether a seed truly passes the filter, and no extension can end between its start and its pivot.

    Then either it is extended, or an extension that passes its pivot, which ends no sooner than its own would.
    """
    (queries, subjects), window, is_rising = letters, rule.window, rule.window.pivot > 0
    for step in range(1, window.pivot):
        row = row_at(window.scores, queries, seed[0] + step)
        is_rising &= get(window.scores, row + get(subjects, seed[1] + step)) > 0
    if is_rising and may_cross_an_end(window, queries, subjects, seed):
        return passes_within_sequences(window, queries, subjects, seed)
    return is_rising


@kernel
def _keep_uncovered(
    rule: UngappedRule, letters: _Letters, layout: KeyLayout, seeds: NDArray[np.int64], reaches: NDArray[np.int32]
) -> int:
    count, pivot = 0, rule.window.pivot
    for index in range(len(seeds)):
        prefetch(reaches, _slot(layout, get(seeds, min(index + _AHEAD, len(seeds) - 1))))
        seed = get(seeds, index)
        query, subject, slot = seed >> 32, seed & 0xFFFFFFFF, _slot(layout, seed)
        is_known, start, end = get(reaches, slot) == subject - query, get(reaches, slot + 1), get(reaches, slot + 2)
        if is_known & (start < query) & (query < end):
            continue
        put(seeds, count, seed)
        count += 1
        if _may_vouch(rule, letters, (query, subject)):
            enough = start - query if is_known & (start > query) else 1 << 40
            length = extend_one_way(rule, letters[0], letters[1], (query + pivot, subject + pivot), False, enough)[1]
            put(reaches, slot, subject - query)
            put(reaches, slot + 1, query)
            put(reaches, slot + 2, end if length >= enough else query + pivot + length)
    return count
