"""How far the search of a batch has come."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.search.ranking import NO_HSPS, HspBatch


class BatchState(NamedTuple):
    subjects: int  # how many, from the first, its unsettled queries have been searched against
    found: HspBatch
    level: int  # how many of -screen's quick searches are done
    settled: NDArray[np.intp]  # by those: numbers of distinct queries

    def unsettled(self, queries: int) -> NDArray[np.int32]:
        return np.delete(np.arange(queries, dtype=np.int32), self.settled)

    def at_next_level(self, settled: NDArray[np.int32]) -> "BatchState":
        """The other queries start again, so that they end with what the last level alone would find."""
        every = np.concatenate((self.settled, settled), dtype=np.intp)
        return BatchState(0, self.found.take(np.flatnonzero(np.isin(self.found.queries, every))), self.level + 1, every)


UNSEARCHED = BatchState(0, NO_HSPS, 0, np.empty(0, np.intp))
