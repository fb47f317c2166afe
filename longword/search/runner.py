"""Runs the pipeline's jobs, on threads or on the caller's own."""

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Job = TypeVar("Job")
Result = TypeVar("Result")


class Runner:
    def __init__(self, threads: int) -> None:
        self.threads = threads
        self.stopping = threading.Event()  # long jobs watch it, so that Ctrl-C or an error ends them soon

    def map(self, work: Callable[[Job], Result], jobs: Iterable[Job]) -> list[Result]:
        """The results, in the order of the jobs."""
        jobs = list(jobs)
        if self.threads == 1 or len(jobs) < 2:
            return [work(job) for job in jobs]
        pool = ThreadPoolExecutor(min(self.threads, len(jobs)))
        try:
            return list(pool.map(work, jobs))
        except BaseException:
            self.stopping.set()
            raise
        finally:
            pool.shutdown(cancel_futures=True)
