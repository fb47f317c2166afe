"""The one seam between matrices and profiles: where a kernel finds the scores of a query position.

A table of scores is flat, with a row of CODES for each subject letter. A matrix has a row for each query letter.
Profiles have one for each position of the packed queries, padding included, so their table is always the longer.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.kernels.jit import inline
from longword.kernels.simd.ops import get
from longword.sequences.alphabet import CODES, PADDING, Letters


class Scoring(NamedTuple):
    """A gap of n letters costs `gap_open + n * gap_extend`."""

    scores: NDArray[np.int8]  # a matrix or profiles, as `row_at` reads them; -128 for a sentinel
    gap_open: int
    gap_extend: int


@inline
def is_by_position(scores: NDArray[Any]) -> bool:
    """Tell whether a table of scores is that of profiles, and not a matrix. Python can call this too."""
    return len(scores) >= PADDING * CODES


@inline
def row_at(scores: NDArray[Any], queries: Letters, position: int) -> int:
    """Locate the row of scores for a position of the packed queries."""
    return CODES * (position if is_by_position(scores) else get(queries, position))
