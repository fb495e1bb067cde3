"""Carlino and DeFina: how the US states' real income responds to the federal funds rate, from 1958 to 1992."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import macrozoo as mz

SAMPLE = slice("1958", "1992")


class Income(NamedTuple):
    """Quarterly series, with growth in percent a quarter and the rate in percent a year.

    Attributes:
        states: The growth of real personal income in the 48 contiguous states.
        national: The nation's `income` growth, the `inflation` of the GDP deflator, and the federal funds `rate`.
        weights: Each state's mean share of the 48 states' income.
    """

    states: pd.DataFrame
    national: pd.DataFrame
    weights: pd.Series


def income(folder: Path) -> Income:
    """Read the BEA's state incomes, and take the deflator and the rate from Smets and Wouters' data."""
    nominal = mz.read_table(folder / "classics" / "us_state_personal_income.csv")
    prices = mz.read_table(folder / "classics" / "smets_wouters_2007.csv")
    growth = (100 * np.log(nominal)).diff().sub(prices["pinfobs"], axis=0).loc[SAMPLE]
    national = pd.DataFrame({"income": growth["US"], "inflation": prices["pinfobs"], "rate": 4 * prices["robs"]})
    states = mz.us_states().states
    levels = nominal.loc[SAMPLE, states]
    return Income(growth[states], national.loc[SAMPLE], levels.div(levels.sum(axis=1), axis=0).mean())


def _prior(data: pd.DataFrame, lag: float) -> mz.SimsZha:
    """Growth rates centre on no persistence. The dummy priors suit levels, and are left out."""
    own_lag = dict.fromkeys(data.columns, 0.0) | {"inflation": 0.8, "rate": 0.8}
    return mz.SimsZha(lag=lag, own_lag=own_lag, unit_root=0, cointegration=0)


def national_var(data: pd.DataFrame, lags: int, looseness: float = 1.0) -> mz.SVAR:
    """The recursive VAR of the national series, with the rate last. So few series need no tight prior."""
    return mz.SVAR(data, lags, prior=_prior(data, lag=looseness))


def papers_svar(data: pd.DataFrame, lags: int) -> mz.SVAR:
    """Serrano and Nakane's SVAR of the states, followed by inflation and the rate."""
    return mz.SVAR(data, lags, mz.regional_blocks(list(data.columns[:-2])), prior=_prior(data, lag=0.2))
