import numpy as np
import pytest

from longword.extension.protein import diagonals
from longword.sequences.alphabet import SENTINEL, encode
from longword.sequences.packed import pack
from tests.proteins import by_letter_or_position, family, scores_for


def plain_cells(matrix, query, subjects, trigger):
    """`subjects` are packed letters. No sum crosses a sentinel."""
    sums = np.zeros(len(subjects) + 1, np.int64)
    for row, letter in enumerate(query):
        sums[1:] = np.where(subjects == SENTINEL, 0, np.maximum(sums[:-1] + matrix[letter, subjects], 0))
        yield from ((row, column - 1) for column in np.flatnonzero(sums >= trigger).tolist())
        sums[sums >= trigger] = 0


@pytest.mark.vector
@pytest.mark.parametrize("seed", range(4))
@by_letter_or_position
def test_the_cells_are_those_of_the_plain_recurrence(seed, by_position):
    """Lengths around a tile's, empty sequences, and a repeat with more cells than one step returns."""
    rng = np.random.default_rng(seed)
    originals, relatives = family(rng, 5, 10, 6, lengths=(1, 420))
    odd = [encode(""), encode("W" * 300), *(np.resize(originals[0], length) for length in (127, 128, 129, 256))]
    queries, subjects = pack(originals + odd), pack(odd + relatives)
    matrix, rows = scores_for(rng, queries, by_position)
    triggers = rng.choice([1, 12, 25, 41, 127], queries.size)
    triggers[6] = 12
    numbers, chosen = range(seed % 2, queries.size), range(seed % 2, subjects.size - seed // 2)
    first, last = subjects.starts[[chosen.start, chosen.stop]].tolist()
    expected = [
        (int(queries.starts[query]) + row) << 32 | first + column
        for query in numbers
        for row, column in plain_cells(matrix, rows.sequence(query), subjects.letters[first:last], triggers[query])
    ]
    rule = diagonals.DiagonalRule(matrix.ravel(), triggers)
    steps = list(diagonals.triggering_cells(rule, queries, numbers, subjects.letters, range(first, last)))
    assert len(steps) > 1 and np.sort(np.concatenate(steps)).tolist() == sorted(expected)
