"""Local alignment of a protein with a strand of DNA in all three frames at once, in a band.

A cell's *place* in its row is 3 diagonal + frame, from the band's first, so neighbouring places are a base apart.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.alignments.edit_scripts import FRAMESHIFT, MATCH, QUERY_GAP, SUBJECT_GAP, make_run
from longword.kernels.buffers import aligned
from longword.kernels.jit import inline, inner, int64
from longword.kernels.simd.ops import (
    convert,
    get,
    lane_numbers,
    largest,
    load,
    maximum,
    put,
    running_maximum,
    select,
    shift_in,
    splat,
    spread_last,
    store,
)
from longword.kernels.simd.shuffles import lookup
from longword.kernels.simd.stripes import LANES
from longword.scoring.rows import Scoring
from longword.sequences.alphabet import CODES, SENTINEL, Letters
from longword.sequences.packed import Packed

WIDTH_UNIT = 32  # diagonals; a band has a whole number of these, whatever the registers hold
_FRAMES = 3
_CHUNK, _LAST_LANE = _FRAMES * LANES, LANES - 1
_MOST_NARROW = 30_000  # a score or a number of rows that int16 cells hold, with room for a step and a ramp


class FrameshiftRule(NamedTuple):
    scoring: Scoring  # its matrix is symmetric
    cost: int


class FrameshiftBand(NamedTuple):
    strand: int  # the number of its first frame among the packed queries
    subject: int  # the position of the first row's letter
    rows: int
    codon: int  # the offset in each frame at which the first row starts; it may lie outside
    width: int  # diagonals


class FrameshiftBuffers(NamedTuple):
    """`narrow` and `wide` are the same memory. Each has V of one row, a chunk of zeros, then H of every row."""

    window: Letters  # [frames, rows + width]
    narrow: NDArray[np.int16]
    wide: NDArray[np.int32]


class Cell(NamedTuple):
    score: int
    row: int
    place: int


def frameshift_buffers(rows: NDArray[np.integer], widths: NDArray[np.integer], highest_entry: int) -> FrameshiftBuffers:
    """Allocate room for any one of these bands."""
    cells = _FRAMES * widths.astype(np.int64) * (rows + 2) + _CHUNK
    may_be_wide = rows.astype(np.int64) * highest_entry > _MOST_NARROW
    narrow = aligned(int((cells << may_be_wide).max(initial=0)), np.int16)
    window = aligned(_FRAMES * int((rows + widths).max(initial=0)), np.uint8)
    return FrameshiftBuffers(window, narrow, narrow.view(np.int32))


@inline
def _load_window(queries: Packed, band: FrameshiftBand, window: Letters) -> None:
    length = band.rows + band.width
    for frame in range(_FRAMES):
        origin, target = get(queries.starts, band.strand + frame), frame * length
        first = min(max(-band.codon, 0), length)
        end = max(min(get(queries.starts, band.strand + frame + 1) - 1 - origin - band.codon, length), first)
        for offset in range(first):
            put(window, target + offset, SENTINEL)
        for offset in range(first, end):
            put(window, target + offset, get(queries.letters, origin + band.codon + offset))
        for offset in range(end, length):
            put(window, target + offset, SENTINEL)


@inline
def _row_start(band: FrameshiftBand, row: int) -> int:
    """Find where a row's H starts. Row -1 is zeros."""
    return _FRAMES * band.width * (row + 2) + _CHUNK


@inline
def _add_frame(costs: tuple[Any, Any, Any, Any], matched: Any, carry: Any, cells: Any, slots: tuple[int, int]) -> Any:
    """Finish a chunk of one frame, given its M. Returns what G carries to the next chunk.

    `costs` are of opening, of extending, of extending from the first lane, and across the chunk.
    `slots` are those of V and H.
    """
    opening, extending, ramp, rise = costs
    vertical = shift_in(load(cells, slots[0], LANES), load(cells, slots[0] + _CHUNK, LANES), _LAST_LANE)
    entered = maximum(maximum(matched, vertical), 0)
    running = maximum(running_maximum(entered + ramp), carry)
    best = maximum(entered, running - (ramp + opening))
    store(cells, slots[0], maximum(best - opening, vertical) - extending)
    store(cells, slots[1], best)
    return spread_last(running) - rise


@inner
def _fill(rule: FrameshiftRule, subjects: Letters, band: FrameshiftBand, window: Letters, cells: Any) -> Cell:
    """Compute every H, and find the first best cell. With j a row and i the base at which a codon starts:

    M[i, j] = max(H[i-3, j-1], H[i-4, j-1] - cost, H[i-2, j-1] - cost) + score(codon i, subject j)
    V[i, j] = max(H[i, j-1] - open, V[i, j-1]) - extend
    G[i, j] = max(H[i-3, j] - open, G[i-3, j]) - extend
    H[i, j] = max(0, M, V, G)
    """
    (scores, gap_open, gap_extend), length, stride = rule.scoring, band.rows + band.width, _FRAMES * band.width
    zeros = splat(0, load(cells, 0, LANES))
    costs = zeros + gap_open, zeros + gap_extend, lane_numbers(zeros) * gap_extend, zeros + LANES * gap_extend
    for slot in range(0, _row_start(band, 0), LANES):
        store(cells, slot, zeros)
    best = best_rows = zeros
    for row in range(band.rows):
        entries, above = load(scores, get(subjects, band.subject + row) * CODES, CODES), _row_start(band, row - 1)
        earlier = highest = carry0 = carry1 = carry2 = zeros
        for diagonal in range(0, band.width, LANES):
            slot, column = _FRAMES * diagonal, row + diagonal
            first, second = load(cells, above + slot, LANES), load(cells, above + slot + LANES, LANES)
            third = load(cells, above + slot + 2 * LANES, LANES)
            later = load(cells, above + slot + _CHUNK, LANES) if slot + _CHUNK < stride else zeros
            matched0 = maximum(first, maximum(shift_in(earlier, third, 1), second) - rule.cost)
            matched1 = maximum(second, maximum(first, third) - rule.cost)
            matched2 = maximum(third, maximum(second, shift_in(first, later, _LAST_LANE)) - rule.cost)
            matched0 += convert(lookup(entries, load(window, column, LANES)), zeros)
            matched1 += convert(lookup(entries, load(window, length + column, LANES)), zeros)
            matched2 += convert(lookup(entries, load(window, 2 * length + column, LANES)), zeros)
            own, earlier = above + stride + slot, third
            carry0 = _add_frame(costs, matched0, carry0, cells, (slot, own))
            carry1 = _add_frame(costs, matched1, carry1, cells, (slot + LANES, own + LANES))
            carry2 = _add_frame(costs, matched2, carry2, cells, (slot + 2 * LANES, own + 2 * LANES))
            highest = maximum(maximum(highest, matched0), maximum(matched1, matched2))
        best_rows, best = select(highest > best, zeros + row, best_rows), maximum(best, highest)
    score = largest(best)
    return Cell(score, -largest(select(best == score, zeros - best_rows, zeros - band.rows)), 0)


@inline
def _score_at(band: FrameshiftBand, cells: Any, row: int, place: int) -> int:
    """Read H, which is 0 outside the band."""
    if (row < 0) | (place < 0) | (place >= _FRAMES * band.width):
        return 0
    diagonal, frame = divmod(np.uint64(place), np.uint64(_FRAMES))
    lane = int64(diagonal) & _LAST_LANE
    return get(cells, _row_start(band, row) + _FRAMES * (int64(diagonal) - lane) + int64(frame) * LANES + lane)


class Path(NamedTuple):
    """An alignment in a band. Its runs are from its end to its start."""

    first: Cell
    last: Cell
    runs: int
    lowest: int  # of its places
    highest: int


@inner
def _trace(
    rule: FrameshiftRule,
    subjects: Letters,
    band: FrameshiftBand,
    end: Cell,
    room: tuple[Letters, Any, NDArray[np.int32]],
) -> Path:
    """Undo the recurrence of `_fill`. Ties go to a match, a skipped base, a reused one, then the shorter gap."""
    (scores, gap_open, gap_extend), (window, cells, runs), (score, row, place) = rule.scoring, room, end
    while _score_at(band, cells, row, place) != score:
        place += 1
    last, lowest, highest, count, matches = Cell(score, row, place), place, place, 0, 0
    while True:
        diagonal = place // _FRAMES
        letter = get(window, (place - _FRAMES * diagonal) * (band.rows + band.width) + row + diagonal)
        earlier = score - get(scores, get(subjects, band.subject + row) * CODES + letter)
        if _score_at(band, cells, row - 1, place) == earlier:
            matches += 1
            if earlier == 0:
                put(runs, count, make_run(matches, MATCH))
                return Path(Cell(score, row, place), last, count + 1, lowest, highest)
            score, row = earlier, row - 1
            continue
        shift = 1 if _score_at(band, cells, row - 1, place - 1) == earlier + rule.cost else -1
        if earlier > 0 and _score_at(band, cells, row - 1, place - shift) == earlier + rule.cost:
            score, row, place = earlier + rule.cost, row - 1, place - shift
            run, matches = make_run(shift, FRAMESHIFT), matches + 1
        else:
            length, score = 1, score + gap_open + gap_extend
            while (
                _score_at(band, cells, row - length, place + _FRAMES * length) != score
                and _score_at(band, cells, row, place - _FRAMES * length) != score
            ):
                length, score = length + 1, score + gap_extend
            if _score_at(band, cells, row - length, place + _FRAMES * length) == score:
                run, row, place = make_run(length, QUERY_GAP), row - length, place + _FRAMES * length
            else:
                run, place = make_run(length, SUBJECT_GAP), place - _FRAMES * length
        put(runs, count, make_run(matches, MATCH))
        count += matches > 0
        put(runs, count, run)
        count, matches, lowest, highest = count + 1, 0, min(lowest, place), max(highest, place)


@inner
def best_cell(
    rule: FrameshiftRule, queries: Packed, subjects: Letters, band: FrameshiftBand, buffers: FrameshiftBuffers
) -> Cell:
    """Score a band, and find the row in which its best alignment ends."""
    _load_window(queries, band, buffers.window)
    if band.rows <= _MOST_NARROW:
        end = _fill(rule, subjects, band, buffers.window, buffers.narrow)
        if end.score <= _MOST_NARROW:
            return end
    return _fill(rule, subjects, band, buffers.window, buffers.wide)


@inline
def path_to(
    rule: FrameshiftRule,
    subjects: Letters,
    band: FrameshiftBand,
    end: Cell,
    buffers: FrameshiftBuffers,
    runs: NDArray[np.int32],
) -> Path:
    """Trace the alignment that `best_cell` has just found, which scores above 0. `runs` has room for three a row."""
    if max(band.rows, end.score) <= _MOST_NARROW:
        return _trace(rule, subjects, band, end, (buffers.window, buffers.narrow, runs))
    return _trace(rule, subjects, band, end, (buffers.window, buffers.wide, runs))
