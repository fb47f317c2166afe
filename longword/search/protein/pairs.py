"""From a pair's segments to its HSPs, in BLAST's order: drafts under the plain matrix, then the final alignments."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from longword.buffers import aligned
from longword.edit_scripts import MATCH, cell_after, run_length, run_operation
from longword.extension.boxes import Box, box_of, contains, set_box
from longword.extension.gapped import LARGEST_XDROP, NO_ROOM, new_dp_matrix
from longword.extension.traceback import Alignment, align_reaching
from longword.jit import inline, int64, kernel
from longword.results import HSP
from longword.scoring.composition import adjustment_scratch, count_letters
from longword.search.protein.final import (
    ADJUSTED_FOR,
    COUNT,
    LOADED,
    NEITHER,
    NO_SIDE,
    SCRIPT_LENGTH,
    Pair,
    PairRule,
    Sequences,
    Start,
    Workspace,
    finish,
    fitted_evalue,
    has_mask,
    pair_evalue,
    show_subject,
)
from longword.search.protein.hsps import count_columns, purge_redundant
from longword.search.protein.parameters import Parameters
from longword.search.ranking import HspBatch
from longword.sequences.alphabet import CODES
from longword.simd.ops import get

JOB_SEGMENTS = 8_000
# Query coordinates are positions in the packed batch, subject coordinates offsets in the subject.
_BOX_FIELDS = ("query_start", "query_end", "subject_start", "subject_end")
_DRAFT = np.dtype(
    [(name, np.int32) for name in (*_BOX_FIELDS, "query_anchor", "subject_anchor", "score", "xdrop", "masked")]
)
_ANCHOR_WINDOW = 11
# BLAST+ leaves a subject unmasked when a draft is this long, this dense in bits a column, and this identical.
_NEAR_IDENTICAL_LENGTH, _NEAR_IDENTICAL_BITS, _NEAR_IDENTICAL_SHARE = 50, 1.74, 0.95
_CONTAINED_BITS = 2  # a draft inside a final alignment that is better by this much is not aligned again


def pair_jobs(segments: NDArray[np.void], sequences: NDArray[np.integer]) -> list[NDArray[np.void]]:
    """Splits segments between their `sequences`, which ascend."""
    sequences = np.ascontiguousarray(sequences)
    cuts = np.unique(sequences.searchsorted(sequences[::JOB_SEGMENTS])).tolist()
    return [segments[first:last] for first, last in pairwise([*cuts, len(segments)])]


def align_pairs(parameters: Parameters, sequences: Sequences, segments: NDArray[np.void]) -> HspBatch:
    """The HSPs, with subjects numbered within the block. Redundant ones have an infinite E-value."""
    if parameters.settings.use_sw_tback:
        from longword.search.protein.exhaustive import with_optimal_ends

        segments = with_optimal_ends(parameters.scoring, sequences.queries, sequences.subjects, segments)
    rule, starts = parameters.pairs, sequences.subjects.starts
    owners = starts.searchsorted(segments["subject_start"], "right") - 1
    order = np.lexsort((-segments["score"], owners + (segments["query"].astype(np.int64) << 32)))
    segments, owners, size = segments.take(order), owners[order], len(segments)
    longest_query = int(sequences.queries.lengths[segments["query"]].max())
    longest_subject = int((starts[owners + 1] - starts[owners]).max())
    scores = aligned(CODES * CODES, np.int16)
    scores[:] = rule.final.scores
    rule = rule._replace(final=rule.final._replace(scores=scores))

    cell_room, script_room = 256 * longest_query, 32 * size + longest_query
    while True:
        found = HspBatch(np.empty(size, np.int32), np.zeros(size, HSP), np.empty(script_room, np.int32))
        space = Workspace(
            dp=new_dp_matrix(longest_query, longest_subject, cell_room),
            scratch=adjustment_scratch(),
            query_counts=np.empty(CODES, np.int32),
            subject_counts=np.empty(CODES, np.int32),
            state=np.zeros(5, np.int64),
            scores=np.empty(size, np.int64),
            found=found,
        )
        had_room = _align_all(rule, sequences, segments, owners, np.empty(size, _DRAFT), space)
        count, script_length = space.state[COUNT], space.state[SCRIPT_LENGTH]
        if had_room and script_length <= script_room:
            return HspBatch(found.queries[:count], found.hsps[:count], found.scripts[:script_length])
        cell_room, script_room = cell_room if had_room else 4 * cell_room, max(script_room, script_length)


@inline
def _box(alignment: Alignment) -> Box:
    return alignment.query_start, alignment.query_end, alignment.subject_start, alignment.subject_end


@inline
def _segment_box(segment: Any, pair: Pair) -> Box:
    query, subject = int64(segment["query_start"]), segment["subject_start"] - pair.subject_origin
    return query, query + segment["length"], subject, subject + segment["length"]


@inline
def _segment_anchor(rule: PairRule, sequences: Sequences, pair: Pair, box: Box) -> tuple[int, int]:
    """As in BLAST, just after the middle of the segment's best window of 11 letters."""
    queries, subjects = sequences.queries.letters[box[0] :], sequences.subjects.letters[pair.subject_origin + box[2] :]
    score, best, offset = 0, -(1 << 30), (box[1] - box[0]) // 2 + 1
    for end in range(box[1] - box[0]):
        score += get(rule.preliminary.scores, get(queries, end) * CODES + get(subjects, end))
        start = end + 1 - _ANCHOR_WINDOW
        if start >= 0:
            offset = start + _ANCHOR_WINDOW // 2 + 1 if score > best else offset
            best = max(best, score)
            score -= get(rule.preliminary.scores, get(queries, start) * CODES + get(subjects, start))
    return box[0] + offset, box[2] + offset


@inline
def _path_anchor(alignment: Alignment, runs: NDArray[np.int32]) -> tuple[int, int]:
    """The middle of the longest stretch without gaps."""
    anchor = query, subject = alignment.query_start, alignment.subject_start
    longest = 0
    for index in range(alignment.first_run, alignment.last_run):
        run = get(runs, index)
        length = run_length(run)
        if run_operation(run) == MATCH and length > longest:
            anchor, longest = (query + length // 2, subject + length // 2), length
        query, subject = cell_after((query, subject), run)
    return anchor


@inline
def _is_dense(rule: PairRule, score: int, box: Box) -> bool:
    span = min(box[1] - box[0], box[3] - box[2])
    return score * rule.statistics.lambda_ >= _NEAR_IDENTICAL_BITS * math.log(2) * span


@inline
def _is_near_identical(
    rule: PairRule, sequences: Sequences, pair: Pair, preliminary: Alignment, space: Workspace
) -> bool:
    box = _box(preliminary)
    if box[3] - box[2] + 1 < min(pair.query_length, _NEAR_IDENTICAL_LENGTH) or not _is_dense(
        rule, preliminary.score, box
    ):
        return False
    spare, runs = space.found.hsps[space.state[COUNT]], space.dp.runs[preliminary.first_run : preliminary.last_run]
    first_cell = box[0], pair.subject_origin + box[2]
    count_columns(
        rule.preliminary.scores, sequences.queries.letters, sequences.subjects.letters, first_cell, runs, spare
    )
    return spare["identities"] > _NEAR_IDENTICAL_SHARE * min(box[1] - box[0], box[3] - box[2])


@inline
def _draft(
    rule: PairRule,
    sequences: Sequences,
    pair: Pair,
    segments: NDArray[np.void],
    known: tuple[Box, int],
    drafts: NDArray[np.void],
    space: Workspace,
) -> int:
    """Fill `drafts`, best first. `known` is a box that needs none, and whether the subject has a mask.

    Returns their number, or NO_ROOM.
    """
    count = 0
    for index in range(len(segments)):
        box = _segment_box(segments[index], pair)
        covered = contains(known[0], box)
        for earlier in range(count):
            covered |= contains(box_of(drafts[earlier]), box)
        if covered:
            continue
        show_subject(sequences, pair, int64(0), space)
        anchor, target = _segment_anchor(rule, sequences, pair, box), segments[index]["gapped_score"] * rule.exact
        may_be_identical = known[1] != 0 and _is_dense(rule, segments[index]["score"], box)
        alignment = align_reaching(
            rule.preliminary,
            sequences.queries.letters,
            anchor,
            pair.subject_length,
            space.dp,
            target,
            rule.exact or may_be_identical,
        )
        if alignment.score == NO_ROOM:
            return NO_ROOM
        if pair_evalue(rule, pair, alignment.score) > rule.preliminary_evalue and alignment.score < rule.linkable:
            continue
        if rule.fitted and fitted_evalue(sequences, pair, alignment.score) > rule.evalue:
            continue
        slot, count = count, count + 1
        while slot > 0 and drafts[slot - 1]["score"] < alignment.score:
            drafts[slot] = drafts[slot - 1]
            slot -= 1
        preliminary = drafts[slot]
        set_box(preliminary, _box(alignment))
        preliminary["query_anchor"], preliminary["subject_anchor"] = (
            _path_anchor(alignment, space.dp.runs) if rule.exact else anchor
        )
        preliminary["score"], preliminary["xdrop"] = alignment.score, alignment.xdrop
        preliminary["masked"] = known[1] and not _is_near_identical(rule, sequences, pair, alignment, space)
    return count


@inline
def _align_pair(
    rule: PairRule,
    sequences: Sequences,
    pair: Pair,
    segments: NDArray[np.void],
    drafts: NDArray[np.void],
    space: Workspace,
) -> bool:
    """`segments` are the pair's, best first. Returns whether the trellis was large enough."""
    state, first = space.state, space.state[COUNT]
    state[LOADED] = state[ADJUSTED_FOR] = NEITHER
    biased = int64(rule.mode > 0 and has_mask(sequences, pair))

    # Most pairs have one alignment, which is known to be good enough. It needs no draft.
    lead, box, done = segments[0], _segment_box(segments[0], pair), (0, 0, 0, 0)
    is_sure = pair_evalue(rule, pair, lead["gapped_score"]) <= rule.preliminary_evalue
    needs_draft = rule.fitted or rule.exact or rule.translated != NO_SIDE
    if is_sure and not needs_draft and not (biased and _is_dense(rule, lead["score"], box)):
        anchor = _segment_anchor(rule, sequences, pair, box)
        alignment = finish(
            rule, sequences, pair, Start(anchor, box, rule.final.xdrop, int64(lead["gapped_score"]), biased), space
        )
        if alignment.score == NO_ROOM:
            return False
        segments, done = segments[1:], _box(alignment)

    count = _draft(rule, sequences, pair, segments, (done, biased), drafts, space)
    margin = _CONTAINED_BITS * math.log(2) / rule.statistics.lambda_
    for index in range(count):
        preliminary, covered = drafts[index], False
        box = box_of(preliminary)
        box = box[0] - pair.query_origin, box[1] - pair.query_origin, box[2], box[3]
        for earlier in range(first, state[COUNT]):
            covered |= (
                contains(box_of(space.found.hsps[earlier]), box)
                and space.scores[earlier] >= (preliminary["score"] + margin) * rule.scale
            )
        xdrop = min(max(rule.final.xdrop, preliminary["xdrop"] * rule.scale * rule.exact), LARGEST_XDROP)
        anchor = int64(preliminary["query_anchor"]), int64(preliminary["subject_anchor"])
        start = Start(anchor, box, xdrop, int64(preliminary["score"]), int64(preliminary["masked"]))
        if not covered and finish(rule, sequences, pair, start, space).score == NO_ROOM:
            return False
    purge_redundant(space.found.hsps, space.scores, first, state[COUNT])
    return count != NO_ROOM


@kernel
def _align_all(
    rule: PairRule,
    sequences: Sequences,
    segments: NDArray[np.void],
    owners: NDArray[np.int64],
    drafts: NDArray[np.void],
    space: Workspace,
) -> bool:
    queries, subjects = sequences.queries.starts, sequences.subjects.starts
    last = 0
    while last < len(segments):
        first, query, subject = last, int64(segments[last]["query"]), owners[last]
        while last < len(segments) and owners[last] == subject and segments[last]["query"] == query:
            last += 1
        query_length, subject_length = (
            queries[query + 1] - queries[query] - 1,
            subjects[subject + 1] - subjects[subject] - 1,
        )
        sizes = sequences.query_sizes[query], sequences.subject_sizes[subject]
        pair = Pair(query, queries[query], query_length, subject, subjects[subject], subject_length, sizes)
        if first == 0 or segments[first - 1]["query"] != query:
            count_letters(sequences.queries.letters, pair.query_origin, query_length, space.query_counts)
        if not _align_pair(rule, sequences, pair, segments[first:last], drafts, space):
            return False
    return True
