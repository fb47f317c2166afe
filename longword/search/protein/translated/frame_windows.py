"""The windows of translated frames that an alignment can reach, cut out so that later stages never see a chromosome.

Preliminary alignments are made in wide windows around the segments, and final ones in windows around those alignments.
A window depends only on one pair's own segments, and so not on how the sequences were split for seeding.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.database.runs import starts_of
from longword.extension.protein.segments import Segments, sequences_at
from longword.kernels.buffers import frozen
from longword.kernels.jit import kernel
from longword.kernels.radix import sort_keys
from longword.kernels.simd.ops import get, load, put, store
from longword.search.protein.gapped.preliminary import Listed
from longword.search.protein.setup.parameters import FRAME_MARGIN
from longword.search.protein.setup.views import FRAMES
from longword.sequences.alphabet import PADDING, SENTINEL, Letters
from longword.sequences.packed import Packed

Numbers = NDArray[np.int64]

NO_BITS = frozen(np.empty(0, np.uint8))  # in place of the subjects' low complexity
_MARGIN = 300  # letters beyond the protein's ends, for gaps
_COPIED = 64  # letters at a time


class _Places(NamedTuple):
    """Where each segment starts on one side."""

    sequences: Numbers
    offsets: Numbers


def _places(side: Packed, positions: NDArray[np.int32]) -> _Places:
    numbers = sequences_at(side, positions)
    return _Places(numbers, positions - side.starts[numbers])


def _lengths(side: Packed, numbers: Numbers) -> Numbers:
    return side.starts[numbers + 1] - side.starts[numbers] - 1


class FramesAndProteins(NamedTuple):
    frames: Packed
    proteins: Packed
    frame_side: str  # "query" or "subject"

    @property
    def protein_side(self) -> str:
        return "subject" if self.frame_side == "query" else "query"

    def places(self, segments: Segments) -> tuple[_Places, _Places]:
        in_frames, in_proteins = segments[f"{self.frame_side}_start"], segments[f"{self.protein_side}_start"]
        return _places(self.frames, in_frames), _places(self.proteins, in_proteins)


def overlapping(proteins: Numbers, starts: Numbers, ends: Numbers) -> tuple[Numbers, Numbers]:
    """Group each protein's intervals that overlap or touch. `starts` have 31 bits, and are not negative.

    Returns the order that sorts the intervals, and where each group starts in it.
    """
    order = sort_keys(starts << 32 | np.arange(len(starts)), 32) & 0xFFFFFFFF
    order = sort_keys(proteins[order] << 32 | order, 32) & 0xFFFFFFFF
    shift = proteins[order] << 32  # keeps the intervals of different proteins apart
    reached = np.maximum.accumulate(ends[order] + shift)
    return order, np.flatnonzero(starts[order] + shift > np.append(-1, reached[:-1]))


def loci(
    frames: Packed, numbers: Numbers, proteins: Numbers, spans: tuple[Numbers, Numbers], intron_bases: int
) -> tuple[Numbers, Numbers]:
    """Group each protein's `spans` of frames that are near enough on a strand for their HSPs to be linked.

    Returns the order that sorts the spans, and where each locus starts in it.
    """
    reach = _MARGIN + intron_bases // 6
    strands = numbers - numbers % FRAMES  # each is stood for by its first frame, the longest
    origins, lengths = frames.starts[strands], _lengths(frames, strands)
    return overlapping(
        proteins, origins + np.maximum(spans[0] - reach, 0), origins + np.minimum(spans[1] + reach, lengths)
    )


def without_lone_weak(sides: FramesAndProteins, segments: Segments, intron_bases: int) -> Segments:
    """Drop the segments that could be reported only in a linked set, and have no other near them on their strand."""
    frame, protein = sides.places(segments)
    spans = frame.offsets, frame.offsets + segments["length"]
    order, firsts = loci(sides.frames, frame.sequences, protein.sequences, spans, intron_bases)
    lone = order[firsts[np.diff(firsts, append=len(order)) == 1]]
    is_kept = np.ones(len(segments), np.bool_)
    is_kept[lone] = segments["is_weak"][lone] == 0
    return segments.take(np.flatnonzero(is_kept))


class FrameWindows(NamedTuple):
    """Windows of frames. Window i is `lengths[i]` letters of the sequence `frames[i]`, from `offsets[i]`."""

    frames: Numbers
    offsets: Numbers
    lengths: Numbers

    def cut(self, letters: Letters, starts: Numbers) -> Packed:
        places = starts_of(self.lengths + 1, PADDING)
        cut = np.empty(places[-1] + PADDING, np.uint8)
        _copy_windows(letters, starts[self.frames] + self.offsets, places, cut)
        cut[:PADDING] = cut[places[-1] :] = SENTINEL
        return Packed(frozen(cut), frozen(places))


@kernel
def _copy_windows(letters: Letters, origins: Numbers, places: Numbers, cut: Letters) -> None:
    """Copy window i from `origins[i]` to `cut[places[i] : places[i + 1] - 1]`. The next overwrites what it spills."""
    for window in range(len(origins)):
        origin, place, end = get(origins, window), get(places, window), get(places, window + 1) - 1
        for done in range(0, end - place, _COPIED):
            store(cut, place + done, load(letters, origin + done, _COPIED))
        put(cut, end, SENTINEL)


def _joined(
    frames: Packed, numbers: Numbers, proteins: Numbers, spans: tuple[Numbers, Numbers]
) -> tuple[FrameWindows, Numbers]:
    """Unite the `spans` of each frame and protein, clipped to the frame, and return those windows with each span's."""
    origins = frames.starts[numbers]
    starts, ends = np.maximum(spans[0], 0), np.minimum(spans[1], _lengths(frames, numbers))
    order, firsts = overlapping(proteins, origins + starts, origins + ends)
    offsets = starts[order[firsts]]
    windows = FrameWindows(numbers[order[firsts]], offsets, np.maximum.reduceat(ends[order], firsts) - offsets)
    owners = np.empty(len(order), np.int64)
    owners[order] = np.arange(len(firsts)).repeat(np.diff(firsts, append=len(order)))
    return windows, owners


def preliminary_windows(sides: FramesAndProteins, segments: Segments) -> tuple[FrameWindows, Numbers, Numbers]:
    """Return the windows of preliminary alignments, each segment's window, and its offset in that."""
    frame, protein = sides.places(segments)
    starts = frame.offsets - protein.offsets
    spans = starts - _MARGIN, starts + _lengths(sides.proteins, protein.sequences) + _MARGIN
    windows, owners = _joined(sides.frames, frame.sequences, protein.sequences, spans)
    return windows, owners, frame.offsets - windows.offsets[owners]


def final_windows(sides: FramesAndProteins, listed: Listed, is_adjusted: bool) -> tuple[FrameWindows, Numbers]:
    """Return the windows of final alignments, and each one's. As in BLAST+, only adjusted scores confine them."""
    rows, proteins = listed.alignments, listed.numbers(sides.protein_side)
    before = after = FRAME_MARGIN
    if not is_adjusted:
        before = _MARGIN + rows[f"{sides.protein_side}_start"]
        after = _MARGIN + _lengths(sides.proteins, proteins) - rows[f"{sides.protein_side}_end"]
    spans = rows[f"{sides.frame_side}_start"] - before, rows[f"{sides.frame_side}_end"] + after
    return _joined(sides.frames, listed.numbers(sides.frame_side), proteins, spans)
