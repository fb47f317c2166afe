"""The E-value of several HSPs taken together. Karlin and Altschul (1993), PNAS 90:5873."""

import math

import numpy as np
from numpy.typing import NDArray

from longword.kernels.jit import inner
from longword.scoring.statistics import Statistics

GAP_DECAY = 0.1  # sets of every size are tried, so size r gets the share (1 - GAP_DECAY) GAP_DECAY^(r - 1) of the test
LARGEST_EVALUE = 2.0**31 - 1


@inner
def _polygammas(x: float) -> tuple[float, float]:
    """Compute digamma and trigamma for x >= 1: two steps of their recurrences, then Stirling's series."""
    a, b, z = 1.0 / x, 1.0 / (x + 1.0), 1.0 / (x + 2.0)
    square = z * z
    digamma = -math.log(z) - 0.5 * z - square * (1 / 12 - square * (1 / 120 - square / 252)) - a - b
    return digamma, z + square * (0.5 + z * (1 / 6 - square * (1 / 30 - square / 42))) + a * a + b * b


@inner
def expected_sums(count: float, total: float) -> float:
    """Compute -ln(1 - P), where P is the chance that a pair's `count` best normalised scores sum to `total` or more.

    The paper's density is an integral, but its moment generating function is Gamma(1 + r u) / (r! u^r) at 1 - u.
    The saddlepoint formula of Barndorff-Nielsen (1986), Biometrika 73:307, inverts that to about 1% in both tails.
    """
    # Newton's method on ln u, in which the slope of the cumulant function is nearly linear where u is large.
    u = count / (total + count) if total > 0.0 else math.exp(min(-total / count, 50.0)) / count + 0.5
    variance = 1.0
    for _ in range(50):
        digamma, trigamma = _polygammas(1.0 + count * u)
        variance = count / (u * u) + count * count * trigamma
        step = (count / u - count * digamma - total) / (variance * u)
        if abs(step) < 1e-7:
            break
        u *= math.exp(max(-1.0, min(step, 1.0)))
    tilt = 1.0 - u
    if abs(tilt) < 0.01:  # the formula is 0/0 at the mean, so its limit stands in
        digamma, trigamma = _polygammas(1.0 + count)
        skew = (2.0 * count + count**3 * trigamma * trigamma) / variance**1.5
        z = (total - count + count * digamma) / math.sqrt(count + count * count * trigamma) + skew / 6.0
    else:
        cumulant = math.lgamma(1.0 + count * u) - math.lgamma(1.0 + count) - count * math.log(u)
        root = math.copysign(math.sqrt(2.0 * (tilt * total - cumulant)), tilt)
        z = root + math.log(tilt * math.sqrt(variance) / root) / root
    tail = 0.5 * math.erfc(abs(z) / math.sqrt(2.0))
    if z > 0.0:
        return -math.log1p(-tail)
    return -math.log(tail) if tail > 0.0 else math.inf


@inner
def sum_evalue(count: int, nats: float, placements: float, pair_space: float, search_space: float) -> float:
    """Compute the E-value of two or more HSPs whose values of `lambda S - ln K` add up to `nats`.

    The first can start at `pair_space` places in the pair of sequences, and each later one at `placements` places.
    """
    total = nats - math.log(pair_space) - (count - 1) * math.log(placements) - math.lgamma(count + 1.0)
    expected = expected_sums(float(count), total) * (search_space / pair_space)
    share = (1.0 - GAP_DECAY) * GAP_DECAY ** (count - 1.0)
    return expected / share if expected < LARGEST_EVALUE * share else LARGEST_EVALUE


def length_adjustments(
    statistics: Statistics, query_lengths: NDArray[np.int64], database_length: int, database_sequences: int
) -> NDArray[np.int64]:
    """Compute `length_adjustment` for many queries at once, by bisection."""
    low, high = np.zeros_like(query_lengths), query_lengths
    while (high - low > 1).any():
        middle = (low + high) // 2
        database_room = np.maximum(database_length - middle * float(database_sequences), 1.0)
        chances = statistics.k * np.maximum(query_lengths - middle, 1) * database_room
        expected = statistics.length_alpha * np.log(chances) / statistics.lambda_ + statistics.length_beta
        fits = (chances >= np.maximum(query_lengths, database_length)) & (middle <= expected)
        low, high = np.where(fits, middle, low), np.where(fits, high, middle)
    return low
