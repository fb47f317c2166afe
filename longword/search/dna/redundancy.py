"""BLAST's rules for which of one pair's alignments add nothing."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from longword.alignments.boxes import box_of, contains
from longword.extension.dna.rescoring import UNCOUNTED, cut_script
from longword.extension.dna.spans import DROPPED, Spans, end_diagonal, last_part, set_key, sort_rows, start_diagonal
from longword.kernels.jit import inline, inner, int64
from longword.kernels.simd.ops import get, put

_BAND_BITS = 6

# Chains of spans by the band of diagonals in which they start, and in which they end: the heads, then the links.
Bands = tuple[NDArray[np.int32], NDArray[np.int32]]


def new_bands(spans: int) -> Bands:
    return np.empty(4 * spans + 4, np.int32), np.empty(2 * spans, np.int32)


@inline
def clear_bands(bands: Bands, spans: int) -> int:
    """Empty enough chains for so many spans, and return the mask of a chain's number."""
    chains = 2
    while chains < 2 * spans:
        chains *= 2
    for chain in range(chains):
        put(bands[0], chain, -1)
    return chains - 1


@inline
def enter(bands: Bands, mask: int, spans: Spans, number: int) -> None:
    """Add a span to the chains of its first and last diagonals, where `is_hidden` finds it."""
    heads, links = bands
    for side in range(2):
        diagonal = end_diagonal(spans[number]) if side else start_diagonal(spans[number])
        chain = 2 * (diagonal >> _BAND_BITS) + side & mask
        put(links, 2 * number + side, get(heads, chain))
        put(heads, chain, number)


@inner
def is_hidden(bands: Bands, mask: int, spans: Spans, span: Any, separation: int) -> bool:
    """Tell whether an entered span that scores no less contains `span`, and starts or ends near its diagonal."""
    heads, links = bands
    for side in range(2):
        diagonal = end_diagonal(span) if side else start_diagonal(span)
        for band in range(diagonal - separation >> _BAND_BITS, (diagonal + separation >> _BAND_BITS) + 1):
            number = get(heads, 2 * band + side & mask)
            while number >= 0:
                other = spans[number]
                distance = abs(diagonal - (end_diagonal(other) if side else start_diagonal(other)))
                if distance < separation and span["score"] <= other["score"] and contains(box_of(other), box_of(span)):
                    return True
                number = get(links, 2 * number + side)
    return False


@inner
def order_by_score(spans: Spans, keys: NDArray[np.int64]) -> None:
    """Rank the spans, best first. Afterwards `last_part(keys, rank)` is the number of a span."""
    for number in range(len(spans)):
        span = spans[number]
        set_key(keys, number, (-span["score"], int64(span["subject_start"]), int64(span["query_start"]), number))
    sort_rows(keys, len(spans))


@inner
def purge_common_ends(spans: Spans, keys: NDArray[np.int64], scripts: NDArray[np.int32], cuts: bool) -> None:
    """Keep the best of the spans that share an end. With `cuts`, a span that runs past the best keeps that part."""
    for side in range(2):
        count = 0
        for number in range(len(spans)):
            box = box_of(spans[number])
            set_key(keys, count, (box[side], box[2 + side], -int64(spans[number]["score"]), number))
            count += spans[number]["score"] != DROPPED
        sort_rows(keys, count)
        best = 0
        for row in range(1, count):
            if get(keys, 2 * row) != get(keys, 2 * best):
                best = row
                continue
            span, kept = spans[last_part(keys, row)], box_of(spans[last_part(keys, best)])
            box = box_of(span)
            if cuts and (box[0] < kept[0] if side else box[1] > kept[1]):
                start = (box[0], box[2]) if side else (kept[1], kept[3])
                cut_script(span, scripts, start, (kept[0], kept[2]) if side else (box[1], box[3]))
                span["identities"] = UNCOUNTED
            else:
                span["score"] = DROPPED
