"""Reads in blastx, and the tasks of exact words."""

import numpy as np
import pytest

from longword.database.reader import database_from_records
from longword.options import SearchOptions, resolve
from longword.options.presets import READ_CODONS
from longword.pipeline.driver import search
from longword.search import budget
from longword.search.protein.candidates import finder
from longword.search.stage_counts import StageCounts
from longword.sequences.alphabet import STANDARD
from longword.sequences.bases import encode_bases
from tests import proteins
from tests.proteins import mutated, random_protein, records
from tests.search.protein.test_translated import cut_small, gene, minus, run

pytestmark = pytest.mark.usefixtures("seeded")
TASKS = ["blastx", "blastx-fast", "blastx-faster"]


@pytest.fixture(scope="module")
def sample():
    """Families of proteins, and reads of their founders, a third with a wrong stop. Read i is of founder i % 12."""
    rng = np.random.default_rng(0)
    founders = [random_protein(rng, 200, 0) for _ in range(12)]
    subjects = [mutated(rng, one, share, 0.005) % STANDARD for share in (0, 0.05, 0.1, 0.2, 0.3) for one in founders]
    reads = []
    for number in range(120):
        read = gene(rng, founders[number % 12][rng.integers(150) :][:50])
        if number % 3 == 0:
            place = 3 * rng.integers(50)
            read = f"{read[:place]}TAA{read[place + 3 :]}"
        reads.append(minus(read) if number % 2 else read)
    return subjects, reads


def alignments(rows):
    return [{name: value for name, value in row.items() if name != "bound"} for row in rows]


@pytest.mark.parametrize("task", TASKS)
def test_reads_find_their_proteins_with_the_alignments_of_the_default_task(sample, task):
    found, usual = (alignments(run("blastx", *sample, task=one, evalue=1e-5)) for one in (task, "blastx"))
    assert {(row["dna"], row["protein"]) for row in found} >= {(number, number % 12) for number in range(120)}
    assert len(found) > 0.9 * len(usual)
    assert [row for row in found if row not in usual] == []


@pytest.mark.parametrize("task", TASKS)
def test_short_lists_do_not_depend_on_how_the_work_is_cut(sample, task, monkeypatch):
    options = {"task": task, "evalue": 1e-5, "max_target_seqs": 2}
    expected = run("blastx", *sample, num_threads=1, **options)
    assert len({(row["dna"], row["protein"]) for row in expected}) > 220
    assert run("blastx", *sample, seeder="scan", **options) == expected
    cut_small(monkeypatch)
    monkeypatch.setattr(budget, "BATCH_QUERIES", 7)
    monkeypatch.setattr(finder, "_DENSE", 1)
    for block_size in (1 << 20, 2000):
        assert run("blastx", *sample, block_size, num_threads=3, seeder="join", **options) == expected


def test_only_a_read_with_a_long_stretch_has_no_seeds_in_its_short_ones():
    rng = np.random.default_rng(1)
    short, other = random_protein(rng, 12, 0), random_protein(rng, READ_CODONS, 0)
    database = database_from_records(records([np.concatenate([random_protein(rng, 30, 0), short])]), "db")
    settings = resolve(SearchOptions(task="blastx-faster", strand="plus", seg=False, evalue=1e-5, dbsize=10**9))

    def seeds(codons):
        counts, read = StageCounts(), f"{gene(rng, short)}TAA{gene(rng, other[:codons])}"
        list(search(records([encode_bases(read)]), database, settings, counts))
        return counts.totals.get("seeds", 0)

    assert seeds(50) == 0
    assert seeds(12) == seeds(READ_CODONS) == 4


def test_blastp_faster_finds_close_homologues_with_the_alignments_of_the_default_task():
    rng = np.random.default_rng(2)
    queries = [random_protein(rng, rng.integers(60, 300), 0) for _ in range(20)]
    subjects = [mutated(rng, one, 0.25, 0.005) for one in queries * 3]
    counts, usual_counts = StageCounts(), StageCounts()
    found = proteins.run(queries, subjects, counts=counts, task="blastp-faster", evalue=1e-5)
    usual = proteins.run(queries, subjects, counts=usual_counts, evalue=1e-5)
    assert list(map(alignments, found)) == list(map(alignments, usual))
    assert all(len(rows) >= 3 for rows in found)
    assert counts.totals["table entries"] <= sum(map(len, queries)) < usual_counts.totals["table entries"]
