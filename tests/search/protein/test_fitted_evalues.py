import math

import numpy as np
import pytest
from scipy import stats

from longword.search.protein.setup.fitted_evalues import fit_gumbel


@pytest.mark.parametrize("seed", range(3))
def test_the_fit_equals_scipys_and_ignores_outliers(seed):
    rng = np.random.default_rng(seed)
    lengths = rng.integers(30, 1500, 2048)
    scores = np.rint(rng.gumbel(9 + 4 * np.log(lengths), 1 / 0.26)).astype(np.uint8)
    scores[:20] = 250
    location, slope, lambda_ = fit_gumbel(scores, lengths, 1 / 0.267, np.empty((2, 2048)))
    assert slope == pytest.approx(np.polyfit(np.log(lengths[20:]), scores[20:], 1)[0], rel=0.02)
    expected_location, scale = stats.gumbel_r.fit(scores[20:] - slope * np.log(lengths[20:]))
    assert (location, lambda_) == pytest.approx((expected_location, 1 / scale), rel=0.01)


def test_constant_scores_have_no_fit():
    assert math.isnan(fit_gumbel(np.zeros(99, np.uint8), np.full(99, 50), 3.7, np.empty((2, 99)))[0])
