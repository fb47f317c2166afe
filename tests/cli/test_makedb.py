import gzip
import os
import shutil
from pathlib import Path

from longword.cli.demo import PROTEINS, QUERIES
from longword.database.reader import open_database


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
    assert open_database("genome.fa", "tblastn").path == Path("genome.fa.lwdb")
