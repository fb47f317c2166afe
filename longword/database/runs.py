"""Stretches of positions, such as masks."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.kernels.buffers import frozen

_GUESSES = 8  # by interpolation, before a search falls back on halving


class Runs(NamedTuple):
    """Run i is positions `starts[i] : ends[i]`. Runs ascend and do not overlap, but they may touch."""

    starts: NDArray[np.int32]
    ends: NDArray[np.int32]

    def are_within(self, length: int) -> bool:
        """Whether these really are runs, of positions below `length`."""
        starts, ends = self
        return bool(
            len(starts) == len(ends)
            and starts.min(initial=0) >= 0
            and ends.max(initial=0) <= length
            and (starts < ends).all()
            and (ends[:-1] <= starts[1:]).all()
        )


def as_runs(starts: NDArray[np.integer], ends: NDArray[np.integer]) -> Runs:
    return Runs(frozen(np.ascontiguousarray(starts, np.int32)), frozen(np.ascontiguousarray(ends, np.int32)))


def starts_of(lengths: NDArray[np.integer], origin: int = 0) -> NDArray[np.int64]:
    """Where items of these lengths start when laid end to end from `origin`, and where the last one ends."""
    starts = np.full(len(lengths) + 1, origin, np.int64)
    starts[1:] += np.cumsum(lengths, dtype=np.int64)
    return starts


def expand(origins: NDArray[np.integer], lengths: NDArray[np.integer]) -> NDArray[np.int64]:
    """Every position of each stretch in turn."""
    starts = starts_of(lengths)
    return np.repeat(origins - starts[:-1], lengths) + np.arange(starts[-1])


def gather_runs(
    runs: Runs, origins: NDArray[np.int64], lengths: NDArray[np.int64], places: NDArray[np.int64]
) -> tuple[Runs, NDArray[np.int64]]:
    """The runs of these stretches once they start at `places`, and the number of the run that each is a part of."""
    # A key of another type would make NumPy convert the whole array.
    firsts = runs.ends.searchsorted(origins.astype(np.int32), "right")
    counts = np.where(lengths > 0, runs.starts.searchsorted((origins + lengths).astype(np.int32)) - firsts, 0)
    chosen, owners = expand(firsts, counts), np.repeat(np.arange(len(origins)), counts)
    places, origins, lengths = places[owners], origins[owners], lengths[owners]
    starts, ends = np.maximum(runs.starts[chosen] - origins, 0), np.minimum(runs.ends[chosen] - origins, lengths)
    return as_runs(starts + places, ends + places), chosen


def spans(starts: NDArray[np.integer], most: int) -> Iterator[range]:
    """Items that start so, in consecutive groups that take at most `most` each, or hold one item."""
    return spans_by(starts.item, range(len(starts) - 1), most)


def spans_by(start_of: Callable[[int], int], items: range, most: int) -> Iterator[range]:
    """`spans`, asking for few of the starts."""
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
