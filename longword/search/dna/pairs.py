"""From the segments of each strand and subject to its HSPs: preliminary alignments, final ones, then a purge."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.alignments.boxes import box_of, set_box
from longword.alignments.edit_scripts import MATCH, make_run, run_length, run_operation
from longword.alignments.hsps import HSP
from longword.extension.dna.gapped import (
    SHORT_LEG,
    Course,
    DnaWorkspace,
    align_span,
    reverse_script,
    to_the_ends,
    workspaces,
)
from longword.extension.dna.paths import NO_PATH, enter_path, path_at
from longword.extension.dna.ray_lanes import UNBOUNDED
from longword.extension.dna.realignment import realign
from longword.extension.dna.rescoring import rescore
from longword.extension.dna.score_bounds import GAPLESS, bound_short_rays
from longword.extension.dna.spans import DROPPED, BaseScoring, DnaSubjects, Spans, last_part, pair_end
from longword.extension.dna.trials import trial_scores
from longword.extension.dna.windows import SPARE
from longword.extension.gapped import NO_ROOM
from longword.kernels.jit import inline, int64, kernel
from longword.kernels.simd.ops import get, put
from longword.scoring.statistics import bit_score
from longword.search.dna.redundancy import (
    Bands,
    clear_bands,
    enter,
    is_hidden,
    new_bands,
    order_by_score,
    purge_common_ends,
)
from longword.search.ranking import HspBatch
from longword.seeding.dna.strands import Strands
from longword.seeding.dna.text import bounds_of, prefetch_base
from longword.sequences.bases import Bases

_AHEAD = 4
_LONG = 2 * SHORT_LEG  # a shorter alignment costs little to find again, as BLAST+ does
STATISTICS = np.dtype([(name, np.float64) for name in ("lambda_", "k", "space")])  # the effective search space
Scratch = tuple[NDArray[np.int64], Bands]
Traced = tuple[Spans, NDArray[np.int32]]  # alignments, and the edit scripts that they point into


class DnaPairRule(NamedTuple):
    """The settings of blastn's gapped stages. Scores are in halves, as in BaseScoring."""

    scoring: BaseScoring
    xdrops: tuple[int, int]  # of a preliminary and of a final alignment
    is_gapped: bool
    separation: int
    least_identity: float  # in percent
    statistics: NDArray[np.void]  # STATISTICS, by strand
    score_step: int  # as in Karlin
    cutoffs: NDArray[np.int64]  # by strand: the least score with a good E-value


def bound_scores(rule: DnaPairRule, queries: Strands, subjects: DnaSubjects, spans: Spans) -> Spans:
    """Keep the segments that gaps could lift to their cutoff."""
    if not rule.is_gapped or rule.scoring.is_linear:
        return spans
    return bound_short_rays(rule.scoring, min(rule.xdrops), rule.cutoffs, queries, subjects, spans)


def align_preliminary(rule: DnaPairRule, queries: Strands, subjects: DnaSubjects, spans: Spans) -> Spans:
    """Keep the segments whose alignment reaches their cutoff under the preliminary X-drop."""
    if not rule.is_gapped:
        return spans
    is_weak = spans["score"] < rule.cutoffs[spans["strand"]]
    if not rule.scoring.is_linear:
        return _extended(rule, queries, subjects, _after_trials(rule, queries, subjects, spans, is_weak), False)[0]
    if not is_weak.any():  # as after long words
        return spans
    spans = np.concatenate([spans[~is_weak], _extended(rule, queries, subjects, spans[is_weak], False)[0]])
    return spans[np.lexsort((spans["subject"], spans["strand"]))]


def align_final(rule: DnaPairRule, queries: Strands, subjects: DnaSubjects, spans: Spans) -> Traced:
    """Align the spans under the final X-drop, with edit scripts. In an ungapped search, each script is one run."""
    if rule.is_gapped:
        return _extended(rule, queries, subjects, spans, True)
    spans["script_start"], spans["script_length"] = np.arange(len(spans)), 1
    return spans, make_run(spans["query_end"] - spans["query_start"], MATCH)


def realign_gaps(rule: DnaPairRule, queries: Strands, subjects: DnaSubjects, traced: Traced) -> Traced:
    """Give each alignment the best path that is found between its ends."""
    spans, scripts = traced
    if not (spans["script_length"] > 1).any():
        return traced
    spaces = workspaces(int(np.diff(queries.sequences.bounds).max()), 3 * len(scripts) + 1024)
    while True:
        space = next(spaces)
        realigned = spans.view(np.int32).copy().view(spans.dtype)  # NumPy would copy them field by field
        runs = _realign_spans(rule, queries, subjects, realigned, scripts, space)
        if runs != NO_ROOM:
            return realigned, space.scripts[:runs].copy()


def purge(rule: DnaPairRule, queries: Strands, subjects: DnaSubjects, traced: Traced) -> HspBatch:
    """Make HSPs of the alignments that are neither weak nor redundant, numbered within the batch and the block."""
    spans, scripts = traced
    window = np.empty((spans["subject_end"] - spans["subject_start"]).max(initial=0) + SPARE, np.uint8)
    _purge(rule, queries, subjects, spans, scripts, _scratch(spans), window)
    count = np.count_nonzero(spans["score"])
    found = HspBatch(np.empty(count, np.int32), np.zeros(count, HSP), scripts)
    _describe(rule, queries, subjects, spans, found)
    return found


def _after_trials(
    rule: DnaPairRule, queries: Strands, subjects: DnaSubjects, spans: Spans, is_weak: NDArray[np.bool_]
) -> Spans:
    """Drop the weak spans that `_reach_cutoff` is sure to give up after one extension."""
    rows = np.flatnonzero(is_weak)
    weak = spans.take(rows)
    xdrops = np.minimum(_trial_xdrop(weak["score"].astype(np.int64)), rule.xdrops[0])
    scores = trial_scores(rule.scoring, queries, subjects, weak, xdrops).astype(np.int64)
    is_done = xdrops >= np.minimum(_needed_xdrop(scores), rule.xdrops[0])
    return np.delete(spans, rows[is_done & (scores < np.minimum(rule.cutoffs[weak["strand"]], UNBOUNDED))])


@inline
def _trial_xdrop(score: Any) -> Any:
    return score + (score >> 1)


@inline
def _needed_xdrop(score: Any) -> Any:
    return score + (score >> 2)


def _scratch(spans: Spans) -> Scratch:
    return np.empty((len(spans), 2), np.int64), new_bands(len(spans))


def _extended(rule: DnaPairRule, queries: Strands, subjects: DnaSubjects, spans: Spans, is_final: bool) -> Traced:
    """Run the preliminary or the final extensions, again with a larger workspace whenever one runs out."""
    longest, out, scratch = int(np.diff(queries.sequences.bounds).max()), np.empty_like(spans), _scratch(spans)
    likely_runs = min(longest // 8 + 4, 128) * len(spans) + longest // 4 + 1024
    likely_marks = (longest > _LONG) * (2 * len(spans) + longest // 64)
    spaces = workspaces(longest, is_final * likely_runs, is_final * likely_marks)
    while True:
        space = next(spaces)
        count, runs = _extend_pairs(rule, queries, subjects, spans, is_final, scratch, space, out)
        if count != NO_ROOM:
            return out[:count], space.scripts[:runs].copy()


@inline
def _prefetch(subjects: DnaSubjects, spans: Spans, next_span: int) -> None:
    """Prefetch the subject's bases around a span that will be wanted soon."""
    anchor = int64(spans[min(next_span + _AHEAD, len(spans) - 1)]["subject_anchor"])
    for line in range(-2, 3):
        prefetch_base(subjects.text.bits, anchor + 256 * line)


@kernel
def _extend_pairs(
    rule: DnaPairRule,
    queries: Strands,
    subjects: DnaSubjects,
    spans: Spans,
    is_final: bool,
    scratch: Scratch,
    space: DnaWorkspace,
    out: Spans,
) -> tuple[int, int]:
    """Extend each pair's spans, best first, unless an earlier result hides them. Returns the spans and runs made."""
    keys, bands = scratch
    first = count = runs = 0
    while first < len(spans):
        last, first_made, has_paths = pair_end(spans, first), count, False
        _prefetch(subjects, spans, last)
        order_by_score(spans[first:last], keys)
        mask = clear_bands(bands, last - first)
        for rank in range(last - first):
            given = spans[first + last_part(keys, rank)]
            if given["score"] == DROPPED or (
                count > first_made and is_hidden(bands, mask, out, given, rule.separation)
            ):
                continue
            out[count] = given
            span = out[count]
            score, cutoff = int64(span["score"]), get(rule.cutoffs, span["strand"])
            if not is_final:
                score = _reach_cutoff(rule, queries, subjects, span, space)
            elif span["script_length"] == GAPLESS:
                if runs == len(space.scripts):
                    return NO_ROOM, 0
                span["script_start"] = runs
                space.scripts[runs] = make_run(span["query_end"] - span["query_start"], MATCH)
            else:
                course = to_the_ends(rule.xdrops[1], runs)
                if has_paths:
                    course = Course(course.xdrop, SHORT_LEG, runs, course.enough, first_made)
                score = _align_once(rule.scoring, course, queries, subjects, (out, count), space)
            if score == NO_ROOM:
                return NO_ROOM, 0
            if score >= cutoff:
                span["score"] = min(score, (1 << 31) - 1)
                enter(bands, mask, out, count)
                is_long = span["query_end"] - span["query_start"] > _LONG and span["script_length"] > 1
                if is_final and is_long and rank + 1 < last - first:
                    has_paths = True
                    if not enter_path(space.paths, count, span, space.scripts):
                        return NO_ROOM, 0
                count, runs = count + 1, runs + is_final * span["script_length"]
        if count > first_made + 1:
            purge_common_ends(out[first_made:count], keys, space.scripts, is_final)
        first = last
    return count, runs


@inline
def _reach_cutoff(rule: DnaPairRule, queries: Strands, subjects: DnaSubjects, span: Any, space: DnaWorkspace) -> int:
    """Score a preliminary alignment, which ends with the first leg that reaches its cutoff.

    It need not fall far below zero: what lies beyond such a dip scores more alone, and has seeds of its own.
    """
    score, cutoff = int64(span["score"]), get(rule.cutoffs, span["strand"])
    xdrop = 0
    while score < cutoff and xdrop < min(rule.xdrops[0], _needed_xdrop(score)):
        xdrop = min(rule.xdrops[0], _trial_xdrop(score))
        course = Course(xdrop, SHORT_LEG // 4, -1, cutoff, 0)
        score = align_span(rule.scoring, course, queries, subjects, span, space)[0]
    return score


@inline
def _align_once(
    scoring: BaseScoring,
    course: Course,
    queries: Strands,
    subjects: DnaSubjects,
    made: tuple[Spans, int],
    space: DnaWorkspace,
) -> int:
    """Align and score the newest span; DROPPED if it would only follow a long alignment and share an end with it."""
    span = made[0][made[1]]
    anchor = int64(span["query_anchor"]), int64(span["subject_anchor"])
    if course.earliest < made[1] and path_at(space.paths, course.earliest, space.scripts, anchor) != NO_PATH:
        return DROPPED
    while True:
        score, joined = align_span(scoring, course, queries, subjects, span, space)
        if joined == NO_PATH:
            return score
        box, other, adds_nothing = box_of(span), box_of(made[0][joined]), True
        for side in range(2):
            # A side that leaves the path could only beat it if the path had little more to go.
            is_outrun = (2 * side - 1) * (other[side] - box[side]) > SHORT_LEG + 2 * abs(box[side] - anchor[0])
            end = int64(box[side]), int64(box[2 + side])
            adds_nothing &= is_outrun or path_at(space.paths, joined, space.scripts, end) == joined
        if adds_nothing:
            return DROPPED
        course = to_the_ends(course.xdrop, course.script)


@kernel
def _realign_spans(
    rule: DnaPairRule,
    queries: Strands,
    subjects: DnaSubjects,
    spans: Spans,
    scripts: NDArray[np.int32],
    space: DnaWorkspace,
) -> int:
    runs = 0
    for span in spans:
        if span["script_length"] == 1 and runs < len(space.scripts):
            put(space.scripts, runs, get(scripts, span["script_start"]))
            span["script_start"], runs = runs, runs + 1
        elif span["score"] != DROPPED:
            runs = realign(rule.scoring, rule.xdrops[1], queries, subjects, span, scripts, space, runs)
            if runs == NO_ROOM:
                break
    return runs


@kernel
def _purge(
    rule: DnaPairRule,
    queries: Strands,
    subjects: DnaSubjects,
    spans: Spans,
    scripts: NDArray[np.int32],
    scratch: Scratch,
    window: Bases,
) -> None:
    """Give each span its true score and identities, and drop those that are weak or redundant."""
    (keys, bands), first = scratch, 0
    while first < len(spans):
        pair = spans[first : pair_end(spans, first)]
        first += len(pair)
        _prefetch(subjects, spans, first)
        for span in pair:
            if span["score"] != DROPPED:
                score, columns = rescore(rule.scoring, queries, subjects, span, scripts, window), 0
                for run in range(span["script_start"], span["script_start"] + span["script_length"]):
                    columns += run_length(get(scripts, run))
                is_good = score >= get(rule.cutoffs, span["strand"])
                is_close = span["identities"] * 100.0 >= columns * rule.least_identity
                span["score"] = min(score, (1 << 31) - 1) if is_good and is_close else DROPPED
        if len(pair) > 1 and rule.is_gapped:
            purge_common_ends(pair, keys, scripts, len(pair) < 0)  # without cuts
            order_by_score(pair, keys)
            mask = clear_bands(bands, len(pair))
            for rank in range(len(pair)):
                span = pair[last_part(keys, rank)]
                if span["score"] == DROPPED or is_hidden(bands, mask, pair, span, rule.separation):
                    span["score"] = DROPPED
                else:
                    enter(bands, mask, pair, last_part(keys, rank))


@kernel
def _describe(rule: DnaPairRule, queries: Strands, subjects: DnaSubjects, spans: Spans, found: HspBatch) -> None:
    """Fill in the spans' HSPs. A report shows the query's plus strand, so a minus strand's hit is turned round."""
    count, strands = 0, len(queries.sequences.bounds) - 1
    for span in spans:
        if span["score"] == DROPPED:
            continue
        hsp, box, score = found.hsps[count], box_of(span), span["score"] // 2
        query, subject = bounds_of(queries.sequences, span["strand"]), bounds_of(subjects.sequences, span["subject"])
        first_run, last_run = span["script_start"], span["script_start"] + span["script_length"]
        if 2 * span["strand"] < strands:
            set_box(hsp, (box[0] - query[0], box[1] - query[0], box[2] - subject[0], box[3] - subject[0]))
            found.queries[count], hsp["subject_frame"] = span["strand"], 1
        else:
            set_box(hsp, (query[1] - box[1], query[1] - box[0], subject[1] - box[3], subject[1] - box[2]))
            found.queries[count], hsp["subject_frame"] = strands - 1 - span["strand"], -1
            reverse_script(found.scripts, first_run, last_run)
        hsp["subject"], hsp["subject_length"], hsp["query_frame"] = span["subject"], subject[1] - subject[0], 1
        statistics = rule.statistics[span["strand"]]
        hsp["score"], hsp["bits"] = score, bit_score(statistics, float(score))
        chance = statistics.k * math.exp(-statistics.lambda_ * (score - score % rule.score_step))
        hsp["evalue"] = chance * statistics.space
        hsp["identities"] = hsp["positives"] = span["identities"]
        hsp["script_start"], hsp["script_length"] = first_run, last_run - first_run
        for index in range(first_run, last_run):
            run = get(found.scripts, index)
            hsp["length"] += run_length(run)
            hsp["gaps"] += run_length(run) if run_operation(run) != MATCH else 0
            hsp["gap_opens"] += run_operation(run) != MATCH
        count += 1
