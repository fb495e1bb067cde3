"""Cho's (2016) forward method for A(S_t) X_t = B(S_t) E X_{t+1} + D(S_t) X_{t−1} + ε_t, with Markov regimes S_t."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Float

from macrozoo.inference.hamilton import check_transition

__all__ = ["Determinacy", "Forward", "determinacy", "forward_solution"]

ByRegime = Float[Array, "regime equation variable"]


class Forward(NamedTuple):
    """X_t = ``omega``[S_t] X_{t−1} + ``impact``[S_t] ε_t + w_t, where a bubble obeys w_t = ``f``[S_t] E w_{t+1}."""

    omega: ByRegime
    impact: ByRegime
    f: ByRegime
    converged: Bool[Array, ""]


class Determinacy(NamedTuple):
    """The radii r(D̄_Ω) and r(D_F) say nothing of an iteration that has not converged, and are then NaN."""

    stable: np.ndarray
    determinate: np.ndarray
    omega_radius: np.ndarray
    f_radius: np.ndarray


def forward_solution(
    a: ByRegime, b: ByRegime, d: ByRegime, transition: Float[Array, "regime regime"], iterations: int = 5000
) -> Forward:
    """Iterate Ω(s) ← (A(s) − B(s) Σ_j P[s, j] Ω(j))⁻¹ D(s) from zero, until it stops moving."""
    check_transition(transition)
    return _iterate_forward(a, b, d, transition, iterations)


@jax.jit
def _iterate_forward(a: ByRegime, b: ByRegime, d: ByRegime, transition: Array, iterations: int) -> Forward:
    def effective(omega: Array) -> Array:
        return a - b @ jnp.tensordot(transition, omega, 1)

    def iterate(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        omega = jnp.linalg.solve(effective(carry[0]), d)
        return omega, jnp.abs(omega - carry[0]).max() / (1 + jnp.abs(carry[0]).max()), carry[2] + 1

    tolerance = 1000 * jnp.finfo(jnp.result_type(float)).eps
    start = (jnp.zeros(d.shape), jnp.ones(()), jnp.asarray(0))
    omega, change, _ = lax.while_loop(lambda carry: (carry[1] > tolerance) & (carry[2] < iterations), iterate, start)
    impact = jnp.linalg.inv(effective(omega))
    return Forward(omega, impact, impact @ b, (change <= tolerance) & jnp.isfinite(impact).all())


def _radius(matrices: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Of the matrix whose block (i, j) is ``weights[i, j]`` M_i ⊗ M_i."""
    size = matrices.shape[-3] * matrices.shape[-1] ** 2
    blocks = np.einsum("...ij,...iab,...icd->...iacjbd", weights, matrices, matrices)
    return np.abs(np.linalg.eigvals(blocks.reshape(*matrices.shape[:-3], size, size))).max(axis=-1)


def determinacy(solution: Forward, transition: np.ndarray) -> Determinacy:
    """Mean-square stability, r(D̄_Ω) < 1, and no stable bubble, r(D_F) ≤ 1. Runs in NumPy, on any leading axes."""
    check_transition(transition)
    converged, transition = np.asarray(solution.converged), np.asarray(transition)
    omega, f = (np.where(converged[..., None, None, None], part, 0) for part in (solution.omega, solution.f))
    omega_radius = np.where(converged, _radius(omega, transition.swapaxes(-1, -2)), np.nan)
    f_radius = np.where(converged, _radius(f, transition), np.nan)
    return Determinacy(omega_radius < 1, (omega_radius < 1) & (f_radius <= 1), omega_radius, f_radius)
