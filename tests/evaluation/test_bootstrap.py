import itertools
import random

import pytest

from longword.evaluation.defaults import UNITS, Resampling
from longword.evaluation.roc import Ranking
from longword.evaluation.summary import summarise
from tests.evaluation.samples import astral_of

ASTRAL = astral_of({f"d{number}": f"b.{number // 4}.1.1" for number in range(120)})


def ranking(true_share):
    """Each superfamily is all easy or all hard, so its queries are not independent."""
    rng, evalues = random.Random(0), {}
    for query, subject in itertools.permutations(range(120), 2):
        related = query // 4 == subject // 4
        if rng.random() < (true_share if related else 0.01):
            evalues[f"d{query}", f"d{subject}"] = 1e-9 if related and query // 4 % 2 else rng.random()
    return Ranking(ASTRAL, evalues)


@pytest.mark.parametrize("unit", UNITS)
def test_the_paired_test_sees_a_small_loss_and_no_more(unit):
    summary = summarise([ranking(1), ranking(0.9), ranking(1)], 20, Resampling(unit, 199))
    (whole, thinned, _), (loss, nothing) = summary["results"], summary["comparisons"]
    assert whole["interval"][0] < thinned["roc"] < whole["roc"] < whole["interval"][1]
    assert loss["interval"][1] < 0 and loss["p"] == 0.01
    assert nothing["interval"] == [0, 0] and nothing["p"] == 1


def test_superfamilies_give_the_wider_interval_and_the_seed_fixes_it():
    def interval(*resampling):
        return summarise([ranking(1)], 20, Resampling(*resampling))["results"][0]["interval"]

    wide, narrow = interval("superfamilies", 200), interval("queries", 200)
    assert wide[0] < narrow[0] < narrow[1] < wide[1]
    assert interval("queries", 200) == narrow != interval("queries", 200, 1)
