"""What Longword's own child processes share: how they start, and that they never outlive their parent."""

import os
import signal
import sys
from pathlib import Path

HOME = Path(__file__).resolve().parents[1]  # the folder that holds the package
_SET_PARENT_DEATH_SIGNAL = 1  # Linux's PR_SET_PDEATHSIG


def python_command(module: str) -> list[str]:
    """Calls a module's `main` with this very Python and this very Longword, whatever the folder and the PATH."""
    code = f"import sys; sys.path[:0] = [{str(HOME)!r}] * ({str(HOME)!r} not in sys.path); from {module} import main; main()"
    return [sys.executable, "-P", "-c", code]


def die_with(parent: int) -> None:
    """On Linux, this process is killed when the thread that started it ends."""
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)
    if os.getppid() != parent:
        os._exit(1)
