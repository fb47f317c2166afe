"""A profile in NCBI's XML. A field is an element `Type_field`, an array's item `Type_field_E`, and a type `Type`."""

import re
from array import array
from dataclasses import dataclass
from typing import Any
from xml.parsers import expat

import numpy as np

from longword.profiles.files import schema
from longword.profiles.files.schema import Compound, Kind, Leaf, Shape, Tree, Truncated, add_field, damaged

_END = re.compile(rb"</PssmWithParameters\s*>")
_ITEMS: dict[Leaf, Leaf] = {Leaf.INTEGERS: Leaf.INTEGER, Leaf.REALS: Leaf.REAL}
_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}
_MOST_ELEMENTS = 5 * schema.MOST_VALUES
_MOST_ATTRIBUTES = 100_000  # expat gathers an element's before we see any


def parse(data: bytes, start: int) -> tuple[Tree, int]:
    """The profile at `start`, and where it ends."""
    end = _END.search(data, start)
    if end is None:
        raise Truncated
    if data.count(b"=", start, end.end()) > _MOST_ATTRIBUTES:
        raise schema.too_large()
    builder, parser = _Builder(), expat.ParserCreate("utf-8")
    parser.StartElementHandler, parser.EndElementHandler = builder.open, builder.close
    parser.CharacterDataHandler, parser.buffer_text = builder.add_text, True
    parser.StartDoctypeDeclHandler, parser.SkippedEntityHandler = _check_doctype, _refuse_entities
    try:
        parser.Parse(memoryview(data)[start : end.end()], True)
    except expat.ExpatError as failure:
        cause = expat.errors.messages[failure.code]
        raise damaged(f"its XML is damaged at its line {failure.lineno} ({cause})") from None
    return builder.stack[0].content, end.end()


def _check_doctype(_name: str, _system: str | None, _public: str | None, has_declarations: bool) -> None:
    """NCBI's files name a DTD, which is never opened."""
    if has_declarations:
        _refuse_entities()


def _refuse_entities(*_: object) -> None:
    raise schema.Unusable("its XML has entities or a DTD of its own; remove them")


@dataclass(slots=True)
class _Open:
    """A field that has not ended."""

    name: str
    kind: Kind
    content: Any
    depth: int


class _Builder:
    def __init__(self) -> None:
        self.stack = [_Open("", schema.PSSM_WITH_PARAMETERS, {}, 0)]
        self.depth = self.elements = 0

    def open(self, tag: str, attributes: dict[str, str]) -> None:
        self.depth, self.elements = self.depth + 1, self.elements + 1
        if self.depth > schema.DEEPEST:
            raise schema.too_deep()
        if self.elements > _MOST_ELEMENTS:
            raise schema.too_large()
        outer, name = self.stack[-1], tag.partition("_")[2]
        if isinstance(outer.kind, Compound):
            if name:
                kind = outer.kind.fields.get(name)
                self.stack.append(_Open(name, kind, _empty(kind, attributes), self.depth))
        elif outer.kind in _ITEMS:
            self.stack.append(_Open(outer.name, _ITEMS[outer.kind], "", self.depth))

    def add_text(self, text: str) -> None:
        field = self.stack[-1]
        if isinstance(field.content, str):
            field.content += text
            if len(field.content) > schema.LONGEST_STRING:
                raise schema.too_large()

    def close(self, _tag: str) -> None:
        self.depth -= 1
        if self.depth >= self.stack[-1].depth:
            return
        field = self.stack.pop()
        container = self.stack[-1].content
        try:
            value = _finished(field)
        except (ValueError, KeyError):
            raise damaged(f"its {field.name} has a value of the wrong kind") from None
        if not isinstance(container, array):
            add_field(container, field.name, value)
        elif len(container) < schema.MOST_VALUES:
            container.append(value)
        else:
            raise schema.too_large()


def _empty(kind: Kind, attributes: dict[str, str]) -> Any:
    if isinstance(kind, Compound):
        return [] if kind.shape is Shape.CHOICES else {}
    if kind is Leaf.BOOLEAN:
        return attributes.get("value", "")
    return None if kind is None else array("d") if kind in _ITEMS else ""


def _finished(field: _Open) -> Any:
    match field.kind:
        case Leaf.REAL:
            return float(field.content)
        case Leaf.INTEGER:
            if abs(number := int(field.content)) >> 63:
                raise ValueError
            return number
        case Leaf.BOOLEAN:
            return _BOOLEANS[field.content.strip()]
        case Leaf.STRING:
            return field.content.strip().encode()
        case Leaf.OCTETS:
            return bytes.fromhex("".join(field.content.split()))
        case Leaf.INTEGERS | Leaf.REALS:
            return np.array(field.content)
    return field.content
