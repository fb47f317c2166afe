"""Candidates without seeds: the end of each pair's optimal local alignment, where its score may be reported."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from longword.extension.protein.exhaustive import SATURATED, into_lanes, local_ends, local_scores
from longword.extension.protein.segments import SEGMENT, Segments, sequences_at
from longword.scoring.rows import Scoring
from longword.search.protein.setup.cutoffs import lowest_scores
from longword.search.protein.setup.views import Comparison
from longword.sequences.packed import Packed

_PASS_QUERIES = 256
_JOB_CELLS = 1 << 32  # a job ends within a second, so that Ctrl-C does


def exhaustive_candidates(comparison: Comparison) -> Iterator[Segments]:
    parameters, (_, runner, counts) = comparison.parameters, comparison.resources
    queries, subjects = comparison.queries.sequences, comparison.subjects.sequences
    rule = parameters.scoring
    order = np.argsort(subjects.lengths, kind="stable")
    lengths = subjects.lengths[order]
    letters_before = np.cumsum(lengths) - lengths

    def jobs_of(query: int) -> Iterator[tuple[int, int, int]]:
        step = _JOB_CELLS // max(len(queries.sequence(query)), 1) + 1
        edges = np.unique([*letters_before.searchsorted(np.arange(0, lengths.sum(), step)), len(order)]).tolist()
        return ((query, first, last) for first, last in pairwise(edges))

    def search(job: tuple[int, int, int]) -> Segments:
        query, first, last = job
        letters = queries.sequence(query)
        with counts.timing("exhaustive pairs"):
            scores = local_scores(rule, queries, query, into_lanes(subjects, order[first:last]))
            distinct, places = np.unique(lengths[first:last], return_inverse=True)
            cutoffs = lowest_scores(parameters, np.full_like(distinct, len(letters)), distinct)[places]
            chosen = order[first:last][scores >= np.minimum(cutoffs, SATURATED)]
            segments = _optimal_ends(rule, queries, query, subjects, chosen)
        counts.add("exhaustive pairs", len(chosen))
        return segments

    step = _PASS_QUERIES if comparison.queries.frames is None else queries.size  # a query's frames are judged together
    for first in range(0, queries.size, step):
        jobs = (job for query in range(first, min(first + step, queries.size)) for job in jobs_of(query))
        yield np.concatenate([np.empty(0, SEGMENT), *runner.map(search, jobs)])


def with_optimal_ends(rule: Scoring, queries: Packed, subjects: Packed, segments: Segments) -> Segments:
    """Add to the segments, for -use_sw_tback, the end of the optimal alignment of each of their pairs."""
    owners = sequences_at(subjects, segments["subject_start"])
    numbers, owners = np.unique([segments["query"], owners], axis=1)
    firsts = np.flatnonzero(np.diff(numbers, prepend=-1))
    parts = [segments.copy()]
    parts[0]["gapped_score"] = 0  # only the optimal score must be reached
    for query, chosen in zip(numbers[firsts].tolist(), np.split(owners, firsts[1:]), strict=True):
        parts.append(_optimal_ends(rule, queries, query, subjects, chosen))
    return np.concatenate(parts[::-1])  # so that an optimal end goes before a segment of the same score


def _optimal_ends(rule: Scoring, queries: Packed, query: int, subjects: Packed, chosen: NDArray[np.intp]) -> Segments:
    best, rows, columns = local_ends(rule, queries, query, into_lanes(subjects, chosen))
    segments = np.zeros(len(chosen), SEGMENT)
    segments["query"], segments["length"], segments["score"], segments["gapped_score"] = query, 1, best, best
    segments["query_start"], segments["subject_start"] = queries.starts[query] + rows, subjects.starts[chosen] + columns
    return segments
