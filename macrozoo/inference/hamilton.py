"""Hamilton's (1989) filter, Kim's (1994) smoother and backward draws, for any hidden Markov chain of regimes S_t.

These functions take a table of log densities, and know nothing of the model. ``transition[i, j]``, or P_ij, is the
probability of moving from regime i to regime j. They work in logs, so values and gradients stay finite where
probabilities underflow. The exception is `two_regime_pointwise`, a short cut for optimisers and samplers.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.core import Tracer
from jax.nn import logsumexp
from jax.typing import ArrayLike
from jaxtyping import Float, Int

from macrozoo.errors import InputError

__all__ = ["Filtered", "ergodic", "hamilton_filter", "kim_smoother", "sample_regimes", "two_regimes"]

TOLERANCE = 1e-5
"""How far from one a sum of probabilities may be. They may have been rounded to single precision."""

Transition = Float[Array, "regime regime"]


class Filtered(NamedTuple):
    """What the filter finds.

    Attributes:
        pointwise: log p(y_t | y_1, …, y_{t−1}), each period's log density given the past.
        log_filtered: log Pr(S_t | y_1, …, y_t).
        log_predicted: log Pr(S_t | y_1, …, y_{t−1}).
    """

    pointwise: Float[Array, " time"]
    log_filtered: Float[Array, "time regime"]
    log_predicted: Float[Array, "time regime"]

    @property
    def loglik(self) -> Array:
        """The log likelihood of the whole sample."""
        return self.pointwise.sum()


def _is_traced(values: ArrayLike) -> bool:
    """Whether JAX is tracing these values, in which case there are no numbers to check."""
    return any(isinstance(leaf, Tracer) for leaf in jax.tree.leaves(values))


def check_transition(transition: ArrayLike) -> None:
    """Refuse a matrix whose rows are not probabilities."""
    if _is_traced(transition):
        return
    matrix = np.asarray(transition, float)
    if matrix.ndim < 2 or matrix.shape[-1] != matrix.shape[-2]:
        raise InputError(f"transition must be a square matrix, regime by next regime, not of shape {matrix.shape}.")
    if not (matrix >= 0).all():
        raise InputError("transition holds probabilities, which cannot be negative or NaN.")

    row_sums = matrix.sum(axis=-1).ravel()
    worst_sum = row_sums[np.abs(row_sums - 1).argmax()]
    if abs(worst_sum - 1) > TOLERANCE:
        message = (
            "transition[i, j] is the probability of moving from regime i to regime j, so each row must sum to one, "
            f"and one sums to {worst_sum:.6g}."
        )
        if np.abs(matrix.sum(axis=-2) - 1).max() <= TOLERANCE:
            message += " Its columns do, as in statsmodels: transpose it."
        raise InputError(message)


def _check_initial(initial: ArrayLike, regimes: int) -> None:
    if _is_traced(initial):
        return
    chances = np.asarray(initial, float)
    if chances.shape != (regimes,) or not (chances >= 0).all() or abs(chances.sum() - 1) > TOLERANCE:
        raise InputError(f"initial must be {regimes} probabilities that sum to one, not {chances.tolist()}.")


def _finite_log(probability: Array) -> Array:
    """Equals the log, but zero gives a huge negative number, which unlike −inf can be subtracted from itself."""
    positive = probability > 0
    log_of_zero = -jnp.sqrt(jnp.finfo(probability.dtype).max)
    # The inner `where` keeps the gradient finite at zero.
    return jnp.where(positive, jnp.log(jnp.where(positive, probability, 1)), log_of_zero)


def two_regimes(stay: Float[Array, "2"]) -> Float[Array, "2 2"]:
    """Build the transition matrix of two regimes from their probabilities of staying.

    Args:
        stay: (q, p), the probabilities that the first and the second regime last another period.

    Returns:
        The matrix [[q, 1 − q], [1 − p, p]], with the dimensions (regime, next regime).

    Examples:
        >>> from macrozoo.inference import two_regimes
        >>> print(two_regimes([0.75, 0.5]))
        [[0.75 0.25]
         [0.5  0.5 ]]

    References:
        Hamilton (1989).
    """
    stay = jnp.asarray(stay, float)
    return jnp.where(jnp.eye(2, dtype=bool), stay[:, None], 1 - stay[:, None])


def ergodic(transition: Transition) -> Float[Array, " regime"]:
    """Find the stationary distribution π of the regimes, which solves π'P = π'.

    Args:
        transition: P, with the dimensions (regime, next regime). Each row sums to one.

    Returns:
        The long-run probability of each regime. Where several distributions are stationary, this is the one that a
        uniform start leads to.

    Raises:
        InputError: If the rows of ``transition`` are not probabilities.

    Examples:
        >>> from macrozoo.inference import ergodic
        >>> print(ergodic([[0.9, 0.1], [0.4, 0.6]]).round(3))
        [0.8 0.2]

    References:
        Hamilton (1989).
    """
    check_transition(transition)
    transition = jnp.asarray(transition, float)
    if len(transition) == 2:
        # π is proportional to the probabilities of entering each regime. If neither can be entered, it is uniform.
        enter = jnp.stack([transition[1, 0], transition[0, 1]])
        enter = jnp.where(enter.sum() > 0, enter, 1)
        return enter / enter.sum()

    def square(power: Array, _: None) -> tuple[Array, None]:
        power = power @ power
        return power / power.sum(axis=1, keepdims=True), None

    # (P + I)/2 has the same stationary distributions as P, and is never periodic. Squaring it 50 times looks 2^50
    # periods ahead.
    lazy_chain = (transition + jnp.eye(len(transition))) / 2
    limit, _ = lax.scan(square, lazy_chain, length=50)
    return limit.mean(axis=0)


def hamilton_filter(
    log_density: Float[Array, "time regime"], transition: Transition, initial: Float[Array, " regime"] | None = None
) -> Filtered:
    """Find the likelihood of a Markov-switching model, and the probabilities of its regimes given the data so far.

    Args:
        log_density: log p(y_t | S_t, y_1, …, y_{t−1}), with the dimensions (time, regime).
        transition: P, with the dimensions (regime, next regime). Each row sums to one.
        initial: The probabilities of the first period's regime. The default is the ergodic distribution.

    Returns:
        A named tuple. ``pointwise`` (time) is each period's log density given the past, and ``loglik`` is their sum.
        ``log_filtered`` and ``log_predicted`` (time, regime) are the log probabilities of the regimes after and before
        that period is observed.

    Raises:
        InputError: If ``initial`` or the rows of ``transition`` are not probabilities.

    Examples:
        The first observation is four times as likely in the second regime, and the next one says nothing.

        >>> import numpy as np
        >>> from macrozoo.inference import hamilton_filter, two_regimes
        >>> log_density = np.log([[0.1, 0.4], [0.2, 0.2]])
        >>> filtered = hamilton_filter(log_density, two_regimes([0.9, 0.9]))
        >>> print(np.exp(filtered.log_filtered).round(2))
        [[0.2  0.8 ]
         [0.26 0.74]]
        >>> print(f"{filtered.loglik:.3f}")
        -2.996

    References:
        Hamilton (1989).
    """
    check_transition(transition)
    if initial is not None:
        _check_initial(initial, len(transition))
    log_density = jnp.asarray(log_density, float)
    transition = jnp.asarray(transition, float)
    if log_density.shape[1] == 1:
        return Filtered(log_density[:, 0], jnp.zeros_like(log_density), jnp.zeros_like(log_density))

    log_transition = _finite_log(transition)
    if initial is None:
        initial = ergodic(transition)
    log_initial = _finite_log(jnp.asarray(initial, float))

    def update(log_predicted: Array, period_log_density: Array) -> tuple[Array, Filtered]:
        # p(y_t | past) = Σ_i Pr(S_t = i | past)·p(y_t | S_t = i, past)
        log_joint = log_predicted + period_log_density
        pointwise = logsumexp(log_joint)
        # Pr(S_t = i | y_t, past) = Pr(S_t = i | past)·p(y_t | S_t = i, past) / p(y_t | past)
        log_filtered = log_joint - pointwise
        # Pr(S_{t+1} = j | y_t, past) = Σ_i Pr(S_t = i | y_t, past)·P_ij
        next_log_predicted = logsumexp(log_filtered[:, None] + log_transition, axis=0)
        return next_log_predicted, Filtered(pointwise, log_filtered, log_predicted)

    # Each period's largest log density is set aside, or an outlier's size would round the probabilities away.
    peak = lax.stop_gradient(log_density.max(axis=1))
    _, filtered = lax.scan(update, log_initial, log_density - peak[:, None])
    return filtered._replace(pointwise=filtered.pointwise + peak)


def kim_smoother(filtered: Filtered, transition: Transition) -> Float[Array, "time regime"]:
    """Find the probabilities of the regimes given the whole sample.

    Args:
        filtered: The result of `hamilton_filter`.
        transition: The transition matrix that the filter was given.

    Returns:
        Pr(S_t | y_1, …, y_T), with the dimensions (time, regime). These are probabilities, not their logs.

    Raises:
        InputError: If the rows of ``transition`` are not probabilities.

    Examples:
        Only the second observation favours the second regime, but regimes last, so it speaks for the first period too.

        >>> import numpy as np
        >>> from macrozoo.inference import hamilton_filter, kim_smoother, two_regimes
        >>> transition = two_regimes([0.9, 0.9])
        >>> filtered = hamilton_filter(np.log([[0.2, 0.2], [0.1, 0.4]]), transition)
        >>> print(np.round(np.asarray(kim_smoother(filtered, transition)), 2))
        [[0.26 0.74]
         [0.2  0.8 ]]

    References:
        Kim (1994).
    """
    check_transition(transition)
    log_transition = _finite_log(jnp.asarray(transition, float))

    def step_back(next_smoothed: Array, log_filtered: Array) -> tuple[Array, Array]:
        # Pr(S_t = i | S_{t+1} = j, y_1, …, y_t) ∝ Pr(S_t = i | y_1, …, y_t)·P_ij
        given_next = jax.nn.softmax(log_filtered[:, None] + log_transition, axis=0)
        # Pr(S_t = i | all data) = Σ_j Pr(S_t = i | S_{t+1} = j, y_1, …, y_t)·Pr(S_{t+1} = j | all data)
        smoothed = given_next @ next_smoothed
        return smoothed, smoothed

    last = jnp.exp(filtered.log_filtered[-1])
    _, earlier = lax.scan(step_back, last, filtered.log_filtered[:-1], reverse=True)
    return jnp.vstack([earlier, last])


def sample_regimes(key: Array, filtered: Filtered, transition: Transition) -> Int[Array, " time"]:
    """Draw one path of regimes from their joint distribution given the whole sample.

    Args:
        key: A JAX random key.
        filtered: The result of `hamilton_filter`.
        transition: The transition matrix that the filter was given.

    Returns:
        The regime of each period, counted from zero.

    Raises:
        InputError: If the rows of ``transition`` are not probabilities.

    Examples:
        These data leave no doubt about the regimes.

        >>> import jax
        >>> from macrozoo.inference import hamilton_filter, sample_regimes, two_regimes
        >>> transition = two_regimes([0.9, 0.9])
        >>> filtered = hamilton_filter([[0, -50], [-50, 0], [-50, 0]], transition)
        >>> print(sample_regimes(jax.random.key(0), filtered, transition))
        [0 1 1]

    References:
        The path is drawn backward, from the conditional probabilities of Kim's (1994) smoother.
    """
    check_transition(transition)
    log_transition = _finite_log(jnp.asarray(transition, float))
    # The largest of (log probability + Gumbel noise) is a draw from those probabilities, whatever their sum.
    noisy_log_filtered = filtered.log_filtered + jax.random.gumbel(key, filtered.log_filtered.shape)

    def step_back(next_regime: Array, noisy_row: Array) -> tuple[Array, Array]:
        # Draw from Pr(S_t = i | S_{t+1} = j, y_1, …, y_t) ∝ Pr(S_t = i | y_1, …, y_t)·P_ij.
        regime = jnp.argmax(noisy_row + log_transition[:, next_regime])
        return regime, regime

    last = jnp.argmax(noisy_log_filtered[-1])
    _, earlier = lax.scan(step_back, last, noisy_log_filtered[:-1], reverse=True)
    return jnp.append(earlier, last)


def two_regime_pointwise(
    first: Float[Array, " time *problem"], second: Float[Array, " time *problem"], stay: Sequence[Array] | Array
) -> Float[Array, " time *problem"]:
    """Equals `hamilton_filter(log_density, two_regimes(stay)).pointwise`, and is faster, above all in its gradient.

    `first` and `second` are the two columns of `log_density`. Any further axes run over separate problems.

    The loop carries one probability and takes no logs. That is safe only while neither regime is impossible, so `stay`
    is kept 1e-15 away from 0 and 1.
    """
    q, p = (jnp.clip(chance, 1e-15, 1 - 1e-15) for chance in stay)

    # Each period's two densities are divided by the larger. That one becomes 1, so they cannot both underflow.
    second_is_larger = second > first
    log_larger = jnp.where(second_is_larger, second, first)
    smaller = jnp.exp(jnp.where(second_is_larger, first - second, second - first))

    @functools.partial(jax.checkpoint, prevent_cse=False)  # repeating a step is quicker than storing it
    def update(predicted: Array, period: tuple[Array, Array]) -> tuple[Array, Array]:
        second_is_larger, smaller = period
        in_first = jnp.where(second_is_larger, smaller, 1)
        in_second = jnp.where(second_is_larger, 1, smaller)
        # `predicted` is Pr(S_t = 1 | past), and `total` is p(y_t | past).
        total = (1 - predicted) * in_first + predicted * in_second
        filtered = predicted * in_second / total
        # Pr(S_{t+1} = 1 | y_t, past) = (1 − q)·(1 − filtered) + p·filtered
        return (1 - q) + (p + q - 1) * filtered, total

    long_run = (1 - q) / ((1 - q) + (1 - p))
    _, totals = lax.scan(update, long_run, (second_is_larger, smaller))
    return log_larger + jnp.log(totals)
