import numpy as np
import pytest

from longword.errors import OptionError
from longword.scoring.compressed import NO_GROUP, group_scores, word_alphabet
from longword.scoring.matrices import BACKGROUND, MATRIX_NAMES, load_matrix
from longword.sequences.alphabet import LETTERS, STANDARD, encode
from tests import blast_oracle

BLOSUM62 = load_matrix("BLOSUM62")


def test_names_are_in_any_case_and_a_wrong_one_lists_the_choices():
    assert load_matrix("blosum62") is BLOSUM62
    with pytest.raises(OptionError, match=r"BLOSUM45.*PAM250"):
        load_matrix("BLOSUM63")


def test_blosum62_has_its_published_figures():
    assert (BLOSUM62.ungapped_lambda, BLOSUM62.ungapped_k, BLOSUM62.default_gap_costs) == (0.3176, 0.134, (11, 1))
    assert BLOSUM62.scores[LETTERS.index("W"), encode("WYAX*")].tolist() == [11, 2, -3, -1, -4]


@pytest.mark.parametrize("name", MATRIX_NAMES)
def test_tables_are_consistent(name):
    matrix = load_matrix(name)
    assert matrix.default_gap_costs in matrix.gap_costs
    assert (matrix.scores == matrix.scores.T).all()
    assert (matrix.scores[len(LETTERS) :] == -128).all()
    assert (matrix.scores[encode("UO")] == matrix.scores[encode("CX")]).all()
    moment = BACKGROUND @ np.exp(matrix.ideal_lambda * matrix.scores[:STANDARD, :STANDARD]) @ BACKGROUND
    assert moment == pytest.approx(1, abs=1e-6)

    # Composition adjustment relies on these two.
    assert (matrix.frequency_ratios == matrix.frequency_ratios.T).all()
    ratios = matrix.joint_probabilities / np.outer(matrix.background, matrix.background)
    np.testing.assert_allclose(ratios, matrix.frequency_ratios[:STANDARD, :STANDARD], rtol=1e-7)


@blast_oracle.needs_blast_libraries
@pytest.mark.parametrize("name", MATRIX_NAMES)
def test_gap_costs_are_those_of_blast(name):
    pairs = [(opening, extension) for opening in range(64) for extension in range(16)]
    assert set(load_matrix(name).gap_costs) == blast_oracle.with_statistics(name, pairs)


def test_alanine_against_the_fifteen_groups():
    expected = [71, -70, -147, -113, -92, 429, 17, -191, -89, -167, -241, -192, -177, -45, -276]
    assert group_scores(BLOSUM62, 6)[LETTERS.index("A")].tolist() == expected


def test_the_example_seed_of_the_paper():
    groups = word_alphabet(6).group_of[encode("TRHLNE")]
    assert group_scores(BLOSUM62, 6)[encode("HRHMTE"), groups].sum() == 1910


@pytest.mark.parametrize(("word_size", "groups"), [(2, 20), (3, 20), (4, 20), (5, 15), (6, 15), (7, 10)])
def test_groups_cover_the_letters_that_words_may_hold(word_size, groups):
    size, group_of = word_alphabet(word_size)
    assert size == groups
    assert set(group_of[:STANDARD]) == set(range(groups))
    assert (group_of[encode("BZ")] == group_of[encode("DE")]).all()
    assert (group_of == NO_GROUP).nonzero()[0].tolist() == list(range(LETTERS.index("X"), 32))
    assert not group_scores(BLOSUM62, word_size)[group_of == NO_GROUP].any()


def test_short_words_use_the_integer_scores():
    assert (group_scores(BLOSUM62, 3)[:23] == BLOSUM62.scores[:23, :STANDARD].astype(int) * 100).all()
