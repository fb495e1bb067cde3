"""Maps of a value by region."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from macrozoo.data_loaders import checks
from macrozoo.data_loaders.polygons import read_polygons
from macrozoo.plots import style


def choropleth(
    values: pd.Series | pd.DataFrame, polygons: Any, *, key: str | None = None, label: str = "", signed: bool = True
) -> Figure:
    """A map of a Series by region, or one for each column of a table, on a common colour scale.

    ``polygons`` is a file, GeoDataFrame or GeoSeries. ``signed`` colours losses red and gains blue around zero.
    """
    table = checks.numeric_table(values, "values", missing=True)
    shapes = read_polygons(polygons, list(checks.text_labels(table.index, "Regions")), key)
    low, high = np.nanmin(table), np.nanmax(table)
    reach = max(abs(low), abs(high)) or 1
    colours = ScalarMappable(
        Normalize(-reach, reach) if signed else Normalize(low, high), "RdBu" if signed else "YlGnBu"
    )
    west, south, east, north = shapes.total_bounds
    width = 7.0 if table.shape[1] == 1 else 3.8
    figure, grid = style.panels(table.shape[1], 3, width, width * np.clip((north - south) / (east - west), 0.62, 0.85))
    for axes, (name, column) in zip(grid, table.items(), strict=True):
        fill = colours.to_rgba(column.to_numpy())
        shapes.plot(ax=axes, color=fill, edgecolor="#666666", linewidth=0.4 if len(shapes) < 100 else 0.1)
        if len(shapes) <= 60 and table.shape[1] == 1:
            for region, shape, rgba in zip(shapes.index, shapes, fill, strict=True):
                point, ink = shape.representative_point(), "white" if rgba[:3].mean() < 0.45 and rgba[3] else "black"
                axes.text(point.x, point.y, style.text(region), ha="center", va="center", fontsize=6.5, color=ink)
        axes.set_axis_off()
        axes.set_title(style.text(name) if table.shape[1] > 1 else "", fontsize=10)
    figure.colorbar(colours, ax=grid, shrink=0.7, label=style.text(label))
    return figure


def heatmap(table: pd.DataFrame, *, label: str = "", diagonal: bool = False) -> Figure:
    """A region × region table, red for losses. Its diagonal would swamp the rest, and is grey unless ``diagonal``."""
    values = checks.numeric_table(table, "table").to_numpy(copy=True)
    if not diagonal:
        values[np.equal.outer(*(np.array(axis.map(str), str) for axis in table.axes))] = np.nan
    reach, side = np.nanmax(np.abs(values)) or 1, float(np.clip(1.5 + 0.16 * len(table), 4.5, 10))
    figure, (axes,) = style.panels(1, 1, side + 1, side - 0.4)
    axes.set_facecolor("#bbbbbb")
    image = axes.imshow(values, cmap="RdBu", vmin=-reach, vmax=reach)
    for axis, labels, turn in ((axes.yaxis, table.index, 0), (axes.xaxis, table.columns, 90)):
        every = slice(None, None, -(-len(labels) // 60))
        axis.set_ticks(
            np.arange(len(labels))[every], [style.text(name) for name in labels[every]], rotation=turn, fontsize=7
        )
        axis.set_label_text(style.text(labels.name or ""))
    figure.colorbar(image, ax=axes, shrink=0.7, label=style.text(label))
    return figure
