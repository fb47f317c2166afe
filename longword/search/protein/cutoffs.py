"""The scores that a query's seeds and segments must reach."""

import math

import numpy as np
from numpy.typing import NDArray

from longword.jit import kernel
from longword.scoring.statistics import Statistics, evalue
from longword.search.protein.parameters import Parameters

_TYPICAL_QUERY = 256
_BITS_A_DOUBLING = 1.5
_SHORT_SUBJECTS = np.arange(1, 65)  # the finite-size correction favours one of these lengths most


def trigger_scores(
    parameters: Parameters, query_lengths: NDArray[np.int64], bits_below: float = 0
) -> NDArray[np.int64]:
    """What an ungapped segment must score. It depends on the query's length and not on the database.

    A short query's significant alignments score less, and it has few chance segments, so its trigger is lower.
    """
    preset, matrix = parameters.settings.preset, parameters.matrix
    lowest, typical, highest = preset.trigger_bits

    def score(length: int) -> int:
        bits = typical + _BITS_A_DOUBLING * math.log2(max(length, 1) / _TYPICAL_QUERY)
        bits = min(max(bits, lowest), highest) - bits_below
        return max(1, int((bits * math.log(2) + math.log(matrix.ungapped_k)) / matrix.ungapped_lambda))

    return np.array([score(length) for length in query_lengths.tolist()], np.int64)


def lowest_scores(
    parameters: Parameters, query_lengths: NDArray[np.int64], subject_lengths: NDArray[np.int64]
) -> NDArray[np.int64]:
    """For each pair of lengths, the lowest score whose E-value a preliminary alignment may have."""
    rule, scores = parameters.pairs, np.empty(len(query_lengths), np.int64)
    _bisect(rule.statistics, (rule.preliminary_evalue, rule.database_length), query_lengths, subject_lengths, scores)
    return scores


def reportable_scores(parameters: Parameters, query_lengths: NDArray[np.int64]) -> NDArray[np.int64]:
    """For each query, the lowest score that a subject of any length could be reported with."""
    distinct, places = np.unique(query_lengths, return_inverse=True)
    scores = lowest_scores(parameters, distinct.repeat(len(_SHORT_SUBJECTS)), np.tile(_SHORT_SUBJECTS, len(distinct)))
    return scores.reshape(len(distinct), -1).min(axis=1)[places]


@kernel
def _bisect(
    statistics: Statistics,
    limit: tuple[float, int],
    query_lengths: NDArray[np.int64],
    subject_lengths: NDArray[np.int64],
    scores: NDArray[np.int64],
) -> None:
    """`limit` is an E-value and the database's length."""
    for pair in range(len(scores)):
        low, high = 0, 1 << 14
        while high - low > 1:
            middle = (low + high) // 2
            if evalue(statistics, float(middle), query_lengths[pair], subject_lengths[pair], limit[1]) <= limit[0]:
                high = middle
            else:
                low = middle
        scores[pair] = high
