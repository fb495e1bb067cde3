"""Seemingly unrelated regressions: feasible GLS, and Gibbs draws equation by equation.

Equation i is y_i = X_i β_i + u_i, and the errors of one period have the covariance Σ and the precision P = Σ⁻¹. The
equations are padded to one number of regressors, and ``free`` marks the real ones. No Kronecker product is formed.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.scipy.linalg import cho_solve, solve_triangular
from jaxtyping import Bool, Float, Int

Outcomes = Float[Array, "time equation"]
Design = Float[Array, "equation time regressor"]
Free = Bool[Array, "equation regressor"]
Coefficients = Float[Array, "equation regressor"]
Errors = Float[Array, "equation time"]

TOLERANCE = 1e-8
"""Iterated GLS has converged when no standardised coefficient moves by more than this."""


class GLS(NamedTuple):
    """A feasible GLS estimate.

    Attributes:
        coef: The coefficients, with zeros in the padding.
        covariance: The cross product of the residuals, over T.
        rounds: How many rounds of GLS were taken.
        converged: Whether the last round left the coefficients where they were.
        lower: The Cholesky factor of the precision of the standardised coefficients θ.
        upper: Each equation's triangular map to those coefficients: θ_i = ``upper[i]`` β_i.
    """

    coef: Coefficients
    covariance: Float[Array, "equation equation"]
    rounds: Int[Array, ""]
    converged: Bool[Array, ""]
    lower: Float[Array, "equation*regressor equation*regressor"]
    upper: Float[Array, "equation regressor regressor"]


class _Round(NamedTuple):
    coef: Coefficients
    lower: Float[Array, "equation*regressor equation*regressor"]
    change: Float[Array, ""]
    rounds: Int[Array, ""]


@jax.jit
def gls(y: Outcomes, x: Design, free: Free, rounds: int) -> GLS:
    """Estimate by least squares, and then by up to ``rounds`` rounds of GLS. One round is Zellner's two-step estimator.

    The outcomes are standardised and each equation's regressors are orthonormalised first, so that forming cross
    products costs no digits.
    """
    orthonormal, upper = _orthonormalise(x, free)
    scale = y.std(axis=0)
    standard_y = y / scale
    last = _iterate_gls(standard_y, orthonormal, free, rounds)

    # With X_i = Q_i R_i, the regression was of y_i/scale_i on Q_i. So its coefficients are θ_i = R_i β_i/scale_i.
    upper = upper / scale[:, None, None]
    return GLS(
        coef=solve_triangular(upper, last.coef[..., None])[..., 0] * free,
        covariance=_residual_covariance(standard_y, orthonormal, last.coef) * jnp.outer(scale, scale),
        rounds=last.rounds,
        converged=last.change <= TOLERANCE,
        lower=last.lower,
        upper=upper,
    )


def _orthonormalise(x: Design, free: Free) -> tuple[Design, Float[Array, "equation regressor regressor"]]:
    """Factor each X_i as Q_i R_i. In the padding, Q_i has columns of zeros, and R_i has ±1 on its diagonal."""
    _, periods, regressors = x.shape
    padding_rows = jnp.eye(regressors) * ~free[:, None]
    orthonormal, upper = jnp.linalg.qr(jnp.concatenate([x * free[:, None], padding_rows], axis=1))
    return orthonormal[:, :periods] * free[:, None], upper


def _residual_covariance(y: Outcomes, x: Design, coef: Coefficients) -> Float[Array, "equation equation"]:
    errors = y.T - jnp.einsum("itk,ik->it", x, coef)
    return errors @ errors.T / len(y)


def _iterate_gls(y: Outcomes, x: Design, free: Free, rounds: int) -> _Round:
    """Alternate between Σ and the coefficients, starting from least squares. Each X_i must be orthonormal."""
    equations, periods, regressors = x.shape
    size = equations * regressors
    stacked = x.mT.reshape(size, periods)
    x_by_x = (stacked @ stacked.T).reshape(equations, regressors, equations, regressors)  # every X_i'X_j
    x_by_y = (stacked @ y).reshape(equations, regressors, equations)  # every X_i'y_j

    def unfinished(previous: _Round) -> Array:
        return (previous.change > TOLERANCE) & (previous.rounds < rounds)

    def one_round(previous: _Round) -> _Round:
        covariance = _residual_covariance(y, x, previous.coef)
        precision = cho_solve((jnp.linalg.cholesky(covariance), True), jnp.eye(equations))

        # The normal equations are Σ_j P_ij X_i'X_j β_j = Σ_j P_ij X_i'y_j. The padding gets ones on the diagonal.
        left_side = (x_by_x * precision[:, None, :, None]).reshape(size, size) + jnp.diag(~free.ravel())
        right_side = (x_by_y * precision[:, None]).sum(axis=2).ravel()
        lower = jnp.linalg.cholesky(left_side, symmetrize_input=False)
        coef = cho_solve((lower, True), right_side).reshape(equations, regressors)
        return _Round(coef, lower, change=jnp.abs(coef - previous.coef).max(), rounds=previous.rounds + 1)

    least_squares = jnp.einsum("itk,ti->ik", x, y)
    start = _Round(least_squares, lower=jnp.zeros((size, size)), change=jnp.ones(()), rounds=jnp.asarray(0))
    return lax.while_loop(unfinished, one_round, start)


@jax.jit
def covariance_root(found: GLS, free: Free) -> Float[Array, "direction equation regressor"]:
    """Directions whose outer products sum to the covariance of the coefficients."""
    # θ has the precision LL', so the columns of L'⁻¹ are its directions. Then β_i = upper_i⁻¹ θ_i.
    inverse = solve_triangular(found.lower, jnp.eye(len(found.lower)), lower=True)
    standard_directions = inverse.T.reshape(*free.shape, -1)
    return solve_triangular(found.upper, standard_directions).transpose(2, 0, 1) * free


class Rotated(NamedTuple):
    """The regressions in coordinates η, in which the prior and each equation's likelihood have diagonal precisions.

    Attributes:
        x: The regressors of η, which are orthogonal within each equation.
        length: Their sums of squares.
        centre: The prior mean of η. Its prior covariance is the identity.
        root: Gives the coefficients, as β_i = ``root[i]`` η_i.
    """

    x: Float[Array, "equation regressor time"]
    length: Coefficients
    centre: Coefficients
    root: Float[Array, "equation regressor regressor"]


def rotate(
    x: Design, free: Free, prior_x: Float[Array, "equation row regressor"], prior_y: Float[Array, "row equation"]
) -> Rotated:
    """Find the coordinates η. The prior is given as dummy observations, whose residuals are standard normal."""
    return lax.map(lambda equation: _rotate_equation(*equation), (x, free, prior_x, prior_y.T))


def _rotate_equation(
    x: Float[Array, "time regressor"],
    free: Bool[Array, " regressor"],
    prior_x: Float[Array, "row regressor"],
    prior_y: Float[Array, " row"],
) -> Rotated:
    """Find the coordinates η of one equation."""
    identity = jnp.eye(len(free))

    # With prior_x = QR, the prior of Rβ is N(Q'prior_y, I).
    orthonormal, upper = jnp.linalg.qr(jnp.vstack([prior_x * free, identity * ~free]))
    prior_root = solve_triangular(upper, identity) * free[:, None]
    prior_mean = prior_y @ orthonormal[: len(prior_y)]

    # Any rotation of Rβ keeps that covariance, and the right singular vectors of XR⁻¹ make the regressors orthogonal.
    # The rows of zeros make sure of a full set of those vectors when there are fewer periods than regressors.
    _, _, rotation = jnp.linalg.svd(jnp.vstack([x @ prior_root, 0 * identity]), full_matrices=False)
    regressors = (x @ prior_root @ rotation.T).T
    return Rotated(
        x=regressors,
        length=(regressors**2).sum(axis=1),
        centre=rotation @ prior_mean,
        root=prior_root @ rotation.T,
    )


def residuals(y: Outcomes, rotated: Rotated, eta: Coefficients) -> Errors:
    """The errors u_i = y_i − X_i β_i, computed from η."""
    return y.T - jnp.einsum("ik,ikt->it", eta, rotated.x)


def sweep(
    key: Array, eta: Coefficients, errors: Errors, precision: Float[Array, "equation equation"], rotated: Rotated
) -> tuple[Coefficients, Errors]:
    """Draw each equation's η from its normal distribution, given the other equations' and the errors' precision P.

    ``errors`` must be the residuals at ``eta``. Returns the new η and the residuals there.
    """

    def replace_equation(errors: Errors, inputs: tuple[Array, ...]) -> tuple[Errors, Array]:
        i, x, length, centre, old, noise = inputs
        # The elements of η_i are independent. The element with the regressor x has the precision 1 + P_ii·x'x. Its
        # mean is (centre + P_ii·x'x·old + x'Σ_j P_ij u_j) over that precision, where u are the current errors.
        data_precision = precision[i, i] * length
        total_precision = 1 + data_precision
        mean = (centre + data_precision * old + x @ (precision[i] @ errors)) / total_precision
        new = mean + noise * lax.rsqrt(total_precision)
        return errors.at[i].add((old - new) @ x), new

    noise = jax.random.normal(key, eta.shape)
    by_equation = (jnp.arange(len(eta)), rotated.x, rotated.length, rotated.centre, eta, noise)
    errors, eta = lax.scan(replace_equation, errors, by_equation)
    return eta, errors
