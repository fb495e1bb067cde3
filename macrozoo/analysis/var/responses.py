"""A VAR's impulse responses, and its long run."""

from typing import Any

import jax.numpy as jnp
import numpy as np
import xarray as xr
from jax import Array
from jaxtyping import Float, Int

from macrozoo.analysis.scaling import check_scaling
from macrozoo.errors import InputError, listing, position, warn, whole_number
from macrozoo.inference.runner import bind, map_draws
from macrozoo.inference.var import impulse_responses, is_explosive
from macrozoo.language import say
from macrozoo.results import Result
from macrozoo.results.views import StreamedView, VARDataView, VARView
from macrozoo.results.views.base import evenly_spaced
from macrozoo.results.views.series import NO_SERIES, Choice, is_one

LEAST_IMPACT = 1e-12  # relative to the series' own scale in a0


def respond(
    horizon: int,
    size: float | None,
    a0: Float[Array, "equation variable"],
    lag_coef: Float[Array, "lag equation variable"],
    rows: Int[Array, " shock"],
    series: Int[Array, " shock"],
    variables: Int[Array, " chosen"],
) -> tuple[Float[Array, "horizon chosen shock"], Float[Array, " shock"]]:
    """One draw's responses to the shocks of these ``rows``, and each shock's unscaled impact on its own ``series``.

    The responses are NaN where a shock does not move that series, and so cannot be scaled to ``size``.
    """
    # A shock's impacts are its column of a0⁻¹.
    impact = jnp.linalg.solve(a0, jnp.eye(len(a0))[:, rows])
    own_impact = impact[series, jnp.arange(len(rows))]
    if size is not None:
        moves = jnp.abs(own_impact) * jnp.linalg.norm(a0[:, series], axis=0) > LEAST_IMPACT
        impact = impact / jnp.where(moves, own_impact, jnp.nan) * size
    if len(rows) == 1:  # products with a vector are quicker than with a matrix of one column
        return impulse_responses(lag_coef, impact[:, 0], horizon)[:, variables, None], own_impact
    return impulse_responses(lag_coef, impact, horizon)[:, variables], own_impact


def _cannot_be_scaled(shocks: list[str], normalise: str | None) -> InputError:
    where = "its own variable" if normalise is None else repr(normalise)
    return InputError(f"The shock {listing(shocks)} does not move {where} on impact. Use size=None.")


def from_coefficients(
    var: VARView, shock: Choice, horizon: int, size: float | None, variables: Choice, date: Any, normalise: str | None
) -> xr.DataArray:
    """The responses of `irf`, with the dimension ``shock``."""
    shocks = var.choose_shocks(shock) if size is None else var.to_scale(shock, normalise)
    kept = var.choose_variables(variables)
    values, own_impact = map_draws(
        bind(respond, horizon, size), (var.a0_at(date), var.lag_coef), (shocks.rows, shocks.series, kept)
    )
    if size is not None:
        still = np.isnan(values[:, 0, 0]).all(axis=0)
        if still.any():
            raise _cannot_be_scaled(shocks.take(np.flatnonzero(still)).names, normalise)
        by_signs = var.restriction_failures() is not None
        check_scaling(own_impact, shocks.names, var.names_at(shocks.series), restricted=by_signs)
    coords: dict[str, Any] = {"horizon": np.arange(horizon + 1), "variable": var.names_at(kept), "shock": shocks.names}
    return var.wrap(values, coords, "response")


def streamed(
    var: StreamedView,
    shock: Choice,
    horizon: int,
    size: float | None,
    variables: Choice,
    date: Any,
    normalise: str | None,
) -> xr.DataArray:
    """The same, from the responses that a fit kept."""
    kept = var.responses()
    last = kept.sizes["horizon"] - 1
    asked = [shock] if is_one(shock, [var.shock]) else shock
    another_shock = asked is not None and list(map(str, asked)) != [var.shock]
    if horizon > last or another_shock or date is not None:
        raise InputError(
            f"This result kept only the responses to an ordinary shock to {var.shock!r}, to horizon {last}. "
            "Fit again for others."
        )
    found = kept.isel(horizon=slice(horizon + 1), variable=var.choose_variables(variables))
    if size is not None:
        series = var.shock if normalise is None else normalise
        own_impact = kept.isel(horizon=0, variable=position(series, var.names, "variable"), drop=True)
        is_still = abs(own_impact) <= LEAST_IMPACT * abs(kept.isel(horizon=0)).max("variable")
        if not own_impact.all() or (normalise is not None and is_still.all()):
            raise _cannot_be_scaled([var.shock], normalise)
        check_scaling(own_impact.values.reshape(-1, 1), [var.shock], [series])
        found = found.copy(data=found.values * (size / own_impact.values)[..., None, None])
    return found.expand_dims(shock=np.array([var.shock]), axis=-1).copy(deep=True)


def warn_of_shrinkage(var: VARDataView, shock: str, normalise: str | None = None) -> None:
    """Warn if the unit-root prior holds back the responses to ``shock``, as it does if its series is far from 0."""
    weight = var.options.get("prior", {}).get("unit_root", 0)
    if not weight or not var.has_prior or not var.has_dates:
        return
    series = normalise or shock
    if isinstance(var, VARView) and normalise is None:
        (place,) = var.choose_shocks(shock).series
        series = shock if place == NO_SERIES else var.names[place]
    level = var.presample_mean(series)
    if level is None or series not in var.names:
        return
    if weight * abs(level) > 5 * var.observed()[series].diff().std(ddof=0):
        warn(
            say(
                "The unit-root prior says that the level of {series!r} has no effect on other series. If it has one, "
                "the regions' responses are too small, and their bands miss it more often than they should. Compare "
                "with a prior that has unit_root=0 and cointegration=0.",
                series=series,
            )
        )


def steady_state(result: Result) -> xr.DataArray:
    """Find the level at which each series settles, (I − ΣB_l)⁻¹c, with ``exog`` at its mean.

    It says little where roots are near one or above it.

    Args:
        result: The result of any VAR.

    Returns:
        The levels, as (chain, draw, variable).

    Examples:
        >>> import macrozoo as mz
        >>> data = mz.us_states().series[["gdp", "inflation", "rate"]]
        >>> prior = mz.SimsZha(unit_root=0, cointegration=0)
        >>> result = mz.SVAR(data, lags=1, prior=prior).fit(draws=200, progress=False)
        >>> round(mz.steady_state(result).sel(variable="gdp").median().item())
        3
    """
    var = VARView.of(result)
    constant = var.draws("intercept")
    if var.has("exog_coef"):
        var.require_whole("date")
        constant = constant + var.draws("exog_coef") @ var.array("exog_data").mean("date").values
    values = np.linalg.solve(np.eye(len(var.names)) - var.lag_coef.sum(axis=1), constant[..., None])[..., 0]
    return var.wrap(values, {"variable": var.names}, "steady_state")


def explosive_share(result: Result, draws: int = 200) -> float:
    """Count how often a VAR is explosive.

    Args:
        result: The result of any VAR.
        draws: How many evenly spaced draws to look at.

    Returns:
        The share of them whose companion matrix has a root above one.

    Examples:
        >>> import macrozoo as mz
        >>> data = mz.us_states().series[["gdp", "inflation", "rate"]]
        >>> prior = mz.SimsZha(unit_root=0, cointegration=0)
        >>> result = mz.SVAR(data, lags=1, prior=prior).fit(draws=200, progress=False)
        >>> mz.explosive_share(result) < 0.5
        True
    """
    var = VARView.of(result)
    examined = var.lag_coef[evenly_spaced(var.count, whole_number(draws, "draws"))]
    return float(np.mean([is_explosive(lag_coef) for lag_coef in examined]))
