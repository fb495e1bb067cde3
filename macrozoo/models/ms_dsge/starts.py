"""Where the searches start. The likelihood has several modes, so one start is not enough.

Wide starts are spread over every parameter's plausible range. Near starts take the linear model's fit, and pull its two
regimes apart. None of them is random.
"""

import functools
import itertools
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Float
from scipy.stats import qmc

from macrozoo.models.ms_dsge.equations import CURRENT, SIGMAS, Params, Regressors
from macrozoo.models.ms_dsge.plan import Coordinate, SearchPlan
from macrozoo.models.ms_dsge.specification import Specification
from macrozoo.models.ms_dsge.system import build_system, implied_shocks

ByStart = Float[np.ndarray, " start"]


class SearchSetup(NamedTuple):
    """What all the searches of one model share.

    Attributes:
        plan: The plan of the model itself.
        linear_plan: The plan of the same equations with nothing switching.
        regressors: The data's regressors, divided by `scale`, so that their units change nothing.
        scale: Their root mean square before that.
        given_start: The starting value of each coefficient, which is the paper's unless the user changed it.
    """

    plan: SearchPlan
    linear_plan: SearchPlan
    regressors: Float[np.ndarray, "time regressor"]
    scale: float
    given_start: dict[str, float]


class Separations(NamedTuple):
    """Ways to pull two regimes apart, one for each near start.

    Attributes:
        sigma_ratio: The ratio of a switching σ in regime 1 to that in regime 0.
        distance: How far a switching coefficient moves up in regime 1 and down in regime 0. In these units, a move of
            one changes the shocks by about their own standard deviation.
        stay: The probability of staying in each regime.
        other_distances: The distances of the second and later switching coefficients, as multiples of `distance`.
            Without them, all coefficients move alike.
    """

    sigma_ratio: ByStart
    distance: ByStart
    stay: Float[np.ndarray, "regime start"]
    other_distances: tuple[ByStart, ...] = ()


FEW_SEPARATIONS = Separations(
    sigma_ratio=np.array([2.5, 2.5, 2.5, 1.2]),
    distance=np.array([0.5, -0.5, 0.0, 1.0]),
    stay=np.array([[0.9, 0.9, 0.4, 0.6], [0.75, 0.75, 0.7, 0.6]]),
)
"""The four starts of each fit in a bootstrap."""

LINEAR_STARTS = 64
SWITCHING_STARTS = 1024


def linear_starts(setup: SearchSetup) -> Float[np.ndarray, "start coordinate"]:
    """The starts of the linear model: the given start, and then wide ones."""
    plan = setup.linear_plan
    given = [box.free(setup.given_start[name]) for name, _, box in plan.coordinates]
    wide = wide_starts(setup, plan, _unit_cube(LINEAR_STARTS - 1, len(given)))
    return np.vstack([given, wide])


def switching_starts(
    setup: SearchSetup, linear_params: Params, linear_point: Float[np.ndarray, " coordinate"]
) -> Float[np.ndarray, "start coordinate"]:
    """The starts of the switching model, half near the linear fit and half wide. The first are the bootstrap's."""
    plan = setup.plan
    half = SWITCHING_STARTS // 2
    cube = _unit_cube(half, 3 + len(plan.spec.switching)).T
    many_separations = Separations(
        sigma_ratio=plan.sigma_floor ** -cube[0],  # from 1 to 1/floor
        distance=6 * cube[1] - 3,  # from −3 to 3
        stay=cube[2:4],
        other_distances=tuple(2 * cube[4:] - 1),  # from −1 to 1
    )
    (few,) = near_starts(setup, plan, linear_params, linear_point[None], FEW_SEPARATIONS)
    (many,) = near_starts(setup, plan, linear_params, linear_point[None], many_separations)
    wide = wide_starts(setup, plan, _unit_cube(half, len(plan.coordinates)))
    return np.vstack([few, many[len(few) :], wide])


def _unit_cube(count: int, dimensions: int) -> Float[np.ndarray, "start dimension"]:
    """Points that fill the unit cube evenly, and are the same on every call."""
    return qmc.Halton(dimensions, rng=0).random(count)


def wide_starts(
    setup: SearchSetup, plan: SearchPlan, cube: Float[np.ndarray, "start coordinate"]
) -> Float[np.ndarray, "start coordinate"]:
    """Stretch points of the unit cube over each coordinate's plausible range."""
    columns = []
    for coordinate, fraction in zip(plan.coordinates, cube.T, strict=True):
        low, high = _plausible_range(setup, coordinate)
        columns.append(coordinate.box.free(low + fraction * (high - low)))
    return np.column_stack(columns)


def _plausible_range(setup: SearchSetup, coordinate: Coordinate) -> tuple[float, float]:
    """A coordinate's bounds, if it has two. Otherwise a range around the size of the data or the given start."""
    name, _, box = coordinate
    if np.isfinite(box.high - box.low):
        return box
    if name in SIGMAS:
        changes = np.diff(setup.regressors[:, CURRENT], axis=0)
        log_sd = np.log(changes.std(axis=0))[SIGMAS.index(name)]
        return log_sd - 2, log_sd + 0.3
    centre = setup.given_start[name]
    reach = max(2 * abs(centre), 0.25)
    return max(centre - reach, box.low), min(centre + reach, box.high)


def near_starts(
    setup: SearchSetup,
    plan: SearchPlan,
    linear_params: Params,
    linear_points: Float[np.ndarray, "sample coefficient"],
    separations: Separations,
) -> Float[np.ndarray, "sample start coordinate"]:
    """Pull two regimes apart from each sample's linear fit.

    Args:
        setup: The model's data.
        plan: The plan of the switching model.
        linear_params: The linear model's fit to the data, which sets the size of the σ's and of the moves.
        linear_points: The linear model's fit to each sample, which sets the coefficients.
        separations: The ways to pull the regimes apart.
    """
    spec = plan.spec
    switching_coefficients = [name for name in spec.coefficients if name in spec.switching]
    multiples = itertools.cycle([1.0, *separations.other_distances])
    moves = {
        name: separations.distance * multiple * _unit_move(setup, linear_params, name)
        for name, multiple in zip(switching_coefficients, multiples, strict=False)
    }

    def start_of(coordinate: Coordinate) -> np.ndarray:
        name, regime, box = coordinate
        if name == "stay":
            return separations.stay[regime]
        if name in SIGMAS:
            return _log_sigma_start(spec, coordinate, linear_params[name], separations.sigma_ratio)
        fitted = box.inside(linear_points[:, [spec.coefficients.index(name)]])
        if name not in moves:
            return fitted
        return fitted + moves[name] if regime == 1 else fitted - moves[name]

    shape = (len(linear_points), len(separations.distance))
    columns = [np.broadcast_to(coordinate.box.free(start_of(coordinate)), shape) for coordinate in plan.coordinates]
    return np.stack(columns, axis=-1)


def _log_sigma_start(spec: Specification, coordinate: Coordinate, linear_sigma: float, ratio: ByStart) -> np.ndarray:
    """A σ starts at the linear model's. If it switches, its two values start on either side of that."""
    if coordinate.name not in spec.switching:
        return np.log(linear_sigma)
    if coordinate.regime == 0:
        return np.log(linear_sigma / ratio**0.6)
    return np.log(ratio)


def _unit_move(setup: SearchSetup, linear_params: Params, name: str) -> float:
    """The change in a coefficient that moves the shocks by about their own sd, but at most half its range."""
    spec = setup.linear_plan.spec
    step = 1e-6
    before = linear_shocks(spec, linear_params, setup.regressors)
    after = linear_shocks(spec, {**linear_params, name: linear_params[name] + step}, setup.regressors)
    change_in_sds = (after - before) / [linear_params[sigma] for sigma in SIGMAS]
    typical_change = np.sqrt((change_in_sds**2).sum(axis=1).mean() + 1e-16)
    box = spec.box_of[name]
    return min(step / typical_change, (box.high - box.low) / 2)


def linear_shocks(spec: Specification, params: Params, regressors: Regressors) -> Float[np.ndarray, "time equation"]:
    """The shocks of a model in which nothing switches."""
    return np.asarray(_shocks(spec, params, regressors))[:, 0]


@functools.partial(jax.jit, static_argnums=0)
def _shocks(spec: Specification, params: Params, regressors: Regressors) -> jax.Array:
    return implied_shocks(build_system(spec, params), regressors)
