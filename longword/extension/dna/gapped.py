"""Gapped extension through an anchor, by the shared X-drop or greedily, a leg at a time.

Only one leg's scores are held, which bounds the memory of an alignment of any length. An extension that outlives its
leg is traced back, and a cell some way before the end becomes a checkpoint. The path up to there is final, and the next
leg computes the rest again, so the cut does not bend it.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.alignments.edit_scripts import MATCH, cell_before, lengthened, run_length, run_operation
from longword.extension.dna.greedy import Fronts, GreedyRule, Reach, extend_greedily, new_fronts, trace_greedily
from longword.extension.dna.paths import NO_PATH, Paths, new_paths, path_at
from longword.extension.dna.spans import BaseScoring, DnaSubjects
from longword.extension.dna.windows import SPARE, load_window
from longword.extension.gapped import NO_ROOM, DpMatrix, GappedRule, Ray, extend, new_dp_matrix
from longword.extension.traceback import trace
from longword.kernels.jit import inline, inner, int64
from longword.kernels.simd.ops import get, put
from longword.seeding.dna.strands import Strands
from longword.seeding.dna.text import bounds_of
from longword.sequences.alphabet import CODES
from longword.sequences.bases import Bases

SHORT_LEG, LEG, LONGEST_LEG = 1 << 10, 1 << 12, 1 << 15  # in columns; a leg doubles while its best cell lags behind
_RECOMPUTED = 256  # columns after a checkpoint
_ENDLESS = 1 << 62


class DnaWorkspace(NamedTuple):
    """One thread's working memory for gapped extensions, and the edit scripts that they write."""

    dp: DpMatrix
    fronts: Fronts
    scripts: NDArray[np.int32]
    paths: Paths
    lacks_cells: NDArray[np.bool_]  # [1]: NO_ROOM came from `dp` or `fronts`


def new_workspace(longest_query: int, room: int, runs: int, marks: int = 0) -> DnaWorkspace:
    dp = new_dp_matrix(min(longest_query, 128 * LONGEST_LEG), LONGEST_LEG + SPARE, room << 20)
    return DnaWorkspace(dp, new_fronts(room << 19), np.empty(runs, np.int32), new_paths(marks), np.zeros(1, np.bool_))


def workspaces(longest_query: int, runs: int, marks: int = 0) -> Iterator[DnaWorkspace]:
    """Yield workspaces, for the caller to take the next after NO_ROOM.

    Only what ran out grows: cells for a wide band, runs and marks for long paths.
    """
    room = 1
    while True:
        space = new_workspace(longest_query, room, runs, marks)
        yield space
        room, runs, marks = (4 * room, runs, marks) if space.lacks_cells[0] else (room, 4 * runs, 4 * marks)


class Course(NamedTuple):
    """The limits of one span's extension, and where its result goes."""

    xdrop: int
    first_leg: int
    script: int  # where its edit script goes; if negative there is none, and a score of `enough` ends it early
    enough: int
    earliest: int  # a side ends where it joins the path of an alignment with this number or a later one


@inline
def to_the_ends(xdrop: int, script: int) -> Course:
    """Plan an extension with a traceback that only the X-drop or a sequence's end stops."""
    return Course(xdrop, LEG, script, _ENDLESS, _ENDLESS)


@inline
def append_run(scripts: NDArray[np.int32], first: int, end: int, run: int) -> int:
    """Add `run` to the script `scripts[first:end]`, and return the script's new end."""
    if run_length(run) <= 0:
        return end
    if end > first and run_operation(get(scripts, end - 1)) == run_operation(run):
        put(scripts, end - 1, lengthened(get(scripts, end - 1), run_length(run)))
        return end
    put(scripts, end, run)
    return end + 1


@inline
def reverse_script(scripts: NDArray[np.int32], first: int, end: int) -> None:
    for done in range((end - first) // 2):
        left, right = get(scripts, first + done), get(scripts, end - 1 - done)
        put(scripts, first + done, right)
        put(scripts, end - 1 - done, left)


@inline
def _checkpoint(scoring: BaseScoring, letters: Bases, ray: Ray, runs: NDArray[np.int32], reach: Reach) -> Reach:
    """Take _RECOMPUTED columns off the end of a path. `runs` go from that end back, and are shortened to match."""
    score, cell, lacking = reach.score, (reach.row, reach.column), _RECOMPUTED
    for index in range(len(runs)):
        run = get(runs, index)
        taken = min(run_length(run), lacking)
        if run_operation(run) == MATCH:
            for back in range(taken):
                letter = get(letters, ray.query_origin + ray.step * (cell[0] - back))
                other = get(ray.subject, ray.subject_origin + cell[1] - back)
                if scoring.is_linear:
                    score -= scoring.match if letter == other else scoring.mismatch
                else:
                    score -= get(scoring.scores, letter * CODES + other)
        elif taken == lacking:
            break
        else:
            score += scoring.gap_open + taken * scoring.gap_extend
        put(runs, index, lengthened(run, -taken))
        cell, lacking = cell_before(cell, lengthened(run, taken - run_length(run))), lacking - taken
        if lacking == 0:
            break
    return Reach(score, cell[0], cell[1], reach.farthest, 0)


@inner
def align_span(
    scoring: BaseScoring, course: Course, queries: Strands, subjects: DnaSubjects, span: Any, space: DnaWorkspace
) -> tuple[int, int]:
    """Extend `span` from its anchor. Returns its score or NO_ROOM, and the path that a side joined or NO_PATH."""
    gapped = GappedRule(scoring.scores, scoring.gap_open, scoring.gap_extend, course.xdrop)
    greedy = GreedyRule(scoring.match // 2, scoring.match - scoring.mismatch, course.xdrop)
    query_bounds = bounds_of(queries.sequences, span["strand"])
    subject_bounds = bounds_of(subjects.sequences, span["subject"])
    dp, score, script, script_end, joined = space.dp, 0, course.script, course.script, NO_PATH
    for side in range(2):
        step, query, subject = 2 * side - 1, int64(span["query_anchor"]), int64(span["subject_anchor"])
        leg = course.first_leg
        while True:
            rows, columns = step * (query_bounds[side] - query), step * (subject_bounds[side] - subject)
            rows = min(rows, 2 * leg) if scoring.is_linear else rows
            # Any further, a gap costs more than all rows, or all columns, can score.
            rows = min(rows, columns + columns * scoring.match // scoring.gap_extend)
            ceiling = columns * scoring.match
            columns = min(columns, rows + rows * scoring.match // scoring.gap_extend)
            size = min(columns, leg)
            origin = load_window(subjects, subject, step, size, scoring.is_linear, dp.forward)
            ray = Ray(query - side, step, dp.forward, origin - 1, size, rows * scoring.match, scoring.match)
            if scoring.is_linear:
                reach = extend_greedily(greedy, queries.letters, ray, rows, space.fronts, ceiling)
            else:
                end = extend(gapped, queries.letters, ray, dp)
                reach = Reach(end[0], end[1], end[2], end[3], 0)
            if reach.score == NO_ROOM:
                space.lacks_cells[0] = True
                return NO_ROOM, NO_PATH
            goes_on = reach.farthest >= size and size < columns and score + reach.score < course.enough
            is_lagging = 2 * reach.column < leg
            if goes_on and is_lagging and leg < LONGEST_LEG:
                leg *= 2
                continue
            if script >= 0:
                if scoring.is_linear:
                    runs = trace_greedily(reach, space.fronts, dp)
                else:
                    runs = trace(gapped, queries.letters, ray, dp, (reach.score, reach.row, reach.column), 0)
                if script_end + runs > len(space.scripts):
                    return NO_ROOM, NO_PATH
                if goes_on and not is_lagging:
                    reach = _checkpoint(scoring, queries.letters, ray, dp.runs[:runs], reach)
                for run in range(runs - 1, -1, -1):
                    script_end = append_run(space.scripts, script, script_end, get(dp.runs, run))
            score, query, subject = score + reach.score, query + step * reach.row, subject + step * reach.column
            if not goes_on or reach.column == 0:
                break
            path = path_at(space.paths, course.earliest, space.scripts, (query, subject))
            if path != NO_PATH:
                joined = path
                break
            leg = LEG
        if side:
            span["query_end"], span["subject_end"] = query, subject
        else:
            span["query_start"], span["subject_start"] = query, subject
            reverse_script(space.scripts, script, script_end)
    span["script_start"], span["script_length"] = script, script_end - script
    return score, joined
