"""Model averaging on arrays: draws given a model, the MC³ sampler, and the NumPyro program."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpyro
import numpyro.distributions as dist
from jax import Array

from macrozoo.inference import mc3, model_space
from macrozoo.inference.model_space import Space
from macrozoo.inference.runner import Sampler, bind
from macrozoo.inference.variates import chi_square


class Problem(NamedTuple):
    """``x`` is centred and of unit length, in the space's order; ``restore`` gives back the user's order."""

    space: Space
    x: Any
    y: Any
    x_length: Any
    y_length: Any
    restore: Any


def _in_units(problem: Problem, beta: Array) -> Array:
    return (beta * problem.y_length / problem.x_length)[problem.restore]


def draw(always: int, key: Array, included: Array, problem: Problem) -> dict[str, dict[str, Array]]:
    """σ, β and the intercept given the model, with the conditional moments that Rao-Blackwell estimates average."""
    space, n = problem.space, len(problem.y)
    model, shrink = model_space.fit(space, included), model_space.shrinkage(space)
    scale_key, normal_key = jax.random.split(key)
    normal = jax.random.normal(normal_key, (len(included) + 1,))
    scale = jnp.sqrt(model_space.spread(space, model.rss) / chi_square(scale_key, n - 1))
    beta = shrink * model.ols + scale * jnp.sqrt(shrink) * model.root @ normal[1:]
    sigma = scale * problem.y_length
    intercept = problem.y.mean() + sigma * normal[0] / jnp.sqrt(n)
    fitted = intercept + problem.y_length * problem.x @ beta
    sd = jnp.sqrt(model_space.variance_factor(space, model.rss) * (model.root**2).sum(axis=1))
    given_rest = model_space.conditional_inclusion(space, always, included, model_space.swept(space, included, model))
    return {
        "posterior": {
            "included": included[problem.restore].astype(jnp.int32),
            "beta": _in_units(problem, beta),
            "intercept": intercept,
            "sigma": sigma,
        },
        "log_likelihood": {"y": jax.scipy.stats.norm.logpdf(problem.y, fitted, sigma)},
        "sample_stats": {
            "model_lp": model_space.log_weight(space, included.sum(), model.rss) + included @ space.log_odds,
            "model_size": included.sum(),
            "conditional_pip": given_rest[problem.restore],
            "conditional_mean": _in_units(problem, shrink * model.ols),
            "conditional_sd": _in_units(problem, sd),
        },
    }


def _init(always: int, key: Array, problem: Problem) -> Array:
    return mc3.init(always, key, problem.space)


def _step(always: int, thin: int, key: Array, included: Array, problem: Problem) -> tuple[Array, Any]:
    included, rate = mc3.step(always, thin, key, included, problem.space)
    return included, (included, rate)


def _finish(always: int, key: Array, kept: tuple[Array, Array], problem: Problem) -> dict[str, dict[str, Array]]:
    groups = draw(always, key, kept[0], problem)
    groups["sample_stats"]["acceptance_rate"] = kept[1]
    return groups


def sampler(always: int, thin: int) -> Sampler:
    return Sampler(bind(_init, always), bind(_step, always, thin), bind(_finish, always))


def program(always: int, problem: Problem) -> None:
    """β is centred and scaled by its posterior given the model, so that indicators can flip with the rest fixed."""
    space, n, count = problem.space, len(problem.y), len(problem.restore)
    optional = numpyro.sample(
        "optional", dist.Bernoulli(logits=space.log_odds[always:]), infer={"conditional": (always, problem)}
    )
    included = jnp.concatenate([jnp.ones(always, bool), jnp.asarray(optional) == 1])
    model, shrink = model_space.fit(space, included), model_space.shrinkage(space)
    numpyro.factor("size_prior", jnp.where(model.full_rank, space.size_prior[included.sum()], -jnp.inf))

    flat = dist.Normal().mask(False)  # improper, but with a way to start a chain
    scale = jnp.exp(numpyro.sample("log_scale", flat)) / jnp.sqrt(n)
    level = numpyro.sample("level", flat)
    centre = -jnp.sqrt(shrink) * (space.gram[-1, :-1] @ model.root) / scale
    prior = dist.Normal(centre, jnp.where(included, jnp.sqrt(1 + space.g), 1)).expand((count,)).to_event(1)
    beta = shrink * model.ols + scale * jnp.sqrt(shrink) * model.root @ numpyro.sample("beta_standard", prior)

    numpyro.deterministic("included", included[problem.restore].astype(jnp.int32))
    numpyro.deterministic("beta", _in_units(problem, beta))
    intercept = numpyro.deterministic("intercept", problem.y.mean() + level * problem.y_length / n)
    sigma = numpyro.deterministic("sigma", scale * problem.y_length)
    numpyro.sample("y", dist.Normal(intercept + problem.y_length * problem.x @ beta, sigma), obs=problem.y)


def redraw(steps: int, key: Array, optional: Array | None, always: int, problem: Problem) -> dict[str, Array]:
    """The latent sites of :func:`program` after ``steps`` of MC³, or their first values."""
    space, n, (walk_key, scale_key, normal_key) = problem.space, len(problem.y), jax.random.split(key, 3)
    included = mc3.init(always, walk_key, space)
    if optional is not None:
        included = mc3.step(always, steps, walk_key, jnp.append(jnp.ones(always, bool), optional == 1), space)[0]
    variance = model_space.spread(space, model_space.fit(space, included).rss) / chi_square(scale_key, n - 1)
    normal = jax.random.normal(normal_key, (len(included) + 1,))
    level = jnp.sqrt(n * variance) * normal[0]
    return {
        "optional": included[always:].astype(int),
        "log_scale": jnp.log(n * variance) / 2,
        "level": level,
        "beta_standard": normal[1:],
    }
