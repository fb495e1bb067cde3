"""Independent draws of one shock's responses in a triangular SVAR, without ever drawing its lag coefficients.

This is the posterior that ``waggoner_zha`` and ``simultaneous`` sample, for models too large to hold in their form.

Given a0, the lag coefficients are F = a0·M' + N·R', with N standard normal. A response needs N only along the one new
direction R'x of each horizon, and N along orthogonal directions is independent. So a draw takes m normals a horizon,
and not m·k in all.
"""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float, Int
from scipy.linalg import qr, solve_triangular

from macrozoo.inference.var import AnyArray
from macrozoo.inference.variates import chi_square


class Bucket(NamedTuple):
    """Rows of a0 with about as many free coefficients, so that padding them to one width wastes little.

    Row i is ``roots[i] @ β``. ``direction`` is the unit vector along which β moves the determinant.
    """

    rows: Int[AnyArray, " row"]
    roots: Float[AnyArray, "row variable free"]
    direction: Float[AnyArray, "row free"]


class Stream(NamedTuple):
    """The posterior. ``mean`` is M' and ``root`` is R', for the lags alone."""

    mean: Float[AnyArray, "equation lagged"]
    root: Float[AnyArray, "regressor lagged"]
    buckets: list[Bucket]
    periods: np.float64


def _bucket(rows: np.ndarray, residual: np.ndarray, bases: Sequence[np.ndarray], pivot: AnyArray) -> Bucket:
    """``residual`` is a triangular root of the reduced form's sum of squares S. Row i's precision is U_i'S U_i."""
    width = max(bases[i].shape[1] for i in rows)
    roots = np.zeros((len(rows), len(residual), width))
    for root, i in zip(roots, rows, strict=True):
        upper = np.linalg.qr(residual @ bases[i], mode="r")
        root[:, : len(upper)] = solve_triangular(upper, bases[i].T, trans="T").T
    direction = roots[np.arange(len(rows)), pivot[rows]]
    return Bucket(rows, roots, direction / np.linalg.norm(direction, axis=1, keepdims=True))


def prepare(rows: np.ndarray, periods: int, lags: int, bases: Sequence[np.ndarray], pivot: AnyArray) -> Stream:
    """From the ``rows`` [x, y] of the data and the prior, and each equation's basis of free current coefficients."""
    variables = len(bases)
    regressors = rows.shape[1] - variables
    upper = qr(rows, mode="r")[0][: regressors + variables]
    inverse = solve_triangular(upper[:regressors, :regressors], np.eye(regressors))[: variables * lags]
    mean = inverse @ upper[:regressors, regressors:]

    residual = upper[regressors:, regressors:]
    size_class = np.ceil(np.log2([basis.shape[1] for basis in bases]))
    buckets = [_bucket(np.flatnonzero(size_class == each), residual, bases, pivot) for each in np.unique(size_class)]
    return Stream(mean.T, inverse.T, buckets, np.float64(periods))


def _draw_a0(length_key: Array, keys: Sequence[Array], stream: Stream) -> Float[Array, "equation variable"]:
    """Each row's β is standard normal, except along its direction, where it is a χ with T + 1 degrees of freedom."""
    variables = len(stream.mean)
    lengths = jnp.sqrt(chi_square(length_key, stream.periods + 1, (variables,)))
    a0 = jnp.zeros((variables, variables))
    for key, bucket in zip(keys, stream.buckets, strict=True):
        normal = jax.random.normal(key, bucket.direction.shape)
        along = (normal * bucket.direction).sum(axis=1)
        beta = normal + (lengths[bucket.rows] - along)[:, None] * bucket.direction
        a0 = a0.at[bucket.rows].set(jnp.einsum("ivq,iq->iv", bucket.roots, beta))
    return a0


def _new_direction(vector: AnyArray, directions: Array) -> Array:
    """The unit part of ``vector`` that is orthogonal to ``directions``, or zero if there is none."""
    rest = vector
    for _ in range(2):  # Gram-Schmidt keeps its precision if it is done twice
        rest = rest - (directions @ rest) @ directions
    size = jnp.linalg.norm(rest)
    return jnp.where(size > 1e-12 * jnp.linalg.norm(vector), rest / size, 0)


def draw_responses(key: Array, stream: Stream, shock: Array, horizon: int) -> Float[Array, "horizon variable"]:
    """One draw of the responses to a shock of one standard deviation, at horizons 0 to ``horizon``."""
    variables, width = stream.mean.shape
    length_key, noise_key, *row_keys = jax.random.split(key, 2 + len(stream.buckets))
    inverse = jnp.linalg.inv(_draw_a0(length_key, row_keys, stream))
    impact = inverse[:, shock]

    # Row h of `noise` is a0⁻¹·N·d_h, for the orthonormal directions d_h that the horizons bring in one by one.
    noise = jax.random.normal(noise_key, (max(horizon, 1), variables)) @ inverse.T

    def advance(carry: tuple[Array, Array], step: Array) -> tuple[tuple[Array, Array], Array]:
        # The next response is a0⁻¹F·x = M'x + a0⁻¹N·R'x, where x stacks the recent ones.
        recent, directions = carry
        spread = stream.root @ recent
        directions = directions.at[step].set(_new_direction(spread, directions))
        response = stream.mean @ recent + (directions @ spread) @ noise
        return (jnp.concatenate([response, recent[:-variables]]), directions), response

    recent = jnp.pad(impact, (0, width - variables))
    directions = jnp.zeros((len(noise), len(stream.root)))
    _, later = lax.scan(advance, (recent, directions), jnp.arange(horizon))
    return jnp.vstack([impact, later])
