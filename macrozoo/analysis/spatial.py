"""Spillover between regions: correlograms, the rate-rise scenario and the spillover matrix (Bertanha and Haddad)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from macrozoo import results
from macrozoo.analysis.draws import bands
from macrozoo.analysis.intervals import irf_bands
from macrozoo.analysis.regions import positive_scale, regions_in
from macrozoo.analysis.responses import irf
from macrozoo.data_loaders import checks
from macrozoo.data_loaders.weights import spatial_weights
from macrozoo.errors import InputError, real_number, whole_number
from macrozoo.results import Result


def space_time_correlogram(data: pd.DataFrame, weights: Any, lags: int = 6, orders: int = 2) -> pd.DataFrame:
    """ρ_l(s), the correlation of (W^l z)(t) with z(t + s), for s = 0 … ``lags`` and l = 0 … ``orders``.

    z is each region's series less its mean. ``stderr`` is 1/√(N(T − s)), which holds for white noise.
    """
    w = spatial_weights(weights)
    data = checks.time_series(data, "data")
    checks.require_labels(data.columns, list(w.index), "data")
    z = (data - data.mean())[w.index].to_numpy()
    if whole_number(lags, "lags", 0) >= len(z):
        raise InputError(f"{lags} lags need more than the {len(z)} rows of data.")
    rows, near = {}, z
    for order in range(whole_number(orders, "orders", 0) + 1):
        for lag in range(lags + 1):
            covariance = np.mean(near[: len(z) - lag] * z[lag:])
            rows[order, lag] = covariance / np.sqrt(np.mean(near**2) * np.mean(z**2)), z[lag:].size ** -0.5
        near = near @ w.to_numpy().T
    table = pd.DataFrame(
        list(rows.values()), pd.MultiIndex.from_tuples(rows, names=["order", "lag"]), ["correlation", "stderr"]
    )
    return table.assign(pvalue=2 * stats.norm.sf(table["correlation"].abs() / table["stderr"]))


def _rate_responses(
    result: Result, shock: str | None, rise: float, periods: int, level: float | None, annual_rate: bool
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The last periods' data and the regions' responses over them, zero where the band covers zero."""
    if (shock := shock or results.options(result).get("policy")) is None:
        raise InputError("The result records no policy rate. Name it with shock=.")
    y = pd.DataFrame(results.group(result, "observed_data")["y"].to_pandas())
    if whole_number(periods, "periods") > len(y):
        raise InputError(f"The scenario has {periods} periods, and the sample only {len(y)}.")
    regions = regions_in(result)
    found = irf_bands(result, shock, periods - 1, 1.0, levels=[0.9 if level is None else level], variables=regions)
    size = real_number(rise, "rise")
    if not annual_rate:
        if not (months := checks.months_apart(y.index)):
            raise InputError(
                "The dates are not monthly, quarterly or yearly. Give the rate's own rise, with annual_rate=True."
            )
        gross = 1 + y[shock].iloc[-periods] / 100
        size = 100 * ((gross ** (12 / months) + rise / 100) ** (months / 12) - gross)
    low, middle, high = found.values
    kept = size * np.where((low * high > 0) | (level is None), middle, 0)
    return y[regions].iloc[-periods:], pd.DataFrame(kept, y.index[-periods:], regions)


def scenario(
    result: Result,
    shock: str | None = None,
    rise: float = 1.0,
    periods: int = 6,
    *,
    levels: Any = None,
    significance: float | None = 0.9,
    per: float = 100,
    annual_rate: bool = False,
) -> pd.DataFrame:
    """What a ``rise`` of the policy rate, in annual points, would have done over the sample's last ``periods``.

    The regions' series are growth rates ``per`` 100 (1 for fractions). The rate is in percent a period, unless
    ``annual_rate``. A response counts only where its band of probability ``significance`` excludes zero; None
    counts all. ``relative_pct`` is the final level's change in percent, and ``rank`` 1 the largest loss. Given
    ``levels``, a Series of each region's final level, ``absolute`` is that change in their unit.
    """
    growth, responses = _rate_responses(result, shock, rise, periods, significance, annual_rate)
    per = real_number(per, "per", above=0)
    if len(bad := growth.columns[(growth <= -per).any()]):
        raise InputError(f"{bad[0]!r} falls by {per:g} or more in a period, so it is not a growth rate per {per:g}.")
    table = (100 * ((1 + responses / (per + growth)).prod() - 1)).rename_axis("region").to_frame("relative_pct")
    table["rank"] = table["relative_pct"].rank(method="min").astype(int)
    if levels is not None:
        table["absolute"] = table["relative_pct"] / 100 * positive_scale(levels, list(table.index), "levels")
        table["absolute_rank"] = table["absolute"].rank(method="min").astype(int)
    return table


def compare_scenarios(tables: Mapping[str, pd.DataFrame]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Of :func:`scenario`'s tables by name: each beside its change from the first, and their mean, sd and total."""
    if not tables:
        raise InputError("There is no scenario to compare.")
    (base, first), summary, parts = next(iter(tables.items())), {}, {}
    for name, table in tables.items():
        checks.require_labels(table.index, list(first.index), f"The scenario {name!r}", exact=True)
        parts[name] = table if name == base else table.join((table - first).dropna(axis=1).add_suffix("_change"))
        summary[name] = {
            f"{c}_{label}": table[c].agg(how)
            for c in table.columns.intersection(["relative_pct", "absolute"])
            for label, how in (("mean", "mean"), ("sd", "std"))
        }
        summary[name] |= {"absolute_total": table["absolute"].sum()} if "absolute" in table else {}
    return pd.concat(parts, axis=1).loc[first.sort_values("rank").index], pd.DataFrame(summary).T.rename_axis("model")


def spillover_matrix(
    result: Result,
    shock: str | None = None,
    rise: float = 1.0,
    periods: int = 6,
    *,
    significance: float | None = 0.9,
    annual_rate: bool = False,
) -> pd.DataFrame:
    """Source × receiver: the responses, summed over ``periods``, when a source is shocked by its own summed response
    to the rate. The arguments are those of :func:`scenario`. A posterior gives medians.
    """
    sizes = _rate_responses(result, shock, rise, periods, significance, annual_rate)[1].sum()
    regions = list(sizes.index)

    def summed(source: str) -> xr.DataArray:
        return bands(irf(result, source, periods - 1, 1.0, variables=regions).sum("horizon"), [])[0]

    table = pd.DataFrame(
        [size * summed(source).values for source, size in zip(regions, sizes, strict=True)], regions, regions
    )
    return table.rename_axis(index="source", columns="receiver") + 0.0
