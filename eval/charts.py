"""The results file as pictures."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter, StrMethodFormatter
from matplotlib.transforms import Bbox

from eval.figures import BLAST, DIAMOND, FAMILIES, LONGWORD, RECALL, SCREENED, label
from eval.results import Figures
from longword.evaluation import plots

_COLOURS = dict(zip(FAMILIES, ("#1769aa", "#333333", "#d9730d", "#2e8b57"), strict=True))
_MARKERS = dict(zip(FAMILIES, "osD^", strict=True))
# Points and a side for each label, in order of preference.
_PLACES = [(x, y, side) for y in (-3, 7, -13, 17, -23) for x, side in ((8, "left"), (-8, "right"))]


def time_and_recall(content: Figures) -> Figure:
    """Plot each mode's recall against its time. Points are not joined: a tool's modes need not lie on one curve."""
    runs = content["figures"]["modes"]["bulk"]
    points = {tool: (run["cpu_seconds"], run.get(RECALL, 1)) for tool, run in runs.items()}
    picture, (axes,) = plots.new_figure(9, 6)
    for family in FAMILIES:
        own = [point for tool, point in points.items() if tool.split()[0] == family]
        axes.plot(*zip(*own, strict=True), _MARKERS[family], color=_COLOURS[family], markersize=7, label=family)
    axes.set_xscale("log")
    axes.margins(0.1, 0.06)
    plots.use_log_seconds(axes, f"CPU seconds on one thread of {content['machine']['cpu']}")
    axes.set_ylabel("share of BLAST+'s hits at E ≤ 1e-5")
    axes.set_yticks([tick for tick in axes.get_yticks() if axes.get_ylim()[0] < tick < 1.001])
    axes.yaxis.set_major_formatter(PercentFormatter(1, 0))
    axes.set_title("500 proteins against Swiss-Prot: up and to the left is better", loc="left", fontweight="bold")
    axes.legend(loc="lower right", frameon=False)
    _label_points(picture, axes, points)
    return picture


def _label_points(picture: Figure, axes: Axes, points: dict[str, tuple[float, float]]) -> None:
    """Put each label at the place inside the axes where it covers the fewest points and earlier labels."""
    picture.draw_without_rendering()
    frame = axes.get_window_extent()
    taken = [Bbox.from_bounds(x - 5, y - 5, 10, 10) for x, y in axes.transData.transform(list(points.values()))]
    for tool, point in points.items():
        family, _, mode = tool.partition(" ")
        text = mode.removeprefix("-task ") or "default"
        style: dict[str, Any] = {"textcoords": "offset points", "color": _COLOURS[family], "size": 9}
        options = [axes.annotate(text, point, (x, y), ha=side, **style) for x, y, side in _PLACES]
        boxes = [option.get_window_extent() for option in options]
        faults = [box.count_overlaps(taken) + 9 * (box.x0 < frame.x0 or box.x1 > frame.x1) for box in boxes]
        best = faults.index(min(faults))
        taken.append(boxes[best])
        for option in options[:best] + options[best + 1 :]:
            option.remove()


def batch_size(content: Figures) -> Figure:
    """Plot time against the number of queries. An open marker is a time that was estimated from other sizes."""
    sizes = {int(size): runs for size, runs in content["figures"]["batches"].items()}
    picture, (axes,) = plots.new_figure(9, 5.5)
    last = sizes[max(sizes)]
    for tool in sorted(last, key=lambda tool: -last[tool]["cpu_seconds"]):
        family, runs = tool.split()[0], {size: runs[tool] for size, runs in sizes.items()}
        colour, dashes = _COLOURS[family], "--" if tool in (DIAMOND, SCREENED) else "-"
        name = "DIAMOND, default" if tool == DIAMOND else label(tool).replace("`", "")
        times = [run["cpu_seconds"] for run in runs.values()]
        axes.plot(list(runs), times, dashes, color=colour, linewidth=2.5 if family == LONGWORD else 1.5, label=name)
        for size, run in runs.items():
            face = "white" if "scaled_from" in run else colour
            axes.plot(size, run["cpu_seconds"], _MARKERS[family], color=colour, markerfacecolor=face)
    axes.plot([], [], "o", color=_COLOURS[BLAST], markerfacecolor="white", label="estimated from other sizes")
    axes.set(xscale="log", yscale="log", xlabel="proteins in the batch", ylabel="CPU seconds")
    axes.set_xticks(list(sizes), [f"{size:,}" for size in sizes])
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    axes.minorticks_off()
    axes.set_title("Time against Swiss-Prot by batch size: lower is better", loc="left", fontweight="bold")
    axes.legend(loc="upper left", frameon=False)
    picture.supxlabel(f"One thread of {content['machine']['cpu']}", size=9, color="0.3")
    return picture


CHARTS = {"time-and-recall.png": time_and_recall, "batch-size.png": batch_size}
