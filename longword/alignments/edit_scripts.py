"""An edit script is a list of runs, from an alignment's start to its end. A run is one integer: a length and an
operation. Kernels and Python both call these functions, and Python may give them arrays.
"""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from longword.kernels.jit import inline

Numbers = TypeVar("Numbers", int, NDArray[np.int32])

MATCH, QUERY_GAP, SUBJECT_GAP = range(3)  # QUERY_GAP puts dashes in the query, so it consumes subject letters
# Only -frameshift gives this one. Its length is 1 if it skips a base and -1 if it reuses one; a match follows it.
FRAMESHIFT = 3


@inline
def make_run(length: Numbers, operation: int) -> Numbers:
    return (length << 2) | operation


@inline
def run_length(run: Numbers) -> Numbers:
    return run >> 2


@inline
def run_operation(run: Numbers) -> Numbers:
    return run & 3


@inline
def lengthened(run: int, columns: int) -> int:
    """Add `columns`, which may be negative, to a run's length."""
    return run + (columns << 2)


@inline
def run_letters(run: int) -> tuple[int, int]:
    """Count the letters of the query, and of the subject, that the run consumes. It is no FRAMESHIFT."""
    length, operation = run_length(run), run_operation(run)
    return 0 if operation == QUERY_GAP else length, 0 if operation == SUBJECT_GAP else length


@inline
def cell_after(cell: tuple[int, int], run: int) -> tuple[int, int]:
    """Advance a cell, which is a position in the query and one in the subject, over a run."""
    letters = run_letters(run)
    return cell[0] + letters[0], cell[1] + letters[1]


@inline
def cell_before(cell: tuple[int, int], run: int) -> tuple[int, int]:
    letters = run_letters(run)
    return cell[0] - letters[0], cell[1] - letters[1]
