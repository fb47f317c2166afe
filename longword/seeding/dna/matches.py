"""The one definition of a seed: a maximal exact match of at least the word size, within a stretch of each text.

A seeder only proposes hits. It must propose, once, one of the first `period` pairs of positions of every seed, and
no other among them. Whatever else it proposes is dropped here, so every seeder gives the same seeds.
"""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from longword.kernels.jit import inline, kernel
from longword.kernels.simd.ops import get, leading_zeros, put, trailing_zeros
from longword.seeding.dna.text import (
    WORD_BASES,
    WORD_MASK,
    DnaText,
    bounds_of,
    interval_at,
    prefetch_base,
    prefetch_interval,
    word_at,
)

HIT_ROOM = 1 << 17  # hits that a seeder hands over at a time
_AHEAD = 48

Seeds = NDArray[np.int32]  # [seeds, 3]: position in the queries, position in the subjects, length


class WordHits(NamedTuple):
    """The word hits that a seeder proposes, with the `period` at which it samples a diagonal."""

    pairs: NDArray[np.int32]  # [hits, 2]: positions in the queries and in the subjects; valid until the next is made
    period: int


Job = Iterator[WordHits]


class DnaSeeder(Protocol):
    """Finds the word hits of one batch of queries."""

    @property
    def checks_all(self) -> bool:
        """Whether the search is long enough to afford the checksums of blocks in which it finds nothing."""

    def rounds(self, subjects: DnaText, block_number: int) -> Iterator[list[Job]]:
        """Yield a block's jobs in rounds. The jobs of a round may run at the same time."""


def seeds_of(hits: WordHits, queries: DnaText, subjects: DnaText, word_size: int) -> Seeds:
    """Grow word hits into maximal exact matches, and keep those of at least the word size, once each."""
    seeds = np.empty((len(hits.pairs), 3), np.int32)
    return seeds[: _grow_hits(hits.pairs, hits.period, queries, subjects, word_size, seeds)]


@inline
def _equal_after(queries: DnaText, subjects: DnaText, query: int, subject: int) -> int:
    """Count how many of the next WORD_BASES match before the first mismatch, stretches aside."""
    return trailing_zeros(word_at(queries.bits, query) ^ word_at(subjects.bits, subject) | WORD_MASK + 1) >> 1


@inline
def _equal_before(queries: DnaText, subjects: DnaText, query: int, subject: int) -> int:
    differences = word_at(queries.bits, query - WORD_BASES) ^ word_at(subjects.bits, subject - WORD_BASES)
    return (leading_zeros(differences) >> 1) - (32 - WORD_BASES)


@inline
def room_around(queries: DnaText, subjects: DnaText, query: int, subject: int) -> tuple[int, int]:
    """Count the bases before a pair of positions, and from it on, within its stretches. Outside, the first is < 0."""
    query_start, query_end = bounds_of(queries.stretches, interval_at(queries.stretches, query))
    subject_start, subject_end = bounds_of(subjects.stretches, interval_at(subjects.stretches, subject))
    return min(query - query_start, subject - subject_start), min(query_end - query, subject_end - subject)


@inline
def matching_before(queries: DnaText, subjects: DnaText, query: int, subject: int, most: int) -> int:
    length = equal = _equal_before(queries, subjects, query, subject)
    while (length < most) & (equal == WORD_BASES):
        equal = _equal_before(queries, subjects, query - length, subject - length)
        length += equal
    return min(length, most)


@inline
def matching_after(queries: DnaText, subjects: DnaText, query: int, subject: int, most: int) -> int:
    length = equal = _equal_after(queries, subjects, query, subject)
    while equal == WORD_BASES and length < most:
        equal = _equal_after(queries, subjects, query + length, subject + length)
        length += equal
    return min(length, most)


@inline
def put_seed(seeds: Seeds, row: int, query: int, subject: int, length: int) -> None:
    put(seeds, 3 * row, query)
    put(seeds, 3 * row + 1, subject)
    put(seeds, 3 * row + 2, length)


@kernel
def _grow_hits(
    pairs: NDArray[np.int32], period: int, queries: DnaText, subjects: DnaText, word_size: int, out: Seeds
) -> int:
    """Write the hits' seeds to `out`, and count them.

    Most hits lie deep in a long match, so a first pass keeps the starts of the other hits' matches, without a branch.
    """
    count = start = end = 0
    for hit in range(len(pairs)):
        soon, later = min(hit + _AHEAD // 2, len(pairs) - 1), min(hit + _AHEAD, len(pairs) - 1)
        prefetch_interval(queries.stretches, get(pairs, 2 * soon), get(pairs, 2 * later))
        prefetch_base(queries.bits, get(pairs, 2 * later))
        prefetch_base(subjects.bits, get(pairs, 2 * later + 1))
        query, subject = get(pairs, 2 * hit), get(pairs, 2 * hit + 1)
        if not start <= subject < end:
            if not 0 <= subject < subjects.length:  # only from a damaged index
                continue
            start, end = bounds_of(subjects.stretches, interval_at(subjects.stretches, subject))
        room = min(query - bounds_of(queries.stretches, interval_at(queries.stretches, query))[0], subject - start)
        before = matching_before(queries, subjects, query, subject, min(room, period))
        put_seed(out, count, query - before, subject - before, 0)
        count += (before >= 0) & (before < period)
    hits, count = count, 0
    for hit in range(hits):
        query, subject = get(out, 3 * hit), get(out, 3 * hit + 1)
        length = matching_after(queries, subjects, query, subject, room_around(queries, subjects, query, subject)[1])
        put_seed(out, count, query, subject, length)
        count += length >= word_size
    return count
