"""Inputs on which blastn can fall short of BLAST+. The figures are those of BLAST+ 2.12."""

from pathlib import Path

import numpy as np
import pytest

from longword.pipeline.driver import search
from longword.scoring.nucleotide import UNAMBIGUOUS, composition_of, query_scoring
from longword.sequences.bases import encode_bases
from tests import reference
from tests.dna import in_memory, indexed, mutated, random_dna, records, report, settings_of, turned
from tests.search.dna.test_searcher import checked_hsps

CASES = Path(__file__).parents[4] / "shared/cases"
PRIMERS = ["CCTACGGGNGGCWGCAG", "GGACTACNVGGGTWTCTAAT", "GGACTACCAGGGTATCTAAT"]


def hsps_of(queries, database, **options):
    return [result.hits.hsps for result in search(records(queries), database, settings_of(**options))]


def test_degenerate_primers_have_their_own_statistics():
    rng = np.random.default_rng(0)
    gene = "CCTACGGGAGGCAGCAG" + random_dna(rng, 400) + turned(PRIMERS[2])
    for primers in (PRIMERS, list(map(turned, PRIMERS))):
        found = hsps_of(primers, in_memory([gene]), task="blastn-short", evalue=5e-4)
        assert [round(float(hsp["bits"]), 1) for (hsp,) in found] == [25.3, 26.1, 40.1]


def test_n_is_no_part_of_a_composition():
    plain, degenerate, unknown = (composition_of(encode_bases(text)) for text in ("AANNC", "ARYNBC", "NNN"))
    assert (plain, degenerate) == (UNAMBIGUOUS, (2, 2, 1))
    assert query_scoring(settings_of().base_scores, settings_of().gap_costs, unknown) is None


@pytest.mark.skipif(not CASES.is_dir(), reason="needs ../shared")
@pytest.mark.parametrize(
    ("suffix", "options", "score"), [("", {}, 1605), ("2", {"xdrop_gap": 150, "reward": 1, "penalty": -1}, 428)]
)
def test_an_anchor_in_a_repeat_costs_no_score(suffix, options, score):
    query, subject = ((CASES / f"worse-alignment/{name}{suffix}.fa").read_text().split()[-1] for name in "qs")
    assert checked_hsps([query], [subject], task="blastn", **options)[0][0]["score"] == score


def tandem_relatives(rng):
    """They differ in the number of a repeat's copies."""
    unit, copies = random_dna(rng, rng.integers(2, 13)), rng.integers(6, 20)
    head, array, tail = random_dna(rng, 60), mutated(rng, unit * copies, 0.04), random_dna(rng, 60)
    cut = len(unit) * rng.integers(copies)
    return head + array + tail, mutated(rng, head + array[:cut] + array[cut + len(unit) :] + tail, 0.03)


def degenerate_relatives(rng):
    text = random_dna(rng, 120)
    sides = mutated(rng, text, 0.15, 0, "RYKMSWBDHVN"), mutated(rng, text, 0.05, 0.04, "RYKMSWBDHVN")
    return [side[:60] + text[:30] + side[60:] for side in sides]


@pytest.mark.vector
@pytest.mark.parametrize("relatives", [tandem_relatives, degenerate_relatives])
@pytest.mark.parametrize(("task", "gap_costs"), [("megablast", (0, 5)), ("blastn", (10, 4))])
def test_no_path_between_the_same_ends_is_better(relatives, task, gap_costs):
    rng, matrix, losses = np.random.default_rng(0), 2 * np.array(settings_of(task=task).base_scores).reshape(16, 16), []
    for query, subject in (relatives(rng) for _ in range(40)):
        for hsp in checked_hsps([query], [subject], task=task, strand="plus")[0][:1]:
            sides = query[hsp["query_start"] : hsp["query_end"]], subject[hsp["subject_start"] : hsp["subject_end"]]
            best = reference.smith_waterman(matrix, *map(encode_bases, sides), *gap_costs)[0] // 2
            losses.append(best - hsp["score"])
    # Far from any gap, codes can favour two new gaps by a point. BLAST+'s greedy extension misses the same two cases.
    assert len(losses) > 30 and sum(losses) <= 2 * (task == "megablast" and relatives is degenerate_relatives)


@pytest.mark.parametrize("options", [{}, {"ungapped": True}, {"task": "blastn", "word_size": 28}])
def test_a_seed_crosses_a_code_of_the_subject_that_has_the_querys_base(options):
    head, tail = (random_dna(np.random.default_rng(seed), 20) for seed in (1, 2))
    (hsps,) = hsps_of([head + "A" + tail], in_memory([head + code + tail for code in "RNYB"]), **options)
    assert hsps[["subject", "query_start", "query_end"]].tolist() in (
        [(0, 0, 41), (1, 0, 41)],
        [(1, 0, 41), (0, 0, 41)],
    )


def test_a_hard_mask_scores_as_b_and_a_long_one_parts_an_alignment(tmp_path):
    rng = np.random.default_rng(0)
    first, second, third = (random_dna(rng, 100) for _ in range(3))
    subject = first + "ac" * 8 + "rN" + second + "a" * 120 + third
    query, database = subject.upper().replace("RN", "AC"), indexed(tmp_path, [subject])
    (hsps,) = hsps_of([query], database, db_hard_mask="lowercase")
    fields = ["query_start", "query_end", "score", "identities"]
    assert hsps[fields].tolist() == [(0, 218, 173, 200), (338, 438, 100, 100)]
    assert report(records([query[100:118] * 3]), database, db_hard_mask="lowercase", task="blastn") == b""
    (hsps,) = hsps_of([query], database, db_hard_mask="lowercase", ungapped=True)
    assert sorted(hsps["query_start"]) == [0, 118, 338]


@pytest.mark.parametrize(("xdrop_gap", "scores"), [(10, []), (25, [72])])
def test_a_weak_greedy_segment_must_reach_the_cutoff_under_the_first_xdrop(xdrop_gap, scores):
    rng = np.random.default_rng(0)
    head, tail = random_dna(rng, 41, "GT"), random_dna(rng, 41, "GT")
    query, subject = (head + letter * 5 + tail for letter in "AC")  # a drop of 10, which is 18 bits
    options = {"evalue": 1e-28, "xdrop_ungap": 5, "xdrop_gap": xdrop_gap}
    assert hsps_of([query], in_memory([subject]), **options)[0]["score"].tolist() == scores
