"""Passes over all the headers of a volume, for filters. `headers.decode` is their plain reference."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.database.blast.files import damaged
from longword.database.blast.headers import (
    CONTAINER,
    DEFLINE_DEPTH,
    IDS,
    INTEGER,
    LEAF_TAXIDS,
    OPEN_ENDED,
    TAXID,
    TITLE,
)
from longword.database.id_search import Wanted, extended, has_wanted_word, is_wanted, wanted
from longword.database.source import Storage
from longword.kernels.buffers import frozen
from longword.kernels.jit import inline, inner, int64, kernel

Bytes = NDArray[np.uint8]
_AT_ONCE = 1 << 18  # headers, after which their pages are given back
_SPACE, _ZERO = ord(" "), ord("0")


class _Findings(NamedTuple):
    """What a walk over headers finds.

    flags [headers]: which have a wanted word. owners, taxids [room]: past `room` they are only counted.
    """

    flags: NDArray[np.bool_]
    owners: NDArray[np.int32]
    taxids: NDArray[np.int32]


def scan_taxids(headers: Storage, offsets: NDArray[np.int64]) -> Iterator[tuple[NDArray[np.int32], NDArray[np.int32]]]:
    """Yield header numbers and taxids, with a row for each of every defline's `taxids`, some headers at a time."""
    return (found[1:] for found in _scan(headers, offsets, wanted(())))


def scan_for_words(headers: Storage, offsets: NDArray[np.int64], words: Collection[str]) -> NDArray[np.int64]:
    flags = [found.flags for found in _scan(headers, offsets, wanted(words))]
    return np.flatnonzero(np.concatenate([np.empty(0, np.bool_), *flags]))


def _scan(headers: Storage, offsets: NDArray[np.int64], words: Wanted) -> Iterator[_Findings]:
    for first in range(0, len(offsets) - 1, _AT_ONCE):
        part = frozen(offsets[first : first + _AT_ONCE + 1])
        flags, room, count = np.zeros(len(part) - 1, np.bool_), 0, 2 * len(part)
        while count > room:
            room = count
            found = _Findings(flags, np.empty(room, np.int32), np.empty(room, np.int32))
            count = _walk(frozen(headers.data), part, words, found)
        if count < 0:
            raise damaged(headers.name, f"the header of sequence {first - count - 1} is malformed")
        headers.release(int(part[0]), int(part[-1]))
        yield _Findings(flags, found.owners[:count] + np.int32(first), found.taxids[:count])


@kernel
def _walk(data: Bytes, offsets: NDArray[np.int64], words: Wanted, found: _Findings) -> int:
    """Walk the headers, noting their taxids and flagging those that have a wanted word in an id.

    offsets [headers + 1]: ascending, inside `data`. Returns the count of taxids, or -1 - a malformed header's number.
    """
    count, taxid = 0, 0  # `taxid` is the defline's latest
    for number in range(len(offsets) - 1):
        position, end, depth, field, first_row = offsets[number], offsets[number + 1], 0, 0, count
        while True:
            if position + 2 > end:
                return -1 - number
            tag, length = int64(data[position]), int64(data[position + 1])
            position += 2
            if tag & CONTAINER:
                if length != OPEN_ENDED:
                    return -1 - number
                depth += 1
                if depth == DEFLINE_DEPTH:
                    count, taxid = _note(found, count, number, 0), 0
                elif depth == DEFLINE_DEPTH + 1:
                    field = tag
            elif tag:
                if length > OPEN_ENDED:
                    start, position = position, position + length - OPEN_ENDED
                    length = _integer(data, start, position) if position <= min(end, start + 4) else end
                if position + length > end:
                    return -1 - number
                if depth > DEFLINE_DEPTH:
                    if field == TAXID or field == LEAF_TAXIDS:
                        value = _integer(data, position, position + length)
                        if value:  # the first takes the place of the defline's 0
                            count, taxid = _note(found, count if taxid else count - 1, number, value), value
                    elif len(words.hashes) and (field == TITLE or field == IDS):
                        found.flags[number] |= _is_wanted_id(data, position, position + length, tag, field, words)
                position += length
            else:
                depth -= 1
                if depth <= 0:
                    break
        if count == first_row:
            return -1 - number
    return count


@inline
def _note(found: _Findings, row: int, number: int, taxid: int) -> int:
    if row < len(found.owners):
        found.owners[row], found.taxids[row] = number, taxid
    return row + 1


@inline
def _integer(data: Bytes, start: int, end: int) -> int:
    value = 0
    for position in range(start, end):
        value = value << 8 | int64(data[position])
    return value


@inner
def _is_wanted_id(data: Bytes, start: int, end: int, tag: int, field: int, words: Wanted) -> bool:
    if tag == INTEGER:  # hashed as its decimal digits
        value, power, hashed = _integer(data, start, end), 1, 0
        while power <= value // 10:
            power *= 10
        while power:
            hashed, power = extended(hashed, _ZERO + value // power % 10), power // 10
        return is_wanted(hashed, words)
    stop = start
    while stop < end and (field == IDS or data[stop] != _SPACE):
        stop += 1
    return has_wanted_word(data, start, stop, words)
