"""Values shown as colours: on a map of the regions, or in a table of regions by regions."""

import math
import os
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from macrozoo.data_loaders import checks
from macrozoo.data_loaders.polars_tables import as_labelled
from macrozoo.data_loaders.polygons import read_polygons
from macrozoo.errors import InputError
from macrozoo.plots import style

if TYPE_CHECKING:
    import geopandas

MOST_NAMES = 60  # More regions' names than this cannot be read on a map or along an axis.


def choropleth(
    values: pd.Series | pd.DataFrame,
    polygons: "str | os.PathLike[str] | geopandas.GeoDataFrame | geopandas.GeoSeries",
    *,
    key: str | None = None,
    label: str = "",
    signed: bool = True,
) -> Figure:
    """Draw a map on which each region is coloured by its value.

    Args:
        values: A value for each region. A table gives a map for each column, all on one colour scale. A region whose
            value is missing is left unfilled.
        polygons: The regions' outlines, as a GeoDataFrame, a GeoSeries or a file that `read_polygons` reads. They are
            matched to the values by label.
        key: The column of `polygons` that holds the labels. The default is the one that holds most of them.
        label: The label of the colour bar, which should give the units.
        signed: If true, losses are red and gains are blue, on a scale that is centred on zero. If false, the scale
            runs from yellow at the lowest value to blue at the highest, which suits shares.

    Returns:
        The figure. A single map of up to 60 regions has their names written on it.

    Raises:
        InputError: If a region has no polygon, or every value is missing.

    Examples:
        >>> import macrozoo as mz
        >>> import pandas as pd
        >>> losses = pd.Series({"CA": -0.5, "NV": -1.2, "OR": 0.3})
        >>> figure = mz.plots.choropleth(losses, mz.us_states().polygons, label="change in income, %")
        >>> [text.get_text() for text in figure.axes[0].texts]
        ['CA', 'NV', 'OR']
    """
    table = checks.numeric_table(as_labelled(values, "values"), "values", missing=True)
    if table.isna().to_numpy().all():
        raise InputError("Every value is missing, so there is nothing to draw.")
    regions = list(checks.text_labels(table.index, "Regions"))
    shapes = read_polygons(polygons, regions, key)
    if signed:
        scale = ScalarMappable(_around_zero(table.to_numpy()), "RdBu")
    else:
        scale = ScalarMappable(Normalize(np.nanmin(table), np.nanmax(table)), "YlGnBu")

    figure, grid = _map_panels(table.shape[1], shapes)
    border_width = 0.4 if len(shapes) < 100 else 0.1
    for axes, (name, column) in zip(grid, table.items(), strict=True):
        fills = scale.to_rgba(column.to_numpy())
        shapes.plot(ax=axes, color=fills, edgecolor="#666666", linewidth=border_width)
        axes.set_axis_off()
        if len(grid) > 1:
            axes.set_title(style.text(name), fontsize=style.TITLE_SIZE)
        elif len(shapes) <= MOST_NAMES:
            _write_names(axes, shapes, fills)
    figure.colorbar(scale, ax=grid, shrink=0.7, label=style.text(label))
    return figure


def _around_zero(values: np.ndarray) -> Normalize:
    """Make a range that is centred on zero and that just reaches the largest absolute value."""
    reach = np.nanmax(np.abs(values), initial=0)
    if reach == 0:
        reach = 1
    return Normalize(-reach, reach)


def _map_panels(count: int, shapes: "geopandas.GeoSeries") -> tuple[Figure, list[Axes]]:
    """Lay out panels that have roughly the shape of the territory."""
    west, south, east, north = shapes.total_bounds
    height_over_width = np.clip((north - south) / (east - west or 1), 0.62, 0.85)
    width = 7.0 if count == 1 else 3.8
    return style.panels(count, columns=3, width=width, height=width * height_over_width)


def _write_names(axes: Axes, shapes: "geopandas.GeoSeries", fills: np.ndarray) -> None:
    """Write each region's name inside its largest part, in white where its fill is dark."""
    import shapely

    for region, shape, (red, green, blue, opacity) in zip(shapes.index, shapes, fills, strict=True):
        is_dark = opacity > 0 and (red + green + blue) / 3 < 0.45
        ink = "white" if is_dark else "black"
        largest_part = max(shapely.get_parts(shape), key=shapely.area, default=shape)
        point = largest_part.representative_point()
        axes.text(point.x, point.y, style.text(region), ha="center", va="center", fontsize=6.5, color=ink)


def heatmap(table: pd.DataFrame, *, label: str = "", diagonal: bool = False) -> Figure:
    """Draw a table of regions by regions as coloured cells, red for losses and blue for gains.

    Args:
        table: A table such as that of `spillover_matrix`. The names of its index and its columns label the axes.
        label: The label of the colour bar, which should give the units.
        diagonal: Whether to colour the cells whose row and column are the same region. By default they are grey and
            do not count towards the scale, because a region's effect on itself would swamp the rest.

    Returns:
        The figure, with the rows and the columns in the table's order.

    Raises:
        InputError: If a value is missing or is not a number.

    Examples:
        >>> import macrozoo as mz
        >>> import pandas as pd
        >>> table = pd.DataFrame([[-3.0, -0.5], [0.2, -2.0]], index=["CA", "NV"], columns=["CA", "NV"])
        >>> figure = mz.plots.heatmap(table, label="change in income, %")
        >>> figure.axes[0].images[0].get_array().tolist()
        [[None, -0.5], [0.2, None]]
    """
    table = as_labelled(table, "table")
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"table must be a pandas DataFrame, not a {type(table).__name__}.")
    values = checks.numeric_table(table, "table").to_numpy(copy=True)
    if not diagonal:
        rows = np.array(table.index.map(str), dtype=str)
        columns = np.array(table.columns.map(str), dtype=str)
        values[np.equal.outer(rows, columns)] = np.nan

    side = float(np.clip(1.5 + 0.16 * len(table), 4.5, 10))
    figure, axes = style.one_panel(width=side + 1, height=side - 0.4)
    axes.set_facecolor("#bbbbbb")  # This shows through the cells that are left out.
    image = axes.imshow(values, cmap="RdBu", norm=_around_zero(values))
    _name_cells(axes.yaxis, table.index, rotation=0)
    _name_cells(axes.xaxis, table.columns, rotation=90)
    figure.colorbar(image, ax=axes, shrink=0.7, label=style.text(label))
    return figure


def _name_cells(axis: Axis, labels: pd.Index, rotation: float) -> None:
    """Name the rows or the columns. Of very many, only every second or third is named."""
    step = math.ceil(len(labels) / MOST_NAMES)
    positions = np.arange(0, len(labels), step)
    axis.set_ticks(positions, [style.text(label) for label in labels[positions]], rotation=rotation, fontsize=7)
    axis.set_label_text(style.text(labels.name or ""))
