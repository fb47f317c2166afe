"""Runs other programs, and measures each as a whole process."""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from longword.errors import LongwordError

Command = Sequence[str | Path]

LONGWORD = [sys.executable, "-m", "longword"]
AS_INSTALLED = {"PYTHONDONTWRITEBYTECODE": ""}  # pip would have stored bytecode


class ToolError(LongwordError):
    """Another program is missing or has failed."""


class Cost(NamedTuple):
    cpu_seconds: float
    wall_seconds: float
    peak_mb: float

    def figures(self) -> dict[str, float]:
        return {name: round(value, 3) for name, value in self._asdict().items()}


def total(costs: Sequence[Cost], scale: float = 1) -> Cost:
    """Sum the costs of processes that ran one after another."""
    cpu, wall, peaks = zip(*costs, strict=True)
    return Cost(scale * sum(cpu), scale * sum(wall), max(peaks))


def require(program: str | Path, package: str) -> None:
    if shutil.which(program) is None:
        raise ToolError(f"{program} is not installed; install {package}")


def measure(command: Command, environment: Mapping[str, str] | None = None) -> tuple[Cost, str]:
    """Run a command, and return its cost and everything that it printed."""
    stopwatch = [sys.executable, "-I", "-S", str(Path(__file__).with_name("stopwatch.py"))]
    finished = subprocess.run(
        [*stopwatch, *command],
        env={**os.environ, **AS_INSTALLED, **(environment or {})},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
    )
    if finished.returncode:
        last_line = (finished.stderr.strip().splitlines() or [f"exit code {finished.returncode}"])[-1]
        raise ToolError(f"`{' '.join(map(str, command))}` failed: {last_line}")
    return Cost(*json.loads(finished.stdout)), finished.stderr


def run(command: Command) -> str:
    return measure(command)[1]
