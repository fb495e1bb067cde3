"""How hard a shock hits each region (Serrano and Nakane, Tables 2 and 3)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from macrozoo import results
from macrozoo.analysis.draws import quantiles, sample_dims
from macrozoo.analysis.responses import irf, steady_state
from macrozoo.data_loaders import checks
from macrozoo.errors import InputError, listing, one_of, warn, whole_number
from macrozoo.results import Result

LEVELS = (0.05, 0.16, 0.5, 0.84, 0.95)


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


def _measures(responses: xr.DataArray, scale: pd.Series) -> xr.Dataset:
    path = responses.transpose(..., "horizon")
    running = 100 * np.cumsum(path.values, axis=-1) / np.arange(1, path.shape[-1] + 1) / scale.to_numpy()[:, None]
    peak = np.abs(running).argmax(axis=-1)
    like = path.isel(horizon=0, drop=True)
    return xr.Dataset(
        {
            "cumulative_pct": like.copy(data=running[..., -1].copy()),
            "peak_pct": like.copy(data=np.take_along_axis(running, peak[..., None], -1)[..., 0]),
            "peak_month": like.copy(data=peak + 1),
        }
    )


def _inputs(
    result: Result, shock: str, horizon: int, scale: Any, regions: Any, size: float | None
) -> tuple[xr.DataArray, pd.Series]:
    if np.ndim(shock) or shock is None:
        raise InputError("shock must name one equation.")
    names = regions_in(result, regions)
    responses = irf(result, shock, whole_number(horizon, "horizon") - 1, size, variables=names)
    return responses.drop_vars("shock").rename(variable="region"), region_scale(result, scale, names)


def sensitivity_draws(
    result: Result,
    shock: str,
    horizon: int = 48,
    scale: Any = None,
    regions: Sequence[str] | None = None,
    size: float | None = 1.0,
) -> xr.Dataset:
    """``cumulative_pct``, ``peak_pct`` and ``peak_month`` of :func:`sensitivity`, on each draw."""
    return _measures(*_inputs(result, shock, horizon, scale, regions, size))


def sensitivity(
    result: Result,
    shock: str,
    horizon: int = 48,
    scale: Any = None,
    regions: Sequence[str] | None = None,
    size: float | None = 1.0,
) -> pd.DataFrame:
    """A row for each region, from its median response r_h at h = 0 … ``horizon`` − 1 and its scale s.

    ``cumulative_pct`` is 100·Σr_h/(``horizon``·s). ``peak_pct`` is the running version of that ratio at its largest
    absolute value, reached after ``peak_month`` periods. ``rank`` and ``peak_rank`` put the most negative first.
    Columns ending in ``_68`` and ``_90`` repeat these with r_h set to zero where that band covers zero. Those ending
    in ``_q05`` … ``_q95``, and ``prob_negative``, come from the same measures on each draw.

    ``scale`` is a Series by region (population or employment, for flows), ``"steady_state"``, ``"mean"``, or None
    (s = 1, for growth rates). ``regions`` defaults to those of ``regional_blocks``.
    """
    return summarise(*_inputs(result, shock, horizon, scale, regions, size))[0]


def summarise(responses: xr.DataArray, scale: pd.Series) -> tuple[pd.DataFrame, xr.Dataset]:
    """The table of :func:`sensitivity` and its measures on each draw, from responses (…, horizon, region)."""
    q05, q16, median, q84, q95 = (band.drop_vars("quantile") for band in quantiles(responses, LEVELS))
    paths = {"": median}
    if sample_dims(responses):
        paths |= {"_68": median.where(q16 * q84 > 0, 0), "_90": median.where(q05 * q95 > 0, 0)}
    columns: dict[str, Any] = {}
    for suffix, path in paths.items():
        found = _measures(path, scale).to_dataframe()
        found.insert(1, "rank", found["cumulative_pct"].rank(method="min").astype(int))
        found["peak_rank"] = found["peak_pct"].rank(method="min").astype(int)
        columns |= dict(found.add_suffix(suffix).items())
    table = pd.DataFrame(columns).assign(cumulative=median.sum("horizon").values, scale=scale.to_numpy())
    each = _measures(responses, scale)
    if sample_dims(responses):
        for name in ("cumulative_pct", "peak_pct"):
            for level, values in zip(LEVELS, quantiles(each[name], LEVELS).values, strict=True):
                table[f"{name}_q{round(100 * level):02d}"] = values
        table["prob_negative"] = (each["cumulative_pct"] < 0).mean(sample_dims(responses)).values
    return table, each
