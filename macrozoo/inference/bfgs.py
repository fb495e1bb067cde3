"""One step of BFGS with a backtracking line search, for many problems at once.

Problems lie along the last axis, where a CPU vectorises them. A step evaluates the objective once, at a trial point.
Each problem then either accepts its point and updates its curvature, or stays where it is and shortens its step.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Bool, Float, Int

Vector = Float[Array, "parameter problem"]
Matrix = Float[Array, "parameter parameter problem"]
Scalar = Float[Array, " problem"]
Flag = Bool[Array, " problem"]

RUNNING = 0
CONVERGED = 1
STUCK = 2


class Search(NamedTuple):
    """Where each search stands.

    Attributes:
        x: The last point accepted.
        value: The objective there.
        gradient: Its gradient there.
        inverse_hessian: H, the estimate of the inverse Hessian.
        direction: −H·gradient.
        length: The next trial point is x + length·direction.
        status: ``RUNNING``, ``CONVERGED`` or ``STUCK``.
    """

    x: Vector
    value: Scalar
    gradient: Vector
    inverse_hessian: Matrix
    direction: Vector
    length: Scalar
    status: Int[Array, " problem"]


def _dot(left: Vector | Matrix, right: Vector) -> Array:
    """Equals Σ_j left[j]·right[j], each problem's product over the parameters, by elementwise operations alone."""
    return sum((left[j] * right[j] for j in range(1, len(right))), left[0] * right[0])


def step(objective: Callable[[Vector], Scalar], tolerance: float, old: Search) -> Search:
    """Evaluate every problem's trial point, and choose its next one."""
    move = old.length * old.direction
    trial = old.x + move
    # The problems are independent, so the gradient of the sum of their values holds each one's own gradient.
    value, pullback = jax.vjp(objective, trial)
    (gradient,) = pullback(jnp.ones_like(value))

    # Armijo's rule accepts a point if the value fell by a small part of what the gradient predicted.
    predicted_change = _dot(old.gradient, move)
    is_finite = jnp.isfinite(value + _dot(gradient, gradient))
    accept = (value <= old.value + 1e-4 * predicted_change) & is_finite & (old.status == RUNNING)
    gradient_change = jnp.where(accept, gradient - old.gradient, 0)
    gradient = jnp.where(accept, gradient, old.gradient)

    # H is updated only where the objective clearly curves upward along the move, which keeps it positive definite.
    curvature = _dot(gradient_change, move)
    curved = accept & (curvature > -1e-3 * predicted_change)
    inverse_hessian = _update_curvature(old.inverse_hessian, move, gradient_change, jnp.where(curved, 1 / curvature, 0))
    direction = -_dot(inverse_hessian, gradient)

    length = jnp.where(
        accept,
        _length_after_acceptance(old.length, direction, curved),
        _length_after_rejection(old.length, value - old.value, predicted_change),
    )
    return Search(
        x=jnp.where(accept, trial, old.x),
        value=jnp.where(accept, value, old.value),
        gradient=gradient,
        inverse_hessian=inverse_hessian,
        direction=direction,
        length=length,
        status=_status(old, accept, gradient, direction, length, tolerance),
    )


def _update_curvature(inverse_hessian: Matrix, move: Vector, gradient_change: Vector, rho: Scalar) -> Matrix:
    """The BFGS update for the move s and the change y in the gradient, where ρ is 1/(y's), or zero to skip it.

    (I − ρsy')H(I − ρys') + ρss' equals H + hs' + sh', where h = ρ·((1 + ρ·y'Hy)/2·s − Hy).
    """
    h_times_y = _dot(inverse_hessian, gradient_change)
    h = rho * ((1 + rho * _dot(gradient_change, h_times_y)) / 2 * move - h_times_y)
    return inverse_hessian + h[:, None] * move + move[:, None] * h


def _length_after_acceptance(length: Scalar, direction: Vector, curved: Flag) -> Scalar:
    """Take the full quasi-Newton step, or a longer one where the objective is still falling as fast as before.

    No step moves x by a distance of more than one.
    """
    wanted = jnp.where(curved, 1, jnp.maximum(3 * length, 1))
    return jnp.minimum(wanted, lax.rsqrt(_dot(direction, direction) + 1e-300))


def _length_after_rejection(length: Scalar, change: Scalar, predicted_change: Scalar) -> Scalar:
    """Go to the minimum of the parabola that has the old value, the old slope and the trial value.

    The new length is kept between a tenth and a half of the old one.
    """
    fraction = -predicted_change / (2 * (change - predicted_change))
    return jnp.clip(jnp.nan_to_num(fraction), 0.1, 0.5) * length


def _status(
    old: Search, accept: Flag, gradient: Vector, direction: Vector, length: Scalar, tolerance: float
) -> Int[Array, " problem"]:
    """A search converges if it has little left to gain, or if it can go no further and the objective is nearly flat."""
    promised_gain = -_dot(gradient, direction)
    squared_gradient = _dot(gradient, gradient)
    stuck = (length < 1e-12) | ~(promised_gain >= 0)  # a gain of NaN counts as stuck

    little_to_gain = accept & (promised_gain < tolerance) & (squared_gradient < 1e3 * tolerance)
    stuck_on_flat_ground = stuck & (squared_gradient < 1e-6) & jnp.isfinite(old.value)
    status = jnp.where(stuck, STUCK, RUNNING)
    status = jnp.where(little_to_gain | stuck_on_flat_ground, CONVERGED, status)
    return jnp.where(old.status == RUNNING, status, old.status)
