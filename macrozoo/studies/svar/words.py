"""The parts of sentences, and the names of panels and rows, that the study's findings and sections share."""

import re

from macrozoo.language import say
from macrozoo.studies.identification.words import named, series_named, shock_named, title
from macrozoo.studies.report import Report
from macrozoo.studies.svar.effects import Effects
from macrozoo.studies.svar.fitting import Inputs
from macrozoo.studies.wording import TOO_LONG, decimals_for, fixed, number, percent

HUNDRED_LOGS = re.compile(r"100\s*[×x*·]?\s*(log|ln)\b|\b(log|ln)\s*[×x*·]\s*100", re.IGNORECASE)
NEARLY_SURE = 0.99
PER_PERIOD = {
    "month": ("a month", "per month", "ao mês", "por mês", "a.m."),
    "quarter": ("a quarter", "per quarter", "ao trimestre", "por trimestre", "a.t."),
    "year": ("a year", "per year", "ao ano", "por ano", "a.a."),
}


def series(report: Report, effects: Effects, name: str) -> str:
    """Name a series in a sentence, or its running sum if its responses are summed."""
    return series_named(report, name, is_summed=name in effects.summed)


def series_title(report: Report, effects: Effects, name: str) -> str:
    """Name a series above a panel or in a row, with a mark if its responses are summed."""
    if name in effects.summed:
        return say("{series} (summed)", series=title(report, name))
    return title(report, name)


def unit_of_change(report: Report, name: str, *, summed_by: str | None = None) -> str:
    """Return the unit of a change in a series, which is empty if the study file gives the series none.

    A series in percent changes by percentage points, and 100 times a logarithm changes by percent. A rate "a month"
    that is `summed_by` month is no longer a rate. Any other words stay, since a sum of annualised rates still is one.
    """
    unit = report.unit(name).strip()
    if HUNDRED_LOGS.search(unit):
        return "%"
    if not unit.startswith("%"):
        return unit
    rest = unit.removeprefix("%").strip()
    if not rest or rest.lower() in PER_PERIOD.get(summed_by or "", ()):
        return say("percentage points")
    return f"{say('percentage points')} {rest}"


def with_unit(report: Report, name: str, digits: str, *, summed_by: str | None = None) -> str:
    """Follow the digits of a change in a series by its unit, as in "0.25 percentage points" and "3 (R$ billion)"."""
    unit = unit_of_change(report, name, summed_by=summed_by)
    if unit in ("", "%"):
        return digits + unit
    if not unit.startswith(say("percentage points")):
        return f"{digits} ({unit})"
    if digits == "1":
        unit = unit.replace(say("percentage points"), say("percentage point"), 1)
    return f"{digits} {unit}"


def rounded(value: float, like: float) -> str:
    """Write a response with the decimals that give two significant digits to the number `like`."""
    return fixed(value, decimals_for(min(abs(like), TOO_LONG), 2))


def chance(probability: float) -> str:
    """Write a probability, without the certainty that a few thousand draws cannot give."""
    if probability > NEARLY_SURE:
        return say("over {limit}", limit=percent(NEARLY_SURE))
    return percent(probability)


def sized_shock(report: Report, inputs: Inputs, effects: Effects, shock: str) -> str:
    """Name a shock with its size, as in "a typical demand shock" and "a demand shock that raises 'gdp' by 1…"."""
    if shock != inputs.shocks[0] or inputs.normalise is None:
        return say("a typical {shock}", shock=shock_named(report, shock))
    size = effects.responses.sel(quantile=0.5, shock=shock, horizon=0, variable=inputs.normalise).item()
    gaps = {
        "shock": shock_named(report, shock),
        "series": named(report, inputs.normalise),
        "amount": with_unit(report, inputs.normalise, number(abs(size))),
    }
    if size > 0:
        return say("the {shock} that raises {series} by {amount} on impact", **gaps)
    return say("the {shock} that lowers {series} by {amount} on impact", **gaps)
