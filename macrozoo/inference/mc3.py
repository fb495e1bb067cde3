"""Markov chain Monte Carlo model composition (Madigan and York 1995), on a swept Gram matrix.

A step flips one regressor, chosen uniformly, or swaps an included one for an excluded one, each half the time.
Both proposals are symmetric; a swap that is impossible counts as a rejection. A proposal costs O(1) and a move
O(K²). Most are rejected, so several successive proposals are scored at once from the same model, and the chain
advances to the first that is accepted. That is the ordinary chain, step for step.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.custom_batching import custom_vmap
from jaxtyping import Bool, Float, Int

from macrozoo.inference import model_space
from macrozoo.inference.model_space import COLLINEAR, Space

LOOKAHEAD = 16


class Walk(NamedTuple):
    """``order`` lists the regressors with the ``size`` included ones first."""

    matrix: Float[Array, "regressor+1 regressor+1"]
    order: Int[Array, " regressor"]
    size: Int[Array, ""]
    steps: Int[Array, ""]
    moves: Int[Array, ""]


def _sweep(column: Array, pivot: Array, sign: Array) -> tuple[Array, Array, Array]:
    """The sweep (``sign`` 1), its reverse (−1) or nothing (0), as the update −scale·uu' − diag(shift)."""
    unit = sign * (jnp.arange(len(column)) == pivot)
    return column - unit, jnp.where(sign == 0, 0, 1 / column[pivot]), 2 * unit


def _leap(uniform: Array, walk: Walk, space: Space, always: int, steps: int) -> Walk:
    matrix, order, size = walk.matrix, walk.order, walk.size
    count = len(order)
    kind, first, second, threshold = lax.dynamic_slice_in_dim(uniform, walk.steps, LOOKAHEAD, axis=1)
    swap = kind < 0.5
    a = always + (first * (jnp.where(swap, size, count) - always)).astype(int)
    b = jnp.where(swap, size + (second * (count - size)).astype(int), a)
    drop, add = a < size, (b >= size) & (b < count)
    i, j = order[a], order[jnp.minimum(b, count - 1)]

    inverse = jnp.where(drop, 1 / matrix[i, i], 0)
    pivot = matrix[j, j] - matrix[i, j] ** 2 * inverse
    cross = matrix[-1, j] - matrix[i, j] * matrix[-1, i] * inverse
    rss = matrix[-1, -1] - matrix[-1, i] ** 2 * inverse - jnp.where(add, cross**2 / pivot, 0)
    gain = model_space.log_weight(space, size + add - drop, rss) - model_space.log_weight(space, size, matrix[-1, -1])
    gain += add * space.log_odds[j] - drop * space.log_odds[i]
    possible = (~swap | (drop & add)) & (~add | (pivot > COLLINEAR)) & (a < count)
    accept = possible & (threshold < gain) & (jnp.arange(LOOKAHEAD) < steps - walk.steps)

    moved, n = accept.any(), jnp.argmax(accept)
    a, b, i, j, drop, add = a[n], b[n], i[n], j[n], drop[n] & moved, add[n] & moved
    u, u_scale, u_shift = _sweep(matrix[i], i, -1.0 * drop)
    v, v_scale, v_shift = _sweep(matrix[j] - u_scale * u[j] * u, j, 1.0 * add)
    matrix = matrix - jnp.outer(u_scale * u, u) - jnp.outer(v_scale * v, v) - jnp.diag(u_shift + v_shift)
    b = jnp.where(drop & add, b, jnp.where(drop, size - 1, jnp.where(add, size, a)))
    place = jnp.arange(count)
    order = jnp.where(place == a, order[b], jnp.where(place == b, order[a], order))
    taken = jnp.minimum(walk.steps + jnp.where(moved, n + 1, LOOKAHEAD), steps)
    return Walk(matrix, order, size + add - drop, taken, walk.moves + moved)


@custom_vmap
def _any_chain(unfinished: Array) -> Array:
    """One answer for all vmapped chains. A finished chain's leap changes nothing, so JAX need not mask its state."""
    return unfinished


@_any_chain.def_vmap
def _over_chains(size: int, batched: list[bool], unfinished: Array) -> tuple[Array, bool]:
    return _any_chain(unfinished.any()), False


def init(always: int, key: Array, space: Space) -> Bool[Array, " regressor"]:
    """A random model of positive probability, so that chains start apart."""
    count = len(space.log_odds)
    forced = jnp.arange(count) < always
    largest = jnp.isfinite(space.size_prior).sum() - 1
    included = forced | (jax.random.uniform(key, (count,)) < largest / (2 * count))
    usable = model_space.fit(space, included).full_rank & jnp.isfinite(space.size_prior[included.sum()])
    return jnp.where(usable, included, forced)


def step(always: int, steps: int, key: Array, included: Array, space: Space) -> tuple[Array, Array]:
    """Take ``steps`` steps from a matrix built afresh, against drift. Returns the model and the acceptance rate."""
    matrix = model_space.swept(space, included, model_space.fit(space, included))
    zero = jnp.zeros((), int)
    start = Walk(matrix, jnp.argsort(~included, stable=True).astype(int), included.sum(), zero, zero)
    uniform = jax.random.uniform(key, (4, steps + LOOKAHEAD))
    uniform = uniform.at[3].set(jnp.log(uniform[3]))
    walk = lax.while_loop(
        lambda w: _any_chain(w.steps < steps), lambda w: _leap(uniform, w, space, always, steps), start
    )
    return jnp.zeros_like(included).at[walk.order].set(jnp.arange(len(included)) < walk.size), walk.moves / steps
