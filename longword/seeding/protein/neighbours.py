"""The lookup table, a slice at a time: for each compressed word in order, the query positions that enter under it.

The table is never held whole. A depth-first walk fixes the word one group at a time and keeps the query positions
that can still reach the threshold. Each carries its slack: how far its best completion lies above the threshold.
What a group takes of it follows from the query's letter, or in a profile from its position. A word that scores too
little even against itself needs no walk: such words are sorted.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.database.word_sort import WordCode, word_code
from longword.kernels.buffers import aligned, frozen
from longword.kernels.jit import inline, int64, kernel
from longword.kernels.simd.ops import (
    bits,
    convert,
    count_ones,
    get,
    load,
    load_first,
    put,
    splat,
    store,
    trailing_zeros,
)
from longword.kernels.simd.shuffles import PACK_LANES, gather_columns, lookup_words, store_selected
from longword.scoring.compressed import (
    PROFILE_STEP,
    WORD_SCALE,
    group_scores,
    profile_group_scores,
    with_stand_ins,
    word_alphabet,
    word_places,
)
from longword.scoring.matrices import Matrix
from longword.seeding.protein.position_table import PositionTable, runs_by_word, start_of, words_at
from longword.sequences.alphabet import CODES, UNKNOWN, Letters

EVERY_WORD = PositionTable(*[frozen(np.zeros(0, np.uint32))] * 2)
_SLICE_ENTRIES = 1 << 17  # with their words, they stay in the second-level cache
_SLICE_WORDS = 1 << 14
_CARRIED, _LETTER_BITS = 3, 5  # a state carries its position's next letters, which spares reading them at random
_SLACK_SHIFT = _CARRIED * _LETTER_BITS
_FEW = 5  # positions, up to which a node asks each for its groups before it tries any
_TILE = 16  # positions, and groups, whose losses are transposed together
_BY_LETTER = np.zeros((0, _TILE), np.int8)
_FINISHED, _UNSTARTED = -1, -2  # in place of a depth


class WordRule(NamedTuple):
    """What makes a seed: a query word and a subject word that score at least `threshold`, or have the same groups."""

    places: NDArray[np.int64]  # [word size]: where its letters lie, from the first
    groups: int
    threshold: int
    group_of: NDArray[np.uint8]  # [CODES]
    scores: NDArray[np.int32]  # [CODES, groups], or for profiles [positions, groups]

    @property
    def span(self) -> int:
        return int(self.places[-1]) + 1

    @property
    def pattern(self) -> str:
        return "".join("01"[place in self.places] for place in range(self.span))

    @property
    def word_count(self) -> int:
        return int(self.groups ** len(self.places))

    def code(self, is_whole: bool = False) -> WordCode:
        """Make the code that numbers words, whole or broken, or only those that are whole."""
        weights = [self.groups**power for power in reversed(range(len(self.places)))]
        group_of = self.group_of if is_whole else with_stand_ins(self.group_of)
        return word_code(group_of, self.places, weights, self.word_count)


def word_rule(matrix: Matrix, pattern: str, threshold: float) -> WordRule:
    places = word_places(pattern)
    alphabet, scaled = word_alphabet(len(places)), int(np.ceil(round(threshold * WORD_SCALE, 6)))
    return WordRule(np.array(places), alphabet.size, scaled, alphabet.group_of, group_scores(matrix, len(places)))


def for_profiles(rule: WordRule, scores: NDArray[np.int8], matrix: Matrix) -> WordRule:
    """Adapt the rule to profiles, whose `scores` are [positions, CODES]."""
    return rule._replace(scores=profile_group_scores(scores, matrix.ideal_lambda, len(rule.places)))


class Roots(NamedTuple):
    """The query positions from which a walk starts, with their slacks."""

    positions: NDArray[np.uint32]  # ascending
    slacks: NDArray[np.int32]
    losses: NDArray[np.int32]  # [groups, CODES]: the slack that a query letter loses against a group, as in a state
    position_losses: NDArray[np.int8]  # [positions, groups rounded up], in PROFILE_STEPs; unless empty, these hold
    carried: NDArray[np.int16]  # [n, positions]: a word's last _CARRIED letters, those before them, and so on


class TableSlice(NamedTuple):
    """Part of the lookup table: `words[w]` has the query positions `positions[starts[w] : starts[w + 1]]`."""

    words: NDArray[np.int64]
    starts: NDArray[np.int64]
    positions: NDArray[np.uint32]


TableSource = Roots | TableSlice  # a walk, or the words that enter only under themselves


def table_sources(
    rule: WordRule, letters: Letters, first: int, last: int, broken: NDArray[np.bool_] | bool = False
) -> list[TableSource]:
    """Return sources that together enter each word in `letters[first:last]` under its neighbours and itself, once each.

    `broken` marks those of these words that count although they hold a letter in no group.
    """
    code, window = rule.code(), slice(first, last + rule.span - 1)
    words, whole = (words_at(one, letters, first, last) for one in (code, rule.code(is_whole=True)))
    is_word = (whole != code.no_word) | (broken & (words != code.no_word))
    sources: list[TableSource] = []
    best, is_own = rule.scores.max(axis=1), is_word
    if int(best.max()) * len(rule.places) >= rule.threshold:
        rows = np.arange(window.start, window.stop) if len(rule.scores) > CODES else letters[window]
        groups = np.minimum(with_stand_ins(rule.group_of), rule.groups - 1).take(letters[window])
        slacks, own_scores = (
            functools.reduce(np.add, (values[place : place + last - first] for place in rule.places))
            for values in (best.take(rows), rule.scores[rows, groups])
        )
        chosen, is_own = np.flatnonzero(is_word & (slacks >= rule.threshold)), is_word & (own_scores < rule.threshold)
        sources.append(_roots(rule, letters, window, first + chosen, slacks[chosen] - rule.threshold))
    chosen = np.flatnonzero(is_own)
    sources.append(TableSlice(*runs_by_word(words[chosen].astype(np.int64) << 32 | first + chosen)))
    return [source for source in sources if len(source.positions)]


def _roots(
    rule: WordRule, letters: Letters, window: slice, positions: NDArray[np.int64], slacks: NDArray[np.int32]
) -> Roots:
    # U, O and stops lose what X does, and `lookup_words` knows no later letter.
    carried = np.zeros((-(-len(rule.places) // _CARRIED), len(letters)), np.int16)
    known, count = np.minimum(letters[window], UNKNOWN).astype(np.int16), window.stop - window.start - rule.span + 1
    for back, place in enumerate(rule.places[::-1].tolist()):
        carried[back // _CARRIED, window.start :][:count] |= known[place:][:count] << back % _CARRIED * _LETTER_BITS
    by_group, steps = aligned(rule.groups * CODES, np.int32), _BY_LETTER
    if len(rule.scores) == CODES:
        by_group[:] = (rule.scores.max(axis=1) - rule.scores.T).ravel() << _SLACK_SHIFT
    else:
        steps, scores = np.zeros((len(rule.scores), rule.groups + -rule.groups % _TILE), np.int8), rule.scores[window]
        steps[window, : rule.groups] = (scores.max(axis=1)[:, None] - scores) // PROFILE_STEP
    return Roots(positions.astype(np.uint32), slacks, by_group.reshape(-1, CODES), steps, carried)


class _Walk(NamedTuple):
    """The state of a walk. Level d, from index `d * stride`, holds the positions alive once d groups are fixed."""

    positions: NDArray[np.uint32]
    states: NDArray[np.int32]  # slack << _SLACK_SHIFT | the next letters, the last of them lowest
    counts: NDArray[np.int64]  # [word size]
    first_words: NDArray[np.int64]  # [word size]: the first word under each level's node
    children: NDArray[np.int64]  # [word size]: a bit for each group that the node has yet to try
    spans: NDArray[np.int64]  # [word size]: how many words lie under a child
    places: NDArray[np.int64]
    losses: NDArray[np.int32]
    losses_by_letter: NDArray[np.int32]  # [CODES, CODES]: the same, transposed
    position_losses: NDArray[np.int8]
    carried: NDArray[np.int16]
    tiles: NDArray[np.int8]  # for each _TILE entries of a level: the losses of their next positions, a group at a time
    offsets: NDArray[np.uint32]  # [_TILE]: of the rows of `position_losses` that are being read
    stride: int
    groups: int


def table_slices(
    rule: WordRule, source: TableSource, words: range, wanted: PositionTable = EVERY_WORD
) -> Iterator[TableSlice]:
    """Yield the entries of `words`. With `wanted`, a table of the subjects, it may skip the words that it lacks."""
    if isinstance(source, Roots):
        yield from _walked(rule, source, words, wanted)
        return
    first, last = source.words.searchsorted([words.start, words.stop]).tolist()
    for start in range(first, last, _SLICE_WORDS):
        starts = source.starts[start : min(start + _SLICE_WORDS, last) + 1]
        yield TableSlice(source.words[start:][: len(starts) - 1], starts - starts[0], source.positions[starts[0] :])


def _walked(rule: WordRule, roots: Roots, words: range, wanted: PositionTable) -> Iterator[TableSlice]:
    count, size = len(roots.positions), len(rule.places)
    stride = (count + 2 * _TILE) & -_TILE
    walk = _Walk(
        aligned(stride * size, np.uint32),
        aligned(stride * size, np.int32),
        counts=np.zeros(size, np.int64),
        first_words=np.zeros(size, np.int64),
        children=np.zeros(size, np.int64),
        spans=rule.groups ** np.arange(size - 1, -1, -1),
        places=rule.places,
        losses=roots.losses,
        losses_by_letter=np.pad(roots.losses, ((0, CODES - rule.groups), (0, 0))).T.copy(),
        position_losses=roots.position_losses,
        carried=roots.carried,
        tiles=aligned(stride * size * roots.position_losses.shape[1] if len(roots.position_losses) else 0, np.int8),
        offsets=aligned(_TILE, np.uint32),
        stride=stride,
        groups=rule.groups,
    )
    walk.positions[:count], walk.states[:count], walk.counts[0] = roots.positions, roots.slacks << _SLACK_SHIFT, count
    out = TableSlice(
        np.empty(_SLICE_WORDS, np.int64),
        np.zeros(_SLICE_WORDS + 1, np.int64),
        np.empty(_SLICE_ENTRIES + stride, np.uint32),
    )
    depth = _UNSTARTED
    while depth != _FINISHED:
        depth, found = _walk_on(walk, depth, (words.start, words.stop), wanted, out)
        if found:
            yield TableSlice(out.words[:found], out.starts[: found + 1], out.positions)


@inline
def _letter_shift(walk: _Walk, depth: int) -> int:
    """Find where a state carries the letter that this level decides."""
    return (len(walk.places) - 1 - depth) % _CARRIED * _LETTER_BITS


@inline
def _pack(walk: _Walk, depth: int, group: int, positions: NDArray[np.uint32], first: int, with_states: bool) -> int:
    """Copy the level's positions that can afford `group` to `positions[first:]`, and return where they end."""
    if len(walk.tiles):  # with a constant, so that the loop does not ask
        return _pack_by(walk, True, (depth, group), (positions, first), with_states)
    return _pack_by(walk, False, (depth, group), (positions, first), with_states)


@inline
def _pack_by(
    walk: _Walk, by_position: bool, node: tuple[int, int], out: tuple[NDArray[np.uint32], int], with_states: bool
) -> int:
    (depth, group), (positions, first) = node, out
    slot, end = depth * walk.stride, depth * walk.stride + get(walk.counts, depth)
    losses, shift = load(walk.losses, group * CODES, CODES), _letter_shift(walk, depth)
    while slot < end:
        states = load(walk.states, slot, PACK_LANES)
        if by_position:
            place = (slot & -_TILE) * walk.position_losses.shape[1] + group * _TILE + (slot & _TILE - 1)
            states -= convert(load(walk.tiles, place, PACK_LANES), np.int32) * (PROFILE_STEP << _SLACK_SHIFT)
        else:
            states -= lookup_words(losses, states >> shift)
        alive = states >= 0
        store_selected(positions, first, load(walk.positions, slot, PACK_LANES), alive)
        if with_states:
            store_selected(walk.states, first, states, alive)
        first, slot = first + count_ones(bits(alive)), slot + PACK_LANES
    return first


@inline
def _load_letters(walk: _Walk, depth: int) -> None:
    """Put the letters up to the next multiple of _CARRIED from the word's end into the level's states."""
    carried = walk.carried[(len(walk.places) - 1 - depth) // _CARRIED]
    for slot in range(depth * walk.stride, depth * walk.stride + get(walk.counts, depth)):
        put(walk.states, slot, get(walk.states, slot) & -1 << _SLACK_SHIFT | get(carried, get(walk.positions, slot)))


@inline
def _load_tiles(walk: _Walk, depth: int) -> None:
    end, width = depth * walk.stride + get(walk.counts, depth), walk.position_losses.shape[1]
    like = splat(np.int8(0), _TILE)
    for slot in range(depth * walk.stride, end, _TILE):
        positions = load_first(walk.positions, slot, end - slot, _TILE)
        store(walk.offsets, 0, (positions + get(walk.places, depth)) * width)
        for group in range(0, width, _TILE):
            gather_columns(walk.position_losses, walk.offsets, group, walk.tiles, slot * width + group * _TILE, like)


@inline
def _affordable(walk: _Walk, depth: int) -> int:
    """Return a bit for each group that one of the level's positions can afford."""
    shift, groups = _letter_shift(walk, depth), 0
    for slot in range(depth * walk.stride, depth * walk.stride + get(walk.counts, depth)):
        state = get(walk.states, slot)
        losses = load(walk.losses_by_letter, (state >> shift & CODES - 1) * CODES, CODES)
        groups |= bits(splat(state, losses) >= losses)
    return groups


@inline
def _open_node(walk: _Walk, depth: int, word: int, words: tuple[int, int], wanted: PositionTable) -> None:
    """Prepare the node whose first word is `word`, and list its children that have a wanted word."""
    if len(walk.tiles):
        _load_tiles(walk, depth)
    elif depth == 0 or (len(walk.places) - depth) % _CARRIED == 0:
        _load_letters(walk, depth)
    store(walk.states, depth * walk.stride + get(walk.counts, depth), splat(np.int32(-1), PACK_LANES))
    put(walk.first_words, depth, word)
    span, useful = get(walk.spans, depth), 0
    for group in range(walk.groups):
        is_wanted = len(wanted.starts) == 0 or start_of(wanted, word) != start_of(wanted, word + span)
        useful |= int64(is_wanted & (word + span > words[0]) & (word < words[1])) << group
        word += span
    is_sparse = get(walk.counts, depth) <= _FEW and not len(walk.tiles)
    put(walk.children, depth, useful & _affordable(walk, depth) if is_sparse else useful)


@kernel
def _walk_on(
    walk: _Walk, depth: int, words: tuple[int, int], wanted: PositionTable, out: TableSlice
) -> tuple[int, int]:
    """Walk on until `out` is full. Returns the depth at which to resume, or _FINISHED, and the words found."""
    found = entries = word = 0
    is_new, depth = depth == _UNSTARTED, max(depth, 0)
    while depth != _FINISHED and entries < _SLICE_ENTRIES and found < _SLICE_WORDS:
        if is_new:
            _open_node(walk, depth, word, words, wanted)
        children, is_new = get(walk.children, depth), False
        if children == 0:
            depth -= 1
            continue
        put(walk.children, depth, children & (children - 1))
        group = trailing_zeros(children)
        word = get(walk.first_words, depth) + group * get(walk.spans, depth)
        if depth == len(walk.spans) - 1:
            end = _pack(walk, depth, group, out.positions, entries, False)
            put(out.words, found, word)
            put(out.starts, found + 1, end)
            found, entries = found + (end > entries), end
        else:
            first = (depth + 1) * walk.stride
            count = _pack(walk, depth, group, walk.positions, first, True) - first
            put(walk.counts, depth + 1, count)
            depth, is_new = depth + (count > 0), count > 0
    return depth, found
