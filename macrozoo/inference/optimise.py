"""The package's one optimiser, which runs BFGS on many small problems at once.

Under ``vmap``, a library's optimiser would hold every problem until the slowest had finished. Here the problems run in
short rounds, and those that are done make room for the others. The step itself is in `macrozoo.inference.bfgs`.
Bounds are handled by `Box`, which turns an active bound into an ordinary stationary point.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.sharding import Mesh
from jax.typing import ArrayLike
from jaxtyping import Bool, Float, Int

from macrozoo.inference import bfgs, devices, pytrees
from macrozoo.inference.bfgs import Search
from macrozoo.inference.pytrees import PyTree

ROUND = 16
"""The number of evaluations in a round."""

Values = TypeVar("Values", bound=Array | np.ndarray | float)


class Box(NamedTuple):
    """The bounds of one parameter x, and a smooth map onto them from an unbounded u."""

    low: float = -np.inf
    high: float = np.inf

    def inside(self, u: Values) -> Values:
        """Map u to x: by sin²(u) between two bounds, and by √(1 + u²) − 1 away from a single one."""
        module = jnp if isinstance(u, Array) else np
        if np.isfinite(self.low) and np.isfinite(self.high):
            return self.low + (self.high - self.low) * module.sin(u) ** 2
        if np.isfinite(self.low):
            return self.low + (module.sqrt(1 + u**2) - 1)
        if np.isfinite(self.high):
            return self.high - (module.sqrt(1 + u**2) - 1)
        return u

    def free(self, x: ArrayLike, margin: float = 0.05) -> np.ndarray:
        """Map x back to u, but keep u ``margin`` away from the bounds, where the gradient in u is always zero."""
        within = np.clip(x, self.low, self.high)
        if np.isfinite(self.low) and np.isfinite(self.high):
            angle = np.arcsin(np.sqrt((within - self.low) / (self.high - self.low)))
            return np.clip(angle, margin, np.pi / 2 - margin)
        if np.isfinite(self.low) or np.isfinite(self.high):
            distance = np.minimum(within - self.low, self.high - within)
            return np.maximum(np.sqrt((1 + distance) ** 2 - 1), margin)
        return within


class Minimum(NamedTuple):
    """Where each search ended, whether it converged, and its last estimate of the inverse Hessian."""

    x: Float[np.ndarray, "*problem parameter"]
    value: Float[np.ndarray, "*problem"]
    converged: Bool[np.ndarray, "*problem"]
    inverse_hessian: Float[np.ndarray, "*problem parameter parameter"]


def minimise(
    objective: Callable[..., Array],
    starts: Float[np.ndarray, "problem parameter"],
    data: PyTree,
    *,
    owner: Int[np.ndarray, " problem"] | None = None,
    inverse_hessian: Float[np.ndarray, "*problem parameter parameter"] | None = None,
    tolerance: float = 1e-9,
    evaluations: int = 2000,
    width: int = 128,
) -> Minimum:
    """Minimise a function from each of several starts.

    Args:
        objective: ``objective(x, data)`` returns one value for each problem. The problems lie along the last axis of
            ``x``, which is (parameter, problem), and of every array in ``data``.
        starts: A row for each problem.
        data: Arrays whose first axis runs over data sets.
        owner: The data set of each problem. By default, all use the first.
        inverse_hessian: A first guess at the inverse Hessian, for all problems or for each. The default is I/100.
        tolerance: A search has converged when its next step promises less than this, and its gradient is small.
        evaluations: The most evaluations for one problem, rounded up to whole rounds.
        width: How many problems a device runs at once.
    """
    problems, parameters = starts.shape
    if problems > width:
        width *= devices.count()
    if owner is None:
        owner = np.zeros(problems, int)
    if inverse_hessian is None:
        inverse_hessian = np.eye(parameters) / 100
    mesh = devices.mesh_for(width)
    searches = _first_searches(starts, inverse_hessian)

    for _ in range(math.ceil(evaluations / ROUND)):
        running = np.flatnonzero(searches.status == bfgs.RUNNING)
        if not running.size:
            break
        # The last batch is filled up with repeats, so that all have one shape and share compiled code.
        batches = np.resize(running, (math.ceil(running.size / width), width))
        # Every batch is started before any is read, so that the device does not wait for the host.
        advanced = [
            advance(objective, mesh, pytrees.take(searches, batch), pytrees.take(data, owner[batch]), tolerance)
            for batch in batches
        ]
        for batch, search in zip(batches, advanced, strict=True):
            for stored, new in zip(searches, search, strict=True):
                stored[batch] = new
    return Minimum(searches.x, searches.value, searches.status == bfgs.CONVERGED, searches.inverse_hessian)


def _first_searches(starts: Float[np.ndarray, "problem parameter"], inverse_hessian: np.ndarray) -> PyTree:
    """A `Search` of writable NumPy arrays, which have the problems on their first axis.

    With an infinite value and no direction, the first step evaluates the start itself, and accepts it.
    """
    problems, parameters = starts.shape
    fields: dict[str, PyTree] = {
        "x": np.array(starts),
        "value": np.full(problems, np.inf),
        "gradient": np.zeros((problems, parameters)),
        "inverse_hessian": np.array(np.broadcast_to(inverse_hessian, (problems, parameters, parameters))),
        "direction": np.zeros((problems, parameters)),
        "length": np.ones(problems),
        "status": np.full(problems, bfgs.RUNNING),
    }
    return Search(**fields)


@functools.partial(jax.jit, static_argnums=(0, 1))
def advance(
    objective: Callable[..., Array], mesh: Mesh | None, search: Search, data: PyTree, tolerance: float
) -> Search:
    """Run one round of evaluations. The arrays of ``search`` and ``data`` have the problems on their first axis."""

    def on_one_device(search: Search, data: PyTree, tolerance: float) -> Search:
        search = pytrees.move_axis(search, 0, -1)
        data = pytrees.move_axis(data, 0, -1)

        def step(_: Array, search: Search) -> Search:
            return bfgs.step(lambda x: objective(x, data), tolerance, search)

        return pytrees.move_axis(lax.fori_loop(0, ROUND, step, search), -1, 0)

    return devices.shard(on_one_device, mesh, inputs=(0, 0, None), outputs=0)(search, data, tolerance)
