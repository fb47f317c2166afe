import random
from pathlib import Path

import numpy as np
import pytest

from longword.database.lwdb import layout
from longword.database.lwdb.opening import read_database
from longword.database.reader import open_database
from longword.database.source import Storage
from longword.errors import DatabaseError
from tests.database.samples import contents, split_ids

# Users keep their databases, so this file must open for ever. Never regenerate it.
VERSION_1 = Path(__file__).with_name("version1.lwdb")
VERSION_1_RECORDS = [
    ("sp|P1|ALL every letter", "ARNDCQEGHILKMFPSTWYVBJZX*UO"),
    ("empty", ""),
    ("répété\tlow complexity", "MKVLEDWHRT" + "Q" * 30),
    ("last in a block of its own", "MSTNPKPQRKTKRNTNRRPQDVKFPGG"),
]


def load(data):
    return read_database(Storage(np.frombuffer(bytes(data), np.uint8), None, "db"))


def as_a_search_sees_it(database):
    arrays = [array.tolist() for block in database.blocks for array in (*block.sequences, block.low_complexity)]
    totals = (database.title, database.size, database.residues, database.longest)
    return arrays, totals, [block.word_order for block in database.blocks], split_ids(database, range(database.size))


class Editor:
    """Changes the stored file and repairs its checksums, as another writer of the format would."""

    def __init__(self, source=VERSION_1):
        data = np.frombuffer(bytearray(source.read_bytes() if isinstance(source, Path) else source), np.uint8)
        self.blocks, self.sections, self.title, self.molecule, self.version = layout.read_directory(data, "db")
        self.body = data[: layout.COUNTS.unpack_from(data, len(data) - layout.COUNTS.size - layout.SEAL.size)[0]]

    def section(self, name):
        return self.sections[self.sections["name"].tolist().index(name.encode())]

    def values(self, section):
        return self.body[section["offset"] : section["offset"] + section["length"]]

    def add_section(self, name, dtype="|u1", flags=0):
        self.sections = np.append(self.sections, np.array([(name, dtype, flags, 64, 64, 0)], layout.SECTION))
        self.blocks["sections"][-1] += 1

    def bytes(self):
        for section in self.sections:
            section["checksum"] = layout.checksum(self.values(section).data)
        directory = layout.Directory(self.blocks, self.sections, self.title, self.molecule, self.version)
        return self.body.tobytes() + layout.ending(directory, len(self.body))


def test_version_1_opens():
    database = open_database(VERSION_1)
    database.verify()
    assert contents(database) == VERSION_1_RECORDS
    assert split_ids(database, [3, 2, 1, 0]) == ["last", "répété", "empty", "sp|P1|ALL"]
    assert (database.title, database.residues, database.longest) == ("Format version 1", 94, 40)
    assert [block.first for block in database.blocks] == [0, 3]
    block = database.blocks[0]
    masked = np.flatnonzero(np.unpackbits(block.low_complexity, bitorder="little")) - block.sequences.starts[2]
    assert masked.tolist() == list(range(10, 40))


def test_every_truncation_is_named():
    data = VERSION_1.read_bytes()
    for length in range(len(data)):
        with pytest.raises(DatabaseError, match="truncated"):
            load(data[:length])


def test_mutations_are_refused_or_change_nothing():
    data, generator = VERSION_1.read_bytes(), random.Random(1)
    expected = as_a_search_sees_it(load(data)), VERSION_1_RECORDS
    refused = 0
    for position in range(len(data)):
        mutated = bytearray(data)
        mutated[position] ^= generator.randrange(1, 256)
        try:
            database = load(mutated)
            assert (as_a_search_sees_it(database), contents(database)) == expected
            assert data[position] == 0, "only padding may change unnoticed"
        except DatabaseError:
            refused += 1
    assert refused > len(data) / 2


def test_lost_or_added_bytes_are_refused():
    data = VERSION_1.read_bytes()
    for changed in (data[:100] + data[164:], data + b"\n", data + data, data.replace(b"\r\n", b"\n")):
        with pytest.raises(DatabaseError, match="longword makedb"):
            load(changed)


def test_a_damaged_title_does_not_stop_a_search_that_needs_only_ids():
    database = load(VERSION_1.read_bytes().replace(b"every letter", b"every litter"))
    assert as_a_search_sees_it(database) == as_a_search_sees_it(open_database(VERSION_1))
    for use in (database.verify, lambda: database.record(0)):
        with pytest.raises(DatabaseError, match=r"'titles' .* fails its checksum"):
            use()


def test_a_newer_format_asks_for_an_upgrade():
    with pytest.raises(DatabaseError, match=r"format 200, newer .* upgrade Longword"):
        load(layout.HEADER.pack(layout.MAGIC, 200, 1) + b"anything at all")


def test_an_unknown_molecule_is_refused(monkeypatch):
    editor, header = Editor(), layout.HEADER.pack(layout.MAGIC, 1, 3)
    monkeypatch.setattr(layout, "header", lambda *_: header)
    with pytest.raises(DatabaseError, match=r"kind of sequence .* upgrade Longword"):
        load(header + editor.bytes()[len(header) :])


def test_an_unknown_section_is_ignored_unless_required():
    editor = Editor()
    editor.add_section("novelty")
    database = load(editor.bytes())
    database.verify()
    assert contents(database) == VERSION_1_RECORDS
    editor.section("novelty")["flags"] = layout.REQUIRED
    with pytest.raises(DatabaseError, match=r"'novelty'.* upgrade Longword"):
        load(editor.bytes())


@pytest.mark.parametrize(
    ("name", "field", "value", "message"),
    [
        ("letters", "offset", 1 << 40, "out of place"),
        ("letters", "length", -1, "out of place"),
        ("starts", "offset", 65, "out of place"),
        ("letters", "length", 300, "inconsistent"),
        ("starts", "length", 0, "inconsistent"),
        ("starts", "length", 9, "wrong type"),
        ("starts", "type", "<i4", "wrong type"),
        ("low_complexity", "length", 8, "too short"),
        ("titles", "length", 1, "inconsistent"),
        ("ids", "name", "titles", "missing"),
    ],
)
def test_a_wrong_directory_is_refused_despite_good_checksums(name, field, value, message):
    editor = Editor()
    editor.section(name)[field] = value
    with pytest.raises(DatabaseError, match=message):
        load(editor.bytes()).verify()


@pytest.mark.parametrize("name", ["starts", "id_starts", "title_starts"])
@pytest.mark.parametrize("index", [0, 1, -1])
def test_wrong_offsets_are_refused_despite_good_checksums(name, index):
    editor = Editor()
    editor.values(editor.section(name)).view(np.int64)[index] = 1 << 20
    with pytest.raises(DatabaseError, match=f"'{name}' .* inconsistent"):
        load(editor.bytes()).verify()


@pytest.mark.parametrize("names", layout.WORD_ORDERS)
def test_a_short_table_of_words_is_refused(names):
    editor = Editor()
    for name in names:
        editor.add_section(name, "<u4")
    with pytest.raises(DatabaseError, match="wrong length"):
        load(editor.bytes()).verify()


def test_totals_may_exceed_32_bits():
    editor = Editor()
    editor.blocks["residues"] = 1 << 32
    assert load(editor.bytes()).residues == 1 << 33
