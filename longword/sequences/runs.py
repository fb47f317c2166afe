"""Masks as runs: rows of a start and an end, ascending, disjoint and half-open."""

import numpy as np
from numpy.typing import NDArray

from longword.kernels.jit import inline
from longword.kernels.simd.ops import get, put

Runs = NDArray[np.int64]


@inline
def add_run(runs: Runs, first: int, count: int, start: int, end: int, widest_gap: int) -> int:
    """Adds a run to `runs[first:count]`, joining those that it comes near, and returns the new count."""
    while count > first and start - get(runs, 2 * count - 1) <= widest_gap:
        count -= 1
        start, end = min(start, get(runs, 2 * count)), max(end, get(runs, 2 * count + 1))
    put(runs, 2 * count, start)
    put(runs, 2 * count + 1, end)
    return count + 1
