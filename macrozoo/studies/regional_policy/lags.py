"""The sections on how the results depend on the number of lags."""

from collections.abc import Mapping

import pandas as pd

from macrozoo import plots
from macrozoo.analysis.regions.lags import LagAverage
from macrozoo.errors import counted
from macrozoo.language import say, spoken
from macrozoo.studies import var_sections
from macrozoo.studies.regional_policy import words
from macrozoo.studies.regional_policy.first_stage import DRAWS_FOR_EACH_LAG_ORDER, FirstStage
from macrozoo.studies.regional_policy.ranking import at_both_ends
from macrozoo.studies.regional_policy.settings import Specification
from macrozoo.studies.report import Report
from macrozoo.studies.wording import SURE, decimals_for, fixed, in_words, paragraph, some_of

Tables = Mapping[int, pd.DataFrame]
"""The table of `sensitivity` for each number of lags."""


def _column(tables: Tables, name: str) -> pd.DataFrame:
    return pd.DataFrame({order: table[name] for order, table in tables.items()})


def _stability(tables: Tables, main: FirstStage) -> str:
    """Say how many of the main fit's clear results hold with every number of lags, and how many falls it misses."""
    effects = _column(tables, "cumulative_pct")
    averages = effects.mean()
    decimals = decimals_for(averages.abs().max(), 2)
    changes_sign = (effects < 0).any(axis=1) & (effects > 0).any(axis=1)
    sentences = [
        say(
            "With {orders} lags in turn, the regions' estimates average {averages}, and the sign of the estimate "
            "changes in {regions}.",
            orders=in_words(effects.columns),
            averages=in_words(fixed(value, decimals) + words.unit_after_a_number(main) for value in averages),
            regions=some_of(changes_sign.sum(), len(effects), "region"),
        )
    ]

    def lasting(column: str) -> str:
        """Count the regions that are clear throughout, among those that are clear in the main fit."""
        clear = main.sensitivity[column] >= SURE
        kept = clear & (_column(tables, column) >= SURE).all(axis=1)
        return some_of(kept.sum(), clear.sum(), "region") if clear.any() else ""

    if falls := lasting("prob_negative"):
        sentences.append(say("A clear fall stays clear throughout in {regions}.", regions=falls))
    clear_falls = _column(tables, "prob_negative") >= SURE
    only_elsewhere = clear_falls.any(axis=1) & (main.sensitivity["prob_negative"] < SURE)
    if only_elsewhere.any():
        regions = some_of(only_elsewhere.sum(), len(effects), "region")
        sentences.append(say("In {regions}, a fall is clear only with another number of lags.", regions=regions))
    if harder := lasting("prob_harder"):
        sentences.append(say("A clearly harder hit stays so throughout in {regions}.", regions=harder))
    return paragraph(*sentences)


def _figure(report: Report, by_name: dict[str, pd.DataFrame], main: FirstStage, name: str) -> None:
    drawn, note = at_both_ends(main.sensitivity, "cumulative_pct")
    caption = say(
        "Each colour is one number of lags, and each line a 68% interval. A result that holds has its colours close "
        "together."
    )
    tables = {label: table.loc[drawn.index] for label, table in by_name.items()}
    report.figure(plots.ranking(tables, xlabel=words.level_axis(main)), paragraph(caption, note), name=name)


def of_pooled(report: Report, main: FirstStage, tables: Tables) -> None:
    """Show each region's response with each number of lags."""
    report.trust.append(_stability(tables, main))
    report.section(
        say("Lags in the pooled model"),
        say("The national VAR and the regions' equations are fitted again with each number of lags."),
    )
    _figure(report, {spoken(counted(order, "lag")): table for order, table in tables.items()}, main, "pooled_lags")
    effects = _column(tables, "cumulative_pct").loc[main.sensitivity.sort_values("rank").index]
    headings = {f"{order} lags": say("With {lags}", lags=counted(order, "lag")) for order in tables}
    report.table(
        "pooled_lags",
        effects.add_suffix(" lags"),
        say("Each entry is a region's average response, {units}.", units=words.in_units(main)),
        headings=headings | {"region": say("Region")},
    )


def of_svar(report: Report, spec: Specification, main: FirstStage, over_lags: LagAverage) -> None:
    """Show how the evidence and the ranking depend on the number of lags."""
    probability = over_lags.evidence["probability"]
    favoured = say(
        "The SVAR's marginal likelihood favours {lags}, with a probability of {probability}.",
        lags=counted(int(probability.idxmax()), "lag"),
        probability=fixed(probability.max(), 2),
    )
    summary = paragraph(_stability(over_lags.tables, main), favoured)
    report.section(
        say("Lags in the SVAR"),
        say(
            "The SVAR is fitted again with each number of lags, on the same dates and with {draws}. The results are "
            "then weighted by each fit's posterior probability, which follows from its marginal likelihood.",
            draws=counted(4 * DRAWS_FOR_EACH_LAG_ORDER, "draw"),
        ),
    )
    if spec.method == "svar":
        report.trust.append(summary)
    else:
        report.text(summary)
    if main.var.plan is not None:
        report.text(
            say(
                "Each fit's shock is identified in the same way as above. The marginal likelihoods are those of the "
                "VARs alone, so the identification does not affect the weights."
            )
        )

    effects = _column(over_lags.tables, "cumulative_pct")
    _evidence(report, spec, over_lags, effects)
    by_name = {
        say("{lags} (weight {weight:.2f})", lags=counted(order, "lag"), weight=probability[order]): table
        for order, table in over_lags.tables.items()
    }
    _figure(report, by_name, main, "svar_lags")
    _weighted_ranking(report, main, over_lags.average.sort_values("rank"), effects)


def _evidence(report: Report, spec: Specification, over_lags: LagAverage, effects: pd.DataFrame) -> None:
    """Show a row for each number of lags. `effects` holds the average responses, as region × number of lags."""
    table = over_lags.evidence.copy()
    table["regions that fall"] = (effects < 0).sum()
    table["rank correlation with the weighted"] = effects.corrwith(
        over_lags.average["cumulative_pct"], method="spearman"
    )
    table["regions that clearly fall"] = (_column(over_lags.tables, "prob_negative") >= SURE).sum()
    headings = {
        "regions that clearly fall": say("Regions that clearly fall"),
        "rank correlation with the weighted": say("Rank correlation"),
    }
    report.table(
        "lag_evidence",
        table,
        say(
            "The data favour the number of lags with the highest marginal likelihood. The rank correlation shows how "
            "closely each fit's ranking of regions agrees with the weighted ranking."
        ),
        table.drop(columns="regions that fall"),
        headings=var_sections.evidence_headings(spec.tune) | headings,
    )


def _weighted_ranking(report: Report, main: FirstStage, ranked: pd.DataFrame, effects: pd.DataFrame) -> None:
    """Show each region's weighted response beside its rank under each number of lags."""
    columns = {"rank": "weighted rank", "cumulative_pct": "weighted effect", "prob_negative": "weighted P(fall)"}
    by_order = effects.add_suffix(" lags")
    ranks = by_order.rank(method="min").astype(int).add_prefix("rank, ")
    shown = ranked.rename(columns=columns).join(ranks)
    headings = {
        "region": say("Region"),
        "weighted rank": say("Weighted rank"),
        "weighted effect": say("Weighted response ({unit})", unit=words.unit(main)),
        "weighted P(fall)": say("Weighted probability of a fall"),
    }
    for order in effects.columns:
        headings[f"rank, {order} lags"] = say("Rank with {lags}", lags=counted(int(order), "lag"))
    report.table(
        "lag_ranking",
        shown.join(by_order),
        say("The last columns show how each region's rank moves with the number of lags."),
        shown,
        headings=headings,
    )
