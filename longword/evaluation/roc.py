"""ROCn and its uncertainty.

ROCn (Gribskov and Robinson 1996) is over the pooled pairs of all queries, as in Shiryev et al. (2007), section 2.5.
The bootstrap resamples queries or whole superfamilies.
"""

import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.errors import InputError
from longword.evaluation.astral import Astral
from longword.evaluation.defaults import DEFAULT_N, Resampling
from longword.evaluation.tables import PairEvalues

log = logging.getLogger("longword")
Floats = NDArray[np.float64]

DECIMALS = 5  # of a reported ROC
CONFIDENCE = 0.95


class Roc(NamedTuple):
    value: float
    true: float  # found before the nth false positive; fractional when that one is in a tie
    false: float  # below n when the pairs ran out


class Ranking:
    """A search's pairs other than self-hits, grouped into ties of equal E-value, best first."""

    def __init__(self, astral: Astral, evalues: PairEvalues, name: str = "the search") -> None:
        self.astral, self.name = astral, name
        try:
            numbers = [(astral.numbers[query], astral.numbers[subject]) for query, subject in evalues]
        except KeyError as unknown:
            raise InputError(
                f"{name} names {unknown.args[0]}, which is not in {astral.name}; give the FASTA file that was searched"
            ) from None
        queries, subjects = np.array(numbers, np.int64).reshape(-1, 2).T
        kept = (queries != subjects) & astral.chosen[queries]
        self._queries = queries[kept]
        self.evalues, ties = np.unique(np.fromiter(evalues.values(), np.float64)[kept], return_inverse=True)
        self._cells = 2 * ties + (astral.superfamily[queries] != astral.superfamily[subjects])[kept]
        if lone := np.unique(self._queries[astral.true_pairs[self._queries] == 0]).size:
            log.warning(
                "%s has %d queries that are alone in their superfamily; their false positives count, "
                "so compare it only with tables of the same queries",
                name,
                lone,
            )

    def counts(self, weights: Floats | None = None) -> tuple[Floats, Floats]:
        """Count the true and false pairs in each tie. `weights` says how many times each domain counts as a query."""
        pair_weights = None if weights is None else weights[self._queries]
        cells = np.bincount(self._cells, pair_weights, 2 * self.evalues.size).astype(np.float64)
        return cells[0::2], cells[1::2]

    def roc(self, n: int = DEFAULT_N, weights: Floats | None = None) -> Roc:
        """Compute ROCn. `n` is for all queries, and is scaled to the chosen folds."""
        true_pairs = self.astral.true_pairs if weights is None else self.astral.true_pairs * weights
        return roc_of_ties(*self.counts(weights), self.astral.scaled(n), float(true_pairs.sum()))

    def errors_per_query(self, evalue: float) -> float:
        return float(self.counts()[1][self.evalues <= evalue].sum()) / self.astral.query_numbers.size


def roc_of_ties(true: Floats, false: Floats, n: int, true_pairs: float) -> Roc:
    """Compute the mean share of true pairs above each of the first n false ones, over all orders of each tie."""
    false_before = np.cumsum(false) - false
    reached = np.searchsorted(false_before, n)
    true, false = true[:reached], false[:reached]
    taken = np.minimum(false, n - false_before[:reached])
    gained = true * np.divide(taken, false, out=np.ones_like(taken), where=false > 0)
    found, errors = float(gained.sum()), float(taken.sum())
    area = float((taken * (np.cumsum(gained) - gained / 2)).sum()) + (n - errors) * found
    return Roc(area / (n * true_pairs), found, errors)


def resample_rocs(rankings: Sequence[Ranking], n: int, resampling: Resampling) -> Floats:
    """Compute ROCn by ranking and replicate. All rankings see the same samples, so their differences are paired."""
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
    """Compute the two-sided P-value for a true difference of zero. It cannot fall below 2 / (replicates + 1)."""
    crossing = min(np.count_nonzero(differences <= 0), np.count_nonzero(differences >= 0))
    return min(1.0, 2 * (int(crossing) + 1) / (differences.size + 1))
