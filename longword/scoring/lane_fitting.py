"""The composition fit of `fitting.py` for many pairs at once, a pair in each lane, and to a hundredth only.

Every lane takes the same fixed steps, so no result depends on the other lanes or on their number.
"""

from typing import Any

import numpy as np

from longword.kernels.buffers import aligned
from longword.kernels.jit import inline, inner
from longword.kernels.simd.floats import exp, log
from longword.kernels.simd.ops import get, load, maximum, put, splat, store
from longword.kernels.target import WIDTH
from longword.scoring.fitting import RELATIVE_ENTROPY, Floats
from longword.sequences.alphabet import CODES, STANDARD

FIT_LANES = WIDTH // 4
# The fits are a flat array of vectors, and these are where its parts start. A pair's two compositions go in. Out
# come `power`, and `a` and `b` such that the logarithm of a frequency ratio is power * ln r[i, j] + a[i] + b[j].
QUERY, SUBJECT, QUERY_TERMS, SUBJECT_TERMS, _WEIGHTS, _RATIOS = range(0, 6 * STANDARD, STANDARD)
POWER, ERROR, _VECTORS = range(_RATIOS + STANDARD * STANDARD, _RATIOS + STANDARD * STANDARD + 3)

_POWERS, _SWEEPS = 3, 2
_POWER_EXPONENT = 0.45  # the relative entropy grows a little faster than the square of the power


def new_fits() -> Floats:
    fits = aligned(_VECTORS * FIT_LANES, np.float32)
    fits[:] = 1 / STANDARD
    return fits


@inline
def in_lane(fits: Floats, vector: int, lane: int) -> float:
    return float(get(fits, vector * FIT_LANES + lane))


@inline
def put_composition(fits: Floats, first: int, lane: int, frequencies: Any) -> None:
    """Put a composition, which is a vector of CODES lanes, into one lane of QUERY or SUBJECT."""
    store(fits, _RATIOS * FIT_LANES, frequencies)
    for letter in range(STANDARD):
        put(fits, (first + letter) * FIT_LANES + lane, get(fits, _RATIOS * FIT_LANES + letter))


@inline
def put_rescaling(fits: Floats, lane: int, ratio: float) -> None:
    """Replace one lane's fit with the matrix itself, times `ratio`, and its compositions with zeros."""
    for vector in range(_WEIGHTS):
        put(fits, vector * FIT_LANES + lane, 0.0)
    put(fits, POWER * FIT_LANES + lane, ratio)
    put(fits, ERROR * FIT_LANES + lane, 0.0)


@inline
def _at(fits: Floats, vector: int) -> Any:
    return load(fits, vector * FIT_LANES, FIT_LANES)


@inline
def _set(fits: Floats, vector: int, value: Any) -> None:
    store(fits, vector * FIT_LANES, value)


@inner
def _balance(fits: Floats, factors: int, others: int, composition: int) -> Any:
    """Scale one side's factors so that its sums are right. Returns the largest square of their relative changes."""
    for letter in range(STANDARD):
        _set(fits, _WEIGHTS + letter, _at(fits, QUERY + SUBJECT - composition + letter) * _at(fits, others + letter))
    ones = splat(np.float32(1), FIT_LANES)
    error = ones - ones
    for letter in range(STANDARD):
        even = odd = ones - ones
        for other in range(0, STANDARD, 2):
            even += _at(fits, _RATIOS + letter * STANDARD + other) * _at(fits, _WEIGHTS + other)
            odd += _at(fits, _RATIOS + letter * STANDARD + other + 1) * _at(fits, _WEIGHTS + other + 1)
        change = _at(fits, factors + letter) * (even + odd) - 1.0
        error = maximum(error, change * change)
        _set(fits, factors + letter, ones / (even + odd))
    return error


@inline
def _relative_entropy(log_ratios: Floats, fits: Floats, power: Any) -> Any:
    """Compute the relative entropy, just after the query's side was balanced."""
    entropy = splat(0.0, power)
    for letter in range(STANDARD):
        logs, factor = splat(0.0, power), _at(fits, QUERY_TERMS + letter)
        for other in range(STANDARD):
            weighted = _at(fits, _RATIOS + letter * STANDARD + other) * _at(fits, _WEIGHTS + other)
            logs += weighted * get(log_ratios, letter * CODES + other)
        entropy += _at(fits, QUERY + letter) * (logs * factor * power + log(factor))
        entropy += _at(fits, SUBJECT + letter) * log(_at(fits, SUBJECT_TERMS + letter))
    return entropy


@inner
def fit_in_lanes(log_ratios: Floats, first_power: float, fits: Floats) -> None:
    """Fit every lane. ERROR is the square of what is left to do, in nats; it is large or NaN where there is no fit."""
    power = splat(np.float32(first_power), FIT_LANES)
    error = step = splat(0.0, power)
    for vector in range(QUERY_TERMS, _WEIGHTS):
        _set(fits, vector, splat(1.0, power))
    for _ in range(_POWERS):
        power *= exp(step)
        for letter in range(STANDARD):
            for other in range(letter + 1):
                ratio = exp(power * get(log_ratios, letter * CODES + other))
                _set(fits, _RATIOS + letter * STANDARD + other, ratio)
                _set(fits, _RATIOS + other * STANDARD + letter, ratio)
        for _ in range(_SWEEPS):
            _balance(fits, SUBJECT_TERMS, QUERY_TERMS, SUBJECT)
            error = _balance(fits, QUERY_TERMS, SUBJECT_TERMS, QUERY)
        entropy = maximum(_relative_entropy(log_ratios, fits, power), 0.01)
        step = log(entropy * (1 / RELATIVE_ENTROPY)) * -_POWER_EXPONENT
    for vector in range(QUERY_TERMS, _WEIGHTS):
        _set(fits, vector, log(_at(fits, vector)))
    _set(fits, POWER, power)
    _set(fits, ERROR, error + step * step)
