"""A pair's scores in a few bits each, for a bound on its alignment. Where a score is not known, it is put too high."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.kernels.buffers import aligned
from longword.kernels.jit import inner
from longword.kernels.simd.floats import nearest
from longword.kernels.simd.ops import (
    convert,
    get,
    lane_numbers,
    largest,
    load,
    maximum,
    minimum,
    put,
    select,
    splat,
    store,
)
from longword.scoring.composition import AMBIGUITIES, AdjustmentTables
from longword.scoring.fitting import Floats
from longword.scoring.lane_fitting import POWER, QUERY, QUERY_TERMS, SUBJECT, SUBJECT_TERMS, in_lane
from longword.scoring.rows import is_by_position
from longword.sequences.alphabet import CODES, LETTERS, STANDARD, UNKNOWN

_C, _STOP, _U, _O = (LETTERS.index(letter) for letter in "C*UO")
_LETTERS = len(LETTERS)
ROUNDINGS = 4
_LEAST_TOP = 8  # in raw units; it keeps the factor, and so the cost of gaps, small


class CoarseTables(NamedTuple):
    """What `write_fit` needs of one matrix. B, J, Z and U score as the better of the letters that they stand for."""

    meanings: NDArray[np.int64]  # [2 * CODES]: two standard letters for each letter
    scores: Floats  # [CODES * CODES]: as `AdjustmentTables.scores`


def coarse_tables(tables: AdjustmentTables) -> CoarseTables:
    meanings, scores = np.arange(CODES).repeat(2).reshape(CODES, 2), aligned(CODES * CODES, np.float32)
    for either, *letters in (*AMBIGUITIES, (_U, _C, _C)):
        meanings[either] = letters
    scores[:] = tables.scores.reshape(CODES, CODES)[meanings].max(axis=1)[:, meanings].max(axis=2).ravel()
    return CoarseTables(np.where(meanings < STANDARD, meanings, 0).ravel(), scores)


@inner
def write_fit(tables: CoarseTables, fit: tuple[Floats, int, float], terms: Floats, scores: NDArray[np.int16]) -> None:
    """Write the matrix of one lane's fit, scaled by SCALE. `fit` is the fits, the lane, and the lambda of that scale.

    X and O score the mean over the other sequence's letters, or 0. `terms` [2 * CODES] is scratch.
    """
    (fits, lane, lambda_), zeros = fit, splat(np.float32(0), CODES)
    for letter in range(_LETTERS):
        one, other = get(tables.meanings, 2 * letter), get(tables.meanings, 2 * letter + 1)
        for side, first in enumerate((QUERY_TERMS, SUBJECT_TERMS)):
            term = max(in_lane(fits, first + one, lane), in_lane(fits, first + other, lane))
            put(terms, side * CODES + letter, term * (1 / lambda_))
    power, rows, columns = in_lane(fits, POWER, lane), load(terms, 0, CODES), load(terms, CODES, CODES)
    row_means = column_means = zeros
    for letter in range(STANDARD):
        powers = load(tables.scores, letter * CODES, CODES) * power
        row_means += (powers + rows + get(terms, CODES + letter)) * in_lane(fits, SUBJECT + letter, lane)
        column_means += (powers + columns + get(terms, letter)) * in_lane(fits, QUERY + letter, lane)
    store(terms, CODES, minimum(row_means, zeros))
    both = 0.0
    for letter in range(STANDARD):
        both += get(terms, CODES + letter) * in_lane(fits, QUERY + letter, lane)
    is_unknown, is_stop = (lane_numbers(zeros) == UNKNOWN) | (lane_numbers(zeros) == _O), lane_numbers(zeros) == _STOP
    for letter in range(_LETTERS):
        values = standard = load(tables.scores, letter * CODES, CODES)
        if letter in (UNKNOWN, _O):
            values = select(is_unknown, splat(both, zeros), minimum(column_means, zeros))
        elif letter != _STOP:
            values = standard * power + (columns + get(terms, letter))
            values = select(is_unknown, splat(get(terms, CODES + letter), zeros), values)
        values = nearest(select(is_stop, standard, values))
        store(scores, letter * CODES, convert(convert(values, np.int32), np.int16))


@inner
def coarsen(scores: NDArray[np.int16], rows: range, scale: float, highest: int, coarse: NDArray[np.int8]) -> float:
    """Round some rows into `coarse`, within `highest` in size, and return its units in a raw one. `scores` has `scale`.

    An error of rounding would add up along an alignment, so its columns take turns at ROUNDINGS ways to round: a matrix
    has a copy for each, and a profile's positions alternate. Against a rescaled profile, X and O score below 0 by an
    amount that depends on the subject, so they get 0.
    """
    tops = splat(np.int16(_LEAST_TOP * scale), CODES)
    for row in rows:
        tops = maximum(tops, load(scores, row * CODES, CODES))
    factor, columns = highest / largest(tops), lane_numbers(splat(np.float32(0), CODES))
    factors = select(columns >= _LETTERS, splat(0.0, columns), splat(factor * ROUNDINGS, columns))
    if is_by_position(coarse) and scale != 1:
        factors = select((columns == UNKNOWN) | (columns == _O), splat(0.0, columns), factors)
    for row in rows:
        values = nearest(convert(load(scores, row * CODES, CODES), np.float32) * factors)
        quarters = maximum(convert(convert(values, np.int32), np.int16), -highest * ROUNDINGS)
        if is_by_position(coarse):
            store(coarse, row * CODES, convert(quarters + (row - rows.start) % ROUNDINGS >> 2, np.int8))
        else:
            for turn in range(ROUNDINGS):
                store(coarse, (turn * CODES + row) * CODES, convert(quarters + turn >> 2, np.int8))
    return factor * scale
