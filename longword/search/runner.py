"""Runs the pipeline's jobs, on threads or on the caller's own."""

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import TypeVar

Job = TypeVar("Job")
Result = TypeVar("Result")


class Runner:
    def __init__(self, threads: int) -> None:
        self.threads = threads
        self.stopping = threading.Event()  # long jobs watch it, so that Ctrl-C or an error ends them soon

    def map(
        self, work: Callable[[Job], Result], jobs: Iterable[Job], size: Callable[[Job], int] | None = None
    ) -> list[Result]:
        """The results, in the order of the jobs. With `size`, the largest start first, so threads finish together."""
        jobs = list(jobs)
        if self.threads == 1 or len(jobs) < 2:
            return [work(job) for job in jobs]
        pool = ThreadPoolExecutor(min(self.threads, len(jobs)))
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
