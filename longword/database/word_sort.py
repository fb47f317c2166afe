"""The kernels of `sort_by_word`."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.database.word_order import Spans, WordOrder
from longword.database.words import WordCode, fill_words, word_code
from longword.jit import kernel
from longword.scoring.compressed import word_alphabet, word_places
from longword.sequences.alphabet import Letters
from longword.simd.ops import get, prefetch, put

STRETCH = 1 << 11  # positions whose words are found together


class WordShape(NamedTuple):
    """A word is split into a prefix and a suffix of up to four letters."""

    code: WordCode  # gives prefix << 16 | suffix; where there is no word, the prefix is `prefixes`
    prefixes: int
    suffixes: int
    words: NDArray[np.int32]  # [STRETCH]: working memory


def word_shape(pattern: str) -> WordShape:
    places = word_places(pattern)
    word_size, alphabet = len(places), word_alphabet(len(places))
    prefix_size = word_size // 2 if word_size > 4 else 2
    suffix_size, prefixes = word_size - prefix_size, alphabet.size**prefix_size
    weights = [alphabet.size**power << 16 for power in reversed(range(prefix_size))]
    weights += [alphabet.size**power for power in reversed(range(suffix_size))]
    code = word_code(alphabet.group_of, places, weights, prefixes << 16)
    return WordShape(code, prefixes, alphabet.size**suffix_size, np.empty(STRETCH, np.int32))


@kernel
def count_prefixes(letters: Letters, spans: Spans, shape: WordShape, counts: NDArray[np.int64]) -> None:
    """`counts` is [prefixes + 1]."""
    for span in range(len(spans)):
        for first in range(spans[span, 0], spans[span, 1], STRETCH):
            count = min(STRETCH, spans[span, 1] - first)
            fill_words(shape.code, letters, first, count, shape.words)
            for offset in range(count):
                prefix = get(shape.words, offset) >> 16
                put(counts, prefix, get(counts, prefix) + 1)


@kernel
def spread_by_prefix(
    letters: Letters,
    spans: Spans,
    shape: WordShape,
    cursors: NDArray[np.int64],
    out: tuple[NDArray[np.uint32], NDArray[np.uint16]],
) -> None:
    """`out` is positions and their suffixes, with a last, spare element for all that start no word."""
    positions, suffixes = out
    for span in range(len(spans)):
        for first in range(spans[span, 0], spans[span, 1], STRETCH):
            count = min(STRETCH, spans[span, 1] - first)
            fill_words(shape.code, letters, first, count, shape.words)
            for offset in range(count):
                word = get(shape.words, offset)
                slot = get(cursors, word >> 16)
                put(cursors, word >> 16, slot + (word != shape.code.no_word))
                put(positions, slot, first + offset)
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
