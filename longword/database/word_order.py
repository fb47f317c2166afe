"""A block's positions sorted by the compressed word that starts there."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Spans = NDArray[np.int64]  # [n, 2]: first and end positions, ascending
NO_SPANS = np.zeros((0, 2), np.int64)

_FEWEST_STORED_LETTERS = 20_000_000  # below this the table of words would take a database past 8 bytes a residue


class WordOrder(NamedTuple):
    """Word w starts at `positions[word_starts[w] : word_starts[w + 1]]`, in ascending order.

    A word is its groups read as a number, first letter most significant.
    """

    word_starts: NDArray[np.uint32]
    positions: NDArray[np.uint32]


def worth_storing(letter_count: int) -> bool:
    return letter_count >= _FEWEST_STORED_LETTERS
