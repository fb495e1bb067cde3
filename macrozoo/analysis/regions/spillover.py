"""What a rate rise does to regions that spill over: the scenario and the spillover matrix (Bertanha and Haddad)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from macrozoo.analysis.bands import median
from macrozoo.analysis.regions.scales import positive_scale, regions_in
from macrozoo.analysis.responses import irf
from macrozoo.analysis.var.intervals import irf_bands
from macrozoo.data_loaders import checks
from macrozoo.data_loaders.polars_tables import as_labelled
from macrozoo.errors import InputError, real_number, warn, whole_number
from macrozoo.language import Phrase, say
from macrozoo.results import Result
from macrozoo.results.views import VARDataView

# Policy rates outside these, in percent a year, are more likely a mistake about units.
LOWEST_RATE = 0.5
HIGHEST_RATE = {1: 25, 3: 15}  # by the months in a period: what a rate of 1.9 or 3.6 a year compounds to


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
            say(
                "Read as percent a {period}, {rate!r} is about {typical:,.0f}% a year. If it is in percent a year "
                "already, pass annual_rate=True: the scenario is otherwise many times too small. If that reading is "
                "right, pass annual_rate=False.",
                period=Phrase(checks.period_name(rate.index)),
                rate=rate.name,
                typical=typical,
            )
        )
    if a_year.abs().max() < LOWEST_RATE:
        warn(
            say(
                "Read as percent, {rate!r} never exceeds {highest:.2g}% a year. If it is a fraction, multiply it by "
                "100 and fit again: the scenario is otherwise 100 times too large.",
                rate=rate.name,
                highest=a_year.abs().max(),
            )
        )
    if months == 12:
        return rise
    return 100 * ((1 + (a_year.iloc[-periods] + rise) / 100) ** (months / 12) - 1) - rate.iloc[-periods]


def _rate_responses(
    result: Result,
    shock: str | None,
    rise: float,
    periods: int,
    significance: float | None,
    annual_rate: bool | None,
    normalise: str | None = None,
) -> pd.DataFrame:
    """The regions' responses over the sample's last ``periods``, set to zero where their band covers zero."""
    var = VARDataView.of_either(result)
    shock = shock or var.options.get("policy")
    if shock is None:
        raise InputError("The result records no policy rate. Name it with shock=.")
    observed = var.observed()
    if whole_number(periods, "periods") > len(observed):
        raise InputError(f"The scenario has {periods} periods, and the sample only {len(observed)}.")
    var.require_consecutive()

    regions = regions_in(var)
    level = 0.9 if significance is None else significance
    found = irf_bands(result, shock, periods - 1, 1.0, levels=[level], variables=regions, normalise=normalise)
    rate = observed[var.series_of(found["shock"].item(), normalise)]
    size = _rise_in_own_units(rate, real_number(rise, "rise"), periods, annual_rate)
    low, middle, high = found.values
    if significance is not None:
        middle = np.where(low * high > 0, middle, 0)
    return pd.DataFrame(size * middle, observed.index[-periods:], regions)


def _check_growth_rates(series: pd.DataFrame, periods: int, per: float) -> None:
    collapsing = series.columns[(series.iloc[-periods:] <= -per).any()]
    if len(collapsing):
        raise InputError(
            f"{collapsing[0]!r} falls by {per:g} or more in a period, so it is not a growth rate per {per:g}."
        )
    spread = series.std(ddof=0).median()
    if per > 1 and spread < 0.05:
        warn(
            say(
                "The regions' series have a standard deviation of about {spread:.2g}, which is little for growth "
                "rates per {per:g}. If they are fractions, pass per=1: the scenario is otherwise {per:g} times too "
                "small.",
                spread=spread,
                per=per,
            )
        )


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
    normalise: str | None = None,
) -> pd.DataFrame:
    """Find what a rise of the policy rate would have done to each region over the sample's last periods.

    Args:
        result: The result of a VAR whose regional series are growth rates.
        shock: The policy rate's shock. The default is the model's ``policy``.
        rise: The rise, in percentage points a year.
        periods: How many of the last periods it acts over.
        levels: Each region's final level, such as its employment.
        significance: A response counts only where its band of this probability excludes zero. None counts all.
        per: 100 if the growth rates are in percent, or 1 if they are fractions.
        annual_rate: True if the rate is in percent a year, or False if it is in percent a period. None takes it to
            be the latter, and warns if it would then be implausibly high.
        normalise: The policy rate, if it is not the shock's own series.

    Returns:
        A row for each region. ``relative_pct`` is the change in its final level, in percent, and ``rank`` 1 is the
        largest loss. Given ``levels``, ``absolute`` is that change in their unit, with its ``absolute_rank``.

    Examples:
        >>> import macrozoo as mz
        >>> us = mz.us_states()
        >>> shares = {"IL": 13, "IN": 6, "MI": 10, "OH": 11}
        >>> model = mz.SpatialSVAR(us.series[["inflation", *shares, "rate"]], us.polygons, shares, "rate", lags=1)
        >>> table = mz.scenario(model.estimate(), periods=3, per=1, significance=None)  # Growth is a fraction here.
        >>> table.columns.tolist()
        ['relative_pct', 'rank']
        >>> table.index.tolist()
        ['IL', 'IN', 'MI', 'OH']
    """
    responses = _rate_responses(result, shock, rise, periods, significance, annual_rate, normalise)
    per = real_number(per, "per", above=0)
    series = VARDataView.of_either(result).observed()[responses.columns]
    _check_growth_rates(series, periods, per)

    # With growth g_t and responses r_t, the final level is multiplied by Π (per + g_t + r_t)/(per + g_t).
    ratio = (1 + responses / (per + series.iloc[-periods:])).prod()
    table = (100 * (ratio - 1)).rename_axis("region").to_frame("relative_pct")
    table["rank"] = table["relative_pct"].rank(method="min").astype(int)
    if levels is not None:
        table["absolute"] = table["relative_pct"] / 100 * positive_scale(levels, list(table.index), "levels")
        table["absolute_rank"] = table["absolute"].rank(method="min").astype(int)
    return table


def _scenario_summary(table: pd.DataFrame) -> dict[str, float]:
    summary = {}
    for column in table.columns.intersection(["relative_pct", "absolute"]):
        summary[f"{column}_mean"] = table[column].mean()
        summary[f"{column}_sd"] = table[column].std()
    if "absolute" in table:
        summary["absolute_total"] = table["absolute"].sum()
    return summary


def compare_scenarios(tables: Mapping[str, pd.DataFrame]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Set the scenarios of several models side by side.

    Args:
        tables: Tables of `scenario`, by name. The first is the one that the others are compared with.

    Returns:
        A table by region, with each scenario beside its change from the first, and a table by model, with each
        scenario's mean, sd and total.

    Examples:
        >>> import macrozoo as mz
        >>> us = mz.us_states()
        >>> shares = {"IL": 13, "IN": 6, "MI": 10, "OH": 11}
        >>> model = mz.SpatialSVAR(us.series[["inflation", *shares, "rate"]], us.polygons, shares, "rate", lags=1)
        >>> estimate = model.estimate()
        >>> every = mz.scenario(estimate, periods=3, per=1, significance=None)
        >>> significant = mz.scenario(estimate, periods=3, per=1)
        >>> by_region, by_model = mz.compare_scenarios({"every": every, "significant": significant})
        >>> by_region["significant"].columns.tolist()
        ['relative_pct', 'rank', 'relative_pct_change', 'rank_change']
        >>> by_model.columns.tolist()
        ['relative_pct_mean', 'relative_pct_sd']
    """
    if not tables:
        raise InputError("There is no scenario to compare.")
    tables = {name: as_labelled(table, f"The scenario {name!r}") for name, table in tables.items()}
    first_name, first = next(iter(tables.items()))
    parts = {first_name: first}
    for name, table in list(tables.items())[1:]:
        checks.require_labels(table.index, list(first.index), f"The scenario {name!r}", exact=True)
        parts[name] = table.join((table - first).dropna(axis=1).add_suffix("_change"))
    by_region = pd.concat(parts, axis=1).loc[first.sort_values("rank").index]
    by_model = pd.DataFrame({name: _scenario_summary(table) for name, table in tables.items()}).T
    return by_region, by_model.rename_axis("model")


def spillover_matrix(
    result: Result,
    shock: str | None = None,
    rise: float = 1.0,
    periods: int = 6,
    *,
    significance: float | None = 0.9,
    annual_rate: bool | None = None,
) -> pd.DataFrame:
    """Find how each region passes on what a rise of the policy rate does to it.

    Each source is given a shock as large as its own summed response to the rate.

    Args:
        result: The result of a VAR with regions, each of which has a shock of its own.
        shock: The policy rate's shock. The default is the model's ``policy``.
        rise: The rise, in percentage points a year.
        periods: How many periods the responses are summed over.
        significance: As for `scenario`.
        annual_rate: As for `scenario`.

    Returns:
        The receivers' summed responses, with a row for each source. A posterior gives medians.

    Examples:
        >>> import macrozoo as mz
        >>> us = mz.us_states()
        >>> shares = {"IL": 13, "IN": 6, "MI": 10, "OH": 11}
        >>> model = mz.SpatialSVAR(us.series[["inflation", *shares, "rate"]], us.polygons, shares, "rate", lags=1)
        >>> matrix = mz.spillover_matrix(model.estimate(), periods=3, significance=None)
        >>> matrix.index.name, matrix.columns.name, matrix.shape
        ('source', 'receiver', (4, 4))
    """
    sizes = _rate_responses(result, shock, rise, periods, significance, annual_rate).sum()
    regions = list(sizes.index)
    rows = []
    for source, size in sizes.items():
        summed = irf(result, source, periods - 1, 1.0, variables=regions).sum("horizon")
        rows.append(size * median(summed).values + 0.0)  # adding zero turns −0 into 0
    return pd.DataFrame(rows, regions, regions).rename_axis(index="source", columns="receiver")
