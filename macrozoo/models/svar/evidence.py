"""The SVAR's marginal likelihood, its maximisation, and one-step predictive densities.

Given the scales s(t), the prior times the likelihood is a Gaussian kernel times |det A|^T. Integrating it gives

    log p(data) = ½ log det(prior precision) − ½ log det(posterior precision) − m Σ_t log s(t) − (mT/2) log 2π
                  + log E|det A|^T,

for m variables, where the expectation is under the posterior's Gaussian kernel. The first line is called the Gaussian
term here. `inference.normaliser` computes the second: exactly for a triangular pattern, and by simulation otherwise.
"""

import functools
import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float
from scipy import special, stats

from macrozoo.inference import normaliser, simultaneous, waggoner_zha
from macrozoo.inference.optimise import minimise
from macrozoo.inference.runner import bind, map_draws
from macrozoo.inference.simultaneous import Gaussian
from macrozoo.inference.var import AnyArray
from macrozoo.inference.waggoner_zha import Target
from macrozoo.models.svar.posterior import A0, Posterior, SVARData, condition, prior_gaussian, with_scales

IMPORTANCE_DRAWS = 500
"""How many points integrate out the scales of volatile dates."""

DISCARDED_SWEEPS = 100
"""The warm-up of the chain behind a predictive density."""

Logs = Float[AnyArray, " unknown"]
"""The logs of some hyperparameters, followed by log(s − 1) for each volatile date. Any real values are valid."""


class Simulated(NamedTuple):
    """A number, with its Monte Carlo standard error."""

    value: float
    error: float


def _gaussian_term(lags: int, data: SVARData) -> tuple[Float[Array, ""], Gaussian, Target]:
    """The Gaussian term of the log marginal likelihood, and the posterior that it comes from."""
    gaussian, target = condition(lags, data)
    prior = prior_gaussian(lags, data)
    variables = len(target.root)
    log_weights = jnp.log(jnp.where(data.weight > 0, data.weight, 1)).sum()  # −Σ log s(t), over the dates in use
    for_each_variable = log_weights - target.periods * math.log(2 * math.pi) / 2
    return prior.log_det - gaussian.log_det + variables * for_each_variable, gaussian, target


_compiled_gaussian_term = jax.jit(_gaussian_term, static_argnums=0)


def given_scales(lags: int, data: SVARData, bridge_all: bool, chains: int, seed: int) -> Simulated:
    """The log marginal likelihood at the scales that ``data`` holds.

    Simultaneous equations go by bridge sampling with ``chains`` chains, and so do all others if ``bridge_all``.
    """
    gaussian_term, gaussian, target = _compiled_gaussian_term(lags, data)
    exact_part = float(gaussian_term)
    bridged_rows: AnyArray
    if bridge_all:
        bridged_rows = np.arange(len(target.root))
    else:
        bridged_rows = data.layout.blocks.joint
        exact_part += float(jax.jit(normaliser.closed_form)(target))
    if not len(bridged_rows):
        return Simulated(exact_part, 0.0)

    bridged_part, error = normaliser.bridge(chains, jax.random.key(seed), target, gaussian.whitener, bridged_rows)
    return Simulated(exact_part + float(bridged_part), float(error))


def with_values(names: tuple[str, ...], data: SVARData, logs: Logs) -> SVARData:
    """The data, with the hyperparameters ``names`` and the scales of the volatile dates taken from ``logs``."""
    values = jnp.exp(logs)
    hyperparameters = {name: values[i] for i, name in enumerate(names)}
    scales = 1 + values[len(names) :]
    return with_scales(data._replace(prior=data.prior.with_hyperparameters(hyperparameters)), scales)


def log_posterior(lags: int, names: tuple[str, ...], logs: Logs, data: SVARData) -> Float[Array, ""]:
    """The log marginal likelihood at ``logs``, plus the log prior of the scales. It can be differentiated.

    It is exact for a triangular pattern. Simultaneous blocks enter at their mode.
    """
    value, gaussian, target = _gaussian_term(lags, with_values(names, data, logs))

    # If p(s) = 1/s² for s ≥ 1, then log(s − 1) is standard logistic.
    log_prior = jax.scipy.stats.logistic.logpdf(logs[len(names) :]).sum()
    value += normaliser.closed_form(target) + log_prior
    if data.layout.blocks.joint.size:
        value += normaliser.at_mode(target, gaussian.whitener)
    return value


def _objective(lags: int, names: tuple[str, ...], logs: Array, data: SVARData) -> Float[Array, " 1"]:
    """Minus `log_posterior`. The optimiser runs many searches along a last axis, and here there is one."""
    only_data = jax.tree.map(lambda leaf: leaf[..., 0], data)
    return -log_posterior(lags, names, logs[:, 0], only_data)[None]


def maximise(lags: int, names: tuple[str, ...], data: SVARData) -> tuple[Logs, bool]:
    """The ``logs`` at which `log_posterior` is highest, and whether the search converged.

    It starts from the prior's own hyperparameters, and from scales of two.
    """
    hyperparameters = [getattr(data.prior, name) for name in names]
    start = np.append(np.log(hyperparameters), np.zeros(len(data.volatile)))
    found = minimise(
        bind(_objective, lags, names),
        start[None],
        jax.tree.map(lambda leaf: np.asarray(leaf)[None], data),
        inverse_hessian=np.eye(len(start)) / 20,
        tolerance=1e-5,
        evaluations=320,
        width=1,
    )
    return found.x[0], bool(found.converged[0])


def over_scales(
    lags: int,
    data: SVARData,
    reference: Float[AnyArray, " volatile_date"],
    scale_draws: Float[np.ndarray, "draw volatile_date"],
    seed: int,
) -> Simulated:
    """What integrating out the scales adds to the log marginal likelihood at the scales ``reference``.

    With u = log(s − 1), and q a Student-t proposal that is fitted to the posterior draws ``scale_draws``,

        p(data) / p(data | reference) = E_q[ p(data | u) p(u) / (q(u) p(data | reference)) ].
    """
    log_reference = np.log(reference - 1)
    log_draws = np.log(scale_draws - 1)
    proposal = stats.multivariate_t(log_draws.mean(axis=0), np.cov(log_draws.T), df=8, seed=seed)
    proposed = proposal.rvs(IMPORTANCE_DRAWS).reshape(IMPORTANCE_DRAWS, -1)

    points = np.vstack([log_reference, proposed])
    log_joint = map_draws(bind(log_posterior, lags, ()), (points,), (data,), chunk=32)
    at_reference = log_joint[0] - stats.logistic.logpdf(log_reference).sum()
    log_weights = log_joint[1:] - proposal.logpdf(proposed) - at_reference

    # By the delta method, the error of the log of a mean is the relative error of that mean.
    relative_weights = IMPORTANCE_DRAWS * special.softmax(log_weights)
    return Simulated(special.logsumexp(log_weights) - np.log(IMPORTANCE_DRAWS), float(stats.sem(relative_weights)))


@functools.partial(jax.jit, static_argnums=0)
def predictive_draws(
    draws: int,
    key: Array,
    posterior: Posterior,
    y: Float[Array, " variable"],
    x: Float[Array, " regressor"],
    volatile: bool,
) -> Float[Array, " draw"]:
    """The log density of a new observation ``y`` on each draw of A, with F integrated out.

    Given a_i, the posterior of f_i is N(B_i a_i, R_i R_i'). So the equations' errors are independent normals:

        a_i'(y − B_i'x) ~ N(0, s² + |R_i'x|²).

    The scale s is one. If the date is ``volatile``, it is drawn from its Pareto prior.
    """
    variables = len(y)
    forecast_errors = jnp.zeros((variables, variables))  # Row i is y − B_i'x.
    coefficient_variance = jnp.zeros(variables)  # Entry i is |R_i'x|².
    for regression in posterior.gaussian.regressions:
        errors = y - x @ regression.mean
        variances = ((x @ regression.root) ** 2).sum(axis=1)
        forecast_errors = forecast_errors.at[regression.equations].set(errors[:, None])
        coefficient_variance = coefficient_variance.at[regression.equations].set(variances[:, None])

    def sweep(a0: A0, key: Array) -> tuple[A0, Array]:
        a0_key, scale_key = jax.random.split(key)
        a0 = waggoner_zha.step(a0_key, a0, posterior.target)
        scale = jnp.where(volatile, jax.random.pareto(scale_key, 1.0), 1)
        sd = jnp.sqrt(coefficient_variance + scale**2)
        standardised = (a0 * forecast_errors).sum(axis=1) / sd
        return a0, simultaneous.log_likelihood(a0, standardised) - jnp.log(sd).sum()

    _, log_densities = jax.lax.scan(sweep, posterior.mode, jax.random.split(key, DISCARDED_SWEEPS + draws))
    return log_densities[DISCARDED_SWEEPS:]
