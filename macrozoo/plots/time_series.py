"""Lines over dates: the data themselves, the probability of a regime, and yearly shares of variance."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from macrozoo.analysis.factors.share_regressions import Recessions, recession_spans
from macrozoo.analysis.switching.regimes import regime_probabilities
from macrozoo.data_loaders.date_labels import are_dates, date_index, single_level
from macrozoo.data_loaders.polars_tables import as_pandas, as_panel
from macrozoo.errors import InputError, position, whole_number
from macrozoo.language import Phrase, say
from macrozoo.plots import inputs, style
from macrozoo.results import Result
from macrozoo.results.views import SwitchingView

COMPONENTS: dict[object, str] = {"national": Phrase("national"), "group": Phrase("group"), "local": Phrase("local")}


def series(data: pd.DataFrame | pd.Series, columns: int = 3) -> Figure:
    """Draw each column of a table in a panel of its own.

    Args:
        data: A row for each date and a column for each series. A missing value leaves a gap in its line.
        columns: How many panels go in a row.

    Returns:
        The figure, with each panel on its own scale.

    Examples:
        >>> import macrozoo as mz
        >>> figure = mz.plots.series(mz.us_states().series[["gdp", "inflation", "rate"]])
        >>> [axes.get_title() for axes in figure.axes]
        ['gdp', 'inflation', 'rate']
    """
    table = inputs.table(as_pandas(data), "data")
    columns = whole_number(columns, "columns")
    dates = single_level(table.index, "data")
    if are_dates(dates):
        dates = date_index(dates, "data")

    width = 7 if table.shape[1] == 1 else 10.5 / columns
    figure, grid = style.panels(table.shape[1], columns=columns, width=width, height=2.1)
    for axes, (name, column) in zip(grid, table.items(), strict=True):
        axes.plot(dates, column, color=style.BLUE, lw=1.1)
        axes.set_title(style.text(name), fontsize=style.TITLE_SIZE)
        style.date_axis(axes, dates)
    return figure


def regimes(result: Result, regime: int = 1) -> Figure:
    """Draw the probability of a regime on each date, above inflation and depreciation.

    Args:
        result: An estimate or a posterior of `MSDSGE`. A posterior gives the means over its draws.
        regime: The regime's label. By default, regime 1 is the one with the larger inflation shocks.

    Returns:
        The figure. Its top panel has the smoothed probability, which uses the whole sample, and the filtered one,
        which uses the data up to each date. The other two are shaded where the smoothed probability is above a half.

    Raises:
        InputError: If the result is not of a switching model, or has no such regime.

    Examples:
        >>> import macrozoo as mz
        >>> estimate = mz.MSDSGE(mz.simulated_passthrough(60)).estimate()
        >>> figure = mz.plots.regimes(estimate)
        >>> [axes.get_ylabel() for axes in figure.axes[1:]]
        ['inflation', 'depreciation']
    """
    by_regime = regime_probabilities(result)
    column = position(regime, by_regime.columns, "regime")
    smoothed = by_regime.iloc[:, column]
    filtered = regime_probabilities(result, filtered=True).iloc[:, column]
    observed = SwitchingView.of(result).observed()
    dates = smoothed.index

    figure, (top, *below) = style.panels(3, columns=1, width=8, height=1.7, sharex=True)
    top.fill_between(dates, smoothed, step="mid", color=style.RED, alpha=0.4, lw=0, label=say("smoothed"))
    top.step(dates, filtered, where="mid", color=style.RED, lw=1, label=say("filtered"))
    top.set(ylim=(0, 1.02), ylabel=say("probability\nof regime {regime}", regime=regime))
    labels = {"inflation": say("inflation"), "depreciation": say("depreciation")}
    for axes, (name, label) in zip(below, labels.items(), strict=True):
        _shade(axes, smoothed > 0.5)
        axes.plot(dates, observed[name], color=style.BLUE, lw=1.2)
        axes.set_ylabel(label)
    style.legend(figure, top)
    return figure


def _shade(axes: Axes, shaded: pd.Series) -> None:
    """Shade the panel from bottom to top on the dates where `shaded` is true."""
    # Under this transform a height of one is the top of the panel, whatever the series' scale.
    transform = axes.get_xaxis_transform()
    heights = shaded.astype(float)
    axes.fill_between(shaded.index, heights, step="mid", color=style.RED, alpha=0.13, lw=0, transform=transform)


def shares_over_time(shares: pd.DataFrame, recessions: Recessions = ()) -> Figure:
    """Draw the national, group and local shares of each year, averaged over the units.

    Args:
        shares: The table of `yearly_shares`, with a row for each (unit, year) and a column for each component.
        recessions: The spans to shade, as pairs of first and last periods such as `("2008Q4", "2009Q1")`.

    Returns:
        The figure, with each year's point at the middle of that year.

    Raises:
        InputError: If the table's index has no level `year`, or a recession is not a pair of periods.

    Examples:
        >>> import macrozoo as mz
        >>> import pandas as pd
        >>> rows = pd.MultiIndex.from_product([["CA", "NV"], [2007, 2008]], names=["unit", "year"])
        >>> shares = pd.DataFrame({"national": [0.25, 0.5, 0.75, 1.0], "local": [0.75, 0.5, 0.25, 0.0]}, rows)
        >>> figure = mz.plots.shares_over_time(shares, [("2008Q1", "2008Q4")])
        >>> figure.axes[0].lines[0].get_xydata().tolist()
        [[2007.5, 0.5], [2008.5, 0.75]]
    """
    shares = inputs.numbers(as_panel(shares, "shares"), "shares")
    if "year" not in shares.index.names:
        raise InputError("The index of shares must have a level 'year', as the table of yearly_shares has.")
    mean = shares.groupby(level="year").mean()
    years = mean.index
    spans = recession_spans(recessions)

    figure, axes = style.one_panel(width=8, height=3)
    for number, (component, share) in enumerate(mean.items()):
        label = style.text(COMPONENTS.get(component, component))
        axes.plot(years + 0.5, share, "o-", ms=3, color=style.colour(number), label=label)
    for first, last in spans:
        axes.axvspan(_in_years(first), _in_years(last), color=style.GREY, alpha=0.2, lw=0)
    axes.set(xlim=(years[0], years[-1] + 1), ylim=(0, 1), ylabel=say("mean share"))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    style.legend(figure, axes)
    return figure


def _in_years(date: pd.Timestamp) -> float:
    """Write a date as a number, such as 2008.5 for the middle of 2008."""
    return date.year + date.day_of_year / 365.25
