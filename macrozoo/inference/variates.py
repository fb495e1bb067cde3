"""Random variates that JAX makes slowly in batches."""

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike


def chi_square(key: Array, dof: ArrayLike, shape: tuple[int, ...] = ()) -> Array:
    """χ² variates with ``dof`` ≥ 1, by Marsaglia and Tsang's rejection method.

    ``jax.random.chisquare`` loops over the elements on a CPU. This redraws the whole array until all are accepted.
    """
    small = (jnp.asarray(dof) < 2) & (jnp.asarray(dof) >= 1)  # these come from two more, times a power of a uniform
    shrink = jnp.where(small, jax.random.uniform(jax.random.fold_in(key, 2**31), shape) ** (2 / jnp.asarray(dof)), 1)
    d = jnp.broadcast_to((dof + 2 * small) / 2 - 1 / 3, shape)

    def redraw(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        attempt, value = carry
        u, w = jax.random.uniform(jax.random.fold_in(key, attempt), (2, *shape))
        x = jnp.sqrt(2.0) * lax.erf_inv(2 * w - 1)
        v = (1 + x / jnp.sqrt(9 * d)) ** 3
        accept = (v > 0) & (jnp.log(u) < x**2 / 2 + d * (1 - v + jnp.log(v)))
        return attempt + 1, jnp.where((value < 0) & accept, 2 * d * v, value)

    start = jnp.where(d > 0, -1.0, jnp.nan)  # an invalid dof gives NaN, not an endless loop
    return shrink * lax.while_loop(lambda carry: (carry[1] < 0).any(), redraw, (jnp.asarray(0), start))[1]
