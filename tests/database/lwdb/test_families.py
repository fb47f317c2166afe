"""How families are stored, and the copies that 0.2.0 stored."""

import io
import lzma
from pathlib import Path

import numpy as np
import pytest

from longword.database.lwdb import family_blocks, layout
from longword.database.lwdb.writer import copy_database
from longword.database.reader import database_from_records
from longword.database.word_sort import sort_by_word
from longword.errors import DatabaseError
from longword.options.presets import SPACED_WORD
from longword.sequences.alphabet import SENTINEL
from longword.sequences.packed import Packed
from tests.database.lwdb.test_format import Editor, as_a_search_sees_it, load
from tests.database.samples import contents
from tests.families import family_bytes, kindred, ties_of
from tests.proteins import records

pytestmark = pytest.mark.usefixtures("reused_memory")

# Users keep their databases, so these files must open for ever. Never regenerate them.
COPIES, FAMILIES = (Path(__file__).with_name(f"version{name}.lwdb.xz") for name in ("1-copies", "2-families"))
ONE, OTHER = "MKVLAWGHIDERTYCNFSMKWHDPEYLCAG", "MSTNPKPQRKTKRNTNRRPQDVKFPGGWHC"
TEXTS = [ONE, OTHER, OTHER, "MKWVTFISLL", ONE, ONE[:-1] + "W", ONE]
RELATIVES = [ONE + OTHER, "MKWVTFISLL", ONE + "GS" + OTHER, ONE + OTHER]


@pytest.fixture(scope="module")
def data():
    return lzma.decompress(COPIES.read_bytes())


@pytest.fixture(scope="module")
def proteins():
    proteins = kindred(np.random.default_rng(1), 8, 120)[1]
    return records([*proteins, proteins[0][:0], np.full(40, 5, np.uint8)])


@pytest.fixture(scope="module")
def stored(proteins):
    return family_bytes(proteins, 6000)


def test_the_stored_file_with_families_opens_whole():
    database = load(lzma.decompress(FAMILIES.read_bytes()))
    database.verify()
    (block,) = database.family_blocks
    assert [text for _, text in contents(database)] == RELATIVES
    assert (block.ordinals().tolist(), block.families.parents.tolist()) == ([0, 3, 2, 1], [0, 0, 0, 3])
    assert [ties_of(block.families, number) for number in range(4)] == [[], [], [(0, 0, 30), (30, 32, 30)], []]


def test_stored_copies_are_families_that_the_order_lacks(data):
    (database := load(data)).verify()
    (block,) = database.blocks
    assert [text for _, text in contents(database)] == TEXTS
    assert block.families.parents.tolist() == list(map(TEXTS.index, TEXTS))
    assert block.families.copies().tolist() == [4, 6, 2]
    hidden = Packed(block.sequences.letters.copy(), block.sequences.starts)
    for number in block.families.copies():
        hidden.sequence(number)[:] = SENTINEL
    assert block.word_pattern == SPACED_WORD
    assert all(map(np.array_equal, block.word_order, sort_by_word(hidden.letters, SPACED_WORD)))


def test_copies_change_no_fingerprint_and_a_part_has_none(data):
    copy_database(stored := load(data), file := io.BytesIO(), "copy", {})
    plain = load(file.getvalue())
    assert plain.fingerprint == stored.fingerprint
    for database in (plain, stored.split(400), stored.subset(np.arange(1, len(TEXTS)))):
        assert (database.blocks[0].families, database.blocks[0].word_order) == (None, None)


def test_the_blocks_are_those_of_a_database_without_families(stored, proteins, monkeypatch):
    monkeypatch.setattr(family_blocks, "_PIECE", 1000)
    database, plain, kept = load(stored), database_from_records(proteins, "db", 6000), np.arange(0, len(proteins), 3)
    database.verify()
    assert len(database.family_blocks) > 1 and database.fingerprint != plain.fingerprint
    for change in (lambda one: one, lambda one: one.split(2500), lambda one: one.subset(kept)):
        assert as_a_search_sees_it(change(database)) == as_a_search_sees_it(change(plain))
        assert contents(change(database)) == contents(change(plain))
    assert not database.subset(kept).family_blocks


@pytest.mark.vector
def test_the_order_has_just_the_seeded_words(stored):
    for block in load(stored).family_blocks:
        flags = np.unpackbits(block.seeded, bitorder="little").astype(bool)
        whole = sort_by_word(block.sequences.letters, SPACED_WORD)
        assert np.array_equal(block.word_order.positions, whole.positions[flags[whole.positions]])
        kept_before = np.append(0, flags[whole.positions].cumsum())
        assert np.array_equal(block.word_order.word_starts, kept_before[whole.word_starts])


def test_a_split_keeps_families_whole(stored):
    def described(blocks):
        for block in blocks:
            flags, ordinals = np.unpackbits(block.seeded, bitorder="little"), block.ordinals()
            for number, (start, length) in enumerate(zip(block.sequences.starts, block.lengths, strict=False)):
                letters, parent = block.sequences.sequence(number).tobytes(), ordinals[block.families.parents[number]]
                yield (
                    ordinals[number],
                    parent,
                    letters,
                    ties_of(block.families, number),
                    flags[start:][:length].tobytes(),
                )

    database = load(stored)
    blocks = database.split(1000).family_blocks
    assert len(blocks) > 6 and list(described(blocks)) == list(described(database.family_blocks))


def test_a_reader_that_knows_no_families_refuses_the_file(stored, monkeypatch):
    monkeypatch.delitem(layout.TYPES, "place_shifts")
    with pytest.raises(DatabaseError, match="upgrade Longword"):
        load(stored)


@pytest.mark.parametrize("name", ["parents", "tie_starts", "ordinal_shifts", "place_shifts"])
@pytest.mark.parametrize("value", [-(10**6), 10**6])
def test_impossible_families_are_refused_despite_good_checksums(name, value):
    editor = Editor(lzma.decompress(FAMILIES.read_bytes()))
    editor.values(editor.section(name)).view(np.int32)[1] = value
    with pytest.raises(DatabaseError, match="inconsistent"):
        load(editor.bytes()).verify()


@pytest.fixture
def editor(data):
    return Editor(data)


@pytest.mark.parametrize(
    "pairs",
    [
        pytest.param([[-1, 0, 1], [4, 6, 2]], id="negative"),
        pytest.param([[0, 0, 1], [4, 7, 2]], id="beyond the block"),
        pytest.param([[0, 0, 2], [4, 6, 1]], id="before its original"),
        pytest.param([[0, 0, 2], [4, 6, 2]], id="of itself"),
        pytest.param([[0, 1, 0], [4, 2, 6]], id="originals unsorted"),
        pytest.param([[0, 0, 1], [6, 4, 2]], id="copies unsorted"),
        pytest.param([[0, 0, 1], [4, 6, 4]], id="of two originals"),
        pytest.param([[0, 1, 4], [4, 2, 6]], id="of a copy"),
        pytest.param([[0, 0, 1], [4, 6, 3]], id="of another length"),
    ],
)
def test_impossible_copies_are_refused_despite_good_checksums(editor, pairs):
    editor.values(editor.section("copies")).view(np.int32)[:] = np.ravel(pairs)
    with pytest.raises(DatabaseError, match=r"'copies' .* inconsistent"):
        load(editor.bytes()).verify()


@pytest.mark.parametrize(
    ("field", "value", "message"),
    [("length", 0, "inconsistent"), ("length", 20, "inconsistent"), ("type", "<i8", "type"), ("name", "x", "missing")],
)
def test_an_order_without_its_copies_is_refused(editor, field, value, message):
    editor.section("copies")[field] = value
    with pytest.raises(DatabaseError, match=f"'copies' .* {message}"):
        load(editor.bytes()).verify()
