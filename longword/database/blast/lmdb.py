"""Lists the tables of an LMDB file, as makeblastdb writes them on 64-bit little-endian machines.

A table is a B-tree of pages. A page has a header, then the offsets of its nodes; a node has a header, a key and, in a
leaf, a value. The first two pages describe the file, and the newer one leads to a table of the tables.
"""

import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longword.database.blast.files import damaged
from longword.database.runs import expand
from longword.database.source import Storage

_MAGIC, _VERSION = 0xBEEFC0DE, 1
_META = struct.Struct("<16xII16xI44x48s8xQ")  # magic, version, page size, the table of tables, transaction
_TABLE = struct.Struct("<6xH24xQQ")  # depth, entries, root page
_PAGE_HEADER, _OFFSETS_END, _NODE_HEADER = 16, 12, 8
_IS_TABLE = 2  # a node's flag; others mark values that are kept elsewhere
_LEAVES_AT_ONCE = 1 << 10
_DEEPEST = 32

Positions = NDArray[np.int64]


class Entries(NamedTuple):
    """Some entries of a table: i has its key at bytes `keys[i] : values[i]`, and its value up to `ends[i]`."""

    keys: Positions
    values: Positions
    ends: Positions


class Lmdb:
    def __init__(self, storage: Storage) -> None:
        self._storage, self._fault = storage, damaged(storage.name, "its tables are malformed")
        self._page = self._meta(0)[0]
        newest = max(self._meta(0), self._meta(self._page), key=lambda meta: meta[2])
        self._tables = dict(self._items(newest[1]))

    def items(self, table: str) -> dict[bytes, bytes]:
        return dict(self._items(self._table(table)))

    def pairs(self, table: str, key_type: str, value_type: str) -> Iterator[tuple[Positions, Positions]]:
        """Yield the keys and values of a large table of numbers, some at a time."""
        for keys, values, ends in self._entries(self._table(table)):
            sizes = np.dtype(key_type).itemsize, np.dtype(value_type).itemsize
            if (values - keys != sizes[0]).any() or (ends - values != sizes[1]).any():
                raise self._fault
            yield self._numbers(keys, key_type), self._numbers(values, value_type)
            self._storage.release()

    def _meta(self, start: int) -> tuple[int, bytes, int]:
        if start + _META.size > len(self._storage.data):
            raise self._fault
        magic, version, page, tables, transaction = _META.unpack_from(self._storage.data.data, start)
        if (magic, version) != (_MAGIC, _VERSION) or page < _META.size:
            raise self._fault
        return page, tables, transaction

    def _table(self, name: str) -> bytes:
        if len(found := self._tables.get(name.encode(), b"")) != _TABLE.size:
            raise self._fault
        return found

    def _items(self, table: bytes) -> Iterator[tuple[bytes, bytes]]:
        data = self._storage.data
        for entries in self._entries(table):
            for key, value, end in zip(*entries, strict=True):
                yield data[key:value].tobytes(), data[value:end].tobytes()

    def _entries(self, table: bytes) -> Iterator[Entries]:
        depth, count, root = _TABLE.unpack(table)
        page_count = len(self._storage.data) // self._page
        if depth > _DEEPEST or (depth and root >= page_count):
            raise self._fault
        pages = np.array([root] if depth else [], np.int64)
        for _ in range(depth - 1):
            pages = self._numbers(self._nodes(pages), "<u4")  # the higher bits are for files beyond 16 TB
            if len(pages) > page_count:
                raise self._fault
        for first in range(0, len(pages), _LEAVES_AT_ONCE):
            nodes = self._nodes(pages[first : first + _LEAVES_AT_ONCE])
            values = nodes + _NODE_HEADER + self._numbers(nodes + 6, "<u2")
            ends, count = values + self._numbers(nodes, "<u4"), count - len(nodes)
            if (self._numbers(nodes + 4, "<u2") & ~_IS_TABLE).any() or ends.max(initial=0) > len(self._storage.data):
                raise self._fault
            yield Entries(nodes + _NODE_HEADER, values, ends)
        if count:
            raise self._fault

    def _nodes(self, pages: Positions) -> Positions:
        starts = pages * self._page
        counts = (self._numbers(starts + _OFFSETS_END, "<u2") - _PAGE_HEADER) // 2
        if (self._numbers(starts, "<u8") != pages).any() or (counts < 0).any() or (counts > self._page // 2).any():
            raise self._fault
        starts = starts.repeat(counts)
        return starts + self._numbers(starts + _PAGE_HEADER + 2 * expand(np.zeros_like(counts), counts), "<u2")

    def _numbers(self, positions: Positions, dtype: str) -> Positions:
        data = self._storage.data
        count = len(data) - np.dtype(dtype).itemsize + 1
        if positions.min(initial=0) < 0 or positions.max(initial=0) >= count:
            raise self._fault
        return np.ndarray(count, dtype, data.data, strides=(1,))[positions].astype(np.int64)
