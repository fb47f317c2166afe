"""The results file as Markdown tables."""

from collections.abc import Collection, Iterator, Sequence

from eval.results import Figures
from eval.workloads import WORKLOADS

_BASELINES = ("blastp", "tblastn", "blastx", "diamond-default", "diamond-very-sensitive")
_SCORES = ("recall@", "bits_", "evalue_", "same_", "roc", "errors_per_query@1", "decoys@")


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    rule = ["---", *["---:"] * (len(header) - 1)]
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))


def number(value: float) -> str:
    """Three significant digits, without exponents."""
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def report(content: Figures, workloads: Collection[str]) -> str:
    return "\n\n".join(_sections(content, workloads))


def _sections(content: Figures, workloads: Collection[str]) -> Iterator[str]:
    yield "Measured on {cpu} ({simd}).".format(**content["machine"])
    for name in workloads:
        if searches := content["searches"].get(name):
            yield f"### {name}"
            yield from _searches(searches)
    databases = [
        [f"{name}, {tool}", *(number(figures[key]) for key in ("cpu_seconds", "wall_seconds", "peak_mb", "size_mb"))]
        for name, tools in content["databases"].items()
        if name in {WORKLOADS[workload].database for workload in workloads}
        for tool, figures in tools.items()
    ]
    if databases:
        yield "### Building databases"
        yield table(["database", "CPU s", "wall s", "peak MB", "size MB"], databases)
    checks = [
        [f"{check}: {name.replace('_', ' ')}", number(value)]
        for check, tools in content["checks"].items()
        for name, value in tools["longword"].items()
    ]
    if checks:
        yield "### Checks"
        yield table(["check", "value"], checks)


def _searches(searches: dict[str, Figures]) -> Iterator[str]:
    baselines = [name for name in _BASELINES if name in searches]
    all_scores = dict.fromkeys(score for figures in searches.values() for score in figures["scores"])
    scores = [score for score in all_scores if score.startswith(_SCORES)]
    header = ["tool", "CPU s", "wall s", "peak MB", *(f"speed over {name}" for name in baselines), *scores]
    rows = [
        [
            name + (" \\*" if "sample" in figures else ""),
            *(number(figures[key]) for key in ("cpu_seconds", "wall_seconds", "peak_mb")),
            *(number(searches[baseline]["cpu_seconds"] / figures["cpu_seconds"]) + "x" for baseline in baselines),
            *("" if (value := figures["scores"].get(score)) is None else f"{value:g}" for score in scores),
        ]
        for name, figures in searches.items()
    ]
    yield table(header, rows)
    if notes := list(_notes(searches)):
        yield " ".join(notes)


def _notes(searches: dict[str, Figures]) -> Iterator[str]:
    if len({figures.get("astral") for figures in searches.values()}) > 1:
        yield "These rows are from different ASTRAL files, so they cannot be compared."
    most_queries = max(figures.get("queries", 0) for figures in searches.values())
    for name, figures in searches.items():
        if "sample" in figures:
            yield f"\\* {name} is timed on one query in {figures['sample']}, and scaled by residues."
        elif figures["scores"].get("queries", most_queries) < most_queries:
            yield f"{name} is scored on the {figures['scores']['queries']} queries that BLAST+ searched."
        if one_thread := name.endswith(" -num_threads 2") and searches.get(name.removesuffix(" -num_threads 2")):
            yield f"{name} is {one_thread['wall_seconds'] / figures['wall_seconds']:.2f}x one thread by the wall clock."
