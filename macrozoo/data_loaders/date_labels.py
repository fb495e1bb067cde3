"""Read the labels of a table's rows as dates, however they are held or spelled."""

import re

import pandas as pd

from macrozoo.data_loaders.calendars import in_usual_unit
from macrozoo.data_loaders.reading.spellings import dates as spellings
from macrozoo.errors import InputError

_ISO_DAY = r"\d{4}-\d\d-\d\d(?:[T ].*)?"
_TIME_ZONE = r"(\d\d:\d\d(?::[\d.]+)?) ?(?:Z|[-+]\d\d:?\d\d)$"
_WEEK = r"^(\d{4}-\d\d-\d\d)/\d{4}-\d\d-\d\d$"  # This is how pandas writes a weekly period.
_QUARTER = r"\d{4}Q[1-4]"
_YYYYMM_OR_YYYYMMDD = r"(?:1[6-9]|20)\d\d(?:0[1-9]|1[0-2])(?:[0-3]\d)?"


def date_index(index: pd.Index, name: str) -> pd.Index:
    """Return dates as timestamps. A period that is named, such as 1990Q1, is dated by its first day.

    Whole numbers that spell months or days, such as 199001, are dates. Others, which may be years or a plain count,
    stay whole numbers.
    """
    index = single_level(index, name)
    if index.hasnans:
        raise InputError(f"A row of {name} has no date.")
    if index.dtype.kind in "iu" or (index.dtype.kind == "f" and (index % 1 == 0).all()):
        index = index.astype("int64")
        if not spells_dates(index):
            return index.rename("date")

    if isinstance(index, pd.DatetimeIndex):
        dates = index.tz_localize(None)
    elif isinstance(index, pd.PeriodIndex):
        dates = _first_days(index)
    else:
        dates = _from_text(index.map(str).astype(str), name)
    return pd.DatetimeIndex(in_usual_unit(dates), name="date", freq=None)


def weeks_or_fiscal_periods(labels: pd.Index) -> pd.PeriodIndex | None:
    """Return the labels as periods if they are weeks or fiscal periods, whose span a first day does not tell."""
    if labels.nlevels > 1 or labels.empty or labels.hasnans:
        return None
    if isinstance(labels, pd.CategoricalIndex):
        labels = pd.Index(labels.to_numpy())
    if all(isinstance(label, str) and re.fullmatch(_WEEK, label) for label in labels):
        return pd.PeriodIndex([pd.Period(label) for label in labels])
    if not isinstance(labels, pd.PeriodIndex):
        return None
    months = {"Q": 3, "Y": 12}.get(labels.freqstr[0], 1)
    is_fiscal = (_first_days(labels[:1])[0].month - 1) % months != 0
    return labels if is_fiscal or labels.freqstr[0] == "W" else None


def single_level(index: pd.Index, name: str) -> pd.Index:
    """Return the labels as a plain index, refusing the several levels of a long table."""
    if index.nlevels > 1:
        levels = [place if level is None else level for place, level in enumerate(index.names)]
        del levels[_level_of_dates(index)]
        across = levels[0] if len(levels) == 1 else levels
        raise InputError(
            f"The rows of {name} have {index.nlevels} levels of labels, as a long panel has, and must have only dates. "
            f"Give each series a column, with table[column].unstack({across!r})."
        )
    index = index.get_level_values(0)
    if isinstance(index, pd.CategoricalIndex):
        return pd.Index(index.to_numpy(), name=index.name)
    return index


def _level_of_dates(index: pd.MultiIndex) -> int:
    """Find the level that holds dates, or else years. Failing both, it is taken to be the first."""
    for holds_them in (are_dates, are_years):
        for place in range(index.nlevels):
            if holds_them(index.unique(place)):
                return place
    return 0


def spells_dates(numbers: pd.Index) -> bool:
    """Tell whether every label is a whole number such as 199001 or 19900131."""
    return len(numbers) > 0 and bool(numbers.astype(str).str.fullmatch(_YYYYMM_OR_YYYYMMDD).all())


def are_years(labels: pd.Index) -> bool:
    """Tell whether the labels are whole numbers of the size of years."""
    return labels.dtype.kind in "iu" and bool(((labels >= 1000) & (labels < 2200)).all())


def are_dates(labels: pd.Index) -> bool:
    """Tell whether the labels are surely dates. Years are not, since they might be codes or a count."""
    if isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex):
        return True
    if labels.nlevels > 1 or labels.empty:
        return False
    return spells_dates(labels) or all(spellings.is_date(str(label), surely=True) for label in labels)


def _first_days(periods: pd.PeriodIndex) -> pd.DatetimeIndex:
    if periods.empty or (periods.year.min() > 1677 and periods.year.max() < 2262):
        return periods.to_timestamp()
    # Before version 3, pandas makes timestamps of periods only in nanoseconds, which do not reach so far.
    days = periods.asfreq("D", how="start").asi8
    return pd.DatetimeIndex(days.astype("datetime64[D]"))


def _from_text(text: pd.Index, name: str) -> pd.DatetimeIndex:
    """Read the spellings that files have. What pandas itself writes is read in any century, with its time of day."""
    text = text.str.replace(_TIME_ZONE, r"\1", regex=True).str.replace(_WEEK, r"\1", regex=True)
    if text.str.fullmatch(_QUARTER).all():
        return _first_days(pd.PeriodIndex(text, freq="Q"))
    iso = pd.to_datetime(text, format="ISO8601", errors="coerce")
    if text.str.fullmatch(_ISO_DAY).all() and not iso.hasnans:
        return iso
    try:
        return spellings.parse(list(text), None, None)
    except InputError as error:
        if not iso.hasnans:
            return iso
        raise InputError(_why_not_dates(text, name, error)) from error


def _why_not_dates(text: pd.Index, name: str, error: InputError) -> str:
    """Word the reader's refusal for a table in memory, where its advice to pass an argument cannot be followed."""
    for label in text:
        if not spellings.is_date(label):
            return f"The rows of {name} must be labelled by date, and {label!r} is not one."
    cause = str(error).split(". ")[0].removesuffix(".")
    return f"The dates of {name} cannot be read: {cause}. Write them as 2003-01-31, 2003-01 or 2003Q1."
