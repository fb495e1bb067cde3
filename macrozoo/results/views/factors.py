"""Views of the two factor models."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from macrozoo.errors import InputError
from macrozoo.results.views.base import PARAMETERS, sample_dims
from macrozoo.results.views.series import DatedView
from macrozoo.results.views.var import COEFFICIENTS, DATA, VARView

COMPONENTS = ("national", "group", "local")
SHOCK_CHECKS = ("correlation", "relative_loss", "rate_impact")


class CommonShockView(VARView):
    """A dynamic factor model: the aggregates' VAR, each series' loadings on it, and the chosen shock's ``impact``."""

    kind = "the result of a dynamic factor model, such as DynamicFactor"
    contents = {
        PARAMETERS: COEFFICIENTS
        | {
            "impact": ("variable",),
            "loading": ("series", "loading_lag", "variable"),
            "loss": ("candidate",),
            "weight": ("panel", "region"),
        },
        "observed_data": DATA["observed_data"],
        "constant_data": {
            **DATA["constant_data"],
            "series_panel": ("series",),
            "series_region": ("series",),
            "reference": ("horizon",),
            **{f"shock_{name}": () for name in SHOCK_CHECKS},
        },
    }
    marks = ("a0", "lag_coef", "loading", "impact")
    whole = (*VARView.whole, "series", "loading_lag", "candidate", "panel", "horizon")

    def bootstrap(self) -> "CommonShockView | None":
        """An estimate's replications, viewed as the draws of a posterior."""
        if not self.is_estimate or "bootstrap" not in self.groups:
            return None
        return CommonShockView(self.groups | {PARAMETERS: self.groups["bootstrap"]}, self.attrs)

    def chosen(self) -> np.ndarray:
        """The position of each draw's candidate, which is the one with the least loss."""
        return self.draws("loss").argmin(axis=1)

    def shock_check(self) -> pd.Series:
        """The figures that say how monetary the chosen shock is."""
        if not self.has("shock_correlation"):
            raise InputError("This result is from macrozoo 0.1, which did not check the shock. Fit it again.")
        return pd.Series({name: float(self.of_every_run(f"shock_{name}").mean()) for name in SHOCK_CHECKS})


class ComponentsView(DatedView):
    """A split of each unit's series into national, group and local parts. Any of the units may be selected."""

    kind = "the result of a hierarchical factor model, such as HierarchicalFactor"
    contents = {
        PARAMETERS: {
            "share": ("unit", "component"),
            "national_factor": ("date",),
            "national_loading": ("unit",),
            "national_loading_sd": (),
            "national_ar": ("lag",),
            "group_factor": ("date", "group"),
            "group_loading": ("unit",),
            "local_ar": ("unit", "lag"),
            "local_sd": ("unit",),
        },
        "observed_data": {"y": ("date", "unit")},
        "constant_data": {
            "group_of": ("unit",),
            "group_size": ("unit",),
            "unit_mean": ("unit",),
            "unit_sd": ("unit",),
            "several_modes": ("group",),
        },
        "derived": {"path": ("component", "date", "unit"), "shuffled_share": ("unit", "component")},
    }
    marks = ("share", "group_of")
    whole = ("lag",)

    @property
    def group_of(self) -> pd.Series:
        """Each unit's group."""
        return self.array("group_of").to_series()

    @property
    def group_size(self) -> pd.Series:
        """For each unit, how many units its group had when the model was fitted."""
        if self.has("group_size"):
            return self.array("group_size").to_series()
        return self.group_of.map(self.group_of.value_counts())

    @property
    def groups_with_several_modes(self) -> list[str]:
        """The groups whose chains settled in different modes."""
        if not self.has("several_modes"):
            return []
        by_run = self.of_every_run("several_modes")
        marked = by_run.max(sample_dims(by_run)).to_series()
        self.group_places()  # a group that is selected away may have been one of them
        return list(marked.index[marked == 1])

    def group_places(self) -> np.ndarray:
        """The position of each unit's group along the dimension ``group``."""
        places = self.labels("group").get_indexer(self.group_of)
        if (places < 0).any():
            unit = self.group_of.index[places.argmin()]
            raise InputError(f"The result has the unit {unit!r} but not its group. Select the same groups and units.")
        return places

    def standardised(self) -> xr.DataArray:
        """The observations as the model saw them, (date, unit)."""
        return (self.array("y") - self.array("unit_mean")) / self.array("unit_sd")

    def paths(self, rows: np.ndarray) -> Iterator[np.ndarray]:
        """The standardised series' parts, (component, date, unit), on these draws or at the estimate."""
        if self.has("path"):
            self.require_whole("component")
            yield self.array("path").sel(component=list(COMPONENTS)).values
            return
        y = self.standardised().values
        group = self.group_places()
        national_factor = self.draws("national_factor")
        national_loading = self.draws("national_loading")
        group_factor = self.draws("group_factor")
        group_loading = self.draws("group_loading")
        for row in rows:
            national_part = np.outer(national_factor[row], national_loading[row])
            group_part = group_factor[row][:, group] * group_loading[row]
            yield np.array([national_part, group_part, y - national_part - group_part])
