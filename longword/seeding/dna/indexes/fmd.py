"""Seeds from an FMD-index, after HS-BLASTN (Chen, Ye, Zhang and Xu 2015).

Every few positions of the queries, a k-mer is looked up, whose last letters' interval is in a table. It grows
backwards; wherever that loses occurrences, those are starts of matches, and it grows forwards to the word size. Only
these are located. Many intervals are under way at once, so that their cache misses overlap.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from longword.kernels.jit import inline, kernel
from longword.kernels.simd.ops import get, prefetch, put
from longword.seeding.dna.indexes.files import IndexVolume
from longword.seeding.dna.indexes.fm_index import (
    LONGEST_WORD,
    SEPARATOR,
    FmIndex,
    Interval,
    build_arrays,
    clamped,
    counts_before,
    extend_back,
    is_sampled,
    letter_before,
    prefetch_row,
    table_start,
)
from longword.seeding.dna.indexes.kinds import SeedRequest
from longword.seeding.dna.matches import HIT_ROOM, Job, WordHits, matching_after, matching_before, room_around
from longword.seeding.dna.table import EVERY_WORD, SPARE_WORDS, Words, list_words, split_evenly
from longword.seeding.dna.text import DnaText, base_at, bounds_of, interval_at, word_at

_KMERS = 1 << 13  # at a time
_RARE = 5  # letters beyond the table's, with which few k-mers occur by chance
_IN_FLIGHT = 32
_QUEUE = 1 << 12  # holds every interval that the k-mers in flight can spawn
_FIELDS = 8
_LONGEST_WALK = 1 << 10  # to a sample; only a damaged index has a longer one
_AHEAD = 16


def build(text: DnaText, span: range) -> dict[str, NDArray[Any]]:
    return build_arrays(text, span)


def jobs(request: SeedRequest, subjects: DnaText, volume: IndexVolume) -> list[Job]:
    index, queries, length = FmIndex(**volume.arrays), request.queries.text, min(request.word_size, LONGEST_WORD)
    letters = min(len(index.table).bit_length() // 2 - 1, length)
    anchor = min(letters + _RARE, (length + letters) // 2)
    words = Words(anchor, length - anchor + 1, 1, 2)
    both = len(request.strands) == 2  # then the index's reverse strand stands in for the queries'

    def job(span: range) -> Job:
        kmers, queue = np.empty((_KMERS + SPARE_WORDS, 2), np.int32), np.empty((_QUEUE, _FIELDS), np.int64)
        matches = np.empty((_KMERS * words.stride, 4), np.int32)
        walkers, pairs = np.empty((HIT_ROOM, 2), np.int32), np.empty((HIT_ROOM, 2), np.int32)
        for start in span[:: _KMERS * words.stride]:
            count = list_words(queries, start, min(start + _KMERS * words.stride, span.stop), words, EVERY_WORD, kmers)
            found = matches[: _find_starts(index, queries, kmers[:count], (letters, anchor, length), queue, matches)]
            cursor = 0, 0
            while cursor[0] < len(found):
                count, cursor = _list_rows(index, found, cursor, walkers)
                count = _locate(index, walkers[:count], pairs)
                count = _orient((queries, subjects), (volume.span.start, volume.span.stop), length, both, pairs[:count])
                yield WordHits(pairs[:count], 1)

    return [job(span) for span in split_evenly(request.queries.span((1,) if both else request.strands), request.jobs)]


@inline
def _push(index: FmIndex, queue: NDArray[np.int64], tail: int, interval: Interval, state: tuple[int, ...]) -> int:
    """Queue an interval, and prefetch its rows.

    `state` is the word's start and end, the lowest start to try or -1 if the word grows forwards, and its stretch.
    """
    for field, value in enumerate(interval + state):
        put(queue, (tail & _QUEUE - 1) * _FIELDS + field, value)
    row = interval[0] if state[2] >= 0 else interval[1]
    prefetch_row(index, row)
    prefetch_row(index, row + interval[2])
    return tail + 1


@inline
def _entry(bits: NDArray[np.uint8], start: int, letters: int) -> int:
    return 3 * (table_start(letters) + (word_at(bits, start) & (1 << 2 * letters) - 1))


@kernel
def _find_starts(
    index: FmIndex,
    queries: DnaText,
    kmers: NDArray[np.int32],
    lengths: tuple[int, int, int],
    queue: NDArray[np.int64],
    out: NDArray[np.int32],
) -> int:
    """Grow the k-mers into the words that may start a match, and count those.

    lengths: of the table's words, of a k-mer and of a word
    out [matches, 4]: where a word starts, the base before it or -1, and the first row and size of its interval
    """
    (letters, anchor, length), table, bits = lengths, index.table, queries.bits
    head = tail = kmer = count = 0
    while kmer < len(kmers) or head < tail:
        if kmer < len(kmers) and tail - head < _IN_FLIGHT:
            prefetch(table, _entry(bits, get(kmers, 2 * min(kmer + 8, len(kmers) - 1)) + anchor - letters, letters))
            start = get(kmers, 2 * kmer) + anchor - letters
            entry = _entry(bits, start, letters)
            stretch = bounds_of(queries.stretches, interval_at(queries.stretches, start))
            interval = get(table, entry), get(table, entry + 1), get(table, entry + 2)
            if interval[2] > 0:
                lowest = max(start - (length - letters), stretch[0])
                tail = _push(index, queue, tail, interval, (start, start + letters, lowest, stretch[0], stretch[1]))
            kmer += 1
            continue
        item = (head & _QUEUE - 1) * _FIELDS
        head += 1
        interval = get(queue, item), get(queue, item + 1), get(queue, item + 2)
        start, end, lowest = get(queue, item + 3), get(queue, item + 4), get(queue, item + 5)
        stretch = get(queue, item + 6), get(queue, item + 7)
        before = base_at(bits, start - 1) if start > stretch[0] else -1
        if lowest >= 0:
            longer = extend_back(index, interval, max(before, 0))
            if longer[2] > 0 and start > lowest:
                tail = _push(index, queue, tail, longer, (start - 1, end, lowest, stretch[0], stretch[1]))
            if end - start < anchor or (before >= 0 and longer[2] == interval[2]) or start + length > stretch[1]:
                continue
        else:
            mirrored = extend_back(index, (interval[1], interval[0], interval[2]), 3 - base_at(bits, end))
            interval, end = (mirrored[1], mirrored[0], mirrored[2]), end + 1
        if interval[2] > 0 and end < start + length:
            tail = _push(index, queue, tail, interval, (start, end, -1, stretch[0], stretch[1]))
        elif interval[2] > 0:
            for field, value in enumerate((start, before, interval[0], interval[2])):
                put(out, 4 * count + field, value)
            count += 1
    return count


@kernel
def _list_rows(
    index: FmIndex, matches: NDArray[np.int32], cursor: tuple[int, int], out: NDArray[np.int32]
) -> tuple[int, tuple[int, int]]:
    """List in `out` [rows, 2] the query's position and the row of each occurrence that cannot grow backwards."""
    count, skipped = 0, cursor[1]
    for match in range(cursor[0], len(matches)):
        prefetch_row(index, get(matches, 4 * min(match + _AHEAD, len(matches) - 1) + 2))
        first = clamped(index, get(matches, 4 * match + 2))
        for row in range(first + skipped, clamped(index, first + get(matches, 4 * match + 3))):
            if count == len(out):
                return count, (match, row - first)
            put(out, 2 * count, get(matches, 4 * match))
            put(out, 2 * count + 1, row)
            count += letter_before(index, row) != get(matches, 4 * match + 1)
        skipped = 0
    return count, (len(matches), 0)


@kernel
def _locate(index: FmIndex, walkers: NDArray[np.int32], out: NDArray[np.int32]) -> int:
    """Walk every row back to a sample, in step. out [hits, 2]: the query's position and the place."""
    count, walking = 0, len(walkers)
    for steps in range(_LONGEST_WALK):
        left = 0
        for walker in range(walking):
            later = get(walkers, 2 * min(walker + _AHEAD, walking - 1) + 1)
            if is_sampled(later):
                prefetch(index.samples, later >> 3)
            else:
                prefetch_row(index, later)
            query, row = get(walkers, 2 * walker), get(walkers, 2 * walker + 1)
            if is_sampled(row):
                place = get(index.samples, min(row >> 3, len(index.samples) - 1))
            else:
                letter, counts = letter_before(index, row), counts_before(index, row)
                if letter < SEPARATOR:
                    put(walkers, 2 * left, query)
                    put(walkers, 2 * left + 1, clamped(index, get(index.firsts, letter) + counts[letter]))
                    left += 1
                    continue
                separator = row - counts[0] - counts[1] - counts[2] - counts[3]
                place = get(index.heads, min(max(separator, 0), len(index.heads) - 1))
            put(out, 2 * count, query)
            put(out, 2 * count + 1, place + steps)
            count += 1
        walking = left
    return count


@kernel
def _orient(
    sides: tuple[DnaText, DnaText], span: tuple[int, int], length: int, both: bool, pairs: NDArray[np.int32]
) -> int:
    """Keep this volume's hits. A hit on the reverse strand ends a minus strand's match, so move it to the start."""
    (queries, subjects), count = sides, 0
    for hit in range(len(pairs)):
        query, subject = get(pairs, 2 * hit), get(pairs, 2 * hit + 1)
        is_reverse = subject >= subjects.length
        if is_reverse:
            query, subject = queries.length - query - length, 2 * subjects.length - subject - length
        if not span[0] <= subject < span[1] or (is_reverse and not both):
            continue
        if is_reverse:
            room = room_around(queries, subjects, query, subject)
            if room[0] < 0 or matching_after(queries, subjects, query, subject, min(room[1], length + 1)) != length:
                continue
            before = matching_before(queries, subjects, query, subject, room[0])
            query, subject = query - before, subject - before
        put(pairs, 2 * count, query)
        put(pairs, 2 * count + 1, subject)
        count += 1
    return count
