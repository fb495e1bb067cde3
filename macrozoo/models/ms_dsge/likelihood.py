"""The likelihood, given the first row and the surveys, and what the data then say about the regimes and the shocks.

`log_density` is the density within a regime, and the filter sums the regimes out. Maximum likelihood, the bootstrap and
the posterior all go through that one function.
"""

import math
from collections.abc import Iterable

import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from macrozoo.inference import hamilton
from macrozoo.models.ms_dsge.equations import Regressors
from macrozoo.models.ms_dsge.system import System, implied_shocks


def log_density(log_determinant: Array, shock_sds: Iterable[Array], standard_shocks: Iterable[Array | float]) -> Array:
    """The log density of X_t, given its regime and the past.

    The shocks are independent normals, and |det A| is the Jacobian of the map from X_t to them. So

        log p(X_t | S_t, past) = log|det A| − Σ_i log(√(2π) σ_i) − ½ Σ_i (ε_it/σ_i)².

    In the paper's equations, det A = 1 + φ(1 − ρ_i)γ. The paper writes this density for the reduced form, after its
    equation 25.

    Args:
        log_determinant: log|det A|.
        shock_sds: σ_i, for each equation i.
        standard_shocks: ε_it/σ_i, for each equation i.

    Returns:
        The log density. Axes for periods, regimes or separate problems broadcast.
    """
    constant = log_determinant - sum(jnp.log(math.sqrt(2 * math.pi) * sd) for sd in shock_sds)
    return constant - sum(shock**2 for shock in standard_shocks) / 2


def log_densities(system: System, regressors: Regressors) -> Float[Array, "time regime"]:
    """The log density of every period in every regime."""
    _, log_determinant = jnp.linalg.slogdet(system.a_current)
    standard_shocks = implied_shocks(system, regressors) / system.shock_sd
    return log_density(log_determinant, jnp.unstack(system.shock_sd, axis=-1), jnp.unstack(standard_shocks, axis=-1))


def filter_regimes(system: System, regressors: Regressors) -> hamilton.Filtered:
    """Run Hamilton's filter, which gives the log likelihood (the paper's equation 23) and the regimes' chances."""
    return hamilton.hamilton_filter(log_densities(system, regressors), system.transition)


def pointwise(system: System, regressors: Regressors) -> Float[Array, " time"]:
    """Each period's log density given the past. It equals `filter_regimes(...).pointwise`, with a quicker gradient."""
    table = log_densities(system, regressors)
    if len(system.transition) == 1:
        return table[:, 0]
    return hamilton.two_regime_pointwise(table[:, 0], table[:, 1], stay=jnp.diag(system.transition))


def derived(system: System, regressors: Regressors) -> dict[str, Array]:
    """What a result stores for analysis, so that it can do without the equations.

    The residuals are the shocks of each regime, averaged by the regimes' smoothed probabilities.
    """
    filtered = filter_regimes(system, regressors)
    smoothed = hamilton.kim_smoother(filtered, system.transition)
    weighted_shocks = smoothed[..., None] * implied_shocks(system, regressors)
    return {
        "a_current": system.a_current,
        "a_expected": system.a_expected,
        "a_lagged": system.a_lagged,
        "shock_sd": system.shock_sd,
        "transition": system.transition,
        "regime_probability": smoothed,
        "filtered_probability": jnp.exp(filtered.log_filtered),
        "residual": weighted_shocks.sum(axis=1),
        "standard_residual": (weighted_shocks / system.shock_sd).sum(axis=1),
    }
