"""Scores adjusted to the compositions of a query and a subject, as BLAST+'s -comp_based_stats 1, 2 and 3 give them."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.alignments.hsps import MATRIX_ADJUSTED, RESCALED
from longword.kernels.buffers import aligned
from longword.kernels.jit import inline, inner
from longword.kernels.simd.floats import dot, log, nearest
from longword.kernels.simd.ops import (
    bits,
    convert,
    count_ones,
    get,
    lane_numbers,
    load,
    minimum,
    put,
    select,
    splat,
    store,
)
from longword.scoring.fitting import (
    RELATIVE_ENTROPY,
    SCRATCH_SIZE,
    SPARE_ROW,
    Floats,
    Lanes,
    fit_target_frequencies,
    lambda_ratio,
)
from longword.scoring.matrices import Matrix
from longword.sequences.alphabet import CODES, LETTERS, SENTINEL, STANDARD, UNKNOWN, Letters

Counts = NDArray[np.int32]

SCALE = 32  # units of an adjusted score in one raw unit
ALWAYS_RESCALE, CONDITIONAL = 1, 2  # modes of -comp_based_stats; 3 always adjusts
MAY_RAISE = 4  # added to a mode for unified P-values, under which rescaling may also raise the scores
NO_COMPOSITION = -1

STOP_MARGIN = 20  # letters next to a stop codon, which may not be coding
_PSEUDOCOUNTS = 20
_LETTERS, _COUNTED = len(LETTERS), 64  # so many are compared at a time
_MOST_RAISED = 2.0  # BLAST+ sets no limit, but only sequences with next to no letter in common come near this
HIGHEST_UNKNOWN_SCORE = -1.0  # in scaled units
_C, _STOP, _U, _O = (LETTERS.index(letter) for letter in "C*UO")
AMBIGUITIES = tuple(tuple(LETTERS.index(letter) for letter in letters) for letters in ("BND", "JIL", "ZQE"))

# The conditions of Altschul et al. (2005), FEBS Journal 272:5101.
_LENGTH_RATIO, _DISTANCE, _COSINE = 3, 0.16, math.cos(math.radians(70))
_SHORT, _TWO_LETTER_SHARE = 50, 0.4


class AdjustmentTables(NamedTuple):
    """What adjustment needs of one matrix. Threads share it.

    log_ratios [CODES * CODES]: logarithms of the frequency ratios
    scores [CODES * CODES]: the same as whole scores, scaled by SCALE
    background [CODES]: the matrix's own composition
    lambda_: of `scores`
    first_power: the guess from which `fit_target_frequencies` starts
    """

    log_ratios: Floats
    scores: Floats
    background: Floats
    lambda_: float
    first_power: float


def _aligned_zeros(size: int) -> Floats:
    zeros = aligned(size, np.float32)
    zeros[:] = 0
    return zeros


def adjustment_tables(matrix: Matrix) -> AdjustmentTables:
    lambda_ = matrix.ideal_lambda / SCALE
    logs = np.log(np.where(matrix.frequency_ratios > 0, matrix.frequency_ratios, 1))
    log_ratios, scores, background = (_aligned_zeros(size) for size in (logs.size, logs.size, CODES))
    log_ratios[:], scores[:], background[:STANDARD] = logs.ravel(), np.rint(logs / lambda_).ravel(), matrix.background
    entropy = (matrix.joint_probabilities * logs[:STANDARD, :STANDARD]).sum()
    # Rounded, so that the last bit of NumPy's logarithm, which depends on the CPU, changes nothing.
    return AdjustmentTables(log_ratios, scores, background, lambda_, round(math.sqrt(RELATIVE_ENTROPY / entropy), 3))


def adjustment_scratch() -> Floats:
    """Allocate one thread's working memory for `adjust_scores`."""
    return _aligned_zeros(SCRATCH_SIZE)


@inner
def count_letters(letters: Letters, start: int, length: int, counts: Counts) -> None:
    """Overwrite `counts` [CODES] with the number of each letter in a stretch."""
    store(counts, 0, splat(np.int32(0), CODES))
    rest = start + length - length % _COUNTED
    for position in range(start, rest, _COUNTED):
        some = load(letters, position, _COUNTED)
        for letter in range(_LETTERS):
            put(counts, letter, get(counts, letter) + count_ones(bits(some == letter)))
    for position in range(rest, start + length):
        letter = get(letters, position)
        put(counts, letter, get(counts, letter) + 1)


@inner
def count_around(letters: Letters, window: tuple[int, int], aligned: tuple[int, int], counts: Counts) -> None:
    """Count the aligned letters, and those beside them up to a stop codon or the window's end.

    This is a translated frame's composition, after Gertz et al. (2006), BMC Biology 4:41.
    `window` is a position and a length, `aligned` a span within it. The counts add up to the window's length,
    which is what the choice of an adjustment goes by; the letters left out are counted as sentinels.
    """
    origin, length = window
    start, end = aligned
    while start > 0 and get(letters, origin + start - 1) != _STOP:
        start -= 1
    while end < length and get(letters, origin + end) != _STOP:
        end += 1
    start = start if start == 0 else min(start + STOP_MARGIN, aligned[0])
    end = end if end == length else max(end - STOP_MARGIN, aligned[1])
    count_letters(letters, origin + start, end - start, counts)
    put(counts, SENTINEL, length - (end - start))


@inner
def adjust_scores(
    tables: AdjustmentTables,
    mode: int,
    query_counts: Counts,
    subject_counts: Counts,
    scratch: Floats,
    scores: NDArray[np.int16],
) -> int:
    """Adjust the matrix to a query's and a subject's composition, and return the rule used.

    The result, scaled by SCALE, goes to `scores` [CODES * CODES; the row is the query's letter].

    Only the entries of real letters are written. If a sequence has no standard letter, none is, and the result is
    NO_COMPOSITION.
    """
    (query, query_size, _), (subject, subject_size, _) = composition_of(query_counts), composition_of(subject_counts)
    if query_size == 0 or subject_size == 0:
        return NO_COMPOSITION
    background = load(tables.background, 0, CODES)

    most = _MOST_RAISED if mode & MAY_RAISE else 1.0
    if is_fitted(mode & ~MAY_RAISE, background, query_counts, subject_counts):
        rows, columns = (
            with_pseudocounts(query, query_size, background),
            with_pseudocounts(subject, subject_size, background),
        )
        if fit_target_frequencies(tables.log_ratios, tables.first_power, rows, columns, scratch):
            _add_ambiguous_letters(scratch, rows, columns)
            for row in range(0, UNKNOWN * CODES, CODES):
                store(scratch, row, log(load(scratch, row, CODES)) * (1 / tables.lambda_))
            _write_scores(tables.scores, scratch, rows, columns, scores)
            return MATRIX_ADJUSTED

    factor = lambda_ratio(tables.scores, tables.lambda_, query, subject, scratch, most) / tables.lambda_
    for row in range(0, UNKNOWN * CODES, CODES):
        store(scratch, row, load(tables.log_ratios, row, CODES) * factor)
    _write_scores(tables.scores, scratch, query, subject, scores)
    return RESCALED


@inline
def is_fitted(mode: int, background: Lanes, query_counts: Counts, subject_counts: Counts) -> bool:
    """Tell whether a pair gets new target frequencies, and not just a new lambda."""
    query, query_size, query_length = composition_of(query_counts)
    subject, subject_size, subject_length = composition_of(subject_counts)
    if mode != CONDITIONAL or max(query_length, subject_length) <= _LENGTH_RATIO * min(query_length, subject_length):
        return mode != ALWAYS_RESCALE
    return (
        not _biased_apart(query, subject, background)
        or (query_length > _SHORT and _two_letters_dominate(query_counts, query_size))
        or (subject_length > _SHORT and _two_letters_dominate(subject_counts, subject_size))
    )


@inline
def with_pseudocounts(frequencies: Lanes, size: int, background: Lanes) -> Lanes:
    return frequencies + (background - frequencies) * (_PSEUDOCOUNTS / (size + _PSEUDOCOUNTS))


@inline
def composition_of(counts: Counts) -> tuple[Lanes, int, int]:
    """Convert counts to the standard letters' frequencies (U counts as C), their number, and that of all letters."""
    size, length = get(counts, _U), 0
    for letter in range(CODES):
        size += get(counts, letter) if letter < STANDARD else 0
        length += get(counts, letter)
    tally = load(counts, 0, CODES)
    letters = lane_numbers(tally)
    tally = select(letters >= STANDARD, splat(0, tally), select(letters == _C, tally + get(counts, _U), tally))
    return convert(tally, np.float32) / size, size, length


@inline
def _biased_apart(query: Lanes, subject: Lanes, background: Lanes) -> bool:
    """Tell whether two compositions are far apart, and depart from the background in different directions."""
    between = _squared_distance(query, subject)
    if between <= _DISTANCE * _DISTANCE:
        return False
    to_query, to_subject = _squared_distance(query, background), _squared_distance(subject, background)
    return to_query + to_subject - between < 2 * _COSINE * math.sqrt(to_query * to_subject)


@inner
def _squared_distance(first: Lanes, second: Lanes) -> float:
    """Compute the Jensen-Shannon divergence of two compositions."""
    log_mean = log((first + second) * 0.5)
    return 0.5 * (dot(first, log(first) - log_mean) + dot(second, log(second) - log_mean))


@inner
def _two_letters_dominate(counts: Counts, size: int) -> bool:
    most = second = 0
    for letter in range(STANDARD):
        count = get(counts, letter) + (get(counts, _U) if letter == _C else 0)
        most, second = max(most, count), max(second, min(most, count))
    return most / size + second / size > _TWO_LETTER_SHARE


@inline
def _add_ambiguous_letters(ratios: Floats, query: Lanes, subject: Lanes) -> None:
    """Give B, J and Z the mean frequency ratio of their two letters, weighted by those letters' frequencies."""
    store(ratios, SPARE_ROW, query)
    for either, first, second in AMBIGUITIES:
        share = _share(ratios, first, second)
        mean = load(ratios, first * CODES, CODES) * share + load(ratios, second * CODES, CODES) * (1 - share)
        store(ratios, either * CODES, mean)
    store(ratios, SPARE_ROW, subject)
    for either, first, second in AMBIGUITIES:
        share = _share(ratios, first, second)
        for row in range(0, UNKNOWN * CODES, CODES):
            put(ratios, row + either, get(ratios, row + first) * share + get(ratios, row + second) * (1 - share))


@inline
def _share(scratch: Floats, first: int, second: int) -> float:
    return get(scratch, SPARE_ROW + first) / (get(scratch, SPARE_ROW + first) + get(scratch, SPARE_ROW + second))


@inner
def _write_scores(standard: Floats, scratch: Floats, query: Lanes, subject: Lanes, scores: NDArray[np.int16]) -> None:
    """Round the rows of `scratch` before X's into `scores`, and add the remaining letters.

    X scores the mean over the other sequence's letters, but never zero or more. U scores as C, O as X, and a stop
    as in the `standard` table.
    """
    store(scratch, SPARE_ROW, query)
    means = splat(0.0, query)
    for letter in range(STANDARD):
        means += load(scratch, letter * CODES, CODES) * get(scratch, SPARE_ROW + letter)
    store(scratch, UNKNOWN * CODES, means)

    columns = lane_numbers(query)
    in_unknown, in_stop = (columns == UNKNOWN) | (columns == _O), columns == _STOP
    for letter in range(len(LETTERS)):
        like = _C if letter == _U else UNKNOWN if letter == _O else letter
        values = unadjusted = load(standard, letter * CODES, CODES)
        if letter != _STOP:
            values = load(scratch, like * CODES, CODES)
            values = select(columns == _U, splat(get(scratch, like * CODES + _C), values), values)
            values = select(in_unknown, minimum(splat(dot(values, subject), values), HIGHEST_UNKNOWN_SCORE), values)
            if like == UNKNOWN:
                values = minimum(values, HIGHEST_UNKNOWN_SCORE)
            values = select(in_stop, unadjusted, values)
        rounded = convert(convert(nearest(values), np.int32), np.int16)
        store(scores, letter * CODES, select(columns >= len(LETTERS), load(scores, letter * CODES, CODES), rounded))
