"""A fast form of Hamilton's filter for two regimes, 0 and 1, which starts from the ergodic distribution.

It gives the same numbers as :func:`macrozoo.inference.hamilton.hamilton_filter`. It is faster because it carries only
the probability of regime 1, and takes few logs and exponentials. ``first`` and ``second`` are the log densities in the
two regimes, and q and p are their probabilities of staying, which must lie strictly between 0 and 1.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Float

ByPeriod = Float[Array, " time *problem"]
ByProblem = Float[Array, "*problem"]

PERIODS_PER_LOG = 8


class ScaledDensities(NamedTuple):
    """Each period's densities given the past, divided by the larger of the two regimes' densities.

    Attributes:
        log_scale: The log of that divisor.
        with_second: The density of y_t jointly with S_t = 1.
        total: The density of y_t.
    """

    log_scale: ByPeriod
    with_second: ByPeriod
    total: ByPeriod


def scaled_densities(first: ByPeriod, second: ByPeriod, q: ByProblem, p: ByProblem) -> ScaledDensities:
    """Run the filter. The filtered probability of regime 1 is ``with_second / total``."""
    # After scaling, the larger density is one, so only the smaller needs an exponential.
    second_is_larger = second > first
    smaller = jnp.exp(jnp.where(second_is_larger, first - second, second - first))

    def weigh(predicted: Array, second_is_larger: Array, smaller: Array) -> tuple[Array, Array]:
        with_second = predicted * jnp.where(second_is_larger, 1, smaller)
        with_first = (1 - predicted) * jnp.where(second_is_larger, smaller, 1)
        return with_second, with_second + with_first

    def update(predicted: Array, inputs: tuple[Array, Array]) -> tuple[Array, Array]:
        with_second, total = weigh(predicted, *inputs)
        # Pr(S_{t+1} = 1) = (1 − q)·Pr(S_t = 0) + p·Pr(S_t = 1), given the data up to t
        return (1 - q) + (p + q - 1) * with_second / total, predicted

    # The loop keeps only the predicted probabilities. The densities are then found again for all periods at once.
    ergodic = (1 - q) / ((1 - q) + (1 - p))
    _, predicted = lax.scan(update, ergodic, (second_is_larger, smaller))
    with_second, total = weigh(predicted, second_is_larger, smaller)
    return ScaledDensities(jnp.where(second_is_larger, second, first), with_second, total)


def _sum_of_logs(values: Float[Array, "time problem"]) -> Float[Array, " problem"]:
    """Equals ``log(values).sum(axis=0)``. Logs are the slow part, so this takes one for every eight periods."""
    periods, problems = values.shape
    padded = jnp.pad(values, ((0, -periods % PERIODS_PER_LOG), (0, 0)), constant_values=1)
    products = padded.reshape(-1, PERIODS_PER_LOG, problems).prod(axis=1)
    return jnp.log(products).sum(axis=0)


class _ForGradient(NamedTuple):
    filtered: ByPeriod
    q: ByProblem
    p: ByProblem


def _value(first: ByPeriod, second: ByPeriod, q: ByProblem, p: ByProblem) -> tuple[ByProblem, _ForGradient]:
    densities = scaled_densities(first, second, q, p)
    value = densities.log_scale.sum(axis=0) + _sum_of_logs(densities.total)
    return value, _ForGradient(densities.with_second / densities.total, q, p)


class _Smoothing(NamedTuple):
    """The smoothed probability of regime 1 in one period, and the scores of the transitions that follow that period."""

    smoothed: ByProblem
    q_score: ByProblem
    p_score: ByProblem


def _gradient(saved: _ForGradient, weight: ByProblem) -> tuple[ByPeriod, ByPeriod, ByProblem, ByProblem]:
    """The gradient of the log likelihood in (first, second, q, p), times ``weight``.

    By Fisher's identity, it is the gradient of log p(y, S), averaged over the smoothed distribution of the regimes S.
    So the derivative in a regime's log density is that regime's smoothed probability.
    """
    filtered, q, p = saved

    def step_back(later: _Smoothing, filtered_now: Array) -> tuple[_Smoothing, Array]:
        # Kim's smoother has Pr(S_t = i, S_{t+1} = j | all data) = filtered_i·P_ij·ratio_j, where ratio_j is the
        # smoothed probability of S_{t+1} = j over the predicted one.
        predicted = (1 - q) + (p + q - 1) * filtered_now
        second_ratio = later.smoothed / predicted
        first_ratio = (1 - later.smoothed) / (1 - predicted)
        now = _Smoothing(
            smoothed=filtered_now * (p * second_ratio + (1 - p) * first_ratio),
            # The score of q gains Pr(0, 0)/q − Pr(0, 1)/(1 − q), and that of p gains Pr(1, 1)/p − Pr(1, 0)/(1 − p).
            q_score=later.q_score + (1 - filtered_now) * (first_ratio - second_ratio),
            p_score=later.p_score + filtered_now * (second_ratio - first_ratio),
        )
        return now, now.smoothed

    end = _Smoothing(filtered[-1], q_score=jnp.zeros_like(q), p_score=jnp.zeros_like(p))
    start, earlier = lax.scan(step_back, end, filtered[:-1], reverse=True)
    smoothed = jnp.concatenate([earlier, filtered[-1:]])

    # The first regime has the ergodic probabilities (1 − p, 1 − q)/(2 − q − p), which add their own scores.
    q_score = start.q_score + (1 / (2 - q - p) - start.smoothed / (1 - q))
    p_score = start.p_score + (1 / (2 - q - p) - (1 - start.smoothed) / (1 - p))
    return weight * (1 - smoothed), weight * smoothed, weight * q_score, weight * p_score


@jax.custom_vjp
def loglik(first: ByPeriod, second: ByPeriod, q: ByProblem, p: ByProblem) -> ByProblem:
    """The log likelihood of each problem, from log densities with the dimensions (time, problem).

    JAX takes its gradient from :func:`_gradient`, and does not differentiate through the filter.
    """
    value, _ = _value(first, second, q, p)
    return value


loglik.defvjp(_value, _gradient)
