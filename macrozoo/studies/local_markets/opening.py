"""The opening of the report: the finding, and how far to trust it."""

from collections.abc import Mapping

import pandas as pd

from macrozoo.analysis.factors.components import component_shares
from macrozoo.errors import counted
from macrozoo.language import say
from macrozoo.results import Result
from macrozoo.results.views.factors import COMPONENTS
from macrozoo.studies.local_markets.words import components
from macrozoo.studies.report import Report
from macrozoo.studies.wording import fixed, paragraph, percent, sample

LARGEST_P_VALUE = 0.1
"""A coefficient counts as clear if its 90% interval excludes zero."""


def overall_shares(fit: Result) -> pd.Series:
    """Return the mean of each share over all units."""
    return component_shares(fit, "overall").iloc[0]


def findings(report: Report, fits: Mapping[str, Result], recession_table: pd.DataFrame | None) -> None:
    """Say how the average unit's variance divides, which groups are most national, and what recessions do."""
    posterior = fits["posterior"]
    overall = overall_shares(posterior)
    report.summary = overall[list(COMPONENTS)].rename(say("mean share of variance"))
    report.summary_labels = components()
    report.findings.append(_headline(overall))
    report.findings.append(_extremes(report, component_shares(posterior, "group")))
    if recession_table is not None:
        recessions = _in_recessions(recession_table)
        if "estimate" in fits:
            recessions = paragraph(recessions, say("The yearly shares are those of the paper's estimator."))
        report.findings.append(recessions)


def _headline(overall: pd.Series) -> str:
    """Give the three shares, but call a common one a finding only if noise would not give it.

    The mean of N unrelated series explains 1/N of each one's variance. With few units the national factor picks up
    some of that, and its interval can then exclude zero.
    """
    shares = {name: percent(overall[name]) for name in COMPONENTS}
    if overall["national_q05"] > 1 / overall["units"]:
        national = say(
            "National movements explain {share} of the average unit's fluctuations.", share=shares["national"]
        )
    else:
        national = say(
            "The units show no clear national movement: its share of their fluctuations, {share}, could be chance.",
            share=shares["national"],
        )
    if overall["group_q05"] > 0:
        rest = say(
            "Movements that a unit shares only with its group explain {group}, and its own explain {local}.",
            group=shares["group"],
            local=shares["local"],
        )
    else:
        rest = say(
            "A unit's own movements explain {local}, and those of its group cannot be told from chance.",
            local=shares["local"],
        )
    return paragraph(national, rest)


def _extremes(report: Report, by_group: pd.DataFrame) -> str:
    """Name the most and the least national groups, if their 90% intervals do not overlap."""
    ordered = by_group.sort_values("national")
    lowest = ordered.iloc[0]
    highest = ordered.iloc[-1]
    if highest["national_q05"] <= lowest["national_q95"]:
        return say(
            "No group stands out as the most or the least national: the intervals of the highest and the lowest "
            "national shares overlap."
        )
    return say(
        "The groups differ. The national share runs from {least} in {lowest} to {most} in {highest}.",
        least=percent(lowest["national"]),
        lowest=_group_name(report, lowest.name),
        most=percent(highest["national"]),
        highest=_group_name(report, highest.name),
    )


def _group_name(report: Report, group: object) -> str:
    """Name a group in a sentence, where a bare code such as 35 would read as a quantity."""
    name = report.label(group)
    return say("group {code}", code=name) if name.isdigit() else name


def _in_recessions(table: pd.DataFrame) -> str:
    """Say how the national share moves in years of recession, by the errors that are clustered in both ways."""
    row = table.xs("national").loc["recession"]
    has_covariates = len(table.xs("national")) > 1
    points = fixed(100 * abs(row["coef"]), 1)
    is_clear = row["pvalue_two_way"] <= LARGEST_P_VALUE
    if not is_clear:
        change = say("In years of recession, the national share is not clearly higher or lower than in other years.")
    elif row["coef"] > 0:
        change = say("In years of recession, the national share is {points} percentage points higher.", points=points)
    else:
        change = say("In years of recession, the national share is {points} percentage points lower.", points=points)
    if is_clear:
        error = fixed(100 * row["stderr_two_way"], 1)
        change = paragraph(change, say("Its standard error is {points} points.", points=error))
    if has_covariates:
        return paragraph(change, say("That comparison holds the covariates fixed."))
    return change


def trust(report: Report, fits: Mapping[str, Result], panel: pd.DataFrame, groups: pd.Series) -> None:
    """Say how sure the shares are, whether the paper's estimator agrees, and what the sample and the model are."""
    posterior = overall_shares(fits["posterior"])
    intervals = {
        name: say("{low} to {high}", low=percent(posterior[f"{name}_q05"]), high=percent(posterior[f"{name}_q95"]))
        for name in COMPONENTS
    }
    report.trust.append(
        say(
            "The shares are of each unit's variance, and come from a Bayesian fit. With a probability of 90%, the "
            "national share is {national}, the group share {group}, and the local share {local}.",
            **intervals,
        )
    )
    if "estimate" in fits:
        report.trust.append(_second_opinion(overall_shares(fits["estimate"]), posterior))
    report.trust.append(
        say(
            "The sample has {units} in {groups}, over {sample}. Every unit counts equally, whatever its size. The "
            "model assumes that national, group and local movements are independent of each other. It measures how "
            "far units move together, and does not say why.",
            units=counted(len(groups), "unit"),
            groups=counted(groups.nunique(), "group"),
            sample=sample(panel.index),
        )
    )


def _second_opinion(paper: pd.Series, posterior: pd.Series) -> str:
    """Set the paper's estimator against the posterior's interval, and against what it finds in shuffled data."""
    shares = say(
        "The estimator of Camara and Rocha's paper puts the national share at {national}, the group share at {group} "
        "and the local share at {local}.",
        **{name: percent(paper[name]) for name in COMPONENTS},
    )
    if paper["national"] > posterior["national_q95"]:
        agreement = say("Its national share lies above the Bayesian interval.")
    elif paper["national"] < posterior["national_q05"]:
        agreement = say("Its national share lies below the Bayesian interval.")
    else:
        agreement = say("Its national share lies within the Bayesian interval.")
    by_chance = say(
        "It tends to overstate what is common: in shuffled data, which have nothing in common, it still finds a "
        "national share of {national} and a group share of {group}.",
        national=percent(paper["national_shuffled"]),
        group=percent(paper["group_shuffled"]),
    )
    return paragraph(shares, agreement, by_chance)
