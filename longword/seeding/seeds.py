"""The form in which every seeder hands over its seeds."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class SeedBlocks(NamedTuple):
    """Dense blocks of seeds. Block b pairs every one of `query_positions[bounds[b, 0] : bounds[b, 1]]`
    with every one of `subject_positions[bounds[b, 2] : bounds[b, 3]]`. A position is the first letter of a word.

    The arrays are the seeder's own buffers, valid until it is asked for more.
    """

    query_positions: NDArray[np.uint32]
    subject_positions: NDArray[np.uint32]
    bounds: NDArray[np.int64]


# A share of the seeding that one thread can do alone. It is told the query position from which seeds are no longer
# wanted, and may leave those out.
SeedingJob = Callable[[int], Iterator[SeedBlocks]]
