"""The start of a chain, and one sweep."""

import jax
import jax.numpy as jnp
from jax import Array

from macrozoo.inference.pooling.means import draw_mean_and_deviations
from macrozoo.inference.pooling.spreads import draw_spreads
from macrozoo.inference.pooling.state import Regressions, State, by_sample, coefficients
from macrozoo.inference.variates import chi_square


def draw_variances(key: Array, state: State, data: Regressions) -> State:
    """Draw each σ² given its coefficients: (ν q² + e'e) / χ²(ν + rows)."""
    a, b = jnp.split(coefficients(state, data), [data.own], axis=1)

    # The residuals are e = Uc − Zb, with c = (−a, 1). So e'e = c'U'Uc − 2b'Z'Uc + b'Z'Zb.
    c = jnp.concatenate([-a, jnp.ones((len(a), 1))], axis=1)
    residual_squares = (
        jnp.einsum("ri,rij,rj->r", c, data.uu, c)
        - 2 * jnp.einsum("ri,rij,rj->r", b, data.zu, c)
        + (b * by_sample(data.zz, b, data)).sum(axis=1)
    )
    squares = data.variance_dof * data.variance_scale + residual_squares
    return state._replace(variance=squares / chi_square(key, data.variance_dof + data.dof, squares.shape))


def init(key: Array, data: Regressions) -> State:
    """Start with spreads that differ from chain to chain, between 0.01 and 0.3, and with each y's own variance."""
    groups, _, count = data.groups.members.shape
    spread = 10 ** jax.random.uniform(key, (groups,), minval=-2, maxval=-0.5)
    return State(
        jnp.zeros(count), spread, jnp.zeros((len(data.dof), count)), jnp.asarray(data.uu[:, -1, -1] / data.dof)
    )


def step(key: Array, state: State, data: Regressions) -> State:
    """One sweep over all the parameters."""
    mean_key, variance_key, spread_key = jax.random.split(key, 3)
    state = draw_mean_and_deviations(mean_key, state, data)
    state = draw_variances(variance_key, state, data)
    return draw_spreads(spread_key, state, data)
