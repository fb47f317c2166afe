"""Filters by taxon: descendants, leaf taxids, and where their files are sought."""

import contextlib
import os
import shutil
import sqlite3
import struct
import subprocess
from pathlib import Path

import pytest

from longword import open_database
from longword.database.taxonomy.taxdb import PARENTS_FILE
from tests.blast_oracle import needs_blast
from tests.evaluation.samples import SHARED

LEAVES = SHARED / "cases/leaf-taxids"
needs_leaves = pytest.mark.skipif(not LEAVES.exists(), reason="needs an extract of nr")
PROTEIN = "MKVLAWGHIDERTYCNFSMKWHDPEYLCAGTRNQIVHW"
TAXIDS = {"coli": 562, "k12": 83333, "mg1655": 511145, "salmonella": 28901, "human": 9606}
PARENTS = {1: 1, 543: 1, 562: 543, 83333: 562, 511145: 83333, 28901: 543, 9606: 1}


def write_parents(folder):
    with contextlib.closing(sqlite3.connect(Path(folder, PARENTS_FILE))) as connection, connection:
        connection.execute("CREATE TABLE TaxidInfo(taxid INTEGER PRIMARY KEY, parent INTEGER)")
        connection.executemany("INSERT INTO TaxidInfo VALUES (?, ?)", PARENTS.items())


@pytest.fixture
def found(longword, tmp_path, monkeypatch):
    for folder in ("data", "on path?"):
        os.mkdir(folder)
    monkeypatch.setenv("BLASTDB", str(tmp_path / "on path?"))
    Path("q.fa").write_text(f">q\n{PROTEIN}\n")
    Path("db.fa").write_text("".join(f">{name} OX={taxid}\n{PROTEIN}\n" for name, taxid in TAXIDS.items()))
    longword("makedb", "-in", "db.fa", "-out", "data/db")

    def search(*flags):
        outcome = longword("blastp", "-query", "q.fa", "-db", "data/db", "-outfmt", "6 saccver", *flags)
        return set(outcome.out.split()), " ".join(outcome.messages)

    return search


@pytest.mark.parametrize("folder", [".", "on path?", "data"])
def test_a_taxon_includes_its_descendants(found, folder):
    write_parents(folder)
    assert found("-taxids", 562) == ({"coli", "k12", "mg1655"}, "")
    assert found("-taxids", 1) == (set(TAXIDS), "")
    assert found("-negative_taxids", "83333,9606") == ({"coli", "salmonella"}, "")
    assert found("-taxids", 562, "-no_taxid_expansion") == ({"coli"}, "")
    assert found("-negative_taxids", 562, "-no_taxid_expansion") == (set(TAXIDS) - {"coli"}, "")
    database = open_database("data/db")
    assert [len(database.subset(taxids=[562], no_taxid_expansion=exact)) for exact in (False, True)] == [3, 1]
    assert len(database.subset(taxids=[543], exclude=True)) == 1


def test_unknown_descendants_get_one_warning(found):
    subjects, warnings = found("-taxids", "562,9606", "-negative_taxids", 9606)
    assert subjects == {"coli"} and warnings.count(PARENTS_FILE) == 1
    assert found("-taxids", 562, "-no_taxid_expansion") == ({"coli"}, "")


@pytest.mark.parametrize("text", ["", "not a database" * 20])
def test_a_damaged_table_is_refused(found, text):
    Path(PARENTS_FILE).write_text(text)
    subjects, error = found("-taxids", 562)
    assert not subjects and f"cannot read {PARENTS_FILE}" in error and "-no_taxid_expansion" in error


def test_lists_are_sought_in_blastdb(found):
    write_parents(".")
    Path("on path?/taxa").write_text("83333\n")
    Path("on path?/ids").write_text("human\nk12\n")
    assert found("-taxidlist", "taxa", "-negative_seqidlist", "ids") == ({"mg1655"}, "")
    assert found("-negative_taxidlist", "taxa", "-seqidlist", "ids") == ({"human"}, "")
    assert "on path?/ids" in found("-seqidlist", "ids", "-out", "on path?/ids")[1]
    Path("taxa").write_text("9606\n")
    assert found("-taxidlist", "taxa") == ({"human"}, "")


def test_a_negative_list_that_excludes_nothing_gets_a_warning(found):
    Path("ids").write_text("mouse\n")
    subjects, warning = found("-negative_seqidlist", "ids")
    assert subjects == set(TAXIDS) and "-negative_seqidlist excludes no sequence; compare its ids" in warning


@needs_leaves
def test_a_leaf_taxid_chooses_its_entry_before_and_after_conversion(longword):
    longword("makedb", "-in", LEAVES / "wp_nr_v5", "-out", "ours")
    for name in (LEAVES / "wp_nr_v5", "ours"):
        search = ["blastp", "-query", LEAVES / "all.fa", "-db", name, "-evalue", 1e-20, "-outfmt", "6 saccver staxids"]
        assert longword(*search, "-taxids", 1392).out == "WP_000184067.1\t1386;1392;1396;1428;1234146\n"


@needs_leaves
@needs_blast
@pytest.mark.parametrize("flags", ["", "-taxids 1386", "-taxids 216816,1428", "-taxids 205913,198094"])
def test_leaf_taxids_are_reported_as_in_blast(longword, flags):
    shutil.copytree(LEAVES, "nr")
    names = b"Bacillus anthracis\tanthrax bacterium\tfirmicutes\tBacteria"
    Path("taxdb.bti").write_bytes(struct.pack(">8I", 0x8739, 1, 0, 0, 0, 0, 1392, 0))
    Path("taxdb.btd").write_bytes(names)
    search = ["blastp", "-query", "nr/all.fa", "-db", "nr/wp_nr_v5", "-evalue", "1e-20", *flags.split()]
    search += ["-no_taxid_expansion"] * bool(flags)  # or BLAST+, which has no file of descendants, drops the filter
    search += ["-outfmt", "6 saccver sallacc staxid staxids stitle ssciname sscinames scomnames sblastnames sskingdoms"]
    assert longword(*search).out == subprocess.check_output(search, text=True) != ""
