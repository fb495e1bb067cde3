"""Mertens and Ravn (2013): personal and corporate tax cuts, with narrative measures as their instruments."""

from pathlib import Path
from typing import Any

import pandas as pd

import macrozoo as mz

from .tables import Table, number

SERIES = ["APITR", "ACITR", "PITB", "CITB", "GOV", "RGDP", "DEBT"]
INSTRUMENTS = {"APITR": "m_PI", "ACITR": "m_CI"}


def identify(estimate: Any, data: pd.DataFrame, rates: list[str]) -> Any:
    return mz.external_instruments(estimate, data[[INSTRUMENTS[rate] for rate in rates]], rates, progress=False)


def gdp_after_cut(identified: Any, rate: str) -> list[str]:
    """Give GDP's response to a cut of one point, in percent, on impact and at its peak. The rates are fractions."""
    gdp = 100 * mz.irf(identified, rate, horizon=19, size=-0.01).sel(variable="RGDP").to_series()
    return [number(gdp[0]), f"{number(gdp.max())}, at its peak in quarter {gdp.idxmax() + 1}"]


def tables(folder: Path) -> dict[str, Table]:
    data = mz.read_table(folder / "classics/mertens_ravn_2013.csv")
    estimate = mz.SVAR(data[SERIES], lags=4).estimate(replications=0)
    personal_last = identify(estimate, data, ["ACITR", "APITR"])
    corporate_last = identify(estimate, data, ["APITR", "ACITR"])

    personal_impact, personal_peak = gdp_after_cut(personal_last, "APITR")
    corporate_impact, corporate_peak = gdp_after_cut(corporate_last, "ACITR")
    smaller, larger = sorted(mz.instrument_strength(personal_last).attrs["reliability_eigenvalues"])
    rows = [
        ["Personal tax cut: GDP on impact, %", "1.4", personal_impact],
        ["Personal tax cut: GDP later, %", "1.8, after three quarters", personal_peak],
        ["Corporate tax cut: GDP on impact, %", "0.4", corporate_impact],
        ["Corporate tax cut: GDP later, %", "0.6, after a year", corporate_peak],
        ["The instruments' reliability, smaller eigenvalue", "0.30", number(smaller)],
        ["The instruments' reliability, larger eigenvalue", "0.69", number(larger)],
    ]
    return {"cuts": Table(["Figure", "Published", "Ours"], rows)}
