"""Figures with one row for each region or regressor, in order of a value."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from macrozoo.language import Phrase, say, spoken
from macrozoo.plots import inputs, style

MARKERS = ("o", "s", "^", "D", "v", "<", ">")
ROWS_AT_EACH_END = 30
LONGEST_LEGEND = 16

# These are the columns of sensitivity, factor_ranking and scenario, in words.
MEASURES = {
    "cumulative": Phrase("cumulative response"),
    "cumulative_pct": Phrase("cumulative response"),
    "cumulative_pct_68": Phrase("cumulative response where the 68% band excludes zero"),
    "cumulative_pct_90": Phrase("cumulative response where the 90% band excludes zero"),
    "peak_pct": Phrase("peak response"),
    "peak_pct_68": Phrase("peak response where the 68% band excludes zero"),
    "peak_pct_90": Phrase("peak response where the 90% band excludes zero"),
    "peak_month": Phrase("periods until the peak"),
    "prob_negative": Phrase("probability of a fall"),
    "prob_harder": Phrase("probability of a harder hit than average"),
    "relative_pct": Phrase("change in level, %"),
    "absolute": Phrase("change in level"),
}


def ranking(
    tables: pd.DataFrame | Mapping[str, pd.DataFrame], column: str = "cumulative_pct", xlabel: str | None = None
) -> Figure:
    """Draw the regions in order of their response, with the most negative at the top.

    Args:
        tables: A table with a row for each region, such as that of `sensitivity`, `factor_ranking` or `scenario`. A
            mapping from names to tables overlays several models, on the regions and in the order of the first.
        column: The column to draw. Columns of the same name that end in `_q16` and `_q84` give its 68% intervals, and
            those that end in `_q05` and `_q95` its 90% intervals. An overlay shows only the former.
        xlabel: The label of the axis. The default says what the column holds, with the table's units if it has any.

    Returns:
        The figure, with a point for each region and model.

    Raises:
        InputError: If a table lacks the column.

    Examples:
        >>> import macrozoo as mz
        >>> import pandas as pd
        >>> table = pd.DataFrame({"cumulative_pct": {"CA": -0.5, "NV": -1.2, "OR": 0.3}})
        >>> figure = mz.plots.ranking(table)
        >>> [label.get_text() for label in figure.axes[0].get_yticklabels()]
        ['NV', 'CA', 'OR']
    """
    models = _tables_with(column, tables)
    first = next(iter(models.values()))
    regions = first[column].sort_values().index

    row_height = 0.13 + 0.05 * len(models)
    figure, axes = _rows(regions, xlabel or _measure_in_words(first, column), row_height)
    axes.axvline(0, color=style.GREY, lw=0.6)
    for position, (name, table) in enumerate(models.items()):
        table = table.reindex(regions)
        colour = style.colour(position)
        # The models share the middle 70% of each row, so that their intervals do not hide each other.
        offset = 0.7 * (position - (len(models) - 1) / 2) / len(models)
        rows = np.arange(len(regions)) + offset

        wide = [f"{column}_q05", f"{column}_q95"]
        narrow = [f"{column}_q16", f"{column}_q84"]
        if name:
            _draw_intervals(axes, rows, table, narrow, colour=colour, width=2.6)
        else:
            _draw_intervals(axes, rows, table, wide, colour=colour, width=0.8, label=say("90% interval"))
            _draw_intervals(axes, rows, table, narrow, colour=colour, width=2.6, label=say("68% interval"))
        axes.plot(table[column], rows, "o", ms=4, color=colour, label=style.text(name) or None)
    style.legend(figure, axes)
    return figure


def _measure_in_words(table: pd.DataFrame, column: str) -> str:
    """Say what a column holds. A column that the user made keeps the name that they gave it."""
    if column == "relative_pct" and "cumulative_pct" in table:  # In the table of a scenario it is another thing.
        words = say("response less the average region's")
    else:
        words = spoken(MEASURES.get(column, column))
    if "units" in table.attrs and "_pct" in str(column) and not words.endswith("%"):
        return f"{words}, {table.attrs['units']}"
    return words


def _draw_intervals(
    axes: Axes, rows: np.ndarray, table: pd.DataFrame, ends: list[str], *, colour: str, width: float, label: str = ""
) -> None:
    """Draw a line in each row between the two columns `ends`, if the table has them."""
    lower, upper = ends
    if lower in table and upper in table:
        axes.hlines(rows, table[lower], table[upper], color=colour, lw=width, alpha=0.5, label=label)


def sweep(values: pd.DataFrame, xlabel: str = "") -> Figure:
    """Show how far each region's value moves from one specification to another.

    Args:
        values: A row for each region or other label, and a column for each specification, such as the cells of a
            study's grid.
        xlabel: The label of the axis, which should give the units.

    Returns:
        The figure, with the rows in order of their medians and a mark for each specification. Of more than 60 rows,
        the 30 at each end are drawn. More than 16 specifications get no legend.

    Examples:
        >>> import macrozoo as mz
        >>> import pandas as pd
        >>> values = pd.DataFrame({"1 lag": [-0.5, -1.2], "2 lags": [0.1, -0.9]}, index=["CA", "NV"])
        >>> figure = mz.plots.sweep(values, "change in income, %")
        >>> [label.get_text() for label in figure.axes[0].get_yticklabels()]
        ['NV', 'CA']
    """
    values = inputs.numbers(values, "values")
    order = values.median(axis=1).sort_values().index
    if len(order) > 2 * ROWS_AT_EACH_END:
        order = order[:ROWS_AT_EACH_END].append(order[-ROWS_AT_EACH_END:])

    figure, axes = _rows(order, xlabel, row_height=0.2)
    axes.axvline(0, color=style.GREY, lw=0.6)
    rows = np.arange(len(order))
    markers = MARKERS[:5]
    for position, (name, column) in enumerate(values.loc[order].items()):
        # The marker changes each time that the colours run out.
        rounds_of_colours = position // len(style.COLOURS)
        marker = markers[rounds_of_colours % len(markers)]
        axes.plot(column, rows, marker, ms=4, alpha=0.75, color=style.colour(position), label=style.text(name))
    if values.shape[1] <= LONGEST_LEGEND:
        style.legend(figure, axes)
    return figure


def inclusion(tables: pd.DataFrame | Mapping[str, pd.DataFrame]) -> Figure:
    """Draw each regressor's posterior inclusion probability as a bar, with the highest at the top.

    Args:
        tables: A table with a column `pip`, as `mz.inclusion`, `BMA.enumerate` and `BMA.cut` give. In a mapping from
            names to tables, the first gives the bars and the others are drawn over them as marks.

    Returns:
        The figure. Its dashed line is at one half, which is the prior probability under the uniform model prior.

    Raises:
        InputError: If a table has no column `pip`.

    Examples:
        >>> import macrozoo as mz
        >>> import pandas as pd
        >>> table = pd.DataFrame({"pip": {"poverty": 0.2, "urban": 0.9}})
        >>> figure = mz.plots.inclusion(table)
        >>> [float(bar.get_width()) for bar in figure.axes[0].patches]
        [0.9, 0.2]
    """
    (first_name, first), *others = _tables_with("pip", tables).items()
    regressors = first["pip"].sort_values(ascending=False).index

    figure, axes = _rows(regressors, say("posterior inclusion probability"), row_height=0.25)
    rows = np.arange(len(regressors))
    axes.barh(rows, first.loc[regressors, "pip"], color=style.BLUE, alpha=0.45, label=style.text(first_name) or None)
    for position, (name, table) in enumerate(others):
        probabilities = table["pip"].reindex(regressors)
        marker = MARKERS[position % len(MARKERS)]
        colour = style.colour(position + 1)  # The bars have the first colour.
        axes.plot(probabilities, rows, marker, ms=4.5, color=colour, label=style.text(name), clip_on=False)
    axes.axvline(0.5, color=style.GREY, lw=0.6, ls="--")
    axes.set_xlim(0, 1)
    style.legend(figure, axes)
    return figure


def _tables_with(column: str, tables: pd.DataFrame | Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Return the tables by name, refusing any that lacks the column."""
    checked = {}
    for name, table in inputs.by_name(tables, "tables").items():
        description = f"The table {name!r}" if name else "The table"
        checked[name] = inputs.table(table, description, [column])
    return checked


def _rows(labels: pd.Index, xlabel: str, row_height: float) -> tuple[Figure, Axes]:
    """Make an empty figure with a row for each label, numbered from zero at the top."""
    figure, axes = style.one_panel(width=7, height=0.7 + row_height * len(labels))
    axes.set_yticks(np.arange(len(labels)), [style.text(label) for label in labels])
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.set_xlabel(style.text(xlabel), wrap=True)
    axes.grid(axis="y", color=style.LIGHT_GREY)
    axes.set_axisbelow(True)
    return figure, axes
