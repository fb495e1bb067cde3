"""Rocha and Nakane: eight states' responses to a common monetary shock."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import macrozoo as mz

from .tables import Table, number, with_interval

# Table 3, with three lags: the response of log industrial output after 24 months.
PUBLISHED_RESPONSE = pd.Series(
    {
        "BA": -0.047515531,
        "PR": -0.046949547,
        "RS": -0.023851145,
        "RJ": -0.020420043,
        "CE": -0.016623494,
        "MG": -0.013792946,
        "PE": -0.008454965,
        "SP": -0.004824393,
    }
)
STATES = list(PUBLISHED_RESPONSE.index)
MONTHS = slice("2003-02", "2011-12")  # These are as many as the paper's 107, from the first that all our series have.


def growth(levels: Any) -> Any:
    return 100 * np.log(levels).diff()


def read(folder: Path) -> tuple[dict[str, pd.DataFrame], pd.DataFrame]:
    """Read the states' panels, in which activity stands in for the paper's credit, and the national series."""
    panels = {
        "industry": growth(mz.read_table(folder / "brazil/pim_sa_uf.csv")),
        "prices": mz.read_table(folder / "brazil/ipca_metro_uf.csv"),
        "activity": growth(mz.read_table(folder / "brazil/ibcr_sa_uf.csv")),
    }
    monthly = mz.read_table(folder / "brazil/brazil_monthly.csv")
    national = pd.DataFrame(
        {
            "output": growth(monthly["pim_2022_sa"]),
            "inflation": monthly["ipca_pct_month"],
            "risk": monthly["embi_avg"],
            "selic": 100 * ((1 + monthly["selic_pct_month"] / 100) ** 12 - 1),
        }
    )
    return {name: panel.loc[MONTHS, STATES] for name, panel in panels.items()}, national.loc[MONTHS]


def steps(model: mz.DynamicFactor, estimate: Any) -> Table:
    eigenvalues = model.dynamic_eigenvalues("aggregates").iloc[-1]
    explained = 100 * eigenvalues.iloc[:3].sum() / eigenvalues.sum()
    condition = model.condition_numbers()["industry, prices, selic"]
    weights = estimate.params["weight"].to_pandas()
    rows = [
        ["Variance that three dynamic eigenvalues explain, %", "about 93", number(explained, 0)],
        ["Condition number of industry, prices and the rate", "3.05", number(condition)],
    ]
    for panel, published in [("industry", "SP, 1.00"), ("prices", "RS, 0.34")]:
        weight = weights.loc[panel]
        rows.append([f"Largest final weight in {panel}", published, f"{weight.idxmax()}, {number(weight.max())}"])
    return Table(["Step", "Published", "Ours"], rows)


def response_column(estimate: Any, panel: str) -> list[str]:
    ranking = mz.factor_ranking(estimate, panel, horizon=23).loc[STATES]
    cells = [
        with_interval(row["cumulative"], row["cumulative_q05"], row["cumulative_q95"], 1)
        for _, row in ranking.iterrows()
    ]
    agreement = ranking["cumulative"].corr(PUBLISHED_RESPONSE, method="spearman")
    return [*cells, number(agreement), number(mz.shock_check(estimate)["correlation"])]


def responses(without_rate: Any, with_rate: Any) -> Table:
    labels = [*STATES, "Rank correlation with Table 3", "The shock's correlation with the national VAR's"]
    columns = {
        "Published": [*(number(100 * response, 1) for response in PUBLISHED_RESPONSE), "", ""],
        "Ours, from levels": response_column(without_rate, "industry (level)"),
        "Ours, from growth": response_column(without_rate, "industry"),
        "Ours, from growth, with the rate": response_column(with_rate, "industry"),
    }
    return Table(["Summed over 24 months, %", *columns], list(zip(labels, *columns.values(), strict=True)))


def tables(folder: Path) -> dict[str, Table]:
    panels, national = read(folder)
    levels = {"industry": 100 * np.log(mz.read_table(folder / "brazil/pim_sa_uf.csv").loc[MONTHS, STATES])}
    as_in_the_paper = {"policy": "selic", "shocks": 3, "lags": 3, "loading_lags": 3, "weighting": "paper"}
    model = mz.DynamicFactor(panels, national, aggregates=list(panels), levels=levels, **as_in_the_paper)
    with_rate = mz.DynamicFactor(panels, national, aggregates=["industry", "prices", "selic"], **as_in_the_paper)
    estimate = model.estimate(progress=False)
    return {"steps": steps(model, estimate), "responses": responses(estimate, with_rate.estimate(progress=False))}
