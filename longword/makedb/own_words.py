"""Chooses the words of a member that need seeds, because no ancestor's can stand for them.

A seeded word of an ancestor *stands for* the member's word that is aligned with it, if the letters around them are
alike: what resembles one then resembles the other. It is *shared* if it is the very same, among letters so alike that a
short piece of the member scores well against the ancestor. Every word that nothing stands for is seeded, and so many
others that seeded and shared words are never far apart. So a peptide or read that matches the member finds it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.database.families import Bits
from longword.kernels.jit import inline, inner
from longword.kernels.simd.ops import get, get_word, put, record_at
from longword.options.presets import SPACED_WORD
from longword.sequences.alphabet import CODES, Letters

# Scores are BLOSUM62's.
_SPAN = len(SPACED_WORD)
_FIRST_EIGHT = int.from_bytes(bytes(255 * int(digit) for digit in SPACED_WORD[:8]), "little", signed=True)
_AROUND, _ALIKE = 20, 64  # letters on each side of a word's middle, and their least score: about 40% identity
_BESIDE, _SAFE = 24, 56  # letters that end with a shared word, or start with it, and the least score of either
_UNALIGNED, _GAP = -2, -8  # for a letter, and for the first after a gap
WIDEST_STEP = 8  # positions from one seeded or shared word to the next
_STOOD_FOR, _SHARED = 1, 2


class Lineage(NamedTuple):
    """One thread's memory for comparing a member with each of its ancestors. Each array has room for the longest."""

    places: NDArray[np.int32]  # the ancestor's offset for each of the member's letters, or -1
    sums: NDArray[np.int32]  # of the scores before each letter
    marks: NDArray[np.uint8]  # of each word: _STOOD_FOR and _SHARED


def new_lineage(longest: int) -> Lineage:
    places, sums = np.empty((2, longest + 1), np.int32)
    return Lineage(places, sums, np.empty(longest + 1, np.uint8))


@inline
def start_lineage(length: int, space: Lineage) -> None:
    for offset in range(length):
        put(space.places, offset, offset)
        put(space.marks, offset, 0)


@inner
def climb(ties: NDArray[np.void], length: int, space: Lineage) -> None:
    """Move `space.places` on to the next ancestor, through the present one's `ties`."""
    index = 0
    for offset in range(length):
        place = get(space.places, offset)
        while index < len(ties) - 1 and place >= record_at(ties, index + 1)["member"]:
            index += 1
        piece = record_at(ties, index)
        inside = place - piece["member"]
        put(space.places, offset, piece["parent"] + inside if 0 <= inside < piece["length"] else -1)


@inner
def mark_words(
    scores: NDArray[np.int16], member: Letters, ancestor: Letters, seeded: Bits, length: int, space: Lineage
) -> None:
    """Mark the member's words that the ancestor's `seeded` words stand for, or share."""
    places, sums, total, before = space.places, space.sums, 0, get(space.places, 0) - 1
    for offset in range(length):
        place = get(places, offset)
        put(sums, offset, total)
        score = get(scores, get(member, offset) * CODES + get(ancestor, max(place, 0))) + _GAP * (place != before + 1)
        total, before = total + (score if place >= 0 else _UNALIGNED), place
    put(sums, length, total)
    for offset in range(length - _SPAN + 1):
        place = get(places, offset)
        if place < 0 or not get(seeded, place >> 3) >> (place & 7) & 1:
            continue
        end = min(max(offset + _SPAN // 2, _AROUND) + _AROUND, length)
        marks = _STOOD_FOR * (get(sums, end) - get(sums, max(end - 2 * _AROUND, 0)) >= _ALIKE)
        if (get_word(member, offset) ^ get_word(ancestor, place)) & _FIRST_EIGHT == 0:
            last, end, start = offset + _SPAN - 1, max(offset + _SPAN, _BESIDE), min(offset, length - _BESIDE)
            is_same = get(places, last) == place + _SPAN - 1 and get(member, last) == get(ancestor, place + _SPAN - 1)
            if is_same and length >= _BESIDE:
                sides = get(sums, end) - get(sums, end - _BESIDE), get(sums, start + _BESIDE) - get(sums, start)
                marks |= _SHARED * (min(sides[0], sides[1]) >= _SAFE)
        put(space.marks, offset, get(space.marks, offset) | marks)


@inner
def choose_words(length: int, space: Lineage, seeded: Bits) -> int:
    """Set the bits of the member's words that need seeds, in `seeded`, which is clear. Returns their number."""
    latest, count = -1, 0
    for offset in range(length - _SPAN + 1):
        marks = get(space.marks, offset)
        is_seeded = (marks == 0) | ((marks & _SHARED == 0) & (offset - latest >= WIDEST_STEP))
        put(seeded, offset >> 3, get(seeded, offset >> 3) | is_seeded << (offset & 7))
        latest, count = offset if is_seeded | (marks & _SHARED != 0) else latest, count + is_seeded
    return count
