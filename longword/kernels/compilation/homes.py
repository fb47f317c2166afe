"""The folders that hold the cache. Nothing here imports numba, so `longword run` can start its command at once."""

import contextlib
import os
import sys
import tempfile
from collections.abc import Iterator
from importlib.util import find_spec
from itertools import takewhile
from pathlib import Path

import platformdirs
import xxhash

_FOLDER_MODE = 0o755  # at most, whatever the umask
_CHECKED = "checked"  # the file that names the installation whose kernels a folder was last found to hold


def homes() -> Iterator[Path]:
    """Yield the folders that may hold Longword's own files, best first. They need not exist."""
    if chosen := os.environ.get("LONGWORD_CACHE"):
        yield Path(chosen).absolute()
    with contextlib.suppress(RuntimeError):  # the user has no home
        if (own := platformdirs.user_cache_path("longword")).is_absolute():
            yield own
    if hasattr(os, "getuid"):
        # Cached code is executed, so a folder in a shared place must be ours alone.
        with contextlib.suppress(OSError):
            shared = Path(tempfile.gettempdir(), f"longword-{os.getuid()}")
            shared.mkdir(mode=0o700, exist_ok=True)
            status = shared.lstat()
            if status.st_uid == os.getuid() and not status.st_mode & 0o077:
                yield shared


def is_writable(folder: Path) -> bool:
    """Create the folder if it is missing, and tell whether this process may write to it."""
    with contextlib.suppress(OSError):
        for step in reversed([folder, *takewhile(lambda parent: not parent.exists(), folder.parents)]):
            step.mkdir(_FOLDER_MODE, exist_ok=True)
        return os.access(folder, os.W_OK)
    return False


def was_checked() -> bool:
    """Guess whether the first home has every kernel. A wrong guess costs only time: what is missing is compiled."""
    with contextlib.suppress(OSError, StopIteration):
        return _installation() in (path.read_bytes() for path in next(homes()).glob(f"*/{_CHECKED}"))
    return False


def note_checked(folder: Path) -> None:
    with contextlib.suppress(OSError):  # it may be read-only
        (folder / _CHECKED).write_bytes(_installation())


def _installation() -> bytes:
    """Hash what tells one set of kernels from another: the machine, the settings, and the files' sizes and times."""
    package = Path(__file__).parents[2]
    compilers = [Path(spec.origin) for spec in map(find_spec, ("numba", "llvmlite")) if spec and spec.origin]
    files = [(path, path.stat()) for path in (*sorted(package.rglob("*.py")), *compilers)]
    settings = sorted(item for item in os.environ.items() if item[0].startswith(("NUMBA_", "LONGWORD_SIMD")))
    facts = os.uname().nodename, sys.version, settings, [(path, one.st_size, one.st_mtime_ns) for path, one in files]
    return xxhash.xxh3_128_digest(ascii(facts).encode())
