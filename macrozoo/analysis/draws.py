"""A VAR's coefficients in any result, as flat draws, and the way back to labelled arrays."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from macrozoo import results
from macrozoo.errors import InputError, position, warn
from macrozoo.results import SAMPLE_DIMS, Result

ORDER = {"a0": ("equation", "variable"), "lag_coef": ("lag", "equation", "variable"), "intercept": ("equation",)}


@dataclass(frozen=True)
class VARDraws:
    """An estimate counts as one draw, and its outputs have no chain and draw dimensions."""

    data: xr.Dataset
    names: list[str]
    lead: tuple[str, ...]

    @classmethod
    def of(cls, result: Result) -> "VARDraws":
        data = results.parameters(result, "a0", "lag_coef")
        lead = tuple(dim for dim in SAMPLE_DIMS if dim in data["a0"].dims)
        columns = "variable" if "variable" in data["a0"].dims else data["a0"].dims[-1]
        draws = cls(data, [str(name) for name in data[columns].values], lead)
        m = len(draws.names)
        if draws["a0"].shape[1:] != (m, m) or draws["lag_coef"].shape[2:] != (m, m):
            raise InputError("a0 must be (equation, variable) and lag_coef (lag, equation, variable), for all series.")
        return draws

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self.data:
            raise InputError(f"This analysis needs {name}, which the result does not hold.")
        array = self.data[name]
        own = [dim for dim in ORDER.get(name, ()) if dim in array.dims]
        values = array.transpose(*self.lead, ..., *(own if len(own) == array.ndim - len(self.lead) else ())).values
        return values.reshape(-1, *values.shape[len(self.lead) :])

    def select(self, labels: Any, what: str) -> np.ndarray:
        """Positions of one label, of several, or of all (None)."""
        known = (
            json.loads(self.data.attrs["identified"]) if what == "shock" and "identified" in self.data.attrs else None
        )
        chosen = (known or self.names) if labels is None else [labels] if np.ndim(labels) == 0 else list(labels)
        if not chosen:
            raise InputError(f"No {what} was chosen.")
        for label in chosen if known else ():
            position(label, known or (), "identified shock")
        return np.array(list(dict.fromkeys(position(label, self.names, what) for label in chosen)))

    def labels(self, positions: np.ndarray) -> list[str]:
        return [self.names[i] for i in positions]

    def wrap(self, values: np.ndarray, coords: Mapping[str, Sequence[Any] | np.ndarray], name: str) -> xr.DataArray:
        lead = {dim: self.data[dim].values for dim in self.lead}
        shape = (*map(len, lead.values()), *values.shape[1:])
        return xr.DataArray(values.reshape(shape), {**lead, **coords}, (*lead, *coords), name)


def check_scaling(own_impact: np.ndarray, shocks: Sequence[str], *, restricted: bool = False) -> None:
    """``size=`` divides by a shock's impact on its own series, (draw, shock), so that impact must keep one sign.

    Where it does not, some draws are turned upside down and those near zero are blown up. That is refused if the
    shock is ``restricted`` by signs, since those draws then break them.
    """
    rises = (own_impact > 0).sum(axis=0)
    falls = (own_impact < 0).sum(axis=0)
    for shock, minority in zip(shocks, np.minimum(rises, falls) / np.maximum(rises + falls, 1), strict=True):
        problem = (
            f"The impact of the shock {shock!r} on its own series has the other sign in {minority:.1%} of the draws"
        )
        if restricted and minority > 0:
            raise InputError(
                f"{problem}, so scaling it would break their restrictions. Use size=None, or restrict the sign of "
                f"{shock!r} on impact."
            )
        if minority > 0.01:
            warn(f"{problem}, so responses scaled by it are unreliable. Use size=None.")


def sample_dims(array: xr.DataArray) -> list[str]:
    return [dim for dim in SAMPLE_DIMS if dim in array.dims]


def quantiles(array: xr.DataArray, levels: Sequence[float]) -> xr.DataArray:
    """Quantiles over the draws, along a leading ``quantile`` dimension."""
    dims = sample_dims(array)
    rest = array.isel(dict.fromkeys(dims, 0), drop=True)
    values = np.array(array.transpose(..., *dims).values.reshape(*rest.shape, -1), order="C")
    values.sort()  # one vectorised sort beats a selection for each level
    found = np.quantile(values, levels, axis=-1, overwrite_input=True)
    return xr.DataArray(found, {**rest.coords, "quantile": list(levels)}, ("quantile", *rest.dims), array.name)


def bands(array: xr.DataArray, levels: Sequence[float] = (0.68, 0.9)) -> xr.DataArray:
    """The median and central intervals of these probabilities, along ``quantile``.

    An array that has quantiles already is returned as it is, and one with no draws is its own median.
    """
    if "quantile" in array.dims:
        return array.transpose("quantile", ...)
    if not sample_dims(array):
        return array.expand_dims(quantile=[0.5])
    return quantiles(array, band_levels(levels))


def band_levels(levels: Sequence[float]) -> list[float]:
    if not all(0 < level < 1 for level in levels):
        raise InputError(f"A band's probability must lie between 0 and 1, not {list(levels)}.")
    return sorted({0.5, *(round((1 + sign * level) / 2, 10) for level in levels for sign in (-1, 1))})
