"""The SVAR on arrays: its Gibbs sampler and its NumPyro program."""

import functools
import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax import Array

from macrozoo.inference import simultaneous, volatility, waggoner_zha
from macrozoo.inference.runner import Sampler, bind
from macrozoo.inference.simultaneous import Gaussian, Layout
from macrozoo.inference.var import split_coefficients
from macrozoo.inference.waggoner_zha import Target
from macrozoo.models.sims_zha import PriorValues, prior_rows

Groups = dict[str, dict[str, Array]]
"""One draw, by group and name."""


class SVARData(NamedTuple):
    """A row's ``weight`` is one over its shocks' sd; zero leaves it out. ``volatile`` rows have an unknown scale."""

    y: Any
    x: Any
    prior: PriorValues
    layout: Layout
    weight: Any
    volatile: Any


class Posterior(NamedTuple):
    problem: SVARData
    gaussian: Gaussian
    target: Target
    mode: Array


@functools.partial(jax.jit, static_argnums=0)
def condition(lags: int, problem: SVARData) -> tuple[Gaussian, Target]:
    rows = jnp.vstack([problem.weight[:, None] * jnp.hstack([problem.x, problem.y]), prior_rows(problem.prior, lags)])
    gaussian = simultaneous.factorise(rows, problem.layout)
    return gaussian, Target(gaussian.root, (problem.weight > 0).sum(dtype=float), problem.layout.blocks)


def scaled(problem: SVARData, scales: Array) -> SVARData:
    return problem._replace(weight=problem.weight / jnp.ones(len(problem.y)).at[problem.volatile].set(scales))


def posterior(lags: int, problem: SVARData) -> Posterior:
    gaussian, target = condition(lags, problem)
    return Posterior(problem, gaussian, target, waggoner_zha.mode(target))


def _record(lags: int, a0: Array, coef: Array, mode: Array) -> dict[str, Array]:
    inverse = jnp.linalg.inv(a0)
    return {"a0": a0 * waggoner_zha.signs(inverse, mode)[:, None], **split_coefficients(inverse @ coef, lags)}


def _init(key: Array, data: Posterior) -> Array:
    return waggoner_zha.init(key, data.target) if data.target.blocks.joint.size else jnp.zeros(())


def _step(key: Array, a0: Array, data: Posterior) -> tuple[Array, Array]:
    if data.target.blocks.joint.size:
        a0 = waggoner_zha.step(key, a0, data.target)
    return a0, a0


def _finish(lags: int, key: Array, a0: Array, data: Posterior) -> Groups:
    a0_key, noise_key = jax.random.split(key)
    if not data.target.blocks.joint.size:  # independent draws, a whole chunk at once
        a0 = waggoner_zha.step(a0_key, data.mode, data.target)
    coef = simultaneous.colour(data.gaussian, a0, simultaneous.draw_noise(noise_key, data.gaussian))
    shocks = a0 @ data.problem.y.T - coef @ data.problem.x.T
    beta = jnp.einsum("iqv,iv->iq", data.gaussian.whitener, a0)
    return {
        "posterior": _record(lags, a0, coef, data.mode),
        "log_likelihood": {"y": simultaneous.log_likelihood(a0, shocks.T)},
        "sample_stats": {"a0_lp": data.target.periods * jnp.linalg.slogdet(a0)[1] - (beta**2).sum() / 2},
    }


VolatileState = tuple[Array, Array]
"""``a0``, and the scale of each volatile date."""


def _init_volatile(key: Array, data: Posterior) -> VolatileState:
    return data.mode, 1 + jnp.exp(jax.random.normal(key, data.problem.volatile.shape))


def _step_volatile(lags: int, key: Array, state: VolatileState, data: Posterior) -> tuple[VolatileState, Groups]:
    """Draw the coefficients given the scales, and then the scales given the shocks."""
    a0_key, coef_key, scale_key = jax.random.split(key, 3)
    a0, scales = state

    # Given the scales, dividing each date's row by its own leaves the usual posterior.
    problem = scaled(data.problem, scales)
    gaussian, target = condition(lags, problem)
    a0 = waggoner_zha.step(a0_key, a0, target)
    coef = simultaneous.colour(gaussian, a0, simultaneous.draw_noise(coef_key, gaussian))

    shocks = problem.y @ a0.T - problem.x @ coef.T
    loglik = simultaneous.log_likelihood(a0, problem.weight[:, None] * shocks) + len(a0) * jnp.log(problem.weight)
    kept = {
        "posterior": _record(lags, a0, coef, data.mode) | {"volatility": scales},
        "log_likelihood": {"y": loglik},
        "sample_stats": {"loglik": loglik.sum()},
    }
    return (a0, volatility.draw_common_scales(scale_key, shocks[problem.volatile])), kept


def gibbs(lags: int, volatile: bool = False) -> Sampler:
    if volatile:
        return Sampler(_init_volatile, bind(_step_volatile, lags), together=False)
    return Sampler(_init, _step, bind(_finish, lags))


class Coordinates(NamedTuple):
    """A fixed linear map from one flat vector to (a0, F), under which the posterior is nearly standard normal.

    In their own units the coefficients of series in levels are too collinear for NUTS.
    """

    free: tuple[int, ...]
    data: Posterior

    def _index(self) -> tuple[np.ndarray, ...]:
        return np.nonzero(np.arange(max(self.free)) < np.array(self.free)[:, None])

    @property
    def size(self) -> int:
        return sum(self.free) + sum(math.prod(shape) for shape in simultaneous.noise_shapes(self.data.gaussian))

    def unpack(self, vector: Array) -> tuple[Array, Array]:
        gaussian = self.data.gaussian
        shapes = simultaneous.noise_shapes(gaussian)
        head, *tail = jnp.split(vector, np.cumsum([sum(self.free), *map(math.prod, shapes[:-1])]))
        beta = jnp.zeros((len(self.free), max(self.free))).at[self._index()].set(head)
        a0 = self.data.mode + jnp.einsum("ivq,iq->iv", gaussian.root, beta)
        return a0, simultaneous.colour(gaussian, a0, [z.reshape(s) for z, s in zip(tail, shapes, strict=True)])

    def pack(self, a0: Array, coef: Array) -> Array:
        noise = simultaneous.whiten(self.data.gaussian, a0, coef)[1]
        beta = jnp.einsum("iqv,iv->iq", self.data.gaussian.whitener, a0 - self.data.mode)
        return jnp.concatenate([beta[self._index()], *(z.ravel() for z in noise)])


class StructurePrior(dist.Distribution):
    """The Sims-Zha prior of the free coefficients, in :class:`Coordinates`."""

    support = dist.constraints.real_vector
    pytree_data_fields = ("prior", "data")
    pytree_aux_fields = ("free",)

    def __init__(self, prior: Gaussian, coordinates: Coordinates) -> None:
        self.prior, self.free, self.data = prior, coordinates.free, coordinates.data
        super().__init__(event_shape=(coordinates.size,))

    def sample(self, key: Any, sample_shape: tuple[int, ...] = ()) -> Array:
        def one(key: Array) -> Array:
            a0_key, noise_key = jax.random.split(key)
            a0 = jnp.einsum("ivq,iq->iv", self.prior.root, jax.random.normal(a0_key, self.prior.whitener.shape[:2]))
            coef = simultaneous.colour(self.prior, a0, simultaneous.draw_noise(noise_key, self.prior))
            return Coordinates(self.free, self.data).pack(a0, coef)

        return jax.vmap(one)(jax.random.split(key, math.prod(sample_shape))).reshape(self.shape(sample_shape))

    def log_prob(self, value: Any, intermediates: Any = None) -> Array:
        def one(vector: Array) -> Array:
            return simultaneous.log_density(self.prior, *Coordinates(self.free, self.data).unpack(vector))

        return jnp.vectorize(one, signature="(n)->()")(value) - self.data.gaussian.log_det


def program(lags: int, free: tuple[int, ...], data: Posterior) -> None:
    """``data``'s Gaussian and mode only fix the coordinates; its problem defines the model."""
    coordinates = Coordinates(free, data)
    problem = data.problem
    if problem.volatile.size:
        pareto = dist.Pareto(jnp.ones(problem.volatile.shape), 1.0).to_event(1)
        problem = scaled(problem, jnp.asarray(numpyro.sample("volatility", pareto)))
    prior = StructurePrior(simultaneous.factorise(prior_rows(problem.prior, lags), problem.layout), coordinates)
    vector = numpyro.sample("structure", prior, infer={"conditional": (lags, problem, coordinates)})
    a0, coef = coordinates.unpack(jnp.asarray(vector))
    for name, value in _record(lags, a0, coef, data.mode).items():
        numpyro.deterministic(name, value)
    inverse = jnp.linalg.inv(a0)
    normal = dist.MultivariateNormal(jnp.zeros(problem.y.shape), inverse @ inverse.T, validate_args=False)
    move = dist.transforms.AffineTransform(problem.x @ (inverse @ coef).T, 1 / problem.weight[:, None])
    numpyro.sample("y", dist.TransformedDistribution(normal, move), obs=problem.y)


def redraw(key: Array, vector: Array | None, lags: int, problem: SVARData, coordinates: Coordinates) -> Array:
    """One Gibbs sweep of the site ``structure``, or a first value."""
    (gaussian, target), (a0_key, noise_key) = condition(lags, problem), jax.random.split(key)
    a0 = waggoner_zha.step(a0_key, coordinates.data.mode if vector is None else coordinates.unpack(vector)[0], target)
    a0 *= waggoner_zha.signs(jnp.linalg.inv(a0), coordinates.data.mode)[:, None]
    return coordinates.pack(a0, simultaneous.colour(gaussian, a0, simultaneous.draw_noise(noise_key, gaussian)))


def start(free: tuple[int, ...], key: Array, data: Posterior) -> dict[str, Array]:
    scales = {"volatility": jnp.full(data.problem.volatile.shape, 2.0)} if data.problem.volatile.size else {}
    return {"structure": jax.random.normal(key, (Coordinates(free, data).size,)), **scales}
