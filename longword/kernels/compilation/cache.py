"""The files that hold compiled kernels.

HOME/INSTRUCTIONS-MACHINE-VERSIONS/KERNEL-SOURCE-SIGNATURE is one entry: a checksum, then the code. Nothing in its name
or contents depends on where Longword is installed or on the CPU's model. An entry appears whole, and there is no index,
so processes share a cache without locks. An entry or folder that another user could have written is passed over.
"""

import contextlib
import functools
import hashlib
import logging
import os
import re
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import llvmlite
import numba
import xxhash

from longword.files.atomic import open_output
from longword.kernels.compilation.homes import homes, is_writable
from longword.kernels.compilation.trust import is_trusted
from longword.kernels.target import MACHINE

speed_log = logging.getLogger("longword.speed")

_ROOT = Path(__file__).parents[3]
_IMPORT = re.compile(r"^from (longword[\w.]*) import ([a-z_, ]*[a-z_])?", re.MULTILINE)
# No kernel reads these, so editing them compiles nothing again.
_NOT_COMPILED = "longword.errors", "longword.files.", "longword.process.", "longword.kernels.compilation"
_CHECKSUM_BYTES = 8
_ENTRY_MODE = 0o644  # at most, whatever the umask


@functools.cache
def _read_module(name: str) -> tuple[bytes, list[str]]:
    """Read a module's source and the names that it imports from this package; nothing if `name` is not a module."""
    try:
        source = _ROOT.joinpath(*name.split(".")).with_suffix(".py").read_bytes()
    except OSError:
        return b"", []
    imports = _IMPORT.findall(source.decode())
    return source, [
        found for module, names in imports for found in (module, *(f"{module}.{n}" for n in names.split(", ")))
    ]


@functools.cache
def _fingerprint(module: str) -> str:
    """Hash a module and all that it imports, since a kernel inlines their functions and constants."""
    modules, waiting = set(), [module]
    while waiting:
        if (name := waiting.pop()) not in modules and not name.startswith(_NOT_COMPILED):
            modules.add(name)
            waiting += _read_module(name)[1]
    return hashlib.sha256(b"".join(_read_module(name)[0] for name in sorted(modules))).hexdigest()[:16]


def entry_name(kernel: str, signature: tuple[object, ...]) -> str:
    """Name the file of a kernel, given as `module.function`, after its source and signature."""
    source, arguments = _fingerprint(kernel.rpartition(".")[0]), xxhash.xxh3_64_hexdigest(str(signature).encode())
    return f"{kernel.removeprefix('longword.')}-{source}-{arguments}"


def folder_name(instructions: str) -> str:
    versions = f"{sys.implementation.cache_tag}-numba-{numba.__version__}-llvmlite-{llvmlite.__version__}"
    name = f"{instructions}-{MACHINE}-{sys.platform}-{versions}"
    return name + "-checked" * bool(numba.config.BOUNDSCHECK) + "-unoptimised" * (numba.config.OPT == 0)


def folders(instructions: str) -> Iterator[Path]:
    """Yield the folders in which entries are sought: each that cannot take new entries, then the first that can."""
    for home in homes():
        yield (folder := home / folder_name(instructions))
        if takes_entries(folder):
            return


def writable_folder(instructions: str) -> Path | None:
    return next(filter(takes_entries, folders(instructions)), None)


def takes_entries(folder: Path) -> bool:
    return is_writable(folder) and is_trusted(folder)


def distrust(among: Iterable[Path]) -> str:
    """Say which of the folders is passed over and why, to end a message with; nothing if none is."""
    for folder in among:
        if os.path.isdir(folder) and not is_trusted(folder):
            return f"; {folder} is not used, as another user owns it or may write to it"
    return ""


@functools.cache
def announce_compilation(instructions: str) -> None:
    folder = writable_folder(instructions)
    kept = f"they are kept in {folder}" if folder else "set LONGWORD_CACHE to a writable folder to keep them"
    passed_over = distrust(folders(instructions))
    speed_log.warning("compiling kernels for this CPU, which takes about a minute; %s%s", kept, passed_over)


def read_entry(among: Iterable[Path], name: str) -> bytes | None:
    """Read an entry's code, or return None if it is absent, damaged or not to be trusted in every folder."""
    for folder in among:
        with contextlib.suppress(OSError):
            if not is_trusted(folder):
                continue
            with open(folder / name, "rb") as file:
                data = file.read() if is_trusted(file.fileno()) else b""
            if data[:_CHECKSUM_BYTES] == _checksum(folder / name, code := data[_CHECKSUM_BYTES:]):
                return code
    return None


def write_entry(path: Path, code: bytes) -> None:
    with open_output(path, mode=_ENTRY_MODE) as file:
        file.write(_checksum(path, code) + code)


def _checksum(path: Path, code: bytes) -> bytes:
    """Hash the code together with its entry's name, so that a sound entry in the wrong place is not run."""
    return xxhash.xxh3_64_digest(f"{path.parent.name}/{path.name}".encode() + code)
