"""The search for the monetary shock, and the Bayesian regression of each series on the aggregates."""

import itertools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax import Array
from jax.scipy.linalg import solve_triangular
from jaxtyping import Float

from macrozoo.inference.var import impulse_responses
from macrozoo.inference.variates import chi_square

LOADING_SD = 10.0  # in units of the series' residual sd, for standardised aggregates
VARIANCE = (1.0, 0.01)  # inverse gamma, for a standardised series


def candidates(q: int) -> list[tuple[int, tuple[int, ...]]]:
    """A Cholesky shock depends only on its own variable and the set ordered before it: q·2^(q−1) in all."""
    others = [[k for k in range(q) if k != j] for j in range(q)]
    return [(j, first) for j in range(q) for size in range(q) for first in itertools.combinations(others[j], size)]


def through(loading: Float[Array, "series lag variable"], paths: Float[Array, "horizon variable *shock"]) -> Array:
    """Pass the aggregates' responses through the loadings B(L) (the paper's equation 13)."""
    lags = loading.shape[1]
    padded = jnp.concatenate([jnp.zeros((lags, *paths.shape[1:])), paths])
    return jnp.einsum("slv,lhv...->hs...", loading, jnp.stack([padded[lags - k :][: len(paths)] for k in range(lags)]))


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


class Regression(NamedTuple):
    """``x`` is a constant and the standardised lags of the aggregates; ``y`` the standardised series."""

    x: Any
    y: Any
    x_mean: Any
    x_sd: Any
    y_mean: Any
    y_sd: Any

    @classmethod
    def of(cls, x: np.ndarray, y: np.ndarray) -> "Regression":
        standard = ((x - x.mean(axis=0)) / x.std(axis=0)).reshape(len(x), -1)
        moments = x.mean(axis=0), x.std(axis=0), y.mean(axis=0), y.std(axis=0)
        return cls(np.column_stack([np.ones(len(x)), standard]), (y - y.mean(axis=0)) / y.std(axis=0), *moments)

    def in_units(self, coef: Array, variance: Array) -> dict[str, Array]:
        loading = (coef[1:] * self.y_sd).T.reshape(-1, *self.x_sd.shape) / self.x_sd
        intercept = self.y_mean + coef[0] * self.y_sd - (loading * self.x_mean).sum(axis=(1, 2))
        return {"loading": loading, "series_intercept": intercept, "series_sd": jnp.sqrt(variance) * self.y_sd}

    def conjugate(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The triangular root of the precision, the rotated outcomes, and each variance's posterior sum of squares."""
        q, upper = np.linalg.qr(np.vstack([self.x, np.eye(self.x.shape[1]) / LOADING_SD]))
        rotated = q[: len(self.y)].T @ self.y
        return upper, rotated, (self.y**2).sum(axis=0) - (rotated**2).sum(axis=0) + 2 * VARIANCE[1]


def complete(
    key: Array, a0: Array, lag_coef: Array, data: Regression, posterior: Any, *goal: Array
) -> dict[str, Array]:
    """Add the loadings to a draw of the VAR, and identify the shock."""
    (upper, rotated, squares), (variance_key, key) = posterior, jax.random.split(key)
    variance = squares / chi_square(variance_key, len(data.y) + 2 * VARIANCE[0], squares.shape)
    draw = data.in_units(
        solve_triangular(upper, rotated + jnp.sqrt(variance) * jax.random.normal(key, rotated.shape)), variance
    )
    return draw | identify(a0, lag_coef, draw["loading"], *goal)


def program(a0: Array, lag_coef: Array, data: Regression, *goal: Array) -> None:
    variance = jnp.asarray(numpyro.sample("variance", dist.InverseGamma(*VARIANCE).expand(data.y_sd.shape).to_event(1)))
    prior = dist.Normal(jnp.zeros((data.x.shape[1], 1)), LOADING_SD * jnp.sqrt(variance)).to_event(2)
    coef = jnp.asarray(numpyro.sample("coef", prior))
    numpyro.sample("series", dist.Normal(data.x @ coef, jnp.sqrt(variance)).to_event(1), obs=data.y)
    draw = data.in_units(coef, variance)
    for name, value in (draw | identify(a0, lag_coef, draw["loading"], *goal)).items():
        numpyro.deterministic(name, value)
