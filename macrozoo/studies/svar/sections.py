"""The sections of the report that follow the identification, in the order in which they appear."""

import pandas as pd
import xarray as xr

from macrozoo import plots, results
from macrozoo.analysis.bands import bands
from macrozoo.analysis.residuals import residual_autocorrelations
from macrozoo.analysis.var import decompositions, forecasts
from macrozoo.analysis.var.responses import explosive_share
from macrozoo.data_loaders import checks
from macrozoo.errors import counted, warn
from macrozoo.results import Result
from macrozoo.results.views import VARView
from macrozoo.results.views.base import evenly_spaced
from macrozoo.studies import var_sections
from macrozoo.studies.report import Report
from macrozoo.studies.svar.effects import Effects
from macrozoo.studies.svar.findings import size_in_words
from macrozoo.studies.svar.fitting import Fit, Inputs
from macrozoo.studies.svar.settings import Specification
from macrozoo.studies.tables import by_quantile
from macrozoo.studies.wording import in_words, number, paragraph, percent, sample

MANY_EXPLOSIVE = 0.1
DRAWS_CHECKED_FOR_ROOTS = 200
MOST_CONTRIBUTIONS = 2e7  # This many numbers take 160 MB.
MOST_DRAWS_DECOMPOSED = 1000


def _title(name: str, effects: Effects) -> str:
    return f"{name} (summed)" if name in effects.summed else name


def _titled(array: xr.DataArray, effects: Effects) -> xr.DataArray:
    """Mark the series that are summed, for a figure."""
    return array.assign_coords(variable=[_title(name, effects) for name in array.get_index("variable")])


def responses(report: Report, inputs: Inputs, effects: Effects) -> None:
    """Draw the responses to each identified shock."""
    summed = ""
    if effects.summed:
        summed = f"The responses of {in_words(map(repr, effects.summed))} are summed over the horizons."
    report.section(
        "Responses",
        paragraph(
            "Each response is in its series' own units.",
            summed,
            "The findings call a response clear at a horizon where its 90% band excludes zero, and quote its median. "
            "The file tables/responses.csv has the numbers.",
        ),
    )
    titled = _titled(effects.responses, effects)
    for shock in inputs.shocks:
        report.figure(
            plots.responses(titled.sel(shock=shock), xlabel=f"{inputs.period}s after the shock {shock!r}"),
            f"The series respond to a shock {shock!r} {size_in_words(inputs, effects, shock)}. The lines are "
            "medians, with 68% and 90% bands.",
            name=f"responses_to_{shock}",
            lead=shock == inputs.shocks[0],
        )
    report.csv("responses", by_quantile(effects.responses))


def _leaves_shocks_out(inputs: Inputs) -> bool:
    return len(inputs.shocks) < inputs.model.data.shape[1]


def variance_shares(report: Report, inputs: Inputs, effects: Effects) -> None:
    """Show how much of each series' forecast-error variance the identified shocks account for."""
    text = "A shock's share says how much of the error of a forecast it accounts for. Horizon 0 is one step ahead."
    if effects.summed:
        text += " For a series that is marked as summed, the forecast is of its running sum."
    means = _titled(effects.mean_shares, effects)
    if _leaves_shocks_out(inputs):
        text += " The shocks that are not identified are shown only together."
        others = (1 - means.sum("shock")).expand_dims(shock=[decompositions.OTHERS])
        means = xr.concat([means, others], "shock")
    report.section("Variance shares", text)
    report.figure(plots.variance_shares(means), "The areas are posterior means, which add up to one.")

    table = by_quantile(effects.shares)
    table.insert(0, "mean", effects.mean_shares.to_series())
    entries = [
        f"{percent(mean)} ({percent(low)} to {percent(high)})"
        for mean, low, high in table[["mean", "q0.05", "q0.95"]].itertuples(index=False)
    ]
    by_shock = pd.Series(entries, table.index).unstack("shock").swaplevel()
    by_shock = by_shock.rename(index=lambda name: _title(name, effects), level="variable")
    horizons = sorted({0, inputs.horizon // 4, inputs.horizon})
    rows = pd.MultiIndex.from_product([means.get_index("variable"), horizons], names=["variable", "horizon"])
    report.table(
        "variance_shares",
        table,
        "Each entry is a shock's mean share, with its 90% interval in brackets.",
        by_shock.loc[rows, inputs.shocks].rename(columns="Shock {!r}".format),
        headings={"variable": "Series", "horizon": "Horizon"},
    )


def history(report: Report, inputs: Inputs, fit: Fit) -> None:
    """Show what the identified shocks contributed to each series on each date."""
    thinned = _thinned(fit.identified, parts=len(inputs.shocks) + 2)
    contributions = decompositions.historical_decomposition(thinned, inputs.shocks)
    report.section(
        "Historical decomposition",
        "The baseline is the path that the series would have followed from their first values with no shock at all. "
        "The shocks account for the rest.",
    )
    report.figure(
        plots.historical_decomposition(contributions),
        "The figure shows one typical draw, since medians do not add up to the data. The file "
        "tables/historical_decomposition.csv has the quantiles of each contribution, from "
        f"{counted(VARView.of(thinned).count, 'draw')}.",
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
        "Forecast",
        f"The forecast runs for {counted(inputs.forecast_periods, inputs.period)} from the end of the sample. It "
        "allows for new shocks and for the uncertainty of the coefficients, and does not use the identification.",
    )
    report.figure(
        plots.fan(paths, fit.posterior, history=3 * inputs.forecast_periods),
        "The black lines are the data, and the bands hold 68% and 90% of the forecasts.",
    )
    last = paths.isel(date=-1).transpose("variable", "quantile").to_pandas()
    shown = pd.DataFrame(
        {
            "Last value": fit.model.data.iloc[-1],
            "Median": last[0.5],
            "5% quantile": last[0.05],
            "95% quantile": last[0.95],
        }
    )
    report.table(
        "forecast",
        by_quantile(paths),
        f"The data end on {checks.show(fit.model.data.index[-1])}, and this is the forecast for "
        f"{checks.show(paths.get_index('date')[-1])}.",
        shown.rename_axis("Series"),
    )


def lags(report: Report, spec: Specification, fit: Fit) -> None:
    """Say how the lags and the prior's tightness were chosen, and show the evidence."""
    model = fit.model
    described = (
        f"The VAR has {model.data.shape[1]} series and {counted(model.lags, 'lag')}, and explains "
        f"{sample(model.data.index[model.lags :])}."
    )
    tuned = ""
    if spec.tune:
        values = in_words(f"prior.{name} = {number(getattr(model.prior, name))}" for name in spec.tune)
        tuned = f"The marginal likelihood is highest with {values}."
    if fit.evidence is None:
        report.findings.append(paragraph(described, tuned))
        return

    probability = fit.evidence["probability"]
    chosen = (
        f"Among {in_words(probability.index)} lags, the data favour {model.lags}, with a probability of "
        f"{probability.max():.2f}."
    )
    if model.lags == probability.index[-1]:
        chosen += " That is the most that were tried, so try more in model.lags."
    report.findings.append(paragraph(described, chosen, tuned))
    report.section(
        "Lags",
        "The numbers of lags are compared on the dates that all of them can explain. The best is then fitted to every "
        "date that its own lags allow, and all results are those of that one model.",
    )
    report.table(
        "lag_evidence",
        fit.evidence,
        "The data favour the number of lags with the highest marginal likelihood.",
        fit.evidence.assign(probability=probability.round(3)),
        headings=var_sections.evidence_headings(spec.tune),
    )


def data(report: Report, fit: Fit) -> None:
    """Draw the series, and the autocorrelations that the VAR leaves in them."""
    report.section("Data and residuals")
    report.figure(plots.series(fit.model.data), "These are the series as they enter the VAR.")
    report.figure(
        plots.autocorrelations(residual_autocorrelations(fit.posterior)),
        "These are the residuals' autocorrelations. Many bars beyond the dashed lines suggest more lags, or periods "
        "to list in model.volatile.",
    )


def diagnostics(report: Report, spec: Specification, fit: Fit, effects: Effects) -> None:
    """Describe the prior and the draws, check that they have mixed, and warn if many are explosive."""
    draws = VARView.of(fit.identified).count
    explosive = explosive_share(fit.identified, DRAWS_CHECKED_FOR_ROOTS)
    text = (
        f"The Sims-Zha prior has {var_sections.prior_in_words(fit.model.prior)}. The posterior has {draws:,} draws. Of "
        f"{min(draws, DRAWS_CHECKED_FOR_ROOTS)} evenly spaced draws, {explosive:.0%} are explosive, with a root above "
        "one. Such draws are kept."
    )
    has_been_warned_of = VARView.of(fit.identified).attribute("unstable_share", 0) > 0
    if explosive > MANY_EXPLOSIVE and not has_been_warned_of:
        warn(
            f"About {explosive:.0%} of the draws are explosive, with a root above one. That is usual for trending "
            "series in levels, but read the long horizons, the historical decomposition and the forecast with care."
        )
    checked = {"average response": effects.average_response, "a0": results.parameters(fit.posterior)["a0"]}
    labels = {"average response": "Average responses to the main shock", "a0": "Contemporaneous coefficients"}
    report.diagnostics(checked, text, labels=labels)
    if spec.volatile:
        var_sections.volatility(report, fit.posterior)
