import numpy as np
import pytest

from longword.database.word_order import sort_by_word
from longword.presets import SPACED_WORD
from longword.scoring.compressed import NO_GROUP, word_alphabet
from longword.sequences.packed import pack
from tests.proteins import random_protein


@pytest.mark.parametrize("pattern", [*("1" * size for size in range(2, 8)), SPACED_WORD, "1100100010001011"])
def test_equals_a_stable_sort(pattern):
    word_size = pattern.count("1")
    rng = np.random.default_rng(word_size)
    letters = pack([random_protein(rng, rng.integers(0, 80)) for _ in range(300)] + [np.zeros(500, np.uint8)]).letters
    alphabet = word_alphabet(word_size)
    spans = alphabet.group_of[np.lib.stride_tricks.sliding_window_view(letters, len(pattern))]
    groups = spans[:, [mark == "1" for mark in pattern]]
    positions = np.flatnonzero((spans != NO_GROUP).all(axis=1))
    words = groups[positions].astype(np.int64) @ alphabet.size ** np.arange(word_size)[::-1]

    order = sort_by_word(letters, pattern)
    assert np.array_equal(order.positions, positions[np.argsort(words, kind="stable")])
    assert order.word_starts[0] == 0
    assert np.array_equal(np.diff(order.word_starts), np.bincount(words, minlength=alphabet.size**word_size))
