"""The lowest score that an E-value cutoff lets through."""

import numpy as np
from numpy.typing import NDArray

from longword.jit import kernel
from longword.scoring.statistics import Statistics, evalue


@kernel
def fill_cutoffs(
    statistics: Statistics,
    limit: float,
    query_lengths: NDArray[np.int64],
    lengths: tuple[int, int],
    cutoffs: NDArray[np.int64],
) -> None:
    """For each query, by bisection. `lengths` are the subject's and the database's."""
    for query in range(len(query_lengths)):
        low, high = 0, 1 << 14
        while high - low > 1:
            middle = (low + high) // 2
            if evalue(statistics, float(middle), query_lengths[query], lengths[0], lengths[1]) <= limit:
                high = middle
            else:
                low = middle
        cutoffs[query] = high
