import numpy as np
import pytest

from longword.alignments.edit_scripts import (
    MATCH,
    QUERY_GAP,
    SUBJECT_GAP,
    cell_after,
    cell_before,
    lengthened,
    make_run,
    run_length,
    run_operation,
)


def test_runs_are_the_integers_that_checkpoints_hold():
    script = np.array([make_run(7, MATCH), make_run(2, QUERY_GAP), make_run(3, SUBJECT_GAP)], np.int32)
    assert script.tolist() == [28, 9, 14]
    assert run_length(script).tolist() == [7, 2, 3]
    assert run_operation(script).tolist() == [MATCH, QUERY_GAP, SUBJECT_GAP]


@pytest.mark.parametrize(("operation", "cell"), [(MATCH, (13, 23)), (QUERY_GAP, (10, 23)), (SUBJECT_GAP, (13, 20))])
def test_a_gap_consumes_the_other_sequence(operation, cell):
    run = lengthened(make_run(5, operation), -2)
    assert cell_after((10, 20), run) == cell
    assert cell_before(cell, run) == (10, 20)
