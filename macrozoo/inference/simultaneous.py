"""The conjugate algebra of simultaneous equations A y = F x + ε under linear restrictions on each row.

Prior and data alike are rows [x, y] whose structural residual is standard normal. Together they give a Gaussian
kernel in (A, F); the posterior is that kernel times |det A|^T. Everything here can be traced and differentiated.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.scipy.linalg import solve_triangular
from jaxtyping import Float, Int

from macrozoo.inference.waggoner_zha import Blocks


class Group(NamedTuple):
    """Sets of equations. Those of a set share one basis for their rows of F; the sets of a group have one shape."""

    equations: Int[Array, "set member"]
    basis: Float[Array, "set regressor free"]


class Layout(NamedTuple):
    """Orthonormal bases of the free coefficients. ``basis`` is padded with zero columns."""

    basis: Float[Array, "equation variable free"]
    blocks: Blocks
    groups: tuple[Group, ...]


class Regression(NamedTuple):
    """Given its row a of A, an equation's row of F is ``mean @ a + root @ z``. ``whitener`` undoes ``root``."""

    equations: Int[Array, "set member"]
    mean: Float[Array, "set regressor variable"]
    root: Float[Array, "set regressor free"]
    whitener: Float[Array, "set free regressor"]


class Gaussian(NamedTuple):
    """Row i of A is ``root[i] @ β_i``. ``log_det`` is half the log determinant of the whole precision."""

    root: Float[Array, "equation variable free"]
    whitener: Float[Array, "equation free variable"]
    regressions: tuple[Regression, ...]
    log_det: Float[Array, ""]


def _factor(upper: Array, basis: Array) -> tuple[Array, Array, Array]:
    root = solve_triangular(upper, basis.T, trans="T").T
    return root, upper @ basis.T, jnp.log(jnp.abs(jnp.diag(upper))).sum()


@jax.jit
def factorise(rows: Float[Array, "row regressor+variable"], layout: Layout) -> Gaussian:
    """One QR for each distinct basis of F, then a small one for each row of A."""
    m = len(layout.basis)
    x, y = rows[:, :-m], rows[:, -m:]

    def regress(basis: Array) -> tuple[Array, ...]:
        free = basis.shape[1]
        upper = jnp.linalg.qr(jnp.hstack([x @ basis, y]), mode="r")
        upper = upper * jnp.sign(jnp.diag(upper))[:, None]
        mean = basis @ solve_triangular(upper[:free, :free], upper[:free, free:])
        return mean, *_factor(upper[:free, :free], basis), upper[free:, free:]

    def restrict(residual: Array, basis: Array) -> tuple[Array, Array, Array]:
        upper = jnp.linalg.qr(jnp.vstack([residual @ basis, jnp.diag(1.0 * ~basis.any(axis=0))]), mode="r")
        return _factor(upper * jnp.sign(jnp.diag(upper))[:, None], basis)

    regressions, residuals, log_det = [], jnp.zeros((m, m, m)), jnp.zeros(())
    for equations, bases in layout.groups:
        mean, root, whitener, log_dets, residual = lax.map(regress, bases)
        regressions.append(Regression(equations, mean, root, whitener))
        residuals = residuals.at[equations].set(residual[:, None])
        log_det += equations.shape[1] * log_dets.sum()
    root, whitener, log_dets = lax.map(lambda pair: restrict(*pair), (residuals, layout.basis))
    return Gaussian(root, whitener, tuple(regressions), log_det + log_dets.sum())


def noise_shapes(gaussian: Gaussian) -> list[tuple[int, ...]]:
    return [(*part.equations.shape, part.root.shape[2]) for part in gaussian.regressions]


def draw_noise(key: Array, gaussian: Gaussian) -> list[Array]:
    """Most of a large SVAR's time goes here. Philox is a little quicker, but does not compile under ``shard_map``."""
    return [jax.random.normal(jax.random.fold_in(key, i), shape) for i, shape in enumerate(noise_shapes(gaussian))]


def colour(gaussian: Gaussian, a0: Array, noise: list[Array]) -> Float[Array, "equation regressor"]:
    """F, from A and standard normal noise."""
    if len(noise) == 1 and len(noise[0]) == 1:  # one basis for all: two plain products
        return a0 @ gaussian.regressions[0].mean[0].T + noise[0][0] @ gaussian.regressions[0].root[0].T
    coef = jnp.zeros((len(a0), gaussian.regressions[0].mean.shape[1]))
    for part, z in zip(gaussian.regressions, noise, strict=True):
        coef = coef.at[part.equations].set(a0[part.equations] @ part.mean.mT + z @ part.root.mT)
    return coef


def whiten(gaussian: Gaussian, a0: Array, coef: Array) -> tuple[Array, list[Array]]:
    """The β and the noise that give this A and F."""
    noise = [(coef[p.equations] - a0[p.equations] @ p.mean.mT) @ p.whitener.mT for p in gaussian.regressions]
    return jnp.einsum("iqv,iv->iq", gaussian.whitener, a0), noise


def log_density(gaussian: Gaussian, a0: Array, coef: Array) -> Array:
    """The normalised Gaussian density of the free coefficients."""
    beta, noise = whiten(gaussian, a0, coef)
    count = gaussian.root.any(axis=1).sum() + sum(z.size for z in noise)
    return gaussian.log_det - (count * jnp.log(2 * jnp.pi) + (beta**2).sum() + sum((z**2).sum() for z in noise)) / 2


def log_likelihood(a0: Array, shocks: Float[Array, "... variable"]) -> Array:
    """The density of each period's observation, from its structural shocks."""
    return jnp.linalg.slogdet(a0)[1] - (len(a0) * jnp.log(2 * jnp.pi) + (shocks**2).sum(axis=-1)) / 2
