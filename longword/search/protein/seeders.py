"""Chooses between the two seeding paths, which give the same seeds."""

import math
from collections.abc import Iterator
from itertools import pairwise, starmap

import numpy as np

from longword.database.word_order import STORED_WORD_SIZE, WordOrder, sort_by_word
from longword.search.budget import Budget
from longword.search.protein.parameters import Parameters
from longword.search.protein.views import View
from longword.search.stage_counts import StageCounts
from longword.seeding.protein.neighbours import find_roots
from longword.seeding.protein.seeds import SeedingJob
from longword.sequences.alphabet import PADDING, Letters

# A scan is cheaper than sorting the block for a few query letters, and one more for so many subject letters.
_FEW_LETTERS, _SORTED_FOR_A_LETTER, _MOST_SCANNED = 300, 10_000, 3_000
_VERIFIED_LETTERS = 10_000  # from this many, checksumming the stored order costs nothing noticeable
_RESIDENT_POSITIONS = 1 << 20  # of a stored order, for one job; jobs of common words read several times as many
_JOB_LETTERS, _MOST_JOBS = 1_000, 256


class ProteinSeeder:
    def __init__(
        self, parameters: Parameters, queries: Letters, subjects: View, budget: Budget, counts: StageCounts
    ) -> None:
        self._budget = budget
        self._rule, self._threads = parameters.words, budget.threads
        self._queries, self._subjects, self._block, self._counts = (
            queries,
            subjects.seeded_letters,
            subjects.block,
            counts,
        )
        self._stored = subjects.stored_order if self._rule.size == STORED_WORD_SIZE else None
        self._latest = subjects.word_orders
        choice = parameters.settings.seeder
        scanned = min(_FEW_LETTERS + len(self._subjects) // _SORTED_FOR_A_LETTER, _MOST_SCANNED)
        cheaper = "join" if self._stored is not None or self._latest or len(queries) > scanned else "scan"
        self._joins = (cheaper if choice == "auto" else choice) == "join"

    def rounds(self, span: range) -> Iterator[list[SeedingJob]]:
        """The jobs that seed the query positions in `span`. One round must end before the next is asked for."""
        rule, queries, subjects = self._rule, self._queries, self._subjects
        walks = find_roots(rule, queries, span.start, span.stop)
        parts = max(self._threads, min(len(span) // _JOB_LETTERS, _MOST_JOBS))
        if self._joins:
            if self._stored is not None and self._budget.is_tight:
                parts = max(parts, len(subjects) // _RESIDENT_POSITIONS)
            from longword.seeding.protein.join import join_jobs

            for order in self._orders():
                yield [self._counted(job) for job in join_jobs(rule, queries, walks, order, len(subjects), parts)]
        else:
            from longword.seeding.protein.scan import lookup_tables, scan_jobs

            for table in self._counts.timed("seeds", lookup_tables(rule, queries, walks, self._budget.keys // 6)):
                self._counts.add("table entries", len(table.positions))
                yield scan_jobs(rule, table, len(queries), subjects, parts)

    def _counted(self, job: SeedingJob) -> SeedingJob:
        for seeds in job:
            self._counts.add("table entries", seeds.queries.starts[-1])
            yield seeds
        if self._block is not None and self._budget.is_tight:
            self._block.release_word_order()

    def _orders(self) -> Iterator[WordOrder]:
        if self._block is not None and self._stored is not None:
            if len(self._queries) >= _VERIFIED_LETTERS:
                self._block.verify_word_order(resident=not self._budget.is_tight)
            yield self._stored
            return
        # Only seeding is split, so extensions cross the borders and never know of them.
        end = len(self._subjects) - PADDING
        parts = 1 if self._block is not None else math.ceil(end / self._budget.sorted_letters)
        for span in starmap(range, pairwise(np.linspace(PADDING, end, parts + 1).astype(int).tolist())):
            if span not in self._latest:
                self._latest.clear()
                with self._counts.timing("sorted positions"):
                    self._latest[span] = sort_by_word(self._subjects, self._rule.size, span)
                self._counts.add("sorted positions", len(self._latest[span].positions))
            yield self._latest[span]
