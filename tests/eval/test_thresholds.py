import functools
from types import SimpleNamespace

import numpy as np
import pytest

from eval.thresholds import MOST_SEEDS, ladder, seed_rate, spaced_thresholds, threshold_for
from longword.options.presets import SPACED_WORD
from longword.scoring.matrices import BACKGROUND, load_matrix
from longword.seeding.protein.neighbours import word_rule
from longword.sequences.alphabet import STANDARD


@pytest.mark.parametrize(("matrix", "threshold"), [("BLOSUM62", 8), ("PAM30", 16), ("PAM250", 1), ("BLOSUM45", 99)])
def test_the_seed_rate_equals_a_count_of_every_pair_of_words(matrix, threshold):
    rule = word_rule(load_matrix(matrix), "11", threshold)
    a, b, c, d = np.indices([STANDARD] * 4)
    is_seed = (rule.scores[a, c] + rule.scores[b, d] >= rule.threshold) | ((a == c) & (b == d))
    chances = functools.reduce(np.multiply.outer, [BACKGROUND] * 4)
    assert seed_rate(matrix, 2, threshold) == pytest.approx(chances[is_seed].sum())


@pytest.mark.parametrize(("matrix", "size", "threshold"), [("PAM30", 5, 12.3), ("BLOSUM62", 6, 15), ("PAM250", 7, 16)])
def test_the_seed_rate_of_long_words_agrees_with_a_count_in_random_words(matrix, size, threshold):
    rule = word_rule(load_matrix(matrix), "1" * size, threshold)
    queries, subjects = np.random.default_rng(0).choice(STANDARD, (2, 500_000, size), p=BACKGROUND / BACKGROUND.sum())
    groups = rule.group_of[subjects]
    same = (rule.group_of[queries] == groups).all(axis=1)
    count = np.count_nonzero(same | (rule.scores[queries, groups].sum(axis=1) >= rule.threshold))
    assert seed_rate(matrix, size, threshold) * len(queries) == pytest.approx(count, abs=4 * count**0.5)


@pytest.mark.parametrize(("size", "threshold"), [(3, 11), (6, 18.8)])
def test_a_seed_rate_leads_back_to_its_threshold(size, threshold):
    assert threshold_for("BLOSUM62", size, seed_rate("BLOSUM62", size, threshold)) == threshold


def test_the_ladder_ends_at_the_most_seeds_allowed():
    rungs = ladder("BLOSUM62", 18.8)
    assert rungs[:3] == [18.8, 17.7, 16.6]
    first, last, beyond = (seed_rate("BLOSUM62", 6, t) for t in (rungs[0], rungs[-1], rungs[-1] - 0.1))
    assert last <= MOST_SEEDS * first < beyond


class ModelTrials:
    """Spaced words reach blastp's ROC with PAM70 at 20 and below, with PAM30 never, and otherwise always."""

    def blastp(self, half, matrix):
        return self._ranking({"PAM70": 80, "PAM30": 100}.get(matrix, 0))

    def longword(self, half, matrix, word, threshold):
        assert (half, word) == ("train", SPACED_WORD)
        return self._ranking(100 - threshold)

    def _ranking(self, value):
        return SimpleNamespace(roc=lambda: SimpleNamespace(value=value))


def test_spaced_thresholds_fall_from_an_equal_seed_rate_until_they_reach_blastp():
    chosen, rate = spaced_thresholds(ModelTrials(), 20.5), seed_rate("BLOSUM62", 6, 20.5)
    rungs = {name: ladder(name, threshold_for(name, 6, rate)) for name in chosen}
    assert (chosen["BLOSUM62"], chosen["BLOSUM45"], chosen["PAM30"]) == (20.5, rungs["BLOSUM45"][0], rungs["PAM30"][-1])
    assert chosen["PAM70"] == max(rung for rung in rungs["PAM70"] if rung <= 20) < rungs["PAM70"][0]
