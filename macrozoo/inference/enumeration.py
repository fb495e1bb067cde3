"""Exact averaging over all 2^K regressions, at a small constant cost for each.

The models are the leaves of a binary tree, which decides on one regressor at each level. A node holds the Gram matrix
of the undecided regressors and the outcome, after projection on the regressors included so far. The child that excludes
the next regressor drops the first row and column. The child that includes it takes their Schur complement. At a leaf,
only the residual sum of squares is left, and that gives the model's weight.

The moments of β come from a pass back up the tree, so no model is ever solved on its own. That pass works with
v = (−β/s, 1), where s is the shrinkage. Given a model, β/s has the least squares estimate as its mean, and the
covariance c·(X_γ'X_γ)⁻¹, where c is the variance factor over s². E[vv'] holds the first and second moments together.

Nodes lie along the last axis of every array. The top of the tree is expanded once, and its subtrees one at a time.
"""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Float, Int

from macrozoo.inference import model_space, pytrees
from macrozoo.inference.model_space import COLLINEAR, Space

# A subtree of 2^15 models fits a CPU's cache. Having at most 2^14 subtrees keeps the memory of the top small.
SUBTREE_LEVELS = 15
MOST_TOP_LEVELS = 14


class Nodes(NamedTuple):
    """The nodes of one level.

    Attributes:
        gram: The Gram matrix of the undecided regressors and the outcome, after projection on those included.
        log_prior: The sum of the included regressors' log odds, or −inf if they are collinear.
        size: How many regressors are included.
    """

    gram: Float[Array, "undecided+1 undecided+1 node"]
    log_prior: Float[Array, " node"]
    size: Int[Array, " node"]


class Projection(NamedTuple):
    """The regression of the later columns on one level's regressor, which the pass back up undoes.

    Attributes:
        slope: Each later column's coefficient on the regressor.
        reciprocal: One over the regressor's own sum of squares.
    """

    slope: Float[Array, "later node"]
    reciprocal: Float[Array, " node"]


class Sums(NamedTuple):
    """Sums over the models below each node, each model weighted by its posterior probability up to a constant.

    Attributes:
        moments: The sum of E[vv'], for the undecided part of v. Its last entry is the sum of the weights.
        variance: The sum of c.
    """

    moments: Float[Array, "undecided+1 undecided+1 node"]
    variance: Float[Array, " node"]


class Average(NamedTuple):
    """The average over all models.

    Attributes:
        pip: Each regressor's posterior inclusion probability.
        mean: E[β].
        second_moment: E[β²].
        log_evidence: The log marginal likelihood, relative to the empty model's.
        subtree_probability: The posterior probability of each subtree, which `sample` needs.
    """

    pip: Float[Array, " regressor"]
    mean: Float[Array, " regressor"]
    second_moment: Float[Array, " regressor"]
    log_evidence: Float[Array, ""]
    subtree_probability: Float[Array, " subtree"]


def _include_next(nodes: Nodes, log_odds: Float[Array, ""]) -> tuple[Nodes, Projection]:
    """The children that include the next regressor."""
    squares = nodes.gram[0, 0]
    cross_products = nodes.gram[1:, 0]
    full_rank = squares > COLLINEAR
    reciprocal = jnp.where(full_rank, 1 / squares, 0)
    slope = cross_products * reciprocal
    children = Nodes(
        gram=nodes.gram[1:, 1:] - slope[:, None] * cross_products,  # the Schur complement
        log_prior=jnp.where(full_rank, nodes.log_prior + log_odds, -jnp.inf),
        size=nodes.size + 1,
    )
    return children, Projection(slope, reciprocal)


def _descend(nodes: Nodes, log_odds: Float[Array, " level"], always: int) -> tuple[Nodes, list[Projection]]:
    """Go down one level for each of ``log_odds``. The first ``always`` levels have no children that exclude.

    In each new level, the children that exclude the regressor come first, and those that include it follow.
    """
    projections = []
    for level in range(len(log_odds)):
        including, projection = _include_next(nodes, log_odds[level])
        projections.append(projection)
        if level < always:
            nodes = including
        else:
            excluding = nodes._replace(gram=nodes.gram[1:, 1:])
            nodes = jax.tree.map(lambda *halves: jnp.concatenate(halves, axis=-1), excluding, including)
    return nodes, projections


def _ascend(sums: Sums, projections: list[Projection], always: int) -> tuple[Sums, Float[Array, " level"]]:
    """Carry the sums back up the levels of `_descend`.

    Returns the sums at the top, and for each level the weight of the models that include its regressor.
    """
    inclusion_weights = []
    for level in reversed(range(len(projections))):
        slope, reciprocal = projections[level]
        parents = len(reciprocal)
        including = pytrees.take(sums, np.s_[..., -parents:])
        inclusion_weights.append(including.moments[-1, -1].sum())

        # Where the regressor is included, its entry of v is −slope'(the later entries), plus independent noise with
        # the variance c·reciprocal. Where it is excluded, that entry is zero and adds nothing to these two sums.
        cross_moments = -(including.moments * slope).sum(axis=1)
        own_moment = including.variance * reciprocal - (cross_moments * slope).sum(axis=0)

        later = including
        if level >= always:
            excluding = pytrees.take(sums, np.s_[..., :parents])
            later = Sums(including.moments + excluding.moments, including.variance + excluding.variance)
        sums = Sums(_bordered(own_moment, cross_moments, later.moments), later.variance)
    return sums, jnp.array(inclusion_weights[::-1])


def _bordered(
    corner: Float[Array, " node"], edge: Float[Array, "later node"], block: Float[Array, "later later node"]
) -> Float[Array, "later+1 later+1 node"]:
    """The matrix [[corner, edge'], [edge, block]] of each node."""
    first_row = jnp.concatenate([corner[None], edge])
    other_rows = jnp.concatenate([edge[:, None], block], axis=1)
    return jnp.concatenate([first_row[None], other_rows])


def _optional_top_levels(space: Space, always: int) -> int:
    """How many optional regressors are decided in the top of the tree, above the subtrees."""
    optional = len(space.log_odds) - always
    return min(max(optional - SUBTREE_LEVELS, 0), MOST_TOP_LEVELS)


def _expand_top(space: Space, always: int) -> tuple[Nodes, list[Projection]]:
    """Descend from the root of the tree to the roots of its subtrees."""
    root = Nodes(gram=space.gram[..., None], log_prior=jnp.zeros(1), size=jnp.zeros(1, jnp.int32))
    levels = always + _optional_top_levels(space, always)
    return _descend(root, space.log_odds[:levels], always)


class _Leaves(NamedTuple):
    log_weight: Float[Array, " model"]
    rss: Float[Array, " model"]
    projections: list[Projection]


def _expand_subtree(space: Space, root: Nodes) -> _Leaves:
    """Descend from the root of one subtree, which comes without an axis of nodes, to its models."""
    undecided = len(root.gram) - 1
    decided = len(space.log_odds) - undecided
    leaves, projections = _descend(pytrees.take(root, np.s_[..., None]), space.log_odds[decided:], always=0)
    rss = leaves.gram[0, 0]
    return _Leaves(leaves.log_prior + model_space.log_weight(space, leaves.size, rss), rss, projections)


def _sum_subtree(space: Space, root: Nodes) -> tuple[Float[Array, ""], Sums, Float[Array, " level"]]:
    """Return a subtree's highest log weight, and relative to that weight, its sums and its inclusion weights."""
    leaves = _expand_subtree(space, root)
    peak = leaves.log_weight.max()
    # The peak is −inf if every model of the subtree is ruled out.
    weight = jnp.exp(leaves.log_weight - jnp.where(jnp.isfinite(peak), peak, 0))
    variance = weight * model_space.variance_factor(space, leaves.rss) / model_space.shrinkage(space) ** 2

    # At a leaf, all that is left of v is its last entry, which is one.
    sums, inclusion_weights = _ascend(Sums(weight[None, None], variance), leaves.projections, always=0)
    return peak, pytrees.take(sums, np.s_[..., 0]), inclusion_weights


@functools.partial(jax.jit, static_argnums=1)
def average(space: Space, always: int) -> Average:
    """Find the inclusion probabilities and the moments of β. The first ``always`` regressors are in every model."""
    roots, top_projections = _expand_top(space, always)
    peaks, subtree_sums, subtree_inclusion = lax.map(
        functools.partial(_sum_subtree, space), pytrees.move_axis(roots, -1, 0)
    )

    # Each subtree's weights are relative to its own peak. Make them relative to the highest, and go on to the top.
    rescale = jnp.exp(peaks - peaks.max())
    subtree_sums = jax.tree.map(lambda sums: sums * rescale, pytrees.move_axis(subtree_sums, 0, -1))
    root_sums, top_inclusion = _ascend(subtree_sums, top_projections, always)
    inclusion_weights = jnp.concatenate([top_inclusion, rescale @ subtree_inclusion])

    total_weight = root_sums.moments[-1, -1, 0]
    moments = root_sums.moments[..., 0] / total_weight  # E[vv'], where v = (−β/s, 1)
    shrinkage = model_space.shrinkage(space)
    return Average(
        pip=jnp.minimum(inclusion_weights / total_weight, 1),
        mean=-shrinkage * moments[:-1, -1],
        second_moment=shrinkage**2 * jnp.diag(moments)[:-1],
        log_evidence=peaks.max() + jnp.log(total_weight),
        subtree_probability=subtree_sums.moments[-1, -1] / total_weight,
    )


@functools.partial(jax.jit, static_argnums=1)
def _subtree_roots(space: Space, always: int) -> Nodes:
    roots, _ = _expand_top(space, always)
    return roots


@jax.jit
def _leaf_log_weights(space: Space, root: Nodes) -> Float[Array, " model"]:
    return _expand_subtree(space, root).log_weight


def _choose(weights: Float[np.ndarray, " option"], uniform: Float[np.ndarray, " draw"]) -> Int[np.ndarray, " draw"]:
    """Draw options with probabilities in proportion to ``weights``, by inverting their distribution function."""
    cumulative = np.cumsum(weights)
    return np.searchsorted(cumulative, uniform * cumulative[-1], side="right")


def sample(
    space: Space, always: int, subtree_probability: Float[np.ndarray, " subtree"], uniform: Float[np.ndarray, "draw 2"]
) -> Bool[np.ndarray, "draw regressor"]:
    """Draw independent models from their posterior. One uniform variate chooses a subtree, and the other a leaf."""
    roots = jax.device_get(_subtree_roots(space, always))
    subtrees = _choose(subtree_probability, uniform[:, 0])
    leaves = np.zeros_like(subtrees)
    for subtree in np.unique(subtrees):
        log_weight = np.asarray(_leaf_log_weights(space, pytrees.take(roots, np.s_[..., subtree])))
        is_here = subtrees == subtree
        leaves[is_here] = _choose(np.exp(log_weight - log_weight.max()), uniform[is_here, 1])

    # By the order of the children, bit j of a model's number says whether it includes the j-th optional regressor.
    model_numbers = subtrees + (leaves << _optional_top_levels(space, always))
    optional = (model_numbers[:, None] >> np.arange(len(space.log_odds) - always)) & 1
    forced = np.ones((len(uniform), always), bool)
    return np.hstack([forced, optional.astype(bool)])
