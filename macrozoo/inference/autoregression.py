"""Univariate autoregressions that start from zero, in matrix form.

Write x_t = Σ_l ρ_l x_{t−l} + ε_t as H x = ε. The matrix H is lower triangular, with the lag polynomial
h = (1, −ρ_1, …, −ρ_p) on its diagonal and the p bands below it. If the innovations have unit variance, the path x has
the banded precision H'H. No function here forms H.
"""

import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Float


def shifted(x: Array, by: int) -> Array:
    """x(t − ``by``) along the last axis, with zeros beyond the sample."""
    untouched_axes = [(0, 0, 0)] * (x.ndim - 1)
    # Padding one end by a negative amount crops it.
    return lax.pad(x, jnp.zeros((), x.dtype), [*untouched_axes, (by, -by, 0)])


def _apply_polynomial(x: Array, ar: Array, direction: int) -> Array:
    """x_t − Σ_l ρ_l x_{t − direction·l}, which is H x for the direction 1, and H'x for −1."""
    # A single x may meet many autoregressions. The result has a row for each, even if they have no lags.
    x = jnp.broadcast_to(x, jnp.broadcast_shapes(x.shape, (*ar.shape[:-1], 1)))
    lags = range(1, ar.shape[-1] + 1)
    return x - sum(ar[..., lag - 1, None] * shifted(x, direction * lag) for lag in lags)


def quasi_difference(
    x: Float[Array, "*#series time"], ar: Float[Array, "*#series lag"]
) -> Float[Array, "*series time"]:
    """H x, that is x_t − Σ_l ρ_l x_{t−l}. If x follows the autoregression, these are its innovations."""
    return _apply_polynomial(x, ar, direction=1)


def precision_times(x: Float[Array, "series time"], ar: Float[Array, "series lag"]) -> Float[Array, "series time"]:
    """H'H x, for each series."""
    return _apply_polynomial(quasi_difference(x, ar), ar, direction=-1)


def polynomial_products(ar: Float[Array, "series lag"]) -> Float[Array, "series band band"]:
    """The outer product hh' of each series' lag polynomial.

    H'H is linear in hh'. So a weighted sum of these small matrices stands for the same weighted sum of the H'H, and
    `precision_bands` need expand only the sum.
    """
    polynomial = jnp.concatenate([jnp.ones((len(ar), 1)), -ar], axis=1)
    return polynomial[:, :, None] * polynomial[:, None]


def precision_bands(products: Float[Array, "series band band"], periods: int) -> Float[Array, "time band series"]:
    """Expand each hh' into the bands of its H'H, in the form that `macrozoo.inference.banded` takes."""
    t = jnp.arange(periods)[:, None]
    band_count = products.shape[1]

    def band(d: int) -> Array:
        # (H'H)[t, t − d] = Σ_j h_j·h_{j+d}, over the j for which period t + j is in the sample.
        terms = [products[:, j, j + d] * ((t + j < periods) & (t >= d)) for j in range(band_count - d)]
        return sum(terms[1:], terms[0])

    return jnp.stack([band(d) for d in range(band_count)], axis=1)
