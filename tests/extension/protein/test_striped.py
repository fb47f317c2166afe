"""The striped X-drop kernel against the general one, which is itself held to the plain version."""

from collections import Counter

import numpy as np
import pytest

from longword.extension.gapped import LOADED_AT, NO_COLUMN, GappedRule, Ray, extend, new_dp_matrix
from longword.extension.protein.gapped import load_subject
from longword.extension.protein.striped import TOO_WIDE, extend_striped
from longword.extension.traceback import trace
from longword.kernels.jit import kernel
from longword.sequences.packed import pack
from tests.proteins import lopsided_matrix, mutated, random_protein

pytestmark = pytest.mark.vector
compiled_load, compiled_trace, general, striped = map(kernel, (load_subject, trace, extend, extend_striped))


def related_pair(rng):
    """With long gaps, and often a repeat, which keeps many diagonals alive."""
    parts = [random_protein(rng, rng.integers(1, 150)) for _ in range(4)]
    if rng.random() < 0.4:
        parts[rng.integers(4)] = np.resize(random_protein(rng, rng.integers(1, 30)), rng.integers(20, 400))
    copies = [mutated(rng, part, rng.uniform(0, 0.7), 0.03) for part in parts]
    return [
        np.concatenate([one for part in side for one in (part, random_protein(rng, rng.choice([0, 0, 9, 25, 50])))])
        for side in (parts, copies)
    ]


@pytest.mark.parametrize(
    ("scale", "gap_open", "gap_extend", "xdrop"), [(1, 11, 1, 38), (32, 11, 1, 65), (32, 13, 3, 120), (1, 9, 1, 110)]
)
def test_striped_extensions_and_their_paths_equal_the_general_ones(scale, gap_open, gap_extend, xdrop):
    rng, widths = np.random.default_rng(xdrop), Counter()
    matrix = lopsided_matrix(rng).astype(np.int16) * scale
    rule = GappedRule(matrix.ravel(), gap_open * scale, gap_extend * scale, xdrop * scale)
    for _ in range(600):
        queries, subjects = (pack([one]) for one in related_pair(rng))
        length = int(subjects.lengths[0])
        dp = new_dp_matrix(int(queries.lengths[0]), length, 1 << 20)
        compiled_load(dp, subjects.letters, subjects.starts[0], length)
        ray, found = Ray(int(queries.starts[0]) - 1, 1, dp.forward, LOADED_AT - 1, length, NO_COLUMN, 0), []
        for extension in (general, striped):
            end = extension(rule, queries.letters, ray, dp)[:3]
            if end[0] != TOO_WIDE:
                found.append((end, dp.runs[: compiled_trace(rule, queries.letters, ray, dp, end, 0)].tolist()))
        assert found[0] == found[-1]
        widths[int(dp.rows[end[1], 2] - dp.rows[end[1], 1]) if len(found) == 2 else TOO_WIDE] += 1
    assert widths[TOO_WIDE] < 450
    assert widths[256] > 0
