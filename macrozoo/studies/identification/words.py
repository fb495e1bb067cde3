"""How a report's sentences name series, shocks and horizons."""

import re
from collections.abc import Iterable

from macrozoo.data_loaders import checks
from macrozoo.errors import counted
from macrozoo.language import say
from macrozoo.results.views import VARView
from macrozoo.studies import naming
from macrozoo.studies.report import Report
from macrozoo.studies.wording import capitalised, in_words

SAYS_SHOCK = re.compile(r"\b(shock|choque)\b", re.IGNORECASE)


def _has_label(report: Report, name: str) -> bool:
    return name in naming.words_in(report.study, "labels")


def named(report: Report, name: str) -> str:
    """Return a name's label, or else the name in quotes, since a column's name seldom reads as words."""
    label = report.label(name)
    return label if _has_label(report, name) else f"'{label}'"


def title(report: Report, name: str) -> str:
    """Return a name's label with a capital, for a panel or a row. A name that has no label stays as it is."""
    label = report.label(name)
    return capitalised(label) if _has_label(report, name) else label


def all_named(report: Report, names: Iterable[str]) -> str:
    """Join several names as a sentence does."""
    return in_words(named(report, name) for name in names)


def series_named(report: Report, name: str, *, is_summed: bool) -> str:
    """Name a series, or its running sum."""
    if is_summed:
        return say("the running sum of {series}", series=named(report, name))
    return named(report, name)


def shock_named(report: Report, shock: str) -> str:
    """Name a shock without an article, as in "monetary policy shock". A label may say "shock" itself."""
    words = named(report, shock)
    if SAYS_SHOCK.search(words):
        return words
    return say("{name} shock", name=words)


def shock_title(report: Report, shock: str) -> str:
    """Name a shock in a table."""
    return capitalised(shock_named(report, shock))


def period_of(var: VARView) -> str:
    """Return the English name of the VAR's period, such as "month"."""
    return checks.period_name(var.dates)


def when(horizon: int, period: str) -> str:
    """Place a horizon in time, as in "on impact" and "after 2 quarters"."""
    if horizon == 0:
        return say("on impact")
    return say("after {periods}", periods=counted(horizon, period))


def within(horizon: int, period: str) -> str:
    """Name the horizons up to this one, as in "within 8 quarters"."""
    if horizon == 0:
        return say("on impact")
    return say("within {periods}", periods=counted(horizon, period))
