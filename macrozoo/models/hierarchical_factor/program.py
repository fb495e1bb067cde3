"""What the hierarchical factor model records of a draw, its sampler and its NumPyro program."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax import Array, lax
from jaxtyping import Float

from macrozoo.inference import nested_factors
from macrozoo.inference.banded import whiten
from macrozoo.inference.nested_factors import AR_SD, GROUP_SCALE, LOADING_SPREAD_SD, LOCAL_VARIANCE, Panel, State
from macrozoo.inference.runner import Sampler, bind
from macrozoo.inference.var import propagate


def variance_shares(state: State, panel: Panel) -> Float[Array, "unit component"]:
    """Each unit's national, group and local shares of its variance in the sample.

    A part's share is cov(part, y)/var(y): its own variance, and half of what it shares with each other part. So no
    covariance is lost. A part so small that chance makes this negative gets zero.
    """
    national = nested_factors.national_loading(state, panel)[:, None] * state.n
    group = nested_factors.group_loading(state, panel)[:, None] * state.e[panel.group]
    local = nested_factors.local(state, panel)
    y = national + group + local
    y -= y.mean(axis=1, keepdims=True)
    covariances = jnp.stack([(part * y).sum(axis=1) for part in (national, group, local)], axis=1).clip(0)
    return covariances / covariances.sum(axis=1, keepdims=True)


def record(state: State, panel: Panel) -> dict[str, Array]:
    """What is kept of a draw. Signs make each factor's loadings sum to a positive number."""
    units = len(panel.y)
    a = nested_factors.national_loading(state, panel)
    b = nested_factors.group_loading(state, panel)
    national_sign = jnp.where(a.sum() < 0, -1, 1)
    group_signs = jnp.where(jax.ops.segment_sum(b, panel.group, len(state.tau)) < 0, -1, 1)
    kept = {
        "share": variance_shares(state, panel),
        "national_factor": national_sign * state.n,
        "group_factor": group_signs * state.e.T,
        "national_loading": national_sign * a,
        "national_loading_mean": national_sign * state.a_mean,
        "national_loading_sd": jnp.abs(state.a_spread),
        "group_loading": group_signs[panel.group] * b,
        "group_scale": jnp.abs(state.tau),
        "local_sd": jnp.sqrt(state.variance),
    }
    if state.ar.size:
        kept |= {"national_ar": state.ar[-1], "group_ar": state.ar[units:-1], "local_ar": state.ar[:units]}
    return kept


class Problem(NamedTuple):
    """Chains begin at ``start``, with noise of sd ``spread`` added to the groups' factors.

    Pilot chains ``hold_national`` where it starts.
    """

    panel: Panel
    start: State
    spread: Any
    hold_national: Any = np.False_


def _init(key: Array, problem: Problem) -> State:
    return problem.start._replace(e=problem.start.e + problem.spread * jax.random.normal(key, problem.start.e.shape))


def _step(thin: int, key: Array, state: State, problem: Problem) -> tuple[State, dict[str, dict[str, Array]]]:
    panel = problem.panel
    state = lax.fori_loop(
        0, thin, lambda i, s: nested_factors.step(jax.random.fold_in(key, i), s, panel, problem.hold_national), state
    )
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
        n=paths[-1],
        e=paths[:-1],
        a_standard=normal("a_standard", (units,)),
        a_mean=normal("a_mean", ()),
        a_spread=normal("a_spread", (), LOADING_SPREAD_SD),
        a_slope=normal("a_slope", (groups,)),
        b_standard=normal("b_standard", (units,)),
        tau=tau,
        omega_squared=omega_squared,
        ar=ar,
        variance=variance,
        filled=y,
    )
    for name, value in record(state, panel).items():
        numpyro.deterministic(name, value)
    mean = y - whiten(nested_factors.local(state, panel), ar[:units])
    numpyro.sample("y", dist.Normal(mean.T, jnp.sqrt(variance)).to_event(1), obs=y.T)
