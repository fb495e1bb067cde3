"""Bertanha and Haddad: spillover between neighbouring states, in the model with queen weights."""

from pathlib import Path
from typing import Any

import pandas as pd

import macrozoo as mz

from .tables import Table, number, share_error, simulated

# Table 9b: the change in employment, in percent, six months after a rise of one annual point.
PUBLISHED_CHANGE = pd.Series(
    {
        "TO": -0.2657, "AP": -0.1852, "AC": -0.1654, "DF": -0.1363, "PI": -0.1095, "RR": -0.1002, "ES": -0.0952,
        "SC": -0.0987, "SE": -0.0775, "RN": -0.0896, "AM": -0.0650, "BA": -0.0870, "RS": -0.0360, "MG": -0.0275,
        "PB": -0.0541, "SP": -0.0429, "CE": -0.0618, "GO": -0.0272, "PA": -0.0209, "RJ": -0.0232, "MT": 0.0055,
        "MS": 0.0037, "MA": -0.0245, "PE": -0.0040, "PR": 0.0141, "AL": 0.0411, "RO": 0.0205,
    }
)  # fmt: skip
# Tables 5 and 6: the likelihood ratio, and its p-value.
PUBLISHED_TESTS = {
    "lagged 9": ("No lagged spillover", "327.09", "0.0003"),
    "contemporaneous": ("No spillover within the month", "448.03", "0.0000"),
}
# Tables 7 and 8, queen weights: the correlation at each (spatial order, time lag), in the data and in the residuals.
PUBLISHED_CORRELATIONS = {
    (1, 0): ("Neighbours, same month", 0.42, -0.11),
    (0, 1): ("Itself, a month before", 0.38, 0.01),
    (1, 1): ("Neighbours, a month before", 0.22, -0.01),
    (0, 6): ("Itself, 6 months before", -0.31, 0.01),
    (0, 12): ("Itself, 12 months before", 0.47, 0.00),
}
MONTHS = 132
REPLICATIONS = 39


def spillover_tests(model: mz.SpatialSVAR) -> Table:
    tests = model.spillover_tests(REPLICATIONS, progress=False)
    rows = []
    for name, (label, statistic, pvalue) in PUBLISHED_TESTS.items():
        test = tests.loc[name]
        error = share_error(test["bootstrap_pvalue"], REPLICATIONS - test["failed"])
        rows.append(
            [
                f"{label}, {test['df']:.0f} restrictions",
                f"{statistic}; {pvalue}",
                f"{number(test['statistic'])}; {number(test['pvalue'], 4)}",
                f"{number(test['sims_statistic'])}; {number(test['sims_pvalue'], 4)}",
                simulated(test["bootstrap_pvalue"], error),
            ]
        )
    return Table(["Ratio; χ² p-value", "Published", "Ours", "With Sims' correction", "Our bootstrap's p-value"], rows)


def correlations(data: pd.DataFrame, estimate: Any, weights: pd.DataFrame) -> Table:
    shocks = mz.structural_shocks(estimate).to_pandas()
    of_data = mz.space_time_correlogram(data, weights, lags=12, orders=1)["correlation"]
    of_shocks = mz.space_time_correlogram(shocks, weights, lags=12, orders=1)["correlation"]
    rows = [
        [label, number(in_data), number(of_data[place]), number(in_residuals), number(of_shocks[place])]
        for place, (label, in_data, in_residuals) in PUBLISHED_CORRELATIONS.items()
    ]
    return Table(["A state's correlation with", "Data, published", "Ours", "Residuals, published", "Ours"], rows)


def scenario_column(change: pd.Series) -> list[str]:
    return [
        number((change < 0).sum(), 0),
        number((change > 0).sum(), 0),
        ", ".join(change.nsmallest(3).index),
        number(change.corr(PUBLISHED_CHANGE, method="spearman")),
    ]


def scenario(estimate: Any) -> Table:
    """Compare only signs and ranks, since our series are jobs per 1,000 inhabitants and not growth rates."""
    change = mz.scenario(estimate, periods=6, per=1000, annual_rate=False)["relative_pct"]
    labels = ["States that lose jobs", "States that gain jobs", "Hit hardest", "Rank correlation with Table 9"]
    rows = zip(labels, scenario_column(PUBLISHED_CHANGE), scenario_column(change), strict=True)
    return Table(["Six months after a rise of one point", "Published", "Ours"], list(rows))


def tables(folder: Path) -> dict[str, Table]:
    data = mz.read_table(folder / "ready/spatial.csv").iloc[:MONTHS]
    weights = mz.spatial_weights(folder / "ready/queen.csv")
    shares = mz.read_table(folder / "ready/state_shares.csv")["share"]
    model = mz.SpatialSVAR(data, weights, shares, policy="selic", lags=9)
    estimate = model.estimate()
    return {
        "correlations": correlations(data, estimate, weights),
        "scenario": scenario(estimate),
        "tests": spillover_tests(model),
    }
