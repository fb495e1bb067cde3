"""The parts of sentences that the study's findings and sections share."""

from collections.abc import Iterable

import pandas as pd

from macrozoo.language import say
from macrozoo.studies.identification.words import named
from macrozoo.studies.regional_policy.first_stage import FirstStage
from macrozoo.studies.regional_policy.settings import Specification
from macrozoo.studies.report import Report
from macrozoo.studies.wording import SURE, in_words, number, period_word

MOST_NAMED = 4


def clear_sign(chance_of_negative: pd.Series) -> pd.Series:
    """−1 or 1 where that sign is clear, and 0 where neither is."""
    chance_of_positive = (1 - chance_of_negative).round(12)
    return (chance_of_positive >= SURE).astype(int) - (chance_of_negative >= SURE).astype(int)


def size(report: Report, spec: Specification) -> str:
    """Write the size of the rise with the policy rate's unit, as in "1 point"."""
    digits = number(spec.size)
    unit = report.unit(spec.policy)
    if not unit.startswith("%"):
        return f"{digits} {unit}".strip()
    if spec.size == 1:
        return say("{size} point", size=digits)
    return say("{size} points", size=digits)


def cause(report: Report, spec: Specification, fit: FirstStage) -> str:
    """Name the shock, as in "an unexpected rise of 1 point in the policy rate"."""
    rise = say("an unexpected rise of {size} in {policy}", size=size(report, spec), policy=named(report, spec.policy))
    if fit.var.plan is None:
        return rise
    return say("{rise} (the shock {shock})", rise=rise, shock=named(report, fit.var.shock))


def some_names(report: Report, regions: Iterable[str]) -> str:
    """Name the first few regions, and count the rest."""
    names = [report.label(region) for region in regions]
    if len(names) > MOST_NAMED + 1:
        names[MOST_NAMED:] = [say("{count:,} other regions", count=len(names) - MOST_NAMED)]
    return in_words(names)


def outcome(spec: Specification) -> str:
    """What the regions' series measure."""
    return spec.outcome or say("the regional series")


def unit(fit: FirstStage) -> str:
    """The unit of a region's response, as an axis or a heading gives it."""
    units = {
        "% of the region's scale": say("% of the region's scale"),
        "response × 100": say("response × 100"),
    }
    return units.get(fit.units.label, fit.units.label)


def unit_after_a_number(fit: FirstStage) -> str:
    """What follows a response in a sentence, which is a percent sign or nothing."""
    return "%" if fit.units.label.startswith("%") else ""


def in_units(fit: FirstStage) -> str:
    """Say what units the responses are in, as the end of a sentence."""
    phrases = {
        "%": say("in percent"),
        "% of the region's scale": say("in percent of each region's scale"),
        "response × 100": say("in the series' own units times 100"),
    }
    return phrases.get(fit.units.label) or say("in {unit}", unit=fit.units.label)


def level_axis(fit: FirstStage) -> str:
    """Label the column `cumulative_pct`."""
    return say("average response per {period}, {unit}", period=period_word(fit.period), unit=unit(fit))


def relative_axis(fit: FirstStage) -> str:
    """Label the column `relative_pct`."""
    return say("difference from the average region, {unit}", unit=unit(fit))
