"""The likelihood as the optimiser sees it: many problems at once, with all that the equations' structure saves.

An equation in which nothing switches needs only the data's cross products, and its σ is concentrated out. The others
go through the filter. Data are scaled to a root mean square of one, so units change nothing.
"""

import hashlib
import itertools
import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from macrozoo.errors import InputError
from macrozoo.inference import hamilton
from macrozoo.inference.optimise import Box
from macrozoo.models.ms_dsge.equations import SIGMAS, Params, Spec, survey_weights

STAY = Box(1e-6, 1 - 1e-6)


class Plan(NamedTuple):
    """For each equation, the regressors that it uses, and whether anything in it switches."""

    spec: Spec
    columns: tuple[tuple[int, ...], ...]
    switches: tuple[bool, ...]
    floor: float

    @property
    def coordinates(self) -> list[tuple[str, int, Box]]:
        """Name, regime and bounds of what is searched. A σ is its log, then the log ratio of regime 1's to it."""
        spec, ratio = self.spec, Box(math.log(self.floor), -math.log(self.floor))
        found = [
            (name, s, box) for name, box in zip(spec.names, spec.boxes, strict=True) for s in range(spec.sizes[name])
        ]
        for name in itertools.compress(SIGMAS, self.switches):
            found += [(name, 0, Box()), (name, 1, ratio)][: spec.sizes[name]]
        return found + [("stay", s, STAY) for s in range(spec.sizes.get("stay", 0))]


def _weights(spec: Spec, p: Params) -> list[list[Any]]:
    """Each equation's weights on the 12 regressors."""
    a, b, d = spec.equations(p)
    rows = [[*a[i], *(-entry for entry in (*d[i], *survey_weights(b[i], p["alpha"])))] for i in range(4)]
    return [[jnp.asarray(entry, float) for entry in row] for row in rows]


def make_plan(spec: Spec, floor: float) -> Plan:
    """Find the structure by evaluating the equations at arbitrary points, and refuse what cannot be estimated."""
    rng = np.random.default_rng(0)
    point, other = (
        {n: box.inside(rng.uniform(0.3, 1.2)) for n, box in zip(spec.names, spec.boxes, strict=True)} for _ in "12"
    )
    try:
        matrices = np.array(spec.equations(point), float)
    except KeyError as error:
        raise InputError(f"The equations use {error}, which is not a parameter. Declare it in parameters=.") from error
    except ValueError as error:
        raise InputError(f"The equations must return three 4 × 4 matrices, A, B and D ({error}).") from error
    if matrices.shape != (3, 4, 4):
        raise InputError(f"The equations must return three 4 × 4 matrices, A, B and D, not {matrices.shape}.")
    if matrices[1, :, 2:].any():
        raise InputError("B may weigh only expected inflation and the expected output gap, which have surveys.")
    weights = np.array(_weights(spec, point))
    moves = {
        name: (np.array(_weights(spec, point | {name: other[name]})) != weights).any(axis=1) for name in spec.names
    }
    if unused := [name for name in spec.names if not moves[name].any()]:
        raise InputError(f"The equations do not use {unused[0]!r}. Drop it, with parameters={{{unused[0]!r}: None}}.")
    switches = [SIGMAS[i] in spec.switching or any(moves[n][i] for n in spec.switching if n in moves) for i in range(4)]
    return Plan(spec, tuple(tuple(np.flatnonzero(row).tolist()) for row in weights), tuple(switches), floor)


def fingerprint(spec: Spec) -> str:
    """A digest of the matrices at some fixed points within the bounds."""
    points = np.random.default_rng(1).uniform(-2, 2, (8, len(spec.names)))
    digest = hashlib.sha256()
    for point in points:
        params = {name: box.inside(u) for name, box, u in zip(spec.names, spec.boxes, point, strict=True)}
        with np.errstate(all="ignore"):
            matrices = np.array(spec.equations(params), float)
        digest.update(" ".join(f"{entry + 0:.8g}" for entry in matrices.ravel()).encode())
    return digest.hexdigest()[:16]


def prepare(plan: Plan, z: np.ndarray) -> list[np.ndarray]:
    """From regressors (problem, time, 12), each equation's own: (problem, column, time), or their mean products."""
    parts = [z[..., columns].mT for columns in plan.columns]
    return [
        np.ascontiguousarray(x) if switches else x @ x.mT / z.shape[1]
        for x, switches in zip(parts, plan.switches, strict=True)
    ]


def _unpack(plan: Plan, u: Any) -> dict[str, list[Any]]:
    """Each parameter's value in each regime; for a σ, its log."""
    values: dict[str, list[Any]] = {}
    for (name, s, box), row in zip(plan.coordinates, u, strict=True):
        values.setdefault(name, []).append(box.inside(row) + (values[name][0] if s and name in SIGMAS else 0))
    return values


def _log_det(plan: Plan, weights: list[list[Array]]) -> Array:
    """By Leibniz's formula, over the few terms that are not zero."""
    terms = [
        (-1) ** sum(i > j for i, j in itertools.combinations(order, 2))
        * math.prod(weights[i][j] for i, j in enumerate(order))
        for order in itertools.permutations(range(4))
        if all(j in plan.columns[i] for i, j in enumerate(order))
    ]
    return jnp.log(jnp.abs(sum(terms)))


def objective(plan: Plan, periods: int, u: Array, data: list[Array]) -> Array:
    """Minus the log likelihood, for ``u`` (coordinate, problem) and :func:`prepare`'s data with problems last."""
    spec, values = plan.spec, _unpack(plan, u)
    loglik, log_density = jnp.asarray(-2 * periods * math.log(2 * math.pi)), []
    for s in range(spec.regimes):
        p = {name: pair[min(s, len(pair) - 1)] for name, pair in values.items()}
        weights = jax.vmap(lambda p: _weights(spec, p))(p)
        density = _log_det(plan, weights)
        for i, columns in enumerate(plan.columns):
            w = [weights[i][j] for j in columns]
            if plan.switches[i]:
                density += -p[SIGMAS[i]] - _combine(jnp.stack(w) * jnp.exp(-p[SIGMAS[i]]), data[i]) ** 2 / 2
            elif s == 0:
                loglik -= periods / 2 * (1 + jnp.log(_quadratic(jnp.stack(w), data[i])))
        log_density.append(density)
    if not spec.switching:
        return -loglik - periods * log_density[0]
    return -loglik - hamilton.two_regime_loglik(log_density[0], log_density[1], values["stay"])


def _combine(weights: Array, columns: Array) -> Array:
    return sum((weights[j] * columns[j] for j in range(1, len(weights))), weights[0] * columns[0])


def _quadratic(weights: Array, products: Array) -> Array:
    half = jax.lax.stop_gradient(_combine(weights, products))  # the matrix is symmetric, so the gradient is twice this
    value = _combine(weights, half)
    return 2 * value - jax.lax.stop_gradient(value)


def parameters(plan: Plan, u: np.ndarray, z: np.ndarray) -> dict[str, np.ndarray]:
    """One problem's parameters, with the concentrated σ's filled in and the regimes in order."""
    spec, values = plan.spec, _unpack(plan, u)
    errors = z @ np.array(_weights(spec, {name: pair[0] for name, pair in values.items()})).T
    for name, error in zip(SIGMAS, errors.T, strict=True):
        values[name] = np.exp(values[name]).tolist() if name in values else [np.sqrt(np.mean(error**2))]
    swap = bool(spec.switching) and values[spec.order_by][0] > values[spec.order_by][1]
    return {name: np.array(values[name][:: -1 if swap else 1]).squeeze() for name in spec.sizes}
