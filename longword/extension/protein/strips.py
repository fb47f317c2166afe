"""A coarse local score in a wide band, at a small part of Smith-Waterman's cost for each cell.

Gaps may open only between *strips* of four rows, and are priced by *blocks* of four diagonals, a block in each lane.
Within a strip a path keeps its diagonal, so most of the work is sums of int8 scores.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.kernels.buffers import aligned
from longword.kernels.jit import inline, inner
from longword.kernels.simd.ops import (
    convert,
    get,
    join_lanes,
    lane_numbers,
    largest,
    load,
    maximum,
    minimum,
    select,
    shift_in,
    splat,
    spread_last,
    store,
)
from longword.kernels.simd.shuffles import lookup
from longword.kernels.simd.stripes import LANES, largest_in_lower_lanes
from longword.kernels.target import WIDTH
from longword.scoring.rows import is_by_position
from longword.sequences.alphabet import CODES, SENTINEL, Letters

STEP = 4  # rows of a strip, and diagonals of a block
HIGHEST_ENTRY = 127 // STEP  # of a table of scores, in size, so that a strip's sum fits a byte
BAND_UNIT = 64 * STEP  # diagonals; a band has a whole number of these, whatever the registers hold
OVERFLOW = 24_000  # a score above this is wrong
_LAST_LANE, _BLOCK_BYTES = LANES - 1, STEP * WIDTH
_VERTICAL, _OPENED, _PARTS = range(STEP, STEP + 3)  # of a state, after H of each diagonal

Halves = tuple[Any, Any]  # int16 registers of WIDTH blocks: the even ones, and the odd


class StripRule(NamedTuple):
    scores: NDArray[np.int8]  # profiles, or a matrix for each phase of the columns; 0 for a sentinel
    gap_open: int
    gap_extend: int  # of STEP letters; at most 128
    slip: int  # what a gap in the subject costs more if it skips one strip less


class StripBuffers(NamedTuple):
    window: Letters  # the columns that the band meets, from the first of its first row
    phases: Letters  # [STEP, ...]: phase p has every STEP-th of those, from the p-th
    by_letter: NDArray[np.int8]  # [STEP, ...]: for each phase, every query letter's scores against it
    origins: NDArray[np.int32]  # by row: where its scores start, in a phase of `by_letter` or else of the rule's
    states: NDArray[np.int16]


class _Band(NamedTuple):
    scores: NDArray[np.int8]
    buffers: StripBuffers
    height: int
    stride: int  # of `phases`
    by_position: bool


def strip_buffers(rows: int, diagonals: int) -> StripBuffers:
    columns = window_length(rows, diagonals)
    return StripBuffers(
        window=aligned(columns, np.uint8),
        phases=aligned(columns, np.uint8),
        by_letter=aligned(CODES * columns, np.int8).reshape(STEP, -1),
        origins=aligned(columns, np.int32),
        states=aligned((diagonals // STEP + WIDTH) * _PARTS, np.int16),
    )


@inline
def window_length(rows: int, diagonals: int) -> int:
    """Count the letters of `window` that a band reads. Python can call this too."""
    return (rows + diagonals + STEP + BAND_UNIT) & -BAND_UNIT


@inline
def _split_phases(buffers: StripBuffers, stride: int) -> None:
    for block in range(0, stride, WIDTH):
        words = join_lanes(load(buffers.window, STEP * block, _BLOCK_BYTES), np.int32)
        for phase in range(STEP):
            store(buffers.phases, phase * stride + block, convert(words >> 8 * phase, np.int8))


@inline
def _is_tabled(band: _Band) -> bool:
    """Tell whether scores are read from `by_letter`. That pays unless a look-up is one instruction."""
    return WIDTH < 64 and not band.by_position


@inline
def _place_rows(band: _Band, queries: Letters, first: int) -> int:
    """Fill `origins`, and return the highest of the rows' letters. Rows beyond the last are sentinels."""
    highest = zeros = splat(np.int32(0), LANES)
    for done in range(0, band.height, LANES):
        rows, letters = lane_numbers(zeros) + done, convert(load(queries, first + done, LANES), np.int32)
        letters = select(rows >= band.height, splat(SENTINEL, zeros), letters)
        highest = maximum(highest, select(letters == SENTINEL, zeros, letters))
        origins = (minimum(rows, band.height) + first if band.by_position else letters) * CODES
        store(band.buffers.origins, done, letters * band.stride + (rows >> 2) if _is_tabled(band) else origins)
    return largest(highest)


@inline
def _score_letters(band: _Band, highest: int, diagonals: int) -> None:
    """Fill `by_letter`, up to the `highest` letter and for the sentinel."""
    table, stride = band.buffers.by_letter, band.stride
    for phase in range(STEP):
        for block in range(0, (band.height + diagonals - 1) // STEP + 2, WIDTH):
            letters, first = load(band.buffers.phases, phase * stride + block, WIDTH), phase * table.shape[1] + block
            store(table, first + SENTINEL * stride, splat(np.int8(0), WIDTH))
            for letter in range(highest + 1):
                found = lookup(load(band.scores, (phase * CODES + letter) * CODES, CODES), letters)
                store(table, first + letter * stride, found)


@inline
def _scores(band: _Band, place: tuple[int, int], turn: int, diagonal: int) -> Any:
    """Score one row of a strip on one diagonal of WIDTH blocks. `place` is the strip, and the first block."""
    buffers, phase, block = band.buffers, (turn + diagonal) % STEP, place[1] + (turn + diagonal) // STEP
    origin = get(buffers.origins, place[0] * STEP + turn)
    if _is_tabled(band):
        return load(buffers.by_letter, phase * buffers.by_letter.shape[1] + origin + block, WIDTH)
    scores = load(band.scores, origin + (0 if band.by_position else phase * CODES * CODES), CODES)
    return lookup(scores, load(buffers.phases, phase * band.stride + place[0] + block, WIDTH))


@inline
def _with_row(sums: Any, band: _Band, place: tuple[int, int], turn: int) -> Any:
    return (
        sums[0] + _scores(band, place, turn, 0),
        sums[1] + _scores(band, place, turn, 1),
        sums[2] + _scores(band, place, turn, 2),
        sums[3] + _scores(band, place, turn, 3),
    )


@inline
def _sums(band: _Band, place: tuple[int, int]) -> Any:
    """Compute S at a strip and a block, a row at a time, which keeps few registers alive."""
    zeros = splat(np.int8(0), WIDTH)
    sums = _with_row(_with_row((zeros, zeros, zeros, zeros), band, place, 0), band, place, 1)
    return _with_row(_with_row(sums, band, place, 2), band, place, 3)


@inline
def _larger(one: Halves, other: Halves) -> Halves:
    return maximum(one[0], other[0]), maximum(one[1], other[1])


@inline
def _less(halves: Halves, cost: int) -> Halves:
    return halves[0] - cost, halves[1] - cost


@inline
def _advance(cells: Halves, sums: Any, entry: Halves) -> tuple[Halves, Halves]:
    """Take one diagonal of each block through a strip. Returns H, and what it adds to M."""
    pairs, entered = join_lanes(sums, np.int16), _larger(cells, entry)
    even, odd = (pairs << 8) >> 8, pairs >> 8
    return (entered[0] + even, entered[1] + odd), (cells[0] + even, cells[1] + odd)


@inline
def _add_strip(rule: StripRule, state: Any, sums: Any, outside: Halves, zeros: Halves) -> tuple[Any, Halves, Any]:
    """Take WIDTH blocks through a strip. Returns their new state, their M, and the earlier strip's G at their end.

    A state is H of each diagonal, V, and M - open. Scores count from `zeros`, which rise by `extend` a block, so that G
    is a running maximum. `outside` is the earlier strip's V in the next even blocks, and its G before these blocks.
    """
    vertical, opened, step = state[_VERTICAL], state[_OPENED], rule.gap_extend
    above, either = (vertical[1], shift_in(vertical[0], outside[0], _LAST_LANE)), maximum(opened[0], opened[1])
    lower = maximum(largest_in_lower_lanes(either, 0), outside[1])
    entry = _larger(vertical, _larger(zeros, _less(above, rule.slip + step)))
    entry = maximum(entry[0], lower), maximum(maximum(entry[1], opened[0]), lower)
    first, second = _advance(state[0], sums[0], entry), _advance(state[1], sums[1], entry)
    third, fourth = _advance(state[2], sums[2], entry), _advance(state[3], sums[3], entry)
    matched = _larger(_larger(first[1], second[1]), _larger(third[1], fourth[1]))
    opened = _less(matched, rule.gap_open)
    state = first[0], second[0], third[0], fourth[0], _larger(opened, _less(above, 2 * step)), opened
    return state, matched, spread_last(maximum(lower, either))


@inline
def _stored(states: NDArray[np.int16], slot: int, part: int) -> Halves:
    return load(states, slot + part * WIDTH, LANES), load(states, slot + part * WIDTH + LANES, LANES)


@inline
def _load_state(states: NDArray[np.int16], at: int) -> Any:
    cells = _stored(states, at, 0), _stored(states, at, 1), _stored(states, at, 2), _stored(states, at, 3)
    return cells[0], cells[1], cells[2], cells[3], _stored(states, at, _VERTICAL), _stored(states, at, _OPENED)


@inline
def _store_state(states: NDArray[np.int16], at: int, state: Any) -> None:
    for part in range(_PARTS):
        store(states, at + part * WIDTH, state[part][0])
        store(states, at + part * WIDTH + LANES, state[part][1])


@inline
def _best_matched(rule: StripRule, band: _Band, query: tuple[Letters, int], span: tuple[int, int, int]) -> int:
    (diagonals, subject_start, subject_end), height, states = span, band.height, band.buffers.states
    highest = _place_rows(band, query[0], query[1])
    if _is_tabled(band):
        _score_letters(band, highest, diagonals)
    none = splat(np.int16(0), LANES)
    ramp, rise = lane_numbers(none) * (2 * rule.gap_extend), WIDTH * rule.gap_extend
    best = zeros = ramp, ramp + rule.gap_extend
    state = zeros, zeros, zeros, zeros, zeros, zeros
    if diagonals == STEP * WIDTH and subject_start < diagonals:  # the state can stay in registers
        for strip in range(-(-min(height, subject_end) // STEP)):
            state, matched, _ = _add_strip(rule, state, _sums(band, (strip, 0)), (none, none), zeros)
            best = _larger(best, matched)
    else:
        for block in range(0, diagonals // STEP + WIDTH, WIDTH):
            _store_state(states, block * _PARTS, state)
        for strip in range(-(-height // STEP)):
            low, high = max(subject_start - strip * STEP - STEP, 0), subject_end - strip * STEP + BAND_UNIT - 1
            carry = none
            for block in range((low & -BAND_UNIT) // STEP, min(high & -BAND_UNIT, diagonals) // STEP, WIDTH):
                sums, slot = _sums(band, (strip, block)), block * _PARTS
                outside = _stored(states, slot + WIDTH * _PARTS, _VERTICAL)[0] + rise, carry
                state, matched, carry = _add_strip(rule, _load_state(states, slot), sums, outside, zeros)
                best, carry = _larger(best, matched), carry - rise
                _store_state(states, slot, state)
    return largest(maximum(best[0] - zeros[0], best[1] - zeros[1]))


@inner
def strip_score(
    rule: StripRule, queries: Letters, rows: tuple[int, int], band: tuple[int, int, int], buffers: StripBuffers
) -> int:
    """Score a band. For strip t, diagonal d and its block b, with S[t, d] the sum of four scores:

        E[t, b] = max(0, G[t-1, b], V[t-1, b], V[t-1, b+1] - slip)         what a path can enter the strip with
        H[t, d] = max(H[t-1, d], E[t, b]) + S[t, d]
        M[t, b] = max over d in b of H[t-1, d] + S[t, d]                   the paths that did not just enter
        G[t, b] = max over c <= b of M[t, c] - open - (b-c) extend         a gap in the query
        V[t, b] = max(M[t, b] - open, V[t-1, b+1] - extend)                a gap in the subject

    All start at 0, and the result is the best M. As M does not read E, two strips' gaps are worked out at once.

    `rows` are the first position in `queries`, and the end, which must score 0 wherever it meets the subject. `band` is
    its number of diagonals, and the span of `buffers.window` that is the subject's. A BAND_UNIT of diagonals stands
    still in the strips where it lies wholly outside that span.
    """
    height = rows[1] - rows[0]
    stride = window_length(height, band[0]) // STEP
    _split_phases(buffers, stride)
    if is_by_position(rule.scores):  # with a constant, so that the loops do not ask
        return _best_matched(rule, _Band(rule.scores, buffers, height, stride, True), (queries, rows[0]), band)
    return _best_matched(rule, _Band(rule.scores, buffers, height, stride, False), (queries, rows[0]), band)
