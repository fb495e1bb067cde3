"""The pass-through study says that Focus's GDP growth is not the rate that its recipe asks for."""

import tomllib
from importlib import resources

import numpy as np
import pandas as pd
import pytest

import macrozoo as mz
from macrozoo.studies import running, sources
from macrozoo.studies.passthrough import fitting


@pytest.mark.filterwarnings("ignore:.*in percent, or all in fractions")
def test_the_recipe_warns_only_of_growth_from_focus(tmp_path, monkeypatch):
    raw = tomllib.loads((resources.files("macrozoo.studies.passthrough") / "brazil.toml").read_text("utf-8"))
    months = pd.date_range("1996", "2021", freq="MS")
    monthly = pd.DataFrame(np.random.default_rng(0).uniform(1, 2, (len(months), 6)), months, fitting.RAW_SERIES)
    monkeypatch.setattr(sources.Data, "tables", lambda data: [monthly.drop(columns="gdp"), monthly[["gdp"]][::3]])

    with pytest.warns(mz.MacrozooWarning, match="year on year, and the recipe treats it as one quarter's growth"):
        fitting.build_model(running.validated(raw, tmp_path / "study.toml"))
    raw["data"]["sources"][-1] = {"sgs": {"expected_growth": 1}}
    fitting.build_model(running.validated(raw, tmp_path / "study.toml"))
