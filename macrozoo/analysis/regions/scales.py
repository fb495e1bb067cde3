"""What a region's response is measured against, and in which units it is shown."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from macrozoo.analysis.bands import quantiles
from macrozoo.analysis.var.responses import steady_state
from macrozoo.data_loaders import checks
from macrozoo.errors import InputError, listing, one_of, warn
from macrozoo.language import say
from macrozoo.results import Result
from macrozoo.results.views import PooledView, VARDataView
from macrozoo.results.views.series import is_one

RATES = dict.fromkeys(["fraction", "fractions", "log", "logs", "logarithm", "logarithms"], "fraction")
RATES |= dict.fromkeys(["percent", "per cent", "percentage", "pct", "%"], "percent")
LARGEST_CHANGE = 0.25  # growth rates as fractions, and logarithms, seldom change by more from one period to the next


def regional_view(result: Result) -> VARDataView | PooledView:
    """The view of any result that may have regions."""
    return PooledView.of(result) if PooledView.holds(result) else VARDataView.of_either(result)


def regions_in(var: VARDataView | PooledView, regions: Sequence[str] | None = None) -> list[str]:
    """The regions that are asked for, or else those that the result records."""
    if regions is not None:
        return list(checks.text_labels([regions] if is_one(regions, var.names) else regions, "Regions"))
    if not var.regions:
        raise InputError("The result records no regions. Pass regions=[...], or fit with regional_blocks.")
    return var.regions


def positive_scale(scale: Any, regions: list[str], what: str = "scale") -> pd.Series:
    """A positive number for each region, from a Series, a mapping or a table of one column."""
    values = checks.by_label(scale, regions, what)
    wrong = [f"{region} ({value:.3g})" for region, value in values.items() if value <= 0]
    if wrong:
        raise InputError(
            f"The {what} must be positive, and is not for {listing(wrong)}. "
            "Use population or employment for flows, and no scale for growth rates."
        )
    return values


def _estimated_scale(centre: pd.Series, low: np.ndarray, name: str) -> pd.Series:
    """Check a scale that is estimated, whose 5% point is ``low``."""
    values = positive_scale(centre, list(centre.index), f"scale {name!r}")
    if (low <= 0).any():
        warn(
            say(
                "The scale {scale!r} is not clearly above zero for {names}. Their ratios are unreliable.",
                scale=name,
                names=listing(values.index[low <= 0]),
            )
        )
    return values


def mean_scale(series: pd.DataFrame) -> pd.Series:
    """Each region's mean as its scale. The mean's error allows for first-order autocorrelation."""
    y = series.to_numpy()
    mean = np.nanmean(y, axis=0)
    variance = np.nanvar(y, axis=0)
    rho = np.clip(np.nanmean((y[1:] - mean) * (y[:-1] - mean), axis=0) / variance, 0, 0.99)
    stderr = np.sqrt(variance * (1 + rho) / (1 - rho) / np.isfinite(y).sum(axis=0))
    return _estimated_scale(pd.Series(mean, series.columns), mean - 1.645 * stderr, "mean")


def region_scale(result: Result, scale: Any, regions: list[str]) -> pd.Series:
    """Each region's scale, from the argument ``scale`` of `sensitivity`."""
    if scale is None:
        return pd.Series(1.0, index=regions)
    if not isinstance(scale, str):
        return positive_scale(scale, regions)
    if one_of(scale, ["steady_state", "mean"], "scale") == "steady_state":
        low, centre = quantiles(steady_state(result).sel(variable=regions), [0.05, 0.5]).values
        return _estimated_scale(pd.Series(centre, index=regions), low, scale)
    view = regional_view(result)
    view.require_whole("date")
    return mean_scale(view.series()[regions])


class Units(NamedTuple):
    """How a region's response is shown: multiplied by ``factor``, and then in the unit that ``label`` names."""

    factor: float
    label: str


PERCENT_OF_SCALE = Units(100, "% of the region's scale")


def response_units(units: str | None, scaled: bool, series: pd.DataFrame | None) -> Units:
    """From what the user says of the regions' ``series``, and whether they are ``scaled`` by a level."""
    if units is not None and (not isinstance(units, str) or not units.strip()):
        raise InputError(f"units must be 'fraction', 'percent' or the name of a unit, such as 'jobs', not {units!r}.")
    kind = RATES.get(units.strip().lower()) if units else None
    if scaled:
        if kind:
            raise InputError(f"A series in units of {units!r} is relative already. Leave out scale, or units.")
        return PERCENT_OF_SCALE
    if kind == "percent":
        return Units(1, "%")
    if units and not kind:
        return Units(1, units)
    change = 0 if series is None else series.diff().std().median()
    if change > LARGEST_CHANGE:
        warn(
            say(
                "The regions' series move by about {change:.3g} a period, so they do not look like fractions, yet "
                "their responses are multiplied by 100. Give units='percent', the name of their unit, or a scale.",
                change=change,
            )
        )
    return Units(100, "%" if kind else "response × 100")
