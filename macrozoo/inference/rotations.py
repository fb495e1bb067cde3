"""Random rotations that meet zero and sign restrictions (Arias, Rubio-Ramírez and Waggoner 2018).

The target is the structural posterior, with a uniform rotation, restricted to the set on which the zeros hold, by that
set's own volume. Columns are drawn in turn, uniformly among those that meet their zeros. By the coarea formula the
importance weight is √det(DD') over Π_j √det(M_j M_j'), where D is the zeros' Jacobian in the structural coefficients,
and M_j holds column j's restrictions less their parts along earlier columns.

That volume depends on the units of the series, so it is measured on standardised ones.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from macrozoo.inference.var import impulse_responses


class Restriction(NamedTuple):
    """``sign`` is 1, −1 or 0."""

    shock: int
    variable: int
    horizon: int
    sign: int


def _rows(restrictions: list[Restriction], a0: Array, lag_coef: Array) -> Array:
    """Each restricted response to every shock of ``a0``."""
    _, variable, horizon, _ = np.array(restrictions).T
    return impulse_responses(lag_coef, jnp.linalg.inv(a0), int(horizon.max()))[horizon, variable]


def _log_volume(matrix: Array) -> Array:
    return jnp.log(jnp.abs(jnp.diag(jnp.linalg.qr(matrix, mode="r")))).sum()


def rotate(
    restrictions: tuple[Restriction, ...],
    order: tuple[int, ...],
    tries: int,
    key: Array,
    a0: Array,
    lag_coef: Array,
    sd: Array,
) -> dict[str, Array]:
    """Try rotations of one draw, and keep one of those accepted. Shocks are drawn in ``order``, most zeros first.

    ``sd`` standardises the series. Returns its ``a0``, the draw's ``log_weight``, the count ``accepted``, and how
    often each restriction ``failed``.
    """
    a0 = a0 * sd
    lag_coef = lag_coef * sd / sd[:, None]
    (shock, _, _, sign), m = np.array(restrictions).T, len(a0)
    rows, (column_key, choice_key, rest_key) = _rows(list(restrictions), a0, lag_coef), jax.random.split(key, 3)

    def one(normal: Array) -> tuple[Array, Array, Array]:
        columns, log_weight, failed = jnp.zeros((m, 0)), jnp.zeros(()), jnp.zeros(len(sign), bool)
        for j, own in enumerate(order):
            basis, upper = jnp.linalg.qr(
                jnp.hstack([columns, rows[(shock == own) & (sign == 0)].T, normal[j, :, None]])
            )
            q = basis[:, -1] * jnp.sign(upper[-1, -1])
            met = (shock == own) * sign * (rows @ q)
            flip = jnp.where(jnp.sign(met).sum() < 0, -1, 1)  # a shock's sign is free
            columns, failed = (
                jnp.hstack([columns, flip * q[:, None]]),
                failed | (flip * met <= 0) & (shock == own) & (sign != 0),
            )
            log_weight -= jnp.log(jnp.abs(jnp.diag(upper)[j:-1])).sum()
        return columns, jnp.where(failed.any(), -jnp.inf, log_weight), failed

    columns, log_weights, failed = jax.vmap(one)(jax.random.normal(column_key, (tries, len(order), m)))
    chosen = columns[jax.random.categorical(choice_key, log_weights)]
    basis, upper = jnp.linalg.qr(jnp.hstack([chosen, jax.random.normal(rest_key, (m, m - len(order)))]))
    places = np.argsort([*order, *(i for i in range(m) if i not in order)])
    rotated, log_weight = (basis * jnp.sign(jnp.diag(upper)))[:, places].T @ a0, jax.nn.logsumexp(log_weights)
    if zeros := [r for r in restrictions if r.sign == 0]:

        def values(structural: Array) -> Array:
            found = _rows(zeros, structural[0], jnp.linalg.inv(structural[0]) @ structural[1:])
            return found[np.arange(len(zeros)), [r.shock for r in zeros]]

        used = rotated @ lag_coef[: max(1, *(r.horizon for r in zeros))]
        log_weight += _log_volume(jax.jacrev(values)(jnp.concatenate([rotated[None], used])).reshape(len(zeros), -1).T)
    return {
        "a0": rotated / sd,
        "log_weight": log_weight,
        "accepted": (~failed.any(axis=1)).sum(),
        "failed": failed.sum(axis=0),
    }
