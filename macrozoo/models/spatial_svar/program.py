"""The Bayesian spatial SVAR on arrays: its Gibbs sampler and its NumPyro program."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax import Array, lax
from jax.scipy.linalg import solve_triangular

from macrozoo.inference import simultaneous, sur, waggoner_zha
from macrozoo.inference.runner import Sampler, bind
from macrozoo.models.sims_zha import PriorValues, prior_rows
from macrozoo.models.spatial_svar import structure as structures
from macrozoo.models.spatial_svar.structure import Structure


class SpatialData(NamedTuple):
    """``a0_sd`` is the prior sd of each coordinate of a row of ``a0``; ``sigma`` is each series' scale. Rows of zeros
    are left out of ``periods``.
    """

    y: Any
    rotated: sur.Rotated
    a0_sd: Any
    sigma: Any
    periods: Any
    structure: Structure


class State(NamedTuple):
    a0: Array
    eta: Array


@jax.jit
def prepare(y: Array, x: Array, prior: PriorValues, structure: Structure) -> SpatialData:
    """The Sims-Zha prior's rows, weighted for each equation by its own series' scale, give a Minnesota prior."""
    m = y.shape[1]
    rows = prior_rows(prior, structure.lags)[:-m]
    prior_x = structures.regressors(structure, rows[:, :-m]) / prior.sigma[:, None, None]
    rotated = sur.rotate(structures.regressors(structure, x), structure.free, prior_x, rows[:, -m:] / prior.sigma)
    length = jnp.linalg.norm(structure.basis * prior.sigma[:, None], axis=1)  # the columns are orthogonal
    return SpatialData(
        y, rotated, prior.overall / jnp.where(length > 0, length, prior.overall), prior.sigma, x[:, -1].sum(), structure
    )


def _target(problem: SpatialData, errors: Array) -> waggoner_zha.Target:
    basis = problem.structure.basis * problem.a0_sd[:, None]
    lower = jnp.linalg.cholesky(basis.mT @ (errors @ errors.T) @ basis + jnp.eye(basis.shape[2]))
    root = solve_triangular(lower, basis.mT, lower=True).mT
    return waggoner_zha.Target(root, problem.periods, problem.structure.blocks)


def init(key: Array, problem: SpatialData) -> State:
    """φ = 0, and each equation's coefficients drawn as if it stood alone, with twice their sd."""
    rotated, weight = problem.rotated, problem.sigma[:, None] ** -2
    precision = 1 + weight * rotated.length
    mean = (rotated.centre + weight * jnp.einsum("ikt,ti->ik", rotated.x, problem.y)) / precision
    return State(jnp.diag(1 / problem.sigma), mean + 2 * jax.random.normal(key, mean.shape) * lax.rsqrt(precision))


def step(thin: int, key: Array, state: State, problem: SpatialData) -> tuple[State, State]:
    def sweep(carry: tuple[State, Array], key: Array) -> tuple[tuple[State, Array], None]:
        (a0, eta), errors = carry
        a0_key, coef_key = jax.random.split(key)
        a0 = waggoner_zha.step(a0_key, a0, _target(problem, errors), flip=False)
        eta, errors = sur.sweep(coef_key, eta, errors, a0.T @ a0, problem.rotated)
        return (State(a0, eta), errors), None

    start = state, sur.residuals(problem.y, problem.rotated, state.eta)
    state = lax.scan(sweep, start, jax.random.split(key, thin))[0][0]
    return state, state


def _record(state: State, problem: SpatialData) -> dict[str, Array]:
    structure, impact = problem.structure, jnp.linalg.inv(state.a0)
    form = structures.reduced_form(structure, jnp.einsum("ikj,ij->ik", problem.rotated.root, state.eta))
    return {"a0": state.a0, **form, "phi": structures.phi(structure, state.a0), "resid_cov": impact @ impact.T}


def _finish(key: Array, state: State, problem: SpatialData) -> dict[str, dict[str, Array]]:
    shocks = state.a0 @ sur.residuals(problem.y, problem.rotated, state.eta)
    loglik = simultaneous.log_likelihood(state.a0, shocks.T)
    return {
        "posterior": _record(state, problem),
        "log_likelihood": {"y": loglik},
        "sample_stats": {"loglik": loglik.sum()},
    }


def gibbs(thin: int, chains: int, structure: Structure) -> Sampler:
    """Large models run their chains one after another: batched, a sweep's two solves can block jaxlib's threads."""
    small = chains * structure.basis.size * structure.basis.shape[2] < 190_000
    return Sampler(init, bind(step, thin), _finish, small)


@functools.cache
def _cross(widths: tuple[int, ...]) -> tuple[np.ndarray, ...]:
    """Where the coordinates of ``a0`` lie that are not on its diagonal."""
    columns = np.arange(max(widths))
    return np.nonzero((columns > 0) & (columns < np.array(widths)[:, None]))


def program(widths: tuple[int, ...], problem: SpatialData) -> None:
    """Latent sites are standardised by the prior: ``own`` and ``cross`` make ``a0``, and ``eta`` the coefficients."""
    at = _cross(widths)
    own = numpyro.sample("own", dist.HalfNormal(jnp.ones(len(widths))).to_event(1))
    cross = numpyro.sample("cross", dist.Normal(jnp.zeros(len(at[0]))).to_event(1))
    eta = jnp.asarray(numpyro.sample("eta", dist.Normal(problem.rotated.centre).to_event(2)))
    b = jnp.zeros(problem.a0_sd.shape).at[:, 0].set(own).at[at].set(cross) * problem.a0_sd
    a0 = jnp.einsum("ivq,iq->iv", problem.structure.basis, b)
    numpyro.factor("positive_determinant", jnp.where(jnp.linalg.slogdet(a0)[0] > 0, 0, -jnp.inf))
    for name, value in _record(State(a0, eta), problem).items():
        numpyro.deterministic(name, value)
    mean = jnp.einsum("ik,ikt->ti", eta, problem.rotated.x)
    numpyro.sample("y", dist.MultivariateNormal(mean, precision_matrix=a0.T @ a0, validate_args=False), obs=problem.y)


def start(widths: tuple[int, ...], key: Array, problem: SpatialData) -> dict[str, Array]:
    own = 1 / (problem.sigma * problem.a0_sd[:, 0])
    return {"own": own, "cross": jnp.zeros(len(_cross(widths)[0])), "eta": init(key, problem).eta}
