"""Bad input is refused with a message that says what is wrong, before any figure is opened."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib import pyplot

import macrozoo as mz
from macrozoo import plots

TABLE = pd.DataFrame({"loss": [1.0, 2.0]}, ["CA", "NV"])
PATHS = xr.DataArray(np.ones((2, 2, 2)), {"horizon": [0, 1], "variable": ["gdp", "rate"], "shock": ["a", "b"]})
ONE_SHOCK = PATHS.sel(shock="a")
DATED = PATHS.rename(horizon="date")

CASES = {
    "Plot one shock at a time": lambda: plots.responses(PATHS),
    "paths has no dimension 'horizon'": lambda: plots.responses(ONE_SHOCK.sel(horizon=0)),
    "paths is an empty mapping": lambda: plots.responses({}),
    "paths is empty": lambda: plots.responses(ONE_SHOCK.isel(variable=[])),
    "no variable in common": lambda: plots.responses({"a": ONE_SHOCK[:, :1], "b": ONE_SHOCK[:, 1:]}),
    "columns must be a whole number": lambda: plots.responses(ONE_SHOCK, columns=-1),
    "between 0 and 1": lambda: plots.responses(ONE_SHOCK.expand_dims(draw=2), levels=[90]),
    "paths has no dimension 'date'": lambda: plots.fan(ONE_SHOCK),
    "dates and one other dimension": lambda: plots.fan(DATED),
    r"pass a list, as in .sel\(variable=": lambda: plots.variance_shares(PATHS.sel(variable="gdp")),
    "Select from 'regime'": lambda: plots.historical_decomposition(DATED.expand_dims(regime=2)),
    "Every value is missing": lambda: plots.choropleth(TABLE * np.nan, mz.brazil_tiles()),
    "no polygon for 'CA', 'NV'": lambda: plots.choropleth(TABLE, mz.brazil_tiles()),
    "has a missing value at CA": lambda: plots.heatmap(TABLE * np.nan),
    "no column 'cumulative_pct'. It has 'loss'": lambda: plots.ranking(TABLE),
    "The table 'second' has no column 'pip'": lambda: plots.inclusion({"first": TABLE.assign(pip=1), "second": TABLE}),
    "Column 'note' of values does not hold numbers": lambda: plots.sweep(TABLE.assign(note="text")),
    "data is empty": lambda: plots.series(TABLE.iloc[:0]),
    "must have a level 'year'": lambda: plots.shares_over_time(TABLE),
    "Recessions are pairs": lambda: plots.shares_over_time(TABLE.set_axis([1, 2]).rename_axis("year"), ["2008"]),
    "no marginal likelihood, LOO or log score": lambda: plots.comparison(TABLE),
    "labelled by the number of series": lambda: plots.eigenvalues(TABLE),
    "must have a statistic, a pvalue and draws": lambda: plots.bootstrap(TABLE),
    "must be the Series": lambda: plots.restriction_failures(TABLE),
}


@pytest.mark.parametrize("message", CASES)
def test_the_message_says_what_is_wrong(message):
    with pytest.raises(mz.InputError, match=message):
        CASES[message]()
    assert not pyplot.get_fignums()


@pytest.mark.parametrize("name", plots.__all__)
def test_every_figure_refuses_a_plain_array(name):
    polygons = [mz.brazil_tiles()] if name == "choropleth" else []
    with pytest.raises(mz.InputError):
        getattr(plots, name)(np.ones((2, 2)), *polygons)
    assert not pyplot.get_fignums()
