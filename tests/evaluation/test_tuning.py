import pytest

from longword.evaluation.tuning import Dial, dial, last_passing
from longword.options import SearchOptions, resolve

DIAL = Dial(start=18.8, lowest=14.1, highest=37.6, step=0.1)


@pytest.mark.parametrize("direction", [1, -1])
def test_finds_every_edge_without_going_far_below_it(direction):
    for edge in (tenths / 10 for tenths in range(141, 377)):
        tried = []

        def passes(threshold, edge=edge, tried=tried):
            tried.append(threshold)
            return direction * threshold <= direction * edge

        assert last_passing(passes, DIAL, direction) == edge
        assert len(set(tried)) == len(tried) <= (6 if abs(edge - DIAL.start) < 0.95 else 13)
        assert min(tried) >= max(DIAL.lowest, min(edge, DIAL.start) - 1.001)


def test_ends_of_the_dial():
    assert [last_passing(lambda _: True, DIAL, direction) for direction in (1, -1)] == [37.6, 14.1]
    assert [last_passing(lambda _: False, DIAL, direction) for direction in (1, -1)] == [None, None]


def test_whole_steps():
    assert last_passing(lambda threshold: threshold < 13.5, Dial(11, 8.2, 22, 1), 1) == 13
    assert last_passing(lambda _: True, Dial(11, 8.2, 22, 1), -1) == 9


def test_a_task_of_exact_words_starts_at_the_top_of_the_dial():
    assert dial(resolve(SearchOptions(task="blastp-faster"))) == Dial(39.2, 14.7, 39.2, 0.1)
