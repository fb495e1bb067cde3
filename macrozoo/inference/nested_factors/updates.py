"""Two kinds of scalar draw that the moves share. Both work element by element."""

import jax
import jax.numpy as jnp
from jax import Array, lax


def normal_from_precision(noise: Array, precision: Array, shift: Array) -> Array:
    """Turn standard normal ``noise`` into a draw from N(shift/precision, 1/precision).

    That is the distribution whose log density is shift·x − precision·x²/2, up to a constant.
    """
    return shift / precision + noise * lax.rsqrt(precision)


def draw_multiplier(key: Array, power: Array | float, growing: Array, shrinking: Array) -> Array:
    """Take a Metropolis step from c = 1 for a positive multiplier c.

    Here log c has the log density

        power·log c − (growing·c² + shrinking/c²)/2.

    This density arises when some normal variables are multiplied by c and others are divided by it. Then ``growing``
    and ``shrinking`` are the standardised sums of squares of the two sets. The Jacobian gives ``power``, which is the
    number of variables multiplied less the number divided.
    """
    # The density peaks where growing·c⁴ − power·c² − shrinking = 0. Of the two equal forms of the solution, this
    # takes the one that loses no digits to cancellation.
    root = jnp.sqrt(power**2 + 4 * growing * shrinking)
    square_at_peak = jnp.where(power > 0, (power + root) / (2 * growing), 2 * shrinking / (root - power))
    peak = jnp.log(square_at_peak) / 2

    # The proposal for log c is logistic, and centred on the peak, where the log density has the curvature −2·root.
    # It is a little wider than that curvature implies. A logistic's scale is about 0.6 of its standard deviation.
    width = 1.2 * lax.rsqrt(1 + 2 * root)
    scale = 0.6 * width
    uniform = jax.random.uniform(key, (2, *peak.shape))
    proposal = peak + scale * jax.scipy.special.logit(uniform[0])

    def log_target_over_proposal(log_c: Array | float) -> Array:
        log_target = power * log_c - (growing * jnp.exp(2 * log_c) + shrinking * jnp.exp(-2 * log_c)) / 2
        return log_target - jax.scipy.stats.logistic.logpdf(log_c, peak, scale)

    accept = jnp.log(uniform[1]) < log_target_over_proposal(proposal) - log_target_over_proposal(0.0)
    return jnp.where(accept, jnp.exp(proposal), 1)
