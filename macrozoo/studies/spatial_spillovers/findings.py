"""The report's opening: which regions the rate clearly moves, with and without spillover, and how far to trust that.

The opening counts every response, and lets the band of their sum decide whether a region's sign is clear. The paper's
rule, which drops each period's response unless it is significant, can show no change for a region whose fall is clear.
"""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from macrozoo import plots
from macrozoo.analysis.var.intervals import irf_bands
from macrozoo.errors import counted
from macrozoo.language import say
from macrozoo.studies.report import Report
from macrozoo.studies.spatial_spillovers import names, scenario
from macrozoo.studies.spatial_spillovers.fitting import Fits
from macrozoo.studies.spatial_spillovers.names import NO_SPILLOVER
from macrozoo.studies.spatial_spillovers.scenario import Changes
from macrozoo.studies.spatial_spillovers.settings import Scenario, Study
from macrozoo.studies.wording import (
    decimals_for,
    fixed,
    hardest_hit,
    in_words,
    paragraph,
    period_word,
    sample,
    some_of,
    with_values,
)

if TYPE_CHECKING:
    from geopandas import GeoSeries

CLEAR_BY_CHANCE = 0.1
"""The share of regions that an 80% band puts on each side of zero when the rate has no effect."""


def opening(
    report: Report, study: Study, fits: Fits, changes: Changes, polygons: "GeoSeries | None", on_test: str
) -> None:
    """Write the findings and how far to trust them. `on_test` says what the test of spillover found, if it was run."""
    report.findings += on_spillover(report, study.scenario, fits, changes)
    report.findings.append(on_regions(report, changes, fits.main))
    report.trust += [
        paragraph(_on_signs(study), _on_size(report, study.scenario, fits, changes)),
        paragraph(_on_other_models(fits, changes), on_test),
        _on_sample_and_assumptions(report, fits),
    ]
    if polygons is None:
        _lead_ranking(report, study.scenario, fits, changes)
    else:
        _lead_map(report, study.scenario, fits, changes, polygons)


def on_spillover(report: Report, settings: Scenario, fits: Fits, changes: Changes) -> list[str]:
    """Say how many regions clearly move and how far, in the commoner direction, with and without spillover.

    That is the headline. If the count is no more than chance would give, the headline says so instead of comparing the
    models, and the comparison becomes a second paragraph.
    """
    falls = changes.falls(fits.main)
    rises = changes.rises(fits.main)
    total = len(changes.percent)
    gaps = {
        "move": names.move(settings),
        "outcome": names.outcome(report),
        "span": counted(settings.periods, fits.period),
    }
    if falls.empty and rises.empty:
        with_spillover = say("{move} does not clearly change {outcome} in any region after {span}.", **gaps)
        return [paragraph(with_spillover, _changes_without_spillover(changes))]

    if len(falls) >= len(rises):
        with_spillover = say(
            "{move} clearly lowers {outcome} in {regions} after {span}, by {size} on average.",
            **gaps,
            **_extent(falls, total),
        )
        without = _falls_without_spillover(changes)
    else:
        with_spillover = say(
            "{move} clearly raises {outcome} in {regions} after {span}, by {size} on average.",
            **gaps,
            **_extent(rises, total),
        )
        without = _rises_without_spillover(changes)
    if max(len(falls), len(rises)) <= CLEAR_BY_CHANCE * total:
        return [paragraph(with_spillover, say("But chance alone could produce that many clear changes.")), without]
    return [paragraph(with_spillover, without)]


def _changes_without_spillover(changes: Changes) -> str:
    clear = int(np.count_nonzero(changes.signs[NO_SPILLOVER]))
    if not clear:
        return say("If spillover between regions is left out, no change is clear either.")
    return say(
        "If spillover between regions is left out, the change is clear in {regions}.",
        regions=some_of(clear, len(changes.percent), "region"),
    )


def _falls_without_spillover(changes: Changes) -> str:
    falls = changes.falls(NO_SPILLOVER)
    if falls.empty:
        return say("If spillover between regions is left out, no fall is clear.")
    return say(
        "If spillover between regions is left out, the fall is clear in {regions}, and averages {size}.",
        **_extent(falls, len(changes.percent)),
    )


def _rises_without_spillover(changes: Changes) -> str:
    rises = changes.rises(NO_SPILLOVER)
    if rises.empty:
        return say("If spillover between regions is left out, no rise is clear.")
    return say(
        "If spillover between regions is left out, the rise is clear in {regions}, and averages {size}.",
        **_extent(rises, len(changes.percent)),
    )


def _extent(clear: pd.Series, total: int) -> dict[str, str]:
    """Fill the gaps for how many `regions` move one way, and their average `size`."""
    return {"regions": some_of(len(clear), total, "region"), "size": _in_percent(clear.abs().mean())}


def _in_percent(change: float) -> str:
    return f"{fixed(change, decimals_for(change, 2))}%"


def on_regions(report: Report, changes: Changes, main: str) -> str:
    """Count the regions of each sign, and name those that clearly move most."""
    falls = changes.falls(main)
    rises = changes.rises(main)
    total = len(changes.percent)
    counts = say(
        "Of the {regions}, the fall is clear in {falls:,}, the rise is clear in {rises:,}, and the sign is uncertain "
        "in {uncertain:,}.",
        regions=counted(total, "region"),
        falls=len(falls),
        rises=len(rises),
        uncertain=total - len(falls) - len(rises),
    )
    largest = rises.nlargest(3)
    gains = ""
    if len(largest) == 1:
        gains = say("The clear rise is in {region}.", region=with_values(largest, "%", report.label))
    elif len(largest) > 1:
        gains = say("The largest clear rises are in {regions}.", regions=with_values(largest, "%", report.label))
    return paragraph(counts, hardest_hit(falls, "%", report.label), gains)


def _on_signs(study: Study) -> str:
    if study.model.method == "fit":
        rule = say("A change is called clear if its sign has a posterior probability of 90% or more.")
    else:
        rule = say("A change is called clear if its 80% band excludes zero, which is like being 90% sure of its sign.")
    chance = say(
        "Even if the rate had no effect, about one region in ten could pass as a clear fall, and as many as a clear "
        "rise. Since regions move together, it can be many more."
    )
    return paragraph(rule, chance)


def _on_size(report: Report, settings: Scenario, fits: Fits, changes: Changes) -> str:
    """Give a band for the largest clear change, in proportion to the band of that region's summed response."""
    clear = changes.percent[fits.main][changes.signs[fits.main] != 0]
    if clear.empty:
        return say("No change is clear here, so the sizes in the figure are only best guesses.")
    region = clear.abs().idxmax()
    policy = fits.models[fits.main].policy
    band = irf_bands(fits.results[fits.main], policy, settings.periods - 1, 1.0, cumulative=True)
    lower, middle, upper = band.sel(variable=region).isel(horizon=-1).values
    low, high = sorted(clear[region] * end / middle for end in (lower, upper))
    decimals = decimals_for(clear[region], 2)
    return say(
        "The largest clear change is {change}% ({region}), with a 90% band from roughly {low}% to {high}%.",
        change=fixed(clear[region], decimals),
        region=report.label(region),
        low=fixed(low, decimals),
        high=fixed(high, decimals),
    )


def _on_other_models(fits: Fits, changes: Changes) -> str:
    """Say how many signs are clear with each of the other weights, and how many agree with the main model."""
    others = [name for name in fits.models if name not in (fits.main, NO_SPILLOVER)]
    sentences = [say("The finding comes from the main model ({model}).", model=fits.titles[fits.main])]
    if not others:
        sentences.append(say("No other definition of neighbours was tried."))
    main_signs = changes.signs[fits.main]
    clear = np.count_nonzero(main_signs)
    for name in others:
        sentences.append(
            say(
                "With other neighbours ({model}), the number of clear falls is {falls:,}, and that of clear rises is "
                "{rises:,}.",
                model=fits.titles[name],
                falls=len(changes.falls(name)),
                rises=len(changes.rises(name)),
            )
        )
        if clear:
            confirmed = np.count_nonzero(main_signs * changes.signs[name] > 0)
            sentences.append(
                say(
                    "Of the main model's clear changes, that confirms {confirmed:,} out of {clear:,}.",
                    confirmed=confirmed,
                    clear=clear,
                )
            )
    sentences.append(say("The difference that spillover makes has no band, so it may be due to chance."))
    return paragraph(*sentences)


def _on_sample_and_assumptions(report: Report, fits: Fits) -> str:
    model = fits.models[fits.main]
    period = period_word(fits.period)
    information = [report.label(name) for name in model.data if name != model.policy and name not in model.regions]
    return say(
        "The model explains {sample}, with {lags}. It assumes that the rate ({policy}) needs one {period} to reach the "
        "regions, and that within the {period} the central bank reacts only to the following: {watched}. Any other "
        "move of the rate that the past does not predict is taken for a surprise of policy. If the bank also "
        "acts on forecasts of its own, the estimates mix up its foresight with its effect, and can have the wrong "
        "sign.",
        sample=sample(model.data.index[model.lags :]),
        lags=counted(model.lags, "lag"),
        policy=report.label(model.policy),
        period=period,
        watched=in_words([*information, say("the regions' total")]),
    )


def _lead_map(report: Report, settings: Scenario, fits: Fits, changes: Changes, polygons: "GeoSeries") -> None:
    """Map the main model alone, since only a single map has room for the regions' labels."""
    figure = plots.choropleth(
        changes.percent[fits.main],
        polygons,
        label=names.change_axis(settings, fits.period),
        uncertain=changes.signs[fits.main] == 0,
        names={region: report.label(region) for region in changes.percent.index},
    )
    caption = say(
        "The map shows how the move of the rate changes each region, spillover included. Red is a fall, blue is a "
        "rise, and darker colours are larger changes. A region is hatched if its sign is less than 90% sure."
    )
    report.figure(figure, caption, name="regional_changes", lead=True)


def _lead_ranking(report: Report, settings: Scenario, fits: Fits, changes: Changes) -> None:
    is_clear = changes.signs[fits.main] != 0
    marks = {
        say("With spillover, clear sign"): changes.percent[fits.main].where(is_clear),
        say("With spillover, uncertain sign"): changes.percent[fits.main].mask(is_clear),
        say("No spillover"): changes.percent[NO_SPILLOVER],
    }
    caption = say(
        "Each row shows how the move of the rate changes one region, in the main model and in one where regions do "
        "not affect their neighbours. A mark left of zero is a fall. The colour of the main model's mark says whether "
        "its sign is at least 90% sure."
    )
    figure = plots.sweep(pd.DataFrame(marks).dropna(axis=1, how="all"), names.change_axis(settings, fits.period))
    report.figure(
        figure, paragraph(caption, scenario.on_rows_left_out(len(is_clear))), name="regional_changes", lead=True
    )
