"""The scenario: what a rate rise would have done to each region (the paper's Tables 9 to 11, Figures 4 and 5)."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from macrozoo import plots
from macrozoo.analysis.regions import spillover
from macrozoo.analysis.regions.scales import positive_scale
from macrozoo.analysis.var.intervals import irf_bands
from macrozoo.errors import counted
from macrozoo.language import say
from macrozoo.studies.report import MOST_DRAWN, Report
from macrozoo.studies.sources import by_region
from macrozoo.studies.spatial_spillovers import names
from macrozoo.studies.spatial_spillovers.fitting import Fits
from macrozoo.studies.spatial_spillovers.names import LEVELS, NO_SPILLOVER
from macrozoo.studies.spatial_spillovers.settings import Scenario
from macrozoo.studies.wording import decimals_for, number, paragraph, percent, period_word

if TYPE_CHECKING:
    from geopandas import GeoSeries


class Changes(NamedTuple):
    """The scenario with every response counted.

    Attributes:
        tables: Each model's table of `scenario`, by name.
        percent: The change in the final level, with a row for each region and a column for each model.
        signs: Likewise, −1 for a clear fall, 1 for a clear rise, and 0 where the sign is uncertain.
    """

    tables: dict[str, pd.DataFrame]
    percent: pd.DataFrame
    signs: pd.DataFrame

    def falls(self, model: str) -> pd.Series:
        """Return the percent changes of the regions that clearly fall."""
        return self.percent[model][self.signs[model] < 0]

    def rises(self, model: str) -> pd.Series:
        """Return the percent changes of the regions that clearly rise."""
        return self.percent[model][self.signs[model] > 0]


def read_levels(settings: Scenario, regions: list[str]) -> pd.Series | None:
    """Read each region's final level, if the study gives one."""
    if settings.levels is None:
        return None
    return positive_scale(by_region(settings.levels, regions), regions, "scenario.levels")


def changes(settings: Scenario, fits: Fits, levels: pd.Series | None) -> Changes:
    """Run the scenario in every model with every response counted, and find the signs that are clear."""
    tables = _scenarios(settings, fits, levels, significance=None)
    in_percent = _by_model(tables, "relative_pct")
    signs = in_percent.apply(np.sign).mask(_uncertain_signs(settings, fits, tables), 0).astype(int)
    return Changes(tables, in_percent, signs)


def _scenarios(
    settings: Scenario, fits: Fits, levels: pd.Series | None, significance: float | None
) -> dict[str, pd.DataFrame]:
    return {
        name: spillover.scenario(
            result,
            rise=settings.rise,
            periods=settings.periods,
            levels=levels,
            significance=significance,
            per=settings.per,
            annual_rate=settings.annual_rate,
        )
        for name, result in fits.results.items()
    }


def _by_model(scenarios: dict[str, pd.DataFrame], column: str) -> pd.DataFrame:
    return pd.DataFrame({name: table[column] for name, table in scenarios.items()})


def _uncertain_signs(settings: Scenario, fits: Fits, scenarios: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Mark, in each model, the regions where the 80% band of the summed response does not bear out the change.

    Such a band excludes zero when a fall, or a rise, has a probability of 90%.
    """
    uncertain = {}
    for name, result in fits.results.items():
        change = scenarios[name]["relative_pct"]
        policy = fits.models[name].policy
        regions = list(change.index)
        band = irf_bands(result, policy, settings.periods - 1, 1.0, levels=[0.8], variables=regions, cumulative=True)
        summed = settings.rise * band.isel(horizon=-1)
        surely_falls = (change <= 0) & (summed.max("quantile").to_numpy() < 0)
        surely_rises = (change >= 0) & (summed.min("quantile").to_numpy() > 0)
        uncertain[name] = ~(surely_falls | surely_rises)
    return pd.DataFrame(uncertain)


def by_region_section(report: Report, settings: Scenario, fits: Fits, found: Changes) -> None:
    """Describe the scenario, and tabulate the changes and the signs that the findings count."""
    model = fits.models[fits.main]
    report.section(
        say("The change in each region"),
        say(
            "{move}, at an annual rate, comes as a surprise {span} before the sample ends. The rate then stood at "
            "{rate}, which is read as percent a {period}. The results show how each region's level at the end of the "
            "sample would have differed.",
            move=names.move(settings),
            span=counted(settings.periods, fits.period),
            rate=number(model.data[model.policy].iloc[-settings.periods]),
            period=period_word("year" if settings.annual_rate else fits.period),
        ),
    )
    in_words = {-1: say("clear fall"), 0: say("uncertain"), 1: say("clear rise")}
    columns = {}
    for name, title in fits.titles.items():
        columns[say("{model}: change (%)", model=title)] = found.percent[name]
        columns[say("{model}: sign", model=title)] = found.signs[name].map(in_words)
    report.table(
        "scenario_all_responses",
        pd.concat(found.tables, names=["model"]),
        say(
            "These are the changes behind the finding, in every model and with every response counted. A sign is clear "
            "if the 80% band of the region's summed response excludes zero and agrees with it."
        ),
        pd.DataFrame(columns).loc[found.percent[fits.main].sort_values().index],
        headings={"region": say("Region")},
        decimals=dict.fromkeys(columns, _decimals(found.percent)),
    )
    report.csv("scenario_signs", found.signs)


def comparison_section(
    report: Report, settings: Scenario, fits: Fits, levels: pd.Series | None, polygons: "GeoSeries | None"
) -> None:
    """Compare the models as the paper does, with only the responses that `scenario.significance` counts."""
    scenarios = _scenarios(settings, fits, levels, significance=settings.significance or None)
    regional, summary = spillover.compare_scenarios(scenarios)
    report.summary = scenarios[fits.main]["relative_pct"].rename(say("change in level (%)"))

    which_count = say("Every response counts here too, however uncertain it is.")
    if settings.significance:
        which_count = say(
            "As in Bertanha and Haddad's paper, this section counts the response of a {period} only if its {level} "
            "band excludes zero. So its changes can differ from those of the finding, and are zero where no response "
            "counts.",
            period=period_word(fits.period),
            level=percent(settings.significance),
        )
    report.section(say("The models compared"), which_count)
    if polygons is not None:
        _maps(report, settings, fits, scenarios, polygons)
        _maps_of_differences(report, fits, _scenarios(settings, fits, levels, significance=None), polygons)
    else:
        _ranking(report, settings, fits, scenarios)
    _summary_table(report, summary, fits)
    _regional_table(report, regional, fits)


def _maps(
    report: Report, settings: Scenario, fits: Fits, scenarios: dict[str, pd.DataFrame], polygons: "GeoSeries"
) -> None:
    regions = {region: report.label(region) for region in scenarios[NO_SPILLOVER].index}
    uncertain = _uncertain_signs(settings, fits, scenarios).rename(columns=fits.titles)
    for column, unit in _mapped_columns(report, scenarios).items():
        by_model = _by_model(scenarios, column)
        axis = names.change_axis(settings, fits.period, unit)
        report.figure(
            plots.choropleth(
                by_model.rename(columns=fits.titles), polygons, label=axis, uncertain=uncertain, names=regions
            ),
            say(
                "Each map shows how the regions' final levels change in one model. Red is a fall, blue is a rise, and "
                "darker colours are larger changes. A region is hatched if its sign is less than 90% sure. A white "
                "region changes little, or has no response that counts."
            ),
            name=f"scenario_{column}",
        )


def _maps_of_differences(report: Report, fits: Fits, scenarios: dict[str, pd.DataFrame], polygons: "GeoSeries") -> None:
    """Map what spillover adds. The `scenarios` must count every response, or the maps would show the cut-off."""
    regions = {region: report.label(region) for region in scenarios[NO_SPILLOVER].index}
    for column, unit in _mapped_columns(report, scenarios).items():
        by_model = _by_model(scenarios, column)
        due_to_spillover = by_model.drop(columns=NO_SPILLOVER).sub(by_model[NO_SPILLOVER], axis=0)
        axis = names.with_unit(say("difference due to spillover"), unit)
        report.figure(
            plots.choropleth(due_to_spillover.rename(columns=fits.titles), polygons, label=axis, names=regions),
            say(
                "Each map shows one model's change less the change with no spillover, with every response counted. The "
                "estimate is higher with spillover in blue regions, and lower in red ones. These differences have no "
                "bands, so the lack of hatching does not mean that their signs are sure."
            ),
            name=f"due_to_spillover_{column}",
        )


def _mapped_columns(report: Report, scenarios: dict[str, pd.DataFrame]) -> dict[str, str]:
    """The columns to map, with their units. Absolute changes need `scenario.levels`."""
    if "absolute" in scenarios[NO_SPILLOVER]:
        return {"relative_pct": "%", "absolute": _unit_of_levels(report)}
    return {"relative_pct": "%"}


def _unit_of_levels(report: Report) -> str:
    return report.unit(LEVELS) or say("in the unit of the levels")


def _ranking(report: Report, settings: Scenario, fits: Fits, scenarios: dict[str, pd.DataFrame]) -> None:
    by_model = _by_model(scenarios, "relative_pct").rename(columns=fits.titles)
    caption = say(
        "Each row is one region, and each colour one model. A mark left of zero is an estimated fall, and marks that "
        "lie close together show that the models agree."
    )
    report.figure(
        plots.sweep(by_model, names.change_axis(settings, fits.period)),
        paragraph(caption, on_rows_left_out(len(by_model))),
        name="scenario_relative_pct",
    )


def on_rows_left_out(regions: int) -> str:
    """Say that a ranking of so many regions is cut short, if it is."""
    if regions <= MOST_DRAWN:
        return ""
    return say("Only the {count} regions at each end are drawn.", count=MOST_DRAWN // 2)


def _summary_table(report: Report, summary: pd.DataFrame, fits: Fits) -> None:
    unit = _unit_of_levels(report)
    report.table(
        "scenario_summary",
        summary,
        say(
            "Each row is one model. The averages and standard deviations are across all regions, of the changes as "
            "this section counts them. So they can differ, even in sign, from those with every response counted."
        ),
        summary.rename(index=fits.titles),
        headings={
            "model": say("Model"),
            "relative_pct_mean": names.with_unit(say("Average change"), "%"),
            "relative_pct_sd": names.with_unit(say("Standard deviation"), "%"),
            "absolute_mean": names.with_unit(say("Average change"), unit),
            "absolute_sd": names.with_unit(say("Standard deviation"), unit),
            "absolute_total": names.with_unit(say("Total change"), unit),
        },
    )


def _regional_table(report: Report, regional: pd.DataFrame, fits: Fits) -> None:
    """Show each region's relative change in every model. `regional` has a column for each (model, measure)."""
    headings = {}
    for name, title in fits.titles.items():
        headings[f"{name}: relative_pct"] = say("{model}: change (%)", model=title)
        headings[f"{name}: rank"] = say("{model}: rank", model=title)
        if name != fits.main:
            headings[f"{name}: relative_pct_change"] = say("{model}: difference in the change (points)", model=title)
            headings[f"{name}: rank_change"] = say("{model}: difference in the rank", model=title)
    table = regional.set_axis([f"{model}: {measure}" for model, measure in regional.columns], axis=1)
    in_percent = [column for column in headings if column.endswith(("relative_pct", "relative_pct_change"))]
    report.table(
        "scenario",
        table,
        say(
            "Each row is one region. Rank 1 is the lowest estimate, whether or not its sign is clear. The differences "
            "are from the main model ({model}).",
            model=fits.titles[fits.main],
        ),
        table[list(headings)],
        headings=headings | {"region": say("Region")},
        decimals=dict.fromkeys(in_percent, _decimals(table[in_percent])),
    )


def _decimals(changes_by_model: pd.DataFrame) -> int:
    """Choose decimals for every model's changes at once, which give the largest three significant digits."""
    return decimals_for(changes_by_model.abs().to_numpy().max(), 3)
