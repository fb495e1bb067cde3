"""The function that the optimiser minimises, for many problems at once.

It takes the equations from `equations.shock_weights` and the density from `likelihood.log_density`, and states neither
again. What it adds is speed. The problems lie along the last axis of every array, where a CPU vectorises them. Entries
of W that are always zero are skipped, and a steady equation needs only the mean products of its regressors.
"""

import functools
import itertools
import math
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float

from macrozoo.inference import hamilton
from macrozoo.models.ms_dsge.equations import SIGMAS, VARIABLES, Params, shock_weights
from macrozoo.models.ms_dsge.likelihood import log_density
from macrozoo.models.ms_dsge.plan import SearchPlan, searched_parameters

Weights = Sequence[Sequence[Float[Array, " problem"]]]
"""The shocks' weights W in one regime, by equation and regressor."""


def data_by_equation(plan: SearchPlan, samples: Float[np.ndarray, "sample time regressor"]) -> list[np.ndarray]:
    """What each equation needs of the data.

    One that switches gets its own regressors, as (sample, regressor, time). A steady one gets their mean products, as
    (sample, regressor, regressor).
    """
    periods = samples.shape[1]
    data = []
    for columns, switches in zip(plan.columns, plan.switches, strict=True):
        own = samples[..., columns].mT
        if switches:
            data.append(np.ascontiguousarray(own))
        else:
            data.append(own @ own.mT / periods)
    return data


def negative_loglik(
    plan: SearchPlan, periods: int, points: Float[Array, "coordinate problem"], data: Sequence[Array]
) -> Float[Array, " problem"]:
    """Equals minus the `loglik` of `likelihood.filter_regimes`, at the parameters that `plan.all_parameters` gives.

    `data` is that of `data_by_equation`, with the samples moved to the last axis.
    """
    spec = plan.spec
    params = searched_parameters(plan, points)
    by_regime = [spec.in_regime(params, regime) for regime in range(spec.regimes)]
    weights = [jax.vmap(functools.partial(shock_weights, spec.equations))(values) for values in by_regime]
    concentrated = _concentrated_sigmas(plan, weights[0], data)
    tables = [
        _log_densities(plan, weights[regime], {**by_regime[regime], **concentrated}, data)
        for regime in range(spec.regimes)
    ]
    if not spec.switching:
        return -periods * tables[0]
    return -hamilton.two_regime_pointwise(tables[0], tables[1], params["stay"]).sum(axis=0)


def _concentrated_sigmas(plan: SearchPlan, weights: Weights, data: Sequence[Array]) -> dict[str, Array]:
    """The best σ of each steady equation, which is the root mean square of its shocks."""
    sigmas = {}
    for equation, columns in enumerate(plan.columns):
        if not plan.switches[equation]:
            # The mean of (w'z_t)² is w'Mw, where M is the mean of z_t z_t'.
            used = [weights[equation][column] for column in columns]
            sigmas[SIGMAS[equation]] = jnp.sqrt(_quadratic_form(used, data[equation]))
    return sigmas


def _log_densities(
    plan: SearchPlan, weights: Weights, values: Params, data: Sequence[Array]
) -> Float[Array, "*time problem"]:
    """Each period's log density in one regime, except for a term that sums to zero over time.

    A steady equation adds the same term to both regimes, so only its sum over time matters. At its best σ, its squared
    standard shocks have a mean of one, so each can be replaced by one. If all are steady, no axis of time is left.
    """
    shock_sds = [values[name] for name in SIGMAS]
    standard_shocks: list[Array | float] = []
    for equation, columns in enumerate(plan.columns):
        if plan.switches[equation]:
            standard_weights = [weights[equation][column] / shock_sds[equation] for column in columns]
            standard_shocks.append(_weighted_sum(standard_weights, data[equation]))
        else:
            standard_shocks.append(1.0)
    return log_density(_log_determinant(plan, weights), shock_sds, standard_shocks)


def _weighted_sum(weights: Sequence[Array], terms: Array) -> Array:
    """Equals Σ_j weights[j]·terms[j] for each problem, by elementwise operations alone."""
    return functools.reduce(jnp.add, map(jnp.multiply, weights, jnp.unstack(terms)))


def _quadratic_form(weights: Sequence[Array], matrix: Array) -> Float[Array, " problem"]:
    """Equals w'Mw for a fixed symmetric M, in its value and its gradient in w.

    That gradient is 2Mw. So JAX differentiates only one of the two w's, and the result is doubled.
    """
    value = _weighted_sum(weights, lax.stop_gradient(_weighted_sum(weights, matrix)))
    return 2 * value - lax.stop_gradient(value)


def _log_determinant(plan: SearchPlan, weights: Weights) -> Float[Array, " problem"]:
    """Equals log|det A|, where A is the first four columns of W. It sums the non-zero terms of Leibniz's formula."""
    terms = []
    for permutation in itertools.permutations(range(len(VARIABLES))):
        entries = list(enumerate(permutation))
        if all(column in plan.columns[row] for row, column in entries):
            inversions = sum(left > right for left, right in itertools.combinations(permutation, 2))
            terms.append((-1) ** inversions * math.prod(weights[row][column] for row, column in entries))
    return jnp.log(jnp.abs(sum(terms)))
