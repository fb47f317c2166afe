"""Aligns only the first of a set of identical subjects, and gives its HSPs to the others.

Subjects are ordinals here, as in an aligner's HSPs.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from longword.database.runs import expand, spans, starts_of
from longword.extension.protein.segments import Segments, sequences_at
from longword.search.protein.setup.views import Comparison, View
from longword.search.ranking import HspBatch

Numbers = NDArray[np.int64]

_PIECE_HSPS = 1 << 15  # with their copies; a subject may have thousands


def outside_copies(subjects: View, segments: Segments) -> Segments:
    """Drop the segments that lie in copies, which every source of candidates meets but the stored word order."""
    if (copies := subjects.copies) is None:
        return segments
    numbers = sequences_at(subjects.sequences, segments["subject_start"])
    is_kept = copies.original_of[numbers] == numbers
    return segments if is_kept.all() else segments.take(np.flatnonzero(is_kept))


def originals_of(subjects: View, ordinals: Numbers) -> Numbers:
    """Map each subject to the first that equals it."""
    if (copies := subjects.copies) is None:
        return ordinals
    return subjects.owners[copies.original_of[ordinals - subjects.owners[0]]]


def copy_counts(comparison: Comparison, ordinals: Numbers) -> Numbers:
    """Count the copies that `with_copies` adds for each subject."""
    return _listable(comparison, ordinals)[1]


def with_copies(comparison: Comparison, found: HspBatch) -> Iterator[HspBatch]:
    """Yield `found` together with its copies' HSPs, in pieces of whole queries."""
    subjects, (ends, counts) = comparison.subjects, _listable(comparison, found.hsps["subject"])
    if subjects.copies is None or not counts.any():
        yield found
        return
    for span in spans(starts_of(np.bincount(found.queries, counts + 1).astype(np.int64)), _PIECE_HSPS):
        own = np.flatnonzero((found.queries >= span.start) & (found.queries < span.stop))
        rows = own.repeat(counts[own])
        places = expand(ends[own] - counts[own], counts[own])
        piece = found.take(np.concatenate([own, rows]))
        piece.hsps["subject"][len(own) :] = subjects.owners[subjects.copies.numbers[places]]
        yield piece


def _listable(comparison: Comparison, ordinals: Numbers) -> tuple[Numbers, Numbers]:
    """Find where each subject's copies end in `Copies.numbers`, and how many could be listed. Later ones go first."""
    subjects = comparison.subjects
    if (copies := subjects.copies) is None:
        return np.zeros_like(ordinals), np.zeros_like(ordinals)
    numbers = (ordinals - subjects.owners[0]).astype(np.int32)
    firsts, ends = copies.originals.searchsorted(numbers), copies.originals.searchsorted(numbers, "right")
    return ends, np.minimum(ends - firsts, min(comparison.parameters.settings.max_target_seqs, len(copies.numbers)))
