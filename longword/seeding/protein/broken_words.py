"""The words that hold X, U, O or a stop, and are seeded all the same, so that damage hides no hit.

Most of a translated frame's stops are no damage, but say that it is the wrong one. A word with a stop therefore counts
only where stops leave few words whole.
"""

from collections.abc import Iterator

import numpy as np

from longword.database.word_order import Spans
from longword.kernels.jit import inline, kernel
from longword.kernels.simd.ops import bits, count_ones, get, load, put, trailing_zeros
from longword.sequences.alphabet import LETTERS, SENTINEL, UNKNOWN, Letters
from longword.sequences.packed import Packed

TILE = 16  # words that are judged together, among as many again on each side
SCARCE = 4  # whole words are scarce where no more than one in so many is whole
_STOP = LETTERS.index("*")
_LOADED = 4 * TILE  # the letters of three tiles' words
_MOST_SPANS = 1 << 20


def broken_words(sequences: Packed, span: int) -> Iterator[Spans]:
    """Yield the positions at which seeded broken words of `span` letters start, in pieces of bounded size."""
    place = 0, int(sequences.starts[0])
    while place[0] < sequences.size:
        spans = np.empty((_MOST_SPANS + TILE, 2), np.int64)
        place, count = _list_spans(sequences, span, place, _MOST_SPANS, spans)
        if count:
            yield spans[:count]


@inline
def _holding(letters: int, span: int) -> int:
    """Turn a bit for each of some letters into a bit for each word that holds one of them."""
    for covered in (1, 2, 4, 8):  # each step doubles what a bit stands for, up to the longest span
        letters |= letters >> max(min(covered, span - covered), 0)
    return letters


@inline
def _odd_letters(letters: Letters, first: int) -> int:
    loaded = load(letters, first, _LOADED)
    return bits(loaded >= UNKNOWN) & ~bits(loaded == SENTINEL)


@inline
def _may_be_seeded(letters: Letters, first: int, span: int) -> bool:
    """Tell whether three tiles may have a seeded word. They have none if only stops break words, and leave enough."""
    odd, loaded = _odd_letters(letters, first), load(letters, first, _LOADED)
    if odd == 0 or bits(loaded >= UNKNOWN) != bits(loaded == _STOP):
        return odd != 0
    whole, two_tiles = ~_holding(odd, span), (1 << 2 * TILE) - 1
    return min(count_ones(whole & two_tiles), count_ones(whole >> TILE & two_tiles)) * SCARCE <= 3 * TILE


@inline
def _seeded(letters: Letters, tile: int, sequence: tuple[int, int], span: int) -> int:
    """Return a bit for each broken word of the tile that is seeded. Other sequences' letters count for nothing."""
    first = tile - TILE
    loaded, odd = load(letters, first, _LOADED), _odd_letters(letters, first)
    inside = (1 << min(sequence[1] - first, 3 * TILE)) - (1 << max(sequence[0] - first, 0))
    words = inside & ~_holding(bits(loaded == SENTINEL), span)
    broken = words & _holding(odd, span)
    if count_ones(words & ~broken) * SCARCE > count_ones(words):
        broken &= _holding(odd & ~bits(loaded == _STOP), span)
    seeded = broken >> TILE & (1 << TILE) - 1
    left = seeded if 2 * count_ones(odd >> TILE & (1 << TILE + span) - 1) > span else 0
    while left:
        word, left = trailing_zeros(left), left & left - 1
        if 2 * count_ones(odd >> TILE + word & (1 << span) - 1) > span:  # in a gap of an assembly, or under a mask
            seeded ^= 1 << word
    return seeded


@inline
def is_whole(letters: Letters, position: int, span: int) -> bool:
    return bits(load(letters, position, TILE) >= UNKNOWN) & (1 << span) - 1 == 0


@inline
def seeded_tile(sequences: Packed, number: int, position: int, span: int) -> tuple[int, int, int]:
    """Find the tile of `position`, in sequence `number` or a later one.

    Returns the sequence, the tile's first position, and a bit for each of its broken words that is seeded.
    """
    while get(sequences.starts, number + 1) <= position:
        number += 1
    sequence = get(sequences.starts, number), get(sequences.starts, number + 1)
    tile = position - (position - sequence[0] & TILE - 1)
    return number, tile, _seeded(sequences.letters, tile, sequence, span)


@kernel
def _list_spans(
    sequences: Packed, span: int, place: tuple[int, int], most: int, spans: Spans
) -> tuple[tuple[int, int], int]:
    """List spans of seeded words from `place`, a sequence and a tile's position. Returns the next place and a count."""
    (number, tile), letters, count = place, sequences.letters, 0
    while number < len(sequences.starts) - 1 and count < most:
        sequence, step = (get(sequences.starts, number), get(sequences.starts, number + 1)), _LOADED - TILE
        if _may_be_seeded(letters, tile, span):
            seeded, step = _seeded(letters, tile, sequence, span), TILE
            while seeded:
                word, seeded = tile + trailing_zeros(seeded), seeded & seeded - 1
                if count == 0 or get(spans, 2 * count - 1) != word:
                    put(spans, 2 * count, word)
                    count += 1
                put(spans, 2 * count - 1, word + 1)
        tile += step
        if tile >= sequence[1]:
            number, tile = number + 1, sequence[1]
    return (number, tile), count
