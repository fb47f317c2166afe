"""Parses a profile in binary ASN.1 (BER). A field is wrapped in a container whose tag is _FIELD plus its number."""

import math
from array import array
from collections.abc import Iterator
from typing import Any

import numpy as np

from longword.profiles.files import schema
from longword.profiles.files.schema import Compound, Kind, Leaf, Shape, Tree, Truncated, add_field, damaged

_FIELD, _CONTAINER, _LONG_TAG, _OPEN_ENDED = 0xA0, 0x20, 0x1F, 0x80
_LISTS = (0x30, 0x31)  # SEQUENCE and SET
_TAGS = {
    Leaf.BOOLEAN: (0x01,),
    Leaf.INTEGER: (0x02, 0x42),  # the second is NCBI's BigInt
    Leaf.REAL: (0x09,),
    Leaf.STRING: (0x1A, 0x0C, 0x41),  # the last is NCBI's StringStore
    Leaf.OCTETS: (0x04,),
}
_MOST_STEPS = 5 * schema.MOST_VALUES


def parse(data: bytes, start: int) -> tuple[Tree, int]:
    """Parse the profile at `start`, and return it with the position where it ends."""
    parser = _BinaryParser(data, start)
    try:
        return parser.value(schema.PSSM_WITH_PARAMETERS), parser.position
    except IndexError:
        raise Truncated from None


class _BinaryParser:
    def __init__(self, data: bytes, start: int) -> None:
        self.data, self.start, self.position, self.steps = data, start, start, 0

    def value(self, kind: Kind) -> Any:
        if kind is None:
            self._skip(0)
            return None
        if isinstance(kind, Compound):
            container: Tree | list[Tree] = [] if kind.shape is Shape.CHOICES else {}
            for _ in [None] if kind.shape is Shape.CHOICE else self._list():
                self._field(kind, container)
            return container
        if kind in (Leaf.INTEGERS, Leaf.REALS):
            values, item = array("d"), Leaf.REAL if kind is Leaf.REALS else Leaf.INTEGER
            for _ in self._list():
                values.append(self._leaf(item))
            return np.array(values)
        return self._leaf(kind)

    def _failure(self) -> Exception:
        return damaged(f"its binary ASN.1 is damaged near its byte {self.position - self.start:,}")

    def _header(self) -> tuple[int, int | None]:
        """Read a tag and the position where its content ends, which is None if two zero bytes mark the end."""
        self.steps += 1
        if self.steps > _MOST_STEPS:
            raise schema.too_large()
        tag, length = self.data[self.position], self.data[self.position + 1]
        self.position += 2
        if not tag or tag & _LONG_TAG == _LONG_TAG or length > _OPEN_ENDED + 4:
            raise self._failure()
        if length == _OPEN_ENDED:
            if not tag & _CONTAINER:
                raise self._failure()
            return tag, None
        if length > _OPEN_ENDED:
            length = int.from_bytes(self._bytes_to(self.position + length - _OPEN_ENDED))
        return tag, self.position + length

    def _bytes_to(self, end: int) -> bytes:
        if end > len(self.data):
            raise Truncated
        start, self.position = self.position, end
        return self.data[start:end]

    def _closes(self, end: int | None) -> bool:
        if end is not None:
            if self.position > end:
                raise self._failure()
            return self.position == end
        if self.data[self.position] or self.data[self.position + 1]:
            return False
        self.position += 2
        return True

    def _list(self) -> Iterator[None]:
        """Open a SEQUENCE or SET, and pause at each item for the caller to read it."""
        tag, end = self._header()
        if tag not in _LISTS:
            raise self._failure()
        for _ in range(schema.MOST_VALUES + 1):
            if self._closes(end):
                return
            yield
        raise schema.too_large()

    def _field(self, kind: Compound, container: Tree | list[Tree]) -> None:
        tag, end = self._header()
        number, names = tag - _FIELD, list(kind.fields)
        if not 0 <= number < _LONG_TAG:
            raise self._failure()
        name = names[number] if number < len(names) else f"[{number}]"
        add_field(container, name, self.value(kind.fields.get(name)))
        if not self._closes(end):
            raise self._failure()

    def _leaf(self, kind: Leaf) -> Any:
        tag, end = self._header()
        if end is None or tag not in _TAGS[kind]:
            raise self._failure()
        if end - self.position > schema.LONGEST_STRING:
            raise schema.too_large()
        content = self._bytes_to(end)
        if kind is Leaf.REAL:
            return self._real(content)
        if kind is not Leaf.INTEGER and kind is not Leaf.BOOLEAN:
            return content
        if not 0 < len(content) <= 8:
            raise self._failure()
        return int.from_bytes(content, signed=True) if kind is Leaf.INTEGER else any(content)

    def _real(self, content: bytes) -> float:
        """Decode a real. NCBI writes decimal digits after one byte, or that byte alone for what is not finite."""
        if len(content) < 2:
            return math.nan if content else 0.0
        try:
            if content[0] < 0x40:
                return float(content[1:])
        except ValueError:
            pass
        raise self._failure()

    def _skip(self, depth: int) -> None:
        if depth > schema.DEEPEST:
            raise schema.too_deep()
        _, end = self._header()
        if end is not None:
            self._bytes_to(end)
        else:
            while not self._closes(None):
                self._skip(depth + 1)
