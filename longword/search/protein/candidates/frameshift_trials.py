"""Under -frameshift, finds the segments that are worth an alignment, by one in a small band around each."""

import numpy as np
from numpy.typing import NDArray

from longword.extension.protein.frameshifts import (
    WIDTH_UNIT,
    FrameshiftBand,
    FrameshiftBuffers,
    FrameshiftRule,
    best_cell,
    frameshift_buffers,
)
from longword.extension.protein.segments import Segments, sequences_at
from longword.kernels.jit import int64, kernel
from longword.kernels.simd.ops import get, prefetch, record_at
from longword.search.protein.setup.parameters import Parameters
from longword.search.protein.setup.views import FRAMES
from longword.sequences.packed import Packed

_REACH = 48  # rows on each side of a segment's middle
_AHEAD = 4  # segments whose subjects are prefetched


def passing_trials(
    parameters: Parameters, queries: Packed, subjects: Packed, segments: Segments, cutoffs: NDArray[np.int64]
) -> Segments:
    """Keep the segments that reach their query's cutoff, or that may outgrow the band. Updates `gapped_score`."""
    rule, needed = FrameshiftRule(parameters.scoring, parameters.settings.frameshift), cutoffs[segments["query"]]
    np.minimum(needed, parameters.frameshift_growth, out=needed)
    rows = np.flatnonzero(segments["gapped_score"] < needed)
    buffers = frameshift_buffers(np.array([2 * _REACH]), np.array([WIDTH_UNIT]), int(rule.scoring.scores.max()))
    _try_all(
        rule, queries, subjects, segments, (rows, sequences_at(subjects, segments["subject_start"][rows])), buffers
    )
    return segments.take(np.flatnonzero(segments["gapped_score"] >= needed))


@kernel
def _try_all(
    rule: FrameshiftRule,
    queries: Packed,
    subjects: Packed,
    segments: Segments,
    chosen: tuple[NDArray[np.int64], NDArray[np.int64]],
    buffers: FrameshiftBuffers,
) -> None:
    """Try the `chosen` segments, which are given with their subjects."""
    rows, owners = chosen
    for index in range(len(rows)):
        prefetch(subjects.letters, record_at(segments, get(rows, min(index + _AHEAD, len(rows) - 1)))["subject_start"])
        segment, subject = record_at(segments, get(rows, index)), get(owners, index)
        frame, middle = int64(segment["query"]), int64(segment["subject_start"]) + segment["length"] // 2
        first = max(middle - _REACH, get(subjects.starts, subject))
        end = min(middle + _REACH, get(subjects.starts, subject + 1) - 1)
        codon = segment["query_start"] - get(queries.starts, frame) + first - segment["subject_start"]
        band = FrameshiftBand(frame - frame % FRAMES, first, end - first, codon - WIDTH_UNIT // 2, WIDTH_UNIT)
        score = best_cell(rule, queries, subjects.letters, band, buffers).score
        segment["gapped_score"] = max(segment["gapped_score"], score)
