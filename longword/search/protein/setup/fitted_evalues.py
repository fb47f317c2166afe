"""E-values fitted to each query's own chance scores, after Pearson (1998), J. Mol. Biol. 276:71.

A query is scored by Smith-Waterman against a fixed sample of the database, reversed so that it has no homologues.
The scores are taken as a Gumbel distribution whose location is linear in the logarithm of the subject's length.
"""

import math

import numpy as np
from numpy.typing import NDArray

from longword.database.database import SequenceDatabase
from longword.extension.protein.exhaustive import into_lanes, local_scores
from longword.kernels.jit import kernel
from longword.scoring.rows import Scoring
from longword.search.protein.setup.parameters import Parameters
from longword.search.stage_counts import StageCounts
from longword.sequences.alphabet import Letters
from longword.sequences.packed import Packed, pack

SAMPLE_SIZE = 2048
_LONGEST_SAMPLE = 2000  # letters; longer subjects are cut, and the fit extrapolates
_OUTLIER = 5.0  # standard deviations above the line
_LEAST_DEVIATION = 0.5  # below this the scores say nothing, as for a query of X
_SLOPE_WEIGHT = 5.0  # of the theoretical slope, which decides when the sample's lengths are all alike


class EvalueFitter:
    def __init__(self, parameters: Parameters, database: SequenceDatabase) -> None:
        self._parameters = parameters
        sample = pack(sorted(_sample(database), key=len))
        for block in database.blocks:
            block.release()
        self._lanes = into_lanes(sample, np.arange(sample.size))
        self._lengths = np.maximum(sample.lengths, 1)
        self._log_subjects = math.log(database.size * parameters.pairs.database_length / max(database.residues, 1))

    def fit(self, scoring: Scoring, queries: Packed, number: int, counts: StageCounts) -> tuple[float, float, float]:
        """Fit (a, b, lambda) such that E = exp(-lambda * (score - a - b * ln length)), or return NaNs."""
        with counts.timing("sampled scores"):
            scores = local_scores(scoring, queries, number, self._lanes)
            slope = 1 / self._parameters.pairs.statistics.lambda_
            location, slope, lambda_ = fit_gumbel(scores, self._lengths, slope, np.empty((2, len(scores))))
        counts.add("sampled scores", len(scores))
        return location + self._log_subjects / lambda_, slope, lambda_


def _sample(database: SequenceDatabase) -> list[Letters]:
    """Take evenly spaced subjects, reversed. A small database is used many times over, shuffled."""
    shuffler = np.random.RandomState(0)  # unlike the newer generators, its stream is fixed for ever
    ordinals = (np.arange(SAMPLE_SIZE) * database.size // SAMPLE_SIZE).tolist()
    sample = []
    for previous, ordinal in zip([-1, *ordinals], ordinals, strict=False):
        letters = database.record(ordinal).letters[:_LONGEST_SAMPLE]
        sample.append(letters[shuffler.permutation(len(letters))] if ordinal == previous else letters[::-1])
    return sample


@kernel
def fit_gumbel(
    scores: NDArray[np.uint8], lengths: NDArray[np.int64], prior_slope: float, scratch: NDArray[np.float64]
) -> tuple[float, float, float]:
    """Fit the location at length 1 and the slope by least squares, and lambda by maximum likelihood.

    `scratch` is [2, len(scores)]. Sums run in order, so the result is the same on every CPU.
    """
    logs, residuals = scratch[0], scratch[1]
    for index in range(len(scores)):
        logs[index], residuals[index] = math.log(lengths[index]), 0.0
    limit, intercept, slope, deviation = math.inf, 0.0, 0.0, 0.0
    for _ in range(3):
        n = x = y = xx = xy = yy = 0.0
        for index in range(len(scores)):
            if residuals[index] < limit:
                log, score = logs[index], float(scores[index])
                n, x, y, xx, xy, yy = n + 1, x + log, y + score, xx + log * log, xy + log * score, yy + score * score
        xx, xy, yy = xx - x * x / n, xy - x * y / n, yy - y * y / n
        slope = (xy + _SLOPE_WEIGHT * prior_slope) / (xx + _SLOPE_WEIGHT)
        intercept, deviation = (y - slope * x) / n, math.sqrt(max(yy - 2 * slope * xy + slope * slope * xx, 0) / n)
        if deviation < _LEAST_DEVIATION:
            return math.nan, math.nan, math.nan
        for index in range(len(scores)):
            residuals[index] = scores[index] - intercept - slope * logs[index]
        limit = _OUTLIER * deviation

    lambda_, location = math.pi / math.sqrt(6) / deviation, 0.0
    for _ in range(8):  # Newton's method on the likelihood's derivative
        n = total = weights = first_moment = second_moment = 0.0
        for residual in residuals:
            if residual < limit:
                weight = math.exp(-lambda_ * residual)
                n, total, weights = n + 1, total + residual, weights + weight
                first_moment, second_moment = first_moment + weight * residual, second_moment + weight * residual**2
        mean, location = first_moment / weights, -math.log(weights / n) / lambda_
        step = (1 / lambda_ - total / n + mean) / (1 / lambda_**2 + second_moment / weights - mean**2)
        lambda_ = max(lambda_ + step, lambda_ / 2)
    return intercept + location, slope, lambda_
