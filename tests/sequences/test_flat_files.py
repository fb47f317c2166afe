"""The ids and titles of GenBank from other programs than NCBI's, of EMBL and UniProt text, and of GFF3."""

import gzip
import io
import random

import pytest
from Bio import SeqIO

from longword.errors import InputError
from longword.sequences import text
from longword.sequences.alphabet import decode
from longword.sequences.bases import decode_bases
from longword.sequences.programs import DNA, PROTEIN
from longword.sequences.reader import read_records
from longword.sequences.sources import Text

BASES = "".join(random.Random(1).choices("ACGT", k=120))
LETTERS = f"        1 {BASES[:60].lower()}\n       61 {BASES[60:].lower()}\n"
UNIPROT = """\
ID   TOY1_YEAST              Reviewed;          25 AA.
AC   P00001; Q00002;
AC   Q00003;
DT   21-JUL-1986, integrated into UniProtKB/Swiss-Prot.
DT   23-JAN-2007, sequence version 3.
DE   RecName: Full=Toy kinase 1 {ECO:0000303|PubMed:1};
DE            EC=2.7.1.1;
DE   AltName: Full=Another name;
DE   Flags: Precursor; Fragment;
GN   Name=TOY1;2 {ECO:0000305,
GN   ECO:0000312|SGD:S1}; Synonyms=T1; OrderedLocusNames=YAL001C;
OS   Saccharomyces cerevisiae (strain ATCC 204508 / S288c) (Baker's
OS   yeast).
OX   NCBI_TaxID=559292 {ECO:0000313|EMBL:A1.1};
PE   1: Evidence at protein level;
SQ   SEQUENCE   25 AA;  2800 MW;  0123456789ABCDEF CRC64;
     MKVLLEAAGW HEEPQSDPSV RRKLF
//
ID   A0A000_HUMAN            Unreviewed;         5 AA.
AC   A0A000;
DE   SubName: Full=Toy protein;
GN   ORFNames=h1, h2;
OS   Homo sapiens (Human).
SQ   SEQUENCE   5 AA;
     MUKLE
//
"""
FEATURES = "##sequence-region c1 1 120\nc1\tProdigal\tCDS\t1\t90\t.\t+\t0\tID=a;note=5'->3'\n###\n"
GFF = f"##gff-version 3\n{FEATURES}##FASTA\n>c1 one\n{BASES[:60]}\n{BASES[60:]}\n>c2\nACGT\n"


@pytest.fixture(params=[7, 1 << 18], autouse=True)
def chunk_bytes(request, monkeypatch):
    monkeypatch.setattr(text, "CHUNK_BYTES", request.param)


def read(content, molecule=DNA):
    show = decode_bases if molecule == DNA else decode
    return [(record.title, show(record.letters)) for record in read_records(Text(content, "in"), molecule=molecule)]


@pytest.mark.parametrize(
    ("header", "title"),
    [
        (
            "LOCUS       pA1   120 bp ds-DNA circular\nDEFINITION  a plasmid\nACCESSION   .\nVERSION     .",
            "pA1 a plasmid",
        ),
        (
            "LOCUS       Exported   120 bp DNA\nDEFINITION  .\nACCESSION   .\nKEYWORDS    pET-28a(+) GFP",
            "pET-28a(+)_GFP",
        ),
        ("LOCUS       Exported File   120 bp DNA\nDEFINITION  made up.\nKEYWORDS    .", "Exported_File made up"),
        ("LOCUS       NODE_3_cov_81.4355120 bp   DNA linear\n14-OCT-2024\nACCESSION   \nVERSION", "NODE_3_cov_81.4355"),
        ("LOCUS       contig_120120 bp   DNA linear", "contig_120"),
        ("LOCUS       contig_120 120 bp   DNA linear", "contig_120"),
        ("LOCUS       conn Bla-B 2      120 bp    DNA     linear", "conn_Bla-B_2"),
        ("LOCUS       insert 50 bp   120 bp    DNA", "insert_50_bp"),
        ("LOCUS pA1 120bp DNA\nDEFINITION pA1 with a\n            long title.", "pA1 with a long title"),
        ("LOCUS\tpA1\t120 bp\tDNA\nACCESSION\tunknown", "pA1"),
        ("LOCUS       pA1\nACCESSION   <unknown id>\nVERSION     <unknown id>", "pA1"),
        ("LOCUS       pA1   120 bp DNA\nACCESSION   urn.local...1a-b2\nVERSION     urn.local...1a-b2", "pA1"),
        ("LOCUS       pA1   120 bp DNA\nACCESSION   .\nVERSION     1.0", "pA1"),
        ("LOCUS             120 bp DNA", "Query_1"),
        ("LOCUS       HSX   120 bp DNA\nACCESSION   X12345 X12346", "X12345"),
        ("LOCUS       X1   120 bp DNA\nACCESSION   X1 REGION: 1..120\nVERSION     X1.2  GI:5", "X1.2"),
        ("LOCUS       chr1   120 bp DNA\nACCESSION   1\nVERSION     1.2", "1.2"),
    ],
)
def test_genbank_titles(caplog, header, title):
    assert read(f"{header}\nFEATURES\n     source          1..120\nORIGIN\n{LETTERS}//\n") == [(title, BASES)]
    assert not caplog.messages


def test_a_biopython_record_without_an_accession_has_its_name():
    content = "LOCUS       pA1                      120 bp    DNA     circular SYN 03-OCT-2020\n"
    content += f"DEFINITION  a plasmid\nACCESSION   .\nVERSION     .\nORIGIN\n{LETTERS}//\n"
    (record,) = read_records(SeqIO.parse(io.StringIO(content), "genbank"), molecule=DNA)
    assert record.title == "pA1 a plasmid"


@pytest.mark.parametrize(
    ("header", "title"),
    [
        (
            "ID   X1; SV 2; linear; DNA; STD; PLN; 120 BP.\nXX\nAC   X1; S4;\nDE   A long\nDE   title.",
            "X1.2 A long title",
        ),
        ("ID   HSX  standard; DNA; HUM; 120 BP.\nAC   X1;\nSV   X1.3", "X1.3"),
        ("ID   HSX  standard; DNA; HUM; 120 BP.\nAC   X1;", "X1"),
        ("ID   Alu-1 repbase; DNA; HUM; 120 BP.\nAC   .", "Alu-1"),
        ("ID   XXX; XXX; linear; DNA; XXX; XXX; 120 BP.\nAC   XXX;\nAC * _contig1", "contig1"),
        ("ID   contig_1; ; circular; DNA; ; PRO; 120 BP.\nDE   .", "contig_1"),
        ("ID   contig_1", "contig_1"),
    ],
)
def test_embl_titles(header, title):
    letters = f"     {BASES[:60].lower()}        60\n     {BASES[60:].lower()}       120\n"
    record = f'{header}\nFT   CDS   1..9\nFT     /translation="MEE"\nSQ   Sequence 120 BP; 30 A;\n{letters}//\n'
    assert read(gzip.compress(record.encode())) == [(title, BASES)]


def test_uniprot_entries_get_the_titles_of_its_fasta(caplog):
    yeast = "Saccharomyces cerevisiae (strain ATCC 204508 / S288c)"
    assert read(UNIPROT, PROTEIN) == [
        (
            f"sp|P00001|TOY1_YEAST Toy kinase 1 (Fragment) OS={yeast} OX=559292 GN=TOY1;2 PE=1 SV=3",
            "MKVLLEAAGWHEEPQSDPSVRRKLF",
        ),
        ("tr|A0A000|A0A000_HUMAN Toy protein OS=Homo sapiens GN=h1", "MUKLE"),
    ]
    assert not caplog.messages


@pytest.mark.parametrize(
    "content", [GFF, GFF.replace("##FASTA\n", ""), GFF.partition("\n")[2], GFF.replace(FEATURES, ""), "# note\n" + GFF]
)
def test_gff_gives_its_sequences(content, caplog):
    expected = [("c1 one", BASES), ("c2", "ACGT")]
    assert read(content) == expected and not caplog.messages
    assert read(content + GFF) == 2 * expected


@pytest.mark.parametrize(
    ("content", "molecule", "message"),
    [
        (GFF.partition("##FASTA")[0], DNA, "GFF without sequences.*; give the FASTA"),
        (GFF.partition(">c1")[0], DNA, "GFF without sequences"),
        (FEATURES, DNA, "GFF without sequences"),
        (GFF + GFF + "AC?", DNA, r"record 4 \(c2\), line 21: '\?'"),
        (GFF, PROTEIN, "holds DNA"),
        (UNIPROT, DNA, "line 17: the sequence is a protein"),
        (UNIPROT[:-3], PROTEIN, r"record 2 \(tr.*cut short"),
        (UNIPROT.replace("//\n", "", 1), PROTEIN, "record 1 .*does not end with '//'"),
        (UNIPROT + ">a\n", PROTEIN, "record 3, line 27: .*must start with ID"),
    ],
    ids=lambda value: value[-20:],
)
def test_refusals(content, molecule, message):
    with pytest.raises(InputError, match=message):
        read(content, molecule)


HALF = LETTERS.splitlines(keepends=True)[1]


@pytest.mark.parametrize(
    "content",
    [
        f"LOCUS       c1   120 bp DNA\nORIGIN\n{HALF}//\n",
        f"LOCUS       c1   120 aa\nVERSION     c1\nORIGIN\n{HALF}//\n",
        f"LOCUS       c1120 bp DNA\nORIGIN\n{HALF}//\n",
        f"ID   c1; ; linear; DNA; STD; PLN; 120 BP.\nSQ   Sequence\n{HALF}//\n",
        f"ID   c1\nSQ   Sequence 120 BP; 30 A;\n{HALF}//\n",
        f"ID   c1   Reviewed;   120 AA.\nSQ   SEQUENCE   120 AA;\n{HALF}//\n",
        f"##gff-version 3\n{FEATURES}##FASTA\n>c1\n{HALF}",
    ],
)
def test_a_record_shorter_than_it_states_is_named(caplog, content):
    assert read(content) == [("c1", BASES[60:])]
    (warning,) = caplog.messages
    assert "record 1 (c1)" in warning and "states a length of 120, but has only 60 letters" in warning


def test_gaps_count_towards_the_stated_length(caplog):
    read(f"LOCUS       c1   63 bp DNA\nORIGIN\n---{HALF}//\n")
    assert ["gap" in message for message in caplog.messages] == [True]
