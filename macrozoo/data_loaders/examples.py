"""Real data that dependencies ship, for demos and notebooks. Nothing is downloaded."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from macrozoo.data_loaders.polygons import read_polygons


class USStates(NamedTuple):
    """The 48 contiguous states, by postal code."""

    series: pd.DataFrame
    states: list[str]
    covariates: pd.DataFrame
    polygons: Any
    divisions: pd.Series

    def files(self) -> dict[str, str]:
        """The series and the polygons, as the text of a study's example files."""
        shapes = self.polygons.rename_axis("state").reset_index().to_json(drop_id=True)
        return {"us_series.csv": self.series.to_csv(), "us_states.geojson": shapes}


def us_states() -> USStates:
    """Annual data, 1959-2008, less the first year for growth rates.

    ``series`` has each state's growth of real income per head (a fraction), then GDP growth, inflation, the
    Treasury bill rate and growth of real M1 (percent). Income and polygons are libpysal's ``us_income`` (Bureau of
    Economic Analysis); the national series are statsmodels' ``macrodata`` (FRED), and the covariates its
    ``statecrime`` (2009) with log income in 1959.
    """
    import geopandas
    from statsmodels.datasets import macrodata, statecrime

    spec = find_spec("libpysal")
    assert spec is not None and spec.origin is not None
    folder = Path(spec.origin).parent / "examples" / "us_income"
    shapes = geopandas.read_file(folder / "us48.shp").set_crs(4269).sort_values("STATE_ABBR")
    code = dict(zip(shapes["STATE_NAME"], shapes["STATE_ABBR"], strict=True))
    states = list(code.values())

    national = macrodata.load_pandas().data.astype({"year": int}).groupby("year").mean().loc[1959:2008]
    income = pd.read_csv(folder / "usjoin.csv", index_col="Name").drop(columns="STATE_FIPS").rename(index=code).T
    income = income.set_axis(income.index.astype(int)).loc[national.index, states]
    series = np.log(income.div(national["cpi"], axis=0)).diff()
    series["gdp"] = 100 * np.log(national["realgdp"]).diff()
    series["inflation"] = 100 * np.log(national["cpi"]).diff()
    series["rate"] = national["tbilrate"]
    series["m1"] = 100 * np.log(national["m1"] / national["cpi"]).diff()
    series = series.dropna().rename_axis(columns=None)
    series.index = pd.to_datetime(series.index.astype(str), format="%Y").rename("date")

    covariates = (
        statecrime.load_pandas().data.rename(index=str.strip).rename(index=code).loc[states].rename_axis("state")
    )
    covariates["log_income_1959"] = np.log(income.loc[1959])
    divisions = shapes.set_index("STATE_ABBR")["SUB_REGION"].rename("division").rename_axis("state")
    return USStates(series, states, covariates, read_polygons(shapes, states, "STATE_ABBR"), divisions)
