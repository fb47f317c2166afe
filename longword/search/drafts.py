"""The first gapped extension: scores and ends under the plain matrix, to decide which pairs deserve the final one."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.extension.gapped import NO_ROOM, GappedRule, Trellis, load_subject
from longword.extension.traceback import align
from longword.jit import inline, kernel
from longword.scoring.statistics import Statistics, evalue
from longword.sequences.alphabet import CODES, Letters
from longword.sequences.packed import Packed
from longword.simd.ops import get

# Query coordinates are positions in the packed batch, subject coordinates offsets in the subject.
DRAFT = np.dtype(
    [
        (name, np.int32)
        for name in (
            *("query", "subject", "score", "query_start", "query_end", "subject_start", "subject_end"),
            *("query_anchor", "subject_anchor"),
        )
    ]
)
_ANCHOR_WINDOW = 11


class DraftRule(NamedTuple):
    gapped: GappedRule
    statistics: Statistics
    database_length: int
    evalue: float


def draft_alignments(
    rule: DraftRule, queries: Packed, subjects: Packed, segments: NDArray[np.void], trellis: Trellis
) -> NDArray[np.void] | None:
    """Sorted by query, subject and falling score; None if the trellis is too small."""
    owners = subjects.starts.searchsorted(segments["subject_start"], "right") - 1
    order = np.lexsort((-segments["score"], owners + (segments["query"].astype(np.int64) << 32)))
    drafts = np.empty(len(segments), DRAFT)
    count = _draft_all(rule, queries, subjects, segments[order], owners[order], trellis, drafts)
    if count == NO_ROOM:
        return None
    drafts = drafts[:count]
    return drafts[np.lexsort((-drafts["score"], drafts["subject"] + (drafts["query"].astype(np.int64) << 32)))]


@inline
def contains(outer: Any, query_span: tuple[int, int], subject_span: tuple[int, int]) -> bool:
    return (
        (outer["query_start"] <= query_span[0])
        & (query_span[1] <= outer["query_end"])
        & (outer["subject_start"] <= subject_span[0])
        & (subject_span[1] <= outer["subject_end"])
    )


@inline
def _anchor_offset(scores: NDArray[np.int16], queries: Letters, subjects: Letters, segment: Any) -> int:
    """As in BLAST, just after the middle of the segment's best window of 11 letters."""
    if segment["length"] <= _ANCHOR_WINDOW:
        return segment["length"] // 2 + 1
    query, subject = segment["query_start"], segment["subject_start"]
    score, best, best_end = 0, -(1 << 30), 0
    for end in range(segment["length"]):
        score += get(scores, get(queries, query + end) * CODES + get(subjects, subject + end))
        if end >= _ANCHOR_WINDOW:
            score -= get(
                scores,
                get(queries, query + end - _ANCHOR_WINDOW) * CODES + get(subjects, subject + end - _ANCHOR_WINDOW),
            )
        if end >= _ANCHOR_WINDOW - 1 and score > best:
            best, best_end = score, end
    return best_end - _ANCHOR_WINDOW // 2 + 1


@kernel
def _draft_all(
    rule: DraftRule,
    queries: Packed,
    subjects: Packed,
    segments: NDArray[np.void],
    owners: NDArray[np.int64],
    trellis: Trellis,
    drafts: NDArray[np.void],
) -> int:
    count = pair_first = 0
    for index in range(len(segments)):
        segment, subject = segments[index], owners[index]
        query, subject_origin = segment["query"], subjects.starts[subject]
        query_length = queries.starts[query + 1] - queries.starts[query] - 1
        subject_length = subjects.starts[subject + 1] - subject_origin - 1
        if index == 0 or subject != owners[index - 1] or query != segments[index - 1]["query"]:
            pair_first = count
            load_subject(trellis, subjects.letters, subject_origin, subject_length)
        query_start, subject_start = np.int64(segment["query_start"]), segment["subject_start"] - subject_origin
        spans = (query_start, query_start + segment["length"]), (subject_start, subject_start + segment["length"])
        covered = False
        for earlier in range(pair_first, count):
            covered |= contains(drafts[earlier], spans[0], spans[1])
        if covered:
            continue
        offset = _anchor_offset(rule.gapped.scores, queries.letters, subjects.letters, segment)
        anchor = query_start + offset, subject_start + offset
        alignment = align(rule.gapped, queries.letters, anchor, subject_length, trellis, np.bool_(False))
        if alignment.score == NO_ROOM:
            return NO_ROOM
        if (
            evalue(rule.statistics, float(alignment.score), query_length, subject_length, rule.database_length)
            <= rule.evalue
        ):
            draft = drafts[count]
            draft["query"], draft["subject"], draft["score"] = query, subject, alignment.score
            draft["query_start"], draft["query_end"] = alignment.query_start, alignment.query_end
            draft["subject_start"], draft["subject_end"] = alignment.subject_start, alignment.subject_end
            draft["query_anchor"], draft["subject_anchor"] = anchor
            count += 1
    return count
