"""Smith-Waterman on every pair, one subject a lane (Rognes 2011): int8 to score, then int32 to locate the best."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.kernels.buffers import aligned
from longword.kernels.jit import inline, kernel
from longword.kernels.simd.ops import (
    add_saturating,
    convert,
    get,
    lanes_of,
    load,
    maximum,
    minimum,
    put,
    select,
    splat,
    store,
    subtract_saturating,
)
from longword.kernels.simd.shuffles import gather_columns, lookup
from longword.kernels.target import WIDTH
from longword.scoring.rows import Scoring, is_by_position, row_at
from longword.sequences.alphabet import CODES, LETTERS, PADDING, SENTINEL, Letters
from longword.sequences.packed import Packed

SATURATED = 255  # `local_scores` gives this for all higher scores too
_ZERO = -128
_WIDE_LANES = 16
_LETTERS = len(LETTERS)


class Lanes(NamedTuple):
    """Subjects in the order in which they fill the lanes, padded with empty ones to a multiple of WIDTH."""

    letters: Letters
    starts: NDArray[np.int32]
    ends: NDArray[np.int32]
    size: int


def into_lanes(subjects: Packed, chosen: NDArray[np.intp]) -> Lanes:
    """Give each chosen subject a lane. Lanes are fullest if `chosen` is sorted by length."""
    starts, ends = (
        np.pad(bounds, (0, -len(chosen) % WIDTH), constant_values=PADDING - 1).astype(np.int32)
        for bounds in (subjects.starts[chosen], subjects.starts[chosen + 1] - 1)
    )
    return Lanes(subjects.letters, starts, ends, len(chosen))


class _Buffers(NamedTuple):
    positions: NDArray[np.int32]  # [WIDTH]
    columns: Letters  # [16 * WIDTH]
    by_letter: NDArray[np.int8]  # [2 * CODES * WIDTH]: a matrix's rows against two columns
    cells: NDArray[Any]  # [2 * query length * lanes]: the last column's scores, and the next one's horizontal gaps


def _buffers(cells: int, dtype: type) -> _Buffers:
    return _Buffers(
        aligned(WIDTH, np.int32),
        aligned(16 * WIDTH, np.uint8),
        aligned(2 * CODES * WIDTH, np.int8),
        aligned(cells, dtype),
    )


def _from_query(rule: Scoring, queries: Packed, number: int) -> tuple[Scoring, Letters]:
    """Cut out one query's letters, and scores whose positions count from its first letter."""
    skipped = queries.starts[number] * CODES * is_by_position(rule.scores)
    return rule._replace(scores=rule.scores[skipped:]), queries.sequence(number)


def local_scores(rule: Scoring, queries: Packed, number: int, subjects: Lanes) -> NDArray[np.uint8]:
    """Compute one query's Smith-Waterman score against each subject, up to SATURATED."""
    rule, query = _from_query(rule, queries, number)
    scores = np.empty(len(subjects.starts), np.int8)
    _score_all(rule, query, subjects, _buffers(2 * len(query) * WIDTH, np.int8), scores)
    return scores[: subjects.size].view(np.uint8) ^ np.uint8(128)


def local_ends(rule: Scoring, queries: Packed, number: int, subjects: Lanes) -> NDArray[np.int32]:
    """Locate one query's best alignment with each subject, as [3, subjects]: score, query and subject offset.

    The offsets are those of its last cell. Ties go to the earliest subject offset.
    """
    rule, query = _from_query(rule, queries, number)
    ends = np.empty((3, len(subjects.starts)), np.int32)
    _locate_all(rule, query, subjects, _buffers(2 * len(query) * _WIDE_LANES, np.int32), ends)
    return ends[:, : subjects.size]


@inline
def _longest(subjects: Lanes, first: int, lanes: int) -> int:
    longest = 0
    for lane in range(first, first + lanes):
        longest = max(longest, get(subjects.ends, lane) - get(subjects.starts, lane))
    return longest


@inline
def _fetch_columns(subjects: Lanes, first: int, column: int, buffers: _Buffers, like: Any) -> None:
    """Load 16 columns from `column` on; a subject that has ended has only sentinels."""
    starts, ends, width = load(subjects.starts, first, like), load(subjects.ends, first, like), lanes_of(like)
    store(buffers.positions, 0, minimum(starts + column, ends))
    gather_columns(subjects.letters, buffers.positions, 0, buffers.columns, 0, like)
    sentinels = splat(SENTINEL, like)
    ended = sentinels > sentinels
    for index in range(0, 16 * width, width):
        letters = load(buffers.columns, index, like)
        ended |= letters == sentinels
        store(buffers.columns, index, select(ended, sentinels, letters))


@inline
def _next_cell(matched: Any, gaps: tuple[Any, Any], costs: tuple[Any, Any]) -> tuple[Any, Any, Any]:
    """Compute a cell's score, and the horizontal and vertical gaps that leave it. `costs` are to open and extend."""
    cell = maximum(maximum(matched, gaps[0]), gaps[1])
    opened = subtract_saturating(cell, costs[0])
    return (
        cell,
        maximum(subtract_saturating(gaps[0], costs[1]), opened),
        maximum(subtract_saturating(gaps[1], costs[1]), opened),
    )


@inline
def _add_two_columns(rule: Scoring, query: Letters, by_position: bool, first: int, buffers: _Buffers, best: Any) -> Any:
    """Compute two columns together, which hides the latency of the vertical gaps and halves the memory traffic."""
    zero, cells, by_letter = splat(_ZERO, best), buffers.cells, buffers.by_letter
    costs = splat(rule.gap_open + rule.gap_extend, zero), splat(rule.gap_extend, zero)
    left_letters, right_letters = load(buffers.columns, first, WIDTH), load(buffers.columns, first + WIDTH, WIDTH)
    for letter in range(0 if by_position else _LETTERS):
        row = load(rule.scores, letter * CODES, CODES)
        store(by_letter, 2 * letter * WIDTH, lookup(row, left_letters))
        store(by_letter, (2 * letter + 1) * WIDTH, lookup(row, right_letters))
    before = left = left_vertical = right_vertical = zero
    for offset in range(len(query)):
        at, slot = 2 * WIDTH * get(query, offset), 2 * WIDTH * offset
        if by_position:
            row = load(rule.scores, offset * CODES, CODES)
            scores = lookup(row, left_letters), lookup(row, right_letters)
        else:
            scores = load(by_letter, at, WIDTH), load(by_letter, at + WIDTH, WIDTH)
        left_matched, right_matched = add_saturating(before, scores[0]), add_saturating(left, scores[1])
        before, horizontal = load(cells, slot, WIDTH), load(cells, slot + WIDTH, WIDTH)
        left, horizontal, left_vertical = _next_cell(left_matched, (horizontal, left_vertical), costs)
        right, horizontal, right_vertical = _next_cell(right_matched, (horizontal, right_vertical), costs)
        store(cells, slot, right)
        store(cells, slot + WIDTH, horizontal)
        best = maximum(best, maximum(left_matched, right_matched))
    return best


@kernel
def _score_all(rule: Scoring, query: Letters, subjects: Lanes, buffers: _Buffers, scores: NDArray[np.int8]) -> None:
    """Score each subject, one a lane, by its best H. Cell (i, j) ends at query letter i and subject letter j.

        H[i, j] = max(0, H[i-1, j-1] + score(query i, subject j), V[i, j], G[i, j])
        V[i, j] = max(H[i-1, j] - open, V[i-1, j]) - extend
        G[i, j] = max(H[i, j-1] - open, G[i, j-1]) - extend

    It goes down the query for columns j and j + 1, `left` and `right`. Vector 2i of `cells` is H[i, j-1], and vector
    2i + 1 is G[i, j]. Zero is stored as _ZERO, so saturation takes the maximum with 0.
    """
    zero, cells = splat(np.int8(_ZERO), WIDTH), buffers.cells
    for first in range(0, subjects.size, WIDTH):
        for index in range(0, len(cells), WIDTH):
            store(cells, index, zero)
        best = zero
        for column in range(0, _longest(subjects, first, WIDTH), 2):
            if column % 16 == 0:
                _fetch_columns(subjects, first, column, buffers, zero)
            if is_by_position(rule.scores):  # with a constant, so that the loop does not ask
                best = _add_two_columns(rule, query, True, column % 16 * WIDTH, buffers, best)
            else:
                best = _add_two_columns(rule, query, False, column % 16 * WIDTH, buffers, best)
        store(scores, first, best)


@kernel
def _locate_all(rule: Scoring, query: Letters, subjects: Lanes, buffers: _Buffers, ends: NDArray[np.int32]) -> None:
    """Run the recurrence of `_score_all`, with its `cells`, a column at a time in int32. i is `offset`, j is `column`.

    ends [3, subjects]: the best H, and the i and j of the first cell that has it
    """
    zero, cells = splat(np.int32(0), _WIDE_LANES), buffers.cells
    opening = rule.gap_open + rule.gap_extend
    for first in range(0, subjects.size, _WIDE_LANES):
        for index in range(len(cells)):
            put(cells, index, 0)
        best = best_row = best_column = zero
        for column in range(_longest(subjects, first, _WIDE_LANES)):
            if column % 16 == 0:
                _fetch_columns(subjects, first, column, buffers, splat(np.int8(0), _WIDE_LANES))
            letters = load(buffers.columns, column % 16 * _WIDE_LANES, _WIDE_LANES)
            before, vertical, earlier_best = zero, zero, best
            for offset in range(len(query)):
                slot = 2 * _WIDE_LANES * offset
                row = load(rule.scores, row_at(rule.scores, query, offset), CODES)
                matched = before + convert(lookup(row, letters), np.int32)
                before, horizontal = load(cells, slot, _WIDE_LANES), load(cells, slot + _WIDE_LANES, _WIDE_LANES)
                cell = maximum(maximum(maximum(matched, zero), horizontal), vertical)
                vertical = maximum(vertical - rule.gap_extend, cell - opening)
                store(cells, slot, cell)
                store(cells, slot + _WIDE_LANES, maximum(horizontal - rule.gap_extend, cell - opening))
                best_row, best = select(matched > best, splat(offset, zero), best_row), maximum(best, matched)
            best_column = select(best > earlier_best, splat(column, zero), best_column)
        store(ends, first, best)
        store(ends, ends.shape[1] + first, best_row)
        store(ends, 2 * ends.shape[1] + first, best_column)
