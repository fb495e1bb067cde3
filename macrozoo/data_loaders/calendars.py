"""The calendar of a series: how long its periods are, which period holds a date, and which dates come next.

The dates are in order and do not repeat. Whole numbers, which may be years or a plain count, are their own periods.
"""

import math
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from macrozoo.errors import InputError, counted
from macrozoo.language import Phrase

# Daily data may pause for this long, because markets close for weekends and holidays.
LONGEST_CLOSURE = pd.Timedelta(days=5)
# A forecast follows the habit of this many of the last dates, since a series may have changed its habit before.
RECENT_DATES = 24
LAST_YEAR = 9999
ONE_DAY = np.timedelta64(1, "D")
ONE_MONTH = np.timedelta64(1, "M")
A_MONDAY = np.datetime64("1970-01-05")
UNIT_NAMES = {
    "month": Phrase("month"),
    "week": Phrase("week"),
    "day": Phrase("day"),
    "moment": Phrase("moment"),
    "number": Phrase("number"),
}


class Frequency(NamedTuple):
    """The step between dates, such as 3 months. A ``"moment"`` is any step of less than a day."""

    unit: Literal["month", "week", "day", "moment", "number"]
    length: int = 1

    @property
    def name(self) -> str:
        """What a message calls one period."""
        if self.unit == "month" and self.length in (3, 12):
            return Phrase("quarter") if self.length == 3 else Phrase("year")
        if self.length > 1:
            return counted(self.length, self.unit)
        return UNIT_NAMES[self.unit]

    @property
    def months(self) -> int:
        """The length of the calendar period that holds one date: 3 for quarters, and 12 for every fifth year."""
        return math.gcd(self.length, 12) if self.unit == "month" else 0

    @property
    def days(self) -> int:
        """Roughly how many days a period has, by which to tell the lower of two frequencies."""
        return self.length * {"month": 30, "week": 7, "day": 1}.get(self.unit, 0)


def frequency_of(dates: pd.Index) -> Frequency:
    """Find the shortest step between the dates. A single date is a day."""
    if not isinstance(dates, pd.DatetimeIndex):
        return Frequency("number")
    months = months_apart(dates)
    if months:
        return Frequency("month", months)
    if dates.normalize().has_duplicates:
        return Frequency("moment")
    weeks = _weeks_apart(dates)
    if weeks:
        return Frequency("week", weeks)
    return Frequency("day")


def months_apart(dates: pd.Index) -> int | None:
    """Return 1 for monthly dates, 3 for quarterly and 12 for yearly, or None if they are not whole months apart."""
    if not isinstance(dates, pd.DatetimeIndex) or len(dates) < 2:
        return None
    if (
        len(dates) == 2 and dates[1] - dates[0] <= 10 * ONE_DAY
    ):  # These are two days or weeks around the turn of a month.
        return None
    shortest = int(np.diff(_month_numbers(dates)).min())
    return shortest if shortest > 0 else None


def period_name(dates: pd.Index) -> str:
    """Name the step between the dates: "month", "quarter", "year", or else "period"."""
    names: dict[int | None, str] = {1: "month", 3: "quarter", 12: "year"}
    return names.get(months_apart(dates), "period")


def _weeks_apart(dates: pd.DatetimeIndex) -> int | None:
    """Return the number of weeks between dates of which most fall on one weekday. Holidays may move the others."""
    if len(dates) < 2 or np.mean(dates.day_of_week == usual_weekday(dates)) <= 0.5:
        return None
    shortest = int(np.diff(_week_numbers(on_usual_weekday(dates))).min())
    return shortest if shortest > 0 else None


def usual_weekday(dates: pd.DatetimeIndex) -> int:
    """Return the most common day of the week, from 0 for Monday."""
    return int(np.bincount(dates.day_of_week).argmax())


def on_usual_weekday(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Move each date to the nearest day that is the series' usual weekday, by three days at most."""
    days_ahead = (usual_weekday(dates) - dates.day_of_week + 3) % 7 - 3
    return dates + days_ahead.to_numpy().astype("timedelta64[D]")


def _month_numbers(dates: pd.DatetimeIndex) -> np.ndarray:
    return (12 * dates.year + dates.month - 1).to_numpy()


def _days(dates: pd.DatetimeIndex) -> np.ndarray:
    return dates.to_numpy().astype("datetime64[D]")


def _week_numbers(dates: pd.DatetimeIndex) -> np.ndarray:
    return (_days(dates) - A_MONDAY).astype(int) // 7


def period_numbers(dates: pd.Index, frequency: Frequency) -> np.ndarray:
    """Number the period of this frequency that holds each date, so that dates of one period have one number.

    A year's number is the year itself. A week runs from Monday to Sunday. Here the dates may be in any order.
    """
    if not isinstance(dates, pd.DatetimeIndex):
        return dates.to_numpy()
    if frequency.unit == "number":
        return dates.year.to_numpy()
    if frequency.unit == "month":
        return _month_numbers(dates) // frequency.months
    if frequency.unit == "week":
        is_weekly = frequency_of(dates.unique().sort_values()).unit == "week"
        return _week_numbers(on_usual_weekday(dates) if is_weekly else dates)
    if frequency.unit == "day":
        return _days(dates).astype(int)
    return dates.as_unit("us").asi8


def places_days(dates: pd.Index, frequency: Frequency) -> bool:
    """Tell whether the dates show which of their periods holds any given day.

    A week's date may begin it or end it. So may that of a year or a quarter, unless it lies in the first or the last
    month of a calendar one: July may begin a fiscal year.
    """
    if frequency.unit == "week":
        return False
    return frequency.months <= 1 or (dates[0].month - 1) % frequency.months in (0, frequency.months - 1)


def first_gap(dates: pd.Index) -> int | None:
    """Return the position of the first date after which a period is missing, if there is one."""
    if len(dates) < 3:
        return None
    frequency = frequency_of(dates)
    numbers = _month_numbers(dates) if frequency.unit == "month" else period_numbers(dates, frequency)
    steps = np.diff(numbers)
    longest = steps.min()
    if frequency.unit == "day" and longest == 1:
        longest = LONGEST_CLOSURE.days
    gaps = np.flatnonzero(steps > longest)
    return int(gaps[0]) if len(gaps) else None


def in_usual_unit(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Hold dates in nanoseconds, as xarray reads them from a file, unless they lie outside 1677 to 2262."""
    try:
        return dates.as_unit("ns")
    except pd.errors.OutOfBoundsDatetime:
        return dates.as_unit("us")


def following(dates: pd.Index, count: int, after: int = -1) -> pd.Index:
    """Continue the calendar of two or more dates for ``count`` periods, after the date at the position ``after``.

    Future holidays are not known, so no date is moved or left out for one.
    """
    steps = np.arange(1, count + 1)
    if not isinstance(dates, pd.DatetimeIndex):
        return pd.Index(dates[after] + steps * np.diff(dates).min(), name="date")

    dates = dates.as_unit("us")
    frequency = frequency_of(dates)
    shortest = (dates[1:] - dates[:-1]).min().to_timedelta64()
    time_of_day = (dates[after] - dates[after].normalize()).to_timedelta64()
    if frequency.unit == "month":
        months = _days(dates)[after].astype("datetime64[M]") + steps * frequency.length * ONE_MONTH
        future = _usual_days_of(months, _days(dates)[-RECENT_DATES:]) + time_of_day
    elif frequency.unit == "week":
        future = on_usual_weekday(dates).to_numpy()[after] + steps * 7 * frequency.length * ONE_DAY
    elif frequency.unit == "day" and np.diff(_days(dates)).min() == ONE_DAY:
        future = np.busday_offset(_days(dates)[after], steps, "backward", _open_weekdays(dates)) + time_of_day
    else:
        future = dates.to_numpy()[after] + steps * shortest
    if future[-1] >= np.datetime64(f"{LAST_YEAR + 1}"):
        raise InputError(f"A horizon of {count} runs past the year {LAST_YEAR}. Choose a shorter one.")
    return in_usual_unit(pd.DatetimeIndex(future, name="date"))


def _open_weekdays(dates: pd.DatetimeIndex) -> list[bool]:
    """Mark the days, from Monday to Sunday, on which a daily series usually has a value."""
    counts = np.bincount(dates.day_of_week, minlength=7)
    if dates[-1] - dates[0] >= 14 * ONE_DAY:
        return (counts >= counts.max() / 2).tolist()
    open_at_weekends = bool(counts[5:].any())
    return [True] * 5 + [open_at_weekends] * 2


def _usual_days_of(months: np.ndarray, past: np.ndarray) -> np.ndarray:
    """Date these months by the habit that explains most of the ``past`` days."""
    every_month = np.concatenate([past.astype("datetime64[M]"), months])
    best = max(_habits(every_month), key=lambda days: np.sum(days[: len(past)] == past))
    return best[len(past) :]


def _habits(months: np.ndarray) -> Iterator[np.ndarray]:
    """Date the months in each of the usual ways. The more common ways come first, and so win a tie."""
    first_days = months.astype("datetime64[D]")
    last_days = (months + ONE_MONTH).astype("datetime64[D]") - ONE_DAY

    # A fixed day of the month may be moved off a weekend. The last business day is the 31st, moved back.
    for day in (31, *range(1, 31)):
        fixed = np.minimum(first_days + (day - 1) * ONE_DAY, last_days)
        yield fixed
        yield np.busday_offset(fixed, 0, "modifiedfollowing")
        yield np.busday_offset(fixed, 0, "modifiedpreceding")

    # The others are such as the last Friday, or the third Wednesday.
    for weekday in ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"):
        yield np.busday_offset(last_days, 0, "backward", weekday)
        for weeks in range(4):
            yield np.busday_offset(first_days, weeks, "forward", weekday)
