"""The design matrix and the recursions that every vector autoregression here shares.

The reduced form is y(t) = Σ B_l y(t−l) + c + G·exog(t) + u(t), and ``lag_coef`` holds B_1 … B_p.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float, Int

AnyArray = Array | np.ndarray


def lagged(series: np.ndarray, lags: int, first: int = 1) -> np.ndarray:
    """Lags ``first`` … ``lags`` of (time, variable) for rows ``lags`` onward, side by side, lag by lag."""
    module = jnp if isinstance(series, Array) else np
    return module.concatenate([series[lags - lag : len(series) - lag] for lag in range(first, lags + 1)], axis=1)


def design(series: np.ndarray, lags: int, exog: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Y and X of a VAR. A row of X is [y(t−1), …, y(t−p), 1, exog(t)]."""
    module = jnp if isinstance(series, Array) else np
    columns = [lagged(series, lags), np.ones((len(series) - lags, 1))]
    if exog is not None:
        columns.append(exog[lags:])
    return series[lags:], module.concatenate(columns, axis=1)


def split_coefficients(coef: Float[Array, "equation regressor"], lags: int) -> dict[str, Array]:
    """Name the parts of one draw of a reduced form.

    Args:
        coef: A row for each equation, with columns [y(t−1), …, y(t−p), 1, exog(t)].
        lags: The number of lags, p.

    Returns:
        ``lag_coef`` (lag, equation, variable), ``intercept`` (equation) and, if there are columns left for it,
        ``exog_coef`` (equation, exog).

    Examples:
        >>> import jax.numpy as jnp
        >>> import macrozoo as mz
        >>> parts = mz.inference.split_coefficients(jnp.array([[0.5, 0.25, 3.0]]), lags=2)
        >>> parts["lag_coef"].tolist(), parts["intercept"].tolist()
        ([[[0.5]], [[0.25]]], [3.0])
    """
    variables = len(coef)
    constant = variables * lags
    parts = {
        "lag_coef": coef[:, :constant].reshape(variables, lags, variables).swapaxes(0, 1),
        "intercept": coef[:, constant],
    }
    if coef.shape[1] > constant + 1:
        parts["exog_coef"] = coef[:, constant + 1 :]
    return parts


def side_by_side(lag_coef: Float[AnyArray, "lag equation variable"]) -> Float[AnyArray, "equation regressor"]:
    """[B_1 … B_p], for any leading axes."""
    return lag_coef.swapaxes(-3, -2).reshape(*lag_coef.shape[:-3], lag_coef.shape[-2], -1)


def errors(lag_coef: AnyArray, fixed_coef: AnyArray, y: AnyArray, past: AnyArray, fixed: AnyArray) -> Any:
    """u(t), as (time, variable). ``past`` holds the lags side by side, and ``fixed`` the constant and ``exog``."""
    return y - past @ side_by_side(lag_coef).T - fixed @ fixed_coef.T


def largest_root(lag_coef: Float[np.ndarray, "lag equation variable"]) -> float:
    """The largest modulus among the eigenvalues of the companion matrix. A VAR is stable if it is below one."""
    lags, variables, _ = lag_coef.shape
    companion = np.eye(lags * variables, k=-variables)
    companion[:variables] = side_by_side(lag_coef)
    return float(np.abs(np.linalg.eigvals(companion)).max())


def is_explosive(lag_coef: Float[np.ndarray, "lag equation variable"], limit: float = 1.0) -> bool:
    """Whether the companion matrix has a root above the ``limit``, which is one or a little less."""
    # A negative determinant at z = 1 proves a real root above one, without the eigenvalues.
    has_real_root = np.linalg.slogdet(np.eye(lag_coef.shape[1]) - lag_coef.sum(axis=0))[0] < 0
    return bool(has_real_root) or largest_root(lag_coef) > limit


def propagate(
    lag_coef: Float[Array, "lag equation variable"],
    inputs: Float[Array, "time variable *paths"],
    history: Float[Array, "lag variable *paths"] | None = None,
) -> Float[Array, "time variable *paths"]:
    """Run y(t) = Σ B_l y(t−l) + input(t) from ``history``, which has the oldest row first and is zero if not given."""
    lags, variables, _ = lag_coef.shape
    coef = side_by_side(lag_coef)
    shape = (lags * variables, *inputs.shape[2:])

    def advance(recent: Array, pushed: Array) -> tuple[Array, Array]:
        now = coef @ recent + pushed
        return jnp.concatenate([now, recent[:-variables]]), now

    start = jnp.zeros(shape) if history is None else history[::-1].reshape(shape)
    return lax.scan(advance, start, inputs)[1]


def impulse_responses(
    lag_coef: Float[Array, "lag equation variable"], impact: Float[Array, " variable *shock"], horizon: int
) -> Float[Array, "horizon variable *shock"]:
    """One draw's impulse responses, in JAX.

    Args:
        lag_coef: The reduced form's B_1 … B_p, as (lag, equation, variable).
        impact: The response at horizon 0, as (variable,) or (variable, shock).
        horizon: The last horizon.

    Returns:
        The responses at horizons 0 to ``horizon``, along a new first axis.

    Examples:
        >>> import jax.numpy as jnp
        >>> import macrozoo as mz
        >>> half_persists = jnp.full((1, 1, 1), 0.5)
        >>> mz.inference.impulse_responses(half_persists, jnp.ones(1), horizon=2).tolist()
        [[1.0], [0.5], [0.25]]
    """
    return propagate(lag_coef, jnp.zeros((horizon + 1, *impact.shape)).at[0].set(impact))


def long_run(
    lag_coef: Float[Array, "lag equation variable"], impact: Float[Array, "variable shock"]
) -> Float[Array, "variable shock"]:
    """(I − ΣB_l)⁻¹·impact, which in a stable VAR is the sum of the responses over all horizons."""
    return jnp.linalg.solve(jnp.eye(len(impact)) - lag_coef.sum(axis=0), impact)


def responses_of(
    variables: Int[AnyArray, " chosen"],
    lag_coef: Float[Array, "lag equation variable"],
    impact: Float[Array, "variable shock"],
    horizon: int,
) -> Float[Array, "horizon chosen shock"]:
    """``impulse_responses(lag_coef, impact, horizon)[:, variables]``, at a cost in proportion to those variables.

    The rows of the responses obey the transposed recursion, so the other variables need not be followed.
    """
    chosen = jnp.eye(len(impact))[:, variables]
    return impulse_responses(lag_coef.mT, chosen, horizon).mT @ impact


def through(loading: Float[Array, "series lag variable"], paths: Float[Array, "horizon variable *shock"]) -> Array:
    """Σ_l loading_l · path(h − l): the responses of series that load on lags 0, 1, … of a VAR's variables."""
    lags = loading.shape[1]
    padded = jnp.concatenate([jnp.zeros((lags, *paths.shape[1:])), paths])
    delayed = jnp.stack([padded[lags - lag :][: len(paths)] for lag in range(lags)])
    return jnp.einsum("slv,lhv...->hs...", loading, delayed)
