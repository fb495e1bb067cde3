"""The scale that all shocks share on a volatile date (Lenza and Primiceri 2022)."""

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.scipy.special import gammainc
from jaxtyping import Float

HALVINGS = 40
LOG_RANGE = 60  # how far below its upper end a log χ² variate is looked for


def _truncated_log_chi_square(key: Array, dof: int, upper: Float[Array, " date"]) -> Float[Array, " date"]:
    """The log of a χ² variate below ``upper``. JAX has no quantile function, so the cdf is inverted by bisection."""
    mass = jax.random.uniform(key, upper.shape) * gammainc(dof / 2, upper / 2)

    def halve(_: int, ends: tuple[Array, Array]) -> tuple[Array, Array]:
        low, high = ends
        middle = (low + high) / 2
        above = gammainc(dof / 2, jnp.exp(middle) / 2) > mass
        return jnp.where(above, low, middle), jnp.where(above, middle, high)

    low, _ = lax.fori_loop(0, HALVINGS, halve, (jnp.log(upper) - LOG_RANGE, jnp.log(upper)))
    return low


def draw_common_scales(key: Array, shocks: Float[Array, "date equation"]) -> Float[Array, " date"]:
    """Each date's scale s, given its m shocks, which are N(0, s²). The prior is Pareto: p(s) = 1/s² for s ≥ 1."""
    # With S the shocks' sum of squares, p(s | shocks) ∝ s^(−m−2) exp(−S/2s²). So S/s² is χ² with m + 1 degrees of
    # freedom, and s ≥ 1 keeps it below S.
    squares = (shocks**2).sum(axis=1)
    log_ratio = _truncated_log_chi_square(key, shocks.shape[1] + 1, squares)
    return jnp.sqrt(squares * jnp.exp(-log_ratio))
