"""Stretches of positions, such as masks."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.kernels.buffers import frozen

_GUESSES = 8  # by interpolation, before a search falls back on halving


class Runs(NamedTuple):
    """Stretches of positions: run i is `starts[i] : ends[i]`. Runs ascend and do not overlap, but may touch."""

    starts: NDArray[np.int32]
    ends: NDArray[np.int32]

    def are_within(self, length: int) -> bool:
        """Check that the runs ascend, are not empty, do not overlap, and lie below `length`."""
        starts, ends = self
        return bool(
            len(starts) == len(ends)
            and starts.min(initial=0) >= 0
            and ends.max(initial=0) <= length
            and (starts < ends).all()
            and (ends[:-1] <= starts[1:]).all()
        )


def as_runs(starts: NDArray[np.integer], ends: NDArray[np.integer]) -> Runs:
    """Make `Runs` of read-only, contiguous int32 arrays, as kernels take them."""
    return Runs(frozen(np.ascontiguousarray(starts, np.int32)), frozen(np.ascontiguousarray(ends, np.int32)))


def starts_of(lengths: NDArray[np.integer], origin: int = 0) -> NDArray[np.int64]:
    """Compute where items of these lengths start when laid end to end from `origin`, and where the last ends."""
    starts = np.full(len(lengths) + 1, origin, np.int64)
    starts[1:] += np.cumsum(lengths, dtype=np.int64)
    return starts


def expand(origins: NDArray[np.integer], lengths: NDArray[np.integer]) -> NDArray[np.int64]:
    """List every position of each stretch in turn, given where the stretches start and how long they are."""
    starts = starts_of(lengths)
    return np.repeat(origins - starts[:-1], lengths) + np.arange(starts[-1])


def gather_runs(
    runs: Runs, origins: NDArray[np.int64], lengths: NDArray[np.int64], places: NDArray[np.int64]
) -> tuple[Runs, NDArray[np.int64]]:
    """Clip runs to the stretches at `origins`, and move each stretch to its one of `places`.

    Also return the number of the original run that each new one is a part of.
    """
    # A key of another type would make NumPy convert the whole array.
    firsts = runs.ends.searchsorted(origins.astype(np.int32), "right")
    counts = np.where(lengths > 0, runs.starts.searchsorted((origins + lengths).astype(np.int32)) - firsts, 0)
    chosen, owners = expand(firsts, counts), np.repeat(np.arange(len(origins)), counts)
    places, origins, lengths = places[owners], origins[owners], lengths[owners]
    starts, ends = np.maximum(runs.starts[chosen] - origins, 0), np.minimum(runs.ends[chosen] - origins, lengths)
    return as_runs(starts + places, ends + places), chosen


def spans(starts: NDArray[np.integer], most: int) -> Iterator[range]:
    """Cut the items with these `starts` into consecutive groups that take at most `most` each, or hold one item."""
    return spans_by(starts.item, range(len(starts) - 1), most)


def spans_by(start_of: Callable[[int], int], items: range, most: int) -> Iterator[range]:
    """Cut `items` into groups as `spans` does, asking `start_of` for few of their starts."""
    most = max(most, 0)
    first, start, last_end = items.start, start_of(items.start), start_of(items.stop)
    while first < items.stop and (reach := start + most) < last_end:
        low, high, low_start, high_start, guesses = first, items.stop, start, last_end, _GUESSES
        while high - low > 1:  # the group ends at `low` or later, and before `high`
            share, guesses = (reach - low_start) / (high_start - low_start) if guesses > 0 else 0.5, guesses - 1
            middle = min(max(low + int(share * (high - low)), low + 1), high - 1)
            if (value := start_of(middle)) <= reach:
                low, low_start = middle, value
            else:
                high, high_start = middle, value
        end = max(low, first + 1)
        yield range(first, end)
        first, start = end, low_start if end == low else high_start
    if first < items.stop:
        yield range(first, items.stop)
