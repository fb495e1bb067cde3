"""Random rotations that meet zero and sign restrictions (Arias, Rubio-Ramírez and Waggoner 2018).

An orthogonal matrix Q turns A into Q'A, and leaves the reduced form as it is. Column j of Q defines shock j. If r holds
one variable's responses at one horizon to all the old shocks, then r'q_j is its response to the new shock j. So every
restriction is linear in one column. That holds for sums over horizons and for the long run too. Bounds on ratios, and
narratives, are checked once the columns are drawn.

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
from typing import Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Float

from macrozoo.inference import narratives
from macrozoo.inference.narratives import Episode, History
from macrozoo.inference.var import impulse_responses, long_run


class Restriction(NamedTuple):
    """The response of ``variable`` to ``shock`` must have this ``sign``, which is 1, −1 or 0.

    Its ``kind`` says whether that is the response at the ``horizon``, the sum up to it, or the sum over all horizons.
    """

    shock: int
    variable: int
    horizon: int
    sign: int
    kind: Literal["response", "cumulative", "long run"] = "response"


class Ratio(NamedTuple):
    """The impact of ``shock`` on one variable, over that on another, must lie between ``low`` and ``high``."""

    shock: int
    numerator: int
    denominator: int
    low: float
    high: float


class Search(NamedTuple):
    """What a rotation must meet, and how hard to look for one.

    Attributes:
        restrictions: The signs and zeros.
        ratios: The bounds on ratios of impacts.
        episodes: The narrative restrictions.
        order: The restricted shocks, in the order in which to draw them. Those with the most zeros must come first.
        tries: How many rotations of each draw to try.
        simulations: How many sets of fresh shocks measure the probability of the episodes.
    """

    restrictions: tuple[Restriction, ...]
    ratios: tuple[Ratio, ...]
    episodes: tuple[Episode, ...]
    order: tuple[int, ...]
    tries: int
    simulations: int

    @property
    def zeros(self) -> list[Restriction]:
        """The restrictions that are zeros."""
        return [restriction for restriction in self.restrictions if restriction.sign == 0]

    @property
    def lags_needed(self) -> int | None:
        """How many lags move the restricted responses, which are those up to the last horizon. None stands for all."""
        if any(restriction.kind == "long run" for restriction in self.restrictions):
            return None
        horizons = [restriction.horizon for restriction in self.restrictions]
        return max(1, *horizons, narratives.longest(self.episodes))

    @property
    def is_plain(self) -> bool:
        """Whether `rotate` takes no factorisation and no branch, so that many draws can run together."""
        return not self.zeros and not self.episodes and self.lags_needed is not None


class Candidate(NamedTuple):
    """One try at the restricted columns of Q.

    Attributes:
        columns: The columns, in the order in which they were drawn.
        log_weight: −Σ_j log √det(M_j M_j'), whether or not the signs hold.
        failed: Which signs failed.
    """

    columns: Float[Array, "shock restricted"]
    log_weight: Float[Array, ""]
    failed: Bool[Array, " restriction"]


def rotate(
    search: Search,
    key: Array,
    a0: Float[Array, "shock variable"],
    impact: Float[Array, "variable shock"],
    lag_coef: Float[Array, "lag equation variable"],
    history: History | None,
    sd: Float[Array, " variable"],
    pool: Float[Array, "try restricted shock"],
) -> dict[str, Array]:
    """Try several rotations of one posterior draw, and keep one of those that meet the restrictions.

    Args:
        search: The restrictions.
        key: A random key.
        a0: The draw's contemporaneous matrix.
        impact: Its inverse.
        lag_coef: Its reduced-form lag coefficients.
        history: Its shocks on the dates of the episodes, if there are any.
        sd: The scales that standardise the series.
        pool: Standard normal variates that all draws share.

    Returns:
        The rotated ``a0`` and the draw's importance weight ``log_weight``. The number of tries that met all but the
        episodes is ``admissible``, and the number that met those too is ``accepted``. ``failed`` counts the failures
        of each sign and ratio in all tries, and then of each episode in the admissible ones. ``hits`` is that of
        `narratives.log_weight`.
    """
    column_key, choice_key, completion_key = jax.random.split(key, 3)
    standard_a0 = a0 * sd
    standard_lag_coef = lag_coef * sd / sd[:, None]
    standard_impact = impact / sd[:, None]

    responses = _restricted_responses(search.restrictions, standard_impact, standard_lag_coef)
    normals = _normals(search, column_key, pool)
    candidates = jax.vmap(functools.partial(_draw_columns, search.restrictions, search.order, responses))(normals)
    out_of_bounds = _failed_ratios(search, impact, candidates.columns)
    failed = jnp.hstack([candidates.failed, out_of_bounds])
    admissible = ~failed.any(axis=1)

    if history is not None:
        # An episode compares a shock with all the others, so each try needs its whole rotation.
        keys = jax.random.split(completion_key, search.tries)
        rotations = jax.vmap(_complete_rotation, (0, 0, None))(keys, candidates.columns, search.order)
        paths = impulse_responses(standard_lag_coef, standard_impact, narratives.longest(search.episodes))
        untrue = jax.vmap(lambda q: narratives.failed(search.episodes, paths @ q, history.shocks @ q))(rotations)
        failed = jnp.hstack([failed, untrue & admissible[:, None]])
    accepted = ~failed.any(axis=1)

    # One candidate is chosen in proportion to its weight, and then carries the weight of them all.
    log_weights = jnp.where(accepted, candidates.log_weight, -jnp.inf)
    chosen = _choose(choice_key, log_weights)
    log_weight = jax.nn.logsumexp(log_weights)
    hits = jnp.asarray(search.simulations)
    if history is None:
        rotation = _complete_rotation(completion_key, candidates.columns[chosen], search.order)
    else:
        rotation = rotations[chosen]
        weigh = functools.partial(narratives.log_weight, search.episodes, search.simulations)
        arguments = jax.random.fold_in(choice_key, 1), paths, rotation, history.scale
        correction, hits = lax.cond(accepted.any(), weigh, lambda *_: (jnp.zeros(()), hits), *arguments)
        log_weight += correction

    rotated = rotation.T @ standard_a0
    if search.zeros:
        log_weight += _log_jacobian_volume(search.zeros, rotated, standard_lag_coef)
    return {
        "a0": rotated / sd,
        "log_weight": log_weight,
        "admissible": admissible.sum(),
        "accepted": accepted.sum(),
        "failed": failed.sum(axis=0),
        "hits": hits,
    }


def _normals(search: Search, key: Array, pool: Float[Array, "try restricted shock"]) -> Array:
    """Independent standard normal vectors, one for each try and restricted shock.

    Drawing them would take most of the search's time. The ``pool``, turned by one uniform rotation, has the same
    distribution. Each try is then uniform whatever the pool is, so draws that share it share no error. That is not so
    for columns that must meet zeros, which therefore get variates of their own.
    """
    if search.zeros:
        return jax.random.normal(key, pool.shape)
    return pool @ _complete_rotation(key, jnp.zeros((pool.shape[2], 0)), ())


def _choose(key: Array, log_weights: Float[Array, " try"]) -> Array:
    """Equals ``jax.random.categorical`` in distribution, with one random number in place of one for each try."""
    cumulative = jnp.cumsum(jnp.exp(log_weights - log_weights.max()))
    return (cumulative <= jax.random.uniform(key) * cumulative[-1]).sum()


def _restricted_responses(
    restrictions: Sequence[Restriction], impact: Array, lag_coef: Array
) -> Float[Array, "restriction shock"]:
    """Each restriction's r: the response that it restricts, to every shock of which ``impact`` has a column."""
    variables = np.array([restriction.variable for restriction in restrictions], int)
    horizons = np.array([restriction.horizon for restriction in restrictions], int)
    kinds = np.array([restriction.kind for restriction in restrictions], str)[:, None]

    paths = impulse_responses(lag_coef, impact, int(horizons.max(initial=0)))
    rows = paths[horizons, variables]
    if "cumulative" in kinds:
        rows = jnp.where(kinds == "cumulative", paths.cumsum(axis=0)[horizons, variables], rows)
    if "long run" in kinds:
        rows = jnp.where(kinds == "long run", long_run(lag_coef, impact)[variables], rows)
    return rows


def _failed_ratios(
    search: Search, impact: Float[Array, "variable shock"], columns: Float[Array, "try shock restricted"]
) -> Bool[Array, "try ratio"]:
    """Which ratios are out of their bounds in each try. They do not depend on the sign of a column."""
    failed = jnp.zeros((len(columns), len(search.ratios)), bool)
    for place, ratio in enumerate(search.ratios):
        column = columns[:, :, search.order.index(ratio.shock)]
        value = (column @ impact[ratio.numerator]) / (column @ impact[ratio.denominator])
        failed = failed.at[:, place].set(~((ratio.low <= value) & (value <= ratio.high)))
    return failed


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
    return Candidate(columns, log_weight, failed)


def _unit_residual(columns: Float[Array, "shock column"], vector: Float[Array, " shock"]) -> Float[Array, " shock"]:
    """The part of a vector that is orthogonal to some columns, at unit length. They must be orthonormal or zero."""
    for _ in range(2):  # Gram-Schmidt keeps its precision if it is done twice.
        vector = vector - (columns * (vector[:, None] * columns).sum(axis=0)).sum(axis=1)
    return vector / jnp.linalg.norm(vector)


def _orthogonal_unit_vector(
    earlier_columns: Float[Array, "shock earlier"],
    zero_rows: Float[Array, "zero shock"],
    normal: Float[Array, " shock"],
) -> tuple[Float[Array, " shock"], Float[Array, ""]]:
    """Draw a unit vector uniformly among those orthogonal to the earlier columns and to the zeros' r.

    It is the residual of a standard normal vector on all of those, scaled to unit length. One QR gives that residual as
    its last column. It also gives log √det(M_j M_j'), which is returned too, in the zeros' part of its diagonal.
    """
    if not zero_rows.size:
        return _unit_residual(earlier_columns, normal), jnp.zeros(())
    basis, upper = jnp.linalg.qr(jnp.hstack([earlier_columns, zero_rows.T, normal[:, None]]))
    column = basis[:, -1] * jnp.sign(upper[-1, -1])
    zeros_diagonal = jnp.diag(upper)[earlier_columns.shape[1] : -1]
    return column, jnp.log(jnp.abs(zeros_diagonal)).sum()


def _complete_rotation(
    key: Array, columns: Float[Array, "shock restricted"], order: Sequence[int]
) -> Float[Array, "shock shock"]:
    """Draw the unrestricted columns of Q uniformly, and put every column in the place of its shock."""
    shocks, restricted = columns.shape
    normals = jax.random.normal(key, (shocks, shocks))

    def add_column(place: Array, rotation: Array) -> Array:
        return rotation.at[:, place].set(_unit_residual(rotation, normals[place]))

    rotation = lax.fori_loop(restricted, shocks, add_column, jnp.pad(columns, ((0, 0), (0, shocks - restricted))))

    unrestricted = [shock for shock in range(shocks) if shock not in order]
    return rotation[:, np.argsort([*order, *unrestricted])]


def _log_jacobian_volume(zeros: Sequence[Restriction], a0: Array, lag_coef: Array) -> Float[Array, ""]:
    """The log of √det(DD'), for the Jacobian D of the zero-restricted responses in (A, F_1, F_2, …)."""

    def restricted_values(structural: Float[Array, "1+lag equation variable"]) -> Float[Array, " zero"]:
        impact = jnp.linalg.inv(structural[0])
        responses = _restricted_responses(zeros, impact, impact @ structural[1:])  # B_l = A⁻¹F_l
        return responses[np.arange(len(zeros)), [zero.shock for zero in zeros]]

    # Lags beyond the longest restricted horizon do not move those responses, so they are left out.
    lags_used = max(1, *(zero.horizon for zero in zeros))
    if any(zero.kind == "long run" for zero in zeros):
        lags_used = len(lag_coef)
    structural = jnp.concatenate([a0[None], a0 @ lag_coef[:lags_used]])
    jacobian = jax.jacrev(restricted_values)(structural).reshape(len(zeros), -1)

    # With D' = QR, √det(DD') is |det R|.
    upper = jnp.linalg.qr(jacobian.T, mode="r")
    return jnp.log(jnp.abs(jnp.diag(upper))).sum()
