"""Linear regressions under Zellner's g-prior, indexed by the set γ of regressors that they include.

The model is y = α + X_γ β + ε, with p(α, σ) ∝ 1/σ and β | σ ~ N(0, σ² g (X_γ'X_γ)⁻¹). With N observations,
k regressors in γ, and the shrinkage s = g/(1 + g),

    log p(y | γ) = −(k/2) log(1 + g) − ((N − 1)/2) log(1 − sR²) + constant
    E[β | γ]     = s·β_OLS
    Var[β | γ]   = s·(1 − sR²)/(N − 3)·(X_γ'X_γ)⁻¹.

The regressors and the outcome are centred and scaled to unit length. So the total sum of squares is one, and a
residual sum of squares, ``rss``, is 1 − R².
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.linalg import solve_triangular
from jaxtyping import Bool, Float

COLLINEAR = 1e-10
"""A regressor is collinear with others when they leave less than this share of its variance."""

Included = Bool[Array, " regressor"]
"""A model γ, as True for each regressor that it includes."""

Swept = Float[Array, "regressor+1 regressor+1"]
"""The Gram matrix [X y]'[X y] swept on a model's regressors. `swept` says what it holds."""


class Space(NamedTuple):
    """The data and the priors. Regressors that are always included come first.

    A model's log prior is the ``size_prior`` of its size, plus the ``log_odds`` of each regressor that it includes.

    Attributes:
        gram: [X y]'[X y].
        log_odds: Each regressor's prior log odds of inclusion.
        size_prior: A term for each size from 0 to K. It is −inf at the sizes that are ruled out.
        g: Zellner's g.
        observations: N.
    """

    gram: Float[Array, "regressor+1 regressor+1"]
    log_odds: Float[Array, " regressor"]
    size_prior: Float[Array, " regressor+1"]
    g: Float[Array, ""]
    observations: Float[Array, ""]


class Fit(NamedTuple):
    """One model's least squares. The entries of excluded regressors are zero.

    Attributes:
        ols: The coefficients.
        root: An upper triangular matrix for which ``root @ root.T`` is (X_γ'X_γ)⁻¹.
        rss: The residual sum of squares.
        full_rank: False if the included regressors are collinear. The other fields then mean nothing.
    """

    ols: Float[Array, " regressor"]
    root: Float[Array, "regressor regressor"]
    rss: Float[Array, ""]
    full_rank: Bool[Array, ""]


def shrinkage(space: Space) -> Float[Array, ""]:
    """The factor s = g/(1 + g), by which the posterior mean shrinks least squares."""
    return space.g / (1 + space.g)


def posterior_squares(space: Space, rss: Array) -> Array:
    """The sum of squares in the posterior of σ², which is 1 − sR²."""
    return (1 + space.g * jnp.maximum(rss, 0)) / (1 + space.g)


def log_weight(space: Space, size: Array, rss: Array) -> Array:
    """The log of p(y | γ) over the empty model's, plus the log prior of γ's size, without the ``log_odds``."""
    # −(k/2) log(1 + g) − ((N − 1)/2) log(1 − sR²)
    sizes = jnp.arange(len(space.size_prior))
    by_size = space.size_prior - sizes / 2 * jnp.log1p(space.g)
    return by_size[size] - (space.observations - 1) / 2 * jnp.log(posterior_squares(space, rss))


def variance_factor(space: Space, rss: Array) -> Array:
    """The factor s·(1 − sR²)/(N − 3), which turns (X_γ'X_γ)⁻¹ into Var[β | γ]."""
    return shrinkage(space) * posterior_squares(space, rss) / (space.observations - 3)


def fit(space: Space, included: Included) -> Fit:
    """Fit one model by least squares."""
    # Excluded regressors get rows and columns of the identity matrix, so that all models have arrays of one shape.
    identity = jnp.eye(len(included))
    gram = jnp.where(jnp.outer(included, included), space.gram[:-1, :-1], identity)
    lower = jnp.linalg.cholesky(gram)
    full_rank = (jnp.diag(lower) ** 2 > COLLINEAR).all()

    # With X_γ'X_γ = LL', the root is L'⁻¹. Then β_OLS = L'⁻¹L⁻¹X'y and R² = |L⁻¹X'y|².
    root = solve_triangular(jnp.where(full_rank, lower, identity), identity * included, lower=True).T
    projected = space.gram[-1, :-1] @ root
    return Fit(ols=root @ projected, root=root, rss=1 - projected @ projected, full_rank=full_rank)


def swept(space: Space, included: Included, model: Fit) -> Swept:
    """Sweep the Gram matrix G on the included regressors, starting afresh from the model's fit.

    Let I be the included regressors, and O the others together with y. The swept matrix S has the blocks

        S[I, I] = −G[I, I]⁻¹
        S[I, O] = G[I, I]⁻¹G[I, O]                      the coefficients of O on I
        S[O, O] = G[O, O] − G[O, I]G[I, I]⁻¹G[I, O]     the cross products of their residuals.

    So S[y, y] is the model's rss, and adding or dropping the regressor j makes it S[y, y] − S[y, j]²/S[j, j].
    """
    inside = jnp.append(included, False)
    root = jnp.vstack([model.root, jnp.zeros(len(included))])
    # All three blocks come from one product, −half·half'. The rows of half are −root for I, and G·root for O.
    half = jnp.where(inside[:, None], -root, space.gram @ root)
    return jnp.where(jnp.outer(~inside, ~inside), space.gram, 0) - half @ half.T


def conditional_inclusion(space: Space, always: int, included: Included, matrix: Swept) -> Float[Array, " regressor"]:
    """Each regressor's probability of inclusion, given which of the others are included."""
    pivot = jnp.diag(matrix)[:-1]
    rss = matrix[-1, -1]
    size = included.sum()

    # For each regressor, score the model that differs from this one in that regressor alone.
    can_flip = included | (pivot > COLLINEAR)
    flipped_size = size + 1 - 2 * included
    flipped_rss = rss - matrix[-1, :-1] ** 2 / jnp.where(can_flip, pivot, 1)
    flipped_weight = jnp.where(can_flip, log_weight(space, flipped_size, flipped_rss), -jnp.inf)
    gain_from_flip = flipped_weight - log_weight(space, size, rss)

    log_odds = jnp.where(included, -gain_from_flip, gain_from_flip) + space.log_odds
    is_forced = jnp.arange(len(included)) < always
    return jnp.where(is_forced, 1.0, jax.nn.sigmoid(log_odds))
