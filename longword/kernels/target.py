"""The instruction sets that kernels are compiled for, and this process's choice among them."""

import contextlib
import os
import platform
from pathlib import Path
from typing import NamedTuple

import llvmlite.binding

from longword.errors import OptionError


class InstructionSet(NamedTuple):
    """A target for LLVM: a level of the architecture, never a CPU's model, so that code runs on all that have it."""

    level: str
    extras: str
    needs: set[str]
    width: int  # bytes in a register


_V3 = {"avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "popcnt"}
_V4 = _V3 | {"avx512f", "avx512bw", "avx512cd", "avx512dq", "avx512vl"}
_X86 = {
    "avx512": InstructionSet("x86-64-v4", "+avx512vbmi", _V4 | {"avx512vbmi"}, 64),
    "avx2": InstructionSet("x86-64-v3", "", _V3, 32),
}
COMPLETE = "complete"  # the file that `longword compile` leaves in a folder of the cache
MACHINE = platform.machine().lower()
NEON = MACHINE in ("aarch64", "arm64")
# The instruction sets that this architecture has, fastest first.
SETS = (_X86 if MACHINE in ("x86_64", "amd64") else {}) | {"portable": InstructionSet("generic", "", set(), 16)}


def supported() -> list[str]:
    """List the instruction sets that this CPU can run, fastest first."""
    try:
        features = {name for name, present in llvmlite.binding.get_host_cpu_features().items() if present}
    except RuntimeError:  # LLVM cannot list the features of some ARM systems
        features = set()
    return [path for path, instructions in SETS.items() if instructions.needs <= features]


def compile_for(path: str) -> None:
    """Choose an instruction set that this CPU need not have, in a process that imports kernels later and runs none."""
    global PATH, WIDTH
    PATH, WIDTH = path, SETS[path].width


def _choose() -> str:
    paths = supported()
    path = os.environ.get("LONGWORD_SIMD") or _shipped(paths[:-1]) or paths[0]
    if path not in paths:
        raise OptionError(f"LONGWORD_SIMD={path} cannot run on this CPU; unset it or use one of {', '.join(paths)}")
    return path


def _shipped(paths: list[str]) -> str | None:
    """Find a set that LONGWORD_CACHE has complete. Using a lesser CPU's image beats compiling again in every job."""
    if home := os.environ.get("LONGWORD_CACHE"):
        with contextlib.suppress(OSError):
            return next((path for path in paths if any(Path(home).glob(f"{path}-{MACHINE}-*/{COMPLETE}"))), None)
    return None


PATH = _choose()
WIDTH = SETS[PATH].width
