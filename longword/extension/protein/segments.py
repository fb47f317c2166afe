"""The record of an ungapped segment, and the sequence in which one lies."""

import numpy as np
from numpy.typing import NDArray

from longword.kernels.buffers import frozen
from longword.kernels.jit import inline, kernel
from longword.kernels.simd.ops import get, put
from longword.sequences.packed import Packed

SEGMENT = np.dtype(
    [
        ("query", np.int32),
        ("query_start", np.int32),  # both starts are positions in the packed letters
        ("subject_start", np.int32),
        ("length", np.int32),
        ("score", np.int32),
        ("gapped_score", np.int32),  # the best known of any alignment through the segment
        ("is_weak", np.int32),  # it could be reported only in a linked set
    ]
)
Segments = NDArray[np.void]

_IN_STEP = 256  # positions


def sequences_at(sequences: Packed, positions: NDArray[np.int32]) -> NDArray[np.int64]:
    """Find the number of the sequence that holds each position."""
    numbers = np.empty(len(positions), np.int64)
    _bisect(frozen(sequences.starts), positions.astype(np.int64), numbers)
    return numbers


def sort_by_pair(subjects: Packed, segments: Segments) -> NDArray[np.int64]:
    """Sort segments in place by `query << 32 | subject`, and return those keys. Each pair keeps its order."""
    keys = segments["query"].astype(np.int64) << 32 | sequences_at(subjects, segments["subject_start"])
    if (keys[1:] < keys[:-1]).any():
        order = np.argsort(keys, kind="stable")  # which is quick, as they are nearly in order
        segments[:], keys = segments.take(order), keys[order]
    return keys


@inline
def _sequence_at(starts: NDArray[np.int64], position: int) -> int:
    number, size = 0, len(starts) - 1
    while size > 1:
        number, size = number + (size >> 1) * (get(starts, number + (size >> 1)) <= position), size - (size >> 1)
    return number


@kernel
def _bisect(starts: NDArray[np.int64], positions: NDArray[np.int64], numbers: NDArray[np.int64]) -> None:
    """Find each position's sequence. Many bisections keep step, so their cache misses overlap.

    Positions often lie close together, so those of a step are sought only between the least and the greatest.
    """
    for first in range(0, len(positions), _IN_STEP):
        last, lowest, highest = min(first + _IN_STEP, len(positions)), get(positions, first), 0
        for index in range(first, last):
            lowest, highest = min(lowest, get(positions, index)), max(highest, get(positions, index))
        origin = _sequence_at(starts, lowest)
        size, numbers[first:last] = _sequence_at(starts, highest) + 1 - origin, origin
        while size > 1:
            half = size >> 1
            for index in range(first, last):
                number = get(numbers, index)
                put(numbers, index, number + half * (get(starts, number + half) <= get(positions, index)))
            size -= half
