"""The base of every view: it finds a result's arrays, matches them by label, and refuses what a selection broke.

Users select, reorder, thin and join results with ArviZ and xarray. So nothing here goes by position. Each dimension
has one list of labels, and every array is brought into that order before its values are used.
"""

import json
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
import xarray as xr

from macrozoo.data_loaders import checks
from macrozoo.errors import InputError, listing
from macrozoo.results import container
from macrozoo.results.container import SAMPLE_DIMS, Estimate, Labels, Result

PARAMETERS = "parameters"
"""The name under which a view keeps a posterior, or an estimate's ``params``."""

DATA_GROUPS = ("observed_data", "constant_data")
SORTED_DIMS = ("date", "presample_date", "lag", "loading_lag", "horizon", "regime")

Contents = Mapping[str, Mapping[str, tuple[str, ...]]]
"""By group and name, the dimensions of each array, apart from chain and draw."""


def sample_dims(array: xr.DataArray | xr.Dataset) -> list[str]:
    """Those of chain and draw that an array has."""
    return [dim for dim in SAMPLE_DIMS if dim in array.dims]


def evenly_spaced(total: int, most: int) -> np.ndarray:
    """The rows of at most ``most`` draws, spread over all ``total``."""
    return np.linspace(0, total - 1, min(most, total)).astype(int)


class View:
    """Any result. A subclass describes one kind, with the class attributes below.

    An estimate counts as one draw, and what is computed from it has no chain and draw dimensions.

    Attributes:
        kind: What the view takes, in words, for the message that refuses any other result.
        contents: The arrays that this kind can hold.
        marks: The arrays that make a result one of this kind.
        whole: The dimensions of which no label may be missing.
        same_labels: For a dimension such as ``equation``, the other one whose labels it shares.
    """

    kind: ClassVar[str] = "a result"
    contents: ClassVar[Contents] = {}
    marks: ClassVar[tuple[str, ...]] = ()
    whole: ClassVar[tuple[str, ...]] = ()
    same_labels: ClassVar[Mapping[str, str]] = {}

    def __init__(
        self, groups: Mapping[str, xr.Dataset], attrs: Mapping[str, Any], estimate: Estimate | None = None
    ) -> None:
        self.groups = dict(groups)
        self.attrs = dict(attrs)
        self.estimate = estimate
        self.is_estimate = estimate is not None
        self.sample_dims = sample_dims(self.parameters)

    @classmethod
    def _unchecked(cls, result: Result) -> Self:
        groups = container.groups_of(result)
        estimate = result if isinstance(result, Estimate) else None
        parameters = groups.pop("posterior" if estimate is None else "params", xr.Dataset())
        return cls({PARAMETERS: parameters, **groups}, container.attributes(result), estimate)

    @classmethod
    def holds(cls, result: Result) -> bool:
        """Whether a result is of this kind."""
        return all(map(cls._unchecked(result).has, cls.marks))

    @classmethod
    def of(cls, result: Result) -> Self:
        """The view of a result.

        Raises:
            InputError: If the result is of another kind, or a selection has left it no draws.
        """
        view = cls._unchecked(result)
        if not all(map(view.has, cls.marks)):
            raise InputError(view._wrong_kind())
        if view.count == 0:
            raise InputError("The result has no draws. Select some with .isel(draw=slice(500)), for instance.")
        if "sample" in view.parameters.indexes and isinstance(view.parameters.indexes["sample"], pd.MultiIndex):
            raise InputError("The result's chains and draws are stacked. Undo that with .unstack().")
        return view

    def _wrong_kind(self) -> str:
        return f"This needs {self.kind}, and was given {self.description}."

    # What the result says of itself.

    def attribute(self, name: str, default: Any = None) -> Any:
        """An attribute. Joining results makes a list of those that differ, and this then gives the first."""
        value = self.attrs.get(name, default)
        return value[0] if isinstance(value, list) and value else value

    def require_one(self, name: str, difference: str) -> None:
        """Refuse a result that was joined from results in which the attribute ``name`` differs."""
        by_arviz = f"combined_{name}" in self.attrs or isinstance(self.attrs.get(name), list)
        fingerprints = self.groups.get("constant_data", xr.Dataset()).get(f"{name}_fingerprint", 0)
        if by_arviz or np.unique(fingerprints).size > 1:
            raise InputError(f"The result joins results with {difference}. Analyse each on its own.")

    @property
    def model_name(self) -> str:
        """The name of the model's class, which is empty if the result does not record it."""
        return str(self.attribute("model", ""))

    @property
    def lineage(self) -> list[str]:
        """The name of the model's class, and then those that it inherits from, or was identified from."""
        return [self.model_name, *json.loads(self.attribute("model_parents", "[]"))]

    @property
    def description(self) -> str:
        """Such as "an estimate of SpatialSVAR"."""
        kind = "an estimate" if self.is_estimate else "a posterior"
        return f"{kind} of {self.model_name or 'another program'}"

    @property
    def options(self) -> dict[str, Any]:
        """The options of the model that gave the result."""
        return json.loads(self.attribute("options", "{}"))

    @property
    def predates_corrections(self) -> bool:
        """Whether the result is from release 0.1, some of whose numbers were wrong (docs/results.md lists them)."""
        return self.attribute("macrozoo_version") == "0.1.0"

    @property
    def parameters(self) -> xr.Dataset:
        """The posterior or the estimates, as they stand."""
        return self.groups[PARAMETERS]

    def parameter(self, name: str) -> xr.DataArray:
        """One of the parameters, as it stands."""
        if name not in self.parameters:
            raise InputError(
                f"This analysis needs {name}, which the result does not hold. It has {listing(self.parameters)}."
            )
        return self.parameters[name]

    @property
    def count(self) -> int:
        """The number of draws in all chains."""
        return int(np.prod([self.parameters.sizes[dim] for dim in self.sample_dims]))

    # Labels.

    def labels(self, dim: str) -> pd.Index:
        """A dimension's labels: dates, lags and the like in ascending order, and others as the parameters have them."""
        dim = self.same_labels.get(dim, dim)
        for name in dict.fromkeys([PARAMETERS, *DATA_GROUPS, *self.groups]):
            data = self.groups.get(name, xr.Dataset())
            if dim in data.dims:
                index = data.get_index(dim).rename(dim)
                if index.empty:
                    raise InputError(f"The selection has left the result no {dim}.")
                if index.has_duplicates:
                    raise InputError(f"The result has the {dim} {listing(index[index.duplicated()], 3)} twice.")
                return index.sort_values() if dim in SORTED_DIMS else index
        raise InputError(f"The result has no dimension {dim}. To keep one label, use a list: .sel({dim}=[...]).")

    def fitted_size(self, dim: str) -> int:
        """How many labels a dimension had before any selection."""
        return self._fitted_sizes.get(dim) or len(self.labels(dim))

    @property
    def _fitted_sizes(self) -> dict[str, int]:
        return json.loads(self.attribute("sizes", "{}"))

    def require_whole(self, *dims: str) -> None:
        """Refuse a result from which some labels of these dimensions have been selected away."""
        for dim in dims:
            kept = len(self.labels(dim))
            if kept != self.fitted_size(dim):
                raise InputError(
                    f"This needs every {dim} that was fitted, and the result has {kept} of {self.fitted_size(dim)}. "
                    "Pass the whole result, and select from the answer."
                )

    # Arrays.

    def _find(self, name: str) -> tuple[str, tuple[str, ...]] | None:
        for group, arrays in self.contents.items():
            if name in arrays and name in self.groups.get(group, ()):
                return group, arrays[name]
        return None

    def has(self, name: str) -> bool:
        """Whether the result holds this array of ``contents``."""
        return self._find(name) is not None

    def array(self, name: str) -> xr.DataArray:
        """An array of ``contents``, with its dimensions in that order and its labels in the order of `labels`."""
        found = self._find(name)
        if found is None:
            raise InputError(f"This analysis needs {name}, which the result does not hold.")
        return self.aligned(found[0], name, found[1])

    def draws(self, name: str) -> np.ndarray:
        """The values of `array`, with all chains' draws along one first axis."""
        array = self.array(name)
        return array.values.reshape(self.count, *array.shape[len(self.sample_dims) :])

    def mean(self, name: str) -> xr.DataArray:
        """The mean of `array` over the draws."""
        return self.array(name).mean(self.sample_dims)

    def aligned(self, group: str, name: str, dims: Sequence[str]) -> xr.DataArray:
        """Any array of a group, as `array` gives one."""
        if name not in self.groups.get(group, ()):
            raise InputError(f"This analysis needs {name}, which the result does not hold.")
        array = self.groups[group][name]
        if group in DATA_GROUPS:
            array = self._one_copy(array)
        elif sample_dims(array) or group == PARAMETERS:
            array = self._on_the_same_draws(array)
        for dim in dims:
            array = self._along(array, dim)
        leading = sample_dims(array)
        if array.ndim != len(leading) + len(dims):
            raise InputError(f"{name} must have the dimensions {tuple(dims)}, and has {array.dims}.")
        return array.transpose(*leading, *dims).reset_coords(drop=True)

    def of_every_run(self, name: str) -> xr.DataArray:
        """A finding of the fit that ``constant_data`` holds. Joining with xarray gives it a value for each chain."""
        found = self._find(name)
        assert found is not None
        array = self.groups[found[0]][name]
        for dim in found[1]:
            array = self._along(array, dim)
        return array

    def _one_copy(self, data: xr.DataArray) -> xr.DataArray:
        """Joining with xarray repeats the data for each chain or draw, and ArviZ keeps only the first result's."""
        self.require_one("data_fingerprint", "different data")
        first = data.isel(dict.fromkeys(sample_dims(data), 0), drop=True)
        if sample_dims(data) and not data.broadcast_equals(first.broadcast_like(data)):
            raise InputError("The result joins results with different data. Analyse each on its own.")
        return first

    def _on_the_same_draws(self, array: xr.DataArray) -> xr.DataArray:
        """A selection may have reached the posterior and not the other groups."""
        if sample_dims(array) != self.sample_dims:
            raise InputError(f"{array.name} and the posterior do not have the same chains and draws.")
        for dim in self.sample_dims:
            array = _in_order(array, dim, self.parameters.get_index(dim))
        return array

    def _along(self, array: xr.DataArray, dim: str) -> xr.DataArray:
        if dim not in array.dims:
            raise InputError(f"{array.name} has no dimension {dim}. To keep one label, use a list: .sel({dim}=[...]).")
        labels = self.labels(dim)
        if self.same_labels.get(dim, dim) in self.whole:
            self.require_whole(str(labels.name))
            if array.sizes[dim] != len(labels):
                raise InputError(
                    f"This needs every {dim} that was fitted, and {array.name} has {array.sizes[dim]} where "
                    f"{len(labels)} are expected. Pass the whole result, and select from the answer."
                )
        return _in_order(array, dim, labels)

    def wrap(self, values: np.ndarray, coords: Mapping[str, Labels], name: str) -> xr.DataArray:
        """Label values that have one first axis for the draws, and give them back the result's chains and draws."""
        leading = {dim: self.parameters[dim].values for dim in self.sample_dims}
        shape = (*map(len, leading.values()), *values.shape[1:])
        return xr.DataArray(values.reshape(shape), {**leading, **coords}, (*leading, *coords), name)

    def as_chains(self, array: xr.DataArray) -> xr.DataArray:
        """A posterior's array as (chain, draw, ...), numbered afresh, with the draws in the order of sampling."""
        if "draw" in array.dims and array.get_index("draw").is_unique:
            array = _in_order(array, "draw", array.get_index("draw").sort_values())
        array = array.drop_vars(SAMPLE_DIMS, errors="ignore")
        array = array.expand_dims([dim for dim in SAMPLE_DIMS if dim not in array.dims]).transpose(*SAMPLE_DIMS, ...)
        return array.assign_coords({dim: np.arange(array.sizes[dim]) for dim in SAMPLE_DIMS})

    # What results of every kind can hold.

    def observations(self) -> xr.DataArray | None:
        """The data that the likelihood explains, with the dimension of its terms first."""
        if "y" not in self.groups.get("observed_data", ()):
            return None
        observed = self.groups["observed_data"]["y"]
        dropped = [str(dim) for dim in observed.coords if dim in self._fitted_sizes and dim not in observed.dims]
        own = [str(dim) for dim in observed.dims if dim not in SAMPLE_DIMS] + dropped
        terms = self.groups.get("log_likelihood", xr.Dataset()).dims
        dims = sorted(own, key=lambda dim: dim != "date" and dim not in terms)
        return self.aligned("observed_data", "y", dims)

    def beside_the_estimates(self) -> dict[str, xr.Dataset]:
        """An estimate's standard errors, and any other groups that have a value for each parameter."""
        return {name: self.groups[name] for name in ("stderr", "stderr_hessian", "at_bound") if name in self.groups}

    def log_evidence(self) -> float | None:
        """The exact log marginal likelihood, if the fit recorded one."""
        observations = self.observations()
        if observations is None or "log_evidence" not in self.groups.get("constant_data", ()):
            return None
        self.require_one("options", "different options or priors")
        self.require_whole(*map(str, observations.dims))
        return float(self.aligned("constant_data", "log_evidence", []))

    def log_likelihood(self) -> xr.DataArray | None:
        """(chain, draw, observation). Each term is joint over the other dimensions of `observations`."""
        observations = self.observations()
        if observations is None or "y" not in self.groups.get("log_likelihood", ()):
            return None
        observation, *others = map(str, observations.dims)
        self.require_whole(*others)
        return self.as_chains(self.aligned("log_likelihood", "y", [observation]))


def _in_order(array: xr.DataArray, dim: str, labels: pd.Index) -> xr.DataArray:
    """The array at these labels. It is not copied if it has them already."""
    own = array.get_index(dim)
    if own.equals(labels):
        return array
    if own.has_duplicates:
        raise InputError(f"{array.name} has the {dim} {listing(own[own.duplicated()], 3)} twice.")
    places = own.get_indexer(labels)
    if (places < 0).any():
        absent = listing(map(checks.show, labels[places < 0]), 3)
        raise InputError(f"{array.name} has nothing for the {dim} {absent}. Make the same selection in every group.")
    return array.isel({dim: places})
