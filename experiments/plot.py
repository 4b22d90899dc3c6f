"""An experiment's panels as one small SVG file, with one legend."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator

from experiments.comparison import Curve

COLUMNS = 3
MOST_POINTS = 16  # of a curve on a logarithmic x axis
STYLE: Any = {
    "svg.fonttype": "none",  # text as text keeps the file small
    "svg.hashsalt": "unisum",  # the same numbers give the same file
    "font.sans-serif": ["DejaVu Sans"],
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
}

Scale = Literal["linear", "log"]


class Panel(NamedTuple):
    title: str
    x_label: str
    y_label: str
    curves: Mapping[str, Curve]
    x_scale: Scale = "log"
    y_scale: Scale = "log"
    y_limits: tuple[float | None, float | None] = (None, None)
    bands: bool = True  # from the lowest repeat to the highest


def draw(panels: Sequence[Panel], path: Path) -> None:
    columns = min(COLUMNS, len(panels))
    lines = math.ceil(len(panels) / columns)
    with matplotlib.rc_context(STYLE):
        figure = Figure(figsize=(9, 0.4 + 2.8 * lines), layout="constrained")
        for index, panel in enumerate(panels, start=1):
            draw_panel(panel, figure.add_subplot(lines, columns, index))
        handles, labels = figure.axes[0].get_legend_handles_labels()
        figure.legend(handles, labels, loc="outside lower center", ncols=len(labels), frameon=False)
        figure.savefig(path, metadata={"Date": None})
    # Coordinates come with six decimals, and one is finer than a screen.
    path.write_text(re.sub(r"(?<= )(\d+\.\d)\d{3,}(?= )", r"\1", path.read_text()))


def draw_panel(panel: Panel, axes: Axes) -> None:
    axes.set(title=panel.title, xlabel=panel.x_label, ylabel=panel.y_label)
    axes.set(xscale=panel.x_scale, yscale=panel.y_scale)
    for label, curve in panel.curves.items():
        x, median, low, high = thinned(curve) if panel.x_scale == "log" else curve
        (line,) = axes.plot(x, median, label=label)
        if panel.bands and np.any(low < high):
            axes.fill_between(x, low, high, color=line.get_color(), alpha=0.15, linewidth=0)
    axes.set_ylim(*panel.y_limits)
    for axis in (axes.xaxis, axes.yaxis):
        if axis.get_scale() == "log":
            axis.set_major_locator(LogLocator(numticks=6))
            axis.set_major_formatter(FuncFormatter(lambda tick, _: f"1e{math.log10(tick):.0f}"))
    axes.minorticks_off()


def thinned(curve: Curve) -> Curve:
    """The points to show on a logarithmic x axis: a few, evenly spread."""
    wanted = np.geomspace(curve.x[curve.x > 0][0], curve.x[-1], MOST_POINTS)
    kept = np.unique(np.abs(curve.x[:, None] - wanted).argmin(axis=0))
    return Curve(*(values[kept] for values in curve))
