"""Spatial weights from a matrix, flows, polygons, a GAL file or a libpysal graph."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pandas as pd

from macrozoo.data_loaders import checks
from macrozoo.data_loaders.gal import read_gal
from macrozoo.data_loaders.polars_tables import as_labelled
from macrozoo.data_loaders.polygons import read_polygons
from macrozoo.data_loaders.tables import read_table
from macrozoo.errors import InputError, listing, one_of

if TYPE_CHECKING:
    from geopandas import GeoSeries
    from libpysal.graph import Graph
    from libpysal.weights import W

WeightsSource: TypeAlias = "str | os.PathLike[str] | pd.DataFrame | GeoSeries | Graph | W"
POLYGON_FILES = (".geojson", ".json", ".gpkg", ".shp", ".zip")


def spatial_weights(
    source: WeightsSource,
    labels: Sequence[str] | None = None,
    *,
    key: str | None = None,
    contiguity: str = "queen",
    tolerance: float | None = None,
) -> pd.DataFrame:
    """Build spatial weights whose rows sum to one.

    Args:
        source: A square DataFrame or table file, a libpysal graph, a GAL file, or polygons or their file.
        labels: The regions to keep, if the source is polygons.
        key: The column of the polygons that holds the labels.
        contiguity: ``"queen"`` if polygons that touch at a point are neighbours, or ``"rook"`` if they need an edge.
        tolerance: The widest gap across which polygons still touch, in the units of their coordinates. By default
            there is none, and regions that only a sliver parts get a warning.

    Returns:
        A matrix, region × neighbour. The row of an island is zero.

    Raises:
        InputError: The rows and columns have different labels, a weight is negative, or the diagonal is not zero.
            Or a region's shape is not a polygon.

    Examples:
        >>> import macrozoo as mz
        >>> weights = mz.spatial_weights(mz.brazil_borders(["PR", "SC", "RS"]))
        >>> weights.loc["SC"].to_dict()
        {'PR': 0.5, 'SC': 0.0, 'RS': 0.5}
    """
    return row_standardise(raw_weights(source, labels, key, contiguity, tolerance))


def flow_weights(flows: pd.DataFrame) -> pd.DataFrame:
    """Weight each pair of regions by the flows between them, in both directions.

    Args:
        flows: A table of origin × destination, such as trade. Its diagonal is ignored, and may be blank.

    Returns:
        A matrix, region × partner, of each partner's share in the region's exports plus imports.

    Examples:
        >>> import pandas as pd
        >>> import macrozoo as mz
        >>> flows = pd.DataFrame([[9, 1, 0], [2, 9, 5], [1, 0, 9]], index=list("abc"), columns=list("abc"))
        >>> mz.flow_weights(flows).loc["a"].to_dict()
        {'a': 0.0, 'b': 0.75, 'c': 0.25}
    """
    flows = as_labelled(flows, "the flows")
    if isinstance(flows, pd.DataFrame):  # Anything else is refused below.
        origins = np.array(flows.index.map(str), str)
        destinations = np.array(flows.columns.map(str), str)
        flows = flows.mask(np.equal.outer(origins, destinations), 0)
    exports = _square_matrix(flows, "the flows")
    return row_standardise(exports + exports.T)


def raw_weights(
    source: WeightsSource,
    labels: Sequence[str] | None = None,
    key: str | None = None,
    contiguity: str = "queen",
    tolerance: float | None = None,
) -> pd.DataFrame:
    """Return the matrix of `spatial_weights` before its rows are scaled."""
    if _is_polygons(source):
        from macrozoo.data_loaders.contiguity import contiguity_matrix  # This imports shapely.

        rook = one_of(contiguity, ["queen", "rook"], "contiguity") == "rook"
        return _square_matrix(contiguity_matrix(read_polygons(source, labels, key), rook, tolerance), "the weights")
    if tolerance is not None:
        raise InputError("tolerance is for polygons, and these weights are given as a matrix or a graph. Leave it out.")

    if isinstance(source, str | os.PathLike):
        if Path(source).suffix.lower() == ".gal":
            return _square_matrix(read_gal(Path(source).expanduser()), str(source))
        return _square_matrix(read_table(source), str(source))
    if type(source).__module__.startswith("libpysal"):
        source = _matrix_of_graph(source)
    return _square_matrix(as_labelled(source, "the weights"), "the weights")


def _is_polygons(source: WeightsSource) -> bool:
    if isinstance(source, str | os.PathLike):
        return Path(source).suffix.lower() in POLYGON_FILES
    return hasattr(type(source), "total_bounds")  # This recognises geopandas' types without importing it.


def row_standardise(table: pd.DataFrame) -> pd.DataFrame:
    """Scale each row to sum to one. A row of zeros stays as it is."""
    total = table.sum(axis=1)
    return table.div(total.where(total > 0, 1), axis=0)


def _matrix_of_graph(graph: "Graph | W") -> pd.DataFrame:
    labels = list(graph.unique_ids if hasattr(graph, "unique_ids") else graph.id_order)
    return pd.DataFrame(graph.sparse.toarray(), index=labels, columns=labels)


def _square_matrix(source: object, name: str) -> pd.DataFrame:
    """Check a matrix of weights, and put its columns in the order of its rows."""
    table = checks.numeric_table(source, name)
    table = table.set_axis(checks.text_labels(table.index, f"Rows of {name}").rename(None))
    unmatched = table.index.symmetric_difference(table.columns)
    if len(unmatched):
        raise InputError(
            f"The rows and columns of {name} must have the same labels, but only one has {listing(unmatched)}."
        )
    table = table[table.index]
    negative = np.argwhere(table.to_numpy() < 0)
    if len(negative):
        row, column = table.index[negative[0]]
        raise InputError(f"{name} is negative in row {row!r}, column {column!r}.")
    own_neighbours = table.index[np.diag(table) != 0]
    if len(own_neighbours):
        raise InputError(f"The diagonal of {name} must be zero, and is not for {listing(own_neighbours)}.")
    return table
