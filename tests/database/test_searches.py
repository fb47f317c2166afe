"""Searches of BLAST's databases and of subsets, from the command line."""

import subprocess
from pathlib import Path

import pytest
from Bio.Seq import Seq

from longword.sequences.programs import DNA, PROTEIN
from tests.blast_oracle import needs_blast
from tests.cli.conftest import longword as longword
from tests.database.blast_samples import FASTA, SAMPLES, copy_samples
from tests.database.taxonomy.samples import write_taxdump

QUERIES = FASTA[PROTEIN]
TRANSLATED = str(Seq(FASTA[DNA].read_text().split("\n")[1]).translate())


def table(longword, *arguments, program="blastp", columns="std"):
    outcome = longword(program, "-outfmt", f"6 {columns}", *arguments)
    assert (outcome.code, outcome.messages) == (0, [])
    return outcome.out


@pytest.mark.parametrize(("program", "molecule"), [("blastp", PROTEIN), ("tblastn", DNA), ("blastn", DNA)])
@pytest.mark.parametrize("name", ["plain4", "plain5", "parsed4", "parsed5", "volumes"])
def test_a_blast_database_gives_the_table_of_our_own(longword, name, program, molecule):
    assert (
        longword(
            "makedb",
            "-in",
            FASTA[molecule],
            "-dbtype",
            molecule,
            "-out",
            "own",
            *["-parse_seqids"] * ("parsed" in name),
        ).code
        == 0
    )
    Path("q.fa").write_text(">q\n" + QUERIES.read_text().split("\n")[1] + TRANSLATED + "\n")
    if program == "blastn":
        Path("q.fa").write_text(">q\n" + "".join(FASTA[DNA].read_text().split("\n")[1::2]) + "\n")
    ours, theirs = (table(longword, "-query", "q.fa", "-db", db, program=program) for db in ("own", SAMPLES / name))
    assert ours == theirs and len(ours.splitlines()) >= 3


@needs_blast
def test_parsed_ids_are_those_that_blast_prints(longword):
    columns = "qseqid sseqid sacc saccver sgi staxid stitle"
    making = ["makeblastdb", "-in", QUERIES, "-dbtype", "prot", "-parse_seqids", "-taxid_map", SAMPLES / "taxids.txt"]
    subprocess.run([*making, "-out", "db"], check=True, capture_output=True)
    command = ["blastp", "-query", QUERIES, "-db", "db", "-evalue", "1e-5", "-outfmt", f"6 {columns}"]
    expected = subprocess.run(command, capture_output=True, text=True).stdout.splitlines()
    found = longword(*command).out.splitlines()
    assert {line.split("\t", 1)[1] for line in found} == {line.split("\t", 1)[1] for line in expected} != set()


@pytest.mark.parametrize(
    ("flags", "kept"),
    [
        ("-seqidlist ids.txt", [0, 2]),
        ("-seqidlist ids.bsl", [0, 3]),
        ("-negative_seqidlist ids.txt", [1, 3, 4, 5, 6, 7]),
        ("-taxids 9606,562 -no_taxid_expansion", [1, 2, 3]),
        ("-taxidlist mammals.txt -taxdump taxdump", [0, 1, 2, 7]),
        ("-negative_taxids 9606 -no_taxid_expansion", [0, 3, 4, 5, 6, 7]),
        ("-negative_taxidlist mammals.txt -taxdump taxdump", [3, 4, 5, 6]),
        ("-taxids 9606 -taxdump taxdump -negative_seqidlist ids.txt", [1]),
    ],
)
def test_a_limited_search_is_one_of_just_those_sequences(longword, tmp_path, flags, kept):
    write_taxdump(copy_samples(tmp_path) / "taxdump")
    Path("ids.txt").write_bytes(b"# two\r\n>sp|P12345|AATM_RABIT an enzyme\r\n\r\nA0A024R161\r\nabsent")
    Path("mammals.txt").write_text("40674\n")
    entries = QUERIES.read_text().split(">")[1:]
    Path("few.fa").write_text("".join(f">{entries[number]}" for number in kept))
    longword("makedb", "-in", "few.fa", "-parse_seqids")
    longword("makedb", "-in", QUERIES, "-out", "own", "-parse_seqids", "-taxid_map", "taxids.txt")
    Path("q.fa").write_text("".join(f">{entry}" for entry in entries[:4]))
    expected = table(longword, "-query", "q.fa", "-db", "few.fa")
    for name in ("own", "parsed5"):
        assert table(longword, "-query", "q.fa", "-db", name, *flags.split()) == expected != ""


@pytest.mark.parametrize(
    ("flags", "code", "message"),
    [
        ("-db parsed5 -taxids 40674", 2, "give -taxdump"),
        ("-db plain5 -taxids 9606", 2, "has no taxids"),
        ("-db parsed5 -taxids human", 1, "'human' is not a taxid"),
        ("-db parsed5 -seqidlist merged-taxids.txt", 2, "leaves no sequence"),
        ("-db parsed5 -seqidlist absent.txt", 1, "absent.txt"),
        ("-db parsed5 -taxdump absent", 1, "no taxdump"),
        ("-db parsed5 -out parsed5.psq", 1, "would overwrite"),
        ("-db parsed5 -seqidlist ids.bsl -out ids.bsl", 1, "would overwrite"),
    ],
)
def test_refusals(longword, tmp_path, flags, code, message):
    copy_samples(tmp_path)
    outcome = longword("blastp", "-query", QUERIES, *flags.split())
    assert (outcome.code, len(outcome.messages)) == (code, 1) and message in outcome.err
    assert all((tmp_path / file.name).read_bytes() == file.read_bytes() for file in SAMPLES.iterdir())


def test_names_of_taxa_reach_the_table(longword, tmp_path):
    Path("db.fa").write_text(">sp|P1|A x OS=Homo sapiens OX=9606\n" + QUERIES.read_text().split("\n")[1])
    flags = ["-query", "db.fa", "-db", "db.fa", "-taxdump", write_taxdump(tmp_path)]
    assert table(longword, *flags, columns="staxid ssciname sskingdom") == "9606\tHomo sapiens\tEukaryota\n"
