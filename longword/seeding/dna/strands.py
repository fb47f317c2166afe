"""A batch of queries as one text: every plus strand, then the reverse complement of all that."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.kernels.buffers import frozen
from longword.kernels.jit import inline, kernel
from longword.kernels.simd.ops import bits, get, load, load_first, put, store, trailing_zeros
from longword.kernels.simd.shuffles import lookup, reverse
from longword.seeding.dna.text import PAD, DnaText, Intervals, intervals, padded_bits, stretches_between
from longword.sequences.alphabet import SENTINEL
from longword.sequences.bases import ANY_BASE, Bases

_LANES = 32
_COMPLEMENTS = np.array([*(int(f"{code:04b}"[::-1], 2) for code in range(16)), *range(16, 32)], np.uint8)


class Strands(NamedTuple):
    """Both strands of n queries. Position p mirrors `text.length - 1 - p`, and strand i mirrors `2n - 1 - i`."""

    text: DnaText
    letters: Bases  # by the same positions, with sentinels around each strand
    unmasked: Bases  # differs from `letters` only under hard masking
    sequences: Intervals

    @property
    def queries(self) -> int:
        return len(self.sequences.bounds) // 2

    def span(self, strands: tuple[int, ...]) -> range:
        """Find the positions of the plus strands (1), the minus strands (-1) or both."""
        middle = self.text.length // 2
        return range(0 if 1 in strands else middle, self.text.length if -1 in strands else middle)


def strands_of(codes: Bases, starts: NDArray[np.int64], masks: NDArray[np.int64], hard: bool, shortest: int) -> Strands:
    """Lay out both strands of the queries, which lie end to end in `codes`.

    `starts` and `masks` [runs, 2] count in `codes`. `hard` turns masked bases into N.
    """
    separators = _LANES + np.arange(len(starts) - 1)
    plus = np.empty(2 * _LANES + -(-(len(codes) + len(separators)) // _LANES) * _LANES, np.uint8)
    _separate(codes, starts, plus)
    length = 2 * len(plus)

    def both(first: NDArray[np.int64], last: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        return np.concatenate([first, length - last[::-1]]), np.concatenate([last, length - first[::-1]])

    letters, packed = np.empty(length, np.uint8), padded_bits(length)
    _mirror(plus, letters)
    _pack(letters.view(np.uint32), packed[PAD:-PAD])
    edges = np.empty(2 * len(separators) + 1024, np.int64)
    while (count := _find_edges(plus, edges)) > len(edges):
        edges = np.empty(count, np.int64)
    masked = both(*(masks + separators[starts.searchsorted(masks[:, 0], "right") - 1, None]).T)
    stretches = stretches_between(
        [both(edges[:count:2], np.append(edges[1:count:2], len(plus))), masked], length, shortest
    )
    unmasked = letters
    if hard:
        letters = letters.copy()
        for start, end in zip(*(side.tolist() for side in masked), strict=True):
            letters[start:end] = ANY_BASE
    sequences = intervals(*both(starts[:-1] + separators, starts[1:] + separators), length)
    return Strands(DnaText(frozen(packed), length, stretches), frozen(letters), frozen(unmasked), sequences)


@inline
def has_ambiguity(strands: Strands, start: int, end: int) -> bool:
    """Tell whether positions `start:end`, which lie in one strand, hold an ambiguity code."""
    found = 0
    for position in range(start, end, _LANES):
        codes = load(strands.letters, position, _LANES)
        found |= bits(codes & codes - 1 > 0) & (1 << min(end - position, _LANES)) - 1
    return found != 0


@kernel
def _separate(codes: Bases, starts: NDArray[np.int64], out: Bases) -> None:
    """Write a vector of sentinels, then each query with a sentinel after it, then sentinels to the end."""
    out[:_LANES] = SENTINEL
    for query in range(len(starts) - 1):
        end, shift = get(starts, query + 1), _LANES + query
        for position in range(get(starts, query), end, _LANES):
            if position + _LANES <= len(codes):
                store(out, position + shift, load(codes, position, _LANES))
            else:
                store(out, position + shift, load_first(codes, position, end - position, _LANES))
        put(out, end + shift, SENTINEL)
    out[len(codes) + _LANES + len(starts) - 1 :] = SENTINEL


@kernel
def _mirror(plus: Bases, out: Bases) -> None:
    complements = load(_COMPLEMENTS, 0, 32)
    for position in range(0, len(plus), _LANES):
        codes = load(plus, position, _LANES)
        store(out, position, codes)
        store(out, len(out) - _LANES - position, reverse(lookup(complements, codes)))


@kernel
def _pack(fours: NDArray[np.uint32], out: NDArray[np.uint8]) -> None:
    for index in range(len(fours)):
        codes = get(fours, index)
        low, high = (codes >> 1 | codes >> 3) & 0x01010101, (codes >> 1 | codes >> 2) & 0x02020202
        put(out, index, (low | high) * 0x01041040 >> 24)


@kernel
def _find_edges(plus: Bases, out: NDArray[np.int64]) -> int:
    """List the starts and ends of runs of sentinels and ambiguity codes, and count them even if `out` is too short."""
    count = before = 0
    for position in range(0, len(plus), _LANES):
        codes = load(plus, position, _LANES)
        unplain = bits(codes & codes - 1 > 0)
        edges, before = (unplain ^ (unplain << 1 | before)) & (1 << _LANES) - 1, unplain >> _LANES - 1
        while edges:
            if count < len(out):
                put(out, count, position + trailing_zeros(edges))
            count, edges = count + 1, edges & edges - 1
    return count
