"""Spillover between regions: correlograms, the rate-rise scenario and the spillover matrix (Bertanha and Haddad)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse, stats
from scipy.sparse import csgraph

from macrozoo import results
from macrozoo.analysis.draws import bands
from macrozoo.analysis.intervals import irf_bands
from macrozoo.analysis.regions import positive_scale, regions_in
from macrozoo.analysis.responses import irf
from macrozoo.data_loaders import checks
from macrozoo.data_loaders.weights import spatial_weights
from macrozoo.errors import InputError, real_number, warn, whole_number
from macrozoo.results import Result

# Policy rates outside these, in percent a year, are more likely a mistake about units.
LOWEST_RATE = 0.5
HIGHEST_RATE = {1: 25, 3: 15}  # by the months in a period: what a rate of 1.9 or 3.6 a year compounds to


def _neighbours_by_order(weights: np.ndarray, orders: int) -> dict[int, np.ndarray]:
    """For each order l, the row-standardised matrix of neighbours at exactly l steps, if there are any.

    Order 1 keeps the weights as they are. A power of W would not do, since two steps can lead back home.
    """
    steps = csgraph.dijkstra(sparse.csr_matrix(weights), unweighted=True)
    matrices = {}
    for order in range(orders + 1):
        if (at_order := steps == order).any():
            matrices[order] = weights if order == 1 else at_order / at_order.sum(axis=1, keepdims=True).clip(1)
    return matrices


def space_time_correlogram(data: pd.DataFrame, weights: Any, lags: int = 6, orders: int = 2) -> pd.DataFrame:
    """The correlation of a region's neighbours with the region itself, some periods later (Tables 7 and 8).

    With z each region's series less its mean, and W_l the row-standardised matrix of neighbours at exactly l steps,
    γ_l(s) = Σ_t (W_l z_t)'z_(t+s)/(N(T − s)), and ρ_l(s) is that over the root mean squares of W_l z and z.

    Args:
        data: A row for each date, with a column for each region of ``weights``.
        weights: Anything that :func:`spatial_weights` takes.
        lags: The longest time lag s.
        orders: The highest spatial order l. An order at which no region has a neighbour is left out.

    Returns:
        A row for each (order, lag), with ``correlation``, and the ``stderr`` and ``pvalue`` of white noise. The error
        comes from how the terms of the sum vary over dates. It is near the paper's 1/√(N(T − s)) for independent
        regions of one variance, and unlike that it holds for others, and at lag 0.
    """
    w = spatial_weights(weights)
    data = checks.time_series(data, "data")
    checks.require_labels(data.columns, list(w.index), "data")
    checks.refuse_constant(data[w.index], "data")
    z = (data - data.mean())[w.index].to_numpy()
    periods = len(z)
    if whole_number(lags, "lags", 0) >= periods:
        raise InputError(f"{lags} lags need more than the {periods} rows of data.")
    rows = {}
    for order, matrix in _neighbours_by_order(w.to_numpy(), whole_number(orders, "orders", 0)).items():
        near = z @ matrix.T
        scale = np.sqrt(np.mean(near**2) * np.mean(z**2))
        for lag in range(lags + 1):
            by_date = (near[: periods - lag] * z[lag:]).mean(axis=1) / scale
            # Taking out the means leaves white noise a correlation of −ρ_l(0)/T at every lag.
            expected = -np.mean(near * z) / scale / periods if lag else 0
            stderr = np.sqrt(np.mean((by_date - expected) ** 2) / len(by_date))
            rows[order, lag] = (by_date.mean(), stderr, 2 * stats.norm.sf(abs(by_date.mean() - expected) / stderr))
    index = pd.MultiIndex.from_tuples(rows, names=["order", "lag"])
    return pd.DataFrame(list(rows.values()), index, ["correlation", "stderr", "pvalue"])


def _rise_in_own_units(rate: pd.Series, rise: float, periods: int, annual_rate: bool | None) -> float:
    """A ``rise`` in annual points, at the start of the last ``periods``, as a change in the series ``rate``."""
    months = 12 if annual_rate else checks.months_apart(rate.index)
    if not months:
        raise InputError(
            "The dates are not monthly, quarterly or yearly. Give the rate's own rise, with annual_rate=True."
        )
    a_year = 100 * ((1 + rate / 100) ** (12 / months) - 1)
    typical = max(a_year.median(), a_year.iloc[-periods])
    if annual_rate is None and months < 12 and typical > HIGHEST_RATE.get(months, 10):
        warn(
            f"Read as percent a {checks.period_name(rate.index)}, {rate.name!r} is about {typical:,.0f}% a year. If it "
            "is in percent a year already, pass annual_rate=True: the scenario is otherwise many times too small. "
            "If that reading is right, pass annual_rate=False."
        )
    if a_year.abs().max() < LOWEST_RATE:
        warn(
            f"Read as percent, {rate.name!r} never exceeds {a_year.abs().max():.2g}% a year. If it is a fraction, "
            "multiply it by 100 and fit again: the scenario is otherwise 100 times too large."
        )
    if months == 12:
        return rise
    return 100 * ((1 + (a_year.iloc[-periods] + rise) / 100) ** (months / 12) - 1) - rate.iloc[-periods]


def _rate_responses(
    result: Result, shock: str | None, rise: float, periods: int, level: float | None, annual_rate: bool | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The last periods' data and the regions' responses over them, zero where the band covers zero."""
    if (shock := shock or results.options(result).get("policy")) is None:
        raise InputError("The result records no policy rate. Name it with shock=.")
    y = pd.DataFrame(results.group(result, "observed_data")["y"].to_pandas())
    if whole_number(periods, "periods") > len(y):
        raise InputError(f"The scenario has {periods} periods, and the sample only {len(y)}.")
    regions = regions_in(result)
    found = irf_bands(result, shock, periods - 1, 1.0, levels=[0.9 if level is None else level], variables=regions)
    size = _rise_in_own_units(y[shock], real_number(rise, "rise"), periods, annual_rate)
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
    annual_rate: bool | None = None,
) -> pd.DataFrame:
    """What a ``rise`` of the policy rate, in annual points, would have done over the sample's last ``periods``.

    The regions' series are growth rates ``per`` 100 (1 for fractions). The rate is in percent a period, unless
    ``annual_rate``; if that is left out, a rate that would be implausibly high warns.

    A response counts only where its band of probability ``significance`` excludes zero; None
    counts all. ``relative_pct`` is the final level's change in percent, and ``rank`` 1 the largest loss. Given
    ``levels``, a Series of each region's final level, ``absolute`` is that change in their unit.
    """
    growth, responses = _rate_responses(result, shock, rise, periods, significance, annual_rate)
    per = real_number(per, "per", above=0)
    if len(bad := growth.columns[(growth <= -per).any()]):
        raise InputError(f"{bad[0]!r} falls by {per:g} or more in a period, so it is not a growth rate per {per:g}.")
    spread = float(results.group(result, "observed_data")["y"].sel(variable=list(growth)).std("date").median())
    if per > 1 and spread < 0.05:
        warn(
            f"The regions' series have a standard deviation of about {spread:.2g}, which is little for growth rates "
            f"per {per:g}. If they are fractions, pass per=1: the scenario is otherwise {per:g} times too small."
        )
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
    annual_rate: bool | None = None,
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
