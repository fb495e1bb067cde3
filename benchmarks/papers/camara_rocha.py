"""Camara and Rocha: the national, state and local shares of the variance of local credit."""

from pathlib import Path

import pandas as pd

import macrozoo as mz

from .tables import Table, batch_error, number, simulated

COMPONENTS = ["national", "group", "local"]
SHUFFLES = 20
# Tables 1 and 5: the mean shares over all regions, in percent, for two accounts of the banks' balance sheets.
PUBLISHED = {
    "loans_161": ("Loans", (46.5, 16.4, 37.1)),
    "credit_160": ("All credit", (31.4, 17.9, 50.7)),
}


def real_growth(balances: pd.DataFrame, account: str, prices: pd.Series) -> pd.DataFrame:
    nominal = balances.pivot(index="month", columns="immediate_code", values=account)
    return nominal.div(prices[nominal.index], axis="index").pct_change().iloc[1:]


def overall_shares(model: mz.HierarchicalFactor, seed: int) -> pd.Series:
    """Apply the paper's estimator to the data, and to one shuffled copy of them."""
    estimate = model.estimate(national="product", shuffles=1, seed=seed)
    return 100 * mz.component_shares(estimate, by="overall").select_dtypes("number").iloc[0]


def our_rows(label: str, panel: pd.DataFrame) -> list[list[str]]:
    states = {region: region[:2] for region in panel}  # A region's code starts with its state's.
    model = mz.HierarchicalFactor(panel, states, lags=2)
    runs = pd.DataFrame([overall_shares(model, seed) for seed in range(SHUFFLES)])
    shares = runs[COMPONENTS].iloc[0]
    shuffled = [runs[f"{name}_shuffled"] for name in COMPONENTS]
    return [
        [f"{label}, ours", *(number(share, 1) for share in shares)],
        [f"{label}, ours on shuffled dates", *(simulated(share.mean(), batch_error(share), 1) for share in shuffled)],
    ]


def tables(folder: Path) -> dict[str, Table]:
    file = folder / "brazil/estban_immediate_regions_2020_2022.csv"
    balances = pd.read_csv(file, dtype={"immediate_code": str}, parse_dates=["month"])
    inflation = mz.read_table(folder / "brazil/brazil_monthly.csv")["ipca_pct_month"]
    prices = (1 + inflation / 100).cumprod()
    rows = []
    for account, (label, published) in PUBLISHED.items():
        rows.append([f"{label}, published", *(number(share, 1) for share in published)])
        rows += our_rows(label, real_growth(balances, account, prices))
    return {"shares": Table(["Share of variance, %", "National", "State", "Local"], rows)}
