"""Puts rays into vector lanes, one in each, for the kernels that extend many short ones at once.

A ray is a row of five numbers: its span, the two anchors, the query's bases along it, and one of the kernel's own.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.extension.gapped import LANES
from longword.kernels.buffers import aligned
from longword.kernels.jit import inline
from longword.kernels.simd.ops import get, load, put, store
from longword.seeding.dna.text import WORD_BASES, DnaText, word_at

UNBOUNDED = 1 << 29  # the score of a span that the lanes cannot judge
LANE_BASES = 8  # that are unpacked at a time


class RayLanes(NamedTuple):
    """The working memory for a ray in each lane. Each array is [rows or columns, LANES]."""

    sizes: NDArray[np.int16]  # two rows: a ray's last two numbers
    query: NDArray[np.int16]
    subject: NDArray[np.int16]
    cells: NDArray[np.int16]
    vertical: NDArray[np.int16]
    results: NDArray[np.int16]  # two rows: the best score, and one of the kernel's own


def ray_lanes(columns: int) -> RayLanes:
    return RayLanes(*(aligned(count * LANES, np.int16) for count in (2, columns, columns, columns, columns, 2)))


@inline
def load_sizes(rays: NDArray[np.int32], lanes: RayLanes) -> None:
    """Fill `lanes.sizes` from at most LANES rays. Spare lanes repeat the last."""
    for lane in range(LANES):
        put(lanes.sizes, lane, get(rays, 5 * min(lane, len(rays) - 1) + 3))
        put(lanes.sizes, LANES + lane, get(rays, 5 * min(lane, len(rays) - 1) + 4))


@inline
def load_bases(
    texts: tuple[DnaText, DnaText], rays: NDArray[np.int32], step: int, counts: tuple[int, int], lanes: RayLanes
) -> None:
    """Unpack so many of the queries' and of the subjects' bases along the rays. Past an end they are arbitrary."""
    _unpack(texts[0], rays, 1, step, counts[0], lanes.query)
    _unpack(texts[1], rays, 2, step, counts[1], lanes.subject)


@inline
def _unpack(text: DnaText, rays: NDArray[np.int32], field: int, step: int, count: int, out: NDArray[np.int16]) -> None:
    """Fill rows 1 to `count` of `out` with the bases after, or before, `rays[lane, field]`."""
    for done in range(0, count, LANE_BASES):
        for lane in range(LANES):
            position = get(rays, 5 * min(lane, len(rays) - 1) + field) + (done if step > 0 else -done - LANE_BASES)
            put(out, (done + 1) * LANES + lane, word_at(text.bits, min(max(position, -WORD_BASES), text.length)))
        words = load(out, (done + 1) * LANES, LANES)
        for base in range(LANE_BASES):
            store(out, (done + 1 + (base if step > 0 else LANE_BASES - 1 - base)) * LANES, words >> 2 * base & 3)
