"""From longitude and latitude to a plane on which every region keeps its share of the area."""

from typing import TYPE_CHECKING

import numpy as np
import shapely
from pyproj import Proj

if TYPE_CHECKING:
    from geopandas import GeoSeries

WORLD_WIDTH = 200  # A territory that spans more degrees of longitude than this is drawn as a map of the world.


def in_degrees(shapes: "GeoSeries") -> bool:
    """Tell whether outlines are in longitude and latitude.

    Coordinates beyond the globe are not, whatever the CRS says, since GeoJSON is read as degrees by default. With no
    CRS, all others are taken as degrees, except two kinds of drawing: equal tiles, and one that starts at the origin.
    """
    west, south, east, north = shapes.total_bounds
    if west < -361 or east > 361 or south < -90.01 or north > 90.01:
        return False
    if shapes.crs is not None:
        return shapes.crs.is_geographic
    areas = shapely.area(shapes.to_numpy())
    are_tiles = len(areas) > 1 and areas[0] > 0 and np.allclose(areas, areas[0], rtol=1e-3, atol=0)
    starts_at_origin = np.hypot(west, south) < 0.05 * max(east - west, north - south)
    return not (are_tiles or starts_at_origin)


def joined_across_date_line(polygons: np.ndarray) -> np.ndarray:
    """Move polygons by whole turns of the globe, so that the map's edges fall in the widest stretch with no land.

    The Aleutians at 173°E thus come to lie at 187°W, beside the rest of Alaska. A map of the world keeps its edges.
    """
    polygons = _unwrapped(polygons)
    west, _, east, _ = shapely.bounds(polygons).T
    starts = west % 360
    order = np.argsort(starts)
    reached = np.maximum.accumulate((starts + east - west)[order])
    reached = np.maximum(reached, reached[-1] - 360)  # A polygon that passes 360° also covers the first degrees.
    next_starts = np.append(starts[order][1:], starts.min() + 360)
    gaps = next_starts - reached
    if 360 - gaps.max() > WORLD_WIDTH:
        return polygons
    edge = (next_starts - gaps / 2)[gaps.argmax()]
    turns = np.floor((edge - west) / 360)
    coordinates, owners = shapely.get_coordinates(polygons, return_index=True)
    coordinates[:, 0] += 360 * turns[owners]
    return shapely.set_coordinates(polygons.copy(), coordinates)


def _unwrapped(polygons: np.ndarray) -> np.ndarray:
    """Let an outline that steps from 179°E to 179°W go on to 181°E. One that runs round a pole steps a full turn."""
    coordinates, owners = shapely.get_coordinates(polygons, return_index=True)
    steps = np.abs(np.diff(coordinates[:, 0]))
    crosses = (np.diff(owners) == 0) & (steps > 270) & (steps < 359.999)
    coordinates[np.isin(owners, owners[1:][crosses]) & (coordinates[:, 0] < 0), 0] += 360
    return shapely.set_coordinates(polygons.copy(), coordinates)


def equal_area_projection(west: float, south: float, east: float, north: float) -> str:
    """Choose the equal-area projection that suits an extent in degrees, and return it as PROJ writes it."""
    longitude = (west + east) / 2
    latitude = (south + north) / 2
    height = north - south
    if east - west > WORLD_WIDTH:
        if south > 45 or north < -45:
            return f"+proj=laea +lat_0={np.copysign(90, latitude)}"
        return f"+proj=eqearth +lon_0={longitude} +over"
    is_wide = (east - west) * np.cos(np.radians(latitude)) > height
    if is_wide and south * north > 0 and abs(latitude) > 20:
        # Albers's cone is true to scale on two parallels, which by custom lie a sixth of the way in from each edge.
        return f"+proj=aea +lon_0={longitude} +lat_0={latitude} +lat_1={south + height / 6} +lat_2={north - height / 6}"
    return f"+proj=laea +lon_0={longitude} +lat_0={latitude}"


def projected(polygons: np.ndarray) -> np.ndarray:
    """Project polygons from degrees to metres, in the equal-area projection that suits them together."""
    projection = Proj(f"{equal_area_projection(*shapely.total_bounds(polygons))} +ellps=WGS84")

    def to_metres(degrees: np.ndarray) -> np.ndarray:
        return np.column_stack(projection(degrees[:, 0], degrees[:, 1].clip(-90, 90)))

    # A border along a parallel may be stored as its two ends, and needs points between them to bend.
    return shapely.transform(shapely.segmentize(polygons, 1.0), to_metres)
