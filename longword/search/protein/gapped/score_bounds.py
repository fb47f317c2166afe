"""What a pair's final alignment can hardly outscore, judged from its segments alone.

The bound is the best chain of segments, with credit for the columns before, between and after them. Those hold no
segment, so they score little, and an X-drop ends an alignment that stays in them for long.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.extension.protein.segments import Segments, sequences_at
from longword.kernels.jit import inline, inner, kernel
from longword.kernels.radix import sort_keys
from longword.options.protein import usual_threshold
from longword.scoring.statistics import Statistics, evalue
from longword.search.protein.setup.parameters import FITTED_ALLOWANCE
from longword.search.protein.setup.views import FRAMES, Comparison, View
from longword.search.ranking import significance

Numbers = NDArray[np.int64]

_CREDITED_COLUMNS = 100  # of each stretch without a segment
_BITS_A_COLUMN, _BITS_A_COLUMN_A_STEP = 0.385, 0.1  # seeds miss more for each bit that the threshold is above blastp's
_GAIN, _GAIN_BITS = 1.1, 10.0  # what composition adjustment and the final X-drop may add
_MOST_CHAINED = 2000  # chaining is quadratic, so a pair with more segments has no bound
_SUBJECT_BITS = 40

# A segment, with offsets in its two sequences, and the score of the best chain that ends with it.
_LINK = np.dtype([(name, np.int32) for name in ("query", "subject", "length", "score")] + [("chain", np.float64)])


class _ChainRule(NamedTuple):
    column_credit: float
    gap_cost: float  # of a letter
    gain: float
    statistics: Statistics
    database_length: int


class Bounds(NamedTuple):
    """A bound for each pair, and in a translated search for each strand of a pair."""

    keys: Numbers  # from `strand_keys`, ascending
    significances: NDArray[np.float64]
    places: Numbers  # [segments]: of each one's key


def strand_keys(queries: NDArray[np.integer], subjects: Numbers, frames: NDArray[np.int8] | int) -> Numbers:
    """Pack a query, a subject and a strand into a key. Without its lowest bit, a key stands for the pair."""
    return (queries.astype(np.int64) << _SUBJECT_BITS | subjects) << 1 | (frames < 0)


def owners_of(keys: Numbers) -> tuple[Numbers, Numbers]:
    """Unpack the queries and the subjects of keys."""
    return np.divmod(keys >> 1, 1 << _SUBJECT_BITS)


def bounds_of(comparison: Comparison, segments: Segments) -> Bounds:
    """Bound the scores of the segments' pairs. `segments` are sorted by query, and are all that their queries have."""
    queries, subjects, parameters = comparison.queries, comparison.subjects, comparison.parameters
    numbers = segments["query"], sequences_at(subjects.sequences, segments["subject_start"])
    frames = _frames(queries, numbers[0]) + _frames(subjects, numbers[1])
    keys = strand_keys(queries.owners[numbers[0]], subjects.owners[numbers[1]], frames)
    links = np.empty(len(segments), _LINK)
    links["query"] = segments["query_start"] - queries.sequences.starts[numbers[0]]
    links["subject"] = segments["subject_start"] - subjects.sequences.starts[numbers[1]]
    links["length"], links["score"] = segments["length"], segments["score"]

    order = sort_keys(links["query"].astype(np.int64) << 32 | np.arange(len(links)), 32) & 0xFFFFFFFF
    order = order[np.argsort(keys[order], kind="stable")]
    is_first = np.diff(keys[order], prepend=-1) != 0
    firsts, places = order[is_first], np.empty(len(order), np.int64)
    places[order] = is_first.cumsum() - 1

    lengths = np.column_stack((_letters(queries, numbers[0][firsts]), _letters(subjects, numbers[1][firsts])))
    scores, evalues = np.empty(len(firsts)), np.empty(len(firsts))
    starts = np.append(np.flatnonzero(is_first), len(order))
    sizes = lengths // _shortening(comparison)
    _bound_all(_chain_rule(comparison), links.take(order), starts, (lengths, sizes), (scores, evalues))
    evalues /= FITTED_ALLOWANCE if parameters.pairs.fitted else 1
    return Bounds(keys[firsts], significance(evalues, scores), places)


def _frames(view: View, numbers: NDArray[np.integer]) -> NDArray[np.int8] | int:
    return 0 if view.frames is None else view.frames[numbers]


def _letters(view: View, numbers: NDArray[np.integer]) -> Numbers:
    """Return the lengths of sequences in amino acids, the same for every frame of a strand."""
    return view.owner_lengths[numbers] // (1 if view.frames is None else FRAMES)


def _shortening(comparison: Comparison) -> tuple[int, int]:
    """Return what each side's length is divided by. Unadjusted, linking takes a DNA subject for a third of a frame."""
    settings = comparison.parameters.settings
    return 1, 3 if settings.program.translates_subject and settings.sum_stats and not settings.comp_based_stats else 1


def _chain_rule(comparison: Comparison) -> _ChainRule:
    """Price a chain. A gap costs half, since weak matches may lie in it, and nothing where it may be an intron."""
    settings, pairs = comparison.parameters.settings, comparison.parameters.pairs
    bit, gap_cost = math.log(2) / pairs.statistics.lambda_, 0.0 if settings.sum_stats else settings.gapextend / 2
    above = max(settings.threshold - usual_threshold(settings.word_pattern, settings.matrix), 0)
    credit = _BITS_A_COLUMN + _BITS_A_COLUMN_A_STEP * above * comparison.parameters.matrix.ungapped_lambda / math.log(2)
    return _ChainRule(credit * bit, gap_cost, _GAIN_BITS * bit, pairs.statistics, pairs.database_length)


@inline
def _credit(rule: _ChainRule, query_letters: int, subject_letters: int) -> float:
    return rule.column_credit * max(min(query_letters, subject_letters, _CREDITED_COLUMNS), 0)


@inner
def _best_chain(rule: _ChainRule, links: NDArray[np.void], lengths: NDArray[np.int64]) -> float:
    """Score the best chain of `links`, which ascend along the query. An overlapping link counts for its new share."""
    best = 0.0
    for number in range(len(links)):
        link = links[number]
        chain = _credit(rule, link["query"], link["subject"]) + link["score"]
        for earlier in range(number):
            before = links[earlier]
            steps = link["query"] - before["query"], link["subject"] - before["subject"]
            between = min(steps[0], steps[1]) - before["length"]
            if min(steps[0], steps[1]) > 0 and between > -link["length"]:
                new = link["score"] * (link["length"] + min(between, 0)) / link["length"]
                joint = _credit(rule, between, between) - rule.gap_cost * abs(steps[0] - steps[1])
                chain = max(chain, before["chain"] + joint + new)
        link["chain"] = chain
        left = lengths[0] - link["query"] - link["length"], lengths[1] - link["subject"] - link["length"]
        best = max(best, chain + _credit(rule, left[0], left[1]))
    return best


@kernel
def _bound_all(
    rule: _ChainRule,
    links: NDArray[np.void],
    starts: Numbers,
    lengths: tuple[Numbers, Numbers],
    out: tuple[NDArray[np.float64], NDArray[np.float64]],
) -> None:
    """Fill `out` with each pair's score and E-value. `lengths` are [pairs, 2]: real, and as E-values count them."""
    (real, sizes), (scores, evalues) = lengths, out
    for pair in range(len(scores)):
        scores[pair], evalues[pair] = math.inf, 0.0
        if starts[pair + 1] - starts[pair] <= _MOST_CHAINED:
            scores[pair] = _GAIN * _best_chain(rule, links[starts[pair] : starts[pair + 1]], real[pair]) + rule.gain
            query, subject = max(sizes[pair, 0], 1), max(sizes[pair, 1], 1)
            evalues[pair] = evalue(rule.statistics, scores[pair], query, subject, rule.database_length)
