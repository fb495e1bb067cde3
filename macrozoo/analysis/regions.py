"""How hard a shock hits each region (Serrano and Nakane, Tables 2 and 3)."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from macrozoo import results
from macrozoo.analysis.draws import quantiles, sample_dims
from macrozoo.analysis.responses import irf, steady_state, warn_of_shrinkage
from macrozoo.data_loaders import checks
from macrozoo.errors import InputError, listing, one_of, warn, whole_number
from macrozoo.results import Result

LEVELS = (0.05, 0.16, 0.5, 0.84, 0.95)
RATES = dict.fromkeys(["fraction", "fractions", "log", "logs", "logarithm", "logarithms"], "fraction")
RATES |= dict.fromkeys(["percent", "per cent", "percentage", "pct", "%"], "percent")


def regions_in(result: Result, regions: Sequence[str] | None = None) -> list[str]:
    """The regions asked for, or else those that the result records."""
    if regions is not None:
        return list(checks.text_labels([regions] if isinstance(regions, str) else regions, "Regions"))
    marked = results.group(result, "constant_data").get("is_region")
    if marked is None or not marked.any():
        raise InputError("The result records no regions. Pass regions=[...], or fit with regional_blocks.")
    return [str(name) for name in marked["variable"].values[marked.values == 1]]


def positive_scale(scale: Any, regions: list[str], what: str = "scale") -> pd.Series:
    values = checks.by_label(scale, regions, what)
    if len(bad := values[values <= 0]):
        raise InputError(
            f"The {what} must be positive, and is not for {listing(f'{k} ({v:.3g})' for k, v in bad.items())}. "
            "Use population or employment for flows, and no scale for growth rates."
        )
    return values


def region_scale(result: Result, scale: Any, regions: list[str]) -> pd.Series:
    if scale is None:
        return pd.Series(1.0, index=regions)
    if not isinstance(scale, str):
        return positive_scale(scale, regions)
    if one_of(scale, ["steady_state", "mean"], "scale") == "steady_state":
        low, centre = quantiles(steady_state(result).sel(variable=regions), [0.05, 0.5]).values
    else:
        observed = results.group(result, "observed_data")
        if "y" not in observed:
            raise InputError("scale='mean' needs the observed data, which the result does not hold.")
        y = observed["y"].sel(variable=regions).values
        y = np.vstack([results.group(result, "constant_data")["presample"].sel(variable=regions).values, y])
        centre = y.mean(axis=0)
        rho = np.clip(((y[1:] - centre) * (y[:-1] - centre)).mean(axis=0) / y.var(axis=0), 0, 0.99)
        low = centre - 1.645 * y.std(axis=0) * np.sqrt((1 + rho) / (1 - rho) / len(y))
    values = positive_scale(pd.Series(centre, index=regions), regions, f"scale {scale!r}")
    if (low <= 0).any():
        warn(
            f"The scale {scale!r} is not clearly above zero for {listing(values.index[low <= 0])}. Their ratios "
            f"are unreliable."
        )
    return values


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
    # Growth rates as fractions, and logarithms, seldom change by a quarter from one period to the next.
    if series is not None and (change := series.diff().std().median()) > 0.25:
        warn(
            f"The regions' series move by about {change:.3g} a period, so they do not look like fractions, yet their "
            "responses are multiplied by 100. Give units='percent', the name of their unit, or a scale."
        )
    return Units(100, "%" if kind else "response × 100")


def _measures(responses: xr.DataArray, scale: pd.Series, units: Units) -> xr.Dataset:
    path = responses.transpose(..., "horizon")
    average = np.cumsum(path.values, axis=-1) / np.arange(1, path.shape[-1] + 1)
    running = units.factor * average / scale.to_numpy()[:, None]
    peak = np.abs(running).argmax(axis=-1)
    like = path.isel(horizon=0, drop=True)
    return xr.Dataset(
        {
            "cumulative_pct": like.copy(data=running[..., -1].copy()),
            "peak_pct": like.copy(data=np.take_along_axis(running, peak[..., None], -1)[..., 0]),
            "peak_month": like.copy(data=peak + 1),
        },
        attrs={"units": units.label},
    )


def _inputs(
    result: Result, shock: str, horizon: int, scale: Any, regions: Any, size: float | None, units: str | None
) -> tuple[xr.DataArray, pd.Series, Units]:
    if np.ndim(shock) or shock is None:
        raise InputError("shock must name one equation.")
    names = regions_in(result, regions)
    responses = irf(result, shock, whole_number(horizon, "horizon") - 1, size, variables=names)
    warn_of_shrinkage(result, shock)
    observed = results.group(result, "observed_data")
    series = pd.DataFrame(observed["y"].sel(variable=names).values) if "y" in observed else None
    return (
        responses.drop_vars("shock").rename(variable="region"),
        region_scale(result, scale, names),
        response_units(units, scale is not None, series),
    )


def sensitivity_draws(
    result: Result,
    shock: str,
    horizon: int = 48,
    scale: Any = None,
    regions: Sequence[str] | None = None,
    size: float | None = 1.0,
    *,
    units: str | None = None,
) -> xr.Dataset:
    """``cumulative_pct``, ``peak_pct`` and ``peak_month`` of :func:`sensitivity`, on each draw."""
    return _measures(*_inputs(result, shock, horizon, scale, regions, size, units))


def sensitivity(
    result: Result,
    shock: str,
    horizon: int = 48,
    scale: Any = None,
    regions: Sequence[str] | None = None,
    size: float | None = 1.0,
    *,
    units: str | None = None,
) -> pd.DataFrame:
    """A row for each region, from its median response r_h at h = 0 … ``horizon`` − 1 and its scale s.

    ``cumulative_pct`` is 100·Σr_h/(``horizon``·s). ``peak_pct`` is the running version of that ratio at its largest
    absolute value, reached after ``peak_month`` periods. ``rank`` and ``peak_rank`` put the most negative first.
    Columns ending in ``_68`` and ``_90`` repeat these with r_h set to zero where that band covers zero. Those ending
    in ``_q05`` … ``_q95``, and ``prob_negative``, come from the same measures on each draw.

    ``scale`` is a Series by region (population or employment, for flows), ``"steady_state"``, ``"mean"``, or None
    (s = 1, for growth rates). ``regions`` defaults to those of ``regional_blocks``.

    Without a scale, ``units`` says what the regions' series are. ``"fraction"`` (growth rates such as 0.02, or
    logarithms) gives percent, by the factor 100 above. ``"percent"``, or the name of any other unit, drops that factor.
    None keeps it, and warns if the series do not look like fractions. The table's ``attrs["units"]`` names the outcome.
    """
    return summarise(*_inputs(result, shock, horizon, scale, regions, size, units))[0]


def summarise(
    responses: xr.DataArray, scale: pd.Series, units: Units = PERCENT_OF_SCALE
) -> tuple[pd.DataFrame, xr.Dataset]:
    """The table of :func:`sensitivity` and its measures on each draw, from responses (…, horizon, region)."""
    q05, q16, median, q84, q95 = (band.drop_vars("quantile") for band in quantiles(responses, LEVELS))
    paths = {"": median}
    if sample_dims(responses):
        paths |= {"_68": median.where(q16 * q84 > 0, 0), "_90": median.where(q05 * q95 > 0, 0)}
    columns: dict[str, Any] = {}
    for suffix, path in paths.items():
        found = _measures(path, scale, units).to_dataframe()
        found.insert(1, "rank", found["cumulative_pct"].rank(method="min").astype(int))
        found["peak_rank"] = found["peak_pct"].rank(method="min").astype(int)
        columns |= dict(found.add_suffix(suffix).items())
    table = pd.DataFrame(columns).assign(cumulative=median.sum("horizon").values, scale=scale.to_numpy())
    each = _measures(responses, scale, units)
    if sample_dims(responses):
        for name in ("cumulative_pct", "peak_pct"):
            for level, values in zip(LEVELS, quantiles(each[name], LEVELS).values, strict=True):
                table[f"{name}_q{round(100 * level):02d}"] = values
        table["prob_negative"] = (each["cumulative_pct"] < 0).mean(sample_dims(responses)).values
    table.attrs["units"] = units.label
    return table, each
