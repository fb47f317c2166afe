import numpy as np
import pytest

from longword.extension.protein.exhaustive import SATURATED, into_lanes, local_ends, local_scores
from longword.scoring.rows import Scoring
from longword.sequences.packed import pack
from tests import reference
from tests.proteins import by_letter_or_position, family, scores_for

pytestmark = pytest.mark.vector


@pytest.mark.parametrize(("gap_open", "gap_extend"), [(11, 1), (2, 2)])
@by_letter_or_position
def test_smith_waterman_equals_the_plain_one(gap_open, gap_extend, by_position):
    rng = np.random.default_rng(gap_open)
    (query,), subjects = family(rng, 1, 30, 45, lengths=(80, 90))
    queries = pack([subjects[0], query])
    table, rows = scores_for(rng, queries, by_position)
    expected = np.array(
        [reference.smith_waterman(table, rows.sequence(1), subject, gap_open, gap_extend) for subject in subjects]
    )
    assert expected[:, 0].max() > SATURATED
    scoring, lanes = Scoring(table.ravel(), gap_open, gap_extend), into_lanes(pack(subjects), np.arange(len(subjects)))
    assert np.array_equal(local_scores(scoring, queries, 1, lanes), np.minimum(expected[:, 0], SATURATED))
    assert np.array_equal(local_ends(scoring, queries, 1, lanes).T, expected)
