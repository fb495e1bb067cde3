"""The scenario: what a rate rise would have done to each region (the paper's Tables 9 to 11, Figures 4 and 5)."""

from typing import TYPE_CHECKING

import pandas as pd

from macrozoo import plots
from macrozoo.analysis.regions import spillover
from macrozoo.analysis.regions.scales import positive_scale
from macrozoo.analysis.var.intervals import irf_bands
from macrozoo.errors import counted
from macrozoo.studies.report import MOST_DRAWN, Report
from macrozoo.studies.sources import by_region
from macrozoo.studies.spatial_spillovers.fitting import NO_SPILLOVER, Fits, described
from macrozoo.studies.spatial_spillovers.settings import Scenario
from macrozoo.studies.wording import hardest_hit, in_words, number, paragraph, some_of

if TYPE_CHECKING:
    from geopandas import GeoSeries

MEASURES = {"relative_pct": "change in level (%)", "absolute": "change in level"}


def read_levels(settings: Scenario, regions: list[str]) -> pd.Series | None:
    """Read each region's final level, if the study gives one."""
    if settings.levels is None:
        return None
    return positive_scale(by_region(settings.levels, regions), regions, "scenario.levels")


def section(
    report: Report, settings: Scenario, fits: Fits, levels: pd.Series | None, polygons: "GeoSeries | None"
) -> None:
    """Run the scenario in every model, and write the findings and the section that compares them."""
    scenarios = _scenarios(settings, fits, levels, significance=settings.significance or None)
    regional, summary = spillover.compare_scenarios(scenarios)
    _findings(report, settings, fits, scenarios[fits.main]["relative_pct"], summary["relative_pct_mean"])

    model = fits.models[fits.main]
    starting_rate = model.data[model.policy].iloc[-settings.periods]
    rate_period = "year" if settings.annual_rate else fits.period
    report.section(
        "Scenario",
        f"The policy rate rises unexpectedly by {_points(settings)} at an annual rate, "
        f"{counted(settings.periods, fits.period)} before the sample ends. It then stood at {number(starting_rate)}, "
        f"which is read as percent a {rate_period}. The results show how each region's level at the end of the sample "
        f"would have differed. {_which_count(settings)}",
    )
    if polygons is not None:
        _maps(report, scenarios, _uncertain_signs(settings, fits, scenarios), polygons)
    else:
        _ranking(report, scenarios)
    _summary_table(report, summary)
    _regional_table(report, regional, fits.main)
    with_every_response = _scenarios(settings, fits, levels, significance=None)
    report.csv("scenario_all_responses", pd.concat(with_every_response, names=["model"]))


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


def _points(settings: Scenario) -> str:
    return "1 percentage point" if settings.rise == 1 else f"{settings.rise:g} percentage points"


def _which_count(settings: Scenario) -> str:
    if settings.significance:
        return f"A response counts only where its {settings.significance:.0%} band excludes zero."
    return "Every response counts, however uncertain it is."


def _findings(report: Report, settings: Scenario, fits: Fits, change: pd.Series, mean_by_model: pd.Series) -> None:
    """Say which regions lose in the main model, whose percent `change` is given, and compare the models' means."""
    report.summary = change.rename(MEASURES["relative_pct"])
    headline = (
        f"In the model {described(fits.main)}, a rate rise of {_points(settings)} leaves "
        f"{some_of((change < 0).sum(), len(change), 'region')} lower after {counted(settings.periods, fits.period)}."
    )
    report.findings.append(paragraph(headline, hardest_hit(change, "%")))
    means = in_words(f"by {number(mean)}% {described(str(name))}" for name, mean in mean_by_model.items())
    report.findings.append(f"The level of the average region changes {means}. {_which_count(settings)}")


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


def _maps(report: Report, scenarios: dict[str, pd.DataFrame], uncertain: pd.DataFrame, polygons: "GeoSeries") -> None:
    names = {region: report.label(region) for region in scenarios[NO_SPILLOVER].index}
    for column, label in MEASURES.items():
        if column not in scenarios[NO_SPILLOVER]:  # Absolute changes need scenario.levels.
            continue
        changes = pd.DataFrame({name: table[column] for name, table in scenarios.items()})
        report.figure(
            plots.choropleth(changes, polygons, label=label, uncertain=uncertain, names=names),
            "Each map shows how the rate rise changes the regions' final levels in one model. Red regions lose, blue "
            "regions gain, and darker colours are larger changes. A region is hatched if its sign is less than 90% "
            "sure: the 80% band of its summed response includes zero or contradicts its colour. A white region changes "
            "little, or has no response that counts.",
            name=f"scenario_{column}",
            lead=column == "relative_pct",
        )
        due_to_spillover = changes.drop(columns=NO_SPILLOVER).sub(changes[NO_SPILLOVER], axis=0)
        report.figure(
            plots.choropleth(due_to_spillover, polygons, label=label, names=names),
            "Each map shows one model's change less the change with no spillover. Spillover leaves blue regions better "
            "off, and red regions worse off. These differences have no bands, so the lack of hatching does not mean "
            "that their signs are sure.",
        )


def _ranking(report: Report, scenarios: dict[str, pd.DataFrame]) -> None:
    changes = pd.DataFrame({name: table["relative_pct"] for name, table in scenarios.items()})
    caption = "Each row is one region, and each colour one model. A region left of zero loses from the rate rise."
    if len(changes) > MOST_DRAWN:
        caption += f" Only the {MOST_DRAWN // 2} regions at each end are drawn."
    report.figure(plots.sweep(changes, MEASURES["relative_pct"]), caption, name="scenario_relative_pct", lead=True)


def _summary_table(report: Report, summary: pd.DataFrame) -> None:
    report.table(
        "scenario_summary",
        summary,
        "Each row is one model. The averages and standard deviations are taken across regions.",
        headings={
            "model": "Model",
            "relative_pct_mean": "Average change (%)",
            "relative_pct_sd": "Standard deviation (%)",
            "absolute_mean": "Average change in level",
            "absolute_sd": "Its standard deviation",
            "absolute_total": "Total change in level",
        },
    )


def _regional_table(report: Report, regional: pd.DataFrame, main: str) -> None:
    """Show each region's relative change in every model. `regional` has a column for each (model, measure)."""
    headings = {}
    for model in regional.columns.unique(level=0):
        headings[f"{model}: relative_pct"] = f"Change {described(model)} (%)"
        headings[f"{model}: rank"] = f"Rank {described(model)}"
        if model != main:
            headings[f"{model}: relative_pct_change"] = f"Difference in the change {described(model)}"
            headings[f"{model}: rank_change"] = f"Difference in the rank {described(model)}"
    table = regional.set_axis([f"{model}: {measure}" for model, measure in regional.columns], axis=1)
    report.table(
        "scenario",
        table,
        f"Rank 1 is the largest loss. The differences are from the model {described(main)}. The file "
        "tables/scenario_all_responses.csv repeats the scenario with every response counted.",
        table[list(headings)],
        headings=headings | {"region": "Region"},
    )
