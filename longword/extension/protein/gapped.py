"""Whole alignments of a pair: the shared X-drop extension and traceback, both ways from an anchor."""

from typing import NamedTuple

import numpy as np

from longword.alignments.boxes import Box
from longword.alignments.edit_scripts import MATCH, cell_after, cell_before, lengthened, run_length, run_operation
from longword.extension.gapped import (
    LARGEST_XDROP,
    LOADED_AT,
    MARGIN,
    NO_COLUMN,
    NO_ROOM,
    DpMatrix,
    GappedRule,
    Ray,
    extend,
)
from longword.extension.protein.striped import TOO_WIDE, extend_striped
from longword.extension.traceback import trace
from longword.kernels.jit import inline, inner
from longword.kernels.simd.ops import get, load, put, splat, store
from longword.kernels.simd.shuffles import reverse
from longword.sequences.alphabet import SENTINEL, Letters


class Alignment(NamedTuple):
    """A gapped alignment, with exclusive ends: positions in the packed queries, and offsets in the loaded subject."""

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


@inner
def load_subject(dp: DpMatrix, letters: Letters, start: int, length: int) -> None:
    """Copy a subject into `dp`, forwards and backwards, between sentinels."""
    for done in range(0, length, MARGIN):
        store(dp.forward, LOADED_AT + done, load(letters, start + done, MARGIN))
        store(dp.backward, LOADED_AT + done, reverse(load(letters, start + length - done - MARGIN, MARGIN)))
    store(dp.forward, LOADED_AT + length, splat(np.int8(SENTINEL), LOADED_AT))
    store(dp.backward, LOADED_AT + length, splat(np.int8(SENTINEL), LOADED_AT))


@inline
def replace_subject_letter(dp: DpMatrix, length: int, offset: int, letter: int) -> None:
    put(dp.forward, LOADED_AT + offset, letter)
    put(dp.backward, LOADED_AT + length - 1 - offset, letter)


@inline
def _ray_from(dp: DpMatrix, anchor: tuple[int, int], subject_length: int, step: int) -> Ray:
    """Make the ray from `anchor`, a query position and an offset in the loaded subject, which both lie to its right."""
    if step > 0:
        return Ray(anchor[0] - 1, step, dp.forward, LOADED_AT + anchor[1] - 1, subject_length - anchor[1], NO_COLUMN, 0)
    return Ray(anchor[0], step, dp.backward, LOADED_AT + subject_length - anchor[1] - 1, anchor[1], NO_COLUMN, 0)


@inner
def align(
    rule: GappedRule, queries: Letters, anchor: tuple[int, int], subject_length: int, dp: DpMatrix, traceback: bool
) -> Alignment:
    """Extend both ways from `anchor`, a query position and an offset in the loaded subject, under the X-drop."""
    score = first_run = last_run = 0
    query_start, subject_start = query_end, subject_end = anchor
    runs = dp.runs
    for step in range(-1, 2, 2):
        ray = _ray_from(dp, anchor, subject_length, step)
        end = extend_striped(rule, queries, ray, dp)
        if end[0] == TOO_WIDE:
            end = extend(rule, queries, ray, dp)[:3]
        if end[0] == NO_ROOM:
            return Alignment(NO_ROOM, 0, 0, 0, 0, 0, 0, 0)
        score += end[0]
        if step < 0:
            query_start, subject_start = query_start - end[1], subject_start - end[2]
        else:
            query_end, subject_end = query_end + end[1], subject_end + end[2]
        if traceback:
            first_run, last_run = last_run, trace(rule, queries, ray, dp, end, last_run)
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
    """Call `align`, doubling the X-drop until the score is `target`, which an alignment through `anchor` must have."""
    while True:
        alignment = align(rule, queries, anchor, subject_length, dp, traceback)
        if alignment.score >= target or alignment.score == NO_ROOM or rule.xdrop >= LARGEST_XDROP:
            return alignment
        rule = GappedRule(rule.scores, rule.gap_open, rule.gap_extend, min(2 * rule.xdrop, LARGEST_XDROP))
