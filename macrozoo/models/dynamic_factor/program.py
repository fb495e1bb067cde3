"""The search for the monetary shock, and the Bayesian regression of each series on the aggregates."""

import itertools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax import Array

from macrozoo.inference.var import design, impulse_responses, through
from macrozoo.inference.variates import chi_square

LOADING_SD = 10.0  # in units of the series' residual sd, for standardised aggregates
VARIANCE = (1.0, 0.01)  # inverse gamma, for a standardised series


def candidates(q: int) -> list[tuple[int, tuple[int, ...]]]:
    """A Cholesky shock depends only on its own variable and the set ordered before it: q·2^(q−1) in all."""
    others = [[k for k in range(q) if k != j] for j in range(q)]
    return [(j, first) for j in range(q) for size in range(q) for first in itertools.combinations(others[j], size)]


def reference(horizon: int, a0: Array, lag_coef: Array, shock: Array, target: Array) -> Array:
    """The national VAR's response of ``target`` over ``horizon`` periods."""
    return impulse_responses(lag_coef, jnp.linalg.inv(a0)[:, shock], horizon - 1)[:, target]


def identify(a0: Array, lag_coef: Array, loading: Array, wanted: Array, target: Array) -> dict[str, Array]:
    """The candidate, of either sign, whose response of the series ``target`` is nearest to ``wanted``."""
    root, known = jnp.linalg.inv(a0), {}
    for _, first in candidates(len(a0)):
        if first not in known:
            basis = jnp.linalg.qr(root[np.array(first, int)].T)[0] if first else jnp.zeros((len(a0), 0))
            known[first] = root - root @ basis @ basis.T
    rows = jnp.stack([known[first][own] for own, first in candidates(len(a0))])
    impacts = root @ (rows / jnp.linalg.norm(rows, axis=1, keepdims=True)).T
    paths = through(loading[target][None], impulse_responses(lag_coef, impacts, len(wanted) - 1))[:, 0]
    signs = jnp.where(wanted @ paths < 0, -1, 1)
    loss = ((signs * paths - wanted[:, None]) ** 2).sum(axis=0)
    return {"loss": loss, "chosen": jnp.argmin(loss), "impact": (signs * impacts)[:, jnp.argmin(loss)]}


def _quasi_difference(values: np.ndarray, ar: np.ndarray) -> np.ndarray:
    """v_t − Σ ρ_l v_(t−l) along the first axis, without the rows that lack a lag."""
    order = len(ar)
    return values[order:] - sum(rho * values[order - lag : -lag] for lag, rho in enumerate(ar, 1))


def error_autoregression(x: np.ndarray, y: np.ndarray, order: int) -> np.ndarray:
    """The autoregressive coefficients of the errors of y on x and a constant, by Cochrane and Orcutt's iteration."""
    ar = np.zeros(order)
    for _ in range(100):
        plain_x = _quasi_difference(x, ar)
        plain_y = _quasi_difference(y, ar)
        slopes = np.linalg.lstsq(plain_x - plain_x.mean(axis=0), plain_y - plain_y.mean())[0]
        errors = y - x @ slopes
        if errors.std() < 1e-8:  # the series is one of the aggregates
            break
        now, past = design(errors[:, None], order)
        ar, before = np.linalg.lstsq(past, now[:, 0])[0][:order], ar
        if np.abs(ar - before).max() < 1e-8:
            break
    return ar


class Regression(NamedTuple):
    """Each standardised series ``y`` (series, row) on ``x`` (series, row, regressor): a constant and the aggregates.

    What the aggregates leave of a series can be very persistent, as it is of a policy rate. Taken for white noise,
    such errors would make chance loadings look certain. So both sides are quasi-differenced by the series' ``ar``.
    """

    x: Any
    y: Any
    ar: Any
    x_mean: Any
    x_sd: Any
    y_mean: Any
    y_sd: Any

    @classmethod
    def of(cls, x: np.ndarray, y: np.ndarray, order: int) -> "Regression":
        """From the aggregates (row, lag, variable) and the series (row, series), with errors of this ``order``."""
        standard_x = ((x - x.mean(axis=0)) / x.std(axis=0)).reshape(len(x), -1)
        standard_y = (y - y.mean(axis=0)) / y.std(axis=0)
        ar = np.array([error_autoregression(standard_x, column, order) for column in standard_y.T])
        regressors = np.array([_quasi_difference(standard_x, own) for own in ar])
        return cls(
            x=np.concatenate([np.ones((*regressors.shape[:2], 1)), regressors], axis=2),
            y=np.array([_quasi_difference(column, own) for column, own in zip(standard_y.T, ar, strict=True)]),
            ar=ar,
            x_mean=x.mean(axis=0),
            x_sd=x.std(axis=0),
            y_mean=y.mean(axis=0),
            y_sd=y.std(axis=0),
        )

    def in_units(self, coef: Array, variance: Array) -> dict[str, Array]:
        """From coefficients (series, regressor). ``series_sd`` is that of the errors' innovations."""
        loading = (coef[:, 1:] * self.y_sd[:, None]).reshape(-1, *self.x_sd.shape) / self.x_sd
        level = self.y_mean + coef[:, 0] * self.y_sd / (1 - self.ar.sum(axis=1))
        intercept = level - (loading * self.x_mean).sum(axis=(1, 2))
        return {"loading": loading, "series_intercept": intercept, "series_sd": jnp.sqrt(variance) * self.y_sd}

    def conjugate(self) -> "Conjugate":
        count, rows, width = self.x.shape
        prior_rows = np.broadcast_to(np.eye(width) / LOADING_SD, (count, width, width))
        q, upper = np.linalg.qr(np.hstack([self.x, prior_rows]))
        rotated = np.einsum("stk,st->sk", q[:, :rows], self.y)
        squares = (self.y**2).sum(axis=1) - (rotated**2).sum(axis=1) + 2 * VARIANCE[1]
        return Conjugate(np.linalg.inv(upper), rotated, squares)


class Conjugate(NamedTuple):
    """Each series' posterior: σ² is ``squares`` over a χ², and the coefficients are ``root``·(``rotated`` + σ·z)."""

    root: Any
    rotated: Any
    squares: Any


def complete(
    key: Array, a0: Array, lag_coef: Array, data: Regression, posterior: Conjugate, *goal: Array
) -> dict[str, Array]:
    """Add the loadings to a draw of the VAR, and identify the shock."""
    variance_key, noise_key = jax.random.split(key)
    dof = data.y.shape[1] + 2 * VARIANCE[0]
    variance = posterior.squares / chi_square(variance_key, dof, posterior.squares.shape)
    noise = jnp.sqrt(variance)[:, None] * jax.random.normal(noise_key, posterior.rotated.shape)
    draw = data.in_units(jnp.einsum("skj,sj->sk", posterior.root, posterior.rotated + noise), variance)
    return draw | identify(a0, lag_coef, draw["loading"], *goal)


def program(a0: Array, lag_coef: Array, data: Regression, *goal: Array) -> None:
    variance = jnp.asarray(numpyro.sample("variance", dist.InverseGamma(*VARIANCE).expand(data.y_sd.shape).to_event(1)))
    sd = jnp.sqrt(variance)
    prior = dist.Normal(jnp.zeros(data.x.shape[2]), LOADING_SD * sd[:, None]).to_event(2)
    coef = jnp.asarray(numpyro.sample("coef", prior))
    numpyro.sample("series", dist.Normal(jnp.einsum("stk,sk->ts", data.x, coef), sd).to_event(1), obs=data.y.T)
    draw = data.in_units(coef, variance)
    for name, value in (draw | identify(a0, lag_coef, draw["loading"], *goal)).items():
        numpyro.deterministic(name, value)
