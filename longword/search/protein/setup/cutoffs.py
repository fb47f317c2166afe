"""The scores that a query's seeds and segments must reach."""

import math

import numpy as np
from numpy.typing import NDArray

from longword.extension.protein.banded import CLASS_EDGES, Cutoffs
from longword.kernels.jit import kernel
from longword.options.presets import READ_CODONS
from longword.scoring.statistics import Statistics, bit_score, evalue
from longword.search.protein.setup.parameters import PairRule, Parameters
from longword.search.ranking import demerits

_TYPICAL_QUERY = 256
_BITS_A_DOUBLING = 1.5
# A parent may score so many bits too few to be reported itself, but needs between these two above the trigger.
_PARENT_SHORTFALL, _PARENT_BITS = 10.0, (7.0, 14.0)
_SHORT_SUBJECTS = np.arange(1, 65)  # the finite-size correction favours one of these lengths most


def expected_demerits(rule: PairRule, evalues: NDArray[np.float64], scores: NDArray[np.number]) -> NDArray[np.float64]:
    """Compute the demerits that HSPs would be ranked by, given their raw scores. An infinite score comes first."""
    if not rule.ranks_by_bits:
        return demerits(evalues, scores)
    return np.where(np.isinf(scores), -np.inf, 1 / bit_score(rule.statistics, scores))  # type: ignore[arg-type]


def trigger_scores(parameters: Parameters, query_lengths: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return the score that each query's ungapped segments must reach.

    On a small database it falls to the least score that the default -evalue could report. It follows no stricter
    cutoff, since a significant alignment may have only weak segments.
    """
    scores, settings = task_triggers(parameters, query_lengths), parameters.settings
    if not parameters.effort.follows_evalue:
        return scores
    usual_evalue = parameters.pairs.preliminary_evalue / settings.evalue * settings.preset.evalue
    return np.clip(reportable_scores(parameters, query_lengths, usual_evalue), 1, scores)


def task_triggers(parameters: Parameters, query_lengths: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return the task's own triggers. A short query's is lower: its hits score less, and few are chance."""
    preset, matrix = parameters.settings.preset, parameters.matrix
    lowest, typical, highest = preset.trigger_bits
    if parameters.effort.follows_evalue:
        highest = preset.small_trigger_bits or highest

    def score(length: int) -> int:
        bits = typical + _BITS_A_DOUBLING * math.log2(max(length, 1) / _TYPICAL_QUERY)
        bits = min(max(bits, lowest), highest)
        if length <= READ_CODONS and parameters.effort.has_seeds:
            bits = max(bits, preset.reads.least_trigger_bits)
        bits -= parameters.effort.trigger_cut
        return max(1, int((bits * math.log(2) + math.log(matrix.ungapped_k)) / matrix.ungapped_lambda))

    distinct, places = np.unique(query_lengths, return_inverse=True)
    return np.array(list(map(score, distinct.tolist())), np.int64)[places]


def lowest_scores(
    parameters: Parameters,
    query_lengths: NDArray[np.int64],
    subject_lengths: NDArray[np.int64],
    least_evalue: float = 0.0,
) -> NDArray[np.int64]:
    """Find for each pair of lengths the lowest score that a preliminary alignment needs, or that has `least_evalue`."""
    rule, scores = parameters.pairs, np.empty(len(query_lengths), np.int64)
    limit = max(rule.preliminary_evalue, least_evalue), rule.database_length
    _bisect(rule.statistics, limit, query_lengths, subject_lengths, scores)
    if parameters.least_score:
        usual = np.full_like(scores, parameters.least_score)
        if least_evalue:
            _bisect(rule.statistics, (least_evalue, rule.database_length), query_lengths, subject_lengths, usual)
        np.maximum(scores, np.minimum(usual, parameters.least_score), out=scores)
    return scores


def reportable_scores(
    parameters: Parameters, query_lengths: NDArray[np.int64], least_evalue: float = 0.0
) -> NDArray[np.int64]:
    """Find for each of a view's queries the lowest score that a subject of any length could be reported with."""
    distinct, places = np.unique(query_lengths, return_inverse=True)
    scores = lowest_scores(
        parameters, distinct.repeat(len(_SHORT_SUBJECTS)), np.tile(_SHORT_SUBJECTS, len(distinct)), least_evalue
    )
    return scores.reshape(len(distinct), -1).min(axis=1)[places] - _spared(parameters, len(places))


def _spared(parameters: Parameters, queries: int) -> NDArray[np.int64]:
    """Return for each of a view's queries the most score that a profile's lower K can save."""
    factors = parameters.pairs.profiles.k_factors
    if not len(factors):
        return np.zeros(queries, np.int64)
    return np.array(
        [math.ceil(-math.log(min(one, 1)) / parameters.pairs.statistics.lambda_) for one in factors.tolist()]
    )


def band_cutoffs(parameters: Parameters, query_lengths: NDArray[np.int64]) -> Cutoffs:
    """Tabulate what a band must score, by query and subject length. Frames all get the least, whatever their size."""
    least = reportable_scores(parameters, query_lengths)[:, None]
    edges, scores = np.array(CLASS_EDGES[1:]), least
    if not parameters.settings.program.is_translated and parameters.bands:
        distinct, places = np.unique(query_lengths, return_inverse=True)
        found = lowest_scores(parameters, distinct.repeat(len(edges)), np.tile(edges, len(distinct)))
        by_class = found.reshape(len(distinct), -1)[places] - _spared(parameters, len(places))[:, None]
        scores = np.hstack([least, least, by_class])
        scores = np.minimum.accumulate(scores[:, ::-1], axis=1)[:, ::-1]
    return Cutoffs(np.ascontiguousarray(scores), parameters.pairs.linkable)


def parent_cutoffs(parameters: Parameters, cutoffs: Cutoffs, triggers: NDArray[np.int64]) -> Cutoffs:
    """Lower `band_cutoffs` to what a band must score for its segment to be carried to the subject's descendants."""
    bit = math.log(2) / parameters.pairs.statistics.lambda_
    least, most = (triggers + int(bits * bit) for bits in _PARENT_BITS)
    scores = np.clip(cutoffs.scores[:, 0] - int(_PARENT_SHORTFALL * bit), least, most)
    return cutoffs._replace(scores=np.minimum(cutoffs.scores, scores[:, None]))


@kernel
def _bisect(
    statistics: Statistics,
    limit: tuple[float, int],
    query_lengths: NDArray[np.int64],
    subject_lengths: NDArray[np.int64],
    scores: NDArray[np.int64],
) -> None:
    """Find each pair's lowest score within `limit`, which is an E-value and the database's length."""
    for pair in range(len(scores)):
        low, high = 0, 1 << 14
        while high - low > 1:
            middle = (low + high) // 2
            if evalue(statistics, float(middle), query_lengths[pair], subject_lengths[pair], limit[1]) <= limit[0]:
                high = middle
            else:
                low = middle
        scores[pair] = high
