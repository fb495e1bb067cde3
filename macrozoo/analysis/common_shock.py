"""Responses to the common monetary shock of a dynamic factor model."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from jax import Array
from scipy import stats

from macrozoo import results
from macrozoo.analysis.draws import VARDraws, bands, sample_dims
from macrozoo.analysis.history import structural_shocks
from macrozoo.data_loaders import checks
from macrozoo.errors import InputError, one_of, warn, whole_number
from macrozoo.inference.precision import float64
from macrozoo.inference.runner import bind, map_draws
from macrozoo.inference.var import impulse_responses
from macrozoo.models.dynamic_factor.checking import ShockCheck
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
    if results.predates_corrections(result):
        warn("This result is from macrozoo 0.1, whose bands are too narrow and whose shock is unchecked. Fit it again.")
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


def factor_correlations(result: Result, panel: str, covariates: pd.DataFrame, horizon: int = 24) -> pd.DataFrame:
    """How the regions' cumulative responses go with their characteristics (the paper's section 4.7).

    Args:
        result: The estimate or posterior of a dynamic factor model.
        panel: The panel whose responses are correlated.
        covariates: A row for each of its regions. Constant columns are left out.
        horizon: The last horizon of the sum, as in :func:`factor_ranking`.

    Returns:
        A row for each covariate, with Pearson's ``correlation`` and its ``pvalue``, and the same two, ending in
        ``_absolute``, for the size of the response whatever its sign. The responses are taken as exact.
    """
    own = factor_responses(result, panel, horizon, cumulative=True).isel(horizon=-1, drop=True)
    effect = bands(own, [])[0].to_series().drop(AGGREGATE, errors="ignore")
    if len(effect) < 3:
        raise InputError(f"A correlation needs three regions or more, and {panel!r} has {len(effect)}.")
    table = checks.numeric_table(covariates, "covariates", missing=True)
    table = table.set_axis(checks.text_labels(table.index, "Rows of covariates"))
    checks.require_labels(table.index, list(effect.index), "covariates")
    table = checks.numeric_table(table.loc[effect.index], "covariates")
    rows = {
        name: (*stats.pearsonr(column, effect), *stats.pearsonr(column, effect.abs()))
        for name, column in table.items()
        if column.nunique() > 1
    }
    columns = ["correlation", "pvalue", "correlation_absolute", "pvalue_absolute"]
    return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("covariate")


def shock_check(result: Result) -> pd.Series:
    """How monetary the chosen shock of a dynamic factor model is. A posterior gives medians over its draws.

    Args:
        result: The estimate or posterior of a dynamic factor model.

    Returns:
        ``correlation`` is with the national VAR's policy shock, and should be near 1. ``relative_loss`` is the squared
        distance from that VAR's response of the target, over the distance of no response at all, and should be near
        0. ``rate_impact`` is the policy rate's move on impact, in its own units, and should be positive.
    """
    results.parameters(result, "loss", "impact")
    constant = results.group(result, "constant_data")
    if "shock_correlation" not in constant:
        raise InputError("This result is from macrozoo 0.1, which did not check the shock. Fit it again.")
    return pd.Series({name: float(constant[f"shock_{name}"]) for name in ShockCheck._fields}, name="monetary shock")


def shock_candidates(result: Result) -> pd.DataFrame:
    """Each candidate's ``loss`` (a posterior's median), and the share of draws or replications that choose it.

    ``relative_loss`` is the loss over that of no response at all.
    """
    loss = results.parameters(result, "loss", "chosen")["loss"]
    table = bands(loss, [])[0].to_series().to_frame("loss")
    table["relative_loss"] = table["loss"] / float((results.group(result, "constant_data")["reference"] ** 2).sum())
    chosen = results.parameters(_replications(result) or result)["chosen"]
    if sample_dims(chosen):
        table["probability"] = np.bincount(chosen.values.ravel(), minlength=len(table)) / chosen.size
    return table.sort_values("loss")


def monetary_shock(result: Result) -> xr.DataArray:
    """The chosen shock's path, (chain, draw, date), with unit variance."""
    params = results.parameters(result, "impact")
    direction = xr.dot(params["a0"], params["impact"], dim="variable").rename(equation="shock")
    return xr.dot(structural_shocks(result), direction, dim="shock").rename("monetary_shock")
