"""Seeding with templates: words that skip places, as in discontiguous MegaBLAST (after PatternHunter's spaced seeds).

A hit is a pair of positions from which the texts are equal at every 1 of a template. The whole template lies in a
stretch of each. The seeder proposes every hit once, and nothing else.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from longword.kernels.jit import kernel
from longword.kernels.simd.ops import get, put
from longword.seeding.dna.matches import Job, WordHits
from longword.seeding.dna.scan import TABLE_ENTRIES
from longword.seeding.dna.table import pieces
from longword.seeding.dna.template_table import TemplateTable, build_table, look_up, template_of
from longword.seeding.dna.text import DnaText, word_at


class TemplateScan:
    def __init__(self, queries: DnaText, span: range, patterns: Sequence[str], jobs: int) -> None:
        """`span` is the positions of the strands to search. The patterns have one length."""
        self._queries, self._jobs = queries, jobs
        self._templates = [template_of(pattern) for pattern in patterns]
        self._masks = [int(pattern[::-1].replace("1", "3"), 4) for pattern in patterns]
        self._spans = pieces(span, -(-len(span) * len(patterns) // TABLE_ENTRIES))
        self._only_tables = self._tables(span) if len(self._spans) == 1 else None

    def rounds(self, subjects: DnaText, block_number: int) -> Iterator[list[Job]]:
        for span in self._spans:
            tables = self._only_tables or self._tables(span)
            yield [self._job(tables, subjects, part) for part in pieces(range(subjects.length), self._jobs)]

    def _tables(self, span: range) -> list[TemplateTable]:
        return [build_table(self._queries, span, template) for template in self._templates]

    def _job(self, tables: list[TemplateTable], subjects: DnaText, span: range) -> Job:
        for number, table in enumerate(tables):
            for pairs in look_up(table, subjects, span, self._templates[number]):
                for mask in self._masks[:number]:
                    pairs = pairs[: _drop_hits_of(mask, self._queries, subjects, pairs)]
                yield WordHits(pairs, 1)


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
