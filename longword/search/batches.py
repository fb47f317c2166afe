"""Queries in batches, each of which shares one pass over the database."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from longword.sequences.alphabet import Letters
from longword.sequences.packed import Record

BATCH_LETTERS = 1 << 21
BATCH_QUERIES = 1 << 14  # bounds the hits that wait for the last block


class Batch(NamedTuple):
    records: list[Record]
    distinct: list[Letters]
    numbers: list[int]  # each record's place in `distinct`


def batches(records: Iterable[Record]) -> Iterator[Batch]:
    waiting: list[Record] = []
    letters = 0
    for record in records:
        if waiting and (letters + len(record.letters) > BATCH_LETTERS or len(waiting) == BATCH_QUERIES):
            yield _batch(waiting)
            waiting, letters = [], 0
        waiting.append(record)
        letters += len(record.letters)
    if waiting:
        yield _batch(waiting)


def _batch(records: list[Record]) -> Batch:
    places: dict[bytes, int] = {}
    numbers = [places.setdefault(record.letters.tobytes(), len(places)) for record in records]
    return Batch(records, [np.frombuffer(letters, np.uint8) for letters in places], numbers)
