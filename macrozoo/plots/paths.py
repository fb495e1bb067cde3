"""Paths over horizons or dates, with bands."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from macrozoo.analysis.bands import bands
from macrozoo.errors import InputError
from macrozoo.plots import style


def draw_bands(axes: Axes, x: np.ndarray, found: xr.DataArray, colour: str, label: str | None = None) -> None:
    """Draw one panel of :func:`bands`: the middle quantile as a line, and the others as nested areas."""
    found = found.sortby("quantile")
    levels, values = found["quantile"].values, found.values
    for i in range(len(levels) // 2):
        name = None if label else f"{levels[-1 - i] - levels[i]:.0%} band"
        axes.fill_between(x, values[i], values[-1 - i], color=colour, alpha=0.14 + 0.12 * i, lw=0, label=name)
    if len(levels) % 2 == 0 or (len(levels) > 1 and levels[len(levels) // 2] != 0.5):
        raise InputError(f"The median, 0.5, must be the middle one of the quantiles, which are {levels.tolist()}.")
    name = style.text(label) if label else "median" if len(levels) > 1 else None
    axes.plot(x, values[len(levels) // 2], color=colour, lw=1.4, label=name)


def responses(
    paths: xr.DataArray | Mapping[str, xr.DataArray],
    *,
    levels: Sequence[float] | None = None,
    columns: int | None = None,
    xlabel: str = "horizon",
    ylabel: str = "",
) -> Figure:
    """A panel for each variable of :func:`~macrozoo.irf`'s output, with 68% and 90% bands.

    A mapping from name to responses overlays several models, on the variables that they share, with 68% bands.
    """
    several = {str(name): array for name, array in paths.items()} if isinstance(paths, Mapping) else {"": paths}
    levels = levels if levels is not None else (0.68,) if len(several) > 1 else (0.68, 0.9)
    found = {name: bands(array, levels) for name, array in several.items()}
    for name, array in found.items():
        others = [dim for dim in array.dims if dim not in ("quantile", "horizon")]
        if "horizon" not in array.dims or len(others) > 1:
            raise InputError(f"Plot one shock at a time: select from {others} with .sel().")
        found[name] = array.rename({others[0]: "panel"}) if others else array.expand_dims(panel=[""])
    first = next(iter(found.values()))
    shared = [label for label in first["panel"].values if all(label in a["panel"].values for a in found.values())]
    if not shared:
        raise InputError("These responses have no variable in common.")
    columns = columns or (4 if len(shared) <= 16 else 6)
    figure, grid = style.panels(
        len(shared), columns, *((6, 2.6) if len(shared) == 1 else (2.7, 2.2) if len(shared) <= 16 else (1.85, 1.35))
    )
    for axes, label in zip(grid, shared, strict=True):
        axes.axhline(0, color=style.GREY, lw=0.6)
        for i, (name, array) in enumerate(found.items()):
            draw_bands(axes, array["horizon"].values, array.sel(panel=label), style.colour(i), name)
        axes.set_title(style.text(label), fontsize=10, y=1)
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
        axes.yaxis.set_major_locator(MaxNLocator(3))
        axes.margins(x=0)
    figure.supxlabel(style.text(xlabel), fontsize=10)
    figure.supylabel(style.text(ylabel), fontsize=10)
    style.legend(figure, grid[0])
    return figure
