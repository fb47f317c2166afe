"""Compact lists of sequences, and their cutting into groups, against plain arrays."""

import pickle

import numpy as np
import pytest

from longword.database.runs import spans, spans_by, starts_of
from longword.database.source import Bitmap, as_array, compact, take


@pytest.mark.parametrize(("share", "form"), [(1, range), (0.9, Bitmap), (0.05, Bitmap), (0.001, np.ndarray)])
def test_compact_numbers_are_the_array_s(share, form):
    generator = np.random.default_rng(1)
    flags = generator.random(100_000) < share
    flags[20_000:40_000] = share == 1
    expected = 77 + np.flatnonzero(flags)
    numbers = compact(expected)
    assert isinstance(numbers, form) and len(pickle.dumps(numbers)) < len(flags) // 7
    assert len(numbers) == len(expected) and np.array_equal(as_array(numbers), expected)
    for count in (1, 5, 300):
        indexes = np.append(generator.integers(len(expected), size=count), [0, len(expected) - 1])
        assert [numbers[index] for index in indexes] == take(numbers, indexes).tolist() == expected[indexes].tolist()


def plain_spans(lengths, most):
    groups = []
    for number, length in enumerate(lengths):
        if groups and sum(lengths[groups[-1].start : number]) + length <= most:
            groups[-1] = range(groups[-1].start, number + 1)
        else:
            groups.append(range(number, number + 1))
    return groups


@pytest.mark.parametrize("seed", range(20))
def test_spans_are_as_long_as_they_may_be(seed):
    generator = np.random.default_rng(seed)
    lengths = (generator.pareto(0.7, generator.integers(300)) * 3).astype(np.int64)
    for most in (0, 1, 30, 1000, 10**12):
        assert list(spans(starts_of(lengths, 5), most)) == plain_spans(lengths.tolist(), most)
    assert [number for span in spans_by(lambda _: generator.integers(99), range(3, 50), 9) for number in span] == [
        *range(3, 50)
    ]  # damaged starts lose nothing
