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
    join_lanes,
    lane_numbers,
    largest,
    load,
    maximum,
    running_maximum,
    shift_in,
    splat,
    spread_last,
    store,
)
from longword.kernels.simd.shuffles import lookup
from longword.kernels.simd.stripes import LANES
from longword.kernels.target import WIDTH
from longword.scoring.rows import is_by_position, row_at
from longword.sequences.alphabet import CODES, Letters

STEP = 4  # rows of a strip, and diagonals of a block
HIGHEST_ENTRY = 127 // STEP  # of a table of scores, in size, so that a strip's sum fits a byte
BAND_UNIT = 64 * STEP  # diagonals; a band has a whole number of these, whatever the registers hold
OVERFLOW = 24_000  # a score above this is wrong
_LAST_LANE, _BLOCK_BYTES = LANES - 1, STEP * WIDTH
# The registers that WIDTH blocks keep from strip to strip. Each is for the even blocks, and the next for the odd ones.
_CELLS, _VERTICAL, _ENTRY, _REGISTERS = 0, 2 * STEP, 2 * STEP + 2, 2 * STEP + 4


class StripRule(NamedTuple):
    scores: NDArray[np.int8]  # profiles, or a matrix for each row of a strip; 0 for a sentinel
    gap_open: int
    gap_extend: int  # of STEP letters; at most 128
    slip: int  # what a gap in the subject costs more if it skips one strip less


class StripBuffers(NamedTuple):
    window: Letters  # the columns that the band meets, from the first of its first row
    phases: Letters  # [STEP, ...]: phase p has every STEP-th of those, from the p-th
    state: NDArray[np.int16]


def strip_buffers(rows: int, diagonals: int) -> StripBuffers:
    columns = window_length(rows, diagonals)
    state = aligned((diagonals // STEP + WIDTH) // 2 * _REGISTERS, np.int16)
    return StripBuffers(aligned(columns, np.uint8), aligned(columns, np.uint8), state)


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
def _row_scores(scores: NDArray[np.int8], queries: Letters, rows: tuple[int, int], strip: int, turn: int) -> Any:
    copy = 0 if is_by_position(scores) else turn * CODES * CODES
    return load(scores, copy + row_at(scores, queries, min(rows[0] + strip + turn, rows[1])), CODES)


@inline
def _letters(phases: Letters, place: int, stride: int, column: int) -> Any:
    return load(phases, place + column % STEP * stride + column // STEP, WIDTH)


@inline
def _with_row(sums: Any, scores: Any, phases: Letters, place: int, stride: int, row: int) -> Any:
    """Add one row's scores to the sums of each block's four diagonals."""
    return (
        sums[0] + lookup(scores, _letters(phases, place, stride, row)),
        sums[1] + lookup(scores, _letters(phases, place, stride, row + 1)),
        sums[2] + lookup(scores, _letters(phases, place, stride, row + 2)),
        sums[3] + lookup(scores, _letters(phases, place, stride, row + 3)),
    )


@inline
def _advance(state: NDArray[np.int16], slot: int, sums: Any, entries: tuple[Any, Any]) -> tuple[Any, Any]:
    """Take one diagonal of each block through a strip. Returns M, of the even blocks and of the odd."""
    pairs = join_lanes(sums, np.int16)
    even, odd = (pairs << 8) >> 8, pairs >> 8
    even_cells, odd_cells = load(state, slot, LANES), load(state, slot + LANES, LANES)
    store(state, slot, maximum(even_cells, entries[0]) + even)
    store(state, slot + LANES, maximum(odd_cells, entries[1]) + odd)
    return even_cells + even, odd_cells + odd


@inline
def _larger(one: tuple[Any, Any], other: tuple[Any, Any]) -> tuple[Any, Any]:
    return maximum(one[0], other[0]), maximum(one[1], other[1])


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

    `rows` are the first position in `queries`, and the end; that one is read in place of the rows beyond it. `band` is
    its number of diagonals, and the span of `buffers.window` that is the subject's. A BAND_UNIT of diagonals stands
    still in the strips where it lies wholly outside that span.
    """
    (first, end), (diagonals, subject_start, subject_end) = rows, band
    scores, state, phases = rule.scores, buffers.state, buffers.phases
    stride, best = window_length(end - first, diagonals) // STEP, splat(np.int16(0), LANES)
    _split_phases(buffers, stride)
    for slot in range(0, (diagonals // STEP + WIDTH) // 2 * _REGISTERS, LANES):
        store(state, slot, best)
    zeros, ramp = best, lane_numbers(best) * (2 * rule.gap_extend)
    opening, extension, slip = splat(rule.gap_open, best), splat(rule.gap_extend, best), splat(rule.slip, best)
    for row in range(0, end - first, STEP):
        strip = (
            _row_scores(scores, queries, rows, row, 0),
            _row_scores(scores, queries, rows, row, 1),
            _row_scores(scores, queries, rows, row, 2),
            _row_scores(scores, queries, rows, row, 3),
        )
        low, high = max(subject_start - row - STEP, 0) & -BAND_UNIT, (subject_end - row + BAND_UNIT - 1) & -BAND_UNIT
        carry = zeros
        for block in range(low // STEP, min(high, diagonals) // STEP, WIDTH):
            slot, place = block * (_REGISTERS // 2), row // STEP + block
            none = splat(np.int8(0), WIDTH)
            sums = _with_row((none, none, none, none), strip[0], phases, place, stride, 0)
            sums = _with_row(sums, strip[1], phases, place, stride, 1)
            sums = _with_row(sums, strip[2], phases, place, stride, 2)
            sums = _with_row(sums, strip[3], phases, place, stride, 3)
            at, after = slot + _VERTICAL * LANES, slot + (_VERTICAL + _REGISTERS) * LANES
            verticals = (
                load(state, at + LANES, LANES),
                shift_in(load(state, at, LANES), load(state, after, LANES), _LAST_LANE),
            )
            entries = load(state, slot + _ENTRY * LANES, LANES), load(state, slot + (_ENTRY + 1) * LANES, LANES)
            entries = _larger(entries, (verticals[0] - slip, verticals[1] - slip))

            matched = _advance(state, slot, sums[0], entries)
            matched = _larger(matched, _advance(state, slot + 2 * LANES, sums[1], entries))
            matched = _larger(matched, _advance(state, slot + 4 * LANES, sums[2], entries))
            matched = _larger(matched, _advance(state, slot + 6 * LANES, sums[3], entries))
            best = maximum(best, maximum(matched[0], matched[1]))

            opened = matched[0] - opening, matched[1] - opening
            verticals = _larger(opened, (verticals[0] - extension, verticals[1] - extension))
            # A gap in the query is a running maximum once the cost of each block is added back.
            running = maximum(running_maximum(maximum(opened[0], opened[1] + extension) + ramp), carry)
            gaps = shift_in(carry, running, 1) - ramp, running - (ramp + extension)
            carry = spread_last(running) - WIDTH * rule.gap_extend
            entries = _larger(_larger(verticals, (zeros, zeros)), gaps)
            store(state, at, verticals[0])
            store(state, at + LANES, verticals[1])
            store(state, slot + _ENTRY * LANES, entries[0])
            store(state, slot + (_ENTRY + 1) * LANES, entries[1])
    return largest(best)
