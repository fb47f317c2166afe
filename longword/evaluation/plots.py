"""Pictures of ROC curves and of the trade between time and sensitivity."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from longword.evaluation.journal import Point
from longword.evaluation.roc import Ranking
from longword.files.atomic import open_output


def new_figure(width: float, height: float, panels: int = 1) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(width, height), layout="constrained")
    all_axes = [figure.add_subplot(1, panels, panel + 1) for panel in range(panels)]
    for axes in all_axes:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="0.92")
        axes.set_axisbelow(True)
    return figure, all_axes


def save(figure: Figure, path: Path) -> None:
    with open_output(path) as output:
        figure.savefig(output, format=path.suffix[1:].lower(), dpi=140)


def roc_curves(rankings: Sequence[Ranking], n: int) -> Figure:
    figure, (coverage, errors) = new_figure(11, 4.5, panels=2)
    astral = rankings[0].astral
    for ranking in rankings:
        true, false = (np.cumsum(np.append(0, counts)) for counts in ranking.counts())
        shown = np.searchsorted(false, astral.scaled(n)) + 1
        label = f"{ranking.name} ({ranking.roc(n).value:.5f})".replace("$", r"\$")
        coverage.plot(false[:shown], true[:shown] / astral.true_pairs.sum(), label=label)
        errors.plot(ranking.evalues, false[1:] / astral.query_numbers.size, drawstyle="steps-post")
    coverage.set(xlabel="false positives", ylabel="share of true pairs found", xlim=(0, astral.scaled(n)))
    coverage.legend(title=f"ROC{astral.scaled(n)}", loc="lower right", frameon=False)
    errors.plot([1e-4, 10], [1e-4, 10], color="0.5", linestyle=":", label="exact E-values")
    errors.set(xscale="log", yscale="log", xlim=(1e-4, 10), ylim=(1e-4, 100))
    errors.set(xlabel="E-value", ylabel="false positives per query")
    errors.legend(loc="lower right", frameon=False)
    return figure


def draw_thresholds(axes: Axes, points: Sequence[Point], label: str, linestyle: str = "-", above: bool = False) -> None:
    """Plot ROC against seconds, with each threshold beside its point."""
    placed = [(point.seconds, point.roc, point.threshold) for point in sorted(points) if point.roc is not None]
    (line,) = axes.plot([p[0] for p in placed], [p[1] for p in placed], marker="o", linestyle=linestyle, label=label)
    offset, side = ((-5, 6), "right") if above else ((5, -11), "left")
    for seconds, roc, threshold in placed:
        axes.annotate(
            f"{threshold:g}",
            (seconds, roc),
            offset,
            textcoords="offset points",
            ha=side,
            color=line.get_color(),
            size=8,
        )


def use_log_seconds(axes: Axes, label: str) -> None:
    """Make the x axis logarithmic. Call this after drawing, as the ticks depend on the range."""
    axes.set(xscale="log", xlabel=label)
    low, high = axes.get_xlim()
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 8 * low else range(1, 10)))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())


def time_against_roc(points: Sequence[Point], label: str, n: int, target: float | None, budget: float | None) -> Figure:
    figure, (axes,) = new_figure(7, 4.5)
    draw_thresholds(axes, points, label)
    if target is not None:
        axes.axhline(target, color="0.5", linestyle=":", label="target")
    if budget is not None:
        axes.axvline(budget, color="0.5", linestyle=":", label="budget")
    use_log_seconds(axes, "search time (seconds)")
    axes.set_ylabel(f"ROC{n}")
    axes.legend(frameon=False)
    return figure
