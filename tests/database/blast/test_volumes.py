"""BLAST's databases, read in place."""

import os
import random
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from longword.database.reader import database_from_fasta, open_database
from longword.errors import DatabaseError
from longword.makedb.build import make_database
from longword.sequences.programs import BLASTN, DNA, PROTEIN, TBLASTN
from tests.blast_oracle import needs_blast
from tests.database.blast_samples import (
    FASTA,
    PROGRAMS,
    SAMPLES,
    copy_samples,
    first_ids,
    letters_by_block,
    ours,
    sample,
)
from tests.database.lwdb.test_dna import random_dna
from tests.database.samples import split_ids

NAMES = ["plain4", "plain5", "parsed4", "parsed5", "volumes"]
molecules = pytest.mark.parametrize("molecule", [PROTEIN, DNA])


def deflines(database):
    return [database.deflines(ordinal) for ordinal in range(database.size)]


def without_stored_masks(database):
    return [found[: 1 if database.molecule == DNA else 2] for found in letters_by_block(database)]


def letters(database):
    return [database.record(ordinal).letters.tolist() for ordinal in range(database.size)]


@molecules
@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("block_size", [None, 1, 700])
def test_sequences_are_those_of_the_fasta(name, molecule, block_size):
    database, expected = sample(name, molecule, block_size=block_size), ours(molecule)
    database.verify()
    assert (database.size, database.residues, database.longest) == (expected.size, expected.residues, expected.longest)
    assert letters(database) == letters(expected)
    assert without_stored_masks(database) == without_stored_masks(expected)
    assert (database.title, database.stem) == (FASTA[molecule].name, SAMPLES / name)
    assert database.date and database.format.startswith("BLAST")


@molecules
def test_blocks_have_the_arrays_of_our_format(molecule):
    (block,), (expected,) = sample("plain5", molecule).blocks, ours(molecule).blocks
    arrays = [
        (*one.two_bit, one.base_starts) if molecule == DNA else (*one.sequences, one.low_complexity)
        for one in (block, expected)
    ]
    for array, stored in zip(*arrays, strict=True):
        assert np.array_equal(array, stored) and array.dtype == stored.dtype
        assert array.flags.c_contiguous and array.flags.aligned and not array.flags.writeable


@molecules
@pytest.mark.parametrize("name", NAMES)
def test_deflines_are_those_of_makedb(tmp_path, name, molecule):
    options = {"parse_seqids": True, "taxid_map": SAMPLES / "taxids.txt"} if "parsed" in name else {}
    expected = open_database(make_database([FASTA[molecule]], tmp_path / "db", molecule=molecule, **options), None)
    database = sample(name, molecule)
    assert deflines(database) == deflines(expected)
    ordinals = [4, 0, 5, 0, 3]
    for kind in ("accession_version", "accession", "seqid"):
        wanted = [getattr(expected.deflines(ordinal)[0], kind) for ordinal in ordinals]
        assert split_ids(database, ordinals, kind) == split_ids(expected, ordinals, kind) == wanted


def test_a_merged_entry_has_several_deflines():
    first, second = sample("merged").deflines(0)
    assert (first.seqid, first.title, first.taxid) == ("gi|11|ref|WP_000000011.1|", "WP_000000011.1 first", 562)
    assert (second.accession, second.gi, second.taxid) == ("AAA00012", 12, 9606)


@pytest.mark.parametrize("block_size", [None, 1])
def test_stored_masks(tmp_path, block_size):
    database = sample("parsed5", DNA, block_size=block_size)
    made = make_database([FASTA[DNA]], tmp_path / "db", molecule=DNA, masks=["lowercase"])
    assert database.masks == ("dust", "repeat")
    assert (database.mask_named("11"), database.mask_named("repeat")) == ("dust", "repeat")
    found = letters_by_block(database)
    assert [[bases, case] for bases, _, case in found] == letters_by_block(open_database(made, None))
    assert not any(found[0][1]) and all(found[4][1][:31]) and all(found[5][1][:25]) and not any(found[5][1][30:])
    with pytest.raises(DatabaseError, match="choose from dust, repeat"):
        database.mask_named("30")


@pytest.mark.parametrize(
    ("name", "molecule"), [("parsed5", DNA), ("parsed4", PROTEIN), ("merged", PROTEIN), ("volumes", DNA)]
)
def test_conversion_keeps_everything(tmp_path, name, molecule):
    database = sample(name, molecule)
    converted = open_database(make_database(database, tmp_path / "db"), None)
    converted.verify()
    assert (converted.title, converted.masks) == (database.title, database.masks)
    assert (deflines(converted), letters_by_block(converted)) == (deflines(database), letters_by_block(database))


def test_blastdb_and_ncbirc_find_both_formats(tmp_path, monkeypatch):
    (folder := tmp_path / "ours").mkdir()
    make_database([FASTA[PROTEIN]], folder / "own")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BLASTDB", os.pathsep.join(["absent", str(folder), str(SAMPLES)]))
    assert (open_database("own").stem, open_database("plain4").stem) == (folder / "own", SAMPLES / "plain4")
    monkeypatch.delenv("BLASTDB")
    with pytest.raises(DatabaseError, match="BLASTDB"):
        open_database("plain4")
    (tmp_path / ".ncbirc").write_text(f"[BLAST]\nBLASTDB = {SAMPLES}\n")
    assert open_database("plain4").size == 8


def test_several_names(tmp_path, monkeypatch):
    monkeypatch.chdir(copy_samples(tmp_path))
    make_database([FASTA[PROTEIN]], "our own")
    assert first_ids(open_database("parsed5 merged parsed5")) == first_ids(sample("merged")) + first_ids(
        sample("parsed5")
    )
    mixed = open_database('"our own" merged')
    assert (mixed.size, mixed.title, mixed.stem) == (10, "proteins.fa; merged", None)
    assert letters_by_block(mixed) == letters_by_block(ours()) + letters_by_block(sample("merged"))
    for text, message in [("merged absent", "no database absent"), ("merged proteins.fa", "a database is needed")]:
        with pytest.raises(DatabaseError, match=message):
            open_database(text)


def test_which_database_a_name_means(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(copy_samples(tmp_path))
    with pytest.raises(DatabaseError, match="both a protein and a DNA"):
        open_database("plain5", None)
    with pytest.raises(DatabaseError, match="use longword blastp"):
        open_database("merged", TBLASTN)
    assert open_database("merged.psq").size == open_database("merged", None).size == 2
    (tmp_path / "merged").write_text(">newer\nMKVLE\n")
    os.utime("merged.pin", (0, 0))
    assert open_database("merged").size == 2 and "run makeblastdb" in caplog.text
    make_database([FASTA[DNA]], "plain5", molecule=DNA)
    assert [open_database("plain5", program).format for program in PROGRAMS.values()] == ["BLAST 5", "Longword 2"]


def test_the_fingerprint_follows_the_contents(tmp_path):
    folder = copy_samples(tmp_path)
    assert open_database(folder / "plain5").fingerprint == sample("plain5").fingerprint
    (folder / "plain5.phr").write_bytes((SAMPLES / "plain5.phr").read_bytes().replace(b"enzyme", b"enzyms"))
    assert open_database(folder / "plain5").fingerprint != sample("plain5").fingerprint


@molecules
def test_threads_share_a_database_while_its_blocks_are_released(molecule):
    database = sample("parsed5", molecule, block_size=700)
    expected = letters_by_block(database), deflines(database)
    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(lambda _: (letters_by_block(database), deflines(database)) == expected, range(40)))


def test_opening_and_reading_a_record_do_not_import_numba():
    code = (
        "import sys; from longword.database.reader import open_database; "
        "from longword.sequences.programs import BLASTN, BLASTP; "
        "[open_database(sys.argv[1], program).record(2) for program in (BLASTP, BLASTN)]; "
        "print('numba' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code, SAMPLES / "parsed5"], text=True) == "False\n"


@needs_blast
def test_random_dna_comes_back_from_makeblastdb(tmp_path):
    generator, fasta = random.Random(3), tmp_path / "random.fa"
    texts = ["A" + random_dna(generator, generator.choice([0, 1, 3, 20])) for _ in range(60)] + ["ACG" + "N" * 9000]
    fasta.write_text("".join(f">s{number}\n{'ACGT' * 20}{text}\n" for number, text in enumerate(texts)))
    subprocess.run(["makeblastdb", "-in", fasta, "-dbtype", "nucl"], check=True, capture_output=True)
    database, expected = open_database(fasta, BLASTN, block_size=3000), database_from_fasta(fasta, BLASTN)
    assert database.format == "BLAST 5" and without_stored_masks(database) == without_stored_masks(expected)
    for ordinal in range(database.size):
        start, end = sorted(generator.randrange(database.length_of(ordinal) + 1) for _ in range(2))
        assert np.array_equal(database.bases(ordinal, start, end), expected.bases(ordinal, start, end))


def test_the_stored_sample_with_deflines_taxids_and_masks_opens():
    stored, expected = open_database(SAMPLES.parents[1] / "lwdb/version1-labelled.lwdb", None), sample("parsed5", DNA)
    assert (deflines(stored), letters_by_block(stored)) == (deflines(expected), letters_by_block(expected))
