"""Finds the words at many positions at once, and sorts a block's positions by them.

A word is split into a prefix and a suffix, and the positions into *zones* that share their high bits. Between the two
sorts, an entry is `a position's low bits << suffix_bits | suffix`, so both take place in the array of the result.
A prefix's entries ascend by position, so the number that each zone gave it restores their high bits.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from longword.database.families import EVERY_POSITION, Bits
from longword.database.word_order import NO_SPANS, Spans, WordOrder
from longword.kernels.buffers import aligned, frozen
from longword.kernels.jit import inline, kernel
from longword.kernels.simd.ops import (
    bits,
    convert,
    count_ones,
    get,
    get_word,
    lane_numbers,
    load,
    put,
    select,
    splat,
    store,
    store_past_cache,
)
from longword.kernels.simd.shuffles import PACK_LANES, lookup, store_selected
from longword.scoring.compressed import NO_GROUP, with_stand_ins, word_alphabet, word_places
from longword.sequences.alphabet import CODES, PADDING, Letters

LANES = 64  # `fill_words` writes a multiple of this many
STRETCH = 1 << 11  # positions whose words are found together; it divides a zone
LINE = 16  # the entries in a cache line

Counts = NDArray[np.uint32]  # [zones, prefixes]
Entries = NDArray[np.uint32]


class WordCode(NamedTuple):
    """The rule that numbers a word: the sum of its letters' groups, each times the weight of its place."""

    group_of: NDArray[np.int8]  # [CODES]; negative for a letter in no group
    weights: NDArray[np.int64]  # [span of a word]; 0 for a place that it skips
    halves: NDArray[np.int64]  # `weights`, in units of `scale` before the place `middle`; a half's sum fits int16
    middle: int
    scale: int
    no_word: int  # the number for a position where no word starts


def word_code(group_of: NDArray[np.uint8], places: ArrayLike, weights: list[int], no_word: int) -> WordCode:
    signed = np.where(group_of == NO_GROUP, -1, group_of.astype(np.int16)).astype(np.int8)
    by_place, half = np.bincount(places, weights).astype(np.int64), len(weights) // 2
    middle, scale = int(np.asarray(places)[half]), weights[half - 1]
    halves = np.concatenate([by_place[:middle] // scale, by_place[middle:]])
    return WordCode(signed, by_place, halves, middle, scale, no_word)


@inline
def _half_words(code: WordCode, letters: Letters, first: int, places: tuple[int, int]) -> tuple[Any, Any]:
    """Sum the weighted groups at `places`, a word a lane; also give lanes that are negative if a group is missing."""
    row, sums, signs = load(code.group_of, 0, CODES), splat(np.int16(0), LANES), splat(np.int8(0), LANES)
    for place in range(*places):
        group = lookup(row, load(letters, first + place, LANES))
        signs |= group
        if get(code.halves, place):
            sums += convert(group, np.int16) * get(code.halves, place)
    return convert(sums, np.int32), signs


@inline
def fill_words(code: WordCode, letters: Letters, first: int, count: int, words: NDArray[np.int32]) -> None:
    """Write to `words` the number of the word at each of `count` positions from `first`."""
    for done in range(0, count, LANES):
        high, high_signs = _half_words(code, letters, first + done, (0, code.middle))
        low, low_signs = _half_words(code, letters, first + done, (code.middle, len(code.halves)))
        store(words, done, select(high_signs | low_signs >= 0, high * code.scale + low, splat(code.no_word, low)))


@inline
def is_seeded(seeded: Bits, position: int) -> bool:
    return len(seeded) == 0 or get(seeded, position >> 3) >> (position & 7) & 1 != 0


class WordShape(NamedTuple):
    """How the sort splits a word into a prefix and a suffix, with the sort's working memory."""

    code: WordCode  # gives prefix << suffix_bits | suffix, and -1 where there is no word
    broken_code: WordCode  # as `code`, with stand-ins for the letters that have no group
    broken: Spans  # the words that `broken_code` spells
    seeded: Bits  # the whole words that are wanted
    prefixes: int
    suffixes: int
    suffix_bits: int
    zone_bits: int  # of a position within its zone
    words: NDArray[np.int32]  # [STRETCH]: working memory
    broken_words: NDArray[np.int32]  # [STRETCH]: the same
    entries: NDArray[np.uint32]  # [STRETCH]: the same


def sort_by_word(
    letters: Letters, pattern: str, spans: Spans | None = None, broken: Spans = NO_SPANS, seeded: Bits = EVERY_POSITION
) -> WordOrder:
    """Sort the positions in `spans`, or all, by the word that starts at each.

    A word that holds X, U, O or a stop must be in `broken`, and any other in `seeded`. There are two counting sorts,
    by the first letters and then by the rest, so that each stays in the cache.
    """
    shape = word_shape(pattern, broken, seeded)
    letters, ends = frozen(letters), np.array([[PADDING, len(letters) - PADDING]]) if spans is None else spans
    counts = np.zeros(((len(letters) >> shape.zone_bits) + 1, shape.prefixes), np.uint32)
    count_prefixes(letters, ends, shape, counts)
    sizes = counts.sum(axis=0, dtype=np.uint32)
    order = WordOrder(np.empty(shape.prefixes * shape.suffixes + 1, np.uint32), aligned(int(sizes.sum()), np.uint32))
    lines = aligned(shape.prefixes * LINE, np.uint32)
    spread_by_prefix(letters, ends, shape, sizes.cumsum(dtype=np.uint32) - sizes, lines, order.positions)
    sort_by_suffix(shape, counts, np.empty(sizes.max(), np.uint32), order)
    return WordOrder(frozen(order.word_starts), frozen(order.positions))


def word_shape(pattern: str, broken: Spans, seeded: Bits = EVERY_POSITION) -> WordShape:
    places = word_places(pattern)
    word_size, alphabet = len(places), word_alphabet(len(places))
    prefix_size = word_size // 2 if word_size > 4 else 2
    prefixes, suffixes = alphabet.size**prefix_size, alphabet.size ** (word_size - prefix_size)
    suffix_bits = suffixes.bit_length()
    weights = [alphabet.size**power << suffix_bits for power in reversed(range(prefix_size))]
    weights += [alphabet.size**power for power in reversed(range(word_size - prefix_size))]
    code, broken_code = (
        word_code(one, places, weights, -1) for one in (alphabet.group_of, with_stand_ins(alphabet.group_of))
    )
    buffers = np.empty(STRETCH, np.int32), np.empty(STRETCH, np.int32), np.empty(STRETCH, np.uint32)
    return WordShape(code, broken_code, broken, seeded, prefixes, suffixes, suffix_bits, 32 - suffix_bits, *buffers)


@inline
def _spell_broken(shape: WordShape, letters: Letters, first: int, last: int) -> None:
    """Add the broken words from `first` to `last` to `shape.words`, which starts at `first`."""
    broken, span, end = shape.broken, 0, len(shape.broken)
    while span < end:  # bisects for the first span that ends after `first`
        middle = (span + end) >> 1
        span, end = (middle + 1, end) if get(broken, 2 * middle + 1) <= first else (span, middle)
    while span < len(broken) and get(broken, 2 * span) < last:
        start = max(get(broken, 2 * span), first)
        count = min(get(broken, 2 * span + 1), last) - start
        fill_words(shape.broken_code, letters, start, count, shape.broken_words)
        for word in range(count):
            put(shape.words, start - first + word, get(shape.broken_words, word))
        span += 1


@inline
def _list_words(shape: WordShape, letters: Letters, start: int, span: NDArray[np.int64]) -> int:
    """List the words that are in both `span` and the stretch from `start`, and return their number.

    Their prefixes go to `shape.words`, and their entries to `shape.entries`.
    """
    first, last = max(start, span[0]), min(start + STRETCH, span[1])
    fill_words(shape.code, letters, first, last - first, shape.words)
    for done in range(0, last - first if len(shape.seeded) else 0, PACK_LANES):
        words, position = load(shape.words, done, PACK_LANES), first + done
        seeded = splat(get_word(shape.seeded, position >> 3) >> (position & 7), words) >> lane_numbers(words)
        store(shape.words, done, words | (seeded & 1) - 1)
    _spell_broken(shape, letters, first, last)
    count = 0
    for done in range(0, last - first, PACK_LANES):
        words = load(shape.words, done, PACK_LANES)
        offsets = lane_numbers(words) + done
        is_word = (words >= 0) & (splat(last - first, words) > offsets)
        entries = (offsets + first) * (1 << shape.suffix_bits) | (words & ~(-1 << shape.suffix_bits))
        store_selected(shape.words, count, words >> shape.suffix_bits, is_word)
        store_selected(shape.entries, count, convert(entries, np.uint32), is_word)
        count += count_ones(bits(is_word))
    return count


@kernel
def count_prefixes(letters: Letters, spans: Spans, shape: WordShape, counts: Counts) -> None:
    for span in range(len(spans)):
        for start in range(spans[span, 0] & -STRETCH, spans[span, 1], STRETCH):
            zone = counts[start >> shape.zone_bits]
            for index in range(_list_words(shape, letters, start, spans[span])):
                prefix = get(shape.words, index)
                put(zone, prefix, get(zone, prefix) + 1)


@kernel
def spread_by_prefix(
    letters: Letters, spans: Spans, shape: WordShape, cursors: NDArray[np.uint32], lines: Entries, entries: Entries
) -> None:
    """Write each word's entry into its prefix's part of `entries`.

    `cursors` [prefixes] start where each prefix's entries do. `lines` [prefixes * LINE] and `entries` are aligned.
    Scattering single entries would miss the cache and the page tables, so they leave a whole line at a time. A prefix's
    first line spoils the ends of earlier prefixes, which are therefore written last, from the last prefix down.
    """
    for span in range(len(spans)):
        for start in range(spans[span, 0] & -STRETCH, spans[span, 1], STRETCH):
            for index in range(_list_words(shape, letters, start, spans[span])):
                prefix = get(shape.words, index)
                slot = get(cursors, prefix)
                put(cursors, prefix, slot + 1)
                put(lines, prefix * LINE + (slot & LINE - 1), get(shape.entries, index))
                if slot & LINE - 1 == LINE - 1:
                    store_past_cache(entries, slot & -LINE, load(lines, prefix * LINE, LINE))
    for prefix in range(shape.prefixes - 1, -1, -1):
        for slot in range(get(cursors, prefix) & -LINE, get(cursors, prefix)):
            put(entries, slot, get(lines, prefix * LINE + (slot & LINE - 1)))


@kernel
def sort_by_suffix(shape: WordShape, counts: Counts, spare: NDArray[np.uint32], order: WordOrder) -> None:
    """Sort each prefix's entries in `order.positions`, turn them into positions, and fill `order.word_starts`."""
    starts, positions, mask = order.word_starts, order.positions, ~(-1 << shape.suffix_bits)
    starts[0] = first = 0
    for prefix in range(shape.prefixes):
        # The element after a word's own is first its count, then its cursor, and ends as the next word's start.
        cursors, size = starts[prefix * shape.suffixes + 1 :], 0
        for zone in range(len(counts)):
            size += counts[zone, prefix]
        for suffix in range(shape.suffixes):
            put(cursors, suffix, 0)
        for index in range(size):
            entry = get(positions, first + index)
            put(cursors, entry & mask, get(cursors, entry & mask) + 1)
            put(spare, index, entry)
        for suffix in range(shape.suffixes):
            count = get(cursors, suffix)
            put(cursors, suffix, first)
            first += count
        done = 0
        for zone in range(len(counts)):
            end = done + counts[zone, prefix]
            for index in range(done, end):
                entry = get(spare, index)
                slot = get(cursors, entry & mask)
                put(positions, slot, zone << shape.zone_bits | entry >> shape.suffix_bits)
                put(cursors, entry & mask, slot + 1)
            done = end
