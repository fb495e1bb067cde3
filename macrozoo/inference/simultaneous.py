"""The conjugate algebra of simultaneous equations A y = F x + ε, under linear restrictions on each equation.

Equation i has the rows a_i = U_i b_i of A and f_i = V_i g_i of F, where b_i and g_i are its free coefficients. The
prior and the data alike are rows [x, y] whose structural residual is standard normal. Stacked as [X, Y], they give the
Gaussian kernel

    exp(−½ Σ_i |Y U_i b_i − X V_i g_i|²),

and the posterior is that kernel times |det A|^T. Let E_i be the residual of Y U_i on X V_i, and M_i = E_i'E_i. Then the
kernel is the product of b_i ~ N(0, M_i⁻¹) and the normal distribution of g_i given b_i in that regression.

The regressions are solved by QR, since normal equations lose five to eight digits on ordinary data. Everything here can
be traced and differentiated.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.scipy.linalg import solve_triangular
from jaxtyping import Float, Int

from macrozoo.inference.waggoner_zha import Blocks


class Group(NamedTuple):
    """Sets of equations. The equations of a set share one V_i, and so one regression.

    The sets of a group have equally many members and free coefficients, so that they fit in one array.

    Attributes:
        equations: The equations in each set.
        basis: Each set's V_i, with orthonormal columns.
    """

    equations: Int[Array, "set member"]
    basis: Float[Array, "set regressor free"]


class Layout(NamedTuple):
    """The restrictions on A and F.

    Attributes:
        basis: Each equation's U_i, with orthonormal columns, padded with zero columns to one width.
        blocks: The block structure of A.
        groups: The V_i, with the equations that each belongs to.
    """

    basis: Float[Array, "equation variable free"]
    blocks: Blocks
    groups: tuple[Group, ...]


class Regression(NamedTuple):
    """The distribution of f_i given a_i, for one group: f_i = ``mean`` a_i + ``root`` z, with z ~ N(0, I).

    ``whitener`` undoes ``root``, so that z = ``whitener`` (f_i − ``mean`` a_i).
    """

    equations: Int[Array, "set member"]
    mean: Float[Array, "set regressor variable"]
    root: Float[Array, "set regressor free"]
    whitener: Float[Array, "set free regressor"]


class Gaussian(NamedTuple):
    """The Gaussian kernel of A and F.

    Attributes:
        root: Gives a_i = ``root[i]`` β_i, where β_i is standard normal under the kernel.
        whitener: Undoes ``root``, so that β_i = ``whitener[i]`` a_i.
        regressions: The distribution of F given A, for each group of the layout.
        log_det: Half the log determinant of the precision of all free coefficients.
    """

    root: Float[Array, "equation variable free"]
    whitener: Float[Array, "equation free variable"]
    regressions: tuple[Regression, ...]
    log_det: Float[Array, ""]


class _Factor(NamedTuple):
    """The ``root``, ``whitener`` and ``log_det`` of one normal vector that lies in the span of a basis."""

    root: Float[Array, "coefficient free"]
    whitener: Float[Array, "free coefficient"]
    log_det: Float[Array, ""]


def _upper_triangle(matrix: Array) -> Array:
    """The R of a QR decomposition, with a positive diagonal. It is the Cholesky factor of the cross product."""
    upper = jnp.linalg.qr(matrix, mode="r")
    return upper * jnp.sign(jnp.diag(upper))[:, None]


def _factor(upper: Float[Array, "free free"], basis: Float[Array, "coefficient free"]) -> _Factor:
    """Describe the vector basis·c, where c is normal with the precision R'R, and R is ``upper``."""
    return _Factor(
        root=solve_triangular(upper, basis.T, trans="T").T,  # basis·R⁻¹
        whitener=upper @ basis.T,
        log_det=jnp.log(jnp.abs(jnp.diag(upper))).sum(),
    )


def _regress(
    x: Float[Array, "row regressor"], y: Float[Array, "row variable"], basis: Float[Array, "regressor free"]
) -> tuple[Float[Array, "regressor variable"], _Factor, Float[Array, "variable variable"]]:
    """Regress Y on X V, where V is ``basis``.

    The R of [X V, Y] has the blocks [[R₁₁, R₁₂], [0, R₂₂]], and g given a is N(R₁₁⁻¹R₁₂ a, (R₁₁'R₁₁)⁻¹). This returns
    V R₁₁⁻¹R₁₂, the factor of that covariance, and R₂₂, which has the same cross product as the residuals.
    """
    free = basis.shape[1]
    upper = _upper_triangle(jnp.hstack([x @ basis, y]))
    mean = basis @ solve_triangular(upper[:free, :free], upper[:free, free:])
    return mean, _factor(upper[:free, :free], basis), upper[free:, free:]


def _restrict(residual: Float[Array, "variable variable"], basis: Float[Array, "variable free"]) -> _Factor:
    """Factor M_i = (R₂₂U_i)'(R₂₂U_i), where R₂₂ is ``residual`` and U_i is ``basis``."""
    # A one on the diagonal for each column of padding keeps M_i nonsingular, and adds nothing to its log determinant.
    is_padding = ~basis.any(axis=0)
    upper = _upper_triangle(jnp.vstack([residual @ basis, jnp.diag(1.0 * is_padding)]))
    return _factor(upper, basis)


@jax.jit
def factorise(rows: Float[Array, "row regressor+variable"], layout: Layout) -> Gaussian:
    """Find the Gaussian kernel of the rows [X, Y], by one QR for each distinct V_i and a small one for each U_i."""
    variables = len(layout.basis)
    x = rows[:, :-variables]
    y = rows[:, -variables:]

    regressions = []
    residuals = jnp.zeros((variables, variables, variables))  # each equation's R₂₂
    log_det = jnp.zeros(())
    for group in layout.groups:
        mean, factors, residual = lax.map(lambda basis: _regress(x, y, basis), group.basis)
        regressions.append(Regression(group.equations, mean, factors.root, factors.whitener))
        residuals = residuals.at[group.equations].set(residual[:, None])
        members = group.equations.shape[1]
        log_det += members * factors.log_det.sum()

    a0_factors = lax.map(lambda pair: _restrict(*pair), (residuals, layout.basis))
    return Gaussian(a0_factors.root, a0_factors.whitener, tuple(regressions), log_det + a0_factors.log_det.sum())


def noise_shapes(gaussian: Gaussian) -> list[tuple[int, ...]]:
    """The shape (set, member, free) of each group's noise z."""
    return [(*regression.equations.shape, regression.root.shape[2]) for regression in gaussian.regressions]


def draw_noise(key: Array, gaussian: Gaussian) -> list[Float[Array, "set member free"]]:
    """Draw each group's z ~ N(0, I).

    Most of a large SVAR's time goes here. The Philox generator is a little quicker than JAX's default, but it does not
    compile under ``shard_map``.
    """
    return [jax.random.normal(jax.random.fold_in(key, i), shape) for i, shape in enumerate(noise_shapes(gaussian))]


def colour(
    gaussian: Gaussian, a0: Float[Array, "equation variable"], noise: list[Float[Array, "set member free"]]
) -> Float[Array, "equation regressor"]:
    """Turn standard normal noise into a draw of F given A, by f_i = mean·a_i + root·z_i."""
    if len(noise) == 1 and len(noise[0]) == 1:
        # All equations share one basis, so the loop below comes to two plain matrix products.
        shared = gaussian.regressions[0]
        return a0 @ shared.mean[0].T + noise[0][0] @ shared.root[0].T

    regressors = gaussian.regressions[0].mean.shape[1]
    coef = jnp.zeros((len(a0), regressors))
    for regression, z in zip(gaussian.regressions, noise, strict=True):
        rows = a0[regression.equations] @ regression.mean.mT + z @ regression.root.mT
        coef = coef.at[regression.equations].set(rows)
    return coef


def whiten(
    gaussian: Gaussian, a0: Float[Array, "equation variable"], coef: Float[Array, "equation regressor"]
) -> tuple[Float[Array, "equation free"], list[Float[Array, "set member free"]]]:
    """Recover the β and the noise z that give this A and F."""
    noise = []
    for regression in gaussian.regressions:
        deviation = coef[regression.equations] - a0[regression.equations] @ regression.mean.mT
        noise.append(deviation @ regression.whitener.mT)
    beta = jnp.einsum("iqv,iv->iq", gaussian.whitener, a0)
    return beta, noise


def log_density(
    gaussian: Gaussian, a0: Float[Array, "equation variable"], coef: Float[Array, "equation regressor"]
) -> Float[Array, ""]:
    """The normalised Gaussian log density of the free coefficients of A and F."""
    beta, noise = whiten(gaussian, a0, coef)
    free_coefficients = gaussian.root.any(axis=1).sum() + sum(z.size for z in noise)
    # log p = ½ log det(precision) − ½ (n log 2π + β'β + z'z), for n free coefficients
    constant = free_coefficients * jnp.log(2 * jnp.pi)
    return gaussian.log_det - (constant + (beta**2).sum() + sum((z**2).sum() for z in noise)) / 2


def log_likelihood(a0: Float[Array, "equation variable"], shocks: Float[Array, "*time equation"]) -> Array:
    """The log density of each period's observation, from its structural shocks ε."""
    # log p(y_t) = log|det A| − ½ (m log 2π + ε_t'ε_t), for m variables
    return jnp.linalg.slogdet(a0).logabsdet - (len(a0) * jnp.log(2 * jnp.pi) + (shocks**2).sum(axis=-1)) / 2
