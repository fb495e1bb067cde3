"""Tables that describe series and parameters."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from macrozoo import results
from macrozoo.analysis.draws import quantiles, sample_dims
from macrozoo.data_loaders import checks
from macrozoo.errors import InputError, listing, one_of, warn
from macrozoo.results import Estimate, Result


def describe_series(data: pd.DataFrame) -> pd.DataFrame:
    """A row for each series: its moments, and the Jarque-Bera test of normality. Missing values are left out."""
    data = checks.numeric_table(data, "data", missing=True)
    table = data.agg(["mean", "median", "max", "min", "std"]).T.rename(columns={"std": "sd"})
    normal = stats.jarque_bera(data, axis=0, nan_policy="omit")
    return table.assign(
        skewness=stats.skew(data, nan_policy="omit"),
        kurtosis=stats.kurtosis(data, fisher=False, nan_policy="omit"),
        jarque_bera=normal.statistic,
        jarque_bera_p=normal.pvalue,
    ).rename_axis("series")


def unit_root_tests(data: pd.DataFrame, trend: str = "c") -> pd.DataFrame:
    """Augmented Dickey-Fuller (lags by BIC) and Phillips-Perron tests of a unit root.

    ``trend`` is ``"n"``, ``"c"`` (a constant), ``"ct"`` (and a trend), or ``"auto"``, which starts from ``"ct"`` and
    drops the last term while its t-ratio is below 1.96. The bandwidth is Newey and West's rule of thumb,
    4(T/100)^(2/9).
    """
    from arch.unitroot import ADF, PhillipsPerron

    data, rows = checks.numeric_table(data, "data", missing=True), {}
    checks.refuse_constant(data, "data")
    for name, column in data.items():
        values = checks.time_series(column.dropna(), str(name)).to_numpy()[:, 0]
        if len(values) < 15:
            raise InputError(f"{name!r} has {len(values)} values, and a unit-root test needs at least 15.")
        most = min(int(12 * (len(values) / 100) ** 0.25), len(values) // 2 - 4)
        terms: Any
        for terms in ("ct", "c", "n") if one_of(trend, ["n", "c", "ct", "auto"], "trend") == "auto" else (trend,):
            adf = ADF(values, trend=terms, method="bic", max_lags=most)
            if abs(np.asarray(adf.regression.tvalues)[-1]) > 1.96:
                break
        pp = PhillipsPerron(values, trend=terms, lags=int(4 * (len(values) / 100) ** (2 / 9)))
        rows[name] = (adf.trend, adf.stat, adf.pvalue, adf.lags, pp.stat, pp.pvalue, pp.lags)
    columns = ["trend", "adf", "adf_p", "adf_lags", "pp", "pp_p", "pp_bandwidth"]
    table = pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("series")
    # Up to three regressions get a chance to reject, so only a third of 5% is safe.
    narrow = table[["adf_p", "pp_p"]].apply(lambda pvalues: pvalues.between(0.05 / 3, 0.05)).any(axis=1)
    if trend == "auto" and narrow.any():
        warn(
            f"A unit root is only narrowly rejected for {listing(table.index[narrow])}. Choosing the trend from the "
            "data makes the p-values too small, so take those tests as undecided."
        )
    return table


def _entries(data: xr.Dataset, names: Sequence[str]) -> pd.Series:
    found = {}
    for name in names:
        array = data[name]
        for at in np.ndindex(array.shape):
            labels = ", ".join(checks.show(array.indexes[dim][i]) for dim, i in zip(array.dims, at, strict=True))
            found[f"{name}[{labels}]" if labels else name] = array.values[at]
    return pd.Series(found)


def _warn_of_small_errors(estimate: Estimate) -> None:
    chances = results.group(estimate, "derived").get("regime_probability")
    if chances is not None and chances.sizes["regime"] > 1 and (periods := chances.sum("date")).min() < 50:
        warn(
            f"Regime {int(periods.idxmin())} covers about {float(periods.min()):.0f} periods, so the "
            "maximum-likelihood standard errors and p-values of what switches are too small. Use the posterior's "
            "intervals."
        )
    if "coef_root" in results.group(estimate, "covariance") and results.predates_corrections(estimate):
        warn("This estimate is from macrozoo 0.1, whose errors are too small in short samples. Estimate it again.")


def parameter_table(result: Result, names: Sequence[str] | None = None) -> pd.DataFrame:
    """A row for each entry of the parameters ``names``; by default, of those with at most one axis.

    An estimate gives ``estimate``, ``stderr`` and a normal ``pvalue`` of zero; a posterior, its mean, sd and quantiles.
    """
    params = results.parameters(result, *(names or ()))
    names = names or [str(name) for name, array in params.items() if array.ndim - len(sample_dims(array)) <= 1]
    if isinstance(result, Estimate):
        _warn_of_small_errors(result)
        others = {"stderr": result.stderr} | {
            k: result.groups[k] for k in ("stderr_hessian", "at_bound") if k in result.groups
        }
        columns = {key: _entries(data, [name for name in names if name in data]) for key, data in others.items()}
        table = pd.DataFrame({"estimate": _entries(params, names)}).assign(**columns)
        table.insert(2, "pvalue", 2 * stats.norm.sf((table["estimate"] / table["stderr"]).abs().astype(float)))
        return table.rename_axis("parameter")
    params = params[list(names)]
    found = params.map(quantiles, args=([0.05, 0.5, 0.95],))
    parts = {"mean": params.mean(results.SAMPLE_DIMS), "sd": params.std(results.SAMPLE_DIMS)}
    parts |= {label: found.isel(quantile=i) for i, label in enumerate(("q05", "median", "q95"))}
    return pd.DataFrame({key: _entries(data, names) for key, data in parts.items()}).rename_axis("parameter")
