"""Polars tables as pandas ones. Polars has no index, so one of its columns becomes the labels of the rows.

Polars is never imported here: whoever holds one of its tables has imported it already.
"""

import re
import sys
from typing import Any

import numpy as np
import pandas as pd

from macrozoo.data_loaders.date_labels import are_years, spells_dates
from macrozoo.data_loaders.spelling import plain
from macrozoo.errors import InputError, listing

_DATE_HEADING = re.compile(r"dates?|data|years?|ano|months?|mes|quarters?|trimestre|periodo?|time|yyyymm(dd)?")
# For each heading, these are the spelling of a year with its period, and the number of periods in a year.
_PERIODS_OF_A_YEAR = {
    "month": ("{}-{:02}", 12),
    "mes": ("{}-{:02}", 12),
    "quarter": ("{}Q{}", 4),
    "trimestre": ("{}Q{}", 4),
}
_CODE_HEADING = re.compile(r"index|(.*[ _])?(code|codigo|id|fips|geoid)|cod([ _].*|area)?")


def is_polars(given: object) -> bool:
    """Tell whether this is a DataFrame, a LazyFrame or a Series of Polars."""
    polars = sys.modules.get("polars")
    return polars is not None and isinstance(given, polars.DataFrame | polars.LazyFrame | polars.Series)


def is_polars_table(given: object) -> bool:
    """Tell whether this is a DataFrame or a LazyFrame of Polars."""
    return is_polars(given) and hasattr(given, "collect_schema")


def as_pandas(given: Any) -> Any:
    """Convert a Polars table or series, and return anything else as it is.

    The rows are labelled by the column that `_label_column` finds. If there is none they are numbered.
    """
    if not is_polars(given):
        return given
    table = _converted(given)
    if not isinstance(table, pd.DataFrame):
        return table
    table = _with_year_and_period_joined(table)
    column = _label_column(table)
    return table if column is None else _indexed(table, [column])


def as_labelled(given: Any, name: str, by: object = None) -> Any:
    """Do as `as_pandas` where the rows must have labels, so that any first column of whole numbers will serve.

    The column ``by`` is preferred, if the table has it.
    """
    if not is_polars(given):
        return given
    table = pd.DataFrame(_converted(given))
    whole_numbers = [column for column in table if table[column].dtype.kind in "iu"]
    candidates = [by, _label_column(table), *whole_numbers]
    if _is_code_and_category(table):
        candidates = whole_numbers
    found = [column for column in candidates if column is not None and column in table]
    if not found or table.shape[1] < 2:
        raise InputError(
            f"{name} needs a column of labels beside its values, since Polars has no index. "
            f"It has {listing(table.columns)}."
        )
    return _indexed(table, found[:1])


def as_panel(given: Any, name: str) -> Any:
    """Do as `as_pandas` for a table with a row for each (unit, date)."""
    if not is_polars(given):
        return given
    table = pd.DataFrame(_converted(given))
    dates = [column for column in table if _holds_dates(table[column])]
    if not dates:
        raise InputError(f"{name} needs a column called year, or one of dates. It has {listing(table.columns)}.")
    undated = given.drop(dates[0])
    return as_labelled(undated, name).set_index(table[dates[0]], append=True)


def _converted(given: Any) -> pd.DataFrame | pd.Series:
    if hasattr(given, "collect"):
        given = given.collect()
    converted = given.to_pandas()
    if isinstance(converted, pd.Series):
        return converted.rename(given.name or None)
    return converted


def _with_year_and_period_joined(table: pd.DataFrame) -> pd.DataFrame:
    """Make one column of dates from a column of years and one of quarters or months, unless there is one already."""
    headings = {plain(column): column for column in table}
    year = headings.get("year") or headings.get("ano")
    if year is None or not are_years(pd.Index(table[year])) or any(dtype.kind == "M" for dtype in table.dtypes):
        return table
    for heading, (spelling, periods_a_year) in _PERIODS_OF_A_YEAR.items():
        if heading not in headings:
            continue
        period = headings[heading]
        numbers = pd.to_numeric(table[period].astype(str).str.lstrip("Qq"), errors="coerce")
        if numbers.isin(range(1, periods_a_year + 1)).all():
            dates = list(map(spelling.format, table[year], numbers.astype(int)))
            return table.drop(columns=[year, period]).set_axis(pd.Index(dates, name=year)).reset_index()
    return table


def _label_column(table: pd.DataFrame) -> str | None:
    """Find a column of Polars dates, or else the first that could label the rows. A lone column holds values."""
    if table.shape[1] < 2:
        return None
    candidates = [column for column in table if table[column].dtype.kind == "M"]
    candidates += [column for column in table if _could_label(table[column])]
    return candidates[0] if candidates else None


def _is_code_and_category(table: pd.DataFrame) -> bool:
    """Recognise two columns of which the first has distinct whole numbers, and the second has text that repeats."""
    if table.shape[1] != 2:
        return False
    first, second = (column for _, column in table.items())
    return first.dtype.kind in "iu" and first.is_unique and not second.is_unique


def _could_label(column: pd.Series) -> bool:
    """Tell text, dates and codes from measurements."""
    if _holds_dates(column):
        return True
    if column.dtype.kind in "iu":
        return bool(_CODE_HEADING.fullmatch(plain(column.name)))
    return pd.api.types.infer_dtype(column) in ("string", "categorical")


def _holds_dates(column: pd.Series) -> bool:
    """Recognise dates by their type or their heading, or as whole numbers that run on as years or yyyymm do."""
    if column.dtype.kind == "M":
        return True
    if column.dtype.kind in "fb":
        return False
    if _DATE_HEADING.fullmatch(plain(column.name)):
        return True
    if column.dtype.kind not in "iu" or len(column) < 3:
        return False
    labels = pd.Index(column)
    return spells_dates(labels) or (are_years(labels) and bool((np.abs(np.diff(labels.astype(int))) == 1).all()))


def _indexed(table: pd.DataFrame, columns: list[Any]) -> pd.DataFrame:
    categorical = [column for column in columns if isinstance(table[column].dtype, pd.CategoricalDtype)]
    return table.astype(dict.fromkeys(categorical, object)).set_index(columns)
