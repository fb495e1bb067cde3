"""What the hierarchical factor model records of a draw, its sampler and its NumPyro program.

The model is y_it = a_i n_t + b_i e_gt + l_it. Its symbols and priors are in `macrozoo.inference.nested_factors`.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax import Array, lax
from jaxtyping import Float

from macrozoo.inference import nested_factors
from macrozoo.inference.autoregression import quasi_difference
from macrozoo.inference.nested_factors import priors
from macrozoo.inference.nested_factors.state import (
    Panel,
    State,
    group_component,
    group_loading,
    local_component,
    national_component,
    national_loading,
    sum_by_group,
)
from macrozoo.inference.runner import Sampler, bind
from macrozoo.inference.var import propagate


def variance_shares(state: State, panel: Panel) -> Float[Array, "unit component"]:
    """Each unit's national, group and local shares of its variance in the sample.

    A part's share is cov(part, y)/var(y): its own variance, and half of what it shares with each other part. So no
    covariance is lost. A part so small that chance makes this negative gets zero.
    """
    national = national_component(state, panel)
    group = group_component(state, panel)
    local = local_component(state, panel)
    y = national + group + local
    centred = y - y.mean(axis=1, keepdims=True)
    covariances = jnp.stack([(part * centred).sum(axis=1) for part in (national, group, local)], axis=1).clip(0)
    return covariances / covariances.sum(axis=1, keepdims=True)


def record(state: State, panel: Panel) -> dict[str, Array]:
    """Name what is kept of a draw. Each factor gets the sign that makes its loadings sum to a positive number."""
    national_loadings = national_loading(state, panel)
    group_loadings = group_loading(state, panel)
    national_sign = jnp.where(national_loadings.sum() < 0, -1, 1)
    group_signs = jnp.where(sum_by_group(group_loadings, panel) < 0, -1, 1)
    kept = {
        "share": variance_shares(state, panel),
        "national_factor": national_sign * state.national_factor,
        "group_factor": group_signs * state.group_factor.T,
        "national_loading": national_sign * national_loadings,
        "national_loading_mean": national_sign * state.loading_mean,
        "national_loading_sd": jnp.abs(state.loading_spread),
        "group_loading": group_signs[panel.group] * group_loadings,
        "group_scale": jnp.abs(state.group_scale),
        "local_sd": jnp.sqrt(state.local_variance),
    }
    if state.ar.size:
        kept |= {"national_ar": state.national_ar, "group_ar": state.group_ar, "local_ar": state.local_ar}
    return kept


def _local_innovations(state: State, panel: Panel) -> Float[Array, "unit time"]:
    return quasi_difference(local_component(state, panel), state.local_ar)


def _log_likelihood(state: State, panel: Panel) -> Float[Array, " time"]:
    """The log density of each period's observed values, given the factors and the past."""
    local_sd = jnp.sqrt(state.local_variance)
    log_density = jax.scipy.stats.norm.logpdf(_local_innovations(state, panel), 0, local_sd[:, None])
    if panel.missing is not None:
        log_density = log_density * ~panel.missing
    return log_density.sum(axis=0)


class ChainInputs(NamedTuple):
    """What a run of Gibbs chains needs.

    Attributes:
        panel: The data.
        start: Where the chains begin.
        spread: The standard deviation of the noise that each chain adds to the group factors of ``start``.
        hold_national: Whether the national factor keeps the shape that it starts with, as in the pilot chains.
    """

    panel: Panel
    start: State
    spread: Float[Array, ""] | np.float64
    hold_national: Array | np.bool_ = np.False_


def _init(key: Array, inputs: ChainInputs) -> State:
    group_factor = inputs.start.group_factor
    noise = jax.random.normal(key, group_factor.shape)
    return inputs.start._replace(group_factor=group_factor + inputs.spread * noise)


def _step(thin: int, key: Array, state: State, inputs: ChainInputs) -> tuple[State, dict[str, dict[str, Array]]]:
    panel = inputs.panel

    def sweep(i: Array, state: State) -> State:
        return nested_factors.step(jax.random.fold_in(key, i), state, panel, inputs.hold_national)

    state = lax.fori_loop(0, thin, sweep, state)
    kept = {
        "posterior": record(state, panel),
        "log_likelihood": {"y": _log_likelihood(state, panel)},
        "sample_stats": {"group_lp": nested_factors.group_log_density(state, panel)},
    }
    return state, kept


def gibbs(thin: int) -> Sampler:
    """The Gibbs sampler, with ``thin`` sweeps for each draw. Its data are `ChainInputs`."""
    return Sampler(_init, bind(_step, thin), together=False)


def _sample_normal(name: str, shape: tuple[int, ...], sd: float = 1.0) -> Array:
    return jnp.asarray(numpyro.sample(name, dist.Normal(jnp.zeros(shape), sd).to_event(len(shape))))


def _sample_dynamics(lags: int, panel: Panel) -> tuple[Float[Array, "series lag"], Float[Array, "group+1 time"]]:
    """Sample the coefficients of every autoregression, and the factors, of which the national one comes last."""
    units, periods = panel.y.shape
    factor_count = len(panel.size) + 1
    if not lags:
        return jnp.zeros((units + factor_count, 0)), _sample_normal("innovations", (factor_count, periods))

    def accumulate(coefficients: Array, innovations: Array) -> Array:
        # x_t = Σ_l ρ_l x_{t−l} + ε_t is a VAR in one variable.
        return propagate(coefficients[:, None, None], innovations[:, None])[:, 0]

    ar = _sample_normal("ar", (units + factor_count, lags), priors.AR_SD)
    innovations = _sample_normal("innovations", (factor_count, periods))
    return ar, jax.vmap(accumulate)(ar[units:], innovations)


def _sample_gaps(panel: Panel) -> Float[Array, "unit time"]:
    """Fill the gaps of y with latent values. Their prior is flat, since the site ``y`` gives them their density."""
    y = jnp.asarray(panel.y)
    if panel.missing is None:
        return y
    gaps = np.nonzero(panel.missing)
    flat = dist.Normal(jnp.zeros(len(gaps[0]))).mask(False).to_event(1)
    return y.at[gaps].set(numpyro.sample("imputed", flat))


def program(lags: int, panel: Panel) -> None:
    """The model as a NumPyro program. ``panel`` must hold NumPy arrays, since its gaps decide which sites there are."""
    units = len(panel.y)
    groups = len(panel.size)

    scale_variance = jnp.asarray(numpyro.sample("omega_squared", dist.InverseGamma(*priors.GROUP_SCALE)))
    variance_prior = dist.Gamma(*priors.LOCAL_VARIANCE).expand((units,)).to_event(1)
    local_variance = jnp.asarray(numpyro.sample("variance", variance_prior))
    ar, factors = _sample_dynamics(lags, panel)
    y = _sample_gaps(panel)
    group_scale = _sample_normal("tau_standard", (groups,)) * jnp.sqrt(scale_variance)
    state = State(
        national_factor=factors[-1],
        group_factor=factors[:-1],
        national_standard=_sample_normal("a_standard", (units,)),
        loading_mean=_sample_normal("a_mean", ()),
        loading_spread=_sample_normal("a_spread", (), priors.LOADING_SPREAD_SD),
        loading_slope=_sample_normal("a_slope", (groups,)),
        group_standard=_sample_normal("b_standard", (units,)),
        group_scale=group_scale,
        scale_variance=scale_variance,
        ar=ar,
        local_variance=local_variance,
        filled=y,
    )
    for name, value in record(state, panel).items():
        numpyro.deterministic(name, value)

    # Given the factors and the past, y_it is normal, and its mean is y_it less the innovation of l_it.
    mean = y - _local_innovations(state, panel)
    numpyro.sample("y", dist.Normal(mean.T, jnp.sqrt(local_variance)).to_event(1), obs=y.T)
