"""The draw of each spread τ_g, with its own group's deviations integrated out.

Drawn given those deviations, a spread near zero would hardly move, since each would hold the other in place.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Float

from macrozoo.inference.pooling.state import Groups, Regressions, State, coefficients

MOST_SHRINKS = 100


def slice_step(
    uniforms: Float[Array, " MOST_SHRINKS+1"], log_density: Callable[[Array], Array], current: Float[Array, ""]
) -> Float[Array, ""]:
    """One step of Neal's (2003) slice sampler on (0, 1), which shrinks that whole interval and needs no tuning."""
    level = log_density(current) + jnp.log(uniforms[-1])

    def is_rejected(search: tuple[Array, ...]) -> Array:
        tries, _low, _high, _proposal, accepted = search
        return ~accepted & (tries < MOST_SHRINKS)

    def propose(search: tuple[Array, ...]) -> tuple[Array, ...]:
        tries, low, high, _proposal, _accepted = search
        proposal = low + uniforms[tries] * (high - low)
        low = jnp.where(proposal < current, proposal, low)
        high = jnp.where(proposal < current, high, proposal)
        return tries + 1, low, high, proposal, log_density(proposal) > level

    start: tuple[Array, ...] = (
        jnp.asarray(0),
        jnp.zeros_like(current),
        jnp.ones_like(current),
        current,
        jnp.asarray(False),
    )
    *_, proposal, accepted = lax.while_loop(is_rejected, propose, start)
    return jnp.where(accepted, proposal, current)


def _draw_group(
    state: State, data: Regressions, group: Groups, index: Array, uniforms: Array, noise: Float[Array, "region place"]
) -> State:
    """Draw one group's τ, and then its deviations, given those of the other groups."""
    # Take the group's deviations out of the fit. Along its eigenvectors, the residuals then give independent
    # scores v, which are N(0, λ + τ²λ²) for the information λ.
    others = state._replace(deviation=state.deviation * (1 - group.members.sum(axis=0)))
    to_residuals = jnp.concatenate([-coefficients(others, data), jnp.ones((len(noise), 1))], axis=1)
    score = jnp.einsum("rik,rk->ri", group.products, to_residuals) / state.variance[:, None]
    information = group.eigenvalues / state.variance[:, None]

    def log_density(bounded: Array) -> Array:
        """That of τ/(1 + τ): the likelihood, the half-normal prior and the Jacobian."""
        spread = bounded / (1 - bounded)
        precision = 1 + spread**2 * information
        log_likelihood = ((spread * score) ** 2 / precision - jnp.log(precision)).sum() / 2
        return log_likelihood - spread**2 / 2 - 2 * jnp.log1p(-bounded)

    bounded = slice_step(uniforms, log_density, state.spread[index] / (1 + state.spread[index]))
    spread = bounded / (1 - bounded)

    # Along the eigenvectors, η is N(τv/precision, 1/precision).
    precision = 1 + spread**2 * information
    rotated = spread * score / precision + noise / jnp.sqrt(precision)
    deviation = jnp.einsum("rij,rj->ri", group.eigenvectors, rotated) @ group.members
    return state._replace(spread=state.spread.at[index].set(spread), deviation=others.deviation + deviation)


def draw_spreads(key: Array, state: State, data: Regressions) -> State:
    """Draw every group's τ and deviations, one group after another."""
    uniform_key, noise_key = jax.random.split(key)
    count = len(state.spread)
    uniforms = jax.random.uniform(uniform_key, (count, MOST_SHRINKS + 1))
    noise = jax.random.normal(noise_key, data.groups.eigenvalues.shape)

    def draw_next(state: State, inputs: tuple[Groups, Array, Array, Array]) -> tuple[State, None]:
        return _draw_group(state, data, *inputs), None

    return lax.scan(draw_next, state, (data.groups, jnp.arange(count), uniforms, noise))[0]
