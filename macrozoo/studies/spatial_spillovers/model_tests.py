"""The tests of spillover and the choice of lags, which belong to the paper's estimator (its Tables 4 and 6)."""

import pandas as pd

from macrozoo.language import say
from macrozoo.studies.report import Report
from macrozoo.studies.spatial_spillovers.fitting import Fits
from macrozoo.studies.spatial_spillovers.names import NO_SPILLOVER
from macrozoo.studies.spatial_spillovers.settings import Specification
from macrozoo.studies.wording import p_value, period_word

LEVEL = 0.05


def of_spillover(report: Report, spec: Specification, fits: Fits) -> pd.DataFrame | None:
    """Test each model that has weights, in a table with a row for each (model, test). A posterior has no tests."""
    if spec.method == "fit":
        return None
    by_model = {
        name: model.spillover_tests(spec.replications, report.study.sampler.seed, report.progress)
        for name, model in fits.models.items()
        if name != NO_SPILLOVER
    }
    return pd.concat(by_model, names=["model"])


def verdict(tests: pd.DataFrame | None, spec: Specification, main: str) -> str:
    """Say whether the bootstrap finds lagged spillover, which is the only kind that carries a move of the rate.

    There is no verdict if the bootstrap has too few samples for its p-value to reach 5%.
    """
    if tests is None:
        return ""
    lagged = tests.loc[main].filter(like="lagged", axis=0)
    if lagged.empty:
        return ""
    at_every_lag = lagged.iloc[-1]
    pvalue = at_every_lag["bootstrap_pvalue"]
    if pd.isna(pvalue) or 1 / (1 + spec.replications - at_every_lag["failed"]) > LEVEL:
        return ""
    if pvalue <= LEVEL:
        return say(
            "At the 5% level, a bootstrap test finds that regions follow their neighbours' past (p-value {p}).",
            p=p_value(pvalue),
        )
    return say(
        "At the 5% level, a bootstrap test cannot show that regions follow their neighbours' past (p-value {p}).",
        p=p_value(pvalue),
    )


def section(report: Report, spec: Specification, fits: Fits, tests: pd.DataFrame | None) -> None:
    """Show the tests of spillover, and compare numbers of lags."""
    report.section(say("Tests"))
    if tests is None:
        report.text(
            say(
                "The tests of spillover and the choice of lags belong to the paper's estimator, so they are left out. "
                'To get them, set method = "estimate", which needs more periods than there are series.'
            )
        )
        return
    _spillover_table(report, spec, fits, tests)
    report.table(
        "lag_choice",
        fits.models[fits.main].select_lags(),
        say(
            "Each row estimates the main model with one number of lags, on the same dates. A lower AIC or BIC is "
            "better. The likelihood ratio tests each row against the one above it."
        ),
        headings={
            "lags": say("Lags"),
            "coefficients": say("Coefficients"),
            "log_det": say("Log determinant of the residual covariance"),
            "aic": "AIC",
            "bic": "BIC",
            "lr": say("Likelihood ratio"),
            "lr_pvalue": say("χ² p-value"),
        },
    )


def _spillover_table(report: Report, spec: Specification, fits: Fits, tests: pd.DataFrame) -> None:
    nulls = {f"lagged {lag}": say("No spillover up to lag {lag}", lag=lag) for lag in range(1, spec.lags + 1)}
    nulls["contemporaneous"] = say("No spillover within the {period}", period=period_word(fits.period))
    nulls["over-identification"] = say("The over-identifying restrictions hold")
    report.table(
        "tests",
        tests,
        say(
            "Each row is a likelihood-ratio test, and a small p-value rejects its null hypothesis. In large models the "
            "χ² p-values are too small, even with Sims' correction for the number of regressors, so trust the "
            "bootstrap p-value."
        ),
        tests.rename(index=nulls, level="test").rename(index=fits.titles, level="model"),
        headings={
            "model": say("Model"),
            "test": say("Null hypothesis"),
            "statistic": say("Likelihood ratio"),
            "df": say("Degrees of freedom"),
            "pvalue": say("χ² p-value"),
            "sims_statistic": say("Ratio with Sims' correction"),
            "sims_pvalue": say("χ² p-value with Sims' correction"),
            "bootstrap_pvalue": say("Bootstrap p-value"),
            "failed": say("Failed bootstrap samples"),
        },
    )
