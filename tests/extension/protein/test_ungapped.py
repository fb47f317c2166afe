"""The vector filter, and the ungapped extension behind it."""

import itertools

import numpy as np
import pytest

from longword.extension.protein.covered import new_reaches, without_covered
from longword.extension.protein.filter import REACH, SeedFilter, window_filter
from longword.extension.protein.keys import into_keys, key_layout
from longword.extension.protein.ungapped import UngappedRule, extend_ungapped
from longword.scoring.matrices import load_matrix
from longword.seeding.protein.neighbours import word_rule
from longword.seeding.protein.seeds import PositionRuns, SeedBlocks
from longword.sequences.alphabet import PADDING, SENTINEL, encode
from longword.sequences.packed import pack
from tests import reference
from tests.proteins import by_letter_or_position, family, mutated, scores_for

pytestmark = pytest.mark.vector


def key_of(layout, query, subject):
    number = int(layout.starts.searchsorted(query, "right")) - 1
    offset = int(query - layout.starts[number])
    diagonal = int(subject) - offset + (1 << layout.diagonal_shift)
    return (number << layout.query_shift) + (diagonal << layout.diagonal_shift) + offset


def filtered(seed_filter, seeds, layout, wanted):
    place, found = (0, 0), []
    while place[0] < len(seeds.queries.starts) - 1:
        passed, place = seed_filter.step(seeds, place)
        found += into_keys(layout, passed, wanted).tolist()
    return found


def place_of(sequences, position):
    number = int(sequences.starts.searchsorted(position, "right")) - 1
    return number, int(position - sequences.starts[number])


def window_scores(matrix, queries, subjects, seeds, window):
    """Sentinels count as letters here."""
    rows, columns = np.ascontiguousarray(np.transpose(seeds), np.int64) + window.pivot

    def best_prefix(steps):
        score = best = np.zeros(len(rows), np.int32)
        for step in steps:
            score = score + matrix[queries.letters[rows + step], subjects.letters[columns + step]]
            best = np.maximum(best, score)
        return best

    return best_prefix(range(-1, -1 - REACH, -1)) + best_prefix(range(REACH))


def word_starts(sequences, span):
    return np.flatnonzero((np.lib.stride_tricks.sliding_window_view(sequences.letters, span) != SENTINEL).all(axis=1))


@pytest.mark.parametrize(("pivot", "span"), [(1, 2), (2, 3), (3, 6), (4, 7)])
@by_letter_or_position
def test_the_filter_passes_the_windows_that_reach_their_cutoff(pivot, span, by_position):
    rng = np.random.default_rng(pivot)
    queries, subjects = map(pack, family(rng, 6, 10, 10))
    matrix, rows = scores_for(rng, queries, by_position)
    cutoffs = rng.integers(8, 20, queries.size)
    window, layout = window_filter(matrix, pivot, queries, cutoffs, span), key_layout(queries, len(subjects.letters))
    window = window._replace(has_every_seed=False)
    shapes = [(1, 1), (0, 3), (3, 0), (15, 17), (17, 15), (33, 2), (2, 33), (64, 64), (130, 3), (3, 130), (300, 290)]
    shapes += [(2, 20_000), *rng.integers(0, 12, (3_000, 2)).tolist()]  # more than one layout holds
    sides = [
        PositionRuns(
            rng.choice(word_starts(sequences, span), sum(sizes)).astype(np.uint32),
            np.cumsum([0, *sizes]),
        )
        for sequences, sizes in zip((queries, subjects), zip(*shapes, strict=True), strict=True)
    ]
    blocks = zip(*(np.split(side.positions, side.starts[1:-1]) for side in sides), strict=True)
    seeds = np.hstack([(ours.repeat(len(theirs)), np.tile(theirs, len(ours))) for ours, theirs in blocks]).T
    best = window_scores(matrix, rows, subjects, seeds, window)
    passes = best >= cutoffs[queries.starts.searchsorted(seeds[:, 0], "right") - 1]
    assert 0.005 < passes.mean() < 0.9

    wanted = range(1 << layout.query_shift, 5 << layout.query_shift)
    found = filtered(SeedFilter(window, queries.letters, subjects.letters), SeedBlocks(*sides), layout, wanted)
    assert sorted(found) == sorted(key for seed in seeds[passes] if (key := key_of(layout, *seed)) in wanted)


@pytest.mark.parametrize("xdrop", [3, 16, 200])
@by_letter_or_position
def test_extension_equals_the_plain_one(xdrop, by_position):
    rng = np.random.default_rng(xdrop)
    # These two pass only on the Ws of their neighbours.
    neighbours = ([encode("W" * 20), encode("GAFK" + tail * 12)] for tail in ("DP", "FL"))
    sides = zip(family(rng, 8, 40, 8, lengths=(20, 120)), neighbours, strict=True)
    queries, subjects = (pack([*side, *more]) for side, more in sides)
    matrix, rows = scores_for(rng, queries, by_position)
    cutoffs, triggers, pivot = rng.integers(18, 24, queries.size), rng.integers(20, 30, queries.size), 3
    cutoffs[-1], triggers[-1] = 40, 10
    window, layout = window_filter(matrix, 3, queries, cutoffs), key_layout(queries, len(subjects.letters))
    words = [np.lib.stride_tricks.sliding_window_view(side.letters, 4).T for side in (rows, subjects)]
    seeds = np.argwhere(sum(matrix[np.ix_(*pair)].astype(np.int16) for pair in zip(*words, strict=True)) >= 13).tolist()
    scores = window_scores(matrix, rows, subjects, seeds, window)
    seeds = [seed for seed, score in zip(seeds, scores, strict=True) if score >= cutoffs[place_of(queries, seed[0])[0]]]
    seeds.sort(key=lambda seed: key_of(layout, *seed))

    expected, covered, by_neighbours = [], {}, 0
    for query_position, subject_position in seeds:
        (number, offset), (owner, subject_offset) = (
            place_of(queries, query_position),
            place_of(subjects, subject_position),
        )
        query, subject, diagonal = (
            rows.sequence(number),
            subjects.sequence(owner),
            (number, owner, offset - subject_offset),
        )
        if (
            reference.window_score(matrix, query, subject, (offset + pivot, subject_offset + pivot), REACH)
            < cutoffs[number]
        ):
            by_neighbours += 1
        elif offset >= covered.get(diagonal, 0):
            offset, subject_offset = offset + pivot, subject_offset + pivot
            left_score, left = reference.ungapped(matrix, query[:offset][::-1], subject[:subject_offset][::-1], xdrop)
            right_score, right = reference.ungapped(matrix, query[offset:], subject[subject_offset:], xdrop)
            covered[diagonal], score = offset + right, left_score + right_score
            if score >= triggers[number]:
                start = query_position + pivot - left, subject_position + pivot - left
                expected.append((number, *start, left + right, score, score, 0))
    assert len(expected) > 50
    assert by_neighbours > 0

    rule, keys = UngappedRule(window, xdrop, triggers), np.array([key_of(layout, *seed) for seed in seeds])
    assert extend_ungapped(rule, queries, subjects.letters, layout, keys).tolist() == expected

    shuffled = rng.permutation([query << 32 | subject for query, subject in seeds])
    thinned = without_covered(rule, (queries.letters, subjects.letters), layout, shuffled, new_reaches())
    keys = np.sort(into_keys(layout, thinned, range(1 << 62)))
    assert len(keys) < 0.9 * len(seeds)
    assert extend_ungapped(rule, queries, subjects.letters, layout, keys).tolist() == expected


@by_letter_or_position
def test_seeds_inside_exact_repeats_are_dropped_and_change_nothing(by_position):
    rng = np.random.default_rng(0)
    units = [encode(unit) for unit in ("Q", "PPG", "AS", "QQQQX")]
    queries, subjects = (pack([mutated(rng, np.resize(unit, 150), 0.02, 0.01) for unit in units]) for _ in range(2))
    matrix, cutoffs = load_matrix("BLOSUM62"), np.full(4, 40)
    scores = scores_for(rng, queries, by_position)[0] if by_position else matrix.scores
    window, layout = window_filter(scores, 3, queries, cutoffs), key_layout(queries, len(subjects.letters))
    seeds = sorted(reference.seeds(word_rule(matrix, "111111", 18.8), queries.letters, subjects.letters))
    blocks = [
        (query, [subject for _, subject in group]) for query, group in itertools.groupby(seeds, lambda seed: seed[0])
    ]

    def survivors(blocks):
        seed_blocks = SeedBlocks(
            PositionRuns(np.array([query for query, _ in blocks], np.uint32), np.arange(len(blocks) + 1)),
            PositionRuns(
                np.concatenate([run for _, run in blocks]).astype(np.uint32),
                np.cumsum([0, *(len(run) for _, run in blocks)]),
            ),
        )
        return np.sort(
            filtered(SeedFilter(window, queries.letters, subjects.letters), seed_blocks, layout, range(1 << 62))
        )

    # Seeds that come one at a time are never dense, so none of those is dropped.
    some, every = survivors(blocks), survivors([(query, [subject]) for query, subject in seeds])
    assert len(some) < 0.7 * len(every)
    rule = UngappedRule(window, 16, cutoffs)
    assert np.array_equal(*(extend_ungapped(rule, queries, subjects.letters, layout, keys) for keys in (some, every)))


def test_both_layouts_may_end_with_a_long_block_that_passes_whole():
    queries = subjects = pack([encode("WF" * 1500)])
    window = window_filter(load_matrix("BLOSUM62").scores, 3, queries, np.array([5]))._replace(has_every_seed=False)
    seed_filter = SeedFilter(window, queries.letters, subjects.letters)
    room = len(seed_filter._buffers.passes)
    guarded = np.full((2 * room, 2), -7)
    seed_filter._buffers = seed_filter._buffers._replace(passes=guarded[:room])
    shapes = [(1, 1)] * (8191 - 10 * 700) + [(700, 700)] + [(2, 1)] * 8150 + [(2990, 2989)]
    sides = [
        PositionRuns(
            np.concatenate([PADDING + np.arange(size) for size in sizes]).astype(np.uint32), np.cumsum([0, *sizes])
        )
        for sizes in zip(*shapes, strict=True)
    ]
    assert len(seed_filter.step(SeedBlocks(*sides), (0, 0))[0]) > 100_000
    assert (guarded[room:] == -7).all()
