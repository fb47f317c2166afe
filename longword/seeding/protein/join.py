"""Seeding for many queries: join each slice of the lookup table with the database's word order."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.kernels.jit import inline, kernel
from longword.kernels.simd.ops import get, load_first, maximum, minimum, prefetch, put, store
from longword.seeding.protein.neighbours import EVERY_WORD, TableSource, WordRule, table_slices
from longword.seeding.protein.position_table import PositionTable, start_of
from longword.seeding.protein.seeds import PositionRuns, SeedBlocks, SeedingJob
from longword.sequences.alphabet import PADDING

_LANES = 16
_PREFETCH_AHEAD = 16  # words


class _Spread(NamedTuple):
    """Where an order has a word that lacks one of the order's letters: under each of `groups`, `stride` words apart."""

    groups: int
    stride: int


def join_jobs(
    rule: WordRule,
    sources: list[TableSource],
    order: PositionTable,
    subject_letters: int,
    parts: int,
    pattern: str = "",
) -> list[SeedingJob]:
    """Make `parts` jobs, each of which joins a range of words with the block's word order.

    The order may be of a `pattern` that has one letter more than the rule's.
    """
    spread, wanted = _Spread(1, 1), order
    for place, (own, other) in enumerate(zip(rule.pattern, pattern, strict=False)):
        if own != other:
            spread, wanted = _Spread(rule.groups, rule.groups ** rule.pattern[place:].count("1")), EVERY_WORD

    def join(words: range) -> Iterator[SeedBlocks]:
        for source in sources:
            for table in table_slices(rule, source, words, wanted):
                starts = np.zeros(len(table.words) + 1, np.int64)
                _count_positions(table.words, spread, order, starts)
                subjects = PositionRuns(np.empty(starts[-1] + _LANES, np.uint32), starts)
                _copy_positions(table.words, spread, order, subject_letters - PADDING, subjects)
                yield SeedBlocks(PositionRuns(table.positions, table.starts), subjects)

    edges = np.linspace(0, rule.word_count, parts + 1).astype(int).tolist()
    return [join(range(first, last)) for first, last in pairwise(edges)]


# A stored order is not checksummed for small searches, so both kernels clamp what they read from it.


@inline
def _first_word(word: int, spread: _Spread) -> int:
    return word if spread.groups == 1 else word + word // spread.stride * spread.stride * (spread.groups - 1)


@inline
def _run_of(order: PositionTable, word: int) -> tuple[int, int]:
    start = start_of(order, word)
    return start, max(min(start_of(order, word + 1), len(order.positions)) - start, 0)


@kernel
def _count_positions(
    words: NDArray[np.int64], spread: _Spread, order: PositionTable, starts: NDArray[np.int64]
) -> None:
    for block in range(len(words)):
        word, end = _first_word(get(words, block), spread), get(starts, block)
        for group in range(spread.groups):
            end += _run_of(order, word + group * spread.stride)[1]
        put(starts, block + 1, min(end, len(order.positions)))


@kernel
def _copy_positions(
    words: NDArray[np.int64], spread: _Spread, order: PositionTable, last_position: int, out: PositionRuns
) -> None:
    ahead = max(_PREFETCH_AHEAD // spread.groups, 2)
    for block in range(len(words)):
        word, start = _first_word(get(words, block), spread), get(out.starts, block)
        coming = _first_word(get(words, min(block + ahead, len(words) - 1)), spread)
        for group in range(spread.groups):
            prefetch(order.positions, start_of(order, coming + group * spread.stride))
            source, count = _run_of(order, word + group * spread.stride)
            count = min(count, get(out.starts, block + 1) - start)
            for done in range(0, count, _LANES):
                positions = load_first(order.positions, source + done, count - done, _LANES)
                store(out.positions, start + done, minimum(maximum(positions, PADDING), last_position))
            start += count
