"""What the hierarchical factor model records of a draw, its sampler and its NumPyro program."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax import Array, lax

from macrozoo.inference import nested_factors
from macrozoo.inference.banded import whiten
from macrozoo.inference.nested_factors import AR_SD, GROUP_SCALE, LOCAL_VARIANCE, Panel, State
from macrozoo.inference.runner import Sampler, bind
from macrozoo.inference.var import propagate


def record(s: State, panel: Panel) -> dict[str, Array]:
    """Signs make each factor's loadings sum to a positive number. Shares are of the paths' sample variances."""
    b, units = nested_factors.group_loading(s, panel), len(panel.y)
    sign = jnp.where(s.a.sum() < 0, -1, 1)
    signs = jnp.where(jax.ops.segment_sum(b, panel.group, len(s.tau)) < 0, -1, 1)
    variances = jnp.stack(
        [s.a**2 * s.n.var(), b**2 * s.e.var(axis=1)[panel.group], nested_factors.local(s, panel).var(axis=1)], axis=1
    )
    return {
        "share": variances / variances.sum(axis=1, keepdims=True),
        "national_factor": sign * s.n,
        "group_factor": signs * s.e.T,
        "national_loading": sign * s.a,
        "group_loading": signs[panel.group] * b,
        "group_scale": jnp.abs(s.tau),
        "local_sd": jnp.sqrt(s.variance),
    } | ({"national_ar": s.ar[-1], "group_ar": s.ar[units:-1], "local_ar": s.ar[:units]} if s.ar.size else {})


class Problem(NamedTuple):
    """Chains begin at ``start``, with noise of sd ``spread`` added to the groups' factors."""

    panel: Panel
    start: State
    spread: Any


def _init(key: Array, problem: Problem) -> State:
    return problem.start._replace(e=problem.start.e + problem.spread * jax.random.normal(key, problem.start.e.shape))


def _step(thin: int, key: Array, state: State, problem: Problem) -> tuple[State, dict[str, dict[str, Array]]]:
    panel = problem.panel
    state = lax.fori_loop(0, thin, lambda i, s: nested_factors.step(jax.random.fold_in(key, i), s, panel), state)
    shocks = whiten(nested_factors.local(state, panel), state.ar[: len(panel.y)])
    density = jax.scipy.stats.norm.logpdf(shocks, 0, jnp.sqrt(state.variance)[:, None])
    loglik = (density if panel.missing is None else density * ~panel.missing).sum(axis=0)
    return state, {
        "posterior": record(state, panel),
        "log_likelihood": {"y": loglik},
        "sample_stats": {"group_lp": nested_factors.group_log_density(state, panel)},
    }


def gibbs(thin: int) -> Sampler:
    return Sampler(_init, bind(_step, thin), together=False)


def program(lags: int, panel: Panel) -> None:
    """``panel`` holds NumPy arrays, since its gaps decide the sites."""
    (units, periods), groups = panel.y.shape, len(panel.size)

    def normal(name: str, shape: tuple[int, ...], sd: Array | float = 1.0) -> Array:
        return jnp.asarray(numpyro.sample(name, dist.Normal(jnp.zeros(shape), sd).to_event(len(shape))))

    omega_squared = jnp.asarray(numpyro.sample("omega_squared", dist.InverseGamma(*GROUP_SCALE)))
    variance = jnp.asarray(numpyro.sample("variance", dist.Gamma(*LOCAL_VARIANCE).expand((units,)).to_event(1)))
    ar = normal("ar", (units + groups + 1, lags), AR_SD) if lags else jnp.zeros((units + groups + 1, 0))
    paths = normal("innovations", (groups + 1, periods))
    if lags:
        paths = jax.vmap(lambda coef, shocks: propagate(coef[:, None, None], shocks[:, None])[:, 0])(ar[units:], paths)
    y = jnp.asarray(panel.y)
    if panel.missing is not None:
        gaps = np.nonzero(panel.missing)
        y = y.at[gaps].set(numpyro.sample("imputed", dist.Normal(jnp.zeros(len(gaps[0]))).mask(False).to_event(1)))
    tau = normal("tau_standard", (groups,)) * jnp.sqrt(omega_squared)
    state = State(
        paths[-1],
        paths[:-1],
        normal("a", (units,)),
        normal("b_standard", (units,)),
        tau,
        omega_squared,
        ar,
        variance,
        y,
    )
    for name, value in record(state, panel).items():
        numpyro.deterministic(name, value)
    mean = y - whiten(nested_factors.local(state, panel), ar[:units])
    numpyro.sample("y", dist.Normal(mean.T, jnp.sqrt(variance)).to_event(1), obs=y.T)
