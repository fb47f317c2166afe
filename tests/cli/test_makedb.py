import gzip
import os
import shutil
from pathlib import Path

import pytest

from longword.cli.demo import PROTEINS, QUERIES
from longword.database.reader import open_database
from longword.sequences.programs import BLASTN, TBLASTN
from tests.database.blast_samples import FASTA, copy_samples


def test_name_and_title(longword):
    outcome = longword("makedb", "-in", PROTEINS, "-dbtype", "prot", "-out", "small", "-title", "A few proteins")
    database = open_database("small")
    assert (outcome.code, database.title, database.size) == (0, "A few proteins", 240)
    assert "small.lwdb: 240 sequences" in outcome.out


def test_a_path_with_spaces_names_the_database(longword):
    shutil.copy(QUERIES, "mes protéines.fa")
    assert longword("makedb", "-in", "mes protéines.fa").code == 0
    assert open_database("mes protéines.fa.lwdb").size == 3


def test_several_files(longword):
    shutil.copy(QUERIES, "a b.fa")
    Path("c.fa.gz").write_bytes(gzip.compress(PROTEINS.read_bytes()))
    assert longword("makedb", "-in", '"a b.fa" c.fa.gz', "-out", "both").code == 0
    assert open_database("both").size == 243


def test_a_missing_file_leaves_nothing(longword):
    outcome = longword("makedb", "-in", "no such.fa", "-out", "small")
    assert (outcome.code, len(outcome.messages), os.listdir()) == (1, 1, [])
    assert "no such.fa" in outcome.err


def test_dna(longword):
    Path("genome.fa").write_text(">a\n" + "ACGTN" * 300 + "\n")
    assert "give -dbtype nucl" in longword("makedb", "-in", "genome.fa").err
    outcome = longword("makedb", "-in", "genome.fa", "-dbtype", "nucl")
    assert (outcome.code, outcome.messages) == (0, [])
    assert "1,500 bases" in outcome.out
    assert open_database("genome.fa", TBLASTN).path == Path("genome.fa.lwdb")


def test_a_blast_database_is_converted_again_and_again(longword, tmp_path):
    copy_samples(tmp_path)
    for name in ("merged", "merged", "merged.pin"):
        assert "merged.lwdb: 2 sequences" in longword("makedb", "-in", name).out
    assert open_database("merged").format == "Longword 2" and len(open_database("merged").deflines(0)) == 2
    longword("makedb", "-in", "plain4", "-dbtype", "nucl", "-out", "dna", "-parse_seqids", "-taxid", 7, "-mask", "dust")
    dna = open_database("dna", BLASTN)
    assert (dna.masks, dna.deflines(3)[0].accession, dna.deflines(3)[0].taxid) == (("dust",), "X12345", 7)


def test_a_file_wins_over_the_blast_database_beside_it_unless_told(longword, tmp_path):
    copy_samples(tmp_path)
    shutil.copy(QUERIES, "merged")
    assert "3 sequences" in longword("makedb", "-in", "merged").out
    assert "2 sequences" in longword("makedb", "-in", "merged", "-input_type", "blastdb").out


def test_masks_are_listed_or_repeated(longword):
    longword(
        "makedb", "-in", FASTA["nucl"], "-dbtype", "nucl", "-out", "db", "-mask", "dust,window", "-mask", "lowercase"
    )
    assert set(open_database("db", BLASTN).masks) == {"dust", "window", "lowercase"}


def test_a_taxid_map_wins_over_ox_and_warns_if_it_fits_nothing(longword):
    Path("in.fa").write_text(">sp|P12345|A OX=1\nMKVLE\n>b OX=2\nMKVLE\n>c\nMKVLE\n")
    for text, taxids, warnings in [("P12345 5\n", [5, 2, 0], 0), ("z\t5\n", [1, 2, 0], 1)]:
        Path("map").write_text(text)
        assert len(longword("makedb", "-in", "in.fa", "-taxid_map", "map").messages) == warnings
        assert [open_database("in.fa").deflines(ordinal)[0].taxid for ordinal in range(3)] == taxids


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-in proteins.fa -mask dust", "for DNA"),
        ("-in dna.fa -dbtype nucl -mask seg", "choose from dust"),
        ("-in plain4 -dbtype nucl -mask lowercase", "a database lacks"),
        ("-in plain4", "give -dbtype"),
        ("-in dna.fa -input_type blastdb", "a database is needed"),
        ("-in dna.fa -input_type asn1_bin", "use fasta or blastdb"),
        ("-in proteins.fa -taxid 1 -taxid_map taxids.txt", "only one"),
        ("-in proteins.fa -taxid 9999999999", "choose from 0"),
        ("-in proteins.fa -taxid_map dna.fa", "dna.fa, line 1"),
    ],
)
def test_refusals(longword, tmp_path, flags, message):
    before = sorted(os.listdir(copy_samples(tmp_path)))
    outcome = longword("makedb", *flags.split())
    assert outcome.code and message in outcome.err and sorted(os.listdir()) == before
