"""Spatial weights from a matrix, flows, polygons, a GAL file or a libpysal graph."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from macrozoo.data_loaders import checks
from macrozoo.data_loaders.polygons import read_polygons
from macrozoo.data_loaders.reading import cells
from macrozoo.data_loaders.tables import read_table
from macrozoo.errors import InputError, listing, one_of

POLYGON_FILES = (".geojson", ".json", ".gpkg", ".shp", ".zip")


def _square(table: Any, name: str, *, diagonal: bool = False) -> pd.DataFrame:
    if isinstance(table, pd.DataFrame) and diagonal:  # flow tables often leave their diagonal blank
        table = table.mask(np.equal.outer(*(np.array(axis.map(str), str) for axis in table.axes)), 0)
    table = checks.numeric_table(table, name)
    table = table.set_axis(checks.text_labels(table.index, f"Rows of {name}").rename(None))
    if len(odd := table.index.symmetric_difference(table.columns)):
        raise InputError(f"The rows and columns of {name} must have the same labels, but only one has {listing(odd)}.")
    table = table[table.index]
    for row, column in np.argwhere(table.to_numpy() < 0)[:1]:
        raise InputError(f"{name} is negative in row {table.index[row]!r}, column {table.index[column]!r}.")
    if len(own := table.index[np.diag(table) != 0]):
        raise InputError(f"The diagonal of {name} must be zero, and is not for {listing(own)}.")
    return table


def _dense(graph: Any) -> pd.DataFrame:
    labels = graph.unique_ids if hasattr(graph, "unique_ids") else graph.id_order
    return pd.DataFrame(graph.sparse.toarray(), list(labels), list(labels))


def _read_gal(path: Path) -> pd.DataFrame:
    """A header, then for each region its label and count of neighbours, and their labels."""
    try:
        header, _, body = cells.decode(cells.read_bytes(path))[0].replace("\r", "\n").strip().partition("\n")
        words, links = iter(body.split()), {}
        for label in words:
            links[label] = dict.fromkeys([next(words) for _ in range(int(next(words)))], 1.0)
        whole = len(links) == int(header.split()[len(header.split()) > 1])
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except (ValueError, StopIteration, IndexError):
        whole = False
    if not whole:
        raise InputError(f"{path} is not a whole GAL file: its counts and its labels disagree.")
    columns = list(dict.fromkeys([*links, *(other for row in links.values() for other in row)]))
    return pd.DataFrame(list(links.values()), list(links), columns).fillna(0.0)


def raw_weights(
    source: Any, labels: Sequence[str] | None = None, key: str | None = None, contiguity: str = "queen"
) -> pd.DataFrame:
    name = "the weights"
    suffix = Path(source).suffix.lower() if isinstance(source, str | os.PathLike) else None
    if suffix in POLYGON_FILES or hasattr(source, "total_bounds"):
        from libpysal.graph import Graph

        rook = one_of(contiguity, ["queen", "rook"], "contiguity") == "rook"
        shapes = read_polygons(source, labels, key)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # islands are named later
            source = Graph.build_contiguity(shapes, rook=rook)
    elif suffix is not None:
        name, source = str(source), _read_gal(Path(source).expanduser()) if suffix == ".gal" else read_table(source)
    if type(source).__module__.startswith("libpysal"):
        source = _dense(source)
    return _square(source, name)


def row_standardise(table: pd.DataFrame) -> pd.DataFrame:
    total = table.sum(axis=1)
    return table.div(total.where(total > 0, 1), axis=0)


def spatial_weights(
    source: Any, labels: Sequence[str] | None = None, *, key: str | None = None, contiguity: str = "queen"
) -> pd.DataFrame:
    """A row-standardised matrix, region × neighbour. An island's row is zero.

    ``source`` is a square DataFrame or table file, a libpysal graph, a GAL file, or polygons. Of polygons,
    ``labels`` chooses the regions, ``key`` names their column, and ``contiguity`` is ``"queen"`` or ``"rook"``.
    """
    return row_standardise(raw_weights(source, labels, key, contiguity))


def flow_weights(flows: pd.DataFrame) -> pd.DataFrame:
    """Weights from an origin × destination table: exports plus imports, without own flows, row-standardised."""
    table = _square(flows, "the flows", diagonal=True)
    return row_standardise(table + table.T)
