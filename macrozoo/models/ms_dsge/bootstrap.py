"""Bootstraps of likelihood ratios: against one regime, and against one parameter that does not switch.

The data and every replication are fitted from the same few starts, so that their ratios can be compared.
"""

from dataclasses import dataclass, field

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from macrozoo.errors import warn
from macrozoo.inference import pytrees
from macrozoo.inference.optimise import Minimum
from macrozoo.inference.runner import bind, map_draws, progress_bar
from macrozoo.language import say
from macrozoo.models.ms_dsge import estimation
from macrozoo.models.ms_dsge.equations import SIGMAS, Params, Regressors, with_series
from macrozoo.models.ms_dsge.plan import SearchPlan, all_parameters
from macrozoo.models.ms_dsge.specification import Specification
from macrozoo.models.ms_dsge.starts import FEW_SEPARATIONS, SearchSetup, linear_shocks, near_starts
from macrozoo.models.ms_dsge.system import build_system, draw_series, simulate

BLOCK = 1000
"""How many replications are simulated and fitted together."""
TOLERANCE = 1e-6
EVALUATIONS = 480
MOST_FAILED = 0.05

Samples = Float[np.ndarray, "sample time regressor"]
Ratios = Float[np.ndarray, " sample"]


@dataclass(frozen=True)
class LinearityTest:
    """The outcome of a bootstrap likelihood-ratio test.

    Attributes:
        statistic: The data's likelihood ratio, which is twice the gain in log likelihood over the null model.
        pvalue: How often a replication's ratio is at least as large.
        replications: The number of bootstrap samples.
        failed: The number of those whose fits did not converge. They are left out.
        draws: The likelihood ratios of the others.
    """

    statistic: float
    pvalue: float
    replications: int
    failed: int
    draws: np.ndarray = field(repr=False)


def outcome(ratios: Ratios, test: str, *, count_the_data: bool) -> LinearityTest:
    """Turn likelihood ratios into a p-value, and warn if fits failed.

    Args:
        ratios: The data's ratio, and then each replication's. A failed fit has NaN.
        test: What the warnings call the test.
        count_the_data: Whether the data count as one more replication, so that the p-value is never zero.
    """
    statistic = ratios[0]
    replicated = ratios[1:]
    draws = replicated[~np.isnan(replicated)]
    replications = len(replicated)
    failed = replications - len(draws)
    if np.isnan(statistic):
        warn(say("The fit to the data did not converge, so {test} has no result.", test=test))
    if failed > MOST_FAILED * replications:
        warn(
            say(
                "{failed} of {replications} bootstrap fits of {test} did not converge and are left out. It may be "
                "biased.",
                failed=failed,
                replications=replications,
                test=test,
            )
        )

    if np.isnan(statistic) or not len(draws):
        pvalue = np.nan
    elif count_the_data:
        pvalue = (1 + (draws >= statistic).sum()) / (1 + len(draws))
    else:
        pvalue = (draws >= statistic).mean()
    return LinearityTest(float(statistic), float(pvalue), replications, failed, draws)


# Against one regime


def linearity_ratios(setup: SearchSetup, replications: int, seed: int, progress: bool) -> Ratios:
    """The data's likelihood ratio against the linear model, and then each replication's (Di Sanzo 2009).

    A replication resamples the linear model's shocks, and holds the surveys fixed. The model has no constant, so the
    shocks are centred first.
    """
    spec = setup.linear_plan.spec
    regressors = setup.regressors
    periods = len(regressors)
    on_data, linear_params = estimation.fit_linear(setup)
    shocks = linear_shocks(spec, linear_params, regressors)
    shocks = shocks - shocks.mean(axis=0)

    rng = np.random.default_rng(seed)
    sample_from = bind(_sample_from_shocks, spec)
    ratios = []
    with progress_bar(replications, progress, "Bootstrapping") as bar:
        for first in range(0, replications, BLOCK):
            count = min(BLOCK, replications - first)
            rows = rng.integers(periods, size=(count, periods))
            samples = map_draws(sample_from, (shocks[rows],), (linear_params, regressors), together=True)
            if first == 0:
                samples = np.concatenate([regressors[None], samples])

            linear = _refit_linear(setup, on_data.x, samples)
            starts = near_starts(setup, setup.plan, linear_params, linear.x, FEW_SEPARATIONS)
            switching = _fit_switching(setup.plan, starts, linear, samples)
            ratios.append(_likelihood_ratios(linear, switching))
            bar.update(count)
    return np.concatenate(ratios)


def _sample_from_shocks(spec: Specification, shocks: Array, params: Params, regressors: Regressors) -> Array:
    """The regressors of the series that the linear model builds from these shocks."""
    only_regime = jnp.zeros(len(regressors), int)
    series = simulate(build_system(spec, params), regressors, only_regime, shocks)
    return with_series(regressors, series)


# Against one parameter that does not switch


def equality_ratios(setup: SearchSetup, null_plan: SearchPlan, replications: int, seed: int) -> Ratios:
    """The data's likelihood ratio against a model in which less switches, and then each replication's.

    A replication draws regimes and normal shocks from that null model's fit to the data.
    """
    regressors = setup.regressors
    on_data, linear_params = estimation.fit_linear(setup)

    def fit_both(samples: Samples) -> tuple[Minimum, Minimum]:
        linear = _refit_linear(setup, on_data.x, samples)
        null_starts = near_starts(setup, null_plan, linear_params, linear.x, FEW_SEPARATIONS)
        null = _fit_switching(null_plan, null_starts, linear, samples)

        # The full model gets one more start, at the null model's fit, which it can only improve.
        starts = near_starts(setup, setup.plan, linear_params, linear.x, FEW_SEPARATIONS)
        at_null = _as_points_of(setup.plan, null_plan, null.x, linear_params)
        starts = np.concatenate([starts, at_null[:, None]], axis=1)
        return null, _fit_switching(setup.plan, starts, linear, samples)

    null, full = fit_both(regressors[None])
    ratios = [_likelihood_ratios(null, full)]
    null_params = all_parameters(null_plan, null.x[0], regressors)

    keys = jax.random.split(jax.random.key(seed), replications)
    draw_sample = bind(_draw_sample, null_plan.spec)
    for first in range(0, replications, BLOCK):
        samples = map_draws(draw_sample, (keys[first : first + BLOCK],), (null_params, regressors), together=True)
        null, full = fit_both(samples)
        ratios.append(_likelihood_ratios(null, full))
    return np.concatenate(ratios)


def _draw_sample(spec: Specification, key: Array, params: Params, regressors: Regressors) -> Array:
    """The regressors of series that are drawn from the model."""
    _, series = draw_series(key, build_system(spec, params), regressors)
    return with_series(regressors, series)


def _as_points_of(
    plan: SearchPlan,
    null_plan: SearchPlan,
    null_points: Float[np.ndarray, "sample null_coordinate"],
    linear_params: Params,
) -> Float[np.ndarray, "sample coordinate"]:
    """Write points of the null model in the coordinates of the full one, with both regimes alike where it has one."""
    known = {
        (coordinate.name, coordinate.regime): column
        for coordinate, column in zip(null_plan.coordinates, null_points.T, strict=True)
    }
    columns = []
    for name, regime, box in plan.coordinates:
        if (name, regime) in known:
            column = known[name, regime]
        elif name not in SIGMAS:
            column = known[name, 0]
        elif regime == 1:  # the log ratio of two equal σ's
            column = box.free(0.0)
        else:  # the log of a σ that the null model concentrates out
            column = box.free(np.log(linear_params[name]))
        columns.append(np.broadcast_to(column, len(null_points)))
    return np.column_stack(columns)


# Fitting many samples


def _refit_linear(setup: SearchSetup, on_data: Float[np.ndarray, " coefficient"], samples: Samples) -> Minimum:
    """Fit the linear model to each sample, from its fit to the data.

    A search cannot leave a bound that it starts on, so the start is moved well inside the bounds.
    """
    plan = setup.linear_plan
    start = [box.free(box.inside(free), margin=0.2) for box, free in zip(plan.spec.boxes, on_data, strict=True)]
    starts = np.tile(start, (len(samples), 1))
    owner = np.arange(len(samples))
    return estimation.search(plan, starts, samples, owner=owner, tolerance=TOLERANCE, evaluations=EVALUATIONS)


def _fit_switching(
    plan: SearchPlan, starts: Float[np.ndarray, "sample start coordinate"], linear: Minimum, samples: Samples
) -> Minimum:
    """The best fit to each sample from its own starts.

    It counts as converged if a search that did converge came within 0.01 of its log likelihood.
    """
    count, starts_per_sample, coordinates = starts.shape
    owner = np.repeat(np.arange(count), starts_per_sample)
    minima = estimation.search(
        plan,
        starts.reshape(-1, coordinates),
        samples,
        owner=owner,
        inverse_hessian=_first_inverse_hessian(plan, linear, periods=samples.shape[1])[owner],
        tolerance=TOLERANCE,
        evaluations=EVALUATIONS,
    )
    values = minima.value.reshape(count, starts_per_sample)
    converged = minima.converged.reshape(count, starts_per_sample)
    best = pytrees.take(minima, np.arange(count) * starts_per_sample + values.argmin(axis=1))
    lowest_converged = np.where(converged, values, np.inf).min(axis=1)
    return best._replace(converged=lowest_converged < best.value + 1e-2)


def _first_inverse_hessian(
    plan: SearchPlan, linear: Minimum, periods: int
) -> Float[np.ndarray, "sample coordinate coordinate"]:
    """Start from I/T, but give the coefficients that do not switch the curvature that the linear fit has learnt."""
    spec = plan.spec
    names = [coordinate.name for coordinate in plan.coordinates]
    constant = [name for name in spec.coefficients if name not in spec.switching]
    here = np.array([names.index(name) for name in constant], int)
    in_linear = np.array([spec.coefficients.index(name) for name in constant], int)

    inverse_hessian = np.tile(np.eye(len(names)) / periods, (len(linear.x), 1, 1))
    inverse_hessian[:, here[:, None], here] = linear.inverse_hessian[:, in_linear[:, None], in_linear]
    return inverse_hessian


def _likelihood_ratios(null: Minimum, alternative: Minimum) -> Ratios:
    """Twice the gain in log likelihood, or NaN where either fit failed."""
    gain = np.maximum(null.value - alternative.value, 0)
    return np.where(null.converged & alternative.converged, 2 * gain, np.nan)
