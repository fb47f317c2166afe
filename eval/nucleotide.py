"""Times blastn's seeders beside BLAST+: python -m eval.nucleotide --help"""

from collections.abc import Iterator
from pathlib import Path

import click

from eval import options
from eval.dna_bench import GENOMES, PEERS, REPEATS, TOOLS, WORKLOADS, DnaBench, suits
from eval.dna_inputs import DnaInputs
from eval.markdown import number, table
from eval.process import ToolError
from eval.results import ROOT, Figures, Results

PARTS = ("build", "search", "threads", "chrx", "grouping", "genomes")
_LABELS = {"blastn": "BLAST+", "blastn-indexed": "BLAST+ with its index"}
_SCORES = ("recall_all", "same_hsps", "evalue_within_2x")


@click.command(context_settings=options.SETTINGS)
@options.names_option("-parts", PARTS, ",".join(PARTS))
@options.names_option("-workloads", WORKLOADS, ",".join(WORKLOADS))
@options.names_option("-tools", TOOLS, ",".join(TOOLS))
@click.option("-repeats", type=click.IntRange(1), default=1, metavar="N", help="Keep the best of N runs of a search.")
@options.results_option_for(ROOT / "eval/nucleotide.json")
@options.folder_option
def nucleotide(
    parts: list[str], workloads: list[str], tools: list[str], repeats: int, results: Path, folder: Path
) -> None:
    """Build each database and index, and search each workload with each tool that suits it, on one thread.

    The other parts are two threads on reads, human reads with and without the window mask, the scan of reads and
    long with similar queries grouped, and long reads and tiles against one genome. All saved figures then print as
    Markdown; with -parts none, that is all.
    """
    saved = Results(results)
    bench = DnaBench(DnaInputs(folder), saved, repeats)
    runs = [(tool, WORKLOADS[name]) for name in workloads for tool in TOOLS if tool in tools]
    runs = [run for run in runs if suits(*run)]
    for tool, workload in runs:
        if "build" in parts:
            bench.build(tool, workload)
        if "search" in parts:
            bench.search(tool, workload)
        if "threads" in parts and workload.name == "reads" and tool not in PEERS:
            bench.threads(tool, workload)
        if "grouping" in parts and workload.database == "genomes" and tool == "scan":
            bench.grouping(workload)
    for is_masked in (True, False) if "chrx" in parts else ():
        bench.repeats(is_masked)
    for name in GENOMES if "genomes" in parts else ():
        bench.against_genome(name)
    click.echo("\n\n".join(_sections(saved.read())))
    for name in workloads if "search" in parts else ():
        if len(_digests({tool: run for tool, run in saved.searches(name).items() if tool in tools})) > 1:
            raise ToolError(f"the seeders' tables of {name} differ; compare them in {folder / 'tables'}")


def _digests(searches: Figures) -> set[str]:
    return {run["digest"] for tool, run in searches.items() if tool not in PEERS}


def _sections(content: Figures) -> Iterator[str]:
    yield "Measured on {cpu} ({simd}).".format(**content["machine"])
    searches = {name: content["searches"][name] for name in WORKLOADS if name in content["searches"]}
    databases = {name: content["databases"].get(name, {}) for name in ("genomes", "transcripts")}
    for title, header, rows in (
        (
            "Seeders: CPU seconds, peak MB and size in MB to build; CPU seconds to search, and speed over BLAST+",
            ["tool", *(f"build {name}" for name in databases), *searches],
            _seeder_rows(databases, searches),
        ),
        ("Peak MB of a search", ["tool", *searches], _memory_rows(searches)),
        ("Agreement with BLAST+", ["workload", *_SCORES, "seeders give the same bytes"], _agreement_rows(searches)),
        (
            "Two threads, in wall seconds",
            ["search", "start-up", "one thread", "two threads", "two processes", "speed-up, start-up aside"],
            _thread_rows(content["checks"]),
        ),
        (
            "Human reads against chromosome X",
            ["search", "CPU s", "peak MB", "alignments"],
            (
                [name, number(run["cpu_seconds"]), number(run["peak_mb"]), f"{run['rows']:,}"]
                for name, run in content["searches"].get(REPEATS.name, {}).items()
            ),
        ),
        (
            "Against one genome: CPU seconds / peak MB",
            ["search", "BLAST+", "Longword", "speed", "recall_all", "same_hsps"],
            (_genome_row(name, content["searches"][name]) for name in GENOMES if name in content["searches"]),
        ),
        (
            "Grouping similar queries, in CPU seconds",
            ["workload", "input order", "grouped", "grouping itself", "speed-up"],
            _grouping_rows(content["checks"]),
        ),
    ):
        if filled := [row for row in rows if any(row[1:])]:
            yield f"### {title}"
            yield table(header, filled)


def _genome_row(name: str, runs: Figures) -> list[str]:
    costs = {tool: f"{number(run['cpu_seconds'])} / {number(run['peak_mb'])}" for tool, run in runs.items()}
    if "blastn" not in runs:
        return [name, "", costs["longword"], "", "", ""]
    speed, scores = runs["blastn"]["cpu_seconds"] / runs["longword"]["cpu_seconds"], runs["longword"]["scores"]
    return [
        name,
        costs["blastn"],
        costs["longword"],
        number(speed) + "x",
        *(f"{scores[key]:.4f}" for key in _SCORES[:2]),
    ]


def _seeder_rows(databases: Figures, searches: Figures) -> Iterator[list[str]]:
    """An index's cost is beyond that of its database, which is in the row of BLAST+ or of the scan."""

    def build(figures: Figures | None) -> str:
        return " / ".join(number(figures[key]) for key in ("cpu_seconds", "peak_mb", "size_mb")) if figures else ""

    def search(tool: str, runs: Figures) -> str:
        if tool not in runs:
            return ""
        seconds, notes = runs[tool]["cpu_seconds"], runs[tool]["seeders"] if tool == "auto" else []
        if tool != "blastn" and "blastn" in runs:
            notes = [number(runs["blastn"]["cpu_seconds"] / seconds) + "x", *notes]
        return number(seconds) + (f" ({', '.join(notes)})" if notes else "")

    for tool in TOOLS:
        builds = (build(tools.get(tool)) for tools in databases.values())
        yield [_LABELS.get(tool, tool), *builds, *(search(tool, runs) for runs in searches.values())]


def _memory_rows(searches: Figures) -> Iterator[list[str]]:
    for tool in TOOLS:
        peaks = (number(runs[tool]["peak_mb"]) if tool in runs else "" for runs in searches.values())
        yield [_LABELS.get(tool, tool), *peaks]


def _agreement_rows(searches: Figures) -> Iterator[list[str]]:
    for name, runs in searches.items():
        if ours := [run["scores"] for tool, run in runs.items() if tool not in PEERS]:
            worst = (min((one[score] for one in ours if one.get(score) is not None), default="") for score in _SCORES)
            yield [name, *map(str, worst), f"{'yes' if len(_digests(runs)) == 1 else 'NO'}, of {len(ours)}"]


def _checks(checks: Figures, prefix: str) -> Iterator[tuple[str, Figures]]:
    return ((name.removeprefix(prefix), tools["longword"]) for name, tools in checks.items() if name.startswith(prefix))


def _thread_rows(checks: Figures) -> Iterator[list[str]]:
    for name, figures in _checks(checks, "threads on "):
        start_up, one, two = (figures[key] for key in ("start_up", "one_thread", "two_threads"))
        ratio = f"{(one - start_up) / (two - start_up):.2f}x" if min(one, two) > start_up else ""
        yield [name, *map(number, (start_up, one, two, figures["two_processes"])), ratio]


def _grouping_rows(checks: Figures) -> Iterator[list[str]]:
    for name, figures in _checks(checks, "grouping on "):
        plain, grouped, cost = (figures[key] for key in ("input_order", "grouped_order", "grouping"))
        yield [name, *map(number, (plain, grouped, cost)), f"{plain / (grouped + cost):.2f}x"]


if __name__ == "__main__":
    options.run_command(nucleotide)
