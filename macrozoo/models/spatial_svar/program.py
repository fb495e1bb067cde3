"""The Bayesian spatial SVAR as a NumPyro program. Its prior is set out in the module `posterior`.

The latent sites are standardised by the prior:

    own     each row's coordinate on the diagonal of a0, which is positive
    cross   the other coordinates of a0
    eta     the reduced form's coefficients
"""

import functools

import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax import Array

from macrozoo.models.spatial_svar import posterior
from macrozoo.models.spatial_svar.posterior import SpatialData, State
from macrozoo.models.spatial_svar.structure import OWN_COORDINATE, Structure

Widths = tuple[int, ...]
"""The number of free coordinates in each row of a0. It sets the sites' shapes, so it is given apart from the data."""


def widths_of(structure: Structure) -> Widths:
    """Count the free coordinates in each row of a0."""
    return tuple(structure.free_in_a0.sum(axis=1).tolist())


@functools.cache
def _cross_positions(widths: Widths) -> tuple[np.ndarray, ...]:
    """The row and the coordinate of each element of the site `cross`."""
    coordinate = np.arange(max(widths))
    is_free = coordinate < np.array(widths)[:, None]
    return np.nonzero(is_free & (coordinate != OWN_COORDINATE))


def program(widths: Widths, data: SpatialData) -> None:
    """Sample the latent sites, record what `fit` records, and observe `y`."""
    rows, coordinates = _cross_positions(widths)
    own = numpyro.sample("own", dist.HalfNormal(jnp.ones(len(widths))).to_event(1))
    cross = numpyro.sample("cross", dist.Normal(jnp.zeros(len(rows))).to_event(1))
    eta = jnp.asarray(numpyro.sample("eta", dist.Normal(data.rotated.centre).to_event(2)))

    # Row i of a0 is U_i b_i, where b_i is the standardised coordinates times their prior standard deviations.
    standard = jnp.zeros(data.a0_sd.shape)
    standard = standard.at[:, OWN_COORDINATE].set(own)
    standard = standard.at[rows, coordinates].set(cross)
    a0 = jnp.einsum("ivq,iq->iv", data.structure.basis, standard * data.a0_sd)

    # With a positive diagonal, det a0 has the sign of det(I − diag(φ)W).
    sign, _ = jnp.linalg.slogdet(a0)
    numpyro.factor("positive_determinant", jnp.where(sign > 0, 0, -jnp.inf))
    for name, value in posterior.record(State(a0, eta), data).items():
        numpyro.deterministic(name, value)

    # Given the past, y(t) is normal with the means X_i β_i and the precision a0'a0.
    mean = jnp.einsum("ik,ikt->ti", eta, data.rotated.x)
    numpyro.sample("y", dist.MultivariateNormal(mean, precision_matrix=a0.T @ a0, validate_args=False), obs=data.y)


def start(widths: Widths, key: Array, data: SpatialData) -> dict[str, Array]:
    """The Gibbs sampler's starting point, at which a0 = diag(1/σ), as values of the latent sites."""
    rows, _ = _cross_positions(widths)
    return {
        "own": 1 / (data.sigma * data.a0_sd[:, OWN_COORDINATE]),
        "cross": jnp.zeros(len(rows)),
        "eta": posterior.init(key, data).eta,
    }
