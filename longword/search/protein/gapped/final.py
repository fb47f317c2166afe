"""Final alignments: under scores adjusted to the pair's composition, with a traceback and an E-value."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.alignments.boxes import Box, box_of, contains, set_box
from longword.alignments.edit_scripts import MATCH, cell_after, run_length, run_operation
from longword.alignments.hsps import HSP, UNADJUSTED
from longword.extension.gapped import LARGEST_XDROP, LOADED_AT, NO_ROOM, GappedRule
from longword.extension.protein.gapped import Alignment, align_reaching, alignment_box
from longword.kernels.buffers import aligned
from longword.kernels.jit import inline, inner, int64, kernel
from longword.kernels.simd.ops import get, put
from longword.scoring.composition import NO_COMPOSITION, adjust_scores, adjustment_scratch, count_around, count_letters
from longword.scoring.profile_composition import rescale_profile
from longword.scoring.rows import is_by_position
from longword.scoring.statistics import bit_score
from longword.search.protein.gapped.pairs import (
    NEITHER,
    LoadedSubject,
    Pair,
    Sequences,
    fitted_evalue,
    is_biased,
    k_factor_of,
    longest_query,
    pair_at,
    pair_evalue,
    room_for,
    show_subject,
)
from longword.search.protein.gapped.preliminary import (
    DEFERRED,
    Preliminaries,
    align_segments,
    is_near_identical,
    segment_anchor,
    segment_box,
)
from longword.search.protein.setup.parameters import FITTED_ALLOWANCE, QUERY_SIDE, SUBJECT_SIDE, PairRule
from longword.search.ranking import HspBatch
from longword.sequences.alphabet import CODES, Letters

_CONTAINED_BITS = 2  # a preliminary alignment inside a final one that is better by this much is not aligned again

# The indices of `_Workspace.state`. _ADJUSTED_FOR says whether the subject was masked then, or is NEITHER.
_COUNT, _SCRIPT_LENGTH, _ADJUSTED_FOR, _ADJUSTMENT = range(4)


class _Start(NamedTuple):
    """Where a final alignment grows from, and how."""

    anchor: tuple[int, int]  # a position in the packed queries, and an offset in the subject
    preliminary: Box  # within the two sequences; needed only if one is translated
    xdrop: int
    plain_score: int  # the preliminary alignment's, or a lower bound
    masked: int  # 1 if the subject's low-complexity letters count as X


class _Workspace(NamedTuple):
    loaded: LoadedSubject
    scratch: NDArray[np.float32]
    query_counts: NDArray[np.int32]
    subject_counts: NDArray[np.int32]
    state: NDArray[np.int64]
    scores: NDArray[np.int64]  # of the HSPs in `found`, on the final scale
    found: HspBatch


def align_final(rule: PairRule, preliminaries: Preliminaries) -> HspBatch:
    """Return the HSPs, with queries and subjects numbered as in the pairs. Redundant ones have an infinite E-value."""
    if rule.mode:
        scores = aligned(len(rule.preliminary.scores), np.int16)  # only the rows of this job's profiles are touched
        scores[: CODES * CODES] = rule.final.scores
        rule = rule._replace(final=rule.final._replace(scores=scores))
    pairs, size = preliminaries.pairs, len(preliminaries.alignments)
    room, script_room = 1, 32 * size + longest_query(pairs)
    while True:
        found = HspBatch(np.empty(size, np.int32), np.zeros(size, HSP), np.empty(script_room, np.int32))
        space = _Workspace(
            loaded=room_for(pairs, room),
            scratch=adjustment_scratch(),
            query_counts=np.empty(CODES, np.int32),
            subject_counts=np.empty(CODES, np.int32),
            state=np.zeros(4, np.int64),
            scores=np.empty(size, np.int64),
            found=found,
        )
        had_room = _align_all(rule, preliminaries, space)
        count, script_length = space.state[_COUNT], space.state[_SCRIPT_LENGTH]
        if had_room and script_length <= script_room:
            return HspBatch(found.queries[:count], found.hsps[:count], found.scripts[:script_length])
        room, script_room = room if had_room else 4 * room, max(script_room, script_length)


class Columns(NamedTuple):
    length: int
    identities: int
    positives: int
    gaps: int
    gap_opens: int


@inner
def count_columns(
    scores: NDArray[np.int16],
    queries: Letters,
    subjects: Letters,
    start: tuple[int, int],
    runs: NDArray[np.int32],
) -> Columns:
    """Count an alignment's columns of each kind. `start` is a position in `queries` and one in `subjects`."""
    query, subject = start
    length = identities = positives = gaps = gap_opens = 0
    for index in range(len(runs)):
        run = get(runs, index)
        length += run_length(run)
        if run_operation(run) == MATCH:
            for step in range(run_length(run)):
                query_letter, subject_letter = get(queries, query + step), get(subjects, subject + step)
                identities += query_letter == subject_letter
                positives += (query_letter == subject_letter) | (get(scores, query_letter * CODES + subject_letter) > 0)
        else:
            gaps, gap_opens = gaps + run_length(run), gap_opens + 1
        query, subject = cell_after((query, subject), run)
    return Columns(length, identities, positives, gaps, gap_opens)


@inner
def purge_redundant(hsps: NDArray[np.void], scores: NDArray[np.int64], first: int, last: int) -> None:
    """Give an infinite E-value to a pair's HSPs that share an end with a better one or lie inside it."""
    for index in range(first, last):
        box = box_of(hsps[index])
        for other in range(first, last):
            better = box_of(hsps[other])
            same_end = (better[0] == box[0] and better[2] == box[2]) or (better[1] == box[1] and better[3] == box[3])
            if (same_end or contains(better, box)) and (get(scores, other), index) > (get(scores, index), other):
                hsps[index]["evalue"] = np.inf


@inner
def _finish(rule: PairRule, sequences: Sequences, pair: Pair, start: _Start, space: _Workspace) -> Alignment:
    """Adjust the scores if need be, align from `start`, and keep the HSP if its E-value is good."""
    state, dp, found, masked, scores = space.state, space.loaded.dp, space.found, start.masked, rule.final.scores
    show_subject(sequences, pair, masked, space.loaded)
    # As in BLAST+, the best alignment of a query's window gives the composition for the others too.
    if state[_ADJUSTED_FOR] != masked or rule.translated == SUBJECT_SIDE:
        state[_ADJUSTED_FOR], state[_ADJUSTMENT] = masked, UNADJUSTED
        if rule.mode > 0:
            if rule.translated == QUERY_SIDE:
                count_around(
                    sequences.queries.letters,
                    (pair.query_origin, pair.query_length),
                    start.preliminary[:2],
                    space.query_counts,
                )
            if rule.translated == SUBJECT_SIDE:
                count_around(dp.forward, (LOADED_AT, pair.subject_length), start.preliminary[2:], space.subject_counts)
            else:
                count_letters(dp.forward, LOADED_AT, pair.subject_length, space.subject_counts)
            if is_by_position(scores):
                query = pair.query, pair.query_origin, pair.query_length
                state[_ADJUSTMENT] = rescale_profile(rule.profiles, query, space.subject_counts, scores)
            else:
                state[_ADJUSTMENT] = adjust_scores(
                    rule.adjustment, rule.mode, space.query_counts, space.subject_counts, space.scratch, scores
                )
    if state[_ADJUSTMENT] == NO_COMPOSITION:
        return Alignment(0, 0, 0, 0, 0, 0, 0, 0)
    gapped = GappedRule(scores, rule.final.gap_open, rule.final.gap_extend, start.xdrop)
    target = start.plain_score if rule.exact and rule.mode == 0 else 0
    alignment = align_reaching(gapped, sequences.queries.letters, start.anchor, pair.subject_length, dp, target, True)
    if alignment.score in (NO_ROOM, 0):
        return alignment
    expected = pair_evalue(rule, pair, alignment.score / rule.scale)
    fitted = fitted_evalue(sequences, pair, start.plain_score) if rule.fitted else math.nan
    if not math.isnan(fitted):
        # The fit knows the query's composition and not the subject's; the adjusted score guards against that.
        expected = max(fitted, expected / FITTED_ALLOWANCE)
    if expected > rule.evalue and alignment.score < rule.linkable * rule.scale:
        return alignment

    count, script_start = state[_COUNT], state[_SCRIPT_LENGTH]
    hsp, runs = found.hsps[count], dp.runs[alignment.first_run : alignment.last_run]
    first_cell = alignment.query_start, pair.subject_origin + alignment.subject_start
    columns = count_columns(rule.plain, sequences.unmasked_queries, sequences.unmasked_subjects, first_cell, runs)
    hsp["length"], hsp["identities"], hsp["positives"], hsp["gaps"], hsp["gap_opens"] = columns
    query_start, query_end = alignment.query_start - pair.query_origin, alignment.query_end - pair.query_origin
    set_box(hsp, (query_start, query_end, alignment.subject_start, alignment.subject_end))
    found.queries[count], space.scores[count] = pair.query, alignment.score
    hsp["subject"], hsp["adjustment"] = pair.subject, state[_ADJUSTMENT]
    hsp["score"], hsp["evalue"] = (alignment.score + rule.scale // 2) // rule.scale, expected
    hsp["bits"] = bit_score(rule.statistics, float(hsp["score"])) - math.log2(k_factor_of(rule, pair))
    hsp["script_start"], hsp["script_length"] = script_start, len(runs)
    if script_start + len(runs) <= len(found.scripts):  # if not, the caller starts again with more room
        for run in range(len(runs)):
            put(found.scripts, script_start + run, get(runs, run))
    state[_COUNT], state[_SCRIPT_LENGTH] = count + 1, script_start + len(runs)
    return alignment


@inline
def _align_pair(rule: PairRule, preliminaries: Preliminaries, number: int, pair: Pair, space: _Workspace) -> bool:
    """Make one pair's final alignments, and return whether the DP matrix was large enough."""
    pairs, sequences, count = preliminaries.pairs, preliminaries.pairs.sequences, preliminaries.counts[number]
    alignments, state, first = preliminaries.alignments[pairs.bounds[number] :], space.state, space.state[_COUNT]
    space.loaded.masked[0] = state[_ADJUSTED_FOR] = NEITHER
    biased = is_biased(rule, sequences, pair)
    if count == DEFERRED:
        segments = pairs.segments[pairs.bounds[number] : pairs.bounds[number + 1]]
        box = segment_box(segments[0], pair)
        anchor = segment_anchor(rule, sequences, pair, box)
        start = _Start(anchor, box, rule.final.xdrop, int64(segments[0]["gapped_score"]), biased)
        best = _finish(rule, sequences, pair, start, space)
        if best.score == NO_ROOM:
            return False
        count = align_segments(rule, sequences, pair, segments[1:], alignment_box(best), alignments, space.loaded)

    margin = _CONTAINED_BITS * math.log(2) / rule.statistics.lambda_
    for index in range(count):
        preliminary, covered = alignments[index], False
        box = box_of(preliminary)
        box = box[0] - pair.query_origin, box[1] - pair.query_origin, box[2], box[3]
        for earlier in range(first, state[_COUNT]):
            covered |= (
                contains(box_of(space.found.hsps[earlier]), box)
                and space.scores[earlier] >= (preliminary["score"] + margin) * rule.scale
            )
        if covered:
            continue
        preliminary["masked"] = masked = int64(
            biased != 0 and not is_near_identical(rule, sequences, pair, preliminary)
        )
        xdrop = min(max(rule.final.xdrop, preliminary["xdrop"] * rule.scale * rule.exact), LARGEST_XDROP)
        anchor = int64(preliminary["query_anchor"]), int64(preliminary["subject_anchor"])
        start = _Start(anchor, box, xdrop, int64(preliminary["score"]), masked)
        if _finish(rule, sequences, pair, start, space).score == NO_ROOM:
            return False
    purge_redundant(space.found.hsps, space.scores, first, state[_COUNT])
    return count != NO_ROOM


@kernel
def _align_all(rule: PairRule, preliminaries: Preliminaries, space: _Workspace) -> bool:
    pairs, counted = preliminaries.pairs, -1
    for number in range(len(pairs.subjects)):
        if preliminaries.counts[number] == 0:
            continue
        pair = pair_at(pairs, number)
        if pair.query != counted:
            counted = pair.query
            count_letters(pairs.sequences.queries.letters, pair.query_origin, pair.query_length, space.query_counts)
        if not _align_pair(rule, preliminaries, number, pair, space):
            return False
    return True
