"""Read a table from a file."""

import os
from pathlib import Path

import pandas as pd

from macrozoo.data_loaders.checks import text_labels
from macrozoo.errors import InputError


def read_table(path: str | os.PathLike[str]) -> pd.DataFrame:
    """Read a clean CSV file: UTF-8, commas, decimal points, one header row, and labels or ISO dates first."""
    source = Path(path).expanduser()
    try:
        cells = pd.read_csv(source, header=None, dtype=str, keep_default_na=False, encoding="utf-8-sig")
    except OSError as error:
        raise InputError(f"Cannot read {source}: {error.strerror}.") from error
    except ValueError as error:
        raise InputError(f"{source} is not a clean UTF-8 CSV file: {str(error).strip()}") from error
    cells = cells.fillna("").map(str.strip)
    if min(cells.shape) < 2:
        raise InputError(f"{source} needs a header row, a column of dates or labels, and data, separated by commas.")
    header = text_labels(cells.iloc[0], f"Columns of {source}")
    index = pd.Index(cells.iloc[1:, 0], name=header[0])
    if index.str.fullmatch(r"\d{4}-\d\d(-\d\d)?").any():
        dates = pd.to_datetime(index, format="ISO8601", errors="coerce")
        if dates.hasnans:
            raise InputError(f"{source}: {index[dates.isna()][0]!r} in column {header[0]!r} is not a date.")
        index = dates
    table = cells.iloc[1:, 1:].set_axis(list(header[1:]), axis=1).set_axis(index)
    for name, column in table.items():
        numbers = pd.to_numeric(column, errors="coerce")
        unread = column[numbers.isna() & ~column.isin(["", "NA", "NaN"])]
        if unread.empty:
            table[name] = column.where(numbers.notna()).astype(float)
        elif numbers.notna().any():
            raise InputError(f"{source}: {unread.iloc[0]!r} in column {name!r} at {unread.index[0]} is not a number.")
    return table
