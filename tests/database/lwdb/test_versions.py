"""What the first release would misread is in format 2, which it refuses."""

import dataclasses
import io
from pathlib import Path

import pytest

from longword.database.build import make_database
from longword.database.database import AliasTotals, Totals
from longword.database.lwdb import layout
from longword.database.lwdb.writer import copy_database
from longword.database.reader import open_database
from longword.sequences.programs import DNA, PROTEIN
from tests.database.lwdb.test_format import VERSION_1, load
from tests.database.samples import contents

# Users keep their databases, so this file must open for ever. Never regenerate it.
VERSION_2 = Path(__file__).with_name("version2.lwdb")
TOTALS = AliasTotals(Totals(4000, 10), Totals(9000, 20))


def copied(database, relabel=None):
    copy_database(database, file := io.BytesIO(), "copy", None, {}, relabel)
    return load(file.getvalue())


def test_the_stored_file_opens_whole_and_so_does_its_copy():
    stored = open_database(VERSION_2)
    for database in (stored, copied(stored)):
        database.verify()
        assert contents(database) == [("a shared", "MKVLEDWHRT"), ("b alone", "MSTNPKPQRK")]
        assert (database.format, database.alias_totals) == ("Longword 2", TOTALS)
        assert [tuple(database.deflines(number)[0].taxids) for number in (0, 1)] == [(1386, 1392, 1396), (562,)]
        assert [ends.tolist() for ends in database.blocks[0].mask("lowercase")] == [[259], [262]]


@pytest.mark.parametrize(
    ("molecule", "masks", "version"), [(PROTEIN, [], 1), (PROTEIN, ["lowercase"], 2), (DNA, ["lowercase"], 1)]
)
def test_a_file_has_the_oldest_version_that_holds_it(tmp_path, molecule, masks, version):
    (tmp_path / "in.fa").write_text(">a OX=562\nACgtAC\n")
    path = make_database([tmp_path / "in.fa"], tmp_path / "db", molecule=molecule, masks=masks, parse_seqids=True)
    assert layout.HEADER.unpack_from(path.read_bytes())[1] == version
    assert copied(load(path.read_bytes())).format == f"Longword {version}"


@pytest.mark.parametrize("change", [{"alias_totals": TOTALS}, {"longest": layout.LONGEST_SEQUENCE + 1}])
def test_totals_or_a_giant_sequence_need_the_second(change):
    assert copied(dataclasses.replace(open_database(VERSION_1), **change)).format == "Longword 2"


def test_a_blast_database_may_have_leaf_taxids():
    assert copied(open_database(Path(__file__).parents[1] / "blast/samples/merged")).format == "Longword 2"
