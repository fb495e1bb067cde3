"""The Bayesian regression of each series on the lags of the aggregates.

What the aggregates leave of a series can be very persistent, as it is of a policy rate. Taken for white noise, such
errors would make chance loadings look certain. So a standardised series y follows

    y(t) = μ + b'x(t) + ξ(t),    ρ(L)·ξ(t) ~ N(0, σ²),

where x holds the standardised lags of the aggregates, and ρ(L) stays at its estimate. Multiplied by ρ(L), this is a
regression with independent errors, whose coefficients are β = (ρ(1)·μ, b). Their prior is conjugate:

    σ² ~ InverseGamma(1, 0.01),    β | σ ~ N(0, 10²·σ²·I).
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from macrozoo.inference.var import design
from macrozoo.inference.variates import chi_square

LOADING_SD = 10.0
VARIANCE_SHAPE = 1.0
VARIANCE_RATE = 0.01

MOST_ROUNDS = 100
TOLERANCE = 1e-8


class Regressions(NamedTuple):
    """The data of every series' regression, with what is needed to go back to the user's units.

    Attributes:
        x: For each series, a constant and ρ(L)·x(t).
        y: For each series, ρ(L)·y(t).
        ar: The coefficients ρ_l, where ρ(L) = 1 − Σ_l ρ_l L^l.
        x_mean: The means of the aggregates' lags, before they were standardised.
        x_sd: Their standard deviations.
        y_mean: The means of the series, before they were standardised.
        y_sd: Their standard deviations.
    """

    x: Float[np.ndarray, "series row regressor"]
    y: Float[np.ndarray, "series row"]
    ar: Float[np.ndarray, "series lag"]
    x_mean: Float[np.ndarray, "loading_lag variable"]
    x_sd: Float[np.ndarray, "loading_lag variable"]
    y_mean: Float[np.ndarray, " series"]
    y_sd: Float[np.ndarray, " series"]


class Conjugate(NamedTuple):
    """Each series' posterior.

    With R'R = X'X + I/10² and n rows, it is

        σ² ~ squares/χ²(n + 2·shape),    β | σ = R⁻¹·(rotated + σ·z), where z ~ N(0, I).

    Attributes:
        root: R⁻¹.
        rotated: R'⁻¹X'y.
        squares: y'y − rotated'rotated + 2·rate.
    """

    root: Float[np.ndarray, "series regressor regressor"]
    rotated: Float[np.ndarray, "series regressor"]
    squares: Float[np.ndarray, " series"]


def _quasi_difference(values: np.ndarray, ar: Float[np.ndarray, " lag"]) -> np.ndarray:
    """Compute v(t) − Σ_l ρ_l·v(t−l) along the first axis, without the rows that lack a lag."""
    order = len(ar)
    predicted = sum(rho * values[order - lag : -lag] for lag, rho in enumerate(ar, 1))
    return values[order:] - predicted


def error_autoregression(
    x: Float[np.ndarray, "row regressor"], y: Float[np.ndarray, " row"], order: int
) -> Float[np.ndarray, " lag"]:
    """Estimate ρ for the errors of y on x and a constant, by Cochrane and Orcutt's iteration."""
    ar = np.zeros(order)
    for _ in range(MOST_ROUNDS):
        # Given ρ, the slopes are those of ρ(L)·y on ρ(L)·x.
        filtered_x = _quasi_difference(x, ar)
        filtered_y = _quasi_difference(y, ar)
        slopes = np.linalg.lstsq(filtered_x - filtered_x.mean(axis=0), filtered_y - filtered_y.mean())[0]
        errors = y - x @ slopes
        if errors.std() < TOLERANCE:  # The series is one of the aggregates, and has no errors.
            break

        # Given the slopes, ρ is the regression of the errors on their own lags and a constant.
        now, past = design(errors[:, None], order)
        previous = ar
        ar = np.linalg.lstsq(past, now[:, 0])[0][:order]
        if np.abs(ar - previous).max() < TOLERANCE:
            break
    return ar


def prepare(
    aggregates: Float[np.ndarray, "row loading_lag variable"], series: Float[np.ndarray, "row series"], order: int
) -> Regressions:
    """Standardise the data, estimate each series' ρ(L) of this `order`, and multiply both sides by it."""
    x_mean = aggregates.mean(axis=0)
    x_sd = aggregates.std(axis=0)
    y_mean = series.mean(axis=0)
    y_sd = series.std(axis=0)
    standard_x = ((aggregates - x_mean) / x_sd).reshape(len(aggregates), -1)
    standard_y = (series - y_mean) / y_sd

    ar = np.array([error_autoregression(standard_x, column, order) for column in standard_y.T])
    filtered_x = np.array([_quasi_difference(standard_x, rho) for rho in ar])
    filtered_y = np.array([_quasi_difference(column, rho) for column, rho in zip(standard_y.T, ar, strict=True)])
    constant = np.ones((*filtered_y.shape, 1))
    return Regressions(np.concatenate([constant, filtered_x], axis=2), filtered_y, ar, x_mean, x_sd, y_mean, y_sd)


def conjugate(data: Regressions) -> Conjugate:
    """Find each series' posterior, by a QR factorisation of its regressors stacked on the prior's rows."""
    series, rows, regressors = data.x.shape
    prior_rows = np.broadcast_to(np.eye(regressors) / LOADING_SD, (series, regressors, regressors))
    orthonormal, upper = np.linalg.qr(np.concatenate([data.x, prior_rows], axis=1))
    rotated = np.einsum("stk,st->sk", orthonormal[:, :rows], data.y)
    squares = (data.y**2).sum(axis=1) - (rotated**2).sum(axis=1) + 2 * VARIANCE_RATE
    return Conjugate(np.linalg.inv(upper), rotated, squares)


def draw(key: Array, data: Regressions, posterior: Conjugate) -> dict[str, Array]:
    """Draw each series' σ² and then its β, and put them in the user's units."""
    variance_key, normal_key = jax.random.split(key)

    # σ² ~ squares/χ²(n + 2·shape)
    degrees_of_freedom = data.y.shape[1] + 2 * VARIANCE_SHAPE
    variance = posterior.squares / chi_square(variance_key, degrees_of_freedom, posterior.squares.shape)

    # β | σ = R⁻¹·(rotated + σ·z)
    noise = jnp.sqrt(variance)[:, None] * jax.random.normal(normal_key, posterior.rotated.shape)
    coef = jnp.einsum("skj,sj->sk", posterior.root, posterior.rotated + noise)
    return in_units(data, coef, variance)


def in_units(
    data: Regressions, coef: Float[Array, "series regressor"], variance: Float[Array, " series"]
) -> dict[str, Array]:
    """Undo the standardisation of β and σ². `series_sd` is the standard deviation of the errors' innovations."""
    constant = coef[:, 0]
    slopes = coef[:, 1:]
    loading = (slopes * data.y_sd[:, None]).reshape(-1, *data.x_sd.shape) / data.x_sd

    # The constant is ρ(1)·μ, where μ is the level of the standardised series when the aggregates are at their means.
    at_means = data.y_mean + constant * data.y_sd / (1 - data.ar.sum(axis=1))
    intercept = at_means - (loading * data.x_mean).sum(axis=(1, 2))
    return {"loading": loading, "series_intercept": intercept, "series_sd": jnp.sqrt(variance) * data.y_sd}
