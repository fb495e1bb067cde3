"""Move a VAR's future path onto conditions, by the least change in its shocks (Waggoner and Zha 1999)."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.scipy.linalg import solve_triangular
from jaxtyping import Bool, Float, Int

from macrozoo.inference.var import AnyArray, propagate, responses_of

LEAST_REACH = 1e-12


class Conditions(NamedTuple):
    """Condition k says that the series ``variables[variable_of[k]]`` is ``values[k]`` in the period ``period[k]``.

    Only the ``shocks`` may move to bring that about.
    """

    period: Int[AnyArray, " condition"]
    variable_of: Int[AnyArray, " condition"]
    variables: Int[AnyArray, " conditioned"]
    values: Float[AnyArray, " condition"]
    shocks: Int[AnyArray, " mover"]


def _effects(
    periods: int, conditions: Conditions, impact: Array, lag_coef: Array
) -> Float[Array, "condition period shock"]:
    """How far each shock of each period moves each condition's series: its response, that many periods later."""
    responses = responses_of(conditions.variables, lag_coef, impact, periods - 1)
    delay = conditions.period[:, None] - jnp.arange(periods)
    return jnp.where(delay[..., None] >= 0, responses[delay, conditions.variable_of[:, None]], 0)


def meet(
    periods: int,
    conditions: Conditions,
    path: Float[Array, "horizon variable"],
    impact: Float[Array, "variable shock"],
    lag_coef: Float[Array, "lag equation variable"],
    scale: Float[Array, "horizon shock"],
) -> tuple[Float[Array, "horizon variable"], Bool[Array, ""]]:
    """The path that meets the conditions, which lie in its first ``periods``, and whether the shocks can reach them.

    If ``path`` is a draw with no conditions, this is a draw given them. ``scale`` is the future shocks' sd.
    """
    # The conditions ask for R·Δε = r, where R holds the effects of standard normal shocks and r the gaps.
    effects = _effects(periods, conditions, impact, lag_coef) * scale[:periods]
    gaps = conditions.values - path[conditions.period, conditions.variables[conditions.variable_of]]

    # The shortest such change is Δε = R'(RR')⁻¹r. With R' = QU that is Q·U'⁻¹r.
    basis, upper = jnp.linalg.qr(effects[..., conditions.shocks].reshape(len(gaps), -1).T)
    change = (basis @ solve_triangular(upper, gaps, trans="T")).reshape(periods, -1)
    pushes = (change * scale[:periods, conditions.shocks]) @ impact[:, conditions.shocks].T
    moved = path + propagate(lag_coef, jnp.zeros(path.shape).at[:periods].set(pushes))

    # A diagonal entry of U is how far the shocks can move a condition once the earlier ones are met.
    reach = jnp.abs(jnp.diag(upper)) / jnp.linalg.norm(effects, axis=(1, 2))
    return moved, reach.min() > LEAST_REACH
