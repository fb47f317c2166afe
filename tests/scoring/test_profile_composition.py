import numpy as np
import pytest
from scipy.optimize import brentq

from longword.alignments.hsps import RESCALED
from longword.kernels.jit import kernel
from longword.scoring.composition import NO_COMPOSITION, SCALE
from longword.scoring.matrices import load_matrix
from longword.scoring.profile_composition import FINE, RATIOS, ProfileTables, fill_moments, rescale_profile
from longword.sequences.alphabet import CODES, LETTERS, UNKNOWN
from tests.proteins import random_protein

pytestmark = pytest.mark.vector
compiled_rescale = kernel(rescale_profile)
LAMBDA = 0.26


def test_rescaled_scores_equal_the_plain_ones():
    rng, ratios = np.random.default_rng(0), []
    for bias in np.linspace(0, 0.45, 80):
        query, subject = (random_protein(rng, 80, odd_letters=0) for _ in range(2))
        query[rng.random(80) < bias] = subject[rng.random(80) < bias] = rng.integers(20)
        fine = load_matrix("BLOSUM62").scores[query].astype(np.int32) * FINE
        fine[:, :20] += rng.integers(-100, 100, (80, 20), np.int32)
        counts = np.bincount(subject, minlength=CODES).astype(np.int32)
        counts[UNKNOWN], shares = rng.integers(2), counts[:20] / 80

        def excess(ratio, fine=fine, shares=shares):
            return np.exp(ratio * LAMBDA * fine[:, :20] / FINE).mean(axis=0) @ shares - 1

        ratios.append(1 if excess(1) <= 0 else 0.5 if excess(0.5) >= 0 else brentq(excess, 0.5, 1))
        expected = fine * (0.15 * ratios[-1])
        expected[:, LETTERS.index("*")] = fine[:, LETTERS.index("*")] * SCALE / FINE
        expected[:, len(LETTERS) :] = -128 * SCALE
        if counts[UNKNOWN]:
            expected[:, [UNKNOWN, LETTERS.index("O")]] = np.minimum(expected[:, :20] @ shares, -1)[:, None]

        moments, table = np.zeros(2 * RATIOS * CODES, np.float32), np.pad(fine, ((5, 5), (0, 0))).astype(np.int16)
        fill_moments(fine, LAMBDA, moments[RATIOS * CODES :])
        tables, scores = ProfileTables(np.ones(2), table.ravel(), np.array([0, 0.15]), moments), np.zeros_like(table)
        assert compiled_rescale(tables, (1, 5, 80), counts, scores.ravel()) == RESCALED
        assert np.abs(scores[5:-5] - expected).max() < 0.6 and not scores[:5].any() and not scores[-5:].any()
    assert {0.5, 1} < {*ratios} and len({*ratios}) > 15
    assert compiled_rescale(tables, (1, 5, 80), np.zeros_like(counts), scores.ravel()) == NO_COMPOSITION
