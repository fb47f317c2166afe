"""What the launcher translates into: .dmnd files, taxa, and the further columns and formats, by Longword's flags."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from Bio import SeqIO
from xopen import xopen

from longword import SearchOptions, Taxon, open_database, write_report
from longword.cli.diamond import databases
from longword.database import reader
from longword.database.deflines import reduced_id, titles_in
from longword.database.dmnd.taxid_lists import encode_taxids
from longword.database.taxonomy.taxdb import PARENTS_FILE
from tests.cli.diamond.conftest import cells
from tests.taxa import TAXA, TAXONOMY_OPTIONS, common_ancestor

SEARCH = "blastp", "-query", "q.fa", "-evalue", "1e-5", "-db"
LABELS = "-outfmt", "6 std stitle staxids sscinames sskingdoms slineages sgenus"


def test_a_dmnd_file_gives_what_its_fasta_file_does(diamond, longword):
    flags = "-outfmt", "6 std btop stitle snum"
    rows = cells(longword(*SEARCH, "db.fa", *flags))
    assert cells(longword(*SEARCH, "db", *flags)) == cells(longword(*SEARCH, "db.dmnd", *flags)) == rows != []
    Path("ids").write_text("P3x2\nsp|P7x0.2|NAME_X\n")
    assert {row[-1] for row in cells(longword(*SEARCH, "db", "-seqidlist", "ids", *flags))} == {"17", "35"}
    assert longword("fetch", "-db", "db", "-entry", "all").out == longword("fetch", "-db", "db.fa", "-entry", "all").out
    whole, cut = reader.open_database("db"), reader.open_database("db", block_size=1500)
    assert len(cut.blocks) > 5 and [block.rough_residues for block in cut.blocks] == [
        block.residues for block in cut.blocks
    ]
    assert np.array_equal(np.concatenate([block.lengths for block in cut.blocks]), whole.blocks[0].lengths)


def test_a_name_that_meant_another_database_still_does(diamond, longword):
    Path("db").write_text(Path("q.fa").read_text())
    assert len(open_database("db")) == 13 and len(cells(diamond("blastp", "-q", "q.fa", "-d", "db"))) == 60


def test_a_copy_keeps_the_taxonomy_and_never_outlives_its_source(diamond, longword):
    rows = cells(longword(*SEARCH, "db", *LABELS))
    assert longword("makedb", "-in", "db.dmnd").code == longword("makedb", "-in", "db.dmnd.lwdb").code == 0
    assert "Longword" in reader.open_database("db").format and cells(longword(*SEARCH, "db", *LABELS)) == rows
    assert diamond("makedb", "--in", "q.fa", "-d", "other").code == 0
    os.replace("other.dmnd", "db.dmnd")
    outcome = longword(*SEARCH, "db", "-outfmt", "6 sseqid")
    assert "outdated" in outcome.err and len(outcome.out.split()) == 13
    assert cells(longword(*SEARCH, "db.dmnd.lwdb", *LABELS)) == rows
    assert diamond("makedb", "--in", "q.fa", "-d", "db").code == 0 and len(open_database("db.dmnd.lwdb")) == 13


def test_the_launcher_copies_only_a_large_database(diamond, monkeypatch):
    line = "blastp", "-q", "q.fa", "-d", "db", "-f", "102"
    rows = cells(diamond(*line))
    assert not Path("db.dmnd.lwdb").exists()
    monkeypatch.setattr(databases, "_LEAST_COPIED", 1000)
    assert diamond("makedb", "--in", "db.fa", "-d", "db", *TAXONOMY_OPTIONS).code == 0
    assert Path("db.dmnd.lwdb").exists() and cells(diamond(*line)) == rows


def test_lists_of_taxids_read_back(diamond):
    from longword.database.dmnd.writer import write_dmnd
    from longword.sequences.packed import Record

    rng = np.random.default_rng(1)
    lists = [
        sorted(set((1 << rng.integers(0, 31, rng.choice([0, 1, 1, 200]))) - rng.integers(2) + 1)) for _ in range(700)
    ]
    lists = [list(map(int, taxids)) for taxids in lists]
    with open("many.dmnd", "wb") as file:
        write_dmnd([Record("s", np.zeros(3, np.uint8))] * len(lists), file, lambda: lists)
    database = reader.open_database("many")
    assert [database.deflines(number)[0].taxids for number in range(700)] == [tuple(one or [0]) for one in lists]
    ((owners, taxids),) = database.sources[0].taxids()
    assert list(zip(owners, taxids, strict=True)) == [(number, one) for number, own in enumerate(lists) for one in own]
    assert encode_taxids([562, 83333]) == bytes.fromhex("05ca082c2c0a")  # as DIAMOND writes them


def test_ranks_from_before_domains_are_read(diamond):
    data = bytearray(Path("db.dmnd").read_bytes())
    ranks = int.from_bytes(data[80:88], "little") + 4 + 4 * (max(TAXA) + 1)
    data[8], data[ranks + 2], data[ranks + 561] = 157, 1, 23
    Path("db.dmnd").write_bytes(data)
    lineage = reader.open_database("db").taxa.lineage(561)
    assert (lineage[1].rank, lineage[-1].rank) == ("superkingdom", "genus")


@pytest.mark.damage
def test_a_truncated_file_gets_one_line(diamond, longword):
    data = Path("db.dmnd").read_bytes()
    table, nodes, names = (int.from_bytes(data[at : at + 8], "little") for at in (32, 80, 88))
    for size in (0, 5, 50, 96, 1000, table + 40, nodes - 3, nodes + 1000, names + 2, names + 600, len(data) - 1):
        Path("cut.dmnd").write_bytes(data[:size])
        outcome = longword(*SEARCH, "cut", *LABELS)
        assert (outcome.code, outcome.out, len(outcome.messages)) == (2, "", 1) and "truncated" in outcome.err


@pytest.mark.damage
@pytest.mark.parametrize("seed", range(3))
def test_mutated_files_never_crash(diamond, longword, seed):
    rng, sound, codes = np.random.default_rng(seed), Path("db.dmnd").read_bytes(), set()
    table, lists, _, nodes, names = (int.from_bytes(sound[at : at + 8], "little") for at in (32, 64, 72, 80, 88))
    parts = (0, 96), (96, table), (table, lists), (lists, nodes + 12), (nodes + 2170, nodes + 2370), (names, names + 40)
    Path("ids").write_text("P0x2\n")
    commands = [(*SEARCH, "bad", *more) for more in (LABELS, ("-taxids", 543, "-outfmt", "lca"), ("-seqidlist", "ids"))]
    commands += [("dbinfo", "-db", "bad"), ("makedb", "-in", "bad.dmnd", "-out", "copy")]
    for number in range(60):
        data = bytearray(sound)
        for place in rng.integers(*parts[number % len(parts)], rng.integers(1, 4)):
            data[place] = rng.choice([0, 0xFF, 0x80, rng.integers(256)])
        Path("bad.dmnd").write_bytes(data)
        outcome = longword(*commands[number % len(commands)])
        assert outcome.code in (0, 1, 2) and outcome.err.count("error:") == bool(outcome.code), outcome.err
        codes.add(outcome.code)
    assert {0, 2} <= codes


def test_a_taxon_is_the_common_ancestor_of_the_best_subjects(diamond, longword, taxids):
    titles = [record.description for record in SeqIO.parse("db.fa", "fasta")]
    hits = cells(longword(*SEARCH, "db", "-outfmt", "6 qnum snum score"))

    def expected(query):
        scores = {
            int(subject): 0.267 * int(score) - np.log(0.041) for number, subject, score in hits if int(number) == query
        }
        best = [subject for subject, score in scores.items() if score >= 0.9 * max(scores.values())]
        taxa = {
            taxids.get(reduced_id(title.split()[0])) for subject in best for title in titles_in(titles[subject])
        } - {None}
        return common_ancestor(taxa) if taxa else 0

    rows = cells(longword(*SEARCH, "db", "-outfmt", "lca"))
    assert [int(row[1]) for row in rows] == list(map(expected, range(13))) and len({row[1] for row in rows}) > 3
    assert all(row[3:5] == list(TAXA[int(row[1])][1:]) for row in rows if row[1] != "0")
    taxa = [result.taxon for result in open_database("db").search("q.fa", SearchOptions(evalue=1e-5))]
    assert [taxon.taxid if taxon else 0 for taxon in taxa] == [int(row[1]) for row in rows]
    lineage = "cellular organisms", "Bacteria", "Pseudomonadota", "Enterobacteriaceae"
    assert Taxon(taxid=543, rank="family", name=lineage[-1], lineage=lineage) in taxa

    assert diamond("makedb", "--in", "db.fa", "-d", "bare", "--taxonmap", "map").code == 0
    assert "-taxdump" in longword(*SEARCH, "bare", "-outfmt", "lca").err
    assert cells(longword(*SEARCH, "bare", "-outfmt", "lca", "-taxdump", ".")) == rows
    with closing(sqlite3.connect(PARENTS_FILE)) as connection, connection:
        connection.execute("CREATE TABLE TaxidInfo(taxid INTEGER PRIMARY KEY, parent INTEGER)")
        connection.executemany("INSERT INTO TaxidInfo VALUES (?, ?)", [(taxid, one[0]) for taxid, one in TAXA.items()])
    assert [line.split("\t")[:3] for line in longword(*SEARCH, "bare", "-outfmt", "lca").out.splitlines()] == [
        row[:3] for row in rows
    ]
    assert "ranks" in longword(*SEARCH, "bare", "-outfmt", "6 sgenus").err


@pytest.mark.parametrize("name", ["hits.gz", "hits.zst", "hits.bz2", "hits.xz"])
def test_a_report_is_compressed_by_its_name(diamond, longword, name):
    assert longword(*SEARCH, "db", "-outfmt", 6, "-out", name).code == 0
    write_report(open_database("db").search("q.fa", SearchOptions(evalue=1e-5)), f"api.{name}", 6)
    with xopen(name, threads=0) as file:
        assert file.read() == longword(*SEARCH, "db", "-outfmt", 6).out
    assert Path(name).read_bytes() == Path(f"api.{name}").read_bytes() and b"P0x0" not in Path(name).read_bytes()[:12]


def test_paf_and_the_lines_of_queries_without_hits(diamond, longword, monkeypatch):
    monkeypatch.setattr("longword.report.columns.PIECE_ROWS", 7)
    line = (
        "blastx",
        "-query",
        "q.fq",
        "-db",
        "db",
        "-evalue",
        "1e-5",
        "-list_unaligned",
        "-min_bit_score",
        200,
        "-outfmt",
    )
    rows = cells(longword(*line, "6 qseqid qlen qstart qend qstrand sseqid slen sstart send nident length qnum"))
    assert 1 < sum(row[2] == "N/A" for row in rows) < 12 and list(dict.fromkeys(int(row[-1]) for row in rows)) == list(
        range(13)
    )
    for row, paf in zip(rows, cells(longword(*line, "paf", "-out_unaligned", "rest.fq.gz")), strict=True):
        if row[2] == "N/A":
            assert paf[:6] == [*row[:2], "0", "0", "*", "*"]
        else:
            low, high = sorted(map(int, row[2:4]))
            sign = {"plus": "+", "minus": "-"}[row[4]]
            assert paf[:11] == [*row[:2], str(low - 1), str(high), sign, *row[5:7], str(int(row[7]) - 1), *row[8:11]]
    with xopen("rest.fq.gz", threads=0) as file:
        assert [record.id for record in SeqIO.parse(file, "fastq")] == [row[0] for row in rows if row[2] == "N/A"]
