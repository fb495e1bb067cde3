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
from macrozoo.studies.report import MOST_DRAWN, Report
from macrozoo.studies.spatial_spillovers.fitting import NO_SPILLOVER, Fits, described
from macrozoo.studies.spatial_spillovers.settings import Scenario, Specification
from macrozoo.studies.tables import (
    ESTIMATE_HEADINGS,
    POSTERIOR_HEADINGS,
    UNIT_ROOT_HEADINGS,
    by_quantile,
    with_trend_in_words,
)
from macrozoo.studies.wording import sample

CORRELOGRAM_LAGS = 6


def responses(report: Report, spec: Specification, fits: Fits) -> None:
    """Draw each region's cumulative response to the policy rate, in every model."""
    report.section(
        "Responses", f"These are the cumulative responses to a rise of 1 in {spec.policy!r}, in each series' own units."
    )
    paths = {
        name: irf_bands(result, spec.policy, spec.horizon, 1.0, cumulative=True)
        for name, result in fits.results.items()
    }
    report.csv("responses", pd.concat({name: by_quantile(path) for name, path in paths.items()}, names=["model"]))

    regions = list(fits.models[fits.main].regions)
    source = "posterior" if spec.method == "fit" else "delta method"
    caption = f"Each panel is one region, and each colour one model. The 90% bands come from the {source}."
    if len(regions) > MOST_DRAWN:
        caption += f" Only the first {MOST_DRAWN} regions are drawn. The file tables/responses.csv has all."
    drawn = {name: path.sel(variable=regions[:MOST_DRAWN]) for name, path in paths.items()}
    report.figure(plots.responses(drawn, xlabel=f"{fits.period}s after the shock"), caption)


def spillovers(report: Report, settings: Scenario, fits: Fits) -> None:
    """Show how each region passes the rate rise on to the others (the paper's Figures 6 to 8)."""
    report.section(
        "Spillovers",
        "Each region in turn is given a shock as large as its own response to the rate rise. A row of each figure "
        f"shows how the other regions respond to that shock, summed over {counted(settings.periods, fits.period)}. "
        "Red is a loss, and blue is a gain.",
    )
    matrices = {}
    for name, result in fits.results.items():
        matrices[name] = spillover_matrix(
            result,
            rise=settings.rise,
            periods=settings.periods,
            significance=settings.significance or None,
            annual_rate=settings.annual_rate,
        )
        report.figure(
            plots.heatmap(matrices[name]),
            f"This is the model {described(name)}. A row is blank if none of that region's own responses to the rate "
            "counts, so that it has nothing to pass on.",
        )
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
        f"The coefficient φ measures how a region reacts to its neighbours within the {fits.period}. These values are "
        f"from the model {described(fits.main)}.",
        table.rename(index=lambda entry: entry.removeprefix("phi[").removesuffix("]")),
        headings=headings | {"parameter": "Region"},
    )


def tests(report: Report, spec: Specification, fits: Fits) -> None:
    """Test for spillover, and compare numbers of lags (the paper's Tables 4 and 6)."""
    report.section("Tests")
    if spec.method == "fit":
        report.text(
            "The tests of spillover and the choice of lags belong to the paper's estimator, so they are left out. To "
            'get them, set method = "estimate", which needs more periods than there are series.'
        )
        return
    _spillover_tests(report, spec, fits)
    report.table(
        "lag_choice",
        fits.models[fits.main].select_lags(),
        f"The model {described(fits.main)} is estimated with each number of lags on the same dates. A lower AIC or BIC "
        "is better. The likelihood ratio tests each row against the one above it.",
        headings={
            "lags": "Lags",
            "coefficients": "Coefficients",
            "log_det": "Log determinant of the residual covariance",
            "aic": "AIC",
            "bic": "BIC",
            "lr": "Likelihood ratio",
            "lr_pvalue": "χ² p-value",
        },
    )


def _spillover_tests(report: Report, spec: Specification, fits: Fits) -> None:
    by_model = {
        name: model.spillover_tests(spec.replications, report.study.sampler.seed, report.progress)
        for name, model in fits.models.items()
        if name != NO_SPILLOVER
    }
    table = pd.concat(by_model, names=["model"])
    nulls = {f"lagged {lag}": f"No spillover up to lag {lag}" for lag in range(1, spec.lags + 1)}
    nulls["contemporaneous"] = f"No spillover within the {fits.period}"
    nulls["over-identification"] = "The over-identifying restrictions hold"
    report.table(
        "tests",
        table,
        "Each row is a likelihood-ratio test. In large models the χ² p-values are too small, even with Sims' "
        "correction for the number of regressors, so trust the bootstrap p-value.",
        table.rename(index=nulls, level="test"),
        headings={
            "model": "Weights",
            "test": "Null hypothesis",
            "statistic": "Likelihood ratio",
            "df": "Degrees of freedom",
            "pvalue": "χ² p-value",
            "sims_statistic": "Ratio with Sims' correction",
            "sims_pvalue": "Its χ² p-value",
            "bootstrap_pvalue": "Bootstrap p-value",
            "failed": "Failed bootstrap samples",
        },
    )


def residuals(report: Report, fits: Fits) -> None:
    """Show what correlation the main model leaves, across regions and over time."""
    report.section("Residuals", f"These checks are of the model {described(fits.main)}.")
    result = fits.results[fits.main]
    _correlogram(report, fits)

    autocorrelations = residual_autocorrelations(result)
    caption = (
        "Each panel shows the autocorrelations of one equation's residuals. White noise stays between the dashed lines "
        "95% of the time."
    )
    if autocorrelations.shape[1] > MOST_DRAWN:
        caption += f" Only the first {MOST_DRAWN} equations are drawn."
    report.figure(plots.autocorrelations(autocorrelations.iloc[:, :MOST_DRAWN]), caption)
    report.csv("residual_autocorrelations", autocorrelations)

    of_residuals = ljung_box(result, seed=report.study.sampler.seed).add_prefix("ljung_box_")
    of_data = unit_root_tests(fits.models[fits.main].data, trend="auto")[["trend", "adf", "adf_p", "adf_lags"]]
    table = of_residuals.join(of_data)
    headings = {
        "equation": "Series",
        "ljung_box_statistic": "Ljung-Box statistic",
        "ljung_box_pvalue": "Ljung-Box p-value",
    }
    report.table(
        "series_tests",
        table,
        "A small Ljung-Box p-value means that the series' residuals are autocorrelated. A small Dickey-Fuller p-value "
        "means that the series itself has no unit root.",
        with_trend_in_words(table),
        headings=UNIT_ROOT_HEADINGS | headings,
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
    report.table(
        "correlogram",
        table,
        f"Each entry is the correlation of a region with its neighbours some {fits.period}s earlier. Spatial order 0 "
        "is the region itself, 1 its neighbours, and 2 their neighbours. The structural shocks of a good model have "
        f"little correlation left. White noise would have standard errors of about {table['stderr'].median():.3f}.",
        table["correlation"].unstack("lag").add_prefix("Lag ").round(3),
        headings={"series": "Series", "order": "Spatial order"},
    )


def diagnostics(report: Report, fits: Fits) -> None:
    """Describe the main model, and check that its chains have mixed."""
    model = fits.models[fits.main]
    labels = {"phi": "Reactions to neighbours φ", "a0": "Contemporaneous coefficients", "intercept": "Constants"}
    draws = results.parameters(fits.posterior)
    report.diagnostics(
        {name: draws[name] for name in labels},
        f"This is the posterior of the model {described(fits.main)}. It has {model.data.shape[1]} series and "
        f"{counted(model.lags, 'lag')}, and explains {sample(model.data.index[model.lags :])}.",
        labels=labels,
    )
