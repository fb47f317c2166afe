"""Removes the stretches of an alignment that nearly repeat another row, so that they are not counted twice."""

import numpy as np
from numpy.typing import NDArray

from longword.kernels.jit import inline, inner, kernel
from longword.kernels.simd.ops import bits, count_ones, get, load, put, trailing_zeros
from longword.sequences.alphabet import UNKNOWN
from longword.sequences.pssm import UNCOVERED, Msa

NEAR_IDENTICAL = 0.94
_STEP = 32  # columns at a time
_ALL = (1 << _STEP) - 1


def purged(msa: Msa) -> Msa:
    """Purge near repeats from an alignment, and drop the rows of which nothing is left. Row 0 stays."""
    rows, length = msa.shape
    padded = np.full((rows, (length + _STEP) & -_STEP), UNCOVERED, np.uint8)  # so that every run ends
    padded[:, :length] = msa
    spans = np.zeros((rows, 2), np.int64)
    _purge(padded, spans)
    return np.ascontiguousarray(padded[spans[:, 0] < spans[:, 1], :length])


@inner
def _measure(msa: Msa, row: int, spans: NDArray[np.int64]) -> None:
    """Store in `spans` the first column that a row covers, and the end of the last."""
    cells, first, end = msa[row], 0, msa.shape[1]
    while end > 0 and get(cells, end - 1) == UNCOVERED:
        end -= 1
    while first < end and get(cells, first) == UNCOVERED:
        first += 1
    spans[row, 0], spans[row, 1] = first, end


@inline
def _purge_pair(msa: Msa, kept: int, row: int, spans: NDArray[np.int64], least: float) -> None:
    """Purge from `row` what repeats the row `kept`.

    In each run of columns that either row covers, the query's cover not counting, `row` loses its cells if

        identical / compared >= least

    Columns with an X are not compared, and as in BLAST+ they start no run but in column 0. A bit of a mask is a column.
    """
    width, first, end = msa.shape[1], get(spans, 2 * row), get(spans, 2 * row + 1)
    if kept:
        first, end = min(first, get(spans, 2 * kept)), max(end, get(spans, 2 * kept + 1))
    start, compared, identical, has_changed, is_first_run = 0, 0, 0, False, first == 0
    for column in range(first & -_STEP, end + 1, _STEP):
        one, other = load(msa, kept * width + column, _STEP), load(msa, row * width + column, _STEP)
        outside = bits(other == UNCOVERED) & (bits(one == UNCOVERED) if kept else _ALL)
        known = ~(bits(one == UNKNOWN) | bits(other == UNKNOWN) | outside) & _ALL
        same = bits(one == other) & known
        while True:
            place = trailing_zeros(outside | 1 << _STEP)
            before = (1 << place) - 1
            start = start if compared or is_first_run else column + trailing_zeros(known)
            compared, identical = compared + count_ones(known & before), identical + count_ones(same & before)
            if place == _STEP:
                break
            if compared and identical / compared >= least:
                for cell in range(row * width + start, row * width + column + place):
                    put(msa, cell, UNCOVERED)
                has_changed = True
            known, same, compared, identical, is_first_run = known & ~before, same & ~before, 0, 0, False
            if not known:
                break
            outside &= -1 << trailing_zeros(known)
    if has_changed:
        _measure(msa, row, spans)


@kernel
def _purge(msa: Msa, spans: NDArray[np.int64]) -> None:
    """Purge each pair of rows, neighbours first as in BLAST+. `spans` [rows, 2] gets what each row still covers."""
    for row in range(len(msa)):
        _measure(msa, row, spans)
        if row and get(spans, 2 * row + 1):
            _purge_pair(msa, 0, row, spans, 1.0)
    for distance in range(1, len(msa)):
        for kept in range(1, len(msa) - distance):
            row = kept + distance
            if max(get(spans, 2 * kept), get(spans, 2 * row)) < min(get(spans, 2 * kept + 1), get(spans, 2 * row + 1)):
                _purge_pair(msa, kept, row, spans, NEAR_IDENTICAL)
