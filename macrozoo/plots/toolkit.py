"""Figures of decompositions, forecasts and comparisons."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from macrozoo.analysis.bands import bands
from macrozoo.analysis.var.decompositions import BASELINE, OTHERS
from macrozoo.errors import InputError
from macrozoo.plots import style
from macrozoo.plots.paths import draw_bands
from macrozoo.results import Result
from macrozoo.results.views import VARDataView
from macrozoo.results.views.base import sample_dims


def _grid(labels: Any) -> tuple[Figure, Any]:
    figure, grid = style.panels(
        len(labels), 2 if len(labels) <= 6 else 4, *((4.6, 2.4) if len(labels) <= 6 else (2.8, 1.8))
    )
    for axes, label in zip(grid, labels, strict=True):
        axes.set_title(style.text(label), fontsize=10)
    return figure, grid


def _largest(array: xr.DataArray) -> xr.DataArray:
    """Means over draws, with all but the seven largest shocks summed."""
    mean = array.mean(sample_dims(array)).drop_sel(shock=BASELINE, errors="ignore")
    size = abs(mean) / abs(mean).sum([mean.dims[0], "shock"])
    names = size.sum([mean.dims[0], "variable"]).to_series().drop(OTHERS, errors="ignore").nlargest(7).index.tolist()
    rest = mean.drop_sel(shock=names)
    return (
        xr.concat([mean.sel(shock=names), rest.sum("shock").expand_dims(shock=[OTHERS])], "shock")
        if rest.size
        else mean
    )


def variance_shares(shares: xr.DataArray) -> Figure:
    """The mean of :func:`~macrozoo.variance_shares`, stacked, with a panel for each variable."""
    mean = _largest(shares).transpose("variable", "shock", ...)
    figure, grid = _grid(mean["variable"].values)
    for axes, values in zip(grid, mean.values, strict=True):
        axes.stackplot(
            mean["horizon"].values,
            values,
            colors=style.COLOURS,
            labels=map(style.text, mean["shock"].values),
            alpha=0.8,
        )
        axes.margins(0)
    figure.supxlabel("horizon", fontsize=10)
    style.legend(figure, grid[0])
    return figure


def historical_decomposition(contributions: xr.DataArray) -> Figure:
    """Contributions stacked by sign; the line is their sum, the data less the baseline.

    It draws the one draw nearest to the median. Medians would not add up, and explosive draws would swamp a mean.
    """
    if dims := sample_dims(contributions):
        some = contributions.isel(draw=slice(250), missing_dims="ignore").stack(sample=dims)
        distance = abs(some - some.median("sample")).sum(["date", "shock"])
        contributions = some.isel(
            sample=int(np.argmin((distance / distance.median("sample")).sum("variable").values)), drop=True
        )
    mean = _largest(contributions).transpose("variable", "shock", ...)
    dates, (figure, grid) = mean.indexes["date"], _grid(mean["variable"].values)
    for axes, values in zip(grid, mean.values, strict=True):
        for part, labels in ((values.clip(min=0), map(style.text, mean["shock"].values)), (values.clip(max=0), ())):
            axes.stackplot(dates, part, colors=style.COLOURS, labels=labels, step="mid", alpha=0.8, lw=0)
        axes.plot(dates, values.sum(axis=0), color="black", lw=0.9, label="data less baseline")
        style.date_axis(axes, dates)
    style.legend(figure, grid[0])
    return figure


def fan(
    paths: xr.DataArray, result: Result | None = None, *, history: int = 36, levels: Any = (0.5, 0.68, 0.9)
) -> Figure:
    """Bands over dates, of a forecast, a counterfactual or structural shocks.

    With ``result``, the data are drawn too, from ``history`` periods before the first date.
    """
    found = bands(paths, levels)
    if found.ndim != 3 or "date" not in found.dims:
        raise InputError(f"A fan chart needs dates and one other dimension, not {paths.dims}. Select with .sel().")
    dim = next(dim for dim in found.dims if dim not in ("quantile", "date"))
    dates, (figure, grid) = found.indexes["date"], _grid(found[dim].values)
    for axes, label in zip(grid, found[dim].values, strict=True):
        draw_bands(axes, dates, found.sel({dim: label}), style.BLUE)
        if result is not None and dim == "variable":
            y = VARDataView.of(result).observed()[label]
            axes.plot(y.iloc[max(y.index.searchsorted(dates[0]) - history, 0) :], color="black", lw=1, label="data")
        style.date_axis(axes, dates)
    style.legend(figure, grid[0])
    return figure


def comparison(table: pd.DataFrame) -> Figure:
    """Each measure of :func:`~macrozoo.compare` or :func:`~macrozoo.lag_evidence` less its best, with two errors."""
    errors = {"log_evidence": ("evidence_error", "error"), "elpd_loo": ("loo_diff_se",), "log_score": ("score_error",)}
    shown = [name for name in errors if name in table and table[name].notna().any()]
    if not shown:
        raise InputError("The table has no marginal likelihood, LOO or log score to draw.")
    labels = [style.text(label) for label in table.index]
    figure, grid = style.panels(
        len(shown), 3, 3.2 + 0.08 * max(map(len, labels)) / len(shown), 0.5 + 0.3 * len(table), sharey=True
    )
    for axes, name in zip(grid, shown, strict=True):
        error = next((2 * table[column] for column in errors[name] if column in table), None)
        axes.errorbar(table[name] - table[name].max(), np.arange(len(table)), xerr=error, fmt="o", color=style.BLUE)
        axes.set_xlabel(f"{name}, less the best")
        axes.grid(axis="y", color="#eeeeee")
    grid[0].set_yticks(np.arange(len(table)), labels)
    grid[0].set(ylim=(len(table) - 0.5, -0.5), ylabel=style.text(table.index.name or ""))
    return figure


def restriction_failures(failures: pd.Series) -> Figure:
    """The twenty restrictions that fail most."""
    worst = failures.head(20)[::-1]
    figure, (axes,) = style.panels(1, 1, 7, 0.5 + 0.25 * len(worst))
    axes.barh([style.text(label) for label in worst.index], worst, color=style.RED, alpha=0.7)
    axes.set(xlim=(0, 1), xlabel="share of rotations that fail it")
    return figure
