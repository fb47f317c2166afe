"""Draws the README's chart of speed and recall from the results file: python -m eval.chart"""

from pathlib import Path

import click
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eval import markdown, options
from eval.labels import label
from eval.results import ROOT, Figures, Results
from eval.tools import PEERS, PROTEIN_PEERS, PROTEIN_TASKS, Longword
from longword.errors import InputError
from longword.evaluation import plots
from longword.evaluation.flags import PICTURE

TITLES = {"bulk": "500 UniProt proteins", "mid": "200 E. coli proteins", "proteome": "4,209 E. coli proteins"}
RECALL = "recall@1e-05"


@click.command(context_settings=options.SETTINGS)
@click.option("-out", type=PICTURE, help="PNG or SVG.  [default: docs/figures/speed.png]")
@options.results_option
def chart(out: Path | None, results: Path) -> None:
    """Plot each tool's CPU time on bulk, mid and proteome, with its recall of blastp's hits."""
    picture = draw(Results(results).read())
    if out is None:
        out = ROOT / "docs/figures/speed.png"
        out.parent.mkdir(parents=True, exist_ok=True)
    plots.save(picture, out)


def draw(content: Figures) -> Figure:
    panels = {name: content["searches"][name] for name in TITLES if name in content["searches"]}
    candidates = [*(Longword(task=task).name for task in PROTEIN_TASKS), *PROTEIN_PEERS[1:], "blastp"]
    tools = [name for name in candidates if any(name in searches for searches in panels.values())]
    if not tools:
        raise InputError("the results file has no figures for bulk, mid or proteome; run python -m eval.compare first")
    picture, all_axes = plots.new_figure(2.2 + 3.1 * max(2, len(panels)), 1.6 + 0.36 * len(tools), len(panels))
    for axes, (workload, searches) in zip(all_axes, panels.items(), strict=True):
        _draw_bars(axes, tools, searches)
        axes.set_title(f"{TITLES[workload]} ({workload})", loc="left", fontsize=10, fontweight="bold")
    all_axes[0].set_yticks(range(len(tools)), [label(name) for name in tools])
    sampled = any("sample" in searches.get(name, {}) for searches in panels.values() for name in tools)
    picture.supxlabel(
        f"CPU seconds against Swiss-Prot, one thread of {content['machine']['cpu']}.\n"
        "In brackets: the share of blastp's hits at E ≤ 1e-5 that the tool finds."
        + (" * Scaled from a sample of the queries." if sampled else ""),
        fontsize=9,
        color="0.3",
    )
    return picture


def _draw_bars(axes: Axes, tools: list[str], searches: dict[str, Figures]) -> None:
    longest = max((searches[name]["cpu_seconds"] for name in tools if name in searches), default=1)
    for row, name in enumerate(tools):
        if figures := searches.get(name):
            recall = None if name == "blastp" else figures["scores"].get(RECALL)
            text = f"{markdown.number(figures['cpu_seconds'])} s" + ("*" if "sample" in figures else "")
            bar = axes.barh(row, figures["cpu_seconds"], 0.65, color="0.68" if name in PEERS else "tab:blue")
            axes.bar_label(bar, [text if recall is None else f"{text}  ({recall:.1%})"], padding=4, fontsize=9)
    axes.set(xlim=(0, 1.55 * longest), ylim=(len(tools) - 0.5, -0.5), xticks=[], yticks=[])
    axes.tick_params(length=0)
    axes.grid(False)
    axes.spines["bottom"].set_visible(False)


if __name__ == "__main__":
    options.run_command(chart)
