"""Each sequence's taxids in a `.dmnd` file: a count, then the taxids, all as varints.

A varint has one more byte than its first has trailing zeros. It is little-endian, with the value above those bits.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from longword.database.deflines import LARGEST_TAXID
from longword.database.dmnd.layout import Header, damaged
from longword.database.source import Storage
from longword.kernels.buffers import frozen
from longword.kernels.jit import inline, int64, kernel
from longword.kernels.simd.ops import trailing_zeros

_GROUP = 1 << 8  # lists from one known position to the next
_PIECE = 1 << 12  # groups
_LONGEST = 5  # bytes of a varint
_DAMAGED = -1


def encode_taxids(taxids: Sequence[int]) -> bytes:
    numbers = len(taxids), *taxids
    sizes = (max(-(-number.bit_length() // 7), 1) for number in numbers)
    return b"".join(
        ((2 * number + 1) << size - 1).to_bytes(size, "little") for number, size in zip(numbers, sizes, strict=True)
    )


class TaxidLists:
    def __init__(self, storage: Storage, header: Header) -> None:
        self._data = frozen(storage.data[header.taxid_lists :][: header.taxid_bytes])
        self._marks = np.empty(-(-header.size // _GROUP) + 1, np.int64)  # where each group starts
        if not _mark_groups(self._data, header.size, self._marks):
            raise damaged(storage.name, "its lists of taxids are malformed")

    def of(self, number: int) -> list[int]:
        owners, taxids = self._decoded(number // _GROUP, 1)
        return list(taxids[owners == number].tolist())

    def pieces(self) -> Iterator[tuple[NDArray[np.int32], NDArray[np.int32]]]:
        """Yield the sequences' numbers and their taxids, as `Source.taxids` does."""
        return (self._decoded(group, _PIECE) for group in range(0, len(self._marks) - 1, _PIECE))

    def _decoded(self, group: int, groups: int) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        data = self._data[self._marks[group] : self._marks[min(group + groups, len(self._marks) - 1)]]
        owners, taxids = np.empty((2, len(data)), np.int32)
        count = _decode_lists(data, group * _GROUP, owners, taxids)
        return owners[:count], taxids[:count]


@inline
def _varint(data: NDArray[np.uint8], position: int) -> tuple[int, int]:
    """Read a varint, and return it with the position after it. Its value is _DAMAGED if it cannot be a taxid."""
    size = trailing_zeros(int64(data[position])) + 1 if position < len(data) else _LONGEST + 1
    if size > _LONGEST or position + size > len(data):
        return _DAMAGED, len(data)
    value = 0
    for offset in range(size):
        value |= int64(data[position + offset]) << 8 * offset
    return (value >> size if value >> size <= LARGEST_TAXID else _DAMAGED), position + size


@kernel
def _mark_groups(data: NDArray[np.uint8], lists: int, marks: NDArray[np.int64]) -> bool:
    position = int64(0)
    for number in range(lists):
        if number % _GROUP == 0:
            marks[number // _GROUP] = position
        value, position = _varint(data, position)
        for _ in range(value):
            value, position = _varint(data, position)
            if value == _DAMAGED:
                break
        if value == _DAMAGED:
            return False
    marks[len(marks) - 1] = position
    return True


@kernel
def _decode_lists(data: NDArray[np.uint8], owner: int, owners: NDArray[np.int32], taxids: NDArray[np.int32]) -> int:
    position = rows = int64(0)
    while position < len(data):
        count, position = _varint(data, position)
        for _ in range(min(count, len(data) - position)):
            owners[rows] = owner
            taxids[rows], position = _varint(data, position)
            rows += 1
        owner += 1
    return rows
