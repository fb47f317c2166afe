"""LENGTH, NSEQ and the STATS_ keys of alias files."""

import random
import re
import subprocess

import numpy as np
import pytest

from longword.database.reader import open_database
from longword.makedb.build import make_database
from tests.blast_oracle import needs_blast
from tests.cli.conftest import longword as longword
from tests.database.blast_samples import copy_samples, sample

REAL = sample("parsed4").residues, 8
OTHER = sample("merged").residues, 2
SHARD, STATS = "LENGTH 400000000000\nNSEQ 1000000", "STATS_TOTLEN 7000000\nSTATS_NSEQ 3000"


@pytest.fixture
def opened(tmp_path, monkeypatch):
    monkeypatch.chdir(copy_samples(tmp_path))

    def write(name="top", **aliases):
        for stem, text in aliases.items():
            (tmp_path / f"{stem}.pal").write_text(f"DBLIST {text}\n")
        return open_database(name)

    return write


@pytest.mark.parametrize(
    ("keys", "reported", "statistical"),
    [
        ("", REAL, REAL),
        ("LENGTH 0\nNSEQ 0", REAL, REAL),
        (SHARD, (4 * 10**11, 10**6), (4 * 10**11, 10**6)),
        ("NSEQ 3", (REAL[0], 3), (REAL[0], 3)),
        (STATS, REAL, (7_000_000, 3000)),
        (f"{SHARD}\nSTATS_NSEQ 3000", (4 * 10**11, 10**6), (4 * 10**11, 3000)),
        (f"{SHARD}\nSEQIDLIST ids.bsl", (4 * 10**11, 10**6), (4 * 10**11, 10**6)),
        ("LAST_OID 2", REAL, REAL),
    ],
)
def test_the_keys_set_the_totals_and_survive_conversion(opened, keys, reported, statistical):
    database = opened(top=f"parsed4\n{keys}")
    for one in (database, database.split(700), open_database(make_database(database, "ours"))):
        assert (one.reported, one.statistical) == (reported, statistical)
    is_plain = not re.search("[1-9]", keys)
    assert (database.fingerprint == sample("parsed4").fingerprint) == is_plain


def test_a_list_needs_both_keys(opened):
    database = opened(inner="parsed4\nSEQIDLIST ids.bsl", top="inner\nLENGTH 5000")
    assert database.reported == database.statistical == (database.residues, 2)


def test_the_outermost_keys_count_and_members_add_up(opened):
    aliases = {"one": "parsed4\nLENGTH 5000\nNSEQ 50\nSTATS_NSEQ 9", "top": "one merged one\nNSEQ 70"}
    database = opened(**aliases)
    assert (database.reported, database.statistical) == ((5000 + OTHER[0], 70), (5000 + OTHER[0], 9))
    make_database(sample("merged"), "ours")
    for names in ("one merged", "ours one"):
        assert (opened(names).reported, opened(names).statistical) == ((5000 + OTHER[0], 52), (5000 + OTHER[0], 9))


def test_a_subset_keeps_only_the_stats_keys(opened):
    part = opened(top=f"parsed4\n{SHARD}\nSTATS_NSEQ 3000").subset(np.array([0, 1]))
    assert (part.reported, part.statistical) == ((4 * 10**11, 10**6), (part.residues, 3000))


@needs_blast
@pytest.mark.parametrize(
    ("program", "keys", "options"),
    [
        *((program, SHARD, {}) for program in ("blastp", "blastx", "tblastn", "blastn")),
        ("tblastn", STATS, {"sum_stats": False}),
        ("blastx", STATS, {}),
        ("blastn", SHARD, {"dbsize": 90_000_000}),
        ("blastp", STATS, {"dbsize": 90_000_000}),
    ],
)
def test_reports_are_blast_s(longword, tmp_path, program, keys, options):
    generator = random.Random(2)
    codons = dict(
        zip("ADEFGHIKLNPQRSTV", "GCT GAT GAA TTT GGT CAT ATT AAA CTT AAT CCT CAA CGT TCT ACT GTT".split(), strict=True)
    )
    protein = "".join(generator.choices(list(codons), k=80))
    dna = "".join(map(codons.get, protein))
    is_dna = program in ("tblastn", "blastn")
    shifted = dna if program == "blastn" else f"{dna[:120]}G{dna[120:]}"  # two HSPs, which sum statistics link
    (tmp_path / "q.fa").write_text(f">q\n{shifted if program in ('blastx', 'blastn') else protein}\n")
    (tmp_path / "s.fa").write_text(f">s\n{shifted if is_dna else protein}\n")
    (tmp_path / f"shard.{'n' if is_dna else 'p'}al").write_text(f"DBLIST s.fa\n{keys}\n")
    subprocess.check_output(["makeblastdb", "-in", "s.fa", "-dbtype", "nucl" if is_dna else "prot"], cwd=tmp_path)
    options = options if program == "blastn" else {"comp_based_stats": 0, "seg": "no", **options}
    flags = [text for name, value in options.items() for text in (f"-{name}", str(value).lower())]
    arguments = ["-query", "q.fa", "-db", "shard", "-evalue", "1e-5", *flags]
    ours = longword(program, *arguments)
    theirs = subprocess.check_output([program, *arguments], cwd=tmp_path, text=True)
    figures = re.compile(r"Expect(?:\(\d\))? = [^,\n]+|.* total letters|Number of .*|Effective search space.*")
    assert ours.code == 0
    assert len(figures.findall(theirs)) >= 5 and figures.findall(ours.out) == figures.findall(theirs)
