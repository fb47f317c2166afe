"""Files that change under the library."""

import os
import shutil

import pytest

import longword
from longword.database.blast import pool
from longword.database.reader import open_database
from longword.database.taxonomy.taxonomy import Taxonomy
from tests.database.blast_samples import FASTA, copy_samples, first_ids
from tests.database.taxonomy.samples import write_taxdb

QUERIES = FASTA["prot"]


def changed(name):
    return pytest.raises(longword.DatabaseError, match=f"{name} changed while")


def hits(database):
    return [result.hits for result in database.search(QUERIES)]


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(copy_samples(tmp_path))


def test_only_the_database_that_changed_fails():
    database, other = longword.make_database(QUERIES, "db"), longword.make_database(QUERIES, "other")
    expected, result = hits(other), next(database.search(QUERIES))
    os.rename("db.lwdb", "moved")
    os.truncate("moved", 0)
    for read in (lambda: hits(database), lambda: result.hits, lambda: database.subset(ids=["a"])):
        with changed("db.lwdb"):
            read()
    os.chmod("other.lwdb", 0o400)
    os.link("other.lwdb", "link")
    assert hits(other) == expected
    os.replace("moved", "other.lwdb")
    assert hits(other) == expected
    os.unlink("other.lwdb")
    assert hits(other) == expected


def test_a_change_is_remembered_once_the_file_is_closed(monkeypatch):
    monkeypatch.setattr(pool, "MOST_OPEN", 2)
    database = open_database("volumes")
    with changed("volumes.00.phr"), database.watch:
        database.title_of(0)
        os.utime("volumes.00.phr", (1, 1))
        database.record(database.size - 1)
        raise IndexError


def test_a_replacement_of_the_same_size_and_time_is_not_reopened(monkeypatch):
    monkeypatch.setattr(pool, "MOST_OPEN", 2)
    database = open_database("volumes")
    os.replace(shutil.copy2("volumes.00.phr", "new"), "volumes.00.phr")
    with changed("volumes.00.phr"):
        first_ids(database)


def test_a_taxid_index_that_came_later_is_not_read(tmp_path, monkeypatch):
    (volume,) = open_database("parsed5").sources
    for kind in ("db", "tf", "to"):
        (tmp_path / f"parsed5.p{kind}").touch()
    monkeypatch.setattr("longword.database.blast.taxid_index.find_matches", None)
    assert volume.indexed_taxa([562], False, {}) is None


def test_taxdb(tmp_path):
    write_taxdb(tmp_path)
    taxonomy = Taxonomy()
    assert taxonomy.names(562).common == "E. coli"
    os.truncate("taxdb.btd", 0)
    with changed("taxdb.btd"):
        taxonomy.names(9606)
