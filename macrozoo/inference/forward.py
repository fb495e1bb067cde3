"""Cho's (2016) forward method for rational-expectations models with Markov regimes S_t.

The model is

    A(S_t) X_t = B(S_t) E_t X_{t+1} + D(S_t) X_{t−1} + ε_t.

Guess that X_t = Ω(S_t) X_{t−1} + Γ(S_t) ε_t. In the regime i, E_t X_{t+1} is then Σ_j P_ij Ω(j) X_t, where P_ij is the
probability of moving from i to j. So

    Γ(i) = (A(i) − B(i) Σ_j P_ij Ω(j))⁻¹    and    Ω(i) = Γ(i) D(i).

The forward method iterates these equations from Ω = 0. Any other solution adds a bubble w_t to this one, which obeys
w_t = F(S_t) E_t w_{t+1}, with F(i) = Γ(i) B(i).
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Float, Int

from macrozoo.inference.hamilton import Transition, check_transition

__all__ = ["Determinacy", "Forward", "determinacy", "forward_solution"]

ByRegime = Float[Array, "regime equation variable"]


class Forward(NamedTuple):
    """The forward solution, X_t = Ω(S_t) X_{t−1} + Γ(S_t) ε_t.

    Attributes:
        omega: Ω.
        impact: Γ.
        f: F, the matrix in a bubble's law of motion, w_t = F(S_t) E_t w_{t+1}.
        converged: Whether the iteration converged. If it did not, the matrices are not a solution.
    """

    omega: ByRegime
    impact: ByRegime
    f: ByRegime
    converged: Bool[Array, ""]


class Determinacy(NamedTuple):
    """The verdict on a forward solution. The radii say nothing of an iteration that did not converge, and are then NaN.

    Attributes:
        stable: Whether r(D̄_Ω) < 1, so that the solution is mean-square stable.
        determinate: Whether r(D_F) ≤ 1 as well, so that there is no stable bubble.
        omega_radius: r(D̄_Ω).
        f_radius: r(D_F).
    """

    stable: Bool[np.ndarray, "*draw"]
    determinate: Bool[np.ndarray, "*draw"]
    omega_radius: Float[np.ndarray, "*draw"]
    f_radius: Float[np.ndarray, "*draw"]


def forward_solution(a: ByRegime, b: ByRegime, d: ByRegime, transition: Transition, iterations: int = 5000) -> Forward:
    """Solve A(S_t) X_t = B(S_t) E_t X_{t+1} + D(S_t) X_{t−1} + ε_t by the forward method.

    The method iterates Ω(i) ← (A(i) − B(i) Σ_j P_ij Ω(j))⁻¹ D(i) from zero, until Ω stops moving.

    Args:
        a: A, the coefficients of the current variables, with the dimensions (regime, equation, variable).
        b: B, the coefficients of the expected variables, with the same dimensions.
        d: D, the coefficients of the lagged variables, with the same dimensions.
        transition: P, with the dimensions (regime, next regime). Each row sums to one.
        iterations: The most iterations to take.

    Returns:
        A named tuple. The solution is X_t = ``omega[S_t]`` X_{t−1} + ``impact[S_t]`` ε_t, and a bubble obeys
        w_t = ``f[S_t]`` E_t w_{t+1}. Each of the three is a square matrix for each regime, and they mean nothing unless
        ``converged`` is true.

    Raises:
        InputError: If the rows of ``transition`` are not probabilities.

    Examples:
        With one regime, x_t = 0.4 E_t x_{t+1} + 0.4 x_{t−1} + ε_t has the solution x_t = 0.5 x_{t−1} + 1.25 ε_t.

        >>> import numpy as np
        >>> from macrozoo.inference import forward_solution
        >>> one = np.ones((1, 1, 1))
        >>> solution = forward_solution(one, 0.4 * one, 0.4 * one, np.eye(1))
        >>> print(f"{solution.omega.item():.2f} {solution.impact.item():.2f} {solution.converged}")
        0.50 1.25 True

    References:
        Cho (2016).
    """
    check_transition(transition)
    return _iterate_forward(a, b, d, transition, iterations)


class _Iterate(NamedTuple):
    omega: ByRegime
    change: Float[Array, ""]
    iterations: Int[Array, ""]


@jax.jit
def _iterate_forward(a: ByRegime, b: ByRegime, d: ByRegime, transition: Transition, iterations: int) -> Forward:
    tolerance = 1000 * jnp.finfo(jnp.result_type(float)).eps

    def inverse_impact(omega: ByRegime) -> ByRegime:
        # Γ(i)⁻¹ = A(i) − B(i) Σ_j P_ij Ω(j)
        return a - b @ jnp.tensordot(transition, omega, 1)

    def unfinished(previous: _Iterate) -> Array:
        return (previous.change > tolerance) & (previous.iterations < iterations)

    def iterate(previous: _Iterate) -> _Iterate:
        # Ω(i) = Γ(i) D(i)
        omega = jnp.linalg.solve(inverse_impact(previous.omega), d)
        change = jnp.abs(omega - previous.omega).max() / (1 + jnp.abs(previous.omega).max())
        return _Iterate(omega, change, previous.iterations + 1)

    start = _Iterate(omega=jnp.zeros(d.shape), change=jnp.ones(()), iterations=jnp.asarray(0))
    last = lax.while_loop(unfinished, iterate, start)
    impact = jnp.linalg.inv(inverse_impact(last.omega))
    converged = (last.change <= tolerance) & jnp.isfinite(impact).all()
    return Forward(last.omega, impact, f=impact @ b, converged=converged)


def _spectral_radius(
    matrices: Float[np.ndarray, "*draw regime variable variable"], weights: Float[np.ndarray, "*draw regime regime"]
) -> Float[np.ndarray, "*draw"]:
    """The largest modulus among the eigenvalues of the matrix whose block (i, j) is ``weights[i, j]``·M_i ⊗ M_i."""
    *leading, regimes, _, variables = matrices.shape
    size = regimes * variables**2
    blocks = np.einsum("...ij,...iab,...icd->...iacjbd", weights, matrices, matrices)
    return np.abs(np.linalg.eigvals(blocks.reshape(*leading, size, size))).max(axis=-1)


def determinacy(solution: Forward, transition: Float[np.ndarray, "*draw regime regime"]) -> Determinacy:
    """Check whether a forward solution is mean-square stable, and whether it is the only stable solution.

    Let r be the spectral radius. The solution is stable if r(D̄_Ω) < 1, where block (i, j) of D̄_Ω is P_ji·Ω(i) ⊗ Ω(i).
    There is no stable bubble if r(D_F) ≤ 1, where block (i, j) of D_F is P_ij·F(i) ⊗ F(i). This runs in NumPy, so JAX
    cannot trace it.

    Args:
        solution: The result of `forward_solution`. Its arrays may have leading axes, such as posterior draws.
        transition: P, with the dimensions (regime, next regime) after any leading axes.

    Returns:
        A named tuple of arrays over the leading axes: the verdicts ``stable`` and ``determinate``, and the radii
        ``omega_radius`` and ``f_radius``. Where the iteration did not converge, the verdicts are false and the radii
        are NaN.

    Raises:
        InputError: If the rows of ``transition`` are not probabilities.

    Examples:
        >>> import numpy as np
        >>> from macrozoo.inference import determinacy, forward_solution
        >>> one = np.ones((1, 1, 1))
        >>> solution = forward_solution(one, 0.4 * one, 0.4 * one, np.eye(1))
        >>> verdict = determinacy(solution, np.eye(1))
        >>> print(f"{verdict.determinate} {verdict.omega_radius:.2f} {verdict.f_radius:.2f}")
        True 0.25 0.25

    References:
        Cho (2016).
    """
    check_transition(transition)
    transition = np.asarray(transition)
    converged = np.asarray(solution.converged)

    # An iterate that did not converge may hold NaN, which the eigenvalue routine refuses.
    usable = converged[..., None, None, None]
    omega = np.where(usable, solution.omega, 0)
    f = np.where(usable, solution.f, 0)

    omega_radius = np.where(converged, _spectral_radius(omega, transition.swapaxes(-1, -2)), np.nan)
    f_radius = np.where(converged, _spectral_radius(f, transition), np.nan)
    stable = omega_radius < 1
    return Determinacy(stable, stable & (f_radius <= 1), omega_radius, f_radius)
