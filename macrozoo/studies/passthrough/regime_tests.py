"""The section that asks whether the regimes matter: Schwarz's criterion and two kinds of bootstrap test."""

import numpy as np
import pandas as pd

from macrozoo import plots
from macrozoo.analysis.switching.specification import equal_regimes_test, schwarz
from macrozoo.analysis.tables import parameter_table
from macrozoo.language import say
from macrozoo.models.ms_dsge.bootstrap import LinearityTest
from macrozoo.studies.passthrough import names
from macrozoo.studies.passthrough.fitting import Fits
from macrozoo.studies.passthrough.names import SeriesWords
from macrozoo.studies.passthrough.settings import Specification
from macrozoo.studies.report import Report
from macrozoo.studies.wording import p_value, paragraph

MOST_REPLICATIONS_OF_EQUALITY = 999

FEWEST_REPLICATIONS = 19
"""With fewer samples, the data's ratio is the largest of all more than 5% of the time even if there is one regime."""


def bootstrap_linearity(report: Report, spec: Specification, fits: Fits) -> LinearityTest | None:
    """Run Di Sanzo's bootstrap test of the linear model, unless the study skips the bootstraps."""
    if not spec.replications:
        return None
    return fits.model.linearity_test(spec.replications, report.study.sampler.seed, report.progress)


def verdict(fits: Fits, linearity: LinearityTest | None) -> str:
    """Say in plain words whether the data need two regimes."""
    if schwarz(fits.estimate) > schwarz(fits.linear_estimate):
        by_criterion = say("Schwarz's criterion, which weighs fit against complexity, prefers two regimes.")
    else:
        by_criterion = say("Schwarz's criterion, which weighs fit against complexity, prefers one regime.")
    return paragraph(_verdict_of_test(linearity), by_criterion)


def _verdict_of_test(test: LinearityTest | None) -> str:
    if test is None:
        return say("No test of whether there are two regimes was run.")
    samples = test.replications - test.failed
    if samples < FEWEST_REPLICATIONS or not np.isfinite(test.pvalue):
        return say("The test of whether there are two regimes has too few successful fits to give a verdict.")
    if test.pvalue == 0:
        return say(
            "The data need two regimes: a bootstrap test rejects a single one, since none of its {samples:,} "
            "simulated samples speaks as strongly for two.",
            samples=samples,
        )
    if test.pvalue < 0.05:
        return say(
            "The data need two regimes: at the 5% level, a bootstrap test rejects a single one (p-value {p}).",
            p=p_value(test.pvalue),
        )
    return say(
        "There may be only one regime: at the 5% level, a bootstrap test does not reject that (p-value {p}). So read "
        "any difference between the regimes with care.",
        p=p_value(test.pvalue),
    )


def section(
    report: Report, spec: Specification, fits: Fits, words: SeriesWords, linearity: LinearityTest | None
) -> None:
    """Compare the switching model with the linear one, and test each parameter that switches."""
    report.section(say("Do the regimes matter?"))
    _compare_models(report, fits)
    _test_equal_parameters(report, fits, words, min(spec.replications, MOST_REPLICATIONS_OF_EQUALITY))
    if linearity is not None:
        _show_linearity_test(report, linearity)


def _compare_models(report: Report, fits: Fits) -> None:
    """Show each model's log likelihood and Schwarz's criterion (the paper's Table 5)."""
    estimates = {"switching": fits.estimate, "linear": fits.linear_estimate}
    rows = {name: (len(parameter_table(fit)), fit.loglik, schwarz(fit)) for name, fit in estimates.items()}
    table = pd.DataFrame.from_dict(rows, "index", columns=["parameters", "log likelihood", "Schwarz criterion"])
    table = table.rename_axis("model")
    report.table(
        "models",
        table,
        say(
            "Each row is one model. Schwarz's criterion is the log likelihood less a penalty for each parameter, and "
            "favours the model with the higher value."
        ),
        table.rename(index={"switching": say("Two regimes"), "linear": say("One regime")}),
        headings={
            "model": say("Model"),
            "parameters": say("Parameters"),
            "log likelihood": say("Log likelihood"),
            "Schwarz criterion": say("Schwarz's criterion"),
        },
        decimals={"log likelihood": 2, "Schwarz criterion": 2},
    )


def _test_equal_parameters(report: Report, fits: Fits, words: SeriesWords, replications: int) -> None:
    rows = [
        equal_regimes_test(fits.estimate, name, replications=replications, seed=report.study.sampler.seed)
        for name in fits.model.switching
    ]
    table = pd.DataFrame(rows).rename_axis("parameter")
    headings = {
        "difference": say("Difference"),
        "statistic": say("Wald statistic"),
        "likelihood_ratio": say("Likelihood ratio"),
        "pvalue": say("p-value"),
    }
    if replications:
        source = say("The p-value is that of the likelihood ratio, in a bootstrap of size {size:,}.", size=replications)
    else:
        source = say("The p-value is that of the Wald statistic, from the χ² distribution.")
        del headings["likelihood_ratio"]
    first, second = names.regimes(fits.model)
    caption = say(
        "Each row tests that one parameter is the same in both regimes, while any others still switch. The difference "
        "is its maximum-likelihood estimate in the {second} less that in the {first}. A small p-value means that the "
        "regimes differ in it.",
        second=second,
        first=first,
    )
    report.table(
        "wald",
        table,
        paragraph(caption, source),
        table[list(headings)].rename(index=names.parameters(fits.model, words)),
        headings=headings | {"parameter": say("Parameter")},
    )


def _show_linearity_test(report: Report, test: LinearityTest) -> None:
    caption = say(
        "The bars show the likelihood ratio of two regimes against one, in bootstrap samples that truly have one. The "
        "line is the ratio in the data, and it speaks for two regimes if it lies far to the right."
    )
    failures = ""
    if test.failed:
        failures = say(
            "Samples whose fit failed are left out: {failed:,} of {samples:,}.",
            failed=test.failed,
            samples=test.replications,
        )
    report.figure(plots.bootstrap(test), paragraph(caption, failures), name="linearity")
    row = {"statistic": test.statistic, "pvalue": test.pvalue, "replications": test.replications, "failed": test.failed}
    report.csv("linearity", pd.DataFrame([row], pd.Index(["linearity"], name="test")))
