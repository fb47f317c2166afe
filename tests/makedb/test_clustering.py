"""How proteins are sorted into families, and which of their words are seeded."""

from unittest import mock

import numpy as np
import pytest

from longword.database.families import DEEPEST, LONGEST_TIED
from longword.database.lwdb import pool
from longword.makedb import clustering, own_words
from longword.makedb.clustering import FamilyFinder
from longword.options.presets import SPACED_WORD
from longword.scoring.matrices import load_matrix
from longword.sequences.packed import pack
from tests.database.lwdb.test_format import load
from tests.database.samples import as_text, contents
from tests.families import family_bytes, kindred, seeded_flags, ties_of, with_families
from tests.proteins import mutated, random_protein, records

pytestmark = pytest.mark.usefixtures("reused_memory")

SCORES, SPAN = load_matrix("BLOSUM62").scores, len(SPACED_WORD)


@pytest.fixture(scope="module")
def proteins():
    return kindred(np.random.default_rng(1), 12, 300)[1]


@pytest.fixture(scope="module")
def block(proteins):
    (block,) = with_families(records(proteins)).family_blocks
    return block


def ancestors(parents, number):
    return [] if parents[number] == number else [parents[number], *ancestors(parents, parents[number])]


def plain_seeded(block, flags, number):
    """The rule of own_words.py, given the `flags` of the ancestors."""
    member, child = block.sequences.sequence(number), number
    length, places, marks = len(member), list(range(len(member))), [set() for _ in member]
    for older in ancestors(block.families.parents, number):
        moved = {own + step: at + step for at, own, size in ties_of(block.families, child) for step in range(size)}
        places, letters, child = [moved.get(place, -1) for place in places], block.sequences.sequence(older), older
        scores = [
            own_words._UNALIGNED
            if place < 0
            else int(SCORES[member[at], letters[place]]) + own_words._GAP * (at > 0 and place != places[at - 1] + 1)
            for at, place in enumerate(places)
        ]
        for at, place in enumerate(places[: max(length - SPAN + 1, 0)]):
            if place < 0 or not flags[older][place]:
                continue
            width, side = 2 * own_words._AROUND, own_words._BESIDE
            start = max(min(at + SPAN // 2 - width // 2, length - width), 0)
            if sum(scores[start : start + width]) >= own_words._ALIKE:
                marks[at].add("stood for")
            is_same = places[at + SPAN - 1] == place + SPAN - 1 and all(
                member[at + step] == letters[place + step] for step in range(SPAN) if SPACED_WORD[step] == "1"
            )
            starts = max(at + SPAN - side, 0), min(at, length - side)
            if is_same and length >= side and min(sum(scores[one : one + side]) for one in starts) >= own_words._SAFE:
                marks[at].add("shared")
    seeded, latest = [False] * length, -1
    for at in range(length - SPAN + 1):
        seeded[at] = not marks[at] or ("shared" not in marks[at] and at - latest >= own_words.WIDEST_STEP)
        latest = at if seeded[at] or "shared" in marks[at] else latest
    return seeded


@pytest.mark.vector
def test_seeded_words_are_those_of_the_plain_rule(block):
    flags, representatives, copies = seeded_flags(block), block.families.representatives(), block.families.copies()
    for number in range(block.size):
        if number in representatives or number in copies:
            assert flags[number].tolist() == [number in representatives] * block.lengths[number]
        else:
            assert flags[number].tolist() == plain_seeded(block, flags, number)


@pytest.mark.vector
def test_relatives_are_found_and_tied_by_their_alignments(block):
    families = block.families
    assert 12 <= len(families.representatives()) <= 80
    assert sum(flags.sum() for flags in seeded_flags(block)) < 0.35 * block.residues
    assert 3 <= max(len(ancestors(families.parents, number)) for number in range(block.size)) <= DEEPEST
    for number, parent in enumerate(families.parents.tolist()):
        assert all(parent in ancestors(families.parents, between) for between in range(parent + 1, number))
        own, older = block.sequences.sequence(number), block.sequences.sequence(parent)
        if not (ties := ties_of(families, number)):
            assert np.array_equal(own, older)
            continue
        in_parent, in_member = (np.concatenate([tie[side] + np.arange(tie[2]) for tie in ties]) for side in (0, 1))
        assert (np.diff(in_parent) > 0).all() and (np.diff(in_member) > 0).all()
        assert (own[in_member] == older[in_parent]).mean() > 0.35 and len(in_member) > 0.25 * len(own)


def test_every_repeated_protein_is_a_copy_of_the_first(block, proteins):
    texts, ordinals = [protein.tobytes() for protein in proteins], block.ordinals()
    copies = block.families.copies()
    found = zip(ordinals[block.families.parents[copies]].tolist(), ordinals[copies].tolist(), strict=True)
    expected = [(texts.index(text), number) for number, text in enumerate(texts) if texts.index(text) < number]
    assert list(dict.fromkeys(found := list(found))) == found and sorted(found) == sorted(expected) != []


def test_an_equal_hash_makes_no_copy(proteins, monkeypatch):
    monkeypatch.setattr(clustering.xxhash, "xxh3_64_intdigest", lambda _: 7)
    one, other = proteins[0], proteins[0][::-1]
    found = FamilyFinder(1).find(pack([one, one, other, other[:-1]]))
    assert (found.numbers.tolist(), found.families.parents.tolist()) == ([0, 1, 2, 3], [0, 0, 2, 3])


def test_the_file_is_the_same_with_any_threads_and_room(proteins, monkeypatch):
    monkeypatch.setattr(clustering, "_WAVES", 12)
    expected = family_bytes(records(proteins), threads=1)
    monkeypatch.setattr(clustering, "_CELLS", 1)
    assert family_bytes(records(proteins), threads=3) == expected


def test_families_span_blocks_but_not_pools(proteins, block, monkeypatch):
    database = with_families(records(proteins), 12_000)
    assert len(database.blocks) > len(database.family_blocks) > 1
    assert np.array_equal(np.concatenate([one.ordinals() for one in database.family_blocks]), block.ordinals())
    monkeypatch.setattr(pool, "POOL_PROTEINS", 200)
    database = with_families(records(proteins), 12_000)
    database.verify()
    assert contents(database) == as_text(records(proteins))
    count = sum(len(one.families.representatives()) for one in database.family_blocks)
    assert len(block.families.representatives()) < count <= 2 * len(block.families.representatives())


def test_a_full_family_is_followed_by_another():
    rng = np.random.default_rng(2)
    founder = random_protein(rng, 9_000, 0)
    proteins = [founder] * 500 + [mutated(rng, founder, 0.02, 0) for _ in range(500)]
    finder = FamilyFinder(2)
    found = finder.find(pack(proteins))
    sizes = np.diff(found.families.representatives(), append=len(proteins))
    assert sizes.max() * 9_001 <= clustering.FAMILY_LETTERS and 3 <= len(sizes) <= 6
    assert finder.status() == (1000, None)


def test_the_longest_and_shortest_proteins_have_only_copies():
    rng = np.random.default_rng(3)
    giant, tied, tiny = (random_protein(rng, length, 0) for length in (LONGEST_TIED + 1, LONGEST_TIED, 5))
    proteins = [giant, giant, mutated(rng, giant, 0.01, 0), tied, mutated(rng, tied, 0.01, 0), tiny, tiny[:0], tiny]
    database = load(family_bytes(records(proteins)))
    (block,) = database.family_blocks
    assert contents(database) == as_text(records(proteins))
    assert sorted(block.ordinals()[block.families.copies()]) == [1, 7]
    assert [tie[2] > LONGEST_TIED - 9 for tie in block.families.ties.tolist()] == [True]


def test_a_failure_on_a_thread_ends_the_build(proteins, monkeypatch):
    monkeypatch.setattr(clustering, "_WAVES", 2)
    monkeypatch.setattr(clustering, "_tie_all", mock.Mock(side_effect=MemoryError))
    with pytest.raises(MemoryError):
        FamilyFinder(1).find(pack(proteins))
