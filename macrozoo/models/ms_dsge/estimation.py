"""Maximum likelihood from many starts, and its standard errors."""

import functools
import itertools
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array
from scipy.stats import qmc

from macrozoo.inference.optimise import Minimum, minimise
from macrozoo.inference.runner import bind
from macrozoo.models.ms_dsge import equations, likelihood
from macrozoo.models.ms_dsge.equations import SIGMAS, Params, Spec
from macrozoo.models.ms_dsge.likelihood import Plan

GRID = 1024

# The bootstrap's starts: regime 1's σ over regime 0's, how far apart a coefficient starts, and the chances of staying.
SMALL_GRID = np.array([(2.5, 0.5, 0.9, 0.75), (2.5, -0.5, 0.9, 0.75), (2.5, 0, 0.4, 0.7), (1.2, 1, 0.6, 0.6)])


class Search(NamedTuple):
    """What the searches of one model share. ``z`` is scaled, and ``start`` follows ``plan.spec.names``."""

    plan: Plan
    linear: Plan
    z: np.ndarray
    start: tuple[float, ...]


def climb(plan: Plan, starts: np.ndarray, z: np.ndarray, **options: Any) -> Minimum:
    """Minimise minus the log likelihood from each start, on the samples ``z`` (problem, time, 12)."""
    return minimise(bind(likelihood.objective, plan, z.shape[1]), starts, likelihood.prepare(plan, z), **options)


def _best(found: Minimum) -> Minimum:
    """The lowest minimum; among those that tie with it, one that converged."""
    return Minimum(*(part[np.argmin(found.value - 1e-6 * found.converged)] for part in found))


def wide_starts(search: Search, plan: Plan, uniform: np.ndarray) -> np.ndarray:
    """Spread points of the unit cube over each parameter's plausible range."""
    centre = dict(zip(plan.spec.names, search.start, strict=True))
    size = dict(zip(SIGMAS, np.log(np.diff(search.z[:, :4], axis=0).std(axis=0)), strict=True))
    columns = []
    for (name, _, box), u in zip(plan.coordinates, uniform.T, strict=True):
        if np.isfinite(box.high - box.low):
            low, high = box
        elif name in SIGMAS:
            low, high = size[name] - 2, size[name] + 0.3
        else:
            reach = max(2 * abs(centre[name]), 0.25)
            low, high = max(centre[name] - reach, box.low), min(centre[name] + reach, box.high)
        columns.append(box.free(low + u * (high - low)))
    return np.column_stack(columns)


def _halton(count: int, size: int) -> np.ndarray:
    return qmc.Halton(size, rng=0).random(count)


def fit_linear(search: Search) -> Minimum:
    plan = search.linear
    paper = [box.free(x) for box, x in zip(plan.spec.boxes, search.start, strict=True)]
    starts = np.vstack([paper, wide_starts(search, plan, _halton(63, len(paper)))])
    return _best(climb(plan, starts, search.z[None], tolerance=1e-11))


def _spreads(search: Search, null: Params) -> dict[str, float]:
    """For each switching coefficient, the change that moves the residuals by about their own sd."""
    base, spreads = np.asarray(standard_residuals(search.linear.spec, null, search.z)), {}
    for name, box in zip(search.plan.spec.names, search.plan.spec.boxes, strict=True):
        if name in search.plan.spec.switching:
            moved = np.asarray(standard_residuals(search.linear.spec, {**null, name: null[name] + 1e-6}, search.z))
            spreads[name] = min(
                1e-6 / np.sqrt(((moved - base) ** 2).sum(axis=1).mean() + 1e-16), (box.high - box.low) / 2
            )
    return spreads


@functools.partial(jax.jit, static_argnums=0)
def standard_residuals(spec: Spec, params: Params, z: Array) -> Array:
    model = equations.system(spec, params)
    return (equations.residuals(model, z) / model.shock_sd)[:, 0]


def near_starts(search: Search, null: Params, u: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """Pull two regimes apart from linear fits ``u`` (problem, coordinate). Returns (problem, start, coordinate)."""
    spec, spreads = search.plan.spec, _spreads(search, null)
    ratio, apart, *stay = grid.T[:4]
    signs = itertools.cycle([np.ones(len(grid)), *grid.T[4:]])
    sign = {name: next(signs) for name in spreads}
    columns = []
    for name, s, box in search.plan.coordinates:
        if name == "stay":
            value = stay[s]
        elif name in SIGMAS:
            value = np.log(ratio) if s else np.log(null[name] / ratio ** (0.6 * (name in spec.switching)))
        else:
            value = box.inside(u[:, [spec.names.index(name)]]) + (2 * s - 1) * apart * sign.get(name, 0) * spreads.get(
                name, 0
            )
        columns.append(np.broadcast_to(box.free(value), (len(u), len(grid))))
    return np.stack(columns, axis=-1)


def maximise(search: Search) -> tuple[dict[str, np.ndarray], bool, np.ndarray]:
    """The best parameters over the fixed grid, whether that search converged, and every start's log likelihood."""
    linear, plan = fit_linear(search), search.plan
    null = likelihood.parameters(search.linear, linear.x, search.z)
    if not plan.spec.switching:
        return null, bool(linear.converged), -linear.value[None]
    cube = _halton(GRID // 2, 3 + len(plan.spec.switching))
    grid = np.column_stack([plan.floor ** -cube[:, 0], 6 * cube[:, 1] - 3, cube[:, 2:4], 2 * cube[:, 4:] - 1])
    near = near_starts(search, null, linear.x[None], grid)[0]
    small = near_starts(search, null, linear.x[None], SMALL_GRID)[0]
    starts = np.vstack([small, near[len(small) :], wide_starts(search, plan, _halton(GRID // 2, near.shape[1]))])
    found = climb(plan, starts, search.z[None], tolerance=1e-11)
    best = _best(found)
    return likelihood.parameters(plan, best.x, search.z), bool(best.converged), -found.value


def split(spec: Spec, vector: Any) -> dict[str, Any]:
    ends = itertools.accumulate(spec.sizes.values())
    return {
        name: vector[end - 2 : end] if size == 2 else vector[end - 1]
        for (name, size), end in zip(spec.sizes.items(), ends, strict=True)
    }


@functools.partial(jax.jit, static_argnums=0)
def _scores(spec: Spec, vectors: Array, z: Array) -> Array:
    def pointwise(vector: Array) -> Array:
        return equations.pointwise(equations.system(spec, split(spec, vector)), z)

    return jax.vmap(jax.jacfwd(pointwise))(vectors)


def _inverse(information: np.ndarray) -> np.ndarray:
    """NaN for parameters that a singular or indefinite information matrix leaves undetermined."""
    scale = np.sqrt(np.abs(np.diag(information))) + 1e-300
    values, vectors = np.linalg.eigh(information / np.outer(scale, scale))
    good = values > 1e-10
    root = vectors[:, good] / np.sqrt(values[good]) / scale[:, None]
    root[(np.abs(vectors[:, ~good]) > 1e-3).any(axis=1)] = np.nan
    return root @ root.T


def covariances(plan: Plan, params: Params, z: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The outer-product and Hessian covariances of the flattened parameters, and which are at a bound.

    The Hessian holds those fixed. It is the central difference of exact gradients.
    """
    spec = plan.spec
    boxes = dict(zip(spec.names, spec.boxes, strict=True)) | {"stay": likelihood.STAY}
    flags = [
        np.full(size, size == 2 and params[name].min() < plan.floor * params[name].max() * (1 + 1e-6))
        if name in SIGMAS
        else np.minimum(params[name] - boxes[name].low, boxes[name].high - params[name]) < 1e-7
        for name, size in spec.sizes.items()
    ]
    vector, bound = np.hstack([params[name] for name in spec.sizes]), np.hstack(flags)
    step = 1e-6 * np.maximum(np.abs(vector), 1e-2)
    shifts = np.diag(step * ~bound)
    scores = np.asarray(_scores(spec, np.vstack([vector, vector + shifts, vector - shifts]), z))
    up, down = np.split(scores[1:].sum(axis=1), 2)
    curvature, inner = (down - up) / (2 * step[:, None]), np.ix_(~bound, ~bound)
    hessian = np.full(curvature.shape, np.nan)
    hessian[inner] = _inverse((curvature + curvature.T)[inner] / 2)
    return _inverse(scores[0].T @ scores[0]), hessian, bound
