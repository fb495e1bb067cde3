"""Polygons, matched to a model's labels."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from macrozoo.data_loaders.reading.limits import LIMITS
from macrozoo.data_loaders.spelling import as_text
from macrozoo.data_loaders.states import respelled
from macrozoo.errors import InputError, listing, position, warn
from macrozoo.language import say

if TYPE_CHECKING:
    import geopandas


def read_polygons(
    source: "str | os.PathLike[str] | geopandas.GeoDataFrame | geopandas.GeoSeries",
    labels: Sequence[str] | None = None,
    key: str | None = None,
) -> "geopandas.GeoSeries":
    """Read one polygon for each region.

    Args:
        source: A GeoDataFrame, a GeoSeries, or a file that geopandas reads, such as GeoJSON or a shapefile.
        labels: The regions to keep, in order. Brazilian and US states match however they are spelled.
        key: The column that holds the labels. The default is the column, or the index, that holds most of them.

    Returns:
        The polygons, indexed by label. Polygons that share a label are merged.

    Raises:
        InputError: The source holds no polygons, or has none for some label.

    Examples:
        >>> import macrozoo as mz
        >>> mz.read_polygons(mz.brazil_tiles(), ["Bahia", "Acre"]).index.tolist()
        ['Bahia', 'Acre']
    """
    import geopandas

    name = "the polygons"
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        name = str(path)
        source = _read_file(path)
    if isinstance(source, geopandas.GeoSeries):
        source = geopandas.GeoDataFrame(geometry=source)
    if not isinstance(source, geopandas.GeoDataFrame) or source.active_geometry_name not in source:
        raise InputError(f"{name} must hold polygons: a GeoDataFrame, GeoJSON, GeoPackage or a shapefile.")

    candidates = _label_columns(source, labels)
    if key is None:
        key = _best_key(candidates, labels)
    place = position(key, candidates, f"column of {name}")
    shapes = source.geometry.set_axis(list(candidates.values())[place])
    if shapes.index.has_duplicates:
        shapes = geopandas.GeoDataFrame(geometry=shapes.make_valid()).dissolve(level=0).geometry
    if labels is None:
        return shapes
    missing = [label for label in labels if label not in shapes.index]
    if missing:
        raise InputError(f"There is no polygon for {listing(missing)} in {name} (matched on column {key!r}).")
    return shapes.loc[list(labels)]


def _read_file(path: Path) -> pd.DataFrame:
    import geopandas

    if not path.exists():
        raise InputError(f"No such file: {path}.")
    if path.is_file() and path.stat().st_size > LIMITS["bytes"]:
        raise InputError(f"{path} is over the limit of {LIMITS['bytes']:,} bytes. Simplify the polygons.")
    try:
        return geopandas.read_file(path)
    except (RuntimeError, ValueError, OSError) as error:
        raise InputError(f"Cannot read polygons from {path}. Use GeoJSON, GeoPackage or a shapefile.") from error


def _label_columns(frame: "geopandas.GeoDataFrame", labels: Sequence[str] | None) -> dict[str, pd.Index]:
    """Return the index and every column but the geometry as text, with states spelled as in ``labels``."""
    columns = {"index": frame.index}
    columns |= {name: frame[name] for name in frame.columns if name != frame.geometry.name}
    wanted = set(() if labels is None else labels)
    candidates = {}
    for name, values in columns.items():
        # A shapefile often stores a code as a float, so 35.0 also answers to the label "35".
        text = pd.Index([as_text(value) if as_text(value) in wanted else str(value) for value in values])
        candidates[name] = text if labels is None else respelled(text, labels)
    return candidates


def _best_key(candidates: dict[str, pd.Index], labels: Sequence[str] | None) -> str:
    if labels is None:
        return "index"
    wanted = set(labels)
    best = max(candidates, key=lambda name: len(wanted & set(candidates[name])))
    rows = {name: [label if label in wanted else None for label in column] for name, column in candidates.items()}
    rivals = [name for name in candidates if wanted <= set(rows[name]) and rows[name] != rows[best]]
    if rivals:
        warn(
            say(
                "The labels are matched on {best!r}, but they are also in {names}, for other polygons. Choose the "
                "column with key=.",
                best=best,
                names=listing(rivals),
            )
        )
    return best
