"""The regions' outlines, made ready to draw: repaired, projected, arranged and simplified."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import shapely
from matplotlib.path import Path

from macrozoo.errors import InputError, listing, warn
from macrozoo.language import say
from macrozoo.plots import insets, projection

if TYPE_CHECKING:
    from geopandas import GeoSeries

FINEST_DETAIL = 1 / 2500  # This share of the map's longer side is about 0.06 mm on the page.


class Outlines(NamedTuple):
    """What a map draws, in the plane.

    Attributes:
        shapes: A shape for each region, and one more for each frame that holds a further part of it.
        rows: The position of each shape's region among those that were given.
        frames: The boxes round the insets.
    """

    shapes: np.ndarray
    rows: np.ndarray
    frames: list[shapely.Polygon]

    @property
    def bounds(self) -> np.ndarray:
        """The west, south, east and north of all that is drawn."""
        return shapely.total_bounds([*self.shapes, *self.frames])


def prepare(regions: "GeoSeries") -> Outlines:
    """Lay out the regions in the plane. Outlines that are not in degrees keep their coordinates."""
    _check_present(regions)
    if regions.crs is not None and regions.crs.is_geographic and regions.crs.axis_info[0].unit_name == "grad":
        regions = regions.to_crs(4326)
    polygons, owners = _polygons_of(_with_area(shapely.force_2d(regions.to_numpy())))
    numbers = np.full(len(polygons), insets.MAINLAND)
    frames: list[shapely.Polygon] = []
    if projection.in_degrees(regions):
        polygons = projection.joined_across_date_line(polygons)
        numbers = insets.frame_numbers(polygons, owners)
        polygons, frames = _arranged(polygons, numbers)

    is_drawn = numbers != insets.LEFT_OUT
    pieces, piece_of_polygon = np.unique(np.column_stack([owners, numbers])[is_drawn], axis=0, return_inverse=True)
    shapes = _simplified(polygons[is_drawn], piece_of_polygon.ravel())
    return Outlines(shapes, pieces[:, 0], frames)


def _check_present(regions: "GeoSeries") -> None:
    shapes = regions.to_numpy()
    absent = shapely.is_missing(shapes) | shapely.is_empty(shapes)
    if absent.all():
        raise InputError(f"The polygons of {listing(regions.index)} are empty, so there is nothing to draw.")
    if not np.isfinite(shapely.get_coordinates(shapes)).all():
        raise InputError("The polygons have coordinates that are not finite. Give them as they were before to_crs.")
    if absent.any():
        warn(say("The map leaves out {regions}, whose polygons are empty.", regions=listing(regions.index[absent])))


def _with_area(shapes: np.ndarray) -> np.ndarray:
    """Widen a region that is only a point or a line, so that it has room for a colour."""
    west, south, east, north = shapely.total_bounds(shapes)
    radius = 0.01 * (max(east - west, north - south) or 1)
    is_thin = shapely.area(shapes) == 0
    shapes = shapes.copy()
    shapes[is_thin] = shapely.make_valid(shapes[is_thin])  # The two halves of a bow tie cancel until it is repaired.
    is_thin = shapely.area(shapes) == 0
    shapes[is_thin] = shapely.buffer(shapes[is_thin], radius)
    return shapes


def _polygons_of(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Split shapes into single polygons, and return those with the position of the shape that each came from."""
    members, shape_of_member = shapely.get_parts(shapes, return_index=True)  # A collection can hold multipolygons.
    parts, member_of_part = shapely.get_parts(members, return_index=True)
    has_area = shapely.area(parts) > 0
    return parts[has_area], shape_of_member[member_of_part][has_area]


def _arranged(polygons: np.ndarray, numbers: np.ndarray) -> tuple[np.ndarray, list[shapely.Polygon]]:
    """Give the mainland and each inset a projection of its own, and put the insets in their frames."""
    mainland, *others = [projection.projected(polygons[numbers == number]) for number in range(numbers.max() + 1)]
    frames: list[shapely.Polygon] = []
    if others:
        others, frames = insets.set_under(mainland, others)
    arranged = polygons.copy()
    for number, part in enumerate([mainland, *others]):
        arranged[numbers == number] = part
    return arranged, frames


def _simplified(polygons: np.ndarray, pieces: np.ndarray) -> np.ndarray:
    """Join the polygons of each piece into one valid shape, without the bends and islands that are too small to see."""
    west, south, east, north = shapely.total_bounds(polygons)
    detail = FINEST_DETAIL * max(east - west, north - south)
    areas = shapely.area(polygons)
    largest = np.zeros(pieces.max() + 1)
    np.maximum.at(largest, pieces, areas)
    kept = np.flatnonzero((areas > (2 * detail) ** 2) | (areas == largest[pieces]))
    kept = kept[np.argsort(pieces[kept], kind="stable")]

    # The quick method can reduce a tiny polygon to nothing, and then the careful one takes over.
    simple = shapely.simplify(polygons[kept], detail, preserve_topology=False)
    is_spoilt = ~shapely.is_valid(polygons[kept]) | (shapely.area(simple) < 0.5 * areas[kept])
    simple[is_spoilt] = shapely.make_valid(shapely.simplify(polygons[kept][is_spoilt], detail))
    parts, origins = _polygons_of(simple)
    shapes = shapely.multipolygons(parts, indices=pieces[kept][origins])
    has_seam = ~shapely.is_valid(shapes)  # Parts touch, as the two sides of the date line do.
    shapes[has_seam] = shapely.buffer(shapes[has_seam], detail / 100, join_style="bevel")
    return shapes


def as_path(shape: shapely.Geometry) -> Path:
    """Turn a shape into a path. Its holes wind against its outer rings, which is what leaves them unfilled."""
    rings = shapely.get_rings(shapely.get_parts(shapely.normalize(shape)))
    return Path.make_compound_path(*(Path(shapely.get_coordinates(ring), closed=True) for ring in rings))
