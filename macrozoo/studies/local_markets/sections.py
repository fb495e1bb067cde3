"""The sections on the shares, in the order in which they appear.

Several take `fits`, which holds the `"posterior"` and, if the panel is complete, the paper's `"estimate"` before it.
The CSV files have the shares as fractions, and the page has them in percent.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import pandas as pd

from macrozoo import plots, results
from macrozoo.analysis.factors.components import component_shares
from macrozoo.errors import counted
from macrozoo.language import say
from macrozoo.results import Result
from macrozoo.results.views.factors import COMPONENTS
from macrozoo.studies.local_markets import words
from macrozoo.studies.local_markets.opening import overall_shares
from macrozoo.studies.local_markets.settings import Specification
from macrozoo.studies.report import MOST_DRAWN, Report
from macrozoo.studies.wording import capitalised, fixed, paragraph, percent, sample

if TYPE_CHECKING:
    from geopandas import GeoSeries


def shares(report: Report, fits: Mapping[str, Result], polygons: "GeoSeries | None") -> None:
    """Show the mean shares over all units, and map each unit's own."""
    report.section(
        say("The three shares"),
        say(
            "Each unit's variance is divided into a national share, a share that it has in common with its group, and "
            "a local share. The file tables/shares.csv has the shares of every unit."
        ),
    )
    _overall_table(report, fits)
    if "estimate" in fits and "covariance_share" in fits["estimate"].params:
        covariance = float(fits["estimate"].params["covariance_share"].mean())
        report.text(
            say(
                "With the paper's product of lag polynomials the components are correlated, so the estimated shares do "
                "not sum to 100%. The covariance that is left is on average {share}% of the variance.",
                share=fixed(100 * covariance, 1),
            )
        )

    by_unit = {method: component_shares(fit) for method, fit in fits.items()}
    report.csv("shares", pd.concat(by_unit, names=["method"]))
    if polygons is not None:
        for method in reversed(by_unit):
            _maps(report, by_unit[method], method, polygons)


def _overall_table(report: Report, fits: Mapping[str, Result]) -> None:
    overall = pd.concat({method: overall_shares(fit) for method, fit in fits.items()}, axis=1)

    def in_percent(method: str, suffix: str = "") -> list[float]:
        return [100 * overall[method][component + suffix] for component in COMPONENTS]

    columns = {
        say("Bayesian mean (%)"): in_percent("posterior"),
        say("90% interval, from (%)"): in_percent("posterior", "_q05"),
        say("90% interval, to (%)"): in_percent("posterior", "_q95"),
    }
    caption = say("Each row is one share of the variance, averaged over all units.")
    if "estimate" in fits:
        columns[say("Paper's estimator (%)")] = in_percent("estimate")
        columns[say("The same on shuffled data (%)")] = in_percent("estimate", "_shuffled")
        caption = paragraph(caption, _about_shuffling())
    shown = pd.DataFrame(columns, pd.Index(list(words.components().values()), name=say("Part of the variance")))
    report.table("overall", overall.T.rename_axis("method"), caption, shown, decimals=dict.fromkeys(columns, 1))


def _about_shuffling() -> str:
    return say(
        "Shuffling puts each series in a random order, so that they have nothing in common. What the paper's "
        "estimator then finds shows how much of a common share can be chance."
    )


def _maps(report: Report, table: pd.DataFrame, method: str, polygons: "GeoSeries") -> None:
    in_percent = 100 * table[list(COMPONENTS)].rename(columns=words.components())
    names = {unit: report.label(unit) for unit in table.index}
    caption = say(
        "The maps show how much of each unit's variance is national, how much is its group's, and how much is its own. "
        "All three have the same scale, from yellow for the lowest share to dark blue for the highest."
    )
    report.figure(
        plots.choropleth(in_percent, polygons, label=say("share of the variance (%)"), signed=False, names=names),
        paragraph(caption, words.source(method)),
        name=f"shares_{method}",
        lead=method == "posterior",
    )


def shares_by_part(report: Report, fits: Mapping[str, Result], partitions: Mapping[str, pd.Series]) -> None:
    """Show the mean shares in each group, and in each part of the other partitions (the paper's Tables 1 and 2)."""
    report.section(say("Shares by group"))
    _national_by_group(report, fits["posterior"])
    caption = say("Each row holds the mean shares of the units in one group.")
    _mean_shares(report, fits, "groups", "group", say("Group"), caption)
    for place, (name, parts) in enumerate(partitions.items(), start=1):
        label = report.label(name)
        caption = say(
            "The units are divided here by {partition}, and each row holds their mean shares.", partition=label
        )
        _mean_shares(report, fits, f"partition_{place}", parts, capitalised(label), caption)


def _national_by_group(report: Report, posterior: Result) -> None:
    """Draw each group's national share. This leads the report unless a map does already."""
    table = 100 * component_shares(posterior, "group")[["national", "national_q05", "national_q95"]]
    caption = say(
        "Each point is the share of the variance that is national in one group's average unit, by the Bayesian fit, "
        "and its line is a 90% interval. Groups further to the right move more closely with the country."
    )
    if len(table) > MOST_DRAWN:
        at_each_end = MOST_DRAWN // 2
        ordered = table.sort_values("national")
        table = pd.concat([ordered.head(at_each_end), ordered.tail(at_each_end)])
        caption = paragraph(caption, say("Only the {count} rows at each end are drawn.", count=at_each_end))
    figure = plots.ranking(table, "national", say("national share of the variance (%)"))
    figure.axes[0].set_xlim(0, 100)
    report.figure(figure, caption, name="national_by_group", lead=True)


def _mean_shares(
    report: Report, fits: Mapping[str, Result], file: str, parts: str | pd.Series, heading: str, caption: str
) -> None:
    """Show a table for each method, with a row for each part of a partition, under the `heading`."""
    for method in reversed(list(fits)):
        table = component_shares(fits[method], parts)
        if method == "posterior":
            shown = _with_intervals(table)
            how_to_read = say("Their 90% intervals are in brackets.")
        else:
            shown = _beside_shuffled(table)
            how_to_read = say("The columns of shuffled data show what it finds by chance.")
        decimals = dict.fromkeys(shown.columns, 1)
        shown[say("Number of units")] = table["units"]
        if "note" in table and (table["note"] != "").any():
            shown[say("Note")] = table["note"].replace(words.notes())
        report.table(
            f"{file}_{method}",
            table,
            paragraph(caption, words.source(method), how_to_read),
            shown.rename_axis("part"),
            headings={"part": heading},
            decimals=decimals,
        )


def _with_intervals(table: pd.DataFrame) -> pd.DataFrame:
    """Write each of the posterior's shares with its interval, as in "72.1 (65.0 to 78.2)"."""
    columns = {}
    for component, name in words.components().items():
        in_percent = 100 * table[[component, f"{component}_q05", f"{component}_q95"]].to_numpy()
        columns[f"{name} (%)"] = [
            say("{share} ({low} to {high})", share=fixed(mean, 1), low=fixed(low, 1), high=fixed(high, 1))
            for mean, low, high in in_percent
        ]
    return pd.DataFrame(columns, table.index)


def _beside_shuffled(table: pd.DataFrame) -> pd.DataFrame:
    """Put the estimate's shares in percent, and after them the common ones that it finds in shuffled data."""
    names = words.components()
    headings = {component: f"{name} (%)" for component, name in names.items()}
    for component in ("national", "group"):
        headings[f"{component}_shuffled"] = say("{share}, shuffled (%)", share=names[component])
    return 100 * table[list(headings)].rename(columns=headings)


def over_time(report: Report, spec: Specification, yearly: pd.DataFrame, method: str) -> None:
    """Draw the mean of the yearly shares against the recessions."""
    definition = say(
        "A component's share in a year is its sum of squares in that year, divided by the total of all three. Calm "
        "years count as much as turbulent ones here, so these shares need not average to those of the whole sample. "
        "The file tables/yearly_shares.csv has them for every unit."
    )
    report.section(say("Shares over time"), definition)
    caption = paragraph(
        say(
            "Each line is one share in each year, averaged over all units, on a scale where 1 is the whole variance. A "
            "high national share marks a year in which the units moved together."
        ),
        words.source(method),
    )
    if spec.recessions:
        caption = paragraph(caption, say("Recessions are shaded."))
    figure = plots.shares_over_time(yearly.rename(columns=words.components()), spec.recessions)
    report.figure(figure, caption, name="yearly_shares")
    report.csv("yearly_shares", yearly)


def diagnostics(report: Report, spec: Specification, posterior: Result, panel: pd.DataFrame, groups: pd.Series) -> None:
    """Describe the panel, and check that the chains have mixed."""
    sizes = groups.value_counts()
    if sizes.min() == sizes.max():
        about_groups = say("Each group has {units}.", units=counted(sizes.max(), "unit"))
    else:
        about_groups = say("The groups have from {fewest:,} to {most:,} units.", fewest=sizes.min(), most=sizes.max())
    missing = panel.isna().to_numpy()
    if missing.any():
        about_panel = say(
            "The panel covers {sample}. It lacks {count:,} of its values ({share}), which the fit fills in.",
            sample=sample(panel.index),
            count=missing.sum(),
            share=percent(missing.mean()),
        )
    else:
        about_panel = say("The panel covers {sample}, and no value is missing.", sample=sample(panel.index))
    labels = {
        "share": say("Shares of the variance"),
        "national_factor": say("National factor"),
        "local_sd": say("Standard deviations of the local shocks"),
    }
    draws = results.parameters(posterior)
    report.diagnostics(
        {name: draws[name] for name in labels},
        paragraph(about_panel, about_groups, say("The model has {lags}.", lags=counted(spec.lags, "lag"))),
        labels=labels,
    )
