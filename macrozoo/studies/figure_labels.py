"""Putting the study file's labels in the place of names, in a figure that is drawn already.

Only titles, the labels of ticks and the entries of legends change. Text within a panel, such as the codes of the
regions on a map, has no room for more.
"""

from collections.abc import Callable

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.category import StrCategoryLocator
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.ticker import FixedFormatter, FixedLocator, FuncFormatter

from macrozoo.plots import style
from macrozoo.studies import text_width

POINTS_PER_INCH = 72
LEGEND_COLUMNS = 4
LEGEND_HANDLE = 4.5  # This is the room, in ems, for an entry's line or patch and the gaps around it.
SHARE_FOR_TICK_LABELS = 0.45

Labeller = Callable[[str], str]
"""A function from a name to its label, which returns the name itself if it has none."""


def relabel(figure: Figure, label: Labeller) -> None:
    """Replace each text that is exactly a name by its label, wrapped to the room that it has."""
    width = POINTS_PER_INCH * figure.get_figwidth()
    height = POINTS_PER_INCH * figure.get_figheight()
    for axes in figure.axes:
        for title in _titles(axes):
            _replace(title, label, room=width * _share_of_width(axes) / _font_size(title))
        _relabel_ticks(axes.xaxis, label, room=SHARE_FOR_TICK_LABELS * height)
        _relabel_ticks(axes.yaxis, label, room=SHARE_FOR_TICK_LABELS * width)

    for text in figure.texts:
        if text.get_text() == figure.get_suptitle():
            _replace(text, label, room=width / _font_size(text))

    for legend in [*figure.legends, *(axes.get_legend() for axes in figure.axes)]:
        if legend is not None:
            _relabel_legend(legend, label, width)


def _titles(axes: Axes) -> list[Text]:
    """Find a panel's titles on the left, in the centre and on the right, among the texts that were not put in it."""
    return [child for child in axes.get_children() if isinstance(child, Text) and child not in axes.texts]


def _share_of_width(axes: Axes) -> float:
    """Return how much of the figure's width a panel's title can have without touching its neighbour's."""
    place = axes.get_subplotspec()
    if place is None:
        return axes.get_position().width
    return 0.85 * len(place.colspan) / place.get_gridspec().ncols


def _font_size(text: Text) -> float:
    return text.get_fontproperties().get_size_in_points()


def _label_for(drawn: str, label: Labeller, room: float, most_lines: int) -> str:
    """Return what to draw in the place of a text, which `style.text` may have escaped. The room is in ems."""
    name = drawn.replace(r"\$", "$")
    if name.startswith(" _"):
        name = name[1:]
    words = label(name)
    if words == name:
        return drawn
    return style.text(text_width.wrapped(words, room, most_lines))


def _replace(text: Text, label: Labeller, room: float) -> None:
    text.set_text(_label_for(text.get_text(), label, room, most_lines=3))


def _relabel_legend(legend: Legend, label: Labeller, width: float) -> None:
    entries = legend.get_texts()
    for entry in entries:
        column_width = width / min(len(entries), LEGEND_COLUMNS)
        _replace(entry, label, room=column_width / _font_size(entry) - LEGEND_HANDLE)


def _relabel_ticks(axis: Axis, label: Labeller, room: float) -> None:
    """Relabel an axis of names. One of numbers is left alone, though a region's code may be one of those numbers."""
    locator = axis.get_major_locator()
    formatter = axis.get_major_formatter()
    was_labelled = isinstance(locator, FixedLocator) and isinstance(formatter, FixedFormatter | FuncFormatter)
    if not was_labelled and not isinstance(locator, StrCategoryLocator):
        return
    places = list(axis.get_majorticklocs())
    if not places:
        return
    drawn = formatter.format_ticks(places)
    ems = room / _font_size(axis.get_major_ticks()[0].label1)
    labels = [_label_for(str(text), label, ems, most_lines=1) for text in drawn]
    if labels != drawn:
        axis.set_major_locator(FixedLocator(places))
        axis.set_major_formatter(FixedFormatter(labels))
