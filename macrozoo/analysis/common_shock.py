"""Responses to the common monetary shock of a dynamic factor model."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from jax import Array

from macrozoo import results
from macrozoo.analysis.draws import VARDraws, bands, sample_dims
from macrozoo.analysis.history import structural_shocks
from macrozoo.errors import one_of, whole_number
from macrozoo.inference.precision import float64
from macrozoo.inference.runner import bind, map_draws
from macrozoo.inference.var import impulse_responses
from macrozoo.models.dynamic_factor.program import through
from macrozoo.results import Estimate, Result

AGGREGATE = "(all regions)"


def _respond(horizon: int, lag_coef: Array, impact: Array, loading: Array) -> Array:
    return through(loading, impulse_responses(lag_coef, impact, horizon))


@float64
def factor_responses(result: Result, panel: str, horizon: int = 24, *, cumulative: bool = False) -> xr.DataArray:
    """A panel's responses to the monetary shock of one standard deviation, as (chain, draw, horizon, region).

    The last region, ``"(all regions)"``, is their weighted average. ``panel="national"`` gives the national series.
    """
    results.parameters(result, "loading", "impact")
    draws, constant = VARDraws.of(result), results.group(result, "constant_data")
    inside = constant["series_panel"].values == one_of(
        panel, list(dict.fromkeys(constant["series_panel"].values)), "panel"
    )
    regions, loading = constant["series_region"].values[inside].tolist(), draws["loading"][:, inside]
    if panel in draws.data["panel"].values:
        weight = draws.data["weight"].sel(panel=panel, region=regions).values.reshape(len(loading), -1)
        regions, loading = (
            [*regions, AGGREGATE],
            np.hstack([loading, np.einsum("ds,dslv->dlv", weight, loading)[:, None]]),
        )
    values = map_draws(
        bind(_respond, whole_number(horizon, "horizon", 0)), (draws["lag_coef"], draws["impact"], loading)
    )
    return draws.wrap(
        values.cumsum(axis=1) if cumulative else values,
        {"horizon": np.arange(horizon + 1), "region": regions},
        "response",
    )


def _replications(result: Result) -> Result | None:
    """An estimate's bootstrap, in the shape of a posterior."""
    if not isinstance(result, Estimate) or "bootstrap" not in result.groups:
        return None
    return Estimate(result.groups["bootstrap"], result.stderr, groups=result.groups)


def factor_bands(
    result: Result, panel: str, horizon: int = 24, *, cumulative: bool = False, levels: Sequence[float] = (0.68, 0.9)
) -> xr.DataArray:
    """Quantiles of :func:`factor_responses`. An estimate's are its bootstrap's, with the estimate itself at 0.5."""
    own = factor_responses(result, panel, horizon, cumulative=cumulative)
    if (replications := _replications(result)) is None:
        return bands(own, levels)
    found = bands(factor_responses(replications, panel, horizon, cumulative=cumulative), levels)
    return found.where(found["quantile"] != 0.5, own)


def factor_ranking(result: Result, panel: str, horizon: int = 24) -> pd.DataFrame:
    """Each region's response summed over horizons 0 to ``horizon``, most negative first, with quantiles (Table 3)."""
    found: Any = factor_bands(result, panel, horizon, cumulative=True).isel(horizon=-1).to_pandas().T
    table = found.rename(
        columns=lambda level: "cumulative" if level == 0.5 else f"cumulative_q{round(100 * level):02d}"
    )
    table.insert(0, "cumulative", table.pop("cumulative"))
    table.insert(0, "rank", table["cumulative"].drop(AGGREGATE, errors="ignore").rank(method="min").astype("Int64"))
    return table.sort_values("cumulative").rename_axis(columns=None)


def shock_candidates(result: Result) -> pd.DataFrame:
    """Each candidate's ``loss`` (a posterior's median), and the share of draws or replications that choose it."""
    loss = results.parameters(result, "loss", "chosen")["loss"]
    table = bands(loss, [])[0].to_series().to_frame("loss")
    chosen = results.parameters(_replications(result) or result)["chosen"]
    if sample_dims(chosen):
        table["probability"] = np.bincount(chosen.values.ravel(), minlength=len(table)) / chosen.size
    return table.sort_values("loss")


def monetary_shock(result: Result) -> xr.DataArray:
    """The chosen shock's path, (chain, draw, date), with unit variance."""
    params = results.parameters(result, "impact")
    direction = xr.dot(params["a0"], params["impact"], dim="variable").rename(equation="shock")
    return xr.dot(structural_shocks(result), direction, dim="shock").rename("monetary_shock")
