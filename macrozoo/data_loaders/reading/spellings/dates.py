"""Dates in their many spellings. A period is dated by its first day."""

import datetime
import functools
import re
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from macrozoo.data_loaders.reading.spellings.period_names import (
    HALF_WORD,
    MONTHS,
    ORDINAL_ENDING,
    QUARTER_WORD,
    ROMAN_QUARTERS,
    WHOLE_YEAR_CODE,
)
from macrozoo.data_loaders.spelling import plain
from macrozoo.errors import InputError

# These are the usual names of a column of dates. ESTBAN puts a # before its own.
_DATE_HEADING = re.compile(
    r"#?(dates?|datas?|data[ _]base|years?|anos?|months?|mes|quarters?|trimestre|periodo?|time|time_period(:.*)?"
    r"|observation_date|dia|day|mes/ano|sasdate|fecha|datum|periode|jahr|annee|yyyy|yr|calendar year|ref_date|periods)"
)

# The spellings below are built from these pieces, and are matched in lower case and without accents.
_YEAR = r"(?P<year>1[6-9]\d\d|20\d\d)"  # 1600 to 2099
_ANY_YEAR = r"(?P<year>1[6-9]\d\d|20\d\d|\d\d)"  # the same, or two digits
_MONTH = r"(?P<month>\d\d?)"
_MONTH_NAME = r"(?P<month_name>[a-z]{3,10})"
_DAY = r"(?P<day>\d\d?)"
_QUARTER = r"(?P<quarter>[1-4])"
_HALF = r"(?P<half>[12])"
_PERIOD = r"(?P<period>\d\d?)"  # a month or a quarter: only the whole column can tell which
_GAP = r"[-/. ]"
_JOIN = r"(?:[-/.: ]| - )?"
_OF = r"(?:de )?"
_TIME = r"(?:[t ]\d\d?:\d\d.*)?"  # a time of day, which is ignored

_CERTAIN_SPELLINGS = (
    rf"{_YEAR}{_GAP}{_MONTH}{_GAP}{_DAY}{_TIME}",  # 2003-01-31
    rf"(?P<first>\d\d?)[-/.](?P<second>\d\d?)[-/.]{_ANY_YEAR}{_TIME}",  # 31/01/2003 or 01/31/03
    rf"{_YEAR}{_JOIN}m{_MONTH}",  # 2003M01
    rf"{_YEAR}[-/: ]{_PERIOD}",  # 2003-01 or 2003:1
    rf"{_PERIOD}[-/]{_YEAR}",  # 01/2003
    rf"{_YEAR}{_JOIN}{QUARTER_WORD} ?0?{_QUARTER}",  # 2003Q1 or 2003:Q1
    rf"{QUARTER_WORD} ?{_QUARTER}{_JOIN}{_ANY_YEAR}",  # Q1 2003
    rf"{_QUARTER}{ORDINAL_ENDING} ?{QUARTER_WORD}{_GAP}?{_OF}{_ANY_YEAR}",  # 1º trimestre de 2003
    rf"{_YEAR}[-/.: ](?P<roman>i|ii|iii|iv)",  # 2003:IV
    rf"{_YEAR}{_JOIN}{HALF_WORD} ?0?{_HALF}",  # 2003-S1
    rf"{HALF_WORD} ?{_HALF}{_GAP}{_YEAR}",  # H1 2003
    rf"{_HALF}{ORDINAL_ENDING} ?{HALF_WORD}{_GAP}?{_OF}{_YEAR}",  # 1º semestre de 2003
    rf"{_YEAR}{_JOIN}w(?P<week>\d\d)",  # 2003-W05
    rf"{_YEAR}年(?: ?{_MONTH}月(?: ?{_DAY}日)?)?",  # 2003年1月
    rf"yr{_YEAR}",  # YR2003
    # The next one is jan/03, or with a day before it, as in 31 de janeiro de 2003.
    rf"(?:{_DAY}(?:o|st|nd|rd|th)?{_GAP}?{_OF})?{_MONTH_NAME}\.?,?{_GAP}?{_OF}{_ANY_YEAR}",
    rf"{_MONTH_NAME}\.?[- ]{_DAY}(?:st|nd|rd|th)?,?[- ]{_YEAR}",  # January 31st, 2003
    rf"{_YEAR}{_GAP}?{_MONTH_NAME}\.?(?:{_GAP}{_DAY})?",  # 2003 Jan or 2003-Jan-31
)
_NUMBER_LIKE_SPELLINGS = (
    rf"{_YEAR}(?:\.0)?",  # 2003
    rf"{_YEAR} ?(?:[efpr]|\([a-z]{{1,4}}\)|\*+)",  # 2003e or 2003 (p), which is an estimate or provisional
    rf"{_YEAR}[.,]{_PERIOD}",  # 2003.01
    rf"{_YEAR}(?P<period>\d\d)(?P<day>\d\d)?",  # 200301 or 20030131
    rf"{_PERIOD}\.{_YEAR}",  # 01.2003
)
_WHOLE_YEAR = re.compile(rf"{_YEAR}{_JOIN}(?:{WHOLE_YEAR_CODE})")  # 2003 M13
_REPEATED_IN_BRACKETS = re.compile(r" \[yr[^]]+\]$")  # 1960 [YR1960]
_SPELLINGS = [re.compile(spelling, re.ASCII) for spelling in _CERTAIN_SPELLINGS + _NUMBER_LIKE_SPELLINGS]
_SPANS = {"daily": "D", "weekly": "W", "monthly": "M", "quarterly": "Q", "semiannual": "2Q", "annual": "Y"}


class DateParts(NamedTuple):
    """What one cell says of a date. A part that it does not state is None.

    Attributes:
        year: The year, which may have only two digits.
        month: The month, where the spelling leaves no doubt that it is one.
        day: The day, where the spelling leaves no doubt that it is one.
        quarter: The quarter, where the spelling leaves no doubt that it is one.
        half: The half of the year.
        week: The week, as ISO 8601 counts them.
        period: A month or a quarter, as it is written, such as the "01" of 2003-01.
        day_and_month: A day and a month in unknown order, such as the (1, 2) of 01/02/2003.
        could_be_number: Whether the cell might as well be a plain number, as 2003.1 might.
    """

    year: int
    month: int | None = None
    day: int | None = None
    quarter: int | None = None
    half: int | None = None
    week: int | None = None
    period: str | None = None
    day_and_month: tuple[int, int] | None = None
    could_be_number: bool = False

    @property
    def frequency(self) -> str:
        """How long a time is named. A ``period`` counts as a month."""
        if self.day is not None or self.day_and_month is not None:
            return "daily"
        if self.week is not None:
            return "weekly"
        if self.month is not None or self.period is not None:
            return "monthly"
        if self.quarter is not None:
            return "quarterly"
        if self.half is not None:
            return "semiannual"
        return "annual"

    @property
    def span(self) -> str:
        """The same length of time, as pandas writes it."""
        return _SPANS[self.frequency]


class Convention(NamedTuple):
    """How one column's ambiguous dates are read.

    Attributes:
        quarterly: Whether 2003-2 is the second quarter, and not February.
        padded_months: Whether months have two digits. Then 2003.1 is October, from which a spreadsheet dropped a zero.
        dayfirst: Whether 01/02/2003 is in February.
    """

    quarterly: bool
    padded_months: bool
    dayfirst: bool = False


def is_date_heading(cell: object) -> bool:
    """Tell whether a cell is a usual name for a column of dates."""
    return bool(_DATE_HEADING.fullmatch(plain(cell)))


@functools.lru_cache(maxsize=100_000)
def parts_of(cell: Hashable) -> DateParts | None:
    """Take apart a cell that is written like a date, or return None if it is not."""
    if isinstance(cell, datetime.date):
        return DateParts(cell.year, cell.month, cell.day)
    text = plain(cell)
    if len(text) > 40:
        return None
    without_repeat = _REPEATED_IN_BRACKETS.sub("", text)
    if without_repeat != text:
        parts = parts_of(without_repeat)
        return parts and parts._replace(could_be_number=False)
    for spelling in (_WHOLE_YEAR, *_SPELLINGS):
        match = spelling.fullmatch(text)
        if match:
            parts = _parts_of_match(match)
            if parts is not None:
                return parts
    return None


def _parts_of_match(match: re.Match[str]) -> DateParts | None:
    """Collect the parts that a spelling has matched, or return None if they name no month."""
    written = {part: text for part, text in match.groupdict().items() if text is not None}
    month_name = written.pop("month_name", None)
    roman = written.pop("roman", None)
    number = {part: int(text) for part, text in written.items()}
    if roman is not None:
        number["quarter"] = ROMAN_QUARTERS[roman]
    if month_name is not None:
        if month_name not in MONTHS:
            return None
        number["month"] = MONTHS[month_name]
    if "period" in number and not 1 <= number["period"] <= 12:
        return None
    return DateParts(
        year=number["year"],
        month=number.get("month"),
        day=number.get("day"),
        quarter=number.get("quarter"),
        half=number.get("half"),
        week=number.get("week"),
        period=written.get("period"),
        day_and_month=(number["first"], number["second"]) if "first" in number else None,
        could_be_number=match.re.pattern in _NUMBER_LIKE_SPELLINGS,
    )


def is_date(cell: Hashable, *, surely: bool = False) -> bool:
    """Tell whether a cell is written like a date. With ``surely``, one that could be a plain number does not count."""
    parts = parts_of(cell)
    if parts is None:
        return False
    return not (surely and parts.could_be_number)


def is_year(cell: Hashable) -> bool:
    """Tell whether a cell names a year and no part of it."""
    parts = parts_of(cell)
    return parts is not None and parts.frequency == "annual"


def parse(
    cells: Sequence[Hashable] | np.ndarray,
    dayfirst: bool | None = None,
    frequency: str | None = None,
    notes: dict[str, str] | None = None,
) -> pd.DatetimeIndex:
    """Read a column of dates. Where a spelling has two readings, the column or the arguments must rule one out."""
    if notes is None:
        notes = {}
    # A long table repeats its dates, so each distinct cell is read only once.
    positions, distinct_cells = pd.factorize(np.asarray(cells, object))
    column = _take_apart(distinct_cells)
    if (positions < 0).any():  # This is how factorize marks a missing value.
        raise InputError("'' is not a date.")
    _refuse_years_among_periods(column)

    convention = _months_or_quarters(column, frequency, notes)
    if any(parts.day_and_month for parts in column.values()):
        if dayfirst is None:
            dayfirst = _day_comes_first(column, convention)
        if dayfirst is not None:
            notes["dates"] = "day first" if dayfirst else "month first"
    return _build(column, convention._replace(dayfirst=bool(dayfirst)))[positions]


def _take_apart(cells: Sequence[Hashable]) -> dict[Hashable, DateParts]:
    column = {}
    for cell in cells:
        parts = parts_of(cell)
        if parts is None:
            raise InputError(f"{str(cell)!r} is not a date.")
        column[cell] = parts
    return column


def _refuse_years_among_periods(column: dict[Hashable, DateParts]) -> None:
    years = [cell for cell, parts in column.items() if parts.frequency == "annual"]
    if 0 < len(years) < len(column):
        raise InputError(f"the year {years[0]} stands among months or quarters. Remove that row or column.")


def _months_or_quarters(column: dict[Hashable, DateParts], frequency: str | None, notes: dict[str, str]) -> Convention:
    """Decide whether the periods of dates such as 2003.1 are months or quarters."""
    numbered = [parts for parts in column.values() if parts.period is not None and parts.day is None]
    if not numbered:
        return Convention(quarterly=frequency == "quarterly", padded_months=False)
    written = {str(parts.period) for parts in numbered}
    periods = {int(period) for period in written}
    padded = any(period.startswith("0") for period in written)
    example = next(iter(column))

    if frequency is None:
        several_years = len({parts.year for parts in numbered}) > 1
        has_october = padded and "1" in written
        quarterly = periods == {1, 2, 3, 4} and several_years and not has_october
        if not quarterly and not padded and max(periods) <= 4:
            raise InputError(
                f"{str(example)!r} may be a month or a quarter. Say which, with frequency='monthly' or 'quarterly'."
            )
    else:
        quarterly = frequency == "quarterly"
    if quarterly:
        notes["periods"] = f"quarters, as in {example}"
    return Convention(quarterly, padded_months=padded and not quarterly)


def _day_comes_first(column: dict[Hashable, DateParts], convention: Convention) -> bool | None:
    """Decide the order of dates such as 01/02/2003, or return None if it makes no difference.

    A number above 12 settles it. Failing that, only one of the two orders may give regular dates.
    """
    pairs = {cell: parts.day_and_month for cell, parts in column.items() if parts.day_and_month}
    telling_cells = [cell for cell, (first, second) in pairs.items() if first != second]
    if not telling_cells:
        return None
    if any(first > 12 for first, _ in pairs.values()):
        return True
    if any(second > 12 for _, second in pairs.values()):
        return False
    regular_with_day_first = _is_regular(_build(column, convention._replace(dayfirst=True)))
    regular_with_month_first = _is_regular(_build(column, convention._replace(dayfirst=False)))
    if regular_with_day_first == regular_with_month_first:
        raise InputError(
            f"{telling_cells[0]!r} may have its day or its month first. Say which, with dayfirst=True or False."
        )
    return regular_with_day_first


def _is_regular(dates: pd.DatetimeIndex) -> bool:
    """Tell whether the dates are a fixed number of months apart, or are never more than a week apart."""
    dates = dates.unique().sort_values()
    if len(dates) < 2:
        return True
    month_steps = np.diff(dates.year * 12 + dates.month)
    if len(set(month_steps)) == 1 and month_steps[0] > 0 and dates.day.nunique() == 1:
        return True
    day_steps = np.diff(dates.to_numpy()) // np.timedelta64(1, "D")
    return bool(day_steps.max() <= 7)


def _build(column: dict[Hashable, DateParts], convention: Convention) -> pd.DatetimeIndex:
    days = []
    for cell, parts in column.items():
        try:
            days.append(_first_day(parts, convention))
        except ValueError:
            raise InputError(f"{str(cell)!r} is not a date that exists, in the order of the other dates.") from None
    return pd.DatetimeIndex(np.array(days, "datetime64[D]").astype("datetime64[us]"))


def _first_day(parts: DateParts, convention: Convention) -> datetime.date:
    if parts.week is not None:
        return datetime.date.fromisocalendar(parts.year, parts.week, 1)
    month, day = _month_and_day(parts, convention)
    return datetime.date(_full_year(parts.year), month, day)


def _full_year(year: int) -> int:
    """Place a year of two digits between 1945 and 2044."""
    if year < 45:
        return 2000 + year
    if year < 100:
        return 1900 + year
    return year


def _month_and_day(parts: DateParts, convention: Convention) -> tuple[int, int]:
    if parts.day_and_month is not None:
        first, second = parts.day_and_month
        return (second, first) if convention.dayfirst else (first, second)
    day = 1 if parts.day is None else parts.day
    if parts.month is not None:
        return parts.month, day
    if parts.quarter is not None:
        return _first_month_of(parts.quarter), day
    if parts.half is not None:
        return 6 * parts.half - 5, day
    if parts.period is None:
        return 1, day
    if convention.quarterly:
        return _first_month_of(int(parts.period)), day
    if convention.padded_months and parts.could_be_number and parts.period == "1":
        return 10, day
    return int(parts.period), day


def _first_month_of(quarter: int) -> int:
    return 3 * quarter - 2
