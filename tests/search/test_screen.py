"""-screen: its levels, as a whole search shows them."""

import functools

import numpy as np
import pytest

from longword.database.reader import database_from_records
from longword.errors import OptionError
from longword.options import SearchOptions, resolve
from longword.pipeline import driver, levels, progress
from longword.pipeline.execution import Execution
from longword.search import budget
from longword.search.protein.searcher import ProteinSearcher
from longword.search.stage_counts import StageCounts
from longword.sequences.bases import encode_bases
from longword.sequences.programs import DNA, PROTEIN
from tests.proteins import mutated, random_protein, records, rows
from tests.search.protein.test_translated import gene, minus, random_dna

pytestmark = pytest.mark.usefixtures("reused_memory", "seeded")
PROGRAMS = ["blastp", "blastx", "tblastn"]
QUERIES, RELATIVES = 16, 20


@functools.cache
def sequences(program):
    """Every other query's relatives are too short to settle it. DNA has a part on each strand."""
    rng = np.random.default_rng(15)
    queries = [random_protein(rng, rng.integers(150, 250), 0) for _ in range(QUERIES)]
    subjects = [
        mutated(rng, query[: 36 if number % 2 else None], 0.04 * relative, 0.005).clip(max=19)
        for relative in rng.permutation(RELATIVES)
        for number, query in enumerate(queries)
    ]

    def dna(protein):
        text = gene(rng, protein) + random_dna(rng, rng.integers(30)) + minus(gene(rng, protein[:30]))
        return encode_bases(minus(text) if rng.random() < 0.5 else text)

    if program == "blastx":
        return list(map(dna, queries)), subjects
    return queries, list(map(dna, subjects)) if program == "tblastn" else subjects


@pytest.fixture(autouse=True)
def levels_for_three_subjects(monkeypatch):
    monkeypatch.setattr(levels, "_LEAST_STEP_BITS", 0.1)


def search(program, block_size=1 << 20, execution=None, **options):
    """Each query's rows, and the stages' counts."""
    (queries, subjects), counts = sequences(program), StageCounts()
    molecule = DNA if program == "tblastn" else PROTEIN
    database = database_from_records(records(subjects), "test", block_size, molecule=molecule)
    settings = resolve(
        SearchOptions(**{"task": program, "max_target_seqs": 3, "evalue": 1e-3, "screen": True, **options})
    )
    batches = driver.search_batches(records(queries, "q"), database, settings, counts, execution)
    return [rows(result) for batch in batches for result in batch], counts.totals


def test_a_goal_is_told_each_querys_number_in_the_input(monkeypatch):
    monkeypatch.setattr(budget, "BATCH_QUERIES", 4)
    (queries, subjects), asked = sequences("blastp"), {}
    queries = records([queries[number] for number in (0, 1, 0, 2, 3, 3, 4, 0, 5)], "q")

    def least_rival(number, result):
        asked[number] = result.query
        return 0.0

    database, settings = database_from_records(records(subjects), "test"), resolve(SearchOptions(screen=True))
    list(driver.search_batches(queries, database, settings, goal=levels.Goal(3, 1, least_rival)))
    assert len(asked) == 7 and all(query is queries[number] for number, query in asked.items())


def lists(found):
    """Each subject with its best HSP's figures."""
    return [list({row["subject"]: (row["subject"], row["score"]) for row in query[::-1]}.values()) for query in found]


@pytest.mark.parametrize("program", PROGRAMS)
@pytest.mark.parametrize("wanted", [1, 3])
def test_the_same_lists_for_less_work(program, wanted):
    full, all_work = search(program, max_target_seqs=wanted, screen=False)
    screened, work = search(program, max_target_seqs=wanted)
    assert lists(screened) == lists(full)
    assert work.get("settled queries") == (None if program == "tblastn" else QUERIES / 2)
    assert program == "tblastn" or work["seeds"] < all_work["seeds"]


@pytest.mark.parametrize("program", PROGRAMS)
@pytest.mark.parametrize(
    "options",
    [
        {"word_size": 3},
        {"word_pattern": "1101111"},
        {"threshold": 21, "comp_based_stats": 0},
        {"word_size": 5, "qcov_hsp_perc": 60},
    ],
    ids=str,
)
def test_a_chosen_way_of_seeding_has_no_levels(program, options):
    screened, work = search(program, **options)
    assert screened == search(program, **options, screen=False)[0]
    assert "settled queries" not in work


def test_a_small_database_has_no_levels(monkeypatch):
    monkeypatch.undo()
    screened, work = search("blastp")
    assert screened == search("blastp", screen=False)[0]
    assert "settled queries" not in work and "seeds" not in work


@pytest.mark.parametrize(
    "options",
    [
        {"task": "blastp-sensitive"},
        {"query_loc": (20, 140)},
        {"max_hsps": 1},
        {"comp_based_stats": "2u"},
        {"matrix": "BLOSUM45"},
        {"matrix": "PAM30"},
        {"matrix": "IDENTITY"},
    ],
    ids=str,
)
def test_other_options_keep_their_lists(options):
    screened, work = search("blastp", **options)
    assert lists(screened) == lists(search("blastp", **options, screen=False)[0]) and work["settled queries"]


def test_a_long_list_has_levels_only_on_a_large_database_and_is_settled_only_if_it_is_full(monkeypatch):
    assert "settled queries" not in search("blastp", max_target_seqs=RELATIVES + 1)[1]
    monkeypatch.setattr(levels, "_USUAL_RESIDUES", 1000)
    screened, work = search("blastp", max_target_seqs=RELATIVES + 1)
    assert screened == search("blastp", max_target_seqs=RELATIVES + 1, screen=False)[0]
    assert work.get("settled queries") == 0


@pytest.mark.parametrize("program", PROGRAMS)
def test_one_result_however_the_work_is_divided(program, monkeypatch):
    whole, _ = search(program, num_threads=1)
    monkeypatch.setattr(budget, "BATCH_LETTERS", 2000)
    assert search(program, block_size=13_000 * (3 if program == "tblastn" else 1), num_threads=3)[0] == whole


def test_a_batch_with_too_many_hsps_is_divided(monkeypatch):
    whole, _ = search("blastp")
    monkeypatch.setattr(budget, "MOST_HSPS", 10)
    monkeypatch.setattr(driver._Pipeline, "_size_at", lambda *_: (1 << 20, QUERIES))
    assert search("blastp", block_size=15_000)[0] == whole


def test_a_run_resumes_at_any_level_and_block(monkeypatch, tmp_path):
    whole, _ = search("blastp")
    searched, most, real = [], [None], ProteinSearcher.search

    def until_killed(self, queries, blocks, level):
        for block, found in zip(blocks, real(self, queries, blocks, level), strict=True):
            if len(searched) == most[0]:
                raise KeyboardInterrupt
            searched.append((level and level.threshold, block, len(queries)))
            yield found

    def resumed(name):
        return search("blastp", block_size=15_000, execution=Execution(checkpoint=tmp_path / name))[0]

    monkeypatch.setattr(ProteinSearcher, "search", until_killed)
    monkeypatch.setattr(driver, "_SAVE_SECONDS", -1)
    monkeypatch.setattr(progress.SearchProgress, "batch_letters", lambda *_: 1 << 20)
    assert resumed("unbroken") == whole
    parts = searched[:]
    assert len({part[0] for part in parts}) > 1 and len({part[1] for part in parts}) > 1
    searched.clear()
    for most[0] in range(1, len(parts)):
        with pytest.raises(KeyboardInterrupt):
            resumed("killed")
    most[0] = None
    assert resumed("killed") == resumed("killed") == whole
    assert searched == parts
    with pytest.raises(OptionError, match="-screen changed"):
        search("blastp", block_size=15_000, execution=Execution(checkpoint=tmp_path / "killed"), screen=None)


def test_progress_counts_each_query_once():
    (queries, subjects), counts = sequences("blastp"), StageCounts()
    settings = resolve(SearchOptions(max_target_seqs=1, screen=True))
    list(driver.search(records(queries), database_from_records(records(subjects), "test"), settings, counts))
    assert counts.searched_letters == pytest.approx(sum(map(len, queries)), rel=0.05)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"task": "megablast"}, "belongs to blastp"),
        ({"task": "blastp-exhaustive"}, "every pair"),
        ({"culling_limit": 1}, "-culling_limit"),
        ({"best_hit_overhang": 0.1}, "-best_hit_overhang"),
        ({"soft_masking": True}, "-soft_masking"),
        ({"db_soft_mask": "seg"}, "-db_soft_mask"),
    ],
)
def test_refusals(options, cause):
    resolve(SearchOptions(**options))
    with pytest.raises(OptionError, match=f"{cause}.*; drop"):
        resolve(SearchOptions(**options, screen=True))
