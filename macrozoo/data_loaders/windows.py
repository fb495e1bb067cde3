"""The first and last days of a sample window."""

import datetime
from typing import TypeAlias

import pandas as pd

from macrozoo.data_loaders.reading import dates
from macrozoo.errors import InputError

# A year, a quarter, a month or a day, such as 2004, "2004Q1", "2004-01" or "2004-01-31".
DateLike: TypeAlias = str | int | datetime.date


def bounds(start: DateLike | None, end: DateLike | None) -> tuple[pd.Timestamp | None, pd.Timestamp | None]:
    """Return the first day of ``start`` and the last day of ``end``. An end that is left open stays None."""
    first_day = None if start is None else _period(start).start_time
    last_day = None if end is None else _period(end).end_time.normalize()
    return first_day, last_day


def _period(label: DateLike) -> pd.Period:
    try:
        first_day = dates.parse([label], frequency="monthly")[0]
    except InputError as error:
        raise InputError(f"start and end must be dates such as 2004, 2004Q1, 2004-01 or 2004-01-31: {error}") from error
    parts = dates.parts_of(label)
    assert parts is not None
    return first_day.to_period(parts.span)
