"""How hard a shock hits each region (Serrano and Nakane, Tables 2 and 3)."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from macrozoo.analysis.bands import quantiles
from macrozoo.analysis.regions.scales import PERCENT_OF_SCALE, Units, region_scale, regions_in, response_units
from macrozoo.analysis.responses import irf
from macrozoo.analysis.var.responses import warn_of_shrinkage
from macrozoo.errors import InputError, whole_number
from macrozoo.results import Result
from macrozoo.results.views import VARDataView
from macrozoo.results.views.base import sample_dims

LEVELS = (0.05, 0.16, 0.5, 0.84, 0.95)


class RegionalResponses(NamedTuple):
    """The responses (…, horizon, region), each region's scale, and the units of their ratio."""

    responses: xr.DataArray
    scale: pd.Series
    units: Units


def regional_responses(
    result: Result,
    shock: str,
    horizon: int,
    scale: Any,
    regions: Sequence[str] | None,
    size: float | None,
    units: str | None,
    normalise: str | None,
) -> RegionalResponses:
    """What `sensitivity` summarises, from its arguments."""
    var = VARDataView.of_either(result)
    names = regions_in(var, regions)
    responses = irf(result, shock, whole_number(horizon, "horizon") - 1, size, variables=names, normalise=normalise)
    if "shock" in responses.dims:
        raise InputError("shock must name one equation.")
    warn_of_shrinkage(var, responses["shock"].item(), normalise)
    series = var.observed()[names] if var.has_dates else None
    return RegionalResponses(
        responses.drop_vars("shock").rename(variable="region"),
        region_scale(result, scale, names),
        response_units(units, scale is not None, series),
    )


def _measures(responses: xr.DataArray, scale: pd.Series, units: Units) -> xr.Dataset:
    # After h periods the running measure is 100·(r_0 + … + r_{h−1})/(h·s).
    path = responses.transpose(..., "horizon")
    average = np.cumsum(path.values, axis=-1) / np.arange(1, path.shape[-1] + 1)
    running = units.factor * average / scale.to_numpy()[:, None]
    peak = np.abs(running).argmax(axis=-1)
    by_region = path.isel(horizon=0, drop=True)
    measures = {
        "cumulative_pct": by_region.copy(data=running[..., -1].copy()),
        "peak_pct": by_region.copy(data=np.take_along_axis(running, peak[..., None], -1)[..., 0]),
        "peak_month": by_region.copy(data=peak + 1),
    }
    return xr.Dataset(measures, attrs={"units": units.label})


def _ranked(path: xr.DataArray, scale: pd.Series, units: Units) -> pd.DataFrame:
    """The measures of one path for each region, with their ranks."""
    table = _measures(path, scale, units).to_dataframe()
    table.insert(1, "rank", table["cumulative_pct"].rank(method="min").astype(int))
    table["peak_rank"] = table["peak_pct"].rank(method="min").astype(int)
    return table


def summarise(
    responses: xr.DataArray, scale: pd.Series, units: Units = PERCENT_OF_SCALE
) -> tuple[pd.DataFrame, xr.Dataset]:
    """The table of `sensitivity` and its measures on each draw, from responses (…, horizon, region)."""
    q05, q16, median, q84, q95 = (band.drop_vars("quantile") for band in quantiles(responses, LEVELS))
    draws = sample_dims(responses)
    table = _ranked(median, scale, units)
    if draws:
        for suffix, excludes_zero in (("_68", q16 * q84 > 0), ("_90", q05 * q95 > 0)):
            table = table.join(_ranked(median.where(excludes_zero, 0), scale, units).add_suffix(suffix))
    table["cumulative"] = median.sum("horizon").values
    table["scale"] = scale.to_numpy()

    each = _measures(responses, scale, units)
    if draws:
        for name in ("cumulative_pct", "peak_pct"):
            for level, values in zip(LEVELS, quantiles(each[name], LEVELS).values, strict=True):
                table[f"{name}_q{round(100 * level):02d}"] = values
        table["prob_negative"] = (each["cumulative_pct"] < 0).mean(draws).values
    table.attrs["units"] = units.label
    return table, each


def sensitivity(
    result: Result,
    shock: str,
    horizon: int = 48,
    scale: Any = None,
    regions: Sequence[str] | None = None,
    size: float | None = 1.0,
    *,
    units: str | None = None,
    normalise: str | None = None,
) -> pd.DataFrame:
    """Rank regions by their average response to a shock (Serrano and Nakane, Tables 2 and 3).

    Args:
        result: A fitted or identified VAR.
        shock: The shock's name, such as ``"selic"``.
        horizon: How many periods to average over, counting the impact.
        scale: A positive number for each region, such as its employment, or ``"steady_state"`` or ``"mean"``. Leave
            it out for growth rates.
        regions: The series to rank. The default is those of ``regional_blocks``.
        size: The move of the shock's own series on impact, or None for one standard deviation.
        units: What the regions' series are, if they have no scale. ``"fraction"``, for growth rates such as 0.02 or
            for logarithms, multiplies the responses by 100. ``"percent"``, or the name of any other unit, does not.
            None multiplies by 100, and warns if the series do not look like fractions.
        normalise: The series that moves by ``size`` on impact, as for `irf`.

    Returns:
        A row for each region, from its median response r_h and its scale s. ``attrs["units"]`` names the units.

        - ``cumulative_pct`` is the average response in percent of the scale, 100·Σr_h/(``horizon``·s).
        - ``peak_pct`` is the running version of that ratio at its largest absolute value, which it reaches after
          ``peak_month`` periods.
        - ``rank`` and ``peak_rank`` put the most negative first.
        - Columns that end in ``_68`` and ``_90`` repeat these, with r_h set to zero where that band covers zero.
        - Columns that end in ``_q05`` to ``_q95``, and ``prob_negative``, come from the same measures on each draw.

    Examples:
        Income growth falls in both of these states after a rise in the interest rate.

        >>> import macrozoo as mz
        >>> data = mz.us_states().series[["MI", "TX", "rate"]]
        >>> prior = mz.SimsZha(unit_root=0, cointegration=0)
        >>> model = mz.SVAR(data, 1, mz.regional_blocks(["MI", "TX"]), prior=prior)
        >>> result = model.fit(draws=200, progress=False)
        >>> table = mz.sensitivity(result, "rate", horizon=5, units="fraction")
        >>> (table["cumulative_pct"] < 0).to_dict()
        {'MI': True, 'TX': True}
    """
    table, _ = summarise(*regional_responses(result, shock, horizon, scale, regions, size, units, normalise))
    return table


def sensitivity_draws(
    result: Result,
    shock: str,
    horizon: int = 48,
    scale: Any = None,
    regions: Sequence[str] | None = None,
    size: float | None = 1.0,
    *,
    units: str | None = None,
    normalise: str | None = None,
) -> xr.Dataset:
    """Compute the measures of `sensitivity` on each draw, as ``BMA.cut`` takes them.

    Args:
        result: A fitted or identified VAR.
        shock: The shock's name.
        horizon: How many periods to average over, counting the impact.
        scale: As for `sensitivity`.
        regions: The series to measure. The default is those of ``regional_blocks``.
        size: The move of the shock's own series on impact, or None for one standard deviation.
        units: As for `sensitivity`.
        normalise: The series that moves by ``size`` on impact, as for `irf`.

    Returns:
        ``cumulative_pct``, ``peak_pct`` and ``peak_month``, each as (chain, draw, region).

    Examples:
        >>> import macrozoo as mz
        >>> data = mz.us_states().series[["MI", "TX", "rate"]]
        >>> prior = mz.SimsZha(unit_root=0, cointegration=0)
        >>> model = mz.SVAR(data, 1, mz.regional_blocks(["MI", "TX"]), prior=prior)
        >>> result = model.fit(draws=200, progress=False)
        >>> mz.sensitivity_draws(result, "rate", horizon=5, units="fraction")["cumulative_pct"].shape
        (4, 200, 2)
    """
    return _measures(*regional_responses(result, shock, horizon, scale, regions, size, units, normalise))
