"""The regions' names on a map, placed so that no two overlap. Lengths are in points."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from macrozoo.plots import style

FONT_SIZE = 7
CLEARANCE = 1.0  # Each name keeps this much room on every side.
MOST_COVERED = 0.4  # A name that covers more of its region than this would hide the colour and the hatching.
LEADER_LENGTHS = np.arange(6, 64, 3)
LEADER_ANGLES = np.radians(np.arange(0, 360, 10))
COST_OF_LAND = 30  # A leader may be this much longer to take its name off the land.
LONGEST_ON_LAND = 15  # A name that stands on another region, far from its own, would be taken for that region's.


class Place(NamedTuple):
    """Where a name stands.

    Attributes:
        centre: The middle of the name.
        ground: The position of the shape under it, or None if it is off the land.
        leader: The line from its region to it, or None if it is inside its region.
    """

    centre: np.ndarray
    ground: int | None
    leader: shapely.LineString | None


class MapLabels(Artist):
    """Writes a name for each shape, and places the names again whenever the map is drawn at another size.

    The names are ordinary texts of the axes. One that has no room is invisible.
    """

    zorder = 0  # It must act before the texts and their leaders are drawn.

    def __init__(
        self, axes: Axes, shapes: np.ndarray, names: Sequence[str], fills: np.ndarray, hatched: np.ndarray
    ) -> None:
        super().__init__()
        self._shapes = shapes
        self._fills = fills
        self._hatched = hatched
        self._to_pixels = axes.transData
        self._view = axes.bbox
        self._placed_for = np.zeros(4)
        self._texts = [
            axes.text(0, 0, style.text(name), ha="center", va="center_baseline", fontsize=FONT_SIZE) for name in names
        ]
        self._leaders = [_leader() for _ in names]
        for artist in [self, *self._leaders]:
            axes.add_artist(artist)
        for artist in [self, *self._leaders, *self._texts]:
            artist.set_in_layout(False)

    def draw(self, renderer: RendererBase) -> None:
        """Place the names, unless the map's size and extent are within a point of what they were placed for."""
        points_per_pixel = 1 / np.asarray(renderer.points_to_pixels(1.0)).item()
        origin = self._to_pixels.transform((0, 0))
        scale = (self._to_pixels.transform((1, 1)) - origin) * points_per_pixel
        view = (self._view.get_points() - origin).ravel() * points_per_pixel
        if np.allclose(view, self._placed_for, rtol=0, atol=1):
            return
        self._placed_for = view

        sizes = []
        for text in self._texts:
            text.set_visible(True)
            sizes.append(text.get_window_extent(renderer).size * points_per_pixel)
        shapes = shapely.transform(self._shapes, lambda coordinates: coordinates * scale)
        for position, place in enumerate(place_names(shapes, np.array(sizes), shapely.box(*view))):
            self._move(position, place, scale)

    def _move(self, position: int, place: Place | None, scale: np.ndarray) -> None:
        """Put a name in its place, in an ink that shows there. Over hatching it gets a patch of the plain fill."""
        text = self._texts[position]
        leader = self._leaders[position]
        text.set(visible=place is not None, color=style.INK, bbox=None)
        leader.set_visible(place is not None and place.leader is not None)
        if place is None:
            return
        text.set_position(tuple(place.centre / scale))
        if place.leader is not None:
            leader.set_data(*(shapely.get_coordinates(place.leader) / scale).T)
        if place.ground is not None:
            fill = self._fills[place.ground]
            text.set_color(style.ink_on(fill))
            if self._hatched[place.ground]:
                text.set_bbox({"boxstyle": "round,pad=0.1,rounding_size=0.3", "facecolor": fill, "linewidth": 0})


def _leader() -> Line2D:
    """Make a line that starts with a dot. Its white edge lets it show on dark fills."""
    line = Line2D([], [], color=style.INK, linewidth=0.5, marker="o", markersize=2, markeredgewidth=0, markevery=[0])
    line.set_path_effects([withStroke(linewidth=1.3, foreground="white")])
    return line


def place_names(shapes: np.ndarray, sizes: np.ndarray, view: shapely.Polygon) -> list[Place | None]:
    """Find a place within `view` for each shape's name, whose width and height are in `sizes`.

    A name goes inside its shape if it fits there. The others then take the nearest free place that a line can reach
    without crossing a name or another line. A name that has no such place gets None.
    """
    bodies = [max(shapely.get_parts(shape), key=shapely.area) for shape in shapes]
    anchors = np.array([_middle(body) for body in bodies])
    places: list[Place | None] = [None] * len(shapes)
    taken: list[shapely.Geometry] = []

    def take(position: int, place: Place) -> None:
        places[position] = place
        taken.append(_boxes(place.centre, sizes[position] + 2 * CLEARANCE))
        if place.leader is not None:
            taken.append(place.leader)

    areas = shapely.area(bodies)
    for position in np.argsort(areas, kind="stable"):
        smaller_regions = list(anchors[areas < areas[position]])  # A name must not hide an enclave.
        centre = _inside(bodies[position], sizes[position], view, [*taken, *smaller_regions])
        if centre is not None:
            take(position, Place(centre, position, None))

    # Those nearest the coast choose first, since a line from further inland would cut them off from it.
    outside = [position for position, place in enumerate(places) if place is None and view.covers(anchors[position])]
    coast = shapely.union_all(shapely.buffer(bodies, 0.5, quad_segs=1)).boundary
    for position in sorted(outside, key=lambda position: coast.distance(anchors[position])):
        other_anchors = [anchors[other].buffer(1.5) for other in outside if other != position]
        other_anchors = [anchor for anchor in other_anchors if not anchor.covers(anchors[position])]
        place = _beside(anchors[position], sizes[position], shapes, view, [*taken, *other_anchors])
        if place is not None:
            take(position, place)
    return places


def _boxes(centres: np.ndarray, size: np.ndarray) -> np.ndarray:
    return shapely.box(*(centres - size / 2).T, *(centres + size / 2).T)


def _are_free(candidates: np.ndarray, taken: list[shapely.Geometry]) -> np.ndarray:
    clashing, _ = shapely.STRtree(taken).query(candidates, "intersects")
    return ~np.isin(np.arange(len(candidates)), clashing)


def _central_points(body: shapely.Polygon) -> np.ndarray:
    """List points of a polygon, starting with those that are far from its edge and near its centroid."""
    west, south, east, north = body.bounds
    across, up = np.meshgrid(np.linspace(west, east, 17), np.linspace(south, north, 17))
    points = np.array([body.centroid, body.representative_point(), *shapely.points(across.ravel(), up.ravel())])
    points = points[shapely.intersects(body, points)]
    merit = shapely.distance(points, body.boundary) - 0.4 * shapely.distance(points, body.centroid)
    return shapely.get_coordinates(points[np.argsort(-merit, kind="stable")])


def _middle(body: shapely.Polygon) -> shapely.Point:
    return shapely.Point(_central_points(body)[0])


def _inside(
    body: shapely.Polygon, size: np.ndarray, view: shapely.Polygon, taken: list[shapely.Geometry]
) -> np.ndarray | None:
    """Find the most central free place where a name fits in its own region."""
    centres = _central_points(body)
    boxes = _boxes(centres, size + 2 * CLEARANCE)
    centres = centres[_are_free(boxes, taken) & shapely.covers(view, boxes)]
    letters = _boxes(centres, size * [1, 0.8])  # A line of text is taller than its capitals.
    fits = shapely.covers(body, letters)
    if not fits.any() or size.prod() > MOST_COVERED * body.area:
        return None
    return centres[fits.argmax()]


def _beside(
    anchor: shapely.Point, size: np.ndarray, shapes: np.ndarray, view: shapely.Polygon, taken: list[shapely.Geometry]
) -> Place | None:
    """Find the best free place for a name at the end of a line: off the land, or else wholly on one neighbour."""
    lengths, angles = (grid.ravel() for grid in np.meshgrid(LEADER_LENGTHS, LEADER_ANGLES))
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    start = shapely.get_coordinates(anchor)
    ends = start + lengths[:, None] * directions
    room = size + 2 * CLEARANCE
    # The line meets the name's box at the middle of a side, or towards a corner if it comes in at a slant.
    centres = ends + room / 2 * directions / np.abs(directions).max(axis=1, keepdims=True)
    boxes = _boxes(centres, room)
    leaders = shapely.linestrings(np.stack([np.broadcast_to(start, ends.shape), ends], axis=1))

    land = shapely.STRtree(shapes)
    on_land = np.isin(np.arange(len(boxes)), land.query(boxes, "intersects")[0])
    grounds = dict(land.query(boxes, "within").T.tolist())
    on_a_neighbour = np.isin(np.arange(len(boxes)), list(grounds)) & (lengths <= LONGEST_ON_LAND)
    has_plain_ground = ~on_land | on_a_neighbour
    is_free = _are_free(boxes, taken) & _are_free(leaders, taken) & shapely.covers(view, boxes)
    regions_crossed = np.bincount(land.query(leaders, "intersects")[0], minlength=len(boxes))
    costs = lengths + COST_OF_LAND * on_land + 4 * regions_crossed + 3 * np.abs(directions[:, 1])
    costs[~(is_free & has_plain_ground)] = np.inf
    best = int(costs.argmin())
    if np.isinf(costs[best]):
        return None
    return Place(centres[best], grounds.get(best), leaders[best])
