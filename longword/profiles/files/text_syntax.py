"""Parses a profile in ASN.1's text form."""

import math
import re
from array import array
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from longword.profiles.files import schema
from longword.profiles.files.reals import values_of
from longword.profiles.files.schema import Compound, Kind, Leaf, Shape, Tree, Truncated, add_field, damaged

_COMMENT = rb"--[^\n\r]*?(?:--|[\n\r]|\Z)"
_BLANK = re.compile(rb"(?:\s|\xef\xbb\xbf){0,1000}(" + _COMMENT + rb"|\s+)?")
_NAME = re.compile(rb"[A-Za-z](?:-?[A-Za-z0-9_]){0,100}")
_INTEGER = re.compile(rb"-?[0-9]{1,18}(?![0-9])")
_BOOLEAN = re.compile(rb"TRUE|FALSE")
_TRIPLE = re.compile(rb"\{\s*(-?[0-9]{1,400})\s*,\s*(10|2)\s*,\s*(-?[0-9]{1,9})\s*\}")
_DECIMAL = re.compile(rb"[-+]?[0-9]+(?:\.[0-9]*)?(?:[eE][-+]?[0-9]+)?|PLUS-INFINITY|MINUS-INFINITY|NOT-A-NUMBER")
_HEX = re.compile(rb"'[0-9A-Fa-f\s]*'H")
_STRUCTURE = re.compile(rb'[{}"]|' + _COMMENT)
_STRUCTURE_OR_COMMA = re.compile(rb'[{}",]|' + _COMMENT)
_REALS_START, _REALS_END = re.compile(rb"\{\s*\{\s*-?[0-9]"), re.compile(rb"\}\s*\}")
_IN_INTEGERS = b"0123456789-, \t\r\n"
_SPACED = bytes.maketrans(b"{}\r\n", b"    ")
_DIGITS_AS_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)
_MOST_STEPS = 4 * schema.MOST_VALUES


def skip_blanks(data: bytes, position: int) -> int:
    """Advance a position past white space and comments."""
    while (found := _BLANK.match(data, position)) and found[1]:
        position = found.end()
    return found.end() if found else position


def parse(data: bytes, start: int) -> tuple[Tree, int]:
    """Parse the profile at `start`, and return it with the position where it ends."""
    parser = _TextParser(data, start)
    parser.expect(b"PssmWithParameters")
    parser.expect(b"::=")
    return parser.value(schema.PSSM_WITH_PARAMETERS), parser.position


class _TextParser:
    def __init__(self, data: bytes, start: int) -> None:
        self.data, self.start, self.position, self.steps = data, start, start, 0

    def value(self, kind: Kind) -> Any:
        match kind:
            case Compound():
                return self._compound(kind)
            case Leaf.BOOLEAN:
                return self._token(_BOOLEAN, "TRUE or FALSE") == b"TRUE"
            case Leaf.INTEGER:
                return int(self._token(_INTEGER, "a whole number"))
            case Leaf.REAL:
                return self._real()
            case Leaf.STRING:
                return self._string()
            case Leaf.OCTETS:
                return self._octets()
            case Leaf.INTEGERS | Leaf.REALS:
                return self._numbers(kind)
        self._skip()
        return None

    def expect(self, text: bytes) -> None:
        if not self._takes(text):
            raise self._failure(f"'{text.decode()}'")

    def _takes(self, text: bytes) -> bool:
        self.position = skip_blanks(self.data, self.position)
        found = self.data.startswith(text, self.position)
        self.position += found * len(text)
        return found

    def _token(self, pattern: re.Pattern[bytes], wanted: str) -> bytes:
        self.position = skip_blanks(self.data, self.position)
        found = pattern.match(self.data, self.position)
        if not found:
            raise self._failure(wanted)
        self.position = found.end()
        return found[0]

    def _failure(self, wanted: str) -> Exception:
        if self.data.find(b"}", self.position) < 0:
            return Truncated()
        line = self.data.count(b"\n", self.start, self.position) + 1
        return damaged(f"its line {line} lacks {wanted}")

    def _items(self) -> Iterator[None]:
        """Open a pair of braces, and pause at each item for the caller to read it."""
        self.expect(b"{")
        if not self._takes(b"}"):
            yield
            while self._takes(b","):
                yield
            self.expect(b"}")

    def _compound(self, kind: Compound) -> Tree | list[Tree]:
        container: Tree | list[Tree] = [] if kind.shape is Shape.CHOICES else {}
        for _ in [None] if kind.shape is Shape.CHOICE else self._items():
            name = self._token(_NAME, "a field's name").decode()
            add_field(container, name, self.value(kind.fields.get(name)))
        return container

    def _string(self) -> bytes:
        """Read a quoted string, in which a doubled quote stands for one quote, and line ends for nothing."""
        start = self.position = skip_blanks(self.data, self.position)
        if not self.data.startswith(b'"', start):
            raise self._failure("a string")
        while self.data.startswith(b'"', self.position):
            self.position = self.data.find(b'"', self.position + 1) + 1
            if not self.position:
                raise Truncated
            if self.position - start > schema.LONGEST_STRING:
                raise schema.too_large()
        return self.data[start + 1 : self.position - 1].translate(None, b"\r\n").replace(b'""', b'"')

    def _octets(self) -> bytes:
        digits = self._token(_HEX, "letters in hexadecimal").translate(None, b"'H \t\n\r\f\v")
        if len(digits) % 2:
            raise self._failure("the last hexadecimal digit")
        return bytes.fromhex(digits.decode())

    def _real(self) -> float:
        self.position = skip_blanks(self.data, self.position)
        if found := _TRIPLE.match(self.data, self.position):
            self.position = found.end()
            return _real(*map(int, found.groups()))
        if self.data.startswith(b"{", self.position):  # with comments inside, or damaged
            parts = [self.value(Leaf.INTEGER) for _, _ in zip(self._items(), range(4), strict=False)]
            if len(parts) != 3 or parts[1] not in (2, 10):
                raise self._failure("a number as { mantissa, 10, exponent }")
            return _real(*parts)
        text = self._token(_DECIMAL, "a number")
        return math.nan if text[:1].isalpha() else float(text)

    def _numbers(self, kind: Leaf) -> NDArray[np.float64]:
        self.position = skip_blanks(self.data, self.position)
        body = self._plain_reals() if kind is Leaf.REALS else self._plain_integers()
        if body is not None and (numbers := _converted(body, kind)) is not None:
            self.position += len(body) + 2
            return numbers
        values, item = array("d"), Leaf.REAL if kind is Leaf.REALS else Leaf.INTEGER
        for _ in self._items():
            values.append(self.value(item))
            if len(values) > schema.MOST_VALUES:
                raise schema.too_large()
        return np.array(values)

    def _plain_integers(self) -> bytes | None:
        """Return what is between the next braces, if it is only digits and their punctuation."""
        end = self.data.find(b"}", self.position)
        if end < 0:
            raise Truncated
        body = self.data[self.position + 1 : end]
        return body if self.data.startswith(b"{", self.position) and not body.translate(None, _IN_INTEGERS) else None

    def _plain_reals(self) -> bytes | None:
        """Return what is between the next braces, if it is only triples of numbers in braces."""
        if not _REALS_START.match(self.data, self.position):
            return None
        end = _REALS_END.search(self.data, self.position)
        if end is None and self.data.find(b"--", self.position) < 0:
            raise Truncated
        body = self.data[self.position + 1 : end.end() - 1] if end else b""
        self.steps += (len(body) or len(self.data) - self.position) // 64  # lest many fields each scan far
        braces = body.translate(None, _IN_INTEGERS)
        return body if braces and braces == b"{}" * (len(braces) // 2) else None

    def _skip(self) -> None:
        """Skip to the comma or brace that ends the current value."""
        self.position = skip_blanks(self.data, self.position)
        if (body := self._plain_reals()) and b"--" not in body:
            self.position += len(body) + 2
            return
        depth = 0
        while found := (_STRUCTURE if depth else _STRUCTURE_OR_COMMA).search(self.data, self.position):
            self.position, self.steps = found.start(), self.steps + 1
            if not depth and found[0] in b",}":
                return
            depth += (found[0] == b"{") - (found[0] == b"}")
            if depth > schema.DEEPEST:
                raise schema.too_deep()
            if self.steps > _MOST_STEPS:
                raise schema.too_large()
            if found[0] == b'"':
                self._string()
            else:
                self.position = found.end()
        raise Truncated


def _converted(body: bytes, kind: Leaf) -> NDArray[np.float64] | None:
    """Convert a whole array of numbers at once, or return None if something in it is unusual."""
    if body.count(b",") >= schema.MOST_VALUES * (3 if kind is Leaf.REALS else 1):
        raise schema.too_large()
    line = body.translate(_SPACED).strip()
    if not line or b"0" * 19 in line.translate(_DIGITS_AS_ZEROS):  # older NumPy warns of what overflows
        return None
    try:
        numbers = np.loadtxt([line], np.int64, delimiter=",", comments=None, ndmin=1)
    except ValueError:
        return None
    if kind is Leaf.INTEGERS:
        return numbers.astype(np.float64)
    marks = body.translate(None, _IN_INTEGERS.replace(b",", b""))
    if marks + b"," != b"{,,}," * (len(numbers) // 3) or (numbers[1::3] != 10).any():
        return None
    return values_of(numbers[::3], numbers[2::3])


def _real(mantissa: int, base: int, exponent: int) -> float:
    if base == 10:
        return float(f"{mantissa}e{exponent}")
    try:
        return math.ldexp(mantissa, exponent)
    except OverflowError:
        return math.inf
