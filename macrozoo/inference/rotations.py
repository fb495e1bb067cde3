"""Random rotations that meet zero and sign restrictions (Arias, Rubio-Ramírez and Waggoner 2018).

An orthogonal matrix Q turns A into Q'A, and leaves the reduced form as it is. Column j of Q defines shock j. If r holds
one variable's responses at one horizon to all the old shocks, then r'q_j is its response to the new shock j. So every
restriction is linear in one column.

The target is the structural posterior with a uniform rotation, restricted to the set on which the zeros hold, by that
set's own volume. The columns are drawn in turn, each uniformly among the unit vectors that meet its zeros and are
orthogonal to the earlier columns. By the coarea formula, the importance weight of such a draw is

    √det(DD') / Π_j √det(M_j M_j').

D is the Jacobian of the zero-restricted responses in the structural coefficients. The rows of M_j are the r of column
j's zeros, less their parts along the earlier columns.

That volume depends on the units of the series, so it is measured on standardised ones.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from macrozoo.inference.var import impulse_responses


class Restriction(NamedTuple):
    """The response of ``variable`` to ``shock`` at ``horizon`` must have this ``sign``, which is 1, −1 or 0."""

    shock: int
    variable: int
    horizon: int
    sign: int


class Candidate(NamedTuple):
    """One try at the restricted columns of Q.

    Attributes:
        columns: The columns, in the order in which they were drawn.
        log_weight: −Σ_j log √det(M_j M_j'), or −inf if a sign restriction failed.
        failed: Which restrictions failed.
    """

    columns: Float[Array, "shock restricted"]
    log_weight: Float[Array, ""]
    failed: Bool[Array, " restriction"]


def rotate(
    restrictions: tuple[Restriction, ...],
    order: tuple[int, ...],
    tries: int,
    key: Array,
    a0: Float[Array, "shock variable"],
    lag_coef: Float[Array, "lag equation variable"],
    sd: Float[Array, " variable"],
) -> dict[str, Array]:
    """Try several rotations of one posterior draw, and keep one of those that meet the restrictions.

    Args:
        restrictions: The signs and zeros.
        order: The restricted shocks, in the order in which to draw them. Those with the most zeros must come first.
        tries: How many rotations to try.
        key: A random key.
        a0: The draw's contemporaneous matrix.
        lag_coef: Its reduced-form lag coefficients.
        sd: The scales that standardise the series.

    Returns:
        The rotated ``a0``, the draw's importance weight ``log_weight``, the number of tries ``accepted``, and the
        number of tries in which each restriction ``failed``.
    """
    variables = len(a0)
    column_key, choice_key, completion_key = jax.random.split(key, 3)
    standard_a0 = a0 * sd
    standard_lag_coef = lag_coef * sd / sd[:, None]

    responses = _restricted_responses(restrictions, standard_a0, standard_lag_coef)
    normals = jax.random.normal(column_key, (tries, len(order), variables))
    candidates = jax.vmap(functools.partial(_draw_columns, restrictions, order, responses))(normals)

    # One candidate is chosen in proportion to its weight, and then carries the weight of them all.
    chosen = candidates.columns[jax.random.categorical(choice_key, candidates.log_weight)]
    rotated = _complete_rotation(completion_key, chosen, order).T @ standard_a0
    log_weight = jax.nn.logsumexp(candidates.log_weight)

    zeros = [restriction for restriction in restrictions if restriction.sign == 0]
    if zeros:
        log_weight += _log_jacobian_volume(zeros, rotated, standard_lag_coef)
    return {
        "a0": rotated / sd,
        "log_weight": log_weight,
        "accepted": (~candidates.failed.any(axis=1)).sum(),
        "failed": candidates.failed.sum(axis=0),
    }


def _restricted_responses(
    restrictions: Sequence[Restriction], a0: Array, lag_coef: Array
) -> Float[Array, "restriction shock"]:
    """Each restriction's r: the response of its variable, at its horizon, to every shock of ``a0``."""
    variables = np.array([restriction.variable for restriction in restrictions])
    horizons = np.array([restriction.horizon for restriction in restrictions])
    return impulse_responses(lag_coef, jnp.linalg.inv(a0), int(horizons.max()))[horizons, variables]


def _draw_columns(
    restrictions: Sequence[Restriction],
    order: Sequence[int],
    responses: Float[Array, "restriction shock"],
    normals: Float[Array, "restricted shock"],
) -> Candidate:
    """Draw each restricted shock's column of Q, uniformly among those that meet its zeros, and check its signs."""
    shocks = np.array([restriction.shock for restriction in restrictions])
    signs = np.array([restriction.sign for restriction in restrictions])

    columns = jnp.zeros((responses.shape[1], 0))
    log_weight = jnp.zeros(())
    failed = jnp.zeros(len(restrictions), bool)
    for j, shock in enumerate(order):
        is_own = shocks == shock
        column, log_volume = _orthogonal_unit_vector(columns, responses[is_own & (signs == 0)], normals[j])

        # The agreement is positive where a sign restriction of this shock holds. The sign of a shock is free, so the
        # column is turned round if more of its restrictions fail than hold.
        agreement = is_own * signs * (responses @ column)
        flip = jnp.where(jnp.sign(agreement).sum() < 0, -1, 1)

        columns = jnp.hstack([columns, flip * column[:, None]])
        log_weight -= log_volume
        failed |= (flip * agreement <= 0) & is_own & (signs != 0)
    return Candidate(columns, jnp.where(failed.any(), -jnp.inf, log_weight), failed)


def _orthogonal_unit_vector(
    earlier_columns: Float[Array, "shock earlier"],
    zero_rows: Float[Array, "zero shock"],
    normal: Float[Array, " shock"],
) -> tuple[Float[Array, " shock"], Float[Array, ""]]:
    """Draw a unit vector uniformly among those orthogonal to the earlier columns and to the zeros' r.

    It is the residual of a standard normal vector on all of those, scaled to unit length. One QR gives that residual as
    its last column. It also gives log √det(M_j M_j'), which is returned too, in the zeros' part of its diagonal.
    """
    basis, upper = jnp.linalg.qr(jnp.hstack([earlier_columns, zero_rows.T, normal[:, None]]))
    column = basis[:, -1] * jnp.sign(upper[-1, -1])
    zeros_diagonal = jnp.diag(upper)[earlier_columns.shape[1] : -1]
    return column, jnp.log(jnp.abs(zeros_diagonal)).sum()


def _complete_rotation(
    key: Array, columns: Float[Array, "shock restricted"], order: Sequence[int]
) -> Float[Array, "shock shock"]:
    """Draw the unrestricted columns of Q uniformly, and put every column in the place of its shock."""
    shocks, restricted = columns.shape
    normal = jax.random.normal(key, (shocks, shocks - restricted))
    basis, upper = jnp.linalg.qr(jnp.hstack([columns, normal]))
    rotation = basis * jnp.sign(jnp.diag(upper))

    unrestricted = [shock for shock in range(shocks) if shock not in order]
    return rotation[:, np.argsort([*order, *unrestricted])]


def _log_jacobian_volume(zeros: Sequence[Restriction], a0: Array, lag_coef: Array) -> Float[Array, ""]:
    """The log of √det(DD'), for the Jacobian D of the zero-restricted responses in (A, F_1, F_2, …)."""

    def restricted_values(structural: Float[Array, "1+lag equation variable"]) -> Float[Array, " zero"]:
        reduced_form = jnp.linalg.inv(structural[0]) @ structural[1:]  # B_l = A⁻¹F_l
        responses = _restricted_responses(zeros, structural[0], reduced_form)
        return responses[np.arange(len(zeros)), [zero.shock for zero in zeros]]

    # Lags beyond the longest restricted horizon do not move those responses, so they are left out.
    lags_used = max(1, *(zero.horizon for zero in zeros))
    structural = jnp.concatenate([a0[None], a0 @ lag_coef[:lags_used]])
    jacobian = jax.jacrev(restricted_values)(structural).reshape(len(zeros), -1)

    # With D' = QR, √det(DD') is |det R|.
    upper = jnp.linalg.qr(jacobian.T, mode="r")
    return jnp.log(jnp.abs(jnp.diag(upper))).sum()
