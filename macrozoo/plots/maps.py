"""Values shown as colours on a map of the regions."""

import os
import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PathCollection
from matplotlib.colors import Normalize, to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from macrozoo.data_loaders.polygons import read_polygons
from macrozoo.language import spoken
from macrozoo.plots import map_inputs, map_words, style
from macrozoo.plots.heatmaps import heatmap as heatmap
from macrozoo.plots.map_labels import MapLabels
from macrozoo.plots.outlines import Outlines, as_path, prepare
from macrozoo.plots.svg import set_hover

if TYPE_CHECKING:
    import geopandas

MISSING_FILL = "#b4b4b4"
BORDER = "#666666"
HATCH = {"hatch": "/" * 5, "hatch_linewidth": 0.45}
FINE_HATCH = {"hatch": "/" * 10, "hatch_linewidth": 0.25}
MANY_REGIONS = 300  # With more than this, many regions would fall between the lines of the coarser hatching.
FRAME_STYLE: dict[str, Any] = {"facecolor": "none", "edgecolor": "#999999", "linewidth": 0.6, "linestyle": (0, (3, 2))}


def choropleth(
    values: pd.Series | pd.DataFrame,
    polygons: "str | os.PathLike[str] | geopandas.GeoDataFrame | geopandas.GeoSeries",
    *,
    key: str | None = None,
    label: str = "",
    signed: bool = True,
    uncertain: pd.Series | pd.DataFrame | None = None,
    names: Mapping[str, str] | pd.Series | None = None,
) -> Figure:
    """Draw a map on which each region is coloured by its value.

    Outlines in longitude and latitude are drawn in an equal-area projection that suits their extent, with far-away
    regions in frames under the map. Outlines that are already projected stay as they are. In the SVG that `as_svg`
    writes, each region shows its name and value under the pointer.

    Args:
        values: A value for each region. A table gives a map for each column, all on one colour scale. A region whose
            value is missing is grey.
        polygons: The regions' outlines, as a GeoDataFrame, a GeoSeries or a file that `read_polygons` reads. They are
            matched to the values by label.
        key: The column of `polygons` that holds the labels. The default is the one that holds most of them.
        label: The label of the colour bar, which should end with the units, as in `"change in income, %"`.
        signed: If true, losses are red and gains are blue, on a scale that is centred on zero. If false, the scale
            runs from yellow at the lowest value to blue at the highest, which suits shares.
        uncertain: True for each region whose sign is uncertain, and False for the others. The former are hatched. A
            Series applies to every map, and a table like `values` gives each map its own.
        names: The long names of any regions, by label, to show under the pointer.

    Returns:
        The figure. A single map of up to 60 regions has their labels written on it, and no two overlap. One that does
        not fit in its region stands at the end of a line, or is left out if there is no room nearby.

    Raises:
        InputError: If a region has no polygon, every value is missing, or `uncertain` is not True or False for every
            region that has a value.

    Examples:
        >>> import macrozoo as mz
        >>> import pandas as pd
        >>> losses = pd.Series({"CA": -0.5, "NV": -1.2, "OR": 0.3})
        >>> uncertain = pd.Series({"CA": False, "NV": False, "OR": True})
        >>> outlines = mz.us_states().polygons
        >>> figure = mz.plots.choropleth(losses, outlines, label="change in income, %", uncertain=uncertain)
        >>> [text.get_text() for text in figure.axes[0].texts]
        ['CA', 'NV', 'OR']
        >>> "<title>OR: 0.30% (the sign is uncertain)</title>" in mz.plots.as_svg(figure)
        True
    """
    table = map_inputs.value_table(values)
    hatched = map_inputs.hatched(uncertain, table)
    long_names = map_inputs.long_names(names, table.index)
    hover = map_words.hover_texts(long_names, table.to_numpy(), hatched, style.words(label))
    outlines = prepare(read_polygons(polygons, list(table.index), key))
    paths = [as_path(shape) for shape in outlines.shapes]
    rows = outlines.rows
    pattern = FINE_HATCH if len(table) > MANY_REGIONS else HATCH

    is_labelled = table.shape[1] == 1 and len(table) <= style.MOST_NAMES
    longest_label = max(map(len, table.index)) if is_labelled else 0
    figure, grid = _map_panels(table.shape[1], outlines, longest_label)
    scale = _colour_bar(figure, grid, table.to_numpy(), label, signed)
    for place, (axes, (title, column)) in enumerate(zip(grid, table.items(), strict=True)):
        fills = scale.to_rgba(column.to_numpy())
        fills[column.isna()] = to_rgba(MISSING_FILL)
        _fill(axes, outlines, paths, fills[rows], hover[rows, place])
        _hatch(axes, paths, fills[rows], hatched[rows, place], pattern)
        if len(grid) > 1:
            axes.set_title(style.text(title), fontsize=style.TITLE_SIZE)
        if is_labelled:
            MapLabels(axes, outlines.shapes, list(table.index[rows]), fills[rows], hatched[rows, place])
    _legend(figure, pattern if hatched.any() else None, table.isna().to_numpy().any(), bool(outlines.frames))
    if is_labelled:
        figure.draw_without_rendering()  # The labels find their places when the map's size is known.
    return figure


def _map_panels(count: int, outlines: Outlines, longest_label: int) -> tuple[Figure, list[Axes]]:
    """Lay out panels that have roughly the shape of the territory, with a margin for labels beside it."""
    west, south, east, north = outlines.bounds
    size = max(east - west, north - south)
    beside = min(0.01 + 0.02 * longest_label, 0.12) * size
    above = min(beside, 0.025 * size)
    width_over_height = (east - west + 2 * beside) / (north - south + 2 * above)
    widest, tallest = (6.4, 5.4) if count == 1 else (3.4, 3.0)
    width = np.clip(tallest * width_over_height, 0.6 * widest, widest)
    height = np.clip(widest / width_over_height, 0.6 * tallest, tallest)

    columns = 2 if count == 4 else 3
    figure, grid = style.panels(count, columns=columns, width=width, height=height + 0.2 * (count > 1))
    figure.set_figwidth(figure.get_figwidth() + 0.8)  # This is the room for the colour bar.
    for axes in grid:
        axes.set(xlim=(west - beside, east + beside), ylim=(south - above, north + above), aspect="equal")
        axes.set_axis_off()
        for frame in outlines.frames:
            axes.add_artist(PathPatch(as_path(frame), **FRAME_STYLE))
    return figure, grid


def _colour_bar(figure: Figure, grid: list[Axes], values: np.ndarray, label: str, signed: bool) -> ScalarMappable:
    """Draw the colour bar, and return its scale. The bar widens a scale whose values are all the same."""
    if signed:
        scale = ScalarMappable(style.around_zero(values), "RdBu")
    else:
        scale = ScalarMappable(Normalize(np.nanmin(values), np.nanmax(values)), "YlGnBu")
    bar = figure.colorbar(scale, ax=grid, shrink=0.65, aspect=24, pad=0.02)
    letters_that_fit = round(12 * figure.get_figheight())
    lines = [textwrap.fill(line, letters_that_fit) for line in style.text(label).splitlines()]
    bar.set_label("\n".join(lines), fontsize=9)
    bar.ax.tick_params(labelsize=8, length=2.5, width=0.5)
    bar.ax.spines["outline"].set(linewidth=0.5, edgecolor=BORDER)
    return scale


def _fill(axes: Axes, outlines: Outlines, paths: list[Path], fills: np.ndarray, hover: np.ndarray) -> None:
    """Draw the regions, the largest first so that an enclave shows even if no hole was cut for it."""
    order = np.argsort(-shapely.area(outlines.shapes), kind="stable")
    border_width = float(np.clip(4 / np.sqrt(len(paths)), 0.05, 0.4))
    regions = PathCollection(
        [paths[position] for position in order], facecolors=fills[order], edgecolors=BORDER, linewidths=border_width
    )
    set_hover(regions, list(hover[order]))
    axes.add_collection(regions, autolim=False)


def _hatch(axes: Axes, paths: list[Path], fills: np.ndarray, hatched: np.ndarray, pattern: dict[str, Any]) -> None:
    """Hatch regions, in dark lines on light fills and in white lines on dark ones."""
    by_ink: dict[str, list[Path]] = {}
    for position in np.flatnonzero(hatched):
        by_ink.setdefault(style.ink_on(fills[position]), []).append(paths[position])
    for ink, members in by_ink.items():
        lines = PathPatch(Path.make_compound_path(*members), fill=False, edgecolor=ink, linewidth=0)
        lines.set(**pattern, alpha=0.7, zorder=1.5, in_layout=False)
        if ink == "white":  # Thin white lines are harder to see than dark ones.
            lines.set(alpha=1, hatch_linewidth=1.5 * pattern["hatch_linewidth"])
        axes.add_artist(lines)


def _legend(figure: Figure, pattern: dict[str, Any] | None, has_missing: bool, has_insets: bool) -> None:
    """Explain whichever of hatching, grey and frames the map has."""
    keys = []
    if pattern is not None:
        key = Patch(facecolor="white", edgecolor=BORDER, linewidth=0.4, label=spoken(map_words.UNCERTAIN))
        key.set(**pattern)
        keys.append(key)
    if has_missing:
        keys.append(Patch(facecolor=MISSING_FILL, edgecolor=BORDER, linewidth=0.4, label=spoken(map_words.MISSING)))
    if has_insets:
        keys.append(Patch(**FRAME_STYLE, label=spoken(map_words.INSET)))
    if keys:
        figure.legend(handles=keys, loc="outside lower center", ncols=3, frameon=False, fontsize=8, handleheight=1.3)
