"""A query and a subject with their segments: what the preliminary and the final alignment both work on."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.extension.gapped import DpMatrix, new_dp_matrix
from longword.extension.protein.gapped import load_subject, replace_subject_letter
from longword.extension.protein.segments import Segments, sequences_at
from longword.kernels.jit import inline, inner, int64
from longword.kernels.radix import sorted_order
from longword.kernels.simd.ops import get, get_word, trailing_zeros
from longword.scoring.statistics import evalue
from longword.search.protein.setup.parameters import PairRule
from longword.sequences.alphabet import UNKNOWN, Letters
from longword.sequences.packed import Packed

JOB_SEGMENTS, _FEWEST_SEGMENTS, _JOBS_A_THREAD = 8_000, 200, 24
NO_FITS = np.empty((0, 3))
NEITHER = -1  # in place of whether the subject is masked, before it has been used
_MASK_STEP = 56  # bits that a word holds from any bit of its first byte on


class Sequences(NamedTuple):
    queries: Packed
    unmasked_queries: Letters
    subjects: Packed
    unmasked_subjects: Letters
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


class Pairs(NamedTuple):
    """A job's pairs. Pair i has `segments[bounds[i] : bounds[i + 1]]`, best first; a query's pairs are neighbours."""

    sequences: Sequences
    segments: Segments
    bounds: NDArray[np.int64]
    subjects: NDArray[np.int64]  # [pairs]


class LoadedSubject(NamedTuple):
    dp: DpMatrix
    masked: NDArray[np.int64]  # [1]: whether the letters in `dp` are, or NEITHER


def pair_jobs(segments: Segments, sequences: NDArray[np.integer], threads: int) -> list[Segments]:
    """Split segments into jobs for so many threads, cutting only between their `sequences`, which ascend."""
    sequences, shared = np.ascontiguousarray(sequences), len(segments) // (_JOBS_A_THREAD * (threads - 1) + 1)
    cuts = np.unique(sequences.searchsorted(sequences[:: min(max(shared, _FEWEST_SEGMENTS), JOB_SEGMENTS)])).tolist()
    return [segments[first:last] for first, last in pairwise([*cuts, len(segments)])]


def pair_order(segments: Segments, subjects: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return the order that sorts segments as `Pairs` has them, and the bounds of the pairs in it."""
    queries = segments["query"]
    order = sorted_order(queries, [subjects, -segments["score"]])
    firsts = np.flatnonzero(np.diff((queries.astype(np.int64) << 32 | subjects)[order], prepend=-1))
    return order, np.append(firsts, len(order))


def into_pairs(sequences: Sequences, segments: Segments) -> Pairs:
    subjects = sequences_at(sequences.subjects, segments["subject_start"])
    order, bounds = pair_order(segments, subjects)
    return Pairs(sequences, segments.take(order), bounds, subjects[order[bounds[:-1]]])


def longest_query(pairs: Pairs) -> int:
    starts, queries = pairs.sequences.queries.starts, pairs.segments["query"][pairs.bounds[:-1]]
    return int((starts[queries + 1] - starts[queries]).max(initial=1)) - 1


def room_for(pairs: Pairs, room: int) -> LoadedSubject:
    """Allocate a DP matrix for the largest of the pairs. `room` starts at 1, and grows after NO_ROOM."""
    rows, starts = longest_query(pairs), pairs.sequences.subjects.starts
    columns = int((starts[pairs.subjects + 1] - starts[pairs.subjects]).max(initial=1))
    return LoadedSubject(new_dp_matrix(rows, columns, 256 * room * rows), np.full(1, NEITHER, np.int64))


@inline
def pair_at(pairs: Pairs, number: int) -> Pair:
    queries, subjects = pairs.sequences.queries.starts, pairs.sequences.subjects.starts
    query, subject = int64(pairs.segments[pairs.bounds[number]]["query"]), pairs.subjects[number]
    lengths = queries[query + 1] - queries[query] - 1, subjects[subject + 1] - subjects[subject] - 1
    sizes = pairs.sequences.query_sizes[query], pairs.sequences.subject_sizes[subject]
    return Pair(query, queries[query], lengths[0], subject, subjects[subject], lengths[1], sizes)


@inline
def k_factor_of(rule: PairRule, pair: Pair) -> float:
    return float(get(rule.profiles.k_factors, pair.query)) if len(rule.profiles.k_factors) else 1.0


@inline
def pair_evalue(rule: PairRule, pair: Pair, score: float) -> float:
    expected = evalue(rule.statistics, float(score), pair.sizes[0], pair.sizes[1], rule.database_length)
    return expected * k_factor_of(rule, pair)


@inline
def fitted_evalue(sequences: Sequences, pair: Pair, plain_score: int) -> float:
    """Return the E-value by the query's own fit, or NaN if it has none."""
    fit = sequences.fits[pair.query]
    return math.exp(-fit[2] * (plain_score - fit[0] - fit[1] * math.log(pair.subject_length)))


@inline
def _mask_bits(sequences: Sequences, pair: Pair, offset: int) -> int:
    """Read the low-complexity bits of the subject's next _MASK_STEP letters."""
    position, count = pair.subject_origin + offset, min(pair.subject_length - offset, _MASK_STEP)
    return get_word(sequences.low_complexity, position >> 3) >> (position & 7) & ~(-1 << count)


@inline
def next_masked(sequences: Sequences, pair: Pair, offset: int) -> tuple[int, int]:
    """Find the subject's next stretch of low complexity, or a part of it, from `offset` on. At the end it is empty."""
    while offset < pair.subject_length:
        bits = _mask_bits(sequences, pair, offset)
        if bits != 0:
            start = offset + trailing_zeros(bits)
            return start, start + trailing_zeros(~(bits >> start - offset))
        offset += _MASK_STEP
    return offset, offset


@inline
def is_biased(rule: PairRule, sequences: Sequences, pair: Pair) -> int:
    """Return 1 if the subject has letters of low complexity, which composition adjustment masks."""
    if rule.mode == 0 or not len(sequences.low_complexity):
        return 0
    start, end = next_masked(sequences, pair, int64(0))
    return int64(start < end)


@inner
def show_subject(sequences: Sequences, pair: Pair, masked: int, loaded: LoadedSubject) -> None:
    """Load the subject into the DP matrix unless it is there, with X for its low-complexity letters if `masked`."""
    if loaded.masked[0] != masked:
        loaded.masked[0] = masked
        load_subject(loaded.dp, sequences.subjects.letters, pair.subject_origin, pair.subject_length)
        end = 0
        while end < pair.subject_length * masked:
            start, end = next_masked(sequences, pair, end)
            for offset in range(start, end):
                replace_subject_letter(loaded.dp, pair.subject_length, offset, UNKNOWN)
