"""Finds the few sequences whose ids hold one of some words, so that only their deflines need decoding.

A word is a run of bytes between SEPARATORS; case does not count.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.database.deflines import SEPARATORS
from longword.database.strings import Strings, strings_of
from longword.kernels.buffers import frozen
from longword.kernels.jit import inline, inner, int64, kernel

Bytes = NDArray[np.uint8]
_MULTIPLIER = 0x100000001B3


class Wanted(NamedTuple):
    """The words that are sought.

    hashes [words]: ascending. folded [256]: each byte in upper case, or 0 if it is a separator.
    """

    hashes: NDArray[np.int64]
    folded: Bytes


def wanted(words: Collection[str]) -> Wanted:
    """Hash the words that are sought, none of which may hold a separator."""
    folded = np.frombuffer(bytes(range(256)).upper(), np.uint8).copy()
    folded[list(SEPARATORS.encode())] = 0
    hashes = np.empty(len(words), np.int64)
    _hash_words(strings_of(words).frozen(), frozen(folded), hashes)
    return Wanted(frozen(np.sort(hashes)), frozen(folded))


def strings_with_words(strings: Strings, words: Collection[str]) -> NDArray[np.int64]:
    found = np.zeros(len(strings.starts) - 1, np.bool_)
    _flag_strings(strings.frozen(), wanted(words), found)
    return np.flatnonzero(found)


@inline
def extended(hashed: int, byte: int) -> int:
    return (hashed ^ int64(byte)) * _MULTIPLIER


@inline
def is_among(value: int, ascending: NDArray[np.integer]) -> bool:
    low, high = 0, len(ascending)
    while low < high:
        middle = (low + high) >> 1
        if ascending[middle] < value:
            low = middle + 1
        else:
            high = middle
    return low < len(ascending) and ascending[low] == value


@inner
def is_wanted(hashed: int, words: Wanted) -> bool:
    return is_among(hashed, words.hashes)


@inner
def has_wanted_word(text: Bytes, start: int, end: int, words: Wanted) -> bool:
    hashed = 0
    for position in range(start, end):
        byte = words.folded[text[position]]
        if byte:
            hashed = extended(hashed, byte)
        elif hashed and is_wanted(hashed, words):
            return True
        else:
            hashed = 0
    return is_wanted(hashed, words)


@kernel
def _hash_words(words: Strings, folded: Bytes, hashes: NDArray[np.int64]) -> None:
    for number in range(len(hashes)):
        hashed = 0
        for position in range(words.starts[number], words.starts[number + 1]):
            hashed = extended(hashed, folded[words.text[position]])
        hashes[number] = hashed


@kernel
def _flag_strings(strings: Strings, words: Wanted, found: NDArray[np.bool_]) -> None:
    for number in range(len(found)):
        found[number] = has_wanted_word(strings.text, strings.starts[number], strings.starts[number + 1], words)
