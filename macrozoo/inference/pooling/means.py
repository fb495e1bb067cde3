"""The draw of μ with every region's deviations integrated out, and then of those deviations.

This is block elimination of one large normal distribution. The deviations of b are integrated out first, and those of
a next. Then μ is drawn, and the two are drawn in the reverse order. The first step would take a Cholesky factor for
each region, but one rotation makes it diagonal for all the regions of a sample.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.linalg import solve_triangular
from jaxtyping import Float

from macrozoo.inference.pooling.state import Regressions, State, by_sample, spread_by_coefficient


class Rotated(NamedTuple):
    """The shared regressors as Z̃ = Z·diag(τ)·Q, with Q such that Z̃'Z̃ = diag(λ).

    The deviations of b add w·Z̃β to a region's fit, where β = Q'η is standard normal. Given all else, the entries of β
    are independent, with the precisions 1 + w²λ/σ².

    Attributes:
        rotation: Q.
        on_z: Z̃'Z.
        on_u: Z̃'U.
        precision: That of β.
    """

    rotation: Float[Array, "sample shared shared"]
    on_z: Float[Array, "sample shared shared"]
    on_u: Float[Array, "region shared own+1"]
    precision: Float[Array, "region shared"]


def _rotate(spread: Float[Array, " shared"], variance: Float[Array, " region"], data: Regressions) -> Rotated:
    eigenvalues, rotation = jnp.linalg.eigh(spread[:, None] * data.zz * spread)
    transform = rotation.mT * spread
    precision = 1 + (data.width**2 / variance)[:, None] * eigenvalues.clip(0)[data.sample]
    return Rotated(rotation, transform @ data.zz, by_sample(transform, data.zu, data), precision)


def _integrate_out_shared(
    rotated: Rotated, variance: Float[Array, " region"], data: Regressions
) -> tuple[Float[Array, "coef+1 coef+1"], Float[Array, "region own coef+1"]]:
    """M = [Y Z y]'V⁻¹[Y Z y], where V is the covariance of the errors and of w·Z̃β together.

    By Woodbury's identity V⁻¹ = I/σ² − Z̃·diag(k)·Z̃', with k = (w/σ²)² / precision.

    Returns:
        The sum of M over the regions, and each region's rows of M that belong to Y.
    """
    k = (data.width / variance)[:, None] ** 2 / rotated.precision
    weighted = k[:, :, None] * rotated.on_u
    uu = data.uu / variance[:, None, None] - jnp.einsum("rsi,rsj->rij", rotated.on_u, weighted)
    uz = (data.zu / variance[:, None, None] - by_sample(rotated.on_z.mT, weighted, data)).mT
    u_rows = jnp.concatenate([uu[:, :, :-1], uz, uu[:, :, -1:]], axis=2)

    # Only the sum of the blocks Z'V⁻¹Z is needed, so the regions of a sample are added up first.
    samples = len(data.zz)
    information = jax.ops.segment_sum(1 / variance, data.sample, samples)
    explained = jax.ops.segment_sum(k, data.sample, samples)
    zz = jnp.einsum("p,pij->ij", information, data.zz) - jnp.einsum(
        "psi,ps,psj->ij", rotated.on_z, explained, rotated.on_z
    )

    u_total = u_rows.sum(axis=0)
    zu = u_total[:, data.own : -1].T
    z_total = jnp.concatenate([zu[:, :-1], zz, zu[:, -1:]], axis=1)
    return jnp.concatenate([u_total[:-1], z_total, u_total[-1:]]), u_rows[:, :-1]


def _draw_normal(key: Array, precision: Float[Array, "n n"], shift: Float[Array, " n"]) -> Float[Array, " n"]:
    """Draw from N(P⁻¹·shift, P⁻¹), where P is the precision."""
    root = jnp.linalg.cholesky(precision)
    whitened = solve_triangular(root, shift, lower=True)
    return solve_triangular(root, whitened + jax.random.normal(key, shift.shape), lower=True, trans="T")


def draw_mean_and_deviations(key: Array, state: State, data: Regressions) -> State:
    """Draw μ and every η together, given τ and σ²."""
    mean_key, deviation_key = jax.random.split(key)
    own = data.own
    own_spread, shared_spread = jnp.split(spread_by_coefficient(state, data), [own])
    own_noise, shared_noise = jnp.split(jax.random.normal(deviation_key, state.deviation.shape), [own], axis=1)

    rotated = _rotate(shared_spread, state.variance, data)
    total, own_rows = _integrate_out_shared(rotated, state.variance, data)

    # The deviations of a have the precision LL' = I + τ·M_YY·τ. Integrating them out takes W'W from M, for W = L⁻¹τM_Y.
    scaled_rows = own_spread[:, None] * own_rows
    root = jnp.linalg.cholesky(jnp.eye(own) + scaled_rows[:, :, :own] * own_spread)
    whitened = solve_triangular(root, scaled_rows, lower=True)
    total -= jnp.einsum("rik,ril->kl", whitened, whitened)

    # What is left is one regression of y on [Y Z], whose coefficients are μ.
    mean = _draw_normal(mean_key, jnp.eye(len(state.mean)) + total[:-1, :-1], total[:-1, -1])

    # Given μ, the deviations of a are L⁻ᵀ(W·(−μ, 1) + noise).
    own_shift = whitened @ jnp.append(-mean, 1) + own_noise
    own_deviation = solve_triangular(root, own_shift[:, :, None], lower=True, trans="T")[:, :, 0]

    # Given a too, β has the mean (w/σ²)·Z̃'(y − Ya − Zμ_b) / precision.
    a = mean[:own] + own_spread * own_deviation
    on_residual = rotated.on_u[:, :, -1] - (rotated.on_u[:, :, :-1] * a[:, None]).sum(axis=2)
    on_residual -= (rotated.on_z @ mean[own:])[data.sample]
    beta = (data.width / state.variance)[:, None] * on_residual / rotated.precision
    beta += shared_noise / jnp.sqrt(rotated.precision)
    shared_deviation = by_sample(rotated.rotation, beta, data)
    return state._replace(mean=mean, deviation=jnp.concatenate([own_deviation, shared_deviation], axis=1))
