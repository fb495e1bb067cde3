"""Which polygons are neighbours. The test is of their geometry, so two neighbours need not share a vertex."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from macrozoo.errors import InputError, counted, listing, real_number, warn
from macrozoo.language import say

if TYPE_CHECKING:
    from geopandas import GeoSeries

# Points are the same if they differ by less than this share of the largest coordinate.
ROUNDING = 1e-11
# A gap is suspect if it is narrower than this share of the smaller region's width, the square root of its area.
SLIVER = 1e-3


def contiguity_matrix(shapes: "GeoSeries", rook: bool, tolerance: float | None) -> pd.DataFrame:
    """Return a matrix, region × neighbour, with a one for each pair that touch, overlap or are within ``tolerance``.

    With ``rook``, a pair that meet only at points are not neighbours. A ``tolerance`` of None is zero, but warns of
    regions that nearly touch.
    """
    polygons = _polygons(shapes)
    rounding = ROUNDING * np.abs(shapely.total_bounds(polygons)).max()
    reach = rounding if tolerance is None else rounding + real_number(tolerance, "tolerance", least=0)
    first, second = _pairs_within(polygons, reach)
    if tolerance is None:
        _warn_of_slivers(polygons, shapes.index, rounding)

    if rook:
        # Where two regions meet at a point, the stretch of outline within a distance d doubles with d, at any angle.
        # The length of a shared edge does not.
        length = _shared_length(polygons, first, second, rounding)
        has_edge = _shared_length(polygons, first, second, 2 * rounding) < 1.5 * length
        if reach > rounding:  # A corner at a right angle gives a stretch of 2d.
            has_edge |= _shared_length(polygons, first, second, reach) > 4 * reach
        first = first[has_edge]
        second = second[has_edge]

    matrix = np.zeros((len(polygons), len(polygons)))
    matrix[first, second] = 1
    return pd.DataFrame(matrix + matrix.T, index=shapes.index, columns=shapes.index)


def _polygons(shapes: "GeoSeries") -> np.ndarray:
    """Return each region as a valid multipolygon, refusing one that has no area."""
    if shapes.empty:
        raise InputError("There are no polygons.")
    polygons = []
    for label, shape in shapes.make_valid().items():
        parts = shapely.get_parts(shapely.get_parts(shape))  # A collection may hold a multipolygon.
        areas = parts[shapely.area(parts) > 0]
        if not len(areas):
            found = "no shape" if shape is None or shape.is_empty else f"a {shape.geom_type}"
            raise InputError(
                f"Neighbours are found from polygons, and {label!r} has {found}. Give each region's outline. For "
                "points, pass a matrix of weights, or a graph such as libpysal.graph.Graph.build_knn(points, k=4)."
            )
        polygons.append(shapely.multipolygons(areas))
    return np.array(polygons, dtype=object)


def _pairs_within(polygons: np.ndarray, distance: float | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """List, by position and once each, the pairs that are no further apart than a distance."""
    first, second = shapely.STRtree(polygons).query(polygons, predicate="dwithin", distance=distance)
    return first[first < second], second[first < second]


def _shared_length(polygons: np.ndarray, first: np.ndarray, second: np.ndarray, distance: float) -> np.ndarray:
    """Measure, for each pair, how much of one's outline lies within a distance of the other."""
    outlines = shapely.boundary(polygons)
    widened = shapely.buffer(polygons, distance)
    of_first = shapely.length(shapely.intersection(outlines[first], widened[second]))
    of_second = shapely.length(shapely.intersection(outlines[second], widened[first]))
    return np.maximum(of_first, of_second)


def _warn_of_slivers(polygons: np.ndarray, labels: pd.Index, rounding: float) -> None:
    widest = SLIVER * np.sqrt(shapely.area(polygons))
    first, second = _pairs_within(polygons, widest)
    apart = ~shapely.intersects(polygons[first], polygons[second])
    first = first[apart]
    second = second[apart]
    gaps = shapely.distance(polygons[first], polygons[second])
    suspect = (gaps > rounding) & (gaps <= widest[second])
    if suspect.any():
        pairs = [f"{labels[i]}–{labels[j]}" for i, j in zip(first[suspect], second[suspect], strict=True)]
        tolerance = f"{2 * gaps[suspect].max():.1g}"  # The user types this, so its decimal mark is always a point.
        warn(
            say(
                "Only a sliver parts {pairs} of regions, which are not taken as neighbours: {names}. To link them, "
                "give spatial_weights, or a study's weights, tolerance={tolerance}. To keep them apart, give "
                "tolerance=0.",
                pairs=counted(len(pairs), "pair"),
                names=listing(pairs),
                tolerance=tolerance,
            )
        )
