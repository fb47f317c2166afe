"""Holds the seeds that passed the filter until they can be sorted, in bounded memory."""

import threading
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from longword.extension.keys import KeyLayout
from longword.search.radix import sort_keys

Keys = NDArray[np.int64]

MOST_KEYS = 80_000_000
GROUP_KEYS = 1 << 18
_SAMPLES = 1 << 14


class Survivors:
    """The keys in `wanted`. When they are too many, `wanted` shrinks, and a later pass must find the rest."""

    def __init__(self, layout: KeyLayout, wanted: range) -> None:
        self.wanted = wanted
        self._layout = layout
        self._runs: list[Keys] = []  # each sorted by query
        self._count = 0
        self._lock = threading.Lock()

    def add(self, keys: Keys) -> None:
        keys = sort_keys(keys, self._layout.query_shift)
        with self._lock:
            self._keep(keys)
            if self._count > MOST_KEYS:
                self._shrink()

    def groups(self) -> list[list[Keys]]:
        """All keys, as groups of whole queries in order; each group is a list of pieces, in no order."""
        if not self._runs:
            return []
        sample, step = self._sample()
        shift = self._layout.query_shift
        cuts = np.unique(sample[:: max(1, GROUP_KEYS // step)] >> shift << shift)[1:]
        pieces = [
            [run[a:b] for a, b in pairwise([0, *run.searchsorted(cuts).tolist(), len(run)])] for run in self._runs
        ]
        return [list(group) for group in zip(*pieces, strict=True)]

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
        """Keep about half: whole queries if possible, and always whole diagonals."""
        sample, _ = self._sample()
        middle, start = int(sample[len(sample) // 2]), self.wanted.start
        query, diagonal = 1 << self._layout.query_shift, 1 << self._layout.diagonal_shift
        stop = middle & -query if middle & -query > start else max(middle & -diagonal, start + diagonal)
        self.wanted = range(start, stop)
        runs, self._runs, self._count = self._runs, [], 0
        while runs:
            self._keep(runs.pop())
