"""The paper's estimator, SUR and then FIML, and samples from what it fits."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from macrozoo.inference import sur
from macrozoo.inference.optimise import minimise
from macrozoo.inference.var import design, propagate
from macrozoo.models.spatial_svar import structure as structures
from macrozoo.models.spatial_svar.structure import Structure


@jax.jit
def reduced_form(series: Array, structure: Structure, rounds: int = 1) -> sur.GLS:
    y, x = design(series, structure.lags)  # type: ignore[arg-type]
    return sur.gls(y, structures.regressors(structure, x), structure.free, rounds)  # type: ignore[arg-type]


def residuals(series: Array, structure: Structure) -> Array:
    """Of two-step SUR, as (date, equation)."""
    y, x = design(series, structure.lags)  # type: ignore[arg-type]
    return y - jnp.einsum("itk,ik->ti", structures.regressors(structure, x), reduced_form(series, structure).coef)  # type: ignore[arg-type]


def _regional_objective(u: Array, data: tuple[Array, Array]) -> Array:
    """Minus the concentrated log likelihood of a period, where det(I − diag(φ)W) > 0. φ is ``u`` in natural units."""
    weights, correlation = data
    sign, log_det = jnp.linalg.slogdet(jnp.eye(len(u)) - jnp.moveaxis(u[:, None] * weights, -1, 0))
    return jnp.where(sign > 0, jnp.log(1 - 2 * u * correlation + u**2).sum(axis=0) / 2 - log_det, jnp.nan)


def fiml(structure: Structure, covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """``a0`` for each of several residual covariances, climbing from φ = 0, and whether each converged."""
    basis, regions, policy = structure.basis, structure.regions, int(structure.policy)
    moments = basis.mT @ covariance[:, None] @ basis + np.eye(basis.shape[2]) * ~basis.any(axis=1)[:, None]
    b, converged = np.zeros(moments.shape[:3]), np.ones(len(covariance), bool)
    b[..., 0] = 1
    b[:, policy, 1:] = -np.linalg.solve(moments[:, policy, 1:, 1:], moments[:, policy, 1:, :1])[..., 0]
    if (weights := basis[regions, :, 1][:, regions]).any():
        own, others = np.sqrt(moments[:, regions, 0, 0]), np.sqrt(moments[:, regions, 1, 1])
        data = (own / others)[..., None] * weights, moments[:, regions, 0, 1] / (own * others)
        options = {"owner": np.arange(len(b)), "inverse_hessian": np.eye(len(regions)) / 4}
        found = minimise(_regional_objective, np.zeros(own.shape), data, tolerance=1e-15, width=4, **options)  # type: ignore[arg-type]
        b[:, regions, 1], converged = -found.x * own / others * weights.any(axis=1), found.converged
    b /= np.sqrt(np.einsum("diq,diqr,dir->di", b, moments, b))[..., None]
    return np.einsum("ivq,diq->div", basis, b), converged


def a0_root(structure: Structure, a0: np.ndarray, covariance: np.ndarray, periods: int) -> np.ndarray:
    """Directions (direction, equation, variable) whose outer products sum to the inverse observed information."""
    row, column = np.nonzero(structure.basis.any(axis=1))
    moves = structure.basis[row, :, column]
    through = (moves @ np.linalg.inv(a0))[:, row]
    information = periods * (through * through.T + (row[:, None] == row) * (moves @ covariance @ moves.T))
    scale = np.sqrt(np.diag(information))
    values, vectors = np.linalg.eigh(information / np.outer(scale, scale))
    root = vectors / np.sqrt(np.where(values > 1e-12, values, np.nan)) / scale[:, None]
    return np.einsum("kd,ki,kv->div", root, np.eye(len(a0))[row], moves, optimize=True)


@jax.jit
def _simulate(lag_coef: Array, inputs: Array, history: Array) -> Array:
    return jax.vmap(lambda one: jnp.vstack([history, propagate(lag_coef, one, history)]))(inputs)


def null_samples(
    rng: np.random.Generator, count: int, series: np.ndarray, structure: Structure, *, restricted: bool
) -> np.ndarray:
    """Samples from the fitted model; if ``restricted``, with the covariance that its ``a0`` implies."""
    found = reduced_form(series, structure)
    covariance, form = np.asarray(found.covariance), structures.reduced_form(structure, np.asarray(found.coef))
    impact = np.linalg.inv(fiml(structure, covariance[None])[0][0]) if restricted else np.linalg.cholesky(covariance)
    shocks = rng.normal(size=(count, len(series) - structure.lags, series.shape[1]))
    return np.asarray(_simulate(form["lag_coef"], form["intercept"] + shocks @ impact.T, series[: structure.lags]))
