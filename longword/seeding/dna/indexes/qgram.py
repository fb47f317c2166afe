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
from longword.kernels.simd.ops import get, prefetch, put
from longword.seeding.dna.indexes.files import IndexVolume
from longword.seeding.dna.indexes.kinds import SeedRequest
from longword.seeding.dna.matches import HIT_ROOM, Job, WordHits
from longword.seeding.dna.strands import Strands
from longword.seeding.dna.table import EVERY_WORD, SPARE_WORDS, Words, list_words, split_evenly
from longword.seeding.dna.text import DnaText, bounds_of, interval_at, word_at

PIECE = 1 << 10
OVERLAP = 32  # a piece lists the q-grams that end this far past it, so it has all of a window that starts in it
_MOST_PIECES = 1 << 16
_LONGEST_Q = 11
_CANDIDATES = 1 << 22  # pairs of a word and a piece that are verified together
_CHUNK = 1 << 16
_CHAIN_BITS = 12
_AHEAD = 8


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
    length = min(request.word_size, 2 * lists.q)
    words = Words(length, request.word_size - length + 1, 1, 2)
    strands = request.queries.queries * len(request.strands)
    request.add_count("query-piece pairs", strands * -(-len(volume.span) // PIECE))

    def job(span: range) -> Job:
        pairs, chains = np.empty((HIT_ROOM + PIECE, 2), np.int32), np.empty((1 << _CHAIN_BITS) + PIECE, np.int32)
        for candidates in _candidates(lists, request.queries.text, span, words):
            candidates, done = sort_keys(candidates, 32), 0
            request.add_count("passing pairs", _distinct_pairs(request.queries, candidates))
            while done < len(candidates):
                sides, bounds = (request.queries.text, subjects), (volume.span.start, volume.span.stop)
                hits, done = _verify(sides, bounds, length, candidates, done, chains, pairs)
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
        is_long, earlier = length > lists.q, count
        if is_long:
            for slot in _slots(lists, first, first):
                put(seen, get(lists.pieces, slot), position)
        for slot in _slots(lists, last if is_long else first, last):
            piece = get(lists.pieces, slot)
            put(out, count, piece << 32 | position)
            count += (get(seen, piece) == position) == is_long
            put(seen, piece, -1 if is_long else position)
        if is_long and count > earlier:
            count = earlier + _slide(lists, word_at(queries.bits, position), length, out[earlier:count])
    return len(listed), count


@kernel
def _distinct_pairs(queries: Strands, candidates: NDArray[np.int64]) -> int:
    """Count the distinct pairs of a strand and a piece among the sorted candidates."""
    count, last = 0, -1
    for candidate in candidates:
        pair = candidate >> 32 << 32 | interval_at(queries.sequences, candidate & 0xFFFFFFFF)
        count, last = count + (pair != last), pair
    return count


@inline
def _chain(word: int) -> int:
    return word * 0x2545F4914F6CDD1D >> 64 - _CHAIN_BITS & (1 << _CHAIN_BITS) - 1


@kernel
def _verify(
    sides: tuple[DnaText, DnaText],
    span: tuple[int, int],
    length: int,
    candidates: NDArray[np.int64],
    first: int,
    chains: NDArray[np.int32],
    out: NDArray[np.int32],
) -> tuple[int, int]:
    """Find each candidate's word in its piece, until `out` is full. `chains`: heads by word, then links by offset."""
    (queries, subjects), mask, links = sides, (1 << 2 * length) - 1, 1 << _CHAIN_BITS
    for chain in range(links):
        put(chains, chain, -1)
    count, loaded = 0, -1
    for index in range(first, len(candidates)):
        if count >= HIT_ROOM:
            return count, index
        origin, query = span[0] + (get(candidates, index) >> 32) * PIECE, get(candidates, index) & 0xFFFFFFFF
        if origin >= span[1]:  # only in a damaged index
            break
        if origin != loaded:
            loaded = origin
            for position in range(origin, min(origin + PIECE, span[1])):
                chain = _chain(word_at(subjects.bits, position) & mask)
                put(chains, links + position - origin, get(chains, chain))
                put(chains, chain, position)
        word = word_at(queries.bits, query) & mask
        position = get(chains, _chain(word))
        while position >= origin:  # pieces ascend, so what is left of earlier ones ends a chain
            put(out, 2 * count, query)
            put(out, 2 * count + 1, position)
            count += word_at(subjects.bits, position) & mask == word
            position = get(chains, links + position - origin)
    return count, len(candidates)
