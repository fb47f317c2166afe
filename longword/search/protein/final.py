"""One pair's final alignments: under scores adjusted to its composition, with a traceback and an E-value."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.extension.boxes import Box, set_box
from longword.extension.gapped import MARGIN, NO_ROOM, DpMatrix, GappedRule, load_subject, replace_subject_letter
from longword.extension.traceback import Alignment, align_reaching
from longword.jit import inline, inner
from longword.results import UNADJUSTED
from longword.scoring.composition import NO_COMPOSITION, AdjustmentTables, adjust_scores, count_letters
from longword.scoring.local_composition import count_around
from longword.scoring.statistics import Statistics, bit_score, evalue
from longword.search.protein.hsps import count_columns
from longword.search.ranking import HspBatch
from longword.sequences.alphabet import UNKNOWN, Letters
from longword.sequences.packed import Packed
from longword.simd.ops import get, put

FITTED_ALLOWANCE = 10  # a fitted E-value is at most this many times better than that of the final alignment
NO_FITS = np.empty((0, 3))
NO_SIDE, QUERY_SIDE, SUBJECT_SIDE = range(3)


class PairRule(NamedTuple):
    preliminary: GappedRule
    final: GappedRule  # its scores are overwritten for each pair, unless `mode` is 0
    scale: int  # of the final scores
    mode: int  # of composition adjustment
    adjustment: AdjustmentTables
    statistics: Statistics
    database_length: int
    preliminary_evalue: float
    evalue: float
    linkable: int  # from this raw score on, an HSP is kept whatever its E-value, for sum statistics
    translated: int  # which side, if any, is windows of translated frames
    fitted: bool
    exact: bool  # a segment is the last cell of an optimal alignment, whose score must be reached


class Sequences(NamedTuple):
    queries: Packed
    unmasked_queries: Letters
    subjects: Packed
    low_complexity: NDArray[np.uint8]  # a bit for each subject letter
    query_sizes: NDArray[np.int64]  # the lengths that count for E-values
    subject_sizes: NDArray[np.int64]
    fits: NDArray[np.float64] = NO_FITS  # [queries, 3]: from `EvalueFitter.fit`


class Pair(NamedTuple):
    query: int
    query_origin: int
    query_length: int
    subject: int
    subject_origin: int
    subject_length: int
    sizes: tuple[int, int]


class Start(NamedTuple):
    """Of a final alignment."""

    anchor: tuple[int, int]  # a position in the packed queries, and an offset in the subject
    preliminary: Box  # within the two sequences; needed only if one is translated
    xdrop: int
    plain_score: int  # the preliminary alignment's, or a lower bound
    masked: int  # 1 if the subject's low-complexity letters count as X


# The indices of `Workspace.state`.
COUNT, SCRIPT_LENGTH, LOADED, ADJUSTED_FOR, ADJUSTMENT = range(5)
NEITHER = -1  # for LOADED and ADJUSTED_FOR, which otherwise say whether the subject was masked


class Workspace(NamedTuple):
    dp: DpMatrix
    scratch: NDArray[np.float32]
    query_counts: NDArray[np.int32]
    subject_counts: NDArray[np.int32]
    state: NDArray[np.int64]
    scores: NDArray[np.int64]  # of the HSPs in `found`, on the final scale
    found: HspBatch


@inline
def pair_evalue(rule: PairRule, pair: Pair, score: float) -> float:
    return evalue(rule.statistics, float(score), pair.sizes[0], pair.sizes[1], rule.database_length)


@inline
def fitted_evalue(sequences: Sequences, pair: Pair, plain_score: int) -> float:
    """NaN if the query has no fit."""
    fit = sequences.fits[pair.query]
    return math.exp(-fit[2] * (plain_score - fit[0] - fit[1] * math.log(pair.subject_length)))


@inline
def has_mask(sequences: Sequences, pair: Pair) -> bool:
    first, last = pair.subject_origin, pair.subject_origin + pair.subject_length  # the sentinel at `last` is unmasked
    seen = 0
    for byte in range(first >> 3, (last >> 3) + 1):
        own = (-1 << max(first - 8 * byte, 0)) & ~(-1 << min(last - 8 * byte, 8))
        seen |= get(sequences.low_complexity, byte) & own
    return seen != 0


@inner
def show_subject(sequences: Sequences, pair: Pair, masked: int, space: Workspace) -> None:
    """Have the subject in the DP matrix, with X for its low-complexity letters if `masked`."""
    if space.state[LOADED] != masked:
        space.state[LOADED] = masked
        load_subject(space.dp, sequences.subjects.letters, pair.subject_origin, pair.subject_length)
        for offset in range(pair.subject_length * masked):
            position = pair.subject_origin + offset
            if get(sequences.low_complexity, position >> 3) >> (position & 7) & 1:
                replace_subject_letter(space.dp, pair.subject_length, offset, UNKNOWN)


@inner
def finish(rule: PairRule, sequences: Sequences, pair: Pair, start: Start, space: Workspace) -> Alignment:
    """Align, and keep the HSP if its E-value is good."""
    state, dp, found, masked = space.state, space.dp, space.found, start.masked
    show_subject(sequences, pair, masked, space)
    if state[ADJUSTED_FOR] != masked or rule.translated != NO_SIDE:
        state[ADJUSTED_FOR], state[ADJUSTMENT] = masked, UNADJUSTED
        if rule.mode > 0:
            if rule.translated == QUERY_SIDE:
                count_around(
                    sequences.queries.letters,
                    (pair.query_origin, pair.query_length),
                    start.preliminary[:2],
                    space.query_counts,
                )
            if rule.translated == SUBJECT_SIDE:
                count_around(dp.forward, (MARGIN, pair.subject_length), start.preliminary[2:], space.subject_counts)
            else:
                count_letters(dp.forward, MARGIN, pair.subject_length, space.subject_counts)
            state[ADJUSTMENT] = adjust_scores(
                rule.adjustment, rule.mode, space.query_counts, space.subject_counts, space.scratch, rule.final.scores
            )
    if state[ADJUSTMENT] == NO_COMPOSITION:
        return Alignment(0, 0, 0, 0, 0, 0, 0, 0)
    gapped = GappedRule(rule.final.scores, rule.final.gap_open, rule.final.gap_extend, start.xdrop)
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

    count, script_start = state[COUNT], state[SCRIPT_LENGTH]
    hsp, runs = found.hsps[count], dp.runs[alignment.first_run : alignment.last_run]
    first_cell = alignment.query_start, pair.subject_origin + alignment.subject_start
    count_columns(
        rule.preliminary.scores, sequences.unmasked_queries, sequences.subjects.letters, first_cell, runs, hsp
    )
    query_start, query_end = alignment.query_start - pair.query_origin, alignment.query_end - pair.query_origin
    set_box(hsp, (query_start, query_end, alignment.subject_start, alignment.subject_end))
    found.queries[count], space.scores[count] = pair.query, alignment.score
    hsp["subject"], hsp["adjustment"] = pair.subject, state[ADJUSTMENT]
    hsp["score"], hsp["evalue"] = (alignment.score + rule.scale // 2) // rule.scale, expected
    hsp["bits"] = bit_score(rule.statistics, float(hsp["score"]))
    hsp["script_start"], hsp["script_length"] = script_start, len(runs)
    if script_start + len(runs) <= len(found.scripts):  # if not, the caller starts again with more room
        for run in range(len(runs)):
            put(found.scripts, script_start + run, get(runs, run))
    state[COUNT], state[SCRIPT_LENGTH] = count + 1, script_start + len(runs)
    return alignment
