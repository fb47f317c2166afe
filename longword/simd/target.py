"""Chooses the instruction set, once, before numba is imported."""

import os
import platform

import llvmlite.binding

from longword.errors import OptionError

_NEEDS = {
    "avx512": {"avx2", "avx512f", "avx512bw", "avx512vl", "avx512vbmi"},
    "avx2": {"avx2", "bmi2", "popcnt"},
    "portable": set(),
}
_NARROWED_CPUS = {"avx2": ("haswell", "+avx2"), "portable": ("generic", "")}


def supported() -> list[str]:
    """The paths that this CPU can run, fastest first."""
    try:
        features = {name for name, present in llvmlite.binding.get_host_cpu_features().items() if present}
    except RuntimeError:  # LLVM cannot list the features of some ARM systems
        features = set()
    return [path for path, needs in _NEEDS.items() if needs <= features]


def _choose() -> str:
    paths = supported()
    path = os.environ.get("LONGWORD_SIMD") or paths[0]
    if path not in paths:
        raise OptionError(f"LONGWORD_SIMD={path} cannot run on this CPU; unset it or use one of {', '.join(paths)}")
    if path != paths[0]:
        # Narrow LLVM too, so that a forced path is the code that a lesser CPU would get.
        os.environ["NUMBA_CPU_NAME"], os.environ["NUMBA_CPU_FEATURES"] = _NARROWED_CPUS[path]
    return path


PATH = _choose()
NEON = platform.machine().lower() in ("aarch64", "arm64")
WIDTH = {"avx512": 64, "avx2": 32, "portable": 16}[PATH]  # bytes in a register
