"""How hard a shock hits each region (Serrano and Nakane, Tables 2 and 3)."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from macrozoo.analysis.bands import quantiles
from macrozoo.analysis.regions.scales import (
    PERCENT_OF_SCALE,
    Units,
    region_scale,
    regional_view,
    regions_in,
    response_units,
)
from macrozoo.analysis.responses import irf
from macrozoo.analysis.var.responses import warn_of_shrinkage
from macrozoo.errors import InputError, whole_number
from macrozoo.results import Result
from macrozoo.results.views import PooledView
from macrozoo.results.views.base import sample_dims
from macrozoo.results.views.series import choose

LEVELS = (0.05, 0.16, 0.5, 0.84, 0.95)
NUMBERS_IN_A_BLOCK = 2**23


class RegionalResponses(NamedTuple):
    """The responses (…, horizon, region) in blocks of regions, each region's scale, and the units of their ratio."""

    blocks: Iterator[xr.DataArray]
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
    view = regional_view(result)
    names = regions_in(view, regions)
    horizon = whole_number(horizon, "horizon")
    if isinstance(view, PooledView):  # Each region has its own equation, so a few at a time bound the memory.
        choose(names, view.regions, "region")  # This refuses a name that is not a region.
        block_size = max(1, NUMBERS_IN_A_BLOCK // (view.count * horizon))
    else:
        block_size = max(1, len(names))

    def responses_of(block: list[str]) -> xr.DataArray:
        responses = irf(result, shock, horizon - 1, size, variables=block, normalise=normalise)
        if "shock" in responses.dims:
            raise InputError("shock must name one equation.")
        if not isinstance(view, PooledView):  # `irf` warns only for the regions that a result records.
            warn_of_shrinkage(view, responses["shock"].item(), normalise)
        return responses.drop_vars("shock").rename(variable="region")

    first = responses_of(names[:block_size])
    others = (responses_of(names[start : start + block_size]) for start in range(block_size, len(names), block_size))
    series = view.observed()[names] if view.has_dates else None
    return RegionalResponses(
        itertools.chain([first], others),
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


def _with_relative(measures: xr.Dataset) -> xr.Dataset:
    """Add each region's average response less that of the average region, on the same draw."""
    average = measures["cumulative_pct"]
    return measures.assign(relative_pct=average - average.mean("region"))


def _of_median_paths(responses: xr.DataArray, scale: pd.Series, units: Units) -> pd.DataFrame:
    """The measures of each region's median response. The ranks, which need every region, are left at zero."""

    def measures_of(path: xr.DataArray) -> pd.DataFrame:
        table = _measures(path, scale, units).to_dataframe()
        table.insert(1, "rank", 0)
        return table.assign(peak_rank=0)

    q05, q16, median, q84, q95 = (band.drop_vars("quantile") for band in quantiles(responses, LEVELS))
    table = measures_of(median)
    if sample_dims(responses):
        for suffix, excludes_zero in (("_68", q16 * q84 > 0), ("_90", q05 * q95 > 0)):
            table = table.join(measures_of(median.where(excludes_zero, 0)).add_suffix(suffix))
    return table.assign(cumulative=median.sum("horizon").values, scale=scale.to_numpy())


def _fill_ranks(table: pd.DataFrame) -> None:
    for suffix in ("", "_68", "_90"):
        for rank, measure in (("rank", "cumulative_pct"), ("peak_rank", "peak_pct")):
            if rank + suffix in table:
                table[rank + suffix] = table[measure + suffix].rank(method="min").astype(int)


def _quantile_columns(draws: xr.DataArray) -> dict[str, np.ndarray]:
    values = quantiles(draws, LEVELS).values
    return {f"{draws.name}_q{round(100 * level):02d}": row for level, row in zip(LEVELS, values, strict=True)}


def _over_draws(measures: xr.Dataset) -> dict[str, np.ndarray]:
    """The columns that come from the measures on each draw. An estimate has only its relative response."""
    draws = sample_dims(measures)
    relative = measures["relative_pct"]
    if not draws:
        return {"relative_pct": relative.values}
    harder = (relative < 0).mean(draws).values
    return {
        **_quantile_columns(measures["cumulative_pct"]),
        **_quantile_columns(measures["peak_pct"]),
        "prob_negative": (measures["cumulative_pct"] < 0).mean(draws).values,
        "relative_pct": relative.median(draws).values,
        **_quantile_columns(relative),
        "prob_harder": harder if len(harder) > 1 else np.array([np.nan]),  # One region is its own average.
    }


def summarise(
    responses: xr.DataArray | Iterable[xr.DataArray], scale: pd.Series, units: Units = PERCENT_OF_SCALE
) -> tuple[pd.DataFrame, xr.Dataset]:
    """The table of `sensitivity` and its measures on each draw.

    The responses (…, horizon, region) come whole or in blocks of regions, in the order of ``scale``.
    """
    tables = []
    measures = []
    for block, block_scale in _with_scales([responses] if isinstance(responses, xr.DataArray) else responses, scale):
        tables.append(_of_median_paths(block, block_scale, units))
        measures.append(_measures(block, block_scale, units))
    each = _with_relative(xr.concat(measures, "region"))

    table = pd.concat(tables).assign(**_over_draws(each))
    _fill_ranks(table)
    table.attrs["units"] = units.label
    return table, each


def _with_scales(blocks: Iterable[xr.DataArray], scale: pd.Series) -> Iterator[tuple[xr.DataArray, pd.Series]]:
    done = 0
    for block in blocks:
        count = block.sizes["region"]
        yield block, scale.iloc[done : done + count]
        done += count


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
        result: A fitted or identified VAR, or the result of `PooledRegions`.
        shock: The shock's name, such as ``"selic"``.
        horizon: How many periods to average over, counting the impact.
        scale: A positive number for each region, such as its employment, or ``"steady_state"`` or ``"mean"``. Leave
            it out for growth rates.
        regions: The series to rank. The default is the pooled regions, or those of ``regional_blocks``.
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
        - ``relative_pct`` is the median of a region's average response less that of the average region, on the same
          draw. ``prob_harder`` is the probability that it is negative. The shock's overall effect cancels, so these
          are often clear where the sign of the response is not. The average is unweighted, over the regions ranked.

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
        result: A fitted or identified VAR, or the result of `PooledRegions`.
        shock: The shock's name.
        horizon: How many periods to average over, counting the impact.
        scale: As for `sensitivity`.
        regions: The series to measure. The default is the pooled regions, or those of ``regional_blocks``.
        size: The move of the shock's own series on impact, or None for one standard deviation.
        units: As for `sensitivity`.
        normalise: The series that moves by ``size`` on impact, as for `irf`.

    Returns:
        ``cumulative_pct``, ``relative_pct``, ``peak_pct`` and ``peak_month``, each as (chain, draw, region).

    Examples:
        >>> import macrozoo as mz
        >>> data = mz.us_states().series[["MI", "TX", "rate"]]
        >>> prior = mz.SimsZha(unit_root=0, cointegration=0)
        >>> model = mz.SVAR(data, 1, mz.regional_blocks(["MI", "TX"]), prior=prior)
        >>> result = model.fit(draws=200, progress=False)
        >>> mz.sensitivity_draws(result, "rate", horizon=5, units="fraction")["cumulative_pct"].shape
        (4, 200, 2)
    """
    found = regional_responses(result, shock, horizon, scale, regions, size, units, normalise)
    measures = [_measures(*block, found.units) for block in _with_scales(found.blocks, found.scale)]
    return _with_relative(xr.concat(measures, "region"))
