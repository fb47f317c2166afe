"""Redraws Figure 1 of Shiryev et al. (2007): python -m eval.figure --help"""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import click
from matplotlib.figure import Figure

from eval import markdown, options
from eval.bench import Bench
from eval.inputs import Inputs
from eval.labels import label
from eval.results import ROOT, Figures, Results
from eval.tools import PEERS, PROTEIN_PEERS, PROTEIN_TASKS, Blast, Longword, Tool
from eval.workloads import WORKLOADS
from longword.errors import OptionError
from longword.evaluation import plots
from longword.evaluation.flags import PICTURE, word_flag, words_label
from longword.evaluation.journal import Point
from longword.presets import SPACED_THRESHOLDS, SPACED_WORD

_AROUND_SPACED = ",".join(f"{SPACED_THRESHOLDS['BLOSUM62'] + step:g}" for step in (-2, -1, 0, 1, 2, 3))
_WORD3, _WORD6, _WORD7 = ("1" * size for size in (3, 6, 7))


class Position(NamedTuple):
    seconds: float
    roc: float
    seeds: int | None


def thresholds_option(flag: str, pattern: str, default: str) -> Callable[[Any], Any]:
    description = f"Thresholds for {words_label(pattern)}; or none."
    thresholds = options.ListOf(click.FLOAT)
    return click.option(flag, type=thresholds, default=default, show_default=True, help=description)


@click.command(context_settings=options.SETTINGS)
@click.argument("astral", type=options.FILE)
@thresholds_option("-word3", _WORD3, "11,12,13")
@thresholds_option("-word6", _WORD6, "17.8,18.8,19.8,21,22")
@thresholds_option("-word7", _WORD7, "19.5,20.5,21.5,23")
@thresholds_option("-spaced", SPACED_WORD, _AROUND_SPACED)
@options.names_option("-peers", PROTEIN_PEERS, "blastp,diamond-very-sensitive,diamond-ultra-sensitive,mmseqs")
@options.names_option("-tasks", PROTEIN_TASKS, "blastp-fast,blastp,blastp-sensitive")
@click.option("-again", is_flag=True, help="Measure even what the results file has.")
@click.option("-out", type=PICTURE, help="PNG or SVG.  [default: docs/figures/time-vs-roc.png]")
@options.sample_option
@options.reference_option
@options.results_option
@options.folder_option
def figure(
    astral: Path,
    word3: list[float],
    word6: list[float],
    word7: list[float],
    spaced: list[float],
    peers: list[str],
    tasks: list[str],
    again: bool,
    out: Path | None,
    sample: int,
    reference: Path | None,
    results: Path,
    folder: Path,
) -> None:
    """Plot ROC10000 on ASTRAL against search time on Swiss-Prot (the mid workload), and print the points."""
    if reference and not reference.is_dir():
        raise OptionError("this command runs two workloads; give -reference a folder with mid.tsv and scop.tsv")
    if sample > 1 and not any(PEERS[name].linear for name in peers):
        raise OptionError("-sample is only for blastp and ssearch; drop the flag")
    bench = Bench(Inputs(folder, astral), Results(results), reference)
    tools: list[Tool] = [*(tool for name, tool in PEERS.items() if name in peers), *(Longword(task=t) for t in tasks)]
    asked = {_WORD3: word3, _WORD6: word6, _WORD7: word7, SPACED_WORD: spaced}
    series = {pattern: {t: word_search(pattern, t) for t in ts} for pattern, ts in asked.items() if ts}
    everything = [*tools, *(tool for searches in series.values() for tool in searches.values())]
    if not everything:
        raise OptionError("there is nothing to draw; name a threshold, a peer or a task")
    positions = {tool.name: locate(bench, tool, sample, again) for tool in everything}

    curves = {
        pattern: [Point(threshold, *positions[tool.name][:2]) for threshold, tool in searches.items()]
        for pattern, searches in series.items()
    }
    if out is None:
        out = ROOT / "docs/figures/time-vs-roc.png"
        out.parent.mkdir(parents=True, exist_ok=True)
    plots.save(draw(curves, {tool.name: positions[tool.name] for tool in tools}), out)
    rows = [
        [name, markdown.number(seconds), f"{roc:.5f}", "" if seeds is None else f"{seeds:,}"]
        for name, (seconds, roc, seeds) in positions.items()
    ]
    click.echo(markdown.table(["search", "CPU s on mid", "ROC10000", "seeds on mid"], rows))


def word_search(pattern: str, threshold: float) -> Longword:
    name, value = word_flag(pattern)
    two_hits = ["-window_size", "40"] if pattern == _WORD3 else []
    return Longword([f"-{name}", value, "-threshold", f"{threshold:g}", *two_hits])


def locate(bench: Bench, tool: Tool, sample: int, again: bool) -> Position:
    def known(workload: str) -> Figures:
        return {} if again else bench.results.searches(workload).get(tool.name, {})

    scop = known("scop")
    if scop.get("astral") != bench.inputs.astral_digest or "roc10000" not in scop["scores"]:
        # ROC needs every query, unless a finished table supplies it.
        has_table = isinstance(tool, Blast) and bench.given_reference(WORKLOADS["scop"])
        scop = bench.measure(tool, WORKLOADS["scop"], sample if has_table else 1)
    mid = known("mid") or bench.measure(tool, WORKLOADS["mid"], sample)
    return Position(mid["cpu_seconds"], scop["scores"]["roc10000"], mid.get("stages", {}).get("seeds", {}).get("count"))


def draw(curves: dict[str, list[Point]], tools: dict[str, Position]) -> Figure:
    picture, (axes,) = plots.new_figure(10, 5.6)
    axes.margins(0.08)
    for pattern, points in curves.items():
        # Words of 3 have only whole thresholds, so nothing lies between their points.
        kind, linestyle = (", two hits", "none") if pattern == _WORD3 else ("", "-")
        title = f"Longword, {words_label(pattern)}{kind}"
        plots.draw_thresholds(axes, points, title, linestyle, above=pattern in (_WORD6, SPACED_WORD))
    for (name, position), marker in zip(tools.items(), "sv^DPX*hp<>", strict=False):
        colour = "0.3" if name in PEERS else "tab:red"
        axes.plot(*position[:2], marker, color=colour, markersize=9, fillstyle="none", mew=1.5, label=label(name))
    if "blastp" in tools:
        axes.axhline(tools["blastp"].roc, color="0.6", linestyle=":", zorder=1)
    plots.use_log_seconds(axes, "CPU seconds for 200 E. coli proteins against Swiss-Prot (numbers are thresholds)")
    axes.set_ylabel("ROC10000 on ASTRAL")
    picture.legend(loc="outside right center", frameon=False)
    return picture


if __name__ == "__main__":
    options.run_command(figure)
