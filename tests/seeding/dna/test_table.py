"""Listing words on vectors, against doing so a word at a time."""

import numpy as np
import pytest

from longword.kernels.buffers import frozen
from longword.seeding.dna.table import EVERY_WORD, SPARE_WORDS, Words, list_words
from tests.dna import blemished, in_memory, prepared, random_dna, settings_of, turned

pytestmark = pytest.mark.vector


def number_of(word):
    return sum("ACGT".index(base) << 2 * place for place, base in enumerate(word))


@pytest.mark.parametrize("seed", range(30))
def test_listed_words_equal_the_plain_ones(seed):
    rng = np.random.default_rng(seed)
    is_canonical, stride = seed % 2 == 1, int(rng.choice([1, 1, 2, 7, 16, 17, 33, 300]))
    letters = int(rng.choice([5, 11, 15] if is_canonical else [4, 11, 16]))
    words = Words(letters, stride, letters, min(int(rng.choice([18, 30])), 2 * letters), is_canonical)
    subject = blemished(rng, random_dna(rng, 6000), 0.002).upper()
    text = prepared(["A"], in_memory([subject]), settings_of(word_size=4))[1].text
    presence = frozen(rng.integers(-(2**31), 2**31, 8).astype(np.int32)) if seed % 3 else EVERY_WORD
    first, last, expected = int(rng.integers(0, 50)), len(subject) - int(rng.choice([0, 100])), []
    for position in range(first + -first % stride, min(last, len(subject) - letters + 1), stride):
        if set(word := subject[position : position + letters]) <= set("ACGT"):
            own, other = number_of(word), number_of(turned(word) if is_canonical else word)
            digest = min(own, other)
            if 2 * letters > words.digest_bits:
                digest = digest * 0x9E3779B1 % 2**32 >> 32 - words.digest_bits
            if int(presence[(digest >> 5) % len(presence)]) >> digest % 32 & 1:
                expected.append([position, digest - 2**31 * (other < own)])
    out = np.empty((len(subject) + SPARE_WORDS, 2), np.int32)
    assert expected and out[: list_words(text, first, last, words, presence, out)].tolist() == expected
