"""Titles and units for a figure that has a panel for each series."""

from collections.abc import Iterable

from matplotlib.figure import Figure

from macrozoo.plots import style
from macrozoo.studies import text_width
from macrozoo.studies.figure_labels import POINTS_PER_INCH

UNIT_SIZE = 8  # This is in points.


def name(figure: Figure, titles: Iterable[str], units: Iterable[str] = ()) -> Figure:
    """Give the figure's panels these titles, in order, and put any units beside their vertical axes."""
    rows, columns = figure.axes[0].get_gridspec().get_geometry()  # type: ignore[union-attr]
    width = 0.85 * POINTS_PER_INCH * figure.get_figwidth() / columns
    height = 0.7 * POINTS_PER_INCH * figure.get_figheight() / rows
    for axes, title in zip(figure.axes, titles, strict=True):
        axes.title.set_text(style.text(text_width.wrapped(title, width / style.TITLE_SIZE, most_lines=3)))
    for axes, unit in zip(figure.axes, units, strict=False):
        axes.set_ylabel(style.text(text_width.wrapped(unit, height / UNIT_SIZE, most_lines=2)), fontsize=UNIT_SIZE)
    return figure
