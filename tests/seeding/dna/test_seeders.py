"""Every seeder of blastn finds exactly the maximal matches, each once."""

import itertools
import math

import numpy as np
import pytest

from longword.options.fields import INDEX_KINDS
from longword.pipeline.driver import search
from longword.search import budget
from longword.search.dna import seeders
from longword.search.stage_counts import StageCounts
from longword.seeding.dna import scan, table
from longword.seeding.dna.indexes import fmd, qgram
from longword.seeding.dna.matches import HIT_ROOM, seeds_of
from tests.dna import (
    awkward_case,
    in_memory,
    in_order,
    indexed,
    maximal_matches,
    mutated,
    piece,
    prepared,
    random_dna,
    records,
    settings_of,
)

WORD_SIZES = (4, 5, 7, 11, 12, 15, 16, 17, 20, 21, 22, 23, 27, 28, 29, 32, 33, 56, 57, 63, 64, 65, 100)


def seeds(queries, database, **options):
    """As `maximal_matches` gives them, unsorted."""
    settings, found = settings_of(lcase_masking=True, **options), [np.empty((0, 6), np.int64)]
    chooser = seeders.Seeders(
        database, settings, settings.db_soft_mask, budget.plan(None, database, settings), StageCounts()
    )
    for number, block in enumerate(database.blocks):
        batch, subjects = prepared(queries, database, settings, number)
        strand_starts, subject_starts = batch.strands.sequences.bounds[:, 0], subjects.sequences.bounds[:, 0]
        for jobs in chooser.choose(batch.strands).rounds(subjects.text, number):
            for hits in (hits for job in jobs for hits in job):
                row, column, length = seeds_of(hits, batch.strands.text, subjects.text, settings.word_size).T
                strand = strand_starts.searchsorted(row, "right") - 1
                subject = subject_starts.searchsorted(column, "right") - 1
                is_plus = strand < len(queries)
                query = np.where(is_plus, strand, 2 * len(queries) - 1 - strand), 2 * is_plus - 1
                places = row - strand_starts[strand], block.first + subject, column - subject_starts[subject]
                found.append(np.stack([*query, *places, length], axis=1))
    return np.concatenate(found)


def assert_all_seeders_agree(queries, subjects, database, word_sizes, names=("scan", *INDEX_KINDS), **options):
    visible = subjects if options.get("db_soft_mask") else [subject.upper() for subject in subjects]
    matches = maximal_matches(queries, visible, min(word_sizes), settings_of(**options).strands)
    for word_size in word_sizes:
        expected = matches[matches[:, 5] >= word_size]
        assert len(expected)
        for name in names:
            if name != "kmer" or word_size >= 16:
                found = in_order(seeds(queries, database, seeder=name, word_size=word_size, **options))
                assert np.array_equal(found, expected), (name, word_size)


def test_the_reference_on_a_case_worked_out_in_full():
    found = maximal_matches(["GACGTNaCGT"], ["TTACGTC", "ACg"], 3)
    plus, minus = [[0, 1, 1, 0, 2, 4], [0, 1, 7, 0, 3, 3]], [[0, -1, 0, 0, 2, 3], [0, -1, 5, 0, 2, 5]]
    assert found.tolist() == minus + plus


@pytest.mark.parametrize(
    ("mask", "block_size", "volume_bases", "options"),
    [
        pytest.param("lowercase", None, 1 << 26, {}, marks=pytest.mark.vector),
        (None, 2500, 1 << 26, {"num_threads": 3}),
        (None, None, 1031, {"strand": "plus"}),
        ("lowercase", 4000, 1500, {"strand": "minus", "num_threads": 2}),
        (None, None, 333, {"soft_masking": False}),
    ],
)
def test_seeders_equal_brute_force(tmp_path, mask, block_size, volume_bases, options):
    queries, subjects = awkward_case(np.random.default_rng([volume_bases, block_size or 0]), 1000)
    database = indexed(tmp_path, subjects, mask, block_size, volume_bases)
    assert (len(database.blocks) > 1) == bool(block_size)
    assert_all_seeders_agree(queries, subjects, database, WORD_SIZES, db_soft_mask=mask, **options)


@pytest.mark.parametrize("subjects", [["ACGT"], ["N" * 50], ["acgtacgtacgtacgtacgt", ""], ["", "A"], ["ACGT" * 4]])
def test_tiny_databases(tmp_path, subjects):
    database, queries = indexed(tmp_path, subjects, "lowercase"), ["ACGT" * 5, "", "T"]
    for name, word_size in [("scan", 4), ("qgram", 4), ("fmd", 4), ("kmer", 16), ("qgram", 16), ("fmd", 16)]:
        options = {"seeder": name, "word_size": word_size, "db_soft_mask": "lowercase"}
        assert np.array_equal(
            in_order(seeds(queries, database, **options)), maximal_matches(queries, subjects, word_size)
        )
        assert not len(seeds([""], database, **options))


def test_every_stride_plan_of_the_scan(monkeypatch):
    queries, subjects = awkward_case(np.random.default_rng(1), 400)
    database, matches = in_memory(subjects), maximal_matches(queries, [text.upper() for text in subjects], 11)
    for word_size, strides in ((11, range(1, 12)), (28, range(1, 29)), (100, (1, 2, 3, 7, 9, 11, 29, 32))):
        for plan in (scan.Plan(0, *choice) for choice in itertools.product(strides, strides, (False, True))):
            if math.gcd(*plan[1:3]) == 1 and plan.query_stride * plan.subject_stride <= word_size:
                monkeypatch.setattr(seeders, "cheapest_plan", lambda *_, plan=plan: plan)
                found = in_order(seeds(queries, database, seeder="scan", word_size=word_size))
                assert np.array_equal(found, matches[matches[:, 5] >= word_size]), (word_size, plan)


def test_several_tables_and_chunks(tmp_path, monkeypatch):
    queries, subjects = awkward_case(np.random.default_rng(2), 600)
    database = indexed(tmp_path, subjects)
    for module, name in ((scan, "TABLE_ENTRIES"), (table, "_CHUNK"), (qgram, "_CHUNK"), (fmd, "_KMERS")):
        monkeypatch.setattr(module, name, 97)  # no kernel reads these
    assert_all_seeders_agree(queries, subjects, database, (8, 16, 28, 70))


@pytest.mark.vector
def test_buffers_of_hits_fill_and_resume(tmp_path):
    rng = np.random.default_rng(3)
    word = random_dna(rng, 16)
    queries, subjects = [word + "N"] * 330, [word] * 450
    assert len(queries) * len(subjects) > HIT_ROOM
    database = indexed(tmp_path, subjects)
    expected = [(query, 1, 0, subject, 0, 16) for query in range(330) for subject in range(450)]
    for name in ("scan", *INDEX_KINDS):
        assert np.array_equal(in_order(seeds(queries, database, seeder=name, word_size=16)), expected), name


def test_the_candidates_of_the_qgram_filter_fill_and_resume(tmp_path):
    rng, count = np.random.default_rng(4), 2100
    assert count * count > qgram._CANDIDATES
    word = "ACCGTTAGCATG"
    subjects = [word + "N" * (qgram.PIECE - 12)] * count
    database = indexed(tmp_path, [*subjects, random_dna(rng, 50, "AT")], kinds=["qgram"])
    found = seeds([word] * count, database, seeder="qgram", word_size=12, strand="plus")
    assert np.array_equal(np.bincount(found[:, 0] * count + found[:, 3]), np.ones(count * count))


def test_a_piece_passes_the_qgram_filter_only_with_every_qgram_of_the_word(tmp_path):
    word = "ACCGTTAGCA"  # two q-grams, in a database of this size
    pieces = [word, word[:5] + "N" + word[5:], word[:7] + "N" + word[3:], word[:9] + "N" + word[5:], word[:9]]
    database = indexed(tmp_path, [(50 * "N" + text).ljust(qgram.PIECE, "N") for text in pieces], kinds=["qgram"])
    settings, counts = settings_of(seeder="qgram", word_size=10, strand="plus"), StageCounts()
    list(search(records([word]), database, settings, counts))
    assert (counts.totals["passing pairs"], counts.totals["query-piece pairs"]) == (3, 5)


def test_a_database_large_enough_for_longer_index_words(tmp_path):
    """Brute force sees only the planted part. The rest has no G or C, which every seed of the queries holds."""
    rng = np.random.default_rng(5)
    source = "".join(random_dna(rng, 3) + random_dna(rng, 1, "CG") for _ in range(500))
    queries = [mutated(rng, piece(rng, source, 30, 300), 0.03, letters="CG") for _ in range(10)]
    database = indexed(tmp_path, [source, random_dna(rng, 1 << 21, "AT")])
    assert_all_seeders_agree(queries, [source], database, (6, 9, 10, 11, 16, 19, 21, 28, 40))


def test_seeds_across_the_border_of_a_much_smaller_volume(tmp_path):
    subject = random_dna(np.random.default_rng(6), 1200)
    queries = [subject[start : start + length] for length in (29, 30) for start in range(1060, 1105)]
    assert_all_seeders_agree(queries, [subject], indexed(tmp_path, [subject], volume_bases=1100), (16, 28))
