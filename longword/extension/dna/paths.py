"""Finds the long alignment that passes through a cell, so that none is extended twice."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.alignments.edit_scripts import MATCH, cell_after, run_length, run_operation
from longword.extension.dna.spans import Cell
from longword.kernels.jit import inline, inner, int64
from longword.kernels.simd.ops import get, put

NO_PATH = -1
_PAGE_BITS, _BAND_BITS = 9, 6
_SCRAMBLE = 0x9E3779B1
# A mark is where a path enters a tile: a page of query positions and a band of diagonals.
_MARK = np.dtype([(name, np.int32) for name in ("earlier", "number", "run", "runs_end", "query", "subject")])


class Paths(NamedTuple):
    """A hash table of marks, chained by their tile. Alignments are entered in the order of their numbers."""

    heads: NDArray[np.int32]  # a power of two of them; mark 0 ends every chain, and its `earlier` counts the others
    marks: NDArray[np.void]


def new_paths(marks: int) -> Paths:
    return Paths(np.zeros(1 << marks.bit_length(), np.int32), np.zeros(marks + 1, _MARK))


@inline
def _chain(paths: Paths, query: int, diagonal: int) -> int:
    return (query >> _PAGE_BITS) + ((diagonal >> _BAND_BITS) * _SCRAMBLE >> 8) & len(paths.heads) - 1


@inner
def enter_path(paths: Paths, number: int, span: Any, scripts: NDArray[np.int32]) -> bool:
    """Mark the tiles that a span's path crosses, under `number`. Returns False if there is no room."""
    cell, tile = (int64(span["query_start"]), int64(span["subject_start"])), (-1, 0)
    runs_end = span["script_start"] + span["script_length"]
    for index in range(span["script_start"], runs_end):
        run, diagonal = get(scripts, index), cell[1] - cell[0]
        if run_operation(run) == MATCH:
            for page in range(cell[0] >> _PAGE_BITS, (cell[0] + run_length(run) >> _PAGE_BITS) + 1):
                if tile == (page, diagonal >> _BAND_BITS):
                    continue
                tile, count = (page, diagonal >> _BAND_BITS), paths.marks[0]["earlier"] + 1
                if count == len(paths.marks):
                    return False
                mark, chain = paths.marks[count], _chain(paths, page << _PAGE_BITS, diagonal)
                mark["earlier"], mark["number"] = get(paths.heads, chain), number
                mark["run"], mark["runs_end"], mark["query"], mark["subject"] = index, runs_end, cell[0], cell[1]
                put(paths.heads, chain, count)
                paths.marks[0]["earlier"] = count
        cell = cell_after(cell, run)
    return True


@inner
def path_at(paths: Paths, earliest: int, scripts: NDArray[np.int32], wanted: Cell) -> int:
    """Find the last alignment from `earliest` on that has the cell in a run of pairs, or at its end; or NO_PATH."""
    link = get(paths.heads, _chain(paths, wanted[0], wanted[1] - wanted[0]))
    while link and paths.marks[link]["number"] >= earliest:
        mark = paths.marks[link]
        cell, index, link = (int64(mark["query"]), int64(mark["subject"])), int64(mark["run"]), int64(mark["earlier"])
        # A mark of another tile may share the chain.
        is_near = cell[0] + run_length(get(scripts, index)) >> _PAGE_BITS >= wanted[0] >> _PAGE_BITS
        while is_near and cell[0] <= wanted[0] and index < mark["runs_end"]:
            run, ahead = get(scripts, index), wanted[0] - cell[0]
            if run_operation(run) == MATCH and ahead == wanted[1] - cell[1] and ahead <= run_length(run):
                return int64(mark["number"])
            cell, index = cell_after(cell, run), index + 1
    return NO_PATH
