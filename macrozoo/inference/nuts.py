"""NumPyro's No-U-Turn Sampler as a `Sampler`, for a program that takes its data as its one argument."""

from collections.abc import Callable
from typing import NamedTuple

import jax
from jax import Array
from numpyro import handlers
from numpyro.infer.hmc import HMCState, hmc
from numpyro.infer.util import constrain_fn, potential_energy, unconstrain_fn

from macrozoo.inference.pytrees import PyTree
from macrozoo.inference.runner import Sampler, bind

Sites = dict[str, Array]


class Settings(NamedTuple):
    """What to sample, and how.

    Attributes:
        program: The NumPyro program, called as ``program(data)``.
        start: ``start(key, data)`` gives a chain's first value of each latent site.
        warmup: The number of steps over which the step size and the mass matrix are adapted.
        target_accept: The acceptance rate that the step size is tuned to.
        dense_mass: Whether the mass matrix is dense rather than diagonal.
    """

    program: Callable[..., object]
    start: Callable[..., Sites]
    warmup: int
    target_accept: float = 0.9
    dense_mass: bool = False


class Kept(NamedTuple):
    """What a step keeps: the latent sites on their unconstrained scales, and the sampler's statistics."""

    position: Sites
    stats: dict[str, Array]


def sampler(settings: Settings) -> Sampler:
    """Build a sampler that records the latent and deterministic sites, and the log likelihood of the site ``y``."""
    return Sampler(bind(init, settings), bind(step, settings), bind(finish, settings), together=False)


def _kernel(
    settings: Settings, key: Array, position: Sites, data: PyTree
) -> tuple[HMCState, Callable[[HMCState], HMCState]]:
    """Return NumPyro's first state at ``position``, and its transition.

    NumPyro keeps the adaptation schedule in a closure that only its initialiser fills. So the initialiser must be
    called even when only the transition is wanted.
    """

    def energy(position: Sites) -> Array:
        return potential_energy(settings.program, (data,), {}, position)

    initialise, transition = hmc(energy, algo="NUTS")
    state = initialise(
        position,
        settings.warmup,
        step_size=0.1,
        target_accept_prob=settings.target_accept,
        dense_mass=settings.dense_mass,
        trajectory_length=None,
        rng_key=key,
    )
    return state, transition


def init(settings: Settings, key: Array, data: PyTree) -> HMCState:
    """Start a chain at the values that ``settings.start`` gives."""
    start_key, kernel_key = jax.random.split(key)
    position = unconstrain_fn(settings.program, (data,), {}, settings.start(start_key, data))
    state, _ = _kernel(settings, kernel_key, position, data)
    return state


def step(settings: Settings, key: Array, state: HMCState, data: PyTree) -> tuple[HMCState, Kept]:
    """Take one NUTS transition, which also adapts during the warm-up."""
    _, transition = _kernel(settings, key, state.z, data)
    state = transition(state._replace(rng_key=key))
    stats = {
        "lp": -state.potential_energy,
        "energy": state.energy,
        "diverging": state.diverging,
        "acceptance_rate": state.accept_prob,
        "n_steps": state.num_steps,
        "step_size": state.adapt_state.step_size,
    }
    return state, Kept(state.z, stats)


def finish(settings: Settings, key: Array, kept: Kept, data: PyTree) -> dict[str, dict[str, Array]]:
    """Run the program at a draw, to get its deterministic sites and its log likelihood."""
    latent = constrain_fn(settings.program, (data,), {}, kept.position)
    sites = handlers.trace(handlers.substitute(settings.program, latent)).get_trace(data)
    deterministic = {name: site["value"] for name, site in sites.items() if site["type"] == "deterministic"}
    observed = sites["y"]
    return {
        "posterior": latent | deterministic,
        "log_likelihood": {"y": observed["fn"].log_prob(observed["value"])},
        "sample_stats": kept.stats,
    }
