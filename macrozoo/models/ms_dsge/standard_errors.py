"""The covariance of the maximum-likelihood estimates, from the outer product of the scores and from the Hessian."""

import functools
from typing import NamedTuple

import jax
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from macrozoo.models.ms_dsge import likelihood
from macrozoo.models.ms_dsge.equations import SIGMAS, Params, Regressors
from macrozoo.models.ms_dsge.plan import STAY_BOX, SearchPlan
from macrozoo.models.ms_dsge.specification import Specification
from macrozoo.models.ms_dsge.system import build_system

Square = Float[np.ndarray, "parameter parameter"]


class Covariances(NamedTuple):
    """Two covariances of the parameters, which are in the order of the specification's `labels`.

    Attributes:
        outer_product: (Σ_t s_t s_t')⁻¹, where s_t is the score of period t. This is the paper's.
        hessian: The inverse of minus the Hessian. Parameters at a bound are held fixed, and their entries are NaN.
        at_bound: Which parameters are at a bound.
    """

    outer_product: Square
    hessian: Square
    at_bound: Bool[np.ndarray, " parameter"]


def covariances(plan: SearchPlan, params: Params, regressors: Regressors) -> Covariances:
    """Find both covariances at the estimates `params`. The Hessian is a central difference of exact gradients."""
    estimate = plan.spec.flatten(params)
    at_bound = _at_bound(plan, params)
    free = ~at_bound

    # One compiled call finds the scores at the estimate, and a step above and below it in each free parameter.
    step = 1e-6 * np.maximum(np.abs(estimate), 1e-2)
    shifts = np.diag(np.where(free, step, 0))
    points = np.vstack([estimate, estimate + shifts, estimate - shifts])
    scores = np.asarray(_scores(plan.spec, points, regressors))
    outer_product = _invert_information(scores[0].T @ scores[0])

    gradient_above, gradient_below = np.split(scores[1:].sum(axis=1), 2)
    curvature = (gradient_below - gradient_above) / (2 * step[:, None])
    symmetric = (curvature + curvature.T) / 2
    hessian = np.full(curvature.shape, np.nan)
    hessian[np.ix_(free, free)] = _invert_information(symmetric[np.ix_(free, free)])
    return Covariances(outer_product, hessian, at_bound)


def _at_bound(plan: SearchPlan, params: Params) -> Bool[np.ndarray, " parameter"]:
    """Flag each value that is at a bound. Both values of a σ are flagged if their ratio is at the floor."""
    spec = plan.spec
    boxes = spec.box_of | {"stay": STAY_BOX}
    flags = {}
    for name, size in spec.sizes.items():
        value = params[name]
        if name not in SIGMAS:
            flags[name] = np.minimum(value - boxes[name].low, boxes[name].high - value) < 1e-7
        elif name in spec.switching:
            flags[name] = np.full(size, value.min() < plan.sigma_floor * value.max() * (1 + 1e-6))
        else:
            flags[name] = False
    return spec.flatten(flags)


@functools.partial(jax.jit, static_argnums=0)
def _scores(
    spec: Specification, points: Float[Array, "point parameter"], regressors: Regressors
) -> Float[Array, "point time parameter"]:
    """The gradient of each period's log density, at each of several points."""

    def pointwise(point: Array) -> Array:
        return likelihood.pointwise(build_system(spec, spec.unflatten(point)), regressors)

    return jax.vmap(jax.jacfwd(pointwise))(points)


def _invert_information(information: Square) -> Square:
    """Equals the inverse, with NaN for the parameters that a singular or indefinite matrix leaves undetermined."""
    # On a unit diagonal, the eigenvalues do not depend on the parameters' units.
    scale = np.sqrt(np.abs(np.diag(information))) + 1e-300
    eigenvalues, eigenvectors = np.linalg.eigh(information / np.outer(scale, scale))
    informative = eigenvalues > 1e-10
    root = eigenvectors[:, informative] / np.sqrt(eigenvalues[informative]) / scale[:, None]
    undetermined = (np.abs(eigenvectors[:, ~informative]) > 1e-3).any(axis=1)
    root[undetermined] = np.nan
    return root @ root.T
