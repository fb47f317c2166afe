"""Words that hold X, U, O or a stop."""

import contextlib
import dataclasses

import numpy as np
import pytest

from longword.database.reader import database_from_records
from longword.database.word_sort import sort_by_word
from longword.kernels.buffers import frozen
from longword.options import SearchOptions, resolve
from longword.pipeline import driver
from longword.scoring.compressed import with_stand_ins
from longword.scoring.matrices import load_matrix
from longword.search import budget
from longword.seeding.protein import broken_words as module
from longword.seeding.protein.broken_words import SCARCE, TILE, broken_words
from longword.seeding.protein.join import join_jobs
from longword.seeding.protein.neighbours import table_sources, word_rule
from longword.seeding.protein.position_table import PositionTable, table_of_spans
from longword.sequences.alphabet import SENTINEL, STANDARD, decode, encode
from longword.sequences.bases import encode_bases
from longword.sequences.packed import pack
from longword.sequences.programs import DNA, PROTEIN
from tests import reference
from tests.families import as_released
from tests.proteins import family, mutated, random_protein, records, rows
from tests.search.protein.test_translated import gene
from tests.seeding.protein.test_seeders import both_paths, listed

pytestmark = pytest.mark.usefixtures("reused_memory")


def damaged(rng, letters, odd, gaps):
    """With one of the letters `odd` every `gaps[0]` to `gaps[1]` places."""
    places = rng.integers(gaps[0], gaps[1] + 1, len(letters)).cumsum() - gaps[0]
    letters, places = letters.copy(), places[places < len(letters)]
    letters[places] = rng.choice(encode(odd), len(places))
    return letters


def plain_starts(sequences, span):
    for number in range(sequences.size):
        text = decode(sequences.sequence(number))  # a masked letter is "-"
        words = {start: text[start : start + span] for start in range(len(text) - span + 1)}
        odd = {start: [one for one in word if one in "XUO*"] for start, word in words.items() if "-" not in word}
        for start, own in odd.items():
            tile = start - start % TILE
            around = [odd[other] for other in range(tile - TILE, tile + 2 * TILE) if other in odd]
            is_scarce = around.count([]) * SCARCE <= len(around)
            if 0 < len(own) <= span / 2 and (is_scarce or set(own) != {"*"}):
                yield sequences.starts[number] + start


@pytest.mark.vector
@pytest.mark.parametrize(("span", "most_spans"), [(2, 1000), (6, 1), (9, 7), (9, 1 << 19), (16, 50)])
def test_the_listed_words_are_the_plain_ones(span, most_spans, monkeypatch):
    monkeypatch.setattr(module, "_MOST_SPANS", most_spans)
    rng = np.random.default_rng(span)
    sequences = pack(
        [
            damaged(rng, random_protein(rng, rng.integers(300), 0), odd, (1, widest))
            for odd in ("*", "*", "X", "***XUO")
            for widest in (1, 2, 4, 10, 20, 30, 60, 400)
            for _ in range(3)
        ]
        + [damaged(rng, random_protein(rng, 3000, 0), "*", (1, widest)) for widest in (span + 4, 2 * span, 3 * span)]
    )
    is_masked = rng.random(len(sequences.letters)) < 0.005
    sequences = sequences._replace(letters=frozen(np.where(is_masked, np.uint8(SENTINEL), sequences.letters)))
    found = [start for spans in broken_words(sequences, span) for one in spans for start in range(*one)]
    assert found == list(plain_starts(sequences, span))
    assert len(found) > 1000


@pytest.mark.vector
@pytest.mark.parametrize(("pattern", "threshold"), [("110101011", 16), ("111111", 27), ("1111111", 17), ("111", 11)])
def test_their_seeds_equal_brute_force(pattern, threshold):
    rng = np.random.default_rng(len(pattern))
    queries, subjects = (pack([damaged(rng, one, "X*UO", (2, 20)) for one in side]) for side in family(rng, 5, 40, 10))
    rule = word_rule(load_matrix("BLOSUM62"), pattern, threshold)
    expected = reference.seeds(rule._replace(group_of=with_stand_ins(rule.group_of)), queries.letters, subjects.letters)
    sources = table_sources(rule, queries.letters, queries.starts[0], queries.starts[-1], broken=True)
    order = sort_by_word(subjects.letters, pattern, broken=subjects.starts[None, [0, -1]].copy())
    table = table_of_spans(rule.code(), subjects.letters, subjects.starts[None, [0, -1]].copy())
    for words in (PositionTable(*order), table):
        assert sorted(listed(join_jobs(rule, sources, words, len(subjects.letters), 2))) == sorted(expected)
    assert len(expected) > len(reference.seeds(rule, queries.letters, subjects.letters)) > 0


@pytest.mark.vector
@pytest.mark.parametrize(("pattern", "threshold"), [("110101011", 12), ("111111", 15), ("1101001000100101", 12)])
def test_the_scan_seeds_just_the_whole_and_the_listed_words(pattern, threshold):
    rng = np.random.default_rng(len(pattern))
    query, rule = random_protein(rng, 100, 0), word_rule(load_matrix("BLOSUM62"), pattern, threshold)
    query[40:60] = encode("S")
    kinds = [(odd, (1, widest)) for odd in ("*", "X", "***XUO") for widest in (2, 6, 12, 30, 60)] * 8
    queries, subjects = pack([query]), pack([damaged(rng, query[rng.integers(90) :], *kind) for kind in kinds])
    expected = sorted(reference.seeds(rule, queries.letters, subjects.letters, list(plain_starts(subjects, rule.span))))
    assert both_paths(rule, queries, subjects, parts=7) == (expected, expected)
    everything = reference.seeds(
        rule._replace(group_of=with_stand_ins(rule.group_of)), queries.letters, subjects.letters
    )
    assert len(reference.seeds(rule, queries.letters, subjects.letters)) < len(expected) < len(everything)


@pytest.mark.vector
def test_an_order_has_just_the_whole_and_the_listed_words():
    rng = np.random.default_rng(0)
    sequences = pack([damaged(rng, random_protein(rng, 5000, 0), odd, (2, 20)) for odd in ("X", "*")])
    (broken,) = broken_words(sequences, 9)
    whole, listed = sort_by_word(sequences.letters, "110101011"), [start for one in broken for start in range(*one)]
    for first, last in (sequences.starts[[0, -1]], (2047, 7000)):
        order = sort_by_word(sequences.letters, "110101011", np.array([[first, last]]), broken)
        assert sorted(order.positions) == sorted(one for one in (*whole.positions, *listed) if first <= one < last)
    table = table_of_spans(word_rule(load_matrix("BLOSUM62"), "110101011", 16).code(), sequences.letters, broken)
    assert np.array_equal(table.positions, sort_by_word(sequences.letters, "110101011", broken, broken).positions)
    assert len(whole.positions) > 1000 and 1000 < len(listed) < 10_000 - 100 - len(whole.positions)


def as_dna(rng, letters):
    codons = ({"X": "NCA", "*": "TGA"}.get(decode(letter)) or gene(rng, letter) for letter in letters[:, None])
    return encode_bases("".join(codons))


@pytest.mark.usefixtures("seeded")
@pytest.mark.parametrize("side", ["queries", "subjects"])
@pytest.mark.parametrize(("odd", "gaps"), [("X", (3, 4)), ("X", (5, 8)), ("*", (5, 9)), ("X*UO", (7, 7))])
@pytest.mark.parametrize("task", ["blastp", "blastp-fast", "blastx", "tblastn"])
def test_damage_hides_no_strong_hit_however_the_work_is_cut(task, odd, gaps, side, monkeypatch):
    rng = np.random.default_rng(gaps[0])
    proteins = [random_protein(rng, 120, 0) for _ in range(10)]
    sides = {"queries": proteins, "subjects": [mutated(rng, one, 0.1, 0.005) % STANDARD for one in proteins]}
    sides[side] = [damaged(rng, one, odd if "blastp" in task else odd[:2], gaps) for one in sides[side]]
    for name in {"blastx": ["queries"], "tblastn": ["subjects"]}.get(task, []):
        sides[name] = [as_dna(rng, one) for one in sides[name]]

    def found(block_size=None, word_order=False, **options):
        molecule = DNA if task == "tblastn" else PROTEIN
        with as_released(notes_copies=True) if word_order else contextlib.nullcontext():
            subjects = records(sides["subjects"])
            database = database_from_records(subjects, "db", block_size, molecule=molecule, frames=word_order)
        settings = resolve(SearchOptions(task=task, evalue=1e-10, **options))
        return list(map(rows, driver.search(records(sides["queries"], "q"), database, settings)))

    expected = found(seeder="scan", num_threads=1)
    assert [{row["subject"] for row in hits} for hits in expected] == [{number} for number in range(10)]
    assert found(seeder="join") == expected
    if len(odd) > 1:
        assert found(word_order=True, num_threads=2) == expected
        tight = {"is_tight": True, "batch_letters": 600, "sorted_letters": 4000, "spare_letters": 0}
        monkeypatch.setattr(driver, "plan", lambda *given: dataclasses.replace(budget.plan(*given), **tight))
        monkeypatch.setattr(module, "_MOST_SPANS", 3)
        assert found(block_size=700, seeder="join") == expected
