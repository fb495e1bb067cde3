"""What the models with ``a0``, ``lag_coef`` and ``intercept`` share."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from macrozoo.data_loaders import checks
from macrozoo.errors import InputError, listing, warn, whole_number
from macrozoo.models.base import Model

VAR_DIMS = {
    "a0": ("equation", "variable"),
    "lag_coef": ("lag", "equation", "variable"),
    "intercept": ("equation",),
    "exog_coef": ("equation", "exog"),
    "y": ("date", "variable"),
    "presample": ("presample_date", "variable"),
    "exog_data": ("date", "exog"),
    "exog_presample": ("presample_date", "exog"),
    "response": ("horizon", "variable"),
    "impact": ("variable",),
    "volatility": ("volatile_date",),
    "is_region": ("variable",),
}


def checked_series(data: Any, lags: Any, name: str = "data") -> tuple[pd.DataFrame, int]:
    data, lags = checks.time_series(data, name), whole_number(lags, "lags")
    if len(data) < lags + 2:
        raise InputError(f"Too few rows: {name} has {len(data)}, for {lags} lags. Use fewer lags or a longer sample.")
    checks.refuse_constant(data, name)
    checks.refuse_duplicated(data, name)
    if collinear := checks.collinear_columns(data):
        warn(f"{listing(collinear)} of {name} are exactly collinear, like parts and their total. Leave one out.")
    return data, lags


def checked_exog(exog: Any, data: pd.DataFrame, lags: int) -> pd.DataFrame:
    exog = checks.numeric_table(exog, "exog", missing=True)
    exog = exog.set_axis(checks.date_index(exog.index, "exog"))
    if len(absent := data.index.difference(exog.index)):
        raise InputError(f"exog has no row for {listing(map(checks.show, absent))}. It must cover the data's dates.")
    exog = checks.time_series(exog.loc[data.index], "exog")
    if clash := [name for name in exog.columns if name in data.columns or name == "intercept"]:
        raise InputError(f"{listing(clash)} of exog is also the name of a series or of the intercept. Rename it.")
    checks.refuse_constant(exog.iloc[lags:], "exog")
    checks.refuse_duplicated(pd.concat([data, exog], axis=1), "exog")
    return exog


class VARModel(Model):
    dims = VAR_DIMS
    lags: int
    regions: tuple[str, ...]
    _data: pd.DataFrame
    _exog: pd.DataFrame | None = None

    @property
    def data(self) -> pd.DataFrame:
        """A copy of the validated data."""
        return self._data.copy()

    def _sample_line(self) -> str:
        dates = self._data.index[self.lags :]
        return (
            f"{self._data.shape[1]} variables, {self.lags} lags, {len(dates)} {checks.period_name(dates)}s "
            f"({checks.show(dates[0])} to {checks.show(dates[-1])})"
        )

    def _coords(self) -> dict[str, Any]:
        return {
            "equation": self._data.columns,
            "variable": self._data.columns,
            "lag": np.arange(1, self.lags + 1),
            "date": self._data.index[self.lags :],
            "presample_date": self._data.index[: self.lags],
            "exog": [] if self._exog is None else self._exog.columns,
            "region": list(self.regions),
        }

    def _data_groups(self) -> dict[str, xr.Dataset]:
        values = self._data.to_numpy(copy=True)
        constants = {
            "presample": values[: self.lags],
            "is_region": self._data.columns.isin(self.regions).astype("int8"),
        }
        if self._exog is not None:
            constants["exog_data"] = self._exog.to_numpy(copy=True)[self.lags :]
            constants["exog_presample"] = self._exog.to_numpy(copy=True)[: self.lags]
        return {"observed_data": self._label({"y": values[self.lags :]}), "constant_data": self._label(constants)}
