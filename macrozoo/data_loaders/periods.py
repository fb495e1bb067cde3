"""Match the rows of two tables by period. This is the one rule for it in the package.

A date stands for the month, quarter, year, week or day that holds it, whichever is the step of the dates that it is
matched with. So in monthly data 2003-01-01, 2003-01-31, "2003-01" and 200301 are the same period. Where a table is
labelled by pandas' weeks or fiscal periods, a date stands for the one of those that holds it.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from macrozoo.data_loaders import calendars, checks, windows
from macrozoo.data_loaders.calendars import Frequency, frequency_of, period_numbers
from macrozoo.data_loaders.date_labels import date_index, weeks_or_fiscal_periods
from macrozoo.errors import InputError, listing, warn
from macrozoo.language import Phrase, say

PANDAS_PERIODS = {"W": Frequency("week"), "Q": Frequency("month", 3), "Y": Frequency("month", 12)}
WEEKDAYS = (
    Phrase("Monday"),
    Phrase("Tuesday"),
    Phrase("Wednesday"),
    Phrase("Thursday"),
    Phrase("Friday"),
    Phrase("Saturday"),
    Phrase("Sunday"),
)


def places(labels: pd.Index, dates: pd.Index, name: str, frequency: Frequency | None = None) -> np.ndarray:
    """Find, for each label, the position of its period among ``dates``. It is −1 where they do not have that period.

    Args:
        labels: The rows of a user's table, in any order and spelling.
        dates: Dates in order, as `date_index` gives them, with one for each period.
        name: What a message calls the user's table.
        frequency: That of ``dates``, if they may be too few to show it.
    """
    frequency = frequency or frequency_of(dates)
    found = date_index(dated_like(labels, dates, name, frequency), name)
    _refuse_other_kind(found, dates, frequency, name)
    _refuse_month_or_quarter(labels, found, frequency, name)
    _refuse_longer_periods(labels, frequency, name)
    if frequency.unit == "week":
        _warn_of_other_weekday(found, dates, name)
    warn_of_fiscal_periods(found, dates, frequency, name)
    return pd.Index(period_numbers(dates, frequency)).get_indexer(period_numbers(found, frequency))


def dated_like(labels: pd.Index, other: pd.Index, name: str, frequency: Frequency | None = None) -> pd.Index:
    """Where weeks or fiscal periods meet dates, relabel ``labels`` so that a date matches the period that holds it.

    ``other`` are the labels of another table as they were given, and ``frequency`` is theirs. In any other case the
    labels are returned as they are.
    """
    own_periods = weeks_or_fiscal_periods(labels)
    other_periods = weeks_or_fiscal_periods(other)
    if own_periods is not None and other_periods is None:
        dates = date_index(other, "the data").unique().sort_values()
        if (frequency or frequency_of(dates)) == PANDAS_PERIODS[own_periods.freqstr[0]]:
            return _dates_within(own_periods, dates, name)
    if own_periods is None and other_periods is not None:
        dates = date_index(labels, name)
        own_frequency = frequency_of(dates.unique().sort_values())
        if own_frequency == PANDAS_PERIODS[other_periods.freqstr[0]]:
            dates = calendars.on_usual_weekday(dates) if own_frequency.unit == "week" else dates
            return dates.to_period(other_periods.freq)
    return labels


def _dates_within(periods: pd.PeriodIndex, dates: pd.DatetimeIndex, name: str) -> pd.DatetimeIndex:
    """Date each period by its day that has the weekday of ``dates``, or by its month that is in step with them."""
    first_days = date_index(periods, name)
    frequency = PANDAS_PERIODS[periods.freqstr[0]]
    if frequency.unit == "week":
        return first_days + (calendars.usual_weekday(dates) - first_days[0].day_of_week) % 7 * calendars.ONE_DAY
    return first_days + pd.DateOffset(months=(dates[0].month - first_days[0].month) % frequency.months)


def rows_on(table: pd.DataFrame, dates: pd.Index, name: str, frequency: Frequency | None = None) -> pd.DataFrame:
    """Keep the rows of a table that are in the periods of ``dates``, in their order and under those dates.

    A period for which the table has no row is left out. The arguments are those of `places`.
    """
    frequency = frequency or frequency_of(dates)
    found = date_index(table.index, name)
    place = places(table.index, dates, name, frequency)
    kept = place >= 0
    checks.refuse_repeated_dates(found[kept], name, "Keep one row for each date.")
    if pd.Index(place[kept]).has_duplicates:
        kept = _on_the_very_dates(found, place, dates, frequency, name)
    return table[kept].set_axis(dates[place[kept]]).sort_index()


def covering(
    table: pd.DataFrame, dates: pd.Index, name: str, what: str, frequency: Frequency | None = None
) -> pd.DataFrame:
    """Do as `rows_on`, but require a value in every period. ``what`` is what a message calls the dates."""
    frequency = frequency or frequency_of(dates)
    rows = rows_on(table, dates, name, frequency)
    absent = dates[~dates.isin(rows.index)]
    if len(absent):
        advice = f"It must cover {what}."
        own = frequency_of(date_index(table.index, name).unique().sort_values())
        if own.days > frequency.days > 0:
            advice += f" It is by {own.name}, and they are by {frequency.name}."
        raise InputError(f"{name} has no row for {listing(map(checks.show, absent))}. {advice}")
    return checks.numeric_table(rows, name)


def same_periods(own: pd.Index, other: pd.Index) -> pd.Index:
    """Give each date the label that its period has in ``other``. Dates of another frequency stay as they are."""
    frequency = frequency_of(other)
    own_frequency = frequency_of(own)
    years = {Frequency("number"), Frequency("month", 12)}
    if own_frequency != frequency and {own_frequency, frequency} != years:
        return own
    place = places(own, other, Phrase("the other result"), frequency)
    labels = [date if row < 0 else other[row] for date, row in zip(own, place, strict=True)]
    return pd.Index(labels, name=own.name)


def on_one_calendar(tables: Sequence[pd.DataFrame], names: Sequence[str]) -> list[pd.DataFrame]:
    """Relabel dated tables so that each period has the same date in all of them, and keep every row.

    The first table that has a period gives its date. Tables whose frequencies differ are matched by day.
    """
    frequencies = {frequency_of(table.index) for table in tables if len(table) > 1}
    if len(frequencies) == 1:
        (frequency,) = frequencies
    else:
        frequency = Frequency("moment" if Frequency("moment") in frequencies else "day")

    order = sorted(range(len(tables)), key=lambda number: len(tables[number]) == 1)  # One row shows no calendar.
    labels = [table.index.as_unit("us") for table in tables]
    calendar = labels[order[0]]
    for number in order[1:]:
        own = labels[number]
        place = places(own, calendar, names[number], frequency)
        if frequency.unit == "week":  # The weeks that are new to the calendar move to its weekday.
            own = own + (calendars.usual_weekday(calendar) - calendars.usual_weekday(own)) * calendars.ONE_DAY
        labels[number] = own.where(place < 0, calendar[place])
        calendar = calendar.union(labels[number])
    unit = calendars.in_usual_unit(calendar).unit
    return [table.set_axis(dates.as_unit(unit).rename("date")) for table, dates in zip(tables, labels, strict=True)]


def _refuse_other_kind(found: pd.Index, dates: pd.Index, frequency: Frequency, name: str) -> None:
    """Refuse to match numbered rows with dated ones, unless the numbers can be the dates' years."""
    is_dated = isinstance(found, pd.DatetimeIndex)
    if is_dated == isinstance(dates, pd.DatetimeIndex) or found.empty:
        return
    if is_dated and not found.unique().year.has_duplicates:
        return
    if is_dated:
        raise InputError(
            f"The rows of {name} have dates, and those of the data are only numbered. Label both in the same way."
        )
    if frequency.months != 12:
        raise InputError(
            f"The rows of {name} are only numbered, and the data are by {frequency.name}. Label them by date, such as "
            f"{checks.show(dates[0])}."
        )


def _refuse_longer_periods(labels: pd.Index, frequency: Frequency, name: str) -> None:
    """Refuse a label such as 2003Q1 beside monthly data, where it would silently stand for January alone."""
    if labels.empty or labels.dtype.kind == "M" or frequency.unit == "number":
        return
    longest = max(labels.unique(), key=windows.months_named)
    months = windows.months_named(longest)
    if months > frequency.months:
        raise InputError(
            f"The rows of {name} are by {Frequency('month', months).name}, such as {longest}, and the data are by "
            f"{frequency.name}. Give a row for each {frequency.name}, or resample the data."
        )


def _refuse_month_or_quarter(labels: pd.Index, found: pd.Index, frequency: Frequency, name: str) -> None:
    """Refuse labels such as 202003 beside quarterly data, unless the others show whether they are months."""
    if frequency.months != 3:
        return
    quarters = [windows.as_quarter(label) for label in labels]
    if None in quarters:
        return
    for label, quarter, date in zip(labels, quarters, found, strict=True):
        if quarter != date.to_period("Q"):
            raise InputError(f"In {name}, {windows.month_or_quarter(label)}")


def _warn_of_other_weekday(found: pd.DatetimeIndex, dates: pd.DatetimeIndex, name: str) -> None:
    """A Thursday may end one week or begin the next, so its match with another weekday is a guess."""
    if found.empty:
        return
    own = calendars.usual_weekday(found)
    other = calendars.usual_weekday(dates)
    if own != other:
        own_day = WEEKDAYS[own]
        other_day = WEEKDAYS[other]
        warn(
            say(
                "The weeks of {name} are dated by their {own_day}, and are matched with the {other_day} of the same "
                "week from Monday to Sunday. If your weeks begin on another day, date both tables by the same weekday.",
                name=name,
                own_day=own_day,
                other_day=other_day,
            )
        )


def warn_of_fiscal_periods(found: pd.Index, dates: pd.DatetimeIndex, frequency: Frequency, name: str) -> None:
    """July may date a calendar year or begin a fiscal one, so its match with another month is a guess."""
    if frequency.months <= 1 or frequency_of(found.unique().sort_values()) != frequency:
        return
    months_in = {(first.month - 1) % frequency.months for first in (found[0], dates[0])}
    if len(months_in) > 1 and months_in != {0, frequency.months - 1}:
        warn(
            say(
                "The dates of {name}, such as {date}, are matched with those such as {other} by the calendar {period} "
                "that holds them. If the periods are fiscal, date both tables by the same month.",
                name=name,
                date=checks.show(found[0]),
                other=checks.show(dates[0]),
                period=frequency.name,
            )
        )


def _on_the_very_dates(
    found: pd.Index, place: np.ndarray, dates: pd.Index, frequency: Frequency, name: str
) -> np.ndarray:
    """Of a table with several rows in a period, mark those that have the very date of their period, if all have one."""
    exact = found.isin(dates)
    advice = Phrase("Keep one row for each, or use mz.transforms.resample.")
    if exact.sum() < len(np.unique(place[place >= 0])):
        repeated = place[pd.Index(place).duplicated() & (place >= 0)][0]
        first, second = map(checks.show, found[place == repeated][:2])
        raise InputError(f"{name} has both {first} and {second}, which are in the same {frequency.name}. {advice}")
    warn(
        say(
            "{name} has several rows in a {period}, and only those on the data's own dates are used, such as {date}. "
            "{advice}",
            name=name,
            period=frequency.name,
            date=checks.show(found[exact][0]),
            advice=advice,
        )
    )
    return exact
