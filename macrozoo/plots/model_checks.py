"""Figures that help to check a model or to choose among several."""

from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from macrozoo.data_loaders import checks
from macrozoo.data_loaders.polars_tables import is_polars
from macrozoo.errors import InputError
from macrozoo.language import Phrase, local_number, say, spoken
from macrozoo.plots import inputs, style

MOST_RESTRICTIONS = 20


class Measure(NamedTuple):
    """A measure of fit: its column, the label of its axis, and the columns that may hold its standard error."""

    column: str
    words: str
    error_columns: tuple[str, ...]


MEASURES = (
    Measure("log_evidence", Phrase("log marginal likelihood, less the best"), ("evidence_error", "error")),
    Measure("elpd_loo", Phrase("leave-one-out log score, less the best"), ("loo_diff_se",)),
    Measure("log_score", Phrase("log score of forecasts, less the best"), ("score_error",)),
)

ROWS: dict[object, str] = {"lags": Phrase("lags"), "model": Phrase("model")}
"""What the rows of `lag_evidence` and of `compare` are, by the name of their index."""


@runtime_checkable
class BootstrapTest(Protocol):
    """What `bootstrap` reads from the outcome of a test."""

    @property
    def statistic(self) -> float:
        """The likelihood ratio of the data."""

    @property
    def pvalue(self) -> float:
        """The probability of a ratio at least as large, under the null hypothesis."""

    @property
    def draws(self) -> np.ndarray:
        """The likelihood ratio of each replication."""


def comparison(table: pd.DataFrame) -> Figure:
    """Show how far each model falls short of the best, with a panel for each measure of fit.

    Args:
        table: The table of `compare` or `lag_evidence`. A measure that no model has gets no panel.

    Returns:
        The figure, in log points, with the best model at zero. The bars reach two standard errors to each side. For
        leave-one-out that is the sampling error of the difference from the best. For the other two measures it is
        only Monte Carlo error, so a short bar there does not mean that another sample would agree.

    Raises:
        InputError: If the table has none of the measures.

    Examples:
        >>> import macrozoo as mz
        >>> import pandas as pd
        >>> table = pd.DataFrame({"log_evidence": {"2 lags": -310.0, "4 lags": -304.0}})
        >>> figure = mz.plots.comparison(table)
        >>> figure.axes[0].lines[0].get_xdata().tolist()
        [-6.0, 0.0]
    """
    table = inputs.table(table, "table")
    measures = [measure for measure in MEASURES if measure.column in table and table[measure.column].notna().any()]
    if not measures:
        raise InputError("The table has no marginal likelihood, LOO or log score to draw.")
    models = [style.text(model) for model in table.index]
    rows = np.arange(len(models))

    room_for_names = 0.08 * max(len(model) for model in models)
    width = 3.2 + room_for_names / len(measures)
    figure, grid = style.panels(len(measures), columns=3, width=width, height=0.5 + 0.3 * len(models), sharey=True)
    for axes, measure in zip(grid, measures, strict=True):
        shortfall = table[measure.column] - table[measure.column].max()
        axes.errorbar(shortfall, rows, xerr=_two_errors(table, measure), fmt="o", color=style.BLUE)
        axes.set_xlabel(spoken(measure.words))
        axes.grid(axis="y", color=style.LIGHT_GREY)
    grid[0].set_yticks(rows, models)
    grid[0].set(ylim=(len(models) - 0.5, -0.5), ylabel=style.text(ROWS.get(table.index.name, table.index.name or "")))
    return figure


def _two_errors(table: pd.DataFrame, measure: Measure) -> pd.Series | None:
    for column in measure.error_columns:
        if column in table:
            return 2 * table[column]
    return None


def autocorrelations(table: pd.DataFrame) -> Figure:
    """Draw the correlogram of each equation's residuals (Marodin and Portugal, Figure 2).

    Args:
        table: The table of `residual_autocorrelations`, with a row for each lag and a column for each equation.

    Returns:
        The figure. If the table's `attrs["periods"]` gives the sample's length T, dashed lines at ±1.96/√T mark the
        range that holds 95% of the autocorrelations of white noise.

    Examples:
        >>> import macrozoo as mz
        >>> import pandas as pd
        >>> table = pd.DataFrame({"gdp": [0.3, -0.1], "rate": [0.05, 0.0]}, index=[1, 2])
        >>> table.attrs["periods"] = 100
        >>> figure = mz.plots.autocorrelations(table)
        >>> [axes.get_title() for axes in figure.axes]
        ['gdp', 'rate']
    """
    table = inputs.numbers(table, "table")
    equations = table.shape[1]
    columns = 4 if equations <= 12 else 6

    figure, grid = style.panels(equations, columns=columns, width=10.5 / columns, height=1.5, sharey=True)
    for axes, (equation, by_lag) in zip(grid, table.items(), strict=True):
        axes.bar(table.index, by_lag, color=style.BLUE, width=0.6)
        axes.axhline(0, color=style.GREY, lw=0.6)
        if "periods" in table.attrs:
            limit = 1.96 / table.attrs["periods"] ** 0.5
            axes.axhline(-limit, color=style.RED, lw=0.8, ls="--")
            axes.axhline(limit, color=style.RED, lw=0.8, ls="--")
        axes.set_title(style.text(equation), fontsize=style.TITLE_SIZE)
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
    figure.supxlabel(say("lag"), fontsize=style.TITLE_SIZE)
    figure.supylabel(say("autocorrelation"), fontsize=style.TITLE_SIZE)
    return figure


def bootstrap(test: BootstrapTest) -> Figure:
    """Set the likelihood ratio of the data against its bootstrap distribution under the null hypothesis.

    Args:
        test: The outcome of `MSDSGE.linearity_test` or `MSDSGE.equal_regimes_test`, or anything else that has a
            `statistic`, a `pvalue` and `draws`.

    Returns:
        The figure: a histogram of the replications, and a line at the data's ratio.

    Examples:
        >>> import macrozoo as mz
        >>> from types import SimpleNamespace
        >>> test = SimpleNamespace(statistic=9.0, pvalue=0.25, draws=[1.0, 2.5, 4.0, 11.0])
        >>> figure = mz.plots.bootstrap(test)
        >>> [text.get_text() for text in figure.legends[0].get_texts()]
        ['under the null', 'the data (p = 0.250)']
    """
    if not isinstance(test, BootstrapTest):
        raise InputError(
            f"test must have a statistic, a pvalue and draws, as the outcome of linearity_test has. "
            f"It is a {type(test).__name__}."
        )
    figure, axes = style.one_panel(width=7, height=2.6)
    axes.hist(test.draws, bins=60, color=style.BLUE, alpha=0.5, label=say("under the null"))
    if test.pvalue == 0:
        observed = say("the data (p < 1/{replications:,})", replications=len(test.draws))
    else:
        decimals = 2 - int(np.floor(np.log10(np.nan_to_num(test.pvalue, nan=1))))  # These give three digits.
        observed = say("the data (p = {pvalue})", pvalue=local_number(f"{test.pvalue:.{decimals}f}"))
    axes.axvline(test.statistic, color=style.RED, label=observed)
    axes.set(xlabel=say("likelihood ratio"), ylabel=say("replications"))
    style.legend(figure, axes)
    return figure


def eigenvalues(table: pd.DataFrame) -> Figure:
    """Draw the dynamic eigenvalues, which suggest the number of common shocks (Rocha and Nakane, Figure 1).

    Args:
        table: The table of `DynamicFactor.dynamic_eigenvalues`. Its rows are labelled by the number of series
            included, and its columns hold the eigenvalues, largest first.

    Returns:
        The figure. The left panel has the share of all the series' variance that the first few eigenvalues explain.
        The right one follows each eigenvalue as series are added: those of common shocks keep growing, and the others
        level off.

    Examples:
        >>> import macrozoo as mz
        >>> import pandas as pd
        >>> table = pd.DataFrame({1: [1.5, 3.0], 2: [0.5, 0.5]}, index=[2, 4])
        >>> figure = mz.plots.eigenvalues(table)
        >>> figure.axes[0].lines[0].get_ydata().tolist()
        [0.75, 0.875]
    """
    table = inputs.numbers(table, "table")
    if not pd.api.types.is_numeric_dtype(table.index) or table.index[-1] <= 0:
        raise InputError("The table's rows must be labelled by the number of series, as in dynamic_eigenvalues.")
    # The series are standardised, so their total variance is their number.
    total_variance = table.index[-1]
    explained = table.iloc[-1].cumsum() / total_variance

    figure, (left, right) = style.panels(2, columns=2, width=4, height=2.6)
    left.plot(explained, "o-", color=style.BLUE)
    left.set(xlabel=say("dynamic eigenvalues"), ylabel=say("share of variance"), ylim=(0, 1.03))
    right.plot(table, color=style.BLUE, lw=1)
    right.set(xlabel=say("series included"), ylabel=say("eigenvalue"))
    for axes in (left, right):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


def restriction_failures(failures: pd.Series) -> Figure:
    """Draw the twenty sign restrictions that fail most often, with the worst at the top.

    Args:
        failures: The output of `mz.restriction_failures`, which is the share of rotations that fail each restriction.

    Returns:
        The figure, with a bar for each restriction.

    Examples:
        >>> import macrozoo as mz
        >>> import pandas as pd
        >>> failures = pd.Series({"prices fall": 0.8, "the rate rises": 0.3})
        >>> figure = mz.plots.restriction_failures(failures)
        >>> figure.axes[0].get_xlabel()
        'share of rotations that fail it'
    """
    if is_polars(failures):
        failures = checks.as_series(failures, "failures")
    if not isinstance(failures, pd.Series):
        raise InputError(
            f"failures must be the Series that mz.restriction_failures(result) gives, not a {type(failures).__name__}."
        )
    if len(failures):  # A scheme may have no restriction that can fail.
        inputs.numbers(failures, "failures")
    worst = failures.sort_values(ascending=False, kind="stable").head(MOST_RESTRICTIONS)
    from_the_bottom = worst.iloc[::-1]  # Matplotlib draws the first bar lowest.
    restrictions = [style.text(restriction) for restriction in from_the_bottom.index]

    figure, axes = style.one_panel(width=7, height=0.5 + 0.25 * len(worst))
    axes.barh(restrictions, from_the_bottom, color=style.RED, alpha=0.7)
    axes.set(xlim=(0, 1), xlabel=say("share of rotations that fail it"))
    return figure
