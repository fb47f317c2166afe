"""The argument types of every kernel, so that it can be compiled or loaded without being called.

A kernel has one signature, and one line of signatures.jsonl: its name, then its arguments. A type is written as

    "int64"                      a scalar
    "const uint8[][]"            a C-contiguous array, here read-only and of two dimensions
    "alignments.hsps.HSP[]"      an array of the records that this dtype describes
    ["tuple", TYPE, ...]         a tuple, or with a class's name, a named tuple

The tests fail if a kernel is called with other types, and `make signatures` then rewrites the file.
"""

import functools
import importlib
import json
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba import types

LIST = Path(__file__).with_suffix(".jsonl")
Signature = tuple[types.Type, ...]


def listed() -> dict[str, list[Any]]:
    """Read the written arguments of each kernel, by `module.function`."""
    rows = map(json.loads, LIST.read_text().splitlines())
    return {f"longword.{name}": arguments for name, *arguments in rows}


def parse(arguments: list[Any]) -> Signature:
    return tuple(map(_parse, arguments))


def imported(name: str) -> Any:
    module, _, member = name.rpartition(".")
    return getattr(importlib.import_module(module), member)


@functools.cache
def signatures() -> dict[str, Signature]:
    return {name: parse(arguments) for name, arguments in listed().items()}


def load_all() -> None:
    """Load every kernel from the cache, or else compile it."""
    for name, signature in signatures().items():
        imported(name).compile(signature)


def _parse(written: Any) -> types.Type:
    if isinstance(written, list):
        name, *fields = written
        return types.BaseTuple.from_types(parse(fields), None if name == "tuple" else imported(f"longword.{name}"))
    name = written.removeprefix("const ").rstrip("[]")
    scalar = numba.from_dtype(imported(f"longword.{name}") if "." in name else np.dtype(name))
    dimensions = written.count("[]")
    return types.Array(scalar, dimensions, "C", readonly=written.startswith("const ")) if dimensions else scalar
