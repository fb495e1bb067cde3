"""The regressions of the yearly shares (the paper's Tables 3 and 4), and their section."""

from typing import NamedTuple

import pandas as pd

from macrozoo.analysis.factors.share_regressions import share_regressions
from macrozoo.language import say
from macrozoo.studies.local_markets import words
from macrozoo.studies.local_markets.settings import Study
from macrozoo.studies.report import Report

IN_POINTS = ["coef", "stderr_two_way", "stderr_clustered", "stderr"]
"""The columns that are fractions in the CSV files, and percentage points on the page."""


class Regressions(NamedTuple):
    """The tables of `share_regressions`. Each is None if the study file does not ask for it."""

    on_covariates: pd.DataFrame | None
    on_recessions: pd.DataFrame | None


def fit(study: Study, yearly: pd.DataFrame, covariates: pd.DataFrame | None) -> Regressions:
    """Regress the yearly shares on any covariates, and on a dummy for any recessions."""
    on_covariates = None
    beside_recessions = None
    if study.covariates is not None and covariates is not None:
        on_covariates = share_regressions(yearly, covariates[study.covariates.columns])
        if study.covariates.beside_recessions:
            beside_recessions = covariates[study.covariates.beside_recessions]
    if not study.model.recessions:
        return Regressions(on_covariates, None)
    return Regressions(on_covariates, share_regressions(yearly, beside_recessions, study.model.recessions))


def section(report: Report, regressions: Regressions) -> None:
    """Show whichever regressions were run."""
    if regressions.on_covariates is None and regressions.on_recessions is None:
        return
    report.section(
        say("What moves the shares"),
        say(
            "The regressions explain each of the three yearly shares, across units and years. An effect is the change "
            "in a share, in percentage points (pp), when the regressor is higher by one. Trust the two-way standard "
            "errors and p-values, which are clustered by both unit and year. The by-unit ones and the paper's plain "
            "ones ignore that all units move together in a year."
        ),
    )
    if regressions.on_covariates is not None:
        caption = say(
            "These regressions have fixed effects for units and for years, so they leave out what is constant in a "
            "unit and what is common to a year."
        )
        _table(report, "regressions", regressions.on_covariates, caption, {})
    if regressions.on_recessions is not None:
        caption = say(
            "A year of recession is one that touches a recession. Year effects would absorb it, so these regressions "
            "have fixed effects for units only."
        )
        dummy = {"recession": say("Year of recession")}
        _table(report, "recession_regressions", regressions.on_recessions, caption, dummy)


def _table(report: Report, file: str, table: pd.DataFrame, caption: str, own_names: dict[str, str]) -> None:
    """Show one table. `own_names` has the words for any regressor that is not the user's."""

    def regressor_in_words(name: str) -> str:
        if name in own_names:
            return own_names[name]
        unit = report.unit(name)
        return f"{report.label(name)} ({unit})" if unit else name

    columns = {
        "coef": say("Effect (pp)"),
        "stderr_two_way": say("Two-way standard error (pp)"),
        "pvalue_two_way": say("Two-way p-value"),
        "stderr_clustered": say("By-unit standard error (pp)"),
        "pvalue_clustered": say("By-unit p-value"),
        "stderr": say("Plain standard error (pp)"),
        "pvalue": say("Plain p-value"),
        "observations": say("Observations"),
        "adjusted_r_squared": say("Adjusted R²"),
    }
    shown = table[list(columns)].rename(index=words.components(), level="component")
    shown = shown.rename(index=regressor_in_words, level="regressor")
    shown[IN_POINTS] *= 100
    headings = columns | {"component": say("Share explained"), "regressor": say("Regressor")}
    report.table(file, table, caption, shown, headings=headings, decimals={"adjusted_r_squared": 3})
