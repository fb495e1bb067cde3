"""The second stage: which of the regions' characteristics go with their responses (section 3, Tables 5 and 6)."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from macrozoo import plots
from macrozoo.analysis.averaging import inclusion
from macrozoo.errors import InputError, counted, warn
from macrozoo.models.bma.model import QUICK
from macrozoo.results.views.averaging import CONSTANT
from macrozoo.studies.regional_policy.first_stage import FirstStage
from macrozoo.studies.regional_policy.settings import Averaging
from macrozoo.studies.report import Report
from macrozoo.studies.sources import by_region
from macrozoo.studies.wording import number, paragraph


class PaperRun(NamedTuple):
    """One of the paper's six regressions: the `column` of the sensitivity table that it explains, and its `heading`."""

    column: str
    heading: str


PAPER_RUNS = {
    "cumulative": PaperRun("cumulative_pct", "Average"),
    "cumulative 68%": PaperRun("cumulative_pct_68", "Average (68%)"),
    "cumulative 90%": PaperRun("cumulative_pct_90", "Average (90%)"),
    "peak": PaperRun("peak_pct", "Peak"),
    "peak 68%": PaperRun("peak_pct_68", "Peak (68%)"),
    "peak 90%": PaperRun("peak_pct_90", "Peak (90%)"),
}
"""The six runs, by their names in the CSV files."""

CUT = "cut posterior"
HEADINGS = {"regressor": "Covariate", CUT: "Cut posterior"} | {name: run.heading for name, run in PAPER_RUNS.items()}


def read_covariates(settings: Averaging, regions: list[str]) -> pd.DataFrame:
    """Read the covariates. A model of a made-up outcome is built, so that a mistake is refused before any sampling."""
    covariates = by_region(settings.covariates, regions)
    made_up = pd.Series(np.arange(len(regions)), regions)
    try:
        settings.build(made_up, covariates)
    except InputError as error:
        name = settings.covariates if isinstance(settings.covariates, str) else "its covariates"
        raise InputError(f"[bma], with {name} as X: {error}") from error
    return covariates


def section(report: Report, settings: Averaging, covariates: pd.DataFrame, first_stage: FirstStage) -> None:
    """Average the regressions of minus the response on the covariates, and write the section and its finding."""
    model = settings.build(-first_stage.sensitivity["cumulative_pct"], covariates)
    cut = model.cut(-first_stage.average_response, settings.cut_draws, report.study.sampler.seed, report.progress)
    cut = cut.sort_values("pip", ascending=False)
    runs = _paper_runs(report, settings, covariates, first_stage.sensitivity)

    available = first_stage.average_response.sizes["chain"] * first_stage.average_response.sizes["draw"]
    report.section(
        "Why regions differ",
        "The regions' responses are regressed on every subset of the covariates. Their sign is reversed first, so a "
        "positive coefficient means a harder hit. The paper does this for six measures of the response, and treats "
        "each as exact. "
        f"The cut posterior repeats the regression on {counted(min(settings.cut_draws, available), 'draw')} of "
        "the average response, and so allows for its uncertainty. These are associations across regions, not causal "
        "effects.",
    )
    report.text(
        "The paper's measures are the average response and the peak, each in three versions. Those marked 68% or 90% "
        f"count a {first_stage.period}'s response as zero if its band of that probability covers zero."
    )
    _inclusion_probabilities(report, cut, runs)
    _cut_coefficients(report, cut)
    _paper_coefficients(report, runs, order=list(cut.index))
    report.findings.append(_finding(cut.drop(index=list(model.always)), runs["cumulative"]))


def _paper_runs(
    report: Report, settings: Averaging, covariates: pd.DataFrame, sensitivity: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """Return each run's inclusion probabilities and coefficients, the constant included."""
    runs = {}
    for name, run in PAPER_RUNS.items():
        outcome = -sensitivity[run.column]
        if outcome.nunique() == 1:
            warn(
                f"The regression of '{run.heading}' is left out. Every region's band of that probability covers zero "
                "at every horizon, so there is nothing to explain."
            )
            continue
        model = settings.build(outcome, covariates)
        optional_covariates = covariates.shape[1] - len(model.always)
        if optional_covariates <= QUICK:
            runs[name] = model.enumerate(constant=True)
        else:  # There are too many subsets to visit them all, so they are sampled.
            posterior = model.fit(seed=report.study.sampler.seed, progress=report.progress)
            report.judge(posterior, f"Model averaging of '{run.heading}'")
            runs[name] = inclusion(posterior, constant=True)
    return runs


def _inclusion_probabilities(report: Report, cut: pd.DataFrame, runs: dict[str, pd.DataFrame]) -> None:
    tables = {CUT: cut} | {name: table.drop(index=CONSTANT) for name, table in runs.items()}
    report.figure(
        plots.inclusion({HEADINGS[name]: table for name, table in tables.items()}),
        "The bars are the cut posterior's inclusion probabilities. The marks are those of the paper's regressions, "
        "which treat the responses as exact.",
    )
    probabilities = pd.DataFrame({name: table["pip"] for name, table in tables.items()}).loc[cut.index]
    report.table(
        "inclusion",
        probabilities,
        "Each entry is the posterior probability that a covariate belongs in the regression. The columns after the "
        "cut posterior are the paper's measures of the response.",
        probabilities.round(3),
        headings=HEADINGS,
    )


def _cut_coefficients(report: Report, cut: pd.DataFrame) -> None:
    report.table(
        "cut_posterior",
        cut,
        "These are the coefficients under the cut posterior. A coefficient counts as zero in the regressions that "
        "leave its covariate out.",
        headings={
            "regressor": "Covariate",
            "pip": "Inclusion probability",
            "mean": "Mean of the coefficient",
            "sd": "Its standard deviation",
            "pip_mcse": "Monte Carlo error of the probability",
        },
    )


def _paper_coefficients(report: Report, runs: dict[str, pd.DataFrame], order: list[str]) -> None:
    table = pd.concat(runs, names=["run"])[["pip", "mean", "sd"]]
    entries = pd.Series(list(map(_mean_and_sd, table["mean"], table["sd"])), table.index)
    report.table(
        "bma_runs",
        table,
        "Each column is one of the paper's regressions. An entry is a coefficient's posterior mean, with its standard "
        "deviation in brackets.",
        entries.unstack("run").loc[[CONSTANT, *order], list(runs)],
        headings=HEADINGS,
    )


def _mean_and_sd(mean: float, sd: float) -> str:
    if np.isnan(sd):  # The constant has none.
        return number(mean)
    return f"{number(mean)} ({number(sd)})"


def _finding(cut: pd.DataFrame, taken_as_exact: pd.DataFrame) -> str:
    """Name the covariates that are more likely in the regression than not, or else the one that comes nearest.

    Args:
        cut: The cut posterior of the optional covariates, the most probable first.
        taken_as_exact: The paper's regression of the same outcome.
    """
    if cut.empty:
        return "Every covariate is forced into the regression, so none is selected. Their coefficients are below."

    likely = cut[cut["pip"] > 0.5].head(3)
    if not likely.empty:
        sentences = [
            f"Regions with a higher {name!r} are hit {_how_hard(row['mean'])}, and that covariate has an inclusion "
            f"probability of {row['pip']:.2f}."
            for name, row in likely.iterrows()
        ]
        return paragraph(*sentences)

    best = cut.iloc[0]
    exact = taken_as_exact.loc[cut.index, "pip"]
    return (
        "No covariate clearly explains why regions differ, once the uncertainty of their responses is allowed for. "
        f"The strongest candidate is {best.name!r}, with an inclusion probability of {best['pip']:.2f}, and regions "
        f"where it is higher are hit {_how_hard(best['mean'])}. If the responses are treated as exact, the strongest "
        f"is {exact.idxmax()!r}, with a probability of {exact.max():.2f}."
    )


def _how_hard(coefficient: float) -> str:
    return "harder" if coefficient > 0 else "less hard"
