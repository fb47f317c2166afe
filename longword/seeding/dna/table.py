"""A table of one text's words, and the walk over another text that looks words up in it.

The scan puts the queries in the table, and the k-mer index the database. Only every few positions of each text take
part. If the two strides have no common factor, each diagonal has a hit once in their product (Grabowski and
Bieniecki's idea in copMEM).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.buffers import frozen
from longword.jit import inline, kernel
from longword.seeding.dna.matches import HIT_ROOM
from longword.seeding.dna.text import WORD_BASES, DnaText, bounds_of, interval_at, word_at
from longword.simd.ops import bits, get, load, prefetch, put, trailing_zeros

MOST_ENTRIES = 1 << 24
CHECK_BITS = 8
SPARE_ENTRIES = 16  # after the last, so that a vector load stays inside
EVERY_WORD = frozen(np.full(1, -1, np.int64))
_SCRAMBLE = 0x9E3779B97F4A7C15 - (1 << 64)
_CACHED_PRESENCE = 1 << 16  # words of a bit array that the second-level cache holds
_CHUNK = 1 << 16
_AHEAD = 16
_RUN = 16  # short words in a row, which one load holds


class Words(NamedTuple):
    """The words of `length` bases at multiples of `stride`, each as a digest of the first `letters` from its start."""

    length: int
    stride: int
    letters: int  # at most WORD_BASES
    digest_bits: int  # if they cannot hold the letters, those are scrambled into them


class WordTable(NamedTuple):
    """A digest's low bits are its bucket, and the next CHECK_BITS are kept in the entry, below its position."""

    starts: NDArray[np.int32]  # [buckets + 1]
    entries: NDArray[np.int32]  # `(position // stride - origin) << CHECK_BITS | check`
    presence: NDArray[np.int64]  # a bit for each value of a digest's low bits; or EVERY_WORD
    stride: int
    origin: int


def build_table(text: DnaText, span: range, words: Words, bucket_bits: int, presence_bits: int = 0) -> WordTable:
    """Of the words that start in `span`, which has at most MOST_ENTRIES multiples of the stride."""
    origin = -(-span.start // words.stride)
    listed = np.empty((len(span) // words.stride + 2, 2), np.int32)
    listed = listed[: list_words(text, span.start, span.stop, words, EVERY_WORD, listed)]
    starts, entries = np.zeros((1 << bucket_bits) + 1, np.int32), np.zeros(len(listed) + SPARE_ENTRIES, np.int32)
    presence = np.zeros(1 << max(presence_bits - 6, 0), np.int64)
    _fill_table(listed, WordTable(starts, entries, presence, words.stride, origin))
    presence = frozen(presence) if presence_bits else EVERY_WORD
    return WordTable(frozen(starts), frozen(entries), presence, words.stride, origin)


def look_up(table: WordTable, text: DnaText, span: range, words: Words, table_side: int) -> Iterator[NDArray[np.int32]]:
    """[hits, 2] for the words that start in `span`. The table's positions are in column `table_side`."""
    listed, pairs = np.empty((_CHUNK + 1, 2), np.int32), np.empty((HIT_ROOM + SPARE_ENTRIES, 2), np.int32)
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
    text: DnaText, first: int, last: int, words: Words, presence: NDArray[np.int64], out: NDArray[np.int32]
) -> int:
    """out [words + 1, 2]: the position and digest of each word that starts in `first:last` and may be present."""
    letters = words.letters
    is_scrambled = 2 * letters > words.digest_bits
    factor, shift = (_SCRAMBLE, 64 - words.digest_bits) if is_scrambled else (1, 0)
    word_mask, digest_mask, presence_mask = (1 << 2 * letters) - 1, (1 << words.digest_bits) - 1, len(presence) - 1
    is_run = words.stride == 1 and not is_scrambled and letters + _RUN - 1 <= WORD_BASES
    is_sparse = is_run and 0 < presence_mask < _CACHED_PRESENCE  # so few are present that a branch on each pays
    count, stretch = 0, interval_at(text.stretches, first)
    while True:
        start, end = bounds_of(text.stretches, stretch)
        if start >= last:
            return count
        position = (max(start, first) + words.stride - 1) // words.stride * words.stride
        end = min(end - words.length + 1, last)
        while is_sparse and position + _RUN <= end:
            bases, present = word_at(text.bits, position), 0
            for offset in range(_RUN):
                digest = bases >> 2 * offset & word_mask
                present |= (get(presence, digest >> 6 & presence_mask) >> (digest & 63) & 1) << offset
            while present:
                put(out, 2 * count, position + trailing_zeros(present))
                put(out, 2 * count + 1, bases >> 2 * trailing_zeros(present) & word_mask)
                count, present = count + 1, present & present - 1
            position += _RUN
        while position < end:
            digest = (word_at(text.bits, position) & word_mask) * factor >> shift & digest_mask
            if presence_mask >= _CACHED_PRESENCE:
                later = word_at(text.bits, min(position + 2 * _AHEAD * words.stride, text.length)) & word_mask
                prefetch(presence, (later * factor >> shift & digest_mask) >> 6 & presence_mask)
            put(out, 2 * count, position)
            put(out, 2 * count + 1, digest)
            count += get(presence, digest >> 6 & presence_mask) >> (digest & 63) & 1
            position += words.stride
        stretch += 1


@inline
def _digest_ahead(listed: NDArray[np.int32], word: int, distance: int) -> int:
    return get(listed, 2 * min(word + distance, len(listed) - 1) + 1)


@kernel
def _fill_table(listed: NDArray[np.int32], table: WordTable) -> None:
    """A counting sort. The table comes in as zeros."""
    starts, entries, presence = table.starts, table.entries, table.presence
    bucket_mask, presence_mask = len(starts) - 2, len(presence) - 1
    bucket_bits = trailing_zeros(bucket_mask + 1)
    for word in range(len(listed)):
        digest, later = get(listed, 2 * word + 1), _digest_ahead(listed, word, _AHEAD)
        prefetch(starts, later & bucket_mask)
        prefetch(presence, later >> 6 & presence_mask)
        put(starts, digest & bucket_mask, get(starts, digest & bucket_mask) + 1)
        put(presence, digest >> 6 & presence_mask, get(presence, digest >> 6 & presence_mask) | 1 << (digest & 63))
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
        put(entries, slot, place << CHECK_BITS | digest >> bucket_bits & (1 << CHECK_BITS) - 1)


@kernel
def _pair_words(
    table: WordTable,
    listed: NDArray[np.int32],
    check_mask: int,
    cursor: tuple[int, int],
    table_side: int,
    out: NDArray[np.int32],
) -> tuple[int, int, int]:
    """From `cursor`, a word and an entry of its bucket, until `out` is full. Returns the hits and the next cursor."""
    starts, entries = table.starts, table.entries
    bucket_mask, last_entry = len(starts) - 2, len(entries) - SPARE_ENTRIES
    bucket_bits = trailing_zeros(bucket_mask + 1)
    count, skipped = 0, cursor[1]
    for word in range(cursor[0], len(listed)):
        prefetch(starts, _digest_ahead(listed, word, 2 * _AHEAD) & bucket_mask)
        later = get(starts, _digest_ahead(listed, word, _AHEAD) & bucket_mask)
        prefetch(entries, later)
        prefetch(entries, later + SPARE_ENTRIES - 1)
        digest = get(listed, 2 * word + 1)
        first = max(get(starts, digest & bucket_mask), 0)  # the clamps are for a damaged index
        last = min(get(starts, (digest & bucket_mask) + 1), last_entry)
        for entry in range(first + skipped, last, SPARE_ENTRIES):
            if count > HIT_ROOM:
                return count, word, entry - first
            equal = bits(load(entries, entry, SPARE_ENTRIES) & check_mask == digest >> bucket_bits & check_mask)
            equal &= (1 << min(last - entry, SPARE_ENTRIES)) - 1
            while equal:
                place = get(entries, entry + trailing_zeros(equal)) >> CHECK_BITS & MOST_ENTRIES - 1
                put(out, 2 * count + table_side, (place + table.origin) * table.stride)
                put(out, 2 * count + 1 - table_side, get(listed, 2 * word))
                count, equal = count + 1, equal & equal - 1
        skipped = 0
    return count, len(listed), 0


def pieces(span: range, count: int) -> list[range]:
    """`span` in at most `count` parts of about one size."""
    size = max(-(-len(span) // count), 1)
    return [range(start, min(start + size, span.stop)) for start in span[::size]]
