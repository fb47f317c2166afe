"""Integer scores from target frequencies, and their statistics: Altschul et al. (1997), Nucleic Acids Res 25:3389."""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from longword.kernels.jit import inline, kernel
from longword.kernels.simd.ops import get, put
from longword.scoring.matrices import BACKGROUND, FORBIDDEN, Matrix
from longword.scoring.profile_composition import FINE, HIGHEST_SCORE, LOWEST_SCORE
from longword.scoring.statistics import background_parameters, karlin_parameters
from longword.sequences.alphabet import CODES, LETTERS, STANDARD, UNKNOWN, Letters

Scores = NDArray[np.int8]
Karlin = tuple[float, float, float]

NO_SCORE = -32768 * FINE
_STOP = LETTERS.index("*")
_FIRST_STEP, _BISECTIONS, _LARGEST_FACTOR = 0.05, 10, 8.0
_DIGITS = 9  # of the statistics, whose last bits depend on the CPU


def fine_scores(letters: Letters, targets: NDArray[np.float64], matrix: Matrix) -> NDArray[np.int32]:
    """Convert target frequencies to log-odds scores [length, CODES], with FINE units in a raw one.

    Where a position has no target frequencies, its letter's frequency ratios stand in.
    """
    fine = _fallback_scores(matrix)[letters]
    _fill_fine_scores(targets, BACKGROUND, matrix.ideal_lambda, fine)
    has_targets = targets.any(axis=1)
    fine[has_targets, STANDARD:] = NO_SCORE
    for letter in (UNKNOWN, _STOP):
        fine[has_targets, letter] = FINE * matrix.scores[letters[has_targets], letter].astype(np.int32)
    return fine


def scaled_scores(letters: Letters, fine: NDArray[np.int32], matrix: Matrix) -> Scores:
    """Round fine scores to whole ones, scaled by the one factor that gives them the matrix's ungapped lambda."""
    weights = np.array([math.exp(matrix.ideal_lambda * score) for score in range(LOWEST_SCORE, HIGHEST_SCORE + 1)])
    return whole_scores(fine, _scaling_factor(fine[letters != UNKNOWN], BACKGROUND, weights))


def whole_scores(fine: NDArray[np.int32], factor: float) -> Scores:
    scores = factor * fine / FINE
    scores = np.copysign(np.floor(np.abs(scores) + 0.5), scores).clip(LOWEST_SCORE, HIGHEST_SCORE)
    return np.where(fine == NO_SCORE, FORBIDDEN, scores).astype(np.int8)


def ungapped_statistics(letters: Letters, scores: Scores) -> Karlin | None:
    """Compute a profile's lambda, K and H against the background, or None if chance scores do not fall.

    Every position but those of X is equally likely.
    """
    known = scores[letters != UNKNOWN, :STANDARD].astype(np.intp)
    is_possible = known != FORBIDDEN
    if not is_possible.any():
        return None
    found = karlin_parameters(known[is_possible], np.broadcast_to(BACKGROUND / len(known), known.shape)[is_possible])
    if found is None:
        return None
    lambda_, k, h = map(_rounded_off, found)
    return lambda_, k, h


def k_factor(ungapped: Karlin, matrix: Matrix) -> float:
    """Compute a profile's gapped K over the matrix's. As in BLAST+, the divisor is computed, and not the tables'."""
    return ungapped[1] / _rounded_off((background_parameters(matrix) or matrix.ungapped).k)


def _rounded_off(statistic: float) -> float:
    return float(f"{statistic:.{_DIGITS}g}")


@functools.cache
def _fallback_scores(matrix: Matrix) -> NDArray[np.int32]:
    units = round(math.log(2) / matrix.ideal_lambda)  # in a bit
    ratios = matrix.frequency_ratios.ravel().tolist()
    scores = [round(FINE * units * math.log2(ratio)) if ratio else NO_SCORE for ratio in ratios]
    return np.array(scores, np.int32).reshape(CODES, CODES)


@inline
def _rounded(value: float) -> int:
    """Round to a whole number, with halves away from zero."""
    return int(value + math.copysign(0.5, value))


@kernel
def _fill_fine_scores(
    targets: NDArray[np.float64], background: NDArray[np.float64], lambda_: float, fine: NDArray[np.int32]
) -> None:
    """Set fine[i, a] = FINE ln(targets[i, a] / background[a]) / lambda, in the rows that have any targets."""
    for position in range(len(targets)):
        if targets[position].sum() > 0:
            for letter in range(STANDARD):
                ratio = get(targets, position * STANDARD + letter) / get(background, letter)
                score = _rounded(FINE * (math.log(ratio) / lambda_)) if ratio > 0 else NO_SCORE
                put(fine, position * CODES + letter, score)


@inline
def _is_too_low(
    fine: NDArray[np.int32], factor: float, background: NDArray[np.float64], weights: NDArray[np.float64]
) -> bool:
    """Tell whether `factor` leaves lambda above the wanted one: the mean of exp(wanted * score) is then below 1."""
    mean = 0.0
    for position in range(len(fine)):
        for letter in range(STANDARD):
            score = _rounded(factor * get(fine, position * CODES + letter) / FINE)
            mean += get(background, letter) * get(weights, min(max(score, LOWEST_SCORE), HIGHEST_SCORE) - LOWEST_SCORE)
    return mean < len(fine)


@kernel
def _scaling_factor(fine: NDArray[np.int32], background: NDArray[np.float64], weights: NDArray[np.float64]) -> float:
    """Find the factor that gives the scores the wanted lambda. `weights` are exp(lambda * score).

    Steps that double lead from 1 past the factor, and bisections follow.
    """
    rises = _is_too_low(fine, 1.0, background, weights)
    far = 1.0 + (_FIRST_STEP if rises else -_FIRST_STEP)
    while _is_too_low(fine, far, background, weights) == rises:
        far += far - 1.0
        if not 0 < far < _LARGEST_FACTOR:  # no factor will do
            return 1.0
    low, high, factor = min(far, 1.0), max(far, 1.0), 1.0
    for _ in range(_BISECTIONS):
        factor = (low + high) / 2
        low, high = (factor, high) if _is_too_low(fine, factor, background, weights) else (low, factor)
    return factor
