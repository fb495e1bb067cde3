"""Maximum likelihood from many starts."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from macrozoo.inference import pytrees
from macrozoo.inference.optimise import Minimum, minimise
from macrozoo.inference.runner import bind
from macrozoo.models.ms_dsge import objective, standard_errors
from macrozoo.models.ms_dsge.equations import SIGMAS, VARIABLES, Bounds
from macrozoo.models.ms_dsge.plan import SearchPlan, all_parameters, make_plan
from macrozoo.models.ms_dsge.specification import Specification
from macrozoo.models.ms_dsge.standard_errors import Covariances
from macrozoo.models.ms_dsge.starts import SearchSetup, linear_starts, switching_starts

TOLERANCE = 1e-11


class MaximumLikelihood(NamedTuple):
    """The best fit over all starts, in the data's own units.

    Attributes:
        params: The estimates.
        covariances: Their covariances, and which of them are at a bound.
        converged: Whether the search that found them converged.
        start_loglik: The log likelihood that was reached from each start. The linear model keeps only the best.
    """

    params: dict[str, np.ndarray]
    covariances: Covariances
    converged: bool
    start_loglik: Float[np.ndarray, " start"]


def set_up(
    spec: Specification,
    bounds: Mapping[str, Bounds],
    sigma_floor: float,
    regressors: Float[np.ndarray, "time regressor"],
) -> SearchSetup:
    """Plan the searches of a model, and scale its data."""
    plan = make_plan(spec, sigma_floor)
    scale = float(np.sqrt(np.mean(regressors**2)))
    given_start = {name: bound.start for name, bound in bounds.items()}
    return SearchSetup(plan, plan.with_switching(()), regressors / scale, scale, given_start)


def search(
    plan: SearchPlan,
    starts: Float[np.ndarray, "start coordinate"],
    samples: Float[np.ndarray, "sample time regressor"],
    **options: Any,
) -> Minimum:
    """Minimise minus the log likelihood from each start. The options are those of `optimise.minimise`."""
    periods = samples.shape[1]
    negative_loglik = bind(objective.negative_loglik, plan, periods)
    return minimise(negative_loglik, starts, objective.data_by_equation(plan, samples), **options)


def _best(minima: Minimum) -> Minimum:
    """The lowest minimum. Among those within 1e-6 of it, one that converged is preferred."""
    return pytrees.take(minima, np.argmin(minima.value - 1e-6 * minima.converged))


def fit_linear(setup: SearchSetup) -> tuple[Minimum, dict[str, np.ndarray]]:
    """The linear model's best fit to the scaled data, and its parameters."""
    best = _best(search(setup.linear_plan, linear_starts(setup), setup.regressors[None], tolerance=TOLERANCE))
    return best, all_parameters(setup.linear_plan, best.x, setup.regressors)


def maximise(setup: SearchSetup) -> MaximumLikelihood:
    """Fit the linear model, and then the switching model if there is one."""
    plan = setup.plan
    best, params = fit_linear(setup)
    reached = -best.value[None]
    if plan.spec.switching:
        minima = search(plan, switching_starts(setup, params, best.x), setup.regressors[None], tolerance=TOLERANCE)
        best = _best(minima)
        params = all_parameters(plan, best.x, setup.regressors)
        reached = -minima.value
    covariances = standard_errors.covariances(plan, params, setup.regressors)
    return _in_units_of_data(setup, MaximumLikelihood(params, covariances, bool(best.converged), reached))


def _in_units_of_data(setup: SearchSetup, scaled: MaximumLikelihood) -> MaximumLikelihood:
    """Undo the scaling. It divided the σ's by the scale, and multiplied each observation's density by it."""
    spec = setup.plan.spec
    units = spec.flatten({name: [setup.scale if name in SIGMAS else 1] * size for name, size in spec.sizes.items()})
    squared_units = np.outer(units, units)
    observations = len(VARIABLES) * len(setup.regressors)
    return scaled._replace(
        params=spec.unflatten(units * spec.flatten(scaled.params)),
        covariances=scaled.covariances._replace(
            outer_product=scaled.covariances.outer_product * squared_units,
            hessian=scaled.covariances.hessian * squared_units,
        ),
        start_loglik=scaled.start_loglik - observations * np.log(setup.scale),
    )
