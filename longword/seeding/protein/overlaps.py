"""Halves the look-ups of a scan for few contiguous words.

Two neighbouring words overlap in all but one letter. If no word of the table starts or ends with those letters, one
look-up rules out both.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.database.word_sort import WordCode
from longword.kernels.buffers import aligned
from longword.kernels.jit import inline
from longword.kernels.simd.ops import bits, convert, count_ones, get, lane_numbers, load, put, select, splat, store
from longword.kernels.simd.shuffles import PACK_LANES, lookup, store_selected
from longword.seeding.protein.neighbours import WordRule
from longword.sequences.alphabet import CODES, Letters

_LANES = 64
_FETCHED = 16  # elements in one unrolled step; a multiple of PACK_LANES
_DENSEST = 0.2  # share of all overlaps that a table may have; beyond it too many words are looked up anyway


class OverlapBuffers(NamedTuple):
    groups: NDArray[np.int8]  # [2, half]: of the letters at a stretch's even offsets, and at its odd ones
    overlaps: NDArray[np.int32]  # [half]
    fetched: NDArray[np.int32]  # [half]: the element of the bit array that each falls in
    passing: NDArray[np.int32]  # [half]: places in `overlaps`


def overlap_buffers(stretch: int) -> OverlapBuffers:
    """Allocate the buffers for `stretch` positions, a multiple of 2 * _LANES."""
    half = stretch // 2 + _LANES
    groups = aligned(2 * half, np.int8).reshape(2, half)
    groups[:] = 0
    return OverlapBuffers(groups, *(aligned(half, np.int32) for _ in range(3)))


def allowed_overlaps(rule: WordRule, words: NDArray[np.int64]) -> NDArray[np.int32]:
    """Set a bit for each overlap that starts or ends one of `words`, then a clear one. Empty if it would not pay."""
    count = rule.word_count // rule.groups
    if rule.span > len(rule.places) or len(words) > rule.word_count * _DENSEST:
        return np.empty(0, np.int32)
    allowed = np.zeros((count // 32 + 1) * 32, np.bool_)
    allowed[words // rule.groups] = allowed[words % count] = True
    if np.count_nonzero(allowed) > count * _DENSEST:
        return np.empty(0, np.int32)
    return np.packbits(allowed, bitorder="little").view(np.int32)


@inline
def _group_at(buffers: OverlapBuffers, offset: int) -> int:
    """Find where the group of the stretch's letter lies in `buffers.groups`."""
    return (offset & 1) * len(buffers.overlaps) + (offset >> 1)


@inline
def _fill_overlaps(code: WordCode, letters: Letters, pairs: int, no_overlap: int, buffers: OverlapBuffers) -> None:
    row, size, zero = load(code.group_of, 0, CODES), len(code.weights), splat(np.int32(0), _LANES)
    needed = (pairs + size // 2 + _LANES - 1) & -_LANES
    twos = letters[: 2 * needed].view(np.int16)
    for done in range(0, needed, _LANES):
        both = load(twos, done, _LANES)
        store(buffers.groups, _group_at(buffers, 2 * done), lookup(row, convert(both, np.int8)))
        store(buffers.groups, _group_at(buffers, 2 * done + 1), lookup(row, convert(both >> 8, np.int8)))
    for done in range(0, pairs, _LANES):
        overlap, signs = zero, splat(np.int8(0), _LANES)
        for place in range(1, size):
            group = load(buffers.groups, _group_at(buffers, place) + done, _LANES)
            overlap += convert(group, np.int32) * get(code.weights, place)
            signs |= group
        store(buffers.overlaps, done, select(signs >= 0, overlap, splat(no_overlap, zero)))


@inline
def _list_passing(allowed: NDArray[np.int32], pairs: int, buffers: OverlapBuffers) -> int:
    """List the places of the allowed overlaps, and count them. A few places from `pairs` on may be listed too."""
    for first in range(0, pairs, _FETCHED):
        for step in range(_FETCHED):
            put(buffers.fetched, first + step, get(allowed, get(buffers.overlaps, first + step) >> 5))
    passed = 0
    for first in range(0, pairs, PACK_LANES):
        overlaps = load(buffers.overlaps, first, PACK_LANES)
        is_allowed = ((load(buffers.fetched, first, PACK_LANES) >> (overlaps & 31)) & 1) > 0
        store_selected(buffers.passing, passed, lane_numbers(overlaps) + first, is_allowed)
        passed += count_ones(bits(is_allowed))
    return passed


@inline
def list_likely_words(
    code: WordCode,
    allowed: NDArray[np.int32],
    letters: Letters,
    count: int,
    buffers: OverlapBuffers,
    out: tuple[NDArray[np.int64], NDArray[np.int32]],
) -> int:
    """List those of the first `count` words of `letters` whose overlap is allowed. With k letters g of n groups:

        overlap[i]   = g[2i+1] n^(k-2) + ... + g[2i+k-1]
        word[2i]     = g[2i] n^(k-1) + overlap[i]
        word[2i + 1] = overlap[i] n + g[2i+k]

    `out` is a list of their offsets, whose length is returned, and the words by offset. Each holds a whole stretch.
    """
    (offsets, words), size, pairs = out, len(code.weights), (count + 1) // 2
    _fill_overlaps(code, letters, pairs, 32 * len(allowed) - 1, buffers)
    listed, highest, groups = 0, get(code.weights, 0), get(code.weights, size - 2)
    for index in range(_list_passing(allowed, pairs, buffers)):
        offset, overlap = 2 * get(buffers.passing, index), get(buffers.overlaps, get(buffers.passing, index))
        before = get(buffers.groups, _group_at(buffers, offset))
        after = get(buffers.groups, _group_at(buffers, offset + size))
        put(words, offset, before * highest + overlap)
        put(offsets, listed, offset)
        listed += (before >= 0) & (offset < count)
        put(words, offset + 1, overlap * groups + after)
        put(offsets, listed, offset + 1)
        listed += (after >= 0) & (offset + 1 < count)
    return listed
