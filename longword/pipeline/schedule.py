"""Searches batches, perhaps several at once, and hands their results on in order."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from longword.pipeline.batches import Batch, quarters
from longword.search.budget import TooManyHsps
from longword.search.runner import Runner

_MOST_THREADS = 1024  # they start only as they are needed

Found = TypeVar("Found")


def in_order(
    search: Callable[[Batch], Found], batches: Iterable[Batch], runner: Runner, overlap: Callable[[], int]
) -> Iterator[tuple[Batch, Found]]:
    """Search each batch, and yield it with its results in input order. One with too many HSPs is done in quarters."""
    if overlap() > 1:
        yield from _overlapped(search, iter(batches), runner, overlap)
        return
    for batch in batches:
        try:
            found = search(batch)
        except TooManyHsps:
            found = None  # the exception holds the batch's memory until this block ends
        if found is None:
            yield from in_order(search, quarters(batch), runner, overlap)
        else:
            yield batch, found


def _overlapped(
    search: Callable[[Batch], Found], batches: Iterator[Batch], runner: Runner, overlap: Callable[[], int]
) -> Iterator[tuple[Batch, Found]]:
    """Search several batches at once on other threads, while this thread reads the next and writes the last."""
    pool, lock, running = ThreadPoolExecutor(_MOST_THREADS), threading.Lock(), 0
    turns, width = threading.Semaphore(0), 0
    started: deque[tuple[Batch, Future[Found | None] | None]] = deque()

    def count(change: int) -> None:
        nonlocal running
        with lock:
            running += change
            runner.sharers = min(max(running, 1), width)

    def attempt(batch: Batch) -> Found | None:
        try:
            with turns:
                return None if runner.stopping.is_set() else search(batch)
        except TooManyHsps:
            return None
        finally:
            count(-1)

    try:
        while True:
            for _ in range(width, overlap()):  # a cluster can grow
                width += 1
                turns.release()
            for place in range(width + 1):
                if place == len(started):
                    if (batch := next(batches, None)) is None:
                        break
                    started.append((batch, None))
                if started[place][1] is None:
                    count(1)
                    started[place] = started[place][0], pool.submit(attempt, started[place][0])
            if not started:
                return
            batch, future = started.popleft()
            if future is not None and (found := future.result()) is not None:
                yield batch, found
            else:
                started.extendleft((quarter, None) for quarter in reversed(quarters(batch)))
    except BaseException:
        runner.stopping.set()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
