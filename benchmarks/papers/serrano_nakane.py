"""Serrano and Nakane: the states' responses to the Selic rate, and what goes with them."""

from pathlib import Path
from typing import Any

import pandas as pd

import macrozoo as mz

from .tables import Table, batch_error, number, simulated

# Table 2: the average response over 48 months to a rise of one point, in percent of the steady state.
PUBLISHED = pd.Series(
    {
        "RO": -0.37, "AC": 0.66, "AM": -0.73, "RR": 0.18, "PA": -0.34, "AP": -0.07, "TO": 0.00,
        "MA": -0.40, "PI": -0.43, "CE": -0.73, "RN": 0.01, "PB": -0.38, "PE": -0.65, "AL": 0.07,
        "SE": -0.62, "BA": -0.33, "MG": -0.51, "ES": -0.47, "RJ": -0.72, "SP": -0.92, "PR": -0.79,
        "SC": -0.73, "RS": -0.83, "MS": -0.63, "MT": -0.59, "GO": -0.56, "DF": -0.39,
    }
)  # fmt: skip
# Table 5, first column: the six highest inclusion probabilities, under the names of our versions of those covariates.
PUBLISHED_INCLUSION = {
    "p_transf": ("Share of workers in manufacturing", 0.5713),
    "p_com": ("Share in commerce", 0.4316),
    "branches_per_100k": ("Bank branches per head", 0.3219),
    "p_serv": ("Share in services", 0.3087),
    "density_per_km2": ("Population density", 0.1991),
    "p_agro": ("Share in farming", 0.1799),
}
STATES = list(PUBLISHED.index)
LAGS = (2, 6, 12)
CHAINS = 8
LAST_MONTH = "2013-06"


def fit(data: pd.DataFrame, lags: int) -> Any:
    """Fit the paper's model. `SimsZha`'s defaults are the paper's Table 1, and these draws are independent."""
    prior = mz.SimsZha(own_lag=dict.fromkeys(STATES, 0.7))
    return mz.SVAR(data, lags, mz.regional_blocks(STATES), prior=prior).fit(500, chains=CHAINS, progress=False)


def summary(response: pd.Series) -> dict[str, float]:
    return {
        "São Paulo, %": response["SP"],
        "Rio Grande do Sul, %": response["RS"],
        "Paraná, %": response["PR"],
        "The median state, %": response.median(),
        "Rank correlation with Table 2": response.corr(PUBLISHED, method="spearman"),
    }


def responses_of_chain(result: Any, chain: int) -> pd.Series:
    """Divide by hand, since `sensitivity` refuses the negative steady state that a single chain can give."""
    part = result.isel(chain=[chain])
    jobs = mz.sensitivity(part, "selic", horizon=48, units="jobs")["cumulative_pct"]
    steady_state = mz.steady_state(part).median(["chain", "draw"]).to_series()
    return 100 * jobs / steady_state[STATES]


def first_stage_column(result: Any) -> list[str]:
    response = mz.sensitivity(result, "selic", horizon=48, scale="steady_state")["cumulative_pct"]
    by_chain = pd.DataFrame([summary(responses_of_chain(result, chain)) for chain in range(CHAINS)])
    cells = [simulated(value, batch_error(by_chain[name])) for name, value in summary(response).items()]
    return [*cells, ", ".join(response.nsmallest(3).index)]


def first_stage(data: pd.DataFrame) -> Table:
    published = summary(PUBLISHED)
    labels = [*published, "Hit hardest"]
    published_column = [*map(number, published.values()), ", ".join(PUBLISHED.nsmallest(3).index)]
    columns = [first_stage_column(fit(data, lags)) for lags in LAGS]
    header = ["Average response over 48 months", "Published", *(f"Ours, {lags} lags" for lags in LAGS)]
    return Table(header, list(zip(labels, published_column, *columns, strict=True)))


def second_stage(covariates: pd.DataFrame) -> Table:
    """Average over models of the paper's own responses, so that only the covariates differ from the paper's."""
    inclusion = mz.BMA(-PUBLISHED, covariates).enumerate()["pip"]
    ranks = inclusion.rank(ascending=False)
    rows = [
        [label, number(published), number(inclusion[name]), number(ranks[name], 0)]
        for name, (label, published) in PUBLISHED_INCLUSION.items()
    ]
    return Table(["Inclusion probability", "Published", "Ours", f"Our rank of {len(ranks)}"], rows)


def pooled_table(data: pd.DataFrame, population: pd.Series, lags: int) -> pd.DataFrame:
    """Pool the states' net jobs for each 100,000 people, with the nation's in the VAR and no dummy priors."""
    per_head = 100_000 * data[STATES] / population[STATES]
    jobs = (100_000 * data[STATES].sum(axis=1) / population[STATES].sum()).rename("jobs")
    prior = mz.SimsZha(lag=1, own_lag={"jobs": 0.7}, unit_root=0, cointegration=0)
    national = mz.SVAR(pd.concat([jobs, data.drop(columns=STATES)], axis=1), lags, prior=prior).fit(progress=False)
    result = mz.PooledRegions(per_head, national).fit(progress=False)
    return mz.sensitivity(result, "selic", horizon=48, units="jobs")


def pooled(data: pd.DataFrame, population: pd.Series) -> Table:
    rows = []
    for end in (LAST_MONTH, f"{data.index[-1]:%Y-%m}"):
        for lags in LAGS:
            table = pooled_table(data.loc[:end], population, lags)
            harder = table[table["prob_harder"] >= 0.9].sort_values("relative_pct").index
            row = [
                f"To {end}, {lags} lags",
                number(table["cumulative_pct"].median()),
                str((table["prob_negative"] >= 0.9).sum()),
                ", ".join(harder) or "None",
                number(table["cumulative_pct"].corr(PUBLISHED, method="spearman")),
            ]
            rows.append(row)
    header = [
        "Sample",
        "The median state",
        "Clear falls",
        "Clearly harder than average",
        "Rank correlation with Table 2",
    ]
    return Table(header, rows)


def tables(folder: Path) -> dict[str, Table]:
    data = mz.read_table(folder / "ready/regional_policy.csv")
    covariates = mz.read_table(folder / "ready/state_covariates.csv")
    population = mz.read_table(folder / "ready/state_population.csv").iloc[:, 0]
    return {
        "responses": first_stage(data.loc[:LAST_MONTH]),
        "pooled": pooled(data, population),
        "covariates": second_stage(covariates),
    }
