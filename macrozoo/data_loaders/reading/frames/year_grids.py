"""Unfold a table that has a row for each year and a column for each month or quarter into one series."""

import numpy as np
import pandas as pd

from macrozoo.data_loaders.reading.frequencies import canonical
from macrozoo.data_loaders.reading.grid import Notes, Table, cell_text
from macrozoo.data_loaders.reading.spellings.period_names import is_month_name, period_code, wraps_past_year_end
from macrozoo.errors import InputError, listing
from macrozoo.language import say

MONTHS_IN = {"m": 1, "q": 3}


def unfold(frame: pd.DataFrame, table: Table, frequency: str | None, notes: Notes) -> pd.DataFrame:
    """Return a row for each month or quarter if the frame is such a grid. Any other frame comes back unchanged."""
    if not frame.index.is_year_start.all() or frame.shape[1] > 40:
        return frame
    numeric = [name for name, column in frame.items() if column.dtype.kind == "f"]
    offsets = _months_after_january(numeric, frequency)
    if not offsets:
        return frame
    annual = [name for name in numeric if period_code(name) == ""]
    if canonical(frequency) == "annual" and annual:
        notes["grid"] = f"only {listing(annual)} is read"
        return frame.drop(columns=[name for name in numeric if name not in annual])
    if wraps_past_year_end([str(period_code(name)) for name in offsets]):
        notes["grid"] = "kept, because its years are not calendar years"
        notes.doubt(
            say(
                "The columns {names} run on past the end of the calendar year, as in a fiscal year, so they are left "
                "as yearly series. Give each row one calendar year to have them unfolded.",
                names=listing(offsets, 12),
            )
        )
        return frame
    _doubt_quartiles(frame[list(offsets)], notes)

    others = [name for name in numeric if name not in offsets]
    unknown = [name for name in others if period_code(name) is None and frame[name].notna().any()]
    labels = [name for name in frame if name not in numeric]
    if frame.index.has_duplicates:  # The rows are series as well as years, so any other column may say which series.
        labels += unknown
    elif unknown:
        notes.doubt(
            say(
                "The table is a grid of years by months, so {names} is left out. layout='down' keeps the grid.",
                names=listing(unknown),
            )
        )
    notes.add_some("columns left out", [repr(name) for name in others if name not in labels])
    notes["grid"] = f"unfolded: {listing(offsets, 12)} are periods of each year; layout='down' or 'across' keeps it"

    years = frame.index.to_numpy().astype("datetime64[M]")
    periods = (years[:, None] + np.array(list(offsets.values()), "timedelta64[M]")).ravel().astype(frame.index.dtype)
    unfolded = frame[labels].iloc[np.repeat(np.arange(len(frame)), len(offsets))]
    unfolded = unfolded.set_axis(pd.DatetimeIndex(periods, name="date"))
    values = frame[list(offsets)].to_numpy().ravel()
    unfolded[_series_name(table, labels)] = values
    # The grid has cells for the rest of its first and last years, which are no part of the series.
    observed = periods[~np.isnan(values)]
    if len(observed) == 0:
        raise InputError("its grid of years and periods holds no numbers.")
    return unfolded[(periods >= observed.min()) & (periods <= observed.max())]


def _doubt_quartiles(grid: pd.DataFrame, notes: Notes) -> None:
    """Warn if Q1 to Q4 rise within every year and then fall back, as quartiles do."""
    values = grid.dropna().to_numpy()
    if (
        values.shape[1] == 4
        and len(values) > 1
        and (np.diff(values) > 0).all()
        and (values[1:, 0] < values[:-1, 3]).all()
    ):
        notes.doubt(
            say(
                "{names} are read as quarters. If they are quartiles, keep them with layout='down'.",
                names=listing(grid),
            )
        )


def _months_after_january(names: list[str], frequency: str | None) -> dict[str, int]:
    """Map the names of a year's months, or else of its quarters, to their first months, counting from zero."""
    codes = {name: period_code(name) for name in names}
    for letter in "qm" if frequency == "quarterly" else "mq":
        months = MONTHS_IN[letter]
        offsets = {name: months * (int(code[1:]) - 1) for name, code in codes.items() if code and code[0] == letter}
        distinct = sorted(set(offsets.values()))
        if len(distinct) < len(offsets):
            continue
        is_whole_year = len(offsets) == 12 // months
        if letter == "q" and is_whole_year and None not in codes.values():  # Beside a Q5, they are quintiles.
            return offsets
        is_run_of_names = len(offsets) > 2 and all(map(is_month_name, offsets)) and set(np.diff(distinct)) in ({1}, {3})
        if letter == "m" and (is_whole_year or is_run_of_names):
            return offsets
    return {}


def _series_name(table: Table, taken: list[str]) -> str:
    """Take the series' name from the title, if the table has one."""
    title = table.metadata[0]
    name = cell_text(next(cell for cell in title.cells if cell != "")) if title.filled == 1 else "value"
    return name if name not in taken else f"{name} (values)"
