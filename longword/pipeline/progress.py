"""Follows a search's progress, and keeps its batches small enough to be lost or to be shared out."""

import math
import time
from collections import deque
from collections.abc import Iterable, Iterator

from longword.pipeline.batches import TITLE_BYTES, Batch
from longword.pipeline.execution import Execution
from longword.search.budget import Budget
from longword.search.stage_counts import StageCounts
from longword.sequences.packed import Record

_PARTS = 16  # a resumable run has so many: a kill loses one, and estimates may be off by half
_LONGEST_PART = 240.0  # seconds
_SHORTEST_PART = 3.0
_FIRST_LETTERS = 1 << 15
_UNKNOWN_FIRST_LETTERS = 1 << 12


class SearchProgress:
    """Estimates how much of a search is done, and sizes its next batch.

    A part is one batch against one block, since that is what a checkpoint keeps and what a worker takes.
    """

    def __init__(self, execution: Execution, budget: Budget, counts: StageCounts, block_share: float) -> None:
        """Start the clock. `block_share` is the largest block's share of the database."""
        self._execution, self._budget, self._counts, self._block_share = execution, budget, counts, block_share
        self._start = time.monotonic()
        self._searched_before = counts.searched_letters  # by earlier searches that shared the counts
        self._read = self._finished = self._queries = 0  # letters, letters and queries
        self._seconds_a_letter = 0.0
        self._last_size = 0
        self._read_ahead, self._is_all_read = 0, False

    def reading(self, queries: Iterable[Record]) -> Iterator[Record]:
        """Pass the queries on, after reading a full batch ahead from which to estimate their total letters."""
        rest, ahead, titles = iter(queries), deque[Record](), 0
        for record in rest:
            ahead.append(record)
            self._read_ahead, titles = self._read_ahead + len(record.letters), titles + len(record.title)
            is_full = self._read_ahead > self._budget.batch_letters or len(ahead) > self._budget.batch_queries
            if is_full or titles > TITLE_BYTES:
                break
        else:
            self._is_all_read = True
        while ahead:
            yield ahead.popleft()
        yield from rest
        self._is_all_read = True

    def started(self, batch: Batch) -> None:
        self._read += batch.letters

    def searched(self, batch: Batch, seconds: float) -> None:
        """Learn the search's speed from a batch that was searched whole in this run."""
        if 2 * batch.letters >= self._last_size:  # a remnant's time is mostly overhead
            self._seconds_a_letter = seconds * self._block_share / max(batch.letters, 1)

    def finished(self, batch: Batch) -> None:
        self._finished, self._queries = self._finished + batch.letters, self._queries + len(batch.records)

    def status(self) -> tuple[int, float | None]:
        total = self._total_letters()
        done = min(max(self._counts.searched_letters - self._searched_before, self._finished), self._read)
        return self._queries, None if total is None else min(done / max(total, 1), 1.0)

    def batch_letters(self, workers: int) -> int:
        """Choose the most letters of the next batch. `workers` are the threads of a cluster, or 0."""
        sizes, total = [self._budget.batch_letters], self._total_letters()
        if workers:
            sizes.append(self._shared_letters(total, max(workers, 2)))  # more workers may yet join
        if self._execution.checkpoint is not None:
            sizes.append(self._resumable_letters(total, max(workers, 1)))
        self._last_size = max(min(sizes), 1)
        return self._last_size

    def _shared_letters(self, total: int | None, workers: int) -> int:
        """Size a batch for a cluster. Large ones share more work, and small last ones let workers finish together."""
        if total is None:
            return int((self._read + 8 * _FIRST_LETTERS) / self._block_share / (4 * workers))
        return math.ceil(max(total - self._read, total / 3) / self._block_share / (2 * workers))

    def _resumable_letters(self, total: int | None, workers: int) -> int:
        """Size a batch so that a kill loses only a small share of the run."""
        share = _UNKNOWN_FIRST_LETTERS if total is None else int(total / self._block_share / _PARTS / workers)
        if not self._seconds_a_letter:
            return min(share, _FIRST_LETTERS)
        # Without a total, the run is at least as long as it has been so far.
        seconds = max((time.monotonic() - self._start) / _PARTS, _SHORTEST_PART)
        wanted = min(max(share, int(seconds / self._seconds_a_letter)), 4 * self._last_size)
        return min(wanted, int(_LONGEST_PART / self._seconds_a_letter))

    def _total_letters(self) -> int | None:
        reading, read = self._execution.reading, max(self._read, self._read_ahead)
        if self._is_all_read:
            return read
        return read * reading.size // max(reading.consumed, 1) if reading.size else None
