"""What a result records of its own shape, so that a view can tell later what a user has selected or joined.

The attribute ``sizes`` has the length of each dimension, and ``data_fingerprint`` tells one sample from another.
``date_position`` and ``variable_position``, in ``constant_data``, number the dates and the series. A selection takes
them along, so they show a gap in the dates, and the series' original order.
"""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from macrozoo.results.container import SAMPLE_DIMS


def _positions(observed: xr.Dataset) -> dict[str, xr.DataArray]:
    positions = {}
    if "date" in observed.indexes:
        dates = observed.indexes["date"]
        positions["date_position"] = xr.DataArray(dates.argsort().argsort(), {"date": observed["date"].values})
    if "variable" in observed.indexes:
        names = observed["variable"].values
        positions["variable_position"] = xr.DataArray(np.arange(len(names)), {"variable": names})
    return positions


def _fingerprint(observed: xr.Dataset) -> str:
    digest = hashlib.sha256()
    for array in observed.data_vars.values():
        digest.update(np.ascontiguousarray(array.values).tobytes())
    return digest.hexdigest()[:16]


def stamped(groups: Mapping[str, xr.Dataset], attrs: Mapping[str, Any]) -> tuple[dict[str, xr.Dataset], dict[str, Any]]:
    """The groups and the attributes with that record. A result that has one already is left as it is."""
    groups = dict(groups)
    if "sizes" in attrs:
        return groups, dict(attrs)

    sizes: dict[str, int] = {}
    for data in groups.values():
        for dim, size in data.sizes.items():
            if dim not in SAMPLE_DIMS:
                sizes[str(dim)] = max(size, sizes.get(str(dim), 0))
    observed = groups.get("observed_data", xr.Dataset())
    if "constant_data" in groups:
        groups["constant_data"] = groups["constant_data"].assign(_positions(observed))
    return groups, {**attrs, "sizes": json.dumps(sizes), "data_fingerprint": _fingerprint(observed)}
