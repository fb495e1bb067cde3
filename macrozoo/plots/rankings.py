"""One row for each region or regressor."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from macrozoo.plots import style


def _rows(labels: pd.Index, xlabel: str, height: float) -> tuple[Figure, Axes]:
    figure, (axes,) = style.panels(1, 1, 7, 0.7 + height * len(labels))
    axes.set_yticks(np.arange(len(labels)), [style.text(label) for label in labels])
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.set_xlabel(style.text(xlabel))
    axes.grid(axis="y", color="#eeeeee")
    axes.set_axisbelow(True)
    return figure, axes


def ranking(
    tables: pd.DataFrame | Mapping[str, pd.DataFrame], column: str = "cumulative_pct", xlabel: str | None = None
) -> Figure:
    """Regions in order of a column of :func:`~macrozoo.sensitivity`'s table, with its 68% and 90% intervals.

    A mapping from name to table overlays several models, in the order of the first.
    """
    several = {str(name): table for name, table in tables.items()} if isinstance(tables, Mapping) else {"": tables}
    first = next(iter(several.values()))
    order = first[column].sort_values().index
    if xlabel is None and "units" in first.attrs and column.endswith("_pct"):
        xlabel = f"{column.removesuffix('_pct')} response, {first.attrs['units']}"
    figure, axes = _rows(order, xlabel or column, 0.13 + 0.05 * len(several))
    axes.axvline(0, color=style.GREY, lw=0.6)
    for i, (name, table) in enumerate(several.items()):
        table = table.reindex(order)
        y = np.arange(len(order)) + 0.7 * (i - (len(several) - 1) / 2) / len(several)
        for low, high, width, label in (("05", "95", 0.8, "90% interval"), ("16", "84", 2.6, "68% interval")):
            if f"{column}_q{low}" in table and not (name and low == "05"):
                ends = table[f"{column}_q{low}"], table[f"{column}_q{high}"]
                axes.hlines(y, *ends, color=style.colour(i), lw=width, alpha=0.5, label="" if name else label)
        axes.plot(table[column], y, "o", ms=4, color=style.colour(i), label=style.text(name) or None)
    style.legend(figure, axes)
    return figure


def sweep(values: pd.DataFrame, xlabel: str = "") -> Figure:
    """A row for each label, in order of its median, with a mark for each column, such as a grid's cells."""
    order = values.median(axis=1).sort_values().index
    order = order if len(order) <= 60 else order[np.r_[:30, -30:0]]
    figure, axes = _rows(order, xlabel, 0.2)
    axes.axvline(0, color=style.GREY, lw=0.6)
    for i, (name, column) in enumerate(values.loc[order].items()):
        axes.plot(
            column,
            np.arange(len(order)),
            "os^Dv"[i // 8 % 5],
            ms=4,
            alpha=0.75,
            color=style.colour(i),
            label=style.text(name),
        )
    if values.shape[1] <= 16:
        style.legend(figure, axes)
    return figure


def inclusion(tables: pd.DataFrame | Mapping[str, pd.DataFrame]) -> Figure:
    """Posterior inclusion probabilities as bars. Of a mapping, the first table gives bars and the others marks."""
    several = {str(name): table for name, table in tables.items()} if isinstance(tables, Mapping) else {"": tables}
    (name, first), *others = several.items()
    order = first["pip"].sort_values(ascending=False).index
    figure, axes = _rows(order, "posterior inclusion probability", 0.25)
    y = np.arange(len(order))
    axes.barh(y, first.loc[order, "pip"], color=style.BLUE, alpha=0.45, label=style.text(name) or None)
    for i, (name, table) in enumerate(others):
        marker = "os^Dv<>"[i % 7]
        axes.plot(
            table["pip"].reindex(order),
            y,
            marker,
            ms=4.5,
            color=style.colour(i + 1),
            label=style.text(name),
            clip_on=False,
        )
    axes.axvline(0.5, color=style.GREY, lw=0.6, ls="--")
    axes.set_xlim(0, 1)
    style.legend(figure, axes)
    return figure
