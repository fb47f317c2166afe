import gzip

import numpy as np
import pytest

from longword.database.lwdb import layout, writer
from longword.database.reader import database_from_records, open_database
from longword.database.word_sort import sort_by_word
from longword.errors import DatabaseError, InputError, OptionError, OutputError
from longword.makedb.build import make_database
from longword.options.presets import SPACED_WORD
from longword.sequences.alphabet import PADDING, encode
from longword.sequences.packed import Record, pack
from longword.sequences.seg import SUBJECT_SEG, low_complexity_bits
from tests.database.samples import as_text, contents, random_records, write_fasta

RECORDS = random_records()


@pytest.fixture
def source(tmp_path):
    return write_fasta(tmp_path / "my protéins.fa", RECORDS)


@pytest.mark.parametrize("block_size", [1, 700, 1500, layout.BLOCK_SIZE])
def test_blocks_are_full_and_laid_out_as_pack_does(tmp_path, block_size):
    records = [*RECORDS, Record("empty", encode("")), Record("repeat", encode("MKVLE" + "Q" * 40))]
    source = write_fasta(tmp_path / "in.fa", records)
    database = open_database(make_database([source], tmp_path / "db", block_size=block_size))
    lengths = [len(record.letters) for record in records]
    assert (database.size, database.residues, database.longest) == (len(records), sum(lengths), max(lengths))
    assert contents(database) == as_text(records)
    for block in database.blocks:
        end = block.first + block.size
        expected = pack([record.letters for record in records[block.first : end]])
        assert np.array_equal(block.sequences.letters, expected.letters)
        assert np.array_equal(block.sequences.starts, expected.starts)
        assert np.array_equal(block.low_complexity, low_complexity_bits(expected, SUBJECT_SEG))
        assert block.word_order is None
        assert len(expected.letters) <= block_size or block.size == 1
        assert end == len(records) or len(expected.letters) + lengths[end] + 1 > block_size
    assert database.blocks[-1].low_complexity.any()


def test_a_block_is_written_before_the_next_is_read(tmp_path):
    offsets = []
    with open(tmp_path / "db", "wb") as file:
        records = (offsets.append(file.tell()) or record for record in RECORDS)
        writer.write_database(records, file, "title", 1)
    assert len(set(offsets)) == len(RECORDS)


def test_sources_are_joined_in_order(source, tmp_path):
    packed = tmp_path / "more.gz"
    packed.write_bytes(gzip.compress(b">last\nMKV\n"))
    database = open_database(make_database([source, packed], tmp_path / "db"))
    assert contents(database) == [*as_text(RECORDS), ("last", "MKV")]
    assert database.title == "my protéins.fa more.gz"


@pytest.mark.parametrize(("name", "file"), [("db", "db.lwdb"), ("db.lwdb", "db.lwdb"), ("a.fa", "a.fa.lwdb")])
def test_the_database_is_one_file(source, tmp_path, name, file):
    assert make_database([source], tmp_path / name, title="Protéins") == tmp_path / file
    assert set(tmp_path.iterdir()) == {source, tmp_path / file}
    assert open_database(tmp_path / name).title == "Protéins"


def test_the_same_input_gives_the_same_bytes_anywhere(source, tmp_path):
    (tmp_path / "elsewhere").mkdir()
    copy = write_fasta(tmp_path / "elsewhere" / source.name, RECORDS)
    first, second = make_database([source], tmp_path / "a"), make_database([copy], tmp_path / "b")
    assert first.read_bytes() == second.read_bytes()


def test_a_tiny_database_is_tiny(tmp_path):
    assert make_database([write_fasta(tmp_path / "a.fa", RECORDS[:1])], tmp_path / "a").stat().st_size < 2048


def test_large_sections_are_aligned_to_pages(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "_LARGE", 1)
    source = write_fasta(tmp_path / "a.fa", [Record("long", np.resize(encode("ARNDCQEGHILKMFPSTWYV"), 1 << 21))])
    sections = layout.read_directory(np.fromfile(make_database([source], tmp_path / "a"), np.uint8), "a").sections
    offsets = dict(sections[["name", "offset"]].tolist())
    assert offsets[b"letters"] % (1 << 21) == 0
    assert offsets[b"low_complexity"] % 4096 == 0


def test_the_word_order_is_stored_and_checked_only_on_request(source, tmp_path):
    path = make_database([source], tmp_path / "db", families=True)
    (block,) = open_database(path).family_blocks
    block.verify_word_order()
    order = sort_by_word(block.sequences.letters, SPACED_WORD, seeded=block.seeded)
    for stored, expected in zip(block.word_order, order, strict=True):
        assert np.array_equal(stored, expected)
        assert stored.dtype == np.uint32 and stored.flags.aligned and not stored.flags.writeable

    with path.open("r+b") as file:
        file.seek(1 << 20)
        file.write(b"\xff" * 4)
    database = open_database(path)
    assert database.family_blocks[0].word_order is not None
    assert contents(database) == as_text(RECORDS)
    for check in (database.family_blocks[0].verify_word_order, database.verify):
        with pytest.raises(DatabaseError, match=f"own{SPACED_WORD}_starts"):
            check()
    path.unlink()  # pytest keeps its folders, and this file has 46 MB


@pytest.mark.parametrize("bad", [b"", b">empty\n", b">a\n" + b"MKLE" * 50_000 + b"\n>b\nMK\n>c\nM?K\n"], ids=len)
def test_bad_input_leaves_the_earlier_database(source, tmp_path, bad):
    path = make_database([source], tmp_path / "db")
    earlier = path.read_bytes()
    source.write_bytes(bad)
    with pytest.raises(InputError, match="protéins"):
        make_database([source], tmp_path / "db", block_size=1000)
    assert path.read_bytes() == earlier
    assert set(tmp_path.iterdir()) == {source, path}


@pytest.mark.parametrize("name", ["db.lwdb", "link.lwdb"])
def test_rebuilding_does_not_disturb_a_running_search(source, tmp_path, name):
    running = open_database(make_database([source], tmp_path / "db"))
    (tmp_path / "link.lwdb").symlink_to("db.lwdb")
    make_database([write_fasta(source, RECORDS[:1])], tmp_path / name)
    assert contents(running) == as_text(RECORDS)
    assert open_database(tmp_path / "db").size == 1
    assert (tmp_path / "link.lwdb").is_symlink()


def test_an_input_is_never_overwritten(source, tmp_path):
    source = source.rename(tmp_path / "db.lwdb")
    with pytest.raises(OptionError, match="overwrite"):
        make_database([source], tmp_path / "db")


def test_impossible_options(source, tmp_path):
    with pytest.raises(OptionError, match="cannot name a database"):
        make_database([source], f"{tmp_path}/")
    with pytest.raises(OptionError, match="a block cannot hold"):
        make_database([source], tmp_path / "db", block_size=layout.LARGEST_BLOCK + 1)
    with pytest.raises(OutputError, match="create its folder"):
        make_database([source], tmp_path / "absent" / "db")
    assert list(tmp_path.iterdir()) == [source]


def test_the_longest_sequence_fits_a_block_and_a_longer_one_is_refused():
    assert layout.LONGEST_SEQUENCE + 1 + 2 * PADDING < layout.LARGEST_BLOCK
    giant = Record("giant", np.broadcast_to(np.uint8(0), layout.LONGEST_SEQUENCE + 1))
    with pytest.raises(InputError, match="giant has over 1,000,000,000 letters; split it"):
        database_from_records([giant], "title")


def test_codes_outside_the_alphabet_are_refused():
    with pytest.raises(InputError, match="not an amino acid"):
        database_from_records([Record("a", encode("MK?"))], "title")
