"""A query's scores by position, and the alignment that they come from."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.sequences.alphabet import SENTINEL

# [rows, query letters]: row 0 is the query. A cell is a letter's code or one of these two; insertions are left out.
Msa = NDArray[np.uint8]
GAP, UNCOVERED = SENTINEL - 1, SENTINEL
# An ungapped stretch of an alignment: the subject's ordinal, offsets in the two sequences, and the alignment's score.
KNOWN_SEGMENT = np.dtype(
    [("subject", np.int64), *((name, np.int32) for name in ("query_start", "subject_start", "length", "score"))]
)


class Observed(NamedTuple):
    """The letters that a profile's alignment held. Only the ASCII table shows them."""

    frequencies: NDArray[np.float32]  # [length, STANDARD]: weighted, with the gaps' weight shared out
    gapless_weights: NDArray[np.float32]  # [length]: of the letters, relative to the pseudocounts


@dataclass(frozen=True, eq=False)
class Pssm:
    """A profile: a position-specific score matrix, with its statistics and the settings that it was built with."""

    scores: NDArray[np.int8]  # [length, CODES]: -128 for a letter that cannot be aligned, and for what is no letter
    targets: NDArray[np.float64]  # [length, STANDARD]: target frequencies; zero where the matrix's ratios stand in
    ungapped: tuple[float, float, float]  # lambda, K and H of `scores`
    matrix: str
    gap_costs: tuple[int, int]
    pseudocount: int = 0
    observed: Observed | None = None
    known_segments: NDArray[np.void] | None = None  # a profile that has these is aligned at them, and not searched
