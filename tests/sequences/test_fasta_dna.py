import gzip
import random
import string

import pytest

from longword.errors import DatabaseError, InputError
from longword.sequences import text
from longword.sequences.bases import decode_bases
from longword.sequences.programs import DNA, PROGRAMS, wrong_database_remedy, wrong_query_remedy
from longword.sequences.reader import read_records

GENE = "".join(random.Random(1).choices("ACGT", k=700)) + "RYSWKMBDHVN"
CLEAN = f">a gene\n{GENE[:300]}\n{GENE[300:]}\n>b\nACGT\n"


@pytest.fixture
def read(tmp_path):
    def read_text(content, molecule=DNA, **options):
        path = tmp_path / "in.fa"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        records = read_records(path, molecule=molecule, **options)
        return [(record.title, decode_bases(record.letters)) for record in records]

    return read_text


@pytest.mark.parametrize("chunk", [7, 1 << 18])
@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.lower(),
        CLEAN.replace("T", "U"),
        CLEAN.replace("N", "X"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("AC", "A 10\tC"),
        CLEAN.replace(">b", "; the end of a protein's gene\n>b"),
        gzip.compress(CLEAN.encode(), mtime=0),
    ],
    ids=["clean", "lower case", "RNA", "masked", "CRLF", "numbers", "comment", "gzip"],
)
def test_same_as_the_clean_file(read, caplog, monkeypatch, content, chunk):
    monkeypatch.setattr(text, "CHUNK_BYTES", chunk)
    assert read(content) == [("a gene", GENE), ("b", "ACGT")]
    assert not caplog.messages


@pytest.mark.parametrize(
    ("body", "bases", "warning"),
    [
        ("AC-G\nT-", "ACGT", "line 2: gap characters"),
        ("NNnn", "NNNN", "is all N"),
        ("", "", "is empty"),
        ("MKWVHD", "MKWVHD", "may hold proteins"),
    ],
)
def test_warnings(read, caplog, body, bases, warning):
    assert read(f">a\n{body}\n") == [("a", bases)]
    assert [warning in message for message in caplog.messages] == [True]


@pytest.mark.parametrize("letter", string.ascii_letters + "*?é")
def test_a_letter_is_a_base_or_a_located_mistake(read, letter):
    content = f"{CLEAN}>c\n{GENE}\nAC{letter}GT\n"
    if letter.upper() in "ACGTURYSWKMBDHVNX":
        assert read(content + "-") == read(content)
    else:
        with pytest.raises(InputError, match=r"in.fa, record 3 \(c\), line 8: '.' is not a base; .* DNA FASTA"):
            read(content)


def test_the_other_molecule_gets_the_callers_remedy(read):
    with pytest.raises(DatabaseError, match=r"record 1 \(p\), line 2: the sequence is a protein.*; do this$"):
        read(">p\nMSTNPKPQRKTKRNTNRRPQDVKFPGG\n", error=DatabaseError, remedy="do this")
    with pytest.raises(InputError, match=r"holds DNA or RNA.*; do that$"):
        read(CLEAN, "prot", remedy="do that")


@pytest.mark.parametrize(
    ("name", "for_query", "for_database"),
    [
        ("blastp", "blastx to search proteins with a DNA", "tblastn to search DNA with a protein"),
        ("tblastn", "blastn to search DNA with a DNA", "blastp to search proteins with a protein"),
        ("blastx", "blastp to search proteins with a protein", "blastn to search DNA with a DNA"),
        ("blastn", "tblastn to search DNA with a protein", "blastx to search proteins with a DNA"),
    ],
)
def test_a_remedy_names_a_program_that_takes_what_was_given(name, for_query, for_database):
    assert wrong_query_remedy(PROGRAMS[name]) == f"use longword {for_query} query"
    assert wrong_database_remedy(PROGRAMS[name]) == f"use longword {for_database} query"


def test_lower_case_and_uracil_are_remembered(tmp_path):
    path = tmp_path / "mixed.fa"
    path.write_text(">rna\nacGU\nAc-\n; note\ngu\n>dna\nACGT\n>both\nACGTUa\n")
    records = list(read_records(path, molecule=DNA, keep_case=True))
    assert [record.lower_case.tolist() for record in records] == [[[0, 2], [5, 8]], [], [[5, 6]]]
    assert [record.is_rna for record in records] == [True, False, False]
    assert all(record.lower_case is None for record in read_records(path, molecule=DNA))
