import numpy as np
import pytest
from Bio.Align import PairwiseAligner, substitution_matrices

from longword.database.block import Block
from longword.options.fields import TASKS
from longword.scoring.matrices import MATRIX_NAMES, load_matrix
from longword.search import budget
from longword.search.protein.candidates import finder, passes, survivors
from longword.search.protein.gapped import pairs
from longword.search.stage_counts import StageCounts
from longword.sequences.alphabet import decode, encode
from tests import reference
from tests.families import as_released
from tests.proteins import family, mutated, random_protein, run

pytestmark = pytest.mark.usefixtures("reused_memory", "either_effort")


@pytest.fixture(scope="module")
def proteins():
    """With repeats, low complexity, duplicates, and sequences that have no word."""
    rng = np.random.default_rng(1)
    queries, subjects = family(rng, 12, 120, 150, lengths=(20, 300))
    repeat = np.concatenate([queries[0], encode("QQQQQQQQQQQQQQQQQQQQ"), mutated(rng, queries[0])])
    odd = [repeat, encode(""), encode("X" * 30), encode("W"), encode("PPG" * 30)]
    return [*queries, *odd, queries[3]], [*subjects, *odd, *subjects[:40], mutated(rng, repeat, 0.1)]


@pytest.mark.parametrize("task", [task for task in TASKS if task.startswith("blastp")])
def test_results_do_not_depend_on_how_the_work_is_cut(proteins, task, either_effort, monkeypatch):
    queries, subjects = proteins
    options = {"task": task, "max_target_seqs": 8}
    expected = run(queries, subjects, num_threads=1, **options)
    assert sum(map(len, expected)) > 80
    assert run(queries, subjects, {"block_size": 20_000}, num_threads=2, **options) == expected
    assert [run([query], subjects, **options)[0] for query in queries] == expected
    if task != "blastp-exhaustive":
        assert run(queries, subjects, seeder="scan", **options) == expected
        assert run(queries, subjects, seeder="join", **options) == expected
    monkeypatch.setattr(budget, "BATCH_LETTERS", 1200)
    monkeypatch.setattr(passes, "PASS_LETTERS", 500)
    monkeypatch.setattr(finder, "_DIAGONAL_LETTERS", 700)
    monkeypatch.setattr(pairs, "JOB_SEGMENTS", 5)
    monkeypatch.setattr(survivors, "GROUP_KEYS", 50)
    most_keys = 18_000 if (task, either_effort) == ("blastp-short", "small") else 900  # fewer than a single query has
    monkeypatch.setattr(budget, "MOST_KEYS", most_keys)
    assert run(queries, subjects, num_threads=3, **options) == expected


@pytest.mark.vector
def test_a_stored_word_order_changes_nothing(proteins):
    expected = run(*proteins, seeder="scan")
    assert sum(map(len, expected)) > 150
    with as_released(notes_copies=False):
        assert run(*proteins) == expected


@pytest.mark.usefixtures("seeded")
def test_a_stored_word_order_gives_back_its_pages_once_survivors_are_many(proteins, monkeypatch):
    released = []
    monkeypatch.setattr(budget, "machine_limit", lambda: 1 << 40)
    monkeypatch.setattr(Block, "release_word_order", lambda block: released.append(block))
    with as_released(notes_copies=False):
        expected = run(*proteins)
        assert not released
        monkeypatch.setattr(survivors, "_MANY_KEYS", 0)
        assert run(*proteins) == expected and released


def test_results_do_not_depend_on_neighbours_in_the_database():
    """Each half of the query lies in its own subject, and so next to the other half."""
    rng = np.random.default_rng(2)
    queries = [random_protein(rng, 60, odd_letters=0) for _ in range(60)]
    relatives = [mutated(rng, query, 0.35, indels=0) for query in queries]
    halves = [half for relative in relatives for half in (relative[:15], relative[16:30], relative[31:])]
    spaced = [subject for half in halves for subject in (half, encode("X" * 70))]
    together, apart = run(queries, halves, dbsize=1000), run(queries, spaced, dbsize=1000)
    assert sum(map(len, together)) > 80
    assert together == [[row | {"subject": row["subject"] // 2} for row in rows] for rows in apart]


def test_max_target_seqs_cuts_the_unlimited_ranking(proteins):
    unlimited = run(*proteins, max_target_seqs=10**6)
    for most in (1, 2, 7):
        kept = [list(dict.fromkeys(row["subject"] for row in rows))[:most] for rows in unlimited]
        expected = [
            [row for row in rows if row["subject"] in first] for rows, first in zip(unlimited, kept, strict=True)
        ]
        assert expected != unlimited
        assert run(*proteins, {"block_size": 9000}, max_target_seqs=most) == expected


def test_among_equal_scores_the_later_subject_ranks_first():
    query = random_protein(np.random.default_rng(3), 80)
    assert [row["subject"] for row in run([query], [query, query[:40], query, query])[0]] == [3, 2, 0, 1]


def test_a_pair_has_several_hsps_until_max_hsps_cuts_them():
    rng = np.random.default_rng(4)
    first, second = random_protein(rng, 90, 0), random_protein(rng, 60, 0)
    pair = [np.concatenate([first, second])], [np.concatenate([second, first])]
    (rows,) = run(*pair, evalue=1e-6)
    assert [(row["query_start"], row["query_end"], row["subject_start"]) for row in rows] == [(0, 90, 60), (90, 150, 0)]
    assert run(*pair, evalue=1e-6, max_hsps=1) == [rows[:1]]


def test_the_final_xdrop_decides_whether_a_long_gap_is_crossed():
    rng = np.random.default_rng(5)
    query = random_protein(rng, 200, 0)
    subject = np.concatenate([query[:100], random_protein(rng, 90, 0), query[100:]])
    assert len(run([query], [subject], evalue=1e-6)[0]) == 2
    assert [row["gaps"] for row in run([query], [subject], evalue=1e-6, xdrop_gap_final=50)[0]] == [90]


@pytest.mark.parametrize("name", MATRIX_NAMES)
def test_each_alignment_rescores_to_its_score(proteins, name):
    (queries, subjects), matrix = proteins, load_matrix(name)
    for costs in (matrix.gap_costs[0], matrix.gap_costs[-1]):
        found = run(queries, subjects, matrix=name, gapopen=costs[0], gapextend=costs[1], comp_based_stats=0)
        assert sum(map(len, found)) > 100
        for query, rows in zip(queries, found, strict=True):
            for row in rows:
                parts = (
                    query[row["query_start"] : row["query_end"]],
                    subjects[row["subject"]][row["subject_start"] : row["subject_end"]],
                )
                assert reference.rescore(matrix.scores, *parts, row["script"], *costs) == row["score"]


def test_exhaustive_scores_equal_biopythons():
    rng = np.random.default_rng(6)
    queries, subjects = family(rng, 8, 40, 40, lengths=(30, 400))
    subjects.append(
        np.concatenate(
            [queries[0][: len(queries[0]) // 2], random_protein(rng, 150), queries[0][len(queries[0]) // 2 :]]
        )
    )
    queries, subjects = (
        [letters[letters < 20] for letters in side if len(letters) > 9] for side in (queries, subjects)
    )
    aligner = PairwiseAligner(
        mode="local",
        substitution_matrix=substitution_matrices.load("BLOSUM62"),
        open_gap_score=-12,
        extend_gap_score=-1,
    )
    found = run(queries, subjects, task="blastp-exhaustive", comp_based_stats=0, evalue=1e30)
    assert [{row["subject"]: row["score"] for row in rows} for rows in found] == [
        {number: aligner.score(decode(query), decode(subject)) for number, subject in enumerate(subjects)}
        for query in queries
    ]


def test_fitted_evalues_count_chance_hits_fairly():
    rng = np.random.default_rng(7)
    queries, subjects = family(rng, 150, 0, 1500, lengths=(60, 300))
    found = run(queries, subjects, task="blastp-exhaustive", evalue=2)
    assert 0.5 < sum(map(len, found)) / (2 * len(queries)) < 1.5


def test_identical_queries_are_searched_once(proteins):
    queries, subjects = proteins
    counts = StageCounts()
    assert run(queries[:1] * 3, subjects, counts=counts) == run(queries[:1], subjects) * 3
    assert counts.totals["distinct queries"] == 1


def test_a_giant_protein_finds_itself_whole():
    giant = random_protein(np.random.default_rng(8), 35_000, odd_letters=0)
    (row,) = run([giant], [giant], comp_based_stats=0, evalue=1e-9)[0]
    assert (row["identities"], row["score"]) == (
        35_000,
        load_matrix("BLOSUM62").scores[giant, giant].sum(dtype=np.int64),
    )
    assert [row["identities"] for row in run([giant], [giant], evalue=1e-9)[0]] == [35_000]


def test_collagen_finds_itself():
    collagen = encode("PPGPPGPPGITGARGLAGPPGPPGPPGPPG")
    assert run([collagen], [collagen])[0][0]["identities"] == 30


def test_the_short_task_finds_exact_peptides():
    rng = np.random.default_rng(9)
    subjects = [random_protein(rng, 200, odd_letters=0) for _ in range(200)]
    peptides = [subject[50:58] for subject in subjects]
    found = run(peptides, subjects, task="blastp-short")
    assert [(rows[0]["subject"], rows[0]["identities"]) for rows in found] == [(number, 8) for number in range(200)]


def test_seg_masks_the_query():
    rng = np.random.default_rng(10)
    query, subject = (np.concatenate([random_protein(rng, 60), encode("Q" * 40)]) for _ in range(2))
    assert run([query], [subject], comp_based_stats=0, evalue=1e-5) != [[]]
    assert run([query], [subject], comp_based_stats=0, evalue=1e-5, seg=(12, 2.2, 2.5)) == [[]]


@pytest.mark.parametrize(
    "flags",
    [{"threshold": 999}, {"word_size": 3, "threshold": 999}, {"word_size": 4, "threshold": 999, "window_size": 0}],
)
def test_seeding_flags_are_honoured_at_any_size(flags):
    """The relative shares no word of three letters with the query."""
    query = random_protein(np.random.default_rng(11), 150, odd_letters=0)
    relative = query.copy()
    relative[::3] = np.where(query[::3] == 0, 7, 0)
    assert [len(run([query], [relative, query], evalue=1e-9, **given)[0]) for given in ({}, flags)] == [2, 1]
