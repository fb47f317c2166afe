import itertools
import random

import numpy as np
import pytest

from longword.errors import InputError
from longword.evaluation.astral import Astral, half_of, read_astral
from longword.evaluation.roc import Ranking, roc_of_ties
from longword.evaluation.tables import read_evalues
from longword.sequences.alphabet import encode
from longword.sequences.packed import Record
from tests.evaluation.samples import SHARED, astral_of, independent_score, needs_shared, noisy_search, write_families

TRUE = [("a1", "a2"), ("a2", "a1"), ("a1", "a3"), ("b1", "b2")]
FALSE = [("a1", "b1"), ("b1", "a1"), ("a2", "z")]


@pytest.mark.parametrize(
    ("true", "false", "n", "area"),
    [
        ([1, 2, 4], [3, 5], 2, 2 + 3),
        ([1, 2, 4], [3, 5], 1, 2),
        ([1, 2, 4], [3], 3, 2 + 3 + 3),  # the list runs out
        ([1, 2, 2], [2, 2], 2, 1.5 + 2.5),  # a tie
        ([1, 2, 2], [2, 2], 1, 1.5),  # n falls inside the tie
        ([2], [1], 1, 0),
        ([], [], 5, 0),
    ],
)
def test_worked_cases(true, false, n, area):
    evalues = {("a1", "a1"): 0.0, **dict(zip(TRUE, true, strict=False)), **dict(zip(FALSE, false, strict=False))}
    assert Ranking(astral_of(), evalues).roc(n).value == pytest.approx(area / (n * 8))


def test_a_tie_is_the_mean_of_its_orders():
    orders = [np.array(order, float) for order in set(itertools.permutations([1, 1, 1, 0, 0]))]
    mean = np.mean([roc_of_ties(order, 1 - order, 2, 10).value for order in orders])
    assert roc_of_ties(np.array([3.0]), np.array([2.0]), 2, 10).value == pytest.approx(mean)


def test_a_weight_of_two_is_a_repeated_query():
    ranking = Ranking(astral_of(), {("a1", "a2"): 1, ("a1", "b1"): 2, ("b1", "b2"): 3, ("b1", "a1"): 4})
    assert ranking.roc(3, np.array([2.0, 1, 1, 1, 1, 1])).value == pytest.approx((2 + 2 + 3) / (3 * 10))


def test_errors_per_query_include_the_cutoff():
    ranking = Ranking(astral_of(), dict(zip(FALSE, [0.01, 0.1, 1], strict=True)))
    assert [ranking.errors_per_query(e) for e in (0.001, 0.1, 10)] == [0, 2 / 5, 3 / 5]


def test_false_positives_of_lone_queries_count_with_a_notice(caplog):
    assert Ranking(astral_of(), {("z", "a1"): 1}).roc().false == 1
    assert "alone in their superfamily" in caplog.text


def test_halves_divide_the_queries_and_n_but_keep_every_subject():
    classes = {f"d{number}": f"b.{number // 4}.1.1" for number in range(80)}
    rng = random.Random(0)
    evalues = {pair: rng.random() for pair in itertools.permutations(classes, 2)}
    train, test = (astral_of(classes, half) for half in ("train", "test"))
    assert sorted([*train.query_numbers, *test.query_numbers]) == list(range(80))
    assert train.scaled(800) == 10 * len(train.queries)
    assert sum(counts.sum() for counts in Ranking(train, evalues).counts()) == 79 * len(train.queries)


def test_the_split_never_changes():
    assert [half_of(f"a.{number}") for number in range(1, 7)] == ["train", "test", "train", "test", "train", "test"]


@pytest.mark.parametrize(
    ("titles", "message"),
    [
        (["p1 a protein", "p2"], "no SCOP classification"),
        (["d1 a.1.1.1", "d1 a.1.1.1"], "two domains named d1"),
        (["d1 a.1.1.1", "d2 a.1.2.1"], "share a superfamily"),
    ],
)
def test_unsuitable_gold_standards(titles, message):
    with pytest.raises(InputError, match=message):
        Astral([Record(title, encode("MKV")) for title in titles])


def scores_of(fasta, table):
    ranking = Ranking(read_astral(fasta), read_evalues(table))
    roc = ranking.roc()
    rates = {f"errors_per_query@{e}": round(ranking.errors_per_query(e), 4) for e in (0.01, 0.1, 1.0)}
    return {"roc10000": round(roc.value, 5), "true": round(roc.true), "false": roc.false, **rates}


def test_equals_what_the_independent_scorer_gave(tmp_path):
    fasta = write_families(tmp_path / "astral.fa", families=30)
    table = noisy_search(fasta, tmp_path / "hits.tsv")
    assert scores_of(fasta, table) == {
        "roc10000": 0.48963,
        "true": 337,
        "false": 10000,
        "errors_per_query@0.01": 3.8133,
        "errors_per_query@0.1": 36.2533,
        "errors_per_query@1.0": 62.6867,
    }


@needs_shared
def test_equals_the_independent_scorer_on_blastp():
    fasta, table = SHARED / "data/scop40.fa.gz", SHARED / "data/reference/scop.tsv.gz"
    assert scores_of(fasta, table) == independent_score("roc", fasta, table)
