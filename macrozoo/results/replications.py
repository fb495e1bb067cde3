"""An estimate's sampling error, as draws that every function of a VAR takes."""

import json
from typing import Any

import numpy as np
import xarray as xr

from macrozoo.errors import InputError
from macrozoo.inference.var import side_by_side
from macrozoo.results.container import Result
from macrozoo.results.in_arviz import build
from macrozoo.results.views.base import DATA_GROUPS, PARAMETERS, View
from macrozoo.results.views.var import COEFFICIENTS, VARView

GROUP = "bootstrap"
"""The group of an estimate that holds its parameters again, for each ``replication``."""

NORMAL_DRAWS = 500


def replications_of(var: VARView) -> xr.Dataset | None:
    """The replications that an estimate holds, or else draws from its normal approximation, if it has that."""
    if GROUP in var.groups:
        return var.groups[GROUP]
    if var.has("coef_root"):
        return _normal_draws(var)
    return None


def _normal_draws(var: VARView) -> xr.Dataset:
    """The coefficients' covariance is Σ_k d_k·d_k' for some directions d_k, so a draw adds Σ_k z_k·d_k to them."""
    rng = np.random.default_rng(0)

    def deviations(root: str) -> np.ndarray:
        directions = var.array(root).values
        return np.tensordot(rng.normal(size=(NORMAL_DRAWS, len(directions))), directions, 1)

    lag_changes = np.einsum("rilf,ifv->rliv", deviations("coef_root"), var.array("features").values, optimize=True)

    # The fit at the regressors' means has the error of a mean of T residuals, whatever the slopes are.
    _, past, _ = var.sample().regression
    mean_errors = rng.normal(size=(NORMAL_DRAWS, len(var.names))) @ np.linalg.inv(var.a0[0]).T / np.sqrt(len(past))
    changes = {
        "a0": deviations("a0_root"),
        "lag_coef": lag_changes,
        "intercept": mean_errors - side_by_side(lag_changes) @ past.mean(axis=0),
    }
    draws = repeated(var, NORMAL_DRAWS)
    return draws.assign({name: draws[name] + change for name, change in changes.items()})


def repeated(var: VARView, count: int) -> xr.Dataset:
    """An estimate's coefficients, the same in each of ``count`` replications."""
    arrays = {name: var.array(name) for name in COEFFICIENTS if var.has(name)} | var.scale_parameters()
    return xr.Dataset(arrays).expand_dims(replication=np.arange(count))


def as_draws(var: VARView, replications: xr.Dataset) -> VARView:
    """The view of an estimate's replications as one chain of draws, beside its data."""
    draws = replications.rename(replication="draw").expand_dims(chain=[0])
    data = {name: var.groups[name] for name in DATA_GROUPS if name in var.groups}
    attrs: dict[str, Any] = {"model": "Bootstrap", "model_parents": json.dumps(var.lineage), "from_estimate": 1}
    return VARView({PARAMETERS: draws, **data}, var.attrs | attrs)


def as_result(draws: View) -> Result:
    """The draws of a view, such as that of `as_draws`, in ArviZ's container."""
    groups = dict(draws.groups)
    return build({"posterior": groups.pop(PARAMETERS), **groups}, draws.attrs)


def bootstrap_draws(estimate: Result) -> Result:
    """Turn an estimate's bootstrap into draws, to get bands from any function of a VAR.

    Args:
        estimate: The estimate of a VAR, identified or not. `SpatialSVAR`'s has no bootstrap, and gives draws from its
            normal approximation.

    Returns:
        One chain, with a draw for each replication. It has the form of a posterior, and is not one.

    Raises:
        InputError: If the result is a posterior, or was estimated with no replications.

    Examples:
        >>> import macrozoo as mz
        >>> data = mz.us_states().series[["gdp", "inflation", "rate"]]
        >>> prior = mz.SimsZha(unit_root=0, cointegration=0)
        >>> estimate = mz.SVAR(data, lags=1, prior=prior).estimate(replications=200)
        >>> mz.bands(mz.variance_shares(mz.bootstrap_draws(estimate), horizon=5)).dims
        ('quantile', 'horizon', 'variable', 'shock')
    """
    var = VARView.of(estimate)
    if not var.is_estimate:
        raise InputError("This needs the result of estimate(). A posterior has draws already.")
    replications = replications_of(var)
    if replications is None:
        raise InputError("This estimate has no bootstrap and no covariance. Estimate it again, with replications=1000.")
    return as_result(as_draws(var, replications))
