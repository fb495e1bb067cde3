"""The Bayesian spatial SVAR on arrays: its prior and its Gibbs sampler.

Equation i of the reduced form is y_i = X_i β_i + u_i, and a0·u(t) ~ N(0, I). With σ_j the scale of series j, the two
parts of the prior are independent:

    a0     entry (i, j) is N(0, (overall/σ_j)²), conditioned on the restrictions of its row
    β_i    the Sims-Zha prior of a row of lag coefficients, with its standard deviations multiplied by σ_i

The sampler holds β_i in the coordinates η_i of `sur.rotate`, in which its prior covariance is the identity and the
regressors are orthogonal. Only the part of the space where det(I − diag(φ)W) > 0 is sampled.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.linalg import solve_triangular
from jaxtyping import Float

from macrozoo.inference import simultaneous, sur, waggoner_zha
from macrozoo.inference.runner import Sampler, bind, run_chains
from macrozoo.inference.var import side_by_side
from macrozoo.models.sims_zha import PriorValues, prior_rows
from macrozoo.models.spatial_svar import structure as structures
from macrozoo.models.spatial_svar.structure import Structure

RECORDED = ("a0", "lag_coef", "intercept", "phi", "resid_cov")

LARGEST_BATCH = 190_000
"""Chains run together only below this size. In a larger batch, a sweep's two solves can block jaxlib's threads."""


class SpatialData(NamedTuple):
    """The data and the prior, in the form that the samplers use.

    Attributes:
        y: The series after the presample.
        rotated: The regressors and the coefficients' prior, in the coordinates η.
        a0_sd: The prior standard deviation of each coordinate of each row of a0.
        sigma: The scale of each series.
        periods: T. A row of zeros in the data stands for a date that is left out, and is not counted.
        structure: The restrictions.
    """

    y: Float[Array, "time equation"]
    rotated: sur.Rotated
    a0_sd: Float[Array, "equation coordinate"]
    sigma: Float[Array, " equation"]
    periods: Float[Array, ""]
    structure: Structure


class State(NamedTuple):
    """The unknowns: a0, and the reduced form's coefficients in the coordinates η."""

    a0: Float[Array, "equation variable"]
    eta: Float[Array, "equation regressor"]


@jax.jit
def prepare(
    y: Float[Array, "time equation"], x: Float[Array, "time column"], prior: PriorValues, structure: Structure
) -> SpatialData:
    """Put the data of a VAR, and its prior, in the form that the samplers use."""
    variables = y.shape[1]

    # The prior's rows [x, y] are dummy observations, of which the last m are for a0. Dividing the others by σ_i gives
    # them standard normal residuals in equation i of the reduced form, and that is a Minnesota prior.
    dummies = prior_rows(prior, structure.lags)[:-variables]
    dummy_x = structures.regressors(structure, dummies[:, :-variables]) / prior.sigma[:, None, None]
    dummy_y = dummies[:, -variables:] / prior.sigma
    rotated = sur.rotate(structures.regressors(structure, x), jnp.asarray(structure.free), dummy_x, dummy_y)

    # A row of a0 is Σ_k b_k·U_k, and no two columns U_k share a variable. So the b_k are independent, with the
    # standard deviations overall/‖diag(σ)·U_k‖. The padding gets a standard deviation of one.
    sigma = jnp.asarray(prior.sigma)
    length = jnp.linalg.norm(structure.basis * sigma[:, None], axis=1)
    a0_sd = jnp.asarray(prior.overall) / jnp.where(length > 0, length, prior.overall)

    constant = x[:, -1]
    return SpatialData(y, rotated, a0_sd, sigma, periods=constant.sum(), structure=structure)


def init(key: Array, data: SpatialData) -> State:
    """Start at φ = 0, with each equation's coefficients drawn as if it stood alone, but with twice their sd."""
    # If u_i ~ N(0, σ_i²), the element of η_i with the regressor x has the precision 1 + x'x/σ_i². Its mean is
    # (its prior mean + x'y_i/σ_i²) over that precision.
    rotated = data.rotated
    error_precision = data.sigma[:, None] ** -2
    precision = 1 + error_precision * rotated.length
    mean = (rotated.centre + error_precision * jnp.einsum("ikt,ti->ik", rotated.x, data.y)) / precision
    eta = mean + 2 * jax.random.normal(key, mean.shape) * lax.rsqrt(precision)
    return State(a0=jnp.diag(1 / data.sigma), eta=eta)


def draw_a0(key: Array, a0: Array, errors: sur.Errors, data: SpatialData) -> Float[Array, "equation variable"]:
    """Draw each row of a0 given the others and the errors u, by Waggoner and Zha's step.

    Scale each row's basis U_i so that its coordinates b_i are standard normal under the prior. Then

        p(b | u) ∝ |det a0|^T exp(−½ Σ_i b_i'M_i b_i),  with M_i = U_i'(Σ_t u_t u_t')U_i + I.
    """
    basis = data.structure.basis * data.a0_sd[:, None]
    precision = basis.mT @ (errors @ errors.T) @ basis + jnp.eye(basis.shape[2])

    # With M_i = L_i L_i', the step takes R_i = U_i L_i'⁻¹. It does not flip signs, so the determinant stays positive.
    root = solve_triangular(jnp.linalg.cholesky(precision), basis.mT, lower=True).mT
    target = waggoner_zha.Target(root, data.periods, data.structure.blocks)
    return waggoner_zha.step(key, a0, target, flip=False)


def step(thin: int, key: Array, state: State, data: SpatialData) -> tuple[State, State]:
    """Take `thin` sweeps. The last state is returned twice: to go on from, and to keep."""

    def sweep(current: tuple[State, sur.Errors], key: Array) -> tuple[tuple[State, sur.Errors], None]:
        state, errors = current
        a0_key, coef_key = jax.random.split(key)
        a0 = draw_a0(a0_key, state.a0, errors, data)

        # Given a0, the errors have the precision a0'a0, and each equation's coefficients are normal given the others'.
        eta, errors = sur.sweep(coef_key, state.eta, errors, a0.T @ a0, data.rotated)
        return (State(a0, eta), errors), None

    errors = sur.residuals(data.y, data.rotated, state.eta)
    (state, _), _ = lax.scan(sweep, (state, errors), jax.random.split(key, thin))
    return state, state


def record(state: State, data: SpatialData) -> dict[str, Array]:
    """Name what is kept of a draw."""
    impact = jnp.linalg.inv(state.a0)
    coef = jnp.einsum("ikj,ij->ik", data.rotated.root, state.eta)  # β_i = root_i·η_i
    return {
        "a0": state.a0,
        **structures.reduced_form(data.structure, coef),
        "phi": structures.phi(data.structure, state.a0),
        "resid_cov": impact @ impact.T,
    }


def _finish(key: Array, state: State, data: SpatialData) -> dict[str, dict[str, Array]]:
    shocks = state.a0 @ sur.residuals(data.y, data.rotated, state.eta)
    log_likelihood = simultaneous.log_likelihood(state.a0, shocks.T)
    return {
        "posterior": record(state, data),
        "log_likelihood": {"y": log_likelihood},
        "sample_stats": {"loglik": log_likelihood.sum()},
    }


def gibbs(thin: int, chains: int, structure: Structure) -> Sampler:
    """The Gibbs sampler, with `thin` sweeps for each draw. A large model runs its chains one after another."""
    batch_size = chains * structure.basis.size * structure.basis.shape[2]
    return Sampler(init, bind(step, thin), _finish, together=batch_size < LARGEST_BATCH)


def predictive_densities(
    y: Float[np.ndarray, "time equation"],
    x: Float[np.ndarray, "time column"],
    prior: PriorValues,
    structure: Structure,
    *,
    period: int,
    draws: int,
    seed: int,
) -> Float[np.ndarray, " draw"]:
    """The log density of y at `period`, on draws from the posterior given the periods before it."""
    # Zeros leave the later rows out and keep every shape, so that each period reuses the compiled code.
    is_known = (np.arange(len(y)) < period)[:, None]
    data = prepare(y * is_known, x * is_known, prior, structure)
    chains = 2
    sampler = gibbs(thin=5, chains=chains, structure=structure)
    sampled = run_chains(sampler, data, draws=draws // chains, chains=chains, warmup=100, seed=seed, chunk=20)
    drawn = sampled["posterior"]

    # log p(y_t) = log det a0 − (‖a0·u_t‖² + m·log 2π)/2
    errors = y[period] - drawn["intercept"] - side_by_side(drawn["lag_coef"]) @ x[period, :-1]
    shocks = drawn["a0"] @ errors[..., None]
    squares = (shocks**2).sum(axis=(2, 3))
    _, log_det = np.linalg.slogdet(drawn["a0"])
    return (log_det - (squares + y.shape[1] * np.log(2 * np.pi)) / 2).ravel()
