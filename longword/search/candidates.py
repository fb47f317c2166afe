"""From a batch of queries and a block of subjects to the segments that are worth a gapped extension."""

import threading
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from longword.database.block import Block
from longword.database.word_order import STORED_WORD_SIZE, WordOrder, sort_by_word
from longword.extension.banded import worth_extending
from longword.extension.filter import SeedFilter
from longword.extension.keys import key_layout
from longword.extension.ungapped import SEGMENT, extend_ungapped
from longword.search.cutoffs import fill_cutoffs
from longword.search.parameters import Parameters
from longword.search.runner import Runner
from longword.search.survivors import Keys, Survivors
from longword.search.tally import Tally
from longword.seeding.neighbours import find_roots
from longword.seeding.seeds import SeedingJob
from longword.sequences.packed import Packed

Segments = NDArray[np.void]

PASS_CELLS = 6e13  # query letters x subject letters in one pass, so that the survivors usually fit
_SCAN_LETTERS = 3_000  # up to this many query letters, a scan is cheaper than sorting the block
_VERIFIED_LETTERS = 10_000  # from this many, checksumming the stored order costs nothing noticeable
_JOB_LETTERS = 1_000
_RUN_KEYS = 1 << 17  # survivors are sorted in runs that fit the cache
_TYPICAL_SHORT_SUBJECT = 50


class CandidateFinder:
    def __init__(self, parameters: Parameters, queries: Packed, block: Block, runner: Runner, tally: Tally) -> None:
        self._parameters, self._queries, self._block = parameters, queries, block
        self._runner, self._tally = runner, tally
        self._subjects = block.sequences.letters
        self._layout = key_layout(queries, len(self._subjects))
        self._cutoffs = np.empty(queries.size, np.int64)
        lengths = _TYPICAL_SHORT_SUBJECT, parameters.database_length
        fill_cutoffs(parameters.statistics, parameters.draft_evalue, queries.lengths, lengths, self._cutoffs)
        self._local = threading.local()

    def passes(self) -> Iterator[Segments]:
        """The candidates, sorted by query. All of a query's come together."""
        shift, starts = self._layout.query_shift, self._queries.starts
        passes = np.ceil((starts[-1] - starts[0]) * len(self._subjects) / PASS_CELLS)
        pass_letters = np.ceil((starts[-1] - starts[0]) / passes)
        first_key, unfinished = 0, np.empty(0, SEGMENT)
        while (first := first_key >> shift) < self._queries.size:
            last = min(int(starts.searchsorted(starts[first] + pass_letters)), self._queries.size)
            survivors = Survivors(self._layout, range(first_key, last << shift))
            for jobs in self._seeding_jobs(int(starts[first]), int(starts[last])):
                self._runner.map(lambda job, into=survivors: self._filter(job, into), jobs)  # type: ignore[misc]
            first_key = survivors.wanted.stop
            segments = np.concatenate([unfinished, *self._runner.map(self._extend, survivors.groups())])
            del survivors
            finished = segments["query"].searchsorted(first_key >> shift)
            unfinished = segments[finished:]
            yield segments[:finished]

    def _seeding_jobs(self, first: int, last: int) -> Iterator[list[SeedingJob]]:
        rule, letters = self._parameters.words, self._queries.letters
        walks = find_roots(rule, letters, first, last)
        parts = min(256, max(self._runner.threads, (last - first) // _JOB_LETTERS))
        if self._joins:
            from longword.seeding.join import join_jobs

            yield join_jobs(rule, letters, walks, self._word_order, parts)
        else:
            from longword.seeding.scan import lookup_tables, scan_jobs

            for table in lookup_tables(rule, letters, walks):
                self._tally.add("table entries", len(table.positions))
                yield scan_jobs(rule, table, len(letters), self._subjects, max(parts, len(self._subjects) >> 24))

    @cached_property
    def _stored_order(self) -> WordOrder | None:
        return self._block.word_order if self._parameters.words.size == STORED_WORD_SIZE else None

    @cached_property
    def _joins(self) -> bool:
        seeder = self._parameters.settings.seeder
        if seeder != "auto":
            return seeder == "join"
        return self._stored_order is not None or len(self._queries.letters) > _SCAN_LETTERS

    @cached_property
    def _word_order(self) -> WordOrder:
        if self._stored_order is not None:
            if len(self._queries.letters) >= _VERIFIED_LETTERS:
                self._block.verify_word_order()
            return self._stored_order
        with self._tally.timing("sorted positions"):
            order = sort_by_word(self._subjects, self._parameters.words.size)
        self._tally.add("sorted positions", len(order.positions))
        return order

    def _filter(self, job: SeedingJob, survivors: Survivors) -> None:
        tally, shift = self._tally, self._layout.query_shift
        if not hasattr(self._local, "filter"):
            self._local.filter = SeedFilter(
                self._parameters.ungapped.window, self._queries.letters, self._subjects, self._layout
            )
        seed_blocks = job(int(self._queries.starts[-(-survivors.wanted.stop >> shift)]))
        waiting: list[Keys] = []
        while not self._runner.stopping.is_set():
            with tally.timing("seeds"):
                seeds = next(seed_blocks, None)
            if seeds is None:
                break
            for keys, seed_count in timed(tally, self._local.filter.survivors(seeds, survivors.wanted)):
                tally.add("seeds", seed_count)
                tally.add("filtered seeds", len(keys))
                waiting.append(keys)
                if sum(map(len, waiting)) >= _RUN_KEYS:
                    self._store(waiting, survivors)
            if self._joins:
                tally.add("table entries", seeds.bounds[-1, 1])
        self._store(waiting, survivors)

    def _store(self, waiting: list[Keys], survivors: Survivors) -> None:
        if waiting:
            with self._tally.timing("sorted seeds"):
                survivors.add(np.concatenate(waiting))
            waiting.clear()

    def _extend(self, runs: list[Keys]) -> Segments:
        parameters, queries, tally = self._parameters, self._queries, self._tally
        with tally.timing("sorted seeds"):
            keys = np.concatenate(runs)
            keys.sort()
        tally.add("sorted seeds", len(keys))
        with tally.timing("ungapped segments"):
            segments = extend_ungapped(parameters.ungapped, queries, self._subjects, self._layout, keys)
        tally.add("ungapped segments", len(segments))
        with tally.timing("banded segments"):
            segments = segments[worth_extending(parameters.band, queries, self._subjects, segments, self._cutoffs)]
        tally.add("banded segments", len(segments))
        return segments


def timed(tally, items):
    while True:
        with tally.timing("filtered seeds"):
            item = next(items, None)
        if item is None:
            return
        yield item
