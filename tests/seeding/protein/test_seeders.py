import itertools

import numpy as np
import pytest

from longword.database.word_order import NO_SPANS
from longword.database.word_sort import sort_by_word
from longword.kernels.buffers import frozen
from longword.scoring.matrices import BACKGROUND, load_matrix
from longword.seeding.protein import overlaps, scan
from longword.seeding.protein.broken_words import broken_words
from longword.seeding.protein.join import join_jobs
from longword.seeding.protein.neighbours import for_profiles, table_sources, word_rule
from longword.seeding.protein.position_table import PositionTable
from longword.sequences.alphabet import encode
from longword.sequences.packed import pack
from tests import reference
from tests.proteins import family, mutated, random_protein, scores_for

pytestmark = [pytest.mark.vector, pytest.mark.usefixtures("reused_memory")]


def listed(jobs):
    return [
        seed
        for job in jobs
        for queries, subjects in job
        for block in range(len(queries.starts) - 1)
        for seed in itertools.product(
            *(side.positions[side.starts[block] : side.starts[block + 1]].tolist() for side in (queries, subjects))
        )
    ]


def broken_spans(rule, subjects):
    return np.concatenate([NO_SPANS, *broken_words(subjects, rule.span)])


def brute_force(rule, queries, subjects):
    broken = [start for span in broken_spans(rule, subjects) for start in range(*span)]
    return sorted(reference.seeds(rule, queries.letters, subjects.letters, broken))


def both_paths(rule, queries, subjects, parts=3):
    sources = table_sources(rule, queries.letters, queries.starts[0], queries.starts[-1])
    order = sort_by_word(subjects.letters, rule.pattern, broken=broken_spans(rule, subjects))
    joined = listed(join_jobs(rule, sources, PositionTable(*order), len(subjects.letters), parts))
    scanned = [
        seed
        for table in scan.lookup_tables(rule, sources)
        for seed in listed(scan.scan_jobs(rule, table, len(queries.letters), subjects, parts))
    ]
    return sorted(joined), sorted(scanned)


@pytest.mark.parametrize(
    ("matrix", "pattern", "threshold"),
    [
        ("BLOSUM62", "111111", 18.8),
        ("BLOSUM62", "111111", 15.37),
        ("BLOSUM62", "111111", 27),  # most words enter only under themselves
        ("BLOSUM62", "11111", 16.5),
        ("BLOSUM62", "1111111", 19.25),
        ("BLOSUM62", "110101011", 17.5),
        ("BLOSUM62", "110101011", 1000),  # none has neighbours
        ("BLOSUM62", "1000110011", 14),
        ("BLOSUM62", "1101001000100101", 16),
        ("BLOSUM62", "111", 11),
        ("BLOSUM45", "1111", 17),
        ("PAM30", "11", 16),
        ("PAM250", "111111", 24),
    ],
)
def test_both_paths_equal_brute_force(matrix, pattern, threshold):
    queries, subjects = map(pack, family(np.random.default_rng(len(pattern)), 5, 20, 30))
    rule = word_rule(load_matrix(matrix), pattern, threshold)
    expected = brute_force(rule, queries, subjects)
    assert len(expected) > 150
    assert both_paths(rule, queries, subjects) == (expected, expected)


@pytest.mark.parametrize(
    ("pattern", "threshold"), [("110101011", 16), ("111111", 27), ("1111111", 17.3), ("111", 11), ("11", 9)]
)
def test_both_paths_equal_brute_force_for_profiles(pattern, threshold):
    rng, matrix = np.random.default_rng(len(pattern)), load_matrix("BLOSUM62")
    queries, subjects = map(pack, family(rng, 5, 20, 30))
    table, _ = scores_for(rng, queries, by_position=True)
    table[queries.starts[0] :: 17, 17] = -128  # a letter that is never seen
    rule = for_profiles(word_rule(matrix, pattern, threshold), table, matrix)
    expected = brute_force(rule, queries, subjects)
    assert len(expected) > 150
    assert both_paths(rule, queries, subjects) == (expected, expected)


def test_a_profile_scores_a_group_by_the_mean_of_its_letters_ratios():
    matrix = load_matrix("BLOSUM62")
    rule = word_rule(matrix, "111111", 19)
    found = for_profiles(rule, matrix.scores, matrix).scores[:20]
    weights = BACKGROUND[:, None] * (rule.group_of[:20, None] == np.arange(rule.groups))
    ratios = np.exp(matrix.ideal_lambda * matrix.scores[:20, :20]) @ (weights / weights.sum(axis=0))
    assert np.abs(found - 100 * np.log(ratios) / matrix.ideal_lambda).max() <= 10


@pytest.mark.parametrize(
    ("pattern", "threshold"), [("11", 13), ("111", 14), ("11111", 17), ("111111", 18.5), ("1" * 7, 19)]
)
def test_a_scan_by_overlaps_equals_brute_force(pattern, threshold, monkeypatch):
    """The subjects fill several stretches, and put ends and unknown letters at every place of a word."""
    monkeypatch.setattr(overlaps, "_DENSEST", 1)
    rng = np.random.default_rng(len(pattern))
    query = random_protein(rng, 20, odd_letters=0)
    subjects = [mutated(rng, query[rng.integers(12) :][: rng.integers(4, 20)], 0.1) for _ in range(1500)]
    subjects = pack([np.where(rng.random(len(one)) < 0.03, encode("X"), one) for one in subjects])
    queries, rule = pack([query]), word_rule(load_matrix("BLOSUM62"), pattern, threshold)
    expected = brute_force(rule, queries, subjects)
    sources = table_sources(rule, queries.letters, queries.starts[0], queries.starts[-1])
    (table,) = scan.lookup_tables(rule, sources)
    assert len(expected) > 1000 and len(table.overlaps)
    for parts in (1, 7, 500):
        assert sorted(listed(scan.scan_jobs(rule, table, len(queries.letters), subjects, parts))) == expected


def test_dense_repeats_outgrow_every_buffer(monkeypatch):
    monkeypatch.setattr(scan, "_TABLE_ENTRIES", 100_000)
    queries, subjects = pack([encode("W" * 30), encode("Q" * 300)]), pack([encode("Q" * 400), encode("WCWWAWWW")])
    rule = word_rule(load_matrix("BLOSUM62"), "111111", 22)
    expected = brute_force(rule, queries, subjects)
    assert len(expected) > 100_000
    assert both_paths(rule, queries, subjects, parts=1) == (expected, expected)


@pytest.mark.parametrize(("threshold", "count"), [(19.10, 1), (19.11, 0)])
def test_the_papers_example_seed_scores_19_10(threshold, count):
    rule = word_rule(load_matrix("BLOSUM62"), "111111", threshold)
    assert list(map(len, both_paths(rule, pack([encode("HRHMTE")]), pack([encode("TRHLNE")])))) == [count, count]


def test_a_damaged_word_order_gives_only_positions_inside_the_subjects():
    rng = np.random.default_rng(0)
    queries, subjects = map(pack, family(rng, 3, 6, 6))
    rule, order = word_rule(load_matrix("BLOSUM62"), "111111", 18.8), sort_by_word(subjects.letters, "111111")
    damaged = [array.copy() for array in order]
    for array, count in zip(damaged, (100_000, 500), strict=True):
        array[rng.integers(len(array), size=count)] = rng.integers(1 << 32, size=count) >> rng.integers(32, size=count)
    sources = table_sources(rule, queries.letters, queries.starts[0], queries.starts[-1])
    seeds = listed(join_jobs(rule, sources, PositionTable(*map(frozen, damaged)), len(subjects.letters), 2))
    assert {subjects.starts[0], subjects.starts[-1]} == {extreme(seed[1] for seed in seeds) for extreme in (min, max)}
