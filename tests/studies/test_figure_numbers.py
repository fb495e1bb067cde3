"""The numbers, dates and words of the figures in a report, in both languages."""

import itertools
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from english import english_words_in
from matplotlib import pyplot, ticker
from test_report import run, svg_texts

import macrozoo as mz
from macrozoo.language import speaking
from macrozoo.studies import figure_numbers


@pytest.fixture
def axes():
    figure, axes = pyplot.subplots()
    yield axes
    pyplot.close(figure)


def shown(axis, language):
    """Return an axis' labels, and its offset if it has one, as a report draws them."""
    figure = axis.get_figure(root=True)
    with speaking(language):
        figure_numbers.rewrite(figure)
        figure.draw_without_rendering()
        labels = [label.get_text() for label in [*axis.get_ticklabels(which="both"), axis.get_offset_text()]]
    return [label for label in labels if label]


@pytest.mark.parametrize(
    ("ticks", "english"),
    [
        ([-2e-6, 0, 2e-6], ["−0.000002", "0.000000", "0.000002"]),
        ([100.001, 100.002], ["100.001", "100.002"]),
        ([0, 2.5e7], ["0", "25,000,000"]),
        ([2008, 2009], ["2008", "2009"]),
        ([0, 1.5e-15], ["0.0", "1.5", "1e−15"]),
        ([0, 1.5e20], ["0.0", "1.5", "1e20"]),
    ],
)
def test_an_axis_has_plain_decimals_unless_they_would_be_too_long(axes, ticks, english):
    axes.set(xticks=ticks, xlim=(ticks[0], ticks[-1]))
    assert shown(axes.xaxis, "en") == english
    assert shown(axes.xaxis, "pt") == [label.translate(str.maketrans(".,", ",.")) for label in english]


@pytest.mark.parametrize("width", [3, 7])
@pytest.mark.parametrize("reach", [2e-6, 4e7])
def test_long_decimals_do_not_run_into_each_other(axes, width, reach):
    axes.figure.set_figwidth(width)
    axes.set_xlim(-reach, reach)
    shown(axes.xaxis, "pt")
    in_view = [label for label in axes.get_xticklabels() if abs(label.get_position()[0]) <= reach]
    boxes = [label.get_window_extent() for label in in_view]
    assert len(boxes) >= 3
    assert all(left.x1 < right.x0 for left, right in itertools.pairwise(boxes))


def test_an_axis_that_needs_an_offset_has_a_comma_in_it(axes):
    axes.set(xlim=(1.5, 1.5 + 4e-12))
    assert shown(axes.xaxis, "pt")[-1] == "1e−12+1,5"


def test_colour_bars_and_logarithmic_axes(axes):
    bar = axes.figure.colorbar(axes.imshow([[0, 3e-7]]), ticks=[0, 3e-7])
    assert shown(bar.ax.yaxis, "pt") == ["0,0000000", "0,0000003"]
    inset = axes.inset_axes((0, 0, 0.5, 0.5), xscale="log", xlim=(0.01, 1000))
    assert {"0,01", "1"} <= set(shown(inset.xaxis, "pt"))


@pytest.mark.parametrize(
    ("formatter", "labels"),
    [
        (ticker.PercentFormatter(1, decimals=1), ["112,5%", "125,0%"]),
        ("{x:.3f}", ["1,125", "1,250"]),
        (lambda x, _: f"R$ {x:.3f}".replace(".", ","), ["R$ 1,125", "R$ 1,250"]),
    ],
)
def test_a_format_of_the_users_own_gets_commas_once(axes, formatter, labels):
    axes.xaxis.set_major_locator(ticker.LinearLocator(2))
    axes.xaxis.set_major_formatter(formatter)
    axes.set_xlim(1.125, 1.25)
    axes.twinx()
    assert shown(axes.xaxis, "pt") == labels


def test_labels_that_are_names_keep_their_points(axes):
    axes.set_xticks([0.5, 1.5], ["0.5", "1.5"])
    axes.set_yticks([0, 1], ["10.1", "May"])
    assert shown(axes.xaxis, "pt") == ["0,5", "1,5"]
    assert shown(axes.yaxis, "pt") == ["10.1", "May"]


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        (["1.250", "2.500"], ["1,250", "2,500"]),
        (["1,250", "2,500"], ["1,250", "2,500"]),
        (["r = -0.25", "Section 3.1"], ["r = -0,25", "Section 3.1"]),
        (["1,234.5", "12.5%"], ["1.234,5", "12,5%"]),
    ],
)
def test_annotations(axes, written, expected):
    axes.bar_label(axes.bar(["a", "b"], [1.25, 2.5]), written)
    shown(axes.xaxis, "pt")
    assert [text.get_text() for text in axes.texts] == expected


@pytest.mark.parametrize("through_pandas", [False, True])
def test_months_have_their_portuguese_names(axes, through_pandas):
    series = pd.Series(range(5), pd.date_range("2020-08", periods=5, freq="MS"))
    if through_pandas:
        series.plot(ax=axes)
    else:
        axes.plot(series)
        mz.plots.style.date_axis(axes, series.index)
    labels = " ".join(shown(axes.xaxis, "pt"))
    assert "dez" in labels and "Dec" not in labels


def every_plot():
    random = np.random.default_rng(0)
    labels = {"draw": range(20), "horizon": range(3), "variable": ["PIB"], "shock": list("bcdefghij")}
    by_shock = xr.DataArray(random.random((20, 3, 1, 9)), labels)
    paths = by_shock.isel(shock=0, drop=True)
    table = pd.DataFrame(random.random((2, 2)), [1, 2], [1, 2])
    years = pd.MultiIndex.from_product([["CA"], [2007, 2008]], names=["unit", "year"])
    fits = pd.DataFrame(random.random((2, 3)), columns=["log_evidence", "elpd_loo", "log_score"])
    yield mz.plots.responses(paths)
    yield mz.plots.responses({"A": paths, "B": paths}, levels=[0.68, 0.9])
    yield mz.plots.fan(paths.rename(horizon="date").assign_attrs(centre="estimate"))
    yield mz.plots.variance_shares(by_shock)
    yield mz.plots.historical_decomposition(by_shock.rename(horizon="date"))
    yield mz.plots.heatmap(table.rename_axis(index="source", columns="receiver"))
    yield mz.plots.comparison(fits.rename_axis("model"))
    yield mz.plots.autocorrelations(table)
    yield mz.plots.bootstrap(SimpleNamespace(statistic=9.0, pvalue=0.00005, draws=[1.0, 2.5]))
    yield mz.plots.eigenvalues(table)
    yield mz.plots.restriction_failures(pd.Series({"PIB cai": 0.8}))
    yield mz.plots.shares_over_time(pd.DataFrame(0.5, years, ["national", "group"]))
    values = pd.Series({"CA": -0.52, "NV": 1.25, "OR": np.nan})
    yield mz.plots.choropleth(values, mz.us_states().polygons, label="renda, em pontos", uncertain=values > 0)


def test_the_plots_write_no_english_in_a_portuguese_report(tmp_path):
    def fill(report):
        for number, figure in enumerate(every_plot()):
            report.figure(figure, "Gráfico.", name=f"g{number}")

    _, soup = run(tmp_path, fill, 'language = "pt"')
    assert english_words_in(tmp_path) == []
    assert {"banda de 90%", "mediana", "horizonte"} <= set(svg_texts(tmp_path / "figures/g0.svg"))
    assert "os dados (p = 0,0000500)" in svg_texts(tmp_path / "figures/g8.svg")
    hover = {title.text for title in soup.select("svg title")}
    assert hover == {"CA: −0,52 pontos", "NV: 1,25 pontos (o sinal é incerto)", "OR: sem valor"}
