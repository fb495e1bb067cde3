"""Checks that every model makes of its tables. Each returns a clean copy, with labels as text.

The argument ``name`` is what an error message calls the table.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from macrozoo.data_loaders.calendars import first_gap, following
from macrozoo.data_loaders.calendars import months_apart as months_apart
from macrozoo.data_loaders.calendars import period_name as period_name
from macrozoo.data_loaders.date_labels import date_index as date_index
from macrozoo.data_loaders.polars_tables import as_labelled, as_pandas
from macrozoo.data_loaders.spelling import as_text
from macrozoo.data_loaders.states import respelled
from macrozoo.errors import InputError, listing

IF_LONG = "If the table is long, pivot it to a column for each series, or read its file with series= and values=."


def show(label: object) -> str:
    """Write a date or a label as a message should print it."""
    return label.date().isoformat() if isinstance(label, pd.Timestamp) else str(label)


def text_labels(labels: Iterable[object], what: str) -> pd.Index:
    """Return the labels as text, refusing any that repeat."""
    index = pd.Index([show(label) for label in labels], name=getattr(labels, "name", None), dtype=object)
    if index.has_duplicates:
        raise InputError(f"{what} repeat: {listing(index[index.duplicated()].unique())}. Give each its own label.")
    return index


def numeric_table(table: object, name: str, *, missing: bool = False) -> pd.DataFrame:
    """Return a Series or a DataFrame as a table of finite floats. NaN is allowed only if ``missing`` is true."""
    table = as_pandas(table)
    if isinstance(table, pd.Series):
        table = table.to_frame(name if table.name is None else table.name)
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"{name} must be a pandas or Polars DataFrame, not a {type(table).__name__}.")
    if table.empty:
        raise InputError(f"{name} is empty.")
    columns = text_labels(table.columns, f"Columns of {name}")
    for label, (_, column) in zip(columns, table.items(), strict=True):
        _require_numbers(column, label, name)

    values = table.to_numpy(dtype=float, na_value=np.nan, copy=True)
    refused = np.isinf(values) if missing else ~np.isfinite(values)
    if refused.any():
        row, column = np.argwhere(refused)[0]
        kind = "a missing" if np.isnan(values[row, column]) else "an infinite"
        raise InputError(
            f"Column {columns[column]!r} of {name} has {kind} value at {show(table.index[row])} "
            f"({refused.sum()} in the table). Fill it, or leave out that row or column."
        )
    return pd.DataFrame(values, index=table.index, columns=columns.rename(None))


def _require_numbers(column: pd.Series, label: str, name: str) -> None:
    if column.dtype.kind in "mM":  # These are NumPy's letters for durations and dates.
        raise InputError(f"Column {label!r} of {name} holds dates. Make it the index, with set_index({label!r}).")
    if column.dtype.kind in "biuf":  # These are booleans, integers, unsigned integers and floats.
        return
    text = column[pd.to_numeric(column.astype(object), errors="coerce").isna() & column.notna()]
    if len(text):
        advice = IF_LONG if column.index.has_duplicates else ""
        raise InputError(
            f"Column {label!r} of {name} is not numeric: it has {text.iloc[0]!r} at {show(text.index[0])}. "
            f"{advice}".strip()
        )
    refuse_categorical(column, f"Column {label!r} of {name}")


def refuse_categorical(column: pd.Series, name: str) -> None:
    """Refuse categories, of pandas or of Arrow, which are no quantities even if they are written as numbers."""
    is_categorical = str(column.dtype).startswith(("category", "dictionary"))
    if is_categorical and not set(column.dropna()) <= {0, 1}:  # A dummy means the same either way.
        raise InputError(
            f"{name} is categorical, so its values are labels and not quantities. Make dummies of them with "
            "pandas.get_dummies, or use astype(float) if they are quantities."
        )


def in_date_order(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """Sort a table by its dates, as `date_index` reads them."""
    return table.set_axis(date_index(table.index, name)).sort_index()


def refuse_repeated_dates(dates: pd.Index, name: str, advice: str = "") -> None:
    """Refuse a date that appears twice, adding any ``advice`` to the message."""
    if dates.has_duplicates:
        raise InputError(f"The date {show(dates[dates.duplicated()][0])} appears twice in {name}. {advice}".strip())


def _refuse_gaps(dates: pd.Index, name: str) -> None:
    before = first_gap(dates)
    if before is not None:
        (absent,) = following(dates, 1, after=before)
        raise InputError(
            f"There is a gap in the dates of {name}: {show(absent)} is missing, between "
            f"{show(dates[before])} and {show(dates[before + 1])}. Add the missing rows, or use one side of the gap."
        )


def time_series(table: object, name: str, *, missing: bool = False) -> pd.DataFrame:
    """Return a numeric table in date order, refusing a repeated date or a gap."""
    series = in_date_order(numeric_table(table, name, missing=missing), name)
    refuse_repeated_dates(series.index, name, IF_LONG)
    _refuse_gaps(series.index, name)
    return series


def refuse_constant(table: pd.DataFrame, name: str) -> None:
    """Refuse a series that varies by no more than rounding, or that has no values."""
    varies = table.max() - table.min() > 1e-13 * table.abs().max()
    if not varies.all():
        raise InputError(f"{listing(table.columns[~varies])} of {name} is constant. Leave it out.")


def refuse_duplicated(table: pd.DataFrame, name: str) -> None:
    """Refuse a series that is another one in different units."""
    correlation = np.abs(np.atleast_2d(np.corrcoef(table.to_numpy().T)))
    pairs = np.argwhere(np.triu(correlation > 1 - 1e-13, k=1))
    if len(pairs):
        first, second = table.columns[pairs[0]]
        raise InputError(f"{second!r} of {name} duplicates {first!r}, up to units. Leave one out.")


def collinear_columns(table: pd.DataFrame) -> list[str]:
    """List the columns that are in an exact linear relation.

    A table with no more rows than columns always has such a relation, so there only pairs of columns are examined.
    """
    scaled = ((table - table.mean()) / table.std()).to_numpy() / np.sqrt(len(table) - 1)
    correlation = scaled.T @ scaled
    if table.shape[1] >= len(table):
        perfect_matches = (np.abs(correlation) > 1 - 1e-10).sum(axis=0)
        return list(table.columns[perfect_matches > 1])  # Every column matches itself.
    eigenvalues, eigenvectors = np.linalg.eigh(correlation)
    relations = eigenvectors[:, eigenvalues < 1e-10]
    return list(table.columns[(np.abs(relations) > 1e-5).any(axis=1)])


def require_labels(found: pd.Index, labels: Sequence[str], name: str, *, exact: bool = False) -> None:
    """Refuse an index that lacks any of the labels or, if ``exact`` is true, that has others."""
    missing = [label for label in labels if label not in found]
    if missing:
        raise InputError(f"{name} has nothing for {listing(missing)}. It has {listing(found)}.")
    if exact:
        extra = found.difference(labels, sort=False).tolist()
        if extra:
            raise InputError(f"{name} has unknown labels: {listing(extra)}. Expected {listing(labels)}.")


def as_series(values: object, name: str) -> Any:
    """Turn a table of one column, or a Polars table of labels and values, into a Series. The rest is left as it is."""
    values = as_labelled(values, name)
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        return values.iloc[:, 0]
    return values


def _as_objects(values: object, name: str) -> pd.Series:
    """Return a Series, a mapping or a table of one column as a Series of objects."""
    values = as_series(values, name)
    if isinstance(values, pd.Series):
        return pd.Series(values, dtype=object)
    if isinstance(values, Mapping):
        return pd.Series(dict(values), dtype=object)
    raise InputError(f"{name} must be a Series, a mapping or a table of one column, with a value for each label.")


def by_label(values: object, labels: Sequence[str], name: str, *, default: float | None = None) -> pd.Series:
    """Return one number for each label, from a Series, a mapping or a table of one column.

    With a ``default``, a label may be left out, but an unknown one is refused as a likely misspelling.
    Without it, every label is needed and unknown ones are ignored.
    """
    values = as_series(values, name)
    if isinstance(values, pd.Series):
        refuse_categorical(values, name)
    series = _as_objects(values, name)
    series = series.set_axis(text_labels(respelled(series.index.map(show), labels), f"Labels of {name}"))
    if default is not None:
        series = pd.Series(dict.fromkeys(labels, default) | series.to_dict())
    require_labels(series.index, labels, name, exact=default is not None)
    return numeric_table(series.loc[list(labels)], name).iloc[:, 0]


def categories(values: object, labels: Sequence[str], name: str) -> pd.Series:
    """Return each label's category as text, from a Series, a mapping or a table of one column."""
    given = _as_objects(values, name).dropna().map(as_text)
    given = given[given != ""]
    # A label may be listed more than once, as long as its category is the same each time.
    pairs = pd.DataFrame({"label": [show(label) for label in given.index], "category": given.to_numpy()})
    pairs = pairs.drop_duplicates()
    index = text_labels(pairs["label"], f"Labels of {name}").rename(None)
    require_labels(index, labels, name)
    return pd.Series(pairs["category"].to_numpy(), index).loc[list(labels)]


def rows_for(table: pd.DataFrame, labels: Sequence[str], name: str) -> pd.DataFrame:
    """Return the rows of these labels, in their order, as a numeric table."""
    table = table.set_axis(text_labels(respelled(table.index.map(show), labels), f"Rows of {name}"))
    require_labels(table.index, labels, name)
    return numeric_table(table.loc[list(labels)], name)
