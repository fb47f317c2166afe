"""The words at many positions at once."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from longword.jit import inline
from longword.scoring.compressed import NO_GROUP
from longword.sequences.alphabet import CODES, Letters
from longword.simd.ops import convert, get, load, select, splat, store
from longword.simd.shuffles import lookup

LANES = 16  # `fill_words` writes a multiple of this many


class WordCode(NamedTuple):
    """A word's number is the sum of its letters' groups, each times the weight of its place."""

    group_of: NDArray[np.int8]  # [CODES]; negative for a letter in no group
    weights: NDArray[np.int64]  # [span of a word]; 0 for a place that it skips
    no_word: int  # the number for a position where no word starts


def word_code(group_of: NDArray[np.uint8], places: ArrayLike, weights: list[int], no_word: int) -> WordCode:
    signed = np.where(group_of == NO_GROUP, -1, group_of.astype(np.int16)).astype(np.int8)
    return WordCode(signed, np.bincount(places, weights).astype(np.int64), no_word)


@inline
def fill_words(code: WordCode, letters: Letters, first: int, count: int, words: NDArray[np.int32]) -> None:
    row, zero = load(code.group_of, 0, CODES), splat(np.int32(0), LANES)
    for done in range(0, count, LANES):
        word = signs = zero
        for place in range(len(code.weights)):
            group = convert(lookup(row, load(letters, first + done + place, LANES)), np.int32)
            word += group * get(code.weights, place)
            signs |= group
        store(words, done, select(signs >= 0, word, splat(code.no_word, zero)))
