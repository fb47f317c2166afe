"""Drops, before they are grown into seeds, the hits whose ungapped extension is sure to fail. It loses nothing."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.extension.dna.ungapped import DnaUngappedRule
from longword.kernels.jit import inline, kernel
from longword.kernels.simd.ops import (
    add_saturating,
    bits,
    get,
    load,
    maximum,
    put,
    select,
    splat,
    subtract_saturating,
    trailing_zeros,
)
from longword.kernels.simd.shuffles import gather_columns, lookup
from longword.kernels.target import WIDTH
from longword.seeding.dna.matches import WordHits
from longword.seeding.dna.strands import Strands
from longword.seeding.dna.text import WORD_BASES, DnaText, prefetch_base, word_at
from longword.sequences.alphabet import SENTINEL

_ORDER = np.array([0, 2, 1, 3])  # the bit of each of a byte's bases, once its upper half is folded into the lower
_FULL = 127  # a lane's scores saturate, which can only keep a hit
_LANE_STARTS = np.arange(0, 16 * WIDTH, 16, dtype=np.int32)
_PAGE_BITS = 6
_AHEAD = 16


class Prefilter(NamedTuple):
    """The prefilter's tables and limits for one batch. Its scores are whole ones, not halves."""

    sums: NDArray[np.int8]  # [2, 2, 32]: leftwards and rightwards; the best start, and the whole; by mismatches
    ambiguous: NDArray[np.uint8]  # by page of the strands: near a letter that may score more than its bits do
    xdrop: int  # the highest of the batch
    match: int
    word_size: int
    trigger: int  # the lowest of the batch


def prefilter_for(rule: DnaUngappedRule, queries: Strands, word_size: int) -> Prefilter | None:
    """Build a batch's prefilter, or return None if the scores are not uniform or too large, or every seed triggers."""
    match, mismatch, trigger = rule.scoring.match // 2, rule.scoring.mismatch // 2, int(rule.triggers.min()) // 2
    if not mismatch or 4 * match > _FULL or word_size * match >= trigger:
        return None
    unequal, letters = np.arange(32)[:, None] >> _ORDER & 1, queries.letters
    sums = np.where([unequal[:, ::-1], unequal], mismatch, match).cumsum(axis=2)
    pages = ((letters & letters - 1 != 0) & (letters != SENTINEL)).reshape(-1, 1 << _PAGE_BITS).any(axis=1)
    ambiguous = np.convolve(pages, np.ones(5, np.bool_))[2:]  # a hit is judged on under two pages each way
    table = np.stack([sums.max(axis=2), sums[:, :, -1]], axis=1).clip(-_FULL).astype(np.int8)
    xdrop = min(int(rule.xdrops.max()) // 2, _FULL)
    return Prefilter(table, ambiguous.view(np.uint8), xdrop, match, word_size, trigger)


def prefilter_hits(prefilter: Prefilter, queries: DnaText, subjects: DnaText, hits: WordHits) -> WordHits:
    """Keep the word hits whose ungapped extension may reach the trigger. `hits.pairs` is overwritten."""
    length, flanks = min(prefilter.word_size - hits.period + 1, WORD_BASES), np.zeros(2 * WIDTH, np.int64)
    scratch = flanks, flanks.view(np.int8), np.empty(16 * WIDTH, np.int8)
    count = _keep_hits(prefilter, (queries, subjects), (length, 1), hits.pairs, scratch)
    if 8 * count > len(hits.pairs):  # a mild penalty lets many outlast one word of each flank
        count = _keep_hits(prefilter, (queries, subjects), (length, 2), hits.pairs[:count], scratch)
    return WordHits(hits.pairs[:count], hits.period)


@inline
def _walk(
    prefilter: Prefilter, columns: NDArray[np.int8], side: int, state: tuple[Any, Any, Any]
) -> tuple[Any, Any, Any]:
    """Take each lane's extension on this side a word further. `state` is S, its best, and its deepest fall from that.

        S[n] = S[n-1] + whole(four n),    best = max over n of S[n-1] + start(four n),    S[0] = 0

    n counts fours of bases from the hit. By a four's mismatches, `wholes` has its score and `starts` its best prefix's.
    """
    starts, wholes = load(prefilter.sums, 64 * side, 32), load(prefilter.sums, 64 * side + 32, 32)
    score, best, fall = state
    for part in range(WORD_BASES // 4):
        differences = load(columns, (8 + part if side else WORD_BASES // 4 - 1 - part) * WIDTH, WIDTH)
        unequal = (differences | differences >> 1) & 0x55
        unequal = (unequal | unequal >> 3) & 15
        best = maximum(best, add_saturating(score, lookup(starts, unequal)))
        score = add_saturating(score, lookup(wholes, unequal))
        fall = maximum(fall, subtract_saturating(best, score))
    return score, best, fall


@inline
def _most_gain(prefilter: Prefilter, state: tuple[Any, Any, Any]) -> Any:
    """Bound what each lane's extension gains, with _FULL for an extension that may go on."""
    return select(state[2] > prefilter.xdrop, state[1], splat(_FULL, state[1]))


@kernel
def _keep_hits(
    prefilter: Prefilter,
    texts: tuple[DnaText, DnaText],
    sizes: tuple[int, int],
    pairs: NDArray[np.int32],
    scratch: tuple[NDArray[np.int64], NDArray[np.int8], NDArray[np.int8]],
) -> int:
    """Move the hits that may trigger to the front, and count them.

    A hit that leads to a seed starts `length` matches. Each lane takes a hit, and reads `words` of each flank.
    `scratch` is the differences of each lane's two flanks, the same as bytes, and those bytes transposed.
    """
    (flanks, flank_bytes, columns), ours, theirs = scratch, texts[0].bits, texts[1].bits
    (length, words), zero = sizes, splat(np.int8(0), WIDTH)
    count, lacking = 0, min(prefilter.trigger - length * prefilter.match, _FULL)
    for first in range(0, len(pairs), WIDTH):
        lanes, kept = min(len(pairs) - first, WIDTH), 0
        left = right = zero, zero, zero
        for word in range(words):
            before, after = -(word + 1) * WORD_BASES, length + word * WORD_BASES
            for lane in range(lanes):
                prefetch_base(theirs, get(pairs, 2 * min(first + lane + _AHEAD, len(pairs) - 1) + 1))
                query, subject = get(pairs, 2 * (first + lane)), get(pairs, 2 * (first + lane) + 1)
                subject = min(max(subject, 0), max(texts[1].length - length, 0))  # for a damaged index
                put(flanks, 2 * lane, word_at(ours, query + before) ^ word_at(theirs, subject + before))
                put(flanks, 2 * lane + 1, word_at(ours, query + after) ^ word_at(theirs, subject + after))
                kept |= get(prefilter.ambiguous, query >> _PAGE_BITS) << lane
            gather_columns(flank_bytes, _LANE_STARTS, 0, columns, 0, zero)
            left, right = _walk(prefilter, columns, 0, left), _walk(prefilter, columns, 1, right)
        kept |= bits(add_saturating(_most_gain(prefilter, left), _most_gain(prefilter, right)) >= lacking)
        kept &= (2 << lanes - 1) - 1
        while kept:
            hit = first + trailing_zeros(kept)
            put(pairs, 2 * count, get(pairs, 2 * hit))
            put(pairs, 2 * count + 1, get(pairs, 2 * hit + 1))
            count, kept = count + 1, kept & kept - 1
    return count
