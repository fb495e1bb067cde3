"""Markov chain Monte Carlo model composition, or MC³ (Madigan and York 1995), on a swept Gram matrix.

Half of the steps propose to flip one regressor, chosen uniformly. The other half propose to swap an included one for an
excluded one, and a swap that is impossible counts as a rejection. Both proposals are symmetric, so the model γ* is
accepted in place of γ with the probability min(1, p(γ* | y)/p(γ | y)).

With the swept matrix S of `model_space.swept`, scoring a proposal costs O(1), and a move costs O(K²). Most
proposals are rejected, so several successive ones are scored at once from the same model, and the chain leaps to the
first that is accepted. That is the ordinary chain, step for step.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.custom_batching import custom_vmap
from jaxtyping import Bool, Float, Int

from macrozoo.inference import model_space, pytrees
from macrozoo.inference.model_space import COLLINEAR, Included, Space, Swept

LOOKAHEAD = 16
"""How many successive proposals are scored at once."""


class Walk(NamedTuple):
    """A chain in the middle of its steps.

    Attributes:
        matrix: The Gram matrix, swept on the current model.
        order: The regressors, with the included ones first, so that one of either kind is easy to choose at random.
        size: How many regressors are included.
        steps: How many proposals have been made.
        moves: How many of them were accepted.
    """

    matrix: Swept
    order: Int[Array, " regressor"]
    size: Int[Array, ""]
    steps: Int[Array, ""]
    moves: Int[Array, ""]


class Proposal(NamedTuple):
    """A change of model. A swap both drops and adds. A flip does one of the two, and names its regressor twice.

    Attributes:
        drops: Whether the regressor ``leaving`` is dropped.
        adds: Whether the regressor ``entering`` is added.
        leaving: The column of X that would be dropped.
        entering: The column of X that would be added.
        leaving_place: The place of ``leaving`` in the walk's order.
        entering_place: The place of ``entering`` in that order.
    """

    drops: Bool[Array, "*proposal"]
    adds: Bool[Array, "*proposal"]
    leaving: Int[Array, "*proposal"]
    entering: Int[Array, "*proposal"]
    leaving_place: Int[Array, "*proposal"]
    entering_place: Int[Array, "*proposal"]


def init(always: int, key: Array, space: Space) -> Included:
    """Draw a model of positive probability, so that chains start apart. It includes the first ``always`` regressors."""
    regressors = len(space.log_odds)
    forced = jnp.arange(regressors) < always
    # On average, about half as many regressors are added as the priors allow.
    most_added = jnp.isfinite(space.size_prior).sum() - 1
    included = forced | (jax.random.uniform(key, (regressors,)) < most_added / (2 * regressors))
    usable = model_space.fit(space, included).full_rank & jnp.isfinite(space.size_prior[included.sum()])
    return jnp.where(usable, included, forced)


def step(always: int, steps: int, key: Array, included: Included, space: Space) -> tuple[Included, Float[Array, ""]]:
    """Take ``steps`` Metropolis steps over the models. Returns the last model and the acceptance rate."""
    # The swept matrix is built afresh at each call, so that rounding errors do not pile up.
    start = Walk(
        matrix=model_space.swept(space, included, model_space.fit(space, included)),
        order=jnp.argsort(~included, stable=True).astype(int),
        size=included.sum(),
        steps=jnp.zeros((), int),
        moves=jnp.zeros((), int),
    )

    # A step takes four uniform variates: for its kind, for two regressors, and, in logs, for the Metropolis test.
    variates = jax.random.uniform(key, (4, steps + LOOKAHEAD))
    variates = variates.at[3].set(jnp.log(variates[3]))

    def unfinished(walk: Walk) -> Array:
        return _in_any_chain(walk.steps < steps)

    walk = lax.while_loop(unfinished, lambda walk: _leap(variates, walk, space, always, steps), start)
    included = jnp.zeros_like(included).at[walk.order].set(jnp.arange(len(included)) < walk.size)
    return included, walk.moves / steps


def _leap(variates: Float[Array, "4 step"], walk: Walk, space: Space, always: int, steps: int) -> Walk:
    """Score the next proposals, and advance to the first that is accepted, or past them all if none is."""
    kind, first_choice, second_choice, log_uniform = lax.dynamic_slice_in_dim(variates, walk.steps, LOOKAHEAD, axis=1)
    proposals, exists = _propose(kind < 0.5, first_choice, second_choice, walk, always)
    log_ratio, full_rank = _log_posterior_ratio(proposals, walk, space)
    within_run = jnp.arange(LOOKAHEAD) < steps - walk.steps
    accepted = exists & full_rank & (log_uniform < log_ratio) & within_run

    moved = accepted.any()
    first_accepted = jnp.argmax(accepted)
    move = pytrees.take(proposals, first_accepted)
    # If nothing was accepted, the move neither drops nor adds, and so changes nothing.
    move = move._replace(drops=move.drops & moved, adds=move.adds & moved)
    steps_used = jnp.where(moved, first_accepted + 1, LOOKAHEAD)
    return Walk(
        matrix=_swept_after(move, walk.matrix),
        order=_order_after(move, walk),
        size=walk.size + move.adds - move.drops,
        steps=jnp.minimum(walk.steps + steps_used, steps),
        moves=walk.moves + moved,
    )


def _propose(
    is_swap: Bool[Array, " proposal"],
    first_choice: Float[Array, " proposal"],
    second_choice: Float[Array, " proposal"],
    walk: Walk,
    always: int,
) -> tuple[Proposal, Bool[Array, " proposal"]]:
    """Turn uniform variates into proposals, and say which of them have the regressors that they need.

    A flip chooses among all optional regressors. A swap chooses one among those included, and one among the rest.
    """
    regressors = len(walk.order)
    end_of_choice = jnp.where(is_swap, walk.size, regressors)
    leaving_place = always + (first_choice * (end_of_choice - always)).astype(int)
    excluded_place = walk.size + (second_choice * (regressors - walk.size)).astype(int)
    entering_place = jnp.where(is_swap, excluded_place, leaving_place)
    proposals = Proposal(
        drops=leaving_place < walk.size,
        adds=(entering_place >= walk.size) & (entering_place < regressors),
        leaving=walk.order[leaving_place],
        entering=walk.order[jnp.minimum(entering_place, regressors - 1)],
        leaving_place=leaving_place,
        entering_place=entering_place,
    )
    exists = (~is_swap | (proposals.drops & proposals.adds)) & (leaving_place < regressors)
    return proposals, exists


def _log_posterior_ratio(
    proposals: Proposal, walk: Walk, space: Space
) -> tuple[Float[Array, " proposal"], Bool[Array, " proposal"]]:
    """The log of p(γ* | y)/p(γ | y) for each proposed model γ*, and whether γ* has full rank."""
    matrix = walk.matrix
    i = proposals.leaving
    j = proposals.entering
    y = -1  # the outcome has the last row and column

    # Dropping i turns S[a, b] into S[a, b] − S[a, i]·S[b, i]/S[i, i], for any other a and b. Three entries are needed.
    reciprocal = jnp.where(proposals.drops, 1 / matrix[i, i], 0)
    entering_squares = matrix[j, j] - matrix[i, j] ** 2 * reciprocal
    entering_cross_product = matrix[y, j] - matrix[i, j] * matrix[y, i] * reciprocal
    rss_after_drop = matrix[y, y] - matrix[y, i] ** 2 * reciprocal

    # Adding j then lowers the rss by S[y, j]²/S[j, j].
    rss = rss_after_drop - jnp.where(proposals.adds, entering_cross_product**2 / entering_squares, 0)
    full_rank = ~proposals.adds | (entering_squares > COLLINEAR)

    size = walk.size + proposals.adds - proposals.drops
    weight_change = model_space.log_weight(space, size, rss) - model_space.log_weight(space, walk.size, matrix[y, y])
    odds_change = proposals.adds * space.log_odds[j] - proposals.drops * space.log_odds[i]
    return weight_change + odds_change, full_rank


class _Sweep(NamedTuple):
    """A sweep on one regressor, written as the update S − scale·vector·vector' − diag(diagonal)."""

    vector: Float[Array, " regressor+1"]
    scale: Float[Array, ""]
    diagonal: Float[Array, " regressor+1"]


def _sweep(column: Float[Array, " regressor+1"], regressor: Array, sign: Array) -> _Sweep:
    """From a regressor's column of S, the sweep that adds it (``sign`` 1), drops it (−1) or does nothing (0)."""
    signed_unit = sign * (jnp.arange(len(column)) == regressor)
    scale = jnp.where(sign == 0, 0, 1 / column[regressor])
    return _Sweep(vector=column - signed_unit, scale=scale, diagonal=2 * signed_unit)


def _swept_after(move: Proposal, matrix: Swept) -> Swept:
    """Equals `model_space.swept` of the model after the move. Both sweeps share one pass over the matrix."""
    drop = _sweep(matrix[move.leaving], move.leaving, -1.0 * move.drops)
    column_after_drop = matrix[move.entering] - drop.scale * drop.vector[move.entering] * drop.vector
    add = _sweep(column_after_drop, move.entering, 1.0 * move.adds)
    return (
        matrix
        - jnp.outer(drop.scale * drop.vector, drop.vector)
        - jnp.outer(add.scale * add.vector, add.vector)
        - jnp.diag(drop.diagonal + add.diagonal)
    )


def _order_after(move: Proposal, walk: Walk) -> Int[Array, " regressor"]:
    """Exchange two places of the order, so that the included regressors still come first."""
    place = move.leaving_place
    partner = place  # with no move, nothing is exchanged
    partner = jnp.where(move.adds, walk.size, partner)  # an added regressor goes to the first excluded place
    partner = jnp.where(move.drops, walk.size - 1, partner)  # a dropped one goes to the last included place
    partner = jnp.where(move.drops & move.adds, move.entering_place, partner)  # swapped ones take each other's places

    places = jnp.arange(len(walk.order))
    order = jnp.where(places == partner, walk.order[place], walk.order)
    return jnp.where(places == place, walk.order[partner], order)


@custom_vmap
def _in_any_chain(condition: Bool[Array, ""]) -> Bool[Array, ""]:
    """Equals ``condition`` for a single chain. Under ``vmap`` it gives all chains one answer: whether it holds in any.

    If a loop's condition differed between chains, JAX would mask every chain's state at every turn. That is not needed
    here, because the leap of a finished chain changes nothing.
    """
    return condition


@_in_any_chain.def_vmap
def _over_chains(chains: int, batched: list[bool], condition: Bool[Array, " chain"]) -> tuple[Array, bool]:
    return _in_any_chain(condition.any()), False  # False says that the answer has no axis of chains
