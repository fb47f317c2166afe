"""How many of a query's positions the HSPs of one subject cover."""

import bisect
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from longword.alignments.edit_scripts import MATCH, QUERY_GAP, SUBJECT_GAP, run_length, run_operation
from longword.pipeline.results import BatchResult
from longword.report.alignment_text import script_of
from longword.report.numbers import printed_span
from longword.sequences.programs import BLASTN, Program

_BEYOND_ANY_POSITION = 1 << 32


def covered_by_subject(batch: BatchResult, program: Program) -> NDArray[np.int64]:
    """Count, for each HSP, the query positions that lie in any HSP of its subject."""
    first, last = printed_span(batch.hsps, "query", batch.query_lengths(), program)
    pairs = pair_numbers(batch)
    return _union_sizes(pairs, np.minimum(first, last) - 1, np.maximum(first, last))[pairs]


def covered_by_unique_subject(batch: BatchResult) -> NDArray[np.int64]:
    """Count the query positions for blastn's qcovus, where a subject's position serves only its first HSP."""
    hsps, pairs = batch.hsps, pair_numbers(batch)
    is_alone = np.bincount(pairs)[pairs] == 1
    first, last = printed_span(hsps, "subject", hsps["subject_length"], BLASTN)
    lows, highs = np.minimum(first, last) - 1, np.maximum(first, last)
    spans: list[tuple[int, int, int]] = []
    used: list[int] = []
    for row in np.flatnonzero(~is_alone).tolist():
        if not row or pairs[row] != pairs[row - 1]:
            used = []
        hsp, low, high = hsps[row], int(lows[row]), int(highs[row])
        for start, end in _claim(used, low, high):
            offsets = (start - low, end - low) if hsp["subject_frame"] > 0 else (high - end, high - start)
            spans.append((pairs[row], *_query_span(hsp, batch.scripts, *offsets)))
    alone = np.column_stack([pairs, hsps["query_start"], hsps["query_end"]])[is_alone]
    return _union_sizes(*np.vstack([alone, np.array(spans, np.int64).reshape(-1, 3)]).T)[pairs]


def pair_numbers(batch: BatchResult) -> NDArray[np.int64]:
    is_first = np.diff(batch.hsps["subject"], prepend=-1) != 0
    is_first[batch.bounds[batch.bounds < len(is_first)]] = True
    return is_first.cumsum() - 1


def _union_sizes(pairs: NDArray[np.int64], starts: NDArray[np.int64], ends: NDArray[np.int64]) -> NDArray[np.int64]:
    """Measure the union of each pair's ranges.

    Each pair's ranges are moved beyond those of the pair before, so that one sweep serves them all.
    """
    starts, ends = starts + pairs * _BEYOND_ANY_POSITION, ends + pairs * _BEYOND_ANY_POSITION
    order = starts.argsort()
    reach = np.maximum.accumulate(ends[order])
    fresh = reach - np.maximum(starts[order], np.append(0, reach[:-1]))
    return np.bincount(pairs[order], fresh).astype(np.int64)


def _claim(used: list[int], start: int, end: int) -> Iterator[tuple[int, int]]:
    """Add a range to `used`, the ascending starts and ends of disjoint ranges, and give the parts that were new."""
    left, right = bisect.bisect_left(used, start), bisect.bisect_right(used, end)
    opening, closing = [] if left % 2 else [start], [] if right % 2 else [end]
    edges = opening + used[left:right] + closing
    used[left:right] = opening + closing
    return ((low, high) for low, high in zip(edges[::2], edges[1::2], strict=True) if low < high)


def _query_span(hsp: np.void, scripts: NDArray[np.int32], start: int, end: int) -> tuple[int, int]:
    """Find the part of the query that faces letters `start:end` of the HSP's subject."""
    query, subject, span = int(hsp["query_start"]), 0, []
    for run in script_of(hsp, scripts):
        length, operation = run_length(run), run_operation(run)
        if operation != SUBJECT_GAP:
            span += [
                query + (edge - subject) * (operation == MATCH)
                for edge, letter in ((start, start), (end, end - 1))
                if subject <= letter < subject + length
            ]
            subject += length
        query += length * (operation != QUERY_GAP)
    return span[0], span[1]
