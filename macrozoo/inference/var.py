"""The design matrix and the recursion that every vector autoregression here shares."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float

AnyArray = Array | np.ndarray


def lagged(series: np.ndarray, lags: int, first: int = 1) -> np.ndarray:
    """Lags ``first`` … ``lags`` of (time, variable) for rows ``lags`` onward, side by side, lag by lag."""
    module = jnp if isinstance(series, Array) else np
    return module.concatenate([series[lags - lag : len(series) - lag] for lag in range(first, lags + 1)], axis=1)


def design(series: np.ndarray, lags: int, exog: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Y and X of a VAR. A row of X is [y(t−1), …, y(t−p), 1, exog(t)]."""
    module = jnp if isinstance(series, Array) else np
    columns = [lagged(series, lags), np.ones((len(series) - lags, 1))] + ([] if exog is None else [exog[lags:]])
    return series[lags:], module.concatenate(columns, axis=1)


def split_coefficients(coef: Float[Array, "equation regressor"], lags: int) -> dict[str, Array]:
    """Name the parts of a reduced form whose columns follow :func:`design`."""
    m = len(coef)
    parts = {"lag_coef": coef[:, : m * lags].reshape(m, lags, m).swapaxes(0, 1), "intercept": coef[:, m * lags]}
    return parts | ({"exog_coef": coef[:, m * lags + 1 :]} if coef.shape[1] > m * lags + 1 else {})


def side_by_side(lag_coef: Float[AnyArray, "lag equation variable"]) -> Float[AnyArray, "equation regressor"]:
    """[B_1 … B_p], for any leading axes."""
    return lag_coef.swapaxes(-3, -2).reshape(*lag_coef.shape[:-3], lag_coef.shape[-2], -1)


def propagate(
    lag_coef: Float[Array, "lag equation variable"],
    inputs: Float[Array, "time variable *paths"],
    history: Float[Array, "lag variable *paths"] | None = None,
) -> Float[Array, "time variable *paths"]:
    """Run y(t) = Σ B_l y(t−l) + input(t) from ``history`` (oldest first; zero if not given)."""
    lags, m, _ = lag_coef.shape
    coef = side_by_side(lag_coef)
    shape = (lags * m, *inputs.shape[2:])

    def one(recent: Array, pushed: Array) -> tuple[Array, Array]:
        now = coef @ recent + pushed
        return jnp.concatenate([now, recent[:-m]]), now

    return lax.scan(one, jnp.zeros(shape) if history is None else history[::-1].reshape(shape), inputs)[1]


def impulse_responses(
    lag_coef: Float[Array, "lag equation variable"], impact: Float[Array, " variable *shock"], horizon: int
) -> Float[Array, "horizon variable *shock"]:
    """Responses at horizons 0 … ``horizon``."""
    return propagate(lag_coef, jnp.zeros((horizon + 1, *impact.shape)).at[0].set(impact))


def errors(lag_coef: Any, fixed_coef: Any, y: Any, past: Any, fixed: Any) -> Any:
    """u(t) = y(t) − Σ B_l y(t−l) − C·fixed(t), as (time, variable). ``past`` holds the lags side by side."""
    return y - past @ side_by_side(lag_coef).T - fixed @ fixed_coef.T


def largest_root(lag_coef: Float[np.ndarray, "lag equation variable"]) -> float:
    """The largest modulus among the eigenvalues of the companion matrix. A VAR is stable if it is below one."""
    lags, variables, _ = lag_coef.shape
    companion = np.eye(lags * variables, k=-variables)
    companion[:variables] = side_by_side(lag_coef)
    return float(np.abs(np.linalg.eigvals(companion)).max())
