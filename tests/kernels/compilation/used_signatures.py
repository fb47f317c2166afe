"""The signatures that this process has called kernels with, written as in signatures.jsonl."""

import json
import sys
from pathlib import Path

import numpy as np
from numba import types

from longword.kernels.compilation.signatures import LIST
from longword.kernels.jit import Kernel


def in_use():
    """The written arguments of each kernel that this process has called, once for each signature."""
    kernels = {f"{kernel.__module__}.{kernel.__name__}": kernel for _, kernel in _members(Kernel)}
    return {name: [[*map(_written, used)] for used in kernel.signatures] for name, kernel in kernels.items()}


def write(arguments):
    rows = ([name.removeprefix("longword."), *arguments[name]] for name in sorted(arguments))
    LIST.write_text("".join(f"{json.dumps(row)}\n" for row in rows))


def _written(kind):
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


def _members(kind):
    for name, module in sorted(sys.modules.items()):
        if name.startswith("longword."):
            members = ((member, value) for member, value in vars(module).items() if isinstance(value, kind))
            yield from ((f"{name.removeprefix('longword.')}.{member}", value) for member, value in members)


def _is_defined(name):
    """Whether the module makes this constant, rather than imports it."""
    module, _, constant = name.rpartition(".")
    return f"\n{constant} = " in Path(sys.modules[f"longword.{module}"].__file__ or "").read_text()
