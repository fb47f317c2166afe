"""Parses a profile in NCBI's XML. Elements are `Type_field` for a field, `Type_field_E` for an item, or `Type`."""

import re
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree
from xml.parsers.expat import errors

import numpy as np

from longword.profiles.files import schema
from longword.profiles.files.schema import Compound, Kind, Leaf, Shape, Tree, Truncated, add_field, damaged

_START, _END = re.compile(rb"<PssmWithParameters[\s>]"), re.compile(rb"</PssmWithParameters\s*>")
_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}
_MOST_TAGS = 10 * schema.MOST_VALUES
_MOST_ATTRIBUTES = 100_000
_ENTITIES = "its XML has entities or a DTD of its own; remove them"


def parse(data: bytes, start: int) -> tuple[Tree, int]:
    """Parse the profile at `start`, and return it with the position where it ends."""
    root = _START.search(data, start)
    if not root or not (end := _END.search(data, root.end())):
        raise Truncated
    # Only the root element is parsed, so no DTD is opened and no entity can be declared.
    prolog, body = data[start : root.start()], data[root.start() : end.end()]
    if re.search(rb"<!DOCTYPE[^>]*\[", prolog):
        raise schema.Unusable(_ENTITIES)
    if body.count(b"<") > _MOST_TAGS or body.count(b"=") > _MOST_ATTRIBUTES:
        raise schema.too_large()
    try:
        return _value(ElementTree.fromstring(body), schema.PSSM_WITH_PARAMETERS), end.end()
    except ElementTree.ParseError as failure:
        if (cause := errors.messages[failure.code]) == errors.XML_ERROR_UNDEFINED_ENTITY:
            raise schema.Unusable(_ENTITIES) from None
        line = prolog.count(b"\n") + failure.position[0]
        raise damaged(f"its XML is damaged at its line {line} ({cause})") from None


def _fields(element: ElementTree.Element, depth: int = 0) -> Iterator[tuple[str, ElementTree.Element]]:
    """Yield the fields of an element, from inside whatever types wrap them."""
    if depth > schema.DEEPEST:
        raise schema.too_deep()
    for child in element:
        name = child.tag.rpartition("}")[2].partition("_")[2]
        yield from [(name, child)] if name else _fields(child, depth + 1)


def _value(element: ElementTree.Element, kind: Kind) -> Any:
    if not isinstance(kind, Compound):
        return kind and _leaf(element, kind)
    container: Tree | list[Tree] = [] if kind.shape is Shape.CHOICES else {}
    for name, field in _fields(element):
        try:
            add_field(container, name, _value(field, kind.fields.get(name)))
        except (ValueError, KeyError, OverflowError):
            raise damaged(f"its {name} has a value of the wrong kind") from None
    return container


def _leaf(element: ElementTree.Element, kind: Leaf) -> Any:
    if kind in (Leaf.INTEGERS, Leaf.REALS):
        if len(element) > schema.MOST_VALUES:
            raise schema.too_large()
        number = float if kind is Leaf.REALS else int
        return np.array([number(item.text or "") for item in element], np.float64)
    text = "".join(element.itertext()).strip()
    match kind:
        case Leaf.REAL:
            return float(text)
        case Leaf.INTEGER:
            return int(np.int64(text))
        case Leaf.BOOLEAN:
            return _BOOLEANS[element.get("value", text)]
        case Leaf.OCTETS:
            return bytes.fromhex("".join(text.split()))
    return text.encode()
