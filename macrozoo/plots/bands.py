"""Paths with bands around them: impulse responses over horizons, and fan charts over dates."""

from collections.abc import Mapping, Sequence

import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.ticker import MaxNLocator

from macrozoo.analysis.bands import bands
from macrozoo.errors import InputError, listing, whole_number
from macrozoo.language import Phrase, say
from macrozoo.plots import inputs, style
from macrozoo.results import Result
from macrozoo.results.views import VARDataView

HORIZON = Phrase("horizon")
CENTRES = {"median": Phrase("median"), "estimate": Phrase("estimate")}


def responses(
    paths: xr.DataArray | Mapping[str, xr.DataArray],
    *,
    levels: Sequence[float] | None = None,
    columns: int | None = None,
    xlabel: str = HORIZON,
    ylabel: str = "",
) -> Figure:
    """Draw the responses to one shock, with a panel for each variable.

    Args:
        paths: The output of `irf`, `irf_bands` or `factor_bands`, or any array with a `horizon` and at most one other
            dimension besides its draws or quantiles. A mapping from names to such arrays overlays them, on the
            variables that they all have.
        levels: The bands' probabilities. The default is 68% and 90% for one model, and 68% for several. An array
            that holds quantiles already is drawn with those. The legend gives each model's, if they differ.
        columns: How many panels go in a row. The default is four, or six if there are more than 16 panels.
        xlabel: The label below the panels.
        ylabel: The label to their left.

    Returns:
        The figure. Each line is a median or an estimate, in the responses' own units, and each band holds its
        probability one horizon at a time.

    Raises:
        InputError: If an array holds several shocks, or the arrays have no variable in common.

    Examples:
        >>> import macrozoo as mz
        >>> import xarray as xr
        >>> labels = {"variable": ["gdp", "prices"], "horizon": [0, 1, 2]}
        >>> paths = xr.DataArray([[0.0, -0.4, -0.2], [0.0, -0.1, -0.3]], labels)
        >>> figure = mz.plots.responses({"small shock": paths, "large shock": 2 * paths}, xlabel="quarters")
        >>> [axes.get_title() for axes in figure.axes]
        ['gdp', 'prices']
    """
    models = inputs.by_name(paths, "paths")
    if levels is None:
        levels = (0.68, 0.9) if len(models) == 1 else (0.68,)
    quantiles = {name: _response_quantiles(array, levels) for name, array in models.items()}
    variables = _shared_variables(list(quantiles.values()))
    names, heading = _legend_words(quantiles)

    figure, grid = _response_panels(len(variables), columns)
    for axes, variable in zip(grid, variables, strict=True):
        axes.axhline(0, color=style.GREY, lw=0.6)
        for position, (name, array) in enumerate(zip(names, quantiles.values(), strict=True)):
            _draw_bands(axes, array.sel(panel=variable), along="horizon", colour=style.colour(position), name=name)
        # A title with a fixed height spares Matplotlib a slow search for one in every panel.
        axes.set_title(style.text(variable), fontsize=style.TITLE_SIZE, y=1)
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
        axes.yaxis.set_major_locator(MaxNLocator(3))
        axes.margins(x=0)
    figure.supxlabel(style.text(xlabel), fontsize=style.TITLE_SIZE)
    figure.supylabel(style.text(ylabel), fontsize=style.TITLE_SIZE)
    style.legend(figure, grid[0])
    if heading:
        figure.legends[0].set_title(heading, prop=FontProperties(size="small"))
    return figure


def _legend_words(models: Mapping[str, xr.DataArray]) -> tuple[list[str], str]:
    """Give each model's entry in the legend, and a heading. Bands that are alike are named once, in the heading."""
    described = {name: _bands_in_words(array) for name, array in models.items()}
    kinds = set(described.values()) - {""}
    if list(models) == [""] or not kinds:
        return list(models), ""
    if len(kinds) == 1:
        return list(models), kinds.pop()
    return [f"{name} ({words})" if words else name for name, words in described.items()], ""


def _bands_in_words(quantiles: xr.DataArray) -> str:
    """Name the bands that these quantiles bound, as in "68% and 90% bands". It is empty if they bound none."""
    levels = sorted(quantiles["quantile"].values)
    chances = [f"{levels[-1 - depth] - levels[depth]:.0%}" for depth in reversed(range(len(levels) // 2))]
    if len(chances) > 1:
        return say("{narrower} and {widest} bands", narrower=", ".join(chances[:-1]), widest=chances[-1])
    return say("{chance} band", chance=chances[0]) if chances else ""


def _response_quantiles(paths: xr.DataArray, levels: Sequence[float]) -> xr.DataArray:
    """Summarise responses by quantile and horizon. Their other dimension, whatever its name, becomes `panel`."""
    quantiles = bands(inputs.array(paths, "paths", ["horizon"]), levels)
    others = [dim for dim in quantiles.dims if dim not in ("quantile", "horizon")]
    if len(others) > 1:
        raise InputError(f"Plot one shock at a time: select from {others} with .sel().")
    if others:
        return quantiles.rename({others[0]: "panel"})
    return quantiles.expand_dims(panel=[""])


def _shared_variables(models: Sequence[xr.DataArray]) -> list[object]:
    """List the panels that every model has, in the order of the first."""
    shared = list(models[0]["panel"].values)
    for model in models[1:]:
        shared = [label for label in shared if label in model["panel"].values]
    if not shared:
        raise InputError("These responses have no variable in common.")
    return shared


def _response_panels(count: int, columns: int | None) -> tuple[Figure, list[Axes]]:
    """Lay out the panels, which are smaller when there are more of them."""
    if columns:
        columns = whole_number(columns, "columns")
    if count == 1:
        return style.panels(count, columns=1, width=6, height=2.6)
    if count <= 16:
        return style.panels(count, columns=columns or 4, width=2.7, height=2.2)
    return style.panels(count, columns=columns or 6, width=1.85, height=1.35)


def fan(
    paths: xr.DataArray,
    result: Result | None = None,
    *,
    history: int = 36,
    levels: Sequence[float] = (0.5, 0.68, 0.9),
) -> Figure:
    """Draw a fan chart: the median of some paths over dates, with nested bands.

    Args:
        paths: The output of `forecast`, `counterfactual` or `structural_shocks`, or any array with a `date` and one
            other dimension besides its draws or quantiles.
        result: The VAR that the paths came from. If it is given and the panels are variables, its data are drawn too.
        history: How many periods of the data to show before the paths' first date.
        levels: The bands' probabilities.

    Returns:
        The figure, with a panel for each variable or shock, in the paths' own units.

    Raises:
        InputError: If the paths have other dimensions, or a variable that the result lacks.

    Examples:
        >>> import macrozoo as mz
        >>> import numpy as np
        >>> import xarray as xr
        >>> steps = np.random.default_rng(0).normal(size=(200, 4, 1))
        >>> labels = {"draw": range(200), "date": [2021, 2022, 2023, 2024], "variable": ["gdp"]}
        >>> walks = xr.DataArray(steps, labels).cumsum("date")
        >>> figure = mz.plots.fan(walks, levels=[0.5, 0.9])
        >>> [text.get_text() for text in figure.legends[0].get_texts()]
        ['90% band', '50% band', 'median']
    """
    quantiles = bands(inputs.array(paths, "paths", ["date"]), levels)
    others = [dim for dim in quantiles.dims if dim not in ("quantile", "date")]
    if len(others) != 1:
        raise InputError(f"A fan chart needs dates and one other dimension, not {paths.dims}. Select with .sel().")
    (panel_dim,) = others
    labels = quantiles.get_index(panel_dim)
    dates = quantiles.get_index("date")
    data = None
    if result is not None and panel_dim == "variable":
        data = _recent_data(result, labels, dates, history)

    figure, grid = style.titled_panels(labels)
    for axes, label in zip(grid, labels, strict=True):
        _draw_bands(axes, quantiles.sel({panel_dim: label}), along="date", colour=style.BLUE)
        if data is not None:
            axes.plot(data[label], color="black", lw=1, label=say("data"))
        style.date_axis(axes, dates)
    style.legend(figure, grid[0])
    return figure


def _recent_data(result: Result, variables: pd.Index, dates: pd.Index, history: int) -> pd.DataFrame:
    """Return a VAR's data from `history` periods before the first of these dates."""
    observed = VARDataView.of(result).observed()
    missing = variables.difference(observed.columns, sort=False)
    if len(missing):
        raise InputError(f"The result has no data on {listing(missing)}. Pass the result that the paths came from.")
    first_row = observed.index.searchsorted(dates[0]) - whole_number(history, "history", 0)
    return observed.iloc[max(first_row, 0) :]


def _draw_bands(axes: Axes, quantiles: xr.DataArray, *, along: str, colour: str, name: str = "") -> None:
    """Pair the quantiles of one path into bands from the outside in, and draw any middle one as a line.

    The legend gives the model's `name` if it has one, and otherwise says what the line and the bands are. Bands around
    a classical estimate say so in their attribute `centre`.
    """
    quantiles = quantiles.sortby("quantile")
    x = quantiles.get_index(along)
    levels = quantiles["quantile"].values
    values = quantiles.values
    band_count = len(levels) // 2
    has_line = len(levels) % 2 == 1
    for depth in range(band_count):
        lower = depth
        upper = len(levels) - 1 - depth
        band_label = None if name else say("{chance} band", chance=f"{levels[upper] - levels[lower]:.0%}")
        if name and not has_line and depth == 0:
            band_label = style.text(name)
        opacity = 0.14 + 0.12 * depth
        axes.fill_between(x, values[lower], values[upper], color=colour, alpha=opacity, lw=0, label=band_label)

    if not has_line:
        return
    middle = levels[band_count]
    line_label = None
    if name:
        line_label = style.text(name)
    elif band_count and middle == 0.5:
        centre = quantiles.attrs.get("centre", "median")
        line_label = style.text(CENTRES.get(centre, centre))
    elif band_count:
        line_label = say("{level:.0%} quantile", level=middle)
    axes.plot(x, values[band_count], color=colour, lw=1.4, label=line_label)
