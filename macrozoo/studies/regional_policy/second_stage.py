"""The second stage: which of the regions' characteristics go with their responses (section 3, Tables 5 and 6)."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from macrozoo import plots
from macrozoo.analysis.averaging import inclusion
from macrozoo.errors import InputError, counted
from macrozoo.language import Phrase, say, spoken
from macrozoo.models.bma.model import QUICK
from macrozoo.results.views.averaging import CONSTANT
from macrozoo.studies.identification.words import named
from macrozoo.studies.regional_policy.first_stage import FirstStage
from macrozoo.studies.regional_policy.settings import Averaging
from macrozoo.studies.report import Report
from macrozoo.studies.sources import by_region
from macrozoo.studies.wording import SURE, decimals_for, fixed, paragraph, period_word


class PaperRun(NamedTuple):
    """One of the paper's six regressions: the `column` of the sensitivity table that it explains, and its `heading`."""

    column: str
    heading: str


PAPER_RUNS = {
    "cumulative": PaperRun("cumulative_pct", Phrase("Average")),
    "cumulative 68%": PaperRun("cumulative_pct_68", Phrase("Average (68%)")),
    "cumulative 90%": PaperRun("cumulative_pct_90", Phrase("Average (90%)")),
    "peak": PaperRun("peak_pct", Phrase("Peak")),
    "peak 68%": PaperRun("peak_pct_68", Phrase("Peak (68%)")),
    "peak 90%": PaperRun("peak_pct_90", Phrase("Peak (90%)")),
}
"""The six runs, by their names in the CSV files."""

CUT = "cut posterior"


def _headings() -> dict[str, str]:
    runs = {name: spoken(run.heading) for name, run in PAPER_RUNS.items()}
    return {"regressor": say("Covariate"), CUT: say("Allowing for uncertainty")} | runs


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

    available = first_stage.average_response.sizes["chain"] * first_stage.average_response.sizes["draw"]
    report.section(
        say("Why regions differ"),
        say(
            "The regions' responses are regressed on every subset of the covariates. Their sign is reversed first, so "
            "a positive coefficient means a harder hit. The main result repeats this on {draws} of the average "
            "response, and so allows for its uncertainty. It is known as the cut posterior.",
            draws=counted(min(settings.cut_draws, available), "draw"),
        ),
    )
    report.text(
        say(
            "The paper instead treats six measures of the response as exact. They are the average response and the "
            "peak, each in three versions. Those marked 68% or 90% count a {period}'s response as zero if its band of "
            "that probability covers zero.",
            period=period_word(first_stage.period),
        )
    )
    if first_stage.method == "pooled":
        report.text(say("Pooling pulls the responses toward their mean, so the coefficients err toward zero."))

    runs = _paper_runs(report, settings, covariates, first_stage.sensitivity)
    _inclusion_probabilities(report, cut, runs)
    _cut_coefficients(report, cut)
    _paper_coefficients(report, runs, order=list(cut.index))
    report.findings.append(_finding(report, cut.drop(index=list(model.always))))


def _paper_runs(
    report: Report, settings: Averaging, covariates: pd.DataFrame, sensitivity: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """Return each run's inclusion probabilities and coefficients, the constant included."""
    runs = {}
    for name, run in PAPER_RUNS.items():
        outcome = -sensitivity[run.column]
        if outcome.nunique() == 1:
            report.text(
                say(
                    "The measure '{measure}' is left out. Every region's band of that probability covers zero at every "
                    "horizon, so there is nothing to explain.",
                    measure=run.heading,
                )
            )
            continue
        model = settings.build(outcome, covariates)
        optional_covariates = covariates.shape[1] - len(model.always)
        if optional_covariates <= QUICK:
            runs[name] = model.enumerate(constant=True)
        else:  # There are too many subsets to visit them all, so they are sampled.
            posterior = model.fit(seed=report.study.sampler.seed, progress=report.progress)
            report.judge(posterior, say("Model averaging of '{measure}'", measure=run.heading))
            runs[name] = inclusion(posterior, constant=True)
    return runs


def _inclusion_probabilities(report: Report, cut: pd.DataFrame, runs: dict[str, pd.DataFrame]) -> None:
    tables = {CUT: cut} | {name: table.drop(index=CONSTANT) for name, table in runs.items()}
    report.figure(
        plots.inclusion({_headings()[name]: table for name, table in tables.items()}),
        say(
            "Each bar is the probability that a covariate belongs in the regression. One that stops short of the "
            "dashed line is more likely out than in. The marks are the paper's regressions, which treat the responses "
            "as exact and so tend to be too sure."
        ),
        name="inclusion",
    )
    probabilities = pd.DataFrame({name: table["pip"] for name, table in tables.items()}).loc[cut.index]
    report.table(
        "inclusion",
        probabilities,
        say(
            "Each entry is the probability that a covariate belongs in the regression. The first column of figures is "
            "the main result, and the others are for the paper's measures of the response."
        ),
        headings=_headings(),
        decimals=dict.fromkeys(probabilities.columns, 2),
    )


def _with_unit(report: Report, covariate: str) -> str:
    unit = report.unit(covariate)
    return f"{report.label(covariate)} ({unit})" if unit else covariate


def _cut_coefficients(report: Report, cut: pd.DataFrame) -> None:
    report.table(
        "cut_posterior",
        cut,
        say(
            "A coefficient is how much harder a region is hit for one more unit of the covariate, allowing for the "
            "uncertainty of the responses. It counts as zero in the regressions that leave its covariate out."
        ),
        cut.rename(index=lambda name: _with_unit(report, name)),
        headings={
            "regressor": say("Covariate"),
            "pip": say("Inclusion probability"),
            "mean": say("Mean of the coefficient"),
            "sd": say("Its standard deviation"),
            "pip_mcse": say("Monte Carlo error of the probability"),
        },
        decimals={"pip": 2, "pip_mcse": 2},
    )


def _paper_coefficients(report: Report, runs: dict[str, pd.DataFrame], order: list[str]) -> None:
    table = pd.concat(runs, names=["run"])[["pip", "mean", "sd"]]
    decimals = decimals_for(table["sd"].median(), 2)
    entries = table.apply(lambda row: _mean_and_sd(row["mean"], row["sd"], decimals), axis=1)
    shown = entries.unstack("run").loc[[CONSTANT, *order], list(runs)]
    report.table(
        "bma_runs",
        table,
        say(
            "Each column is one of the paper's regressions. An entry is a coefficient's posterior mean, with its "
            "standard deviation in brackets."
        ),
        shown.rename(index={CONSTANT: say("Constant")}),
        headings=_headings(),
    )


def _mean_and_sd(mean: float, sd: float, decimals: int) -> str:
    if np.isnan(sd):  # The constant has none.
        return fixed(mean, decimals)
    return f"{fixed(mean, decimals)} ({fixed(sd, decimals)})"


def _finding(report: Report, cut: pd.DataFrame) -> str:
    """Name the covariates that are more likely in the regression than not and have a clear sign, or else the best.

    `cut` is the cut posterior of the optional covariates, the most probable first.
    """
    if cut.empty:
        return say("Every covariate is forced into the regression, so none is selected. Their coefficients are below.")

    likely = cut[(cut["pip"] > 0.5) & _has_a_clear_sign(cut)].head(3)
    if likely.empty:
        return say(
            "No covariate clearly explains why regions differ. The strongest candidate is {covariate}, with an "
            "inclusion probability of {probability:.2f}.",
            covariate=named(report, cut.index[0]),
            probability=cut["pip"].iloc[0],
        )
    sentences = [_association(named(report, str(name)), row) for name, row in likely.iterrows()]
    if likely["pip"].max() < SURE:
        sentences.insert(0, say("The evidence on why regions differ is only suggestive."))
    return paragraph(*sentences, say("Such an association across regions need not be a cause."))


def _has_a_clear_sign(cut: pd.DataFrame) -> pd.Series:
    """Whether a coefficient's sign is clear in the regressions that include it, by a normal approximation."""
    mean = cut["mean"] / cut["pip"]
    variance = (cut["sd"] ** 2 + cut["mean"] ** 2) / cut["pip"] - mean**2
    return mean**2 >= stats.norm.ppf(SURE) ** 2 * variance


def _association(covariate: str, row: pd.Series) -> str:
    gaps = {"covariate": covariate, "chance": row["pip"]}
    if row["mean"] > 0:
        return say(
            "Regions are hit harder where {covariate} is higher: their response is lower (inclusion probability "
            "{chance:.2f}).",
            **gaps,
        )
    return say(
        "Regions are hit less hard where {covariate} is higher: their response is higher (inclusion probability "
        "{chance:.2f}).",
        **gaps,
    )
