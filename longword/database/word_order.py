"""A block's positions sorted by the compressed word that starts there, and the six frames that hold DNA's words."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.database.runs import starts_of
from longword.sequences.alphabet import PADDING
from longword.sequences.bases import Bases
from longword.sequences.genetic_codes import STANDARD_CODE, codon_table
from longword.sequences.packed import Packed

Spans = NDArray[np.int64]  # [n, 2]: first and end positions, ascending
NO_SPANS = np.zeros((0, 2), np.int64)

_FEWEST_STORED_LETTERS = 20_000_000  # below this the table of words would take a database past 8 bytes a residue
STRANDS = (1, -1)  # of each sequence in turn


class WordOrder(NamedTuple):
    """Positions by word: word w starts at `positions[word_starts[w] : word_starts[w + 1]]`, in ascending order.

    A word is its groups read as a number, first letter most significant.
    """

    word_starts: NDArray[np.uint32]
    positions: NDArray[np.uint32]


def worth_storing(letter_count: int) -> bool:
    return letter_count >= _FEWEST_STORED_LETTERS


def six_frames(codes: Bases, starts: NDArray[np.int64]) -> Packed:
    from longword.sequences.translation import strands_in, translate_strands  # late: it imports numba

    return translate_strands(codes, strands_in(starts, STRANDS), STANDARD_CODE)


def six_frame_starts(lengths: NDArray[np.int64]) -> NDArray[np.int64]:
    """Compute the `starts` that `six_frames` gives for sequences of these lengths, without translating them."""
    letters = np.maximum(lengths.repeat(len(STRANDS))[:, None] - np.arange(3), 0) // 3
    return starts_of(letters.ravel() + 1, PADDING)


def are_as_stored(genetic_code: int, strands: tuple[int, ...]) -> bool:
    """Tell whether a search with this genetic code and these strands would translate the frames that makedb stores.

    The bacterial code, 11, does: it differs from the standard one only in where a gene may start.
    """
    return strands == STRANDS and np.array_equal(codon_table(genetic_code), codon_table(STANDARD_CODE))
