"""How numbers, lists and counts are written in a report. Every number of a table passes through `fixed`."""

import math
import re
from collections.abc import Callable, Iterable

import pandas as pd

from macrozoo.data_loaders import checks
from macrozoo.errors import counted
from macrozoo.language import Phrase, local_number, say, spoken

MINUS = "\N{MINUS SIGN}"

SURE = 0.9
"""The posterior probability from which a report calls a sign clear."""

NOISE = 1e-12
"""A number that is smaller than this is taken for the rounding error of a zero."""

TOO_LONG = 1e18
"""A number of this size, as an explosive path may reach, has too many digits to write out."""

_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_LEADING_NUMBER = re.compile(
    rf"(?:<|under |menos de )?([-+{MINUS}]?(?:\d{{1,3}}(?:,\d{{3}})+|\d+)(?:\.\d+)?)%?(?: [(\[].*)?"
)


def fixed(value: float, decimals: int) -> str:
    """Write a number with so many decimals, and a true minus sign. One that rounds to zero has no sign."""
    size = abs(float(value))
    if math.isnan(size):
        return say("undefined")
    if math.isinf(size):
        digits = "∞"
    elif size >= TOO_LONG:
        leading, power = f"{size:.2e}".split("e+")
        digits = f"{leading} × 10{power.translate(_SUPERSCRIPTS)}"
    else:
        digits = f"{size:,.{decimals}f}"
    if value < 0 and round(size, decimals) > 0:
        return MINUS + local_number(digits)
    return local_number(digits)


def whole(value: int) -> str:
    """Write an integer. Its digits are not grouped, since it may be a year or a code."""
    return str(value).replace("-", MINUS)


def decimals_for(value: float, digits: int) -> int:
    """Return how many decimals show so many significant digits of a finite number, once it is rounded."""
    power = int(f"{value:.{digits - 1}e}".partition("e")[2])
    return max(digits - 1 - power, 0)


def number(value: float) -> str:
    """Write a number for a sentence, with three significant digits or all of its whole digits, and no exponent."""
    size = abs(value)
    if size < NOISE:
        return "0"
    if size >= 1000 or math.isnan(size):
        return fixed(value, 0)
    if size >= 100:
        return fixed(value, 1)
    decimals = decimals_for(value, 3)
    while decimals and round(float(value), decimals - 1) == round(float(value), decimals):
        decimals -= 1  # The last digit is a zero.
    return fixed(value, decimals)


def p_value(value: float, decimals: int = 3) -> str:
    """Write a p-value. One that is too small for its decimals is written as a bound, as in "<0.001"."""
    smallest = 10.0**-decimals
    if value < smallest:
        return f"<{fixed(smallest, decimals)}"
    return fixed(value, decimals)


def percent(share: float) -> str:
    """Write a share in whole percent. One that would round to 0% or 100%, without being that, gets more digits."""
    if 1e-9 < share < 1e-4:
        return say("under {limit}%", limit=fixed(0.01, 2))
    decimals = 0
    if 1e-4 <= share < 0.0095:
        decimals = decimals_for(100 * share, 1)
    if 0.995 <= share < 0.9995:
        decimals = 1
    return f"{fixed(100 * share, decimals)}%"


def leading_number(text: str) -> float | None:
    """Read back the number of an entry such as "−0.12 (0.03)" or "12% (3% to 20%)". Other text has none."""
    match = _LEADING_NUMBER.fullmatch(local_number(text))  # Respelling twice gives back the English spelling.
    if match is None:
        return None
    return float(match[1].replace(",", "").replace(MINUS, "-"))


def in_words(items: Iterable[object]) -> str:
    """Join one or more items as a sentence does, as in "SP, RJ and MG"."""
    *others, last = (spoken(item) if isinstance(item, str) else str(item) for item in items)
    if not others:
        return last
    return say("{others} and {last}", others=", ".join(others), last=last)


def some_of(count: int, total: int, noun: str) -> str:
    """Write a part of a whole, as in "3 of 27 regions", "none of the 27 regions" and "all 27 regions".

    The Portuguese takes the noun to be feminine, as those for a region and a unit are.
    """
    things = counted(total, noun)
    if total > 1 and count == 0:
        return say("none of the {things}", things=things)
    if total > 1 and count == total:
        return say("all {things}", things=things)
    return say("{count:,} of {things}", count=count, things=things)


def period_word(period: str) -> str:
    """Translate the name of a period, such as "month"."""
    return spoken(Phrase(period))


def after_the_shock(period: str) -> str:
    """Label an axis of horizons, as in "months after the shock"."""
    plural = f"{period}s"
    return say("{periods} after the shock", periods=Phrase(plural))


def date_in_words(date: object, period: str) -> str:
    """Write a date no more finely than its period, as in "2004", "2004Q1" and "2004-01"."""
    if not isinstance(date, pd.Timestamp) or period not in ("year", "quarter", "month"):
        return checks.show(date)
    if period == "year":
        return str(date.year)
    if period == "quarter":
        return say("{year}Q{quarter}", year=date.year, quarter=date.quarter)
    return f"{date.year}-{date.month:02d}"


def sample(dates: pd.Index) -> str:
    """Describe a sample, as in "64 quarters, from 2000Q1 to 2015Q4"."""
    period = checks.period_name(dates)
    first = date_in_words(dates[0], period)
    last = date_in_words(dates[-1], period)
    return say("{length}, from {first} to {last}", length=counted(len(dates), period), first=first, last=last)


def with_values(values: pd.Series, unit: str = "", label: Callable[[object], str] = str) -> str:
    """List regions with their values, as in "Michigan (−0.52%) and Indiana (−0.40%)". All have the same decimals."""
    largest = values.abs().max()
    decimals = decimals_for(largest, 2) if NOISE < largest < TOO_LONG else 0
    return in_words(f"{label(name)} ({fixed(value, decimals)}{unit})" for name, value in values.items())


def hardest_hit(effects: pd.Series, unit: str = "", label: Callable[[object], str] = str) -> str:
    """Name the three regions that fall most, in a sentence. Pass only regions whose fall is clear."""
    falls = effects[effects < 0].sort_values().head(3)
    if falls.empty:
        return ""
    regions = with_values(falls, unit, label)
    if len(falls) == 1:
        return say("The hardest hit is {region}.", region=regions)
    return say("The hardest hit are {regions}.", regions=regions)


def paragraph(*sentences: str) -> str:
    """Join sentences, leaving out those that are empty."""
    return " ".join(sentence for sentence in sentences if sentence)


def capitalised(text: str) -> str:
    """Raise the first letter, and leave the others as they are."""
    return text[:1].upper() + text[1:]
