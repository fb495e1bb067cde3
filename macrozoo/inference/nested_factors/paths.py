"""Draws of the factors and the missing values, given the parameters.

Each is a Gaussian path N(Q⁻¹·shift, Q⁻¹) with a banded precision Q. Below, H_j is the matrix that turns the
autoregression j into its innovations, as in `macrozoo.inference.autoregression`.
"""

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Float

from macrozoo.inference import banded
from macrozoo.inference.autoregression import polynomial_products, precision_bands, precision_times, shifted
from macrozoo.inference.nested_factors.state import (
    Panel,
    State,
    autoregressive_paths,
    completed_series,
    group_loading,
    local_component,
    national_component,
    national_loading,
    sum_by_group,
)


def draw_national_factor(key: Array, state: State, panel: Panel, hold: ArrayLike = False) -> State:
    """Add a path δ to n and take k_g·δ from each e_g, with δ drawn from its normal distribution given the rest.

    With k = 0 this would be the plain draw of n given the group factors. Here k_g is the part of n's effect that e_g
    can take over, so that the group factors do not hold n in place. With ``hold``, δ is zero.
    """
    units, periods = panel.y.shape
    a = national_loading(state, panel)
    b = group_loading(state, panel)
    variance = state.local_variance

    # k_g = Σ_i a_i·b_i/σ_i² / (1 + Σ_i b_i²/σ_i²), over the group's units
    k = sum_by_group(a * b / variance, panel) / (1 + sum_by_group(b**2 / variance, panel))

    # Each path x_j falls by effect_j·δ. The effect is a_i − k_g·b_i on l_i, k_g on e_g, and −1 on n.
    effect = jnp.concatenate([a - k[panel.group] * b, k, -jnp.ones(1)])
    weight = effect.at[:units].divide(variance)  # effect_j/σ_j², where a factor's σ² is one

    # Every path's innovations are normal, so Q = Σ_j weight_j·effect_j·H_j'H_j, and shift = Σ_j weight_j·H_j'H_j x_j.
    summed_products = jnp.tensordot(weight * effect, polynomial_products(state.ar), 1)
    bands = precision_bands(summed_products[None], periods)[..., 0]
    shift = weight @ precision_times(autoregressive_paths(state, panel), state.ar)

    delta = banded.draw(bands, shift, jax.random.normal(key, (periods,)))
    delta = jnp.where(hold, 0, delta)
    return state._replace(
        national_factor=state.national_factor + delta,
        group_factor=state.group_factor - k[:, None] * delta,
    )


def less_national(state: State, panel: Panel) -> Float[Array, "unit time"]:
    """y_i − a_i·n, which is what the group factor and the local component have to explain."""
    return completed_series(state, panel) - national_component(state, panel)


def group_factor_posterior(
    state: State, panel: Panel, rest: Float[Array, "unit time"]
) -> tuple[Float[Array, "time band group"], Float[Array, "time group"]]:
    """The bands of the precision Q and the shift of each e_g given n, where ``rest`` is y_i − a_i·n."""
    units, periods = panel.y.shape
    b = group_loading(state, panel)

    # Q = H_g'H_g + Σ_i (b_i²/σ_i²)·H_i'H_i, over the group's units
    products = polynomial_products(state.ar)
    from_prior = products[units:-1]
    from_units = sum_by_group((b**2 / state.local_variance)[:, None, None] * products[:units], panel)
    bands = precision_bands(from_prior + from_units, periods)

    # shift = Σ_i (b_i/σ_i²)·H_i'H_i (y_i − a_i·n)
    shift = sum_by_group((b / state.local_variance)[:, None] * precision_times(rest, state.local_ar), panel)
    return bands, shift.T


def draw_group_factors(key: Array, state: State, panel: Panel) -> State:
    """Draw each e_g from its normal distribution given n and the parameters."""
    bands, shift = group_factor_posterior(state, panel, less_national(state, panel))
    factors = banded.draw(bands, shift, jax.random.normal(key, shift.shape))
    return state._replace(group_factor=factors.T)


def draw_missing(key: Array, state: State, panel: Panel) -> State:
    """Draw each unit's missing values from their joint normal distribution given its observed ones and the factors.

    The draw is of the change in l_i, in its gaps. Its precision is H_i'H_i/σ_i² and its shift is −H_i'H_i l_i/σ_i²,
    both cut down to the missing periods.
    """
    assert panel.missing is not None
    missing = panel.missing
    units, periods = panel.y.shape
    lags = state.ar.shape[1]

    # All units must have one shape, so the observed periods stay in. They get rows of the identity matrix, which
    # makes them independent of the gaps, and their draws are thrown away.
    both_missing = jnp.stack([(missing * shifted(missing, d)).T for d in range(lags + 1)], axis=1)
    bands = precision_bands(polynomial_products(state.local_ar), periods) * both_missing / state.local_variance
    bands = bands.at[:, 0].add(~missing.T)
    shift = -(missing * precision_times(local_component(state, panel), state.local_ar)).T / state.local_variance

    change = banded.draw(bands, shift, jax.random.normal(key, (periods, units)))
    return state._replace(filled=completed_series(state, panel) + missing * change.T)
