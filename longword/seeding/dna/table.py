"""A table of one text's words, and the walk over another text that looks words up in it.

The scan puts the queries in the table, and the k-mer index the database. Only every few positions of each text take
part. If the two strides have no common factor, each diagonal has a hit once in their product (Grabowski and
Bieniecki's idea in copMEM).

A table of both strands of the queries need only hold one: a word and its reverse complement share the digest of the
lesser, and a bit says which of the two it was.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.kernels.buffers import frozen
from longword.kernels.jit import inline, kernel
from longword.kernels.simd.ops import (
    bits,
    count_ones,
    get,
    lane_numbers,
    load,
    minimum,
    prefetch,
    put,
    reverse_bits,
    select,
    splat,
    store,
    trailing_zeros,
)
from longword.kernels.simd.shuffles import PACK_LANES, interleave, load_words, permute, store_selected_pairs
from longword.seeding.dna.matches import HIT_ROOM
from longword.seeding.dna.text import PAD, DnaText, bounds_of, interval_at

MOST_ENTRIES = 1 << 24
CHECK_BITS = 8
LONGEST_WORD = 16  # what a lane holds
SPARE_ENTRIES = 16  # after the last, so that a vector load stays inside
SPARE_WORDS = 16  # after the listed words, so that a vector store stays inside
EVERY_WORD = frozen(np.full(1, -1, np.int32))
_SCRAMBLE, _SIGN = 0x9E3779B1, -1 << 31
_CACHED_PRESENCE = 1 << 19  # words of a bit array that the caches hold
_CHUNK = 1 << 18
_UNTESTED = 1 << 11  # words that wait in the first-level cache to be tested in a loop of their own
_AHEAD = 48


class Words(NamedTuple):
    """The words of `length` bases at multiples of `stride`, each as a digest of the first `letters` from its start."""

    length: int
    stride: int
    letters: int  # at most LONGEST_WORD
    digest_bits: int  # if they cannot hold the letters, those are scrambled into them
    is_canonical: bool = False  # then the letters are odd and all, and a digest's sign is set for the greater strand


class WordTable(NamedTuple):
    """A hash table of words. A digest's low bits are its bucket, and the next CHECK_BITS are kept in the entry."""

    starts: NDArray[np.int32]  # [buckets + 1]
    entries: NDArray[np.int32]  # `(position // stride - origin) << CHECK_BITS | check`
    presence: NDArray[np.int32]  # a bit for each value of a digest's low bits; or EVERY_WORD
    stride: int
    origin: int
    mirror: int = 0  # for canonical words, the sum of a word's positions on the two strands; an entry keeps its sign


def build_table(text: DnaText, span: range, words: Words, bucket_bits: int, presence_bits: int = 0) -> WordTable:
    """Index the words that start in `span`: at most MOST_ENTRIES multiples of the stride, or half if canonical."""
    origin = -(-span.start // words.stride)
    listed = np.empty((len(span) // words.stride + 1 + SPARE_WORDS, 2), np.int32)
    listed = listed[: list_words(text, span.start, span.stop, words, EVERY_WORD, listed)]
    starts, entries = np.zeros((1 << bucket_bits) + 1, np.int32), np.zeros(len(listed) + SPARE_ENTRIES, np.int32)
    presence = np.zeros(1 << max(presence_bits - 5, 0), np.int32)
    _fill_table(listed, WordTable(starts, entries, presence, words.stride, origin, 0))
    presence = frozen(presence) if presence_bits else EVERY_WORD
    mirror = words.is_canonical * (text.length - words.length)
    return WordTable(frozen(starts), frozen(entries), presence, words.stride, origin, mirror)


def look_up(table: WordTable, text: DnaText, span: range, words: Words, table_side: int) -> Iterator[NDArray[np.int32]]:
    """Yield [hits, 2] for the words that start in `span`. The table's positions are in column `table_side`."""
    listed, pairs = np.empty((_CHUNK + SPARE_WORDS, 2), np.int32), np.empty((HIT_ROOM + SPARE_ENTRIES, 2), np.int32)
    bucket_bits = (len(table.starts) - 1).bit_length() - 1
    check_mask = (1 << min(max(words.digest_bits - bucket_bits, 0), CHECK_BITS)) - 1
    for start in span[:: _CHUNK * words.stride]:
        count = list_words(text, start, min(start + _CHUNK * words.stride, span.stop), words, table.presence, listed)
        word = entry = 0
        while word < count:
            hits, word, entry = _pair_words(table, listed[:count], check_mask, (word, entry), table_side, pairs)
            yield pairs[:hits]


@kernel
def list_words(
    text: DnaText, first: int, last: int, words: Words, presence: NDArray[np.int32], out: NDArray[np.int32]
) -> int:
    """List the present words that start in `first:last`, as positions and digests in `out` [words + SPARE_WORDS, 2].

    A lane is a word. One load of the text holds those of all lanes, or of as many as the stride allows.
    """
    lanes, stride = lane_numbers(splat(np.int32(0), PACK_LANES)), words.stride
    width = min(PACK_LANES, (16 * PACK_LANES - 4) // stride + 1)
    step, offsets, shift = width * stride, lanes * stride, 32 - words.digest_bits
    word_mask = (1 << 2 * words.letters) - 1
    count = tested = 0
    stretch = interval_at(text.stretches, first)
    while True:
        start, end = bounds_of(text.stretches, stretch)
        if start >= last:
            return _keep_present(presence, out, tested, count)
        position, end = (max(start, first) + stride - 1) // stride * stride, min(end - words.length + 1, last)
        while position < end:
            digests = _sixteen_bases(text.bits, PAD + (position >> 2), offsets + (position & 3)) & word_mask
            signs = splat(0, lanes)
            if words.is_canonical:
                other = reverse_bits(digests ^ -1)
                other = (other >> 1 & 0x55555555 | (other & 0x55555555) << 1) >> 32 - 2 * words.letters & word_mask
                signs, digests = other - digests & _SIGN, minimum(digests, other)
            if 2 * words.letters > words.digest_bits:
                digests = digests * _SCRAMBLE >> shift & (1 << words.digest_bits) - 1
            store(out, 2 * count, interleave(offsets + position, digests | signs))
            count += width if position + step <= end else (end - position + stride - 1) // stride
            position += step
            if count > tested + _UNTESTED:
                count = tested = _keep_present(presence, out, tested, count)
        stretch += 1


@inline
def _keep_present(presence: NDArray[np.int32], listed: NDArray[np.int32], first: int, end: int) -> int:
    """Keep the listed words `first:end` that `presence` has, and return their new end."""
    if len(presence) == 1 and get(presence, 0) == -1:
        return end
    count, mask, words = first, len(presence) - 1, listed.view(np.int64)
    for index in range(first, end):
        if len(presence) > _CACHED_PRESENCE:
            prefetch(presence, get(words, min(index + 2 * _AHEAD, end - 1)) >> 37 & mask)
        word = get(words, index)
        put(words, count, word)
        count += get(presence, word >> 37 & mask) >> (word >> 32 & 31) & 1
    return count


@inline
def _sixteen_bases(text: NDArray[np.uint8], byte: int, places: Any) -> Any:
    """Read sixteen bases from each lane's place, which counts bases from `byte`."""
    word, shift = places >> 4, (places & 15) << 1
    low, high = permute(load_words(text, byte), word), permute(load_words(text, byte + 4), word)
    from_high = splat(-2, shift) << (shift ^ 31)
    return low >> shift & (from_high ^ -1) | high << 1 << (shift ^ 31)


@inline
def _digest_ahead(listed: NDArray[np.int32], word: int, distance: int) -> int:
    return get(listed, 2 * min(word + distance, len(listed) - 1) + 1)


@kernel
def _fill_table(listed: NDArray[np.int32], table: WordTable) -> None:
    """Enter the listed words by a counting sort. The table comes in as zeros."""
    starts, entries, presence = table.starts, table.entries, table.presence
    bucket_mask, presence_mask = len(starts) - 2, len(presence) - 1
    bucket_bits = trailing_zeros(bucket_mask + 1)
    for word in range(len(listed)):
        digest, later = get(listed, 2 * word + 1), _digest_ahead(listed, word, _AHEAD)
        prefetch(starts, later & bucket_mask)
        prefetch(presence, later >> 5 & presence_mask)
        put(starts, digest & bucket_mask, get(starts, digest & bucket_mask) + 1)
        put(presence, digest >> 5 & presence_mask, get(presence, digest >> 5 & presence_mask) | 1 << (digest & 31))
    end = 0
    for bucket in range(len(starts)):
        end += get(starts, bucket)
        put(starts, bucket, end)
    for word in range(len(listed) - 1, -1, -1):
        prefetch(starts, get(listed, 2 * max(word - 2 * _AHEAD, 0) + 1) & bucket_mask)
        prefetch(entries, get(starts, get(listed, 2 * max(word - _AHEAD, 0) + 1) & bucket_mask) - 1)
        digest = get(listed, 2 * word + 1)
        slot = get(starts, digest & bucket_mask) - 1
        put(starts, digest & bucket_mask, slot)
        place = np.uint32(get(listed, 2 * word)) // np.uint32(table.stride) - table.origin
        put(entries, slot, place << CHECK_BITS | digest >> bucket_bits & (1 << CHECK_BITS) - 1 | digest & _SIGN)


@kernel
def _pair_words(
    table: WordTable,
    listed: NDArray[np.int32],
    check_mask: int,
    cursor: tuple[int, int],
    table_side: int,
    out: NDArray[np.int32],
) -> tuple[int, int, int]:
    """Pair words with their entries until `out` is full. Returns the hits, and the next `cursor` (word, entry)."""
    starts, entries = table.starts, table.entries
    bucket_mask, last_entry = len(starts) - 2, len(entries) - SPARE_ENTRIES
    bucket_bits = trailing_zeros(bucket_mask + 1)
    place_mask = MOST_ENTRIES // 2 - 1 if table.mirror else MOST_ENTRIES - 1
    count, skipped, lanes = 0, cursor[1], lane_numbers(splat(np.int32(0), PACK_LANES))
    for word in range(cursor[0], len(listed)):
        prefetch(starts, _digest_ahead(listed, word, 2 * _AHEAD) & bucket_mask)
        later = get(starts, _digest_ahead(listed, word, _AHEAD) & bucket_mask)
        prefetch(entries, later)
        prefetch(entries, later + PACK_LANES - 1)
        digest = get(listed, 2 * word + 1)
        first = max(get(starts, digest & bucket_mask), 0)  # the clamps are for a damaged index
        last = min(max(get(starts, (digest & bucket_mask) + 1), 0), last_entry)
        entry, position = first + skipped, splat(get(listed, 2 * word), lanes)
        while True:  # even for an empty bucket, since a branch on that would be mispredicted
            if count > HIT_ROOM:
                return count, word, entry - first
            found = load(entries, min(entry, last_entry), PACK_LANES)
            is_equal = (found & check_mask == digest >> bucket_bits & check_mask) & (splat(last - entry, lanes) > lanes)
            places = ((found >> CHECK_BITS & place_mask) + table.origin) * table.stride
            if table.mirror:
                places = select(found ^ digest >= 0, places, splat(table.mirror, lanes) - places)
            if table_side:
                store_selected_pairs(out, 2 * count, position, places, is_equal)
            else:
                store_selected_pairs(out, 2 * count, places, position, is_equal)
            count, entry = count + count_ones(bits(is_equal)), entry + PACK_LANES
            if entry >= last:
                break
        skipped = 0
    return count, len(listed), 0


def split_evenly(span: range, count: int) -> list[range]:
    """Cut `span` into at most `count` parts of about one size."""
    size = max(-(-len(span) // count), 1)
    return [range(start, min(start + size, span.stop)) for start in span[::size]]
