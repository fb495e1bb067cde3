"""What a result records of its own shape, so that a view can tell later what a user has selected or joined.

The attribute ``sizes`` has the length of each dimension. ``date_position`` and ``variable_position``, in
``constant_data``, number the dates and the series. A selection takes them along, so they show a gap in the dates, and
the series' original order.

ArviZ joins results by keeping the first one's data and listing the attributes that differ, so the attribute
``data_fingerprint`` stands for the data. xarray keeps the first one's attributes and repeats the data, so variables
such as ``options_fingerprint`` stand for the attributes.
"""

import hashlib
import json
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from macrozoo.results.container import SAMPLE_DIMS

FINGERPRINTED = ("options", "identified", "scheme", "streamed_shock", "national")


def _positions(observed: xr.Dataset) -> dict[str, xr.DataArray]:
    positions = {}
    if "date" in observed.indexes:
        dates = observed.indexes["date"]
        positions["date_position"] = xr.DataArray(dates.argsort().argsort(), {"date": observed["date"].values})
    if "variable" in observed.indexes:
        names = observed["variable"].values
        positions["variable_position"] = xr.DataArray(np.arange(len(names)), {"variable": names})
    return positions


def data_fingerprint(*groups: xr.Dataset) -> str:
    """A short text that changes with any value in these groups."""
    digest = hashlib.sha256()
    for data in groups:
        for array in data.data_vars.values():
            values = array.values.astype(str) if array.dtype.kind == "O" else array.values
            digest.update(np.ascontiguousarray(values).tobytes())
    return digest.hexdigest()[:16]


def _sizes(groups: Mapping[str, xr.Dataset]) -> dict[str, int]:
    sizes: dict[str, int] = {}
    for data in groups.values():
        for dim, size in data.sizes.items():
            if dim not in SAMPLE_DIMS:
                sizes[str(dim)] = max(size, sizes.get(str(dim), 0))
    return sizes


def stamped(groups: Mapping[str, xr.Dataset], attrs: Mapping[str, Any]) -> tuple[dict[str, xr.Dataset], dict[str, Any]]:
    """The groups and the attributes with that record. Whatever part of it a result has already is left as it is."""
    groups = dict(groups)
    attrs = dict(attrs)
    observed = groups.get("observed_data", xr.Dataset())
    added: dict[str, Any] = {}
    if "sizes" not in attrs:
        attrs["sizes"] = json.dumps(_sizes(groups))
        attrs.setdefault("data_fingerprint", data_fingerprint(observed))
        added |= _positions(observed)
    for name in FINGERPRINTED:
        if name in attrs:
            added[f"{name}_fingerprint"] = zlib.crc32(str(attrs[name]).encode())
    if "constant_data" in groups:
        constant = groups["constant_data"]
        groups["constant_data"] = constant.assign(
            {name: value for name, value in added.items() if name not in constant}
        )
    return groups, attrs
