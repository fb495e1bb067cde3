"""How numbers, lists and counts are written in a report."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from macrozoo.data_loaders import checks
from macrozoo.errors import counted


def number(value: float) -> str:
    """Write a number with three significant digits, or with all of its whole digits if it has more."""
    if 1000 <= abs(value) < 1e12:
        return f"{value:,.0f}"
    if 100 <= abs(value) < 1000:
        return f"{value:.1f}"
    return f"{value + 0:.3g}"  # Adding zero turns −0 into 0.


def percent(share: float) -> str:
    """Write a share in whole percent. One that would round to 0% or 100%, without being that, gets more digits."""
    if 1e-9 < share < 0.0095:
        return f"{100 * share:.1g}%" if share >= 1e-4 else "under 0.01%"
    if 0.995 <= share < 0.9995:
        return f"{share:.1%}"
    return f"{share:.0%}"


def table_cell(value: object) -> str:
    """Write one cell of a displayed table. A missing value is left blank."""
    if value is None or value is pd.NA:
        return ""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float):
        return "" if np.isnan(value) else number(value)
    if isinstance(value, tuple | list):
        return ", ".join(map(str, value))
    return checks.show(value)


def in_words(items: Iterable[object]) -> str:
    """Join one or more items as a sentence does, as in "SP, RJ and MG"."""
    *others, last = map(str, items)
    if not others:
        return last
    return f"{', '.join(others)} and {last}"


def some_of(count: int, total: int, noun: str) -> str:
    """Write a part of a whole, as in "3 of 27 regions", "none of the 27 regions" and "all 27 regions"."""
    if total > 1 and count == 0:
        return f"none of the {counted(total, noun)}"
    if total > 1 and count == total:
        return f"all {counted(total, noun)}"
    return f"{count} of {counted(total, noun)}"


def sample(dates: pd.Index) -> str:
    """Describe a sample, as in "64 quarters, from 2000-01-01 to 2015-10-01"."""
    length = counted(len(dates), checks.period_name(dates))
    return f"{length}, from {checks.show(dates[0])} to {checks.show(dates[-1])}"


def hardest_hit(effects: pd.Series, unit: str = "") -> str:
    """Name the three regions that fall most, in a sentence. It is empty if no region falls."""
    falls = effects[effects < 0].sort_values().head(3)
    if falls.empty:
        return ""
    regions = in_words(f"{region} ({number(effect)}{unit})" for region, effect in falls.items())
    verb = "is" if len(falls) == 1 else "are"
    return f"The hardest hit {verb} {regions}."


def paragraph(*sentences: str) -> str:
    """Join sentences, leaving out those that are empty."""
    return " ".join(sentence for sentence in sentences if sentence)


def capitalised(text: str) -> str:
    """Raise the first letter, and leave the others as they are."""
    return text[:1].upper() + text[1:]
