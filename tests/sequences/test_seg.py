import functools
import math
from collections import Counter

import numpy as np
import pytest

from longword.options import fields
from longword.sequences.alphabet import STANDARD, decode, encode
from longword.sequences.packed import pack
from longword.sequences.seg import SUBJECT_SEG, LazyMask, SegParameters, low_complexity_bits
from tests import blast_oracle

QUERY_SEG = SegParameters(*fields.QUERY_SEG)
SETTINGS = [QUERY_SEG, SUBJECT_SEG, SegParameters(25, 3.0, 3.3), SegParameters(6, 1.3, 0.5), SegParameters(2, 0.5, 0.5)]


def masks(sequences, parameters):
    packed = pack(sequences)
    bits = low_complexity_bits(packed, parameters)
    assert len(bits) == (len(packed.letters) + 7) // 8 + 8
    flags = np.unpackbits(bits, bitorder="little").astype(bool)
    each = [flags[start : start + length] for start, length in zip(packed.starts, packed.lengths, strict=False)]
    assert flags.sum() == sum(mask.sum() for mask in each)
    return each


def patchy_sequences(seed, count):
    """Patches of every complexity, with some ambiguous letters."""
    random = np.random.default_rng(seed)

    def patch():
        chances = random.dirichlet(np.array([1] * 20 + [0.1] * 7) * random.choice([0.03, 0.2, 0.5, 10]))
        return random.choice(27, random.integers(35), p=chances).astype(np.uint8)

    return [np.concatenate([patch() for _ in range(random.integers(1, 7))]) for _ in range(count)]


def standard_counts(letters):
    return list(Counter(letter for letter in letters if letter < STANDARD).values())


def plain_entropy(window):
    counts = standard_counts(window)
    if len(window) - sum(counts) > 2:
        return math.inf
    return -sum(count / sum(counts) * math.log2(count / sum(counts)) for count in counts)


@functools.cache
def log_factorial(number):
    return round(math.lgamma(number + 1) * 10**6)


def plain_log_chance(letters):
    counts = standard_counts(letters)
    if not counts:
        return math.inf
    divisors = [*counts, *Counter(counts).values(), STANDARD - len(counts)]
    ways = log_factorial(STANDARD) + log_factorial(len(letters)) - sum(map(log_factorial, divisors))
    return ways - len(letters) * math.log(STANDARD) * 10**6


def plain_segments(letters, parameters, look_back=True):
    window, low, high = parameters
    entropies = [plain_entropy(letters[at : at + window]) for at in range(len(letters) - window + 1)]
    segments, resume = [], 0
    for trigger, entropy in enumerate(entropies):
        if trigger < resume or entropy > low:
            continue
        first = last = trigger
        while first > resume and entropies[first - 1] <= max(low, high):
            first -= 1
        while last + 1 < len(entropies) and entropies[last + 1] <= max(low, high):
            last += 1
        size = last + window - first
        parts = [
            (first + skipped, first + skipped + length)
            for length in range(size, max(size - 50, 1), -1)
            for skipped in range(size - length + 1)
        ]
        start, end = min(parts, key=lambda part: plain_log_chance(letters[part[0] : part[1]]))
        if look_back and trigger + window <= start:
            segments.append(np.add(first, plain_segments(letters[first:start], parameters, False)[-1]))
        segments.append((start, end))
        resume = min(last + 1, end)
    return segments


@pytest.mark.parametrize("parameters", SETTINGS)
def test_masks_equal_the_plain_reference(parameters):
    sequences = patchy_sequences(1, 40)
    for letters, mask in zip(sequences, masks(sequences, parameters), strict=True):
        expected = {at for start, end in plain_segments(letters.tolist(), parameters) for at in range(start, end)}
        assert set(mask.nonzero()[0]) == expected


@blast_oracle.needs_blast_libraries
@pytest.mark.parametrize("parameters", SETTINGS)
def test_masks_equal_those_of_blast(parameters):
    sequences = patchy_sequences(2, 1000)
    pairs = zip(sequences, masks(sequences, parameters), strict=True)
    different = sum((mask != blast_oracle.seg(letters, *parameters)).any() for letters, mask in pairs)
    assert different <= 2  # BLAST+ breaks exact ties between unlike parts by its rounding errors


def test_a_signal_peptide_is_masked_as_by_blast():
    text = "MVQRWlllsccgallsaglANTSYTSPGLQRLKDSPQTAPDKGQCSTWGAGHFSTFDHHVYDFSGTCNYIFAATCKDAF"
    assert masks([encode(text)], QUERY_SEG)[0].tolist() == [letter.islower() for letter in text]


def test_only_repeats_of_standard_letters_that_fill_a_window_are_masked():
    sequences = [encode(text) for text in ("", "Q" * 11, "Q" * 12, "X" * 50, "PPG" * 40_000)]
    masked = [decode(letters[mask]) for letters, mask in zip(sequences, masks(sequences, QUERY_SEG), strict=True)]
    assert masked == ["", "", "Q" * 12, "", "PPG" * 40_000]


def test_no_sequences_give_no_bits():
    assert not low_complexity_bits(pack([]), QUERY_SEG).any()


def test_a_lazy_mask_has_just_the_sequences_that_it_was_asked_for():
    rng = np.random.default_rng(0)
    packed = pack([rng.integers(0, rng.choice([2, 4, 20]), rng.integers(60), np.uint8) for _ in range(40)])
    whole, mask = (
        np.unpackbits(low_complexity_bits(packed, SUBJECT_SEG), bitorder="little"),
        LazyMask(packed, SUBJECT_SEG),
    )
    expected = np.zeros_like(whole)
    for numbers in rng.integers(40, size=(4, 8)):
        mask.cover(numbers)
        for start, end in zip(packed.starts[numbers], packed.starts[numbers + 1], strict=True):
            expected[start:end] = whole[start:end]
        assert np.array_equal(np.unpackbits(mask.bits, bitorder="little"), expected)
    assert 0 < expected.sum() < whole.sum()
