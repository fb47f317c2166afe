"""Comments, notices in place of letters, and tables."""

import random

import pytest
from Bio.Seq import Seq
from Bio.SeqRecord import SeqRecord

from longword.errors import InputError
from longword.sequences import text
from longword.sequences.alphabet import decode
from longword.sequences.bases import decode_bases
from longword.sequences.programs import DNA, PROTEIN
from longword.sequences.reader import read_either, read_records
from longword.sequences.sources import Text

RANDOM = random.Random(1)
AMINO_ACIDS = "ACDEFGHIKLMNPQRSTVWY"
LETTERS = {
    molecule: ["".join(RANDOM.choices(alphabet, k=length)) for length in (70, 45, 130)]
    for molecule, alphabet in [(PROTEIN, AMINO_ACIDS), (DNA, "ACGT")]
}
A, B, C = LETTERS[PROTEIN]


@pytest.fixture(params=[3, 1 << 18], autouse=True)
def chunk_bytes(request, monkeypatch):
    monkeypatch.setattr(text, "CHUNK_BYTES", request.param)
    monkeypatch.setattr(text, "_HEAD_BYTES", min(request.param * 5, 512))


def read(content, molecule=PROTEIN):
    show = decode_bases if molecule == DNA else decode
    return [(record.title, show(record.letters)) for record in read_records(Text(content, "in"), molecule=molecule)]


@pytest.mark.parametrize("molecule", LETTERS)
def test_comments_are_skipped(caplog, molecule):
    a, b, _ = LETTERS[molecule]
    comment = "# exported, with\tsequence " + "ERROR " * 100
    content = f"{comment}\n>a # 1\n{a[:9]}\n #note\n{a[9:]}\n{comment}\n>b\n{b}\n#"
    assert read(content, molecule) == [("a # 1", a), ("b", b)]
    assert read_either(Text(content))[0] == molecule and not caplog.messages


@pytest.mark.parametrize("molecule", LETTERS)
@pytest.mark.parametrize(
    "notice",
    [
        "Sequence unavailable",
        "Sequenceunavailable",
        "SEQUENCEUNAVAILABLE",
        "sequence not available.",
        "No UTR is annotated for this transcript",
        "NoUTRisannotatedforthistrans\ncript",
        "No Sequence Returned",
        "Error: failed to retrieve ENSG00000139618",
        "XP_012345.1 not found",
        "Failed to retrieve sequence",
        "Invalid identifier",
        "Please select a transcript",
        "Supplied id parameter is empty.",
        "N/A",
        "None",
    ],
)
def test_a_notice_is_an_empty_record_with_a_warning(caplog, molecule, notice):
    a, b, _ = LETTERS[molecule]
    content = f">n1\n{notice}\n>a\n{a}\n>n2\n{notice}\n\n>b\n{b}\n>n3\n{notice}"
    assert read(content, molecule) == [("n1", ""), ("a", a), ("n2", ""), ("b", b), ("n3", "")]
    assert len(caplog.messages) == 3
    assert f"record 3 (n2), line {5 + notice.count(chr(10))}: the sequence is missing" in caplog.messages[1]


def test_notices_do_not_decide_the_molecule(caplog):
    content = "".join(f">n{number}\nSequence unavailable\n" for number in range(99)) + f">a\n{LETTERS[DNA][0]}\n"
    molecule, records = read_either(Text(content))
    assert (molecule, sum(len(record.letters) for record in records)) == (DNA, 70)
    assert len(caplog.messages) == 6 and "99 records" in caplog.messages[-1]
    with pytest.raises(InputError, match="holds DNA"):
        read(content)


def test_a_notice_in_a_table_or_a_biopython_record():
    assert read(f"Sequence unavailable\tg1\n{A}\tg2\n") == [("g1", ""), ("g2", A)]
    assert read(f"g1,Sequence unavailable\ng2,{A}\n") == [("g1", ""), ("g2", A)]
    assert [len(each.letters) for each in read_records(SeqRecord(Seq("Sequenceunavailable"), "a"))] == [0]


def test_peptides_are_never_notices():
    generator = random.Random(2)
    peptides = [
        "MISSING",
        "NA",
        "NaN",
        "NONE",
        "SEQUENCE",
        "Failed",
        "elvis lives",
        "empty data",
        "MUKO LE",
        "AVAILABLE",
    ]
    peptides += [f"{A} not found", f"{A[:10]} {B[:10]} NO", f"{B.lower()}\nSequence unavailable"]
    peptides += ["".join(generator.choices(AMINO_ACIDS + "U  ", k=12)) + "K" for _ in range(500)]
    content = "".join(f">{number}\n{peptide}\n" for number, peptide in enumerate(peptides))
    assert [letters for _, letters in read(content)] == ["".join(peptide.upper().split()) for peptide in peptides]


@pytest.mark.parametrize("molecule", LETTERS)
@pytest.mark.parametrize("ids", ["gene1 gene2 gene3", "ACTB GAPDH EGFR", "actin myosin titin", "1 2 3", "a c g"])
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", "{id}\t{letters}"),
        ("", "{id},{letters}"),
        ("", "{id} {letters}"),
        ("", "{letters}\t{id}"),
        ("", "{id}\t{lower}\t"),
        ("", "{id}\tHomo sapiens\t{letters}"),
        ("id\tsequence\n", "{id}\t{letters}"),
        ("ID\tPROTEIN\n", "{id}\t{letters}"),
        ("name seq\n", "{id} {lower}"),
        ("Kennung;Sequenz\n", "{id};{letters}"),
        ('sep=,\n"Name","Oligo (5\'-3\')"\n', '"{id}","{letters}"\n,'),
        ("My genes,\n,\nid,Sequence\n", '{id},"{wrapped}"'),
        (",id,seq\n", "7,{id},{letters}"),
        ('"id"\t"seq"\n', '"7"\t"{id}"\t"{letters}"'),
        ("Entry\tEntry Name\tSequence length\tSequence\n", "{id}\tNAME_HUMAN\t70\t{letters}"),
    ],
)
def test_tables(caplog, molecule, ids, header, row):
    expected = list(zip(ids.split(), LETTERS[molecule], strict=True))
    rows = [
        row.format(id=name, letters=letters, lower=letters.lower(), wrapped=f"{letters[:9]}\n{letters[9:]}")
        for name, letters in expected
    ]
    assert read(header + "\n".join(rows), molecule) == expected
    if "Sequenz" in header:
        assert ["taken for a header" in message for message in caplog.messages] == [True]
    else:
        assert all("is read as a table" in message and "gene" not in ids for message in caplog.messages)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (f"gene1\t{A}", [("gene1", A)]),
        (f"ACTB\t{A}", [("ACTB", A)]),
        (f"gene1 {A}", [("gene1", A)]),
        (f'"a,b c",{A}\nd,\n', [("a,b c", A), ("d", "")]),
        (f"a,b\t{A}\nc;d\t{B}\n", [("a,b", A), ("c;d", B)]),
        (f'id,seq,description\na,{A},"a ""b"", c"\n', [('a a "b", c', A)]),
        ("p1\tPEPTIDE\np2\tMKV\n", [("p1", "PEPTIDE"), ("p2", "MKV")]),
        ("Protein,Peptide sequence\nACTB,MKV\n", [("ACTB", "MKV")]),
        (f"sequence\n{A}\n{B}\n", [("Query_1", A), ("Query_2", B)]),
        (f"\t{A}\nb1\t{B}\n", [("Query_1", A), ("b1", B)]),
        ("OVA SIINFEKL\nFLU GILGFVFTL\n", [("OVA", "SIINFEKL"), ("FLU", "GILGFVFTL")]),
        ("fwd,aaMKVLLEWW\nrev,MKV\n", [("fwd", "AAMKVLLEWW"), ("rev", "MKV")]),
        ("rna dpn " * 8 + "aa\niad nfa\n", [("Query_1", "RNADPN" * 8 + "AAIADNFA")]),
        ("id,sequence\n", []),
        (f"HEMOGLOBIN\t{A}\nINS\t\n", [("HEMOGLOBIN", A), ("INS", "")]),
        ("sequence\nMKV LLE WW\nDEH IKL MN\n", [("Query_1", "MKVLLEWW"), ("Query_2", "DEHIKLMN")]),
        ("dnaK,gkiigidlg\nrecA,aidenkqka\n", [("dnaK", "GKIIGIDLG"), ("recA", "AIDENKQKA")]),
        ("id,seq\np1,MKV\np2,NAME\n", [("p1", "MKV"), ("p2", "NAME")]),
        (f'"","s1","s2"\n"{A}",3,4\n"{B}",0,1\n', [("Query_1", A), ("Query_2", B)]),
        ("Fwd\tAGA GTT TG\nRev\tTAC GGY T\n", [("Fwd", "AGAGTTTG"), ("Rev", "TACGGYT")]),
        (f"{A[:8]} {A[8:]}\n", [("Query_1", A)]),
        (f"        10         20\n{A[:10]} {A[10:20]} {A[20:25]}\n", [("Query_1", A[:25])]),
        (f">a\n{A}\n[success]\n", [("a", A)]),
    ],
)
def test_small_tables(content, expected):
    assert read(content) == expected


@pytest.mark.parametrize(
    ("content", "ids"),
    [
        ("Peptide,Protein\n{},ALB\n{},INS\n", "ALB INS"),
        ("PROTEIN PEPTIDE\nKERATIN {}\nMYELIN {}\n", "KERATIN MYELIN"),
        ("Protein,Fragment\nALB,{}\nINS,{}\n", "ALB INS"),
        ("{},ALB\n{},OVALBUMIN\n", "ALB OVALBUMIN"),
        ("{} ALB\n{} INS\n", "ALB INS"),
        ("Name\tSeq\nsp|P1|A_B\t{}\nsp|P2|C_D\t{}\n", "sp|P1|A_B sp|P2|C_D"),
        ("seqA,{}\nseqB,{}\n", "seqA seqB"),
        ("probe,{}\nprimer,{}\n", "probe primer"),
        ("id,sequence\n#1,{}\n# a note, really\nb,{}\n", "#1 b"),
        ("#1\t{}\n#2\t{}\n", "#1 #2"),
        ("#1 {}\nb {}\n", "#1 b"),
        ("#,Peptide,Protein\n1,{},ALB\n2,{},INS\n", "ALB INS"),
        (";id;seq\n0;a;{}\n1;b;{}\n", "a b"),
        ("MY PEPTIDES,\nid,sequence\na,{}\nID,SEQUENCE\nb,{}\nTotal,\n", "a b"),
        ("gene,cdr3\nALB,{}\nINS,{}\n", "ALB INS"),
        ("GENE,CDR3\nALB,{}\nINS,{}\n", "ALB INS"),
        ("Title\nALB\t{}\nINS\t{}\n", "ALB INS"),
        ('"a1" "{}"\n"b1" "{}"\n', "a1 b1"),
        ("An export\na1,{}\nb1,{}\n", "a1 b1"),
        ("An export\n\nsequence\n{}\nsequence\n{}\n", "Query_1 Query_2"),
        ('"x"\n"{}"\n"{}"\n', "Query_1 Query_2"),
        ('a1\t{}\t"odd\nb1\t{}\tquotes"\n', "a1 b1"),
    ],
)
def test_tables_of_peptides(content, ids):
    peptides = ["SIINFEKL", "GILGFVFTL"]
    assert read(content.format(*peptides)) == list(zip(ids.split(), peptides, strict=True))


@pytest.mark.parametrize("cell", ["NA", "NaN", "nan", "NULL", "#N/A", "<NA>", "-"])
def test_a_missing_value_is_an_empty_record(caplog, cell):
    assert read(f"sequence,id\n{cell},a\n{A},b\n") == [("a", ""), ("b", A)]
    assert "record 1 (a), line 2: the sequence is empty" in caplog.text


def test_a_quoted_cell_may_be_longer_than_csv_allows_by_default(monkeypatch):
    monkeypatch.setattr(text, "CHUNK_BYTES", 1 << 18)
    assert read(f'"a1","{A * 2000}"\n') == [("a1", A * 2000)]


@pytest.mark.parametrize("molecule", LETTERS)
@pytest.mark.parametrize("case", [str.upper, str.lower])
@pytest.mark.parametrize("gap", [" ", "\t"])
@pytest.mark.parametrize(
    "form",
    ["{start} {whole}", "{whole} {end}", "{start} {blocks} {end}", "{blocks}", "{triplets}", " {whole} ", "{cut}"],
)
def test_a_bare_sequence_with_spaces_or_numbers_is_not_a_table(caplog, molecule, case, gap, form):
    letters, lines = LETTERS[molecule][2], []
    for start in range(0, len(letters), 60):
        whole = case(letters[start : start + 60])
        blocks, triplets = (" ".join(whole[at : at + size] for at in range(0, 60, size)) for size in (10, 3))
        parts = {"whole": whole, "blocks": blocks, "triplets": triplets, "cut": f"{whole[:10]} {whole[10:]}"}
        lines.append(form.format(start=start + 1, end=start + len(whole), **parts).replace(" ", gap))

    assert read("\n".join(lines), molecule) == [("Query_1", letters)]
    assert ["is read as one sequence" in message for message in caplog.messages] == [True] * (form == "{cut}")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"name,forward,reverse\np1,{A},{B}\n", "table in which columns 2 and 3"),
        ("q1\ts1\t98.5\t120\nq2\ts2\t97.1\t80\n", "table with no column"),
        (f"Peptide,Protein\nSIINFEKL,{A}\n", "table in which columns 1 and 2"),
        ("Peptide,Protein\nM[+16]KV,ALB\n", r"line 2: '\[' is not"),
        (f"id,seq\n#a,{A}\nb,{B}\n", "line 2: this may be a comment or a row"),
        (f"a1 {A} kinase, putative\n", "table with no column"),
        (f"ALB {A} albumin\n", "neither one sequence nor a table"),
        (f"Protein sequence\n{C[:60]}\n{C[60:120]}\n{C[120:]}\n", "may be a title"),
        ("OVA SIINFEKL\n", "'OVA', which seems a name"),
        (f"#a,{A}\n#b,{B}\n", "only comments"),
        (f"id,seq\na,{A}\nb,unknown\n", "line 3: 'unknown' seems a word"),
        (f"id,seq\na,{A}\nseq,id\n{B},b\n", "line 3: this seems the header"),
        (f"a1,{A}\nid,sequence\nb1,{B}\n", "line 2: this seems the header"),
        (f"id,seq\na,{A}\nid\tseq\nb\t{B}\nc\t{C}\n", "line 2: the row of this table"),
        (f"a1\t{A}\nb1\t{B}\n{C}\n", "record 3, line 3: the row of this table"),
        (f"a1,{A}\nb1,{B}\nc1,{C}?\n", r"record 3 \(c1\), line 3: '\?'"),
        (f"a1 {A[:20]} {A[20:]}\nb1 {B}\n", "table"),
        (f"1 {A[:10]} {A[10:20]}\n//\n", "line 2: '/' is not"),
        (f"my protein\n{A}\n", "line 2: the lines have no titles"),
        (f"gene1\n{A}\ngene2\n{B}\n", "line 2: the lines have no titles"),
        (f"seqA\n{A}\nseqB\n{B}\n", "line 2: the lines have no titles"),
        (f"#a\n{A}\n#b\n{B}\n", "'#' lines between"),
        (f"#MEGA\n#a\n{A}\n", "MEGA"),
        ("#NEXUS\nbegin data;\n", "NEXUS"),
        (f"# STOCKHOLM 1.0\na {A}\n//\n", "Stockholm"),
        (f"CLUSTAL W (1.83) multiple sequence alignment\n\na {A}\n", "Clustal"),
        (f" 2 70\nalpha {A}\nbeta {A}\n", "PHYLIP"),
        (f"!!AA_SEQUENCE 1.0\n\na  Length: 70  Check: 1 ..\n1 {A}\n", "GCG"),
        ("##fileformat=VCFv4.2\n", "VCF"),
        ("<!DOCTYPE html>\n", "HTML"),
        (b"\t\0\0\0\x0eSnapGene\0\1", "SnapGene"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals_name_what_was_found(content, message):
    with pytest.raises(InputError, match=f"^in.*{message}.*; "):
        read(content)
