"""Queries in batches, each of which shares one pass over the database."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from longword.buffers import frozen
from longword.extension.keys import QUERY_AND_OFFSET_BITS
from longword.sequences.alphabet import UNKNOWN, Letters
from longword.sequences.packed import Packed, Record, pack

BATCH_LETTERS = 1 << 21
BATCH_QUERIES = 1 << 14  # bounds the hits that wait for the last block


class Batch(NamedTuple):
    records: list[Record]
    numbers: list[int]  # each record's place in `queries`, where identical ones appear once
    queries: Packed  # as they are searched: masked
    unmasked: Letters


def batches(records: Iterable[Record], seg: tuple[int, float, float] | None) -> Iterator[Batch]:
    waiting: list[Record] = []
    letters = longest = 0
    for record in records:
        length = len(record.letters)
        key_bits = len(waiting).bit_length() + max(longest, length).bit_length()
        if waiting and (
            letters + length > BATCH_LETTERS or len(waiting) == BATCH_QUERIES or key_bits > QUERY_AND_OFFSET_BITS
        ):
            yield _batch(waiting, seg)
            waiting, letters, longest = [], 0, 0
        waiting.append(record)
        letters, longest = letters + length + 1, max(longest, length)
    if waiting:
        yield _batch(waiting, seg)


def _batch(records: list[Record], seg: tuple[int, float, float] | None) -> Batch:
    distinct: dict[bytes, int] = {}
    numbers = [distinct.setdefault(record.letters.tobytes(), len(distinct)) for record in records]
    packed = pack([np.frombuffer(letters, np.uint8) for letters in distinct])
    masked = packed.letters
    if seg is not None:
        from longword.sequences.seg import SegParameters, low_complexity_bits

        bits = np.unpackbits(low_complexity_bits(packed, SegParameters(*seg)), count=len(masked), bitorder="little")
        masked = np.where(bits, np.uint8(UNKNOWN), masked)
    return Batch(records, numbers, Packed(frozen(masked), frozen(packed.starts)), frozen(packed.letters))
