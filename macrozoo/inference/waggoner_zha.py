"""Waggoner and Zha's (2003) Gibbs sampler for a square matrix A whose rows have linear restrictions.

Row i of A is an equation. It is a_i = U_i b_i, where b_i holds its free coefficients, and their posterior is

    p(b) ∝ |det A|^T exp(−½ Σ_i b_i'M_i b_i).

With M_i = L_i L_i', the sampler works with β_i = L_i'b_i. Then a_i = R_i β_i, where R_i = U_i L_i'⁻¹, and

    p(β) ∝ |det A|^T exp(−½ Σ_i β_i'β_i).

Given the other rows, det A is proportional to w'β_i, where w is the unit vector along R_i'(column i of A⁻¹). So β_i is
standard normal in every direction but w, and its component r along w has r² ~ χ²(T + 1).

The determinant factors over the strongly connected blocks of the pattern of zeros. For a row that is alone in its
block, w does not depend on the other rows, so its draws are independent. Only simultaneous blocks need iterating.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike
from jaxtyping import Bool, Float, Int
from scipy.sparse import csgraph, csr_array

from macrozoo.inference.var import AnyArray
from macrozoo.inference.variates import chi_square

# The search for the mode makes this many climbs, and each stops at this relative change or this number of sweeps.
CLIMBS = 8
CLIMB_TOLERANCE = 1e-8
CLIMB_SWEEPS = 200


class Blocks(NamedTuple):
    """The block structure of a pattern of zeros.

    Attributes:
        pivot: The column that each row is matched to. It is the diagonal, unless the diagonal has a zero.
        joint: The rows that belong to a simultaneous block, which is a block of two or more rows.
    """

    pivot: Int[AnyArray, " row"]
    joint: Int[AnyArray, " joint"]


class Target(NamedTuple):
    """The distribution to sample.

    Attributes:
        root: Each row's R_i, padded with zero columns where a row has fewer free coefficients than the others.
        periods: T, the power of the determinant.
        blocks: The block structure of A.
    """

    root: Float[Array, "row column free"]
    periods: Float[Array, ""]
    blocks: Blocks


def find_blocks(pattern: Bool[ArrayLike, "row column"]) -> Blocks:
    """Find the block structure of a pattern, which is True where A is free. It must allow a nonsingular A."""
    is_free = np.asarray(pattern)
    graph = csr_array(is_free)
    pivot = np.arange(len(is_free))
    if not is_free.diagonal().all():
        pivot = csgraph.maximum_bipartite_matching(graph, "column")
    _, block_of_row = csgraph.connected_components(graph[:, pivot], connection="strong")
    block_size = np.bincount(block_of_row)
    return Blocks(pivot=pivot.astype(int), joint=np.flatnonzero(block_size[block_of_row] > 1))


def init(key: Array, target: Target) -> Float[Array, "row column"]:
    """Draw a start that meets the restrictions, and is nonsingular with probability one."""
    rows, _, free = target.root.shape
    beta = jax.random.normal(key, (rows, free))
    return jnp.einsum("icq,iq->ic", target.root, beta) * jnp.sqrt(target.periods + 1)


def step(
    key: Array, a0: Float[Array, "row column"], target: Target, *, flip: bool = True
) -> Float[Array, "row column"]:
    """Draw each row of A in turn from its distribution given the others.

    With ``flip=False`` the determinant of each block keeps its sign, and the pivots stay positive.
    """
    rows, _, free = target.root.shape
    normal_key, length_key = jax.random.split(key)

    # For each row, z ~ N(0, I) and r = ±√χ²(T + 1). One more normal variate gives r its sign.
    normal = jax.random.normal(normal_key, (rows, free + 1))
    length = jnp.sqrt(chi_square(length_key, target.periods + 1, (rows,)))
    if flip:
        length = jnp.copysign(length, normal[:, 0])
    return _sweep(a0, target, normal[:, 1:], length, positive_pivots=not flip)


def _new_row(
    root: Float[Array, "column free"],
    direction: Float[Array, " free"],
    normal: Float[Array, " free"],
    length: Float[Array, ""],
) -> Float[Array, " column"]:
    """Build a row of A from z (``normal``) and r (``length``), where w is the unit vector along ``direction``."""
    w = direction / jnp.linalg.norm(direction)
    # β = z + (r − w'z)·w
    beta = normal + (length - w @ normal) * w
    return root @ beta


def _sweep(
    a0: Float[Array, "row column"],
    target: Target,
    normal: Float[Array, "row free"],
    length: Float[Array, " row"],
    positive_pivots: bool = False,
) -> Float[Array, "row column"]:
    """Replace every row of A, given each row's z (``normal``) and r (``length``)."""
    # A row that is alone in its block enters det A only through its pivot, so w lies along that row of R_i.
    # Taking |r| makes the pivot positive. All rows are built this way at once, and the joint ones are then overwritten.
    pivot_direction = target.root[jnp.arange(len(a0)), target.blocks.pivot]
    independent_rows = jax.vmap(_new_row)(target.root, pivot_direction, normal, jnp.abs(length))
    if not target.blocks.joint.size:
        return independent_rows
    joint_rows = _sweep_joint_rows(a0, target, normal, length, positive_pivots)
    return independent_rows.at[target.blocks.joint].set(joint_rows)


def _sweep_joint_rows(
    a0: Float[Array, "row column"],
    target: Target,
    normal: Float[Array, "row free"],
    length: Float[Array, " row"],
    positive_pivots: bool,
) -> Float[Array, "joint column"]:
    """Replace the rows of the simultaneous blocks one after another.

    They enter det A only through the square submatrix of those rows and their pivots' columns. Its inverse is updated
    after each row, and computed afresh at each sweep.
    """
    joint = target.blocks.joint
    columns = target.blocks.pivot[joint]

    def replace_row(inverse: Array, inputs: tuple[Array, ...]) -> tuple[Array, Array]:
        i, root, submatrix_root, row_normal, row_length, old_row = inputs
        # w ∝ R_i'(column i of A⁻¹)
        inverse_column = inverse[:, i]
        row = _new_row(root, inverse_column @ submatrix_root, row_normal, row_length)
        if positive_pivots:
            # This is a Metropolis step. Its proposal is exact but for the constraint, so only the constraint rejects.
            row = jnp.where(row[columns[i]] > 0, row, old_row)
        return _inverse_with_new_row(inverse, i, inverse_column, row[columns]), row

    roots = target.root[joint]
    by_row = (jnp.arange(joint.size), roots, roots[:, columns], normal[joint], length[joint], a0[joint])
    _, rows = lax.scan(replace_row, jnp.linalg.inv(a0[joint][:, columns]), by_row)
    return rows


def _inverse_with_new_row(inverse: Array, i: Array, inverse_column: Array, row: Array) -> Array:
    """Equals ``inv(matrix.at[i].set(row))``, given the old matrix's inverse and that inverse's column i.

    This is the Sherman-Morrison formula. It does not need the old row, whose product with the inverse is a unit vector.
    """
    product = row @ inverse
    unit_vector = jnp.arange(len(inverse)) == i
    return inverse - jnp.outer(inverse_column, (product - unit_vector) / product[i])


class _Climb(NamedTuple):
    a0: Float[Array, "row column"]
    change: Float[Array, ""]
    sweeps: Int[Array, ""]


def climb(start: Float[Array, "row column"], target: Target, most_sweeps: int) -> tuple[Array, Bool[Array, ""]]:
    """Climb from a start to a peak of the target, and say whether it was reached.

    Given the other rows, the best β_i is √T·w, which is the Gibbs step with z = 0 and r = √T.
    """
    rows, _, free = target.root.shape
    normal = jnp.zeros((rows, free))
    length = jnp.full(rows, jnp.sqrt(target.periods))
    if not target.blocks.joint.size:
        return _sweep(start, target, normal, length), jnp.asarray(True)

    def unfinished(state: _Climb) -> Array:
        return (state.change > CLIMB_TOLERANCE) & (state.sweeps < most_sweeps)

    def improve(state: _Climb) -> _Climb:
        a0 = _sweep(state.a0, target, normal, length)
        change = (jnp.abs(a0 - state.a0) / jnp.abs(a0).max(axis=0)).max()
        return _Climb(a0, change, state.sweeps + 1)

    last = lax.while_loop(unfinished, improve, _Climb(start, change=jnp.asarray(1.0), sweeps=jnp.asarray(0)))
    return last.a0, last.change <= CLIMB_TOLERANCE


@jax.jit
def mode(target: Target) -> Float[Array, "row column"]:
    """Find the mode of the target, signed so that the pivots are positive.

    Simultaneous blocks can have several peaks, so the answer is the highest of several climbs from random starts.
    """
    rows = len(target.root)
    if not target.blocks.joint.size:
        return climb(jnp.eye(rows), target, CLIMB_SWEEPS)[0]

    keys = jax.random.split(jax.random.key(0), CLIMBS)
    peaks, _ = jax.vmap(lambda key: climb(init(key, target), target, CLIMB_SWEEPS))(keys)
    # Every β_i has length √T after a sweep, so the peaks differ in height only through |det A|.
    best = peaks[jnp.argmax(jnp.linalg.slogdet(peaks).logabsdet)]
    pivots = best[jnp.arange(rows), target.blocks.pivot]
    return best * jnp.where(pivots < 0, -1, 1)[:, None]


def signs(inverse: Float[Array, "column row"], reference: Float[Array, "row column"]) -> Float[Array, " row"]:
    """Choose the sign of each row of A by Waggoner and Zha's likelihood-preserving rule, given A⁻¹.

    The sign puts row i on the same side of the other rows' span as row i of ``reference``. So it is the sign of
    (row i of the reference)·(column i of A⁻¹).
    """
    side = jnp.einsum("ic,ci->i", reference, inverse)
    return jnp.where(side < 0, -1.0, 1.0)
