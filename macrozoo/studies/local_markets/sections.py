"""The sections of the report, in the order in which they appear.

Several take `fits`, which holds the `"posterior"` and, if the panel is complete, the paper's `"estimate"` before it.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import pandas as pd

from macrozoo import plots, results
from macrozoo.analysis.factors.components import component_shares
from macrozoo.analysis.factors.share_regressions import share_regressions
from macrozoo.errors import counted
from macrozoo.results import Result
from macrozoo.results.views.factors import COMPONENTS
from macrozoo.studies.local_markets.settings import Specification, Study
from macrozoo.studies.report import Report
from macrozoo.studies.wording import capitalised, sample

if TYPE_CHECKING:
    from geopandas import GeoSeries

METHODS = {"estimate": "the paper's estimator", "posterior": "the posterior"}

SHARE_HEADINGS = {
    f"{component}{suffix}": f"{component.capitalize()} share{words}"
    for component in COMPONENTS
    for suffix, words in {"": "", "_q05": ", 5% quantile", "_q95": ", 95% quantile", "_shuffled": ", shuffled"}.items()
}

REGRESSION_HEADINGS = {
    "component": "Share",
    "regressor": "Regressor",
    "coef": "Coefficient",
    "stderr": "Plain standard error",
    "pvalue": "Plain p-value",
    "stderr_clustered": "By-unit standard error",
    "pvalue_clustered": "By-unit p-value",
    "stderr_two_way": "Two-way standard error",
    "pvalue_two_way": "Two-way p-value",
    "observations": "Observations",
    "adjusted_r_squared": "Adjusted R²",
    "effects": "Fixed effects",
}


def _overall(fit: Result) -> pd.Series:
    """Return the mean of each share over all units."""
    return component_shares(fit, "overall").iloc[0]


def findings(report: Report, fits: Mapping[str, Result]) -> None:
    """Say how the average unit's variance divides, by the posterior and by the paper's estimator."""
    posterior = _overall(fits["posterior"])
    report.summary = posterior[list(COMPONENTS)].rename("mean share of variance")
    interval = {name: f"{posterior[f'{name}_q05']:.0%} to {posterior[f'{name}_q95']:.0%}" for name in COMPONENTS}
    report.findings.append(
        f"The average unit owes {posterior['national']:.0%} of its variance to national movements, "
        f"{posterior['group']:.0%} to those of its group, and {posterior['local']:.0%} to its own."
    )
    report.findings.append(
        f"Those are posterior means. The 90% interval is {interval['national']} for the national share, "
        f"{interval['group']} for the group share, and {interval['local']} for the local share."
    )
    if "estimate" in fits:
        paper = _overall(fits["estimate"])
        report.findings.append(
            f"The paper's estimator puts the national share at {paper['national']:.0%}, the group share at "
            f"{paper['group']:.0%} and the local share at {paper['local']:.0%}. {fits['estimate'].attrs['note']}"
        )


def shares(report: Report, fits: Mapping[str, Result], polygons: "GeoSeries | None") -> None:
    """Show the mean shares over all units, and map each unit's own."""
    report.section(
        "Shares",
        "Each unit's variance is divided into a national share, a share that it has in common with its group, and a "
        "local share. The file tables/shares.csv has the shares of every unit.",
    )
    overall = pd.concat({method: _overall(fit) for method, fit in fits.items()}, axis=1)
    caption = "These are means over all units."
    if "estimate" in fits:
        caption += (
            " The shuffled shares are what the paper's estimator finds once each series is put in a random order, so "
            "that the series have nothing in common. They show how much of a common share can be chance."
        )
    report.table(
        "overall",
        overall.T.rename_axis("method"),
        caption,
        overall.drop(index="units").rename(index=SHARE_HEADINGS).rename_axis("Share"),
        headings={method: capitalised(words) for method, words in METHODS.items()},
    )
    if "estimate" in fits and "covariance_share" in fits["estimate"].params:
        covariance = float(fits["estimate"].params["covariance_share"].mean())
        report.text(
            "With the paper's product of lag polynomials the components are correlated, so the estimated shares do "
            f"not sum to one. The covariance that is left is on average {covariance:.1%} of the variance."
        )

    by_unit = {method: component_shares(fit) for method, fit in fits.items()}
    report.csv("shares", pd.concat(by_unit, names=["method"]))
    if polygons is None:
        return
    for method, table in by_unit.items():
        names = {unit: report.label(unit) for unit in table.index}
        report.figure(
            plots.choropleth(table[list(COMPONENTS)], polygons, label="share of variance", signed=False, names=names),
            f"Each map shows the share of a unit's variance that one component explains, according to "
            f"{METHODS[method]}. All three have the same scale, from yellow for the lowest share to dark blue for the "
            "highest.",
            name=f"shares_{method}",
            lead=method == "posterior",
        )


def shares_by_part(report: Report, fits: Mapping[str, Result], partitions: Mapping[str, pd.Series]) -> None:
    """Show the mean shares in each group, and in each part of the other partitions (the paper's Tables 1 and 2)."""
    report.section("Shares by group")
    _mean_shares(report, fits, file="groups", name="group", parts="group")
    for place, (name, parts) in enumerate(partitions.items(), start=1):
        _mean_shares(report, fits, f"partition_{place}", name, parts)


def _mean_shares(report: Report, fits: Mapping[str, Result], file: str, name: str, parts: str | pd.Series) -> None:
    """Show a table for each method, with a row for each part of the partition that is called `name`."""
    headings = SHARE_HEADINGS | {"units": "Units", "note": "Note"}
    for method, fit in fits.items():
        table = component_shares(fit, parts)
        report.table(
            f"{file}_{method}",
            table,
            f"Each row holds the mean shares of the units in one {name}, according to {METHODS[method]}.",
            table.rename(columns=headings).rename_axis(capitalised(name)),
        )


def over_time(report: Report, spec: Specification, yearly: pd.DataFrame, method: str) -> None:
    """Draw the mean of the yearly shares against the recessions."""
    report.section(
        "Over time",
        "A component's share in a year is its sum of squares in that year, divided by the total of all three. The "
        f"components come from {METHODS[method]}, and the file tables/yearly_shares.csv has every unit's shares.",
    )
    caption = "Each line is one share's mean over all units."
    if spec.recessions:
        caption += " Recessions are shaded."
    # This figure leads the report unless a map does already.
    report.figure(plots.shares_over_time(yearly, spec.recessions), caption, name="yearly_shares", lead=True)
    report.csv("yearly_shares", yearly)


def regressions(report: Report, study: Study, yearly: pd.DataFrame, covariates: pd.DataFrame | None) -> None:
    """Regress the yearly shares on any covariates, and on a dummy for any recessions (the paper's Tables 3 and 4)."""
    recessions = study.model.recessions
    if covariates is None and not recessions:
        return
    report.section(
        "What moves the shares",
        "The regressions explain each of the three yearly shares, across units and years. The plain standard errors "
        "are the paper's. The by-unit errors are clustered by unit, and the two-way errors by both unit and year.",
    )
    beside_recessions = None
    if study.covariates is not None and covariates is not None:
        report.table(
            "regressions",
            share_regressions(yearly, covariates[study.covariates.columns]),
            "These regressions have fixed effects for units and for years.",
            headings=REGRESSION_HEADINGS,
        )
        if study.covariates.beside_recessions:
            beside_recessions = covariates[study.covariates.beside_recessions]
    if recessions:
        report.table(
            "recession_regressions",
            share_regressions(yearly, beside_recessions, recessions),
            "The regressor 'recession' marks the years that touch a recession. Year effects would absorb it, so these "
            "regressions have unit effects only. It is the same for all units, so trust the two-way errors.",
            headings=REGRESSION_HEADINGS,
        )


def diagnostics(report: Report, spec: Specification, posterior: Result, panel: pd.DataFrame, groups: pd.Series) -> None:
    """Describe the panel, and check that the chains have mixed."""
    sizes = groups.value_counts()
    group_sizes = f"{sizes.min()} each" if sizes.min() == sizes.max() else f"{sizes.min()} to {sizes.max()}"
    missing = int(panel.isna().to_numpy().sum())
    labels = {
        "share": "Shares of variance",
        "national_factor": "National factor",
        "local_sd": "Standard deviations of the local shocks",
    }
    draws = results.parameters(posterior)
    report.diagnostics(
        {name: draws[name] for name in labels},
        f"The panel has {len(groups)} units in {counted(len(sizes), 'group')} of {group_sizes}. It covers "
        f"{sample(panel.index)}, with {counted(missing, 'missing value')}. The model has {counted(spec.lags, 'lag')}.",
        labels=labels,
    )
