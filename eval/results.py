"""The file of figures. All of them come from one CPU and one state of the code, and each is saved as it is finished."""

import datetime
import hashlib
import json
import os
import platform
import re
import subprocess
import threading
from pathlib import Path
from typing import Any

from longword.errors import InputError
from longword.files.atomic import open_output

Figures = dict[str, Any]

ROOT = Path(__file__).resolve().parent.parent
PUBLISHED = ROOT / "eval/results.json"
VERSION = 2
_MEASURED = ("longword", "matrices")
# A virtual machine may give several generations one name.
_AMD_CORES = {(23, 1): "Zen 1", (23, 49): "Zen 2", (25, 1): "Zen 3", (25, 17): "Zen 4", (26, 2): "Zen 5"}


class Results:
    """The results file, in which `figures[part][subject][tool]` is one measurement."""

    def __init__(self, path: Path, may_replace: bool = False) -> None:
        """Go on with the file if it is of this CPU and this code."""
        self.path, self._lock = path, threading.Lock()
        origin: Figures = {"machine": this_machine(), "source": source_digest()}
        self.content = read(path) if path.exists() else {}
        if all(self.content.get(key) == value for key, value in origin.items()):
            return
        if self.content and not may_replace:
            raise InputError(f"{path} has figures from another CPU or other code; name a new file with -results")
        today = datetime.date.today().isoformat()
        self.content = {"version": VERSION, "commit": commit(), "date": today, **origin}
        self.content |= {"tools": {}, "seconds": {}, "figures": {}}

    def get(self, part: str, subject: str, tool: str) -> Figures:
        return self.content["figures"].get(part, {}).get(subject, {}).get(tool, {})

    def record(self, part: str, subject: str, tool: str, figures: Figures) -> None:
        with self._lock:
            self.content["figures"].setdefault(part, {}).setdefault(subject, {})[tool] = figures
            self.save()

    def save(self) -> None:
        with open_output(self.path) as output:
            output.write(json.dumps(self.content, indent=1, ensure_ascii=False).encode() + b"\n")


def read(path: Path) -> Figures:
    try:
        content = json.loads(path.read_bytes())
        if content["version"] == VERSION:
            return content
    except (OSError, ValueError, KeyError, TypeError):
        pass
    raise InputError(f"{path} is not a version {VERSION} results file; name another with -results")


def this_machine() -> Figures:
    from longword.kernels.target import supported

    cpuinfo = Path("/proc/cpuinfo")
    fields = dict(re.findall(r"(?m)^(.+?)\s*: (.+)$", cpuinfo.read_text())) if cpuinfo.exists() else {}
    cpu = fields.get("model name", platform.machine())
    if "cpu family" in fields:
        family, model = int(fields["cpu family"]), int(fields["model"])
        core = _AMD_CORES.get((family, model)) if "AMD" in cpu else None
        cpu += f" ({core + ', ' if core else ''}family {family}, model {model})"
    return {"cpu": cpu, "simd": supported()[0], "cores": os.cpu_count()}


def source_digest() -> str:
    """Hash only the code that is measured, so that a commit to the docs does not outdate a run."""
    files = sorted(path for name in _MEASURED for path in (ROOT / name).rglob("*") if path.is_file())
    return hashlib.sha256(b"".join(path.read_bytes() for path in files if path.suffix != ".pyc")).hexdigest()[:16]


def commit() -> str:
    """Name the current commit, with "-dirty" if the measured code differs from it."""

    def git(*arguments: str) -> str:
        return subprocess.check_output(["git", "-C", ROOT, *arguments], text=True, stderr=subprocess.DEVNULL).strip()

    try:
        return git("rev-parse", "--short=12", "HEAD") + "-dirty" * bool(git("status", "--porcelain", "--", *_MEASURED))
    except (OSError, subprocess.CalledProcessError):
        return "unknown"
