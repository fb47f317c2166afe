"""Seeding with templates: words that skip places, as in discontiguous MegaBLAST (after PatternHunter's spaced seeds).

A hit is a pair of positions from which the texts are equal at every 1 of a template. The whole template lies in a
stretch of each. The seeder proposes every hit once, and nothing else.

A large batch has a good share of all the words that there are, so most positions of the subjects have hits. Each step
of the scan is therefore a loop of its own, without branches, which fetches what the next one will read.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.kernels.buffers import frozen
from longword.kernels.jit import inline, inner, kernel
from longword.kernels.simd.ops import bits, convert, count_ones, get, lane_numbers, load, prefetch, put, splat, store
from longword.kernels.simd.shuffles import PACK_LANES, store_selected
from longword.seeding.dna.matches import HIT_ROOM, Job, WordHits
from longword.seeding.dna.scan import TABLE_ENTRIES
from longword.seeding.dna.table import split_evenly
from longword.seeding.dna.text import DnaText, bounds_of, interval_at, word_at

_MOST_RUNS = 8  # of ones in a template
_LANES = 8  # positions whose templates, of up to 21 bases, one load holds
_CHUNK = 1 << 10  # positions that go through the steps together
_SPARE = 16  # after the last element, so that a vector stays inside
_AHEAD = 32


class Template(NamedTuple):
    """A template in the kernels' form. A word is the bases under its ones, the first lowest."""

    length: int
    word_size: int
    shifts: tuple[int, ...]  # _MOST_RUNS of each: they move a run of ones to its place in the word
    masks: tuple[int, ...]


class TemplateTable(NamedTuple):
    """A template's words, ranked among those present. A word is at `positions[starts[rank] : starts[rank + 1]]`."""

    presence: NDArray[np.uint32]  # a bit for each word
    ranks: NDArray[np.int32]  # of the first word of each 32
    starts: NDArray[np.int32]
    positions: NDArray[np.int32]


class _Chunk(NamedTuple):
    """The working memory of `_walk`. Each array is [_CHUNK + _SPARE]."""

    words: NDArray[np.int32]  # then their ranks
    positions: NDArray[np.int32]
    firsts: NDArray[np.int32]  # before that, each word's part of `presence`
    lasts: NDArray[np.int32]


class TemplateScan:
    """The seeder for templates, which have one length, and the query positions `span`."""

    checks_all = True

    def __init__(self, queries: DnaText, span: range, patterns: Sequence[str], jobs: int) -> None:
        self._queries, self._jobs = queries, jobs
        self._templates = [_template_of(pattern) for pattern in patterns]
        self._masks = [int(pattern[::-1].replace("1", "3"), 4) for pattern in patterns]
        self._spans = split_evenly(span, -(-len(span) * len(patterns) // TABLE_ENTRIES))
        self._only_tables = self._tables(span) if len(self._spans) == 1 else None

    def rounds(self, subjects: DnaText, block_number: int) -> Iterator[list[Job]]:
        for span in self._spans:
            tables = self._only_tables or self._tables(span)
            yield [self._job(tables, subjects, part) for part in split_evenly(range(subjects.length), self._jobs)]

    def _tables(self, span: range) -> list[TemplateTable]:
        return [_build_table(self._queries, span, template) for template in self._templates]

    def _job(self, tables: list[TemplateTable], subjects: DnaText, span: range) -> Job:
        for number, table in enumerate(tables):
            for pairs in _look_up(table, subjects, span, self._templates[number]):
                for mask in self._masks[:number]:
                    pairs = pairs[: _drop_hits_of(mask, self._queries, subjects, pairs)]
                yield WordHits(pairs, 1)


def _template_of(pattern: str) -> Template:
    places = [place for place, digit in enumerate(pattern) if digit == "1"]
    runs: dict[int, int] = {}
    for number, place in enumerate(places):
        runs[2 * (place - number)] = runs.get(2 * (place - number), 0) | 3 << 2 * number
    unused = (0,) * (_MOST_RUNS - len(runs))
    return Template(len(pattern), len(places), (*runs, *unused), (*runs.values(), *unused))


def _build_table(text: DnaText, span: range, template: Template) -> TemplateTable:
    """Index the words that start in `span`."""
    presence, ranks = np.zeros(4**template.word_size // 32, np.uint32), np.empty(4**template.word_size // 32, np.int32)
    starts = np.zeros(min(len(span), 4**template.word_size) + 1, np.int32)
    table = TemplateTable(presence, ranks, starts, np.empty(len(span) + _SPARE, np.int32))
    words, positions = np.empty((2, len(span) + _AHEAD + _SPARE), np.int32)
    _fill_table(text, (span.start, span.stop), template, words, positions, table)
    return TemplateTable(frozen(presence), frozen(ranks), frozen(starts), frozen(table.positions))


def _look_up(table: TemplateTable, text: DnaText, span: range, template: Template) -> Iterator[NDArray[np.int32]]:
    """Yield [hits, 2] for the words that start in `span`: positions in the table's text, and in `text`."""
    chunk, pairs = _Chunk(*np.zeros((4, _CHUNK + _SPARE), np.int32)), np.empty(HIT_ROOM + _LANES, np.int64)
    cursor = span.start, 0
    while cursor[0] < span.stop:
        count, cursor = _walk(table, text, template, cursor, span.stop, chunk, pairs)
        yield pairs[:count].view(np.int32).reshape(-1, 2)


@inner
def _list_words(
    text: DnaText, first: int, last: int, template: Template, words: NDArray[np.int32], positions: NDArray[np.int32]
) -> int:
    """List the words that start in `first:last`, and count them.

    word(p) = OR over the runs of (the bases from p) >> shift & mask
    """
    count, stretch = 0, interval_at(text.stretches, first)
    lanes = lane_numbers(splat(0, _LANES))
    while True:
        start, end = bounds_of(text.stretches, stretch)
        if start >= last:
            return count
        start, end = max(start, first), min(end - template.length + 1, last)
        for position in range(start, end, _LANES):
            bases, word = splat(word_at(text.bits, position), lanes) >> lanes * 2, splat(0, lanes)
            for run in range(_MOST_RUNS):
                word |= bases >> template.shifts[run] & template.masks[run]
            store(words, count + position - start, convert(word, np.int32))
            store(positions, count + position - start, convert(lanes, np.int32) + position)
        count, stretch = count + max(end - start, 0), stretch + 1


@inline
def _rank(table: TemplateTable, word: int) -> int:
    return get(table.ranks, word >> 5) + count_ones(get(table.presence, word >> 5) & (1 << (word & 31)) - 1)


@kernel
def _fill_table(
    text: DnaText,
    span: tuple[int, int],
    template: Template,
    words: NDArray[np.int32],
    positions: NDArray[np.int32],
    table: TemplateTable,
) -> None:
    """Enter the words by a counting sort by rank.

    `presence` and `starts` come in as zeros. `words` and `positions` are scratch, as long as the span.
    """
    count, distinct = _list_words(text, span[0], span[1], template, words, positions), 0
    for index in range(count):
        word = get(words, index)
        put(table.presence, word >> 5, get(table.presence, word >> 5) | 1 << (word & 31))
    for part in range(len(table.ranks)):
        put(table.ranks, part, distinct)
        distinct += count_ones(get(table.presence, part))
    for index in range(count):
        put(words, index, _rank(table, get(words, index)))
    for index in range(count):
        prefetch(table.starts, get(words, index + _AHEAD))
        put(table.starts, get(words, index), get(table.starts, get(words, index)) + 1)
    end = 0
    for rank in range(distinct + 1):
        end += get(table.starts, rank)
        put(table.starts, rank, end)
    for index in range(count):
        prefetch(table.starts, get(words, index + _AHEAD))
        slot = get(table.starts, get(words, index)) - 1
        put(table.starts, get(words, index), slot)
        put(words, index, slot)
    for index in range(count):
        prefetch(table.positions, get(words, index + _AHEAD))
        put(table.positions, get(words, index), get(positions, index))


@inline
def _keep_present(table: TemplateTable, chunk: _Chunk, listed: int) -> int:
    """Move the words that the table has, and their positions, to the front, and count them."""
    for index in range(listed):
        put(chunk.firsts, index, get(table.presence, get(chunk.words, index) >> 5))
    count = 0
    for index in range(0, listed, PACK_LANES):
        words, positions = load(chunk.words, index, PACK_LANES), load(chunk.positions, index, PACK_LANES)
        is_listed = splat(listed - index, words) > lane_numbers(words)
        is_present = (load(chunk.firsts, index, PACK_LANES) >> (words & 31) & 1 == 1) & is_listed
        store_selected(chunk.words, count, words, is_present)
        store_selected(chunk.positions, count, positions, is_present)
        count += count_ones(bits(is_present))
    return count


@kernel
def _walk(
    table: TemplateTable,
    text: DnaText,
    template: Template,
    cursor: tuple[int, int],
    last: int,
    chunk: _Chunk,
    out: NDArray[np.int64],
) -> tuple[int, tuple[int, int]]:
    """List hits until `out` is full or `last` is reached, from `cursor`: a position, and how many of its hits are done.

    out [HIT_ROOM + _LANES]: the table's position in the low half, and the text's in the high one.
    Returns the number of hits and the next cursor.
    """
    count, done = 0, cursor[1]
    for first in range(cursor[0], last, _CHUNK):
        listed = _list_words(text, first, min(first + _CHUNK, last), template, chunk.words, chunk.positions)
        present = _keep_present(table, chunk, listed)
        for index in range(present):
            rank = _rank(table, get(chunk.words, index))
            prefetch(table.starts, rank)
            put(chunk.words, index, rank)
        for index in range(present):
            rank = get(chunk.words, index)
            prefetch(table.positions, get(table.starts, rank))
            prefetch(table.positions, get(table.starts, rank) + _LANES - 1)
            put(chunk.lasts, index, get(table.starts, rank + 1))
            put(chunk.firsts, index, get(table.starts, rank))
        for index in range(present):
            position, entry, end = get(chunk.positions, index), get(chunk.firsts, index) + done, get(chunk.lasts, index)
            while True:
                if count > HIT_ROOM:
                    return count, (position, entry - get(chunk.firsts, index))
                store(out, count, convert(load(table.positions, entry, _LANES), np.int64) + (position << 32))
                count, entry = count + min(end - entry, _LANES), entry + _LANES
                if entry >= end:
                    break
            done = 0
    return count, (last, 0)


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
