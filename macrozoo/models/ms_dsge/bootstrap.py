"""Bootstraps of likelihood ratios: against one regime, and against one parameter that does not switch.

The data and every replication are fitted from the same few starts, so that their ratios can be compared.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from macrozoo.inference.optimise import Minimum
from macrozoo.inference.runner import bind, map_draws, progress_bar
from macrozoo.models.ms_dsge import equations, likelihood
from macrozoo.models.ms_dsge.equations import SIGMAS, Params, Spec
from macrozoo.models.ms_dsge.estimation import SMALL_GRID, Search, climb, fit_linear, near_starts, standard_residuals
from macrozoo.models.ms_dsge.likelihood import Plan

BLOCK = 1000
PRECISION: dict[str, Any] = {"tolerance": 1e-6, "evaluations": 480}


def _fit_linear(search: Search, start: np.ndarray, z: np.ndarray) -> Minimum:
    """The linear model on each sample of ``z`` (sample, time, 12), from its fit to the data."""
    inside = [box.free(box.inside(u), 0.2) for box, u in zip(search.plan.spec.boxes, start, strict=True)]
    return climb(search.linear, np.tile(inside, (len(z), 1)), z, owner=np.arange(len(z)), **PRECISION)


def _fit_switching(plan: Plan, starts: np.ndarray, linear: Minimum, z: np.ndarray) -> Minimum:
    """The best fit to each sample from its ``starts`` (sample, start, coordinate).

    It counts as converged if a search that did converge came as low.
    """
    count, per_sample, size = starts.shape
    names = plan.spec.names

    # What does not switch starts with the curvature that the linear fit has learnt.
    fixed = [i for i, (name, _, _) in enumerate(plan.coordinates) if name in names and name not in plan.spec.switching]
    to = np.array(fixed, int)
    source = np.array([names.index(plan.coordinates[i][0]) for i in fixed], int)
    inverse = np.tile(np.eye(size) / z.shape[1], (count, 1, 1))
    inverse[:, to[:, None], to] = linear.inverse_hessian[:, source[:, None], source]

    owner = np.repeat(np.arange(count), per_sample)
    found = climb(plan, starts.reshape(-1, size), z, owner=owner, inverse_hessian=inverse[owner], **PRECISION)
    value = found.value.reshape(count, per_sample)
    lowest_converged = np.where(found.converged.reshape(count, per_sample), value, np.inf).min(axis=1)
    best = Minimum(*(part[np.arange(count) * per_sample + value.argmin(axis=1)] for part in found))
    return best._replace(converged=lowest_converged < best.value + 1e-2)


def _ratios(null: Minimum, alternative: Minimum) -> np.ndarray:
    """Twice the gain in log likelihood, or NaN where a fit failed."""
    return np.where(null.converged & alternative.converged, 2 * np.maximum(null.value - alternative.value, 0), np.nan)


def _with_shocks(spec: Spec, shocks: Array, null: Params, z: Array) -> Array:
    x = equations.simulate(equations.system(spec, null), z, jnp.zeros(len(z), int), shocks)
    return equations.with_series(z, x)


def linearity_ratios(search: Search, replications: int, seed: int, progress: bool) -> np.ndarray:
    """The data's likelihood ratio, then those of samples built from the linear model's centred residuals."""
    spec = search.linear.spec
    z = search.z
    on_data = fit_linear(search)
    null = likelihood.parameters(search.linear, on_data.x, z)
    errors = np.asarray(standard_residuals(spec, null, z)) * [null[name] for name in SIGMAS]
    errors = errors - errors.mean(axis=0)
    rng = np.random.default_rng(seed)
    ratios = []
    with progress_bar(replications, progress, "Bootstrapping") as bar:
        for first in range(0, replications, BLOCK):
            rows = rng.integers(len(z), size=(min(BLOCK, replications - first), len(z)))
            samples = map_draws(bind(_with_shocks, spec), (errors[rows],), (null, z), together=True)
            if first == 0:
                samples = np.concatenate([z[None], samples])
            linear = _fit_linear(search, on_data.x, samples)
            starts = near_starts(search, null, linear.x, SMALL_GRID)
            ratios.append(_ratios(linear, _fit_switching(search.plan, starts, linear, samples)))
            bar.update(len(rows))
    return np.concatenate(ratios)


def _drawn(spec: Spec, key: Array, null: Params, z: Array) -> Array:
    return equations.with_series(z, equations.draw_series(key, equations.system(spec, null), z)[1])


def _embedded(null: Plan, plan: Plan, u: np.ndarray, linear_params: Params) -> np.ndarray:
    """Points ``u`` (sample, coordinate) of the ``null``, as starts for the wider ``plan``."""
    known = {(name, regime): column for (name, regime, _), column in zip(null.coordinates, u.T, strict=True)}
    columns = []
    for name, regime, box in plan.coordinates:
        if (name, regime) in known:
            column = known[name, regime]
        elif name in SIGMAS:  # its log, which the null may have concentrated out, or the log of its ratio
            column = box.free(0.0 if regime else np.log(linear_params[name]))
        else:
            column = known[name, 0]
        columns.append(np.broadcast_to(column, len(u)))
    return np.column_stack(columns)


def equality_ratios(search: Search, null: Plan, replications: int, seed: int) -> np.ndarray:
    """The data's likelihood ratio against the narrower ``null``, then those of samples drawn from the null's fit."""
    on_data = fit_linear(search)
    linear_params = likelihood.parameters(search.linear, on_data.x, search.z)

    def fit_both(z: np.ndarray) -> tuple[Minimum, Minimum]:
        linear = _fit_linear(search, on_data.x, z)
        starts = near_starts(search._replace(plan=null), linear_params, linear.x, SMALL_GRID)
        narrow = _fit_switching(null, starts, linear, z)
        starts = near_starts(search, linear_params, linear.x, SMALL_GRID)
        starts = np.hstack([starts, _embedded(null, search.plan, narrow.x, linear_params)[:, None]])
        return narrow, _fit_switching(search.plan, starts, linear, z)

    narrow, wide = fit_both(search.z[None])
    truth = likelihood.parameters(null, narrow.x[0], search.z)
    keys = jax.random.split(jax.random.key(seed), replications)
    ratios = [_ratios(narrow, wide)]
    for first in range(0, replications, BLOCK):
        samples = map_draws(bind(_drawn, null.spec), (keys[first : first + BLOCK],), (truth, search.z), together=True)
        ratios.append(_ratios(*fit_both(samples)))
    return np.concatenate(ratios)
