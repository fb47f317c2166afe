"""The record of an ungapped segment, and the sequence in which one lies."""

import numpy as np
from numpy.typing import NDArray

from longword.kernels.buffers import frozen
from longword.kernels.jit import kernel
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


def sequences_at(sequences: Packed, positions: NDArray[np.int32]) -> NDArray[np.int64]:
    """Find the number of the sequence that holds each position."""
    numbers = positions.astype(np.int64)
    _into_numbers(frozen(sequences.starts), numbers)
    return numbers


@kernel
def _into_numbers(starts: NDArray[np.int64], positions: NDArray[np.int64]) -> None:
    """Replace each position with its sequence's number: the last one's, as a rule, or by a branchless bisection."""
    number = 0
    for index in range(len(positions)):
        position = get(positions, index)
        if not get(starts, number) <= position < get(starts, number + 1):
            number, size = 0, len(starts) - 1
            while size > 1:
                half = size >> 1
                number, size = number + half * (get(starts, number + half) <= position), size - half
        put(positions, index, number)
