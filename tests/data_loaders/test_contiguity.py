"""Neighbours follow the geometry, whatever vertices the polygons happen to have."""

import itertools
import re

import geopandas
import numpy as np
import pytest
import shapely
from libpysal.graph import Graph
from pydantic import ValidationError

import macrozoo as mz
from macrozoo.studies import settings, spatial_spillovers
from macrozoo.studies.spatial_spillovers.settings import Weights


def links(shapes, **options):
    return mz.spatial_weights(shapes, **options).to_numpy() > 0


def bricks(seed):
    """Rectangles with whole corners, as (left, bottom, right, top). Each row of them has its joints elsewhere."""
    random = np.random.default_rng(seed)
    corners = []
    for row in range(5):
        joints = [0, *sorted(random.choice(np.arange(1, 12), 4, replace=False)), 12]
        corners += [(left, row, right, row + 1) for left, right in itertools.pairwise(joints)]
    return corners


def by_arithmetic(corners, contiguity):
    expected = np.zeros((len(corners), len(corners)), bool)
    for (i, first), (j, second) in itertools.permutations(enumerate(corners), 2):
        across = min(first[2], second[2]) - max(first[0], second[0])
        up = min(first[3], second[3]) - max(first[1], second[1])
        expected[i, j] = min(across, up) >= 0 and (contiguity == "queen" or max(across, up) > 0)
    return expected


@pytest.mark.parametrize("contiguity", ["queen", "rook"])
@pytest.mark.parametrize("seed", range(4))
def test_a_brick_wall(seed, contiguity):
    corners = bricks(seed)
    expected = by_arithmetic(corners, contiguity)
    wall = geopandas.GeoSeries([shapely.box(*brick) for brick in corners])
    np.testing.assert_array_equal(links(wall, contiguity=contiguity), expected)

    # On a slanted edge, rounding leaves a vertex just off its neighbour's side.
    slanted = wall.rotate(31, origin=(0, 0)).skew(50, origin=(0, 0)).translate(5e5, 7e6)
    np.testing.assert_array_equal(links(slanted, contiguity=contiguity), expected)

    apart = wall.buffer(-1e-4, join_style="mitre")
    assert not links(apart, contiguity=contiguity, tolerance=1e-4).any()
    np.testing.assert_array_equal(links(apart, contiguity=contiguity, tolerance=1e-3), expected)


def test_the_tolerance_in_the_warning_closes_the_slivers():
    shapes = geopandas.GeoSeries([shapely.box(0, 0, 1, 1), shapely.box(1.00014, 0, 2, 1), shapely.box(3, 0, 4, 1)])
    with pytest.warns(mz.MacrozooWarning, match="1 pair of regions.*'a–b'") as caught:
        assert not links(shapes.set_axis(list("abc"))).any()
    tolerance = float(re.search(r"tolerance=(\S+)\. To keep", str(caught[0].message))[1])
    assert np.argwhere(links(shapes, tolerance=tolerance)).tolist() == [[0, 1], [1, 0]]
    assert not links(shapes, tolerance=0).any()


def test_overlaps_enclaves_and_invalid_shapes():
    bow_tie = shapely.Polygon([(4, 0), (6, 2), (6, 0), (4, 2)])
    shapes = [shapely.box(0, 0, 4, 4), shapely.box(1, 1, 2, 2), shapely.box(3.9, 3, 5, 5), bow_tie]
    for contiguity in ("queen", "rook"):
        found = links(geopandas.GeoSeries(shapes), contiguity=contiguity)
        assert np.argwhere(np.triu(found)).tolist() == [[0, 1], [0, 2], [0, 3]]


def test_the_us_states_agree_with_libpysal_even_when_simplified():
    states = mz.us_states().polygons
    for contiguity in ("queen", "rook"):
        expected = Graph.build_contiguity(states, rook=contiguity == "rook").sparse.toarray() > 0
        np.testing.assert_array_equal(links(states, contiguity=contiguity), expected)
        np.testing.assert_array_equal(links(states.simplify(0.01), contiguity=contiguity, tolerance=0.01), expected)


def test_brazil(shared):
    states = mz.read_polygons(shared / "brazil/states.geojson", list(mz.brazil_states().index))
    assert links(states).sum() == 2 * 51
    np.testing.assert_array_equal(links(states), mz.brazil_borders() > 0)

    regions = mz.read_polygons(shared / "brazil/immediate_regions.geojson")
    shapes = regions.make_valid().to_numpy()
    touching = shapely.intersects(shapes[:, None], shapes[None, :]) & ~np.eye(len(shapes), dtype=bool)
    np.testing.assert_array_equal(links(regions), touching)
    first, second = np.nonzero(np.triu(touching))
    along_an_edge = shapely.length(shapely.intersection(shapes[first], shapes[second])) > 0
    np.testing.assert_array_equal(links(regions, contiguity="rook")[first, second], along_an_edge)


def test_what_is_not_a_polygon(tmp_path):
    square = shapely.box(0, 0, 1, 1)
    for shape, message in [
        (shapely.Point(2, 2), "'b' has a Point"),
        (shapely.LineString([(1, 1), (2, 2)]), "'b' has a LineString"),
        (shapely.Polygon(), "'b' has no shape"),
        (None, "'b' has no shape"),
    ]:
        with pytest.raises(mz.InputError, match=message):
            mz.spatial_weights(geopandas.GeoSeries([square, shape], ["a", "b"]))

    points = mz.us_states().polygons.representative_point()
    points.to_file(tmp_path / "points.geojson")
    with pytest.raises(mz.InputError, match="has a Point.*build_knn"):
        mz.spatial_weights(tmp_path / "points.geojson")
    assert (links(Graph.build_knn(points, k=4)).sum(axis=1) == 4).all()
    with pytest.raises(mz.InputError, match="must hold polygons"):
        mz.spatial_weights(geopandas.GeoDataFrame({"name": ["a"]}))


def test_bad_tolerances():
    for source, tolerance, message in [
        (mz.brazil_tiles(), -1, "at least 0"),
        (mz.brazil_tiles(), "wide", "finite number"),
        (mz.brazil_borders(), 0.1, "is for polygons"),
    ]:
        with pytest.raises(mz.InputError, match=message):
            mz.spatial_weights(source, tolerance=tolerance)
    with pytest.raises(ValidationError, match="only for polygons"):
        Weights(borders="brazil", tolerance=0.1)


def test_a_study_file_gives_the_tolerance(tmp_path):
    squares = [shapely.box(0, 0, 1, 1), shapely.box(1.05, 0, 2, 1)]
    geopandas.GeoDataFrame({"name": ["a", "b"]}, geometry=squares, crs=4326).to_file(tmp_path / "map.geojson")
    (tmp_path / "table.csv").write_text("region,share\na,1\nb,1\n")
    file = tmp_path / "study.toml"
    file.write_text(
        """
        study = "spatial-spillovers"
        data.series = "table.csv"
        model = { policy = "rate", shares = "table.csv", lags = 1 }
        weights.exact = { polygons = "map.geojson" }
        weights.loose = { polygons = "map.geojson", tolerance = 0.1 }
        """
    )
    study = settings.validate(spatial_spillovers.Study, settings.read_toml(file), file)
    assert {name: source.read(["a", "b"]).loc["a", "b"] for name, source in study.weights.items()} == {
        "exact": 0,
        "loose": 1,
    }
