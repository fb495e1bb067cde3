"""Bands of impulse responses: posterior quantiles, or for an estimate the bootstrap or the delta method."""

import functools
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
import xarray as xr
from jax import Array
from scipy import stats

from macrozoo.analysis.bands import band_levels, bands
from macrozoo.analysis.responses import irf
from macrozoo.analysis.var.responses import respond
from macrozoo.errors import InputError, warn
from macrozoo.inference.precision import float64
from macrozoo.inference.runner import bind, map_draws
from macrozoo.language import say
from macrozoo.results import Result
from macrozoo.results.replications import GROUP, bootstrap_draws
from macrozoo.results.views import VARView, View
from macrozoo.results.views.series import Choice, Shocks


def _derivative(
    horizon: int,
    size: float | None,
    a0_direction: Array,
    coef_direction: Array,
    features: Array,
    estimate: tuple[Array, Array],
    *chosen: Array,
) -> Array:
    """The responses' derivative along one direction in ``a0`` and in the coefficients of the ``features``."""

    def responses(a0: Array, lag_coef: Array) -> Array:
        return respond(horizon, size, a0, lag_coef, *chosen)[0]

    tangents = a0_direction, jnp.einsum("ilf,ifv->liv", coef_direction, features)
    return jax.jvp(responses, estimate, tangents)[1]


def _standard_errors(
    var: VARView, shocks: Shocks, horizon: int, size: float | None, variables: Choice, cumulative: bool
) -> np.ndarray:
    """The coefficients' covariance is Σ_k d_k·d_k' for some directions d_k, so a response's is Σ_k (∇·d_k)²."""
    coef_root = var.array("coef_root").values
    a0_root = var.array("a0_root").values

    # The estimates of a0 and of the reduced form are independent, so each direction moves only one of them.
    a0_directions = np.concatenate([a0_root, np.zeros((len(coef_root), *a0_root.shape[1:]))])
    coef_directions = np.concatenate([np.zeros((len(a0_root), *coef_root.shape[1:])), coef_root])

    estimate = var.a0[0], var.lag_coef[0]
    shared = var.array("features").values, estimate, shocks.rows, shocks.series, var.choose_variables(variables)
    derivatives = map_draws(
        bind(_derivative, horizon, size), (a0_directions, coef_directions), shared, chunk=128, together=True
    )
    return np.linalg.norm(derivatives.cumsum(axis=1) if cumulative else derivatives, axis=0)


def _around(estimate: xr.DataArray, quantiles: xr.DataArray) -> xr.DataArray:
    """The bootstrap's quantiles with the estimate in the middle, and no end of a band on the wrong side of it."""
    values = quantiles.values.copy()
    middle = len(values) // 2
    values[:middle] = np.minimum(values[:middle], estimate.values)
    values[middle] = estimate.values
    values[middle:] = np.maximum(values[middle:], estimate.values)
    return quantiles.copy(data=values).assign_attrs(centre="estimate")


@float64
def irf_bands(
    result: Result,
    shock: Choice,
    horizon: int = 48,
    size: float | None = None,
    *,
    levels: Sequence[float] = (0.9,),
    variables: Choice = None,
    cumulative: bool = False,
    normalise: str | None = None,
) -> xr.DataArray:
    """Give the responses of `irf` with central bands.

    A posterior's bands are its quantiles. An estimate's are the quantiles of its bootstrap, widened to reach the
    estimate where a correction for bias has moved them off it. With no bootstrap, as for `SpatialSVAR`, they come
    from the delta method, with exact derivatives.

    Args:
        result: A posterior that `irf` takes, or an estimate of a VAR.
        shock: A shock's name, or a list of them.
        horizon: The last horizon.
        size: The move of the shock's own series on impact, or None for one standard deviation.
        levels: The bands' probabilities.
        variables: The series to keep, by default all.
        cumulative: Whether to sum the responses over the horizons.
        normalise: The series that moves by ``size`` on impact, as for `irf`.

    Returns:
        The responses, as (quantile, horizon, variable). The quantile 0.5 is the median or the estimate.

    Examples:
        >>> import macrozoo as mz
        >>> data = mz.us_states().series[["gdp", "inflation", "rate"]]
        >>> prior = mz.SimsZha(unit_root=0, cointegration=0)
        >>> result = mz.SVAR(data, lags=1, prior=prior).fit(draws=200, progress=False)
        >>> mz.irf_bands(result, "rate", horizon=5, size=1.0)["quantile"].round(2).values.tolist()
        [0.05, 0.5, 0.95]
    """
    responses_of = functools.partial(
        irf, shock=shock, horizon=horizon, size=size, variables=variables, cumulative=cumulative, normalise=normalise
    )
    responses = responses_of(result)
    if not View.of(result).is_estimate:
        return bands(responses, levels)
    var = VARView.of(result) if VARView.holds(result) else None
    if var is None or not (GROUP in var.groups or var.has("coef_root")):
        raise InputError(
            "This estimate has no bootstrap and no covariance of a VAR's coefficients, so it has no bands."
        )
    if var.predates_corrections:
        warn(say("This estimate is from macrozoo 0.1, whose bands are too narrow in short samples. Estimate it again."))
    if GROUP in var.groups:
        return _around(responses, bands(responses_of(bootstrap_draws(result)), levels))

    shocks = var.choose_shocks(shock) if size is None else var.to_scale(shock, normalise)
    errors = _standard_errors(var, shocks, horizon, size, variables, cumulative).reshape(responses.shape)
    chances = band_levels(levels)
    multiples = xr.DataArray(stats.norm.ppf(chances), {"quantile": chances})
    return (multiples * responses.copy(data=errors) + responses).rename(responses.name).assign_attrs(centre="estimate")
