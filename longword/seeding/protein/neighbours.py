"""The lookup table, a slice at a time: for each compressed word in order, the query positions that enter under it.

The table is never held whole. A depth-first walk fixes the word one group at a time and keeps the query positions
that can still reach the threshold. Each carries its slack: how far its best completion lies above the threshold.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.buffers import frozen
from longword.jit import inline, kernel
from longword.scoring.compressed import NO_GROUP, group_scores, word_alphabet
from longword.scoring.matrices import Matrix
from longword.sequences.alphabet import CODES, Letters
from longword.simd.ops import bits, convert, count_ones, get, lane_numbers, load, put, splat
from longword.simd.shuffles import PACK_LANES, lookup, store_selected

SCORE_SCALE = 100  # word scores are in hundredths of a raw unit
EVERY_WORD = frozen(np.zeros(0, np.uint32))
_SLICE_ENTRIES = 1 << 17  # with their words, they stay in the second-level cache
_SLICE_WORDS = 1 << 14


class WordRule(NamedTuple):
    """A query word and a subject word make a seed if they score at least `threshold`, or have the same groups."""

    size: int
    groups: int
    threshold: int
    group_of: NDArray[np.uint8]  # [CODES]
    scores: NDArray[np.int32]  # [CODES, groups]


def word_rule(matrix: Matrix, word_size: int, threshold: float) -> WordRule:
    alphabet = word_alphabet(word_size)
    scaled = int(np.ceil(round(threshold * SCORE_SCALE, 6)))
    return WordRule(word_size, alphabet.size, scaled, alphabet.group_of, group_scores(matrix, word_size))


class Roots(NamedTuple):
    """Where a walk starts."""

    positions: NDArray[np.uint32]  # ascending
    slacks: NDArray[np.int32]
    losses: NDArray[np.int16]  # [groups * CODES]: the slack that a query letter loses against a group


def find_roots(rule: WordRule, letters: Letters, first: int, last: int) -> list[Roots]:
    """Walks that together enter each word in `letters[first:last]` under its neighbours and itself, once each."""

    def word_sums(by_letter: NDArray[np.generic]) -> NDArray[np.int32]:
        values = by_letter.astype(np.int32)[letters[first : last + rule.size - 1]]
        return functools.reduce(np.add, (values[place : place + last - first] for place in range(rule.size)))

    def roots(chosen: NDArray[np.bool_], slacks: NDArray[np.int32], losses: NDArray[np.generic]) -> Roots:
        return Roots(
            (first + np.flatnonzero(chosen)).astype(np.uint32), slacks[chosen], losses.T.astype(np.int16).ravel()
        )

    is_own_group = rule.group_of[:, None] == np.arange(rule.groups)
    is_word = word_sums(rule.group_of == NO_GROUP) == 0
    best = rule.scores.max(axis=1)
    slacks = word_sums(best) - rule.threshold
    misses_itself = word_sums((rule.scores * is_own_group).sum(axis=1)) < rule.threshold
    return [
        roots(is_word & (slacks >= 0), slacks, best[:, None] - rule.scores),
        roots(is_word & misses_itself, np.zeros_like(slacks), ~is_own_group),
    ]


class TableSlice(NamedTuple):
    """`words[w]` has the query positions `positions[starts[w] : starts[w + 1]]`."""

    words: NDArray[np.int64]
    starts: NDArray[np.int64]
    positions: NDArray[np.uint32]


class _Walk(NamedTuple):
    """Level d holds the positions that are alive once d groups are fixed, from index `d * stride`."""

    positions: NDArray[np.uint32]
    slacks: NDArray[np.int32]
    letters: Letters  # the query letter that meets the next group
    counts: NDArray[np.int64]  # [word size]
    next_words: NDArray[np.int64]  # [word size]: the first word under the next child of each level's node
    end_words: NDArray[np.int64]  # [word size]: the end of the words under each level's node
    spans: NDArray[np.int64]  # [word size]: how many words lie under a child
    stride: int
    groups: int


def table_slices(
    rule: WordRule, letters: Letters, roots: Roots, words: range, wanted: NDArray[np.uint32] = EVERY_WORD
) -> Iterator[TableSlice]:
    """The entries of `words`. With `wanted`, the word starts of a database's word order, only of words that it has."""
    count = len(roots.positions)
    if count == 0:
        return
    stride = count + PACK_LANES
    walk = _Walk(
        np.empty(stride * rule.size, np.uint32),
        np.empty(stride * rule.size, np.int32),
        np.zeros(stride * rule.size, np.uint8),
        counts=np.zeros(rule.size, np.int64),
        next_words=np.zeros(rule.size, np.int64),
        end_words=np.zeros(rule.size, np.int64),
        spans=rule.groups ** np.arange(rule.size - 1, -1, -1),
        stride=stride,
        groups=rule.groups,
    )
    walk.positions[:count], walk.slacks[:count] = roots.positions, roots.slacks
    walk.letters[:count] = letters[roots.positions]
    walk.counts[0], walk.end_words[0] = count, rule.groups**rule.size
    out = TableSlice(
        np.empty(_SLICE_WORDS, np.int64),
        np.zeros(_SLICE_WORDS + 1, np.int64),
        np.empty(_SLICE_ENTRIES + stride, np.uint32),
    )
    depth = 0
    while depth >= 0:
        depth, found = _walk_on(walk, depth, letters, roots.losses, (words.start, words.stop), wanted, out)
        if found:
            yield TableSlice(out.words[:found], out.starts[: found + 1], out.positions)


@inline
def _keep_alive(
    walk: _Walk, depth: int, losses: object, positions: NDArray[np.uint32], first: int, with_slacks: bool
) -> int:
    """Copy the level's positions that can afford `losses` to `positions[first:]`, and return where they end."""
    start, count = depth * walk.stride, get(walk.counts, depth)
    numbers = lane_numbers(splat(np.int32(0), PACK_LANES))
    for done in range(0, count, PACK_LANES):
        lost = lookup(losses, load(walk.letters, start + done, PACK_LANES))
        slacks = load(walk.slacks, start + done, PACK_LANES) - convert(lost, np.int32)
        alive = (slacks >= 0) & (splat(count - done, numbers) > numbers)
        store_selected(positions, first, load(walk.positions, start + done, PACK_LANES), alive)
        if with_slacks:
            store_selected(walk.slacks, first, slacks, alive)
        first += count_ones(bits(alive))
    return first


@kernel
def _walk_on(
    walk: _Walk,
    depth: int,
    letters: Letters,
    losses: NDArray[np.int16],
    word_range: tuple[int, int],
    wanted: NDArray[np.uint32],
    out: TableSlice,
) -> tuple[int, int]:
    """Fill `out`. Returns the depth at which to go on, negative at the end, and the number of words found."""
    found = entries = 0
    last_level = len(walk.spans) - 1
    while depth >= 0 and entries < _SLICE_ENTRIES and found + walk.groups <= _SLICE_WORDS:
        word, end, span = get(walk.next_words, depth), get(walk.end_words, depth), get(walk.spans, depth)
        if word == end:
            depth -= 1
        elif depth == last_level:
            while word < end and entries < _SLICE_ENTRIES:
                if word_range[0] <= word < word_range[1] and (
                    len(wanted) == 0 or get(wanted, word) != get(wanted, word + 1)
                ):
                    row = load(losses, (word - end + walk.groups) * CODES, CODES)
                    filled = _keep_alive(walk, depth, row, out.positions, entries, False)
                    put(out.words, found, word)
                    put(out.starts, found + 1, filled)
                    found += filled > entries
                    entries = filled
                word += 1
            put(walk.next_words, depth, word)
        else:
            put(walk.next_words, depth, word + span)
            if word + span <= word_range[0] or word >= word_range[1]:
                continue
            row = load(losses, (walk.groups - (end - word) // span) * CODES, CODES)
            first = (depth + 1) * walk.stride
            filled = _keep_alive(walk, depth, row, walk.positions, first, True)
            if filled > first and (len(wanted) == 0 or get(wanted, word) != get(wanted, word + span)):
                depth += 1
                for slot in range(first, filled):
                    put(walk.letters, slot, get(letters, get(walk.positions, slot) + depth))
                put(walk.counts, depth, filled - first)
                put(walk.next_words, depth, word)
                put(walk.end_words, depth, word + span)
    return depth, found
