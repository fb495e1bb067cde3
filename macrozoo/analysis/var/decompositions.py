"""What each shock accounts for: shares of forecast-error variance, history, and history without it."""

from typing import Any

import jax.numpy as jnp
import numpy as np
import xarray as xr
from jax import Array
from jaxtyping import Float

from macrozoo.data_loaders.windows import rows_between
from macrozoo.errors import InputError, whole_number
from macrozoo.inference.precision import float64
from macrozoo.inference.runner import bind, map_draws
from macrozoo.inference.var import errors, propagate, responses_of
from macrozoo.results import Result
from macrozoo.results.views import VARView
from macrozoo.results.views.series import Choice

BASELINE = "(baseline)"
OTHERS = "(other shocks)"


def _shares(horizon: int, cumulative: bool, a0: Array, lag_coef: Array, shocks: Array, variables: Array) -> Array:
    # A shock's part of the variance at horizon h is the sum of its squared responses up to h.
    responses = responses_of(variables, lag_coef, jnp.linalg.inv(a0), horizon)
    if cumulative:
        responses = responses.cumsum(axis=0)
    variance = jnp.tensordot(jnp.tri(horizon + 1), responses**2, 1)
    return variance[..., shocks] / variance.sum(axis=2, keepdims=True)


@float64
def variance_shares(
    result: Result,
    horizon: int = 48,
    shocks: Choice = None,
    variables: Choice = None,
    *,
    date: Any = None,
    cumulative: bool = False,
) -> xr.DataArray:
    """Split each series' forecast-error variance among the shocks.

    Args:
        result: The result of any VAR.
        horizon: The last horizon. Horizon 0 is the impact, or the one-step forecast.
        shocks: The shocks to keep, by default all.
        variables: The series to keep, by default all.
        date: Where the shocks change in size, the date whose sizes to hold fixed. None is their ordinary size.
        cumulative: Whether to split the variance of each series' sum, which is the level of a growth rate.

    Returns:
        The shares, as (chain, draw, horizon, variable, shock). Over all of a VAR's shocks they sum to one.

    Examples:
        The interest rate comes last, so its shock explains none of GDP's one-step forecast error.

        >>> import macrozoo as mz
        >>> data = mz.us_states().series[["gdp", "inflation", "rate"]]
        >>> prior = mz.SimsZha(unit_root=0, cointegration=0)
        >>> result = mz.SVAR(data, lags=1, prior=prior).fit(draws=200, progress=False)
        >>> shares = mz.variance_shares(result, horizon=5)
        >>> round(shares.sel(horizon=0, variable="gdp", shock="rate").max().item(), 6)
        0.0
    """
    var = VARView.of(result)
    horizon = whole_number(horizon, "horizon", 0)
    chosen = var.choose_shocks(shocks)
    kept = var.choose_variables(variables)
    values = map_draws(bind(_shares, horizon, bool(cumulative)), (var.a0_at(date), var.lag_coef), (chosen.rows, kept))
    coords: dict[str, Any] = {"horizon": np.arange(horizon + 1), "variable": var.names_at(kept), "shock": chosen.names}
    return var.wrap(values, coords, "variance_share")


def _pushes(a0: Array, residuals: Array, shocks: Array) -> Float[Array, "date variable shock"]:
    """What each chosen shock adds to each date's errors: its impacts, times its size on that date."""
    return jnp.linalg.inv(a0)[:, shocks] * (residuals @ a0[shocks].T)[:, None]


def _contributions(
    a0: Array, lag_coef: Array, fixed_coef: Array, shocks: Array, variables: Array, presample: Array, *regression: Array
) -> Float[Array, "date chosen part"]:
    """The VAR is linear, so each part is the VAR run on that part's inputs alone."""
    _, _, fixed = regression
    residuals = errors(lag_coef, fixed_coef, *regression)
    inputs = [_pushes(a0, residuals, shocks)]
    if len(shocks) < len(a0):
        inputs.append((residuals - inputs[0].sum(axis=2))[..., None])
    inputs.append((fixed @ fixed_coef.T)[..., None])
    by_part = jnp.concatenate(inputs, axis=2)

    # Only the last part, the baseline, starts from the presample.
    history = jnp.zeros((*presample.shape, by_part.shape[2])).at[..., -1].set(presample)
    return propagate(lag_coef, by_part, history)[:, variables]


@float64
def historical_decomposition(result: Result, shocks: Choice = None, variables: Choice = None) -> xr.DataArray:
    """Split the data into what each shock contributed.

    Args:
        result: The result of any VAR, with its data.
        shocks: The shocks to show one by one, by default all.
        variables: The series to keep, by default all.

    Returns:
        The contributions, as (chain, draw, date, variable, shock). The shock ``"(other shocks)"`` holds those that
        were not chosen, and ``"(baseline)"`` the path that the presample, the constant and ``exog`` give with no
        shock. Together they sum to the data on every draw.

    Examples:
        >>> import macrozoo as mz
        >>> data = mz.us_states().series[["gdp", "inflation", "rate"]]
        >>> prior = mz.SimsZha(unit_root=0, cointegration=0)
        >>> result = mz.SVAR(data, lags=1, prior=prior).fit(draws=200, progress=False)
        >>> contributions = mz.historical_decomposition(result, shocks="rate")
        >>> contributions["shock"].values.tolist()
        ['rate', '(other shocks)', '(baseline)']
    """
    var = VARView.of(result)
    sample = var.sample()
    chosen = var.choose_shocks(shocks)
    kept = var.choose_variables(variables)
    shared = chosen.rows, kept, sample.presample, *sample.regression
    values = map_draws(_contributions, (var.a0, var.lag_coef, var.fixed_coef), shared)
    others = [OTHERS] if len(chosen.names) < len(var.names) else []
    coords = {"date": sample.dates, "variable": var.names_at(kept), "shock": [*chosen.names, *others, BASELINE]}
    return var.wrap(values, coords, "contribution")


def _without(
    a0: Array, lag_coef: Array, fixed_coef: Array, shocks: Array, variables: Array, during: Array, *regression: Array
) -> Float[Array, "date chosen"]:
    y, _, _ = regression
    removed = _pushes(a0, errors(lag_coef, fixed_coef, *regression), shocks).sum(axis=2) * during[:, None]
    return (y - propagate(lag_coef, removed))[:, variables]


@float64
def counterfactual(
    result: Result, without: Choice, variables: Choice = None, *, start: Any = None, end: Any = None
) -> xr.DataArray:
    """Find what the data would have been without some shocks.

    Args:
        result: The result of any VAR, with its data.
        without: The shock or shocks to set to zero.
        variables: The series to keep, by default all.
        start: The first period in which they are zero, such as ``2008`` or ``"2008Q4"``. None is the sample's start.
        end: The last such period. None is the sample's end.

    Returns:
        The paths, as (chain, draw, date, variable).

    Examples:
        Without the monetary shocks of 1979 to 1982, the interest rate would have been lower in 1981.

        >>> import macrozoo as mz
        >>> data = mz.us_states().series[["gdp", "inflation", "rate"]]
        >>> prior = mz.SimsZha(unit_root=0, cointegration=0)
        >>> result = mz.SVAR(data, lags=1, prior=prior).fit(draws=200, progress=False)
        >>> paths = mz.counterfactual(result, without="rate", start="1979", end="1982")
        >>> print(paths.sel(date="1981-01-01", variable="rate").median().item() < data.loc["1981-01-01", "rate"])
        True
    """
    var = VARView.of(result)
    sample = var.sample()
    chosen = var.choose_shocks(without)
    kept = var.choose_variables(variables)
    during = np.zeros(len(sample.dates))
    during[rows_between(sample.dates, start, end)] = 1
    if not during.any():
        raise InputError(f"The sample has no date from {start} to {end}.")
    values = map_draws(
        _without, (var.a0, var.lag_coef, var.fixed_coef), (chosen.rows, kept, during, *sample.regression)
    )
    return var.wrap(values, {"date": sample.dates, "variable": var.names_at(kept)}, "counterfactual")
