"""Starts Longword's own child processes, and keeps track of them."""

import os
import signal
import site
import sys
from pathlib import Path

_SET_PARENT_DEATH_SIGNAL, _SET_CHILD_SUBREAPER = 1, 36  # Linux's PR_SET_PDEATHSIG and PR_SET_CHILD_SUBREAPER


def python_command(module: str) -> list[str]:
    """Make a command that calls a module's `main` with this very Python and Longword, whatever its environment."""
    home = str(Path(__file__).resolve().parents[2])
    paths = [os.path.abspath(path) for path in os.environ.get("PYTHONPATH", "").split(os.pathsep) if path]
    if home not in [*paths, *map(os.path.realpath, site.getsitepackages())]:
        paths.insert(0, home)
    return [
        sys.executable,
        "-E",
        "-P",
        "-c",
        f"import sys; sys.path[:0] = {paths!a}; from {module} import main; main()",
    ]


def die_with(parent: int) -> None:
    """Have this process killed, on Linux, when the thread that started it ends."""
    _prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)
    if os.getppid() != parent:
        os._exit(1)


def adopt_orphans() -> None:
    """Adopt, on Linux, each descendant whose parent ends, even if it has made itself a daemon."""
    _prctl(_SET_CHILD_SUBREAPER, 1)


def children() -> set[int]:
    """List the main thread's children, ended or not. Only Linux tells of them."""
    try:
        with open(f"/proc/self/task/{os.getpid()}/children") as file:
            return set(map(int, file.read().split()))
    except OSError:
        return set()


def is_timer(process: int) -> bool:
    """Tell whether a process is the program `sleep`, which a killed watchdog leaves behind and which starts nothing."""
    try:
        return os.path.basename(os.readlink(f"/proc/{process}/exe")) == "sleep"
    except OSError:
        return False


def _prctl(option: int, value: int) -> None:
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(option, value)
