"""Views of a vector autoregression, a0·y(t) = a0·(Σ B_l y(t−l) + c + G·exog(t)) + diag(s_t)·ε(t), with ε ~ N(0, I)."""

import json
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from macrozoo.data_loaders import checks
from macrozoo.data_loaders.windows import rows_between
from macrozoo.errors import InputError, listing
from macrozoo.inference.var import lagged
from macrozoo.results.container import SAMPLE_DIMS, Estimate, Result
from macrozoo.results.views.base import PARAMETERS, Contents
from macrozoo.results.views.series import Choice, Shocks, SystemView, choose

COEFFICIENTS = {
    "a0": ("equation", "variable"),
    "lag_coef": ("lag", "equation", "variable"),
    "intercept": ("equation",),
    "exog_coef": ("equation", "exog"),
}
DATA: Contents = {
    "observed_data": {"y": ("date", "variable")},
    "constant_data": {
        "presample": ("presample_date", "variable"),
        "exog_data": ("date", "exog"),
        "exog_presample": ("presample_date", "exog"),
        "is_region": ("variable",),
        "variable_position": ("variable",),
        "weights": ("region", "neighbour"),
        "shares": ("region",),
        "typical_scale": ("date",),
    },
}
SCALE_SITE = "macrozoo_shock_scale"
"""Where ``SVAR.numpyro_model`` records its shocks' scale. It is not ``shock_scale``, which a user's program may use."""


class Sample(NamedTuple):
    """A VAR's data: ``series`` with the presample, and the ``fixed`` regressors, a constant and any ``exog``."""

    series: np.ndarray
    fixed: np.ndarray
    dates: pd.Index

    @property
    def presample(self) -> np.ndarray:
        """The rows of the series before the first date."""
        return self.series[: -len(self.dates)]

    @property
    def regression(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The series on the dates, their lags side by side, and the fixed regressors."""
        lags = len(self.presample)
        return self.series[lags:], lagged(self.series, lags), self.fixed


class VARDataView(SystemView):
    """What the result of a VAR holds whether it kept the coefficients or only one shock's responses."""

    contents = DATA
    whole: ClassVar[tuple[str, ...]] = ("presample_date", "exog", "region", "neighbour")

    @staticmethod
    def of_either(result: Result) -> "VARView | StreamedView":
        """The view of a VAR, or of its streamed responses."""
        return StreamedView.of(result) if StreamedView.holds(result) else VARView.of(result)

    @property
    def regions(self) -> list[str]:
        """The series that the model marked as regions."""
        if not self.has("is_region"):
            return []
        return self.names_at(np.flatnonzero(self.array("is_region").values))

    @property
    def has_prior(self) -> bool:
        """Whether a prior shaped the result, as none does an estimate or the draws that are made from one."""
        return not self.is_estimate and not self.attribute("from_estimate")

    def series(self) -> pd.DataFrame:
        """The data, with the presample."""
        observed = self.observed()
        if not self.has("presample"):
            raise InputError("This analysis needs the presample, which the result lacks. Build it with var_result().")
        self.require_start()
        table = pd.concat([pd.DataFrame(self.array("presample").to_pandas()), observed])
        return checks.time_series(table, "the result")

    def presample_mean(self, name: str) -> float | None:
        """A series' mean in the presample, if the result holds that."""
        presample = self.groups.get("constant_data", xr.Dataset()).get("presample")
        if presample is None or name not in presample.indexes.get("variable", ()):
            return None
        return float(presample.sel(variable=name).mean())

    def exog(self) -> pd.DataFrame | None:
        """The exogenous series on the same dates as `series`, if the model has any."""
        if not self.has("exog_data"):
            return None
        return pd.concat([pd.DataFrame(self.array(name).to_pandas()) for name in ("exog_presample", "exog_data")])

    def fitted_series(self) -> pd.DataFrame:
        """The data with the columns in the order that the model had them, on which its identification may rest."""
        self.require_whole("variable")
        return self.series()[self.fitted_names]

    @property
    def fitted_names(self) -> list[str]:
        """The series in the order that the model had them."""
        if not self.has("variable_position"):
            return self.names
        return self.names_at(np.argsort(self.array("variable_position").values))

    # The shocks' scale.

    @property
    def scale_name(self) -> str | None:
        """The parameter that gives the shocks a scale on every date, if there is one."""
        for name in (SCALE_SITE, "shock_scale"):
            if name in self.parameters and "date" in self.parameters[name].coords:
                return name
        return None

    def scale_parameters(self) -> dict[str, xr.DataArray]:
        """The parameter that says how the shocks change in size, by its name. There is none if they do not."""
        name = self.scale_name
        if name is not None:
            by_shock = [dim for dim in ("equation", "variable") if dim in self.parameters[name].dims]
            scale = self.aligned(PARAMETERS, name, ["date", *by_shock[:1]])
            return {name: scale.rename(dict.fromkeys(by_shock, "equation")) if by_shock == ["variable"] else scale}
        if self.options.get("volatile"):
            return {"volatility": self.aligned(PARAMETERS, "volatility", ["volatile_date"])}
        return {}

    def shock_scale(self) -> np.ndarray | None:
        """The shocks' scale s, as (draw, date, equation), or None if it is always one.

        The last axis has length one if all shocks share their scale.
        """
        date = self.attribute("covariance_date")
        if date is not None:
            raise InputError(
                f"This result was identified on the covariance of {date}, and knows no other date's. "
                "Use the result that it was identified from."
            )
        parameters = self.scale_parameters()
        if self.scale_name is not None:
            return parameters[self.scale_name].values.reshape(self.count, len(self.dates), -1)
        if not parameters:
            return None
        rows = self.dates.get_indexer(self.labels("volatile_date"))
        scale = np.ones((self.count, len(self.dates), 1))
        scale[:, rows[rows >= 0], 0] = parameters["volatility"].values.reshape(self.count, -1)[:, rows >= 0]
        return scale

    def typical_scale(self) -> pd.Series:
        """One scale for each date: the geometric mean over the draws and the shocks. It is one if none changes."""
        if self.has("typical_scale"):  # A scheme that rotates one date's covariance keeps only this of the others.
            return self.array("typical_scale").to_series()
        scale = self.shock_scale()
        if scale is None:
            return pd.Series(1.0, self.dates)
        return pd.Series(np.exp(np.log(scale).mean(axis=(0, 2))), self.dates)


class StreamedView(VARDataView):
    """A VAR of which ``fit(responses=...)`` kept one shock's responses, and no coefficients."""

    kind = "the result of SVAR.fit(responses=...)"
    contents = {PARAMETERS: {"response": ("horizon", "variable")}, **DATA}
    marks = ("response",)

    @classmethod
    def holds(cls, result: Result) -> bool:
        """Whether the result kept one shock's responses in place of the coefficients."""
        return super().holds(result) and cls.of(result).attribute("streamed_shock") is not None

    @property
    def shock(self) -> str:
        """The name of the shock whose responses were kept."""
        self.require_one("streamed_shock", "responses to different shocks")
        return str(self.attribute("streamed_shock"))

    def responses(self) -> xr.DataArray:
        """The responses to a shock of one standard deviation, from horizon 0 on."""
        horizons = self.labels("horizon")
        if list(horizons) != list(range(len(horizons))):
            raise InputError("This needs every horizon from 0 on. Pass the whole result, and select from the answer.")
        return self.array("response")


class VARView(VARDataView):
    """The result of any VAR, as plain arrays whose first axis runs over all chains' draws.

    Build one with ``VARView.of(result)``. It takes a posterior or an estimate, of a packaged model or of your own.
    Whatever has been selected or reordered, equation i and variable i of each array are the series ``names[i]``.

    Examples:
        >>> import macrozoo as mz
        >>> data = mz.us_states().series[["gdp", "inflation", "rate"]]
        >>> prior = mz.SimsZha(unit_root=0, cointegration=0)
        >>> result = mz.SVAR(data, lags=1, prior=prior).fit(draws=200, progress=False)
        >>> var = mz.VARView.of(result)
        >>> var.names, var.draws("a0").shape
        (['gdp', 'inflation', 'rate'], (800, 3, 3))
    """

    kind = "the result of a VAR, such as SVAR, SpatialSVAR or var_result"
    contents: ClassVar[Contents] = {
        PARAMETERS: COEFFICIENTS,
        **DATA,
        "constant_data": {**DATA["constant_data"], "external_instruments": ("date", "instrument")},
        "covariance": {
            "features": ("equation", "feature", "variable"),
            "coef_root": ("direction", "equation", "lag", "feature"),
            "a0_root": ("a0_direction", "equation", "variable"),
        },
    }
    marks: ClassVar[tuple[str, ...]] = ("a0", "lag_coef")
    whole: ClassVar[tuple[str, ...]] = (
        *VARDataView.whole,
        "variable",
        "lag",
        "feature",
        "direction",
        "a0_direction",
        "volatile_date",
    )

    def __init__(
        self, groups: Mapping[str, xr.Dataset], attrs: Mapping[str, Any], estimate: Estimate | None = None
    ) -> None:
        if "macrozoo_format" not in attrs or "model" not in attrs:
            groups = {**groups, PARAMETERS: _with_our_dimensions(groups[PARAMETERS])}
        super().__init__(groups, attrs, estimate)
        if self._only_one_dimension_was_renamed():
            names = self.parameters["variable"].values
            self.groups = {
                name: data.assign_coords(equation=names) if "equation" in data.dims else data
                for name, data in self.groups.items()
            }

    def _only_one_dimension_was_renamed(self) -> bool:
        """Whether ``equation`` and ``variable`` have different labels, although no series was moved or left out."""
        positions = self.groups.get("constant_data", xr.Dataset()).get("variable_position")
        indexes = self.parameters.indexes
        if positions is None or "equation" not in indexes or "variable" not in indexes:
            return False
        size = self.fitted_size("variable")
        in_place = np.array_equal(positions, np.arange(size)) and positions.get_index("variable").equals(
            indexes["variable"]
        )
        whole = all(data.sizes.get("equation", size) == size for data in self.groups.values())
        return (
            in_place
            and whole
            and indexes["equation"].is_unique
            and set(indexes["equation"]) != set(indexes["variable"])
        )

    def _wrong_kind(self) -> str:
        if self.attribute("streamed_shock") is not None:
            return "This analysis needs the coefficients, which the result did not keep. Fit without responses=."
        return super()._wrong_kind()

    def fitted_size(self, dim: str) -> int:
        """How many entries a dimension had when the model was fitted.

        Args:
            dim: The dimension's name.
        """
        if dim == "lag" and "lags" in self.options:
            return self.options["lags"]
        return super().fitted_size(dim)

    @property
    def lags(self) -> int:
        """The number of lags, p."""
        self.require_whole("lag")
        return len(self.labels("lag"))

    @property
    def a0(self) -> np.ndarray:
        """(draw, equation, variable). Its inverse holds the shocks' impacts."""
        return self.draws("a0")

    @property
    def lag_coef(self) -> np.ndarray:
        """The reduced form's B_1 … B_p, as (draw, lag, equation, variable)."""
        return self.draws("lag_coef")

    @property
    def fixed_coef(self) -> np.ndarray:
        """The reduced form's intercept, and then any coefficients of ``exog``, as (draw, equation, regressor)."""
        intercept = self.draws("intercept")[..., None]
        if not self.has("exog_coef"):
            return intercept
        return np.concatenate([intercept, self.draws("exog_coef")], axis=2)

    def sample(self) -> Sample:
        """The data as arrays."""
        series = self.series().to_numpy()
        fixed = [np.ones(len(self.dates))]
        if self.has("exog_coef"):
            fixed.append(self.array("exog_data").values)
        return Sample(series, np.column_stack(fixed), self.dates)

    def recent_series(self) -> pd.DataFrame:
        """The last rows of the data that have no gap among them, of which a forecast needs ``lags`` and one more."""
        observed = self.observed()
        if self.date_positions()[-1] == len(observed) - 1:  # no date is missing before the last
            return self.series()
        if len(observed) <= self.lags:
            raise InputError(f"This needs at least {self.lags + 1} dates, and the result has {len(observed)}.")
        self.require_consecutive(last=self.lags + 1)
        gaps = np.flatnonzero(np.diff(self.date_positions()) != 1)
        return observed.iloc[gaps.max(initial=-1) + 1 :]

    # Shocks.

    @property
    def is_identified(self) -> bool:
        """Whether an identification scheme has named some shocks, and left the rest without meaning."""
        return self.attribute("identified") is not None

    @property
    def shocks(self) -> Shocks:
        """The shocks that a scheme identified, or else one for each equation."""
        if not self.is_identified:
            return super().shocks
        for name in ("identified", "scheme"):
            self.require_one(name, "different identifications")
        names = json.loads(self.attribute("identified"))
        equations = json.loads(self.attribute("shock_equations", "null")) or names
        series = json.loads(self.attribute("shock_series", "null")) or names
        self.require_whole("variable")
        renamed = [name for name in (*equations, *series) if name is not None and name not in self.names]
        if renamed:
            raise InputError(
                f"The shocks were identified with the series {listing(dict.fromkeys(renamed))}, which the result no "
                "longer has. Rename series before you identify the shocks."
            )
        variables = pd.Index(self.names)
        return Shocks(names, variables.get_indexer(equations), variables.get_indexer(series))

    def choose_shocks(self, choice: Choice) -> Shocks:
        """The shocks that a user names, or all of them for None.

        Args:
            choice: A name, a list of names, or None.
        """
        shocks = self.shocks
        return shocks.take(choose(choice, shocks.names, "identified shock" if self.is_identified else "shock"))

    def restriction_failures(self) -> pd.Series | None:
        """The share of rotations in which each of a scheme's restrictions failed."""
        for group in ("constant_data", "restrictions"):  # release 0.1 kept them in a group of their own
            if "failure_rate" in self.groups.get(group, ()):
                rates = self._along(self.groups[group]["failure_rate"], "restriction")
                return rates.mean([dim for dim in SAMPLE_DIMS if dim in rates.dims]).to_series()
        return None

    # The shocks' scale.

    def shared_scale(self) -> np.ndarray:
        """The scale that all shocks share, as (draw, date). It is one if there is none, or if each has its own."""
        scale = None if self.attribute("covariance_date") is not None else self.shock_scale()
        if scale is None or scale.shape[2] > 1:
            return np.broadcast_to(1.0, (self.count, len(self.dates)))
        return scale[..., 0]

    def a0_at(self, date: Any) -> np.ndarray:
        """``a0`` for shocks of the size that they had on a date, diag(1/s)·a0. None is their ordinary size.

        Args:
            date: One period of the sample, or None.
        """
        if date is None:
            return self.a0
        rows = rows_between(self.dates, date, date, self.frequency())
        if len(rows) != 1:
            first, last = map(checks.show, self.dates[[0, -1]])
            raise InputError(f"date must name one period from {first} to {last}, and {date!r} names {len(rows)}.")
        scale = self.shock_scale()
        return self.a0 if scale is None else self.a0 / scale[:, rows[0], :, None]


def _with_our_dimensions(parameters: xr.Dataset) -> xr.Dataset:
    """Name the axes of another program's VAR, which may have dimensions such as ``a0_dim_0``, by their position."""
    if "a0" not in parameters or "lag_coef" not in parameters:
        return parameters
    a0 = parameters["a0"]
    names = a0.get_index("variable" if "variable" in a0.dims else a0.dims[-1])
    named = all(set(COEFFICIENTS[name]) <= set(parameters[name].dims) for name in ("a0", "lag_coef"))
    if named and set(a0.get_index("equation")) == set(names):
        return parameters

    renamed = {}
    for name, dims in COEFFICIENTS.items():
        if name in parameters:
            array = parameters[name]
            leading = [dim for dim in SAMPLE_DIMS if dim in array.dims]
            array = array.transpose(*leading, *(dims if set(dims) <= set(array.dims) else [...]))
            sizes = dict(zip(dims, array.shape[len(leading) :], strict=False))
            square = sizes.get("equation") == sizes.get("variable", len(names)) == len(names)
            if array.ndim != len(leading) + len(dims) or not square:
                raise InputError(f"{name} must have the dimensions {dims}, for all {len(names)} series.")
            renamed[name] = ([*leading, *dims], array.values)
    coords = {dim: parameters[dim].values for dim in (*SAMPLE_DIMS, "exog") if dim in parameters.dims}
    return xr.Dataset(renamed, {**coords, "equation": names.values, "variable": names.values})
