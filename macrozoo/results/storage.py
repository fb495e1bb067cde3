"""Results as NetCDF files."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from macrozoo.errors import InputError
from macrozoo.files import claim, replacing
from macrozoo.results.container import FORMAT, Estimate, Result, attributes, groups_of
from macrozoo.results.in_arviz import build
from macrozoo.results.stamps import stamped

HEADER_BYTES = 30_000  # more than HDF5 needs to describe one variable


def save(result: Result, path: str | os.PathLike[str]) -> Path:
    """Write a posterior or an estimate as NetCDF. An interrupted save leaves any earlier file whole.

    Args:
        result: What ``fit``, ``estimate`` or `load` returned.
        path: The file to write, which usually ends in ``.nc``.

    Returns:
        That path.

    Raises:
        InputError: If the file cannot be written.

    Examples:
        >>> import macrozoo as mz
        >>> data = mz.us_states().series[["gdp", "inflation", "rate"]]
        >>> prior = mz.SimsZha(unit_root=0, cointegration=0)
        >>> result = mz.SVAR(data, lags=1, prior=prior).fit(draws=200, progress=False)
        >>> mz.save(result, "fit.nc").name
        'fit.nc'
    """
    groups = groups_of(result)
    attrs = {"macrozoo_format": FORMAT, **attributes(result)}
    if isinstance(result, Estimate):
        attrs["kind"] = "estimate"
        attrs["converged"] = int(result.converged)
        if result.loglik is not None:
            attrs["loglik"] = result.loglik
    target = Path(path).expanduser()
    with replacing(target) as scratch:
        # HDF5 can crash the process on a full disk, so claim the space first.
        claim(scratch, sum(data.nbytes + HEADER_BYTES * len(data.variables) for data in groups.values()))
        xr.DataTree.from_dict({"/": xr.Dataset(attrs=attrs), **groups}).to_netcdf(scratch, engine="h5netcdf")
    return target


def _read(source: Path) -> tuple[dict[str, xr.Dataset], dict[str, Any]]:
    try:
        # xarray's own unit, the nanosecond, cannot hold a date before 1677.
        in_microseconds = xr.coders.CFDatetimeCoder(time_unit="us")
        with xr.open_datatree(source, engine="h5netcdf", decode_times=in_microseconds) as tree:
            groups = {name: node.to_dataset().load().drop_encoding() for name, node in tree.children.items()}
            attrs = {}
            for key, value in tree.attrs.items():
                attrs[str(key)] = value.item() if isinstance(value, np.generic) else value
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise InputError(f"{source} is not a whole NetCDF result; it may be truncated or damaged ({error}).") from error
    return _in_nanoseconds(groups), attrs


def _in_nanoseconds(groups: dict[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    """Give the dates the unit that they had in the model, which is the nanosecond if that can hold them all."""
    converted = {}
    for name, data in groups.items():
        dated = {dim: labels for dim, labels in data.indexes.items() if isinstance(labels, pd.DatetimeIndex)}
        try:
            converted[name] = data.assign_coords({dim: dates.as_unit("ns").to_numpy() for dim, dates in dated.items()})
        except pd.errors.OutOfBoundsDatetime:
            return groups
    return converted


def load(path: str | os.PathLike[str]) -> Result:
    """Read a saved result into memory, and close the file.

    Args:
        path: A file that `save` or a study wrote, in this release or an earlier one.

    Returns:
        A posterior in the installed ArviZ's container, or an `Estimate`.

    Raises:
        InputError: If the file is missing, damaged or of a later format.

    Examples:
        >>> import macrozoo as mz
        >>> data = mz.us_states().series[["gdp", "inflation", "rate"]]
        >>> prior = mz.SimsZha(unit_root=0, cointegration=0)
        >>> result = mz.SVAR(data, lags=1, prior=prior).fit(draws=200, progress=False)
        >>> path = mz.save(result, "fit.nc")
        >>> mz.load(path).posterior["a0"].equals(result.posterior["a0"])
        True
    """
    source = Path(path).expanduser()
    if not source.is_file():
        raise InputError(f"No such file: {source}.")
    groups, attrs = _read(source)
    if attrs.get("macrozoo_format", FORMAT) > FORMAT:
        raise InputError(
            f"{source} has result format {attrs['macrozoo_format']}, and this release reads up to {FORMAT}. "
            "Upgrade macrozoo."
        )
    if not groups:
        raise InputError(f"{source} is NetCDF but holds no result.")
    if attrs.get("kind") != "estimate":
        return build(groups, attrs)

    groups, attrs = stamped(groups, attrs)
    del attrs["kind"]
    params = groups.pop("params")
    stderr = groups.pop("stderr")
    loglik = attrs.pop("loglik", None)
    converged = bool(attrs.pop("converged"))
    return Estimate(params, stderr, loglik, converged, groups, attrs)
