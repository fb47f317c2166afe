"""The small kernels and rules between the large ones."""

import numpy as np
import pytest

from longword.extension.protein.keys import key_layout
from longword.extension.protein.segments import SEGMENT
from longword.kernels.buffers import frozen
from longword.options import SearchOptions, resolve
from longword.scoring.compressed import WORD_SCALE, with_stand_ins
from longword.scoring.matrices import MATRIX_NAMES
from longword.scoring.statistics import evalue
from longword.search.protein.candidates.two_hits import Sides, second_hits, with_two_hits
from longword.search.protein.setup.cutoffs import lowest_scores, reportable_scores, trigger_scores
from longword.search.protein.setup.parameters import derive
from longword.sequences.alphabet import SENTINEL, encode
from longword.sequences.packed import pack
from tests import reference
from tests.extension.protein.test_ungapped import key_of
from tests.proteins import family, random_protein, run


def parameters(residues=10**7, **options):
    return derive(resolve(SearchOptions(**options)), residues, residues)


@pytest.mark.parametrize(("pattern", "window"), [("111", 40), ("11", 15), ("111111", 20), ("110101011", 20)])
def test_second_hits_have_a_first_in_the_same_sequences(pattern, window):
    queries, subjects = map(pack, family(np.random.default_rng(window), 4, 12, 12))
    derived, layout = parameters(word_pattern=pattern, window_size=window), key_layout(queries, len(subjects.letters))
    words = derived.words._replace(group_of=with_stand_ins(derived.words.group_of))
    seeds = reference.seeds(words, queries.letters, subjects.letters)
    expected = sorted(
        key_of(layout, query, subject)
        for query, subject in seeds
        if any(
            (query - back, subject - back) in seeds
            and SENTINEL not in queries.letters[query - back : query]
            and SENTINEL not in subjects.letters[subject - back : subject]
            for back in range(len(pattern), window)
        )
    )
    assert 100 < len(expected) < len(seeds)
    keys = np.array(sorted(key_of(layout, *seed) for seed in seeds))
    assert (
        second_hits(derived, queries, subjects.letters, Sides(queries.letters, subjects.letters), layout, keys).tolist()
        == expected
    )


@pytest.mark.parametrize("task", ["blastp", "blastp-short"])
def test_a_weak_or_masked_segment_needs_two_hits(task):
    rng, derived = np.random.default_rng(1), parameters(100, task=task)
    queries, subjects = map(pack, family(rng, 3, 9, 3, lengths=(20, 90)))
    letters = Sides(queries.letters, subjects.letters)
    seeded = Sides(*(frozen(np.where(rng.random(len(side)) < 0.02, np.uint8(SENTINEL), side)) for side in letters))
    size, threshold, window = derived.two_hits
    query_words, subject_words = (np.lib.stride_tricks.sliding_window_view(side, size) for side in seeded)
    pairs = query_words[:, None], subject_words[None]
    is_same = ((pairs[0] == pairs[1]) & (pairs[0] != SENTINEL)).all(axis=2)
    seeds = set(map(tuple, np.argwhere(is_same | (derived.matrix.scores[pairs].sum(axis=2) >= threshold)).tolist()))

    def is_clear(sides, query, subject, steps):
        return all(SENTINEL not in (sides[0][query + step], sides[1][subject + step]) for step in steps)

    def passes(query, subject, length, score):
        return (score >= 30 and is_clear(seeded, query, subject, range(length))) or any(
            (query + step - back, subject + step - back) in seeds
            and is_clear(letters, query, subject, range(min(step - back, 0), max(step, 0)))
            for step in range(-15, length + 16)
            if (query + step, subject + step) in seeds
            for back in range(size, window)
        )

    drawn = [
        (*(rng.integers(250, len(side) - 250) for side in letters), *rng.integers(1, [9, 33])) for _ in range(5000)
    ]
    drawn = [
        (query, subject, *rest) for query, subject, *rest in drawn if is_clear(letters, query, subject, range(rest[0]))
    ]
    segments = np.array([(0, *segment, 0, 0) for segment in drawn], SEGMENT)
    expected = np.array([passes(*segment) for segment in drawn])
    assert 10 < expected[segments["score"] < 30].sum() and not expected[segments["score"] >= 30].all()
    assert np.array_equal(with_two_hits(derived, letters, seeded, segments, np.array([30])), segments[expected])


def test_the_lowest_score_is_the_first_that_passes():
    derived, lengths = parameters(evalue=1e-3), np.random.default_rng(0).integers(10, 3000, (2, 50))
    for score, query, subject in zip(lowest_scores(derived, *lengths), *lengths, strict=True):
        passing, failing = (
            evalue(derived.pairs.statistics, value, query, subject, 10**7) for value in (score, score - 1)
        )
        assert passing <= 5e-3 < failing


@pytest.mark.parametrize("task", ["blastp", "blastp-fast", "blastp-sensitive", "blastp-short"])
def test_a_task_has_one_setting_from_the_size_of_astral_up(task):
    small, large = parameters(1_900_000, task=task, evalue=1e4), parameters(10**11, task=task, evalue=1e-9)
    lengths = np.arange(2000)
    assert small.effort == large.effort
    assert np.array_equal(trigger_scores(small, lengths), trigger_scores(large, lengths))
    assert small.words.threshold == large.words.threshold
    assert [band[1:] for band in small.bands] == [band[1:] for band in large.bands]


def test_on_a_small_database_the_trigger_is_the_least_reportable_score():
    lengths, preset = np.array([30, 300, 3_000_000]), [31, 39, 41]
    falling = trigger_scores(parameters(700), lengths).tolist()
    assert falling[:2] == reportable_scores(parameters(700), lengths[:2]).tolist() and falling[2] == preset[2]
    assert falling[0] < falling[1] < 30
    for options in ({"evalue": 1e-20}, {"word_size": 3}, {"threshold": 11}, {"word_size": 6}):
        assert trigger_scores(parameters(700, **options), lengths).tolist() == falling
    assert trigger_scores(parameters(700, threshold=19), lengths).tolist() == preset


@pytest.mark.parametrize(
    "flag", [{"word_size": 6}, {"word_pattern": "1101011"}, {"threshold": 19}, {"window_size": 40}]
)
def test_seeding_flags_are_honoured_on_a_small_database(flag):
    assert parameters(700, **flag).effort.has_seeds and not parameters(700).effort.has_seeds


def test_a_long_query_has_blasts_trigger():
    assert trigger_scores(parameters(), np.array([10, 256, 500, 30_000])).tolist() == [31, 39, 41, 41]


@pytest.mark.parametrize("task", ["tblastn", "blastx"])
def test_a_translated_trigger_exceeds_blasts_only_on_a_large_database(task):
    lengths = np.array([10, 256, 3_000_000])
    assert trigger_scores(parameters(task=task), lengths).tolist() == [31, 41, 43]
    assert trigger_scores(parameters(30_000, task=task), lengths)[-1] == 41


@pytest.mark.parametrize("matrix", MATRIX_NAMES)
def test_no_subject_length_is_reportable_below_the_bands_cutoff(matrix):
    derived, subjects = parameters(10**8, matrix=matrix, evalue=1e-3), np.arange(1, 600)
    for query in (12, 300, 5000):
        lowest = lowest_scores(derived, np.full_like(subjects, query), subjects).min()
        assert reportable_scores(derived, np.array([query])).tolist() == [lowest]


@pytest.mark.parametrize("extra", range(4))
def test_without_seeds_a_segment_may_trigger_on_the_last_letter_of_a_batch(extra):
    rng, query = np.random.default_rng(0), encode("G" * extra + "GGGGCCGGCCGGCCGGMKNFYW")
    subjects = [encode("LLDEKPLDEKLPMKNFYWLDEKLLPDEK"), *(random_protein(rng, 200) for _ in range(200))]
    (alone,), (followed, _) = run([query], subjects), run([query, subjects[1]], subjects)
    assert alone == followed and alone[0]["subject"] == 0


@pytest.mark.parametrize("task", ["blastp", "blastp-fast", "blastp-sensitive", "blastx", "tblastn", "psiblast"])
def test_from_the_seedless_limit_on_the_effort_falls_without_a_step(task):
    derived = [parameters(int(size), task=task) for size in np.geomspace(5_000, 2_500_000, 80)]
    seeded = [one for one in derived if one.effort.has_seeds]
    assert 15 < len(seeded) < len(derived) and all(one.effort.has_seeds for one in derived[-len(seeded) :])
    thresholds = [one.words.threshold / WORD_SCALE for one in seeded]
    triggers = [trigger_scores(one, np.array([300]))[0] for one in seeded]
    assert thresholds[-1] == resolve(SearchOptions(task=task)).threshold > thresholds[0] + 2
    assert np.diff(thresholds).min() >= 0 and np.diff(thresholds).max() < 0.4
    assert set(np.diff(triggers)) == {0, 1}


def test_a_threshold_that_is_given_holds_at_every_size():
    assert {parameters(size, threshold=19).words.threshold for size in (700, 300_000, 10**6, 10**8)} == {1900}
