"""Blanchard and Quah (1989): demand is the shock that has no lasting effect on output."""

from pathlib import Path

import pandas as pd
import xarray as xr

import macrozoo as mz

from .tables import Table, number

# Table 2: the percentage of forecast-error variance that is due to demand, by the forecast's length in quarters.
QUARTERS = [1, 2, 3, 4, 8, 12, 40]
PUBLISHED_OUTPUT = [99.0, 99.6, 99.0, 97.9, 81.7, 67.6, 39.3]
PUBLISHED_UNEMPLOYMENT = [51.9, 63.9, 73.8, 80.2, 87.3, 86.2, 85.6]


def due_to_demand(responses: xr.DataArray) -> pd.Series:
    """A forecast's error variance is the sum of the squared responses, and horizon 0 is the first quarter."""
    variance = (responses**2).cumsum("horizon")
    share = 100 * variance.sel(shock="demand") / variance.sum("shock")
    return share.to_series()[[quarter - 1 for quarter in QUARTERS]]


def tables(folder: Path) -> dict[str, Table]:
    data = mz.read_table(folder / "classics/blanchard_quah_1989.csv")
    estimate = mz.SVAR(data, lags=8).estimate(replications=0)
    identified = mz.long_run_restrictions(estimate, ["supply", "demand"], progress=False)

    output_level = mz.irf(identified, horizon=39, cumulative=True).sel(variable="output_growth")
    unemployment = mz.irf(identified, horizon=39).sel(variable="unemployment")
    shares = {
        "Output, published": PUBLISHED_OUTPUT,
        "Output, ours": due_to_demand(output_level),
        "Unemployment, published": PUBLISHED_UNEMPLOYMENT,
        "Unemployment, ours": due_to_demand(unemployment),
    }
    rows = [[label, *(number(share, 1) for share in row)] for label, row in shares.items()]
    return {"demand": Table(["Quarters ahead", *map(str, QUARTERS)], rows)}
