"""Responses to the common monetary shock of a dynamic factor model."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from jax import Array
from scipy import stats

from macrozoo.analysis.bands import bands, median
from macrozoo.analysis.var.history import structural_shocks
from macrozoo.data_loaders import checks
from macrozoo.data_loaders.polars_tables import as_labelled
from macrozoo.errors import InputError, one_of, warn, whole_number
from macrozoo.inference.precision import float64
from macrozoo.inference.runner import bind, map_draws
from macrozoo.inference.var import impulse_responses, through
from macrozoo.language import say
from macrozoo.results import Result
from macrozoo.results.views import CommonShockView

AGGREGATE = "(all regions)"


def _respond(horizon: int, lag_coef: Array, impact: Array, loading: Array) -> Array:
    """The aggregates' responses, passed through the loadings B(L) (the paper's equation 13)."""
    return through(loading, impulse_responses(lag_coef, impact, horizon))


@float64
def _responses(view: CommonShockView, panel: str, horizon: int, cumulative: bool) -> xr.DataArray:
    horizon = whole_number(horizon, "horizon", 0)
    panels = view.array("series_panel").values
    inside = panels == one_of(panel, list(dict.fromkeys(panels)), "panel")
    regions = view.array("series_region").values[inside].tolist()
    loading = view.draws("loading")[:, inside]
    if panel in view.labels("panel"):  # the national series and the levels have no weights
        weight = view.array("weight").sel(panel=panel, region=regions).values.reshape(view.count, -1)
        loading = np.hstack([loading, np.einsum("ds,dslv->dlv", weight, loading)[:, None]])
        regions.append(AGGREGATE)
    values = map_draws(bind(_respond, horizon), (view.lag_coef, view.draws("impact"), loading))
    coords: dict[str, Any] = {"horizon": np.arange(horizon + 1), "region": regions}
    return view.wrap(values.cumsum(axis=1) if cumulative else values, coords, "response")


def factor_responses(result: Result, panel: str, horizon: int = 24, *, cumulative: bool = False) -> xr.DataArray:
    """Trace how a panel's regions respond to a monetary shock of one standard deviation.

    Args:
        result: The estimate or posterior of a dynamic factor model.
        panel: A panel's name, or ``"national"`` for the national series.
        horizon: The last horizon.
        cumulative: Whether to sum the responses over the horizons.

    Returns:
        The responses, as (chain, draw, horizon, region). A panel's last region, ``"(all regions)"``, is their
        weighted average.

    Examples:
        >>> import macrozoo as mz
        >>> data = mz.simulated_common_shock(periods=200, regions=4)
        >>> model = mz.DynamicFactor(data.panels, data.national, "rate", shocks=3)
        >>> estimate = model.estimate(replications=20, progress=False)
        >>> responses = mz.factor_responses(estimate, "industry", horizon=12)
        >>> responses["region"].values.tolist()
        ['R01', 'R02', 'R03', 'R04', '(all regions)']
        >>> bool((responses.sel(horizon=1) < 0).all())
        True
    """
    return _responses(CommonShockView.of(result), panel, horizon, cumulative)


def factor_bands(
    result: Result, panel: str, horizon: int = 24, *, cumulative: bool = False, levels: Sequence[float] = (0.68, 0.9)
) -> xr.DataArray:
    """Give the responses of `factor_responses` with central bands.

    Args:
        result: The estimate or posterior of a dynamic factor model. An estimate's bands are its bootstrap's.
        panel: A panel's name, or ``"national"``.
        horizon: The last horizon.
        cumulative: Whether to sum the responses over the horizons.
        levels: The bands' probabilities.

    Returns:
        The responses, as (quantile, horizon, region). The quantile 0.5 is the median or the estimate.

    Examples:
        >>> import macrozoo as mz
        >>> data = mz.simulated_common_shock(periods=200, regions=4)
        >>> model = mz.DynamicFactor(data.panels, data.national, "rate", shocks=3)
        >>> estimate = model.estimate(replications=20, progress=False)
        >>> bands = mz.factor_bands(estimate, "industry", horizon=12, levels=[0.9])
        >>> dict(bands.sizes)
        {'quantile': 3, 'horizon': 13, 'region': 5}
    """
    view = CommonShockView.of(result)
    responses = _responses(view, panel, horizon, cumulative)
    if view.predates_corrections:
        warn(
            say(
                "This result is from macrozoo 0.1, whose bands are too narrow and whose shock is unchecked. Fit it "
                "again."
            )
        )
    bootstrap = view.bootstrap()
    if bootstrap is None:
        return bands(responses, levels)
    found = bands(_responses(bootstrap, panel, horizon, cumulative), levels)
    return found.where(found["quantile"] != 0.5, responses).assign_attrs(centre="estimate")


def factor_ranking(result: Result, panel: str, horizon: int = 24) -> pd.DataFrame:
    """Rank a panel's regions by their summed responses (Rocha and Nakane, Table 3).

    Args:
        result: The estimate or posterior of a dynamic factor model.
        panel: A panel's name.
        horizon: The last horizon of the sum, which starts at the impact.

    Returns:
        A row for each region, most negative first, with its ``rank``, its ``cumulative`` response and the quantiles
        of that.

    Examples:
        >>> import macrozoo as mz
        >>> data = mz.simulated_common_shock(periods=200, regions=4)
        >>> model = mz.DynamicFactor(data.panels, data.national, "rate", shocks=3)
        >>> estimate = model.estimate(replications=20, progress=False)
        >>> ranking = mz.factor_ranking(estimate, "industry", horizon=12)
        >>> bool(ranking.loc["R01", "rank"] < ranking.loc["R04", "rank"])  # R01 is the most exposed, and R04 the least.
        True
    """
    summed = factor_bands(result, panel, horizon, cumulative=True).isel(horizon=-1)
    by_quantile = pd.DataFrame(summed.to_pandas()).T
    cumulative = by_quantile.pop(0.5)
    rank = cumulative.drop(AGGREGATE, errors="ignore").rank(method="min").astype("Int64")
    table = by_quantile.rename(columns=lambda level: f"cumulative_q{round(100 * level):02d}")
    table.insert(0, "cumulative", cumulative)
    table.insert(0, "rank", rank)
    return table.sort_values("cumulative").rename_axis(columns=None)


def factor_correlations(result: Result, panel: str, covariates: pd.DataFrame, horizon: int = 24) -> pd.DataFrame:
    """How the regions' cumulative responses go with their characteristics (the paper's section 4.7).

    Args:
        result: The estimate or posterior of a dynamic factor model.
        panel: The panel whose responses are correlated.
        covariates: A row for each of its regions. Constant columns are left out.
        horizon: The last horizon of the sum, as in `factor_ranking`.

    Returns:
        A row for each covariate, with Pearson's ``correlation`` and its ``pvalue``, and the same two, ending in
        ``_absolute``, for the size of the response whatever its sign. The responses are taken as exact.

    Examples:
        >>> import macrozoo as mz
        >>> data = mz.simulated_common_shock(periods=200, regions=4)
        >>> model = mz.DynamicFactor(data.panels, data.national, "rate", shocks=3)
        >>> estimate = model.estimate(replications=20, progress=False)
        >>> table = mz.factor_correlations(estimate, "industry", data.exposure.to_frame(), horizon=12)
        >>> bool(table.loc["exposure", "correlation"] < 0)
        True
    """
    own = factor_responses(result, panel, horizon, cumulative=True).isel(horizon=-1, drop=True)
    effect = median(own).to_series().drop(AGGREGATE, errors="ignore")
    if len(effect) < 3:
        raise InputError(f"A correlation needs three regions or more, and {panel!r} has {len(effect)}.")
    table = checks.numeric_table(as_labelled(covariates, "covariates"), "covariates", missing=True)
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

    Examples:
        >>> import macrozoo as mz
        >>> data = mz.simulated_common_shock(periods=200, regions=4)
        >>> model = mz.DynamicFactor(data.panels, data.national, "rate", shocks=3)
        >>> estimate = model.estimate(replications=20, progress=False)
        >>> bool(mz.shock_check(estimate)["correlation"] > 0.5)
        True
    """
    return CommonShockView.of(result).shock_check().rename("monetary shock")


def shock_candidates(result: Result) -> pd.DataFrame:
    """Compare the Cholesky shocks among which the monetary one is chosen.

    Args:
        result: The estimate or posterior of a dynamic factor model.

    Returns:
        A row for each candidate, best first. ``loss`` is its squared distance from the national VAR's response (a
        posterior's median), and ``relative_loss`` is that over the loss of no response at all. ``probability`` is
        the share of draws or of replications that choose it.

    Examples:
        >>> import macrozoo as mz
        >>> data = mz.simulated_common_shock(periods=200, regions=4)
        >>> model = mz.DynamicFactor(data.panels, data.national, "rate", shocks=3)
        >>> estimate = model.estimate(replications=20, progress=False)
        >>> candidates = mz.shock_candidates(estimate)
        >>> candidates.columns.tolist()
        ['loss', 'relative_loss', 'probability']
        >>> len(candidates)
        12
    """
    view = CommonShockView.of(result)
    table = median(view.array("loss")).to_series().to_frame("loss")
    table["relative_loss"] = table["loss"] / float((view.array("reference") ** 2).sum())
    sampled = view.bootstrap() or view
    if sampled.sample_dims:
        table["probability"] = np.bincount(sampled.chosen(), minlength=len(table)) / sampled.count
    return table.sort_values("loss")


def monetary_shock(result: Result) -> xr.DataArray:
    """Recover the path of the chosen shock.

    Args:
        result: The estimate or posterior of a dynamic factor model.

    Returns:
        The shock, which has unit variance, as (chain, draw, date).

    Examples:
        >>> import macrozoo as mz
        >>> data = mz.simulated_common_shock(periods=200, regions=4)
        >>> model = mz.DynamicFactor(data.panels, data.national, "rate", shocks=3)
        >>> estimate = model.estimate(replications=20, progress=False)
        >>> shock = mz.monetary_shock(estimate).to_series()
        >>> bool(shock.corr(data.shock) > 0.5)
        True
    """
    view = CommonShockView.of(result)
    # The shock is q'a0·u(t), for the unit vector q = a0·impact.
    direction = np.einsum("dev,dv->de", view.a0, view.draws("impact"))
    recursive = structural_shocks(result).values.reshape(view.count, len(view.dates), -1)
    return view.wrap(np.einsum("dte,de->dt", recursive, direction), {"date": view.dates}, "monetary_shock")
