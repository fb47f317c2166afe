"""Each tool's database of a FASTA file, built once and kept with the cost of building it."""

import json
import logging
import shutil
from pathlib import Path

from eval.process import measure, total
from eval.results import Figures
from eval.tools import Tool

log = logging.getLogger("longword")


def prepare_database(tool: Tool, fasta: Path, dbtype: str = "prot") -> tuple[Path, Figures]:
    folder = fasta.parent / "databases" / tool.family / fasta.stem
    stamp = folder.with_name(f"{fasta.stem}.json")
    key = [tool.database_key(), fasta.stat().st_size, fasta.stat().st_mtime_ns]
    if not (folder.exists() and stamp.exists() and json.loads(stamp.read_text())["key"] == key):
        log.info("building %s's database of %s", tool.family, fasta.name)
        stamp.unlink(missing_ok=True)
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        cost = total([measure(command)[0] for command in tool.build(fasta, folder / "db", dbtype)])
        size = sum(file.stat().st_size for file in _files(folder))
        stamp.write_text(json.dumps({"key": key, "figures": {**cost.figures(), "size_mb": round(size / 1e6, 1)}}))
    _fill_page_cache(folder)
    return folder / "db", json.loads(stamp.read_text())["figures"]


def _files(folder: Path) -> list[Path]:
    return [path for path in folder.rglob("*") if path.is_file() and not path.is_symlink()]


def _fill_page_cache(folder: Path) -> None:
    for path in _files(folder):
        with path.open("rb") as file:
            while file.read(1 << 24):
                pass
