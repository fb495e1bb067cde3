"""Widen a long table, which has a row for each date and series, so that it has a column for each series."""

import re

import pandas as pd

from macrozoo.data_loaders.checks import show
from macrozoo.data_loaders.reading.grid import Notes, cell_text
from macrozoo.data_loaders.reading.options import TableOptions
from macrozoo.data_loaders.spelling import plain
from macrozoo.errors import InputError, listing, one_of

CODE_HEADING = re.compile(
    r"(.*[ _])?"  # any words before,
    r"(cod|codigo|code|id|ibge|fips|cbsa|uf|region|regiao|state|estado|unit|series|serie)\.?"  # one of these,
    r"([ _].*)?"  # and any words after, as in "state_code" or "cod. do municipio"
)


def is_code_heading(name: str) -> bool:
    """Tell whether a column's name says that its numbers are codes and not measurements."""
    return bool(CODE_HEADING.fullmatch(plain(name)))


def is_declared_long(options: TableOptions) -> bool:
    """Tell whether the user has said that the table is long."""
    return options.layout == "long" or options.series is not None or options.values is not None


def widen(frame: pd.DataFrame, options: TableOptions, notes: Notes) -> pd.DataFrame:
    """Give each series a column. A table with several measures stays as it is, unless the user has called it long."""
    keys, measures = _keys_and_measures(frame, options)
    labels = _candidate_labels(frame, keys)
    key = next((name for name, label in labels.items() if _with_dates(frame, label).is_unique), None)

    if key is not None and len(measures) == 1:
        notes["layout"] = f"long: {measures[0]!r} for each {key!r}"
        wide = frame[measures[0]].set_axis(_with_dates(frame, labels[key])).unstack()
        in_order_of_appearance = labels[key].unique()
        return wide[in_order_of_appearance].rename_axis(columns=None)
    if not labels and frame.index.is_unique:
        raise InputError(
            "no column names the series of a long table. Name one with series= or, if the table has a column for "
            "each series, read it without layout=, series= and values=."
        )
    if key is None and (not labels or len(measures) == 1 or is_declared_long(options)):
        repeated = frame.index[_with_dates(frame, *labels.values()).duplicated()]
        raise InputError(
            f"the date {show(repeated[0])} appears twice. Remove a row or, if the table is long, name series= and "
            f"values=."
        )
    if is_declared_long(options):
        raise InputError(f"choose the column to read, with values=: {listing(measures)}.")
    notes["layout"] = "records, several for each date; series= and values= turn them into a column for each series"
    return frame


def _keys_and_measures(frame: pd.DataFrame, options: TableOptions) -> tuple[list[str], list[str]]:
    """Sort the columns into keys, which say what series a row belongs to, and measures, which hold its values."""
    codes = [name for name, column in frame.items() if _holds_codes(name, column)]
    if options.values is None:
        measures = [name for name in frame if name not in codes and name != options.series]
    else:
        measures = [one_of(options.values, list(frame), "values column")]
    if options.series is None:
        keys = [name for name in codes if name not in measures]
    else:
        keys = [one_of(options.series, list(frame), "series column")]

    if not keys and frame.shape[1] == 2:
        # Whole numbers beside dates that often repeat are codes, whatever their column is called.
        first, second = frame.columns
        if (frame[first] % 1 == 0).all() and frame.index.duplicated().mean() >= 0.4:
            return [first], [second]
    return keys, measures


def _holds_codes(name: str, column: pd.Series) -> bool:
    is_text = column.dtype.kind != "f"
    return is_text or (is_code_heading(name) and (column.dropna() % 1 == 0).all())


def _candidate_labels(frame: pd.DataFrame, keys: list[str]) -> dict[str, pd.Series]:
    """List the ways to name each row's series: by any one key that has no gaps, and last by all of those together."""
    labels = {name: frame[name].map(cell_text) for name in keys if frame[name].notna().all()}
    if len(labels) > 1:
        joined = pd.concat(labels, axis=1).agg(" / ".join, axis=1)
        labels[" / ".join(labels)] = joined
    return labels


def _with_dates(frame: pd.DataFrame, *labels: pd.Series) -> pd.MultiIndex:
    return pd.MultiIndex.from_arrays([frame.index, *labels])
