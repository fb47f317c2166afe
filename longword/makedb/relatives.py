"""Finds a protein's closest relative among those that are placed, and aligns the two.

A table remembers who first had each of a sample of long words. The proteins that hold most of a newcomer's words are
then compared with it by their short words.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.alignments.edit_scripts import MATCH, cell_after, run_length, run_operation
from longword.extension.gapped import NO_ROOM, DpMatrix, GappedRule
from longword.extension.protein.gapped import align, load_subject
from longword.kernels.jit import inline, inner, int64, kernel
from longword.kernels.simd.ops import get, get_word, leading_zeros, prefetch, put, record_at
from longword.scoring.compressed import word_alphabet
from longword.sequences.packed import Packed

CANDIDATES = 6  # holders that are compared with a newcomer
_WORD = 12  # letters, each one of ten groups
_SAMPLED = 64  # of every 256 words, unless the table would be far too small for them
_MOST_SLOTS = 1 << 27
_CHECK_BITS = 7  # of a word's hash, kept beside its holder
_HOLDERS = 64  # that are counted for one protein
_SHORT_WORD, _SHORT_SLOT_BITS = 4, 13
_PREFETCHED = 512  # letters
_MIXERS = 0x2545F4914F6CDD1D, 0x369DEA0F31A53F85


class WordHolders(NamedTuple):
    group_of: NDArray[np.uint8]
    sampled: int  # of every 256 words
    slots: NDArray[np.uint32]  # 0, or `holder + 1 << _CHECK_BITS | check`


class Likeness(NamedTuple):
    """One thread's memory for comparing proteins."""

    hashes: NDArray[np.int64]  # [longest protein]: of its sampled words, or later its matches with another
    holders: NDArray[np.int64]  # [_HOLDERS]: votes << 32 | protein
    short_words: NDArray[np.int64]  # by hash: the newcomer's last position with that word, or an earlier protein's


def word_holders(letters: int) -> WordHolders:
    sampled = max(min(_SAMPLED, 256 * 2 * _MOST_SLOTS // letters), 1)
    slots = np.zeros(min(letters * sampled // 256 + 1, _MOST_SLOTS), np.uint32)
    return WordHolders(word_alphabet(7).group_of & np.uint8(15), sampled, slots)


def new_likeness(longest: int) -> Likeness:
    return Likeness(
        np.empty(longest + 1, np.int64), np.empty(_HOLDERS, np.int64), np.zeros(1 << _SHORT_SLOT_BITS, np.int64)
    )


@inline
def _span(proteins: Packed, number: int) -> tuple[int, int]:
    return get(proteins.starts, number), get(proteins.starts, number + 1) - 1


@inline
def _slot(table: WordHolders, hashed: int) -> int:
    return (hashed >> 24 & 0xFFFFFFFF) * len(table.slots) >> 32


@inline
def _check(hashed: int) -> int:
    return hashed >> 16 & (1 << _CHECK_BITS) - 1


@inner
def _sample_words(table: WordHolders, proteins: Packed, number: int, hashes: NDArray[np.int64]) -> int:
    """List the hashes of a protein's sampled words, prefetch their slots, and count them."""
    (start, end), word, count = _span(proteins, number), 0, 0
    for position in range(start, end):
        word = (word << 4 | get(table.group_of, get(proteins.letters, position))) & (1 << 4 * _WORD) - 1
        hashed = word * _MIXERS[0]
        hashed = (hashed ^ hashed >> 32) * _MIXERS[1]
        put(hashes, count, hashed)
        count += (hashed >> 56 & 255 < table.sampled) & (position >= start + _WORD - 1)
    for index in range(count):
        prefetch(table.slots, _slot(table, get(hashes, index)))
    return count


@kernel
def count_words(table: WordHolders, proteins: Packed, numbers: NDArray[np.int64], space: Likeness) -> None:
    """Count the proteins' words in the table's slots, before it has holders."""
    for number in numbers:
        for index in range(_sample_words(table, proteins, number, space.hashes)):
            slot = _slot(table, get(space.hashes, index))
            put(table.slots, slot, get(table.slots, slot) + 1)


@kernel
def sum_log_counts(
    table: WordHolders, proteins: Packed, numbers: NDArray[np.int64], space: Likeness, sums: NDArray[np.int64]
) -> None:
    """Add up the logarithms of the counts of each protein's words, in half bits."""
    for number in numbers:
        total = 0
        for index in range(_sample_words(table, proteins, number, space.hashes)):
            count = get(table.slots, _slot(table, get(space.hashes, index)))
            total += 63 - leading_zeros(count * count)
        put(sums, number, total)


@inline
def enter_words(table: WordHolders, proteins: Packed, number: int, ousts: bool, space: Likeness) -> None:
    """Make a protein the holder of its words that have none or, if it `ousts`, of all."""
    if number + 1 >> 32 - _CHECK_BITS:  # its number would not fit
        return
    for index in range(_sample_words(table, proteins, number, space.hashes)):
        hashed = get(space.hashes, index)
        held, own = get(table.slots, _slot(table, hashed)), number + 1 << _CHECK_BITS | _check(hashed)
        put(table.slots, _slot(table, hashed), own if ousts | (held == 0) else held)


@inner
def list_holders(table: WordHolders, proteins: Packed, number: int, space: Likeness) -> int:
    """Count a protein's words by their holder, in `space.holders`, and return the number of holders."""
    count = 0
    for index in range(_sample_words(table, proteins, number, space.hashes)):
        hashed = get(space.hashes, index)
        held = get(table.slots, _slot(table, hashed))
        if held == 0 or held & (1 << _CHECK_BITS) - 1 != _check(hashed):
            continue
        holder, place = (held >> _CHECK_BITS) - 1, 0
        while place < count and get(space.holders, place) & 0xFFFFFFFF != holder:
            place += 1
        if place < _HOLDERS:
            put(space.holders, place, (get(space.holders, place) if place < count else holder) + (1 << 32))
            count = max(count, place + 1)
            prefetch(proteins.starts, holder)
    return count


@inline
def take_holder(space: Likeness, count: int) -> int:
    """Remove the holder with most votes from the first `count`, and return it."""
    best = 0
    for place in range(count):
        best = place if get(space.holders, place) > get(space.holders, best) else best
    holder = get(space.holders, best) & 0xFFFFFFFF
    put(space.holders, best, get(space.holders, count - 1))
    return holder


@inline
def _short_word(proteins: Packed, position: int) -> tuple[int, int]:
    word = get_word(proteins.letters, position) & (1 << 8 * _SHORT_WORD) - 1
    return word, word * _MIXERS[0] >> 64 - _SHORT_SLOT_BITS & (1 << _SHORT_SLOT_BITS) - 1


@inline
def prefetch_protein(proteins: Packed, number: int) -> None:
    start, end = _span(proteins, number)
    for position in range(start, min(end, start + _PREFETCHED), 64):
        prefetch(proteins.letters, position)


@inline
def note_short_words(proteins: Packed, number: int, space: Likeness) -> None:
    start, end = _span(proteins, number)
    for position in range(start, end - _SHORT_WORD + 1):
        put(space.short_words, _short_word(proteins, position)[1], position)


@inner
def shared_words(proteins: Packed, number: int, other: int, space: Likeness) -> tuple[int, tuple[int, int]]:
    """Count the short words of `other` that the noted protein has, each on the diagonal of the one before.

    Also return an anchor in the longest such chain: a position in the noted protein, and an offset in `other`.
    """
    (start, end), (first, last) = _span(proteins, number), _span(proteins, other)
    matches = count = chain = longest = diagonal = stray = best = 0
    for position in range(first, last - _SHORT_WORD + 1):  # without branches, which would be mispredicted
        word, slot = _short_word(proteins, position)
        own = get(space.short_words, slot)
        put(space.hashes, matches, own - start << 32 | position - first)
        is_own = (own >= start) & (own < end)
        matches += is_own & (_short_word(proteins, own if is_own else start)[0] == word)
    for index in range(matches):
        match = get(space.hashes, index)
        shift = (match >> 32) - (match & 0xFFFFFFFF) + (1 << 32)  # never 0, which stands for no diagonal
        counts = (shift == diagonal) | (shift == stray)
        chain = chain * (shift == diagonal) + 1 if counts else chain
        best, longest = match if chain > longest else best, max(chain, longest)
        count, diagonal, stray = count + counts, shift if counts else diagonal, shift
    return count, (start + (best >> 32), best & 0xFFFFFFFF)


@inner
def tie(
    rule: GappedRule,
    proteins: Packed,
    pair: tuple[int, int],
    anchor: tuple[int, int],
    dp: DpMatrix,
    ties: NDArray[np.void],
) -> int:
    """Align a member with its parent from `anchor`, and write as many `ties` as fit. Count them, or return NO_ROOM."""
    start, (first, last) = get(proteins.starts, pair[0]), _span(proteins, pair[1])
    load_subject(dp, proteins.letters, first, last - first)
    alignment = align(rule, proteins.letters, anchor, last - first, dp, True)
    if alignment.score == NO_ROOM:
        return NO_ROOM
    cell, count = (alignment.query_start - start, alignment.subject_start), int64(0)
    for index in range(alignment.first_run, alignment.last_run):
        run = get(dp.runs, index)
        if run_operation(run) == MATCH and count < len(ties):
            piece, count = record_at(ties, count), count + 1
            piece["member"], piece["parent"], piece["length"] = cell[0], cell[1], run_length(run)
        cell = cell_after(cell, run)
    return count
