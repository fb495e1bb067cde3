"""Uhlig (2005): a monetary shock by the signs of its responses, with none on output."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

import macrozoo as mz

from .tables import Table, batch_error, simulated

SIX_MONTHS = range(6)
TIGHTENING = {
    "monetary": {
        "log_deflator": ("-", SIX_MONTHS),
        "log_commodity_prices": ("-", SIX_MONTHS),
        "log_nonborrowed_reserves": ("-", SIX_MONTHS),
        "fed_funds": ("+", SIX_MONTHS),
    }
}
DRAWS = ["chain", "draw"]
RUNS = 8


def fit(data: pd.DataFrame, seed: int) -> Any:
    """Draw from a VAR with 12 lags and no constant, under a prior that is nearly flat."""
    no_constant = mz.LinearRestrictions({name: [{"intercept": 1}] for name in data})
    flat = mz.SimsZha(overall=1e4, lag=1, decay=0, unit_root=0, cointegration=0, centre=False)
    model = mz.SVAR(data, lags=12, lag_restrictions=no_constant, prior=flat)
    return model.fit(1000, chains=1, seed=seed, progress=False)


def over_runs(figure: Callable[[xr.DataArray], Any], runs: list[xr.DataArray], decimals: int = 2) -> str:
    """Compute a figure from all runs' draws. Draws are resampled within a run, so only whole runs are independent."""
    pooled = figure(xr.concat(runs, "chain"))
    return simulated(pooled, batch_error([float(figure(run)) for run in runs]), decimals)


def median_response(runs: list[xr.DataArray], variable: str, horizon: int, decimals: int = 2) -> str:
    return over_runs(xr.DataArray.median, [run.sel(variable=variable, horizon=horizon) for run in runs], decimals)


def tables(folder: Path) -> dict[str, Table]:
    data = mz.read_table(folder / "classics/uhlig_2005.csv")
    responses = []
    shares = []
    for seed in range(RUNS):
        signed = mz.sign_restrictions(fit(data, seed), TIGHTENING, seed=seed, progress=False)
        responses.append(100 * mz.irf(signed, "monetary", horizon=60))  # Logs become percent, and points basis points.
        shares.append(100 * mz.variance_shares(signed, horizon=60, shocks="monetary", variables="log_gdp"))

    gdp = [run.sel(variable="log_gdp") for run in responses]
    lowest_band = over_runs(lambda draws: draws.quantile(0.16, DRAWS).min(), gdp)
    highest_band = over_runs(lambda draws: draws.quantile(0.84, DRAWS).max(), gdp)
    lowest_share = over_runs(lambda draws: draws.median(DRAWS).min(), shares, 1)
    highest_share = over_runs(lambda draws: draws.median(DRAWS).max(), shares, 1)
    rows = [
        ["Funds rate on impact, basis points", "20", median_response(responses, "fed_funds", 0, 1)],
        ["GDP, lowest point of the 68% band in five years, %", "−0.2", lowest_band],
        ["GDP, highest point of that band, %", "0.2", highest_band],
        ["Deflator after a year, %", "−0.1", median_response(responses, "log_deflator", 12)],
        ["Deflator after five years, %", "−0.4", median_response(responses, "log_deflator", 60)],
        ["Commodity prices after a year, %", "−1.5", median_response(responses, "log_commodity_prices", 12)],
        ["Non-borrowed reserves, %", "−1", median_response(responses, "log_nonborrowed_reserves", 0)],
        ["Total reserves, %", "−0.6", median_response(responses, "log_total_reserves", 0)],
        ["Share of GDP's variance, lowest median in five years, %", "5", lowest_share],
        ["Share of GDP's variance, highest median, %", "10", highest_share],
    ]
    return {"responses": Table(["Figure", "Published, roughly", "Ours"], rows)}
