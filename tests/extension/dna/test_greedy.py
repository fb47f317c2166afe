"""Greedy extension, against its recurrence in plain Python and against dynamic programming."""

import numpy as np
import pytest

from longword.extension.dna.gapped import new_workspace
from longword.extension.dna.greedy import GreedyRule, extend_greedily, new_fronts, trace_greedily
from longword.extension.gapped import NO_ROOM, Ray
from longword.kernels.jit import kernel
from longword.sequences.alphabet import SENTINEL
from longword.sequences.bases import encode_bases
from tests import reference
from tests.dna import mutated, random_dna

pytestmark = pytest.mark.vector
compiled_greedy, compiled_trace = kernel(extend_greedily), kernel(trace_greedily)
SCORES = [(1, -2), (2, -3), (1, -5), (4, -5)]


def greedily(rule, query, subject, step, space, rows=None):
    """The reach and its script. Each sequence is given in the direction of the extension."""
    queries, window = np.pad(query[::step], 32, constant_values=SENTINEL), np.pad(subject, 64)
    origin, match, rows = 31 if step > 0 else 32 + len(query), 2 * rule.half_match, rows or len(query)
    ray = Ray(origin, step, window, 63, len(subject), rows * match, match)
    reach = compiled_greedy(rule, queries, ray, rows, space.fronts, len(subject) * match)
    runs = 0 if reach.score == NO_ROOM else compiled_trace(reach, space.fronts, space.dp)
    return reach, [run for run in space.dp.runs[:runs][::-1].tolist() if run >> 2]


def plainly(rule, query, subject):
    """The score, row, column and differences of the best cell."""
    half, difference, xdrop = rule

    def slide(diagonal, column):
        while column + diagonal < len(query) and column < len(subject) and query[column + diagonal] == subject[column]:
            column += 1
        return column

    front = {0: slide(0, 0)}
    bests, lag = [(2 * front[0] * half, front[0], front[0], 0)], (xdrop + half) // difference
    while front:
        level, known = len(bests), bests[max(len(bests) - 2, 0)][0]
        floor = max(bests[level - lag - 1][0] if level > lag else 0, known - xdrop) - xdrop
        before, front, best = front, {}, bests[-1]
        for diagonal in range(max(before) + 1, min(before) - 2, -1):
            column = max(before.get(diagonal + step, -9999) + (step >= 0) for step in (-1, 0, 1))
            is_inside = 0 <= column <= len(subject) and column + diagonal <= len(query)
            can_win = (2 * len(query) - diagonal) * half - level * difference >= known
            if is_inside and can_win and (2 * column + diagonal) * half - level * difference >= floor:
                front[diagonal] = column = slide(diagonal, column)
                if (score := (2 * column + diagonal) * half - level * difference) >= best[0]:
                    best = score, column + diagonal, column, level
        bests.append(best)
    return bests[-1]


def pair(rng, longest):
    """With close and distant parts, tandem repeats and codes. The subject is as a greedy window has it."""
    parts = [
        random_dna(rng, rng.integers(0, longest), "ACGT" * 30 + "N")
        if rng.random() < 0.8
        else random_dna(rng, rng.integers(1, 9)) * 25
        for _ in range(3)
    ]
    others = [mutated(rng, part, rng.choice([0, 0.003, 0.05, 0.3]), rng.choice([0, 0.04])) for part in parts]
    subject = encode_bases(random_dna(rng, rng.choice([0, 0, 15])).join(others))
    return encode_bases("".join(parts)), np.where(subject == 15, 0, subject).astype(np.uint8)


def assert_script_fits(reach, script, query, subject, reward, penalty):
    matrix = np.where(np.diag(np.isin(range(16), (1, 2, 4, 8))), 2 * reward, 2 * penalty)
    sides, gap = (query[: reach.row], subject[: reach.column]), reward - 2 * penalty
    assert reach.score == reference.rescore(matrix, *sides, script, 0, gap)
    assert reach.column <= reach.farthest
    return matrix, gap


@pytest.mark.parametrize(("reward", "penalty"), SCORES)
def test_greedy_extension_equals_the_plain_one(reward, penalty):
    rng, space = np.random.default_rng(reward - penalty), new_workspace(2000, 1, 0)
    for trial in range(120):
        (query, subject), xdrop = pair(rng, 500), reward * int(rng.choice([10, 26, 108, 400]))
        rule, rows = GreedyRule(reward, 2 * (reward - penalty), xdrop), len(query) - (trial % 5 == 0) * len(query) // 3
        reach, script = greedily(rule, query, subject, 1 if trial % 2 else -1, space, rows)
        assert (*reach[:3], reach.differences) == plainly(rule, query[:rows].tolist(), subject.tolist())
        assert_script_fits(reach, script, query, subject, reward, penalty)


@pytest.mark.parametrize(("reward", "penalty"), SCORES)
def test_under_a_wide_xdrop_it_equals_dynamic_programming(reward, penalty):
    rng, space = np.random.default_rng(reward - penalty), new_workspace(2000, 1, 0)
    for trial in range(40):
        query, subject = pair(rng, 40)
        reach, script = greedily(GreedyRule(reward, 2 * (reward - penalty), 4000), query, subject, (-1) ** trial, space)
        matrix, gap = assert_script_fits(reach, script, query, subject, reward, penalty)
        assert reach.score == reference.xdrop_extension(matrix, query, subject, 0, gap, 4000)[0]


def test_it_stops_at_its_xdrop_and_when_it_has_no_room():
    rng, space = np.random.default_rng(0), new_workspace(200, 1, 0)
    head, tail = random_dna(rng, 40, "GT"), random_dna(rng, 60, "GT")
    query, subject = (encode_bases(head + letter * 10 + tail) for letter in "AC")  # a drop of 40 halves
    for xdrop, score in ((32, 80), (44, 160)):
        assert greedily(GreedyRule(1, 6, xdrop), query, subject, 1, space)[0].score == score
    assert greedily(GreedyRule(1, 6, 44), query, subject, 1, space._replace(fronts=new_fronts(128)))[0].score == NO_ROOM
