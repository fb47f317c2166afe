"""Seeding for many queries: join each slice of the lookup table with the database's word order."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from longword.kernels.jit import kernel
from longword.kernels.simd.ops import get, load_first, maximum, minimum, prefetch, put, store
from longword.seeding.protein.neighbours import Roots, WordRule, table_slices
from longword.seeding.protein.position_table import PositionTable, start_of
from longword.seeding.protein.seeds import PositionRuns, SeedBlocks, SeedingJob
from longword.sequences.alphabet import PADDING

_LANES = 16
_PREFETCH_AHEAD = 16  # words


def join_jobs(
    rule: WordRule, walks: list[Roots], order: PositionTable, subject_letters: int, parts: int
) -> list[SeedingJob]:
    """Make `parts` jobs, each of which joins a range of words with the block's word order."""

    def join(words: range) -> Iterator[SeedBlocks]:
        for roots in walks:
            for table in table_slices(rule, roots, words, order):
                starts = np.zeros(len(table.words) + 1, np.int64)
                _count_positions(table.words, order, starts)
                subjects = PositionRuns(np.empty(starts[-1] + _LANES, np.uint32), starts)
                _copy_positions(table.words, order, subject_letters - PADDING, subjects)
                yield SeedBlocks(PositionRuns(table.positions, table.starts), subjects)

    edges = np.linspace(0, rule.word_count, parts + 1).astype(int).tolist()
    return [join(range(first, last)) for first, last in pairwise(edges)]


# A stored order is not checksummed for small searches, so both kernels clamp what they read from it.


@kernel
def _count_positions(words: NDArray[np.int64], order: PositionTable, starts: NDArray[np.int64]) -> None:
    for block in range(len(words)):
        word = get(words, block)
        count = min(start_of(order, word + 1), len(order.positions)) - start_of(order, word)
        put(starts, block + 1, min(get(starts, block) + max(count, 0), len(order.positions)))


@kernel
def _copy_positions(words: NDArray[np.int64], order: PositionTable, last_position: int, out: PositionRuns) -> None:
    for block in range(len(words)):
        prefetch(order.positions, start_of(order, get(words, min(block + _PREFETCH_AHEAD, len(words) - 1))))
        source, start = start_of(order, get(words, block)), get(out.starts, block)
        count = get(out.starts, block + 1) - start
        for done in range(0, count, _LANES):
            positions = load_first(order.positions, source + done, count - done, _LANES)
            store(out.positions, start + done, minimum(maximum(positions, PADDING), last_position))
