"""Bounds and the contest, as a whole search shows them: the lists of aligning everything, for less work."""

import functools

import numpy as np
import pytest

from longword.database.reader import database_from_records
from longword.options import SearchOptions, resolve
from longword.pipeline import driver
from longword.scoring.matrices import BACKGROUND
from longword.search import budget
from longword.search.protein.candidates import passes
from longword.search.protein.gapped import contest, pairs
from longword.search.protein.setup import bounding, parameters, views
from longword.search.stage_counts import StageCounts
from longword.sequences.bases import encode_bases
from longword.sequences.programs import DNA, PROTEIN
from tests.proteins import mutated, random_protein, records, rows
from tests.search.protein.test_translated import gene, minus, random_dna

pytestmark = pytest.mark.usefixtures("reused_memory", "seeded")
PROGRAMS = ["blastp", "blastx", "tblastn"]


@functools.cache
def families(program):
    """Biased, repetitive and split proteins, with relatives from identical to remote. DNA has introns."""
    rng = np.random.default_rng(30)

    def plain(length):
        return random_protein(rng, length, 0)

    def biased(length):
        return rng.choice(20, length, p=rng.dirichlet(BACKGROUND * 10)).astype(np.uint8)

    def repeat(length):
        return mutated(rng, np.resize(plain(rng.choice([3, 7, 28])), length), 0.3, 0.01)

    def relative(domains):
        changes = rng.choice([0, 0.02, 0.1, 0.3, 0.5, 0.65]), rng.choice([0, 0.01, 0.03, 0.08])
        linkers = [rng.choice([plain, biased])(rng.choice([0, 5, 40, 53, 120])) for _ in domains]
        return np.concatenate([part for one in domains for part in (mutated(rng, one, *changes), linkers.pop())])

    def dna(protein):
        exons = np.split(protein.clip(max=19), np.sort(rng.integers(len(protein), size=rng.choice([0, 1, 4]))))
        text = "".join(gene(rng, exon) + random_dna(rng, rng.choice([1, 30, 100, 400])) for exon in exons)
        text += minus(gene(rng, protein[:30].clip(max=19)))
        return encode_bases(minus(text) if rng.random() < 0.5 else text)

    kinds = [[biased], [plain, biased], [repeat], [plain, repeat], [plain, plain], [plain] * 4]
    queries = [[make(rng.integers(160, 300) // len(kind)) for make in kind] for kind in kinds * 2]
    queries.append([random_protein(rng, 200, 0.1)])
    subjects, queries = [relative(query) for _ in range(24) for query in queries], list(map(np.concatenate, queries))
    if program == "blastx":
        return list(map(dna, queries)), subjects
    return queries, list(map(dna, subjects)) if program == "tblastn" else subjects


def search(program, block_size=1 << 20, sequences=None, **options):
    """Each query's rows, and the stages' counts."""
    (queries, subjects), counts = sequences or families(program), StageCounts()
    molecule = DNA if program == "tblastn" else PROTEIN
    database = database_from_records(records(subjects), "test", block_size, molecule=molecule)
    settings = resolve(SearchOptions(**{"task": program, "max_target_seqs": 3, "evalue": 1e-3, **options}))
    return [rows(result) for result in driver.search(records(queries, "q"), database, settings, counts)], counts.totals


def without_bounds(found):
    return [[row | {"bound": None} for row in query] for query in found]


def head(found, subjects):
    listed = [list(dict.fromkeys(row["subject"] for row in query))[:subjects] for query in found]
    return [[row for row in query if row["subject"] in own] for query, own in zip(found, listed, strict=True)]


@pytest.fixture
def wrong_bounds(monkeypatch):
    monkeypatch.setattr(bounding, "_USUAL", (0.5, 0.0))


@pytest.mark.parametrize(
    ("program", "options"),
    [
        *((program, {"comp_based_stats": mode}) for program in PROGRAMS for mode in (0, 1, 2)),
        *(("blastp", {"matrix": name}) for name in ("BLOSUM45", "BLOSUM90", "PAM70", "PAM250")),
        ("blastp", {"matrix": "BLOSUM80", "comp_based_stats": 0}),
        ("blastp", {"gapopen": 9, "gapextend": 2}),
        ("blastp", {"task": "blastp-sensitive"}),
        ("blastp", {"task": "psiblast", "num_iterations": 2}),
        ("blastp", {"seg": (12, 2.2, 2.5), "qcov_hsp_perc": 40}),
        ("blastx", {"max_intron_length": 1000}),
        ("tblastn", {"sum_stats": False}),
    ],
    ids=str,
)
def test_long_and_short_lists_are_those_of_aligning_every_pair(program, options, monkeypatch):
    long, _ = search(program, **options, max_target_seqs=500)
    short, work = search(program, **options, max_target_seqs=1)
    assert short == head(long, 1)
    monkeypatch.setattr(parameters, "bound_rule", lambda *_: None)
    everything, all_work = search(program, **options, max_target_seqs=500)
    assert without_bounds(long) == without_bounds(everything) and sum(map(len, long)) > 100
    assert work["contending pairs"] < all_work["contending pairs"] and "bounded pairs" not in all_work


@pytest.mark.parametrize(
    "options", [{"task": "blastp-exhaustive"}, {"use_sw_tback": True}, {"comp_based_stats": "2u"}], ids=str
)
def test_optimal_alignments_and_unified_evalues_have_no_bounds(options):
    found, work = search("blastp", **options)
    assert "bounded pairs" not in work and {row["bound"] for query in found for row in query} == {-np.inf}


def test_a_pair_is_aligned_if_its_score_or_its_band_is_too_large():
    rng = np.random.default_rng(1)
    query, other = random_protein(rng, 140_000, 0), random_protein(rng, 140_000, 0)
    subjects = [query[:2500], query[:300], np.concatenate([query[:200], other])]
    ((high, usual, long),), _ = search("blastp", sequences=([query], subjects), task="blastp-fast", threshold=40)
    assert high["bound"] == long["bound"] == -np.inf and -1.1 * usual["score"] < usual["bound"] < -usual["score"]


def test_a_full_list_spares_the_later_blocks_their_alignments():
    rng = np.random.default_rng(2)
    protein = random_protein(rng, 200, 0)
    subjects = [mutated(rng, protein, 0.05 if number < 3 else 0.4, 0).clip(max=19) for number in range(40)]
    found, work = search("blastp", block_size=1000, sequences=([protein], subjects))
    assert {row["subject"] for row in found[0]} == {0, 1, 2}
    assert work["bounded pairs"] == 40 and work["contending pairs"] < 6


@pytest.mark.usefixtures("wrong_bounds")
@pytest.mark.parametrize("program", PROGRAMS)
def test_even_under_wrong_bounds_a_list_is_in_order_and_within_any_longer_one(program, monkeypatch):
    def best_evalues(lists):
        return [list({row["subject"]: max(row["evalue"], 1e-180) for row in one[::-1]}.values()) for one in lists]

    long, _ = search(program, max_target_seqs=500)
    assert all(evalues == sorted(evalues, reverse=True) for evalues in best_evalues(long))
    monkeypatch.setattr(driver, "by_own_evalues", lambda found, _: found)
    bounded, _ = search(program, max_target_seqs=500)
    assert bounded != long
    for subjects in (1, 2, 7):
        assert search(program, max_target_seqs=subjects)[0] == head(bounded, subjects)


@pytest.mark.usefixtures("wrong_bounds")
@pytest.mark.parametrize("program", PROGRAMS)
def test_even_wrong_bounds_give_one_result_however_the_work_is_divided(program, monkeypatch):
    whole, _ = search(program, num_threads=1)
    scale = 3 if program == "tblastn" else 1  # a codon's bases
    assert search(program, block_size=30_000 * scale, num_threads=3)[0] == whole
    with monkeypatch.context() as tight:  # as a memory limit does
        tight.setattr(budget, "_blocks", lambda *_: (40_000 * scale, 0))
        tight.setattr(budget, "MOST_KEYS", 20_000)
        assert search(program)[0] == whole
    monkeypatch.setattr(budget, "BATCH_LETTERS", 4000)
    monkeypatch.setattr(passes, "PASS_LETTERS", 1500)
    monkeypatch.setattr(pairs, "JOB_SEGMENTS", 30)
    monkeypatch.setattr(contest, "_ROUND_PAIRS", 1)
    for letters in (2300, 3100):  # some views end between the strands of a sequence
        monkeypatch.setattr(views, "QUERY_LETTERS", letters)
        monkeypatch.setattr(views, "SUBJECT_LETTERS", 13 * letters * scale)
        assert search(program, num_threads=2)[0] == whole


@pytest.mark.parametrize("program", ["blastx", "tblastn"])
def test_a_subject_keeps_its_weak_strand_when_a_view_ends_between_the_two(program, monkeypatch):
    rng = np.random.default_rng(3)
    protein, other = random_protein(rng, 200, 0), random_protein(rng, 100, 0)
    both = minus(gene(rng, protein)) + gene(rng, protein[:40]) + "TAA" + gene(rng, other)
    if program == "blastx":
        sequences = [encode_bases(both)], [other, protein]
        monkeypatch.setattr(views, "QUERY_LETTERS", len(both) + 20)
    else:
        sequences = [protein], [encode_bases(first := gene(rng, protein[:150])), encode_bases(both)]
        monkeypatch.setattr(views, "SUBJECT_LETTERS", 2 * len(first) + len(both) + 20)
    (found,), _ = search(program, sequences=sequences, max_target_seqs=1, evalue=1e-5)
    assert [(row["subject"], row["query_frame"] + row["subject_frame"]) for row in found] == [(1, -1), (1, 1)]
