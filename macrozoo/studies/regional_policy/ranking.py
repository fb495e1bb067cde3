"""The report's two rankings: by each region's response (the paper's Tables 2 and 3), and against the average region."""

from typing import TYPE_CHECKING

import pandas as pd

from macrozoo import plots
from macrozoo.errors import counted
from macrozoo.language import say
from macrozoo.studies.regional_policy import findings, words
from macrozoo.studies.regional_policy.first_stage import FirstStage
from macrozoo.studies.regional_policy.settings import Specification
from macrozoo.studies.report import MOST_DRAWN, Report
from macrozoo.studies.wording import paragraph, period_word

if TYPE_CHECKING:
    from geopandas import GeoSeries


def at_both_ends(table: pd.DataFrame, column: str) -> tuple[pd.DataFrame, str]:
    """The rows that one figure can draw, in the order of a column, and a sentence if some are left out."""
    ranked = table.sort_values(column)
    if len(ranked) <= MOST_DRAWN:
        return ranked, ""
    at_each_end = MOST_DRAWN // 2
    note = say("Only the {count} regions at each end of the ranking are drawn.", count=at_each_end)
    return pd.concat([ranked.head(at_each_end), ranked.tail(at_each_end)]), note


def _names(report: Report, fit: FirstStage) -> dict[str, str]:
    return {region: report.label(region) for region in fit.sensitivity.index}


def by_response(report: Report, spec: Specification, fit: FirstStage, polygons: "GeoSeries | None") -> None:
    """Rank the regions by their average response, in a map, a figure and a table."""
    report.section(
        say("Each region's response"),
        say(
            "Regions are ranked by their average response over {horizon}, which the paper calls the cumulative "
            "response. The first has the lowest, and is called the hardest hit.",
            horizon=counted(spec.horizon, fit.period),
        ),
    )
    table = fit.sensitivity
    lead = findings.leads_with_the_level(fit)
    axis = words.level_axis(fit)
    if polygons is not None:
        uncertain = words.clear_sign(table["prob_negative"]) == 0
        report.figure(
            plots.choropleth(
                table["cumulative_pct"], polygons, label=axis, uncertain=uncertain, names=_names(report, fit)
            ),
            say(
                "The map shows each region's average response over {horizon}. Red is a fall and blue a rise, and "
                "darker is larger. A region is hatched if neither sign has a probability of 90%, so its colour is no "
                "finding.",
                horizon=counted(spec.horizon, fit.period),
            ),
            name="response_map",
            lead=lead,
        )
    drawn, note = at_both_ends(table, "cumulative_pct")
    caption = say(
        "Each point is a region's average response, with its 68% and 90% intervals. The further left, the harder the "
        "hit. Where the lines of two regions overlap much, their order is uncertain."
    )
    report.figure(plots.ranking(drawn, xlabel=axis), paragraph(caption, note), name="response_ranking", lead=lead)

    unit = words.unit(fit)
    headings = {
        "rank": say("Rank"),
        "cumulative_pct": say("Average response ({unit})", unit=unit),
        "cumulative_pct_q05": say("90% interval: from"),
        "cumulative_pct_q95": say("90% interval: to"),
        "prob_negative": say("Probability of a fall"),
        "peak_pct": say("Peak ({unit})", unit=unit),
        "peak_month": say("Periods to the peak, counting the impact"),
    }
    ranked = table.sort_values("rank")
    report.table(
        "sensitivity",
        ranked,
        say(
            "Responses are per {period}, {units}. The peak is the running average at its largest size. The CSV file "
            "also has the paper's versions that count only significant responses.",
            period=period_word(fit.period),
            units=words.in_units(fit),
        ),
        ranked[list(headings)],
        headings=headings | {"region": say("Region")},
    )


def against_the_average(report: Report, fit: FirstStage, polygons: "GeoSeries | None") -> None:
    """Rank the regions by how their response differs from the average region's."""
    table = fit.sensitivity
    if len(table) < 2:
        return
    report.section(
        say("Who is hit harder than average"),
        say(
            "On each draw, the average region's response is taken from every region's own. Much of the doubt about the "
            "national shock cancels, so this difference can be clear where the response itself is not."
        ),
    )
    lead = not findings.leads_with_the_level(fit)
    axis = words.relative_axis(fit)
    if polygons is not None:
        uncertain = words.clear_sign(table["prob_harder"]) == 0
        report.figure(
            plots.choropleth(
                table["relative_pct"], polygons, label=axis, uncertain=uncertain, names=_names(report, fit)
            ),
            say(
                "The map shows each region's response less the average region's. Red regions do worse than average, "
                "and blue ones better. That does not say whether they fall or rise. A region is hatched if neither "
                "has a probability of 90%."
            ),
            name="relative_map",
            lead=lead,
        )
    drawn, note = at_both_ends(table, "relative_pct")
    caption = say(
        "Each point is a region's response less the average region's, with its 68% and 90% intervals. Regions to the "
        "left of zero do worse than average."
    )
    report.figure(
        plots.ranking(drawn, "relative_pct", axis), paragraph(caption, note), name="relative_ranking", lead=lead
    )

    headings = {
        "relative_pct": say("Difference from the average ({unit})", unit=words.unit(fit)),
        "relative_pct_q05": say("90% interval: from"),
        "relative_pct_q95": say("90% interval: to"),
        "prob_harder": say("Probability of a harder hit"),
    }
    report.table(
        "relative",
        table.sort_values("relative_pct")[list(headings)],
        say("A negative difference is a harder hit than the average region's. Every region counts equally in that."),
        headings=headings | {"region": say("Region")},
    )
