"""The sections of the report that show what the shocks do, and the forecast, in the order in which they appear."""

import pandas as pd
import xarray as xr
from matplotlib.ticker import PercentFormatter

from macrozoo import plots
from macrozoo.analysis.bands import bands
from macrozoo.analysis.var import decompositions, forecasts
from macrozoo.errors import counted
from macrozoo.language import say
from macrozoo.plots import style
from macrozoo.results import Result
from macrozoo.results.views import VARView
from macrozoo.results.views.base import evenly_spaced
from macrozoo.studies.columns import shared_decimals
from macrozoo.studies.identification.words import all_named, shock_title, title
from macrozoo.studies.report import Report
from macrozoo.studies.svar import panels, peaks, words
from macrozoo.studies.svar.effects import Effects
from macrozoo.studies.svar.fitting import Fit, Inputs
from macrozoo.studies.tables import POSTERIOR_HEADINGS, by_quantile
from macrozoo.studies.wording import after_the_shock, capitalised, date_in_words, paragraph, percent

MOST_CONTRIBUTIONS = 2e7  # This many numbers take 160 MB.
MOST_DRAWS_DECOMPOSED = 1000


def responses(report: Report, inputs: Inputs, effects: Effects) -> None:
    """Draw the responses to each identified shock, and list the largest."""
    text = say(
        "A response is how far a shock moves a series from the path that it would have followed. It is clear at a "
        "horizon where its 90% band excludes zero. The file tables/responses.csv has the numbers."
    )
    summed = ""
    if effects.summed:
        summed = say(
            "The responses of {series} are summed over the horizons. The sum of a growth rate is the change in the "
            "level, or a multiple of it if the rate is annualised.",
            series=all_named(report, effects.summed),
        )
    report.section(say("Responses"), paragraph(text, summed))

    titles = [words.series_title(report, effects, name) for name in inputs.names]
    units = [words.unit_of_change(report, name, summed_by=effects.summed_by(name)) for name in inputs.names]
    for shock in inputs.shocks:
        figure = plots.responses(effects.responses.sel(shock=shock), xlabel=after_the_shock(inputs.period))
        report.figure(
            panels.name(figure, titles, units),
            say(
                "Each panel shows how one series responds to {shock}. The line is the median, and the bands hold the "
                "response with probabilities of 68% and 90%. Where the lighter band covers zero, the direction is "
                "uncertain.",
                shock=words.sized_shock(report, inputs, effects, shock),
            ),
            name=f"responses_to_{shock}",
            lead=shock == inputs.shocks[0],
        )
    report.csv("responses", by_quantile(effects.responses))
    _largest_responses(report, inputs, effects)


def _largest_responses(report: Report, inputs: Inputs, effects: Effects) -> None:
    """Show the responses that the findings quote, for every shock and series."""
    found = [(shock, peak) for shock in inputs.shocks for peak in peaks.of_shock(effects, shock)]
    rows = pd.MultiIndex.from_tuples([(shock, peak.series) for shock, peak in found], names=["shock", "variable"])
    table = pd.DataFrame([peak for _, peak in found], rows).drop(columns="series")
    table = table.rename(columns={"low": "q05", "high": "q95"})

    shown = table[["horizon", "median", "q05", "q95"]].rename(index=lambda name: title(report, name), level="shock")
    shown = shown.rename(index=lambda name: _row(report, effects, name), level="variable")
    shown["direction"] = [_direction(inputs, effects, shock, peak) for shock, peak in found]
    sizes = ["median", "q05", "q95"]
    decimals = shared_decimals(table[sizes].to_numpy().ravel())
    headings = {
        "shock": say("Shock"),
        "variable": say("Series"),
        "horizon": capitalised(after_the_shock(inputs.period)),
        "direction": say("Direction, and its probability"),
    }
    report.table(
        "largest_responses",
        table,
        say(
            "Each row gives a series' largest clear response to a shock, or its largest response if none is clear. The "
            "two quantiles bound its 90% interval. A direction is marked as assumed if the identification imposes it "
            "at this or at any other horizon."
        ),
        shown,
        headings=POSTERIOR_HEADINGS | headings,
        decimals=None if decimals is None else dict.fromkeys(sizes, decimals),
    )


def _row(report: Report, effects: Effects, name: str) -> str:
    """Name a series together with the unit of its responses."""
    series = words.series_title(report, effects, name)
    unit = words.unit_of_change(report, name, summed_by=effects.summed_by(name))
    return f"{series}, {unit}" if unit else series


def _direction(inputs: Inputs, effects: Effects, shock: str, peak: peaks.Peak) -> str:
    if not peak.is_clear:
        return say("Uncertain")
    if peaks.is_assumed(inputs, effects, shock, peak):
        return say("Rise, assumed") if peak.median > 0 else say("Fall, assumed")
    chance = words.chance(peak.probability)
    return say("Rise, {chance}", chance=chance) if peak.median > 0 else say("Fall, {chance}", chance=chance)


def variance_shares(report: Report, inputs: Inputs, effects: Effects) -> None:
    """Show how much of each series' forecast-error variance the identified shocks account for."""
    sentences = [
        say(
            "A shock's share says how much of a series' unexpected movement it accounts for. That is its share of the "
            "variance of the forecast errors, in which horizon 0 is one step ahead."
        )
    ]
    if effects.summed:
        sentences.append(say("For a series that is marked as summed, the forecast is of its running sum."))
    means = effects.mean_shares
    if len(inputs.shocks) < len(inputs.names):
        sentences.append(say("The shocks that are not identified are shown only together."))
        others = (1 - means.sum("shock")).expand_dims(shock=[decompositions.OTHERS])
        means = xr.concat([means, others], "shock")
    report.section(say("Variance shares"), paragraph(*sentences))

    figure = plots.variance_shares(means)
    figure.supxlabel(after_the_shock(inputs.period), fontsize=style.TITLE_SIZE)
    for axes in figure.axes:
        axes.yaxis.set_major_formatter(PercentFormatter(xmax=1, decimals=0))
    report.figure(
        panels.name(figure, [words.series_title(report, effects, name) for name in inputs.names]),
        say(
            "Each panel splits one series' unexpected movement among the shocks. The thicker an area, the more its "
            "shock matters at that horizon. The areas are posterior means, which add up to 100%."
        ),
        name="variance_shares",
    )
    _table_of_shares(report, inputs, effects)


def _table_of_shares(report: Report, inputs: Inputs, effects: Effects) -> None:
    table = by_quantile(effects.shares)
    table.insert(0, "mean", effects.mean_shares.to_series())
    entries = [
        say("{mean} ({low} to {high})", mean=percent(mean), low=percent(low), high=percent(high))
        for mean, low, high in table[["mean", "q0.05", "q0.95"]].itertuples(index=False)
    ]
    by_shock = pd.Series(entries, table.index).unstack("shock").swaplevel()
    horizons = sorted({0, inputs.horizon // 4, inputs.horizon})
    rows = pd.MultiIndex.from_product([inputs.names, horizons], names=["variable", "horizon"])
    shown = by_shock.loc[rows, inputs.shocks].rename(columns=lambda shock: shock_title(report, shock))
    report.table(
        "variance_shares",
        table,
        say("Each entry is a shock's mean share of a series' unexpected movement, with its 90% interval in brackets."),
        shown.rename(index=lambda name: words.series_title(report, effects, name), level="variable"),
        headings={"variable": say("Series"), "horizon": capitalised(after_the_shock(inputs.period))},
    )


def history(report: Report, inputs: Inputs, fit: Fit) -> None:
    """Show what the identified shocks contributed to each series on each date."""
    thinned = _thinned(fit.identified, parts=len(inputs.shocks) + 2)
    contributions = decompositions.historical_decomposition(thinned, inputs.shocks)
    report.section(
        say("Historical decomposition"),
        say(
            "The baseline is the path that the series would have followed from their first values with no shock at "
            "all. The shocks account for the rest. The file tables/historical_decomposition.csv has the quantiles of "
            "each contribution, from {draws}.",
            draws=counted(VARView.of(thinned).count, "draw"),
        ),
    )
    titles = [title(report, name) for name in inputs.names]
    units = [words.unit_of_change(report, name) for name in inputs.names]
    report.figure(
        panels.name(plots.historical_decomposition(contributions), titles, units),
        say(
            "The black line is how far a series was from its baseline. Areas above zero are shocks that pushed it up, "
            "and areas below are shocks that pulled it down. This is one typical draw, since medians do not add up to "
            "the data."
        ),
        name="historical_decomposition",
    )
    report.csv("historical_decomposition", by_quantile(bands(contributions)))


def _thinned(result: Result, parts: int) -> Result:
    """Keep as many evenly spaced draws as leave room for a decomposition into so many parts."""
    var = VARView.of(result)
    sizes = var.parameters.sizes
    affordable = int(MOST_CONTRIBUTIONS / (len(var.dates) * len(var.names) * parts))
    for_each_chain = max(1, min(affordable, MOST_DRAWS_DECOMPOSED) // sizes["chain"])
    return result.isel(draw=evenly_spaced(sizes["draw"], for_each_chain))


def forecast(report: Report, inputs: Inputs, fit: Fit) -> None:
    """Draw the forecast, and say where it ends."""
    paths = bands(forecasts.forecast(fit.posterior, inputs.forecast_periods, seed=report.study.sampler.seed))
    report.section(
        say("Forecast"),
        say(
            "The forecast runs for {periods} from the end of the sample. It allows for new shocks and for the "
            "uncertainty of the coefficients, and does not use the identification.",
            periods=counted(inputs.forecast_periods, inputs.period),
        ),
    )
    titles = [title(report, name) for name in inputs.names]
    units = [report.unit(name) for name in inputs.names]
    report.figure(
        panels.name(plots.fan(paths, fit.posterior, history=3 * inputs.forecast_periods), titles, units),
        say(
            "The black line is the data, and the blue line is the median forecast. The series should end up within the "
            "bands with probabilities of 68% and 90%."
        ),
        name="forecast",
    )
    last = paths.isel(date=-1).transpose("variable", "quantile").to_pandas()
    shown = pd.DataFrame({"last": fit.model.data.iloc[-1], "median": last[0.5], "q05": last[0.05], "q95": last[0.95]})
    rows = [f"{series}, {unit}" if unit else series for series, unit in zip(titles, units, strict=True)]
    report.table(
        "forecast",
        by_quantile(paths),
        say(
            "The data end in {end}, and this is the forecast for {date}. The two quantiles bound its 90% interval.",
            end=date_in_words(fit.model.data.index[-1], inputs.period),
            date=date_in_words(paths.get_index("date")[-1], inputs.period),
        ),
        shown.loc[inputs.names].set_axis(pd.Index(rows, name="variable")),
        headings=POSTERIOR_HEADINGS
        | {"variable": say("Series"), "last": say("Last value"), "median": say("Median forecast")},
    )
