"""The report's sections on the identification, on the responses over time, and on the draws."""

import xarray as xr

from macrozoo import plots, results
from macrozoo.errors import counted, warn
from macrozoo.language import say, spoken
from macrozoo.studies import var_sections
from macrozoo.studies.identification.words import named, title
from macrozoo.studies.regional_policy import words
from macrozoo.studies.regional_policy.first_stage import MODEL_NAMES, FirstStage
from macrozoo.studies.regional_policy.inputs import AVERAGE
from macrozoo.studies.regional_policy.ranking import at_both_ends
from macrozoo.studies.regional_policy.settings import Specification
from macrozoo.studies.report import Report
from macrozoo.studies.tables import by_quantile
from macrozoo.studies.wording import after_the_shock, paragraph, period_word

DRAWS_CHECKED_FOR_ROOTS = 100
FEWEST_PERIODS_FOR_EACH_SERIES = 3


def identification(report: Report, fits: list[FirstStage]) -> None:
    """Describe any identification other than the paper's, as it applies to the first model."""
    main = fits[0]
    if main.var.plan is None:
        return
    main.var.plan.write(report, main.identified)
    for fit in fits:
        if fit.method == "pooled":
            report.text(say("The pooled model identifies the shock in its national VAR, which holds no region."))
        else:
            _free_covariance(report, fit)


def _free_covariance(report: Report, fit: FirstStage) -> None:
    report.text(
        say(
            "The SVAR leaves the covariance of its errors free, so the shock may move every region on impact. The "
            "paper's regional blocks are not imposed. They make the regions' errors uncorrelated, which is at odds "
            "with a shock that moves the regions together."
        )
    )
    model = fit.var.model
    periods = len(model.data) - model.lags
    series = model.data.shape[1]
    if periods < FEWEST_PERIODS_FOR_EACH_SERIES * series:
        warn(
            say(
                "The free covariance of {series} series is estimated from only {periods}, so it leans on the prior, "
                "and the SVAR's identified shock is poorly measured. Use fewer regions, a longer sample or the pooled "
                "model.",
                series=series,
                periods=counted(periods, fit.period),
            )
        )


def _scaling(report: Report, spec: Specification, fit: FirstStage) -> str:
    gaps = {"policy": named(report, spec.policy), "size": words.size(report, spec)}
    if fit.var.plan is not None:
        return say(
            "On each draw, the shock is scaled, and reversed if need be, so that it raises {policy} by {size} on "
            "impact.",
            **gaps,
        )
    size = say("The shock raises {policy} by {size} on impact.", **gaps)
    period = period_word(fit.period)
    if fit.method == "pooled":
        order = say(
            "It is identified by the order of the national series: none reacts to a later one within the {period}.",
            period=period,
        )
    else:
        order = say(
            "It is identified by assuming that no region reacts to the national series within the {period}, while the "
            "national series react to every region.",
            period=period,
        )
    return paragraph(size, order)


def _national_responses(report: Report, spec: Specification, fit: FirstStage) -> xr.DataArray:
    """The national series' responses, each under its label and unit."""
    titles = {}
    if fit.method == "pooled" and spec.counterpart is None:
        titles[AVERAGE] = say("The regions' average")
    for name in spec.aggregates:
        unit = report.unit(name)
        titles[name] = f"{title(report, name)} ({unit})" if unit else title(report, name)
    national = fit.responses.sel(variable=list(titles))
    if AVERAGE in titles:
        titles[AVERAGE] += f" ({words.unit(fit)})"
        national = national.where(national["variable"] != AVERAGE, fit.units.factor * national)
    if len(set(titles.values())) < len(titles):  # Two series have one label, so only their names tell them apart.
        return national
    return national.assign_coords(variable=list(titles.values()))


def responses(report: Report, spec: Specification, fit: FirstStage) -> None:
    """Draw the responses of the national series and of the regions."""
    report.section(say("Responses over time"), _scaling(report, spec, fit))
    xlabel = after_the_shock(fit.period)
    report.figure(
        plots.responses(_national_responses(report, spec, fit), columns=3, xlabel=xlabel),
        say(
            "Each panel shows a national series' median response, with 68% and 90% bands. Where a band covers zero, "
            "the direction is uncertain. The file tables/responses.csv has every response, the regions' included."
        ),
        name="national_responses",
    )
    ranked, note = at_both_ends(fit.sensitivity, "cumulative_pct")
    regional = fit.units.factor * fit.responses.sel(variable=list(ranked.index)) / ranked["scale"].to_numpy()
    caption = say(
        "Each panel shows one region's response, {units}, with 68% and 90% bands. The hardest hit come first, and "
        "each panel has its own vertical axis.",
        units=words.in_units(fit),
    )
    report.figure(
        plots.responses(regional, xlabel=xlabel, ylabel=words.unit(fit)),
        paragraph(caption, note),
        name="regional_responses",
    )
    report.csv("responses", by_quantile(fit.responses))


def _description(spec: Specification, fit: FirstStage) -> str:
    """Describe a fit's VAR and its draws."""
    model = fit.var.model
    draws = fit.average_response.sizes["chain"] * fit.average_response.sizes["draw"]
    gaps = {"series": model.data.shape[1], "prior": var_sections.prior_in_words(model.prior)}
    if fit.method == "pooled":
        text = say("The national VAR has {series} series, and its Sims-Zha prior has {prior}.", **gaps)
    else:
        text = say("The SVAR has {series} series, and its Sims-Zha prior has {prior}.", **gaps)
    text = paragraph(text, say("Its posterior has {draws}.", draws=counted(draws, "draw")))
    if fit.method == "svar" and spec.stream:  # A streamed posterior keeps no coefficients.
        return text
    roots = var_sections.check_roots(
        fit.identified,
        DRAWS_CHECKED_FOR_ROOTS,
        doubtful=say("the responses at long horizons, and their averages,"),
        opening=f"{spoken(MODEL_NAMES[fit.method])}: ",
    )
    return paragraph(text, roots)


def diagnostics(report: Report, spec: Specification, fits: list[FirstStage]) -> None:
    """Describe the models and their draws, and check that they have mixed."""
    checked = {}
    for fit in fits:
        parameters = results.parameters(fit.posterior)
        if fit.method == "pooled":
            checked["pooled response"] = fit.average_response
            checked["loading_mean"] = parameters["loading_mean"]
        else:
            checked["cumulative response"] = fit.average_response
            if not spec.stream:
                checked["a0"] = parameters["a0"]
    labels = {
        "pooled response": say("Average responses, pooled model"),
        "loading_mean": say("Common coefficients on the national series"),
        "cumulative response": say("Average responses, SVAR"),
        "a0": say("Contemporaneous coefficients, SVAR"),
    }
    report.diagnostics(checked, paragraph(*(_description(spec, fit) for fit in fits)), labels=labels)
    if spec.volatile:
        var_sections.volatility(report, fits[0].identified)
