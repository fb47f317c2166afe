"""Seeding for many queries: join each slice of the lookup table with the database's word order."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from longword.database.word_order import WordOrder
from longword.jit import kernel
from longword.seeding.neighbours import Roots, TableSlice, WordRule, table_slices
from longword.seeding.seeds import SeedBlocks, SeedingJob
from longword.sequences.alphabet import Letters


def join_jobs(rule: WordRule, queries: Letters, walks: list[Roots], order: WordOrder, parts: int) -> list[SeedingJob]:
    def join(words: range, query_end: int) -> Iterator[SeedBlocks]:
        for roots in walks:
            for table in table_slices(rule, queries, roots.before(query_end), words, order.word_starts):
                bounds = np.empty((len(table.words), 4), np.int64)
                _pair_words(table, order, bounds)
                yield SeedBlocks(table.positions, order.positions, bounds)

    edges = np.linspace(0, rule.groups**rule.size, parts + 1).astype(int).tolist()
    return [partial(join, range(first, last)) for first, last in pairwise(edges)]


@kernel
def _pair_words(table: TableSlice, order: WordOrder, bounds: NDArray[np.int64]) -> None:
    for block in range(len(table.words)):
        word = table.words[block]
        # A stored order is not checksummed for small searches, so it is clamped.
        last = min(np.int64(order.word_starts[word + 1]), len(order.positions))
        bounds[block, 0], bounds[block, 1] = table.starts[block], table.starts[block + 1]
        bounds[block, 2], bounds[block, 3] = min(np.int64(order.word_starts[word]), last), last
