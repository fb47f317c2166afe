"""The argument types of every kernel, so that it can be compiled or loaded without being called.

A kernel has one signature, and one line of signatures.jsonl: its name, then its arguments. A type is written as

    "int64"                      a scalar
    "const uint8[][]"            a C-contiguous array, here read-only and of two dimensions
    "results.HSP[]"              an array of the records that this dtype describes
    ["tuple", TYPE, ...]         a tuple, or with a class's name, a named tuple

The tests fail if a kernel is called with other types, and `make signatures` then rewrites the file.
"""

import functools
import importlib
import json
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba import types

from longword.jit import Kernel

LIST = Path(__file__).with_suffix(".jsonl")
Signature = tuple[types.Type, ...]


def listed() -> dict[str, list[Any]]:
    """The written arguments of each kernel, by `module.function`."""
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
    for name, signature in signatures().items():
        imported(name).compile(signature)


def in_use() -> dict[str, list[list[Any]]]:
    """The written arguments of each kernel that this process has called, once for each signature."""
    kernels = {f"{kernel.__module__}.{kernel.__name__}": kernel for _, kernel in _members(Kernel)}
    return {name: [[*map(_written, used)] for used in kernel.signatures] for name, kernel in kernels.items()}


def write(arguments: Mapping[str, list[Any]]) -> None:
    rows = ([name.removeprefix("longword."), *arguments[name]] for name in sorted(arguments))
    LIST.write_text("".join(f"{json.dumps(row)}\n" for row in rows))


def _parse(written: Any) -> types.Type:
    if isinstance(written, list):
        name, *fields = written
        return types.BaseTuple.from_types(parse(fields), None if name == "tuple" else imported(f"longword.{name}"))
    name = written.removeprefix("const ").rstrip("[]")
    scalar = numba.from_dtype(imported(f"longword.{name}") if "." in name else np.dtype(name))
    dimensions = written.count("[]")
    return types.Array(scalar, dimensions, "C", readonly=written.startswith("const ")) if dimensions else scalar


def _written(kind: types.Type) -> Any:
    if isinstance(kind, types.BaseNamedTuple):
        name = f"{kind.instance_class.__module__}.{kind.instance_class.__name__}"
        return [name.removeprefix("longword."), *map(_written, kind)]
    if isinstance(kind, types.BaseTuple):
        return ["tuple", *map(_written, kind)]
    if isinstance(kind, types.Array) and kind.layout == "C":
        return "const " * (not kind.mutable) + _written(kind.dtype) + "[]" * kind.ndim
    if isinstance(kind, types.Record):
        return next(name for name, dtype in _members(np.dtype) if dtype == kind.dtype and _is_defined(name))
    return str(kind)


def _members(kind: type) -> Iterator[tuple[str, Any]]:
    for name, module in sorted(sys.modules.items()):
        if name.startswith("longword."):
            members = ((member, value) for member, value in vars(module).items() if isinstance(value, kind))
            yield from ((f"{name.removeprefix('longword.')}.{member}", value) for member, value in members)


def _is_defined(name: str) -> bool:
    """Whether the module makes this constant, rather than imports it."""
    module, _, constant = name.rpartition(".")
    return f"\n{constant} = " in Path(sys.modules[f"longword.{module}"].__file__ or "").read_text()
