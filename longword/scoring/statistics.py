"""E-values and bit scores of local alignments."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.kernels.jit import inline, inner
from longword.scoring.matrices import BACKGROUND, Matrix
from longword.sequences.alphabet import CODES, LETTERS, STANDARD, UNKNOWN, Letters

# Where BLAST+ cuts off the series for K. The third digit of K depends on it.
_SMALLEST_TERM, _MOST_TERMS = 1e-4, 100


class Statistics(NamedTuple):
    """The distribution of chance scores under one matrix and one gap cost.

    An alignment of score y covers a length of mean `a y + b` and variance `alpha y + beta` in each sequence, and
    the two lengths have covariance `sigma y + tau`.
    """

    lambda_: float
    k: float
    h: float
    a: float
    alpha: float
    sigma: float
    b: float
    beta: float
    tau: float
    length_alpha: float  # this and the next serve only `effective_search_space`
    length_beta: float
    search_space: float = 0.0  # if it is fixed, E-values take no account of lengths


class UngappedParameters(NamedTuple):
    lambda_: float
    k: float
    h: float
    a: float
    alpha: float


def gapped_statistics(matrix: Matrix, gap_open: int, gap_extend: int) -> Statistics:
    gapped, ungapped = matrix.gapped[gap_open, gap_extend], matrix.ungapped
    # The intercepts follow from the slopes with and without gaps: Park et al. (2012), BMC Research Notes 5:286.
    two_gaps = 2.0 * (gap_open + gap_extend)
    return Statistics(
        **gapped._asdict(),
        b=two_gaps * (ungapped.a - gapped.a),
        beta=two_gaps * (ungapped.alpha - gapped.alpha),
        tau=two_gaps * (ungapped.alpha - gapped.sigma),
    )


@inline
def _room(mean: float, deviation: float) -> tuple[float, float]:
    """Compute the chance that a normal variable is positive, and the mean of its positive part."""
    z = mean / deviation
    chance = 0.5 * math.erfc(-z / math.sqrt(2.0))
    return chance, mean * chance + deviation * math.exp(-0.5 * z * z) / math.sqrt(2.0 * math.pi)


@inline
def search_area(statistics: Statistics, score: float, query_length: int, subject_length: int) -> float:
    """Count the cells of a pair at which an alignment of this score has room to start: Park et al. (2012)."""
    lambda_, covered = statistics.lambda_, statistics.a * score + statistics.b
    deviation = math.sqrt(max(2.0 * statistics.alpha / lambda_, statistics.alpha * score + statistics.beta))
    covariance = max(2.0 * statistics.sigma / lambda_, statistics.sigma * score + statistics.tau)
    fits_query, query_room = _room(query_length - covered, deviation)
    fits_subject, subject_room = _room(subject_length - covered, deviation)
    return query_room * subject_room + covariance * fits_query * fits_subject


@inner
def evalue(statistics: Statistics, score: float, query_length: int, subject_length: int, database_length: int) -> float:
    """Compute the E-value of a score in raw units.

    It is that of the pair, scaled from the subject's length to the database's. Python can call this too.
    """
    if statistics.search_space:
        return statistics.search_space * statistics.k * math.exp(-statistics.lambda_ * score)
    area = search_area(statistics, score, query_length, subject_length)
    return area * statistics.k * math.exp(-statistics.lambda_ * score) * (database_length / subject_length)


@inner
def bit_score(statistics: Any, score: float) -> float:
    return (statistics.lambda_ * score - math.log(statistics.k)) / math.log(2.0)


@inner
def length_adjustment(statistics: Any, query_length: int, database_length: int, database_sequences: int) -> int:
    """Find the expected length of a chance alignment: Altschul et al. (2001), Nucleic Acids Res 29:351.

    `statistics` has `lambda_`, `k`, `length_alpha` and `length_beta`.
    """
    fits, too_long = 0, query_length
    while too_long - fits > 1:
        length = (fits + too_long) // 2
        starts = statistics.k * (query_length - length) * max(database_length - float(length) * database_sequences, 1.0)
        if starts < max(query_length, database_length):
            too_long = length
        elif length > statistics.length_alpha * math.log(starts) / statistics.lambda_ + statistics.length_beta:
            too_long = length
        else:
            fits = length
    return fits


def effective_search_space(statistics: Any, query_length: int, database_length: int, database_sequences: int) -> int:
    """Compute the search space less `length_adjustment`. Reports print it; the E-values of proteins do not use it."""
    query_length, database_length, database_sequences = int(query_length), int(database_length), int(database_sequences)
    length = length_adjustment(statistics, query_length, database_length, database_sequences)
    return (query_length - length) * max(database_length - length * database_sequences, 1)


def ungapped_parameters(matrix: Matrix, query_letters: Letters) -> UngappedParameters | None:
    """Compute the parameters of a query's composition against the background, or None if it has no statistics."""
    counts = np.bincount(query_letters, minlength=CODES)[: len(LETTERS)]
    counts[[UNKNOWN, LETTERS.index("O")]] = 0
    present = counts.nonzero()[0]
    if not len(present):
        return None
    pair_scores = matrix.scores[present, :STANDARD].astype(np.intp).ravel()
    parameters = karlin_parameters(pair_scores, np.outer(counts[present] / counts.sum(), BACKGROUND).ravel())
    return parameters and UngappedParameters(*parameters, matrix.ungapped.a, matrix.ungapped.alpha)


@functools.cache
def background_parameters(matrix: Matrix) -> UngappedParameters | None:
    """Compute the parameters of the background against itself. Some matrices' published K differs in its last digit."""
    counts = np.rint(BACKGROUND * 100_000).astype(np.int64)
    return ungapped_parameters(matrix, np.repeat(np.arange(len(counts), dtype=np.uint8), counts))


def karlin_parameters(
    pair_scores: NDArray[np.intp], pair_chances: NDArray[np.float64]
) -> tuple[float, float, float] | None:
    """Compute lambda, K and H of scores with no common factor, or None. Karlin and Altschul (1990), PNAS 87:2264."""
    lowest = int(pair_scores.min())
    chances = np.bincount(pair_scores - lowest, pair_chances).astype(np.float64)
    scores = np.arange(lowest, lowest + len(chances), dtype=np.float64)
    if scores[-1] <= 0 or chances @ scores >= 0:
        return None
    lambda_ = _solve_lambda(scores, chances)
    h = lambda_ * float((chances * scores) @ np.exp(lambda_ * scores))
    k = math.exp(-2 * _ladder_series(lowest, chances, lambda_)) * lambda_ / (h * -math.expm1(-lambda_))
    return lambda_, k, h


def _solve_lambda(scores: NDArray[np.float64], chances: NDArray[np.float64]) -> float:
    """Find the positive root of ln E[exp(lambda S)], which is convex: Newton's method descends to it from above."""
    lambda_, step = -math.log(chances[-1]) / float(scores[-1]), 1.0
    while step > 1e-7:
        terms = chances * np.exp(lambda_ * scores)
        moment = float(terms.sum())
        step = math.log(moment) * moment / float(terms @ scores)
        lambda_ -= step
    return lambda_


def _ladder_series(lowest: int, chances: NDArray[np.float64], lambda_: float) -> float:
    """Sum E[min(1, exp(lambda S_n))] / n over n, where S_n is the sum of n scores."""
    zero = -lowest * _MOST_TERMS
    weights = np.ones((len(chances) - 1) * _MOST_TERMS + 1)
    weights[:zero] = np.exp(lambda_ * np.arange(-zero, 0))
    series, sum_chances, reversed_chances = 0.0, np.ones(1), chances[::-1].copy()
    for count in range(1, _MOST_TERMS + 1):
        sum_chances = np.correlate(sum_chances, reversed_chances, "full")
        first = zero + lowest * count
        term = float(sum_chances @ weights[first : first + len(sum_chances)]) / count
        series += term
        if term <= _SMALLEST_TERM:
            break
    return series
