import numpy as np
import pytest

from longword.database.word_sort import sort_by_word
from longword.options.presets import SPACED_WORD
from longword.scoring.compressed import NO_GROUP, word_alphabet
from longword.sequences.alphabet import encode
from longword.sequences.packed import pack
from tests.proteins import random_protein

pytestmark = pytest.mark.vector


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


@pytest.mark.parametrize("pattern", ["1111111", SPACED_WORD])
def test_spans_of_many_zones_equal_a_stable_sort(pattern):
    """The sort carries only the low bits of a position. Few letters make each word recur in every zone."""
    rng, alphabet = np.random.default_rng(1), word_alphabet(pattern.count("1"))
    letters = pack([rng.choice(encode("AAAWWWCCCX"), 4_500_000)]).letters
    spans = np.sort(rng.choice(np.arange(256, 4_500_000), 400, replace=False)).reshape(-1, 2)
    spans = spans[(spans[:, 1] < 2_000_000) | (spans[:, 0] > 3_200_000)]  # a zone without words
    positions = np.concatenate([np.arange(*span) for span in spans])
    groups = alphabet.group_of[np.lib.stride_tricks.sliding_window_view(letters, len(pattern))[positions]]
    is_word = (groups != NO_GROUP).all(axis=1)
    weights = alphabet.size ** np.arange(pattern.count("1"))[::-1]
    words = groups[is_word][:, [mark == "1" for mark in pattern]] @ weights

    order = sort_by_word(letters, pattern, spans)
    assert np.array_equal(order.positions, positions[is_word][np.argsort(words, kind="stable")])
    assert np.array_equal(np.diff(order.word_starts), np.bincount(words, minlength=weights[0] * alphabet.size))
