"""The colours, labels and layout that all figures share. Sizes are in inches."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from macrozoo.language import spoken

COLOURS = ("#1f5a96", "#c8553d", "#2a8c6a", "#8a5fa8", "#c99700", "#5aa9d6", "#a0527a", "#6b6b6b")
BLUE = COLOURS[0]
RED = COLOURS[1]
GREY = "#777777"
LIGHT_GREY = "#eeeeee"
INK = "#111111"

TITLE_SIZE = 10  # This is in points, as font sizes are.
LEGEND_HEIGHT = 0.4
MOST_NAMES = 60  # More regions' names than this cannot be read on a map or along an axis.


def words(label: object) -> str:
    """Return a label as text, in the current language if it is a `Phrase`."""
    return str(spoken(label) if isinstance(label, str) else label)


def text(label: object) -> str:
    """Return a user's label so that Matplotlib shows it as typed. A `Phrase` is translated.

    Matplotlib would read what lies between dollar signs as mathematics, and would leave a label that starts with an
    underscore out of the legend.
    """
    plain = words(label).replace("$", r"\$")
    if plain.startswith("_"):
        return f" {plain}"
    return plain


def colour(position: int) -> str:
    """Return the colour of the series at this position. The colours repeat when they run out."""
    return COLOURS[position % len(COLOURS)]


def ink_on(fill: np.ndarray) -> str:
    """Return white or `INK`, whichever has the higher contrast with an RGB or RGBA fill, as WCAG measures contrast."""
    rgb = fill[:3]
    linear = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    luminance = linear @ [0.2126, 0.7152, 0.0722]
    return "white" if luminance < 0.19 else INK


def around_zero(values: np.ndarray) -> Normalize:
    """Make a range that is centred on zero and that just reaches the largest absolute value."""
    reach = np.nanmax(np.abs(values), initial=0)
    if reach == 0:
        reach = 1
    return Normalize(-reach, reach)


def panels(
    count: int, *, columns: int, width: float, height: float, sharex: bool = False, sharey: bool = False
) -> tuple[Figure, list[Axes]]:
    """Make a figure of `count` panels, each `width` by `height`, and list them row by row."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    size = (width * columns, height * rows + LEGEND_HEIGHT)
    figure, grid = pyplot.subplots(
        rows, columns, figsize=size, squeeze=False, layout="constrained", sharex=sharex, sharey=sharey
    )
    used = list(grid.flat[:count])
    for axes in grid.flat[count:]:
        axes.remove()
    for axes in used:
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=8)
    return figure, used


def one_panel(*, width: float, height: float) -> tuple[Figure, Axes]:
    """Make a figure with a single panel."""
    figure, (axes,) = panels(1, columns=1, width=width, height=height)
    return figure, axes


def titled_panels(titles: Sequence[object] | pd.Index) -> tuple[Figure, list[Axes]]:
    """Make a wide panel for each title. Up to six go in two columns, and more go in four."""
    if len(titles) <= 6:
        figure, grid = panels(len(titles), columns=2, width=4.6, height=2.4)
    else:
        figure, grid = panels(len(titles), columns=4, width=2.8, height=1.8)
    for axes, title in zip(grid, titles, strict=True):
        axes.set_title(text(title), fontsize=TITLE_SIZE)
    return figure, grid


def legend(figure: Figure, axes: Axes) -> None:
    """Put the labels of one panel above the whole figure, if that panel has any."""
    handles, labels = axes.get_legend_handles_labels()
    if handles:
        figure.legend(handles, labels, loc="outside upper center", ncols=min(len(labels), 4), frameon=False, fontsize=9)


def date_axis(axes: Axes, dates: pd.Index) -> None:
    """Mark few enough dates for a small panel. Periods that are only numbered keep Matplotlib's own ticks."""
    if isinstance(dates, pd.DatetimeIndex):
        locator = AutoDateLocator(minticks=2, maxticks=6)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))
