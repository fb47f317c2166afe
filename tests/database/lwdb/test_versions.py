"""Format 2, which is the one that is written."""

import io
from pathlib import Path

from longword.database.database import AliasTotals, Totals
from longword.database.lwdb import layout
from longword.database.lwdb.writer import copy_database
from longword.database.reader import open_database
from longword.makedb.build import make_database
from tests.database.lwdb.test_format import VERSION_1, load
from tests.database.samples import contents

# Users keep their databases, so this file must open for ever. Never regenerate it.
VERSION_2 = Path(__file__).with_name("version2.lwdb")
TOTALS = AliasTotals(Totals(4000, 10), Totals(9000, 20))


def copied(database):
    copy_database(database, file := io.BytesIO(), "copy", {})
    return load(file.getvalue())


def test_the_stored_file_opens_whole_and_so_does_its_copy():
    stored = open_database(VERSION_2)
    for database in (stored, copied(stored)):
        database.verify()
        assert contents(database) == [("a shared", "MKVLEDWHRT"), ("b alone", "MSTNPKPQRK")]
        assert (database.format, database.alias_totals) == ("Longword 2", TOTALS)
        assert [tuple(database.deflines(number)[0].taxids) for number in (0, 1)] == [(1386, 1392, 1396), (562,)]
        assert [ends.tolist() for ends in database.blocks[0].mask("lowercase")] == [[259], [262]]


def test_a_new_file_and_the_copy_of_a_first_format_one_have_the_second(tmp_path):
    (tmp_path / "in.fa").write_text(">a\nMKVLE\n")
    assert layout.HEADER.unpack_from(make_database([tmp_path / "in.fa"], tmp_path / "db").read_bytes())[1] == 2
    stored = open_database(VERSION_1)
    copy = copied(stored)
    assert (stored.format, copy.format, copy.fingerprint) == ("Longword 1", "Longword 2", stored.fingerprint)
