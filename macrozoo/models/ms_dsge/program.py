"""The posterior as a NumPyro program, with the regimes summed out, and its sampler."""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpyro
import numpyro.distributions as dist
from jax import Array
from jax.typing import ArrayLike
from numpyro.distributions import constraints, transforms

from macrozoo.inference import hamilton, nuts
from macrozoo.inference.runner import bind, map_draws, run_chains
from macrozoo.models.base import Draws, Run
from macrozoo.models.ms_dsge import likelihood
from macrozoo.models.ms_dsge.equations import CURRENT, VARIABLES, Params, Regressors, with_series
from macrozoo.models.ms_dsge.ordered import Ordered
from macrozoo.models.ms_dsge.priors import Priors
from macrozoo.models.ms_dsge.solution import merge_chains
from macrozoo.models.ms_dsge.specification import Specification
from macrozoo.models.ms_dsge.system import System, build_system, draw_series


class DataAndPriors(NamedTuple):
    """The arrays that the program takes as its argument, so that other data or priors compile nothing new."""

    regressors: Regressors
    priors: Priors


class Observations(dist.Distribution):
    """The distribution of the series X_1, …, X_T, given the X_0 and the surveys of `regressors`."""

    support = constraints.real_vector
    pytree_data_fields = ("system", "regressors")

    def __init__(self, system: System, regressors: Regressors) -> None:
        self.system = system
        self.regressors = regressors
        super().__init__(batch_shape=(len(regressors),), event_shape=(len(VARIABLES),))

    def sample(self, key: Any, sample_shape: tuple[int, ...] = ()) -> Array:
        """Draw whole paths of the series."""
        keys = jax.random.split(key, math.prod(sample_shape))
        _, series = jax.vmap(draw_series, in_axes=(0, None, None))(keys, self.system, self.regressors)
        return series.reshape(self.shape(sample_shape))

    def log_prob(self, value: ArrayLike, intermediates: Any = None) -> Array:
        """Each period's log density given the past, with the regimes summed out."""

        def of_one_path(series: Array) -> Array:
            return likelihood.pointwise(self.system, with_series(self.regressors, series))

        return jnp.vectorize(of_one_path, signature="(t,v)->(t)")(value)


def program(spec: Specification, given: DataAndPriors) -> None:
    """Sample each parameter from its prior, and observe the series as the site `y`."""
    params = {name: numpyro.sample(name, _prior_of_site(spec, name, given.priors[name])) for name in spec.sizes}
    observations = Observations(build_system(spec, params), given.regressors)
    numpyro.sample("y", observations, obs=given.regressors[:, CURRENT])


def _prior_of_site(spec: Specification, name: str, prior: dist.Distribution) -> dist.Distribution:
    """The joint prior of a parameter's values. Those of two regimes are independent, unless they name the regimes."""
    if spec.sizes[name] == 1:
        return prior
    if name == spec.order_by:
        return Ordered(prior)
    return prior.expand((2,)).to_event(1)


def draw_start(spec: Specification, key: Array, given: DataAndPriors) -> dict[str, Array]:
    """Draw a chain's first point, within ½ of each prior's mean on NumPyro's unconstrained scale."""
    params = {}
    for index, name in enumerate(spec.sizes):
        prior = given.priors[name]
        site = _prior_of_site(spec, name, prior)
        noise = jax.random.uniform(jax.random.fold_in(key, index), site.shape(), minval=-1) / 2
        value = transforms.biject_to(prior.support)(_unconstrained_mean(prior) + noise)
        params[name] = jnp.sort(value) if isinstance(site, Ordered) else value
    return params


def _unconstrained_mean(prior: dist.Distribution) -> Array:
    """A prior's mean on the unconstrained scale, or zero if it has none."""
    try:
        mean = transforms.biject_to(prior.support).inv(prior.mean)
    except NotImplementedError:
        return jnp.zeros(())
    return jnp.where(jnp.isfinite(mean), mean, 0)


def sample(spec: Specification, given: DataAndPriors, run: Run) -> Draws:
    """Draw the parameters by NUTS, and add to each draw what follows from it."""
    settings = nuts.Settings(
        program=bind(program, spec),
        start=bind(draw_start, spec),
        warmup=run.warmup,
        target_accept=0.97,
        dense_mass=True,
    )
    sampled = run_chains(nuts.sampler(settings), given, chunk=50, **run._asdict())
    posterior = {name: sampled["posterior"][name] for name in spec.sizes}

    keys = jax.random.split(jax.random.key(run.seed), run.chains * run.draws)
    each_draw = (keys, merge_chains(posterior))
    derived = map_draws(bind(_derive, spec), each_draw, (given.regressors,), chunk=250, together=True)
    derived = {name: values.reshape(run.chains, run.draws, *values.shape[1:]) for name, values in derived.items()}
    if spec.switching:
        posterior["regime_probability"] = derived.pop("regime_probability")
    return sampled | {"posterior": posterior, "derived": derived}


def _derive(spec: Specification, key: Array, params: Params, regressors: Regressors) -> dict[str, Array]:
    """One draw's matrices, probabilities and residuals, with a path of regimes drawn given the data."""
    system = build_system(spec, params)
    filtered = likelihood.filter_regimes(system, regressors)
    regime_path = hamilton.sample_regimes(key, filtered, system.transition)
    return likelihood.derived(system, regressors) | {"regime_path": regime_path}
