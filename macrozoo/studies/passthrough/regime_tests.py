"""The section that asks whether the regimes matter: Schwarz's criterion and two kinds of bootstrap test."""

import numpy as np
import pandas as pd

from macrozoo import plots
from macrozoo.analysis.switching.specification import equal_regimes_test, schwarz
from macrozoo.analysis.tables import parameter_table
from macrozoo.errors import counted
from macrozoo.studies.passthrough import names
from macrozoo.studies.passthrough.fitting import Fits
from macrozoo.studies.passthrough.settings import Specification
from macrozoo.studies.report import Report

MOST_REPLICATIONS_OF_EQUALITY = 999


def section(report: Report, spec: Specification, fits: Fits) -> None:
    """Compare the switching model with the linear one, and test each parameter that switches."""
    report.section("Do the regimes matter?")
    _compare_models(report, fits)
    _test_equal_parameters(report, fits, min(spec.replications, MOST_REPLICATIONS_OF_EQUALITY))
    if spec.replications:
        _test_one_regime(report, fits, spec.replications)


def _compare_models(report: Report, fits: Fits) -> None:
    """Show each model's log likelihood and Schwarz's criterion (the paper's Table 5)."""
    estimates = {"switching": fits.estimate, "linear": fits.linear_estimate}
    rows = {name: (len(parameter_table(fit)), fit.loglik, schwarz(fit)) for name, fit in estimates.items()}
    table = pd.DataFrame.from_dict(rows, "index", columns=["parameters", "log likelihood", "Schwarz criterion"])
    report.table(
        "models",
        table.rename_axis("model"),
        "Schwarz's criterion is the log likelihood less a penalty for each parameter. It favours the model with the "
        "higher value.",
        headings={"model": "Model", "parameters": "Parameters", "log likelihood": "Log likelihood"},
    )


def _test_equal_parameters(report: Report, fits: Fits, replications: int) -> None:
    rows = [
        equal_regimes_test(fits.estimate, name, replications=replications, seed=report.study.sampler.seed)
        for name in fits.model.switching
    ]
    table = pd.DataFrame(rows).rename_axis("parameter")
    if replications:
        source = f"The p-value is that of the likelihood ratio, from {counted(replications, 'bootstrap sample')}."
    else:
        source = "The p-value is that of the Wald statistic, from the χ² distribution."
    first, second = names.regimes(fits.model)
    headings = {
        "difference": "Difference",
        "statistic": "Wald statistic",
        "likelihood_ratio": "Likelihood ratio",
        "pvalue": "p-value",
    }
    report.table(
        "wald",
        table,
        "Each row tests that one parameter is the same in both regimes, while any others still switch. The difference "
        f"is its value in {second} less that in {first}. {source}",
        table[list(headings)].rename(index=names.parameters(fits.model)),
        headings=headings | {"parameter": "Parameter"},
    )


def _test_one_regime(report: Report, fits: Fits, replications: int) -> None:
    """Run Di Sanzo's bootstrap test of the linear model, and add its verdict to the findings."""
    test = fits.model.linearity_test(replications, report.study.sampler.seed, report.progress)
    caption = (
        "The bars show the likelihood ratio of two regimes against one, in bootstrap samples that truly have one. The "
        "line is the ratio in the data, and it speaks for two regimes if it lies far to the right."
    )
    if test.failed:
        caption += f" The fit failed in {test.failed} of the {test.replications:,} samples, which are left out."
    report.figure(plots.bootstrap(test), caption)
    row = {"statistic": test.statistic, "pvalue": test.pvalue, "replications": test.replications, "failed": test.failed}
    report.csv("linearity", pd.DataFrame([row], pd.Index(["linearity"], name="test")))

    if np.isfinite(test.pvalue):
        verdict = "rejects" if test.pvalue < 0.05 else "does not reject"
        evidence = f"Its p-value is {test.pvalue:.2g}."
        if test.pvalue == 0:
            evidence = f"None of its {test.replications - test.failed:,} samples has a ratio as large as the data's."
        report.findings.append(f"At the 5% level, a bootstrap test {verdict} a model with only one regime. {evidence}")
