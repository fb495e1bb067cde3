"""The SVAR's marginal likelihood, its maximisation, and one-step predictive densities."""

import functools
import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy import special, stats

from macrozoo.inference import normaliser, simultaneous, waggoner_zha
from macrozoo.inference.optimise import minimise
from macrozoo.inference.runner import bind, map_draws
from macrozoo.models.sims_zha import prior_rows
from macrozoo.models.svar import program
from macrozoo.models.svar.program import Posterior, SVARData


def _gaussian_part(lags: int, problem: SVARData) -> tuple[Array, Any, Any]:
    gaussian, target = program.condition(lags, problem)
    prior = simultaneous.factorise(prior_rows(problem.prior, lags), problem.layout)
    weights = jnp.log(jnp.where(problem.weight > 0, problem.weight, 1)).sum()
    return (
        prior.log_det - gaussian.log_det + len(target.root) * (weights - target.periods * math.log(2 * math.pi) / 2),
        gaussian,
        target,
    )


def with_values(names: tuple[str, ...], problem: SVARData, u: Any) -> SVARData:
    """``u`` holds the logs of the hyperparameters ``names``, then log(s − 1) of each volatile date's scale."""
    values = jnp.exp(u)
    prior = problem.prior._replace(**{name: values[i] for i, name in enumerate(names)})
    return program.scaled(problem._replace(prior=prior), 1 + values[len(names) :])


def log_posterior(lags: int, names: tuple[str, ...], u: Array, problem: SVARData) -> Array:
    """The log marginal likelihood, plus the scales' Pareto prior. Exact for a triangular pattern."""
    value, gaussian, target = _gaussian_part(lags, with_values(names, problem, u))
    value += normaliser.closed_form(target) + _scale_prior(u[len(names) :]).sum()
    return value + normaliser.at_mode(target, gaussian.whitener) if problem.layout.blocks.joint.size else value


def _scale_prior(u: Array) -> Array:
    """The density of log(s − 1) when p(s) = 1/s²."""
    return jax.scipy.stats.logistic.logpdf(u)


def _objective(lags: int, names: tuple[str, ...], u: Array, problem: SVARData) -> Array:
    return -log_posterior(lags, names, u[:, 0], jax.tree.map(lambda leaf: leaf[..., 0], problem))[None]


def maximise(lags: int, names: tuple[str, ...], problem: SVARData) -> tuple[np.ndarray, bool]:
    """The ``u`` of :func:`with_values` with the highest posterior, and whether the search converged."""
    start = np.append(np.log([getattr(problem.prior, name) for name in names]), np.zeros(len(problem.volatile)))
    data = jax.tree.map(lambda leaf: np.asarray(leaf)[None], problem)
    options: Any = {"tolerance": 1e-5, "evaluations": 320, "width": 1, "inverse_hessian": np.eye(len(start)) / 20}
    found = minimise(bind(_objective, lags, names), start[None], data, **options)
    return found.x[0], bool(found.converged[0])


_parts = jax.jit(_gaussian_part, static_argnums=0)


def given_scales(lags: int, problem: SVARData, everywhere: bool, chains: int, seed: int) -> tuple[float, float]:
    """Rows of simultaneous blocks, or all rows if ``everywhere``, go by bridge sampling."""
    value, gaussian, target = _parts(lags, problem)
    rows = np.arange(len(target.root)) if everywhere else problem.layout.blocks.joint
    value = float(value) + (0 if everywhere else float(jax.jit(normaliser.closed_form)(target)))
    simulated, error = (
        normaliser.bridge(chains, jax.random.key(seed), target, gaussian.whitener, rows) if len(rows) else (0, 0)
    )
    return value + float(simulated), float(error)


def over_scales(lags: int, problem: SVARData, scales: np.ndarray, seed: int) -> tuple[float, float]:
    """The log of the marginal likelihood over its value at the first of ``scales``, by importance sampling.

    The other ``scales`` are posterior draws, to which a Student-t proposal is fitted.
    """
    u = np.log(scales - 1)
    proposal = stats.multivariate_t(u[1:].mean(axis=0), np.cov(u[1:].T), df=8, seed=seed)
    points = np.vstack([u[0], proposal.rvs(500).reshape(500, -1)])
    values = map_draws(bind(log_posterior, lags, ()), (points,), (problem,), chunk=32)
    log_weight = values[1:] - proposal.logpdf(points[1:]) - (values[0] - stats.logistic.logpdf(u[0]).sum())
    return special.logsumexp(log_weight) - np.log(500), float(stats.sem(500 * special.softmax(log_weight)))


@functools.partial(jax.jit, static_argnums=0)
def predictive_draws(draws: int, key: Array, data: Posterior, y: Array, x: Array, volatile: bool) -> Array:
    """The log density of y given x on each draw of ``a0``, with the other coefficients integrated out."""
    m = len(y)
    direction, variance = jnp.zeros((m, m)), jnp.zeros(m)
    for part in data.gaussian.regressions:
        direction = direction.at[part.equations].set((y - x @ part.mean)[:, None])
        variance = variance.at[part.equations].set(((x @ part.root) ** 2).sum(axis=1)[:, None])

    def one(a0: Array, key: Array) -> tuple[Array, Array]:
        key, scale_key = jax.random.split(key)
        a0 = waggoner_zha.step(key, a0, data.target)
        sd = jnp.sqrt(variance + jnp.where(volatile, jax.random.pareto(scale_key, 1.0), 1) ** 2)
        return a0, simultaneous.log_likelihood(a0, (a0 * direction).sum(axis=1) / sd) - jnp.log(sd).sum()

    return jax.lax.scan(one, data.mode, jax.random.split(key, draws + 100))[1][100:]
