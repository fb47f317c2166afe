"""The small kernels and rules between the large ones."""

import numpy as np
import pytest

from longword.extension.protein.keys import key_layout
from longword.options import SearchOptions, resolve
from longword.scoring.matrices import MATRIX_NAMES
from longword.scoring.statistics import evalue
from longword.search.protein.cutoffs import lowest_scores, reportable_scores, trigger_scores
from longword.search.protein.parameters import derive
from longword.search.protein.second_hits import second_hits
from longword.sequences.alphabet import SENTINEL
from longword.sequences.packed import pack
from tests import reference
from tests.extension.protein.test_ungapped import key_of
from tests.proteins import family


def parameters(residues=10**6, **options):
    return derive(resolve(SearchOptions(**options)), residues)


@pytest.mark.parametrize(("word_size", "window"), [(3, 40), (2, 15), (6, 20)])
def test_second_hits_have_a_first_in_the_same_sequences(word_size, window):
    queries, subjects = map(pack, family(np.random.default_rng(window), 4, 12, 12))
    derived, layout = parameters(word_size=word_size, window_size=window), key_layout(queries, len(subjects.letters))
    seeds = reference.seeds(derived.words, queries.letters, subjects.letters)
    expected = sorted(
        key_of(layout, query, subject)
        for query, subject in seeds
        if any(
            (query - back, subject - back) in seeds
            and SENTINEL not in queries.letters[query - back : query]
            and SENTINEL not in subjects.letters[subject - back : subject]
            for back in range(word_size, window)
        )
    )
    assert 100 < len(expected) < len(seeds)
    keys = np.array(sorted(key_of(layout, *seed) for seed in seeds))
    assert second_hits(derived, queries, subjects.letters, layout, keys).tolist() == expected


def test_the_lowest_score_is_the_first_that_passes():
    derived, lengths = parameters(evalue=1e-3), np.random.default_rng(0).integers(10, 3000, (2, 50))
    for score, query, subject in zip(lowest_scores(derived, *lengths), *lengths, strict=True):
        passing, failing = (
            evalue(derived.pairs.statistics, value, query, subject, 10**6) for value in (score, score - 1)
        )
        assert passing <= 5e-3 < failing


@pytest.mark.parametrize("task", ["blastp", "blastp-fast", "blastp-sensitive", "blastp-short"])
def test_cutoffs_do_not_loosen_on_a_small_database(task):
    small, large, lengths = parameters(100, task=task), parameters(10**11, task=task, evalue=1e-9), np.arange(2000)
    assert np.array_equal(trigger_scores(small, lengths), trigger_scores(large, lengths))
    assert small.words.threshold == large.words.threshold
    assert [band[1:] for band in small.bands] == [band[1:] for band in large.bands]


def test_a_long_query_has_blasts_trigger():
    assert trigger_scores(parameters(), np.array([10, 256, 500, 30_000])).tolist() == [31, 39, 41, 41]


@pytest.mark.parametrize("matrix", MATRIX_NAMES)
def test_no_subject_length_is_reportable_below_the_bands_cutoff(matrix):
    derived, subjects = parameters(10**8, matrix=matrix, evalue=1e-3), np.arange(1, 600)
    for query in (12, 300, 5000):
        lowest = lowest_scores(derived, np.full_like(subjects, query), subjects).min()
        assert reportable_scores(derived, np.array([query])).tolist() == [lowest]
