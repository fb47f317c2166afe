"""Spaced words, and the contiguous ones that stand in for them where a sequence is short."""

import contextlib
import dataclasses

import numpy as np
import pytest

from longword.database.reader import database_from_records
from longword.options import SearchOptions, resolve
from longword.options.presets import SHORT_SEQUENCE, SPACED_WORD
from longword.pipeline import driver
from longword.scoring.compressed import word_places
from longword.search import budget
from longword.search.protein.candidates import passes, seeders
from longword.sequences.alphabet import encode
from longword.sequences.bases import encode_bases
from longword.sequences.programs import DNA, PROTEIN
from tests.families import as_released
from tests.proteins import family, mutated, random_protein, records, rows, run
from tests.search.protein.test_translated import gene, minus

pytestmark = pytest.mark.usefixtures("reused_memory", "seeded")
SHORT = range(6, SHORT_SEQUENCE)


def pieces(rng, proteins, lengths, substitutions):
    """Cut a mutated piece from each protein in turn."""
    return [
        mutated(rng, proteins[number % len(proteins)][5:][:length], substitutions, indels=0)
        for number, length in enumerate(lengths)
    ]


@pytest.fixture(scope="module")
def mixed():
    """Queries and subjects of standard letters, with short ones scattered among the long."""
    rng = np.random.default_rng(1)
    queries, subjects = family(rng, 8, 40, 20, lengths=(40, 200))
    lengths = range(3, SHORT_SEQUENCE + 4)
    sides = [[*side, *pieces(rng, queries, lengths, 0.1)] for side in (queries, subjects)]
    return [[side[index][side[index] < 20] for index in rng.permutation(len(side))] for side in sides]


def test_a_pattern_of_ones_is_a_word_size(mixed):
    contiguous = run(*mixed, word_size=6)
    assert run(*mixed, word_pattern="111111") == contiguous
    assert run(*mixed, word_pattern=SPACED_WORD) == run(*mixed) != contiguous


@pytest.mark.parametrize("seeder", ["scan", "join"])
@pytest.mark.parametrize("pattern", [SPACED_WORD, "1101011", "1100100010001011"])
def test_a_skipped_place_need_not_match(pattern, seeder):
    """The relative keeps only the letters of words that lie end to end, and no neighbour reaches the threshold."""
    query = random_protein(np.random.default_rng(2), 20 * len(pattern), odd_letters=0)
    is_kept = np.isin(np.arange(len(query)) % len(pattern), word_places(pattern))
    relative = np.where(is_kept, query, np.where(query == encode("P"), encode("G"), encode("P")))
    options = {"threshold": 999, "comp_based_stats": 0, "seeder": seeder, "evalue": 1e-5}
    assert run([query], [relative], word_pattern=pattern, **options) != [[]]
    assert run([query], [relative], word_size=pattern.count("1"), **options) == [[]]


@pytest.mark.parametrize(
    ("distance", "window", "filler", "is_found"),
    [(20, 21, "A", True), (20, 20, "A", False), (4, 40, "A", False), (20, 21, "X", True)],
)
def test_two_spaced_hits_lie_apart_and_within_the_window(distance, window, filler, is_found):
    """`filler` is at a place that the first hit skips."""
    query = encode("MKDEWCHYFWPHCWYFHMCWNPYHCWFYMHCKDE")
    kept = [4 + start + place for start in (0, distance) for place in word_places(SPACED_WORD)]
    subject = np.where(np.isin(np.arange(len(query)), kept), query, encode("A"))
    subject[4 + SPACED_WORD.index("0")] = encode(filler)[0]
    options = {"word_pattern": SPACED_WORD, "threshold": 999, "comp_based_stats": 0}
    assert run([query], [subject], **options) != [[]]
    assert (run([query], [subject], window_size=window, **options) != [[]]) == is_found


@pytest.mark.parametrize("task", ["blastp", "blastp-fast"])
@pytest.mark.parametrize("side", ["queries", "subjects", "both"])
def test_short_peptides_are_found_as_with_contiguous_words(side, task):
    rng = np.random.default_rng(3)
    proteins = [random_protein(rng, 80, odd_letters=0) for _ in range(5 * len(SHORT))]
    peptides = [*pieces(rng, proteins, [*SHORT] * 5, 0), *pieces(rng, proteins, [*SHORT] * 5, 0.3)]
    queries, subjects = (peptides if side in (name, "both") else proteins for name in ("queries", "subjects"))
    found = run(queries, subjects, task=task, evalue=1000)
    contiguous = run(queries, subjects, task=task, evalue=1000, word_size=6)
    # A long query's spaced words may find more.
    assert [[row for row in theirs if row not in ours] for ours, theirs in zip(found, contiguous, strict=True)] == [
        []
    ] * len(queries)
    lengths = {min(len(queries[n]), len(subjects[row["subject"]])) for n, hits in enumerate(found) for row in hits}
    assert lengths >= set(SHORT[2:] if task == "blastp-fast" else SHORT)  # its trigger is beyond most of the shortest


def inputs_of(program, queries, subjects):
    rng, sides = np.random.default_rng(4), [queries, subjects]
    if program != "blastp":
        side = int(program == "tblastn")
        genes = [gene(rng, protein) for protein in sides[side]]
        sides[side] = [encode_bases(minus(text) if number % 2 else text) for number, text in enumerate(genes)]
    return sides


@pytest.mark.parametrize(
    ("program", "words"),
    [("blastp", {}), ("tblastn", {}), ("blastx", {}), ("blastp", {"word_pattern": "1101011", "window_size": 40})],
)
def test_a_mix_of_short_and_long_does_not_depend_on_how_the_work_is_cut(mixed, program, words, monkeypatch):
    queries, subjects = inputs_of(program, *mixed)
    query_scale, subject_scale = (3 if program == name else 1 for name in ("blastx", "tblastn"))  # a codon's bases

    def found(block_size=None, word_order=False, **options):
        molecule = DNA if program == "tblastn" else PROTEIN
        with as_released(notes_copies=True) if word_order else contextlib.nullcontext():
            database = database_from_records(records(subjects), "db", block_size, molecule=molecule, frames=word_order)
        settings = resolve(SearchOptions(task=program, **words, **options))
        return list(map(rows, driver.search(records(queries, "q"), database, settings)))

    expected = found(seeder="scan", num_threads=1)
    kinds = {
        (len(mixed[0][number]) < SHORT_SEQUENCE, len(mixed[1][row["subject"]]) < SHORT_SEQUENCE)
        for number, hits in enumerate(expected)
        for row in hits
    }
    assert len(kinds) == 4
    assert found(seeder="join", num_threads=3) == expected
    assert found(word_order=True) == expected
    assert found(block_size=3000 * subject_scale, seeder="join", num_threads=2) == expected
    tight = {"is_tight": True, "keys": 700, "batch_letters": 600, "spare_letters": 0, "keeps_subjects": True}
    tight["sorted_letters"] = 6000 * subject_scale
    monkeypatch.setattr(driver, "plan", lambda *given: dataclasses.replace(budget.plan(*given), **tight))
    monkeypatch.setattr(passes, "PASS_LETTERS", 300 * query_scale)
    assert found(word_order=True, num_threads=2) == expected
    assert found(seeder="join") == expected


@pytest.mark.parametrize(("has_room", "parts"), [(True, 1), (False, 1), (False, 4)])
def test_short_queries_do_not_evict_the_spaced_order(mixed, has_room, parts, monkeypatch):
    """The first and the last subject are short, so the order of short subjects has the span of the whole block."""
    queries, subjects = mixed[0], [mixed[0][0][:10], *mixed[1], mixed[0][0][:10]]
    queries = sorted(queries, key=len)[-1:] + queries
    expected, sorts, sort = run(queries, subjects, seeder="scan"), [], seeders.sort_by_word
    letters = sum(map(len, subjects)) + len(subjects)

    def counted(*given):
        sorts.append((given[1], int(np.diff(given[2]).sum())))
        return sort(*given)

    monkeypatch.setattr(seeders, "sort_by_word", counted)
    monkeypatch.setattr(seeders, "_SPARSE", 1 << 30)  # as if the short subjects were many
    monkeypatch.setattr(passes, "PASS_LETTERS", 500)
    limits = {"spare_letters": 10**6 * has_room, "sorted_letters": 8 * (letters // parts + 1)}
    monkeypatch.setattr(driver, "plan", lambda *given: dataclasses.replace(budget.plan(*given), **limits))
    assert run(queries, subjects, seeder="join") == expected
    contiguous = [size for pattern, size in sorts if pattern != SPACED_WORD]
    assert len(sorts) == len(contiguous) + 1
    assert (len(contiguous) == 2) == has_room and max(contiguous) <= letters // parts + 1
