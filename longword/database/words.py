"""The words at many positions at once."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from longword.kernels.jit import inline
from longword.kernels.simd.ops import convert, get, load, select, splat, store
from longword.kernels.simd.shuffles import lookup
from longword.scoring.compressed import NO_GROUP
from longword.sequences.alphabet import CODES, Letters

LANES = 64  # `fill_words` writes a multiple of this many


class WordCode(NamedTuple):
    """A word's number is the sum of its letters' groups, each times the weight of its place."""

    group_of: NDArray[np.int8]  # [CODES]; negative for a letter in no group
    weights: NDArray[np.int64]  # [span of a word]; 0 for a place that it skips
    halves: NDArray[np.int64]  # the same, but in units of `scale` before the place `middle`; each half's sum fits int16
    middle: int
    scale: int
    no_word: int  # the number for a position where no word starts


def word_code(group_of: NDArray[np.uint8], places: ArrayLike, weights: list[int], no_word: int) -> WordCode:
    signed = np.where(group_of == NO_GROUP, -1, group_of.astype(np.int16)).astype(np.int8)
    by_place, half = np.bincount(places, weights).astype(np.int64), len(weights) // 2
    middle, scale = int(np.asarray(places)[half]), weights[half - 1]
    halves = np.concatenate([by_place[:middle] // scale, by_place[middle:]])
    return WordCode(signed, by_place, halves, middle, scale, no_word)


@inline
def _half_words(code: WordCode, letters: Letters, first: int, places: tuple[int, int]) -> tuple[Any, Any]:
    """The sums over some places, and lanes that are negative where one of those letters is in no group."""
    row, sums, signs = load(code.group_of, 0, CODES), splat(np.int16(0), LANES), splat(np.int8(0), LANES)
    for place in range(*places):
        group = lookup(row, load(letters, first + place, LANES))
        signs |= group
        if get(code.halves, place):
            sums += convert(group, np.int16) * get(code.halves, place)
    return convert(sums, np.int32), signs


@inline
def fill_words(code: WordCode, letters: Letters, first: int, count: int, words: NDArray[np.int32]) -> None:
    for done in range(0, count, LANES):
        high, high_signs = _half_words(code, letters, first + done, (0, code.middle))
        low, low_signs = _half_words(code, letters, first + done, (code.middle, len(code.halves)))
        store(words, done, select(high_signs | low_signs >= 0, high * code.scale + low, splat(code.no_word, low)))
