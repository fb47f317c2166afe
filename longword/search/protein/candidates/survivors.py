"""Holds the seeds that passed the filter until they can be sorted, in bounded memory."""

import threading
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.extension.protein.keys import KeyLayout
from longword.kernels.radix import sort_keys

Keys = NDArray[np.int64]

GROUP_KEYS = 1 << 18
_SAMPLES = 1 << 14
_MANY_KEYS = 1 << 23


class Group(NamedTuple):
    """The survivors of some whole queries, as a piece of each sorted run."""

    runs: list[Keys]
    firsts: NDArray[np.int64]
    lasts: NDArray[np.int64]

    def size(self) -> int:
        return int((self.lasts - self.firsts).sum())

    def sorted_keys(self) -> Keys:
        pieces = zip(self.runs, self.firsts.tolist(), self.lasts.tolist(), strict=True)
        return sort_keys(np.concatenate([run[first:last] for run, first, last in pieces]))


class Survivors:
    """The keys of the seeds in `wanted`. If they are too many it shrinks, and a later pass must find the rest."""

    def __init__(self, layout: KeyLayout, wanted: range, most_keys: int) -> None:
        self._layout, self._most_keys = layout, most_keys
        self.wanted = self._aligned(wanted.start, wanted.stop)
        self._runs: list[Keys] = []  # each sorted by query
        self._count = 0
        self._lock = threading.Lock()

    def add(self, keys: Keys) -> None:
        keys = sort_keys(keys, self._layout.query_shift)
        with self._lock:
            self._keep(keys)
            if self._count > self._most_keys:
                self._shrink()

    def are_many(self) -> bool:
        return self._count > _MANY_KEYS

    def advisable_width(self) -> int:
        """Estimate how wide the next pass's range of keys can be, if they are as dense as these."""
        return len(self.wanted) * min(self._most_keys * 3 // 4, 8 * self._count + 8) // (self._count + 1)

    def advisable_growth(self) -> float:
        """Estimate how many times these queries' letters the next pass can take, with room to spare."""
        return min(self._most_keys / 2 / (self._count + 1), 8)

    def take_groups(self) -> list[Group]:
        """Hand over all keys, as groups of whole queries in order. Their memory is free once those are dropped."""
        if not self._runs:
            return []
        sample, step = self._sample()
        shift = self._layout.query_shift
        cuts = np.unique(sample[:: max(1, GROUP_KEYS // step)] >> shift << shift)[1:]
        bounds = np.array([np.concatenate([[0], run.searchsorted(cuts), [len(run)]]) for run in self._runs])
        runs, self._runs = self._runs, []
        return [Group(runs, firsts, lasts) for firsts, lasts in pairwise(bounds.T)]

    def _keep(self, run: Keys) -> None:
        if run.max(initial=0) >= self.wanted.stop:
            run = run[run < self.wanted.stop]
        if len(run):
            self._runs.append(run)
            self._count += len(run)

    def _sample(self) -> tuple[Keys, int]:
        step = self._count // _SAMPLES + 1
        return np.sort(np.concatenate([run[min(step, len(run)) // 2 :: step] for run in self._runs])), step

    def _shrink(self) -> None:
        """Cut `wanted` to about half of the keys."""
        sample, _ = self._sample()
        self.wanted = self._aligned(self.wanted.start, int(sample[len(sample) // 2]))
        runs, self._runs, self._count = self._runs, [], 0
        while runs:
            self._keep(runs.pop())

    def _aligned(self, start: int, stop: int) -> range:
        """Make a range of keys that ends with a whole query if possible, and always with a whole diagonal."""
        query, diagonal = 1 << self._layout.query_shift, 1 << self._layout.diagonal_shift
        return range(start, stop & -query if stop & -query > start else max(stop & -diagonal, start + diagonal))
