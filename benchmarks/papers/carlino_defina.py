"""Carlino and DeFina: how the US states' real income responds to the federal funds rate, from 1958 to 1992.

A second table asks the same of the states' monthly activity, with Gertler and Karadi's instrument.
"""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import macrozoo as mz

from .tables import Table, number, with_interval

SAMPLE = slice("1958", "1992")
LAGS = 2
QUARTERS = 9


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


def pooled_fit(data: Income) -> Any:
    national = national_var(data.national, LAGS).fit(progress=False)
    return mz.PooledRegions(data.states, national).fit(progress=False, thin=2)


def industry_shares(folder: Path, first: int, last: int) -> pd.DataFrame:
    """Each state's mean shares of output in these years, in percent. Trade, transport and utilities are left out."""
    table = pd.read_csv(folder / "classics" / "us_state_industry_shares.csv", parse_dates=["date"])
    table = table[table["date"].dt.year.between(first, last)]
    shares = {
        "Durable manufacturing": table["of_which_durables"],
        "Other manufacturing": table["manufacturing"] - table["of_which_durables"],
        "Construction": table["construction"],
        "Farming": table["agriculture"],
        "Mining": table["mining"],
        "Finance and real estate": table["finance_real_estate"],
        "Services": table["services"],
        "Government": table["government"],
    }
    return 100 * pd.DataFrame(shares).groupby(table["state"]).mean()


def summary(result: Any, shock: str, horizon: int, size: float, shares: pd.DataFrame) -> dict[str, str]:
    """The findings of one fit. Responses of growth are summed over the horizon, which gives the change in the level."""
    table = mz.sensitivity(result, shock, horizon, size=size, units="percent")
    level = horizon * mz.sensitivity_draws(result, shock, horizon, size=size, units="percent")["cumulative_pct"]
    average = level.mean("region").quantile([0.5, 0.05, 0.95]).values
    width = horizon * (table["cumulative_pct_q84"] - table["cumulative_pct_q16"]).median()
    harder = table[table["prob_harder"] >= 0.9].sort_values("relative_pct").index
    cut = mz.BMA(-table["cumulative_pct"], shares.loc[table.index]).cut(-level, progress=False)

    def covariate(name: str) -> str:
        return f"{number(cut.loc[name, 'pip'])}, {'harder' if cut.loc[name, 'mean'] > 0 else 'less hard'}"

    return {
        "The average state's level, % (90% interval)": with_interval(*average),
        "States that fall with a probability of 90%": f"{(table['prob_negative'] >= 0.9).sum()} of {len(table)}",
        "Median width of the 68% interval": number(width),
        "Lowest estimates": ", ".join(table.sort_values("rank").index[:4]),
        "Harder than average, with a probability of 90%": ", ".join(harder) or "None",
        **{f"{name}: inclusion, and direction": covariate(name) for name in shares.columns[[0, 2, 4, 5]]},
    }


def _side_by_side(title: str, columns: dict[str, dict[str, str]]) -> Table:
    frame = pd.DataFrame(columns)
    return Table([title, *frame.columns], frame.reset_index().to_numpy().tolist())


def quarterly_income(folder: Path) -> Table:
    data = income(folder)
    shares = industry_shares(folder, 1963, 1992)
    svar = papers_svar(data.states.join(data.national[["inflation", "rate"]]), LAGS).fit(progress=False)
    fits = {"Pooled": pooled_fit(data), "SVAR": svar}
    columns = {name: summary(fit, "rate", QUARTERS, 1.0, shares) for name, fit in fits.items()}
    return _side_by_side("Nine quarters after a rise of one point", columns)


def monthly_activity(folder: Path) -> Table:
    """Gertler and Karadi's VAR and instrument, with the growth of the national coincident index added."""
    growth = (100 * np.log(mz.read_table(folder / "classics" / "us_state_coincident.csv"))).diff()
    paper = mz.read_table(folder / "classics" / "gertler_karadi_2015.csv")
    data = paper[["gs1", "logcpi", "logip", "ebp"]].join(growth["US"])
    prior = mz.SimsZha(lag=1, own_lag={"US": 0.8, "ebp": 0.8}, unit_root=0, cointegration=0)
    shares = industry_shares(folder, 1979, 1997)
    columns = {}
    for lags in (6, 12):
        national = mz.SVAR(data, lags, prior=prior).fit(progress=False)
        national = mz.external_instruments(national, paper["ff4_tc"].loc["1991":], "gs1", progress=False)
        pooled = mz.PooledRegions(growth.drop(columns="US"), national).fit(progress=False)
        strength = {"The instrument's F": number(mz.instrument_strength(national)["F"].item(), 1)}
        columns[f"Pooled, {lags} lags"] = strength | summary(pooled, "gs1", 24, 0.25, shares)
    return _side_by_side("24 months after a rise of a quarter point", columns)


def tables(folder: Path) -> dict[str, Table]:
    return {"income": quarterly_income(folder), "activity": monthly_activity(folder)}
