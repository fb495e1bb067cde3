"""Tables that describe series and parameters."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from macrozoo.analysis.bands import quantiles
from macrozoo.data_loaders import checks
from macrozoo.errors import InputError, listing, one_of, warn
from macrozoo.language import say
from macrozoo.results import Result
from macrozoo.results.views import SwitchingView, VARView, View

FEW_PERIODS = 50  # in a regime, for its standard errors to hold


def describe_series(data: pd.DataFrame) -> pd.DataFrame:
    """Describe each series, leaving out missing values.

    Args:
        data: A column for each series.

    Returns:
        A row for each series, with its moments and the Jarque-Bera test of normality.

    Examples:
        >>> import macrozoo as mz
        >>> data = mz.us_states().series[["gdp", "inflation", "rate"]]
        >>> mz.describe_series(data)["mean"].round(1).to_dict()
        {'gdp': 3.2, 'inflation': 4.1, 'rate': 5.4}
    """
    data = checks.numeric_table(data, "data", missing=True)
    table = data.agg(["mean", "median", "max", "min", "std"]).T.rename(columns={"std": "sd"})
    normal = stats.jarque_bera(data, axis=0, nan_policy="omit")
    return table.assign(
        skewness=stats.skew(data, nan_policy="omit"),
        kurtosis=stats.kurtosis(data, fisher=False, nan_policy="omit"),
        jarque_bera=normal.statistic,
        jarque_bera_p=normal.pvalue,
    ).rename_axis("series")


def _unit_root_row(values: np.ndarray, trend: str) -> tuple[Any, ...]:
    from arch.unitroot import ADF, PhillipsPerron

    most_lags = min(int(12 * (len(values) / 100) ** 0.25), len(values) // 2 - 4)
    candidates: list[Any] = ["ct", "c", "n"] if trend == "auto" else [trend]
    for terms in candidates:
        adf = ADF(values, trend=terms, method="bic", max_lags=most_lags)
        if abs(np.asarray(adf.regression.tvalues)[-1]) > 1.96:
            break
    bandwidth = int(4 * (len(values) / 100) ** (2 / 9))
    phillips_perron = PhillipsPerron(values, trend=terms, lags=bandwidth)
    return adf.trend, adf.stat, adf.pvalue, adf.lags, phillips_perron.stat, phillips_perron.pvalue, bandwidth


def unit_root_tests(data: pd.DataFrame, trend: str = "c") -> pd.DataFrame:
    """Test each series for a unit root, by augmented Dickey-Fuller and by Phillips-Perron.

    The first takes its lags by BIC. The second's bandwidth is Newey and West's rule of thumb, 4(T/100)^(2/9).

    Args:
        data: A row for each date and a column for each series.
        trend: ``"n"`` for no term, ``"c"`` for a constant, or ``"ct"`` for a constant and a trend. ``"auto"`` starts
            from ``"ct"``, and drops the last term while its t-ratio is below 1.96.

    Returns:
        A row for each series, with the ``trend`` that was used. ``adf``, ``adf_p`` and ``adf_lags`` are the first
        test's statistic, p-value and lags, and ``pp``, ``pp_p`` and ``pp_bandwidth`` are the second's.

    Examples:
        >>> import macrozoo as mz
        >>> data = mz.us_states().series[["gdp", "inflation", "rate"]]
        >>> print(mz.unit_root_tests(data).loc["gdp", "adf_p"] < 0.05)
        True
    """
    data = checks.numeric_table(data, "data", missing=True)
    checks.refuse_constant(data, "data")
    trend = one_of(trend, ["n", "c", "ct", "auto"], "trend")
    rows = {}
    for name, column in data.items():
        values = checks.time_series(column.dropna(), str(name)).to_numpy()[:, 0]
        if len(values) < 15:
            raise InputError(f"{name!r} has {len(values)} values, and a unit-root test needs at least 15.")
        rows[name] = _unit_root_row(values, trend)
    columns = ["trend", "adf", "adf_p", "adf_lags", "pp", "pp_p", "pp_bandwidth"]
    table = pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("series")
    # Up to three regressions get a chance to reject, so only a third of 5% is safe.
    narrow = table[["adf_p", "pp_p"]].apply(lambda pvalues: pvalues.between(0.05 / 3, 0.05)).any(axis=1)
    if trend == "auto" and narrow.any():
        warn(
            say(
                "A unit root is only narrowly rejected for {names}. Choosing the trend from the data makes the "
                "p-values too small, so take those tests as undecided.",
                names=listing(table.index[narrow]),
            )
        )
    return table


def _entries(data: xr.Dataset, names: Sequence[str]) -> pd.Series:
    """Every entry of these arrays, under a label such as ``kappa[1]``."""
    found = {}
    for name in names:
        array = data[name]
        for place in np.ndindex(array.shape):
            labels = ", ".join(checks.show(array.get_index(dim)[i]) for dim, i in zip(array.dims, place, strict=True))
            found[f"{name}[{labels}]" if labels else name] = array.values[place]
    return pd.Series(found)


def _warn_of_small_errors(result: Result) -> None:
    if SwitchingView.holds(result):
        periods = SwitchingView.of(result).array("regime_probability").sum("date")
        if periods.size > 1 and periods.min() < FEW_PERIODS:
            warn(
                say(
                    "Regime {regime} covers about {periods:.0f} periods, so the maximum-likelihood standard errors "
                    "and p-values of what switches are too small. Use the posterior's intervals.",
                    regime=int(periods.idxmin()),
                    periods=float(periods.min()),
                )
            )
    if VARView.holds(result) and VARView.of(result).has("coef_root") and View.of(result).predates_corrections:
        warn(say("This estimate is from macrozoo 0.1, whose errors are too small in short samples. Estimate it again."))


def _estimates(view: View, names: Sequence[str]) -> pd.DataFrame:
    table = pd.DataFrame({"estimate": _entries(view.parameters, names)})
    for column, data in view.beside_the_estimates().items():
        table[column] = _entries(data, [name for name in names if name in data])
    table.insert(2, "pvalue", 2 * stats.norm.sf((table["estimate"] / table["stderr"]).abs().astype(float)))
    return table


def _warn_of_heavy_tails(summary: pd.DataFrame) -> None:
    """Warn where the sd exceeds the width of the 90% interval. For a normal distribution it is 0.3 of that width."""
    # A coefficient that most models of an average leave out has a mass at zero, and is not heavy-tailed for that.
    is_continuous = (summary["q05"] < summary["median"]) & (summary["median"] < summary["q95"])
    heavy = is_continuous & (summary["sd"] > summary["q95"] - summary["q05"])
    if heavy.any():
        warn(
            say(
                "The posterior of {names} has such heavy tails that a few draws decide its mean and sd. Quote its "
                "median and its interval.",
                names=listing(summary.index[heavy]),
            )
        )


def _posterior_summary(view: View, names: Sequence[str]) -> pd.DataFrame:
    draws = view.parameters[list(names)]
    found = draws.map(quantiles, args=([0.05, 0.5, 0.95],))
    columns = {"mean": draws.mean(view.sample_dims), "sd": draws.std(view.sample_dims)}
    columns |= {label: found.isel(quantile=i) for i, label in enumerate(("q05", "median", "q95"))}
    table = pd.DataFrame({label: _entries(data, names) for label, data in columns.items()})
    _warn_of_heavy_tails(table)
    return table


def parameter_table(result: Result, names: Sequence[str] | None = None) -> pd.DataFrame:
    """Tabulate parameters, with a row for each of their entries.

    Args:
        result: Any posterior or estimate.
        names: The parameters. The default is those with at most one dimension of their own.

    Returns:
        For an estimate, ``estimate``, ``stderr`` and a normal ``pvalue`` of zero. For a posterior, the mean, the sd,
        the median and a 90% interval.

    Examples:
        >>> import macrozoo as mz
        >>> data = mz.us_states().series[["gdp", "inflation", "rate"]]
        >>> prior = mz.SimsZha(unit_root=0, cointegration=0)
        >>> result = mz.SVAR(data, lags=1, prior=prior).fit(draws=200, progress=False)
        >>> mz.parameter_table(result, "intercept").index.tolist()
        ['intercept[gdp]', 'intercept[inflation]', 'intercept[rate]']
    """
    view = View.of(result)
    if names is None or len(names) == 0:
        names = [str(name) for name, array in view.parameters.items() if array.ndim - len(view.sample_dims) <= 1]
    if len(names) == 0:
        raise InputError(f"Every parameter of this result is a matrix. Name some of {listing(view.parameters)}.")
    names = [str(view.parameter(name).name) for name in ([names] if isinstance(names, str) else names)]
    if not view.is_estimate:
        return _posterior_summary(view, names).rename_axis("parameter")
    _warn_of_small_errors(result)
    return _estimates(view, names).rename_axis("parameter")
