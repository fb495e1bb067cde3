"""The data and the parameters of the pooled regressions."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int

from macrozoo.inference.var import AnyArray


class Groups(NamedTuple):
    """The groups of coefficients that share a spread. Small groups are padded with zeros to the size of the largest.

    Attributes:
        members: For each place in a group, a one at the coefficient that fills it.
        eigenvalues: Those of each region's diag(w)·X'X·diag(w), in the group's rows and columns, where X = [Y Z].
        eigenvectors: Their vectors V, as columns.
        products: The group's rows of diag(w)·X'[X y], multiplied by V'.
    """

    members: Float[AnyArray, "group place coef"]
    eigenvalues: Float[AnyArray, "group region place"]
    eigenvectors: Float[AnyArray, "group region place place"]
    products: Float[AnyArray, "group region place coef+1"]


class Regressions(NamedTuple):
    """The cross products of Z and U_r = [Y_r y_r], and the known parts of the prior.

    Regions that are observed on the same dates have the same Z'Z. Each such set of dates is a sample.

    Attributes:
        zz: Z'Z in each sample.
        zu: Each region's Z'U.
        uu: Its U'U.
        sample: Its sample.
        dof: Its number of rows, less one if they were centred.
        width: Its w_r.
        variance_dof: ν, the number of rows that the prior on σ² is worth.
        variance_scale: q_r², on which that prior is centred.
        groups: Which coefficients share a spread.
    """

    zz: Float[AnyArray, "sample shared shared"]
    zu: Float[AnyArray, "region shared own+1"]
    uu: Float[AnyArray, "region own+1 own+1"]
    sample: Int[AnyArray, " region"]
    dof: Float[AnyArray, " region"]
    width: Float[AnyArray, " region"]
    variance_dof: Float[AnyArray, ""]
    variance_scale: Float[AnyArray, " region"]
    groups: Groups

    @property
    def own(self) -> int:
        """The number of a region's own regressors, whose coefficients come first."""
        return self.uu.shape[1] - 1


class State(NamedTuple):
    """μ, τ, each region's standardised deviations η, and its σ²."""

    mean: Float[Array, " coef"]
    spread: Float[Array, " group"]
    deviation: Float[Array, "region coef"]
    variance: Float[Array, " region"]


def spread_by_coefficient(state: State, data: Regressions) -> Float[Array, " coef"]:
    """τ_g(k)."""
    return state.spread @ data.groups.members.sum(axis=1)


def widths(data: Regressions) -> Float[Array, "region coef"]:
    """w_rk."""
    is_own = jnp.arange(data.groups.members.shape[2]) < data.own
    return jnp.where(is_own, 1, data.width[:, None])


def coefficients(state: State, data: Regressions) -> Float[Array, "region coef"]:
    """θ_r, from the common mean and the deviations."""
    return state.mean + spread_by_coefficient(state, data) * widths(data) * state.deviation


def by_sample(
    matrices: Float[AnyArray, "sample row column"], values: Float[AnyArray, "region column *more"], data: Regressions
) -> Float[Array, "region row *more"]:
    """Multiply each region's values by the matrix of its sample. With one sample, that is a single fast product."""
    if len(matrices) == 1:
        return jnp.einsum("ij,rj...->ri...", matrices[0], values)
    return jnp.einsum("rij,rj...->ri...", jnp.asarray(matrices)[data.sample], values)


def _groups(group_of: np.ndarray, products: np.ndarray, width: np.ndarray) -> Groups:
    """Diagonalise each group's block of every region's X'X, given the ``width`` of each region and coefficient."""
    sizes = np.bincount(group_of)
    members = np.zeros((len(sizes), sizes.max(), len(group_of)))
    for group, size in enumerate(sizes):
        members[group, np.arange(size), np.flatnonzero(group_of == group)] = 1

    rows = members[:, None] @ (width[:, :, None] * products[:, :-1])
    blocks = (rows[..., :-1] * width[:, None]) @ members.mT[:, None]
    eigenvalues, eigenvectors = np.linalg.eigh(blocks)
    return Groups(members, eigenvalues.clip(0), eigenvectors, eigenvectors.mT @ rows)


def regressions(
    products: Float[np.ndarray, "region coef+1 coef+1"],
    used: Bool[np.ndarray, "region date"],
    *,
    own: int,
    group_of: Int[np.ndarray, " coef"],
    dof: Float[np.ndarray, " region"],
    width: Float[np.ndarray, " region"],
    variance_dof: float,
    variance_scale: Float[np.ndarray, " region"],
) -> Regressions:
    """Arrange the data for the sampler.

    Args:
        products: Each region's [Y Z y]'[Y Z y].
        used: The dates that those products sum over.
        own: The number of columns of Y.
        group_of: The group of each coefficient, numbered from zero.
        dof: Each region's degrees of freedom.
        width: w_r.
        variance_dof: ν.
        variance_scale: q_r².
    """
    _, first_region, sample = np.unique(used, axis=0, return_index=True, return_inverse=True)
    z = slice(own, -1)
    u = np.array([*range(own), -1])
    is_own = np.arange(len(group_of)) < own
    return Regressions(
        zz=products[first_region, z, z],
        zu=products[:, z, u],
        uu=products[:, u[:, None], u],
        sample=sample.reshape(-1),
        dof=dof,
        width=width,
        variance_dof=np.asarray(variance_dof),
        variance_scale=variance_scale,
        groups=_groups(group_of, products, np.where(is_own, 1, width[:, None])),
    )
