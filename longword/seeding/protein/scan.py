"""Seeding for few queries, as in Shiryev et al. (2007): scan the subjects past a presence bit array."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.database.families import EVERY_POSITION, Bits
from longword.database.word_sort import WordCode, fill_words, is_seeded
from longword.kernels.jit import inline, kernel
from longword.kernels.simd.ops import get, put
from longword.seeding.protein.broken_words import TILE, is_whole, seeded_tile
from longword.seeding.protein.neighbours import TableSource, WordRule, table_slices
from longword.seeding.protein.overlaps import OverlapBuffers, allowed_overlaps, list_likely_words, overlap_buffers
from longword.seeding.protein.position_table import PositionTable, has_word, position_table, rank_of
from longword.seeding.protein.seeds import PositionRuns, SeedBlocks, SeedingJob
from longword.sequences.alphabet import PADDING, Letters
from longword.sequences.packed import Packed

_TABLE_ENTRIES = 1 << 23  # a larger table is built and scanned in parts
_STRETCH = 1 << 12  # subject positions whose words are looked up together
_SEEDS = 1 << 16  # seeds gathered before they are grouped by query position


class LookupTable(NamedTuple):
    """The query positions of each word."""

    words: PositionTable
    overlaps: NDArray[np.int32]  # from `allowed_overlaps`


def lookup_tables(
    rule: WordRule, sources: list[TableSource], most_entries: int = _TABLE_ENTRIES
) -> Iterator[LookupTable]:
    """Yield the queries' lookup table, in parts of about `most_entries` or fewer."""
    entries: list[NDArray[np.int64]] = []
    for source in sources:
        for table in table_slices(rule, source, range(rule.word_count)):
            entries.append(np.repeat(table.words << 32, np.diff(table.starts)))
            entries[-1] += table.positions[: table.starts[-1]]
            if sum(map(len, entries)) >= min(most_entries, _TABLE_ENTRIES):
                yield _build_table(rule, np.concatenate(entries))
                entries = []
    if entries:
        yield _build_table(rule, np.concatenate(entries))


def _build_table(rule: WordRule, entries: NDArray[np.int64]) -> LookupTable:
    """Build a lookup table from `entries`, which are `word << 32 | query position`."""
    table, words = position_table(entries, rule.word_count)
    return LookupTable(table, allowed_overlaps(rule, words))


class _Buffers(NamedTuple):
    words: NDArray[np.int32]  # [_STRETCH]
    present: NDArray[np.int64]  # [_STRETCH]: offsets in the stretch whose words are in the table
    overlaps: OverlapBuffers
    seed_queries: NDArray[np.uint32]
    seed_subjects: NDArray[np.uint32]
    cursors: NDArray[np.int64]  # [query letters]
    grouped: SeedBlocks


def scan_jobs(
    rule: WordRule, table: LookupTable, query_letters: int, subjects: Packed, parts: int, seeded: Bits = EVERY_POSITION
) -> list[SeedingJob]:
    """Make `parts` jobs, each of which scans a range of the subjects for the table's `seeded` or broken words."""
    code = rule.code()

    def scan(position: int, end: int) -> Iterator[SeedBlocks]:
        room = _SEEDS + query_letters  # one subject word can meet every query position
        seeds = np.empty((4, room), np.uint32)
        grouped = SeedBlocks(
            PositionRuns(seeds[2], np.arange(query_letters)), PositionRuns(seeds[3], np.zeros(query_letters, np.int64))
        )
        buffers = _Buffers(
            np.empty(_STRETCH, np.int32),
            np.empty(_STRETCH, np.int64),
            overlap_buffers(_STRETCH),
            seeds[0],
            seeds[1],
            np.empty(query_letters, np.int64),
            grouped,
        )
        while position < end:
            number = int(subjects.starts.searchsorted(position, "right")) - 1
            position, blocks = _scan(code, table, (subjects, seeded), (number, position, end), buffers)
            yield SeedBlocks(*(PositionRuns(side.positions, side.starts[: blocks + 1]) for side in grouped))

    edges = np.linspace(PADDING, len(subjects.letters) - PADDING, parts + 1).astype(int).tolist()
    return [scan(edges[part], edges[part + 1]) for part in range(parts)]


@inline
def _group_by_query(buffers: _Buffers, seeds: int) -> int:
    """Group the seeds by query position, in a counting sort, so that they fill the filter's lanes."""
    cursors, grouped = buffers.cursors, buffers.grouped
    for position in range(len(cursors)):
        put(cursors, position, 0)
    for seed in range(seeds):
        position = get(buffers.seed_queries, seed)
        put(cursors, position, get(cursors, position) + 1)
    blocks = start = 0
    for position in range(len(cursors)):
        count = get(cursors, position)
        if count:
            put(grouped.queries.positions, blocks, position)
            put(grouped.subjects.starts, blocks + 1, start + count)
            put(cursors, position, start)
            blocks, start = blocks + 1, start + count
    for seed in range(seeds):
        position = get(buffers.seed_queries, seed)
        put(grouped.subjects.positions, get(cursors, position), get(buffers.seed_subjects, seed))
        put(cursors, position, get(cursors, position) + 1)
    return blocks


@inline
def _list_present(code: WordCode, table: LookupTable, letters: Letters, stretch: int, buffers: _Buffers) -> int:
    """List a stretch's words that the table has in `buffers.present` and `buffers.words`, and count them."""
    present, out = 0, (buffers.present, buffers.words)
    if len(table.overlaps):
        for index in range(list_likely_words(code, table.overlaps, letters, stretch, buffers.overlaps, out)):
            offset = get(buffers.present, index)
            put(buffers.present, present, offset)
            present += has_word(table.words, get(buffers.words, offset))
        return present
    fill_words(code, letters, 0, stretch, buffers.words)
    for offset in range(stretch):
        put(buffers.present, present, offset)
        present += has_word(table.words, get(buffers.words, offset))
    return present


@kernel
def _scan(
    code: WordCode, table: LookupTable, scanned: tuple[Packed, Bits], place: tuple[int, int, int], buffers: _Buffers
) -> tuple[int, int]:
    """Scan until the buffers are full. `place` is a subject, a position in it, and the end.

    Returns the position at which to go on, and the number of blocks. Few words are present, so only those are judged
    if they are broken.
    """
    (subjects, wanted), (number, position, end), span = scanned, place, len(code.weights)
    seeds = tile = seeded = 0
    while position < end and seeds < _SEEDS:
        stretch = min(_STRETCH, end - position)
        for hit in range(_list_present(code, table, subjects.letters[position:], stretch, buffers)):
            offset = get(buffers.present, hit)
            if seeds >= _SEEDS:
                stretch = offset
                break
            if not is_whole(subjects.letters, position + offset, span):
                if position + offset >= min(tile + TILE, get(subjects.starts, number + 1)):
                    number, tile, seeded = seeded_tile(subjects, number, position + offset, span)
                if not seeded >> position + offset - tile & 1:
                    continue
            elif not is_seeded(wanted, position + offset):
                continue
            rank = rank_of(table.words, get(buffers.words, offset))
            for entry in range(get(table.words.starts, rank), get(table.words.starts, rank + 1)):
                put(buffers.seed_queries, seeds, get(table.words.positions, entry))
                put(buffers.seed_subjects, seeds, position + offset)
                seeds += 1
        position += stretch
    return position, _group_by_query(buffers, seeds)
