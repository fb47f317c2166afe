"""The windows of translated frames that an alignment can reach, cut out so that later stages never see a chromosome.

A window depends only on one pair's own segments, and so not on how the sequences were split for seeding.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.extension.protein.ungapped import Segments
from longword.search.protein.pairs import sequences_at
from longword.search.protein.views import FRAMES
from longword.sequences.alphabet import Letters
from longword.sequences.packed import Packed, pack

Numbers = NDArray[np.int64]

_MARGIN = 300  # letters beyond the protein's ends: for gaps, and for the window of composition adjustment


class _Places(NamedTuple):
    """Where each segment starts on one side."""

    sequences: Numbers
    offsets: Numbers


def _places(side: Packed, positions: NDArray[np.int32]) -> _Places:
    numbers = sequences_at(side, positions)
    return _Places(numbers, positions - side.starts[numbers])


class FramesAndProteins(NamedTuple):
    frames: Packed
    proteins: Packed
    frame_field: str  # of a segment: "query_start" or "subject_start"

    def places(self, segments: Segments) -> tuple[_Places, _Places]:
        protein_field = "subject_start" if self.frame_field == "query_start" else "query_start"
        return _places(self.frames, segments[self.frame_field]), _places(self.proteins, segments[protein_field])


def _merge(keys: Numbers, starts: Numbers, ends: Numbers) -> tuple[Numbers, Numbers]:
    """Joins the overlapping intervals of each key. Returns the order that sorts them, and where each union starts."""
    order = np.lexsort((starts, keys))
    shift = np.cumsum(np.diff(keys[order], prepend=-1) != 0) << 33  # keeps the intervals of different keys apart
    reached = np.maximum.accumulate(ends[order] + shift)
    return order, np.flatnonzero(starts[order] + shift > np.append(-1, reached[:-1]))


def without_lone_weak(sides: FramesAndProteins, segments: Segments, intron_bases: int) -> Segments:
    """Drops the segments that could be reported only in a linked set, and have no other near them on their strand."""
    frame, protein = sides.places(segments)
    reach = _MARGIN + intron_bases // 6
    keys = frame.sequences // FRAMES << 32 | protein.sequences
    order, firsts = _merge(keys, frame.offsets - reach, frame.offsets + segments["length"] + reach)
    lone = order[firsts[np.diff(firsts, append=len(order)) == 1]]
    return np.delete(segments, lone[segments["is_weak"][lone] != 0])


class FrameWindows(NamedTuple):
    """Window i is `lengths[i]` letters of the sequence `frames[i]`, from `offsets[i]`."""

    frames: Numbers
    offsets: Numbers
    lengths: Numbers

    def cut(self, letters: Letters, starts: Numbers) -> Packed:
        firsts = starts[self.frames] + self.offsets
        spans = zip(firsts.tolist(), (firsts + self.lengths).tolist(), strict=True)
        return pack([letters[first:last] for first, last in spans])


def find_windows(sides: FramesAndProteins, segments: Segments) -> tuple[FrameWindows, Numbers, Numbers]:
    """The windows, each segment's window, and its offset in that."""
    frame, protein = sides.places(segments)
    protein_lengths = sides.proteins.starts[protein.sequences + 1] - sides.proteins.starts[protein.sequences]
    starts = np.maximum(frame.offsets - protein.offsets - _MARGIN, 0)
    ends = np.minimum(
        frame.offsets - protein.offsets + protein_lengths + _MARGIN, sides.frames.lengths[frame.sequences]
    )
    order, firsts = _merge(frame.sequences << 32 | protein.sequences, starts, ends)
    offsets = starts[order[firsts]]
    windows = FrameWindows(frame.sequences[order[firsts]], offsets, np.maximum.reduceat(ends[order], firsts) - offsets)
    owners = np.empty(len(order), np.int64)
    owners[order] = np.arange(len(firsts)).repeat(np.diff(firsts, append=len(order)))
    return windows, owners, frame.offsets - offsets[owners]
