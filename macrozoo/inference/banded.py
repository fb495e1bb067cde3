"""Gaussian paths with a banded precision, at a cost linear in their length. Trailing axes are a batch."""

import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Float


def factorise(bands: Float[Array, "time band *batch"], shift: Array) -> tuple[Array, Array]:
    """The Cholesky factor L of Q, and L⁻¹``shift``, where ``bands[t, d]`` is Q[t, t − d], and zero for d > t."""
    width = bands.shape[1] - 1
    zero = jnp.zeros_like(shift[0])

    # Q = LL'. A row of L is [1/L[t, t], L[t, t−1], …]; `rows[d − 1]` and `solved[d − 1]` belong to t − d.
    def factor(carry: tuple[list[list[Array]], list[Array]], inputs: tuple[Array, Array]) -> tuple[tuple, tuple]:
        (rows, solved), (band, value) = carry, inputs
        row = [zero] * (width + 1)
        for d in range(width, 0, -1):
            row[d] = (band[d] - sum(row[k] * rows[d - 1][k - d] for k in range(d + 1, width + 1))) * rows[d - 1][0]
        row[0] = lax.rsqrt(band[0] - sum(entry**2 for entry in row[1:]))
        value = (value - sum(a * b for a, b in zip(row[1:], solved, strict=True))) * row[0]
        return ([row, *rows][:width], [value, *solved][:width]), (jnp.stack(row), value)

    return lax.scan(factor, ([[zero] * (width + 1)] * width, [zero] * width), (bands, shift))[1]


def draw(bands: Float[Array, "time band *batch"], shift: Array, normal: Array) -> Float[Array, " time *batch"]:
    """From N(Q⁻¹``shift``, Q⁻¹)."""
    (lower, solved), width, zero = factorise(bands, shift), bands.shape[1] - 1, jnp.zeros_like(shift[0])

    def back(pending: list[Array], inputs: tuple[Array, Array]) -> tuple[list[Array], Array]:
        row, value = inputs
        later = [*pending, zero]
        x = (value - later[0]) * row[0]
        return [later[d] + row[d] * x for d in range(1, width + 1)], x

    return lax.scan(back, [zero] * width, (lower, solved + normal), reverse=True)[1]


def shifted(x: Array, by: int) -> Array:
    """x(t − ``by``) along the last axis, with zeros beyond the sample."""
    return lax.pad(x, jnp.zeros((), x.dtype), [(0, 0, 0)] * (x.ndim - 1) + [(by, -by, 0)])


def whiten(x: Float[Array, "*series time"], ar: Float[Array, "*series lag"], direction: int = 1) -> Array:
    """H·x, the innovations of an autoregression that starts from zero; ``direction=-1`` gives H'·x."""
    x = jnp.broadcast_to(x, jnp.broadcast_shapes(x.shape, (*ar.shape[:-1], 1)))  # one row a series, even with no lags
    return x - sum(ar[..., lag, None] * shifted(x, direction * (lag + 1)) for lag in range(ar.shape[-1]))


def products(ar: Float[Array, "series lag"]) -> Float[Array, "series band band"]:
    """hh' of each lag polynomial h. A weighted sum of these stands for that sum of the H'H."""
    h = jnp.concatenate([jnp.ones((len(ar), 1)), -ar], axis=1)
    return h[:, :, None] * h[:, None]


def to_bands(summed: Float[Array, "series band band"], periods: int) -> Float[Array, "time band series"]:
    t, size = jnp.arange(periods)[:, None], summed.shape[1]
    return jnp.stack(
        [sum(summed[:, j, j + d] * ((t + j < periods) & (t >= d)) for j in range(size - d)) for d in range(size)],
        axis=1,
    )  # type: ignore[misc]
