"""Hamilton's (1989) filter, Kim's (1994) smoother and backward draws, for any hidden Markov chain.

They take a table of log densities and know nothing of the model. ``transition[i, j]`` is the probability of moving
from regime i to regime j. All work in logs, so values and gradients stay finite where probabilities underflow.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.core import Tracer
from jax.nn import logsumexp
from jaxtyping import Float, Int

from macrozoo.errors import InputError

__all__ = ["Filtered", "ergodic", "hamilton_filter", "kim_smoother", "sample_regimes", "two_regimes"]

TOLERANCE = 1e-5  # of a sum of probabilities, which may have been rounded to single precision


class Filtered(NamedTuple):
    """``pointwise`` is each period's log density given the past. The others are log probabilities of regimes."""

    pointwise: Float[Array, " time"]
    log_filtered: Float[Array, "time regime"]
    log_predicted: Float[Array, "time regime"]

    @property
    def loglik(self) -> Array:
        return self.pointwise.sum()


def check_transition(transition: Any) -> None:
    """Refuse a matrix whose rows are not probabilities. One that is being traced has no values to check."""
    if any(isinstance(leaf, Tracer) for leaf in jax.tree.leaves(transition)):
        return
    matrix = np.asarray(transition, float)
    if matrix.ndim < 2 or matrix.shape[-1] != matrix.shape[-2]:
        raise InputError(f"transition must be a square matrix, regime by next regime, not of shape {matrix.shape}.")
    if not (matrix >= 0).all():
        raise InputError("transition holds probabilities, which cannot be negative or NaN.")
    if np.abs(matrix.sum(axis=-1) - 1).max() > TOLERANCE:
        sums = matrix.sum(axis=-1).ravel()
        by_column = np.abs(matrix.sum(axis=-2) - 1).max() <= TOLERANCE
        raise InputError(
            "transition[i, j] is the probability of moving from regime i to regime j, so each row must sum to one, "
            f"and one sums to {sums[np.abs(sums - 1).argmax()]:.6g}."
            + (" Its columns do, as in statsmodels: transpose it." if by_column else "")
        )


def _check_initial(initial: Any, regimes: int) -> None:
    if any(isinstance(leaf, Tracer) for leaf in jax.tree.leaves(initial)):
        return
    chances = np.asarray(initial, float)
    if chances.shape != (regimes,) or not (chances >= 0).all() or abs(chances.sum() - 1) > TOLERANCE:
        raise InputError(f"initial must be {regimes} probabilities that sum to one, not {chances.tolist()}.")


def _log(probability: Array) -> Array:
    """Zero maps to a huge negative number, which unlike −inf can be subtracted from itself."""
    positive = probability > 0
    return jnp.where(
        positive, jnp.log(jnp.where(positive, probability, 1)), -jnp.sqrt(jnp.finfo(probability.dtype).max)
    )


def two_regimes(stay: Float[Array, "2"]) -> Float[Array, "2 2"]:
    """The transition matrix with these probabilities of staying."""
    stay = jnp.asarray(stay, float)
    return jnp.where(jnp.eye(2, dtype=bool), stay[:, None], 1 - stay[:, None])


def ergodic(transition: Float[Array, "regime regime"]) -> Float[Array, " regime"]:
    """The stationary distribution. Where there are several, the one that a uniform start leads to."""
    check_transition(transition)
    transition = jnp.asarray(transition, float)
    if len(transition) == 2:
        enter = jnp.stack([transition[1, 0], transition[0, 1]])
        enter = jnp.where(enter.sum() > 0, enter, 1)
        return enter / enter.sum()

    def square(power: Array, _: None) -> tuple[Array, None]:
        power = power @ power
        return power / power.sum(axis=1, keepdims=True), None

    lazy = (transition + jnp.eye(len(transition))) / 2  # the same limit, and never periodic
    return lax.scan(square, lazy, length=50)[0].mean(axis=0)


def hamilton_filter(
    log_density: Float[Array, "time regime"],
    transition: Float[Array, "regime regime"],
    initial: Float[Array, " regime"] | None = None,
) -> Filtered:
    """Filter from the distribution ``initial`` of the first period's regime; by default, the ergodic one."""
    check_transition(transition)
    if initial is not None:
        _check_initial(initial, len(transition))
    log_density, transition = jnp.asarray(log_density, float), jnp.asarray(transition, float)
    if log_density.shape[1] == 1:
        return Filtered(log_density[:, 0], jnp.zeros_like(log_density), jnp.zeros_like(log_density))
    log_transition = _log(transition)
    peak = lax.stop_gradient(log_density.max(axis=1))  # or an outlier's size would round the probabilities away

    def update(predicted: Array, row: Array) -> tuple[Array, tuple[Array, Array, Array]]:
        pointwise = logsumexp(predicted + row)
        filtered = predicted + row - pointwise
        return logsumexp(filtered[:, None] + log_transition, axis=0), (pointwise, filtered, predicted)

    start = _log(ergodic(transition) if initial is None else jnp.asarray(initial, float))
    pointwise, filtered, predicted = lax.scan(update, start, log_density - peak[:, None])[1]
    return Filtered(pointwise + peak, filtered, predicted)


def kim_smoother(filtered: Filtered, transition: Float[Array, "regime regime"]) -> Float[Array, "time regime"]:
    """Probabilities of the regimes given the whole sample."""
    check_transition(transition)
    log_transition = _log(jnp.asarray(transition, float))

    def back(later: Array, now: Array) -> tuple[Array, Array]:
        smoothed = jax.nn.softmax(now[:, None] + log_transition, axis=0) @ later
        return smoothed, smoothed

    last = jnp.exp(filtered.log_filtered[-1])
    return jnp.vstack([lax.scan(back, last, filtered.log_filtered[:-1], reverse=True)[1], last])


def sample_regimes(key: Array, filtered: Filtered, transition: Float[Array, "regime regime"]) -> Int[Array, " time"]:
    """One path of regimes from their joint distribution given the whole sample."""
    check_transition(transition)
    log_transition = _log(jnp.asarray(transition, float))
    noisy = filtered.log_filtered + jax.random.gumbel(key, filtered.log_filtered.shape)

    def back(later: Array, row: Array) -> tuple[Array, Array]:
        regime = jnp.argmax(row + log_transition[:, later])
        return regime, regime

    last = jnp.argmax(noisy[-1])
    return jnp.append(lax.scan(back, last, noisy[:-1], reverse=True)[1], last)


def two_regime_loglik(first: Array, second: Array, stay: Sequence[Array]) -> Array:
    """The filter's log likelihood for many two-regime problems at once: log densities are (time, problem).

    This is the fast form for optimisers. It carries one probability, not logs, so ``stay`` must lie strictly
    between 0 and 1. Its gradient comes from the smoother, by Fisher's identity.
    """
    return _two_regime_loglik(first, second, stay[0], stay[1])


def two_regime_pointwise(log_density: Float[Array, "time 2"], stay: Float[Array, "2"]) -> Float[Array, " time"]:
    """The filter's ``pointwise`` in that fast form, for NUTS. ``stay`` is kept 1e-15 away from 0 and 1."""
    peak, _, total = _scaled(*log_density.T, *jnp.clip(stay, 1e-15, 1 - 1e-15))
    return peak + jnp.log(total)


def _scaled(first: Array, second: Array, q: Array, p: Array) -> tuple[Array, Array, Array]:
    """The larger log density; relative to it, the density jointly with regime 1, and in all."""
    up = second > first
    small = jnp.exp(jnp.where(up, first - second, second - first))

    def weigh(predicted: Array, up: Array, small: Array) -> tuple[Array, Array]:
        one = predicted * jnp.where(up, 1, small)
        return one, one + (1 - predicted) * jnp.where(up, small, 1)

    def update(predicted: Array, inputs: tuple[Array, Array]) -> tuple[Array, Array]:
        one, total = weigh(predicted, *inputs)
        return (1 - q) + (p + q - 1) * one / total, predicted

    predicted = lax.scan(update, (1 - q) / ((1 - q) + (1 - p)), (up, small))[1]
    return jnp.where(up, second, first), *weigh(predicted, up, small)


def _forward(first: Array, second: Array, q: Array, p: Array) -> tuple[Array, tuple[Array, ...]]:
    peak, one, total = _scaled(first, second, q, p)
    # Logs are the slow part, so take one for every eight periods.
    padded = jnp.pad(total, ((0, -len(total) % 8), (0, 0)), constant_values=1)
    value = peak.sum(axis=0) + jnp.log(padded.reshape(-1, 8, len(q)).prod(axis=1)).sum(axis=0)
    return value, (one / total, q, p)


def _backward(saved: tuple[Array, ...], weight: Array) -> tuple[Array, ...]:
    filtered, q, p = saved

    def back(carry: tuple[Array, Array, Array], now: Array) -> tuple[tuple[Array, Array, Array], Array]:
        later, by_q, by_p = carry
        predicted = (1 - q) + (p + q - 1) * now
        one, zero = later / predicted, (1 - later) / (1 - predicted)
        smoothed = now * (p * one + (1 - p) * zero)
        return (smoothed, by_q + (1 - now) * (zero - one), by_p + now * (one - zero)), smoothed

    (start, by_q, by_p), earlier = lax.scan(back, (filtered[-1], 0 * q, 0 * p), filtered[:-1], reverse=True)
    smoothed = jnp.concatenate([earlier, filtered[-1:]])
    by_q += 1 / (2 - q - p) - start / (1 - q)
    by_p += 1 / (2 - q - p) - (1 - start) / (1 - p)
    return weight * (1 - smoothed), weight * smoothed, weight * by_q, weight * by_p


_two_regime_loglik = jax.custom_vjp(lambda *args: _forward(*args)[0])
_two_regime_loglik.defvjp(_forward, _backward)
