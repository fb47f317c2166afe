"""What a pair's final alignments can hardly better, judged in wide bands around its segments.

A bound depends on nothing but the pair and its segments. Where there is none, it is infinite, and the pair is aligned.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.extension.protein.segments import Segments, sort_by_pair
from longword.extension.protein.strips import BAND_UNIT
from longword.kernels.jit import inline, kernel
from longword.kernels.simd.ops import bits, load, prefetch, record_at
from longword.search.protein.gapped.band_scores import BAND, score_bands
from longword.search.protein.gapped.pairs import Pair, Pairs, Sequences, is_biased, pair_at, pair_evalue
from longword.search.protein.gapped.preliminary import segment_box
from longword.search.protein.setup.bounding import BoundRule
from longword.search.protein.setup.cutoffs import expected_demerits
from longword.search.protein.setup.parameters import (
    FITTED_ALLOWANCE,
    QUERY_SIDE,
    PairRule,
)

Numbers = NDArray[np.int64]

_NO_BANDS = np.empty(0, BAND)
_MOST_CELLS = 1 << 25  # of a band; beyond it, aligning is the cheaper
_IDENTICAL_RUN = 16  # some segment has one if the subject is so nearly identical that it is not masked
_LEFT_OUT_SHARE = 0.7
_COMPARED = 64  # letters at a time
_AHEAD = 8  # pairs whose letters and masks are prefetched


class Bounds(NamedTuple):
    """Pairs with their segments, and for each the least of `demerits` that its HSPs are expected to have."""

    segments: Segments
    starts: Numbers  # [pairs]: where each one's segments are; some segments may belong to none
    sizes: Numbers
    queries: Numbers  # this and the next are numbers in the views
    subjects: Numbers
    demerits: NDArray[np.float64]


def by_diagonal(sequences: Sequences, segments: Segments) -> Pairs:
    """Group segments into pairs, in place. Each pair keeps its order, which for candidates is by diagonal."""
    keys = sort_by_pair(sequences.subjects, segments)
    firsts = np.flatnonzero(np.diff(keys, prepend=-1))
    return Pairs(sequences, segments, np.append(firsts, len(keys)), keys[firsts] & 0xFFFFFFFF)


def known_scores(pairs: Pairs) -> NDArray[np.int32]:
    """Take for each pair the best score that is known of any alignment through its segments."""
    return np.maximum.reduceat(pairs.segments["gapped_score"], pairs.bounds[:-1])


def scored_bands(rule: PairRule, bounding: BoundRule, pairs: Pairs, known: NDArray[np.int32]) -> NDArray[np.void]:
    """Lay bands around the segments of the pairs whose `known` score is not faint, and bound a raw score in each.

    A band comes twice if it is not yet known whether the subject will be masked.
    """
    bands, numbers = np.empty(2 * len(pairs.segments), BAND), np.flatnonzero(known >= bounding.least_known)
    bands = bands[: _lay_bands(rule, bounding, pairs, numbers, bands)]
    if len(rows := np.flatnonzero(np.isnan(bands["score"]))):
        unknown = bands.take(rows)
        score_bands(rule, bounding, pairs, unknown)
        bands["score"][rows] = unknown["score"]
    return bands


def bounds_of(rule: PairRule, pairs: Pairs, bands: NDArray[np.void] = _NO_BANDS) -> Bounds:
    """Bound each pair by its best band, if it has any, and drop the pairs that cannot be reported."""
    queries = pairs.segments["query"][pairs.bounds[:-1]].astype(np.int64)
    scores, firsts = np.full(len(queries), np.inf), np.flatnonzero(np.diff(bands["pair"], prepend=-1))
    scores[bands["pair"][firsts]] = np.ceil(np.maximum.reduceat(bands["score"], firsts))
    evalues = np.empty(len(queries))
    _fill_evalues(rule, pairs, scores, evalues)
    evalues /= FITTED_ALLOWANCE if rule.fitted else 1
    kept = np.flatnonzero(evalues <= rule.evalue)
    starts, sizes = pairs.bounds[kept], pairs.bounds[kept + 1] - pairs.bounds[kept]
    demerits = expected_demerits(rule, evalues[kept], scores[kept])
    return Bounds(pairs.segments, starts, sizes, queries[kept], pairs.subjects[kept], demerits)


@kernel
def _fill_evalues(rule: PairRule, pairs: Pairs, scores: NDArray[np.float64], evalues: NDArray[np.float64]) -> None:
    for number in range(len(scores)):
        is_finite = scores[number] < math.inf
        evalues[number] = pair_evalue(rule, pair_at(pairs, number), scores[number]) if is_finite else 0.0


@inline
def _set_diagonals(band: Any, pair: Pair, lowest: int, highest: int) -> None:
    """Give a band these diagonals, as far as the pair has them, and as many more as make whole units."""
    lowest, end = max(lowest, -pair.query_length), min(highest + 1, pair.subject_length)
    first_row, end_row = max(1 - end, 0), min(pair.query_length, pair.subject_length - lowest)
    spare = (lowest - end) % BAND_UNIT
    lowest, end = lowest - spare // 2, end + (spare + 1) // 2
    is_affordable = (end_row - first_row) * (end - lowest) <= _MOST_CELLS
    band["lowest"], band["diagonals"] = lowest, (end - lowest) * is_affordable
    band["first_row"], band["end_row"] = first_row, end_row if is_affordable else first_row


@inline
def _has_identical_run(sequences: Sequences, pair: Pair, segment: Any) -> bool:
    """Tell whether a segment has _IDENTICAL_RUN identities in a row. A short query needs none."""
    for done in range(0, segment["length"] - _IDENTICAL_RUN + 1, _COMPARED - _IDENTICAL_RUN):
        query = load(sequences.queries.letters, segment["query_start"] + done, _COMPARED)
        runs = bits(query == load(sequences.subjects.letters, segment["subject_start"] + done, _COMPARED))
        for shift in (1, 2, 4, _IDENTICAL_RUN - 8):
            runs &= runs >> shift & ~(-1 << _COMPARED - shift)
        if runs:
            return True
    return pair.query_length < 3 * _IDENTICAL_RUN


@inline
def _lay_band(rule: PairRule, margin: int, pair: Pair, segments: Segments, band: Any) -> None:
    """Lay a band around the first of a pair's `segments`, and those after it while their margins overlap."""
    lowest, highest, start, end, count, score, columns = 1 << 40, -1 << 40, 1 << 40, 0, 0, 0, 0
    for segment in segments:
        box = segment_box(segment, pair)
        row, length = box[0] - pair.query_origin, box[1] - box[0]
        if count and box[2] - row > highest + 2 * margin:
            break
        lowest, highest = min(lowest, box[2] - row), max(highest, box[2] - row)
        place = row if rule.translated == QUERY_SIDE else box[2]
        start, end = min(start, place), max(end, place + length)
        count, score, columns = count + 1, score + segment["score"], columns + length
    band["segments"], band["density"], band["start"], band["end"] = count, score / columns, start, end
    _set_diagonals(band, pair, lowest - margin, highest + margin)


@inline
def _estimate(rule: PairRule, bounding: BoundRule, pair: Pair, segments: Segments) -> float:
    """Estimate a read's score in a band from its segments, as if what they leave out were nearly as alike."""
    score = columns = known = 0
    for segment in segments:
        score, columns = score + segment["score"], columns + segment["length"]
        known = max(known, segment["gapped_score"])
    box = segment_box(record_at(segments, 0), pair)
    diagonal, gap = box[2] - box[0] + pair.query_origin, rule.preliminary.gap_open + rule.preliminary.gap_extend
    left_out = min(pair.query_length, pair.subject_length - diagonal) - max(-diagonal, 0) - columns
    return max(known, score + max(_LEFT_OUT_SHARE * left_out * score / columns - gap, 0.0)) + bounding.read_allowance


@kernel
def _lay_bands(rule: PairRule, bounding: BoundRule, pairs: Pairs, numbers: Numbers, bands: NDArray[np.void]) -> int:
    """Lay the bands of the pairs with these `numbers`, and count them. Only those of reads get a score yet."""
    count = 0
    for place, number in enumerate(numbers):
        coming = record_at(pairs.segments, pairs.bounds[numbers[min(place + _AHEAD, len(numbers) - 1)]])
        prefetch(pairs.sequences.low_complexity, coming["subject_start"] >> 3)
        prefetch(pairs.sequences.subjects.letters, coming["subject_start"])
        pair, segments = pair_at(pairs, number), pairs.segments[pairs.bounds[number] : pairs.bounds[number + 1]]
        is_estimated = pair.query_length <= bounding.read_letters
        biased = 0 if is_estimated else is_biased(rule, pairs.sequences, pair)
        while len(segments):
            band, count = record_at(bands, count), count + 1
            _lay_band(rule, bounding.margin, pair, segments, band)
            band["score"] = _estimate(rule, bounding, pair, segments[: band["segments"]]) if is_estimated else math.nan
            band["pair"], band["masked"] = number, biased
            for segment in segments[: band["segments"] * biased]:
                if _has_identical_run(pairs.sequences, pair, segment):
                    bands[count] = band
                    bands[count]["masked"], count = 0, count + 1
                    break
            segments = segments[band["segments"] :]
    return count
