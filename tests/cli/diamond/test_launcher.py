import gzip
import io
import os
import re
import subprocess
from pathlib import Path

import pytest
from Bio import SeqIO
from Bio.Blast import NCBIXML
from xopen import xopen

from tests.cli.diamond.conftest import cells

STD = "qseqid sseqid pident length mismatch gapopen qstart qend sstart send evalue bitscore"
BAKTA = "qseqid sseqid qlen slen length pident evalue bitscore"
COVERED = "--query-cover 80 --subject-cover 80 --max-target-seqs 1 --tmpdir ."
# What programs pass, and the columns that they then read.
CLIENTS = {
    "proteinortho": ("blastp -e 1e-05 --quiet --ignore-warnings --sensitive", ""),
    "cblaster": (
        "blastp --id 30 --evalue 0.01 --query-cover 50 --max-hsps 1 --max-target-seqs 500",
        "qseqid sseqid pident qcovhsp evalue bitscore",
    ),
    "ProtHint": ("blastp --max-target-seqs 25 --max-hsps 1 --evalue 0.001", "qseqid sseqid"),
    "eggNOG": ("blastp --tmpdir . --sensitive --iterate -e 0.001 --top 3", f"{STD} qcovhsp scovhsp"),
    "eggNOG on contigs": (
        "blastx --sensitive --iterate -e 0.001 --max-target-seqs 0 --max-hsps 0",
        f"{STD} qcovhsp scovhsp",
    ),
    "Bakta": (f"blastp --id 50 {COVERED} --load-threads 2 --block-size 3 --fast", f"{BAKTA} stitle"),
    "Bakta's expert": (f"blastp {COVERED} --index-chunks 1 --sensitive", f"{BAKTA} qstart qend sstart send full_sseq"),
    "CheckM2": (f"blastp {COVERED} --id 30 --evalue 1e-05 --block-size 2.0 --quiet", ""),
    "HUMAnN": ("blastx --evalue 1.0 --top 1 --sensitive --tmpdir .", ""),
    "BlobToolKit": (
        "blastx --max-target-seqs 10 --max-hsps 1 --evalue 1e-9 --taxon-exclude 590",
        f"qseqid staxids bitscore {STD}",
    ),
    "CAT": (
        "blastp --top 11 --matrix BLOSUM62 --evalue 0.001 --block-size 12 --index-chunks 1 --tmpdir . --compress 0 "
        "--quiet --no-self-hits",
        "",
    ),
    "dbCAN": (
        "blastp --evalue 1e-4 --query-cover 35 --max-target-seqs 1 --quiet",
        "sseqid slen qseqid qlen evalue qcovhsp",
    ),
    "antiSMASH": ("blastp --compress 0 --max-target-seqs 10000 --evalue 1e-05 --tmpdir . --ignore-warnings", ""),
}
PATTERNS = {
    "qseqid": r"qΩ\d+",
    "sseqid": r"\S*P\d+x\d\S*",
    "stitle": r"\S+ a <protein>",
    "full_sseq": "[A-Z]{99,}",
    "staxids": r"\d+(;\d+)?",
    "evalue": r"\d\.\d\de-\d\d+",
    **dict.fromkeys(("pident", "qcovhsp", "scovhsp", "bitscore"), r"\d\d?\.\d|\d{3}"),
}


def search(line):
    command, *options = line.split()
    return command, "-q", "q.fq" if command == "blastx" else "q.fa", "-d", "db", *options


@pytest.mark.parametrize("client", CLIENTS)
def test_each_client_gets_the_columns_that_it_parses(diamond, client):
    line, columns = CLIENTS[client]
    rows = cells(diamond(*search(f"{line} --threads 2 --outfmt 6 {columns}")))
    assert len(rows) >= 10
    for row in rows:
        for keyword, cell in zip((columns or STD).split(), row, strict=True):
            assert re.fullmatch(PATTERNS.get(keyword, r"\d+"), cell), (keyword, cell)


def test_orthofinder_gets_a_compressed_table(diamond):
    line = (
        "blastp --ignore-warnings --matrix BLOSUM62 --gapopen 11 --gapextend 1 --more-sensitive -p 1 --quiet -e 0.001"
    )
    table = diamond(*search(line)).out
    assert (
        diamond(*search(f"{line} --compress 1 -o a.txt --threads 2"))
        == diamond(*search(f"{line} -o b.gz"))
        == (0, "", "")
    )
    assert diamond(*search(f"{line} --compress zstd -o c.zst")).code == 0
    with xopen("c.zst", threads=0) as file:
        assert (
            gzip.decompress(Path("a.txt.gz").read_bytes()).decode()
            == Path("b.gz").read_text()
            == file.read()
            == table
            != ""
        )


def test_rgi_and_bakta_get_their_xml(diamond):
    def first_hit(line):
        queries = list(NCBIXML.parse(io.StringIO(diamond(*search(f"{line} --outfmt 5")).out)))
        assert [query.query for query in queries] == [f"qΩ{number} query {number}" for number in range(13)]
        return queries[0].alignments[0]

    hit = first_hit("blastp --xml-blord-format --index-chunks 1 --block-size 1 --salltitles --quiet --more-sensitive")
    assert (hit.hit_id, hit.hit_def, hit.accession) == ("gnl|BL_ORD_ID|0", "sp|P0x0.2|NAME_X a <protein>", "P0x0")
    hit = first_hit(
        "blastx --tmpdir . --block-size 3 --query-gencode 11 --strand plus --frameshift 15 --ultra-sensitive"
    )
    assert (hit.hit_id, hit.hit_def) == ("sp|P0x0.2|NAME_X", "a <protein>") and re.search(r"[\\/]", hit.hsps[0].query)
    assert diamond(*search("blastp -f 5 --unal 0")).out.count("<Iteration>") == 12


def test_versions_are_diamonds(diamond, longword):
    assert diamond("version").out == diamond("--version").out == "diamond version 2.2.8\n"
    assert diamond("help").code == 0 and diamond("help").out.startswith("diamond v2.2.8.188")
    assert Path("db.dmnd").read_bytes()[12:16] == (3).to_bytes(4, "little")
    assert longword("shims", "without").code == longword("shims", "-diamond", "bin").code == 0
    assert set(os.listdir("bin")) - set(os.listdir("without")) == {"diamond"}
    assert subprocess.check_output(["bin/diamond", "version"], text=True) == diamond("version").out


def test_defaults_and_filters(diamond):
    assert len(cells(diamond(*search("blastp")))) == 60 and len(cells(diamond(*search("blastp -k2")))) == 24
    assert len(cells(diamond(*search("blastp -e 1e-200")))) == 0
    assert len(cells(diamond(*search("blastp -e 1e-200 --min-score 50")))) == 60
    assert {row[0] for row in cells(diamond(*search("blastp --id 100 -f 6 pident")))} == {"100"}
    assert {row[0] for row in cells(diamond(*search("blastx --strand minus -f 6 qstrand")))} == {"-"}
    assert cells(diamond(*search("blastx --long-reads"))) == cells(
        diamond(*search("blastx --range-culling --top 10 -F 15"))
    )
    selves = cells(diamond("blastp", "-q", "db.fa", "-d", "db.fa", "--no-self-hits", "-k", "1"))
    assert len(selves) == 60 and all(row[0] != row[1] for row in selves)


def test_every_query_without_hits_is_told_of(diamond):
    rows = cells(
        diamond(
            *search("blastx --unal 1 -k1 --un un.fa --al al.fq --alfmt fastq -f 6 qseqid qnum sseqid evalue qframe")
        )
    )
    assert rows[-1] == ["qΩ12", "12", "*", "-1", "0"] and [row[1] for row in rows] == list(map(str, range(13)))
    assert [record.description for record in SeqIO.parse("un.fa", "fasta")] == ["qΩ12 query 12"]
    assert (
        Path("q.fq").read_text().startswith(Path("al.fq").read_text())
        and len(list(SeqIO.parse("al.fq", "fastq"))) == 12
    )
    assert cells(diamond(*search("blastp -f 102 --include-lineage")))[-1] == ["qΩ12", "0", "0", "N/A"]


def test_headers(diamond):
    assert cells(diamond(*search("blastp --header simple")))[0] == STD.split()
    lines = diamond(*search("blastp --header")).out.splitlines()
    assert [line.split()[:2] for line in lines[:3]] == [["#", "DIAMOND"], ["#", "Invocation:"], ["#", "Fields:"]]


def test_getseq_and_dbinfo(diamond):
    Path("again.fa").write_text(diamond("getseq", "-d", "db").out)
    assert (
        diamond("makedb", "--in", "again.fa", "-d", "again.dmnd").code
        == diamond("makedb", "--in", "db.fa", "-d", "first").code
    )
    assert Path("again.dmnd").read_bytes() == Path("first.dmnd").read_bytes()
    assert re.findall(r"(?m)^>(\S+)", diamond("getseq", "-d", "db", "--seq", "3", "1").out) == [
        "sp|P0x0.2|NAME_X",
        "P0x2",
    ]
    assert re.search(r"Sequences  60\n", diamond("dbinfo", "-d", "db.dmnd").out)


def test_letters_like_dna_need_ignore_warnings(diamond):
    Path("odd.fa").write_text(">odd\n" + "ACGTTGCAAGCTCATG" * 9)
    for line in ("makedb --in odd.fa -d odd", "blastp -q odd.fa -d odd"):
        assert diamond(*line.split()).code == 1 and diamond(*line.split(), "--ignore-warnings").code == 0


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("blastx -F 15 --range-culling --top 10 -f 100", "DAA"),
        ("blastp --daa x", "DAA"),
        ("view", "DAA"),
        ("cluster", "clustering"),
        ("linclust", "clustering"),
        ("makeidx", "no command"),
        ("blastp -f 101", "'101' is not supported"),
        ("blastp -f 6 std", "'std'"),
        ("blastp -f 6 qseqld", "did you mean qseqid"),
        ("blastp --top 3 -k 3", "--top and --max-target-seqs"),
        ("blastp --fast --sensitive", "exclude each other"),
        ("blastp --evalu 1", "did you mean --evalue"),
        ("blastp --custom-matrix x", "no option --custom-matrix"),
        ("blastp -e", "takes one value"),
        ("blastp -k many", "whole number"),
        ("blastp --id 101", "--id 101.0 is out of range"),
        ("blastp -F 15", "--frameshift belongs to blastx"),
        ("blastx --min-orf 40", "--min-orf"),
        ("blastp --tmpdir absent", "no folder"),
        ("blastp -d absent", "no database"),
        ("blastp -q /dev/null --quiet", "no query"),
        ("blastp -d db.fa -f 102", "--taxdump"),
        ("blastp -o q.fa", "would overwrite"),
        ("blastp -o db.dmnd", "would overwrite"),
        ("blastp --un db.dmnd", "would overwrite"),
        ("blastp --al x --un x", "two outputs"),
        ("blastp --al x --alfmt fastq", "no qualities"),
    ],
)
def test_a_refusal_has_one_line_and_the_code_1(diamond, line, named):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    outcome = diamond(*search(line))
    assert (outcome.code, outcome.out, len(outcome.messages)) == (1, "", 1) and named in outcome.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
