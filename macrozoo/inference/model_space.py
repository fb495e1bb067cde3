"""Linear regressions under Zellner's g-prior, indexed by which regressors they include.

Regressors and outcome are centred and scaled to unit length, so a residual sum of squares is 1 − R².
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.linalg import solve_triangular
from jaxtyping import Bool, Float

COLLINEAR = 1e-10
"""A regressor is collinear with others when they leave less than this share of its variance."""


class Space(NamedTuple):
    """``gram`` is [X y]'[X y]. A model's log prior is ``size_prior[k]`` plus the ``log_odds`` of what it includes.

    ``size_prior`` is −inf at sizes that are ruled out. Regressors that are always included come first.
    """

    gram: Float[Array, "regressor+1 regressor+1"]
    log_odds: Float[Array, " regressor"]
    size_prior: Float[Array, " regressor+1"]
    g: Float[Array, ""]
    observations: Float[Array, ""]


class Fit(NamedTuple):
    """One model's least squares. ``root @ root.T`` is the inverse Gram matrix, zero for what is excluded."""

    ols: Float[Array, " regressor"]
    root: Float[Array, "regressor regressor"]
    rss: Float[Array, ""]
    full_rank: Bool[Array, ""]


def shrinkage(space: Space) -> Array:
    return space.g / (1 + space.g)


def spread(space: Space, rss: Array) -> Array:
    """1 − sR²."""
    return (1 + space.g * jnp.maximum(rss, 0)) / (1 + space.g)


def log_weight(space: Space, size: Array, rss: Array) -> Array:
    """Log marginal likelihood, relative to the empty model's, plus the log prior of the size."""
    by_size = space.size_prior - jnp.arange(len(space.size_prior)) / 2 * jnp.log1p(space.g)
    return by_size[size] - (space.observations - 1) / 2 * jnp.log(spread(space, rss))


def variance_factor(space: Space, rss: Array) -> Array:
    """Var[β | model] is this times the inverse Gram matrix."""
    return shrinkage(space) * spread(space, rss) / (space.observations - 3)


def fit(space: Space, included: Bool[Array, " regressor"]) -> Fit:
    eye = jnp.eye(len(included))
    lower = jnp.linalg.cholesky(jnp.where(jnp.outer(included, included), space.gram[:-1, :-1], eye))
    full_rank = (jnp.diag(lower) ** 2 > COLLINEAR).all()
    root = solve_triangular(jnp.where(full_rank, lower, eye), eye * included, lower=True).T
    projected = space.gram[-1, :-1] @ root
    return Fit(root @ projected, root, 1 - projected @ projected, full_rank)


def swept(space: Space, included: Array, model: Fit) -> Float[Array, "regressor+1 regressor+1"]:
    """The Gram matrix swept on the included regressors, built afresh."""
    inside = jnp.append(included, False)
    root = jnp.vstack([model.root, jnp.zeros(len(included))])
    half = jnp.where(inside[:, None], -root, space.gram @ root)
    return jnp.where(jnp.outer(~inside, ~inside), space.gram, 0) - half @ half.T


def conditional_inclusion(space: Space, always: int, included: Array, matrix: Array) -> Float[Array, " regressor"]:
    """Each regressor's probability of inclusion given the others', from the swept matrix."""
    pivot, rss, size = jnp.diag(matrix)[:-1], matrix[-1, -1], included.sum()
    possible = included | (pivot > COLLINEAR)
    other = log_weight(space, size + 1 - 2 * included, rss - matrix[-1, :-1] ** 2 / jnp.where(possible, pivot, 1))
    gain = jnp.where(possible, other, -jnp.inf) - log_weight(space, size, rss)
    probability = jax.nn.sigmoid(jnp.where(included, -gain, gain) + space.log_odds)
    return jnp.where(jnp.arange(len(included)) < always, 1.0, probability)
