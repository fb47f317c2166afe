"""Seeding with templates: words that skip places, as in discontiguous MegaBLAST (after PatternHunter's spaced seeds).

A hit is a pair of positions from which the texts are equal at every 1 of a template. The whole template lies in a
stretch of each. The seeder proposes every hit once, and nothing else.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.jit import kernel
from longword.seeding.dna.matches import Job, WordHits
from longword.seeding.dna.scan import TABLE_ENTRIES
from longword.seeding.dna.table import CHECK_BITS, EVERY_WORD, WordTable, pair_words, pieces, table_of
from longword.seeding.dna.text import DnaText, bounds_of, interval_at, word_at
from longword.simd.ops import get, lane_numbers, put, splat, store

MOST_RUNS = 8  # of ones in a template
_LANES = 8  # positions whose templates, of up to 21 bases, one load holds
_CHUNK = 1 << 14


class Template(NamedTuple):
    length: int
    mask: int  # the bits of its ones, in a word of bases
    runs: NDArray[np.int64]  # [MOST_RUNS, 2]: the shift and the mask that put each run of ones in its place in a digest


def template_of(pattern: str) -> Template:
    places = [place for place, digit in enumerate(pattern) if digit == "1"]
    masks: dict[int, int] = {}
    for rank, place in enumerate(places):
        masks[2 * (place - rank)] = masks.get(2 * (place - rank), 0) | 3 << 2 * rank
    runs = np.zeros((MOST_RUNS, 2), np.int64)
    runs[: len(masks)] = list(masks.items())
    return Template(len(pattern), sum(3 << 2 * place for place in places), runs)


class TemplateScan:
    def __init__(self, queries: DnaText, span: range, patterns: Sequence[str], jobs: int) -> None:
        """`span` is the positions of the strands to search. The patterns have one length, and one number of ones."""
        self._queries, self._jobs = queries, jobs
        self._templates = [template_of(pattern) for pattern in patterns]
        self._digest_bits = 2 * patterns[0].count("1")
        self._spans = pieces(span, -(-len(span) * len(patterns) // TABLE_ENTRIES))
        self._only_tables = self._tables(span) if len(self._spans) == 1 else None

    def rounds(self, subjects: DnaText, block_number: int) -> Iterator[list[Job]]:
        for span in self._spans:
            tables = self._only_tables or self._tables(span)
            yield [self._job(tables, subjects, part) for part in pieces(range(subjects.length), self._jobs)]

    def _tables(self, span: range) -> list[WordTable]:
        entry_bits = len(span).bit_length()
        bucket_bits = min(max(entry_bits - 2, self._digest_bits - CHECK_BITS), self._digest_bits)
        presence_bits = min(max(entry_bits + 6, 18), self._digest_bits)
        lists = (next(_words(self._queries, span, len(span), template, None)) for template in self._templates)
        return [table_of(listed, 1, span.start, bucket_bits, presence_bits) for listed in lists]

    def _job(self, tables: list[WordTable], subjects: DnaText, span: range) -> Job:
        for number, (template, table) in enumerate(zip(self._templates, tables, strict=True)):
            for pairs in pair_words(table, _words(subjects, span, _CHUNK, template, table), self._digest_bits, 0):
                for earlier in self._templates[:number]:
                    pairs = pairs[: _drop_hits_of(earlier.mask, self._queries, subjects, pairs)]
                yield WordHits(pairs, 1)


def _words(
    text: DnaText, span: range, chunk: int, template: Template, table: WordTable | None
) -> Iterator[NDArray[np.int32]]:
    """[words, 2] for each `chunk` of positions; with a table, only the words that it may have."""
    listed, digests = np.empty((chunk + 1, 2), np.int32), np.empty(_LANES, np.int64)
    presence = table.presence if table else EVERY_WORD
    for start in span[::chunk]:
        yield listed[: _list_words(text, start, min(start + chunk, span.stop), template, presence, digests, listed)]


@kernel
def _list_words(
    text: DnaText,
    first: int,
    last: int,
    template: Template,
    presence: NDArray[np.int64],
    digests: NDArray[np.int64],
    out: NDArray[np.int32],
) -> int:
    """out [words + 1, 2]: the position and digest of each word that starts in `first:last` and may be present.

        digest(p) = OR over the runs of (bases from p) >> shift & mask

    digests [_LANES] is scratch.
    """
    count, stretch, presence_mask = 0, interval_at(text.stretches, first), len(presence) - 1
    while True:
        start, end = bounds_of(text.stretches, stretch)
        if start >= last:
            return count
        end = min(end - template.length + 1, last)
        for position in range(max(start, first), end, _LANES):
            bases = splat(word_at(text.bits, position), _LANES)
            bases = bases >> lane_numbers(bases) * 2
            packed = splat(0, bases)
            for run in range(MOST_RUNS):
                packed |= bases >> get(template.runs, 2 * run) & get(template.runs, 2 * run + 1)
            store(digests, 0, packed)
            for lane in range(min(end - position, _LANES)):
                digest = get(digests, lane)
                put(out, 2 * count, position + lane)
                put(out, 2 * count + 1, digest)
                count += get(presence, digest >> 6 & presence_mask) >> (digest & 63) & 1
        stretch += 1


@kernel
def _drop_hits_of(mask: int, queries: DnaText, subjects: DnaText, pairs: NDArray[np.int32]) -> int:
    """Move the pairs that differ under `mask` to the front, and count them."""
    count = 0
    for hit in range(len(pairs)):
        query, subject = get(pairs, 2 * hit), get(pairs, 2 * hit + 1)
        put(pairs, 2 * count, query)
        put(pairs, 2 * count + 1, subject)
        count += (word_at(queries.bits, query) ^ word_at(subjects.bits, subject)) & mask != 0
    return count
