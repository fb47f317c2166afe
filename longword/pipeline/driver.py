"""A search: queries in batches, each against every block of the database, and the results in input order."""

import time
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from longword.database.database import SequenceDatabase
from longword.options import Settings
from longword.pipeline.execution import Execution
from longword.pipeline.progress import SearchProgress
from longword.pipeline.schedule import in_order
from longword.results import BatchResult, Hits, QueryResult, batch_results, runs_of
from longword.search.batches import Batch, TooManyHsps, batches
from longword.search.budget import plan
from longword.search.culling import before_culling, cull
from longword.search.query_ranges import cut_to_range, move_into_whole
from longword.search.ranking import NO_HSPS, HspBatch, merge
from longword.search.resources import Resources
from longword.search.runner import Runner
from longword.search.searchers import Searcher, local_searcher
from longword.search.stage_counts import StageCounts
from longword.sequences.packed import Record

if TYPE_CHECKING:
    from longword.pipeline.checkpoint import Checkpoint

_SAVE_SECONDS = 2.0  # between two saves of an unfinished batch
_REPORTED_AT_ONCE = 500  # HSPs whose titles may stay mapped, if the database is larger than the memory


def search(
    queries: Iterable[Record], database: SequenceDatabase, settings: Settings, counts: StageCounts | None = None
) -> Iterator[QueryResult]:
    """One result for each query, in input order."""
    for batch in search_batches(queries, database, settings, counts):
        yield from batch


def search_batches(
    queries: Iterable[Record],
    database: SequenceDatabase,
    settings: Settings,
    counts: StageCounts | None = None,
    execution: Execution | None = None,
) -> Iterator[BatchResult]:
    """The same results, many queries at a time. A limit or a checkpoint that will not do is refused at once."""
    with database.watch:
        return _Pipeline(database, settings, counts or StageCounts(), execution or Execution()).results(queries)


class _Pipeline:
    def __init__(
        self, database: SequenceDatabase, settings: Settings, counts: StageCounts, execution: Execution
    ) -> None:
        self._asked, settings = settings, before_culling(settings)
        self._settings, self._counts, self._execution = settings, counts, execution
        self._budget = plan(execution.max_memory, database, settings, execution.held_bytes)
        self._runner = Runner(self._budget.threads)
        self._checkpoint: Checkpoint | None = None
        if execution.checkpoint is not None:
            from longword.pipeline import checkpoint

            self._checkpoint = checkpoint.Checkpoint(execution.checkpoint, database, settings, execution.identity)
        self._searcher: Searcher
        self._workers = lambda: 0
        if execution.client is None:
            self._searcher = local_searcher(database, settings, Resources(self._budget, self._runner, counts))
        else:
            from longword.pipeline.cluster import ClusterSearcher

            self._searcher = cluster = ClusterSearcher(database, settings, execution, self._runner, counts)
            self._workers = cluster.threads
        self._database = self._searcher.database
        self._firsts = [*(block.first for block in self._database.blocks), database.size]
        largest = max(block.rough_residues for block in self._database.blocks) / max(database.residues, 1)
        self._progress = SearchProgress(execution, self._budget, counts, largest or 1.0)

    def results(self, queries: Iterable[Record]) -> Iterator[BatchResult]:
        if self._execution.watch is not None:
            self._execution.watch(self._progress.status)
        for batch, found in in_order(self._search, self._batches(queries), self._runner, self._searcher.overlap):
            self._database.watch.check()  # the batch may have waited, and its reader will read titles
            self._counts.add("distinct queries", len(batch.distinct))
            self._counts.add("reported alignments", len(found.hsps))
            for results in batch_results(batch.records, batch.numbers, found.queries, Hits(found.hsps, found.scripts)):
                yield from self._in_pieces(results)
            self._progress.finished(batch)

    def _batches(self, queries: Iterable[Record]) -> Iterator[Batch]:
        for batch in batches(self._progress.reading(queries), self._size_at):
            if batch.letters > (self._budget.longest_query or batch.letters):
                longest = max(batch.records, key=lambda record: len(record.letters))
                self._budget.check_query(longest.id, len(longest.letters), self._settings.program)
            self._progress.started(batch)
            yield batch

    def _size_at(self, first: int) -> tuple[int, int]:
        """A batch that a checkpoint holds keeps its borders."""
        queries = self._budget.batch_queries
        if self._checkpoint is not None:
            if stored := self._checkpoint.stored_size(first):
                return 1 << 62, stored
            queries = min(queries, self._checkpoint.room_before_next(first) or queries)
        return self._progress.batch_letters(self._workers()), queries

    def _search(self, batch: Batch) -> HspBatch:
        with self._database.watch:
            return self._search_blocks(batch)

    def _search_blocks(self, batch: Batch) -> HspBatch:
        best, first_block, checkpoint = NO_HSPS, 0, self._checkpoint
        saved = checkpoint.load(batch) if checkpoint else None
        if saved and saved.subjects in self._firsts:  # another memory limit may have cut the blocks elsewhere
            best, first_block = saved.found, self._firsts.index(saved.subjects)
            self._counts.advance(batch.letters * saved.subjects / self._database.size)
        blocks = range(first_block, len(self._database.blocks))
        start = last_save = time.monotonic()
        queries = cut_to_range(batch.distinct, self._settings)
        for number, found in zip(blocks, self._searcher.search(queries, blocks) if blocks else (), strict=True):
            if self._runner.stopping.is_set():  # the stages gave up, so `found` is incomplete
                return NO_HSPS
            self._database.watch.check()  # before a checkpoint keeps it
            with self._counts.timing("reported alignments"):
                best = merge(best, found, self._settings)
            if number != blocks[-1] and len(best.hsps) > self._budget.hsps and len(batch.distinct) > 1:
                raise TooManyHsps
            if checkpoint and (number == blocks[-1] or time.monotonic() > last_save + _SAVE_SECONDS):
                checkpoint.save(batch, self._firsts[number + 1], best)
                last_save = time.monotonic()
        if not first_block:
            self._progress.searched(batch, time.monotonic() - start)
        return move_into_whole(cull(best, queries, self._asked), batch.distinct, self._settings)

    def _in_pieces(self, results: BatchResult) -> Iterator[BatchResult]:
        if len(self._database.sources) == 1 or not self._budget.is_tight:
            yield results
            return
        queries, hsps, bounds, scripts = results.queries, results.hsps, results.bounds, results.scripts
        for first, end in runs_of(bounds[1:] - bounds[:-1], _REPORTED_AT_ONCE):
            rows = bounds[first : end + 1]
            yield BatchResult(queries[first:end], hsps[rows[0] : rows[-1]], rows - rows[0], scripts)
            for source in self._database.sources:
                source.release()
