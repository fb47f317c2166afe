"""The kernels of `sort_by_word`."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.database.word_order import WordOrder
from longword.jit import inline, kernel
from longword.scoring.compressed import NO_GROUP, WordAlphabet
from longword.sequences.alphabet import CODES, Letters
from longword.simd.ops import get, prefetch, put

_OUTSIDE = -(1 << 40)  # added for a letter in no group; the word's number stays negative whatever the others are


class WordShape(NamedTuple):
    """A word is split into a prefix and a suffix of up to four letters."""

    weights: NDArray[np.int64]  # [word size * CODES]: what a letter adds to (prefix << 16 | suffix) at each place
    word_size: int
    prefixes: int
    suffixes: int


def word_shape(alphabet: WordAlphabet, word_size: int) -> WordShape:
    prefix_size = word_size // 2 if word_size > 4 else 2
    suffix_size = word_size - prefix_size
    places = [alphabet.size**power << 16 for power in reversed(range(prefix_size))]
    places += [alphabet.size**power for power in reversed(range(suffix_size))]
    weights = np.where(alphabet.group_of == NO_GROUP, _OUTSIDE, np.outer(places, alphabet.group_of))
    return WordShape(weights.ravel(), word_size, alphabet.size**prefix_size, alphabet.size**suffix_size)


@inline
def _split_word(letters: Letters, position: int, shape: WordShape) -> int:
    word = 0
    for place in range(shape.word_size):
        word += get(shape.weights, place * CODES + get(letters, position + place))
    return word


@kernel
def count_prefixes(letters: Letters, shape: WordShape, counts: NDArray[np.int64]) -> None:
    for position in range(len(letters) - shape.word_size):
        word = _split_word(letters, position, shape)
        if word >= 0:
            put(counts, word >> 16, get(counts, word >> 16) + 1)


@kernel
def spread_by_prefix(
    letters: Letters,
    shape: WordShape,
    cursors: NDArray[np.int64],
    positions: NDArray[np.uint32],
    suffixes: NDArray[np.uint16],
) -> None:
    for position in range(len(letters) - shape.word_size):
        word = _split_word(letters, position, shape)
        if word >= 0:
            slot = get(cursors, word >> 16)
            put(cursors, word >> 16, slot + 1)
            put(positions, slot, position)
            put(suffixes, slot, word & 0xFFFF)
            prefetch(positions, slot + 16)
            prefetch(suffixes, slot + 32)


@kernel
def sort_by_suffix(
    shape: WordShape,
    prefix_starts: NDArray[np.int64],
    suffixes: NDArray[np.uint16],
    spare: NDArray[np.uint32],
    order: WordOrder,
) -> None:
    """Sort each prefix's run of `order.positions` in place, and fill `order.word_starts`."""
    starts, positions = order.word_starts, order.positions
    starts[0] = 0
    for prefix in range(shape.prefixes):
        first, last = prefix_starts[prefix], prefix_starts[prefix + 1]
        # The entry after a word's own is first its count, then its cursor, and ends as the next word's start.
        base = prefix * shape.suffixes + 1
        for word in range(base, base + shape.suffixes):
            put(starts, word, 0)
        for slot in range(first, last):
            word = base + get(suffixes, slot)
            put(starts, word, get(starts, word) + 1)
            put(spare, slot - first, get(positions, slot))
        cursor = first
        for word in range(base, base + shape.suffixes):
            count = get(starts, word)
            put(starts, word, cursor)
            cursor += count
        for slot in range(first, last):
            word = base + get(suffixes, slot)
            cursor = get(starts, word)
            put(positions, cursor, get(spare, slot - first))
            put(starts, word, cursor + 1)
