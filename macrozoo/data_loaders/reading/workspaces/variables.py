"""The variables of a Matlab or R file, in a form that is the same for both."""

import datetime
from typing import NamedTuple

import numpy as np

from macrozoo.data_loaders.reading.files.sheets import Sheet
from macrozoo.language import Phrase

# A column holds floats with NaN for a missing value, or else objects (text or dates) with None for one.
Columns = list[tuple[str, np.ndarray]]

FIRST_YEAR = 1600
LAST_YEAR = 2099


class Frame(NamedTuple):
    """Named columns of one length that belong together, as those of a data frame in R do.

    Attributes:
        columns: Each column's name and values.
        cautions: The warnings to give if this table is read.
        row_names: The label of each row, if the file has any.
        is_array: Whether all the columns are series, so that none of them may be taken for the rows' labels.
    """

    columns: Columns
    cautions: tuple[str, ...] = ()
    row_names: np.ndarray | None = None
    is_array: bool = False


class Cells(NamedTuple):
    """A Matlab cell array with text and numbers in rows and columns, like a sheet."""

    rows: Sheet


class Unread(NamedTuple):
    """Something that cannot be part of a table.

    Attributes:
        kind: What it is, such as "a function".
        holds_data: Whether the user may miss it, as is unlikely for a single number or a title.
        advice: How to save it so that it can be read.
    """

    kind: str
    holds_data: bool = True
    advice: str = ""


class Variable(NamedTuple):
    """A variable of the file, or a field of a struct or list.

    Attributes:
        path: The names of the structs or lists that hold it, and then its own.
        value: An array is a column or a matrix of floats.
        caution: A warning to give if it is read. It is a `Phrase`, since a child process does not know the language.
    """

    path: tuple[str, ...]
    value: np.ndarray | Frame | Cells | Unread
    caution: str | None = None

    @property
    def name(self) -> str:
        """The whole name, such as "data.gdp"."""
        return ".".join(self.path)


SINGLE_VALUE = Unread(Phrase("a single value"), holds_data=False)
EMPTY = Unread(Phrase("empty"), holds_data=False)


def is_text(column: np.ndarray) -> bool:
    """Tell whether a column holds text."""
    return column.dtype == object and any(isinstance(cell, str) for cell in column.flat)


def is_dates(column: np.ndarray) -> bool:
    """Tell whether a column holds real dates."""
    return column.dtype == object and any(isinstance(cell, datetime.date) for cell in column.flat)


def are_equal(first: np.ndarray, second: np.ndarray) -> bool:
    """Tell whether two columns hold the same values, and lack the same ones."""
    return np.array_equal(first, second, equal_nan=first.dtype != object and second.dtype != object)


def dates_of_days(days: np.ndarray) -> np.ndarray:
    """Turn days since 1970 into dates, dropping any time of day. What is no date in any calendar becomes None."""
    is_known = np.abs(days) < 700_000
    # Rounding may have left a midnight a few microseconds short.
    whole_days = np.floor(np.where(is_known, days, 0) + 1e-8).astype(np.int64)
    return np.where(is_known, whole_days.astype("datetime64[D]").astype(object), np.array(None))
