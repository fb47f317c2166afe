"""The final alignments of each pair: under scores adjusted to its composition, with a traceback and an E-value."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.extension.gapped import MARGIN, NO_ROOM, GappedRule, Trellis, load_subject, replace_subject_letter
from longword.extension.traceback import Alignment, align
from longword.jit import inline, inner, kernel
from longword.results import HSP, MATCH, QUERY_GAP, SUBJECT_GAP, UNADJUSTED
from longword.scoring.composition import (
    NO_COMPOSITION,
    AdjustmentTables,
    adjust_scores,
    adjustment_scratch,
    count_letters,
)
from longword.scoring.statistics import Statistics, bit_score, evalue
from longword.search.drafts import contains
from longword.search.ranking import Found
from longword.sequences.alphabet import CODES, UNKNOWN, Letters
from longword.sequences.packed import Packed
from longword.simd.ops import get, put

# BLAST+ leaves a subject unmasked when a draft is this long, this dense in bits a column, and this identical.
_NEAR_IDENTICAL_LENGTH, _NEAR_IDENTICAL_BITS, _NEAR_IDENTICAL_SHARE = 50, 1.74, 0.95
_CONTAINED_BITS = 2  # a draft inside a final alignment that is better by this much is not aligned again


class FinalRule(NamedTuple):
    plain: GappedRule  # that of the drafts
    gapped: GappedRule  # its scores are overwritten for each pair, unless `mode` is 0
    scale: int
    mode: int  # of composition adjustment
    adjustment: AdjustmentTables
    statistics: Statistics
    database_length: int
    evalue: float


class Sequences(NamedTuple):
    queries: Packed
    unmasked_queries: Letters
    subjects: Packed
    low_complexity: NDArray[np.uint8]  # a bit for each subject letter


class _Buffers(NamedTuple):
    trellis: Trellis
    scratch: NDArray[np.float32]
    query_counts: NDArray[np.int32]
    subject_counts: NDArray[np.int32]
    scores: NDArray[np.int64]  # [drafts]: of the HSPs, scaled


def final_alignments(rule: FinalRule, sequences: Sequences, drafts: NDArray[np.void], trellis: Trellis) -> Found | None:
    """Subjects are numbered within the block. None if the trellis is too small."""
    rule = rule._replace(gapped=rule.gapped._replace(scores=rule.gapped.scores.copy()))
    counts = np.empty((2, CODES), np.int32)
    buffers = _Buffers(trellis, adjustment_scratch(), counts[0], counts[1], np.empty(len(drafts), np.int64))
    script_room = 32 * len(drafts) + len(trellis.runs)
    while True:
        found = Found(np.empty(len(drafts), np.int32), np.zeros(len(drafts), HSP), np.empty(script_room, np.int32))
        count, script_length = _finish_all(rule, sequences, drafts, buffers, found)
        if count == NO_ROOM:
            return None
        if script_length <= script_room:
            return Found(found.queries[:count], found.hsps[:count], found.scripts[:script_length])
        script_room = script_length


@inner
def _describe(
    scores: NDArray[np.int16],
    queries: Letters,
    subjects: Letters,
    start: tuple[int, int],
    runs: NDArray[np.int32],
    hsp: Any,
) -> None:
    """Count the columns of each kind."""
    query, subject = start
    length = identities = positives = gaps = gap_opens = 0
    for index in range(len(runs)):
        operation, run = get(runs, index) & 3, get(runs, index) >> 2
        length += run
        if operation == MATCH:
            for step in range(run):
                query_letter, subject_letter = get(queries, query + step), get(subjects, subject + step)
                identities += query_letter == subject_letter
                positives += (query_letter == subject_letter) | (get(scores, query_letter * CODES + subject_letter) > 0)
        else:
            gaps, gap_opens = gaps + run, gap_opens + 1
        query += 0 if operation == QUERY_GAP else run
        subject += 0 if operation == SUBJECT_GAP else run
    hsp["length"], hsp["identities"], hsp["positives"] = length, identities, positives
    hsp["gaps"], hsp["gap_opens"] = gaps, gap_opens


@inline
def _has_mask(bits: NDArray[np.uint8], start: int, end: int) -> bool:
    """May be true for a neighbour's sake."""
    seen = 0
    for byte in range(start >> 3, (end >> 3) + 1):
        seen |= get(bits, byte)
    return seen != 0


@inline
def _looks_identical(rule: FinalRule, draft: Any, query_length: int) -> bool:
    subject_span = draft["subject_end"] - draft["subject_start"]
    span = min(subject_span, draft["query_end"] - draft["query_start"])
    dense = draft["score"] * rule.statistics.lambda_ >= _NEAR_IDENTICAL_BITS * math.log(2) * span
    return dense and subject_span + 1 >= min(query_length, _NEAR_IDENTICAL_LENGTH)


@inline
def _drop_redundant(found: Found, scores: NDArray[np.int64], first: int, last: int) -> int:
    """Of one pair's HSPs, drop those that share an end with a better one or lie inside it. Returns the new `last`."""
    hsps = found.hsps
    for index in range(first, last):
        hsp = hsps[index]
        spans = (hsp["query_start"], hsp["query_end"]), (hsp["subject_start"], hsp["subject_end"])
        for other_index in range(first, last):
            other = hsps[other_index]
            if (scores[other_index], index) > (scores[index], other_index) and (
                contains(other, spans[0], spans[1])
                or (other["query_start"] == spans[0][0] and other["subject_start"] == spans[1][0])
                or (other["query_end"] == spans[0][1] and other["subject_end"] == spans[1][1])
            ):
                hsp["evalue"] = np.inf
    return last


@kernel
def _finish_all(
    rule: FinalRule, sequences: Sequences, drafts: NDArray[np.void], buffers: _Buffers, found: Found
) -> tuple[int, int]:
    """Returns the number of HSPs, or NO_ROOM, and the room that their scripts need. Rejected HSPs have an infinite E-value."""
    queries, subjects, trellis = sequences.queries, sequences.subjects, buffers.trellis
    margin = _CONTAINED_BITS * math.log(2) / rule.statistics.lambda_ * rule.scale
    count = pair_first = script_length = 0
    adjustment, loaded, biased = UNADJUSTED, -1, False
    for index in range(len(drafts)):
        draft = drafts[index]
        query, subject = draft["query"], draft["subject"]
        query_origin, subject_origin = queries.starts[query], subjects.starts[subject]
        query_length = queries.starts[query + 1] - query_origin - 1
        subject_length = subjects.starts[subject + 1] - subject_origin - 1
        new_query = index == 0 or query != drafts[index - 1]["query"]
        if new_query:
            count_letters(queries.letters, query_origin, query_length, buffers.query_counts)
        if new_query or subject != drafts[index - 1]["subject"]:
            pair_first, loaded = _drop_redundant(found, buffers.scores, pair_first, count), -1
            biased = rule.mode > 0 and _has_mask(
                sequences.low_complexity, subject_origin, subject_origin + subject_length
            )

        covered = False
        query_span = draft["query_start"] - query_origin, draft["query_end"] - query_origin
        for earlier in range(pair_first, count):
            if buffers.scores[earlier] >= draft["score"] * rule.scale + margin:
                covered |= contains(found.hsps[earlier], query_span, (draft["subject_start"], draft["subject_end"]))
        if covered:
            continue

        anchor, hsp = (np.int64(draft["query_anchor"]), np.int64(draft["subject_anchor"])), found.hsps[count]
        masks = biased
        if biased and _looks_identical(rule, draft, query_length):
            load_subject(trellis, subjects.letters, subject_origin, subject_length)
            loaded = -1
            plain = align(rule.plain, queries.letters, anchor, subject_length, trellis, np.bool_(True))
            if plain.score == NO_ROOM:
                return NO_ROOM, 0
            start = plain.query_start, subject_origin + plain.subject_start
            _describe(
                rule.plain.scores,
                queries.letters,
                subjects.letters,
                start,
                trellis.runs[plain.first_run : plain.last_run],
                hsp,
            )
            span = min(plain.query_end - plain.query_start, plain.subject_end - plain.subject_start)
            masks = hsp["identities"] <= _NEAR_IDENTICAL_SHARE * span
        if loaded != masks:
            loaded = np.int64(masks)
            load_subject(trellis, subjects.letters, subject_origin, subject_length)
            if masks:
                for offset in range(subject_length):
                    position = subject_origin + offset
                    if get(sequences.low_complexity, position >> 3) >> (position & 7) & 1:
                        replace_subject_letter(trellis, subject_length, offset, UNKNOWN)
            if rule.mode > 0:
                count_letters(trellis.forward, MARGIN, subject_length, buffers.subject_counts)
                adjustment = adjust_scores(
                    rule.adjustment,
                    rule.mode,
                    buffers.query_counts,
                    buffers.subject_counts,
                    buffers.scratch,
                    rule.gapped.scores,
                )
        if adjustment == NO_COMPOSITION:
            continue

        alignment = align(rule.gapped, queries.letters, anchor, subject_length, trellis, np.bool_(True))
        if alignment.score == NO_ROOM:
            return NO_ROOM, 0
        expected = evalue(
            rule.statistics, alignment.score / rule.scale, query_length, subject_length, rule.database_length
        )
        if alignment.score == 0 or expected > rule.evalue:
            continue
        runs = trellis.runs[alignment.first_run : alignment.last_run]
        start = alignment.query_start, subject_origin + alignment.subject_start
        _describe(rule.plain.scores, sequences.unmasked_queries, subjects.letters, start, runs, hsp)
        found.queries[count], buffers.scores[count] = query, alignment.score
        hsp["subject"], hsp["subject_length"], hsp["adjustment"] = subject, subject_length, adjustment
        hsp["score"], hsp["evalue"] = (alignment.score + rule.scale // 2) // rule.scale, expected
        hsp["bits"] = bit_score(rule.statistics, float(hsp["score"]))
        hsp["query_start"], hsp["query_end"] = alignment.query_start - query_origin, alignment.query_end - query_origin
        hsp["subject_start"], hsp["subject_end"] = alignment.subject_start, alignment.subject_end
        hsp["script_start"], hsp["script_length"] = script_length, len(runs)
        if script_length + len(runs) <= len(found.scripts):
            for run in range(len(runs)):
                put(found.scripts, script_length + run, get(runs, run))
        script_length += len(runs)
        count += 1
    _drop_redundant(found, buffers.scores, pair_first, count)
    return count, script_length
