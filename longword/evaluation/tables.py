"""Reads BLAST's 12-column tables (formats 6 and 7), plain or compressed."""

import math
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from xopen import xopen

from longword.errors import InputError

Pair = tuple[str, str]  # query id, subject id
PairEvalues = dict[Pair, float]


class Row(NamedTuple):
    pair: Pair
    evalue: float
    bits: float
    span: tuple[str, ...]  # query start and end, subject start and end


def read_rows(path: str | Path) -> Iterator[Row]:
    try:
        with xopen(path, "rt", threads=0, encoding="utf-8") as lines:
            for number, line in enumerate(lines, 1):
                if line.strip() and not line.startswith(("#", "Search has CONVERGED!")):
                    yield _parse(line, path, number)
    except (OSError, EOFError, ValueError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or "it is damaged, or not text"
        raise InputError(f"cannot read the table {path}: {cause}; name a file written with -outfmt 6") from error


def best_evalues(rows: Iterable[Row]) -> PairEvalues:
    best: PairEvalues = {}
    for row in rows:
        best[row.pair] = min(row.evalue, best.get(row.pair, math.inf))
    return best


def read_evalues(path: str | Path) -> PairEvalues:
    return best_evalues(read_rows(path))


def _parse(line: str, path: str | Path, number: int) -> Row:
    fields = line.rstrip("\n").split("\t")
    try:
        row = Row((fields[0], fields[1]), float(fields[10]), float(fields[11]), tuple(fields[6:10]))
        if row.evalue >= 0:
            return row
    except (IndexError, ValueError):
        pass
    raise InputError(f"line {number} of {path} is not a row of a 12-column table; write the table with -outfmt 6")
