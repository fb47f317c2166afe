"""Counts what each stage leaves and the seconds that it takes, for -verbose."""

import copy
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
    "settled queries",
    "built profiles",
    "sampled scores",
    "translated letters",
    "unmasked bases",
    "sorted positions",
    "words sorted apart",
    "table entries",
    "query-piece pairs",
    "passing pairs",
    "word hits",
    "seeds",
    "filtered seeds",
    "triggering cells",
    "sorted seeds",
    "ungapped segments",
    "banded segments",
    "carried segments",
    "members' segments",
    "exhaustive pairs",
    "bounded pairs",
    "contending pairs",
    "gapped alignments",
    "reported alignments",
)


class StageCounts:
    """The counts and seconds of each stage. Seconds are CPU time, summed over threads."""

    def __init__(self) -> None:
        self.totals: Counter[str] = Counter()
        self.seconds: defaultdict[str, float] = defaultdict(float)
        self.searched_letters = 0.0  # of queries, against the whole database; an estimate, for showing progress
        self.seeders: set[str] = set()
        self._lock = threading.Lock()

    def add(self, stage: str, count: int) -> None:
        with self._lock:
            self.totals[stage] += int(count)

    def advance(self, letters: float) -> None:
        """Add query letters to the search's progress."""
        with self._lock:
            self.searched_letters += letters

    def without_progress(self) -> "StageCounts":
        """Make a copy that shares the counts and seconds but not the progress, for a search that may be repeated."""
        return copy.copy(self)

    def drain(self) -> tuple[dict[str, int], dict[str, float]]:
        """Take the counts and seconds since the last call, for `include` to add to another `StageCounts`."""
        with self._lock:
            drained = dict(self.totals), dict(self.seconds)
            self.totals.clear()
            self.seconds.clear()
        return drained

    def include(self, totals: dict[str, int], seconds: dict[str, float]) -> None:
        with self._lock:
            self.totals.update(totals)
            for stage, more in seconds.items():
                self.seconds[stage] += more

    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        start = time.thread_time()
        yield
        with self._lock:
            self.seconds[stage] += time.thread_time() - start

    def timed(self, stage: str, items: Iterator[Item]) -> Iterator[Item]:
        """Pass the items on, and charge the time that it takes to make them to `stage`."""
        while True:
            with self.timing(stage):
                item = next(items, None)
            if item is None:
                return
            yield item

    def lines(self) -> list[str]:
        lines = [
            f"{stage:<20} {self.totals[stage]:>14}"
            + (f" {self.seconds[stage]:9.2f} s" if stage in self.seconds else "")
            for stage in STAGES
            if stage in self.totals
        ]
        if pairs := self.totals.get("query-piece pairs"):
            lines.append(f"{'filtration ratio':<20} {self.totals['passing pairs'] / pairs:>14.3g}")
        return lines + [f"seeder: {name}" for name in sorted(self.seeders)]
