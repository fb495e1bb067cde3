"""Stacked areas of what each shock accounts for, in the forecast-error variance and in the data."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from macrozoo.analysis.var.decompositions import BASELINE, OTHERS
from macrozoo.errors import InputError, listing
from macrozoo.language import say
from macrozoo.plots import inputs, style
from macrozoo.results.views.base import sample_dims

MOST_SHOCKS = len(style.COLOURS) - 1  # The last colour is a grey, as is that of the sum of the other shocks.
OTHERS_COLOUR = "#c4c4c4"
CANDIDATE_DRAWS = 250  # The typical draw is sought among this many draws of each chain.


def variance_shares(shares: xr.DataArray) -> Figure:
    """Stack each shock's share of the forecast-error variance, with a panel for each variable.

    The areas are means over the draws, because means add up to one and medians do not. Of more than seven shocks, the
    seven largest are shown, and the rest are summed as "(other shocks)".

    Args:
        shares: The output of `mz.variance_shares`, as (chain, draw, horizon, variable, shock). It need not have draws.

    Returns:
        The figure, with horizons across and shares from zero to one upward.

    Examples:
        >>> import macrozoo as mz
        >>> import xarray as xr
        >>> labels = {"variable": ["gdp"], "shock": ["supply", "demand"], "horizon": [0, 1, 2]}
        >>> shares = xr.DataArray([[[0.2, 0.5, 0.7], [0.8, 0.5, 0.3]]], labels)
        >>> figure = mz.plots.variance_shares(shares)
        >>> [text.get_text() for text in figure.legends[0].get_texts()]
        ['supply', 'demand']
    """
    shares = _by_variable_and_shock(shares, "shares", along="horizon")
    shown = _largest_shocks(shares.mean(sample_dims(shares)), along="horizon")
    shocks = _legend_entries(shown)

    figure, grid = style.titled_panels(shown.get_index("variable"))
    for axes, by_shock in zip(grid, shown.values, strict=True):
        axes.stackplot(shown["horizon"].values, by_shock, colors=_colours(shown), labels=shocks, alpha=0.8)
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        axes.margins(0)
    figure.supxlabel(say("horizon"), fontsize=style.TITLE_SIZE)
    style.legend(figure, grid[0])
    return figure


def historical_decomposition(contributions: xr.DataArray) -> Figure:
    """Stack what each shock contributed to the data, with a panel for each variable.

    Positive contributions are stacked above zero and negative ones below. The line is their sum, which is the data
    less the baseline. Of more than seven shocks, the seven largest are shown, and the rest are summed.

    The figure shows one draw, the nearest to the median among each chain's first 250. The medians themselves would
    not add up to the data, and a few explosive draws would swamp a mean.

    Args:
        contributions: The output of `mz.historical_decomposition`, as (chain, draw, date, variable, shock). It need
            not have draws.

    Returns:
        The figure, in each variable's own units. It does not show how uncertain the contributions are.

    Examples:
        >>> import macrozoo as mz
        >>> import xarray as xr
        >>> labels = {"variable": ["gdp"], "shock": ["supply", "demand"], "date": [2021, 2022, 2023]}
        >>> contributions = xr.DataArray([[[1.0, 2.0, -1.0], [0.5, -1.0, -1.0]]], labels)
        >>> figure = mz.plots.historical_decomposition(contributions)
        >>> figure.axes[0].lines[0].get_ydata().tolist()
        [1.5, 1.0, -2.0]
    """
    contributions = _by_variable_and_shock(contributions, "contributions", along="date")
    shown = _largest_shocks(_typical_draw(contributions), along="date")
    shocks = _legend_entries(shown)
    dates = shown.get_index("date")

    figure, grid = style.titled_panels(shown.get_index("variable"))
    for axes, by_shock in zip(grid, shown.values, strict=True):
        positive = by_shock.clip(min=0)
        negative = by_shock.clip(max=0)
        axes.stackplot(dates, positive, colors=_colours(shown), labels=shocks, step="mid", alpha=0.8, lw=0)
        axes.stackplot(dates, negative, colors=_colours(shown), step="mid", alpha=0.8, lw=0)
        axes.plot(dates, by_shock.sum(axis=0), color="black", lw=0.9, label=say("data less baseline"))
        style.date_axis(axes, dates)
    style.legend(figure, grid[0])
    return figure


def _legend_entries(shown: xr.DataArray) -> list[str]:
    return [say("(other shocks)") if shock == OTHERS else style.text(shock) for shock in shown["shock"].values]


def _colours(shown: xr.DataArray) -> list[str]:
    """Give each shock a colour. The sum of the others is grey, so that it is not taken for one more shock."""
    shocks = shown.get_index("shock")
    return [OTHERS_COLOUR if shock == OTHERS else style.colour(place) for place, shock in enumerate(shocks)]


def _by_variable_and_shock(given: xr.DataArray, name: str, along: str) -> xr.DataArray:
    """Refuse an array that is not by variable, shock and `along`, with or without draws."""
    dims = [along, "variable", "shock"]
    array = inputs.array(given, name, dims)
    extra = [dim for dim in array.dims if dim not in (*dims, *sample_dims(array))]
    if extra:
        raise InputError(f"{name} has a dimension too many. Select from {listing(extra)} with .sel().")
    return array


def _typical_draw(contributions: xr.DataArray) -> xr.DataArray:
    """Pick the draw that is nearest to the median, in absolute distance."""
    dims = sample_dims(contributions)
    if not dims:
        return contributions
    candidates = contributions.isel(draw=slice(CANDIDATE_DRAWS), missing_dims="ignore").stack(sample=dims)
    distance = abs(candidates - candidates.median("sample")).sum(["date", "shock"])
    # Each variable's distances are divided by their median, so that its units do not matter.
    relative_distance = distance / distance.median("sample")
    nearest = np.argmin(relative_distance.sum("variable").values)
    return candidates.isel(sample=int(nearest), drop=True)


def _largest_shocks(parts: xr.DataArray, along: str) -> xr.DataArray:
    """Drop the baseline, keep the largest shocks and sum the rest. The result is (variable, shock, `along`)."""
    parts = parts.drop_sel(shock=BASELINE, errors="ignore")

    # A shock's size is its share of each variable's absolute total, summed over the variables.
    share = abs(parts) / abs(parts).sum([along, "shock"])
    size = share.sum([along, "variable"]).to_series()
    size = size.drop(OTHERS, errors="ignore")

    # If all shocks fit, they keep their order, so that each has the same colour in every figure of a VAR.
    if len(size) > MOST_SHOCKS:
        size = size.nlargest(MOST_SHOCKS)
    largest = size.index.tolist()

    rest = parts.drop_sel(shock=largest)
    if rest.size:
        others = rest.sum("shock").expand_dims(shock=[OTHERS])
        parts = xr.concat([parts.sel(shock=largest), others], "shock")
    return parts.transpose("variable", "shock", along)
