"""The second step of the paper's estimator: full-information maximum likelihood (FIML) of a0.

Row i of a0 is U_i b_i, where U_i is its basis. With Σ the residual covariance and M_i = U_i'ΣU_i, the log likelihood of
a period is, up to a constant,

    log |det a0| − ½ Σ_i b_i'M_i b_i.

The best scale of each row makes b_i'M_i b_i = 1. What remains is to choose A, whose diagonal is one, to maximise

    log |det A| − ½ Σ_i log var((Au)_i).

A is block triangular, so det A = det(I − diag(φ)W). The policy rate's row is then a regression, and only φ needs a
search. The functions here take a stack of covariances, so that a bootstrap solves its samples together.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from macrozoo.inference.optimise import minimise
from macrozoo.inference.var import AnyArray
from macrozoo.models.spatial_svar.structure import NEIGHBOUR_COORDINATE, OWN_COORDINATE, Structure

Moments = Float[np.ndarray, "sample equation coordinate coordinate"]
Converged = Bool[np.ndarray, " sample"]


def maximise(
    structure: Structure, covariance: Float[np.ndarray, "sample equation equation"]
) -> tuple[Float[np.ndarray, "sample equation variable"], Converged]:
    """Return the estimate of a0 for each residual covariance, and whether its search converged."""
    basis = structure.basis
    policy = int(structure.policy)

    # M_i = U_i'ΣU_i. The padding gets ones on the diagonal, which keeps M_i invertible.
    padding = np.eye(basis.shape[2]) * ~structure.free_in_a0[:, None]
    moments = basis.mT @ covariance[:, None] @ basis + padding

    # First find the rows of A, in which each equation's own coordinate is one.
    coordinates = np.zeros(moments.shape[:3])
    coordinates[..., OWN_COORDINATE] = 1

    # The policy rate's error is regressed on those of the information variables and of the total.
    policy_moments = moments[:, policy]
    reaction = np.linalg.solve(policy_moments[:, 1:, 1:], policy_moments[:, 1:, :1])[..., 0]
    coordinates[:, policy, 1:] = -reaction

    phi, converged = _search_for_phi(structure, moments)
    coordinates[:, structure.regions, NEIGHBOUR_COORDINATE] = -phi

    # Then a0 = B⁻¹A, where B_i = √(b_i'M_i b_i) is the standard deviation of (Au)_i.
    shock_sd = np.sqrt(np.einsum("diq,diqr,dir->di", coordinates, moments, coordinates))
    return np.einsum("ivq,diq->div", basis, coordinates / shock_sd[..., None]), converged


def log_likelihood(a0: Float[np.ndarray, "equation variable"], periods: int) -> float:
    """The log likelihood at the estimate, where each of the m shocks has unit variance in the sample.

    It is T·(log det a0 − m·(1 + log 2π)/2).
    """
    _, log_det = np.linalg.slogdet(a0)
    return float(periods * (log_det - len(a0) * (1 + np.log(2 * np.pi)) / 2))


class _RegionalMoments(NamedTuple):
    """What the search needs. It runs over v_r = φ_r·sd((Wu)_r)/sd(u_r), which has no units.

    Attributes:
        weights: W with row r multiplied by sd(u_r)/sd((Wu)_r), so that diag(v)·`weights` is diag(φ)W.
        correlation: ρ_r, the correlation of u_r with (Wu)_r.
    """

    weights: Float[AnyArray, "..."]
    correlation: Float[AnyArray, "..."]


def _search_for_phi(structure: Structure, moments: Moments) -> tuple[Float[np.ndarray, "sample region"], Converged]:
    """Climb from φ = 0. The likelihood has other local maxima where det(I − diag(φ)W) < 0, which are left out."""
    regions = structure.regions
    samples = len(moments)
    no_spillover = np.zeros((samples, len(regions)))
    weights = structure.basis[regions, :, NEIGHBOUR_COORDINATE][:, regions]
    if not weights.any():
        return no_spillover, np.ones(samples, bool)

    own_sd = np.sqrt(moments[:, regions, OWN_COORDINATE, OWN_COORDINATE])
    neighbour_sd = np.sqrt(moments[:, regions, NEIGHBOUR_COORDINATE, NEIGHBOUR_COORDINATE])
    regional = _RegionalMoments(
        weights=(own_sd / neighbour_sd)[..., None] * weights,
        correlation=moments[:, regions, OWN_COORDINATE, NEIGHBOUR_COORDINATE] / (own_sd * neighbour_sd),
    )
    found = minimise(
        _regional_objective,
        no_spillover,
        regional,
        owner=np.arange(samples),
        inverse_hessian=np.eye(len(regions)) / 4,
        tolerance=1e-15,
        width=4,
    )
    has_neighbours = weights.any(axis=1)
    return found.x * own_sd / neighbour_sd * has_neighbours, found.converged


def _regional_objective(v: Float[Array, "region sample"], regional: _RegionalMoments) -> Float[Array, " sample"]:
    """Minus the regions' concentrated log likelihood of a period. `minimise` puts the samples on the last axis.

    The variance of u_r − φ_r·(Wu)_r is var(u_r)·(1 − 2·v_r·ρ_r + v_r²). So up to a constant this is

        ½ Σ_r log(1 − 2·v_r·ρ_r + v_r²) − log det(I − diag(φ)W).

    It is NaN where the determinant is not positive, which makes the search step back.
    """
    spillover = jnp.moveaxis(v[:, None] * regional.weights, -1, 0)  # diag(φ)W, as (sample, region, neighbour)
    sign, log_det = jnp.linalg.slogdet(jnp.eye(len(v)) - spillover)
    relative_variance = 1 - 2 * v * regional.correlation + v**2
    return jnp.where(sign > 0, jnp.log(relative_variance).sum(axis=0) / 2 - log_det, jnp.nan)
