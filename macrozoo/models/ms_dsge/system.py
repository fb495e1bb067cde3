"""The model's matrices at one set of parameters, and the series that they generate."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Float, Int

from macrozoo.inference import hamilton
from macrozoo.models.ms_dsge.equations import LAGGED, SIGMAS, SURVEYED, Params, Regressors, shock_weights
from macrozoo.models.ms_dsge.specification import Specification


class System(NamedTuple):
    """A(S_t) X_t = B(S_t) E_t X_{t+1} + D(S_t) X_{t−1} + ε_t, where the regime S_t is a Markov chain.

    Attributes:
        a_current: A.
        a_expected: B.
        a_lagged: D.
        shock_weights: W, with which ε_t = W(S_t) z_t once the surveys stand in for the expectations.
        shock_sd: The standard deviations σ of the shocks, which are normal and independent.
        transition: The probability of moving from the row's regime to the column's.
    """

    a_current: Float[Array, "regime equation variable"]
    a_expected: Float[Array, "regime equation variable"]
    a_lagged: Float[Array, "regime equation variable"]
    shock_weights: Float[Array, "regime equation regressor"]
    shock_sd: Float[Array, "regime equation"]
    transition: Float[Array, "regime regime"]


def build_system(spec: Specification, params: Params) -> System:
    """Evaluate the equations in each regime."""
    by_regime = [spec.in_regime(params, regime) for regime in range(spec.regimes)]
    current, expected, lagged = zip(*(spec.equations(values) for values in by_regime), strict=True)
    return System(
        a_current=jnp.asarray(current, float),
        a_expected=jnp.asarray(expected, float),
        a_lagged=jnp.asarray(lagged, float),
        shock_weights=jnp.asarray([shock_weights(spec.equations, values) for values in by_regime], float),
        shock_sd=jnp.asarray([[values[name] for name in SIGMAS] for values in by_regime]),
        transition=hamilton.two_regimes(params["stay"]) if spec.switching else jnp.ones((1, 1)),
    )


def implied_shocks(system: System, regressors: Regressors) -> Float[Array, "time regime equation"]:
    """The shocks ε_t = W(S_t) z_t that the data imply, if each period is in each regime."""
    return jnp.einsum("tc,rec->tre", regressors, system.shock_weights)


def simulate(
    system: System, regressors: Regressors, regimes: Int[Array, " time"], shocks: Float[Array, "time equation"]
) -> Float[Array, "time variable"]:
    """The series that follow from given regimes and shocks, with the X_0 and the surveys of `regressors`.

    The shocks are in the data's units. This is the paper's reduced form, its equation 22.
    """
    impact = jnp.linalg.inv(system.a_current)
    on_surveys = -system.shock_weights[..., SURVEYED]

    def step(previous: Array, period: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        surveys, regime, shock = period
        # X_t = A⁻¹(D X_{t−1} + B E_t X_{t+1} + ε_t)
        current = impact[regime] @ (system.a_lagged[regime] @ previous + on_surveys[regime] @ surveys + shock)
        return current, current

    regressors = jnp.asarray(regressors)
    _, series = lax.scan(step, regressors[0, LAGGED], (regressors[:, SURVEYED], regimes, shocks))
    return series


def draw_series(
    key: Array, system: System, regressors: Regressors
) -> tuple[Int[Array, " time"], Float[Array, "time variable"]]:
    """Draw regimes and series from the model, with the X_0 and the surveys of `regressors`."""
    regime_key, shock_key = jax.random.split(key)
    # Given densities that are the same in every regime, the backward draw is a draw from the Markov chain itself.
    no_information = jnp.zeros((len(regressors), len(system.transition)))
    unconditional = hamilton.hamilton_filter(no_information, system.transition)
    regimes = hamilton.sample_regimes(regime_key, unconditional, system.transition)

    shock_sd = system.shock_sd[regimes]
    shocks = shock_sd * jax.random.normal(shock_key, shock_sd.shape)
    return regimes, simulate(system, regressors, regimes, shocks)
