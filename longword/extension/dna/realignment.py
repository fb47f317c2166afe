"""Aligns the parts of an alignment around its gaps again, between fixed cells, and keeps what scores more.

An extension can fall short of the best path between its own ends. It must pass through its anchor, which in a repeat
may lie on the wrong diagonal. A greedy extension can also lose the best way across a long gap to its X-drop, and
takes every ambiguity code for a mismatch.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.alignments.edit_scripts import (
    MATCH,
    QUERY_GAP,
    cell_after,
    lengthened,
    make_run,
    run_length,
    run_operation,
)
from longword.extension.dna.gapped import LEG, DnaWorkspace, append_run
from longword.extension.dna.spans import BaseScoring, Cell, DnaSubjects
from longword.extension.dna.windows import load_window
from longword.extension.gapped import NO_ROOM, ROW_END, ROW_FIELDS, GappedRule, Ray, extend
from longword.extension.traceback import cell_score, trace
from longword.kernels.jit import inline, inner, int64
from longword.kernels.simd.ops import count_ones, get, put
from longword.seeding.dna.strands import Strands, has_ambiguity
from longword.seeding.dna.text import WORD_BASES, WORD_MASK, bounds_of, interval_at, word_at
from longword.sequences.alphabet import CODES
from longword.sequences.bases import Bases

_NARROW_FLANK, _GAP_FLANK, _WIDE_FLANK = 48, 96, 4096  # the columns without a gap that a part takes in at each end
_LONG_GAP, _GAP_SPACING = 12, 24  # linear costs scatter a long gap into pieces, with fewer pairs than this between them
_LONGEST_PART = 2 * LEG  # give or take its last gap and flank, so that it fits a window
_RIVAL_DIAGONALS = 12


class _Part(NamedTuple):
    """A stretch of an alignment around some gaps. Its runs are the last of the script that is being written."""

    start: Cell
    end: Cell
    first_run: int
    gap_letters: int


@inner
def realign(
    scoring: BaseScoring,
    xdrop: int,
    queries: Strands,
    subjects: DnaSubjects,
    span: Any,
    scripts: NDArray[np.int32],
    space: DnaWorkspace,
    script: int,
) -> int:
    """Copy a span's script to `space.scripts[script:]`, realigning its doubtful parts. Returns its end or NO_ROOM."""
    runs, out = scripts[span["script_start"] : span["script_start"] + span["script_length"]], space.scripts
    doubts_anchor = not scoring.is_linear or _has_rival(queries, subjects, span)
    flank = _WIDE_FLANK if doubts_anchor else _GAP_FLANK if _has_long_gap(runs) else _NARROW_FLANK
    start = cell = int64(span["query_start"]), int64(span["subject_start"])
    first, end, gap_letters = script, script, 0
    for index in range(len(runs)):
        if end + 3 > len(out):
            return NO_ROOM
        run, is_last = int64(get(runs, index)), index == len(runs) - 1
        length = run_length(run)
        if run_operation(run) != MATCH:
            gap_letters += length
        elif gap_letters and (length > 2 * flank or is_last or cell[1] - start[1] > _LONGEST_PART):
            taken = min(length if is_last else length // 2, flank)
            end, cell = append_run(out, first, end, make_run(taken, MATCH)), (cell[0] + taken, cell[1] + taken)
            part = _Part(start, cell, first, gap_letters)
            has_anchor = start[0] <= span["query_anchor"] <= cell[0]
            if (has_anchor and doubts_anchor) or (
                scoring.is_linear and (_has_long_gap(out[first:end]) or _has_codes(queries, subjects, part))
            ):
                end = _realign_part(scoring, xdrop, queries, subjects, part, space, end)
                if end == NO_ROOM:
                    return NO_ROOM
            run, start, first, gap_letters = lengthened(run, -taken), cell, end, 0
        if not gap_letters and run_length(run) > flank:
            skipped = run_length(run) - flank
            end, cell = append_run(out, first, end, make_run(skipped, MATCH)), (cell[0] + skipped, cell[1] + skipped)
            run, start, first = make_run(flank, MATCH), cell, end
        end, cell = append_run(out, first, end, run), cell_after(cell, run)

    joined = script
    for index in range(script, end):
        joined = append_run(out, script, joined, get(out, index))
    span["script_start"], span["script_length"] = script, joined - script
    return joined


@inline
def _has_long_gap(runs: NDArray[np.int32]) -> bool:
    """Tell whether gaps that lie close together shift the diagonal by _LONG_GAP or more."""
    drift = 0
    for run in runs:
        if run_operation(run) != MATCH:
            drift += run_length(run) if run_operation(run) == QUERY_GAP else -run_length(run)
        elif run_length(run) >= _GAP_SPACING:
            drift = 0
        if abs(drift) >= _LONG_GAP:
            return True
    return False


@inline
def _has_codes(queries: Strands, subjects: DnaSubjects, part: _Part) -> bool:
    if has_ambiguity(queries, part.start[0], part.end[0]):
        return True
    return bounds_of(subjects.ambiguities, interval_at(subjects.ambiguities, part.start[1]))[0] < part.end[1]


@inline
def _has_rival(queries: Strands, subjects: DnaSubjects, span: Any) -> bool:
    """Tell whether the word around the anchor matches nearly as well on a diagonal close by."""
    word = word_at(queries.text.bits, span["query_anchor"] - WORD_BASES // 2)
    own, fewest = 0, WORD_BASES
    for shift in range(-_RIVAL_DIAGONALS, _RIVAL_DIAGONALS + 1):
        unequal = word ^ word_at(subjects.text.bits, span["subject_anchor"] - WORD_BASES // 2 + shift)
        mismatches = count_ones((unequal | unequal >> 1) & WORD_MASK // 3)
        own, fewest = (own, min(fewest, mismatches)) if shift else (mismatches, fewest)
    return fewest - own <= WORD_BASES // 3


@inline
def _score(scoring: BaseScoring, letters: Bases, ray: Ray, runs: NDArray[np.int32]) -> int:
    score, cell = 0, (ray.query_origin + 1, ray.subject_origin + 1)
    for run in runs:
        if run_operation(run) == MATCH:
            for column in range(run_length(run)):
                pair = get(letters, cell[0] + column) * CODES + get(ray.subject, cell[1] + column)
                score += get(scoring.scores, pair)
        else:
            score -= scoring.gap_open + run_length(run) * scoring.gap_extend
        cell = cell_after(cell, run)
    return score


@inner
def _realign_part(
    scoring: BaseScoring,
    xdrop: int,
    queries: Strands,
    subjects: DnaSubjects,
    part: _Part,
    space: DnaWorkspace,
    end: int,
) -> int:
    """Replace the part's runs with the best path between its cells, if that is better. Returns the runs' end."""
    dp, rows, columns = space.dp, part.end[0] - part.start[0], part.end[1] - part.start[1]
    if scoring.is_linear:  # BLAST+'s greedy extension crosses gaps that cost more than its X-drop
        xdrop += min(part.gap_letters * scoring.gap_extend, xdrop)
    origin = load_window(subjects, part.start[1], 1, columns, False, dp.forward)
    ray = Ray(part.start[0] - 1, 1, dp.forward, origin - 1, columns, rows * scoring.match + xdrop, scoring.match)
    present = _score(scoring, queries.letters, ray, space.scripts[part.first_run : end])
    # No better path falls further behind any other than this one falls behind a perfect match.
    rule = GappedRule(scoring.scores, scoring.gap_open, scoring.gap_extend, min(xdrop, rows * scoring.match - present))
    put(dp.rows, ROW_FIELDS * rows + ROW_END, 0)  # the last row is empty unless the extension gets there
    if extend(rule, queries.letters, ray, dp)[0] == NO_ROOM:
        space.lacks_cells[0] = True
        return NO_ROOM
    score = cell_score(rule, dp, rows, columns)
    if score <= present:
        return end
    runs = trace(rule, queries.letters, ray, dp, (score, rows, columns), 0)
    if part.first_run + runs + 2 > len(space.scripts):
        return NO_ROOM
    for run in range(runs):
        put(space.scripts, part.first_run + run, get(dp.runs, runs - 1 - run))
    return part.first_run + runs
