"""Databases whose stored word order is of contiguous words."""

import lzma
import os
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

from longword.database.reader import open_database
from longword.options.presets import SPACED_WORD
from longword.search.protein.candidates import seeders
from tests.cli.test_dbinfo import fields
from tests.database.samples import as_text, contents, write_fasta
from tests.proteins import mutated

# Longword 0.1.0 wrote version1-ordered.lwdb.xz, with -parse_seqids. Never regenerate it.
SAMPLES = Path(__file__).parents[1] / "database/lwdb"
OLD = "old one.lwdb"


@pytest.fixture
def released(longword, tmp_path, monkeypatch):
    monkeypatch.setattr("longword.database.word_order._FEWEST_STORED_LETTERS", 0)
    Path(OLD).write_bytes(lzma.decompress((SAMPLES / "version1-ordered.lwdb.xz").read_bytes()))
    database = open_database(OLD)
    yield list(map(database.record, range(database.size)))
    for path in tmp_path.glob("*.lwdb"):  # pytest keeps its folders, and each has 46 MB
        path.unlink()


@pytest.mark.usefixtures("seeded")
@pytest.mark.parametrize(("flags", "stored_in"), [(f"-word_pattern {SPACED_WORD}", "new.lwdb"), ("-word_size 6", OLD)])
def test_the_hits_are_those_of_a_new_database(longword, released, monkeypatch, flags, stored_in):
    rng, sorts, sort = np.random.default_rng(1), [], seeders.sort_by_word
    relatives = [record._replace(letters=mutated(rng, record.letters, 0.5)) for record in released]
    write_fasta(Path("q.fa"), [record for record in (*released, *relatives) if len(record.letters)])
    longword("makedb", "-in", write_fasta(Path("in.fa"), released), "-parse_seqids", "-out", "new")
    monkeypatch.setattr(seeders, "sort_by_word", lambda *given: (sorts.append(given[1]), sort(*given))[1])
    tables = set()
    for name in (OLD, "new.lwdb"):
        sorts.clear()
        outcome = longword("blastp", "-query", "q.fa", "-db", name, "-outfmt", 6, "-seeder", "join", *flags.split())
        assert outcome.code == 0 and outcome.out.count("\n") > 30 and "peptide8\tpeptide8" in outcome.out
        assert (("111111" if stored_in == OLD else SPACED_WORD) in sorts) == (name != stored_in)
        tables.add(outcome.out)
    assert len(tables) == 1


def test_the_command_that_dbinfo_gives_upgrades_in_place(longword, released):
    outcome, running = longword("dbinfo", "-db", OLD), open_database(OLD)
    before = fields(outcome)
    assert before["Word order"] == "pattern 111111, in 1 of 1 blocks" and "slower" in before["Upgrade"]
    assert longword(*shlex.split(before[""])[1:]).code == 0
    kept = {label: value for label, value in before.items() if label not in ("Upgrade", "", "Fingerprint")}
    changed = {"Format": "Longword 2", "Word order": f"pattern {SPACED_WORD}, in 1 of 1 family blocks"}
    after = fields(longword("dbinfo", "-db", OLD))
    assert all(map(after.pop, ("Families", "Shared", "Fingerprint"))) and after == kept | changed
    assert contents(open_database(OLD)) == as_text(released)
    assert os.listdir() == [OLD]
    with running.watch:
        running.verify()


def test_several_databases_are_upgraded_one_by_one(longword, released, monkeypatch, tmp_path):
    shutil.copy(SAMPLES / "version1.lwdb", "small.lwdb")
    assert "makedb -in NAME, for each" in longword("dbinfo", "-db", f'small "{OLD}"').out
    monkeypatch.undo()
    assert "Upgrade" not in fields(longword("dbinfo", "-db", tmp_path / "small"))
    monkeypatch.chdir(tmp_path)
    assert "would overwrite" in longword("makedb", "-in", f'small "{OLD}"', "-out", "small").err


@pytest.mark.parametrize("name", ["version1", "version1-labelled", "version1-dna", "version2"])
def test_an_upgrade_keeps_all_that_a_file_holds(longword, name):
    shutil.copy(SAMPLES / f"{name}.lwdb", "db.lwdb")
    before = longword("dbinfo", "-db", "db")
    before = before._replace(out=before.out.replace("Longword 1", "Longword 2"))
    assert longword("makedb", "-in", "db.lwdb").code == 0
    assert longword("dbinfo", "-db", "db") == before  # the fingerprint covers every section


def test_taxids_change_in_place_only_on_request(longword):
    Path("in.fa").write_text(">a OX=562\nMKVLE\n")
    longword("makedb", "-in", "in.fa", "-out", "db", "-taxid", 0)
    for flags, taxid in (([], 0), (["-taxid", 7], 7)):
        assert longword("makedb", "-in", "db.lwdb", *flags).code == 0
        assert open_database("db").deflines(0)[0].taxid == taxid


def test_damage_stops_an_upgrade_and_leaves_the_file(longword):
    damaged = (SAMPLES / "version1.lwdb").read_bytes().replace(b"of its own", b"of its owl")
    Path("db.lwdb").write_bytes(damaged)
    assert "fails its checksum" in longword("makedb", "-in", "db.lwdb").err
    assert (os.listdir(), Path("db.lwdb").read_bytes()) == (["db.lwdb"], damaged)
