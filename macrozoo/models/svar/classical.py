"""The SVAR's classical estimator, and its residual bootstrap.

With no prior, the posterior of `posterior` is the likelihood, so the same algebra gives its maximum:

    A maximises |det A|^T exp(−½ Σ_i a_i'S_i a_i),    and f_i is the regression of Y a_i on its own regressors,

where S_i is the residual sum of squares of Y on those. If no lag is restricted, the reduced form A⁻¹F is least squares.
"""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Float, Int

from macrozoo.inference import bootstrap, simultaneous, waggoner_zha
from macrozoo.inference.bootstrap import Resampling
from macrozoo.inference.runner import bind, map_draws
from macrozoo.inference.simultaneous import Layout
from macrozoo.inference.var import AnyArray, lagged, propagate, split_coefficients
from macrozoo.inference.waggoner_zha import Target

MOST_SWEEPS = 5000
MOST_SCALE_ROUNDS = 500
SCALE_TOLERANCE = 1e-8
FIRST_SCALE = 1000


class Regression(NamedTuple):
    """What every sample shares.

    Attributes:
        presample: The rows before the first date.
        fixed: The constant and the exogenous series.
        layout: The restrictions on A and F.
        regressors: k_i, the number of free coefficients in each row of F.
        volatile: The rows whose scale is unknown.
    """

    presample: Float[AnyArray, "lag variable"]
    fixed: Float[AnyArray, "date fixed"]
    layout: Layout
    regressors: Int[AnyArray, " equation"]
    volatile: Int[AnyArray, " volatile_date"]


class Fit(NamedTuple):
    """The estimate on one sample, or on each of several along a first axis.

    Attributes:
        a0: A, with row i multiplied by √((T − k_i)/T). So the errors' covariance is the sum of squares over T − k.
        coef: The reduced form, A⁻¹F.
        scale: Each date's s(t), which is one unless it is volatile.
        errors: The reduced form's residuals, divided by s(t).
        loglik: The log likelihood at its maximum, which is before that correction of A.
        converged: Whether the searches for A and for the scales both converged.
    """

    a0: Float[AnyArray, "equation variable"]
    coef: Float[AnyArray, "equation regressor"]
    scale: Float[AnyArray, " date"]
    errors: Float[AnyArray, "date variable"]
    loglik: Float[AnyArray, ""]
    converged: Bool[AnyArray, ""]


def _given_scales(y: Array, x: Array, layout: Layout, scale: Array, start: Array | None) -> Fit:
    """Maximise over A and F, from the ``start`` of A or else from several random ones."""
    weighted_y = y / scale[:, None]
    weighted_x = x / scale[:, None]
    gaussian = simultaneous.factorise(jnp.hstack([weighted_x, weighted_y]), layout)
    target = Target(gaussian.root, jnp.asarray(len(y), float), layout.blocks)
    if start is None:
        start = waggoner_zha.mode(target)
    a0, converged = waggoner_zha.climb(start, target, MOST_SWEEPS)

    no_noise = [jnp.zeros(shape) for shape in simultaneous.noise_shapes(gaussian)]
    inverse = jnp.linalg.inv(a0)
    coef = inverse @ simultaneous.colour(gaussian, a0, no_noise)
    errors = weighted_y - weighted_x @ coef.T
    loglik = simultaneous.log_likelihood(a0, errors @ a0.T).sum() - len(a0) * jnp.log(scale).sum()
    return Fit(a0 * waggoner_zha.signs(inverse, start)[:, None], coef, scale, errors, loglik, converged)


def _with_likeliest_scales(y: Array, x: Array, regression: Regression, first: Fit) -> Fit:
    """Maximise in turn over the volatile dates' scales, and over A and F."""

    def likeliest(fit: Fit) -> Array:
        # s(t)² is the mean square of that date's shocks, or one if that is more.
        shocks = fit.scale[:, None] * fit.errors @ fit.a0.T
        sizes = jnp.sqrt((shocks[regression.volatile] ** 2).mean(axis=1))
        return jnp.ones(len(y)).at[regression.volatile].set(jnp.maximum(sizes, 1))

    def is_settled(fit: Fit) -> Array:
        return jnp.abs(likeliest(fit) / fit.scale - 1).max() < SCALE_TOLERANCE

    def unfinished(state: tuple[Fit, int]) -> Array:
        fit, rounds = state
        return ~is_settled(fit) & (rounds < MOST_SCALE_ROUNDS)

    def improve(state: tuple[Fit, int]) -> tuple[Fit, int]:
        fit, rounds = state
        return _given_scales(y, x, regression.layout, likeliest(fit), jnp.asarray(fit.a0)), rounds + 1

    fit, _ = lax.while_loop(unfinished, improve, (first, 0))
    return fit._replace(converged=fit.converged & is_settled(fit))


@functools.partial(jax.jit, static_argnums=0)
def estimate(lags: int, y: Float[AnyArray, "date variable"], regression: Regression, start: Array | None = None) -> Fit:
    """Estimate the model on the series ``y``, which follow the presample."""
    y = jnp.asarray(y)
    x = jnp.hstack([lagged(jnp.vstack([regression.presample, y]), lags), regression.fixed])  # type: ignore[arg-type]

    # Volatile dates start all but left out. Their lags are so large that least squares would otherwise fit some of
    # them closely, and the search would then take those for ordinary dates.
    scale = jnp.ones(len(y)).at[regression.volatile].set(FIRST_SCALE)
    fit = _given_scales(y, x, regression.layout, scale, start)
    if regression.volatile.size:
        fit = _with_likeliest_scales(y, x, regression, fit)
    return fit._replace(a0=fit.a0 * jnp.sqrt(1 - regression.regressors / len(y))[:, None])


def _replicate(lags: int, rows: Array, centre: Array, fit: Fit, regression: Regression) -> Fit:
    """Build one sample from resampled errors, and estimate the model on it."""
    # Residuals are smaller than the errors were, by √((T − k_i)/T) in each structural equation.
    shocks = (fit.errors[rows] - centre) @ fit.a0.T / jnp.sqrt(1 - regression.regressors / len(rows))
    errors = fit.scale[:, None] * shocks @ jnp.linalg.inv(fit.a0).T

    fixed_coef = fit.coef[:, -regression.fixed.shape[1] :]
    lag_coef = split_coefficients(jnp.asarray(fit.coef), lags)["lag_coef"]
    y = propagate(lag_coef, regression.fixed @ fixed_coef.T + errors, jnp.asarray(regression.presample))
    return estimate(lags, y, regression, jnp.asarray(fit.a0))


def replicate(lags: int, fit: Fit, regression: Regression, resampling: Resampling) -> Fit:
    """Estimate the model on each of the bootstrap's samples, which start from the data's own presample."""
    return map_draws(bind(_replicate, lags), (resampling.rows,), (resampling.centre, fit, regression))


def without_bias(lags: int, coef: np.ndarray, replicated: np.ndarray) -> np.ndarray:
    """Move the replications of the reduced form so that their mean is the estimate less its bias.

    Least squares understates persistence. The replications are estimates of an estimate, so they do that twice.
    """
    bias = replicated.mean(axis=0) - coef
    lag_coef = np.asarray(split_coefficients(jnp.asarray(coef), lags)["lag_coef"])
    lag_bias = np.asarray(split_coefficients(jnp.asarray(bias), lags)["lag_coef"])
    share = bootstrap.share_of_correction(lag_coef, lag_bias)
    return replicated - (1 + share) * bias
