"""ArviZ's container and statistics. This is the only module that knows which of ArviZ's two lines is installed."""

import functools
import warnings
from collections.abc import Hashable, Mapping
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from macrozoo.results.container import SAMPLE_DIMS, Result
from macrozoo.results.stamps import stamped

LEAST_DRAWS_TO_SMOOTH = 25  # the largest fifth of the weights is smoothed, which takes five of them


def _arviz() -> ModuleType:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # 0.23 announces 1.x on import
        import arviz
    return arviz


def _summary_fails_on_a_dimension_named_variable() -> bool:
    trial = xr.Dataset({"x": ((*SAMPLE_DIMS, "variable"), [[[0.0], [1.0]]])}, {"variable": ["a"]})
    try:
        _arviz().summary(xr.DataTree.from_dict({"posterior": trial}), kind="stats")
    except ValueError:
        return True
    return False


@functools.cache
def _allow_a_dimension_named_variable() -> None:
    """Let ArviZ 1.x summarise a result with a dimension called ``variable``, if the installed versions cannot.

    Its tables go through ``Dataset.to_stacked_array``, which adds a level of that name and fails on the clash.
    This picks another name for the level in that case alone, so only calls that would raise are changed.
    """
    if not _summary_fails_on_a_dimension_named_variable():
        return
    original = xr.Dataset.to_stacked_array

    @functools.wraps(original)
    def stack(
        data: xr.Dataset, new_dim: Hashable, sample_dims: Any, variable_dim: Hashable = "variable", name: Any = None
    ) -> xr.DataArray:
        if variable_dim == "variable" and "variable" in data.dims:
            variable_dim = "data_variable"
        return original(data, new_dim, sample_dims, variable_dim, name)

    xr.Dataset.to_stacked_array = stack  # type: ignore[method-assign, assignment]


def build(groups: Mapping[str, xr.Dataset], attrs: Mapping[str, Any]) -> Result:
    """Put datasets into the installed ArviZ's container."""
    arviz = _arviz()
    groups, attrs = stamped({name: data for name, data in groups.items() if data.variables}, attrs)
    if "posterior" in groups:  # ArviZ's selections keep a group's attributes but can drop the container's
        groups["posterior"] = groups["posterior"].assign_attrs(attrs)
    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(attrs=attrs, **groups)
    _allow_a_dimension_named_variable()
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=attrs), **groups})


def convergence(draws: xr.DataArray) -> pd.DataFrame:
    """ArviZ's R-hat, bulk effective sample size and Monte Carlo error of the mean, for each entry that varies.

    Entries that never move, such as restricted zeros, are left out. One chain is compared in halves.
    """
    draws = draws.transpose(*SAMPLE_DIMS, ...)
    index = draws.isel(chain=0, draw=0, drop=True).to_series().index if draws.ndim > 2 else pd.RangeIndex(1)
    values = draws.values.reshape(*draws.shape[:2], -1).astype(float)
    if len(values) == 1:
        even_length = values.shape[1] // 2 * 2
        values = values[:, :even_length].reshape(2, -1, values.shape[2])
    varies = np.ptp(values, axis=(0, 1)) > 0 if values.shape[1] >= 4 else np.zeros(len(index), bool)
    if not varies.any():
        return pd.DataFrame(columns=["r_hat", "ess", "mcse"], index=index[:0], dtype=float)

    arviz = _arviz()
    data = xr.Dataset({"x": ((*SAMPLE_DIMS, "entry"), values[..., varies])})
    with np.errstate(invalid="ignore", divide="ignore"):
        columns = {"r_hat": arviz.rhat(data), "ess": arviz.ess(data), "mcse": arviz.mcse(data)}
    return pd.DataFrame({name: value["x"].values for name, value in columns.items()}, index=index[varies])


def leave_one_out(log_likelihood: xr.DataArray) -> tuple[pd.Series, np.ndarray]:
    """ArviZ's Pareto-smoothed LOO of each observation and its Pareto k, from (chain, draw, observation)."""
    observation = str(log_likelihood.dims[2])
    total = log_likelihood.sum(observation)
    if total.size < LEAST_DRAWS_TO_SMOOTH:
        # ArviZ 1.x raises here. Plain importance sampling gives the harmonic mean, and an infinite k marks it as poor.
        terms = log_likelihood.values.reshape(total.size, -1)
        plain = np.log(total.size) - special.logsumexp(-terms, axis=0)
        return pd.Series(plain, log_likelihood.get_index(observation)), np.full(len(plain), np.inf)

    efficiency = float(np.nan_to_num(convergence(total)["ess"].mean() / total.size, nan=1))
    result = build({"posterior": xr.Dataset({"y": total}), "log_likelihood": xr.Dataset({"y": log_likelihood})}, {})
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # the caller reports the Pareto shapes, by model
        found = _arviz().loo(result, pointwise=True, reff=efficiency)
    values = found.elpd_i if hasattr(found, "elpd_i") else found.loo_i
    return pd.Series(values.values, log_likelihood.get_index(observation)), found.pareto_k.values
