"""Widen a long table, which has a row for each date and series, so that it has a column for each series."""

import re

import numpy as np
import pandas as pd

from macrozoo.data_loaders.checks import show
from macrozoo.data_loaders.reading.frames.series_names import brief_names, join_labels
from macrozoo.data_loaders.reading.grid import Notes, cell_text
from macrozoo.data_loaders.reading.limits import LIMITS
from macrozoo.data_loaders.reading.options import TableOptions
from macrozoo.data_loaders.spelling import plain
from macrozoo.errors import InputError, listing, one_of
from macrozoo.language import say

CODE_HEADING = re.compile(
    r"(.*[ _])?"  # any words before,
    r"(cod|codigo|code|id|ibge|fips|cbsa|uf|region|regiao|state|estado|unit|series|serie)\.?"  # one of these,
    r"([ _].*)?"  # and any words after, as in "state_code" or "cod. do municipio"
)
VALUE_HEADING = re.compile(r"obs_value\b.*|values?|valor")
# These columns say something about one observation, and neither name a series nor measure anything.
ATTRIBUTE_HEADING = re.compile(r".*(status|flags?|footnotes?|decimals|base_per)(\b|_).*")
MULTIPLIER_HEADING = re.compile(
    r"(unit_mult|scalar_id|powercode)\b.*"
)  # A 6 there means that the value is in millions.


def is_code_heading(name: str) -> bool:
    """Tell whether a column's name says that its numbers are codes and not measurements."""
    return bool(CODE_HEADING.fullmatch(plain(name)))


def is_declared_long(options: TableOptions) -> bool:
    """Tell whether the user has said that the table is long."""
    return options.layout == "long" or options.series is not None or options.values is not None


def widen(frame: pd.DataFrame, options: TableOptions, notes: Notes) -> pd.DataFrame:
    """Give each series a column. A table with several measures stays as it is, unless the user has called it long."""
    keys, measures = _keys_and_measures(frame, options)
    rows = LongRows(frame, [key for key in keys if frame[key].notna().all()])
    naming_keys = rows.naming_keys()
    if not naming_keys and len(measures) == 1 and options.series is None and frame.index.has_duplicates:
        # The values are known, so whole numbers in other columns are codes, such as those of sectors.
        codes = [name for name in frame if name not in (*keys, *measures) and (frame[name] % 1 == 0).all()]
        rows = LongRows(frame, [name for name in frame if name in (*rows.keys, *codes)])
        naming_keys = rows.naming_keys()

    if naming_keys and len(measures) == 1:
        _report_multipliers(frame, rows.series_of_row(naming_keys), notes)
        wide, naming_keys = rows.spread(frame[measures[0]], naming_keys, options.names)
        notes["layout"] = f"long: {measures[0]!r} for each {' / '.join(naming_keys)!r}"
        notes.add_some("columns left out", [repr(name) for name in frame if name not in (*naming_keys, *measures)])
        return wide
    if not rows.keys and frame.index.is_unique:
        raise InputError(
            "no column names the series of a long table. Name one with series= or, if the table has a column for "
            "each series, read it without layout=, series= and values=."
        )
    if not naming_keys and (not rows.keys or len(measures) == 1 or is_declared_long(options)):
        repeated = frame.index[pd.Index(rows.cell_of_row(rows.keys)).duplicated()]
        advice = "Remove a row, or keep them all with layout='down' alone."
        if not is_declared_long(options) and frame.shape[1] > 1:
            advice += (
                " If a column says which series each row is of, name it with series=, and the values with values=."
            )
        raise InputError(f"the date {show(repeated[0])} appears twice. {advice}")
    if is_declared_long(options):
        raise InputError(f"choose the column to read, with values=: {listing(measures)}.")
    notes["layout"] = "records, several for each date; series= and values= turn them into a column for each series"
    return frame


class LongRows:
    """The date and the keys of each row, as whole numbers that count from zero in order of appearance."""

    def __init__(self, frame: pd.DataFrame, keys: list[str]) -> None:
        self.frame = frame
        self.keys = keys
        self.date_of_row, self.dates = pd.factorize(frame.index)
        self.key_of_row = {key: pd.factorize(frame[key])[0] for key in keys}

    def series_of_row(self, keys: list[str]) -> np.ndarray:
        """Number the series that these keys make together."""
        series = np.zeros(len(self.frame), int)
        for key in keys:
            codes = self.key_of_row[key]
            if not series.any():
                series = codes
            elif codes.any():
                series = pd.factorize(series * (codes.max() + 1) + codes)[0]
        return series

    def cell_of_row(self, keys: list[str]) -> np.ndarray:
        """Number the cells of the wide table, and say in which each row would land."""
        series = self.series_of_row(keys)
        return self.date_of_row * (series.max() + 1) + series

    def tell_apart(self, keys: list[str]) -> bool:
        """Tell whether these keys give each row a cell of its own."""
        return bool(np.diff(np.sort(self.cell_of_row(keys))).all())

    def naming_keys(self) -> list[str]:
        """Choose the first key that tells the rows of each date apart, or else all together, or else none."""
        attributes = [key for key in self.keys if ATTRIBUTE_HEADING.fullmatch(plain(key))]
        dimensions = [key for key in self.keys if key not in attributes]
        for key in dimensions + attributes:
            if self.tell_apart([key]):
                return [key]
        if not self.tell_apart(self.keys):
            return []
        if not self.tell_apart(dimensions):
            return self.keys
        # A status that changes over time, as from provisional to final, would cut its series in two.
        series_count = self.series_of_row(dimensions).max()
        changing = [key for key in attributes if self.series_of_row([*dimensions, key]).max() > series_count]
        return [key for key in self.keys if key not in changing]

    def spread(self, values: pd.Series, keys: list[str], style: str | None) -> tuple[pd.DataFrame, list[str]]:
        """Return a row for each date and a column for each series, and the keys that are in the series' names."""
        series = self.series_of_row(keys)
        first_rows = np.flatnonzero(np.diff(np.maximum.accumulate(series), prepend=-1))  # Each brings a new number.
        self._check_size(len(first_rows))
        if style is None:
            names = join_labels(self.frame[keys].iloc[first_rows].map(cell_text))
        else:
            series_count = len(first_rows) - 1
            constant = [key for key in self.keys if self.series_of_row([*keys, key]).max() == series_count]
            labels = self.frame[constant].iloc[first_rows].map(cell_text).reset_index(drop=True)
            names, keys = brief_names(labels, style)

        cells = values.to_numpy()
        wide = np.full((len(self.dates), len(first_rows)), np.nan, cells.dtype)
        wide[self.date_of_row, series] = cells
        return pd.DataFrame(wide, self.dates.rename("date"), names.tolist()), keys

    def _check_size(self, series_count: int) -> None:
        """Refuse to spread rows so thinly that the gaps would fill the memory."""
        most = 4 * LIMITS["cells"]
        if series_count * len(self.dates) > most:
            raise InputError(
                f"its {len(self.dates):,} dates and {series_count:,} series would make more than {most:,} cells. "
                f"Keep the rows as they are, with layout='down' alone."
            )


def _keys_and_measures(frame: pd.DataFrame, options: TableOptions) -> tuple[list[str], list[str]]:
    """Sort the columns into keys, which say what series a row belongs to, and measures, which hold its values."""
    codes = [name for name, column in frame.items() if _holds_codes(name, column)]
    if options.values is None:
        measures = _without_attributes(frame, [name for name in frame if name not in (*codes, options.series)])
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


def _without_attributes(frame: pd.DataFrame, measures: list[str]) -> list[str]:
    """Keep only the column of values, if it is called that and the other numbers merely describe it.

    In SDMX, which statistical offices share, OBS_VALUE is the only measure whatever else the table holds.
    """
    named = [name for name in measures if VALUE_HEADING.fullmatch(plain(name))]
    if len(named) != 1:
        return measures
    others = [name for name in measures if name not in named]
    only_describe = all(_describes_values(name) or frame[name].isna().all() for name in others)
    return named if only_describe or plain(named[0]).startswith("obs_value") else measures


def _describes_values(name: str) -> bool:
    return bool(ATTRIBUTE_HEADING.fullmatch(plain(name)) or MULTIPLIER_HEADING.fullmatch(plain(name)))


def _report_multipliers(frame: pd.DataFrame, series_of_row: np.ndarray, notes: Notes) -> None:
    """Note that the values are not multiplied out, and warn if that leaves a series in two units."""
    for name in frame:
        if MULTIPLIER_HEADING.fullmatch(plain(name)):
            notes["multipliers"] = f"{name!r} is not applied to the values"
            if frame[name].groupby(series_of_row).nunique().max() > 1:
                notes.doubt(
                    say(
                        "{name!r} changes within a series, and is not applied, so that series mixes units. "
                        "layout='down' alone keeps each value beside its multiplier.",
                        name=name,
                    )
                )
