"""Exact averaging over all 2^K regressions, at a small constant cost for each.

A binary tree decides on one regressor a level. A node holds the Gram matrix of the remaining regressors and the
outcome, after projection on those included so far; its children drop the first row or take its Schur complement.
A backward pass undoes the projections on weighted moments of v = (−β, 1), so no model is ever solved on its own.
Nodes lie along the last axis. The top of the tree is expanded once, and its subtrees one at a time.
"""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float, Int

from macrozoo.inference import model_space
from macrozoo.inference.model_space import COLLINEAR, Space


class Nodes(NamedTuple):
    gram: Float[Array, "left left node"]
    log_prior: Float[Array, " node"]
    size: Int[Array, " node"]


class Sums(NamedTuple):
    """Over the models below each node: the weighted sums of E[vv'], and of the variance factor."""

    moments: Float[Array, "left left node"]
    variance: Float[Array, " node"]


class Average(NamedTuple):
    pip: Float[Array, " regressor"]
    mean: Float[Array, " regressor"]
    second_moment: Float[Array, " regressor"]
    log_evidence: Float[Array, ""]
    subtree_probability: Float[Array, " node"]


Path = list[tuple[Array, Array]]


def _descend(nodes: Nodes, log_odds: Array, always: int) -> tuple[Nodes, Path]:
    path = []
    for level in range(len(log_odds)):
        pivot, column, rest = nodes.gram[0, 0], nodes.gram[1:, 0], nodes.gram[1:, 1:]
        reciprocal = jnp.where(pivot > COLLINEAR, 1 / pivot, 0)
        slope = column * reciprocal
        log_prior = jnp.where(pivot > COLLINEAR, nodes.log_prior + log_odds[level], -jnp.inf)
        taken = Nodes(rest - slope[:, None] * column, log_prior, nodes.size + 1)
        path.append((slope, reciprocal))
        left = nodes._replace(gram=rest)
        nodes = taken if level < always else jax.tree.map(lambda *pair: jnp.concatenate(pair, -1), left, taken)
    return nodes, path


def _ascend(sums: Sums, path: Path, always: int) -> tuple[Sums, Array]:
    """Sums at the root, and the weight of the models that include each level's regressor."""
    weights = []
    for level, (slope, reciprocal) in reversed(list(enumerate(path))):
        width = len(reciprocal)
        moments, variance = sums.moments[..., -width:], sums.variance[-width:]
        edge = -(moments * slope).sum(axis=1)
        corner = variance * reciprocal - (edge * slope).sum(axis=0)
        weights.append(moments[-1, -1].sum())
        if level >= always:
            moments, variance = moments + sums.moments[..., :width], variance + sums.variance[:width]
        top = jnp.concatenate([corner[None], edge])
        sums = Sums(jnp.concatenate([top[None], jnp.concatenate([edge[:, None], moments], axis=1)]), variance)
    return sums, jnp.array(weights[::-1])


def _top_levels(regressors: int, always: int) -> int:
    """Subtrees of 2^15 models fit a CPU's cache; at most 2^14 of them keep the top's memory small."""
    return always + min(max(regressors - always - 15, 0), 14)


def _top(space: Space, always: int) -> tuple[Nodes, Path]:
    root = Nodes(space.gram[..., None], jnp.zeros(1), jnp.zeros(1, jnp.int32))
    return _descend(root, space.log_odds[: _top_levels(len(space.log_odds), always)], always)


def _leaves(space: Space, node: Nodes) -> tuple[Array, Array, Path]:
    depth = len(node.gram) - 1
    leaves, path = _descend(jax.tree.map(lambda leaf: leaf[..., None], node), space.log_odds[::-1][:depth][::-1], 0)
    rss = leaves.gram[0, 0]
    return leaves.log_prior + model_space.log_weight(space, leaves.size, rss), rss, path


@functools.partial(jax.jit, static_argnums=1)
def average(space: Space, always: int) -> Average:
    """Inclusion probabilities and the first two moments of β."""
    shrink = model_space.shrinkage(space)

    def subtree(node: Nodes) -> tuple[Array, Sums, Array]:
        log_weight, rss, path = _leaves(space, node)
        peak = log_weight.max()
        weight = jnp.exp(log_weight - jnp.where(jnp.isfinite(peak), peak, 0))
        variance = weight * model_space.variance_factor(space, rss) / shrink**2
        sums, included = _ascend(Sums(weight[None, None], variance), path, 0)
        return peak, jax.tree.map(lambda leaf: leaf[..., 0], sums), included

    nodes, path = _top(space, always)
    peaks, sums, lower = lax.map(subtree, jax.tree.map(lambda leaf: jnp.moveaxis(leaf, -1, 0), nodes))
    scale = jnp.exp(peaks - peaks.max())
    sums = jax.tree.map(lambda leaf: jnp.moveaxis(leaf, 0, -1) * scale, sums)
    root, upper = _ascend(sums, path, always)
    total = root.moments[-1, -1, 0]
    moments = root.moments[..., 0] / total
    return Average(
        pip=jnp.minimum(jnp.concatenate([upper, scale @ lower]) / total, 1),
        mean=-shrink * moments[:-1, -1],
        second_moment=shrink**2 * jnp.diag(moments)[:-1],
        log_evidence=peaks.max() + jnp.log(total),
        subtree_probability=sums.moments[-1, -1] / total,
    )


@functools.partial(jax.jit, static_argnums=1)
def _subtree_roots(space: Space, always: int) -> Nodes:
    return _top(space, always)[0]


@jax.jit
def _leaf_weights(space: Space, node: Nodes) -> Array:
    return _leaves(space, node)[0]


def sample(space: Space, always: int, subtree_probability: np.ndarray, uniform: np.ndarray) -> np.ndarray:
    """Independent models, as booleans (draw, regressor), by inversion of ``uniform`` (draw, 2)."""

    def invert(weight: np.ndarray, u: np.ndarray) -> np.ndarray:
        cumulative = np.cumsum(weight)
        return np.searchsorted(cumulative, u * cumulative[-1], side="right")

    regressors = len(space.log_odds)
    roots = jax.device_get(_subtree_roots(space, always))
    chosen = invert(subtree_probability, uniform[:, 0])
    code = chosen.copy()  # bit j says whether the j-th optional regressor is in
    for node in np.unique(chosen):
        log_weight = np.asarray(_leaf_weights(space, Nodes(*(leaf[..., node] for leaf in roots))))
        leaf = invert(np.exp(log_weight - log_weight.max()), uniform[chosen == node, 1])
        code[chosen == node] += leaf << (_top_levels(regressors, always) - always)
    optional = (code[:, None] >> np.arange(regressors - always)) & 1
    return np.hstack([np.ones((len(code), always), bool), optional.astype(bool)])
