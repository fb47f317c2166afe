"""Bounds the score of an alignment in a band: by strips, under the pair's own matrix, and with some to spare.

Where that cannot be trusted, the bound is infinite. It depends on no other band, nor on the lane that fits its matrix.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.extension.protein.strips import (
    HIGHEST_ENTRY,
    OVERFLOW,
    STEP,
    StripBuffers,
    StripRule,
    strip_buffers,
    strip_score,
    window_length,
)
from longword.extension.protein.windows import prefetch_windows
from longword.kernels.buffers import aligned
from longword.kernels.jit import inline, inner, int64, kernel
from longword.kernels.simd.ops import get, lane_numbers, load, put, record_at, select, splat, store
from longword.scoring.coarse import ROUNDINGS, coarsen, write_fit
from longword.scoring.composition import (
    SCALE,
    Counts,
    adjustment_scratch,
    composition_of,
    count_around,
    count_letters,
    is_fitted,
    with_pseudocounts,
)
from longword.scoring.fitting import Floats, lambda_ratio
from longword.scoring.lane_fitting import (
    ERROR,
    FIT_LANES,
    QUERY,
    SUBJECT,
    fit_in_lanes,
    in_lane,
    new_fits,
    put_composition,
    put_rescaling,
)
from longword.scoring.profile_composition import profile_ratio
from longword.scoring.rows import is_by_position
from longword.search.protein.gapped.pairs import Pair, Pairs, Sequences, next_masked, pair_at
from longword.search.protein.setup.bounding import BoundRule
from longword.search.protein.setup.parameters import (
    FRAME_MARGIN,
    QUERY_SIDE,
    SUBJECT_SIDE,
    PairRule,
)
from longword.sequences.alphabet import CODES, LETTERS, SENTINEL, UNKNOWN, Letters

# The diagonals around a run of a pair's segments. A diagonal is an offset in the subject less one in the query.
BAND = np.dtype(
    [
        ("pair", np.int32),
        ("segments", np.int32),
        ("density", np.float32),  # their mean score a column
        ("start", np.int32),  # their span in the translated frame, if there is one
        ("end", np.int32),
        ("lowest", np.int32),
        ("diagonals", np.int32),  # 0 if the band is too large to score
        ("first_row", np.int32),
        ("end_row", np.int32),
        ("masked", np.int32),  # 1 if the subject's low-complexity letters count as X
        ("score", np.float32),
    ]
)

_LARGEST_ERROR = 0.05**2  # of a fit
_SPOILT_ROWS = 1.5  # that score as by chance when a gap is moved to the edge of a strip, with some to spare
_LETTERS, _STOP = len(LETTERS), LETTERS.index("*")
_MATRIX_COPIES = ROUNDINGS * CODES * CODES
_COPIED = 64  # letters at a time
_FETCHED_BANDS, _FETCHED_LETTERS = 64, 768


class _Workspace(NamedTuple):
    query_counts: Counts
    subject_counts: Counts
    scratch: Floats
    fits: Floats
    ratios: NDArray[np.float64]  # [FIT_LANES]: by which a pair's scores are rescaled; 0 if they are fitted
    is_guess: NDArray[np.bool_]  # [FIT_LANES]: whether its composition may yet change with the alignment
    matrix: NDArray[np.int16]
    coarse: NDArray[np.int8]
    strips: StripBuffers
    origins: NDArray[np.int64]  # [bands]: the subject position from which letters are prefetched


def score_bands(rule: PairRule, bounding: BoundRule, pairs: Pairs, bands: NDArray[np.void]) -> None:
    """Fill in each band's raw score."""
    coarse = aligned(max(len(rule.preliminary.scores), _MATRIX_COPIES), np.int8)
    coarse[:_MATRIX_COPIES] = 0  # of profiles, only the rows of this job's are touched
    origins = pairs.sequences.subjects.starts[pairs.subjects[bands["pair"]]]
    if rule.translated == SUBJECT_SIDE:
        origins += np.maximum(bands["lowest"] + bands["first_row"], 0)
    space = _Workspace(
        query_counts=np.empty(CODES, np.int32),
        subject_counts=np.empty(CODES, np.int32),
        scratch=adjustment_scratch(),
        fits=new_fits(),
        ratios=np.ones(FIT_LANES),
        is_guess=np.zeros(FIT_LANES, np.bool_),
        matrix=aligned(CODES * CODES, np.int16),
        coarse=coarse,
        strips=strip_buffers(int((bands["end_row"] - bands["first_row"]).max()), int(bands["diagonals"].max())),
        origins=origins,
    )
    _score_all(rule, bounding, pairs, bands, space)


@inline
def _count_frame(letters: Letters, frame: tuple[int, int], band: Any, counts: Counts) -> None:
    """Count a frame's letters as the final alignment will, with the segments in place of the preliminary one."""
    start, end = max(band["start"] - FRAME_MARGIN, 0), min(band["end"] + FRAME_MARGIN, frame[1])
    count_around(letters, (frame[0] + start, end - start), (band["start"] - start, band["end"] - start), counts)


@inline
def _count_subject(rule: PairRule, sequences: Sequences, pair: Pair, band: Any, counts: Counts) -> None:
    letters, end = sequences.subjects.letters, 0
    if rule.translated == SUBJECT_SIDE:
        _count_frame(letters, (pair.subject_origin, pair.subject_length), band, counts)
        return
    count_letters(letters, pair.subject_origin, pair.subject_length, counts)
    while end < pair.subject_length * band["masked"]:
        start, end = next_masked(sequences, pair, end)
        for position in range(pair.subject_origin + start, pair.subject_origin + end):
            put(counts, get(letters, position), get(counts, get(letters, position)) - 1)
        put(counts, UNKNOWN, get(counts, UNKNOWN) + end - start)


@inline
def _is_guess(rule: PairRule, pair: Pair, query_counts: Counts) -> bool:
    """Tell whether the composition may depend on the alignment. That of a short query frame without stops cannot."""
    if rule.translated != QUERY_SIDE:
        return rule.translated == SUBJECT_SIDE
    return pair.query_length > FRAME_MARGIN or get(query_counts, _STOP) + get(query_counts, SENTINEL) > 0


@inline
def _enter_lane(rule: PairRule, pair: Pair, lane: int, space: _Workspace) -> float:
    """Put the counted compositions into a lane of the fit and return 0, or return the ratio that rescales the pair."""
    tables, background = rule.adjustment, load(rule.adjustment.background, 0, CODES)
    query, query_size, _ = composition_of(space.query_counts)
    subject, subject_size, _ = composition_of(space.subject_counts)
    if query_size == 0 or subject_size == 0:
        return 1.0
    if is_by_position(space.coarse):
        return profile_ratio(rule.profiles, pair.query, subject)
    if not space.is_guess[lane] and not is_fitted(rule.mode, background, space.query_counts, space.subject_counts):
        return lambda_ratio(tables.scores, tables.lambda_, query, subject, space.scratch, 1.0)
    put_composition(space.fits, QUERY, lane, with_pseudocounts(query, query_size, background))
    put_composition(space.fits, SUBJECT, lane, with_pseudocounts(subject, subject_size, background))
    return 0.0


@inline
def _load_window(sequences: Sequences, pair: Pair, band: Any, window: NDArray[np.uint8]) -> tuple[int, int]:
    """Copy the subject's letters that a band meets, masked if it is, and return their span in `window`."""
    origin, sentinels = int64(band["first_row"] + band["lowest"]), splat(np.int8(SENTINEL), _COPIED)
    length = window_length(band["end_row"] - band["first_row"], band["diagonals"])
    first, last = max(-origin, 0), min(pair.subject_length - origin, length)
    for column in range(0, length, _COPIED):
        letters = sentinels
        if first - _COPIED < column < last:
            letters = load(sequences.subjects.letters, pair.subject_origin + origin + column, _COPIED)
            places = lane_numbers(letters)
            letters = select(places >= max(first - column, 0), letters, sentinels)
            letters = select(places >= min(last - column, _COPIED), sentinels, letters)
        store(window, column, letters)
    end = origin + first
    while band["masked"] and end < origin + last:
        start, end = next_masked(sequences, pair, end)
        window[start - origin : min(end - origin, last)] = UNKNOWN
    return first, last


@inner
def _score_band(
    rule: PairRule, bounding: BoundRule, sequences: Sequences, work: tuple[Pair, Any, float], space: _Workspace
) -> float:
    """Bound a band's raw score under `space.coarse`. `work` is the pair, the band, and `coarsen`'s result.

    The more alike the sequences, the more a gap loses by being moved, so the cheaper it must be.
    """
    pair, band, units = work
    discount = max(bounding.discount, _SPOILT_ROWS * (min(band["density"], bounding.identical) - bounding.chance))
    gap_open, slip = rule.preliminary.gap_open - discount, max(bounding.slip - 2 * (discount - bounding.discount), 0.0)
    if gap_open < 1 or not band["diagonals"]:
        return math.inf
    extension = int64(STEP * rule.preliminary.gap_extend * units)
    strips = StripRule(space.coarse, int64(gap_open * units), extension, int64(slip * units))
    first, last = _load_window(sequences, pair, band, space.strips.window)
    rows = pair.query_origin + band["first_row"], pair.query_origin + band["end_row"]
    score = strip_score(strips, sequences.queries.letters, rows, (int64(band["diagonals"]), first, last), space.strips)
    return math.inf if score > OVERFLOW else score / units * bounding.gain + bounding.allowance


@inline
def _score_fitted(
    rule: PairRule, bounding: BoundRule, sequences: Sequences, work: tuple[Pair, Any, int], space: _Workspace
) -> float:
    """Bound a band's raw score under the matrix of a lane of the fit. `work` is the pair, the band and the lane."""
    (pair, band, lane), error = work, in_lane(space.fits, ERROR, work[2])
    if not error < _LARGEST_ERROR:
        return math.inf
    write_fit(bounding.tables, (space.fits, lane, rule.adjustment.lambda_), space.scratch, space.matrix)
    units = coarsen(space.matrix, range(_LETTERS), float(SCALE), HIGHEST_ENTRY, space.coarse)
    return _score_band(rule, bounding, sequences, (pair, band, units), space) * (1 + math.sqrt(error))


@inline
def _coarsen_profile(rule: PairRule, pair: Pair, coarse: NDArray[np.int8]) -> float:
    scores, scale = rule.preliminary.scores, 1.0
    if rule.mode:
        scores, scale = rule.profiles.fine, SCALE / get(rule.profiles.scales, pair.query)
    end = pair.query_origin + pair.query_length
    store(coarse, end * CODES, splat(np.int8(0), CODES))
    return coarsen(scores, range(pair.query_origin, end), scale, HIGHEST_ENTRY, coarse)


@kernel
def _score_all(rule: PairRule, bounding: BoundRule, pairs: Pairs, bands: NDArray[np.void], space: _Workspace) -> None:
    """Score the bands, as many at a time as the fit has lanes."""
    sequences, queries, counted, coarsened = pairs.sequences, pairs.sequences.queries.letters, -1, -1
    has_profiles = is_by_position(space.coarse)
    has_fits = rule.mode > 0 and not has_profiles
    units = 0.0 if has_profiles else coarsen(rule.preliminary.scores, range(_LETTERS), 1.0, HIGHEST_ENTRY, space.coarse)
    for first in range(0, len(bands), FIT_LANES):
        lanes = min(FIT_LANES, len(bands) - first)
        if first % _FETCHED_BANDS == 0:
            prefetch_windows(sequences.subjects.letters, space.origins[first:][:_FETCHED_BANDS], 0, _FETCHED_LETTERS)
        for lane in range(lanes if rule.mode else 0):
            band = record_at(bands, first + lane)
            pair = pair_at(pairs, band["pair"])
            if rule.translated == QUERY_SIDE:
                _count_frame(queries, (pair.query_origin, pair.query_length), band, space.query_counts)
            elif pair.query != counted:
                counted = pair.query
                count_letters(queries, pair.query_origin, pair.query_length, space.query_counts)
            _count_subject(rule, sequences, pair, band, space.subject_counts)
            space.is_guess[lane] = _is_guess(rule, pair, space.query_counts)
            space.ratios[lane] = _enter_lane(rule, pair, lane, space)
        if has_fits:
            fit_in_lanes(rule.adjustment.log_ratios, rule.adjustment.first_power, space.fits)
        for lane in range(lanes):
            band, ratio = record_at(bands, first + lane), space.ratios[lane]
            pair = pair_at(pairs, band["pair"])
            if has_profiles and pair.query != coarsened:
                coarsened, units = pair.query, _coarsen_profile(rule, pair, space.coarse)
            if has_fits:
                if ratio:
                    put_rescaling(space.fits, lane, ratio)
                score = _score_fitted(rule, bounding, sequences, (pair, band, lane), space)
                if space.is_guess[lane]:  # the pair may yet be rescaled, or adjusted less
                    put_rescaling(space.fits, lane, 1.0)
                    score = max(score, _score_fitted(rule, bounding, sequences, (pair, band, lane), space))
            else:
                score = _score_band(rule, bounding, sequences, (pair, band, units / ratio), space)
            band["score"] = score + bounding.allowance * space.is_guess[lane]
