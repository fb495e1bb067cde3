"""Seemingly unrelated regressions: feasible GLS, and Gibbs draws equation by equation.

Equations are padded to one width; ``free`` marks the real regressors. No Kronecker product is formed.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.scipy.linalg import cho_solve, solve_triangular
from jaxtyping import Bool, Float

Design = Float[Array, "equation time regressor"]
Coefficients = Float[Array, "equation regressor"]


class GLS(NamedTuple):
    """``covariance`` is the residuals' cross product over T. ``lower`` and ``upper`` factor the precision."""

    coef: Coefficients
    covariance: Float[Array, "equation equation"]
    rounds: Array
    converged: Array
    lower: Array
    upper: Array


def _covariance(y: Array, x: Design, coef: Coefficients) -> Array:
    errors = y.T - jnp.einsum("itk,ik->it", x, coef)
    return errors @ errors.T / len(y)


@jax.jit
def gls(y: Float[Array, "time equation"], x: Design, free: Bool[Array, "equation regressor"], rounds: int) -> GLS:
    """Least squares, then up to ``rounds`` of GLS; one round is Zellner's two-step estimator.

    Each equation's regressors are orthonormalised first, so cross products cost no digits.
    """
    m, periods, width = x.shape
    q, upper = jnp.linalg.qr(jnp.concatenate([x * free[:, None], jnp.eye(width) * ~free[:, None]], axis=1))
    q, scale = q[:, :periods] * free[:, None], y.std(axis=0)
    y, flat = y / scale, q.mT.reshape(m * width, periods)
    gram, cross = (flat @ flat.T).reshape(m, width, m, width), (flat @ y).reshape(m, width, m)

    def one_round(carry: tuple[Array, Array, Array, Array]) -> tuple[Array, Array, Array, Array]:
        precision = cho_solve((jnp.linalg.cholesky(_covariance(y, q, carry[0])), True), jnp.eye(m))
        system = (gram * precision[:, None, :, None]).reshape(m * width, -1) + jnp.diag(~free.ravel())
        lower = jnp.linalg.cholesky(system, symmetrize_input=False)
        coef = cho_solve((lower, True), (cross * precision[:, None]).sum(axis=2).ravel()).reshape(m, width)
        return coef, lower, jnp.abs(coef - carry[0]).max(), carry[3] + 1

    ols = jnp.einsum("itk,ti->ik", q, y)
    start = (ols, jnp.zeros((m * width, m * width)), jnp.ones(()), jnp.asarray(0))
    coef, lower, change, taken = lax.while_loop(lambda c: (c[2] > 1e-8) & (c[3] < rounds), one_round, start)
    upper = upper / scale[:, None, None]
    covariance = _covariance(y, q, coef) * jnp.outer(scale, scale)
    return GLS(solve_triangular(upper, coef[..., None])[..., 0] * free, covariance, taken, change <= 1e-8, lower, upper)


@jax.jit
def covariance_root(found: GLS, free: Array) -> Float[Array, "direction equation regressor"]:
    """Directions whose outer products sum to the covariance of the coefficients."""
    inverse = solve_triangular(found.lower, jnp.eye(len(found.lower)), lower=True)
    return solve_triangular(found.upper, inverse.T.reshape(*free.shape, -1)).transpose(2, 0, 1) * free


class Rotated(NamedTuple):
    """Coefficients are ``root @ η``. The prior of η is N(``centre``, I), and its regressors ``x`` are orthogonal."""

    x: Float[Array, "equation regressor time"]
    length: Coefficients
    centre: Coefficients
    root: Float[Array, "equation regressor regressor"]


def rotate(x: Design, free: Array, prior_x: Design, prior_y: Float[Array, "row equation"]) -> Rotated:
    """From prior rows whose residuals are standard normal. ``length`` holds the regressors' sums of squares."""
    eye = jnp.eye(x.shape[2])

    def one(inputs: tuple[Array, ...]) -> Rotated:
        x, free, prior_x, prior_y = inputs
        q, upper = jnp.linalg.qr(jnp.vstack([prior_x * free, eye * ~free]))
        root = solve_triangular(upper, eye) * free[:, None]
        turn = jnp.linalg.svd(jnp.vstack([x @ root, 0 * eye]), full_matrices=False)[2]
        rotated = (x @ root @ turn.T).T
        return Rotated(rotated, (rotated**2).sum(axis=1), turn @ (prior_y @ q[: len(prior_y)]), root @ turn.T)

    return lax.map(one, (x, free, prior_x, prior_y.T))


def residuals(y: Array, rotated: Rotated, eta: Coefficients) -> Float[Array, "equation time"]:
    return y.T - jnp.einsum("ik,ikt->it", eta, rotated.x)


def sweep(key: Array, eta: Coefficients, errors: Array, precision: Array, rotated: Rotated) -> tuple[Array, Array]:
    """Draw each equation's η given the others and the errors' precision. Returns η and the new errors."""

    def replace(errors: Array, inputs: tuple[Array, ...]) -> tuple[Array, Array]:
        i, x, length, centre, old, normal = inputs
        weight = precision[i, i] * length
        new = (centre + weight * old + x @ (precision[i] @ errors)) / (1 + weight) + normal * lax.rsqrt(1 + weight)
        return errors.at[i].add((old - new) @ x), new

    inputs = (jnp.arange(len(eta)), rotated.x, rotated.length, rotated.centre, eta, jax.random.normal(key, eta.shape))
    errors, eta = lax.scan(replace, errors, inputs)
    return eta, errors
