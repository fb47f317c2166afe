"""Searches queries in batches, each against every block of the database, and gives the results in input order."""

import contextlib
import time
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from longword.alignments.hsps import Hits
from longword.database.database import SequenceDatabase
from longword.database.runs import spans
from longword.options import Settings
from longword.options.presets import Level
from longword.pipeline.batches import UNSEARCHED, Batch, BatchState, batches
from longword.pipeline.execution import Execution
from longword.pipeline.levels import Goal, at_level, levels_for, settled_among, whole_list
from longword.pipeline.progress import SearchProgress
from longword.pipeline.results import BatchResult, QueryResult, batch_results
from longword.pipeline.schedule import in_order
from longword.process.limits import SMALL_INPUT, keeping_within
from longword.search.budget import TooManyHsps, plan
from longword.search.query_ranges import cut_to_range, move_into_whole
from longword.search.ranking import NO_HSPS, HspBatch, before_culling, by_own_evalues, cull, merge
from longword.search.runner import Resources, Runner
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
    """Search the database, and yield one result for each query, in input order."""
    for batch in search_batches(queries, database, settings, counts):
        yield from batch


def search_batches(
    queries: Iterable[Record],
    database: SequenceDatabase,
    settings: Settings,
    counts: StageCounts | None = None,
    execution: Execution | None = None,
    goal: Goal | None = None,
) -> Iterator[BatchResult]:
    """Search the database, and yield the results many queries at a time, in input order.

    A memory limit or a checkpoint that will not do is refused at once. Under -screen, `goal` tells when a query is
    settled. By default its whole list is wanted.
    """
    counts, execution, goal = counts or StageCounts(), execution or Execution(), goal or whole_list(settings)
    with database.watch:
        return _Pipeline(database, settings, counts, execution, goal).results(queries)


class _Part(NamedTuple):
    """One search of one batch, which a checkpoint keeps in one file."""

    batch: Batch
    search_number: int


class _Pipeline:
    def __init__(
        self, database: SequenceDatabase, settings: Settings, counts: StageCounts, execution: Execution, goal: Goal
    ) -> None:
        self._asked = self._listed = settings
        if settings.program.iterates:
            from longword.pipeline.rounds import for_modelling

            self._listed = for_modelling(settings, database)
        settings = before_culling(self._listed)
        self._settings, self._counts, self._execution = settings, counts, execution
        self._goal, self._levels = goal, levels_for(settings, database, goal)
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
        self._database, blocks = database, self._searcher.blocks
        self._firsts = [*(block.first for block in blocks), database.size]
        largest = max(block.rough_residues for block in blocks) / max(database.residues, 1)
        self._progress = SearchProgress(execution, self._budget, counts, largest or 1.0)

    def results(self, queries: Iterable[Record]) -> Iterator[BatchResult]:
        if self._execution.watch is not None:
            self._execution.watch(self._progress.status)
        search = self._search_in_rounds if self._settings.program.iterates else self._search_once
        for batch, results in in_order(search, self._batches(queries), self._runner, self._searcher.overlap):
            self._database.watch.check()  # the batch may have waited, and its reader will read titles
            self._counts.add("distinct queries", len(batch.distinct))
            for part in results:
                yield from self._in_pieces(part)
            self._progress.finished(batch)

    def _batches(self, queries: Iterable[Record]) -> Iterator[Batch]:
        waiting = batches(self._progress.reading(self._admitted(queries)), self._size_at, self._settings.no_self_hits)
        while True:
            with keeping_within(self._execution.max_memory):
                batch = next(waiting, None)
            if batch is None:
                return
            self._progress.started(batch)
            yield batch

    def _admitted(self, queries: Iterable[Record]) -> Iterable[Record]:
        """Pass the queries on, refusing any that is too long for the memory limit.

        The search may rightly fill the memory, so the reader checks the memory only in a query that seems too long.
        """
        if self._budget.longest_query is None:
            return queries
        unchecked = SMALL_INPUT + 2 * self._budget.longest_query

        def admit(query: Record) -> Record:
            self._execution.reading.unchecked = unchecked
            return self._budget.admitted(query, self._settings)

        return map(admit, queries)

    def _size_at(self, first: int) -> tuple[int, int]:
        """Choose the most letters and queries of the batch that starts at `first`. A stored batch keeps its borders."""
        queries = self._budget.batch_queries
        if self._checkpoint is not None:
            if stored := self._checkpoint.stored_size(first):
                return 1 << 62, stored
            queries = min(queries, self._checkpoint.room_before_next(first) or queries)
        return self._progress.batch_letters(self._workers()), queries

    def _search_once(self, batch: Batch) -> Iterator[BatchResult]:
        with self._paced(batch):
            found = self._search(batch, batch.distinct, 1)
        return batch_results(batch.records, batch.numbers, found.queries, Hits(found.hsps, found.scripts))

    def _search_in_rounds(self, batch: Batch) -> Iterator[BatchResult]:
        from longword.pipeline.rounds import Rounds, results_of

        resources = Resources(self._budget, self._runner, self._counts)
        with self._paced(batch):
            histories = Rounds(partial(self._search, batch), self._database, self._asked, resources).histories(
                batch.distinct
            )
        return iter(()) if self._runner.stopping.is_set() else results_of(batch, histories)

    @contextlib.contextmanager
    def _paced(self, batch: Batch) -> Iterator[None]:
        """Time the search of a batch, so that later batches can be sized by it."""
        is_new, start = not (self._checkpoint and self._checkpoint.stored_size(batch.first)), time.monotonic()
        yield
        if is_new and not self._runner.stopping.is_set():
            self._progress.searched(batch, (time.monotonic() - start) / self._settings.likely_rounds)

    def _search(self, batch: Batch, whole: Sequence[Record], search_number: int) -> HspBatch:
        """Run -screen's quick searches and then the full one, going on from any checkpoint.

        `whole` are the batch's distinct queries, or in psiblast's later searches the profiles of some.
        """
        queries, part = cut_to_range(whole, self._settings), _Part(batch, search_number)
        with self._database.watch:
            state = self._saved(part) or UNSEARCHED
            for level in self._levels[state.level :]:
                state = self._search_blocks(part, queries, state, at_level(self._settings, level, self._goal))
                state = self._settle(batch, state, level)
            state = self._search_blocks(part, queries, state, None)
        if self._runner.stopping.is_set():
            return NO_HSPS
        found = by_own_evalues(state.found, self._settings)
        found = move_into_whole(cull(found, queries, self._listed), whole, self._settings)
        self._counts.add("reported alignments", len(found.hsps))
        return found

    def _saved(self, part: _Part) -> BatchState | None:
        saved = self._checkpoint.load(*part) if self._checkpoint else None
        if saved is None or saved.subjects not in self._firsts:  # another memory limit may cut the blocks elsewhere
            return None
        if saved.level == len(self._levels):
            self._counts.advance(
                part.batch.letters * saved.subjects / self._database.size / self._settings.likely_rounds
            )
        return saved

    def _search_blocks(
        self, part: _Part, queries: Sequence[Record], state: BatchState, level: Settings | None
    ) -> BatchState:
        """Search the unsettled queries against the blocks that they have yet to meet, and save checkpoints."""
        numbers, last_save = state.unsettled(len(queries)), time.monotonic()
        blocks = range(self._firsts.index(state.subjects), len(self._searcher.blocks))
        if not blocks or not len(numbers) or self._runner.stopping.is_set():
            return state
        searched = self._searcher.search([queries[number] for number in numbers.tolist()], blocks, level)
        for block, found in zip(blocks, searched, strict=True):
            if self._runner.stopping.is_set():  # the stages gave up, so `found` is incomplete
                break
            self._database.watch.check()  # before a checkpoint keeps it
            with self._counts.timing("reported alignments"):
                best = merge(state.found, found._replace(queries=numbers[found.queries]), level or self._settings)
            if block != blocks[-1] and len(best.hsps) > self._budget.hsps and len(queries) > 1:
                raise TooManyHsps
            state = state._replace(subjects=self._firsts[block + 1], found=best)
            if self._checkpoint and (block == blocks[-1] or time.monotonic() > last_save + _SAVE_SECONDS):
                self._checkpoint.save(part.batch, state, part.search_number)
                last_save = time.monotonic()
        return state

    def _settle(self, batch: Batch, state: BatchState, level: Level) -> BatchState:
        """Set aside the queries that a level settles. This follows the last block, so block borders do not matter."""
        numbers = state.unsettled(len(batch.distinct))
        settled = settled_among(numbers, batch, state.found, level, self._goal, self._settings)
        self._counts.add("settled queries", len(settled))
        self._counts.advance(sum(len(batch.distinct[number].letters) for number in settled))
        return state.at_next_level(settled)

    def _in_pieces(self, results: BatchResult) -> Iterator[BatchResult]:
        """Yield the results, and when memory is tight, release the database's pages after every few HSPs."""
        if len(self._database.sources) == 1 or not self._budget.is_tight:
            yield results
            return
        for span in spans(results.bounds, _REPORTED_AT_ONCE):
            yield results.part(span.start, span.stop)
            for source in self._database.sources:
                source.release()
