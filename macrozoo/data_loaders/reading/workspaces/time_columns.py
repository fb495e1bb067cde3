"""Find the dates among the columns of a Matlab or R file, and label the rows of a table that has none."""

import re

import numpy as np
import pandas as pd

from macrozoo.data_loaders.reading.grid import Notes
from macrozoo.data_loaders.reading.spellings import dates
from macrozoo.data_loaders.reading.workspaces.variables import (
    FIRST_YEAR,
    LAST_YEAR,
    Columns,
    Frame,
    are_equal,
    dates_of_days,
    is_dates,
    is_text,
)
from macrozoo.errors import InputError, listing
from macrozoo.language import say

# These are names such as T, dates, time_q, datevec, qdates and sample_period, but not sentiment or time_deposits.
TIME_NAME = re.compile(
    r"t{1,2}|tid|(\w+_|[a-z])?(date|time|period|calendar)s?(_?(nums?|vec|str|line|index|\w))?|dates?_\w+|\w+dates",
    re.IGNORECASE,
)
# The reader joins columns with these names by itself, so they have to keep them.
PART_OF_A_DATE = re.compile(r"(year|ano|quarter|trimestre|month|mes|day|dia)s?", re.IGNORECASE)

# A Matlab datenum counts days from the year 0.
DATENUM_OF_1970 = 719_529
FIRST_DATENUM = 584_389  # 1 January 1600
LAST_DATENUM = 767_010  # 31 December 2099
# These are the least and the most days between weekdays, weeks, months, quarters and years.
STEPS_IN_DAYS = ((1, 5), (7, 7), (26, 35), (87, 95), (362, 369))
STEPS_IN_YEARS = (1, 1 / 4, 1 / 12)


def as_times(name: str, column: np.ndarray) -> np.ndarray | None:
    """Return a column as dates, date-like text or decimal years, or None if it is not surely one of times.

    Numbers count if they rise by a step of the calendar, or if they are in range and have a name such as "dates".
    """
    is_named = bool(TIME_NAME.fullmatch(name.rpartition(".")[2]))
    if is_dates(column):
        return column
    if column.dtype == object:
        written = [cell for cell in column[:100] if cell is not None]
        return column if written and all(dates.is_date(cell, surely=not is_named) for cell in written) else None
    if len(column) == 0 or not np.isfinite(column).all():
        return None

    steps = np.diff(column)
    has_steps = len(steps) > 1
    if column.min() >= FIRST_YEAR and column.max() < LAST_YEAR + 1:
        is_regular = has_steps and any(np.abs(steps - step).max() < 0.011 for step in STEPS_IN_YEARS)
        return column if is_named or is_regular else None
    if column.min() >= FIRST_DATENUM and column.max() <= LAST_DATENUM:
        are_whole = (column % 1 == 0).all()
        is_regular = has_steps and any(least <= steps.min() and steps.max() <= most for least, most in STEPS_IN_DAYS)
        return dates_of_days(column - DATENUM_OF_1970) if is_named or (are_whole and is_regular) else None
    return None


def has_times(columns: Columns) -> bool:
    """Tell whether any column holds times, or is named as if it did."""
    return any(dates.is_date_heading(name) or as_times(name, column) is not None for name, column in columns)


def joined_date_parts(name: str, matrix: np.ndarray) -> np.ndarray | None:
    """Write a matrix of dates as text, if its rows are a year and a period, or a year, a month and a day."""
    if not TIME_NAME.fullmatch(name) or matrix.shape[1] not in (2, 3, 6):
        return None
    parts = matrix[:, :3]
    ranges = (range(FIRST_YEAR, LAST_YEAR + 1), range(1, 13), range(1, 32))
    if not all(np.isin(part, allowed).all() for part, allowed in zip(parts.T, ranges, strict=False)):
        return None
    return np.array(["-".join(map(str, row)) for row in parts.astype(int)], object)


def labelled_frame(frame: Frame, index: str | None, notes: Notes) -> pd.DataFrame:
    """Put a table's dates first, as "date", or else its row names. ``index`` is the user's choice of column."""
    columns = list(frame.columns)
    times = _time_column(frame, index)
    if times is not None:
        place, values = times
        name, _ = columns.pop(place)
        notes["dates from"] = name
        keeps_name = index is not None or PART_OF_A_DATE.fullmatch(name) or "date" in dict(columns)
        columns.insert(0, (name if keeps_name else "date", values))

    is_dated = has_times(columns)
    has_labels = is_dated or index is not None or any(is_text(column) for _, column in columns)
    if frame.row_names is not None and _are_labels(frame.row_names, has_labels):
        are_dates = not is_dated and as_times("", frame.row_names) is not None
        columns.insert(int(times is not None), ("date" if are_dates else "row", frame.row_names))
    elif frame.row_names is not None:
        notes["row names"] = "left out, because they only number the rows"
    elif frame.is_array and not has_labels:
        notes.doubt(
            say("No dates or labels were found for the rows, so they are numbered from one. Give the table its dates.")
        )
        columns.insert(0, ("row", np.arange(1.0, len(columns[0][1]) + 1)))

    table = pd.DataFrame({place: pd.Series(column, dtype=column.dtype) for place, (_, column) in enumerate(columns)})
    return table.set_axis([name for name, _ in columns], axis=1)


def _time_column(frame: Frame, index: str | None) -> tuple[int, np.ndarray] | None:
    """Return the place and the values of the column that dates the rows, unless that is for later steps to find."""
    found = {}
    for place, (name, column) in enumerate(frame.columns):
        times = as_times(name, column) if index in (None, name) else None
        if times is not None:
            found[place] = times
    names = {place: frame.columns[place][0] for place in found}
    if not frame.is_array:  # A data frame is read as a CSV file would be, but for its real dates.
        found = {place: times for place, times in found.items() if is_dates(times)}
        others = [name for place, (name, _) in enumerate(frame.columns) if place not in found]
        has_rival = any(dates.is_date_heading(name) and not PART_OF_A_DATE.fullmatch(name) for name in others)
        if index is None and (len(found) != 1 or has_rival or _is_attribute(frame, *found.values())):
            return None
    if not found:
        return None

    # Whole dates come before a year or a month alone, and real dates before other spellings.
    ranks = {place: (not PART_OF_A_DATE.fullmatch(names[place]), is_dates(times)) for place, times in found.items()}
    best = max(found, key=lambda place: ranks[place])
    rivals = [place for place in found if ranks[place] == ranks[best] and is_text(found[place]) == is_text(found[best])]
    if not all(are_equal(found[place], found[best]) for place in rivals):
        raise InputError(
            f"{listing(names[place] for place in rivals)} hold different dates. Name the right one with index=, or "
            "list the variables that belong together with sheet=, parted by commas."
        )
    return best, found[best]


def _is_attribute(frame: Frame, times: np.ndarray) -> bool:
    """Tell whether dates merely describe rows that have names of their own, as the day of a census does."""
    labels = frame.columns[0][1] if frame.row_names is None else frame.row_names
    has_own_names = is_text(labels) and len(set(labels)) == len(labels) and _are_labels(labels, has_others=True)
    return has_own_names and len(set(times) - {None}) < len(times)


def _are_labels(row_names: np.ndarray, has_others: bool) -> bool:
    """Tell row names from the numbers that R leaves on the rows of a subset, which are dropped if others can label."""
    if not has_others:
        return True
    return is_text(row_names) and not all(str(name).isdigit() and len(name) < 4 for name in row_names[:10])
