"""Each group's log posterior, by which chains that settled in different modes are compared."""

import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from macrozoo.inference import banded
from macrozoo.inference.autoregression import quasi_difference
from macrozoo.inference.nested_factors import paths, priors
from macrozoo.inference.nested_factors.state import Panel, State, sum_by_group


def group_log_density(state: State, panel: Panel) -> Float[Array, " group"]:
    """Each group's log posterior given n, with its factor e_g integrated out, up to a constant."""
    units, periods = panel.y.shape
    variance = state.local_variance
    rest = paths.less_national(state, panel)

    # This is each unit's log likelihood at e_g = 0.
    squares = (quasi_difference(rest, state.local_ar) ** 2).sum(axis=1)
    unit_fit = -(squares / variance + periods * jnp.log(variance)) / 2

    # Integrating e_g out adds −log det L + |L⁻¹·shift|²/2, where Q = LL' is its precision.
    lower, solved = banded.factorise(*paths.group_factor_posterior(state, panel, rest))
    reciprocal_diagonal = lower[:, 0]
    factor_integral = (jnp.log(reciprocal_diagonal) + solved**2 / 2).sum(axis=0)

    shape, rate = priors.LOCAL_VARIANCE
    variance_prior = shape * jnp.log(variance) - rate * variance  # the log density of log σ²
    loading_prior = -(state.national_standard**2 + state.group_standard**2) / 2
    ar_prior = -(state.ar**2).sum(axis=1) / priors.AR_SD**2 / 2
    group_prior = ar_prior[units:-1] - (state.group_scale**2 / state.scale_variance + state.loading_slope**2) / 2

    from_units = sum_by_group(unit_fit + loading_prior + variance_prior + ar_prior[:units], panel)
    return from_units + factor_integral + group_prior
