"""Pooled regions on four national series, all simulated. The national VAR is fitted before the clock starts."""

from typing import Any

import numpy as np
import pandas as pd
from timing import Figures, first_and_warm, once, peak_gb

import macrozoo as mz


def _inputs(regions: int, lags: int, quarters: int) -> tuple[pd.DataFrame, Any]:
    """The regions follow the first national series, each by a loading of its own."""
    rng = np.random.default_rng(0)
    dates = pd.date_range("1970-01-01", periods=quarters, freq="QS")
    national = pd.DataFrame(rng.normal(size=(quarters, 4)), dates, ["income", "inflation", "money", "rate"])
    values = np.outer(national["income"], rng.normal(1, 0.3, regions)) + rng.normal(size=(quarters, regions))
    prior = mz.SimsZha(lag=1, own_lag=0, unit_root=0, cointegration=0)
    return pd.DataFrame(values, dates).add_prefix("R"), mz.SVAR(national, lags, prior=prior).fit(progress=False)


def pooled_48() -> Figures:
    """48 regions, 2 lags, 140 quarters and 4,000 draws."""
    regions, national = _inputs(48, 2, 140)
    return first_and_warm(lambda: mz.PooledRegions(regions, national).fit(progress=False))


def pooled_5000() -> Figures:
    """5,000 regions, 4 lags, 140 quarters and 1,000 draws, and then their ranking over 20 quarters."""
    regions, national = _inputs(5000, 4, 140)
    fits = []
    first = once(lambda: fits.append(mz.PooledRegions(regions, national).fit(250, progress=False)))
    ranking = once(lambda: mz.sensitivity(fits[0], "rate", 20, units="percent"))
    least_ess = mz.diagnostics(fits[0])["ess"].min()
    return {"first_s": first, "ranking_s": ranking, "peak_gb": peak_gb(), "least_ess": least_ess}


CASES = [pooled_48, pooled_5000]
