"""The one optimiser: BFGS on many small problems at once.

Problems lie along the last axis, where a CPU vectorises them. Under ``vmap`` a library's optimiser would hold every
problem until the slowest had finished; here they run in short rounds, and those that are done make room.
Bounds are handled by :class:`Box`, which turns an active bound into an ordinary stationary point.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float

from macrozoo.inference import devices

ROUND = 16


class Box(NamedTuple):
    """Maps free u into [low, high]: by sin² between two bounds, and by √(1 + u²) − 1 away from one."""

    low: float = -np.inf
    high: float = np.inf

    def inside(self, u: Any) -> Any:
        xp = jnp if isinstance(u, Array) else np
        if np.isfinite(self.low) and np.isfinite(self.high):
            return self.low + (self.high - self.low) * xp.sin(u) ** 2
        if np.isfinite(self.low) or np.isfinite(self.high):
            away = xp.sqrt(1 + u**2) - 1
            return self.low + away if np.isfinite(self.low) else self.high - away
        return u

    def free(self, x: Any, margin: float = 0.05) -> Any:
        """The inverse, kept ``margin`` off the bounds, where the gradient is always zero."""
        x = np.clip(x, self.low, self.high)
        if np.isfinite(self.low) and np.isfinite(self.high):
            return np.clip(np.arcsin(np.sqrt((x - self.low) / (self.high - self.low))), margin, np.pi / 2 - margin)
        if np.isfinite(self.low) or np.isfinite(self.high):
            return np.maximum(np.sqrt((1 + np.minimum(x - self.low, self.high - x)) ** 2 - 1), margin)
        return x


class Search(NamedTuple):
    """``status`` is 0 while running, 1 once converged and 2 once stuck. On the host, problems come first."""

    x: Float[Array, "parameter problem"]
    value: Float[Array, " problem"]
    gradient: Float[Array, "parameter problem"]
    inverse_hessian: Float[Array, "parameter parameter problem"]
    direction: Float[Array, "parameter problem"]
    length: Float[Array, " problem"]
    status: Any


class Minimum(NamedTuple):
    x: np.ndarray
    value: np.ndarray
    converged: np.ndarray
    inverse_hessian: np.ndarray


def _times(matrix: Array, vector: Array) -> Array:
    return sum((matrix[j] * vector[j] for j in range(1, len(vector))), matrix[0] * vector[0])


def _step(objective: Callable[..., Array], data: Any, tolerance: float, old: Search) -> Search:
    """One evaluation: accept the trial point and update the curvature, or shorten the step."""
    move = old.length * old.direction
    value, pullback = jax.vjp(lambda x: objective(x, data), old.x + move)
    (gradient,) = pullback(jnp.ones_like(value))
    slope = _times(old.gradient, move)
    accept = (value <= old.value + 1e-4 * slope) & jnp.isfinite(value + _times(gradient, gradient)) & (old.status == 0)

    change = jnp.where(accept, gradient - old.gradient, 0)
    gradient = jnp.where(accept, gradient, old.gradient)
    curvature = _times(change, move)
    curved = accept & (curvature > -1e-3 * slope)
    rho = jnp.where(curved, 1 / curvature, 0)
    bent = _times(old.inverse_hessian, change)
    half = rho * ((1 + rho * _times(change, bent)) / 2 * move - bent)
    inverse = old.inverse_hessian + half[:, None] * move + move[:, None] * half
    direction = -_times(inverse, gradient)

    shorter = jnp.clip(jnp.nan_to_num(-slope / (2 * (value - old.value - slope))), 0.1, 0.5) * old.length
    longer = jnp.where(curved, 1, jnp.maximum(3 * old.length, 1))  # still falling as fast: stride out
    length = jnp.where(accept, jnp.minimum(longer, lax.rsqrt(_times(direction, direction) + 1e-300)), shorter)
    gain, steep = -_times(gradient, direction), _times(gradient, gradient)
    stuck = (length < 1e-12) | ~(gain >= 0)
    converged = accept & (gain < tolerance) & (steep < 1e3 * tolerance) | stuck & (steep < 1e-6) & jnp.isfinite(
        old.value
    )
    status = jnp.where(old.status > 0, old.status, jnp.where(converged, 1, 2 * stuck))
    x, value = jnp.where(accept, old.x + move, old.x), jnp.where(accept, value, old.value)
    return Search(x, value, gradient, inverse, direction, length, status)


@functools.partial(jax.jit, static_argnums=(0, 1))
def advance(objective: Callable[..., Array], mesh: Any, search: Search, data: Any, tolerance: float) -> Search:
    """A round of evaluations, on arrays whose first axis is the problem."""

    def local(search: Search, data: Any, tolerance: float) -> Search:
        search, data = jax.tree.map(lambda leaf: jnp.moveaxis(leaf, 0, -1), (search, data))
        search = lax.fori_loop(0, ROUND, lambda _, old: _step(objective, data, tolerance, old), search)
        return jax.tree.map(lambda leaf: jnp.moveaxis(leaf, -1, 0), search)

    return devices.shard(local, mesh, (0, 0, None), 0)(search, data, tolerance)


def minimise(
    objective: Callable[..., Array],
    starts: np.ndarray,
    data: Any,
    *,
    owner: np.ndarray | None = None,
    inverse_hessian: np.ndarray | None = None,
    tolerance: float = 1e-9,
    evaluations: int = 2000,
    width: int = 128,
) -> Minimum:
    """Minimise ``objective(x (parameter, problem), data (..., problem))`` from each row of ``starts``.

    Start i uses row ``owner[i]`` (by default, 0) of the arrays in ``data``. A search has converged when the next step
    promises less than ``tolerance`` and the gradient is small.
    """
    (count, size), width = starts.shape, width * (devices.count() if len(starts) > width else 1)
    rows = np.zeros(count, int) if owner is None else owner
    inverse = np.broadcast_to(np.eye(size) / 100 if inverse_hessian is None else inverse_hessian, (count, size, size))
    zero = np.zeros((count, size))
    parts = (starts, np.full(count, np.inf), zero, inverse, zero, np.ones(count), np.zeros(count, int))
    pool: Any = Search(*map(np.array, parts))  # type: ignore[arg-type]

    def run(batch: np.ndarray) -> Search:
        own = jax.tree.map(lambda leaf: leaf[rows[batch]], data)
        return advance(objective, devices.mesh_for(width), Search(*(part[batch] for part in pool)), own, tolerance)

    for _ in range(-(-evaluations // ROUND)):
        running = np.flatnonzero(pool.status == 0)
        if not running.size:
            break
        batches = np.resize(running, (-(-running.size // width), width))
        found = [run(batch) for batch in batches]
        for batch, search in zip(batches, found, strict=True):
            for store, part in zip(pool, search, strict=True):
                store[batch] = part
    return Minimum(pool.x, pool.value, pool.status == 1, pool.inverse_hessian)
