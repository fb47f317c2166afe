"""A profile's scores, rescaled to a subject's composition: Schaffer et al. (2001), Nucleic Acids Res 29:2994."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.alignments.hsps import RESCALED
from longword.kernels.jit import inline, inner, kernel
from longword.kernels.simd.floats import dot, exp, nearest
from longword.kernels.simd.ops import convert, get, lane_numbers, load, maximum, minimum, put, select, splat, store
from longword.scoring.composition import HIGHEST_UNKNOWN_SCORE, NO_COMPOSITION, SCALE, Counts, composition_of
from longword.scoring.fitting import LEAST_LAMBDA_RATIO, Floats, Lanes
from longword.sequences.alphabet import CODES, LETTERS, STANDARD, UNKNOWN

FINE = 200  # units of a fine score in one raw unit
HIGHEST_SCORE, LOWEST_SCORE = 30, -100  # of a letter that can be aligned; the kernels' lanes hold no more
RATIOS = 17  # of lambda, evenly spaced from the least to 1, at which moments are kept
_STEP = (1 - LEAST_LAMBDA_RATIO) / (RATIOS - 1)
_STOP, _O = LETTERS.index("*"), LETTERS.index("O")
_LETTERS = len(LETTERS)


class ProfileTables(NamedTuple):
    """What rescaling needs of a view's profiles.

    All are empty for plain sequences, and the last three without composition adjustment.
    """

    k_factors: NDArray[np.float64]  # [queries]: each one's K over the matrix's
    fine: NDArray[np.int16]  # [positions * CODES]: logarithms of frequency ratios, as fine scores
    scales: NDArray[np.float64]  # [queries]: from fine scores to final ones, for a subject of the background's kind
    moments: Floats  # [queries * RATIOS * CODES]: from `fill_moments`


NO_PROFILES = ProfileTables(np.empty(0), np.empty(0, np.int16), np.empty(0), np.empty(0, np.float32))


@kernel
def fill_moments(fine: NDArray[np.int32], lambda_: float, moments: Floats) -> None:
    """Set moments[j, a] = mean over positions i of exp(ratio j * lambda * fine[i, a] / FINE), for one query.

    With these moments, a subject's lambda takes no pass over the profile.
    """
    for number in range(RATIOS):
        sums, factor = splat(np.float32(0), CODES), (LEAST_LAMBDA_RATIO + number * _STEP) * lambda_ / FINE
        for position in range(len(fine)):
            sums += exp(convert(load(fine, position * CODES, CODES), np.float32) * factor)
        store(moments, number * CODES, select(lane_numbers(sums) >= STANDARD, splat(0, sums), sums / max(len(fine), 1)))


@inline
def profile_ratio(tables: ProfileTables, query: int, subject: Lanes) -> float:
    """Interpolate the root of ln E[exp(ratio lambda S)] / ratio, a nearly straight line, between a half and 1."""
    moments, above = tables.moments[query * RATIOS * CODES :], 0.0
    for number in range(RATIOS - 1, -1, -1):
        ratio = LEAST_LAMBDA_RATIO + number * _STEP
        value = math.log(dot(load(moments, number * CODES, CODES), subject)) / ratio
        if value <= 0:
            return ratio + (_STEP * value / (value - above) if above else 0.0)
        above = value
    return LEAST_LAMBDA_RATIO


@inner
def rescale_profile(
    tables: ProfileTables, query: tuple[int, int, int], subject_counts: Counts, scores: NDArray[np.int16]
) -> int:
    """Fill a profile's rows of `scores`, rescaled to a subject's composition, and return the rule used.

    `query` is the profile's number, first position and length. X and O score the mean over the subject's letters, but
    never zero or more. A stop keeps its score.
    """
    number, origin, length = query
    subject, size, _ = composition_of(subject_counts)
    if size == 0:
        return NO_COMPOSITION
    factor = get(tables.scales, number) * profile_ratio(tables, number, subject)
    columns = lane_numbers(subject)
    factors = select((columns == _STOP) | (columns >= _LETTERS), splat(SCALE / FINE, subject), splat(factor, subject))
    has_unknown = get(subject_counts, UNKNOWN) + get(subject_counts, _O) > 0
    for row in range(origin * CODES, (origin + length) * CODES, CODES):
        values = convert(convert(load(tables.fine, row, CODES), np.int32), np.float32) * factors
        values = minimum(maximum(values, -128.0 * SCALE), float(HIGHEST_SCORE * SCALE))
        store(scores, row, convert(convert(nearest(values), np.int32), np.int16))
        if has_unknown:
            mean = round(min(dot(values, subject), HIGHEST_UNKNOWN_SCORE))
            put(scores, row + UNKNOWN, mean)
            put(scores, row + _O, mean)
    return RESCALED
