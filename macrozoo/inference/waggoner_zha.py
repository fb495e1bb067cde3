"""Waggoner and Zha's (2003) Gibbs step for a square matrix whose rows have linear restrictions.

The target is p(A) ∝ |det A|^T exp(−½ Σ β_i'β_i), where row i of A is ``root[i] @ β_i``. The determinant factors over
the strongly connected blocks of the pattern, so a row that is alone in its block is drawn independently.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float, Int
from scipy.sparse import csgraph, csr_array

from macrozoo.inference.variates import chi_square


class Blocks(NamedTuple):
    """``pivot[i]`` is the column that row i is matched to; ``joint`` lists the rows of simultaneous blocks."""

    pivot: Int[Array, " row"]
    joint: Int[Array, " joint"]


class Target(NamedTuple):
    """``root`` is padded with zero columns where a row has fewer free coefficients than the others."""

    root: Float[Array, "row column free"]
    periods: Float[Array, ""]
    blocks: Blocks


def find_blocks(pattern: Any) -> Blocks:
    """The block structure of a boolean pattern that can be nonsingular."""
    graph = csr_array(pattern)
    pivot = np.arange(len(pattern)) if pattern.diagonal().all() else csgraph.maximum_bipartite_matching(graph, "column")
    _, block = csgraph.connected_components(graph[:, pivot], connection="strong")
    joint = np.flatnonzero(np.bincount(block)[block] > 1)
    return Blocks(pivot.astype(int), joint)  # type: ignore[arg-type]


def _row(root: Array, direction: Array, normal: Array, length: Array) -> Array:
    w = direction / jnp.linalg.norm(direction)
    return root @ (normal + (length - w @ normal) * w)


def _sweep(a0: Array, target: Target, normal: Array, length: Array, positive: bool = False) -> Array:
    """Replace every row. ``length`` is β's component along the one direction that moves the determinant."""
    pivot, joint = target.blocks
    own = target.root[jnp.arange(len(a0)), pivot]
    alone = jax.vmap(_row)(target.root, own, normal, jnp.abs(length))
    if not joint.size:
        return alone
    columns = pivot[joint]

    def replace(inverse: Array, inputs: tuple[Array, ...]) -> tuple[Array, Array]:
        i, root, block_root, normal, length, old = inputs
        column = inverse[:, i]
        row = _row(root, column @ block_root, normal, length)
        if positive:  # a Metropolis step: the proposal is exact but for this constraint
            row = jnp.where(row[columns[i]] > 0, row, old)
        moved = row[columns] @ inverse  # Sherman-Morrison; the old row times the inverse is a unit vector
        return inverse - jnp.outer(column, (moved - (jnp.arange(joint.size) == i)) / moved[i]), row

    roots = target.root[joint]
    inputs = (jnp.arange(joint.size), roots, roots[:, columns], normal[joint], length[joint], a0[joint])
    return alone.at[joint].set(lax.scan(replace, jnp.linalg.inv(a0[joint][:, columns]), inputs)[1])


def init(key: Array, target: Target) -> Float[Array, "row column"]:
    """A random start that meets the restrictions, and is nonsingular with probability one."""
    rows, _, free = target.root.shape
    return jnp.einsum("icq,iq->ic", target.root, jax.random.normal(key, (rows, free))) * jnp.sqrt(target.periods + 1)


def step(key: Array, a0: Array, target: Target, *, flip: bool = True) -> Float[Array, "row column"]:
    """One sweep. With ``flip=False`` the determinant of each block keeps its sign, and pivots stay positive."""
    rows, _, free = target.root.shape
    normal_key, length_key = jax.random.split(key)
    normal = jax.random.normal(normal_key, (rows, free + 1))
    length = jnp.sqrt(chi_square(length_key, target.periods + 1, (rows,)))
    return _sweep(a0, target, normal[:, 1:], jnp.copysign(length, normal[:, 0]) if flip else length, not flip)


@jax.jit
def mode(target: Target) -> Float[Array, "row column"]:
    """The highest of several climbs, row by row, signed so that the pivots are positive."""
    rows, _, free = target.root.shape
    normal, length = jnp.zeros((rows, free)), jnp.full(rows, jnp.sqrt(target.periods))
    if not target.blocks.joint.size:
        return _sweep(jnp.eye(rows), target, normal, length)

    def climb(key: Array) -> Array:
        def improve(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            a0 = _sweep(carry[0], target, normal, length)
            return a0, (jnp.abs(a0 - carry[0]) / (jnp.abs(a0).max(axis=0))).max(), carry[2] + 1

        start = (init(key, target), jnp.asarray(1.0), jnp.asarray(0))
        return lax.while_loop(lambda carry: (carry[1] > 1e-8) & (carry[2] < 200), improve, start)[0]

    peaks = jax.vmap(climb)(jax.random.split(jax.random.key(0), 8))
    best = peaks[jnp.argmax(jnp.linalg.slogdet(peaks)[1])]  # every β has length √T after a sweep
    return best * jnp.where(best[jnp.arange(rows), target.blocks.pivot] < 0, -1, 1)[:, None]


def signs(inverse: Array, reference: Array) -> Float[Array, " row"]:
    """The likelihood-preserving rule: ±1 that puts each row on the reference's side of the other rows' span."""
    return jnp.where(jnp.einsum("ic,ci->i", reference, inverse) < 0, -1.0, 1.0)
