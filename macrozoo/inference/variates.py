"""Random variates that JAX makes slowly in batches."""

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

PENDING = -1.0
"""Marks an element that has no accepted draw yet. No χ² variate is negative."""


def chi_square(key: Array, dof: ArrayLike, shape: tuple[int, ...] = ()) -> Array:
    """Draw χ² variates with ``dof`` ≥ 1 degrees of freedom.

    The distribution is that of ``jax.random.chisquare``, which is slow on a CPU because it loops over the elements.
    """
    # Rejection is used from two degrees of freedom up. Below that, χ²(ν) = χ²(ν + 2)·u^(2/ν), with u uniform.
    degrees = jnp.asarray(dof)
    is_small = (degrees < 2) & (degrees >= 1)
    uniform = jax.random.uniform(jax.random.fold_in(key, 2**31), shape)
    shrink = jnp.where(is_small, uniform ** (2 / degrees), 1)
    return shrink * _marsaglia_tsang(key, degrees + 2 * is_small, shape)


def _marsaglia_tsang(key: Array, dof: Array, shape: tuple[int, ...]) -> Array:
    """Draw χ² variates with ``dof`` ≥ 2 by Marsaglia and Tsang's rejection method.

    Each attempt proposes a whole array, and an element keeps the first proposal that it accepts.
    """
    d = jnp.broadcast_to(dof / 2 - 1 / 3, shape)

    def any_pending(carry: tuple[Array, Array]) -> Array:
        _, values = carry
        return (values < 0).any()

    def attempt(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        attempts, values = carry
        for_test, for_normal = jax.random.uniform(jax.random.fold_in(key, attempts), (2, *shape))
        # Propose 2dv, where v = (1 + x/√(9d))³ and x ~ N(0, 1). Accept if log u < x²/2 + d(1 − v + log v).
        x = jnp.sqrt(2.0) * lax.erf_inv(2 * for_normal - 1)
        v = (1 + x / jnp.sqrt(9 * d)) ** 3
        accept = (v > 0) & (jnp.log(for_test) < x**2 / 2 + d * (1 - v + jnp.log(v)))
        return attempts + 1, jnp.where((values < 0) & accept, 2 * d * v, values)

    # An invalid dof starts as NaN and stays so, where it would otherwise make the loop endless.
    start = jnp.where(d > 0, PENDING, jnp.nan)
    _, values = lax.while_loop(any_pending, attempt, (jnp.asarray(0), start))
    return values
