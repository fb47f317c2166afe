"""Scores an edit script with the real letters, ambiguous ones included, and cuts it to its best part."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from longword.alignments.boxes import box_of, set_box
from longword.alignments.edit_scripts import (
    MATCH,
    QUERY_GAP,
    SUBJECT_GAP,
    cell_after,
    cell_before,
    lengthened,
    make_run,
    run_length,
    run_operation,
)
from longword.extension.dna.gapped import append_run
from longword.extension.dna.spans import BaseScoring, Cell, DnaSubjects
from longword.extension.dna.windows import SPARE, load_window
from longword.extension.gapped import MARGIN
from longword.kernels.jit import inline, inner, int64
from longword.kernels.simd.ops import bits, count_ones, get, load, put, trailing_zeros
from longword.seeding.dna.strands import Strands
from longword.seeding.dna.text import bounds_of
from longword.sequences.alphabet import CODES
from longword.sequences.bases import Bases

_LANES = MARGIN
_NEAR_GAPS = 12  # columns
_REGROWN_AT_ONCE = 128
UNCOUNTED = -1  # the identities of a span that was cut


@inner
def cut_script(span: Any, scripts: NDArray[np.int32], start: Cell, end: Cell) -> None:
    """Keep only the columns that lie in the box from `start` to `end`, less any gaps at the new ends."""
    cell = int64(span["query_start"]), int64(span["subject_start"])
    first = last = -1
    for index in range(span["script_start"], span["script_start"] + span["script_length"]):
        run = get(scripts, index)
        skipped = max(start[0] - cell[0], start[1] - cell[1], 0)
        reached = min(end[0] - cell[0], end[1] - cell[1], run_length(run))
        if run_operation(run) == MATCH and skipped < reached:
            if first < 0:
                first, span["query_start"], span["subject_start"] = index, cell[0] + skipped, cell[1] + skipped
            last, span["query_end"], span["subject_end"] = index, cell[0] + reached, cell[1] + reached
            put(scripts, index, make_run(reached - skipped, MATCH))
        cell = cell_after(cell, run)
    span["script_start"], span["script_length"] = max(first, 0), last + 1 - first if first >= 0 else 0


@inline
def _best_part(
    scoring: BaseScoring, sides: tuple[Strands, Bases, int], span: Any, scripts: NDArray[np.int32], goal: int
) -> tuple[int, int, Cell, Cell]:
    """Find an alignment's best part. n counts columns, with a gap as one.

        S[n] = S[n-1] + score(column n),    S[0] = 0

    A negative S starts again from 0, and the part ends at the best S. A vector of columns in which S can reach neither
    zero nor the goal is only counted. Returns the part's score, identities, start and end, if it scores `goal` or more.
    """
    queries, window, shift = sides
    start = cell = int64(span["query_start"]), int64(span["subject_start"])
    score = identities = best = best_identities = 0
    best_start = best_end = start
    for index in range(span["script_start"], span["script_start"] + span["script_length"]):
        run = get(scripts, index)
        if run_operation(run) != MATCH:
            score, cell = score - scoring.gap_open - run_length(run) * scoring.gap_extend, cell_after(cell, run)
            if score < 0:
                score, identities, start = 0, 0, cell
            continue
        for done in range(0, run_length(run), _LANES):
            size = min(run_length(run) - done, _LANES)
            letters, others = load(queries.letters, cell[0], _LANES), load(window, shift + cell[1], _LANES)
            same = bits(load(queries.unmasked, cell[0], _LANES) == others) & (1 << size) - 1
            plain = (
                bits((letters & letters - 1) | (others & others - 1) == 0) & (1 << size) - 1 if scoring.mismatch else 0
            )
            plain_matches, column = bits(letters == others) & plain, 0
            gain, loss = count_ones(plain_matches) * scoring.match, count_ones(plain ^ plain_matches) * scoring.mismatch
            if (count_ones(plain) == size) & (score + gain < goal) & (score + loss >= 0):
                score, identities, column = score + gain + loss, identities + count_ones(same), size
            while column < size:
                # Either a whole run of plain matches, or one column.
                columns = max(trailing_zeros(~(plain_matches >> column)), 1)
                pair = get(queries.letters, cell[0] + column) * CODES + get(window, shift + cell[1] + column)
                score += columns * get(scoring.scores, pair)
                identities += count_ones(same >> column & (1 << columns) - 1)
                column += columns
                if score > best:
                    best, best_identities = score, identities
                    best_start, best_end = start, (cell[0] + column, cell[1] + column)
                elif score < 0:
                    score, identities, start = 0, 0, (cell[0] + column, cell[1] + column)
            cell = cell[0] + size, cell[1] + size
    return best, best_identities, best_start, best_end


@inner
def rescore(
    scoring: BaseScoring, queries: Strands, subjects: DnaSubjects, span: Any, scripts: NDArray[np.int32], window: Bases
) -> int:
    """Cut `span` to its best part, fill in its identities, and return its score.

    Even an X-drop extension can have a bad end, if its anchor lies there.
    """
    border, goal = int64(span["subject_start"]), int64(span["score"])
    shift = load_window(subjects, border, 1, span["subject_end"] - border, False, window) - border
    if scoring.is_linear and span["script_length"] > 4:
        _cancel_gaps((queries.letters, window, shift), span, scripts)
    while True:
        best, best_identities, best_start, best_end = _best_part(scoring, (queries, window, shift), span, scripts, goal)
        if best >= goal:
            break
        goal = 0
    is_trimmed = best_start[0] != span["query_start"] or best_end[0] != span["query_end"]
    if is_trimmed:
        cut_script(span, scripts, best_start, best_end)
    was_cut, span["identities"] = span["identities"] == UNCOUNTED, best_identities
    if best > 0 and (is_trimmed or was_cut):
        best += _regrow(scoring, queries, subjects, span, scripts, window)
    return best


@inner
def _regrow(
    scoring: BaseScoring, queries: Strands, subjects: DnaSubjects, span: Any, scripts: NDArray[np.int32], window: Bases
) -> int:
    """Add the exact matches beyond each end, as BLAST does, and return their score. A cut in a repeat leaves some."""
    gain, bounds = 0, bounds_of(subjects.sequences, span["subject"])
    for side in range(2):
        step, box, grown, loaded = 2 * side - 1, box_of(span), 0, 0
        room = step * (bounds[side] - box[2 + side])
        while grown == loaded and loaded < room:
            size = min(room - loaded, len(window) - SPARE, _REGROWN_AT_ONCE)
            origin = load_window(subjects, box[2 + side] + step * loaded, step, size, False, window) - loaded
            loaded += size
            while grown < loaded:
                letter = get(queries.letters, box[side] - 1 + side + step * grown)
                if letter != get(window, origin + grown) or letter & letter - 1:
                    break
                gain, grown = gain + get(scoring.scores, letter * CODES + letter), grown + 1
        before, after = grown * (1 - side), grown * side
        set_box(span, (box[0] - before, box[1] + after, box[2] - before, box[3] + after))
        run = span["script_start"] + side * (span["script_length"] - 1)
        put(scripts, run, lengthened(get(scripts, run), grown))
        span["identities"] += grown
    return gain


@inline
def _matches(sides: tuple[Bases, Bases, int], cell: Cell, length: int) -> int:
    letters, window, shift = sides
    equal = bits(load(letters, cell[0], _LANES) == load(window, shift + cell[1], _LANES))
    return count_ones(equal & (1 << length) - 1)


@inline
def _cancel_gaps(sides: tuple[Bases, Bases, int], span: Any, scripts: NDArray[np.int32]) -> None:
    """Replace two nearby, opposite gaps with mismatches that score as well under linear costs, as BLAST does."""
    first = end = int64(span["script_start"])
    cell = int64(span["query_start"]), int64(span["subject_start"])
    for index in range(first, first + span["script_length"]):
        run = get(scripts, index)
        cell = cell_after(cell, run)
        is_gap = run_operation(run) != MATCH
        opposite = QUERY_GAP + SUBJECT_GAP - run_operation(run)
        if is_gap and end >= first + 2 and run_operation(get(scripts, end - 2)) == opposite:
            earlier, between = get(scripts, end - 2), get(scripts, end - 1)
            common, length = min(run_length(earlier), run_length(run)), run_length(between)
            if run_operation(between) == MATCH and run_length(earlier) + length + run_length(run) < _NEAR_GAPS:
                shorter_earlier, shorter = lengthened(earlier, -common), lengthened(run, -common)
                old, new = cell_before(cell, run), cell_before(cell, shorter)
                had = _matches(sides, (old[0] - length, old[1] - length), length)
                length += common
                if _matches(sides, (new[0] - length, new[1] - length), length) >= had - common:
                    end = append_run(scripts, first, end - 2, shorter_earlier)
                    end, run = append_run(scripts, first, end, make_run(length, MATCH)), shorter
        end = append_run(scripts, first, end, run)
    span["script_length"] = end - first
