"""Polygons, matched to a model's labels."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from macrozoo.data_loaders.brazil import respelled
from macrozoo.data_loaders.reading.cells import LIMITS
from macrozoo.errors import InputError, listing, position


def read_polygons(source: Any, labels: Sequence[str] | None = None, key: str | None = None) -> Any:
    """A GeoSeries indexed by label, from a file that geopandas reads, a GeoDataFrame or a GeoSeries.

    ``key`` names the column that holds the labels. By default it is the column, or the index, that holds most of them.
    """
    import geopandas

    name = "the polygons"
    if isinstance(source, str | os.PathLike):
        name = str(path := Path(source).expanduser())
        if not path.exists():
            raise InputError(f"No such file: {path}.")
        if path.is_file() and path.stat().st_size > LIMITS["bytes"]:
            raise InputError(f"{path} is over the limit of {LIMITS['bytes']:,} bytes. Simplify the polygons.")
        try:
            source = geopandas.read_file(path)
        except (RuntimeError, ValueError, OSError) as error:
            raise InputError(f"Cannot read polygons from {path}. Use GeoJSON, GeoPackage or a shapefile.") from error
    if not isinstance(source, geopandas.GeoDataFrame | geopandas.GeoSeries):
        raise InputError(f"{name} must hold polygons: a GeoDataFrame, GeoJSON, GeoPackage or a shapefile.")
    frame = geopandas.GeoDataFrame(geometry=source) if isinstance(source, geopandas.GeoSeries) else source
    columns = {"index": frame.index, **{c: frame[c] for c in frame.columns if c != frame.geometry.name}}
    keys = {column: pd.Index([str(value) for value in values]) for column, values in columns.items()}
    if labels is not None:
        keys = {column: respelled(values, labels) for column, values in keys.items()}
    if key is None:
        key = "index" if labels is None else max(keys, key=lambda column: len(set(labels) & set(keys[column])))
    shapes = frame.geometry.set_axis(list(keys.values())[position(key, keys, f"column of {name}")])
    if shapes.index.has_duplicates:
        shapes = geopandas.GeoDataFrame(geometry=shapes.make_valid()).dissolve(level=0).geometry
    if labels is None:
        return shapes
    if missing := [label for label in labels if label not in shapes.index]:
        raise InputError(f"There is no polygon for {listing(missing)} in {name} (matched on column {key!r}).")
    return shapes.loc[list(labels)]
