"""Gapped extension through an anchor, by the shared X-drop or greedily, in windows of the subject.

A window that proves too short is widened. One of LEG letters is not: the extension goes on from its best cell, which
bounds the memory of an alignment of any length.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.edit_scripts import lengthened, run_length, run_operation
from longword.extension.dna.greedy import GreedyRule, Reach, extend_greedily, trace_greedily
from longword.extension.dna.spans import BaseScoring, Cell, DnaSubjects
from longword.extension.dna.windows import SPARE, load_window
from longword.extension.gapped import NO_ROOM, DpMatrix, GappedRule, Ray, extend, new_dp_matrix
from longword.extension.traceback import trace
from longword.jit import inline, inner, int64
from longword.seeding.dna.strands import Strands
from longword.seeding.dna.text import bounds_of
from longword.sequences.bases import Bases
from longword.simd.ops import get, put

LEG = 1 << 16
_LOOKAHEAD = 1024  # columns past a greedy extension's end
_SLACK = 96  # columns beyond those that an extension is expected to use


class DnaWorkspace(NamedTuple):
    dp: DpMatrix
    fronts: NDArray[np.int32]
    levels: NDArray[np.int64]
    scripts: NDArray[np.int32]


def new_workspace(longest_query: int, room: int, runs: int) -> DnaWorkspace:
    """`room` starts at 1, and grows after NO_ROOM."""
    dp = new_dp_matrix(min(longest_query, 128 * LEG), LEG + SPARE, room << 20)
    levels = np.empty((min(room << 14, len(dp.runs) // 2 - 1), 2), np.int64)
    return DnaWorkspace(dp, np.empty(room << 19, np.int32), levels, np.empty(runs, np.int32))


@inline
def append_run(scripts: NDArray[np.int32], first: int, end: int, run: int) -> int:
    """Adds `run` to the script `scripts[first:end]`, and returns its new end."""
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
def _ray(
    scoring: BaseScoring, subjects: DnaSubjects, start: Cell, side: int, sizes: Cell, window: Bases, is_greedy: bool
) -> Ray:
    """`sizes` are its rows and columns."""
    origin = load_window(subjects, start[1], 2 * side - 1, sizes[1], is_greedy, window)
    return Ray(start[0] - side, 2 * side - 1, window, origin - 1, sizes[1], sizes[0] * scoring.match, scoring.match)


@inner
def align_span(
    scoring: BaseScoring,
    xdrops: Cell,
    queries: Strands,
    subjects: DnaSubjects,
    span: Any,
    space: DnaWorkspace,
    script: int,
) -> int:
    """Extend `span` from its anchor, with its present ends as a guess, and return its score or NO_ROOM.

    Unless `script` is negative, the edit script is written from there. The second X-drop is the one that counts. Greedy
    extension is slow to give up under a wide one, so it uses the first, unless the vector X-drop sees more ahead.
    """
    gapped = GappedRule(scoring.scores, scoring.gap_open, scoring.gap_extend, xdrops[1])
    query_bounds = bounds_of(queries.sequences, span["strand"])
    subject_bounds = bounds_of(subjects.sequences, span["subject"])
    dp, score, script_end = space.dp, 0, script
    for side in range(2):
        step, query, subject = 2 * side - 1, int64(span["query_anchor"]), int64(span["subject_anchor"])
        size, target = (span["subject_end"] - subject if side else subject - span["subject_start"]) + _SLACK, 0
        while True:
            rows, columns = step * (query_bounds[side] - query), step * (subject_bounds[side] - subject)
            size = min(size, columns, LEG)
            ray = _ray(scoring, subjects, (query, subject), side, (rows, size), dp.forward, scoring.is_linear)
            if scoring.is_linear:
                greedy = GreedyRule(scoring.match // 2, scoring.match - scoring.mismatch, xdrops, target)
                reach = extend_greedily(greedy, queries.letters, ray, rows, space.fronts, space.levels)
            else:
                end = extend(gapped, queries.letters, ray, dp)
                reach = Reach(end[0], end[1], end[2], end[3], 0, (0, 0, 0))
            if reach.score == NO_ROOM:
                return NO_ROOM
            is_cut_short = reach.farthest >= size and size < columns
            if is_cut_short and size < LEG:
                size *= 3
                continue
            has_room = (rows - reach.row) * scoring.match > xdrops[0]
            if scoring.is_linear and has_room and reach.score >= target and not is_cut_short:
                sure, row, column = reach.sure
                sizes = rows - row, min(columns - column, reach.column - column + _LOOKAHEAD, LEG)
                ahead = _ray(
                    scoring,
                    subjects,
                    (query + step * row, subject + step * column),
                    side,
                    sizes,
                    dp.backward,
                    False,
                )
                gain = extend(gapped, queries.letters, ahead, dp)[0]
                if gain == NO_ROOM:
                    return NO_ROOM
                if sure + gain > reach.score:
                    target = sure + gain
                    continue
            if script >= 0:
                if scoring.is_linear:
                    runs = trace_greedily(reach, space.fronts, space.levels, dp)
                else:
                    runs = trace(gapped, queries.letters, ray, dp, (reach.score, reach.row, reach.column), 0)
                if script_end + runs > len(space.scripts):
                    return NO_ROOM
                for run in range(runs - 1, -1, -1):
                    script_end = append_run(space.scripts, script, script_end, get(dp.runs, run))
            target = 0
            score, query, subject = score + reach.score, query + step * reach.row, subject + step * reach.column
            if not is_cut_short or reach.score == 0:
                break
        if side:
            span["query_end"], span["subject_end"] = query, subject
        else:
            span["query_start"], span["subject_start"] = query, subject
            reverse_script(space.scripts, script, script_end)
    span["script_start"], span["script_length"] = script, script_end - script
    return score
