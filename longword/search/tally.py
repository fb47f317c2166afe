"""Survivors and seconds of each stage, for -verbose."""

import threading
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")

# In algorithm order; each is named for what it leaves.
STAGES = (
    "distinct queries",
    "sampled scores",
    "translated letters",
    "sorted positions",
    "table entries",
    "seeds",
    "filtered seeds",
    "sorted seeds",
    "ungapped segments",
    "banded segments",
    "exhaustive pairs",
    "gapped alignments",
    "reported alignments",
)


class Tally:
    """Seconds are CPU time, summed over threads."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.seconds: defaultdict[str, float] = defaultdict(float)
        self._lock = threading.Lock()

    def add(self, stage: str, count: int) -> None:
        with self._lock:
            self.counts[stage] += int(count)

    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        start = time.thread_time()
        yield
        with self._lock:
            self.seconds[stage] += time.thread_time() - start

    def timed(self, stage: str, items: Iterator[Item]) -> Iterator[Item]:
        """`items`, with the time that it takes to make them."""
        while True:
            with self.timing(stage):
                item = next(items, None)
            if item is None:
                return
            yield item

    def lines(self) -> list[str]:
        return [
            f"{stage:<20} {self.counts[stage]:>14}"
            + (f" {self.seconds[stage]:9.2f} s" if stage in self.seconds else "")
            for stage in STAGES
            if stage in self.counts
        ]
