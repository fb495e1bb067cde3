"""Checks that every model makes of its tables. Each returns a clean copy, with labels as text."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from macrozoo.data_loaders.brazil import respelled
from macrozoo.errors import InputError, listing

LONG = " If the table is long, read it with series= and values=."


def show(label: Any) -> str:
    """A date or a label as a message should print it."""
    return label.date().isoformat() if isinstance(label, pd.Timestamp) else str(label)


def text_labels(labels: Any, what: str) -> pd.Index:
    index = pd.Index([show(label) for label in labels], name=getattr(labels, "name", None), dtype=object)
    if index.has_duplicates:
        raise InputError(f"{what} repeat: {listing(index[index.duplicated()].unique())}. Give each its own label.")
    return index


def numeric_table(table: Any, name: str, *, missing: bool = False) -> pd.DataFrame:
    """A table of finite floats; NaN passes only if ``missing``."""
    if isinstance(table, pd.Series):
        table = table.to_frame(name if table.name is None else table.name)
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"{name} must be a pandas DataFrame, not a {type(table).__name__}.")
    if table.empty:
        raise InputError(f"{name} is empty.")
    columns = text_labels(table.columns, f"Columns of {name}")
    for label, (_, column) in zip(columns, table.items(), strict=True):
        if column.dtype.kind in "mM":
            raise InputError(f"Column {label!r} of {name} holds dates. Make it the index, with set_index({label!r}).")
        if column.dtype.kind not in "biuf":
            text = column[pd.to_numeric(column, errors="coerce").isna() & column.notna()]
            if len(text):
                raise InputError(
                    f"Column {label!r} of {name} is not numeric: it has {text.iloc[0]!r} at {show(text.index[0])}."
                )
    values = table.to_numpy(dtype=float, na_value=np.nan, copy=True)
    bad = np.isinf(values) if missing else ~np.isfinite(values)
    if bad.any():
        row, col = np.argwhere(bad)[0]
        raise InputError(
            f"Column {columns[col]!r} of {name} has {'a missing' if np.isnan(values[row, col]) else 'an infinite'} "
            f"value at {show(table.index[row])} ({bad.sum()} in the table). Fill it, or leave out that row or column."
        )
    return pd.DataFrame(values, index=table.index, columns=columns.rename(None))


def date_index(index: pd.Index, name: str) -> pd.Index:
    """Dates as timestamps; whole numbers (years, or a plain count) stay as they are."""
    if index.hasnans:
        raise InputError(f"A row of {name} has no date.")
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if index.dtype.kind in "iu" or (index.dtype.kind == "f" and (index % 1 == 0).all()):
        return index.astype("int64").rename("date")
    dates = (
        index
        if isinstance(index, pd.DatetimeIndex)
        else pd.to_datetime(index.map(str), format="ISO8601", errors="coerce")
    )
    if dates.hasnans:
        raise InputError(f"The rows of {name} must be labelled by date, and {index[dates.isna()][0]!r} is not one.")
    return pd.DatetimeIndex(dates.tz_localize(None).as_unit("ns"), name="date", freq=None)


def months_apart(dates: pd.Index) -> int | None:
    """1 for monthly dates, 3 for quarterly, 12 for yearly; None if they are not whole months apart."""
    if not isinstance(dates, pd.DatetimeIndex) or len(dates) < 2:
        return None
    steps = np.diff(dates.year * 12 + dates.month)
    return int(steps.min()) if steps.min() > 0 else None


def period_name(dates: pd.Index) -> str:
    return {1: "month", 3: "quarter", 12: "year"}.get(months_apart(dates) or 0, "period")


def _refuse_gaps(dates: pd.Index, name: str) -> None:
    if len(dates) < 3:
        return
    if months := months_apart(dates):
        gaps, step = np.diff(dates.year * 12 + dates.month) > months, pd.DateOffset(months=months)
    else:
        steps = dates[1:] - dates[:-1]
        step = steps.min()
        daily = isinstance(dates, pd.DatetimeIndex) and step == pd.Timedelta(days=1)
        gaps = steps > (5 * step if daily else step)  # markets close for weekends and holidays
    if gaps.any():
        before = int(np.argmax(gaps))
        raise InputError(
            f"There is a gap in the dates of {name}: {show(dates[before] + step)} is missing, between "
            f"{show(dates[before])} and {show(dates[before + 1])}. Add the missing rows, or use one side of the gap."
        )


def time_series(table: Any, name: str, *, missing: bool = False) -> pd.DataFrame:
    """A numeric table in date order, with no repeated date and no gap."""
    table = numeric_table(table, name, missing=missing)
    table = table.set_axis(date_index(table.index, name)).sort_index()
    if table.index.has_duplicates:
        raise InputError(f"The date {show(table.index[table.index.duplicated()][0])} appears twice in {name}." + LONG)
    _refuse_gaps(table.index, name)
    return table


def refuse_constant(table: pd.DataFrame, name: str) -> None:
    constant = ~(table.max() - table.min() > 1e-13 * table.abs().max())
    if constant.any():
        raise InputError(f"{listing(table.columns[constant])} of {name} is constant. Leave it out.")


def refuse_duplicated(table: pd.DataFrame, name: str) -> None:
    """Refuse a series that is another in other units."""
    correlation = np.abs(np.atleast_2d(np.corrcoef(table.to_numpy().T)))
    for first, second in np.argwhere(np.triu(correlation > 1 - 1e-13, 1))[:1]:
        raise InputError(
            f"{table.columns[second]!r} of {name} duplicates {table.columns[first]!r}, up to units. Leave one out."
        )


def collinear_columns(table: pd.DataFrame) -> list[str]:
    """Columns in an exact linear relation. With more columns than rows, only pairs say anything."""
    scaled = ((table - table.mean()) / table.std()).to_numpy() / np.sqrt(len(table) - 1)
    gram = scaled.T @ scaled
    if table.shape[1] >= len(table):
        return list(table.columns[(np.abs(gram) > 1 - 1e-10).sum(axis=0) > 1])
    values, vectors = np.linalg.eigh(gram)
    return list(table.columns[(np.abs(vectors[:, values < 1e-10]) > 1e-5).any(axis=1)])


def require_labels(found: pd.Index, labels: Sequence[str], name: str, *, exact: bool = False) -> None:
    if missing := [label for label in labels if label not in found]:
        raise InputError(f"{name} has nothing for {listing(missing)}. It has {listing(found)}.")
    if exact and (extra := found.difference(labels, sort=False).tolist()):
        raise InputError(f"{name} has unknown labels: {listing(extra)}. Expected {listing(labels)}.")


def by_label(values: Any, labels: Sequence[str], name: str, *, default: float | None = None) -> pd.Series:
    """One number for each label, from a Series, a mapping or a one-column table.

    With a ``default``, labels may be left out but not misspelt. Without, all are needed and others are ignored.
    """
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        values = values.iloc[:, 0]
    if not isinstance(values, pd.Series | Mapping):
        raise InputError(f"{name} must be a Series, a mapping or a table of one column, with a value for each label.")
    series = pd.Series(values if isinstance(values, pd.Series) else dict(values), dtype=object)
    series = series.set_axis(text_labels(respelled(series.index.map(show), labels), f"Labels of {name}"))
    if default is not None:
        series = pd.Series({**dict.fromkeys(labels, default), **series.to_dict()})
    require_labels(series.index, labels, name, exact=default is not None)
    return numeric_table(series.loc[list(labels)], name).iloc[:, 0]


def categories(values: Any, labels: Sequence[str], name: str) -> pd.Series:
    """A text category for each label, from a Series, a mapping or a one-column table."""
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        values = values.iloc[:, 0]
    if not isinstance(values, pd.Series | Mapping):
        raise InputError(f"{name} must be a Series, a mapping or a table of one column, with a value for each label.")
    series = pd.Series(values if isinstance(values, pd.Series) else dict(values), dtype=object).dropna()
    series = series.map(lambda value: str(int(value) if isinstance(value, float) and value.is_integer() else value))
    series = series[series != ""]
    pairs = pd.DataFrame(
        {"label": [show(label) for label in series.index], "value": series.to_numpy()}
    ).drop_duplicates()
    series = pd.Series(pairs["value"].to_numpy(), text_labels(pairs["label"], f"Labels of {name}").rename(None))
    require_labels(series.index, labels, name)
    return series.loc[list(labels)]


def rows_for(table: pd.DataFrame, labels: Sequence[str], name: str) -> pd.DataFrame:
    """The numeric rows of these labels, in their order."""
    table = table.set_axis(text_labels(respelled(table.index.map(show), labels), f"Rows of {name}"))
    require_labels(table.index, labels, name)
    return numeric_table(table.loc[list(labels)], name)
