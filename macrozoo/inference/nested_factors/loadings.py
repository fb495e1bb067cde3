"""Draws of the loadings, given the factors and the autoregressions.

Put a_i = μ + γ_g·b_i + s·ã_i and b_i = τ_g·b̃_i into the model, and write f_g = e_g + γ_g·n for all that b_i multiplies:

    y_i = (μ + s·ã_i)·n + τ_g·b̃_i·f_g + l_i.

Quasi-differencing by unit i's autoregression turns l_i into white noise with the variance σ_i². The equation is then a
normal regression in each of (b̃, ã), τ, (μ, γ) and s, given the rest. All four need only five cross products for each
unit, which are computed once. Below, ⟨u, v⟩ is the cross product of the quasi-differenced u and v, divided by σ_i².
"""

from typing import NamedTuple

import jax
from jax import Array
from jaxtyping import Float

from macrozoo.inference.autoregression import quasi_difference
from macrozoo.inference.nested_factors import priors
from macrozoo.inference.nested_factors.state import Panel, State, completed_series, group_loading, sum_by_group
from macrozoo.inference.nested_factors.updates import normal_from_precision


class CrossProducts(NamedTuple):
    """Each unit's ⟨n, n⟩, ⟨n, f⟩, ⟨f, f⟩, ⟨n, y⟩ and ⟨f, y⟩."""

    national_national: Float[Array, " unit"]
    national_group: Float[Array, " unit"]
    group_group: Float[Array, " unit"]
    national_series: Float[Array, " unit"]
    group_series: Float[Array, " unit"]


def draw_loadings(key: Array, state: State, panel: Panel) -> State:
    """Draw (b̃, ã), τ, (μ, γ) and s in turn, each from its normal distribution given the rest."""
    units = len(panel.y)
    groups = len(panel.size)
    noise = jax.random.normal(key, (5, units))
    products = _cross_products(state, panel)

    state = _draw_standard_loadings(noise[0], noise[1], state, panel, products)
    state = _draw_group_scales(noise[2, :groups], state, panel, products)
    # The next step changes γ, which puts the products with f out of date. So it returns the product that s needs.
    state, national_rest = _draw_mean_and_slopes(noise[3, 0], noise[4, :groups], state, panel, products)
    return _draw_spread(noise[3, 1], state, products.national_national, national_rest)


def _cross_products(state: State, panel: Panel) -> CrossProducts:
    group_regressor = state.group_factor + state.loading_slope[:, None] * state.national_factor  # f = e + γ·n
    series = quasi_difference(completed_series(state, panel), state.local_ar)
    national = quasi_difference(state.national_factor, state.local_ar)
    group = quasi_difference(group_regressor[panel.group], state.local_ar)

    def cross_product(first: Array, second: Array) -> Array:
        return (first * second).sum(axis=1) / state.local_variance

    return CrossProducts(
        national_national=cross_product(national, national),
        national_group=cross_product(national, group),
        group_group=cross_product(group, group),
        national_series=cross_product(national, series),
        group_series=cross_product(group, series),
    )


def _draw_standard_loadings(
    group_noise: Array, national_noise: Array, state: State, panel: Panel, products: CrossProducts
) -> State:
    """Draw each unit's (b̃_i, ã_i) from its bivariate normal: first b̃_i with ã_i integrated out, and then ã_i.

    The regression is y − μ·n = ã·(s·n) + b̃·(τ·f) + l, and both coefficients have N(0, 1) priors.
    """
    mean = state.loading_mean
    spread = state.loading_spread
    has_group_loading = (panel.size > 1)[panel.group]
    scale = state.group_scale[panel.group] * has_group_loading

    # These are ⟨n, y − μ·n⟩ and ⟨f, y − μ·n⟩.
    national_outcome = products.national_series - mean * products.national_national
    group_outcome = products.group_series - mean * products.national_group

    # Integrating ã out takes overlap·n away from f, where overlap = s²⟨n, f⟩ / (1 + s²⟨n, n⟩).
    national_precision = 1 + spread**2 * products.national_national
    overlap = spread**2 * products.national_group / national_precision

    # b̃ has the precision 1 + τ²⟨f − overlap·n, f⟩ and the shift τ⟨f − overlap·n, y − μ·n⟩.
    group_precision = 1 + scale**2 * (products.group_group - overlap * products.national_group)
    group_shift = scale * (group_outcome - overlap * national_outcome)
    group_standard = normal_from_precision(group_noise, group_precision, group_shift)

    # Given b̃, ã has the precision 1 + s²⟨n, n⟩ and the shift s⟨n, y − μ·n − τ·b̃·f⟩.
    national_shift = spread * (national_outcome - scale * group_standard * products.national_group)
    national_standard = normal_from_precision(national_noise, national_precision, national_shift)
    return state._replace(national_standard=national_standard, group_standard=group_standard)


def _own_loading(state: State) -> Float[Array, " unit"]:
    """μ + s·ã_i, which is the part of a_i that does not come through b_i."""
    return state.loading_mean + state.loading_spread * state.national_standard


def _draw_group_scales(noise: Array, state: State, panel: Panel, products: CrossProducts) -> State:
    """Draw each τ_g from its normal distribution.

    The regression is y − (μ + s·ã)·n = τ·(b̃·f) + l, pooled over the group's units, and the prior is N(0, ω²).
    """
    has_group_loading = (panel.size > 1)[panel.group]
    # This is ⟨f, y − (μ + s·ã)·n⟩.
    group_outcome = products.group_series - _own_loading(state) * products.national_group

    data_precision = sum_by_group(has_group_loading * state.group_standard**2 * products.group_group, panel)
    shift = sum_by_group(has_group_loading * state.group_standard * group_outcome, panel)
    return state._replace(group_scale=normal_from_precision(noise, 1 / state.scale_variance + data_precision, shift))


def _draw_mean_and_slopes(
    mean_noise: Array, slope_noise: Array, state: State, panel: Panel, products: CrossProducts
) -> tuple[State, Float[Array, " unit"]]:
    """Draw μ and every γ_g from their joint normal: first μ with γ integrated out, and then γ.

    The draws are of the changes Δμ and Δγ. The regression is (current l) = Δμ·n + Δγ_g·(b·n) + (new l), pooled over all
    units, and the priors are Δμ ~ N(−μ, 1) and Δγ_g ~ N(−γ_g, 1).

    Returns the new state, and each unit's ⟨n, s·ã·n + l⟩ in that state.
    """
    b = group_loading(state, panel)
    national_national = products.national_national
    # This is ⟨n, l⟩, where l = y − (μ + s·ã)·n − b·f.
    national_local = products.national_series - _own_loading(state) * national_national - b * products.national_group

    # In the joint precision, each Δγ_g meets only itself and Δμ.
    slope_precision = 1 + sum_by_group(b**2 * national_national, panel)
    cross_precision = sum_by_group(b * national_national, panel)
    slope_shift = sum_by_group(b * national_local, panel) - state.loading_slope

    # Integrating Δγ out leaves the Schur complement as the precision of Δμ.
    mean_precision = 1 + national_national.sum() - cross_precision @ (cross_precision / slope_precision)
    mean_shift = national_local.sum() - state.loading_mean - cross_precision @ (slope_shift / slope_precision)
    mean_change = normal_from_precision(mean_noise, mean_precision, mean_shift)
    slope_change = normal_from_precision(slope_noise, slope_precision, slope_shift - cross_precision * mean_change)

    # s·ã·n + (new l) = (current l) + (s·ã − Δμ − Δγ·b)·n
    added_loading = state.loading_spread * state.national_standard - mean_change - slope_change[panel.group] * b
    national_rest = national_local + added_loading * national_national
    state = state._replace(
        loading_mean=state.loading_mean + mean_change,
        loading_slope=state.loading_slope + slope_change,
    )
    return state, national_rest


def _draw_spread(noise: Array, state: State, national_national: Array, national_rest: Array) -> State:
    """Draw s from its normal distribution.

    The regression is rest = s·(ã·n) + l, pooled over all units, where rest is y less every other term.
    ``national_rest`` is ⟨n, rest⟩.
    """
    precision = priors.LOADING_SPREAD_SD**-2 + state.national_standard**2 @ national_national
    shift = state.national_standard @ national_rest
    return state._replace(loading_spread=normal_from_precision(noise, precision, shift))
