"""What the pooled model records of a draw, its sampler and its NumPyro program. `design` has the equation."""

import jax
import jax.numpy as jnp
import numpyro
import numpyro.distributions as dist
from jax import Array, lax
from jaxtyping import Float

from macrozoo.inference import pooling
from macrozoo.inference.pooling import State
from macrozoo.inference.runner import Sampler, bind
from macrozoo.models.pooled_regions.design import Design, Panel


def _split(coefficients: Float[Array, "*region coef"], lags: int, national: int) -> tuple[Array, Array, Array]:
    """Cut the last axis into a (lag), b (lag, national series) and g (exogenous series)."""
    own, loading, exog = jnp.split(coefficients, [lags, lags + (lags + 1) * national], axis=-1)
    return own, loading.reshape(*own.shape[:-1], lags + 1, national), exog


def record(national: int, state: State, design: Design) -> dict[str, Array]:
    """Name a draw's parameters, in the series' own units. ``national`` is the number of national series."""
    panel = design.panel
    own, loading, exog = _split(pooling.coefficients(state, design.regressions) * panel.unit, panel.lags, national)
    own_mean, loading_mean, exog_mean = _split(state.mean * panel.unit, panel.lags, national)
    own_spread, current_spread, lagged_spread, exog_spread = jnp.split(
        state.spread, [1, 1 + national, 1 + 2 * national]
    )
    kept = {
        "own_coef": own,
        "loading": loading,
        "sigma": jnp.sqrt(state.variance) * panel.typical_scale,
        "own_mean": own_mean,
        "loading_mean": loading_mean,
        "own_spread": own_spread[0],
        "current_spread": current_spread,
        "lagged_spread": lagged_spread,
    }
    if exog.size:
        kept |= {"exog_loading": exog, "exog_mean": exog_mean, "exog_spread": exog_spread}
    return kept


def _explained(state: State, design: Design) -> Float[Array, "date region"]:
    """Σ a_rl y_r,t−l + Σ b_rl' z_t−l + g_r' x_t, which is the fitted value without the intercept."""
    panel = design.panel
    lags = panel.lags
    coefficients = pooling.coefficients(state, design.regressions) * panel.unit
    explained = jnp.asarray(panel.common) @ coefficients[:, lags:].T
    for lag in range(1, lags + 1):
        explained += coefficients[:, lag - 1] * panel.y[lags - lag : -lag]
    return explained


def _intercept(standard: Array, explained: Array, sigma: Array, panel: Panel) -> Float[Array, " region"]:
    """The weighted mean of y − ``explained``, plus ``standard`` times the standard error of that mean.

    Under its flat prior the intercept has this distribution, given the rest, if ``standard`` is standard normal.
    """
    weight = panel.used / panel.shock_scale[:, None] ** 2
    total = weight.sum(axis=0)
    mean = (weight * (panel.y[panel.lags :] - explained)).sum(axis=0) / total
    return mean + standard * sigma / jnp.sqrt(total)


def _init(key: Array, design: Design) -> State:
    return pooling.init(key, design.regressions)


def _step(thin: int, key: Array, state: State, design: Design) -> tuple[State, State]:
    def sweep(i: Array, state: State) -> State:
        return pooling.step(jax.random.fold_in(key, i), state, design.regressions)

    state = lax.fori_loop(0, thin, sweep, state)
    return state, state


def _finish(national: int, key: Array, state: State, design: Design) -> dict[str, dict[str, Array]]:
    """Draw the intercepts, which the sweeps integrate out, and add each date's log likelihood."""
    panel = design.panel
    kept = record(national, state, design)
    explained = _explained(state, design)
    kept["intercept"] = _intercept(jax.random.normal(key, state.variance.shape), explained, kept["sigma"], panel)

    sd = panel.shock_scale[:, None] * kept["sigma"]
    standardised = (panel.y[panel.lags :] - explained - kept["intercept"]) / sd
    log_sd = jnp.log(panel.shock_scale)[:, None] + jnp.log(kept["sigma"])
    log_density = -(standardised**2 + jnp.log(2 * jnp.pi)) / 2 - log_sd
    return {"posterior": kept, "log_likelihood": {"y": (log_density * panel.used).sum(axis=1)}}


def gibbs(national: int, thin: int) -> Sampler:
    """The Gibbs sampler for this many national series, with ``thin`` sweeps for each draw. Its data are a `Design`."""
    return Sampler(_init, bind(_step, thin), bind(_finish, national), together=False)


def program(national: int, design: Design) -> None:
    """The regional equations as a NumPyro program, with the prior of `macrozoo.inference.pooling`."""
    panel, data = design
    regions = len(data.dof)
    coefficients = len(panel.unit)

    def sample(name: str, prior: dist.Distribution, *shape: int) -> Array:
        return jnp.asarray(numpyro.sample(name, prior.expand(shape).to_event(len(shape))))

    variance_prior = dist.InverseGamma(data.variance_dof / 2, data.variance_dof * data.variance_scale / 2)
    state = State(
        mean=sample("mean", dist.Normal(), coefficients),
        spread=sample("spread", dist.HalfNormal(), len(data.groups.members)),
        deviation=sample("deviation", dist.Normal(), regions, coefficients),
        variance=sample("variance", variance_prior, regions),
    )
    kept = record(national, state, design)
    explained = _explained(state, design)

    # The intercept's prior is flat. It is sampled as its distance from the value that fits best, in units of s_y.
    distance = sample("level", dist.Normal().mask(False), regions)
    kept["intercept"] = _intercept(distance, explained, jnp.asarray(panel.typical_scale), panel)
    for name, value in kept.items():
        numpyro.deterministic(name, value)

    equations = dist.Normal(kept["intercept"] + explained, panel.shock_scale[:, None] * kept["sigma"])
    numpyro.sample("y", equations.mask(panel.used).to_event(1), obs=panel.y[panel.lags :])
