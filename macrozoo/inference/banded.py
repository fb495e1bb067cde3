"""Gaussian paths whose precision matrix Q is banded, at a cost that is linear in their length.

Q is stored by its bands: ``bands[t, d]`` is Q[t, t − d], and is zero for d > t. Any trailing axes are a batch of
independent paths. The bands are few, so the loops over them are Python's, which JAX unrolls.
"""

import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Float

Recent = tuple[list[list[Array]], list[Array]]
"""The latest rows of L, and the latest elements of L⁻¹·shift. At period t, entry d − 1 of each belongs to t − d."""


def draw(
    bands: Float[Array, "time band *batch"], shift: Float[Array, " time *batch"], normal: Float[Array, " time *batch"]
) -> Float[Array, " time *batch"]:
    """Turn the standard normal variates z (``normal``) into a draw from N(Q⁻¹``shift``, Q⁻¹)."""
    # With Q = LL', the draw is L'⁻¹(L⁻¹·shift + z).
    lower, solved = factorise(bands, shift)
    return _solve_backward(lower, solved + normal)


def factorise(
    bands: Float[Array, "time band *batch"], shift: Float[Array, " time *batch"]
) -> tuple[Float[Array, "time band *batch"], Float[Array, " time *batch"]]:
    """Find the Cholesky factor L of Q = LL', and L⁻¹``shift``, in one pass.

    L is stored by its bands too, but with the reciprocal of its diagonal: row t is [1/L[t, t], L[t, t − 1], …].
    """
    width = bands.shape[1] - 1
    zero = jnp.zeros_like(shift[0])

    def one_period(recent: Recent, inputs: tuple[Array, Array]) -> tuple[Recent, tuple[Array, Array]]:
        recent_rows, recent_solved = recent
        band, right_side = inputs
        row = _cholesky_row(band, recent_rows)
        # x[t] = (shift[t] − Σ_d L[t, t − d]·x[t − d]) / L[t, t]
        known = sum(entry * earlier for entry, earlier in zip(row[1:], recent_solved, strict=True))
        solved = (right_side - known) * row[0]
        recent = ([row, *recent_rows][:width], [solved, *recent_solved][:width])
        return recent, (jnp.stack(row), solved)

    zero_row = [zero] * (width + 1)
    before_sample: Recent = ([zero_row] * width, [zero] * width)
    _, lower_and_solved = lax.scan(one_period, before_sample, (bands, shift))
    return lower_and_solved


def _cholesky_row(band: Float[Array, " band *batch"], recent_rows: list[list[Array]]) -> list[Array]:
    """Find row t of L from row t of Q and the rows of L before it, of which the latest comes first."""
    width = len(recent_rows)
    below: dict[int, Array] = {}  # below[d] is L[t, t − d]
    for d in range(width, 0, -1):
        # L[t, t − d] = (Q[t, t − d] − Σ_{k > d} L[t, t − k]·L[t − d, t − k]) / L[t − d, t − d]
        earlier_row = recent_rows[d - 1]
        known = sum(below[k] * earlier_row[k - d] for k in range(d + 1, width + 1))
        below[d] = (band[d] - known) * earlier_row[0]

    # L[t, t]² = Q[t, t] − Σ_d L[t, t − d]²
    off_diagonal = [below[d] for d in range(1, width + 1)]
    reciprocal_diagonal = lax.rsqrt(band[0] - sum(entry**2 for entry in off_diagonal))
    return [reciprocal_diagonal, *off_diagonal]


def _solve_backward(
    lower: Float[Array, "time band *batch"], right_side: Float[Array, " time *batch"]
) -> Float[Array, " time *batch"]:
    """Solve L'x = ``right_side``, from the last period to the first."""
    width = lower.shape[1] - 1
    zero = jnp.zeros_like(right_side[0])

    # At period t, known[d] is Σ_{s > t} L[s, t − d]·x[s]: what the later periods contribute to equation t − d.
    def one_period(known: list[Array], inputs: tuple[Array, Array]) -> tuple[list[Array], Array]:
        row, value = inputs
        known = [*known, zero]
        # x[t] = (right_side[t] − Σ_{s > t} L[s, t]·x[s]) / L[t, t]
        x = (value - known[0]) * row[0]
        return [known[d] + row[d] * x for d in range(1, width + 1)], x

    _, path = lax.scan(one_period, [zero] * width, (lower, right_side), reverse=True)
    return path
