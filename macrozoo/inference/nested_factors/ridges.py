"""Moves along the ridges of the likelihood, on which the conditional draws alone would creep.

The likelihood sees only a_i·n + b_i·e_g. It cannot see a multiple of n pass between the two terms, nor the scale of a
factor or of a set of loadings. Each move here changes several unknowns together so that the fit stays as it is. The
priors alone then decide how far it goes. An amount to add is drawn from its normal distribution, and a multiplier by a
Metropolis step.

H turns a factor into its innovations, so the factor's log prior is −|H·factor|²/2.
"""

import jax
from jax import Array

from macrozoo.inference.autoregression import quasi_difference
from macrozoo.inference.nested_factors import priors
from macrozoo.inference.nested_factors.state import Panel, State, group_loading, sum_by_group
from macrozoo.inference.nested_factors.updates import draw_multiplier, normal_from_precision


def trade_with_national(key: Array, state: State, panel: Panel) -> State:
    """Move each γ_g twice: against the group's factor, and against its units' national loadings."""
    noise = jax.random.normal(key, (2, len(panel.size)))
    state = _move_slopes_against_factors(noise[0], state)
    return _move_slopes_against_loadings(noise[1], state, panel)


def rescale_national(key: Array, state: State, panel: Panel) -> State:
    """Make three moves that leave every a_i·n as it is."""
    mean_key, spread_key, factor_key = jax.random.split(key, 3)
    state = _move_loading_mean(mean_key, state)
    state = _rescale_loading_spread(spread_key, state)
    return _rescale_national_factor(factor_key, state, panel)


def rescale_groups(key: Array, state: State, panel: Panel) -> State:
    """Make two moves for each group that leave every a_i and b_i·e_g as they are."""
    factor_key, scale_key = jax.random.split(key)
    state = _rescale_group_factors(factor_key, state, panel)
    return _rescale_group_loadings(scale_key, state, panel)


def _move_slopes_against_factors(noise: Array, state: State) -> State:
    """Add c·n to e_g, and take c from γ_g.

    The priors make c normal:

        log p(c) = −|H_g e_g + c·H_g n|²/2 − (γ_g − c)²/2.
    """
    national = quasi_difference(state.national_factor, state.group_ar)
    group = quasi_difference(state.group_factor, state.group_ar)
    precision = 1 + (national**2).sum(axis=1)
    shift = state.loading_slope - (national * group).sum(axis=1)
    c = normal_from_precision(noise, precision, shift)
    return state._replace(
        group_factor=state.group_factor + c[:, None] * state.national_factor,
        loading_slope=state.loading_slope - c,
    )


def _move_slopes_against_loadings(noise: Array, state: State, panel: Panel) -> State:
    """Add d·s to γ_g, and take d·b_i from the ã_i of the group's units.

    The priors make d normal:

        log p(d) = −(γ_g + d·s)²/2 − Σ_i (ã_i − d·b_i)²/2.
    """
    b = group_loading(state, panel)
    precision = state.loading_spread**2 + sum_by_group(b**2, panel)
    shift = sum_by_group(state.national_standard * b, panel) - state.loading_spread * state.loading_slope
    d = normal_from_precision(noise, precision, shift)
    return state._replace(
        loading_slope=state.loading_slope + d * state.loading_spread,
        national_standard=state.national_standard - d[panel.group] * b,
    )


def _move_loading_mean(key: Array, state: State) -> State:
    """Add d·s to μ, and take d from every ã_i.

    The priors make d normal:

        log p(d) = −(μ + d·s)²/2 − Σ_i (ã_i − d)²/2.
    """
    units = len(state.national_standard)
    precision = units + state.loading_spread**2
    shift = state.national_standard.sum() - state.loading_mean * state.loading_spread
    d = normal_from_precision(jax.random.normal(key), precision, shift)
    return state._replace(
        loading_mean=state.loading_mean + d * state.loading_spread,
        national_standard=state.national_standard - d,
    )


def _rescale_loading_spread(key: Array, state: State) -> State:
    """Multiply s by c, and divide every ã_i by it."""
    units = len(state.national_standard)
    c = draw_multiplier(
        key,
        power=1 - units,
        growing=(state.loading_spread / priors.LOADING_SPREAD_SD) ** 2,
        shrinking=state.national_standard @ state.national_standard,
    )
    return state._replace(
        loading_spread=state.loading_spread * c,
        national_standard=state.national_standard / c,
    )


def _rescale_national_factor(key: Array, state: State, panel: Panel) -> State:
    """Multiply n by c, and divide μ, s and every γ_g by it."""
    periods = panel.y.shape[1]
    groups = len(panel.size)
    innovations = quasi_difference(state.national_factor, state.national_ar)
    standard_spread = state.loading_spread / priors.LOADING_SPREAD_SD
    c = draw_multiplier(
        key,
        power=periods - 2 - groups,
        growing=innovations @ innovations,
        shrinking=state.loading_mean**2 + standard_spread**2 + state.loading_slope @ state.loading_slope,
    )
    return state._replace(
        national_factor=state.national_factor * c,
        loading_mean=state.loading_mean / c,
        loading_spread=state.loading_spread / c,
        loading_slope=state.loading_slope / c,
    )


def _rescale_group_factors(key: Array, state: State, panel: Panel) -> State:
    """Multiply e_g and γ_g by c, and divide τ_g by it."""
    periods = panel.y.shape[1]
    innovations = quasi_difference(state.group_factor, state.group_ar)
    c = draw_multiplier(
        key,
        power=periods,  # the Jacobians of γ_g and τ_g cancel
        growing=(innovations**2).sum(axis=1) + state.loading_slope**2,
        shrinking=state.group_scale**2 / state.scale_variance,
    )
    return state._replace(
        group_factor=state.group_factor * c[:, None],
        loading_slope=state.loading_slope * c,
        group_scale=state.group_scale / c,
    )


def _rescale_group_loadings(key: Array, state: State, panel: Panel) -> State:
    """Multiply τ_g by c, and divide the b̃_i of the group's units by it."""
    c = draw_multiplier(
        key,
        power=1 - panel.size,
        growing=state.group_scale**2 / state.scale_variance,
        shrinking=sum_by_group(state.group_standard**2, panel),
    )
    return state._replace(
        group_scale=state.group_scale * c,
        group_standard=state.group_standard / c[panel.group],
    )
