"""Figures over dates, and a bootstrap distribution."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from macrozoo.analysis.factors.share_regressions import recession_spans
from macrozoo.analysis.switching.regimes import regime_probabilities
from macrozoo.plots import style
from macrozoo.results import Result
from macrozoo.results.views import SwitchingView


def series(data: pd.DataFrame, columns: int = 3) -> Figure:
    """A panel for each column."""
    figure, grid = style.panels(data.shape[1], columns, 10.5 / columns if data.shape[1] > 1 else 7, 2.1)
    for axes, (name, column) in zip(grid, data.items(), strict=True):
        axes.plot(data.index, column, color=style.BLUE, lw=1.1)
        axes.set_title(style.text(name), fontsize=10)
        style.date_axis(axes, data.index)
    return figure


def regimes(result: Result, regime: int = 1) -> Figure:
    """A regime's smoothed and filtered probabilities, over inflation and depreciation with that regime shaded."""
    smoothed, filtered = (regime_probabilities(result, filtered=kind)[regime] for kind in (False, True))
    observed = SwitchingView.of(result).observed()
    figure, (top, *rest) = style.panels(3, 1, 8, 1.7, sharex=True)
    top.fill_between(smoothed.index, smoothed, step="mid", color=style.RED, alpha=0.4, lw=0, label="smoothed")
    top.step(filtered.index, filtered, where="mid", color=style.RED, lw=1, label="filtered")
    top.set(ylim=(0, 1.02), ylabel=f"P(regime {regime})")
    for axes, name in zip(rest, ("inflation", "depreciation"), strict=True):
        shade = 1.0 * (smoothed > 0.5)
        axes.fill_between(
            shade.index, shade, step="mid", color=style.RED, alpha=0.13, lw=0, transform=axes.get_xaxis_transform()
        )
        axes.plot(smoothed.index, observed[name], color=style.BLUE, lw=1.2)
        axes.set_ylabel(name)
    style.legend(figure, top)
    return figure


def bootstrap(test: Any) -> Figure:
    """The ``draws`` of a bootstrap test, and its ``statistic``."""
    figure, (axes,) = style.panels(1, 1, 7, 2.6)
    axes.hist(test.draws, bins=60, color=style.BLUE, alpha=0.5, label="under the null")
    axes.axvline(test.statistic, color=style.RED, label=f"the data (p = {test.pvalue:.3f})")
    axes.set(xlabel="likelihood ratio", ylabel="replications")
    style.legend(figure, axes)
    return figure


def autocorrelations(table: pd.DataFrame) -> Figure:
    """A panel for each equation of :func:`~macrozoo.residual_autocorrelations`, with the 95% range of white noise."""
    columns = 4 if table.shape[1] <= 12 else 6
    figure, grid = style.panels(table.shape[1], columns, 10.5 / columns, 1.5, sharey=True)
    for axes, (name, column) in zip(grid, table.items(), strict=True):
        axes.bar(table.index, column, color=style.BLUE, width=0.6)
        axes.axhline(0, color=style.GREY, lw=0.6)
        for sign in (-1, 1) if "periods" in table.attrs else ():
            axes.axhline(sign * 1.96 / table.attrs["periods"] ** 0.5, color=style.RED, lw=0.8, ls="--")
        axes.set_title(style.text(name), fontsize=10)
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
    figure.supxlabel("lag", fontsize=10)
    figure.supylabel("autocorrelation", fontsize=10)
    return figure


def shares_over_time(shares: pd.DataFrame, recessions: Sequence[Sequence[Any]] = ()) -> Figure:
    """The mean over units of :func:`~macrozoo.yearly_shares`, at mid-year, with recessions shaded."""
    mean = shares.groupby(level="year").mean()
    figure, (axes,) = style.panels(1, 1, 8, 3)
    for i, (name, column) in enumerate(mean.items()):
        axes.plot(mean.index + 0.5, column, "o-", ms=3, color=style.colour(i), label=style.text(name))
    for span in recession_spans(recessions):
        first, last = (date.year + date.day_of_year / 365.25 for date in span)
        axes.axvspan(first, last, color=style.GREY, alpha=0.2, lw=0)
    axes.set(xlim=(mean.index[0], mean.index[-1] + 1), ylim=(0, 1), ylabel="mean share")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    style.legend(figure, axes)
    return figure


def eigenvalues(table: pd.DataFrame) -> Figure:
    """Of ``DynamicFactor.dynamic_eigenvalues``: the variance that they explain, and their growth."""
    figure, (left, right) = style.panels(2, 2, 4, 2.6)
    left.plot(table.iloc[-1].cumsum() / table.index[-1], "o-", color=style.BLUE)
    left.set(xlabel="dynamic eigenvalues", ylabel="share of variance", ylim=(0, 1.03))
    right.plot(table, color=style.BLUE, lw=1)
    right.set(xlabel="series included", ylabel="eigenvalue")
    for axes in (left, right):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure
