"""NumPyro's NUTS as a :class:`Sampler`, for a program that takes its data as one argument."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
from jax import Array
from numpyro import handlers
from numpyro.infer.hmc import hmc
from numpyro.infer.util import constrain_fn, potential_energy, unconstrain_fn

from macrozoo.inference.runner import Sampler, bind


class Settings(NamedTuple):
    """``start(key, data)`` gives a chain's first value of each latent site."""

    program: Callable[..., Any]
    start: Callable[..., dict[str, Array]]
    warmup: int
    target_accept: float = 0.9
    dense_mass: bool = False


def _kernel(settings: Settings, key: Array, position: Any, data: Any) -> tuple[Any, Callable[..., Any]]:
    # NumPyro keeps the adaptation schedule in a closure that only its initialiser fills.
    initialise, sample = hmc(lambda z: potential_energy(settings.program, (data,), {}, z), algo="NUTS")
    state = initialise(
        position,
        settings.warmup,
        step_size=0.1,
        target_accept_prob=settings.target_accept,
        dense_mass=settings.dense_mass,
        trajectory_length=None,
        rng_key=key,
    )
    return state, sample


def init(settings: Settings, key: Array, data: Any) -> Any:
    start_key, key = jax.random.split(key)
    position = unconstrain_fn(settings.program, (data,), {}, settings.start(start_key, data))
    return _kernel(settings, key, position, data)[0]


def step(settings: Settings, key: Array, state: Any, data: Any) -> tuple[Any, Any]:
    state = _kernel(settings, key, state.z, data)[1](state._replace(rng_key=key))
    stats = {
        "lp": -state.potential_energy,
        "energy": state.energy,
        "diverging": state.diverging,
        "acceptance_rate": state.accept_prob,
        "n_steps": state.num_steps,
        "step_size": state.adapt_state.step_size,
    }
    return state, (state.z, stats)


def finish(settings: Settings, key: Array, kept: Any, data: Any) -> dict[str, dict[str, Array]]:
    position, stats = kept
    latent = constrain_fn(settings.program, (data,), {}, position)
    sites = handlers.trace(handlers.substitute(settings.program, latent)).get_trace(data)
    observed = {name: site for name, site in sites.items() if site.get("is_observed")}
    return {
        "posterior": latent | {name: site["value"] for name, site in sites.items() if site["type"] == "deterministic"},
        "log_likelihood": {"y": observed["y"]["fn"].log_prob(observed["y"]["value"])},
        "sample_stats": stats,
    }


def sampler(settings: Settings) -> Sampler:
    """Records the latent and deterministic sites, and the log likelihood of the observed site ``y``."""
    return Sampler(bind(init, settings), bind(step, settings), bind(finish, settings), together=False)
