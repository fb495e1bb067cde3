"""Colours, labels and panel layout."""

import math
from typing import Any

from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

COLOURS = ("#1f5a96", "#c8553d", "#2a8c6a", "#8a5fa8", "#c99700", "#5aa9d6", "#a0527a", "#6b6b6b")
BLUE, RED = COLOURS[:2]
GREY = "#777777"


def text(label: Any) -> str:
    """A user's label, shown as typed: not as mathematics, and not hidden from legends by a leading underscore."""
    plain = str(label).replace("$", r"\$")
    return f" {plain}" if plain.startswith("_") else plain


def colour(i: int) -> str:
    return COLOURS[i % len(COLOURS)]


def panels(count: int, columns: int, width: float, height: float, **options: Any) -> tuple[Figure, list[Axes]]:
    """``count`` axes, each ``width`` × ``height`` inches."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    size = (width * columns, height * rows + 0.4)
    figure, grid = pyplot.subplots(rows, columns, figsize=size, squeeze=False, layout="constrained", **options)
    for axes in grid.flat[count:]:
        axes.remove()
    for axes in grid.flat[:count]:
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=8)
    return figure, list(grid.flat[:count])


def legend(figure: Figure, axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    if handles:
        figure.legend(handles, labels, loc="outside upper center", ncols=min(len(labels), 4), frameon=False, fontsize=9)


def date_axis(axes: Axes, dates: Any) -> None:
    """Few enough ticks for a small panel."""
    if dates.dtype.kind == "M":
        locator = AutoDateLocator(minticks=2, maxticks=6)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))
