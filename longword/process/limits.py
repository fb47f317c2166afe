"""The cores and the memory that the process may use, under -max_memory and Linux's control groups."""

import contextlib
import os
import re
import sys
from collections.abc import Iterator
from contextvars import ContextVar

from longword.errors import OptionError

_UNITS = {"": 0, "K": 10, "M": 20, "G": 30, "T": 40}
_UNKNOWN_MACHINE = 8 << 30
_QUOTA_FILES = {1: ("cpu.cfs_quota_us", "cpu.cfs_period_us"), 2: ("cpu.max",)}
_LIMIT_FILES = {1: ("memory.limit_in_bytes",), 2: ("memory.max", "memory.high")}
SMALL_INPUT = 1 << 23  # bytes that are read, or claimed, without a look at the limit
_HEADROOM, _NUMBA = 70_000_000, 130_000_000  # for what no claim foresees; and for importing numba, which follows

_limit: ContextVar[int | None] = ContextVar("limit", default=None)


def usable_cores(root: str | os.PathLike[str] = "/") -> int:
    """Count the process's cores, or the lowest CPU quota of its control groups and their parents, rounded up."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for folder, version in _group_folders("cpu", root):
        words = [word for name in _QUOTA_FILES[version] for word in _read_text(f"{folder}/{name}").split()]
        numbers = [int(word) for word in words if word.isdecimal()]  # no quota is "max", or -1
        if len(numbers) == 2 and all(numbers):
            quota, period = numbers
            cores = min(cores, -(-quota // period))
    return cores


def parse_size(size: int | str) -> int:
    """Parse bytes, or a number with K, M, G or T, which are powers of 1024 as in SLURM."""
    found = re.fullmatch(r"(\d{1,18}\.?\d*)\s*(?:([KMGT])I?)?B?", str(size).strip().upper())
    if not found:
        raise OptionError(f"-max_memory cannot be {size!r}; use a size such as 800M or 4G")
    return int(float(found[1]) * (1 << _UNITS[found[2] or ""]))


def machine_limit(root: str | os.PathLike[str] = "/") -> int:
    """Find the machine's memory, or the lowest limit of the process's control groups and their parents."""
    limits = []
    with contextlib.suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for folder, version in _group_folders("memory", root):
        texts = (_read_text(f"{folder}/{name}").strip() for name in _LIMIT_FILES[version])
        limits += [int(text) for text in texts if text.isdigit()]
    return min(limits, default=_UNKNOWN_MACHINE)


def resident_bytes() -> int:
    """Measure the process's resident memory, or return 0 where the system does not tell."""
    pages = _read_text("/proc/self/statm").split()
    return int(pages[1]) * os.sysconf("SC_PAGE_SIZE") if pages else 0


@contextlib.contextmanager
def keeping_within(limit: int | None) -> Iterator[None]:
    """Make this thread's readers keep to `limit`. They start before a search can plan its memory."""
    token = _limit.set(limit)
    try:
        yield
    finally:
        _limit.reset(token)


def is_limited() -> bool:
    return _limit.get() is not None


def claim(size: int, name: str) -> None:
    """Refuse to go on reading `name` unless the limit has room for `size` more bytes."""
    if (limit := _limit.get()) is None:
        return
    if resident_bytes() + size + _HEADROOM + _NUMBA * ("numba" not in sys.modules) > limit:
        raise OptionError(f"-max_memory is too low to read {name}; allow more memory, or split the input")


def claim_if_large(size: int, name: str) -> None:
    if size > SMALL_INPUT:
        claim(size, name)


def _group_folders(controller: str, root: str | os.PathLike[str]) -> Iterator[tuple[str, int]]:
    """Yield the folders of the process's control groups and of their parents, each with its cgroup version."""
    for line in _read_text(os.path.join(root, "proc/self/cgroup")).splitlines():
        _, controllers, group = [*line.split(":", 2), "", ""][:3]
        if controllers and controller not in controllers.split(","):
            continue
        names = [name for name in group.split("/") if name]
        # Some systems mount "cpuacct,cpu" in the other order, and link each controller's own name to it.
        for mount in dict.fromkeys([controllers, controllers and controller]):
            for depth in range(len(names) + 1):
                yield os.path.join(root, "sys/fs/cgroup", mount, *names[:depth]), 1 if controllers else 2


def _read_text(path: str) -> str:
    """Read a file of the system's, or return "" if there is none."""
    try:
        with open(path, "rb", buffering=0) as file:
            return os.fsdecode(file.read())
    except OSError:
        return ""
