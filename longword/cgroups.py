"""Linux's control groups, which bound a process's memory and CPU time. Every search reads them, so this is lean."""

import os
from collections.abc import Iterator


def group_folders(controller: str, root: str | os.PathLike[str]) -> Iterator[tuple[str, int]]:
    """The folders of the process's groups and of their parents, each with its cgroup version."""
    for line in read_text(os.path.join(root, "proc/self/cgroup")).splitlines():
        _, controllers, group = [*line.split(":", 2), "", ""][:3]
        if controllers and controller not in controllers.split(","):
            continue
        names = [name for name in group.split("/") if name]
        # Some systems mount "cpuacct,cpu" in the other order, and link each controller's own name to it.
        for mount in dict.fromkeys([controllers, controllers and controller]):
            for depth in range(len(names) + 1):
                yield os.path.join(root, "sys/fs/cgroup", mount, *names[:depth]), 1 if controllers else 2


def read_text(path: str) -> str:
    """Empty if the system has no such file."""
    try:
        with open(path, "rb", buffering=0) as file:
            return os.fsdecode(file.read())
    except OSError:
        return ""
