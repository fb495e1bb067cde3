"""The periods that a user names, and the rows of a sample that lie in them."""

import datetime
import re
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from macrozoo.data_loaders import calendars
from macrozoo.data_loaders.date_labels import are_years
from macrozoo.data_loaders.reading.spellings import dates
from macrozoo.data_loaders.spelling import as_text
from macrozoo.errors import InputError, warn
from macrozoo.language import Phrase, say

# A year, a quarter, a month or a day, such as 2004, "2004Q1", "2004-01" or "2004-01-31".
DateLike: TypeAlias = str | int | datetime.date

# pandas writes periods in this way, and reads them back in any century.
_AS_PANDAS_WRITES = re.compile(r"[1-9]\d{3}(Q[1-4]|-\d\d(-\d\d)?)?")
_MONTHS_IN = {"M": 1, "Q": 3, "Y": 12}
_MONTH_OR_QUARTER = re.compile(r"(?P<year>[12]\d{3})0(?P<period>[1-4])")


def bounds(start: DateLike | None, end: DateLike | None) -> tuple[pd.Timestamp | None, pd.Timestamp | None]:
    """Return the first day of ``start`` and the last day of ``end``. An end that is left open stays None."""
    first_day = None if start is None else _day(period_of(start), "start")
    last_day = None if end is None else _day(period_of(end), "end")
    return first_day, last_day


def first_and_last(period: Any, what: str) -> tuple[Any, Any]:
    """Return the two ends of a period, which is a date's label, a slice, or a pair of labels."""
    if isinstance(period, slice):
        return period.start, period.stop
    if not isinstance(period, list | tuple | np.ndarray):
        return period, period
    if len(period) != 2:
        raise InputError(f"{what} is one date, or a pair of its first and last, not {period!r}.")
    return period[0], period[1]


def ordered_bounds(start: DateLike | None, end: DateLike | None) -> tuple[pd.Timestamp | None, pd.Timestamp | None]:
    """Do as `bounds`, but refuse a start that comes after the end."""
    first_day, last_day = bounds(start, end)
    if first_day is not None and last_day is not None and first_day > last_day:
        raise InputError(f"The start, {start}, comes after the end, {end}. Swap them.")
    return first_day, last_day


def _day(period: pd.Period, side: str) -> pd.Timestamp:
    day = period.asfreq("D", how=side)
    return pd.Timestamp(datetime.datetime(day.year, day.month, day.day))


def period_of(label: Any) -> pd.Period:
    """Return the year, quarter, month or day that a label names."""
    if isinstance(label, pd.Period):
        return label
    if hasattr(label, "dims"):  # This is one date, taken from a result's coordinate.
        label = label.values[()]
    try:
        if isinstance(label, np.datetime64):
            label = pd.Timestamp(label).date()
        if _AS_PANDAS_WRITES.fullmatch(str(label)):
            return pd.Period(str(label))
        first_day = dates.parse([label], frequency="monthly")[0]
    except (TypeError, ValueError) as error:
        raise InputError(f"start and end must be dates such as 2004, 2004Q1, 2004-01 or 2004-01-31: {error}") from error
    parts = dates.parts_of(label)
    assert parts is not None
    return first_day.to_period(parts.span)


def months_named(label: Any) -> int:
    """Count the months that a label names: 3 for "2004Q1". A day has none, and nor has what is no date by itself."""
    try:
        period = period_of(label)
    except InputError:
        return 0
    return _MONTHS_IN.get(period.freqstr[0], 0)


def as_quarter(label: Any) -> pd.Period | None:
    """Return the quarter that a label such as 201103 may name, besides its month. Other labels give None."""
    match = _MONTH_OR_QUARTER.fullmatch(as_text(label))
    return None if match is None else pd.Period(f"{match['year']}Q{match['period']}")


def month_or_quarter(label: Any) -> str:
    """Say that a label such as 201103 has two readings, and how to write each."""
    text = as_text(label)
    return Phrase(
        '{text} may be a quarter or a month. Write "{quarter}" or "{year}-{month}".',
        text=text,
        quarter=as_quarter(label),
        year=text[:4],
        month=text[4:],
    )


def rows_between(
    sample: pd.Index,
    start: Any,
    end: Any,
    frequency: calendars.Frequency | None = None,
    labels: pd.Index | None = None,
) -> range:
    """Find the rows from ``start`` through ``end``, which may be years, quarters, months or days. None is an open end.

    As in `periods`, a date stands for the sample's period that holds it. So 2004-01-31 names the January of a monthly
    sample, whichever day dates that month there. But a span that starts midway through a period, as one from 2004-02
    does in quarterly data, begins with the next. Give the ``frequency`` if the dates may not show it.

    In quarterly data, 201103 is read as March, with a warning if the third quarter would give other rows. It is refused
    if the ``labels``, which are the rows as the user gave them, write quarters in that very way.
    """
    if not isinstance(sample, pd.DatetimeIndex):
        return range(len(sample))[sample.slice_indexer(_number(start, sample), _number(end, sample))]
    frequency = frequency or calendars.frequency_of(sample)
    rows = _dated_rows(sample, start, end, frequency)
    if frequency.months != 3:
        return rows

    first, last = (as_quarter(label) or label for label in (start, end))
    if _dated_rows(sample, first, last, frequency) != rows:
        start_differs = _dated_rows(sample, first, end, frequency) != rows
        doubt = month_or_quarter(start if start_differs or as_quarter(end) is None else end)
        if labels is not None and all(as_quarter(label) for label in labels):
            raise InputError(doubt)
        warn(say("{doubt} It is read as the month.", doubt=doubt))
    return rows


def _dated_rows(sample: pd.DatetimeIndex, start: Any, end: Any, frequency: calendars.Frequency) -> range:
    if frequency.unit == "week":
        return _weeks_between(sample, start, end)
    first_day, last_day = bounds(start, end)
    if frequency.unit != "month":
        return _rows_in(sample, first_day, last_day, calendars.Frequency("day"))
    rows = _rows_in(sample, first_day, last_day, frequency)
    if len(rows) < 2 or first_day is None:
        return rows
    is_midway = first_day > sample[rows[0]] and not is_last_day_or_weekday(first_day, frequency.months)
    return rows[1:] if is_midway else rows


def is_last_day_or_weekday(day: pd.Timestamp, months: int) -> bool:
    """Tell whether a day is the last, or the last from Monday to Friday, of a calendar period of so many months."""
    last_day = _day(day.to_period("M"), "end")
    return day.month % months == 0 and day in (last_day, pd.offsets.BDay().rollback(last_day))


def _rows_in(
    sample: pd.DatetimeIndex,
    first_day: pd.Timestamp | None,
    last_day: pd.Timestamp | None,
    frequency: calendars.Frequency,
) -> range:
    """Find the rows from the period that holds one day through the period that holds another."""

    def number(day: pd.Timestamp) -> int:
        return calendars.period_numbers(pd.DatetimeIndex([day]), frequency)[0]

    numbers = calendars.period_numbers(sample, frequency)
    first = 0 if first_day is None else np.searchsorted(numbers, number(first_day), "left")
    stop = len(sample) if last_day is None else np.searchsorted(numbers, number(last_day), "right")
    return range(first, stop)


def _weeks_between(sample: pd.DatetimeIndex, start: Any, end: Any) -> range:
    """Weeks straddle months, so a span keeps the weeks that are dated in it. One day alone names the week around it."""
    # A week that a holiday moved also answers to the day on which it was due.
    moved_to = dict(zip(calendars.on_usual_weekday(sample).to_period("D"), sample.date, strict=True))
    start, end = (None if label is None else moved_to.get(period_of(label), label) for label in (start, end))
    first_day, last_day = bounds(start, end)
    rows = _rows_in(sample, first_day, last_day, calendars.Frequency("day"))
    if not rows and first_day == last_day:
        return _rows_in(sample, first_day, last_day, calendars.Frequency("week"))
    return rows


def _number(label: Any, sample: pd.Index) -> int | None:
    """Read one end of a window on rows that are numbered. If the numbers are years, a date names its year."""
    if label is None:
        return None
    if are_years(sample) and not str(label).isdigit():
        return period_of(label).year
    try:
        return int(label)
    except (TypeError, ValueError):
        raise InputError(f"The data's rows are only numbered, so {label!r} must be a number.") from None
