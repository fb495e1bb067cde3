"""What the first stage finds, and how far to trust it. Only a sign that is clear is counted or named."""

import pandas as pd

from macrozoo import results
from macrozoo.errors import counted
from macrozoo.language import say
from macrozoo.studies.identification.words import named
from macrozoo.studies.regional_policy import words
from macrozoo.studies.regional_policy.first_stage import FirstStage
from macrozoo.studies.regional_policy.settings import Specification
from macrozoo.studies.report import Report
from macrozoo.studies.wording import decimals_for, fixed, paragraph, percent, period_word, sample, some_of, with_values

MOST_NAMED = 3


def _chance_that_the_average_falls(fit: FirstStage) -> float:
    return (fit.average_response.mean("region") < 0).mean().item()


def sign_of_the_average(fit: FirstStage) -> int:
    """−1 or 1 if the average region clearly falls or rises, and otherwise 0."""
    return int(words.clear_sign(pd.Series([_chance_that_the_average_falls(fit)])).item())


def leads_with_the_level(fit: FirstStage) -> bool:
    """Whether the regions' own responses are the finding. If not, it is how they differ from the average."""
    return sign_of_the_average(fit) != 0 or not words.clear_sign(fit.sensitivity["prob_harder"]).any()


def write(report: Report, spec: Specification, fit: FirstStage) -> None:
    """Lead with what the data can tell, and then say what else they show."""
    report.summary = fit.sensitivity["cumulative_pct"].rename(words.level_axis(fit))
    if leads_with_the_level(fit):
        report.findings.append(_level_headline(report, spec, fit))
        report.findings.append(_average_effect(spec, fit))
        if len(fit.sensitivity) > 1:
            report.findings.append(_differences(report, fit))
    else:
        report.findings.append(_relative_headline(report, spec, fit))
        report.findings.append(paragraph(_average_effect(spec, fit), _clear_signs(fit)))
        report.findings.append(_differences(report, fit))
    report.trust.append(_model(spec, fit))
    if fit.var.plan is None:
        report.trust.append(_recursive_assumption(report, spec))


def _level_headline(report: Report, spec: Specification, fit: FirstStage) -> str:
    sign = words.clear_sign(fit.sensitivity["prob_negative"])
    falls = (sign < 0).sum()
    rises = (sign > 0).sum()
    gaps = {"cause": words.cause(report, spec, fit), "outcome": words.outcome(spec)}
    if not falls and not rises:
        return say("After {cause}, {outcome} does not clearly fall or rise in any region.", **gaps)

    if not rises:
        gaps["regions"] = some_of(falls, len(sign), "region")
        headline = say("After {cause}, {outcome} clearly falls in {regions}.", **gaps)
    elif not falls:
        gaps["regions"] = some_of(rises, len(sign), "region")
        headline = say("After {cause}, {outcome} clearly rises in {regions}, and clearly falls in none.", **gaps)
    else:
        gaps["regions"] = some_of(falls, len(sign), "region")
        headline = say(
            "After {cause}, {outcome} clearly falls in {regions}, and clearly rises in {rises}.", rises=rises, **gaps
        )
    if (sign == 0).any():
        return paragraph(headline, say("In the other {count:,} the sign is uncertain.", count=(sign == 0).sum()))
    return headline


def _relative_headline(report: Report, spec: Specification, fit: FirstStage) -> str:
    sign = words.clear_sign(fit.sensitivity["prob_harder"])
    ranked = fit.sensitivity["relative_pct"].sort_values().index
    harder = [region for region in ranked if sign[region] < 0]
    softer = [region for region in reversed(ranked) if sign[region] > 0]
    gaps = {
        "cause": words.cause(report, spec, fit),
        "outcome": words.outcome(spec),
        "names": words.some_names(report, harder or softer),
    }
    if harder:
        return say(
            "After {cause}, the hit is clearly harder than average in {names}: there the response of {outcome} is "
            "lower.",
            **gaps,
        )
    return say("After {cause}, the response of {outcome} is clearly above average in {names}.", **gaps)


def _differences(report: Report, fit: FirstStage) -> str:
    """Name the regions whose response is clearly below the average region's, and those clearly above it."""
    sign = words.clear_sign(fit.sensitivity["prob_harder"])
    if not sign.any():
        return say("No region's response is clearly different from the average region's.")
    relative = fit.sensitivity["relative_pct"]
    below = relative[sign < 0].sort_values()
    above = relative[sign > 0].sort_values(ascending=False)

    def listed(values: pd.Series) -> dict[str, str]:
        return {
            "regions": some_of(len(values), len(sign), "region"),
            "names": with_values(values.head(MOST_NAMED), words.unit_after_a_number(fit), report.label),
        }

    sentences = []
    if len(below):
        gaps = listed(below)
        sentences.append(say("The response is clearly below average in {regions}, and most of all in {names}.", **gaps))
    if len(above):
        gaps = listed(above)
        sentences.append(say("The response is clearly above average in {regions}, and most of all in {names}.", **gaps))
    sentences.append(say("The figures in brackets are the gaps from the average region."))
    return paragraph(*sentences)


def _average_effect(spec: Specification, fit: FirstStage) -> str:
    low, median, high = fit.average_response.mean("region").quantile([0.05, 0.5, 0.95]).values
    decimals = decimals_for(max(abs(low), abs(high)), 2)
    low_text, median_text, high_text = (
        fixed(value, decimals) + words.unit_after_a_number(fit) for value in (low, median, high)
    )
    size = say(
        "Over the first {horizon}, the average region's response is {median} per {period}, with a 90% interval from "
        "{low} to {high}.",
        horizon=counted(spec.horizon, fit.period),
        median=median_text,
        period=period_word(fit.period),
        low=low_text,
        high=high_text,
    )
    if fit.units.label != "%":
        size = paragraph(size, say("Responses are {units}.", units=words.in_units(fit)))
    if sign_of_the_average(fit):
        return size
    doubt = say(
        "These data cannot tell the average effect: the probability that it is a fall is {chance}.",
        chance=percent(_chance_that_the_average_falls(fit)),
    )
    return paragraph(doubt, size)


def _clear_signs(fit: FirstStage) -> str:
    sign = words.clear_sign(fit.sensitivity["prob_negative"])
    if not sign.any():
        return say("No region's own response is clearly a fall or a rise.")
    return say(
        "A fall is clear in {falls}, and a rise in {rises}.",
        falls=some_of((sign < 0).sum(), len(sign), "region"),
        rises=some_of((sign > 0).sum(), len(sign), "region"),
    )


def _model(spec: Specification, fit: FirstStage) -> str:
    observed = results.group(fit.posterior, "observed_data")["y"]
    gaps = {"sample": sample(observed.get_index("date")), "lags": counted(spec.lags, "lag")}
    if fit.method == "pooled":
        model = say(
            "The figures are the pooled model's, with {lags}, on {sample}. It pulls each region toward the others, and "
            "in simulations its intervals were a little too narrow.",
            **gaps,
        )
    else:
        model = say(
            "The figures are those of the structural VAR (SVAR) of Serrano and Nakane's paper, with {lags}, on "
            "{sample}. With many regions its intervals tend to be too wide.",
            **gaps,
        )
    incomplete = int(observed.isnull().any("date").sum())
    if incomplete:
        model = paragraph(model, say("Some dates are missing for {regions}.", regions=counted(incomplete, "region")))
        if spec.counterpart is None:
            model = paragraph(model, say("The regional average in the national VAR leaves out regions with gaps."))
    meaning = say(
        "A result is called clear if its probability is 90% or more. Among many regions, a few can reach that by "
        "chance. A harder hit means a lower response, so if a rise is the harm, as with unemployment, read it the "
        "other way."
    )
    return paragraph(model, meaning)


def _recursive_assumption(report: Report, spec: Specification) -> str:
    return say(
        "The shock is the part of {policy} that the past and the series ordered before it do not explain. If it "
        "moves with something else that hits regions unevenly, such as the price of oil, the responses are biased.",
        policy=named(report, spec.policy),
    )
