"""The SVAR as a NumPyro program, with the Gibbs sweep that the kernel `WaggonerZha` takes inside one.

In their own units, the coefficients of series in levels are too collinear for NUTS. So the program's one latent site,
``structure``, holds all free coefficients of A and F in coordinates where the posterior is nearly standard normal.
The map is linear and fixed, so it changes the geometry and not the model.
"""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Float

from macrozoo.inference import simultaneous, waggoner_zha
from macrozoo.inference.simultaneous import Gaussian
from macrozoo.models.svar.posterior import (
    A0,
    Coef,
    Posterior,
    SVARData,
    condition,
    draw_coef,
    prior_gaussian,
    stored_coefficients,
    with_scales,
)

Structure = Float[Array, " free_coefficient"]
"""A value of the site ``structure``."""


class Coordinates(NamedTuple):
    """The map between ``structure``, which is [β, z], and the coefficients.

        a_i = mode_i + root_i β_i
        f_i = the posterior mean of f_i given a_i, plus a root of its covariance times z_i

    Attributes:
        free: How many free coefficients each row of A has.
        posterior: The posterior whose mode and roots define the map.
    """

    free: tuple[int, ...]
    posterior: Posterior

    @property
    def size(self) -> int:
        """The number of free coefficients of A and F."""
        noise_shapes = simultaneous.noise_shapes(self.posterior.gaussian)
        return sum(self.free) + sum(math.prod(shape) for shape in noise_shapes)

    def _used_entries(self) -> tuple[np.ndarray, ...]:
        """The β_i are padded to one length. These are the (row, column) of the entries that are not padding."""
        return np.nonzero(np.arange(max(self.free)) < np.array(self.free)[:, None])

    def unpack(self, structure: Structure) -> tuple[A0, Coef]:
        """A and F at this point."""
        gaussian = self.posterior.gaussian
        noise_shapes = simultaneous.noise_shapes(gaussian)
        lengths = [sum(self.free), *map(math.prod, noise_shapes)]
        flat_beta, *flat_noise = jnp.split(structure, np.cumsum(lengths[:-1]))

        beta = jnp.zeros((len(self.free), max(self.free))).at[self._used_entries()].set(flat_beta)
        a0 = self.posterior.mode + jnp.einsum("ivq,iq->iv", gaussian.root, beta)
        noise = [z.reshape(shape) for z, shape in zip(flat_noise, noise_shapes, strict=True)]
        return a0, simultaneous.colour(gaussian, a0, noise)

    def pack(self, a0: A0, coef: Coef) -> Structure:
        """The point that `unpack` turns into this A and F."""
        gaussian = self.posterior.gaussian
        _, noise = simultaneous.whiten(gaussian, a0, coef)
        beta = jnp.einsum("iqv,iv->iq", gaussian.whitener, a0 - self.posterior.mode)
        return jnp.concatenate([beta[self._used_entries()], *(z.ravel() for z in noise)])


class StructurePrior(dist.Distribution):
    """The Sims-Zha prior, as a distribution of ``structure``."""

    support = dist.constraints.real_vector
    pytree_data_fields = ("prior", "posterior")
    pytree_aux_fields = ("free",)

    def __init__(self, prior: Gaussian, coordinates: Coordinates) -> None:
        # JAX traces the arrays and must not trace `free`, so the two halves of the coordinates are kept apart.
        self.prior = prior
        self.free = coordinates.free
        self.posterior = coordinates.posterior
        super().__init__(event_shape=(coordinates.size,))

    def sample(self, key: Any, sample_shape: tuple[int, ...] = ()) -> Array:
        """Draw A from its normal prior, and then F given A."""
        coordinates = Coordinates(self.free, self.posterior)

        def draw(key: Array) -> Structure:
            a0_key, coef_key = jax.random.split(key)
            beta = jax.random.normal(a0_key, self.prior.whitener.shape[:2])
            a0 = jnp.einsum("ivq,iq->iv", self.prior.root, beta)
            return coordinates.pack(a0, draw_coef(coef_key, self.prior, a0))

        keys = jax.random.split(key, math.prod(sample_shape))
        return jax.vmap(draw)(keys).reshape(self.shape(sample_shape))

    def log_prob(self, value: ArrayLike, intermediates: Any = None) -> Array:
        """The log prior of A and F, plus the log Jacobian of the map, which is a constant."""
        coordinates = Coordinates(self.free, self.posterior)

        def log_prior(structure: Structure) -> Array:
            a0, coef = coordinates.unpack(structure)
            return simultaneous.log_density(self.prior, a0, coef)

        log_jacobian = -self.posterior.gaussian.log_det
        return jnp.vectorize(log_prior, signature="(n)->()")(value) + log_jacobian


def _likelihood(a0: A0, coef: Coef, data: SVARData) -> dist.Distribution:
    """The distribution of every date's observation: y(t) ~ N(A⁻¹F x(t), s(t)² (A'A)⁻¹)."""
    inverse = jnp.linalg.inv(a0)
    errors = dist.MultivariateNormal(jnp.zeros(data.y.shape), inverse @ inverse.T, validate_args=False)
    mean = data.x @ (inverse @ coef).T
    scale = 1 / data.weight[:, None]
    return dist.TransformedDistribution(errors, dist.transforms.AffineTransform(mean, scale))


def program(lags: int, free: tuple[int, ...], posterior: Posterior) -> None:
    """The SVAR as a NumPyro program.

    Args:
        lags: The number of lags.
        free: How many free coefficients each row of A has.
        posterior: Its ``data`` define the model, and may hold a user's sampled hyperparameters or scales. Its other
            fields only fix the coordinates.
    """
    coordinates = Coordinates(free, posterior)
    data = posterior.data
    if data.volatile.size:
        # p(s) = 1/s², for s ≥ 1
        pareto = dist.Pareto(jnp.ones(data.volatile.shape), 1.0).to_event(1)
        data = with_scales(data, jnp.asarray(numpyro.sample("volatility", pareto)))

    # The Waggoner-Zha kernel reads what it conditions on from this site's `infer` entry.
    prior = StructurePrior(prior_gaussian(lags, data), coordinates)
    structure = numpyro.sample("structure", prior, infer={"conditional": (lags, data, coordinates)})
    a0, coef = coordinates.unpack(jnp.asarray(structure))

    for name, value in stored_coefficients(lags, a0, coef, posterior.mode).items():
        numpyro.deterministic(name, value)
    numpyro.sample("y", _likelihood(a0, coef, data), obs=data.y)


def start(free: tuple[int, ...], key: Array, posterior: Posterior) -> dict[str, Array]:
    """Where a chain of NUTS starts: near the posterior of the coefficients, with every scale at its prior median."""
    sites = {"structure": jax.random.normal(key, (Coordinates(free, posterior).size,))}
    if posterior.data.volatile.size:
        sites["volatility"] = jnp.full(posterior.data.volatile.shape, 2.0)
    return sites


def redraw(key: Array, structure: Structure | None, lags: int, data: SVARData, coordinates: Coordinates) -> Structure:
    """Take one Gibbs sweep of A and F from ``structure``, or from the mode if that is None."""
    a0_key, coef_key = jax.random.split(key)
    mode = coordinates.posterior.mode
    a0 = mode if structure is None else coordinates.unpack(structure)[0]

    gaussian, target = condition(lags, data)
    a0 = waggoner_zha.step(a0_key, a0, target)
    a0 *= waggoner_zha.signs(jnp.linalg.inv(a0), mode)[:, None]
    return coordinates.pack(a0, draw_coef(coef_key, gaussian, a0))
