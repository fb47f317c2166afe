"""All that the int8 kernels know of a scoring system."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Scoring(NamedTuple):
    """A gap of n letters costs `gap_open + n * gap_extend`."""

    scores: NDArray[np.int8]  # a matrix or profiles, as `row_at` reads them; -128 for a sentinel
    gap_open: int
    gap_extend: int
