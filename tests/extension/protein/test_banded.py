import numpy as np
import pytest

from longword.extension.protein.banded import ANCHOR_SPACING, CLASS_EDGES, BandRule, Cutoffs, extend_in_bands
from longword.extension.protein.scoring import Scoring
from longword.extension.protein.ungapped import SEGMENT
from longword.sequences.packed import pack
from tests import reference
from tests.proteins import lopsided_matrix, mutated, random_protein

pytestmark = pytest.mark.vector


@pytest.mark.parametrize(
    ("rows", "half_width", "gap_open", "gap_extend"),
    [(16, 8, 11, 1), (44, 4, 11, 1), (48, 16, 5, 2), (6, 10, 9, 1), (224, 32, 11, 1)],
)
def test_bands_equal_the_plain_one(rows, half_width, gap_open, gap_extend):
    rng = np.random.default_rng(rows)
    matrix, originals = lopsided_matrix(rng), [random_protein(rng, length) for length in (130, 9, 66)]
    subjects = pack([mutated(rng, originals[number % 3], rng.uniform(0, 0.9), 0.04) for number in range(330)])
    queries, cutoffs, growth = (
        pack(originals),
        np.array([[64], [14], [44]]) + [0, *range(len(CLASS_EDGES))] * np.array(3),
        25,
    )
    segments, expected, linkable = [], [], 50
    for number, query in enumerate(originals):
        for owner in range(number, subjects.size, 3):
            subject = subjects.sequence(owner)
            shared = min(len(query), len(subject))
            start = (
                20 if number == 0 and owner % 4 and shared > 30 else rng.integers(0, shared)
            )  # 20 overfills the lanes
            length, score = min(10 if start == 20 else rng.integers(1, 12), shared - start), rng.integers(1, 55)
            segments.append(
                (number, queries.starts[number] + start, subjects.starts[owner] + start, length, score, score, 0)
            )
            cutoff = cutoffs[number, np.searchsorted(CLASS_EDGES, len(subject), "right")]
            if score >= cutoff:
                expected.append(segments[-1])
                continue
            middle = start + length // 2
            rounded = (middle + ANCHOR_SPACING // 2) // ANCHOR_SPACING * ANCHOR_SPACING
            anchor = rounded if start <= rounded <= start + length else middle
            (left, left_edge), (right, right_edge) = (
                reference.banded(matrix, *pair, gap_open, gap_extend, rows, half_width)
                for pair in ((query[:anchor][::-1], subject[:anchor][::-1]), (query[anchor:], subject[anchor:]))
            )
            if left + right >= cutoff or max(left_edge + right, left + right_edge) >= growth or 127 in (left, right):
                expected.append((*segments[-1][:5], max(score, left + right), 0))
            elif max(score, left + right) >= linkable:
                expected.append((*segments[-1][:5], max(score, left + right), 1))
    assert 50 < len(expected) < len(segments) - 10

    rule = BandRule(Scoring(matrix.ravel(), gap_open, gap_extend), rows, half_width, growth)
    assert (
        extend_in_bands(
            [rule], queries, subjects.letters, np.array(segments, SEGMENT), Cutoffs(cutoffs, linkable)
        ).tolist()
        == expected
    )
