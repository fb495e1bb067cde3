"""Replicated data, for posterior predictive checks."""

import jax
import jax.numpy as jnp
import numpy as np
import xarray as xr
from jax import Array

from macrozoo import results
from macrozoo.errors import InputError, whole_number
from macrozoo.inference.precision import float64
from macrozoo.inference.runner import map_draws
from macrozoo.inference.var import errors
from macrozoo.results import Result, protocols
from macrozoo.results.views import StreamedView, VARView, View


def _one_step(key: Array, a0: Array, lag_coef: Array, fixed_coef: Array, scale: Array, *regression: Array) -> Array:
    """y(t) − u(t) + a0⁻¹·diag(s_t)·ε(t): the fitted value given the observed past, with a new error."""
    y, _, _ = regression
    shocks = scale * jax.random.normal(key, y.shape)
    return y - errors(lag_coef, fixed_coef, *regression) + shocks @ jnp.linalg.inv(a0).T


def _replicate_var(var: VARView, seed: int) -> xr.DataArray:
    sample = var.sample()
    scale = var.shock_scale()
    keys = jax.random.split(jax.random.key(seed), var.count)
    each = keys, var.a0, var.lag_coef, var.fixed_coef, np.ones((var.count, 1, 1)) if scale is None else scale
    return var.wrap(map_draws(_one_step, each, sample.regression), {"date": sample.dates, "variable": var.names}, "y")


@float64
def posterior_predictive(result: Result, seed: int = 0) -> Result:
    """Add replicated data to a posterior, for ArviZ's predictive checks.

    Each observation is drawn given the observed ones before it, as the log likelihood has it, so that ``az.loo_pit``
    can weight the draws. A hierarchical factor model's are also given its factors.

    Args:
        result: The posterior of any VAR, or of a model that has ``replicate``, as every other packaged one does.
        seed: The seed of the new observations.

    Returns:
        A copy of the result with the group ``posterior_predictive``. Its ``y`` has the dimensions of the observed
        one, after chain and draw.

    Examples:
        >>> import macrozoo as mz
        >>> data = mz.us_states().series[["gdp", "inflation", "rate"]]
        >>> prior = mz.SimsZha(unit_root=0, cointegration=0)
        >>> result = mz.SVAR(data, lags=1, prior=prior).fit(draws=200, progress=False)
        >>> mz.posterior_predictive(result).posterior_predictive["y"].dims
        ('chain', 'draw', 'date', 'variable')
    """
    view = View.of(result)
    seed = whole_number(seed, "seed", 0)
    if view.is_estimate:
        raise InputError("Replicated data need a posterior: use fit(), not estimate().")
    if protocols.offers(result, protocols.Replicates, inherited=True):
        replicated = protocols.class_of(result, inherited=True).replicate(result, seed)
    elif VARView.holds(result) or StreamedView.holds(result):
        replicated = _replicate_var(VARView.of(result), seed)
    else:
        raise InputError(f"This needs a VAR or a registered model with replicate(), and was given {view.description}.")

    # ArviZ pairs replicates with observations by position, so give them the same order.
    groups = results.groups_of(result)
    observed = groups["observed_data"]["y"]
    dims = [dim for dim in observed.dims if dim not in results.SAMPLE_DIMS]
    if any(not replicated.get_index(dim).equals(observed.get_index(dim)) for dim in dims):
        if any(replicated.sizes[dim] != observed.sizes[dim] for dim in dims):
            raise InputError("The observations and the posterior differ in their labels. Select in every group alike.")
        replicated = replicated.sel({dim: observed[dim].values for dim in dims})
    groups["posterior_predictive"] = xr.Dataset({"y": replicated.transpose(..., *dims)})
    return results.build(groups, view.attrs)
