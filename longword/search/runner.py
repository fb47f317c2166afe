"""Runs a search's jobs, on threads or on the caller's own, and gathers the resources that a searcher is lent."""

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import NamedTuple, TypeVar

from longword.search.budget import Budget
from longword.search.stage_counts import StageCounts

Job = TypeVar("Job")
Between = TypeVar("Between")
Result = TypeVar("Result")


def in_turn(first: Callable[[Job], Between], second: Callable[[Between], Result]) -> Callable[[Job], Result]:
    """Chain two stages into one job, so that only a job's worth of the first's results is held at a time."""
    return lambda job: second(first(job))


class Runner:
    def __init__(self, threads: int) -> None:
        self.threads = threads
        self.sharers = 1  # the batches that are being searched at once, which divide the threads among them
        self.stopping = threading.Event()  # long jobs watch it, so that Ctrl-C or an error ends them soon

    @property
    def free_threads(self) -> int:
        """How many threads each of the batches under way may use."""
        return max(self.threads // self.sharers, 1)

    def map(
        self, work: Callable[[Job], Result], jobs: Iterable[Job], size: Callable[[Job], int] | None = None
    ) -> list[Result]:
        """Run the jobs, and return their results in the jobs' order.

        With `size`, the largest jobs start first, so that the threads finish together.
        """
        jobs = list(jobs)
        results: list[Result] = []
        while len(results) < len(jobs):  # threads come free as other batches finish
            if (threads := min(self.free_threads, len(jobs) - len(results))) > 1:
                return results + self._on_threads(work, jobs[len(results) :], size, threads)
            results.append(work(jobs[len(results)]))
        return results

    def _on_threads(
        self, work: Callable[[Job], Result], jobs: list[Job], size: Callable[[Job], int] | None, threads: int
    ) -> list[Result]:
        pool = ThreadPoolExecutor(threads)
        try:
            order = sorted(range(len(jobs)), key=lambda number: -size(jobs[number]) if size else 0)
            futures = {number: pool.submit(work, jobs[number]) for number in order}
            for future in as_completed(futures.values()):
                future.result()  # so that the first failure stops the rest
            return [futures[number].result() for number in range(len(jobs))]
        except BaseException:
            self.stopping.set()
            raise
        finally:
            pool.shutdown(cancel_futures=True)


class Resources(NamedTuple):
    """What the pipeline lends a searcher. None of it changes the results."""

    budget: Budget
    runner: Runner
    counts: StageCounts
