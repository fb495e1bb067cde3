"""The sections of the report that follow the scenario, in the order in which they appear."""

import numpy as np
import pandas as pd

from macrozoo import plots, results
from macrozoo.analysis.regions.correlogram import space_time_correlogram
from macrozoo.analysis.regions.spillover import spillover_matrix
from macrozoo.analysis.residuals import ljung_box, residual_autocorrelations
from macrozoo.analysis.tables import parameter_table, unit_root_tests
from macrozoo.analysis.var.history import structural_shocks
from macrozoo.analysis.var.intervals import irf_bands
from macrozoo.errors import counted
from macrozoo.language import say
from macrozoo.studies.report import MOST_DRAWN, Report
from macrozoo.studies.spatial_spillovers import names
from macrozoo.studies.spatial_spillovers.fitting import Fits
from macrozoo.studies.spatial_spillovers.settings import Scenario, Study
from macrozoo.studies.tables import (
    ESTIMATE_HEADINGS,
    POSTERIOR_HEADINGS,
    UNIT_ROOT_HEADINGS,
    by_quantile,
    with_trend_in_words,
)
from macrozoo.studies.wording import after_the_shock, fixed, paragraph, period_word

CORRELOGRAM_LAGS = 6


def responses(report: Report, study: Study, fits: Fits) -> None:
    """Draw each region's cumulative response to the policy rate, in every model."""
    spec = study.model
    report.section(
        say("Responses"),
        say(
            "These are the responses of growth, added up over time, to a surprise rise of 1 in the rate's own unit: "
            "{policy}. The figure is in percent, and tables/responses.csv is in each series' own unit.",
            policy=names.with_unit(report.label(spec.policy), report.unit(spec.policy)),
        ),
    )
    paths = {
        name: irf_bands(result, spec.policy, spec.horizon, 1.0, cumulative=True)
        for name, result in fits.results.items()
    }
    report.csv("responses", pd.concat({name: by_quantile(path) for name, path in paths.items()}, names=["model"]))

    regions = list(fits.models[fits.main].regions)
    sentences = [say("Each panel is one region, and each colour one model. A band wholly below zero shows a fall.")]
    if spec.method == "fit":
        sentences.append(say("The 90% bands come from the posterior."))
    else:
        sentences.append(say("The 90% bands come from the delta method."))
    if len(regions) > MOST_DRAWN:
        sentences.append(say("Only the first {count} regions are drawn, and the CSV file has all.", count=MOST_DRAWN))
    to_percent = 100 / study.scenario.per
    drawn = {fits.titles[name]: to_percent * path.sel(variable=regions[:MOST_DRAWN]) for name, path in paths.items()}
    figure = plots.responses(drawn, xlabel=after_the_shock(fits.period), ylabel=say("change in level (%)"))
    report.figure(figure, paragraph(*sentences), name="responses")


def spillovers(report: Report, settings: Scenario, fits: Fits) -> None:
    """Show how each region passes the rate rise on to the others (the paper's Figures 6 to 8)."""
    report.section(
        say("Spillovers"),
        say(
            "Each region in turn is given a shock as large as its own response to the move of the rate, and the other "
            "regions' responses are summed over {span}. These estimates have no bands. The figures are in percent, "
            "and tables/spillovers.csv is in the series' own unit.",
            span=counted(settings.periods, fits.period),
        ),
    )
    matrices = {}
    for place, (name, result) in enumerate(fits.results.items(), start=1):
        matrices[name] = spillover_matrix(
            result,
            rise=settings.rise,
            periods=settings.periods,
            significance=settings.significance or None,
            annual_rate=settings.annual_rate,
        )
        in_percent = 100 / settings.per * matrices[name]
        in_percent = in_percent.rename_axis(index=say("region with the shock"), columns=say("region that responds"))
        caption = say(
            "Each row shows what one region passes on to the others in this model: {model}. Red is a fall, and blue is "
            "a rise. A row is blank if none of that region's own responses to the rate counts.",
            model=fits.titles[name],
        )
        if name == names.NO_SPILLOVER:
            caption = paragraph(caption, say("Here the regions affect each other only through the national series."))
        figure = plots.heatmap(in_percent, label=names.change_axis(settings, fits.period))
        report.figure(figure, caption, name=f"spillovers_{place}")
    report.csv("spillovers", pd.concat(matrices, names=["model"]))
    _reaction_to_neighbours(report, fits)


def _reaction_to_neighbours(report: Report, fits: Fits) -> None:
    """Show the posterior of φ, beside its estimate if there is one."""
    table = parameter_table(fits.posterior, ["phi"])
    headings = POSTERIOR_HEADINGS
    if fits.results[fits.main] is not fits.posterior:
        table = parameter_table(fits.results[fits.main], ["phi"]).join(table.add_prefix("posterior "))
        headings = ESTIMATE_HEADINGS | {f"posterior {name}": words for name, words in POSTERIOR_HEADINGS.items()}
    report.table(
        "phi",
        table,
        say(
            "Each row is one region's reaction φ to its neighbours within the {period}, in the main model. A value of "
            "0.5 means that the region moves by half of a surprise in its neighbours' average growth.",
            period=period_word(fits.period),
        ),
        table.rename(index=lambda entry: entry.removeprefix("phi[").removesuffix("]")),
        headings={**headings, "parameter": say("Region")},
        decimals=dict.fromkeys(table.columns, 3),
    )


def residuals(report: Report, fits: Fits) -> None:
    """Show what correlation the main model leaves, across regions and over time."""
    report.section(say("Residuals"), say("These checks are of the main model ({model}).", model=fits.titles[fits.main]))
    result = fits.results[fits.main]
    _correlogram(report, fits)

    autocorrelations = residual_autocorrelations(result)
    caption = say(
        "Each panel shows the autocorrelations of one equation's residuals. White noise stays between the dashed lines "
        "95% of the time."
    )
    if autocorrelations.shape[1] > MOST_DRAWN:
        caption = paragraph(caption, say("Only the first {count} equations are drawn.", count=MOST_DRAWN))
    figure = plots.autocorrelations(autocorrelations.iloc[:, :MOST_DRAWN])
    report.figure(figure, caption, name="residual_autocorrelations")
    report.csv("residual_autocorrelations", autocorrelations)

    of_residuals = ljung_box(result, seed=report.study.sampler.seed).add_prefix("ljung_box_")
    of_data = unit_root_tests(fits.models[fits.main].data, trend="auto")[["trend", "adf", "adf_p", "adf_lags"]]
    table = of_residuals.join(of_data)
    headings = {
        "equation": say("Series"),
        "ljung_box_statistic": say("Ljung-Box statistic"),
        "ljung_box_pvalue": say("Ljung-Box p-value"),
    }
    report.table(
        "series_tests",
        table,
        say(
            "Each row is one series. A small Ljung-Box p-value means that its residuals are autocorrelated. A small "
            "Dickey-Fuller p-value means that the series itself has no unit root."
        ),
        with_trend_in_words(table),
        headings={**UNIT_ROOT_HEADINGS, **headings},
    )


def _correlogram(report: Report, fits: Fits) -> None:
    """Show the space-time correlogram of the data and of the structural shocks (the paper's Tables 7 and 8)."""
    model = fits.models[fits.main]
    shocks = structural_shocks(fits.results[fits.main], list(model.regions))
    mean_shocks = shocks.mean(shocks.dims[:-2])  # A posterior's are averaged over its chains and draws.
    series = {"data": model.data, "structural shocks": pd.DataFrame(mean_shocks.to_pandas())}
    by_series = {
        name: space_time_correlogram(values, model.weights, min(CORRELOGRAM_LAGS, len(values) - 1))
        for name, values in series.items()
    }
    table = pd.concat(by_series, names=["series"])
    table.loc["structural shocks", "pvalue"] = np.nan  # The test does not hold, since fitting removes some correlation.
    by_lag = table["correlation"].unstack("lag").rename(columns=lambda lag: say("Lag {lag}", lag=lag))
    report.table(
        "correlogram",
        table,
        say(
            "Each entry is the correlation of a region with its neighbours at some lag. Spatial order 0 is the region "
            "itself, 1 its neighbours, and 2 their neighbours. The structural shocks of a good model have little "
            "correlation left. White noise would have standard errors of about {error}.",
            error=fixed(table["stderr"].median(), 3),
        ),
        by_lag.rename(index={"data": say("Data"), "structural shocks": say("Structural shocks")}, level="series"),
        headings={"series": say("Series"), "order": say("Spatial order")},
        decimals=dict.fromkeys(by_lag.columns, 3),
    )


def diagnostics(report: Report, fits: Fits) -> None:
    """Check that the main model's chains have mixed."""
    labels = {
        "phi": say("Reactions to neighbours φ"),
        "a0": say("Contemporaneous coefficients"),
        "intercept": say("Constants"),
    }
    draws = results.parameters(fits.posterior)
    report.diagnostics(
        {name: draws[name] for name in labels},
        say(
            "This is the posterior of the main model ({model}), which has {count:,} series.",
            model=fits.titles[fits.main],
            count=fits.models[fits.main].data.shape[1],
        ),
        labels=labels,
    )
