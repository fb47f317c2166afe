import io
import lzma
from pathlib import Path

import numpy as np
import pytest
from Bio.Seq import Seq

from longword.cli.main import run
from longword.database.describe import describe
from longword.database.lwdb import layout
from longword.database.lwdb.writer import copy_database
from longword.database.reader import open_database
from longword.database.word_sort import sort_by_word
from longword.errors import DatabaseError, OptionError
from longword.makedb.build import make_database
from longword.options.presets import SPACED_WORD
from longword.sequences.alphabet import PADDING, decode
from tests.database.lwdb.test_format import Editor, load

# Users keep their databases, so this file must open for ever. Never regenerate it.
SAMPLE = Path(__file__).with_name("version1-frames.lwdb.xz")
TEXTS = [
    "ATGAAAGTTCTGGCTTGGGGTCACATCGACGAACGTACCTACTGCAACTTCTCTATGTAA",
    "AC",
    "TTGCATNCCGGARGTACCGATTAGCCATGGCTTAAGGCATCGATCCGGATT",
]


@pytest.fixture(scope="module")
def data():
    return lzma.decompress(SAMPLE.read_bytes())


def copied(database, has_frames):
    copy_database(database, file := io.BytesIO(), "copy", {}, frames=bool(has_frames))
    return load(file.getvalue())


def test_the_stored_file_and_a_new_one_hold_six_frames_and_their_order(data):
    strands = [strand for text in TEXTS for strand in (Seq(text), Seq(text).reverse_complement())]
    expected = [
        str(bases[skip:][: max(len(bases) - skip, 0) // 3 * 3].translate()) for bases in strands for skip in range(3)
    ]
    for version, database in enumerate((load(data), copied(load(data), True)), 1):
        database.verify()
        (block,) = database.blocks
        assert [decode(block.frames.sequence(number)) for number in range(block.frames.size)] == expected
        assert (database.format, block.word_pattern) == (f"Longword {version}", SPACED_WORD)
        assert all(map(np.array_equal, block.word_order, sort_by_word(block.frames.letters, SPACED_WORD)))
        assert dict(describe(database))["Frames"] == "stored for tblastn, in 1 of 1 blocks"


def test_frames_change_no_fingerprint_and_a_part_has_none(data):
    stored = load(data)
    plain = copied(stored, None)
    assert plain.fingerprint == stored.fingerprint
    for database in (plain, stored.split(10**6), stored.subset(np.arange(1, len(TEXTS)))):
        assert (database.blocks[0].frames, database.blocks[0].word_order) == (None, None)
        assert "Frames" not in dict(describe(database))


def test_frames_that_would_outgrow_a_block_are_left_out(data, monkeypatch):
    monkeypatch.setattr(layout, "LARGEST_BLOCK", PADDING + 100)
    assert copied(load(data), True).blocks[0].frames is None


@pytest.mark.parametrize(
    ("place", "letter", "message"), [(0, 0, "inconsistent"), (-1, 0, "inconsistent"), (PADDING, 32, "not a letter")]
)
def test_impossible_letters_are_refused_despite_good_checksums(data, place, letter, message):
    editor = Editor(data)
    editor.values(editor.section("frames"))[place] = letter
    with pytest.raises(DatabaseError, match=f"'frames' .* {message}"):
        _ = load(editor.bytes()).blocks[0].frames


@pytest.mark.parametrize(("field", "value", "message"), [("length", 600, "inconsistent"), ("name", "x", "missing")])
def test_an_order_without_its_frames_is_refused(data, field, value, message):
    editor = Editor(data)
    editor.section("frames")[field] = value
    with pytest.raises(DatabaseError, match=f"'frames' .* {message}"):
        load(editor.bytes()).verify()


def test_makedb_adds_keeps_and_drops_them_in_place(tmp_path):
    (tmp_path / "in.fa").write_text(f">one\n{TEXTS[0]}\n")
    path = make_database([tmp_path / "in.fa"], tmp_path / "db", molecule="nucl")
    for flags, has_frames in [([], False), (["-frames"], True), (["-mask", "dust"], True), (["-no_frames"], False)]:
        assert run(["makedb", "-in", str(path), *flags]) == 0
        assert (open_database(path, None).blocks[0].frames is not None) == has_frames
    with pytest.raises(OptionError, match="for DNA"):
        make_database([tmp_path / "in.fa"], tmp_path / "proteins", frames=True)
