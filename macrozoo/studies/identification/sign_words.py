"""The restrictions of the scheme `signs`, each as a sentence."""

import math

import pandas as pd

from macrozoo.data_loaders import checks
from macrozoo.identification import sign_rules
from macrozoo.identification.narrative import MainCause, ShockSign, labelled_episodes
from macrozoo.inference.narratives import Episode
from macrozoo.inference.rotations import Ratio, Restriction
from macrozoo.language import say
from macrozoo.results.views import VARView
from macrozoo.studies.identification.words import named, period_of, series_named, shock_named, when
from macrozoo.studies.report import Report
from macrozoo.studies.wording import date_in_words, number


def by_label(
    report: Report,
    var: VARView,
    rules: sign_rules.Rules,
    ratios: list[sign_rules.ImpactRatio],
    narrative: list[ShockSign | MainCause],
) -> dict[str, str]:
    """Return each restriction's sentence, under the label that it has in `restriction_failures`."""
    by_shock = sign_rules.parse(rules, var.names)
    row_of = {shock: row for row, shock in enumerate(by_shock)}
    shocks = [shock_named(report, shock) for shock in by_shock]

    sentences = {}
    for label, restriction in sign_rules.labelled_restrictions(by_shock, row_of, var.names).items():
        sentences[label] = _of_sign(report, var, shocks[restriction.shock], restriction)
    for label, ratio in sign_rules.labelled_ratios(ratios, row_of, var.names).items():
        sentences[label] = _of_ratio(report, var, shocks[ratio.shock], ratio)
    episodes, rows = labelled_episodes(narrative, row_of, var)
    for label, episode in episodes.items():
        span = _span(var.sample().dates, rows[episode.first], rows[episode.last])
        sentences[label] = _of_episode(report, var, shocks[episode.shock], episode, span)
    return sentences


def _of_sign(report: Report, var: VARView, shock: str, restriction: Restriction) -> str:
    series = series_named(report, var.names[restriction.variable], is_summed=restriction.kind != "response")
    time = say("in the long run") if restriction.kind == "long run" else when(restriction.horizon, period_of(var))
    if restriction.sign > 0:
        return say("The {shock} raises {series} {when}.", shock=shock, series=series, when=time)
    if restriction.sign < 0:
        return say("The {shock} lowers {series} {when}.", shock=shock, series=series, when=time)
    return say("The {shock} does not move {series} {when}.", shock=shock, series=series, when=time)


def _of_ratio(report: Report, var: VARView, shock: str, ratio: Ratio) -> str:
    if math.isinf(ratio.low):
        bounds = say("at most {high}", high=number(ratio.high))
    elif math.isinf(ratio.high):
        bounds = say("at least {low}", low=number(ratio.low))
    else:
        bounds = say("between {low} and {high}", low=number(ratio.low), high=number(ratio.high))
    return say(
        "The impact of the {shock} on {numerator}, divided by that on {denominator}, is {bounds}.",
        shock=shock,
        numerator=named(report, var.names[ratio.numerator]),
        denominator=named(report, var.names[ratio.denominator]),
        bounds=bounds,
    )


def _span(dates: pd.Index, first_row: int, last_row: int) -> str:
    period = checks.period_name(dates)
    first = date_in_words(dates[first_row], period)
    if first_row == last_row:
        return say("in {date}", date=first)
    return say("from {first} to {last}", first=first, last=date_in_words(dates[last_row], period))


def _of_episode(report: Report, var: VARView, shock: str, episode: Episode, span: str) -> str:
    if episode.sign > 0:
        return say("The {shock} was positive {span}.", shock=shock, span=span)
    if episode.sign < 0:
        return say("The {shock} was negative {span}.", shock=shock, span=span)
    gaps = {"shock": shock, "series": named(report, var.names[episode.variable]), "span": span}
    if episode.overwhelming:
        return say("The {shock} outweighed all others together in the surprise in {series} {span}.", **gaps)
    return say("The {shock} was the main cause of the surprise in {series} {span}.", **gaps)
