"""The q-gram index, after miBLAST (Kim, Boyd, Athey and Patel 2005): for each word, the pieces that have it.

The batch's words are joined with the index, and only the pieces that pass are read. A word longer than the index's
passes if a piece has every q-gram of a window that slides along it; the two at its ends, which tile it and so reject
most, are tried first. A shorter word is a range of q-grams.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.kernels.jit import inline, kernel
from longword.kernels.radix import sort_keys
from longword.kernels.simd.ops import bits, get, load, load_first, prefetch, put, splat, trailing_zeros
from longword.seeding.dna.indexes.files import IndexVolume
from longword.seeding.dna.indexes.kinds import SeedRequest
from longword.seeding.dna.matches import HIT_ROOM, Job, WordHits
from longword.seeding.dna.strands import Strands
from longword.seeding.dna.table import EVERY_WORD, SPARE_WORDS, Words, list_words, split_evenly
from longword.seeding.dna.text import PAD, DnaText, bounds_of, interval_at, prefetch_base, word_at

PIECE = 1 << 10
OVERLAP = 32  # a piece lists the q-grams that end this far past it, so it has all of a window that starts in it
_MOST_PIECES = 1 << 16
_LONGEST_Q = 11
_SLID = 6  # letters of a window beyond its first q-gram; more would reject little more, and take more windows
_CANDIDATES = 1 << 22  # pairs of a word and a piece that are verified together
_CHUNK = 1 << 16
_LANES, _COMPARED = 64, 3  # bytes of a piece, and of a word
_MERGED = 32  # pieces of a list at a time
_AHEAD = 16


class Lists(NamedTuple):
    """One volume's index. The pieces that have q-gram w, from its start, are `pieces[starts[w] : starts[w + 1]]`."""

    starts: NDArray[np.int32]
    pieces: NDArray[np.uint16]
    q: int


def build(text: DnaText, span: range) -> dict[str, NDArray[Any]]:
    # The stride of a search follows from q, and a seed across two volumes is found once only if they share it.
    q = min(max((text.length.bit_length() - 3) // 2, 2), _LONGEST_Q)
    cursors, words = np.zeros((4**q, 2), np.int32), np.zeros(PIECE + OVERLAP + _AHEAD * 2, np.int64)
    _enter_pieces(text, (span.start, span.stop), cursors, words, np.empty(0, np.uint16), q)
    starts = np.zeros(4**q + 1, np.int32)
    np.cumsum(cursors[:, 0], out=starts[1:])
    cursors[:, 0], cursors[:, 1], listed = starts[:-1], 0, np.empty(starts[-1], np.uint16)
    _enter_pieces(text, (span.start, span.stop), cursors, words, listed, q)
    return {"starts": starts, "pieces": listed}


def jobs(request: SeedRequest, subjects: DnaText, volume: IndexVolume) -> list[Job]:
    lists = Lists(volume.arrays["starts"], volume.arrays["pieces"], len(volume.arrays["starts"]).bit_length() // 2)
    length = min(request.word_size, lists.q + min(lists.q, _SLID))
    words = Words(length, request.word_size - length + 1, 1, 2)
    strands = request.queries.queries * len(request.strands)
    request.add_count("query-piece pairs", strands * -(-len(volume.span) // PIECE))

    def job(span: range) -> Job:
        pairs = np.empty((HIT_ROOM + PIECE + 1, 2), np.int32)
        for candidates in _candidates(lists, request.queries.text, span, words):
            candidates, done = sort_keys(candidates, 32), 0
            request.add_count("passing pairs", _distinct_pairs(request.queries, candidates))
            while done < len(candidates):
                sides, bounds = (request.queries.text, subjects), (volume.span.start, volume.span.stop)
                hits, done = _verify(sides, bounds, length, candidates, done, pairs)
                yield WordHits(pairs[:hits], words.stride)

    return [job(span) for span in split_evenly(request.queries.span(request.strands), request.jobs)]


def _candidates(lists: Lists, queries: DnaText, span: range, words: Words) -> Iterator[NDArray[np.int64]]:
    """Yield `piece << 32 | position` for each word and each piece that passes, in order of position."""
    listed, seen = np.empty((_CHUNK + SPARE_WORDS, 2), np.int32), np.full(_MOST_PIECES, -1, np.int32)
    found, count = np.empty(_CANDIDATES + _MOST_PIECES + 1, np.int64), 0
    for start in span[:: _CHUNK * words.stride]:
        size = list_words(queries, start, min(start + _CHUNK * words.stride, span.stop), words, EVERY_WORD, listed)
        done = 0
        while done < size:
            done, count = _join(lists, queries, listed[:size], words.length, (done, count), seen, found)
            if count >= _CANDIDATES:
                yield found[:count]
                count = 0
    yield found[:count]


@kernel
def _enter_pieces(
    text: DnaText,
    span: tuple[int, int],
    cursors: NDArray[np.int32],
    words: NDArray[np.int64],
    out: NDArray[np.uint16],
    q: int,
) -> None:
    """List each piece under its q-grams, or only count if `out` is empty.

    cursors [4^q, 2]: each q-gram's next slot, and 1 + its last piece
    """
    for origin in range(span[0], span[1], PIECE):
        piece, count, stretch = (origin - span[0]) // PIECE, 0, interval_at(text.stretches, origin)
        while bounds_of(text.stretches, stretch)[0] < origin + PIECE + OVERLAP:
            start, end = bounds_of(text.stretches, stretch)
            # Letters before the stretch only widen the filter, and let shorter words be found at its start.
            for last in range(max(start, origin), min(end, origin + PIECE + OVERLAP)):
                put(words, count, word_at(text.bits, last + 1 - q) & len(cursors) - 1)
                count += 1
            stretch += 1
        for index in range(count):
            prefetch(cursors, 2 * get(words, index + 2 * _AHEAD))
            prefetch(out, get(cursors, 2 * get(words, index + _AHEAD)))
            word = get(words, index)
            if get(cursors, 2 * word + 1) != piece + 1:
                if len(out):
                    put(out, get(cursors, 2 * word), piece)
                put(cursors, 2 * word, get(cursors, 2 * word) + 1)
                put(cursors, 2 * word + 1, piece + 1)


@inline
def _grams(lists: Lists, queries: DnaText, position: int, length: int) -> tuple[int, int]:
    """Find a long word's first and last q-grams, or the first and last q-grams that end with a short word."""
    word, spare = word_at(queries.bits, position) & (1 << 2 * length) - 1, 2 * (lists.q - length)
    if spare < 0:
        return word & (1 << 2 * lists.q) - 1, word >> -spare
    return word << spare, (word + 1 << spare) - 1


@inline
def _slots(lists: Lists, first_gram: int, last_gram: int) -> range:
    return range(max(get(lists.starts, first_gram), 0), min(get(lists.starts, last_gram + 1), len(lists.pieces)))


@inline
def _intersect(lists: Lists, grams: tuple[int, int], position: int, out: NDArray[np.int64]) -> int:
    """List as candidates the pieces that have both q-grams, and count them. A lane is a piece of the second's list."""
    one, other, count = _slots(lists, grams[0], grams[0]), _slots(lists, grams[1], grams[1]), 0
    slot, end = one.start, min(other.stop, other.start + _MOST_PIECES)
    for first in range(other.start, end, _MERGED):
        size, lanes = min(end - first, _MERGED), 0
        pieces, highest = load_first(lists.pieces, first, size, _MERGED), get(lists.pieces, first + size - 1)
        while slot < one.stop and get(lists.pieces, slot) <= highest:
            slot, lanes = slot + 1, lanes | bits(pieces == splat(get(lists.pieces, slot), pieces))
        lanes &= (1 << size) - 1
        while lanes:
            put(out, count, get(lists.pieces, first + trailing_zeros(lanes)) << 32 | position)
            count, lanes = count + 1, lanes & lanes - 1
    return count


@inline
def _slide(lists: Lists, word: int, length: int, candidates: NDArray[np.int64]) -> int:
    """Move the candidates whose piece has each inner q-gram of `word` to the front, and count them."""
    count, mask = len(candidates), (1 << 2 * lists.q) - 1
    for offset in range(1, length - lists.q):
        prefetch(lists.pieces, get(lists.starts, word >> 2 * offset & mask))
    for offset in range(1, length - lists.q):
        slots, kept = _slots(lists, word >> 2 * offset & mask, word >> 2 * offset & mask), 0
        slot = slots.start
        for index in range(count):  # both lists ascend
            candidate, size = get(candidates, index), slots.stop - slot
            while size > 1:
                half = size >> 1
                slot, size = slot + half * (get(lists.pieces, slot + half) <= candidate >> 32), size - half
            put(candidates, kept, candidate)
            kept += size == 1 and get(lists.pieces, slot) == candidate >> 32
        count = kept
    return count


@kernel
def _join(
    lists: Lists,
    queries: DnaText,
    listed: NDArray[np.int32],
    length: int,
    cursor: tuple[int, int],
    seen: NDArray[np.int32],
    out: NDArray[np.int64],
) -> tuple[int, int]:
    """Add each word's passing pieces to `out` until it is full.

    `cursor` and the result count the words done and the candidates so far. `seen` is scratch, by piece.
    """
    count = cursor[1]
    for word in range(cursor[0], len(listed)):
        if count >= _CANDIDATES:
            return word, count
        for gram in _grams(lists, queries, get(listed, 2 * min(word + 2 * _AHEAD, len(listed) - 1)), length):
            prefetch(lists.starts, gram)
        for gram in _grams(lists, queries, get(listed, 2 * min(word + _AHEAD, len(listed) - 1)), length):
            prefetch(lists.pieces, get(lists.starts, gram))
            prefetch(lists.pieces, get(lists.starts, gram + 1) - 1)
        position = get(listed, 2 * word)
        first, last = _grams(lists, queries, position, length)
        if length > lists.q:
            shared = _intersect(lists, (first, last), position, out[count:])
            if shared:
                count += _slide(lists, word_at(queries.bits, position), length, out[count : count + shared])
            continue
        for slot in _slots(lists, first, last):
            piece = get(lists.pieces, slot)
            put(out, count, piece << 32 | position)
            count += get(seen, piece) != position
            put(seen, piece, position)
    return len(listed), count


@kernel
def _distinct_pairs(queries: Strands, candidates: NDArray[np.int64]) -> int:
    """Count the distinct pairs of a strand and a piece among the sorted candidates."""
    count, last = 0, -1
    for candidate in candidates:
        pair = candidate >> 32 << 32 | interval_at(queries.sequences, candidate & 0xFFFFFFFF)
        count, last = count + (pair != last), pair
    return count


@kernel
def _verify(
    sides: tuple[DnaText, DnaText],
    span: tuple[int, int],
    length: int,
    candidates: NDArray[np.int64],
    first: int,
    out: NDArray[np.int32],
) -> tuple[int, int]:
    """Find each candidate's word in its piece, until `out` is full.

    A lane is a byte of the piece. For each of the four places in one, the word's first bytes are compared at once.
    """
    (queries, subjects), mask, count = sides, (1 << 2 * length) - 1, 0
    for index in range(first, len(candidates)):
        if count >= HIT_ROOM:
            return count, index
        coming = span[0] + (get(candidates, min(index + _AHEAD, len(candidates) - 1)) >> 32) * PIECE
        for line in range(coming, coming + PIECE + 1, 4 * _LANES):
            prefetch_base(subjects.bits, line)
        origin, query = span[0] + (get(candidates, index) >> 32) * PIECE, get(candidates, index) & 0xFFFFFFFF
        word, end = word_at(queries.bits, query) & mask, min(origin + PIECE, span[1])
        for start in range(origin & -4, end, 4 * _LANES):
            for place in range(4):
                unequal = splat(np.int8(0), _LANES)
                for byte in range(_COMPARED):
                    own, shift = load(subjects.bits, PAD + (start >> 2) + byte, _LANES), 8 * byte
                    unequal |= (own ^ np.int8(word << 2 * place >> shift)) & np.int8(mask << 2 * place >> shift)
                lanes = bits(unequal == 0)
                while lanes:
                    position, lanes = start + 4 * trailing_zeros(lanes) + place, lanes & lanes - 1
                    put(out, 2 * count, query)
                    put(out, 2 * count + 1, position)
                    count += origin <= position < end and word_at(subjects.bits, position) & mask == word
    return count, len(candidates)
