import numpy as np
import pytest

from longword.extension.protein.exhaustive import SATURATED, into_lanes, local_ends, local_scores
from longword.extension.protein.scoring import Scoring
from longword.sequences.packed import pack
from tests import reference
from tests.proteins import family, lopsided_matrix

pytestmark = pytest.mark.vector


@pytest.mark.parametrize(("gap_open", "gap_extend"), [(11, 1), (2, 2)])
def test_smith_waterman_equals_the_plain_one(gap_open, gap_extend):
    rng = np.random.default_rng(gap_open)
    matrix, ((query,), subjects) = lopsided_matrix(rng), family(rng, 1, 30, 45, lengths=(80, 90))
    expected = np.array(
        [reference.smith_waterman(matrix, query, subject, gap_open, gap_extend) for subject in subjects]
    )
    assert expected[:, 0].max() > SATURATED
    scoring, lanes = (
        Scoring(matrix.ravel(), gap_open, gap_extend),
        into_lanes(pack(subjects), np.arange(len(subjects))),
    )
    query = pack([query]).sequence(0)
    assert np.array_equal(local_scores(scoring, query, lanes), np.minimum(expected[:, 0], SATURATED))
    assert np.array_equal(local_ends(scoring, query, lanes).T, expected)
