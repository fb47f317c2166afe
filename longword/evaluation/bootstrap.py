"""Uncertainty of ROCn, by resampling queries or whole superfamilies."""

from collections.abc import Sequence

import numpy as np

from longword.evaluation.defaults import Resampling
from longword.evaluation.roc import Floats, Ranking

CONFIDENCE = 0.95


def resample_rocs(rankings: Sequence[Ranking], n: int, resampling: Resampling) -> Floats:
    """ROCn by ranking and replicate. All rankings see the same samples, so their differences are paired."""
    astral = rankings[0].astral
    labels = astral.superfamily if resampling.unit == "superfamilies" else np.arange(len(astral.records))
    units, unit_of_query = np.unique(labels[astral.query_numbers], return_inverse=True)
    random = np.random.default_rng(resampling.seed)
    weights = np.ones(len(astral.records))
    values = np.empty((len(rankings), resampling.replicates))
    for replicate in range(resampling.replicates):
        draws = np.bincount(random.integers(units.size, size=units.size), minlength=units.size)
        weights[astral.query_numbers] = draws[unit_of_query]
        values[:, replicate] = [ranking.roc(n, weights).value for ranking in rankings]
    return values


def interval(replicates: Floats) -> tuple[float, float]:
    low, high = np.quantile(replicates, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2])
    return float(low), float(high)


def p_value(differences: Floats) -> float:
    """Two-sided, for a true difference of zero. It cannot fall below 2 / (replicates + 1)."""
    crossing = min(np.count_nonzero(differences <= 0), np.count_nonzero(differences >= 0))
    return min(1.0, 2 * (int(crossing) + 1) / (differences.size + 1))
