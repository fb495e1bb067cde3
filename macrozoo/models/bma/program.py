"""Model averaging on arrays: draws given a model, the MC³ sampler, and the NumPyro program.

Given the model γ, with N observations and the shrinkage s = g/(1 + g), the posterior is

    σ²        ~ TSS·(1 − sR²) / χ²(N − 1)
    β | σ     ~ N(s·β_OLS, s·σ²·(X_γ'X_γ)⁻¹)
    α | σ     ~ N(ȳ, σ²/N).

The algebra is done on regressors and an outcome of unit length, for which TSS is one. There, σ is called ``scale``.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpyro
import numpyro.distributions as dist
from jax import Array
from jaxtyping import Float, Int

from macrozoo.inference import mc3, model_space
from macrozoo.inference.model_space import Fit, Included, Space
from macrozoo.inference.runner import Sampler, bind
from macrozoo.inference.var import AnyArray
from macrozoo.inference.variates import chi_square

Groups = dict[str, dict[str, Array]]


class BMAData(NamedTuple):
    """The data and priors of a model average, with what is needed to go back to the user's units.

    Attributes:
        space: The Gram matrix and the priors.
        x: The regressors, centred and of unit length, in the order of ``space``.
        y: The outcome, in its own units.
        x_length: The length of each centred regressor before it was scaled.
        y_length: The length of the centred outcome, which is √TSS.
        restore: The index that puts the regressors back in the user's order.
    """

    space: Space
    x: Float[AnyArray, "observation regressor"]
    y: Float[AnyArray, " observation"]
    x_length: Float[AnyArray, " regressor"]
    y_length: Float[AnyArray, ""]
    restore: Int[AnyArray, " regressor"]


def _in_units(data: BMAData, beta: Float[Array, " regressor"]) -> Float[Array, " regressor"]:
    """Put standardised coefficients in the user's units and order."""
    return (beta * data.y_length / data.x_length)[data.restore]


def _draw_variance(key: Array, data: BMAData, model: Fit) -> Float[Array, ""]:
    """Draw the standardised σ² given the model, from its inverse gamma distribution (1 − sR²)/χ²(N − 1)."""
    return model_space.posterior_squares(data.space, model.rss) / chi_square(key, len(data.y) - 1)


def _coefficients(space: Space, model: Fit, scale: Array, standard: Array) -> Float[Array, " regressor"]:
    """β = s·β_OLS + σ·√s·root·z. If z (``standard``) is N(0, I), this is a draw of β given σ and the model."""
    shrinkage = model_space.shrinkage(space)
    return shrinkage * model.ols + scale * jnp.sqrt(shrinkage) * model.root @ standard


def _fitted(data: BMAData, intercept: Array, beta: Float[Array, " regressor"]) -> Float[Array, " observation"]:
    """α + Xβ in the outcome's units, from the standardised β."""
    return intercept + data.y_length * data.x @ beta


def _with_forced(always: int, optional: Int[Array, " optional"]) -> Included:
    """The model that has the forced regressors, and the optional ones whose indicator is one."""
    return jnp.concatenate([jnp.ones(always, bool), optional == 1])


def draw(always: int, key: Array, included: Included, data: BMAData) -> Groups:
    """Draw σ, then β and the intercept α, from their posterior given the model."""
    observations = len(data.y)
    model = model_space.fit(data.space, included)
    scale_key, normal_key = jax.random.split(key)
    normal = jax.random.normal(normal_key, (1 + len(included),))

    scale = jnp.sqrt(_draw_variance(scale_key, data, model))
    beta = _coefficients(data.space, model, scale, normal[1:])
    sigma = scale * data.y_length
    # α | σ ~ N(ȳ, σ²/N)
    intercept = data.y.mean() + sigma * normal[0] / jnp.sqrt(observations)
    return {
        "posterior": {
            "included": included[data.restore].astype(jnp.int32),
            "beta": _in_units(data, beta),
            "intercept": intercept,
            "sigma": sigma,
        },
        "log_likelihood": {"y": jax.scipy.stats.norm.logpdf(data.y, _fitted(data, intercept, beta), sigma)},
        "sample_stats": _model_statistics(always, included, model, data),
    }


def _model_statistics(always: int, included: Included, model: Fit, data: BMAData) -> dict[str, Array]:
    """The model's log posterior and size, and the conditional moments that Rao-Blackwell estimates average."""
    space = data.space
    size = included.sum()
    pip = model_space.conditional_inclusion(space, always, included, model_space.swept(space, included, model))
    mean = model_space.shrinkage(space) * model.ols
    inverse_gram_diagonal = (model.root**2).sum(axis=1)
    sd = jnp.sqrt(model_space.variance_factor(space, model.rss) * inverse_gram_diagonal)
    return {
        "model_lp": model_space.log_weight(space, size, model.rss) + included @ space.log_odds,
        "model_size": size,
        "conditional_pip": pip[data.restore],
        "conditional_mean": _in_units(data, mean),
        "conditional_sd": _in_units(data, sd),
    }


class _Kept(NamedTuple):
    included: Included
    acceptance_rate: Float[Array, ""]


def _init(always: int, key: Array, data: BMAData) -> Included:
    return mc3.init(always, key, data.space)


def _step(always: int, thin: int, key: Array, included: Included, data: BMAData) -> tuple[Included, _Kept]:
    included, acceptance_rate = mc3.step(always, thin, key, included, data.space)
    return included, _Kept(included, acceptance_rate)


def _finish(always: int, key: Array, kept: _Kept, data: BMAData) -> Groups:
    groups = draw(always, key, kept.included, data)
    groups["sample_stats"]["acceptance_rate"] = kept.acceptance_rate
    return groups


def sampler(always: int, thin: int) -> Sampler:
    """The sampler that takes ``thin`` steps of MC³ for each draw, and then draws the coefficients given the model."""
    return Sampler(bind(_init, always), bind(_step, always, thin), bind(_finish, always))


def program(always: int, data: BMAData) -> None:
    """The model average as a NumPyro program.

    The site ``beta_standard`` is β, centred and scaled by its posterior given the model. That lets an indicator flip
    while the other sites stay fixed.
    """
    space = data.space
    observations = len(data.y)
    regressors = len(data.restore)

    # The MC³ kernel reads what it conditions on from this site's `infer` entry.
    indicator_prior = dist.Bernoulli(logits=space.log_odds[always:])
    optional = numpyro.sample("optional", indicator_prior, infer={"conditional": (always, data)})
    included = _with_forced(always, jnp.asarray(optional))
    model = model_space.fit(space, included)
    numpyro.factor("size_prior", jnp.where(model.full_rank, space.size_prior[included.sum()], -jnp.inf))

    # p(α, σ) ∝ 1/σ is flat in α and log σ. A masked normal is just as improper, but gives a way to start a chain.
    flat = dist.Normal().mask(False)
    scale = jnp.exp(numpyro.sample("log_scale", flat)) / jnp.sqrt(observations)
    level = numpyro.sample("level", flat)

    # With β = s·β_OLS + σ·√s·root·z, the g-prior of β is z ~ N(−√s·root'X'y/σ, (1 + g)·I). The z of an excluded
    # regressor has no effect, and is standard normal.
    prior_mean = -jnp.sqrt(model_space.shrinkage(space)) * (space.gram[-1, :-1] @ model.root) / scale
    prior_sd = jnp.where(included, jnp.sqrt(1 + space.g), 1)
    standard = numpyro.sample("beta_standard", dist.Normal(prior_mean, prior_sd).expand((regressors,)).to_event(1))
    beta = _coefficients(space, model, scale, jnp.asarray(standard))

    numpyro.deterministic("included", included[data.restore].astype(jnp.int32))
    numpyro.deterministic("beta", _in_units(data, beta))
    intercept = numpyro.deterministic("intercept", data.y.mean() + level * data.y_length / observations)
    sigma = numpyro.deterministic("sigma", scale * data.y_length)
    numpyro.sample("y", dist.Normal(_fitted(data, intercept, beta), sigma), obs=data.y)


def redraw(steps: int, key: Array, optional: Array | None, always: int, data: BMAData) -> dict[str, Array]:
    """Take ``steps`` of MC³ from the indicators ``optional``, and then draw the other sites of `program`.

    If ``optional`` is None, the model is a random start instead.
    """
    observations = len(data.y)
    walk_key, scale_key, normal_key = jax.random.split(key, 3)
    if optional is None:
        included = mc3.init(always, walk_key, data.space)
    else:
        included, _ = mc3.step(always, steps, walk_key, _with_forced(always, optional), data.space)

    # In the program's coordinates, log_scale is log(√N·σ), level is N(0, N·σ²), and beta_standard is N(0, I).
    variance = _draw_variance(scale_key, data, model_space.fit(data.space, included))
    normal = jax.random.normal(normal_key, (1 + len(included),))
    return {
        "optional": included[always:].astype(int),
        "log_scale": jnp.log(observations * variance) / 2,
        "level": jnp.sqrt(observations * variance) * normal[0],
        "beta_standard": normal[1:],
    }
