"""Quantiles and bands over the draws."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from macrozoo.errors import InputError
from macrozoo.results.views.base import sample_dims


def quantiles(array: xr.DataArray, levels: Sequence[float]) -> xr.DataArray:
    """Quantiles over the draws, along a leading ``quantile`` dimension."""
    dims = sample_dims(array)
    rest = array.isel(dict.fromkeys(dims, 0), drop=True)
    values = np.array(array.transpose(..., *dims).values.reshape(*rest.shape, -1), order="C")
    values.sort()  # one vectorised sort beats a selection for each level
    found = np.quantile(values, levels, axis=-1, overwrite_input=True)
    return xr.DataArray(found, {**rest.coords, "quantile": list(levels)}, ("quantile", *rest.dims), array.name)


def median(array: xr.DataArray) -> xr.DataArray:
    """The median over the draws. An array with no draws is its own median."""
    return bands(array, []).isel(quantile=0, drop=True)


def band_levels(levels: Sequence[float]) -> list[float]:
    """The quantiles that bound central bands of these probabilities, and the median, in ascending order."""
    if not all(0 < level < 1 for level in levels):
        raise InputError(f"A band's probability must lie between 0 and 1, not {list(levels)}.")
    ends = {round((1 + sign * level) / 2, 10) for level in levels for sign in (-1, 1)}
    return sorted({0.5, *ends})


def bands(array: xr.DataArray, levels: Sequence[float] = (0.68, 0.9)) -> xr.DataArray:
    """Summarise draws by their median and central intervals.

    Args:
        array: Anything with chains and draws, such as the output of `irf`. An array that has quantiles already
            is returned as it is, and one with no draws is its own median.
        levels: The intervals' probabilities.

    Returns:
        The array with a first dimension ``quantile``, in place of chain and draw.

    Examples:
        >>> import macrozoo as mz
        >>> import numpy as np
        >>> import xarray as xr
        >>> draws = xr.DataArray([np.arange(101.0)], dims=("chain", "draw"))
        >>> mz.bands(draws, levels=[0.9]).round(1).values.tolist()
        [5.0, 50.0, 95.0]
    """
    if "quantile" in array.dims:
        return array.transpose("quantile", ...)
    if not sample_dims(array):
        return array.expand_dims(quantile=[0.5])
    return quantiles(array, band_levels(levels))
