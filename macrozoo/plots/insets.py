"""Finding the far-away parts of a territory, such as Alaska and Hawaii, and setting them in frames under the map."""

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from shapely.affinity import translate

MAINLAND = 0
LEFT_OUT = -1

FEWEST_ON_MAINLAND = 5
MOST_INSETS = 6
WIDEST_MAINLAND = 100  # This is in degrees of longitude. What is wider is a continent among others.
ISLET_SHARE = 0.01  # Remote land that is less than this share of its region is not worth a frame.

# These distances are shares of the mainland's diagonal.
NEAR = 0.05  # Land this near the mainland is a part of it.
FAR = 0.1  # Other land gets a frame if it reaches this far beyond the mainland's box.


def frame_numbers(polygons: np.ndarray, owners: np.ndarray) -> np.ndarray:
    """Say where each polygon is drawn: on the `MAINLAND`, in a frame numbered from 1, or `LEFT_OUT`.

    `polygons` are in degrees, and `owners` numbers the region of each. Nothing moves unless there is a clear mainland,
    which has two thirds of the regions.
    """
    all_together = np.full(len(polygons), MAINLAND)
    boxes = _boxes_to_scale(polygons)
    areas = shapely.area(polygons)
    region_areas = np.bincount(owners, areas)
    shares = areas / region_areas[owners]  # These sum to one in each region, so their sum counts regions.

    touching = _clusters(boxes, 0)
    core = touching == np.bincount(touching, shares).argmax()
    west, south, east, north = shapely.total_bounds(boxes[core])
    diagonal = np.hypot(east - west, north - south)
    land_masses = np.array(
        [shapely.box(*shapely.total_bounds(boxes[touching == mass])) for mass in np.unique(touching)]
    )
    clusters = _clusters(land_masses, NEAR * diagonal)[touching]
    on_mainland = clusters == clusters[core][0]
    mainland_west, _, mainland_east, _ = shapely.total_bounds(polygons[on_mainland])
    has_most_regions = round(shares[on_mainland].sum()) >= max(FEWEST_ON_MAINLAND, 2 / 3 * len(region_areas))
    if not has_most_regions or mainland_east - mainland_west > WIDEST_MAINLAND:
        return all_together

    mainland_box = shapely.box(*shapely.total_bounds(boxes[on_mainland]))
    in_reach = shapely.covered_by(boxes, mainland_box.buffer(FAR * diagonal))
    is_far = np.isin(clusters, clusters[~in_reach])
    is_islet = (np.bincount(clusters, shares)[clusters] < ISLET_SHARE) & shapely.disjoint(boxes, mainland_box)
    numbers = np.where(is_islet, LEFT_OUT, MAINLAND)
    framed = is_far & ~is_islet
    if framed.any():
        numbers[framed] = 1 + _clusters(boxes[framed], FAR * diagonal)
    if numbers.max() > MOST_INSETS:
        return all_together
    return numbers


def _boxes_to_scale(polygons: np.ndarray) -> np.ndarray:
    """Return each polygon's box, with longitudes shrunk to the length of latitudes in the middle of the territory."""
    west, south, east, north = shapely.bounds(polygons).T
    shrink = np.cos(np.radians(np.median(south + north) / 2))
    return shapely.box(west * shrink, south, east * shrink, north)


def _clusters(boxes: np.ndarray, gap: float) -> np.ndarray:
    """Number the groups of boxes that can reach each other by steps no longer than `gap`."""
    first, second = shapely.STRtree(boxes).query(boxes, "dwithin", distance=gap)
    links = coo_array((np.ones(len(first)), (first, second)), shape=(len(boxes), len(boxes)))
    return connected_components(links, directed=False)[1]


def set_under(mainland: np.ndarray, insets: list[np.ndarray]) -> tuple[list[np.ndarray], list[shapely.Polygon]]:
    """Move each projected inset into a frame of its own, in a row at the mainland's lower left.

    An inset keeps the mainland's scale, unless it would then be too large for the row or too small to see.

    Returns:
        The moved polygons of each inset, and the frames.
    """
    west, south, east, north = shapely.total_bounds(mainland)
    size = max(east - west, north - south)
    margin = 0.012 * size
    largest_side = min(0.18, 0.9 / len(insets)) * size

    scales = []
    frames = []
    left = west
    for polygons in insets:
        lower, upper = shapely.total_bounds(polygons).reshape(2, 2)
        side = max(upper - lower)
        scale = np.clip(side, 0.06 * size, largest_side) / side
        width, height = scale * (upper - lower) + 2 * margin
        scales.append(scale)
        frames.append(shapely.box(left, south, left + width, south + height))
        left += width + margin

    # The row starts level with the land's lowest point, where a corner is often empty, and sinks until it is clear.
    land = shapely.STRtree(mainland)
    while land.query(frames, "dwithin", distance=margin).size:
        frames = [translate(frame, yoff=-margin) for frame in frames]

    moved = []
    for polygons, scale, frame in zip(insets, scales, frames, strict=True):
        coordinates = shapely.get_coordinates(polygons)
        in_frame = scale * (coordinates - coordinates.min(axis=0)) + frame.bounds[:2] + margin
        moved.append(shapely.set_coordinates(polygons.copy(), in_frame))
    return moved, frames
