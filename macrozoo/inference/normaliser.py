"""log E|det A|^T, where row i of A is ``root[i] @ β_i`` and β is standard normal: the Waggoner-Zha target's
constant.
"""

import functools

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.nn import logsumexp
from jax.scipy.special import gammaln

from macrozoo.inference import waggoner_zha
from macrozoo.inference.waggoner_zha import Target

RUNGS, SWEEPS = 100, 40


def _log_chi_moment(dof: Array | int, power: Array) -> Array:
    return power / 2 * jnp.log(2.0) + gammaln((dof + power) / 2) - gammaln(dof / 2)


def closed_form(target: Target) -> Array:
    """The factor of the rows that are alone in their blocks, whose pivots are independent normals."""
    rows = jnp.arange(len(target.root))
    each = target.periods * jnp.log(jnp.linalg.norm(target.root[rows, target.blocks.pivot], axis=1))
    return (each + _log_chi_moment(1, target.periods)).at[target.blocks.joint].set(0).sum()


def _log_det(a0: Array, target: Target, rows: Array) -> Array:
    return jnp.linalg.slogdet(a0[rows][:, target.blocks.pivot[rows]])[1]


def at_mode(target: Target, whitener: Array) -> Array:
    """The simultaneous rows' factor up to terms that do not grow with T, and differentiable."""
    beta = lax.stop_gradient(jnp.einsum("iqv,iv->iq", whitener, waggoner_zha.mode(lax.stop_gradient(target))))
    return target.periods * _log_det(jnp.einsum("ivq,iq->iv", target.root, beta), target, target.blocks.joint)


@functools.partial(jax.jit, static_argnums=0)
def bridge(chains: int, key: Array, target: Target, whitener: Array, rows: Array) -> tuple[Array, Array]:
    """The factor of ``rows`` and its standard error, by geometric bridge sampling up a ladder of powers from 0 to T.

    Each β_i's length is an independent χ variate, so only the directions are simulated.
    """
    powers = (1 + target.periods) ** jnp.linspace(0, 1, RUNGS + 1) - 1

    def sweep(power: Array, a0: Array, key: Array) -> tuple[Array, Array]:
        a0 = waggoner_zha.step(key, a0, target._replace(periods=power))
        lengths = jnp.linalg.norm(jnp.einsum("iqv,iv->iq", whitener, a0), axis=1, keepdims=True)
        return a0, _log_det(a0 / lengths, target, rows)

    def rung(a0: Array, inputs: tuple[Array, Array]) -> tuple[Array, Array]:
        a0, values = lax.scan(functools.partial(sweep, inputs[0]), a0, jax.random.split(inputs[1], SWEEPS + 10))
        return a0, values[10:]

    def climb(key: Array) -> Array:
        keys = jax.random.split(key, RUNGS + 2)
        return lax.scan(rung, waggoner_zha.init(keys[0], target), (powers, keys[1:]))[1]

    values, half = lax.map(climb, jax.random.split(key, chains)), jnp.diff(powers)[:, None] / 2
    up, down = logsumexp(half * values[:, :-1], axis=2), logsumexp(-half * values[:, 1:], axis=2)
    influence = chains * (jax.nn.softmax(up, axis=0) - jax.nn.softmax(down, axis=0)).sum(axis=1)
    lengths = _log_chi_moment(target.root.any(axis=1).sum(axis=1)[rows], target.periods).sum()
    return lengths + (logsumexp(up, axis=0) - logsumexp(down, axis=0)).sum(), influence.std(ddof=1) / jnp.sqrt(chains)
