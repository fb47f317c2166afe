import hashlib
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import rel_entr

from longword.alignments.hsps import MATRIX_ADJUSTED, RESCALED
from longword.kernels import target
from longword.kernels.jit import kernel
from longword.kernels.simd import floats
from longword.kernels.simd.ops import load, store
from longword.scoring.composition import SCALE, adjust_scores, adjustment_scratch, adjustment_tables, count_letters
from longword.scoring.matrices import BACKGROUND, MATRIX_NAMES, load_matrix
from longword.sequences.alphabet import LETTERS, encode
from tests import blast_oracle

BLOSUM62 = load_matrix("BLOSUM62")
C, X, STOP, U = encode("CX*U")
UNTOUCHED = 12345
compiled_count, compiled_adjust = kernel(count_letters), kernel(adjust_scores)


def adjust(matrix, mode, query, subject):
    """Buffers start dirty, since results must not depend on what they held."""
    scratch, scores = adjustment_scratch(), np.full((32, 32), UNTOUCHED, np.int16)
    scratch[:] = np.nan
    counts = np.ones((2, 32), np.int32)
    for letters, own in zip((query, subject), counts, strict=True):
        compiled_count(letters, 0, len(letters), own)
    rule = compiled_adjust(adjustment_tables(matrix), mode, *counts, scratch, scores.ravel())
    assert (scores[27:] == UNTOUCHED).all() and (scores[:, 27:] == UNTOUCHED).all()
    return rule, scores[:27, :27]


def random_pairs(seed, count, concentrations=(8, 40, 300)):
    """A low concentration gives a strongly biased composition."""
    random = np.random.default_rng(seed)

    def sequence():
        chances = random.dirichlet(np.array([*BACKGROUND, *[0.005] * 7]) * random.choice(concentrations))
        return np.append(random.choice(27, int(10 ** random.uniform(1, 3.5)), p=chances), 0).astype(np.uint8)

    return [(sequence(), sequence()) for _ in range(count)]


def plain_counts(letters):
    return np.bincount(np.where(letters == U, C, letters), minlength=27)[:20]


def plain_rule(matrix, mode, query, subject):
    if mode != 2:
        return RESCALED if mode == 1 else MATRIX_ADJUSTED
    p, q = (plain_counts(letters) / plain_counts(letters).sum() for letters in (query, subject))
    if any(len(letters) > 50 and np.sort(shares)[-2:].sum() > 0.4 for letters, shares in ((query, p), (subject, q))):
        return MATRIX_ADJUSTED
    a, b, c = (
        np.sqrt((rel_entr(x, (x + y) / 2) + rel_entr(y, (x + y) / 2)).sum() / 2)
        for x, y in ((p, matrix.background), (q, matrix.background), (p, q))
    )
    angle = np.degrees(np.arccos((a * a + b * b - c * c) / (2 * a * b)))
    unequal = max(len(query), len(subject)) / min(len(query), len(subject)) > 3
    return RESCALED if unequal and c > 0.16 and angle > 70 else MATRIX_ADJUSTED


def plain_adjusted_logs(matrix, p, q):
    def joint(power):
        table = matrix.joint_probabilities**power
        while not np.allclose(table.sum(axis=1), p, rtol=1e-8, atol=0):
            table *= (p / table.sum(axis=1))[:, None]
            table *= q / table.sum(axis=0)
        return table

    power = brentq(lambda power: rel_entr(joint(power), np.outer(p, q)).sum() - 0.44, 0.1, 4, xtol=1e-7)
    members = np.array([[letter in group for letter in LETTERS[:20]] for group in (*LETTERS[:20], "ND", "IL", "QE")])
    return np.log(members @ joint(power) @ members.T / np.outer(members @ p, members @ q))


def plain_rescaled_logs(matrix, standard, p, q):
    def excess(ratio):
        return p @ np.exp(ratio * matrix.ideal_lambda / SCALE * standard[:20, :20]) @ q - 1

    ratio = 1 if excess(1) <= 0 else 0.5 if excess(0.5) >= 0 else brentq(excess, 0.5, 1)
    return ratio * np.log(matrix.frequency_ratios[:X, :X])


def plain_scores(matrix, rule, query, subject):
    """In float64, and not rounded."""
    unit = SCALE / matrix.ideal_lambda
    scores = np.rint(np.log(matrix.frequency_ratios[: STOP + 1, : STOP + 1]) * unit)
    pseudocounts = matrix.background * (20 if rule == MATRIX_ADJUSTED else 0)
    p, q = (counts / counts.sum() for counts in (plain_counts(each) + pseudocounts for each in (query, subject)))
    logs = plain_adjusted_logs(matrix, p, q) if rule == MATRIX_ADJUSTED else plain_rescaled_logs(matrix, scores, p, q)
    scores[:X, :X] = logs * unit
    scores[:X, X] = np.minimum(scores[:X, :20] @ q, -1)
    scores[X, :X] = np.minimum(p @ scores[:20, :X], -1)
    scores[X, X] = min(p @ scores[:20, :20] @ q, -1)
    like = encode(LETTERS.replace("U", "C").replace("O", "X"))
    return scores[np.ix_(like, like)]


@pytest.mark.parametrize("mode", [1, 2, 3])
def test_scores_equal_the_plain_reference(mode):
    for query, subject in random_pairs(mode, 40):
        rule, scores = adjust(BLOSUM62, mode, query, subject)
        assert rule == plain_rule(BLOSUM62, mode, query, subject)
        assert abs(scores - plain_scores(BLOSUM62, rule, query, subject)).max() < 0.55


@blast_oracle.needs_blast_libraries
@pytest.mark.parametrize("mode", [1, 2, 3])
@pytest.mark.parametrize("name", MATRIX_NAMES)
def test_scores_equal_those_of_blast_but_for_rare_roundings(name, mode):
    matrix, differences = load_matrix(name), []
    for query, subject in random_pairs(mode, 60, concentrations=(30, 300)):
        rule, scores = adjust(matrix, mode, query, subject)
        expected_rule, expected = blast_oracle.adjust_scores(matrix, mode, query, subject)
        assert rule == expected_rule
        differences.append(abs(scores - expected))
    assert np.max(differences) <= 1
    assert np.mean(differences) < 0.003


@pytest.mark.parametrize("text", ["", "XXXX", "BZJ*O"])
def test_a_sequence_without_standard_letters_is_given_up(text):
    assert adjust(BLOSUM62, 2, encode(text), encode("MKV"))[0] == -1
    assert adjust(BLOSUM62, 2, encode("MKV"), encode(text))[0] == -1


def test_compositions_that_cannot_reach_the_relative_entropy_are_rescaled():
    repeat = encode("Q" * 5000)
    rule, scores = adjust(BLOSUM62, 3, repeat, repeat)
    assert rule == RESCALED
    assert abs(scores - plain_scores(BLOSUM62, RESCALED, repeat, repeat)).max() < 0.55


def test_vector_exp_and_log_are_accurate():
    @kernel
    def apply(arguments, powers, logs):
        for at in range(0, len(arguments), 32):
            store(powers, at, floats.exp(load(arguments, at, 32)))
            store(logs, at, floats.log(load(powers, at, 32)))

    arguments = np.random.default_rng(0).uniform(-10, 10, 32_000).astype(np.float32)
    powers, logs = np.empty((2, len(arguments)), np.float32)
    apply(arguments, powers, logs)
    np.testing.assert_allclose(powers, np.exp(arguments.astype(float)), rtol=1e-6)
    np.testing.assert_allclose(logs, np.log(powers.astype(float)), rtol=4e-7)


def digest():
    results = (adjust(BLOSUM62, 2, *pair) for pair in random_pairs(4, 1000, concentrations=(1, 8, 40, 300)))
    return hashlib.sha256(b"".join(bytes([rule]) + scores.tobytes() for rule, scores in results)).hexdigest()


@pytest.mark.parametrize("path", [path for path in target.supported() if path != target.PATH])
@pytest.mark.slow
def test_every_instruction_set_gives_the_same_scores(path):
    command = [sys.executable, "-c", "from tests.scoring.test_composition import digest; print(digest())"]
    printed = subprocess.check_output(command, env=os.environ | {"LONGWORD_SIMD": path}, cwd=Path(__file__).parents[2])
    assert printed.decode().strip() == digest()
