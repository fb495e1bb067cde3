"""The SVAR's Gibbs samplers: one for shocks of constant size, and one for a sample with volatile dates.

With constant shocks, F is integrated out of the chain (Waggoner and Zha 2003):

1. Draw each row of A given the others, by `inference.waggoner_zha`.
2. For each A that is kept, draw F given A.

With volatile dates, every sweep also draws their scales, and the posterior of A and F changes with them.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from macrozoo.inference import simultaneous, volatility, waggoner_zha
from macrozoo.inference.runner import Sampler, bind
from macrozoo.models.svar.posterior import (
    A0,
    Groups,
    Posterior,
    condition,
    draw_coef,
    stored_coefficients,
    with_scales,
)


def _init(key: Array, posterior: Posterior) -> Array:
    """A random A to start from. Independent draws need no state, so theirs is a placeholder."""
    if posterior.is_simultaneous:
        return waggoner_zha.init(key, posterior.target)
    return jnp.zeros(())


def _step(key: Array, a0: Array, posterior: Posterior) -> tuple[Array, Array]:
    """One sweep over the rows of A. It returns the new state, and the same again as the draw to keep."""
    if posterior.is_simultaneous:
        a0 = waggoner_zha.step(key, a0, posterior.target)
    return a0, a0


def _log_marginal_density(a0: A0, posterior: Posterior) -> Float[Array, ""]:
    """The log of p(A | data), up to a constant: T log|det A| − ½ Σ_i b_i'M_i b_i."""
    whitened = jnp.einsum("iqv,iv->iq", posterior.gaussian.whitener, a0)  # Row i has the squared length b_i'M_i b_i.
    return posterior.target.periods * jnp.linalg.slogdet(a0).logabsdet - (whitened**2).sum() / 2


def _finish(lags: int, key: Array, a0: Array, posterior: Posterior) -> Groups:
    """Complete a kept draw. This is outside the chain, so the runner does many draws at once."""
    a0_key, coef_key = jax.random.split(key)
    if not posterior.is_simultaneous:
        # In a triangular pattern no row's distribution depends on the others, so one sweep from anywhere is exact.
        a0 = waggoner_zha.step(a0_key, posterior.mode, posterior.target)
    coef = draw_coef(coef_key, posterior.gaussian, a0)

    # ε(t) = A y(t) − F x(t)
    shocks = a0 @ posterior.data.y.T - coef @ posterior.data.x.T
    return {
        "posterior": stored_coefficients(lags, a0, coef, posterior.mode),
        "log_likelihood": {"y": simultaneous.log_likelihood(a0, shocks.T)},
        "sample_stats": {"a0_lp": _log_marginal_density(a0, posterior)},
    }


def sampler(lags: int) -> Sampler:
    """The sampler for shocks of constant size."""
    return Sampler(_init, _step, bind(_finish, lags))


class VolatileState(NamedTuple):
    """The state of a chain with volatile dates. F is not part of it, since each sweep draws F afresh given A."""

    a0: A0
    scales: Float[Array, " volatile_date"]


def _init_volatile(key: Array, posterior: Posterior) -> VolatileState:
    """Start at the mode of A, with random scales above one."""
    scales = 1 + jnp.exp(jax.random.normal(key, posterior.data.volatile.shape))
    return VolatileState(posterior.mode, scales)


def _step_volatile(lags: int, key: Array, state: VolatileState, posterior: Posterior) -> tuple[VolatileState, Groups]:
    """Draw A and F given the scales, and then the scales given A and F (Lenza and Primiceri 2022)."""
    a0_key, coef_key, scale_key = jax.random.split(key, 3)

    # Given the scales, dividing each date's row by its own leaves the usual posterior.
    data = with_scales(posterior.data, state.scales)
    gaussian, target = condition(lags, data)
    a0 = waggoner_zha.step(a0_key, state.a0, target)
    coef = draw_coef(coef_key, gaussian, a0)

    # s(t) ε(t) = A y(t) − F x(t), and log p(y(t)) = log|det A| + log N(ε(t); 0, I) − m log s(t), for m variables.
    shocks = data.y @ a0.T - data.x @ coef.T
    standard_shocks = jnp.asarray(data.weight[:, None] * shocks)
    log_likelihood = simultaneous.log_likelihood(a0, standard_shocks) + len(a0) * jnp.log(data.weight)
    kept = {
        "posterior": stored_coefficients(lags, a0, coef, posterior.mode) | {"volatility": state.scales},
        "log_likelihood": {"y": log_likelihood},
        "sample_stats": {"loglik": log_likelihood.sum()},
    }

    scales = volatility.draw_common_scales(scale_key, shocks[data.volatile])
    return VolatileState(a0, scales), kept


def volatile_sampler(lags: int) -> Sampler:
    """The sampler for a model with volatile dates. Each sweep has a QR of its own, so the chains run in turn."""
    return Sampler(_init_volatile, bind(_step_volatile, lags), together=False)
