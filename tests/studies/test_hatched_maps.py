"""The studies hatch the regions whose sign has a probability under 90%. The draws here have known probabilities."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from macrozoo.analysis.bands import bands
from macrozoo.studies.common_shock.signs import signs
from macrozoo.studies.spatial_spillovers import scenario
from macrozoo.studies.spatial_spillovers.settings import Scenario

CASES = pd.DataFrame(
    [(0.92, -1, False), (0.88, -1, True), (0.12, 1, True), (0.08, 1, False), (0.99, 1, True)],
    index=["falls", "may fall", "may rise", "rises", "is drawn with the other sign"],
    columns=["probability_of_a_fall", "drawn", "hatched"],
)


def planted_bands(*_, levels, cumulative, **__):
    """Stand in for a model whose responses are zero on impact, and then fall with the probabilities of the cases."""
    assert cumulative
    summed = np.linspace(0, 1, 101)[:, None] - CASES["probability_of_a_fall"].to_numpy()
    paths = np.stack([0 * summed, summed], axis=1)[None]
    return bands(xr.DataArray(paths, {"region": CASES.index}, ("chain", "draw", "horizon", "region")), levels)


def test_the_common_shock_map():
    summed = np.linspace(0.005, 0.995, 100)[:, None] - CASES["probability_of_a_fall"].to_numpy()
    draws = xr.DataArray(summed[None], {"region": CASES.index}, ("chain", "draw", "region"))
    found = signs(CASES["drawn"][::-1], draws).loc[CASES.index]
    assert found["sign"].tolist() == ["falls", "uncertain", "uncertain", "rises", "uncertain"]
    np.testing.assert_allclose(found["prob_negative"], CASES["probability_of_a_fall"])


@pytest.mark.parametrize("rise", [1.0, -1.0])
def test_the_scenario_maps_after_a_rise_or_a_cut(monkeypatch, rise):
    monkeypatch.setattr(scenario, "irf_bands", planted_bands)
    fits = SimpleNamespace(results={"queen": None}, models={"queen": SimpleNamespace(policy="rate")})
    changes = {"queen": pd.DataFrame({"relative_pct": rise * CASES["drawn"]})}
    hatched = scenario._uncertain_signs(Scenario(rise=rise, periods=2), fits, changes)
    assert hatched["queen"].to_dict() == CASES["hatched"].to_dict()
