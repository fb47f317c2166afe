"""Measurements of Longword alone: how it scales, and how soon it starts."""

import statistics
import tempfile
from pathlib import Path

from eval.bench import Bench, run_search
from eval.databases import prepare_database
from eval.process import measure
from eval.results import Figures
from eval.tools import Longword
from eval.workloads import WORKLOADS

CHECKS = ("scaling", "compile", "help")
SCALINGS = {"queries": ("proteome-tenth", "proteome"), "database": ("mid-tenth", "mid")}


def scaling(bench: Bench, measured: dict[tuple[str, str], Figures]) -> Figures:
    """CPU time for ten times the input, as a ratio. `measured` has this run's searches, by workload and tool."""
    tool = Longword()

    def seconds(name: str) -> float:
        return (measured.get((name, tool.name)) or bench.measure(tool, WORKLOADS[name]))["cpu_seconds"]

    return {f"tenfold_{what}": round(seconds(whole) / seconds(tenth), 2) for what, (tenth, whole) in SCALINGS.items()}


def compilation(bench: Bench) -> Figures:
    """Wall seconds of `quick` with an empty kernel cache, less those with a full one."""
    tool, workload = Longword(), WORKLOADS["quick"]
    queries = bench.inputs.path(workload.queries)
    database, _ = prepare_database(tool, bench.inputs.path(workload.database))
    with tempfile.TemporaryDirectory() as scratch:
        search = (tool, workload, queries, database, Path(scratch, "table.tsv"))
        cold, warm = (run_search(*search, {"LONGWORD_CACHE": scratch})[0] for _ in range(2))
    return {"seconds": round(cold.wall_seconds - warm.wall_seconds, 1), "peak_mb": round(cold.peak_mb)}


def help_time() -> Figures:
    """The median wall seconds of `longword --help`."""
    runs = [measure([Longword.program, "--help"])[0].wall_seconds for _ in range(9)]
    return {"seconds": round(statistics.median(runs), 3)}


def run_check(check: str, bench: Bench, measured: dict[tuple[str, str], Figures]) -> Figures:
    if check == "scaling":
        return scaling(bench, measured)
    return compilation(bench) if check == "compile" else help_time()
