"""What the shocks were."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from jax import Array

from macrozoo import results
from macrozoo.analysis.draws import VARDraws
from macrozoo.errors import InputError
from macrozoo.inference.precision import float64
from macrozoo.inference.runner import map_draws
from macrozoo.inference.var import errors, lagged
from macrozoo.results import Result


class Sample(NamedTuple):
    """A result's data: ``series`` with its presample, and the ``fixed`` regressors, a constant and any ``exog``."""

    series: np.ndarray
    fixed: np.ndarray
    dates: pd.Index

    @classmethod
    def of(cls, result: Result, draws: VARDraws) -> "Sample":
        observed, constant = results.group(result, "observed_data"), results.group(result, "constant_data")
        if "y" not in observed or "presample" not in constant:
            raise InputError(
                "This analysis needs the data, which the result does not hold. Build it with var_result()."
            )
        series = np.vstack([part.sel(variable=draws.names).values for part in (constant["presample"], observed["y"])])
        exog = [constant["exog_data"].values] if "exog_coef" in draws.data else []
        return cls(series, np.column_stack([np.ones(observed.sizes["date"]), *exog]), observed.indexes["date"])

    @property
    def regression(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        lags = len(self.series) - len(self.dates)
        return self.series[lags:], lagged(self.series, lags), self.fixed


def coefficients(draws: VARDraws) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """``a0``, ``lag_coef``, and the coefficients of the fixed regressors."""
    exog = [draws["exog_coef"]] if "exog_coef" in draws.data else []
    return draws["a0"], draws["lag_coef"], np.concatenate([draws["intercept"][..., None], *exog], axis=2)


def _shocks(a0: Array, lag_coef: Array, fixed_coef: Array, chosen: Array, *regression: Array) -> Array:
    return errors(lag_coef, fixed_coef, *regression) @ a0[chosen].T


@float64
def structural_shocks(result: Result, shocks: Any = None) -> xr.DataArray:
    """ε(t) = a0·u(t) on each draw, as (chain, draw, date, shock), for the chosen ``shocks`` or all."""
    draws = VARDraws.of(result)
    sample, chosen = Sample.of(result, draws), draws.select(shocks, "shock")
    values = map_draws(_shocks, coefficients(draws), (chosen, *sample.regression))
    return draws.wrap(values, {"date": sample.dates, "shock": draws.labels(chosen)}, "shock_size")
