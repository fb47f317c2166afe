"""The two numerical problems of composition adjustment: new target frequencies, and a new lambda.

Vectors have CODES float32 lanes on every CPU, so results are the same on all. A composition has the 20 letter
frequencies in its first lanes and zero in the others. A table is a flat array of such vectors.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from longword.kernels.jit import inline, inner
from longword.kernels.simd.floats import dot, exp, log
from longword.kernels.simd.ops import get, load, splat, store
from longword.sequences.alphabet import CODES, STANDARD

Floats = NDArray[np.float32]
Lanes = Any  # a float32 vector of CODES lanes

RELATIVE_ENTROPY = 0.44  # nats; BLAST+ uses this figure, chosen for BLOSUM62, with every matrix
LEAST_LAMBDA_RATIO = 0.5

# Scratch is a table that receives the result, and one more row that holds a vector to be read lane by lane.
SPARE_ROW = CODES * CODES
SCRATCH_SIZE = SPARE_ROW + CODES

_ENTROPY_TOLERANCE = 1e-5  # on the square root of the relative entropy
_FINEST_BALANCE = 3e-5  # on the relative error of the row sums
_LARGEST_POWER = 12.0  # beyond this, powers of frequency ratios leave the range of float32
_MOST_POWERS, _MOST_SWEEPS = 40, 2000


@inner
def fit_target_frequencies(log_ratios: Floats, power: float, query: Lanes, subject: Lanes, scratch: Floats) -> bool:
    """Write to `scratch` the 20 x 20 frequency ratios adjusted to two compositions; return False if there are none.

    Yu and Altschul (2005), Bioinformatics 21:902, seek the target frequencies closest to the matrix's own that have
    these marginals and a given relative entropy. Their optimum is `u[i] v[j] r[i,j]^power`. For one power, u and v
    come from scaling rows and columns in turn (Sinkhorn, 1964). The root of the relative entropy is nearly
    proportional to the power, which the secant method finds from the guess `power`.
    """
    goal = math.sqrt(RELATIVE_ENTROPY)
    ones = splat(1.0, query)
    row_factors = ones
    below, above = 0.0, math.inf
    last_power, last_error = 0.0, -goal
    tolerance = 0.03
    for _ in range(_MOST_POWERS):
        for row in range(0, STANDARD * CODES, CODES):
            store(scratch, row, exp(load(log_ratios, row, CODES) * power))

        # The table is symmetric, so one product serves rows and columns.
        for _ in range(_MOST_SWEEPS):
            column_factors = ones / _mix_rows(scratch, query * row_factors)
            row_sums = row_factors * _mix_rows(scratch, subject * column_factors)
            row_factors = row_factors / row_sums
            if dot(row_sums - 1.0, row_sums - 1.0) < tolerance * tolerance:
                break
        else:
            return False

        store(scratch, SPARE_ROW, query * row_factors)
        weighted_logs = splat(0.0, query)
        for letter in range(STANDARD):
            powers = load(scratch, letter * CODES, CODES)
            weighted_logs += powers * load(log_ratios, letter * CODES, CODES) * get(scratch, SPARE_ROW + letter)
        entropy = dot(query, log(row_factors))
        entropy += dot(subject, log(column_factors) + weighted_logs * column_factors * power)
        error = math.sqrt(max(entropy, 0.0)) - goal

        if abs(error) < _ENTROPY_TOLERANCE and tolerance <= _FINEST_BALANCE:
            store(scratch, SPARE_ROW, row_factors)
            for letter in range(STANDARD):
                powers = load(scratch, letter * CODES, CODES)
                store(scratch, letter * CODES, powers * column_factors * get(scratch, SPARE_ROW + letter))
            return True
        if error < 0 and power >= _LARGEST_POWER:
            return False

        # An error smaller than the imbalance may have the wrong sign, and must not narrow the bracket.
        if error > tolerance:
            above = power
        elif error < -tolerance:
            below = power
        slope = (error - last_error) / (power - last_power)
        last_power, last_error = power, error
        power -= error / (slope if 0 < slope < math.inf else goal / power)
        if not below < power < above:
            power = (below + above) / 2
        power = min(power, 2 * last_power, _LARGEST_POWER)
        tolerance = max(min(tolerance, 0.02 * abs(error)), _FINEST_BALANCE)
    return False


@inline
def _mix_rows(scratch: Floats, weights: Lanes) -> Lanes:
    """Add up the first 20 rows of `scratch`, each times its weight."""
    store(scratch, SPARE_ROW, weights)
    even = odd = splat(0.0, weights)
    for letter in range(0, STANDARD, 2):
        even += load(scratch, letter * CODES, CODES) * get(scratch, SPARE_ROW + letter)
        odd += load(scratch, (letter + 1) * CODES, CODES) * get(scratch, SPARE_ROW + letter + 1)
    return even + odd


@inner
def lambda_ratio(scores: Floats, lambda_: float, query: Lanes, subject: Lanes, scratch: Floats, most: float) -> float:
    """Compute the lambda of `scores` for two compositions, over the standard `lambda_`, within a half and `most`.

    Schaffer et al. (2001), Nucleic Acids Research 29:2994. E[exp(lambda S)] is convex, so Newton's method descends
    to its root from above, and a slope that is not positive shows that it has none.
    """
    store(scratch, SPARE_ROW, query)
    ratio = most
    while True:
        moments = slopes = splat(0.0, query)
        for letter in range(STANDARD):
            row = load(scores, letter * CODES, CODES) * lambda_
            terms = exp(row * ratio) * get(scratch, SPARE_ROW + letter)
            moments += terms
            slopes += terms * row
        excess, slope = dot(moments, subject) - 1.0, dot(slopes, subject)
        if excess <= 0:
            return ratio
        if excess >= slope * (ratio - LEAST_LAMBDA_RATIO):
            return LEAST_LAMBDA_RATIO
        ratio -= excess / slope
        if excess < 1e-3 * slope:  # the next step would be about the square of this one
            return ratio
