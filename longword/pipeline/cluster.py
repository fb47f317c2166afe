"""Runs each batch against each block as a task on Dask's workers, which open the database themselves."""

import asyncio
import contextlib
import dataclasses
import importlib
import logging
import pickle
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, wait
from functools import partial
from typing import Any

import numpy as np

from longword.database.database import SequenceDatabase
from longword.errors import DatabaseChangedError, DatabaseError, LongwordError, OptionError
from longword.options import Settings
from longword.pipeline.execution import Execution
from longword.search.budget import Budget, TooManyHsps, plan
from longword.search.family_rules import searched_blocks
from longword.search.ranking import NO_HSPS, HspBatch, merge
from longword.search.runner import Resources, Runner
from longword.search.searchers import Searcher, local_searcher
from longword.search.stage_counts import StageCounts
from longword.sequences.packed import Record
from longword.version import __version__

log = logging.getLogger("longword")

_MOST_BATCHES = 512  # under way at once; each has a thread that waits for it
_POLL_SECONDS = 0.5
_on_worker = threading.local()
_opened: dict[bytes, tuple[SequenceDatabase, Settings, Budget]] = {}  # the latest job's, which a worker's threads share
_opening = threading.Lock()

_Outcome = tuple[HspBatch, dict[str, int], dict[str, float]]  # with each stage's count and seconds


class ClusterSearcher:
    """A `Searcher` that sends its work to Dask's workers."""

    def __init__(
        self, database: SequenceDatabase, settings: Settings, execution: Execution, runner: Runner, counts: StageCounts
    ) -> None:
        if database.reopen is None:
            raise DatabaseError("workers cannot see a database that is held in memory; store it with longword makedb")
        self._database, self._client, self._runner, self._counts = database, execution.client, runner, counts
        self.blocks = searched_blocks(database, settings)
        self._sends_titles = settings.no_self_hits
        self._searches = settings.likely_rounds * (1 + settings.preset.refinements)
        # Dask gives each of a worker's threads a task. As a task's result, the job is sent to each worker once.
        job = database.reopen, database.fingerprint, dataclasses.replace(settings, num_threads=1), execution.max_memory
        self._job, self._task = self._submit(bytes, pickle.dumps(job)), _task_for(__version__)
        if not self._count_threads():
            log.warning("the scheduler has no workers yet; waiting for them")

    def threads(self) -> int:
        return max(self._count_threads(), 1)

    def overlap(self) -> int:
        return min(-(-2 * self.threads() // len(self.blocks)) + 1, _MOST_BATCHES)

    def search(self, queries: Sequence[Record], blocks: range, level: Settings | None = None) -> Iterator[HspBatch]:
        letters = sum(len(query.letters) for query in queries) / self._searches if level is None else 0
        needed = [query._replace(title=query.title * self._sends_titles, quality=None) for query in queries]
        sent = self._submit(bytes, pickle.dumps((needed, level)))
        waiting, started = deque(self.blocks[blocks.start : blocks.stop]), deque[tuple[Any, float]]()
        try:
            while waiting or started:
                while waiting and len(started) < 2 * self.threads():
                    block = waiting.popleft()
                    subjects = block.first, block.first + block.size
                    task = self._submit(self._task, self._job, sent, subjects)
                    started.append((task, letters * block.rough_residues / self._database.residues))
                if (result := self._result(started[0][0])) is None:
                    yield NO_HSPS  # the caller sees the stop, and the task is cancelled with the rest
                    return
                found, totals, seconds = result
                self._counts.include(totals, seconds)
                self._counts.advance(started.popleft()[1])
                yield found
        finally:
            if started:
                with contextlib.suppress(LongwordError), self._asking():  # a lost scheduler has nothing to cancel
                    self._client.cancel([task for task, _ in started])

    @contextlib.contextmanager
    def _asking(self) -> Iterator[None]:
        """Turn the loss of the scheduler into one error. It can go at any moment, and Dask's error depends on when."""
        if self._client.status != "running":
            raise _lost()
        try:
            yield
        except Exception as failure:
            if isinstance(failure, OSError | CancelledError) or self._client.status != "running":
                raise _lost() from None
            raise

    def _submit(self, work: Callable[..., Any], *arguments: Any) -> Any:
        with self._asking():
            return self._client.submit(work, *arguments, pure=False)

    def _count_threads(self) -> int:
        with self._asking():
            return sum(self._client.nthreads().values())

    def _result(self, task: Any) -> _Outcome | None:
        """Wait for a task's result, or return None if the search is stopped first."""
        from distributed import KilledWorker

        async def fetch() -> _Outcome:
            try:
                return await task
            except KilledWorker:
                raise LongwordError(
                    "several workers died on one batch; give them more memory, or set -max_memory below theirs"
                ) from None
            except (CancelledError, asyncio.CancelledError):
                raise _lost() from None

        # Not `task.result(timeout)`: that cancels a fetch under way, which Dask shares with our other threads.
        with self._asking():
            fetching = asyncio.run_coroutine_threadsafe(fetch(), self._client.loop.asyncio_loop)
        while not self._runner.stopping.is_set():
            with self._asking():
                if wait([fetching], _POLL_SECONDS).done:
                    return fetching.result()
        return None


def _lost() -> LongwordError:
    return LongwordError("the Dask scheduler is gone, or cancelled the search; start it again and repeat the command")


def _task_for(version: str) -> Callable[..., _Outcome]:
    """Make the function that workers run, which first checks their version of Longword.

    Dask sends an inner function's code and not its name, so even a worker that lacks this module can refuse it.
    """

    def search_block(*arguments: Any) -> Any:  # names the tasks in Dask's dashboard
        if (own := importlib.import_module("longword").__version__) != version:  # the worker's, of any release
            raise OptionError(f"a worker has Longword {own}, not {version}; install one version everywhere")
        try:
            from longword.pipeline.cluster import search_on_worker
        except ImportError:
            raise OptionError("a worker has another build of Longword; install one version everywhere") from None
        return search_on_worker(*arguments)

    return search_block


def search_on_worker(job: bytes, batch: bytes, subjects: tuple[int, int]) -> _Outcome:
    """Run one task. A worker keeps the database open between searches, so it opens it afresh if it has changed."""
    try:
        return _search_subjects(job, batch, subjects)
    except DatabaseChangedError:
        with _opening:
            _opened.clear()
        _on_worker.job = _on_worker.state = None
    return _search_subjects(job, batch, subjects)


def _search_subjects(job: bytes, batch: bytes, subjects: tuple[int, int]) -> _Outcome:
    """Search a pickled batch against a range of subjects, which the worker's own memory may cut into several blocks."""
    try:
        if getattr(_on_worker, "job", None) != job:
            _on_worker.job = _on_worker.state = None  # the last search's memory goes first
            _on_worker.state, _on_worker.job = _prepare(job), job
        searcher, database, settings, counts = _on_worker.state
        firsts = [block.first for block in searcher.blocks]
        (queries, level), blocks = pickle.loads(batch), range(*np.searchsorted(firsts, subjects).tolist())
        with database.watch:
            found = _search(partial(searcher.search, blocks=blocks, level=level), level or settings, queries)
    except OSError as failure:  # the client would take it for a broken connection
        raise LongwordError(f"on a worker, {failure}; check its disks and the shared storage") from None
    totals, seconds = counts.drain()
    return found, totals, seconds


def _prepare(job: bytes) -> tuple[Searcher, SequenceDatabase, Settings, StageCounts]:
    with _opening:
        if job not in _opened:
            _opened.clear()
            _opened[job] = _open(job)
        database, settings, budget = _opened[job]
    counts = StageCounts()
    return local_searcher(database, settings, Resources(budget, Runner(1), counts)), database, settings, counts


def _open(job: bytes) -> tuple[SequenceDatabase, Settings, Budget]:
    from distributed import get_worker

    reopen, fingerprint, settings, max_memory = pickle.loads(job)
    try:
        database = reopen()
    except DatabaseError as failure:
        raise DatabaseError(f"on a worker, {failure}. Workers must see the database under the same path") from None
    if database.fingerprint != fingerprint:
        raise DatabaseError("a worker sees another database under the same path; put it on shared storage")
    worker = get_worker()
    allowed = min(filter(None, [max_memory, worker.memory_manager.memory_limit]), default=None)
    budget = plan(None, database, settings, machine=allowed, sharers=worker.state.nthreads)
    if budget.block_letters is not None:
        database = database.split(budget.block_letters)
    return database, settings, dataclasses.replace(budget, block_letters=None)


def _search(
    search: Callable[[list[Record]], Iterator[HspBatch]], settings: Settings, queries: list[Record]
) -> HspBatch:
    """Merge the queries' HSPs from every block, halving the queries whenever they have too many."""
    best = NO_HSPS
    try:
        for found in search(queries):
            best = merge(best, found, settings)
        return best
    except TooManyHsps:
        best, middle = NO_HSPS, len(queries) // 2
    first, second = (_search(search, settings, half) for half in (queries[:middle], queries[middle:]))
    return merge(first, second._replace(queries=second.queries + np.int32(middle)), settings)
