"""How copies are found and stored."""

import io
import lzma
from pathlib import Path

import numpy as np
import pytest

from longword.database import copies
from longword.database.lwdb import layout
from longword.database.lwdb.writer import copy_database
from longword.database.word_sort import sort_by_word
from longword.errors import DatabaseError
from longword.options.presets import SPACED_WORD
from longword.sequences.alphabet import SENTINEL, encode
from longword.sequences.packed import Packed, pack
from tests.database.lwdb.test_format import Editor, load
from tests.database.samples import contents

# Users keep their databases, so this file must open for ever. Never regenerate it.
SAMPLE = Path(__file__).with_name("lwdb") / "version1-copies.lwdb.xz"
ONE, OTHER = "MKVLAWGHIDERTYCNFSMKWHDPEYLCAG", "MSTNPKPQRKTKRNTNRRPQDVKFPGGWHC"
TEXTS = [ONE, OTHER, OTHER, "MKWVTFISLL", ONE, ONE[:-1] + "W", ONE]
PAIRS = [[0, 0, 1], [4, 6, 2]]


@pytest.fixture(scope="module")
def data():
    return lzma.decompress(SAMPLE.read_bytes())


def plain_pairs(texts):
    return sorted((texts.index(text), number) for number, text in enumerate(texts) if texts.index(text) < number)


def found_pairs(texts):
    return list(zip(*copies.find_copies(pack(list(map(encode, texts)))).tolist(), strict=True))


@pytest.mark.parametrize("count", [1, 2, 5, 300])
def test_each_copy_is_paired_with_the_first_of_its_set(count):
    rng = np.random.default_rng(count)
    texts = ["".join(rng.choice(list("ACX"), rng.integers(5))) for _ in range(count)]
    assert found_pairs(texts) == plain_pairs(texts)


def test_an_equal_hash_makes_no_copy(monkeypatch):
    monkeypatch.setattr(copies.xxhash, "xxh3_64_intdigest", lambda _: 7)
    assert found_pairs(TEXTS) == [(0, 4), (0, 6)]


def test_the_order_lacks_exactly_the_copies_in_the_stored_file_and_in_a_new_one(data):
    copy_database(stored := load(data), file := io.BytesIO(), "copy", True, {})
    for database in (stored, load(file.getvalue())):
        database.verify()
        (block,) = database.blocks
        assert [text for _, text in contents(database)] == TEXTS
        assert [block.copies.originals.tolist(), block.copies.numbers.tolist()] == PAIRS
        assert block.copies.original_of.tolist() == list(map(TEXTS.index, TEXTS))
        hidden = Packed(block.sequences.letters.copy(), block.sequences.starts)
        for number in PAIRS[1]:
            hidden.sequence(number)[:] = SENTINEL
        assert block.word_pattern == SPACED_WORD
        assert all(map(np.array_equal, block.word_order, sort_by_word(hidden.letters, SPACED_WORD)))


def test_copies_change_no_fingerprint_and_a_part_has_none(data):
    copy_database(stored := load(data), file := io.BytesIO(), "copy", False, {})
    plain = load(file.getvalue())
    assert plain.fingerprint == stored.fingerprint
    for database in (plain, stored.split(10**6), stored.subset(np.arange(1, len(TEXTS)))):
        assert (database.blocks[0].copies, database.blocks[0].word_order) == (None, None)


def test_a_reader_that_knows_no_copies_finds_no_order(data, monkeypatch):
    monkeypatch.delitem(layout.WORD_ORDERS, layout.ORDER_WITHOUT_COPIES)
    for name in ("copies", *layout.ORDER_WITHOUT_COPIES):
        monkeypatch.delitem(layout.TYPES, name)
    database = load(data)
    database.verify()
    assert (database.format, database.blocks[0].word_order) == ("Longword 1", None)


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
