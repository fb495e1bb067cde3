"""The standard errors of the paper's estimator.

A covariance is kept as its root: a set of directions whose outer products sum to it. The delta method then needs only
a function's derivative along each direction, and the variance is the sum of their squares.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from macrozoo.inference import sur
from macrozoo.models.spatial_svar import structure as structures
from macrozoo.models.spatial_svar.structure import Structure

FLAT = 1e-12
"""An eigenvalue of the scaled information below this means that the likelihood has no peak, and gives NaN errors."""


class Uncertainty(NamedTuple):
    """The sampling uncertainty of an estimate.

    Attributes:
        variances: The variance of each entry of each parameter, by the parameter's name.
        coef_root: The root of the covariance of the features' coefficients.
        a0_root: The root of the covariance of a0, which is asymptotically independent of those.
    """

    variances: dict[str, np.ndarray]
    coef_root: Float[np.ndarray, "direction equation lag feature"]
    a0_root: Float[np.ndarray, "a0_direction equation variable"]


def uncertainty(
    structure: Structure, found: sur.GLS, a0: Float[np.ndarray, "equation variable"], periods: int
) -> Uncertainty:
    """Find the asymptotic uncertainty of SUR and FIML, with a correction for the degrees of freedom."""
    # The residual covariance is a sum of squares over T, of which the regressors have used up k.
    correction = np.sqrt(periods / (periods - structure.most_regressors))
    covariance = np.asarray(found.covariance)
    regressor_root = correction * np.asarray(sur.covariance_root(found, structure.free))
    coef_root = structures.by_lag(structure, regressor_root)
    a0_root = correction * _a0_root(structure, a0, covariance, periods)

    # Row i of a lag's matrix is F_i'β, for the features F_i and their coefficients β. Its covariance is F_i'cov(β)F_i.
    coef_covariance = np.einsum("dilf,dilg->ilfg", coef_root, coef_root)
    lag_variance = np.einsum("ifv,ilfg,igv->liv", structure.features, coef_covariance, structure.features)

    # For Gaussian errors, an entry of the residual covariance has the variance (Σ_ij² + Σ_ii·Σ_jj)/T.
    error_variance = np.diag(covariance)
    fourth_moments = covariance**2 + np.outer(error_variance, error_variance)

    variances = {
        "a0": (a0_root**2).sum(axis=0),
        "lag_coef": lag_variance,
        "intercept": (regressor_root[..., -1] ** 2).sum(axis=0),
        "phi": (_phi_root(structure, a0, a0_root) ** 2).sum(axis=0),
        "resid_cov": correction**2 * fourth_moments / periods,
    }
    return Uncertainty(variances, coef_root, a0_root)


def _a0_root(
    structure: Structure,
    a0: Float[np.ndarray, "equation variable"],
    covariance: Float[np.ndarray, "equation equation"],
    periods: int,
) -> Float[np.ndarray, "a0_direction equation variable"]:
    """The root of the inverse of the observed information.

    Free coordinate k moves row i(k) of a0 along the vector m_k. Minus the second derivative of the log likelihood
    T·(log det a0 − ½ Σ_i a_i'Σa_i) in the coordinates k and l is

        T·[(m_k'a0⁻¹)_i(l)·(m_l'a0⁻¹)_i(k) + m_k'Σm_l],

    where the last term is there only if k and l belong to the same row.
    """
    row, coordinate = np.nonzero(structure.free_in_a0)
    moves = structure.basis[row, :, coordinate]
    through_inverse = (moves @ np.linalg.inv(a0))[:, row]
    from_determinant = through_inverse * through_inverse.T
    same_row = row[:, None] == row
    from_squares = same_row * (moves @ covariance @ moves.T)
    information = periods * (from_determinant + from_squares)

    # Scaled to a unit diagonal by D, the information is VΛV'. So D⁻¹VΛ^(−½) is a root of its inverse.
    scale = np.sqrt(np.diag(information))
    eigenvalues, eigenvectors = np.linalg.eigh(information / np.outer(scale, scale))
    eigenvalues = np.where(eigenvalues > FLAT, eigenvalues, np.nan)
    root = eigenvectors / np.sqrt(eigenvalues) / scale[:, None]

    # A direction in the coordinates moves a0 by the sum of their moves, each in its own row.
    in_row = np.eye(len(a0))[row]
    return np.einsum("kd,ki,kv->div", root, in_row, moves, optimize=True)


def _phi_root(
    structure: Structure,
    a0: Float[np.ndarray, "equation variable"],
    a0_root: Float[np.ndarray, "a0_direction equation variable"],
) -> Float[np.ndarray, "a0_direction region"]:
    """The derivative of φ along each direction of a0.

    Since φ = 1 − (row sum)/diagonal, it is dφ = ((1 − φ)·d(diagonal) − d(row sum))/diagonal.
    """
    regions = structure.regions
    phi = structures.phi(structure, a0)
    diagonal_change = a0_root[:, regions, regions]
    row_sum_change = a0_root[:, regions].sum(axis=2)
    return ((1 - phi) * diagonal_change - row_sum_change) / a0[regions, regions]
