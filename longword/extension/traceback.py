"""Reads an extension's path back from the scores that it stored."""

from longword.alignments.edit_scripts import MATCH, QUERY_GAP, SUBJECT_GAP, make_run
from longword.extension.gapped import (
    DEAD,
    ROW_BASE,
    ROW_BEST,
    ROW_END,
    ROW_FIRST,
    ROW_ORIGIN,
    ROW_STRIPES,
    DpMatrix,
    GappedRule,
    Ray,
    cell_slot,
    row_field,
)
from longword.kernels.jit import inline
from longword.kernels.simd.ops import get, put
from longword.scoring.rows import row_at
from longword.sequences.alphabet import Letters

_UNREACHED = -(1 << 40)


@inline
def cell_score(rule: GappedRule, dp: DpMatrix, row: int, column: int) -> int:
    offset, stripes = column - row_field(dp, row, ROW_FIRST), row_field(dp, row, ROW_STRIPES)
    if offset < 0 or column >= row_field(dp, row, ROW_END):
        return _UNREACHED
    stored = get(dp.cells, row_field(dp, row, ROW_ORIGIN) + cell_slot(offset, stripes))
    return (
        _UNREACHED
        if stored == DEAD
        else stored + row_field(dp, row, ROW_BASE) - (stripes > 0) * offset * rule.gap_extend
    )


@inline
def _longest_gap(rule: GappedRule, dp: DpMatrix, cell: tuple[int, int], score: int, vertical: int) -> int:
    """Find the length of the longest gap that explains `score` in `cell`, or 0."""
    longest = 0
    for length in range(1, (cell[0] if vertical else cell[1]) + 1):
        row, needed = cell[0] - vertical * length, score + rule.gap_open + length * rule.gap_extend
        opened_from = cell_score(rule, dp, row, cell[1] - (1 - vertical) * length)
        if opened_from == _UNREACHED or needed > row_field(dp, row, ROW_BEST):
            break
        if opened_from == needed:
            longest = length
    return longest


@inline
def trace(rule: GappedRule, queries: Letters, ray: Ray, dp: DpMatrix, end: tuple[int, int, int], runs: int) -> int:
    """Undo the recurrence of `extend`. From cell (i, j), step back to the first of these that fits:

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
            scores = row_at(rule.scores, queries, ray.query_origin + ray.step * row)
            earlier = score - get(rule.scores, scores + get(ray.subject, ray.subject_origin + column))
            if cell_score(rule, dp, row - 1, column - 1) != earlier:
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
