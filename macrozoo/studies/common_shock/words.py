"""How the report writes this study's quantities and names."""

from macrozoo.language import say
from macrozoo.models.dynamic_factor import DynamicFactor, identification
from macrozoo.studies.report import Report
from macrozoo.studies.wording import NOISE, TOO_LONG, capitalised, decimals_for, fixed, in_words, percent


def after_a_number(unit: str) -> str:
    """Space a unit as it follows a number: "%" touches it, and "points" does not."""
    if not unit or unit.startswith("%"):
        return unit
    return f" {unit}"


def decimals(value: float, digits: int) -> int:
    """Count the decimals that show so many significant digits. Zero and an explosive response get none."""
    return decimals_for(value, digits) if NOISE < abs(value) < TOO_LONG else 0


def amount(value: float, unit: str) -> str:
    """Write a response with two significant digits and its unit, which may be empty."""
    return fixed(value, decimals(value, 2)) + after_a_number(unit)


def with_unit(heading: str, unit: str) -> str:
    """Put any unit in brackets after a heading, or after the label of an axis."""
    return f"{heading} ({unit})" if unit else heading


def chance(probability: float) -> str:
    """Write a probability that was counted from draws, which can never show it to be exactly zero or one."""
    if probability > 0.99:
        return say("above 99%")
    if probability < 0.01:
        return say("below 1%")
    return percent(probability)


def candidate_names(report: Report, model: DynamicFactor) -> dict[str, str]:
    """Give the words for each candidate shock, by its name in the results."""
    labels = [report.label(name) for name in model.aggregates]
    names = {}
    for candidate in identification.candidates(len(labels)):
        variable = capitalised(labels[candidate.variable])
        if candidate.before:
            earlier = in_words(labels[other] for other in candidate.before)
            words = say("{variable}, after {earlier}", variable=variable, earlier=earlier)
        else:
            words = say("{variable}, first in the order", variable=variable)
        names[candidate.label(model.aggregates)] = words
    return names
