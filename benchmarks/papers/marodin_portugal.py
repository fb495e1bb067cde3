"""Marodin and Portugal: exchange-rate pass-through in a calm and in a volatile regime."""

from pathlib import Path
from typing import Any

import pandas as pd

import macrozoo as mz

from .tables import Table, number, share_error, simulated, with_error

# Tables 1 and 2: the mean, the standard deviation and the Dickey-Fuller statistic.
PUBLISHED_SERIES = {
    "inflation": ("Inflation", 0.0161, 0.0089, -4.8340),
    "output_gap": ("Output gap", 0.0002, 0.0164, -4.2781),
    "rate": ("Interest rate", 0.0161, 0.0063, -3.1076),
    "depreciation": ("Depreciation", 0.0122, 0.0961, -6.8397),
}
# Table 4, as the model takes it.
PUBLISHED = {
    "delta": 0.6652,
    "lam": 0.0369,
    "kappa": (0.0061, 0.0866),
    "mu": 0.1231,
    "phi": 0.6718,
    "rho_i": 0.2513,
    "beta": 0.7855,
    "gamma": 0.0110,
    "rho_e": 0.1488,
    "alpha": 1.0,
    "sigma_as": (0.0038, 0.0098),
    "sigma_is": 0.0108,
    "sigma_mp": 0.0043,
    "sigma_e": 0.0950,
    "stay": (0.8433, 0.6799),
}
# Tables 4 and 6: the rows that the page shows, as (label, estimate, standard error).
TWO_REGIMES = {
    "kappa[0]": ("Pass-through κ, calm regime", 0.0061, 0.0099),
    "kappa[1]": ("Pass-through κ, volatile regime", 0.0866, 0.0535),
    "stay[0]": ("Chance that the calm regime lasts", 0.8433, 0.1266),
    "stay[1]": ("Chance that the volatile regime lasts", 0.6799, 0.2464),
    "delta": ("Weight of expected inflation δ", 0.6652, 0.0980),
    "lam": ("Slope of the Phillips curve λ", 0.0369, 0.0516),
    "phi": ("Effect of the real rate φ", 0.6718, 0.3383),
    "rho_i": ("Smoothing of the rate ρ", 0.2513, 0.0691),
    "beta": ("Response to inflation β", 0.7855, 0.1652),
    "alpha": ("Adjustment of the surveys α", 1.0, 0.2287),
    "sigma_mp": ("Size of the policy shock σ", 0.0043, 0.0021),
}
ONE_REGIME = {"kappa": ("Pass-through κ with one regime", 0.0419, 0.0158)}
ALPHA_AT_ONE = {"alpha": (0.9999, 1.0, 1.0)}  # These are its lower bound, its start and its upper bound.
REPLICATIONS = 5000


def rebuilt_series(folder: Path) -> pd.DataFrame:
    """Build the four series that need no survey, over the paper's 64 quarters."""
    monthly = mz.read_table(folder / "brazil/brazil_monthly.csv")
    gdp = mz.read_table(folder / "brazil/brazil_quarterly.csv")["gdp_sa"]
    selic = 100 * ((1 + monthly["selic_pct_month"] / 100) ** 12 - 1)
    return mz.passthrough_data(monthly["ipca_pct_month"], gdp, selic, monthly["brl_usd_eop"], start=2000, end=2015)


def series_table(series: pd.DataFrame) -> Table:
    ours = mz.describe_series(series).join(mz.unit_root_tests(series))
    rows = []
    for name, (label, mean, sd, adf) in PUBLISHED_SERIES.items():
        row = ours.loc[name]
        moments = [number(value, 4) for value in (mean, row["mean"], sd, row["sd"])]
        rows.append([label, *moments, number(adf), number(row["adf"])])
    return Table(["Series", "Published mean", "Ours", "Published sd", "Ours", "Published ADF", "Ours"], rows)


def parameter_rows(published: dict[str, tuple[str, float, float]], estimates: list[Any]) -> list[list[str]]:
    ours = [mz.parameter_table(estimate) for estimate in estimates]
    rows = []
    for name, (label, value, error) in published.items():
        rows.append([label, with_error(value, error, 4), *(parameter_cell(table.loc[name]) for table in ours)])
    return rows


def parameter_cell(parameter: pd.Series) -> str:
    if parameter["at_bound"]:
        return f"{number(parameter['estimate'], 4)}, at its bound"
    return with_error(parameter["estimate"], parameter["stderr"], 4)


def estimates_table(data: pd.DataFrame) -> Table:
    bounds = [None, ALPHA_AT_ONE]
    switching = [mz.MSDSGE(data, parameters=bound).estimate() for bound in bounds]
    linear = [mz.MSDSGE(data, switching=(), parameters=bound).estimate() for bound in bounds]
    long_run = [mz.long_run_passthrough(estimate).to_numpy() for estimate in switching]
    rows = [
        *parameter_rows(TWO_REGIMES, switching),
        ["Long-run pass-through, calm regime", "0.0092", *(number(regimes[0], 4) for regimes in long_run)],
        ["Long-run pass-through, volatile regime", "0.1302", *(number(regimes[1], 4) for regimes in long_run)],
        *parameter_rows(ONE_REGIME, linear),
        ["Long run with one regime", "0.0762", *(number(mz.long_run_passthrough(each), 4) for each in linear)],
        ["Log likelihood, 64 and 57 quarters", "751.55", *(number(estimate.loglik) for estimate in switching)],
    ]
    return Table(["Estimate (standard error)", "Published", "Ours", "Ours with α held at 1"], rows)


def checks_table(data: pd.DataFrame, series: pd.DataFrame) -> Table:
    model = mz.MSDSGE(data)
    test = model.linearity_test(REPLICATIONS, progress=False)
    error = share_error(test.pvalue, REPLICATIONS - test.failed)
    determinate = "Yes" if model.solve(PUBLISHED).determinate else "No"
    random_walk_error = (series["rate"].diff() ** 2).mean() ** 0.5
    rows = [
        ["Likelihood ratio of two regimes against one", "20.26", number(test.statistic)],
        ["Its bootstrap p-value", "0.250", simulated(test.pvalue, error, 3)],
        ["Are the published estimates determinate?", "Yes", determinate],
        ["The published estimates' log likelihood on our data", "", number(model.loglik(PUBLISHED))],
        ["Size of the policy shock if the rate is a random walk, 64 quarters", "", number(random_walk_error, 4)],
    ]
    return Table(["Check", "Published", "Ours"], rows)


def tables(folder: Path) -> dict[str, Table]:
    series = rebuilt_series(folder)
    data = mz.read_table(folder / "ready/passthrough.csv")
    return {"series": series_table(series), "estimates": estimates_table(data), "checks": checks_table(data, series)}
