"""The form in which every seeder hands over its seeds."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class PositionRuns(NamedTuple):
    """Runs of words' first positions in packed letters. Run r is `positions[starts[r] : starts[r + 1]]`."""

    positions: NDArray[np.uint32]
    starts: NDArray[np.int64]

    def within(self, span: range) -> "PositionRuns":
        positions = self.positions[: self.starts[-1]]
        kept = np.flatnonzero((positions >= span.start) & (positions < span.stop))
        return PositionRuns(positions[kept], kept.searchsorted(self.starts))


class SeedBlocks(NamedTuple):
    """Dense blocks of seeds: block b pairs every position in the queries' run b with every one in the subjects'.

    The arrays are the seeder's own buffers, valid until it is asked for more.
    """

    queries: PositionRuns
    subjects: PositionRuns


# A share of the seeding that one thread can do alone.
SeedingJob = Iterator[SeedBlocks]
