"""What the stages of DNA extension share: scores, subjects, spans (alignments in the making) and a sort."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.kernels.jit import inline, inner, int64
from longword.kernels.simd.ops import get, put
from longword.seeding.dna.text import DnaText, Intervals
from longword.sequences.bases import Bases

# Positions are those of the strands and of the block. Spans of one strand and one subject are neighbours.
SPAN = np.dtype(
    [
        *(
            (name, np.int32)
            for name in ("strand", "subject", "query_start", "query_end", "subject_start", "subject_end")
        ),
        *((name, np.int32) for name in ("query_anchor", "subject_anchor", "script_start", "script_length")),
        *((name, np.int32) for name in ("score", "identities")),
    ]
)
Spans = NDArray[np.void]
Cell = tuple[int, int]  # a position in the query, and one in the subject
DROPPED = 0  # the score of a span that a stage has rejected

_SHELL_GAPS = np.array([round(701 * 2.25**step) for step in range(16, -1, -1)] + [301, 132, 57, 23, 10, 4, 1])


class BaseScoring(NamedTuple):
    """A scoring system for DNA, in halves of a raw score, because a linear gap cost may be one half."""

    scores: NDArray[np.int16]  # [CODES * CODES], by the codes of bases
    gap_open: int
    gap_extend: int
    match: int  # the highest score
    mismatch: int  # if all of A, C, G and T have one score for each of the two; else 0
    is_linear: bool  # a gap's letter costs half a match more than a mismatch, so extension can be greedy


class DnaSubjects(NamedTuple):
    """A block of subjects as the extensions read it."""

    text: DnaText
    sequences: Intervals
    ambiguities: Intervals
    ambiguity_codes: Bases
    unmasked: Intervals  # each lies in one sequence
    is_hard_masked: bool  # then `ambiguities` has the mask's runs too, but `text` still has the bases under them


@inline
def pair_end(spans: Spans, first: int) -> int:
    """Find the end of the spans that have the strand and subject of `spans[first]`."""
    last, strand, subject = first + 1, spans[first]["strand"], spans[first]["subject"]
    while last < len(spans) and spans[last]["strand"] == strand and spans[last]["subject"] == subject:
        last += 1
    return last


@inline
def start_diagonal(span: Any) -> int:
    return int64(span["subject_start"]) - span["query_start"]


@inline
def end_diagonal(span: Any) -> int:
    return int64(span["subject_end"]) - span["query_end"]


@inline
def set_key(keys: NDArray[np.int64], row: int, parts: tuple[int, int, int, int]) -> None:
    """Pack a sort key into `keys` [rows, 2]. Parts 0 and 2 fit 32 bits with a sign, and parts 1 and 3 without."""
    put(keys, 2 * row, int64(parts[0]) << 32 | parts[1])
    put(keys, 2 * row + 1, int64(parts[2]) << 32 | parts[3])


@inline
def last_part(keys: NDArray[np.int64], row: int) -> int:
    return get(keys, 2 * row + 1) & 0xFFFFFFFF


@inline
def sort_rows(keys: NDArray[np.int64], count: int) -> None:
    if count > 1:
        _shell_sort(keys, count)


@inner
def _shell_sort(keys: NDArray[np.int64], count: int) -> None:
    """Sort the first `count` keys in place, with Ciura's gaps. This needs no memory, and nearly every list is short."""
    step = len(_SHELL_GAPS) - 1
    while step > 0 and get(_SHELL_GAPS, step - 1) < count:
        step -= 1
    for gap in _SHELL_GAPS[step:]:
        for row in range(gap, count):
            key, slot = (get(keys, 2 * row), get(keys, 2 * row + 1)), row
            while slot >= gap and key < (get(keys, 2 * (slot - gap)), get(keys, 2 * (slot - gap) + 1)):
                put(keys, 2 * slot, get(keys, 2 * (slot - gap)))
                put(keys, 2 * slot + 1, get(keys, 2 * (slot - gap) + 1))
                slot -= gap
            put(keys, 2 * slot, key[0])
            put(keys, 2 * slot + 1, key[1])
