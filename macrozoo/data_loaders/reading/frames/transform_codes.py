"""The codes of McCracken and Ng (2016), with which FRED-MD and FRED-QD say how to make each series stationary."""

import re

import numpy as np
import pandas as pd

from macrozoo.data_loaders.checks import show
from macrozoo.data_loaders.reading.grid import Notes, Table, cell_text
from macrozoo.data_loaders.spelling import plain
from macrozoo.errors import InputError, listing
from macrozoo.language import say

LABEL = re.compile(r"(transform(ation)?s?( codes?)?|t-?codes?):?")
KEY = "transform_codes"  # The codes are kept under this key of the frame's ``attrs``.
# Each code takes the level x, log x or the growth x(t)/x(t-1) - 1, and then differences it so many times.
CODES = {
    1: ("level", 0),
    2: ("level", 1),
    3: ("level", 2),
    4: ("log", 0),
    5: ("log", 1),
    6: ("log", 2),
    7: ("growth", 1),
}


def keep(frame: pd.DataFrame, table: Table, date_column: int, notes: Notes) -> None:
    """Record in the frame the codes that a row above the data gives its series, if there is such a row."""
    for row in table.metadata:
        if LABEL.fullmatch(plain(row.cell(date_column))):
            written = {table.name(place): cell_text(row.cell(place)) for place in range(len(table.header))}
            known = set(map(str, CODES))
            frame.attrs[KEY] = {name: int(written[name]) for name in frame if written.get(name) in known}
            notes["transform codes"] = f"line {row.line}, kept in attrs[{KEY!r}]; transform=True applies them"


def apply(frame: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """Transform each series by its code. The first rows, which differences use up, are missing."""
    codes = frame.attrs.get(KEY)
    if not codes:
        raise InputError("transform=True needs a row of codes, labelled 'Transform:', between the header and the data.")
    without_code = [name for name, column in frame.items() if name not in codes and column.dtype.kind == "f"]
    if without_code:
        raise InputError(f"{listing(without_code)} has no transform code from 1 to 7. Give it one.")
    steps = np.diff(frame.index.year * 12 + frame.index.month)
    if len(set(steps)) > 1:
        gap = frame.index[np.argmax(steps != steps.min())]
        raise InputError(f"the dates are not evenly spaced after {show(gap)}, so the series cannot be differenced.")

    not_positive = [name for name, code in codes.items() if CODES[code][0] == "log" and (frame[name] <= 0).any()]
    if not_positive:
        notes.doubt(
            say(
                "The code of {names} takes a log, so its values of zero or less are left missing.",
                names=listing(not_positive),
            )
        )
    notes["transform codes"] = "applied"
    columns = {name: _transformed(column, codes[name]) if name in codes else column for name, column in frame.items()}
    transformed = pd.DataFrame(columns)
    transformed.attrs = {}  # The codes must not be applied twice.
    return transformed


def _transformed(series: pd.Series, code: int) -> pd.Series:
    form, differences = CODES[code]
    if form == "log":
        series = np.log(series.where(series > 0))
    elif form == "growth":
        series = series / series.shift() - 1
    for _ in range(differences):
        series = series.diff()
    return series
