"""Preliminary alignments: under unadjusted scores, they decide which of a pair's segments get a final one.

Most pairs of blastp have one alignment, which its band has shown to be good enough. Such a pair is DEFERRED: the
final stage aligns its best segment at once, and only the segments outside that alignment come back here.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.alignments.boxes import Box, box_of, contains, set_box
from longword.alignments.edit_scripts import MATCH, cell_after, run_length, run_operation
from longword.database.runs import expand
from longword.extension.gapped import NO_ROOM
from longword.extension.protein.gapped import Alignment, align_reaching, alignment_box
from longword.extension.protein.segments import SEGMENT, Segments
from longword.kernels.jit import inline, int64, kernel
from longword.kernels.simd.ops import get
from longword.scoring.rows import row_at
from longword.search.protein.gapped.identity import estimated_identities
from longword.search.protein.gapped.pairs import (
    NEITHER,
    LoadedSubject,
    Pair,
    Pairs,
    Sequences,
    fitted_evalue,
    into_pairs,
    is_biased,
    pair_at,
    pair_evalue,
    pair_order,
    room_for,
    show_subject,
)
from longword.search.protein.setup.parameters import NO_SIDE, PairRule, Parameters

DEFERRED = -2
# Query coordinates are positions in the packed batch, subject coordinates offsets in the subject.
# The final stage fills in `masked`, since a window of a frame has no mask until then.
BOX_FIELDS = ("query_start", "query_end", "subject_start", "subject_end")
_PRELIMINARY = np.dtype(
    [(name, np.int32) for name in (*BOX_FIELDS, "query_anchor", "subject_anchor", "score", "xdrop", "masked")]
    + [("evalue", np.float64)]
)
_ANCHOR_WINDOW = 11
_STRAY = 4  # diagonals
# BLAST+ leaves a subject unmasked when an alignment is this long, this dense in bits a column, and this identical.
_NEAR_IDENTICAL_LENGTH, _NEAR_IDENTICAL_BITS, _NEAR_IDENTICAL_SHARE = 50, 1.74, 0.95


class Preliminaries(NamedTuple):
    pairs: Pairs
    alignments: NDArray[np.void]  # [segments]: a pair's start where its segments do, best first
    counts: NDArray[np.int64]  # [pairs]: how many each has, or DEFERRED


def align_preliminary(parameters: Parameters, sequences: Sequences, segments: Segments) -> Preliminaries:
    if parameters.settings.use_sw_tback:
        from longword.search.protein.candidates.exhaustive import with_optimal_ends

        segments = with_optimal_ends(parameters.scoring, sequences.queries, sequences.subjects, segments)
    pairs, room = into_pairs(sequences, segments), 1
    made = Preliminaries(pairs, np.empty(len(segments), _PRELIMINARY), np.empty(len(pairs.subjects), np.int64))
    while not _align_all(parameters.pairs, made, room_for(pairs, room)):
        room *= 4
    return made


class Listed(NamedTuple):
    """Preliminary alignments, a row each. All their coordinates are offsets in the two sequences."""

    queries: NDArray[np.int64]
    subjects: NDArray[np.int64]
    alignments: NDArray[np.void]

    def take(self, chosen: NDArray[np.intp]) -> "Listed":
        return Listed(self.queries[chosen], self.subjects[chosen], self.alignments.take(chosen))

    def numbers(self, side: str) -> NDArray[np.int64]:
        return self.queries if side == "query" else self.subjects

    def shift(self, side: str, letters: NDArray[np.int64]) -> None:
        for place in ("start", "end", "anchor"):
            self.alignments[f"{side}_{place}"] += letters


def list_alignments(made: Preliminaries) -> Listed:
    """List the alignments a row each. No pair may be DEFERRED."""
    pairs, counts = made.pairs, made.counts
    rows = expand(pairs.bounds[:-1], counts)
    listed = Listed(
        pairs.segments["query"][rows].astype(np.int64), pairs.subjects.repeat(counts), made.alignments[rows]
    )
    listed.shift("query", -pairs.sequences.queries.starts[listed.queries])
    return listed


def pair_alignments(sequences: Sequences, listed: Listed) -> Preliminaries:
    """Group listed alignments into pairs, undoing `list_alignments`. Each alignment stands in for its segment."""
    segments = np.zeros(len(listed.queries), SEGMENT)
    segments["query"], segments["score"] = listed.queries, listed.alignments["score"]
    order, bounds = pair_order(segments, listed.subjects)
    listed = listed.take(order)
    listed.shift("query", sequences.queries.starts[listed.queries])
    pairs = Pairs(sequences, segments.take(order), bounds, listed.subjects[bounds[:-1]])
    return Preliminaries(pairs, listed.alignments, np.diff(bounds))


@inline
def segment_box(segment: Any, pair: Pair) -> Box:
    query, subject = int64(segment["query_start"]), segment["subject_start"] - pair.subject_origin
    return query, query + segment["length"], subject, subject + segment["length"]


@inline
def segment_anchor(rule: PairRule, sequences: Sequences, pair: Pair, box: Box) -> tuple[int, int]:
    """Place the anchor as BLAST does, just after the middle of the segment's best window of 11 letters."""
    scores, queries = rule.preliminary.scores, sequences.queries.letters
    subjects = sequences.subjects.letters[pair.subject_origin + box[2] :]
    score, best, offset = 0, -(1 << 30), (box[1] - box[0]) // 2 + 1
    for end in range(box[1] - box[0]):
        score += get(scores, row_at(scores, queries, box[0] + end) + get(subjects, end))
        start = end + 1 - _ANCHOR_WINDOW
        if start >= 0:
            offset = start + _ANCHOR_WINDOW // 2 + 1 if score > best else offset
            best = max(best, score)
            score -= get(scores, row_at(scores, queries, box[0] + start) + get(subjects, start))
    return box[0] + offset, box[2] + offset


@inline
def _path_anchor(alignment: Alignment, runs: NDArray[np.int32]) -> tuple[int, int]:
    """Place the anchor in the middle of the alignment's longest run without gaps."""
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
def is_dense(rule: PairRule, score: int, box: Box) -> bool:
    span = min(box[1] - box[0], box[3] - box[2])
    return score * rule.statistics.lambda_ >= _NEAR_IDENTICAL_BITS * math.log(2) * span


@inline
def is_near_identical(rule: PairRule, sequences: Sequences, pair: Pair, preliminary: Any) -> bool:
    box = box_of(preliminary)
    is_short = box[3] - box[2] + 1 < min(pair.query_length, _NEAR_IDENTICAL_LENGTH)
    if is_short or not is_dense(rule, preliminary["score"], box):
        return False
    letters, origin = (sequences.queries.letters, sequences.subjects.letters), pair.subject_origin
    identities = estimated_identities(letters, (box[0], box[1], origin + box[2], origin + box[3]))
    return identities > _NEAR_IDENTICAL_SHARE * min(box[1] - box[0], box[3] - box[2])


@inline
def _lies_along(alignment: Box, segment: Box) -> bool:
    """Tell whether the segment is inside the alignment, and on its diagonals or nearly."""
    first, last, own = alignment[0] - alignment[2], alignment[1] - alignment[3], segment[0] - segment[2]
    return contains(alignment, segment) & (min(first, last) - _STRAY <= own) & (own <= max(first, last) + _STRAY)


@inline
def align_segments(
    rule: PairRule,
    sequences: Sequences,
    pair: Pair,
    segments: Segments,
    known: Box,
    out: NDArray[np.void],
    loaded: LoadedSubject,
) -> int:
    """Align each segment that no earlier alignment contains, and put those that score enough in `out`, best first.

    `known` is a box that is aligned already. Returns the count, or NO_ROOM.
    One that scores too little goes to the end of `out`, and spares only the segments along its own path.
    """
    count, failed = 0, len(segments)
    for index in range(len(segments)):
        box = segment_box(segments[index], pair)
        covered = contains(known, box)
        for earlier in range(count):
            covered |= contains(box_of(out[earlier]), box)
        for earlier in range(failed, len(segments)):
            covered |= _lies_along(box_of(out[earlier]), box) and not rule.exact
        if covered:
            continue
        show_subject(sequences, pair, int64(0), loaded)
        anchor, target = segment_anchor(rule, sequences, pair, box), segments[index]["gapped_score"] * rule.exact
        alignment = align_reaching(
            rule.preliminary, sequences.queries.letters, anchor, pair.subject_length, loaded.dp, target, rule.exact
        )
        if alignment.score == NO_ROOM:
            return NO_ROOM
        expected = pair_evalue(rule, pair, alignment.score)
        if expected > rule.preliminary_evalue and alignment.score < rule.linkable:
            failed -= 1
            set_box(out[failed], alignment_box(alignment))
            continue
        if rule.fitted and fitted_evalue(sequences, pair, alignment.score) > rule.evalue:
            continue
        slot, count = count, count + 1
        while slot > 0 and out[slot - 1]["score"] < alignment.score:
            out[slot] = out[slot - 1]
            slot -= 1
        preliminary = out[slot]
        set_box(preliminary, alignment_box(alignment))
        preliminary["query_anchor"], preliminary["subject_anchor"] = (
            _path_anchor(alignment, loaded.dp.runs) if rule.exact else anchor
        )
        preliminary["score"], preliminary["xdrop"], preliminary["evalue"] = alignment.score, alignment.xdrop, expected
    return count


@inline
def _is_deferred(rule: PairRule, sequences: Sequences, pair: Pair, best: Any) -> bool:
    """Tell whether the pair can go straight to the final alignment of `best`, its best segment."""
    if rule.fitted or rule.exact or rule.translated != NO_SIDE:
        return False
    if is_dense(rule, best["score"], segment_box(best, pair)) and is_biased(rule, sequences, pair):
        return False
    return pair_evalue(rule, pair, best["gapped_score"]) <= rule.preliminary_evalue


@kernel
def _align_all(rule: PairRule, made: Preliminaries, loaded: LoadedSubject) -> bool:
    """Align every pair that is not deferred, and return whether the DP matrix was large enough."""
    pairs, sequences = made.pairs, made.pairs.sequences
    for number in range(len(pairs.subjects)):
        pair, first = pair_at(pairs, number), pairs.bounds[number]
        segments, count = pairs.segments[first : pairs.bounds[number + 1]], DEFERRED
        if not _is_deferred(rule, sequences, pair, segments[0]):
            loaded.masked[0] = NEITHER
            count = align_segments(rule, sequences, pair, segments, (0, 0, 0, 0), made.alignments[first:], loaded)
        if count == NO_ROOM:
            return False
        made.counts[number] = count
    return True
