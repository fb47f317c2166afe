"""Positions by word. If they are few, a table has a bit for every word, and starts only for those that are present."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.database.word_order import Spans
from longword.database.word_sort import LANES, WordCode, fill_words
from longword.kernels.buffers import frozen
from longword.kernels.jit import inline, kernel
from longword.kernels.radix import sort_keys
from longword.kernels.simd.ops import count_ones, get, put
from longword.sequences.alphabet import Letters


class PositionTable(NamedTuple):
    """The k-th word that is present has `positions[starts[k] : starts[k + 1]]`. Without `presence`, every word is."""

    starts: NDArray[np.uint32]
    positions: NDArray[np.uint32]
    presence: NDArray[np.int64] = frozen(np.empty(0, np.int64))  # a bit for each word, and a clear one for "no word"
    ranks: NDArray[np.uint32] = frozen(np.empty(0, np.uint32))  # set bits before each element of `presence`


def runs_by_word(entries: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.uint32]]:
    """Sort `word << 32 | position`, overwriting it. Return the words, their runs' starts, and the positions."""
    entries = sort_keys(entries, 32)
    words = entries >> 32
    starts = np.flatnonzero(np.concatenate([[True], words[1:] != words[:-1], [len(words) > 0]]))
    return words[starts[:-1]], starts, entries.astype(np.uint32)


def position_table(entries: NDArray[np.int64], word_count: int) -> tuple[PositionTable, NDArray[np.int64]]:
    """Build a table from `entries`, which are `word << 32 | position` and are overwritten. Also list its words."""
    (words, starts, positions), presence = runs_by_word(entries), np.zeros(word_count // 64 + 1, np.int64)
    np.add.at(presence, words >> 6, 1 << (words & 63))
    counts = np.bitwise_count(presence.view(np.uint64))
    ranks = counts.cumsum(dtype=np.uint32) - counts
    return PositionTable(frozen(starts.astype(np.uint32)), frozen(positions), frozen(presence), frozen(ranks)), words


def table_of_spans(code: WordCode, letters: Letters, spans: Spans) -> PositionTable:
    """Build the table of the words that start in `spans`."""
    entries = np.empty(np.diff(spans).sum(), np.int64)
    count = _list_entries(code, frozen(letters), spans, np.empty(LANES, np.int32), entries)
    return position_table(entries[:count], code.no_word)[0]


def words_at(code: WordCode, letters: Letters, first: int, last: int) -> NDArray[np.int32]:
    """Compute the word at each position from `first` to `last`."""
    words = np.empty(last - first + LANES, np.int32)
    _fill_words(code, frozen(letters), first, last - first, words)
    return words[: last - first]


@kernel
def _fill_words(code: WordCode, letters: Letters, first: int, count: int, words: NDArray[np.int32]) -> None:
    fill_words(code, letters, first, count, words)


@kernel
def _list_entries(
    code: WordCode, letters: Letters, spans: Spans, words: NDArray[np.int32], entries: NDArray[np.int64]
) -> int:
    count = 0
    for span in range(len(spans)):
        for first in range(spans[span, 0], spans[span, 1], LANES):
            fill_words(code, letters, first, LANES, words)
            for offset in range(min(spans[span, 1] - first, LANES)):
                put(entries, count, get(words, offset) << 32 | first + offset)
                count += get(words, offset) != code.no_word
    return count


@inline
def has_word(table: PositionTable, word: int) -> int:
    return get(table.presence, word >> 6) >> (word & 63) & 1


@inline
def rank_of(table: PositionTable, word: int) -> int:
    """Count the words before `word` that are present."""
    if len(table.presence) == 0:
        return word
    return get(table.ranks, word >> 6) + count_ones(get(table.presence, word >> 6) & ~(-1 << (word & 63)))


@inline
def start_of(table: PositionTable, word: int) -> int:
    """Count the positions of the words before `word`."""
    return get(table.starts, rank_of(table, word))
