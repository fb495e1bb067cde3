"""Put external instruments on a sample's dates.

An instrument comes in one of two forms. A *series* has the sample's own frequency, and a row for each period that it
covers. *Events*, such as policy meetings, are dated by day, and are summed within each period.
"""

import numpy as np
import pandas as pd

from macrozoo.data_loaders import checks, periods, windows
from macrozoo.data_loaders.calendars import Frequency, frequency_of, period_numbers, places_days
from macrozoo.data_loaders.date_labels import are_years
from macrozoo.errors import InputError, counted, listing, warn
from macrozoo.language import Phrase, say

NAME = Phrase("the instrument")
FEWEST_DATES = 10


def by_period(instruments: object, dates: pd.Index, frequency: Frequency | None = None) -> pd.DataFrame:
    """Match instruments with the periods of a sample.

    Between an instrument's first and last value, a period with no row had no event, and is zero. A period whose rows
    are all NaN was not observed, and nor was one outside that span.

    Args:
        instruments: A Series, or a table with a column for each instrument.
        dates: The sample's dates.
        frequency: Theirs, if they may be too few to show it.

    Returns:
        A row for each of ``dates``. It is NaN unless every instrument is observed then.

    Raises:
        InputError: If an instrument has another frequency, does not overlap with the sample, or does not vary there.
    """
    frequency = frequency or frequency_of(dates)
    if isinstance(instruments, pd.Series) and instruments.name is None:
        instruments = instruments.rename("instrument")
    if isinstance(instruments, np.ndarray | list | tuple):
        raise InputError("The instrument needs its dates. Pass a Series, or a table with a column for each instrument.")
    table = checks.numeric_table(instruments, NAME, missing=True)
    table = table.set_axis(periods.dated_like(table.index, dates, NAME, frequency))
    found = checks.date_index(table.index, NAME)

    is_events = _are_events(table, found, Frequency("month", 12) if are_years(dates) else frequency)
    if not is_events:
        checks.refuse_repeated_dates(found, NAME, "Keep one row for each period, or date the events by their days.")
    elif not places_days(dates, frequency):
        _require_own_dates(table.columns, found, dates, frequency)
    by_year = is_events and are_years(dates)
    place = periods.places(pd.DatetimeIndex(found).year if by_year else table.index, dates, NAME, frequency)

    # The rows of events list what any instrument measured, so there an empty cell beside a full one is no event.
    observed = table.notna().to_numpy()
    if is_events:
        table = table.mask(~observed & observed.any(axis=1, keepdims=True), 0.0)
    sums = table[place >= 0].groupby(place[place >= 0]).sum(min_count=1)
    matched = sums.reindex(range(len(dates)), fill_value=0.0).set_axis(dates)

    for column, name in enumerate(table.columns):
        within = _within_span(name, found[observed[:, column]], dates, frequency)
        matched[name] = matched[name].where(within)
    _warn_of_lost_events(found[(place < 0) & observed.any(axis=1)], dates)
    return _on_common_dates(matched)


def _months_between_rows(labels: pd.Index, found: pd.DatetimeIndex) -> int | None:
    """The step in months, if the rows stand for months, quarters or years. It is None if they stand for days."""
    days = found.unique().sort_values()
    if len(days) < 2:
        return None
    weekdays = pd.offsets.BDay()
    month_starts = days.to_period("M").to_timestamp()
    is_first = [day.normalize() <= weekdays.rollforward(start) for day, start in zip(days, month_starts, strict=True)]
    is_last = [windows.is_last_day_or_weekday(day.normalize(), 1) for day in days]
    if not (all(is_first) or all(is_last) or days.day.nunique() == 1):
        return None
    if labels.dtype.kind != "M" and windows.months_named(labels[0]) > 1:
        return windows.months_named(labels[0])
    return int(np.gcd.reduce([12, *np.diff(period_numbers(days, Frequency("month")))]))


def _are_events(table: pd.DataFrame, found: pd.Index, frequency: Frequency) -> bool:
    """Tell events from a series, and refuse a series whose frequency is not the sample's."""
    if not isinstance(found, pd.DatetimeIndex) or frequency.unit == "number":
        return False
    if frequency.unit == "week" and found.is_unique and frequency_of(found.sort_values()) == frequency:
        return len(found) < np.ptp(period_numbers(found, frequency)) / 2  # A series has a row for most weeks.
    months = _months_between_rows(table.index, found)
    if months is None:
        return True
    if months == frequency.months:
        return False

    own = Frequency("month", months)
    if own.days < frequency.days:
        advice = f'Sum it within each {frequency.name} with mz.transforms.resample and how="sum".'
    else:
        advice = f"Resample the data or, if it lists events, add a zero for every other {frequency.name}."
    raise InputError(
        f"The instrument {listing(table.columns)} has another frequency than the data: it is by {own.name}, and they "
        f"are by {frequency.name}. {advice}"
    )


def _require_own_dates(names: pd.Index, found: pd.Index, dates: pd.Index, frequency: Frequency) -> None:
    """Refuse events between the sample's dates, where those do not show on which side the events belong."""
    between = found[(dates[0] < found) & (found < dates[-1]) & ~found.isin(dates)]
    if len(between):
        raise InputError(
            f"The instrument {listing(names)} has an event on {checks.show(between[0])}, and the data's dates, such as "
            f"{checks.show(dates[0])}, do not show where each {frequency.name} begins. Sum the events in each "
            f"{frequency.name} yourself, and label the sums as the data are labelled."
        )


def _within_span(name: str, own: pd.Index, dates: pd.Index, frequency: Frequency) -> np.ndarray:
    """Mark the sample's periods from an instrument's first value through its last."""
    if own.empty:
        raise InputError(f"The instrument {name!r} has no values.")
    own_numbers = period_numbers(own, frequency)
    numbers = period_numbers(dates, frequency)
    if not np.isin(own_numbers, numbers).any():
        raise InputError(
            f"The instrument {name!r} has no overlap with the sample. It runs from {checks.show(own.min())} to "
            f"{checks.show(own.max())}, and the sample from {checks.show(dates[0])} to {checks.show(dates[-1])}."
        )
    return (own_numbers.min() <= numbers) & (numbers <= own_numbers.max())


def _warn_of_lost_events(unmatched: pd.Index, dates: pd.Index) -> None:
    """Daily data may have no row for the day of an event, such as a Sunday."""
    if isinstance(unmatched, pd.DatetimeIndex) != isinstance(dates, pd.DatetimeIndex):
        return
    lost = unmatched[(dates[0] < unmatched) & (unmatched < dates[-1])]
    if len(lost):
        warn(
            say(
                "The data have no row for the instrument's {names}, so its values then are left out. Move each to the "
                "next date that the data have.",
                names=listing(map(checks.show, lost), 3),
            )
        )


def _on_common_dates(matched: pd.DataFrame) -> pd.DataFrame:
    """Keep the dates on which all instruments are observed, and refuse any that says nothing on those."""
    common = matched.notna().all(axis=1)
    if common.sum() < FEWEST_DATES:
        raise InputError(
            f"The instrument {listing(matched.columns)} has too little overlap with the sample: "
            f"{counted(common.sum(), 'date')}, where at least {FEWEST_DATES} are needed."
        )
    used = matched[common]
    flat = used.max() - used.min() <= 1e-13 * used.abs().max()
    if flat.any():
        raise InputError(
            f"The instrument {listing(used.columns[flat])} has no variance from {checks.show(used.index[0])} to "
            f"{checks.show(used.index[-1])}, where it overlaps with the sample. If it marks events, give it a zero "
            "in the other periods."
        )
    collinear = checks.collinear_columns(used)
    if collinear:
        raise InputError(f"The instruments {listing(collinear)} are collinear, so they cannot tell shocks apart.")
    longest = matched.count().max()
    if common.sum() < longest:
        warn(
            say(
                "The instruments are all observed on only {count} dates, from {first} to {last}, and just those are "
                "used. {name!r} has {longest}.",
                count=common.sum(),
                first=checks.show(used.index[0]),
                last=checks.show(used.index[-1]),
                name=matched.count().idxmax(),
                longest=longest,
            )
        )
    return matched.where(common, axis=0)
