"""Whole alignments: extend both ways from an anchor, and read the path back from the stored scores."""

from typing import NamedTuple

from longword.edit_scripts import (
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
from longword.extension.boxes import Box
from longword.extension.gapped import DEAD, LARGEST_XDROP, NO_ROOM, DpMatrix, GappedRule, Ray, extend, ray_from
from longword.jit import inline, inner
from longword.sequences.alphabet import CODES, Letters
from longword.simd.ops import get, put

_UNREACHED = -(1 << 40)


class Alignment(NamedTuple):
    """Query positions are in the packed letters, subject offsets in the loaded subject; ends are exclusive."""

    score: int  # NO_ROOM if the DP matrix was too small
    query_start: int
    query_end: int
    subject_start: int
    subject_end: int
    first_run: int  # with a traceback, the edit script is `dp.runs[first_run:last_run]`
    last_run: int
    xdrop: int  # the one that found it


@inline
def alignment_box(alignment: Alignment) -> Box:
    return alignment.query_start, alignment.query_end, alignment.subject_start, alignment.subject_end


@inline
def _cell(dp: DpMatrix, row: int, column: int) -> int:
    if not get(dp.rows, 4 * row + 1) <= column < get(dp.rows, 4 * row + 2):
        return _UNREACHED
    stored = get(dp.cells, get(dp.rows, 4 * row) + column)
    return _UNREACHED if stored == DEAD else stored + get(dp.rows, 4 * row + 3)


@inline
def _longest_gap(rule: GappedRule, dp: DpMatrix, cell: tuple[int, int], score: int, vertical: int) -> int:
    """The longest gap that explains `score` in `cell`, or 0."""
    longest = 0
    for length in range(1, (cell[0] if vertical else cell[1]) + 1):
        opened_from = _cell(dp, cell[0] - vertical * length, cell[1] - (1 - vertical) * length)
        if opened_from == _UNREACHED:
            break
        if opened_from - rule.gap_open - length * rule.gap_extend == score:
            longest = length
    return longest


@inline
def trace(rule: GappedRule, queries: Letters, ray: Ray, dp: DpMatrix, end: tuple[int, int, int], runs: int) -> int:
    """Undoes the recurrence of `extend`. From cell (i, j), it steps back to the first of these that fits:

        (i-1, j-1)   if H[i-1, j-1] + score(query i, subject j) = H[i, j]     a match
        (i-n, j)     if H[i-n, j] - open - n extend = H[i, j]                 the longest such gap in the subject
        (i, j-n)     if H[i, j-n] - open - n extend = H[i, j]                 the longest such gap in the query

    So ties go as in BLAST. `end` is a score, row and column. The runs from there back to the anchor are written from
    `dp.runs[runs]` on, and their end is returned.
    """
    score, row, column = end
    while row > 0 or column > 0:
        matches = 0
        while row > 0 and column > 0:
            letters = get(queries, ray.query_origin + ray.step * row), get(ray.subject, ray.subject_origin + column)
            earlier = score - get(rule.scores, letters[0] * CODES + letters[1])
            if _cell(dp, row - 1, column - 1) != earlier:
                break
            score, row, column, matches = earlier, row - 1, column - 1, matches + 1
        if matches:
            put(dp.runs, runs, make_run(matches, MATCH))
            runs += 1
        for vertical in range(1, -1, -1):
            length = _longest_gap(rule, dp, (row, column), score, vertical)
            if length:
                put(dp.runs, runs, make_run(length, SUBJECT_GAP if vertical else QUERY_GAP))
                runs += 1
                row, column = row - vertical * length, column - (1 - vertical) * length
                score += rule.gap_open + length * rule.gap_extend
                break
    return runs


@inner
def align(
    rule: GappedRule, queries: Letters, anchor: tuple[int, int], subject_length: int, dp: DpMatrix, traceback: bool
) -> Alignment:
    """The X-drop alignment through `anchor`, a query position and an offset in the loaded subject."""
    score = first_run = last_run = 0
    query_start, subject_start = query_end, subject_end = anchor
    runs = dp.runs
    for step in range(-1, 2, 2):
        ray = ray_from(dp, anchor, subject_length, step)
        end = extend(rule, queries, ray, dp)
        if end[0] == NO_ROOM:
            return Alignment(NO_ROOM, 0, 0, 0, 0, 0, 0, 0)
        score += end[0]
        if step < 0:
            query_start, subject_start = query_start - end[1], subject_start - end[2]
        else:
            query_end, subject_end = query_end + end[1], subject_end + end[2]
        if traceback:
            first_run, last_run = last_run, trace(rule, queries, ray, dp, end[:3], last_run)
    if last_run == 0:
        return Alignment(score, query_start, query_end, subject_start, subject_end, 0, 0, rule.xdrop)

    # The rightward runs were found last to first. The two runs that meet at the anchor may be one.
    middle = first_run
    for done in range((last_run - middle) // 2):
        left, right = get(runs, middle + done), get(runs, last_run - 1 - done)
        put(runs, middle + done, right)
        put(runs, last_run - 1 - done, left)
    if 0 < middle < last_run and run_operation(get(runs, middle - 1)) == run_operation(get(runs, middle)):
        score += 0 if run_operation(get(runs, middle)) == MATCH else rule.gap_open
        put(runs, middle - 1, lengthened(get(runs, middle - 1), run_length(get(runs, middle))))
        last_run -= 1
        for index in range(middle, last_run):
            put(runs, index, get(runs, index + 1))
    # If one side is empty the other may start with a gap, which a local alignment does not.
    first_run = 0
    while run_operation(get(runs, first_run)) != MATCH:
        run = get(runs, first_run)
        score, first_run = score + rule.gap_open + run_length(run) * rule.gap_extend, first_run + 1
        query_start, subject_start = cell_after((query_start, subject_start), run)
    while run_operation(get(runs, last_run - 1)) != MATCH:
        run = get(runs, last_run - 1)
        score, last_run = score + rule.gap_open + run_length(run) * rule.gap_extend, last_run - 1
        query_end, subject_end = cell_before((query_end, subject_end), run)
    return Alignment(score, query_start, query_end, subject_start, subject_end, first_run, last_run, rule.xdrop)


@inline
def align_reaching(
    rule: GappedRule,
    queries: Letters,
    anchor: tuple[int, int],
    subject_length: int,
    dp: DpMatrix,
    target: int,
    traceback: bool,
) -> Alignment:
    """`align`, with the X-drop doubled until the score is `target`, which an alignment through `anchor` must have."""
    while True:
        alignment = align(rule, queries, anchor, subject_length, dp, traceback)
        if alignment.score >= target or alignment.score == NO_ROOM or rule.xdrop >= LARGEST_XDROP:
            return alignment
        rule = GappedRule(rule.scores, rule.gap_open, rule.gap_extend, min(2 * rule.xdrop, LARGEST_XDROP))
