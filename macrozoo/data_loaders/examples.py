"""Real data that dependencies ship, for demos and notebooks. Nothing is downloaded."""

from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from macrozoo.data_loaders.polygons import read_polygons
from macrozoo.data_loaders.states import match_states
from macrozoo.errors import InputError, listing

if TYPE_CHECKING:
    import geopandas


class USStates(NamedTuple):
    """Data on the 48 contiguous states, which are labelled by postal code.

    Attributes:
        series: A row for each year. The columns are each state's growth of real income per head, as a fraction,
            and then GDP growth, inflation, the Treasury bill rate and the growth of real M1, in percent.
        states: The postal codes, in alphabetical order.
        covariates: A row for each state, with its social indicators of 2009 and its log income in 1959.
        polygons: Each state's outline.
        divisions: Each state's census division.
    """

    series: pd.DataFrame
    states: list[str]
    covariates: pd.DataFrame
    polygons: "geopandas.GeoSeries"
    divisions: pd.Series

    @property
    def economy(self) -> pd.DataFrame:
        """A row for each state, with six traits of its economy, as means over 1970 to 1986.

        They are computed from linearmodels' ``munnell`` panel (Munnell 1990): unemployment in percent, the growth of
        employment in percent a year, the logarithm of employment, output for each worker in thousands of 1982 dollars,
        and private and public capital as ratios to output.
        """
        from linearmodels.datasets import munnell

        panel = munnell.load().set_index(["ST_ABB", "YR"]).sort_index()
        traits = {
            "unemployment": panel["UNEMP"],
            "employment_growth": 100 * np.log(panel["EMP"]).groupby("ST_ABB").diff(),
            "log_employment": np.log(panel["EMP"]),
            "output_per_worker": panel["GSP"] / panel["EMP"],
            "private_capital": panel["PC"] / panel["GSP"],
            "public_capital": panel["P_CAP"] / panel["GSP"],
        }
        return pd.DataFrame(traits).groupby("ST_ABB").mean().loc[self.states].rename_axis("state")

    def files(self) -> dict[str, str]:
        """Return the series and the polygons as the text of a study's example files."""
        shapes = self.polygons.rename_axis("state").reset_index().to_json(drop_id=True)
        return {"us_series.csv": self.series.to_csv(), "us_states.geojson": shapes}


def us_states() -> USStates:
    """Load yearly data on the US states and the nation, from 1960 to 2008.

    Income and the polygons are libpysal's ``us_income``, from the Bureau of Economic Analysis. The national series
    are statsmodels' ``macrodata``, from FRED, and the covariates are its ``statecrime``.

    Returns:
        The ``series``, ``states``, ``covariates``, ``polygons`` and ``divisions``, as `USStates` describes.

    Examples:
        >>> import macrozoo as mz
        >>> data = mz.us_states()
        >>> data.series.shape
        (49, 52)
        >>> data.states[:3]
        ['AL', 'AR', 'AZ']
    """
    from statsmodels.datasets import macrodata, statecrime

    folder = _us_income_folder()
    shapes = _us_shapes()
    postal_codes = dict(zip(shapes["STATE_NAME"], shapes["STATE_ABBR"], strict=True))
    states = list(postal_codes.values())

    quarterly = macrodata.load_pandas().data.astype({"year": int})
    national = quarterly.groupby("year").mean().loc[1959:2008]
    income = pd.read_csv(folder / "usjoin.csv", index_col="Name").drop(columns="STATE_FIPS")
    income = income.rename(index=postal_codes).T
    income = income.set_axis(income.index.astype(int)).loc[national.index, states]

    covariates = statecrime.load_pandas().data.rename(index=str.strip).rename(index=postal_codes)
    covariates = covariates.loc[states].rename_axis("state")
    covariates["log_income_1959"] = np.log(income.loc[1959])
    return USStates(
        series=_yearly_series(income, national),
        states=states,
        covariates=covariates,
        polygons=read_polygons(shapes, states, "STATE_ABBR"),
        divisions=shapes.set_index("STATE_ABBR")["SUB_REGION"].rename("division").rename_axis("state"),
    )


def us_quarterly() -> pd.DataFrame:
    """Load four national series of the US from 1959Q2 to 2009Q3, from statsmodels' ``macrodata``.

    They are the growth of real GDP, unemployment, the inflation of consumer prices and the Treasury bill rate. All are
    in percent, and the two rates of change are annualised.
    """
    from statsmodels.datasets import macrodata

    table = macrodata.load_pandas().data
    quarters = pd.PeriodIndex.from_fields(
        year=table["year"].astype(int), quarter=table["quarter"].astype(int), freq="Q"
    )
    series = {
        "growth": 400 * np.log(table["realgdp"]).diff(),
        "unemployment": table["unemp"],
        "inflation": 400 * np.log(table["cpi"]).diff(),
        "rate": table["tbilrate"],
    }
    return pd.DataFrame(series).set_axis(quarters.to_timestamp().rename("date")).dropna()


def us_polygons(states: Sequence[str]) -> "geopandas.GeoSeries":
    """Return the outlines of these US states, however they are spelled. Only the 48 contiguous states have one."""
    shapes = _us_shapes().set_index("STATE_ABBR").geometry
    postal_codes = match_states(states, "us")
    lacking = [state for state, code in zip(states, postal_codes, strict=True) if code not in shapes.index]
    if lacking:
        raise InputError(
            f"The map of the US has only the 48 contiguous states, and lacks {listing(lacking)}. Leave those out of "
            "the data, or give a file of polygons that has them."
        )
    return shapes.loc[postal_codes].set_axis(list(states))


def _us_shapes() -> "geopandas.GeoDataFrame":
    import geopandas

    return geopandas.read_file(_us_income_folder() / "us48.shp").set_crs(4269).sort_values("STATE_ABBR")


def _us_income_folder() -> Path:
    """Find libpysal's example without importing libpysal, which is slow."""
    package = find_spec("libpysal")
    assert package is not None and package.origin is not None
    return Path(package.origin).parent / "examples" / "us_income"


def _yearly_series(income: pd.DataFrame, national: pd.DataFrame) -> pd.DataFrame:
    series = np.log(income.div(national["cpi"], axis=0)).diff()
    series["gdp"] = 100 * np.log(national["realgdp"]).diff()
    series["inflation"] = 100 * np.log(national["cpi"]).diff()
    series["rate"] = national["tbilrate"]
    series["m1"] = 100 * np.log(national["m1"] / national["cpi"]).diff()
    series = series.dropna().rename_axis(columns=None)
    series.index = pd.to_datetime(series.index.astype(str), format="%Y").rename("date")
    return series
