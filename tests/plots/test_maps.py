"""Maps keep areas, keep their labels apart, and say under the pointer what they draw."""

import itertools
from xml.etree import ElementTree

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib import pyplot
from matplotlib.colors import to_rgb
from numpy.testing import assert_allclose
from pyproj import Geod

import macrozoo as mz
from macrozoo.plots import outlines, projection
from macrozoo.plots.heatmaps import heatmap


@pytest.fixture(scope="module")
def us():
    return mz.us_states().polygons


def boxes(crs=4326, **bounds):
    return geopandas.GeoSeries({name: shapely.box(*box) for name, box in bounds.items()}, crs=crs)


def ramp(shapes):
    return pd.Series(np.linspace(-1, 1, len(shapes)), shapes.index)


def hover(figure):
    return [title.text for title in ElementTree.fromstring(mz.plots.as_svg(figure)).iterfind(".//{*}title")]


def true_area(shape):
    return abs(Geod(ellps="WGS84").geometry_area_perimeter(shape.segmentize(0.1))[0])


SQUARES = boxes(None, a=(0, 0, 1, 1), b=(1, 0, 2, 1), c=(2, 0, 3, 1))
TERRITORIES = {
    "north": ("aea", boxes(a=(-125, 25, -95, 35), b=(-125, 35, -67, 49))),
    "south": ("aea", boxes(a=(113, -39, 135, -25), b=(113, -25, 154, -11))),
    "equator": ("laea", boxes(a=(-74, -10, -35, 5), b=(-58, -34, -40, -10))),
    "city": ("laea", boxes(a=(-46.7, -23.7, -46.6, -23.5), b=(-46.6, -23.7, -46.58, -23.6))),
    "world": ("eqearth", boxes(a=(-180, 50, -60, 70), b=(-20, -30, 50, 30), c=(100, -45, 180, 0))),
    "arctic": ("laea", boxes(a=(-170, 60, -20, 70), b=(0, 65, 170, 80))),
}


@pytest.mark.parametrize("name", TERRITORIES)
def test_every_region_keeps_its_area_on_the_globe(name):
    kind, shapes = TERRITORIES[name]
    assert f"+proj={kind} " in projection.equal_area_projection(*shapes.total_bounds)
    # Simplifying a curved border cuts a little from one side of it.
    assert_allclose(shapely.area(outlines.prepare(shapes).shapes), shapes.map(true_area), rtol=0.005)


@pytest.mark.parametrize("crs", [4269, None])
def test_the_us_looks_as_it_does_in_its_official_projection(us, crs):
    drawn = outlines.prepare(us.set_crs(crs, allow_override=True))
    official = us.to_crs(5070).centroid.to_numpy()
    centres = shapely.centroid(drawn.shapes)
    assert_allclose(shapely.distance(centres, centres[0]), shapely.distance(official, official[0]), rtol=0.01)
    assert not drawn.frames


@pytest.mark.parametrize(
    "island",
    [
        shapely.MultiPolygon([shapely.box(179, -17, 180, -16), shapely.box(-180, -17, -179, -16)]),
        shapely.Polygon([(179, -17), (-179, -17), (-179, -16), (179, -16)]),
        shapely.box(179, -17, 181, -16),
    ],
)
def test_a_territory_is_whole_across_the_date_line(island):
    shapes = geopandas.GeoSeries([island, shapely.box(-178, -17, -177, -16)], crs=4326)
    crossing, eastern = outlines.prepare(shapes).shapes
    assert shapely.get_num_geometries(crossing) == 1
    assert crossing.area == pytest.approx(2 * eastern.area, rel=0.005)
    assert eastern.bounds[0] - crossing.bounds[2] == pytest.approx(106_000, rel=0.02)  # This is one degree there.


@pytest.mark.parametrize(
    "shapes",
    [
        mz.brazil_tiles(),
        boxes(3857, a=(10, 40, 20, 50), b=(20, 40, 25, 50)),
        boxes(None, a=(0, 0, 60, 80), b=(60, 0, 100, 80)),
        boxes(4326, a=(5e5, 7e6, 6e5, 8e6), b=(6e5, 7e6, 9e5, 8e6)),
    ],
)
def test_outlines_that_are_not_in_degrees_stay_as_they_are(shapes):
    assert shapely.equals(outlines.prepare(shapes).shapes, shapes.to_numpy()).all()


def test_far_regions_go_into_frames_and_remote_islets_are_left_out(us):
    alaska = shapely.MultiPolygon([shapely.box(-168, 55, -135, 71), shapely.box(172, 52, 174, 53)])
    florida = us["FL"].union(shapely.box(-50, 26, -49.9, 26.1))
    far = {"AK": alaska, "HI": shapely.box(-160, 19, -155, 22), "PR": shapely.box(-67, 18, -65.6, 18.5), "FL": florida}
    drawn = outlines.prepare(pd.concat([us.drop("FL"), geopandas.GeoSeries(far, crs=us.crs)]))
    assert drawn.rows.tolist() == list(range(51))
    in_frame = shapely.intersects(drawn.shapes[:, None], drawn.frames)
    assert np.argwhere(in_frame).tolist() == [[47, 0], [48, 1], [49, 2]]
    assert shapely.within(drawn.shapes[47:50], drawn.frames).all()
    assert_allclose(drawn.bounds[[0, 2]], outlines.prepare(us).bounds[[0, 2]], rtol=0.001)


def test_a_few_scattered_regions_stay_where_they_are(us):
    assert not outlines.prepare(us[["CA", "NV", "OR", "NY"]]).frames


def assert_labels_are_clear(figure):
    """Measure the drawn labels and leaders, and return the labels that show."""
    figure.canvas.draw()
    axes = figure.axes[0]
    shown = {
        text.get_text(): shapely.box(*text.get_window_extent().extents) for text in axes.texts if text.get_visible()
    }
    lines = [
        shapely.LineString(axes.transData.transform(line.get_xydata())) for line in axes.lines if line.get_visible()
    ]
    assert not any(one.intersects(other) for one, other in itertools.combinations([*shown.values(), *lines], 2))
    assert shapely.within(list(shown.values()), shapely.box(*figure.bbox.extents)).all()
    return list(shown)


def assert_labels_point_to_their_regions(figure, shapes):
    axes = figure.axes[0]
    for shape, text, leader in zip(outlines.prepare(shapes).shapes, axes.texts, axes.lines, strict=True):
        start = leader.get_xydata()[0] if leader.get_visible() else text.get_position()
        assert shape.contains(shapely.Point(start))


def test_every_us_state_has_a_clear_label_and_none_overlap_on_a_smaller_figure(us):
    figure = mz.plots.choropleth(ramp(us), us)
    assert assert_labels_are_clear(figure) == list(us.index)
    assert_labels_point_to_their_regions(figure, us)
    figure.set_size_inches(3, 2)
    assert 10 < len(assert_labels_are_clear(figure)) < len(us)


@pytest.mark.parametrize("key", ["uf", "state"])
def test_every_brazilian_state_has_a_clear_label(shared, key):
    states = geopandas.read_file(shared / "brazil/states.geojson").set_index(key).geometry
    figure = mz.plots.choropleth(ramp(states), states)
    assert assert_labels_are_clear(figure) == list(states.index)
    assert_labels_point_to_their_regions(figure, states)


def pixels(figure, x, y, reach=12):
    """Return the drawn colours round a point of the first map."""
    figure.canvas.draw()
    column, row = figure.axes[0].transData.transform((x, y)).astype(int)
    image = np.asarray(figure.canvas.buffer_rgba())[::-1, :, :3] / 255
    return image[row - reach : row + reach, column - reach : column + reach].reshape(-1, 3)


def test_hatching_shows_on_dark_and_light_fills_and_missing_is_not_zero():
    shapes = boxes(None, **{name: (place, 0, place + 1, 1) for place, name in enumerate("abcde")})
    values = pd.Series({"a": -1, "b": 0, "c": 0, "d": np.nan, "e": -1})
    uncertain = pd.Series({"e": False, "d": True, "c": False, "b": True, "a": True})
    figure = mz.plots.choropleth(values, shapes, uncertain=uncertain)
    dark, light, zero, missing, sure = (pixels(figure, place + 0.5, 0.2).mean(axis=1) for place in range(5))
    assert min(np.ptp(dark), np.ptp(light)) > 0.2
    assert np.ptp(zero) == np.ptp(missing) == np.ptp(sure) == 0
    assert zero[0] - missing[0] > 0.2
    assert [text.get_text() for text in figure.legends[0].texts] == ["The sign is uncertain", "No value"]
    label = figure.axes[0].texts[0]
    assert label.get_color() == "white"
    assert_allclose(to_rgb(label.get_bbox_patch().get_facecolor()), pixels(figure, 4.5, 0.2)[0], atol=0.01)


def test_an_enclave_shows_and_a_hole_stays_empty():
    holed = shapely.Polygon(shapely.box(0, 0, 9, 9).exterior, [shapely.box(1, 1, 3, 3).exterior])
    shapes = geopandas.GeoSeries({"enclave": shapely.box(6, 6, 8, 8), "around": holed})
    figure = mz.plots.choropleth(pd.Series({"enclave": 1, "around": -1}), shapes)
    red, _, blue = pixels(figure, 6.3, 6.3, reach=2)[0]
    assert blue > red
    assert (pixels(figure, 2, 2) == 1).all()
    assert assert_labels_are_clear(figure) == ["enclave", "around"]


def test_each_panel_has_its_own_hover_texts():
    values = pd.DataFrame({"first": [-12.345, 0.5, -0.001], "second": [1, np.nan, 3]}, list("abc"))
    uncertain = pd.DataFrame({"second": [True, None, False], "first": [False, True, False]}, list("cba"))
    figure = mz.plots.choropleth(values, SQUARES, label="change (%)", uncertain=uncertain, names={"a": "A & <B>"})
    assert hover(figure) == [
        "A & <B>: −12.3%",
        "b: 0.5% (the sign is uncertain)",
        "c: 0.0%",
        "A & <B>: 1.0%",
        "b: no value",
        "c: 3.0% (the sign is uncertain)",
    ]


@pytest.mark.parametrize(
    ("value", "label", "text"),
    [
        (0.5, "growth, points a year", "0.500 points a year"),
        (12345.6, "jobs (1990 to 2000)", "12,346"),
        (4.44e-5, "debt, % of GDP", "0.0000444% of GDP"),
        (0.0, "upper end of the 90% band", "0"),
    ],
)
def test_hover_text_has_plain_digits_and_only_real_units(value, label, text):
    assert hover(mz.plots.choropleth(pd.Series({"a": value}), SQUARES, label=label)) == [f"a: {text}"]


def test_the_title_is_on_the_shape_of_its_region():
    svg = mz.plots.as_svg(mz.plots.choropleth(pd.Series({"c": 1.0, "a": 2.0, "b": 3.0}), SQUARES))
    shapes = ElementTree.fromstring(svg).findall(".//{*}title/..")
    from_the_west = sorted(shapes, key=lambda path: float(path.get("d")[1:].split()[0]))
    assert [path[0].text for path in from_the_west] == ["a: 2.00", "b: 3.00", "c: 1.00"]


def test_states_match_however_they_are_spelled(us):
    uncertain = {"Texas": True, "California": False}
    figure = mz.plots.choropleth(pd.Series({"CA": 1, "TX": 2}), us, uncertain=uncertain, names={"06": "Golden State"})
    assert hover(figure) == ["TX: 2.00 (the sign is uncertain)", "Golden State: 1.00"]


def test_detailed_outlines_are_simplified_and_no_region_is_lost():
    centres = shapely.points(list(itertools.product(range(-60, -40), range(-20, 0))))
    radii = np.append(1e-5, np.full(399, 0.4))
    shapes = geopandas.GeoSeries(shapely.buffer(centres, radii, quad_segs=100), crs=4674)
    figure = mz.plots.choropleth(ramp(shapes), shapes)
    assert len(hover(figure)) == 400
    assert len(mz.plots.as_svg(figure)) < 400 * 600  # A region's 400 points would take 5,600 characters.


def test_odd_outlines_are_drawn_and_empty_ones_are_named():
    bow_tie = shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])
    raised = shapely.force_3d(shapely.box(3, 0, 4, 1), 5)
    shapes = geopandas.GeoSeries({"none": None, "tie": bow_tie, "town": shapely.Point(5, 1), "raised": raised})
    with pytest.warns(mz.MacrozooWarning, match="leaves out 'none'"):
        figure = mz.plots.choropleth(ramp(shapes), shapes)
    assert hover(figure) == ["tie: −0.33", "raised: 1.00", "town: 0.33"]


BAD_INPUT = {
    "uncertain must be a Series": {"uncertain": ["a"]},
    "uncertain has nothing for 'c'": {"uncertain": {"a": True, "b": False}},
    "it is 0.7 for 'b'. If it holds probabilities": {"uncertain": {"a": 1, "b": 0.7, "c": 0}},
    "it is <NA> for 'c'": {"uncertain": pd.Series([True, False, None], list("abc"), dtype="boolean")},
    "Labels of uncertain repeat": {"uncertain": pd.Series(True, list("abca"))},
    "The table uncertain has nothing for 'values'": {"uncertain": pd.DataFrame(True, list("abc"), ["x", "y"])},
    "names must be a mapping": {"names": ["A", "B", "C"]},
    "names has none of the regions": {"names": {"Long name": "a"}},
    "are empty": {"polygons": geopandas.GeoSeries([shapely.Polygon()] * 3, list("abc"))},
}


@pytest.mark.parametrize("message", BAD_INPUT)
def test_bad_input_is_refused_before_a_figure_is_opened(message):
    with pytest.raises(mz.InputError, match=message):
        mz.plots.choropleth(ramp(SQUARES), **{"polygons": SQUARES} | BAD_INPUT[message])
    assert not pyplot.get_fignums()


def test_heatmap_can_still_be_imported_from_maps():
    assert mz.plots.maps.heatmap is heatmap
