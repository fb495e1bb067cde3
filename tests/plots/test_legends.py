"""A legend says what is drawn."""

from types import SimpleNamespace

import pandas as pd
import pytest
import xarray as xr

import macrozoo as mz


def legend_of(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def path_with_quantiles(levels):
    """Each quantile's value is its level, at both horizons."""
    return xr.DataArray([[level, level] for level in levels], {"quantile": levels, "horizon": [0, 1]})


def test_a_model_may_be_named_zero():
    path = path_with_quantiles([0.16, 0.5, 0.84])
    assert legend_of(mz.plots.responses({0: path, 1: path})) == ["0", "1"]
    table = pd.DataFrame({"loss": [0.0], "loss_q05": [-2], "loss_q16": [-1], "loss_q84": [1], "loss_q95": [2]})
    assert legend_of(mz.plots.ranking({0: table, 1: table}, "loss")) == ["0", "1"]


def test_a_band_is_named_for_the_probability_between_its_ends():
    assert legend_of(mz.plots.responses(path_with_quantiles([0.1, 0.5, 0.95]))) == ["85% band", "median"]


def test_quantiles_may_come_in_any_order():
    figure = mz.plots.responses(path_with_quantiles([0.5, 0.05, 0.95]))
    assert legend_of(figure) == ["90% band", "median"]
    assert list(figure.axes[0].lines[-1].get_ydata()) == [0.5, 0.5]


@pytest.mark.parametrize(
    ("levels", "legend"), [([0.05, 0.95], ["90% band"]), ([0.05, 0.16, 0.5], ["45% band", "16% quantile"])]
)
def test_no_other_quantile_passes_for_the_median(levels, legend):
    assert legend_of(mz.plots.responses(path_with_quantiles(levels))) == legend


def test_an_estimate_is_not_called_a_median():
    paths = path_with_quantiles([0.05, 0.5, 0.95]).assign_attrs(centre="estimate")
    assert legend_of(mz.plots.responses(paths)) == ["90% band", "estimate"]


def test_a_bootstrap_cannot_show_a_pvalue_of_zero():
    test = SimpleNamespace(statistic=9.0, pvalue=0.0, draws=[1.0, 2.5, 4.0])
    assert legend_of(mz.plots.bootstrap(test))[1] == "the data (p < 1/3)"


def test_a_column_of_text_keeps_its_panel():
    table = pd.DataFrame({"gdp": [1.0, 2.0], "era": ["old", "new"]}, pd.date_range("2000", periods=2, freq="YS"))
    assert [axes.get_title() for axes in mz.plots.series(table).axes] == ["gdp", "era"]
