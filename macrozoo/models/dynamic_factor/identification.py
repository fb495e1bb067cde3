"""The search for the monetary shock among the Cholesky shocks of the aggregates' VAR.

Each candidate is passed through the loadings to a target series, which is usually the policy rate. The monetary shock
is the one whose response is nearest, in squares, to the target's response in a small recursive VAR of national series.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int

from macrozoo.inference.runner import bind, map_draws
from macrozoo.inference.var import AnyArray, impulse_responses, through
from macrozoo.models.dynamic_factor.classical import RecursiveVAR


class Candidate(NamedTuple):
    """A Cholesky shock. It depends only on its own `variable`, and on the set of those that are ordered `before` it."""

    variable: int
    before: tuple[int, ...]

    def label(self, names: Sequence[str]) -> str:
        """Describe the shock in words, such as "credit after industry, prices"."""
        if not self.before:
            return f"{names[self.variable]} first"
        return f"{names[self.variable]} after {', '.join(names[other] for other in self.before)}"


def candidates(variables: int) -> list[Candidate]:
    """List the distinct shocks of all q! Cholesky orders, of which there are q·2^(q−1)."""
    found = []
    for variable in range(variables):
        others = [other for other in range(variables) if other != variable]
        for size in range(variables):
            found += [Candidate(variable, before) for before in itertools.combinations(others, size)]
    return found


def _response(horizon: int, a0: Array, lag_coef: Array, policy: Array, target: Array) -> Float[Array, " horizon"]:
    impact = jnp.linalg.inv(a0)[:, policy]
    return impulse_responses(lag_coef, impact, horizon - 1)[:, target]


def reference_responses(
    national_vars: Sequence[RecursiveVAR], policy: int, target: int, horizon: int
) -> Float[np.ndarray, "var horizon"]:
    """In each national VAR, the response of its variable `target` to the shock of its variable `policy`."""
    a0 = np.stack([var.a0 for var in national_vars])
    lag_coef = np.stack([var.lag_coef for var in national_vars])
    return map_draws(bind(_response, horizon), (a0, lag_coef), (policy, target))


def _candidate_impacts(a0: Float[Array, "equation variable"]) -> Float[Array, "variable candidate"]:
    """The effect of each candidate on the aggregates within the period.

    The errors are u = Pε, where P = a0⁻¹ and ε ~ N(0, I). A candidate is the part of its own variable's error that the
    errors before it do not explain. That is q'ε, where q is the variable's row of P, made orthogonal to the rows of
    those before it and scaled to unit length. Its impact is Pq.
    """
    root = jnp.linalg.inv(a0)
    every_candidate = candidates(len(a0))

    # Candidates with the same variables before them share one projection.
    unexplained: dict[tuple[int, ...], Array] = {(): root}
    for candidate in every_candidate:
        if candidate.before not in unexplained:
            basis, _ = jnp.linalg.qr(root[np.array(candidate.before)].T)
            unexplained[candidate.before] = root - root @ basis @ basis.T

    rows = jnp.stack([unexplained[candidate.before][candidate.variable] for candidate in every_candidate])
    directions = rows / jnp.linalg.norm(rows, axis=1, keepdims=True)
    return root @ directions.T


def identify(
    a0: Float[Array, "equation variable"],
    lag_coef: Float[Array, "lag equation variable"],
    loading: Float[Array, "series loading_lag variable"],
    reference: Float[AnyArray, " horizon"],
    target: Int[Array, ""] | int,
) -> dict[str, Array]:
    """Choose the candidate, of either sign, whose effect on the series `target` is nearest to `reference`.

    Returns every candidate's `loss`, which of them is `chosen`, and that one's `impact` on the aggregates.
    """
    impacts = _candidate_impacts(a0)

    # The target's response is B(L) times the aggregates' responses (the paper's equation 13).
    of_aggregates = impulse_responses(lag_coef, impacts, len(reference) - 1)
    of_target = through(loading[target][None], of_aggregates)[:, 0]  # (horizon, candidate)

    # loss = Σ_h (±response_h − reference_h)², which is smaller with the sign of Σ_h response_h·reference_h.
    signs = jnp.where(reference @ of_target < 0, -1, 1)
    loss = ((signs * of_target - reference[:, None]) ** 2).sum(axis=0)
    chosen = jnp.argmin(loss)
    return {"loss": loss, "chosen": chosen, "impact": (signs * impacts)[:, chosen]}
