"""The words in which the report names its models, and the size of the scenario."""

from collections import Counter
from collections.abc import Iterable

from macrozoo.errors import counted
from macrozoo.language import say
from macrozoo.studies.report import Report
from macrozoo.studies.spatial_spillovers.settings import Scenario
from macrozoo.studies.wording import capitalised, number

NO_SPILLOVER = "no spillover"
"""The name of the model without weights, in the CSV files."""

LEVELS = "levels"
"""The key under which `[labels]` and `[units]` describe what the regions' series are the growth rates of."""


def models(report: Report, names: Iterable[str]) -> dict[str, str]:
    """Return each model's title, by name. Models that were given the same label are told apart by their names."""
    titles = {name: _title(report, name) for name in names}
    uses = Counter(titles.values())
    return {name: title if uses[title] == 1 else f"{title} ({name})" for name, title in titles.items()}


def _title(report: Report, name: str) -> str:
    if report.label(name) != name:
        return report.label(name)
    if name == NO_SPILLOVER:
        return say("No spillover")
    return capitalised(say("{name} weights", name=name))


def outcome(report: Report) -> str:
    """Name what the scenario changes, as the object of a sentence."""
    label = report.label(LEVELS)
    return say("the level") if label == LEVELS else label


def move(settings: Scenario) -> str:
    """Name the move of the rate as the subject of a sentence, as in "A rate rise of 1 percentage point"."""
    size = abs(settings.rise)
    if size == 1:
        points = say("1 percentage point")
    elif size < 2:  # Portuguese has the singular here.
        points = say("{size_under_two} percentage points", size_under_two=number(size))
    else:
        points = say("{size} percentage points", size=number(size))
    if settings.rise < 0:
        return say("A rate cut of {points}", points=points)
    return say("A rate rise of {points}", points=points)


def change_axis(settings: Scenario, period: str, unit: str = "%") -> str:
    """Label an axis of the scenario's changes, as in "change after 6 months (%)"."""
    return with_unit(say("change after {span}", span=counted(settings.periods, period)), unit)


def with_unit(words: str, unit: str) -> str:
    """Add a unit in brackets, if there is one."""
    return f"{words} ({unit})" if unit else words
