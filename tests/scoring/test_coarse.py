"""The fit in lanes and the coarse scores, against the exact adjustment, which is itself held to a plain version."""

import numpy as np
import pytest

from longword.kernels.jit import kernel
from longword.kernels.simd.ops import load
from longword.scoring import lane_fitting
from longword.scoring.coarse import ROUNDINGS, coarse_tables, coarsen, write_fit
from longword.scoring.composition import SCALE, adjustment_tables
from longword.scoring.lane_fitting import ERROR, FIT_LANES, QUERY, SUBJECT, fit_in_lanes, new_fits, put_composition
from longword.scoring.matrices import MATRIX_NAMES, load_matrix
from longword.sequences.alphabet import CODES, PADDING, encode
from tests.scoring.test_composition import BLOSUM62, adjust, plain_counts, random_pairs

pytestmark = pytest.mark.vector
compiled_fit, compiled_write = kernel(fit_in_lanes), kernel(write_fit)
AMBIGUOUS, UNKNOWN = encode("BJZ"), encode("XO")


@kernel
def enter(fits, side, lane, frequencies):
    put_composition(fits, side, lane, load(frequencies, 0, CODES))


@kernel
def coarsened(scores, first, last, scale, coarse):
    return coarsen(scores, range(first, last), scale, 31, coarse)


def composition(matrix, letters):
    counts = plain_counts(letters) + 20 * matrix.background
    return np.pad(counts / counts.sum(), (0, CODES - 20)).astype(np.float32)


def fitted(matrix, pairs):
    fits, tables = new_fits(), adjustment_tables(matrix)
    for lane, pair in enumerate(pairs):
        for side, letters in zip((QUERY, SUBJECT), pair, strict=True):
            enter(fits, side, lane, composition(matrix, letters))
    compiled_fit(tables.log_ratios, tables.first_power, fits)
    return fits


def plain_fit(matrix, query, subject):
    tables, u = adjustment_tables(matrix), np.ones(20)
    logs, power, step = np.log(matrix.frequency_ratios[:20, :20]), tables.first_power, 0.0
    for _ in range(3):
        power *= np.exp(step)
        for _ in range(2):
            v = 1 / ((query * u) @ np.exp(power * logs))
            u = 1 / (np.exp(power * logs) @ (subject * v))
        joint = np.outer(query * u, subject * v) * np.exp(power * logs)
        step = 0.45 * np.log(0.44 / (power * (joint * logs).sum() + query @ np.log(u) + subject @ np.log(v)))
    return np.r_[np.log(u), np.log(v), power]


def test_each_lane_equals_the_plain_steps_whatever_the_others_hold():
    pairs = random_pairs(30, FIT_LANES, (40, 300))
    fits, reverse = (fitted(BLOSUM62, order).reshape(-1, FIT_LANES) for order in (pairs, pairs[::-1]))
    results = np.r_[lane_fitting.QUERY_TERMS : lane_fitting.SUBJECT_TERMS + 20, lane_fitting.POWER]
    assert np.array_equal(fits[results], reverse[results, ::-1])
    for lane, pair in enumerate(pairs):
        wanted = plain_fit(BLOSUM62, *(composition(BLOSUM62, letters)[:20] for letters in pair))
        assert fits[results, lane] == pytest.approx(wanted, abs=1e-4)


@pytest.mark.parametrize("name", MATRIX_NAMES)
def test_a_fit_with_a_small_error_is_close_to_the_exact_matrix_or_above_it(name):
    matrix, close = load_matrix(name), 0
    tables, is_known = adjustment_tables(matrix), ~np.isin(np.arange(27), [*AMBIGUOUS, *UNKNOWN])
    for pair in random_pairs(31, 40):
        fits, scores = fitted(matrix, [pair]), np.zeros((CODES, CODES), np.int16)
        if fits[ERROR * FIT_LANES] < 0.05**2:
            compiled_write(coarse_tables(tables), (fits, 0, tables.lambda_), np.empty(64, np.float32), scores.ravel())
            excess, close = (scores[:27, :27] - adjust(matrix, 3, *pair)[1]) * tables.lambda_, close + 1
            assert excess.min() > -0.2 and excess[is_known][:, is_known].max() < 1  # nats
    assert close > 10


def test_a_matrix_has_roundings_whose_mean_is_finer_than_each():
    scores = np.random.default_rng(32).integers(-5 * SCALE, 12 * SCALE, (CODES, CODES), np.int16)
    coarse = np.zeros((ROUNDINGS, CODES, CODES), np.int8)
    units = coarsened(scores.ravel(), 0, 27, float(SCALE), coarse.ravel())
    wanted = scores[:27, :27] * units / SCALE
    assert units == 31 * SCALE / scores[:27].max() and coarse.max() <= 31 and not coarse[:, :, 27:].any()
    assert np.abs(coarse[:, :27, :27].mean(axis=0) - wanted).max() < 0.126 < np.abs(coarse[0, :27, :27] - wanted).max()


@pytest.mark.parametrize("scale", [1, 200])
def test_a_profile_takes_the_roundings_in_turn_and_touches_no_other_row(scale):
    row = np.resize(np.arange(-20, 12), CODES) * scale
    scores, coarse = np.tile(row.astype(np.int16), (PADDING, 1)), np.full((PADDING, CODES), 99, np.int8)
    units = coarsened(scores.ravel(), 5, 5 + ROUNDINGS, float(scale), coarse.ravel())
    wanted = np.where(np.arange(CODES) < 27, np.maximum(row * units / scale, -31), 0)
    wanted[UNKNOWN] *= scale == 1
    assert coarse[5 : 5 + ROUNDINGS].mean(axis=0) == pytest.approx(wanted, abs=0.126)
    assert (np.delete(coarse, range(5, 5 + ROUNDINGS), axis=0) == 99).all()
