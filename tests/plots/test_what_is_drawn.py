"""The lines, bands, bars and colours of each figure are the numbers that it was given."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from matplotlib import colormaps
from matplotlib.colors import to_rgba
from numpy.testing import assert_allclose

import macrozoo as mz

DATES = pd.date_range("2020", periods=4, freq="QS", name="date")


def words(texts):
    return [text.get_text() for text in texts]


def legend_of(figure):
    return words(figure.legends[0].get_texts())


def titles_of(figure):
    return [axes.get_title() for axes in figure.axes]


def edges(area, places):
    """The lower and the upper edge of a filled area, at these places along the horizontal axis."""
    x, y = area.get_paths()[0].vertices.T
    return [[y[x == place].min() for place in places], [y[x == place].max() for place in places]]


def covers(area, x, y):
    return area.get_paths()[0].contains_point((x, y))


def with_draws(path):
    """Add 0, 1, …, 100 to a path, so that its quantile q is the path plus 100·q."""
    return path + xr.DataArray(np.arange(101.0)[None], dims=("chain", "draw"))


@pytest.fixture
def paths():
    return xr.DataArray([[1.0, 2, 3], [-4, -5, -6]], {"variable": ["gdp", "rate"], "horizon": [0, 1, 2]})


# Responses and fan charts.


def test_responses_draw_the_median_and_both_bands(paths):
    figure = mz.plots.responses(with_draws(paths))
    assert titles_of(figure) == ["gdp", "rate"]
    assert legend_of(figure) == ["90% band", "68% band", "median"]
    for axes, path in zip(figure.axes, paths.values, strict=True):
        wide, narrow = axes.collections
        assert_allclose(axes.lines[-1].get_xydata().T, [[0, 1, 2], path + 50])
        assert_allclose(edges(wide, [0, 1, 2]), [path + 5, path + 95])
        assert_allclose(edges(narrow, [0, 1, 2]), [path + 16, path + 84])


def test_overlaid_responses_are_matched_by_label(paths):
    other = (10 * paths).assign_coords(variable=["rate", "credit"]).rename(variable="region")
    figure = mz.plots.responses({"first": with_draws(paths), "second": other})
    (axes,) = figure.axes
    _, first, second = axes.lines
    (band,) = axes.collections
    assert axes.get_title() == "rate"
    assert legend_of(figure) == ["first", "second"]
    assert_allclose(second.get_ydata(), [10, 20, 30])
    assert_allclose(edges(band, [0]), [[12], [80]])
    assert first.get_color() != second.get_color()
    assert_allclose(band.get_facecolor()[0, :3], to_rgba(first.get_color())[:3])


def test_labels_are_shown_as_typed(paths):
    figure = mz.plots.responses({"_base": paths.assign_coords(variable=["R$ per US$", r"$\unknown$"])})
    figure.canvas.draw()  # Read as mathematics, the second label would raise an error here.
    assert legend_of(figure) == [" _base"]


def test_a_fan_follows_the_last_periods_of_the_data(macro, macro_fit):
    future = pd.date_range(macro.index[-1], periods=3, freq="QS")[1:]
    forecast = xr.DataArray([[1.0, 2.0]], {"variable": ["rate"], "date": future})
    (axes,) = mz.plots.fan(with_draws(forecast), macro_fit, history=5, levels=[0.5]).axes
    median, data = axes.lines
    assert_allclose(median.get_ydata(), [51, 52])
    assert_allclose(edges(axes.collections[0], axes.convert_xunits(future)), [[26, 27], [76, 77]])
    assert_allclose(data.get_ydata(), macro["rate"].iloc[-5:])
    assert list(data.get_xdata()) == list(macro.index[-5:])
    with pytest.raises(mz.InputError, match="no data on 'wages'"):
        mz.plots.fan(forecast.assign_coords(variable=["wages"]), macro_fit)


# Decompositions.


def test_variance_shares_stack_the_means_over_draws():
    supply = xr.DataArray([[0.1, 0.2], [0.1, 0.2], [0.7, 0.8]], {"draw": range(3), "horizon": [0, 1]})
    shares = xr.concat([supply, 1 - supply], pd.Index(["supply", "demand"], name="shock"))
    lower, upper = mz.plots.variance_shares(shares.expand_dims(variable=["gdp"])).axes[0].collections
    assert_allclose(edges(lower, [0, 1]), [[0, 0], [0.3, 0.4]])
    assert_allclose(edges(upper, [0, 1]), [[0.3, 0.4], [1, 1]])


@pytest.mark.parametrize("order", [("horizon", "variable", "shock"), ("shock", "variable", "horizon")])
def test_all_but_the_seven_largest_shocks_are_summed(order):
    shares = xr.DataArray(np.arange(1, 11) / 55, {"shock": list("abcdefghij")})
    figure = mz.plots.variance_shares(shares.expand_dims(horizon=[0, 1], variable=["gdp"]).transpose(*order))
    areas = figure.axes[0].collections
    assert legend_of(figure) == [*"jihgfed", "(other shocks)"]
    assert_allclose(edges(areas[-1], [0]), [[49 / 55], [1]])
    assert len({tuple(area.get_facecolor()[0]) for area in areas}) == 8


def test_history_stacks_the_typical_draw_by_sign_without_its_baseline():
    labels = {"shock": ["supply", "demand", "(baseline)"], "date": [1, 2, 3]}
    typical = xr.DataArray([[1.0, 2, 1], [3, -1, 0], [50, 50, 50]], labels).expand_dims(variable=["gdp"])
    figure = mz.plots.historical_decomposition(typical * xr.DataArray([0.5, 1000, 1], dims="draw"))
    (axes,) = figure.axes
    supply_above, demand_above, _, demand_below = axes.collections
    assert legend_of(figure) == ["supply", "demand", "data less baseline"]
    assert_allclose(axes.lines[0].get_ydata(), [4, 1, 1])
    assert [covers(supply_above, 2, y) for y in (0.1, 1.9, 2.1)] == [True, True, False]
    assert [covers(demand_above, 1.2, y) for y in (0.9, 1.1, 3.9, 4.1)] == [False, True, True, False]
    assert [covers(demand_below, 2, y) for y in (0.1, -0.9, -1.1)] == [False, True, False]
    assert_allclose(demand_above.get_facecolor(), demand_below.get_facecolor())


# Maps.


@pytest.fixture
def squares():
    return geopandas.GeoSeries([shapely.box(west, 0, west + 1, 1) for west in range(3)], ["west", "middle", "east"])


def fills_from_west_to_east(axes):
    (shapes,) = axes.collections
    west_edges = [path.vertices[:, 0].min() for path in shapes.get_paths()]
    return shapes.get_facecolor()[np.argsort(west_edges)]


def test_a_map_colours_each_region_by_label_around_zero(squares):
    figure = mz.plots.choropleth(pd.Series({"east": 1.0, "west": -2.0, "middle": np.nan}), squares, label="%")
    axes, colour_bar = figure.axes
    west, middle, east = fills_from_west_to_east(axes)
    assert_allclose([west, east], colormaps["RdBu"]([0.0, 0.75]))
    assert_allclose(middle, to_rgba("#b4b4b4"))
    assert colour_bar.get_ylim() == (-2, 2)
    across = {text.get_text(): text.get_position()[0] for text in axes.texts}
    assert across == pytest.approx({"west": 0.5, "middle": 1.5, "east": 2.5}, rel=1e-14)
    assert {text.get_text() for text in axes.texts if text.get_color() == "white"} == {"west"}


def test_several_maps_share_one_scale(squares):
    shares = pd.DataFrame({"national": [1.0, 2, 3], "local": [3, 4, 5]}, squares.index)
    national, local, _ = mz.plots.choropleth(shares, squares, signed=False).axes
    assert_allclose(fills_from_west_to_east(national), colormaps["YlGnBu"]([0, 0.25, 0.5]))
    assert_allclose(fills_from_west_to_east(local), colormaps["YlGnBu"]([0.5, 0.75, 1]))


def test_a_heatmap_finds_its_diagonal_by_label():
    table = pd.DataFrame([[-1.0, -9], [8, 2]], ["a", "b"], ["b", "a"]).rename_axis(index="source")
    axes = mz.plots.heatmap(table).axes[0]
    assert axes.images[0].get_array().tolist() == [[-1, None], [None, 2]]
    assert axes.images[0].get_clim() == (-2, 2)
    assert words(axes.get_xticklabels()) == ["b", "a"]
    assert axes.get_ylabel() == "source"
    assert mz.plots.heatmap(table, diagonal=True).axes[0].images[0].get_clim() == (-9, 9)


@pytest.mark.parametrize("values", [[[5.0]], [[0.0, 0.0], [0.0, 0.0]]])
def test_a_heatmap_with_nothing_off_its_diagonal_still_has_a_scale(values):
    assert mz.plots.heatmap(pd.DataFrame(values)).axes[0].images[0].get_clim() == (-1, 1)


# Rankings.


@pytest.fixture
def sensitivity():
    middle = pd.Series({"CA": 1.0, "NV": -3.0})
    ends = {"_q05": middle - 2, "_q16": middle - 1, "": middle, "_q84": middle + 0.5, "_q95": middle + 4}
    return pd.DataFrame(ends).add_prefix("cumulative_pct")


def test_a_ranking_puts_the_most_negative_region_on_top(sensitivity):
    (axes,) = mz.plots.ranking(sensitivity).axes
    wide, narrow = axes.collections
    assert axes.yaxis_inverted()
    assert words(axes.get_yticklabels()) == ["NV", "CA"]
    assert_allclose(axes.lines[-1].get_xydata(), [[-3, 0], [1, 1]])
    assert_allclose(wide.get_segments(), [[[-5, 0], [1, 0]], [[-1, 1], [5, 1]]])
    assert_allclose(narrow.get_segments(), [[[-4, 0], [-2.5, 0]], [[0, 1], [1.5, 1]]])


def test_overlaid_rankings_follow_the_order_of_the_first(sensitivity):
    (axes,) = mz.plots.ranking({"first": sensitivity, "second": -sensitivity}).axes
    _, first, second = axes.lines
    assert_allclose(second.get_xdata(), [3, -1])
    assert_allclose(np.round(second.get_ydata()), [0, 1])
    assert (second.get_ydata() > first.get_ydata()).all()
    assert len(axes.collections) == 2


@pytest.mark.parametrize(
    ("column", "units", "label"),
    [
        ("cumulative_pct", {}, "cumulative response"),
        ("peak_pct", {"units": "log points"}, "peak response, log points"),
        ("peak_month", {"units": "%"}, "periods until the peak"),
        ("relative_pct", {}, "change in level, %"),
        ("relative_pct", {"units": "%"}, "change in level, %"),
        ("my_own", {}, "my_own"),
    ],
)
def test_a_ranking_names_its_measure_in_words(column, units, label):
    table = pd.DataFrame({column: [1.0]})
    table.attrs = units
    assert mz.plots.ranking(table, column).axes[0].get_xlabel() == label


def test_a_sweep_keeps_the_thirty_rows_at_each_end():
    falling = np.arange(70.0)[::-1]
    (axes,) = mz.plots.sweep(pd.DataFrame({"one": falling, "two": 2 * falling})).axes
    kept = np.array([*range(30), *range(40, 70)])
    assert words(axes.get_yticklabels()) == [str(69 - value) for value in kept]
    assert_allclose([line.get_xdata() for line in axes.lines[1:]], [kept, 2 * kept])


def test_every_specification_of_a_sweep_has_a_mark_of_its_own():
    figure = mz.plots.sweep(pd.DataFrame(np.ones((1, 40))))
    assert len({(line.get_marker(), line.get_color()) for line in figure.axes[0].lines[1:]}) == 40
    assert not figure.legends


def test_inclusion_draws_bars_and_matches_marks_to_them():
    cut = pd.DataFrame({"pip": {"poverty": 0.2, "urban": 0.9}})
    exact = pd.DataFrame({"pip": {"poverty": 0.6, "urban": 0.4}})
    (axes,) = mz.plots.inclusion({"cut": cut, "exact": exact}).axes
    assert words(axes.get_yticklabels()) == ["urban", "poverty"]
    assert_allclose([bar.get_width() for bar in axes.patches], [0.9, 0.2])
    assert_allclose(axes.lines[0].get_xydata(), [[0.4, 0], [0.6, 1]])


# Series over dates.


@pytest.mark.parametrize("dates", [DATES, DATES.to_period("Q")], ids=["timestamps", "periods"])
def test_each_series_has_a_panel(dates):
    data = pd.DataFrame({"gdp": [1, 2, np.nan, 4], "rate": [5, 6, 7, 8], "m1": 0}, dates)
    figure = mz.plots.series(data, columns=2)
    assert titles_of(figure) == ["gdp", "rate", "m1"]
    assert_allclose([axes.lines[0].get_ydata() for axes in figure.axes], data.T)
    assert list(figure.axes[0].lines[0].get_xdata()) == list(DATES)
    assert titles_of(mz.plots.series(data["rate"])) == ["rate"]


def test_regimes_shade_the_dates_that_are_more_likely_than_not():
    def both_regimes(probability):
        return xr.DataArray([1 - probability, probability], {"regime": [0, 1], "date": [1, 2, 3, 4]})

    smoothed = np.array([0.1, 0.8, 0.4, 0.2])
    filtered = np.array([0.2, 0.3, 0.9, 0.1])
    labels = {"variable": ["depreciation", "inflation"], "date": [1, 2, 3, 4]}
    observed = xr.DataArray([[1.0, 2, 3, 4], [5, 6, 7, 8]], labels)
    derived = {
        "a_current": 0,
        "regime_probability": both_regimes(smoothed),
        "filtered_probability": both_regimes(filtered),
    }
    groups = {"derived": xr.Dataset(derived), "observed_data": xr.Dataset({"y": observed})}
    estimate = mz.Estimate(xr.Dataset(), xr.Dataset(), groups=groups)

    top, inflation, depreciation = mz.plots.regimes(estimate).axes
    assert_allclose(top.lines[0].get_ydata(), filtered)
    assert [covers(top.collections[0], 2, y) for y in (0.79, 0.81)] == [True, False]
    assert [covers(inflation.collections[0], date, 0.5) for date in (1.2, 2, 3)] == [False, True, False]
    assert_allclose([depreciation.lines[0].get_ydata(), inflation.lines[0].get_ydata()], observed)
    assert_allclose(mz.plots.regimes(estimate, 0).axes[0].lines[0].get_ydata(), 1 - filtered)
    with pytest.raises(mz.InputError, match="Unknown regime '2'"):
        mz.plots.regimes(estimate, 2)


def test_yearly_shares_are_averaged_over_units():
    rows = pd.MultiIndex.from_product([["CA", "NV"], [2007, 2008]], names=["unit", "year"])
    shares = pd.DataFrame({"national": [0.2, 0.5, 0.4, 0.9]}, rows)
    (axes,) = mz.plots.shares_over_time(shares, [("2008Q1", "2008Q2")]).axes
    (recession,) = axes.patches
    assert_allclose(axes.lines[0].get_xydata(), [[2007.5, 0.3], [2008.5, 0.7]])
    assert_allclose([recession.get_x(), recession.get_width()], [2008, 0.5], rtol=0, atol=2 / 365)


# Checks of a model.


def test_a_comparison_shows_shortfalls_with_two_errors():
    columns = {"log_evidence": [-10, -4], "error": [0.5, 1], "elpd_loo": np.nan, "log_score": [3, 1]}
    evidence, score = mz.plots.comparison(pd.DataFrame(columns, ["short", "long"])).axes
    assert words(evidence.get_yticklabels()) == ["short", "long"]
    assert evidence.get_xlabel() == "log marginal likelihood, less the best"
    assert_allclose(evidence.lines[0].get_xydata(), [[-6, 0], [0, 1]])
    assert_allclose(evidence.collections[0].get_segments(), [[[-7, 0], [-5, 0]], [[-2, 1], [2, 1]]])
    assert_allclose(score.lines[0].get_xydata(), [[0, 0], [-2, 1]])


def test_autocorrelations_have_the_range_of_white_noise():
    table = pd.DataFrame({"gdp": [0.3, -0.1]}, [1, 2])
    assert len(mz.plots.autocorrelations(table).axes[0].lines) == 1
    table.attrs["periods"] = 100
    (axes,) = mz.plots.autocorrelations(table).axes
    assert_allclose([(bar.get_center()[0], bar.get_height()) for bar in axes.patches], [(1, 0.3), (2, -0.1)])
    assert_allclose([line.get_ydata()[0] for line in axes.lines], [0, -0.196, 0.196])


def test_a_bootstrap_counts_every_replication():
    class Outcome:
        statistic = 30.0
        pvalue = 0.25
        draws = np.array([0.0, 0.5, 10.5, 60.0])

    (axes,) = mz.plots.bootstrap(Outcome()).axes
    assert {bar.get_x(): bar.get_height() for bar in axes.patches if bar.get_height()} == {0: 2, 10: 1, 59: 1}
    assert list(axes.lines[0].get_xdata()) == [30, 30]


def test_eigenvalues_are_shares_of_the_number_of_series():
    table = pd.DataFrame({1: [1.5, 3.0], 2: [0.4, 0.5]}, [2, 4])
    left, right = mz.plots.eigenvalues(table).axes
    assert_allclose(left.lines[0].get_xydata(), [[1, 0.75], [2, 0.875]])
    assert_allclose([line.get_ydata() for line in right.lines], table.T)


def test_the_twenty_worst_restrictions_are_drawn_with_the_worst_on_top():
    failures = pd.Series({f"rule {number}": number / 100 for number in range(25)})
    (axes,) = mz.plots.restriction_failures(failures).axes
    assert words(axes.get_yticklabels()) == [f"rule {number}" for number in range(5, 25)]
    assert_allclose([bar.get_width() for bar in axes.patches], np.arange(5, 25) / 100)
