"""Folders in which a run keeps unfinished work."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from longword.errors import OutputError
from longword.process.stopping import hints

LOCK = "lock"


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other runs out of the folder, and remove the half-written files of a killed run."""
    from filelock import FileLock, Timeout

    lock = FileLock(folder / LOCK)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise OutputError(f"another run is using {folder}; wait for it, or choose another -out") from None
    except NotImplementedError:  # some clusters' file systems have no locks
        pass
    try:
        for leftover in folder.rglob("*.partial"):
            leftover.unlink()
        yield
    finally:
        lock.release()


def holds_batches(folder: Path) -> bool:
    return any(folder.rglob("*.npz"))


@contextlib.contextmanager
def telling_how_to_resume(folder: Path) -> Iterator[None]:
    """Say after a failed write or a signal that the finished batches are kept, if there are any."""

    def hint() -> list[str]:
        line = f"stopped; the finished batches are in {folder}, and the same command goes on from them"
        return [line] if holds_batches(folder) else []

    hints.append(hint)
    try:
        yield
    except OutputError as failure:
        if holds_batches(folder):
            raise OutputError(f"{failure}, then repeat the command: the finished batches are kept") from failure
        raise
    finally:
        hints.remove(hint)
