"""Target frequencies from an alignment.

Rows are weighted after Henikoff and Henikoff (1994), J Mol Biol 243:574. Observations and pseudocounts are counted
after Altschul et al. (2009), Nucleic Acids Res 37:815.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.kernels.jit import inline, inner, kernel
from longword.kernels.simd.ops import get, put
from longword.scoring.matrices import BACKGROUND, Matrix
from longword.sequences.alphabet import CODES, LETTERS, STANDARD, UNKNOWN
from longword.sequences.pssm import GAP, UNCOVERED, Msa, Observed

Floats = NDArray[np.float64]

_MOST_OBSERVATIONS = 400
_PRIOR, _NEGLIGIBLE = 5.5, 1e-4
_PSEUDO_SCALE, _PSEUDO_NUMERATOR, _PSEUDO_EXPONENT = 500.0, 0.0457, 0.8
_ONLY_PSEUDOCOUNTS = 30.0
_LETTERS = len(LETTERS)


class Weighting(NamedTuple):
    pseudocount: int = 0  # 0 chooses it for each column
    counts_query: bool = True


class _Tables(NamedTuple):
    ratios: Floats  # [CODES, CODES]
    background: Floats  # Robinson and Robinson's
    own_background: Floats  # the matrix's
    distinct: Floats  # [_MOST_OBSERVATIONS]: the different letters that so many draws should give


class _Scratch(NamedTuple):
    rows: NDArray[np.int64]  # those that cover the column
    runs: NDArray[np.int64]  # [rows, 2]: the covered run in which each lies
    weights: Floats  # by place in `rows`
    shares: Floats  # [length, CODES]: first the rows with each symbol, then what each of them gets
    diversity: NDArray[np.int64]  # [STANDARD + 1]: columns of the block by their number of different letters
    column: Floats  # [CODES]: the weight on each symbol


def target_frequencies(msa: Msa, matrix: Matrix, weighting: Weighting) -> tuple[Floats, Observed]:
    """Estimate an alignment's target frequencies [length, STANDARD], and return the observed frequencies too.

    Targets are zero where no other row covers the query, or where the query counts and has X.
    """
    rows, length = msa.shape
    scratch = _Scratch(
        np.empty(rows, np.int64),
        np.zeros((rows, 2), np.int64),
        np.empty(rows),
        np.empty((length, CODES)),
        np.empty(STANDARD + 1, np.int64),
        np.empty(CODES),
    )
    targets = np.zeros((length, STANDARD))
    observed = Observed(np.zeros((length, STANDARD), np.float32), np.zeros(length, np.float32))
    _fill_targets(msa, _tables(matrix), weighting, scratch, (targets, observed))
    return targets, observed


@functools.cache
def _tables(matrix: Matrix) -> _Tables:
    shares = matrix.background.tolist()
    distinct = [STANDARD - sum((1 - share) ** draws for share in shares) for draws in range(_MOST_OBSERVATIONS)]
    return _Tables(matrix.frequency_ratios, BACKGROUND, matrix.background, np.array(distinct))


@inline
def _find_block(msa: Msa, column: int, first_row: int, scratch: _Scratch) -> tuple[int, int, int]:
    """List the rows that cover `column`, and return their number and the columns around it that they all cover."""
    count, start, end, length = 0, 0, msa.shape[1], msa.shape[1]
    for row in range(first_row, len(msa)):
        if get(msa, row * length + column) != UNCOVERED:
            if get(scratch.runs, 2 * row + 1) <= column:
                last = column
                while last < length and get(msa, row * length + last) != UNCOVERED:
                    last += 1
                put(scratch.runs, 2 * row, column)
                put(scratch.runs, 2 * row + 1, last)
            put(scratch.rows, count, row)
            count, start, end = (
                count + 1,
                max(start, get(scratch.runs, 2 * row)),
                min(end, get(scratch.runs, 2 * row + 1)),
            )
    return count, start, end


@inner
def _weigh_rows(msa: Msa, count: int, block: tuple[int, int], scratch: _Scratch) -> float:
    """Weigh the rows of a block so that they add up to 1, and return the mean of k.

    A row's weight is its sum over the block's columns of 1 / (k n): the column has k different symbols, and n rows have
    this row's.
    """
    (start, end), length, shares, symbols = block, msa.shape[1], scratch.shares, 0
    shares[start:end], scratch.diversity[:] = 0.0, 0
    for place in range(count):
        origin = get(scratch.rows, place) * length
        for column in range(start, end):
            slot = column * CODES + get(msa, origin + column)
            put(shares, slot, get(shares, slot) + 1.0)
    for column in range(start, end):
        different = letters = 0
        for symbol in range(CODES):
            is_there = get(shares, column * CODES + symbol) > 0
            different, letters = different + is_there, letters + (is_there & (symbol != GAP) & (symbol != UNKNOWN))
        for slot in range(column * CODES, (column + 1) * CODES):
            put(shares, slot, 1 / (different * get(shares, slot)) if get(shares, slot) else 0.0)
        scratch.diversity[min(letters, STANDARD)] += 1
        symbols += different
    total = 0.0
    for place in range(count):
        origin, weight = get(scratch.rows, place) * length, 0.0
        for column in range(start, end):
            weight += get(shares, column * CODES + get(msa, origin + column))
        put(scratch.weights, place, weight)
        total += weight
    for place in range(count):
        put(scratch.weights, place, get(scratch.weights, place) / total)
    return symbols / (end - start)


@inline
def _observations(tables: _Tables, diversity: NDArray[np.int64], rows: int) -> float:
    """Estimate the independent observations in a block.

    They are the draws that would give the mean number of letters in its more varied half, less one.
    """
    half = left = (diversity.sum() + 1) // 2
    letters = 0
    for number in range(STANDARD, -1, -1):
        taken = min(get(diversity, number), left)
        letters, left = letters + taken * number, left - taken
    mean, draws, distinct = letters / half, 1, tables.distinct
    while draws < _MOST_OBSERVATIONS and get(distinct, draws) <= mean:
        draws += 1
    found = float(draws)
    if draws < _MOST_OBSERVATIONS:
        found -= (get(distinct, draws) - mean) / (get(distinct, draws) - get(distinct, draws - 1))
    return max(min(found, rows) - 1.0, 0.0)


@inline
def _pseudocounts(tables: _Tables, frequencies: Floats, observations: float) -> float:
    """Choose a column's pseudocounts: fewer the more it tells, and infinite if it tells next to nothing."""
    total = entropy = 0.0
    for letter in range(STANDARD):
        total += observations * get(frequencies, letter) + _PRIOR * get(tables.own_background, letter)
    for letter in range(STANDARD):
        share = (observations * get(frequencies, letter) + _PRIOR * get(tables.own_background, letter)) / total
        entropy += share * math.log(share / get(tables.own_background, letter)) if share > _NEGLIGIBLE else 0.0
    part = _PSEUDO_NUMERATOR / max(entropy, _NEGLIGIBLE) ** _PSEUDO_EXPONENT
    found = _PSEUDO_SCALE * part / (1 - part)
    return found if 0 < found < 1e6 else math.inf


@kernel
def _fill_targets(
    msa: Msa, tables: _Tables, weighting: Weighting, scratch: _Scratch, out: tuple[Floats, Observed]
) -> None:
    """Mix each column's weighted frequencies f with pseudocounts.

    With p the background, r the matrix's frequency ratios, alpha the observations and beta the pseudocounts:

        target[a] = (alpha f[a] + beta p[a] sum over c of f[c] r[a, c]) / (alpha + beta)
    """
    (targets, observed), length, frequencies = out, msa.shape[1], scratch.column
    weighed, symbols, observations = (0, 0, 0), 0.0, 0.0
    for column in range(length):
        count, start, end = block = _find_block(msa, column, 1 - weighting.counts_query, scratch)
        if count <= weighting.counts_query:
            continue
        if block != weighed:
            weighed, symbols = block, _weigh_rows(msa, count, (start, end), scratch)
            observations = _observations(tables, scratch.diversity, count)
        frequencies[:] = 0.0
        for place in range(count):
            frequencies[get(msa, get(scratch.rows, place) * length + column)] += get(scratch.weights, place)
        if weighting.counts_query and get(msa, column) == UNKNOWN:
            continue
        for letter in range(STANDARD):
            frequencies[letter] += frequencies[GAP] * get(tables.background, letter)
        alpha, beta = observations, float(weighting.pseudocount) or _pseudocounts(tables, frequencies, observations)
        if beta == math.inf:
            alpha, beta = 0.0, _ONLY_PSEUDOCOUNTS
        for letter in range(STANDARD):
            expected = 0.0
            for other in range(_LETTERS):
                expected += get(frequencies, other) * get(tables.ratios, letter * CODES + other)
            mixed = alpha * get(frequencies, letter) + beta * get(tables.background, letter) * expected
            targets[column, letter], observed.frequencies[column, letter] = mixed / (alpha + beta), frequencies[letter]
        observed.gapless_weights[column] = (1 - frequencies[GAP]) / beta * (symbols - 1)
