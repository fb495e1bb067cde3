"""What the models with ``a0``, ``lag_coef`` and ``intercept`` share."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from macrozoo.data_loaders import checks, periods
from macrozoo.errors import InputError, counted, listing, position, warn, whole_number
from macrozoo.inference.var import design
from macrozoo.language import Phrase, say
from macrozoo.models.base import Model
from macrozoo.results import Result
from macrozoo.results.container import Labels
from macrozoo.results.views import var as view

VAR_DIMS = {
    **view.COEFFICIENTS,
    **view.DATA["observed_data"],
    **view.DATA["constant_data"],
    "shock_scale": ("date", "equation"),
}


def _checked_series(data: pd.DataFrame, lags: int) -> pd.DataFrame:
    if len(data) < lags + 2:
        raise InputError(f"Too few rows: data has {len(data)}, for {lags} lags. Use fewer lags or a longer sample.")
    checks.refuse_constant(data, "data")
    checks.refuse_duplicated(data, "data")
    collinear = checks.collinear_columns(data)
    if collinear:
        warn(
            say(
                "{names} of data are exactly collinear, like parts and their total. Leave one out.",
                names=listing(collinear),
            )
        )
    return data


def _checked_exog(exog: pd.DataFrame, data: pd.DataFrame, lags: int, labels: pd.Index) -> pd.DataFrame:
    """Match ``exog`` with the data, whose rows the user gave as ``labels``."""
    given = checks.numeric_table(exog, "exog", missing=True)
    given = given.set_axis(periods.dated_like(given.index, labels, "exog"))
    exog = periods.covering(given, data.index, "exog", "the data's dates")
    clashes = [name for name in exog.columns if name in data.columns or name == "intercept"]
    if clashes:
        raise InputError(f"{listing(clashes)} of exog is also the name of a series or of the intercept. Rename it.")
    checks.refuse_constant(exog.iloc[lags:], "exog")
    checks.refuse_duplicated(pd.concat([data, exog], axis=1), "exog")
    return exog


class VARModel(Model):
    """The base of a VAR, which validates and labels the data. Every function of a VAR takes a subclass's result.

    That result's posterior must hold ``a0(equation, variable)`` and the reduced form:
    ``lag_coef(lag, equation, variable)``, ``intercept(equation)`` and, with ``exog``, ``exog_coef(equation, exog)``.
    If the shocks' size changes, it also holds ``shock_scale(date, equation)``.

    Args:
        data: A row for each date and a column for each series. The first ``lags`` rows are the presample.
        lags: The number of lags.
        exog: Exogenous series, which are matched to the data by period.
        regions: The columns that are regions, which `sensitivity` ranks.

    Examples:
        >>> import macrozoo as mz
        >>> data = mz.us_states().series[["gdp", "inflation", "rate"]]
        >>> y, x = mz.VARModel(data, lags=2).regression()
        >>> y.shape, x.shape
        ((47, 3), (47, 7))
    """

    dims = VAR_DIMS
    main_parameters: Sequence[str] = tuple(view.COEFFICIENTS)

    def __init__(
        self, data: pd.DataFrame, lags: int, exog: pd.DataFrame | None = None, regions: Sequence[str] = ()
    ) -> None:
        given = checks.numeric_table(data, "data")
        data = checks.time_series(given, "data")
        self.lags = whole_number(lags, "lags")
        self._data = _checked_series(data, self.lags)
        self._exog = None if exog is None else _checked_exog(exog, data, self.lags, given.index)
        places = [position(name, data.columns, "region") for name in checks.text_labels(regions, "Regions")]
        self.regions: tuple[str, ...] = tuple(data.columns[places])

    def __repr__(self) -> str:
        return f"{type(self).__name__}: {self._sample_line()}"

    def _sample_line(self) -> str:
        dates = self._data.index[self.lags :]
        plural = f"{checks.period_name(dates)}s"
        return Phrase(
            "{variables} variables, {lags}, {count} {periods} ({first} to {last})",
            variables=self._data.shape[1],
            lags=counted(self.lags, "lag"),
            count=len(dates),
            periods=Phrase(plural),
            first=checks.show(dates[0]),
            last=checks.show(dates[-1]),
        )

    @property
    def data(self) -> pd.DataFrame:
        """A copy of the validated data."""
        return self._data.copy()

    def regression(self) -> tuple[np.ndarray, np.ndarray]:
        """Y and X, with a row for each date after the presample. A row of X is [y(t−1), …, y(t−p), 1, exog(t)]."""
        exog = None if self._exog is None else self._exog.to_numpy()
        return design(self._data.to_numpy(), self.lags, exog)

    def scorable_rows(self) -> pd.Series:
        """The date of each row of the data that has enough rows before it to fit the model, by row number."""
        return pd.Series(self._data.index).iloc[2 * self.lags + 3 :]

    def result_coords(self) -> dict[str, Labels]:
        """The labels of the series, lags, dates, exogenous series and regions."""
        return {
            "equation": self._data.columns,
            "variable": self._data.columns,
            "lag": np.arange(1, self.lags + 1),
            "date": self._data.index[self.lags :],
            "presample_date": self._data.index[: self.lags],
            "exog": [] if self._exog is None else self._exog.columns,
            "region": list(self.regions),
        }

    def result_options(self) -> dict[str, Any]:
        """The number of lags."""
        return {"lags": self.lags}

    def data_groups(self) -> dict[str, xr.Dataset]:
        """The series after the presample, and the constant data: the presample, the regions and any ``exog``."""
        values = self._data.to_numpy(copy=True)
        constants = {
            "presample": values[: self.lags],
            "is_region": self._data.columns.isin(self.regions).astype("int8"),
        }
        if self._exog is not None:
            exog = self._exog.to_numpy(copy=True)
            constants["exog_data"] = exog[self.lags :]
            constants["exog_presample"] = exog[: self.lags]
        return {"observed_data": self.labelled({"y": values[self.lags :]}), "constant_data": self.labelled(constants)}

    @classmethod
    def from_result(cls, result: Result) -> Self:
        """The model again, from its data, any ``exog``, and its `result_options` as keyword arguments."""
        var = view.VARDataView.of_either(result)
        arguments = var.options
        if var.has("exog_data"):
            arguments["exog"] = var.exog()
        return cls(var.fitted_series(), **arguments)
