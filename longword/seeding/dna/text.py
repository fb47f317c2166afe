"""DNA as the seeders read it: two bits a base, and the stretches in which a seed may lie."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.database.two_bit import TwoBit
from longword.kernels.buffers import frozen
from longword.kernels.jit import inline
from longword.kernels.simd.ops import get, get_word, load, prefetch
from longword.kernels.simd.shuffles import lookup, repeat_bytes

WORD_BASES = 28  # what one unaligned load is sure to hold
WORD_MASK = (1 << 2 * WORD_BASES) - 1
PAD = 80  # arbitrary bytes at each end of `bits`: room for a vector and a word
_PAGE_BITS = 8, 12  # pages are small where intervals are many, and else large, so that their directory stays cached
_BEYOND = np.iinfo(np.int32).max
_PAIR_OF_LANE = np.array([3, 3 << 2, 3 << 4, 3 << 6] * 8, np.uint8)
_CODE_OF_PAIR = np.array([1 << (pair & 3 | pair >> 2 & 3) for pair in range(32)], np.uint8)

Positions = NDArray[np.integer]


class Intervals(NamedTuple):
    """Ascending intervals `bounds[i, 0] : bounds[i, 1]`, with a last, empty one beyond every position."""

    bounds: NDArray[np.int32]
    directory: NDArray[np.int32]  # for each page of positions, the first interval that ends after its start
    page_bits: int


class DnaText(NamedTuple):
    """Sequences end to end. Ambiguous bases have arbitrary bits."""

    bits: NDArray[np.uint8]
    length: int
    stretches: Intervals  # each lies in one sequence, outside masks and ambiguity codes


def intervals(starts: Positions, ends: Positions, length: int) -> Intervals:
    bounds = np.full((len(starts) + 1, 2), _BEYOND, np.int32)
    bounds[:-1, 0], bounds[:-1, 1] = starts, ends
    page_bits = int(np.clip((length // (32 * len(bounds))).bit_length(), *_PAGE_BITS))
    pages = (length >> page_bits) + 1
    ended = np.bincount((bounds[:-1, 1].astype(np.int64) + (1 << page_bits) - 1) >> page_bits, minlength=pages)
    return Intervals(bounds, ended[:pages].cumsum(dtype=np.int32), page_bits)


def stretches_between(barriers: Iterable[tuple[Positions, Positions]], length: int, shortest: int) -> Intervals:
    """Find what the barriers leave of `length` positions. Barriers are starts and ends, and may be empty or overlap."""
    starts, ends = (np.concatenate([*side, [0, length]], dtype=np.int64) for side in zip(*barriers, strict=True))
    order = starts.argsort(kind="stable")
    opens, closes = np.maximum.accumulate(ends[order])[:-1], starts[order][1:]
    long_enough = closes - opens >= shortest
    return intervals(opens[long_enough], closes[long_enough], length)


def padded_bits(length: int) -> NDArray[np.uint8]:
    return np.zeros((length + 3) // 4 + 2 * PAD, np.uint8)


def text_of(bases: TwoBit, starts: Positions, mask: tuple[Positions, Positions] | None, shortest: int) -> DnaText:
    """Make the text of sequences bounded by `starts`, without stretches under `shortest`. `bases` have margins."""
    length = int(starts[-1])
    barriers = [(starts, starts), (bases.run_starts, bases.run_ends), *([mask] if mask else [])]
    return DnaText(frozen(bases.bits), length, stretches_between(barriers, length, shortest))


@inline
def word_at(bits: NDArray[np.uint8], position: int) -> int:
    """Read WORD_BASES bases from `position`, which may lie that far outside the text. The first is lowest."""
    return get_word(bits, PAD + (position >> 2)) >> 2 * (position & 3) & WORD_MASK


@inline
def codes_of(word: int) -> Any:
    """Unpack a word's 32 bases into a vector of their codes."""
    pairs = repeat_bytes(word) & load(_PAIR_OF_LANE, 0, 32)
    return lookup(load(_CODE_OF_PAIR, 0, 32), (pairs | pairs >> 4) & 15)


@inline
def base_at(bits: NDArray[np.uint8], position: int) -> int:
    return get(bits, PAD + (position >> 2)) >> 2 * (position & 3) & 3


@inline
def prefetch_base(bits: NDArray[np.uint8], position: int) -> None:
    prefetch(bits, PAD + (position >> 2))


@inline
def interval_at(table: Intervals, position: int) -> int:
    """Find the first interval that ends after `position`."""
    number = get(table.directory, position >> table.page_bits)
    number += get(table.bounds, 2 * number + 1) <= position  # among short ones, a branch on this would be mispredicted
    while get(table.bounds, 2 * number + 1) <= position:
        number += 1
    return number


@inline
def prefetch_interval(table: Intervals, position: int, later: int) -> None:
    """Prefetch what `interval_at` will read for `position`, and after that for `later`."""
    prefetch(table.bounds, 2 * get(table.directory, position >> table.page_bits))
    prefetch(table.directory, later >> table.page_bits)


@inline
def bounds_of(table: Intervals, number: int) -> tuple[int, int]:
    return get(table.bounds, 2 * number), get(table.bounds, 2 * number + 1)
