"""How many threads the process can keep busy."""

import os

from longword.cgroups import group_folders, read_text

_QUOTA_FILES = {1: ("cpu.cfs_quota_us", "cpu.cfs_period_us"), 2: ("cpu.max",)}


def usable_cores(root: str | os.PathLike[str] = "/") -> int:
    """The cores that it may run on, or the lowest CPU quota of its control groups and their parents, rounded up."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for folder, version in group_folders("cpu", root):
        words = [word for name in _QUOTA_FILES[version] for word in read_text(f"{folder}/{name}").split()]
        numbers = [int(word) for word in words if word.isdecimal()]  # no quota is "max", or -1
        if len(numbers) == 2 and all(numbers):
            quota, period = numbers
            cores = min(cores, -(-quota // period))
    return cores
