"""Antolín-Díaz and Rubio-Ramírez (2018): Uhlig's signs, and what is known of October 1979."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import macrozoo as mz

from .tables import Table, batch_error, simulated
from .uhlig import RUNS, TIGHTENING, fit, over_runs

VOLCKER = "1979-10-01"
NARRATIVE = [
    mz.ShockSign("monetary", VOLCKER, "+"),
    mz.MainCause("monetary", "fed_funds", VOLCKER, overwhelming=True),
]


def volcker_shocks(result: Any) -> xr.DataArray:
    return mz.structural_shocks(result).sel(date=VOLCKER)


def contributions(result: Any) -> xr.DataArray:
    """Find what the result's shocks together added to the funds rate in that month, in basis points."""
    impacts = mz.irf(result, horizon=0).sel(horizon=0, variable="fed_funds")
    return 100 * (impacts * volcker_shocks(result)).sum("shock")


def interval(runs: list[xr.DataArray], decimals: int) -> str:
    low = over_runs(lambda draws: draws.quantile(0.05), runs, decimals)
    high = over_runs(lambda draws: draws.quantile(0.95), runs, decimals)
    return f"{low} to {high}"


def tables(folder: Path) -> dict[str, Table]:
    data = mz.read_table(folder / "classics/antolin_diaz_rubio_ramirez_2018.csv")
    negative = []
    passing = []
    shocks = []
    explained = []
    surprises = []
    for seed in range(RUNS):
        result = fit(data, seed)
        signed = mz.sign_restrictions(result, TIGHTENING, seed=seed, progress=False)
        narrated = mz.sign_restrictions(result, TIGHTENING, seed=seed, progress=False, narrative=NARRATIVE)
        negative.append(100 * (volcker_shocks(signed) < 0))
        passing.append(100 * narrated.attrs["narrative_acceptance_rate"])
        shocks.append(volcker_shocks(narrated))
        explained.append(contributions(narrated))
        surprises.append(contributions(result))

    passing_share = simulated(np.mean(passing), batch_error(passing), 1)
    surprise = over_runs(xr.DataArray.median, surprises, 1)
    rows = [
        ["With signs alone, the chance that the shock is negative, %", "about 11", over_runs(np.mean, negative, 1)],
        ["Of the draws that meet the signs, those that fit the narrative, %", "9.2", passing_share],
        ["The shock under the narrative, standard deviations", "2 to 5", interval(shocks, 2)],
        ["What it adds to the funds rate, basis points", "100 to 150", interval(explained, 0)],
        ["The whole surprise in the funds rate, basis points", "about 225", surprise],
    ]
    return {"volcker": Table(["October 1979", "Published", "Ours"], rows)}
