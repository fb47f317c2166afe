"""Counts the columns of HSPs, and purges the redundant ones of a pair."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.edit_scripts import MATCH, cell_after, run_length, run_operation
from longword.extension.boxes import box_of, contains
from longword.jit import inner
from longword.sequences.alphabet import CODES, Letters
from longword.simd.ops import get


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
    """`start` is a position in each of the letters."""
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
    """Of one pair's HSPs, give an infinite E-value to those that share an end with a better one or lie inside it."""
    for index in range(first, last):
        box = box_of(hsps[index])
        for other in range(first, last):
            better = box_of(hsps[other])
            same_end = (better[0] == box[0] and better[2] == box[2]) or (better[1] == box[1] and better[3] == box[3])
            if (same_end or contains(better, box)) and (get(scores, other), index) > (get(scores, index), other):
                hsps[index]["evalue"] = np.inf
