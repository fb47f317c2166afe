"""Unified P-values, as BLAST+'s -comp_based_stats 1u, 2u and 3u give them.

Related proteins have similar compositions, which adjustment discounts. This counts the similarity as evidence of its
own: the lower a pair's ungapped lambda, the rarer it is among unrelated pairs.
"""

import functools

import numpy as np
from numpy.typing import NDArray

from longword.scoring.matrices import load_matrix, read_tables
from longword.sequences.alphabet import STANDARD

Floats = NDArray[np.float64]

_HALVINGS = 36


def composition_pvalues(query_counts: NDArray[np.int64], subject_counts: NDArray[np.int64]) -> Floats:
    """Compute each pair's P-value of composition from its counts of letters [pairs, STANDARD].

    The distribution is for BLOSUM62, whatever the search's matrix.
    """
    lambdas, chances = _distribution()
    matrix = load_matrix("BLOSUM62").scores[:STANDARD, :STANDARD]
    scores = np.unique(matrix).astype(np.int64)
    # Whole numbers, so that no sum depends on how many pairs come at once.
    cells = np.column_stack([((query_counts @ (matrix == score)) * subject_counts).sum(axis=1) for score in scores])
    low, high = np.zeros(len(cells)), np.ones(len(cells))
    for _ in range(_HALVINGS):  # without a root, as when the mean score is positive, it ends at 0
        middle = (low + high) / 2
        is_above = (cells * np.expm1(middle[:, None] * scores)).sum(axis=1) > 0
        low, high = np.where(is_above, low, middle), np.where(is_above, middle, high)
    return np.asarray(np.interp(low, lambdas, chances, right=1.0))


def unified_evalues(evalues: Floats, pvalues: Floats, shares: Floats) -> Floats:
    """Combine each pair's two P-values by Fisher's method. `shares` are the pairs' parts of the search space."""
    product = pvalues * -np.expm1(-evalues * shares)
    combined = np.minimum(product * (1 - np.log(np.where(product > 0, product, 1.0))), 1.0)
    with np.errstate(divide="ignore"):
        return np.asarray(-np.log1p(-combined) / shares)


@functools.cache
def _distribution() -> tuple[Floats, Floats]:
    lambdas, chances = np.array(read_tables("composition")["rows"]).T
    return lambdas, chances
