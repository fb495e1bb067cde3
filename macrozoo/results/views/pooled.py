"""The view of pooled regional equations, whose result holds a national VAR's result as well.

Every array and dimension of that VAR has the prefix ``national_``, and its attributes are the JSON attribute
``national``. Its draws lie in the posterior, each beside the regional draw that it is paired with. So a selection of
draws keeps the pairs, and no function of a VAR mistakes this result for one.
"""

import json
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from macrozoo.results.container import SAMPLE_DIMS
from macrozoo.results.views.base import PARAMETERS, Contents, sample_dims
from macrozoo.results.views.series import DatedView
from macrozoo.results.views.var import StreamedView, VARDataView, VARView

PREFIX = "national_"

CONTENTS: Contents = {
    PARAMETERS: {
        "own_coef": ("region", "lag"),
        "loading": ("region", "loading_lag", "national_variable"),
        "exog_loading": ("region", "national_exog"),
        "intercept": ("region",),
        "sigma": ("region",),
        "own_mean": ("lag",),
        "loading_mean": ("loading_lag", "national_variable"),
        "exog_mean": ("national_exog",),
        "own_spread": (),
        "current_spread": ("national_variable",),
        "lagged_spread": ("national_variable",),
        "exog_spread": ("national_exog",),
    },
    "observed_data": {"y": ("date", "region")},
    "constant_data": {"presample": ("presample_date", "region"), "date_scale": ("date",)},
}


def _prefixed(data: xr.Dataset) -> xr.Dataset:
    """A group of the national result, under the names that it has in the pooled one."""
    names = {*data.variables, *data.dims} - set(SAMPLE_DIMS)
    return data.rename({name: f"{PREFIX}{name}" for name in names}).drop_attrs()


def _unprefixed(data: xr.Dataset) -> xr.Dataset:
    national = data[[name for name in data.data_vars if str(name).startswith(PREFIX)]]
    names = [str(name) for name in {*national.variables, *national.dims} if str(name).startswith(PREFIX)]
    national = national.drop_vars([name for name in national.coords if name not in (*names, *SAMPLE_DIMS)])
    return national.rename({name: name.removeprefix(PREFIX) for name in names})


def national_parameters(national: VARDataView, chosen: np.ndarray, chains: int) -> xr.Dataset:
    """The ``chosen`` draws of the national VAR, counted through all its chains, as this many new chains."""
    arrays = {}
    for name, array in national.parameters.items():
        if sample_dims(array) == national.sample_dims:
            ordered = array.transpose(*national.sample_dims, ...)
            shape = ordered.shape[len(national.sample_dims) :]
            values = ordered.values.reshape(national.count, *shape)[chosen].reshape(chains, -1, *shape)
            arrays[name] = ((*SAMPLE_DIMS, *ordered.dims[len(national.sample_dims) :]), values)
    return _prefixed(xr.Dataset(arrays, national.parameters.drop_vars(SAMPLE_DIMS, errors="ignore").coords))


def national_data(national: VARDataView) -> xr.Dataset:
    """The national VAR's observations and constants, as the pooled result's ``constant_data`` holds them."""
    constants = national.groups.get("constant_data", xr.Dataset())
    constants = constants.isel(dict.fromkeys(sample_dims(constants), 0), drop=True)  # A join repeats them.
    return _prefixed(constants.assign(y=national.array("y")))


def national_attribute(national: VARDataView) -> str:
    """The national VAR's attributes, as JSON."""

    def plain(value: Any) -> Any:
        return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)

    return json.dumps(national.attrs, default=plain)


class PooledView(DatedView):
    """Each region's equation on its own past and on the national series."""

    kind = "the result of PooledRegions.fit"
    contents: ClassVar[Contents] = CONTENTS
    marks = ("own_coef", "loading")
    whole = ("lag", "loading_lag", "presample_date", "national_variable", "national_exog")

    @property
    def regions(self) -> list[str]:
        """The regions. Every array's ``region`` is in this order."""
        return [str(name) for name in self.labels("region")]

    @property
    def names(self) -> list[str]:
        """Every series that has a response: the regions, and then the national series."""
        return [*self.regions, *map(str, self.labels("national_variable"))]

    def national(self) -> VARView | StreamedView:
        """The national VAR, with one draw for each regional draw."""
        self.require_one("national", "different national results")
        attrs = json.loads(self.attribute("national"))
        constants = _unprefixed(self.groups["constant_data"])
        groups = {
            PARAMETERS: _unprefixed(self.parameters),
            "observed_data": constants[["y"]],
            "constant_data": constants.drop_vars("y"),
        }
        view = StreamedView if "streamed_shock" in attrs else VARView
        return view(groups, attrs)

    def series(self) -> pd.DataFrame:
        """The regions' series, with the presample. A missing value is NaN."""
        self.require_start()
        return pd.concat([pd.DataFrame(self.array("presample").to_pandas()), self.observed()])
