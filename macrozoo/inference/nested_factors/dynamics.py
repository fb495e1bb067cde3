"""Draws of the autoregressive coefficients and the variances, given the factors and the loadings."""

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.linalg import cho_solve
from jaxtyping import Float

from macrozoo.inference.autoregression import polynomial_products, shifted
from macrozoo.inference.nested_factors import priors
from macrozoo.inference.nested_factors.state import Panel, State, autoregressive_paths
from macrozoo.inference.nested_factors.updates import draw_multiplier
from macrozoo.inference.variates import chi_square

Moments = Float[Array, "series lag+1 lag+1"]


def draw_dynamics(key: Array, state: State, panel: Panel) -> State:
    """Draw every autoregression's coefficients, then the local variances σ², and then ω²."""
    periods = panel.y.shape[1]
    lags = state.ar.shape[1]
    ar_key, variance_key, scale_key = jax.random.split(key, 3)

    moments = _lag_moments(autoregressive_paths(state, panel), lags)
    if lags:
        state = _draw_ar(ar_key, state, moments)
    state = _draw_local_variances(variance_key, state, moments, periods)
    return _draw_scale_variance(scale_key, state)


def _lag_moments(paths: Float[Array, "series time"], lags: int) -> Moments:
    """Each path's matrix of Σ_t x_{t−i}·x_{t−j}, for i and j from 0 to ``lags``."""
    orders = range(lags + 1)
    # The matrix is symmetric, so only its lower triangle is computed.
    lower = {(i, j): (shifted(paths, i) * shifted(paths, j)).sum(axis=1) for i in orders for j in range(i + 1)}
    return jnp.array([[lower[max(i, j), min(i, j)] for j in orders] for i in orders]).T


def _draw_ar(key: Array, state: State, moments: Moments) -> State:
    """Draw each path's coefficients from the normal distribution of its regression on its own lags X.

    The coefficients are N(P⁻¹X'x/σ², P⁻¹), where P = X'X/σ² + I/AR_SD². For a factor, σ² is one.
    """
    series, lags = state.ar.shape
    units = len(state.local_variance)
    scaled = moments.at[:units].divide(state.local_variance[:, None, None])
    precision = scaled[:, 1:, 1:] + jnp.eye(lags) / priors.AR_SD**2
    shift = scaled[:, 1:, :1]

    # With P = LL' and z ~ N(0, I), P⁻¹(shift + Lz) has that mean and covariance.
    lower = jnp.linalg.cholesky(precision)
    noise = jax.random.normal(key, (series, lags, 1))
    ar = cho_solve((lower, True), shift + lower @ noise)
    return state._replace(ar=ar[..., 0])


def _draw_local_variances(key: Array, state: State, moments: Moments, periods: int) -> State:
    """Take a Metropolis step for each σ_i², whose gamma prior is not conjugate.

    Let S be the sum of the squared innovations of l_i. Then log σ² has the log density

        (shape − T/2)·log σ² − rate·σ² − S/(2σ²).

    The step multiplies σ by c, and putting c²σ² in place of σ² gives the density of log c.
    """
    shape, rate = priors.LOCAL_VARIANCE
    variance = state.local_variance
    # S = h'·moments·h, for the lag polynomial h.
    squares = (polynomial_products(state.ar) * moments).sum(axis=(1, 2))[: len(variance)]
    c = draw_multiplier(key, power=2 * shape - periods, growing=2 * rate * variance, shrinking=squares / variance)
    return state._replace(local_variance=variance * c**2)


def _draw_scale_variance(key: Array, state: State) -> State:
    """Draw ω² from its inverse gamma distribution, which for G groups is that of (τ'τ + 2·rate) / χ²(G + 2·shape)."""
    shape, rate = priors.GROUP_SCALE
    groups = len(state.group_scale)
    squares = state.group_scale @ state.group_scale
    return state._replace(scale_variance=(squares + 2 * rate) / chi_square(key, groups + 2 * shape))
