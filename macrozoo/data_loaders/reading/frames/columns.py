"""Turn a table's columns into floats or text, settling the decimal mark of each."""

import re

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from macrozoo.data_loaders.reading.frames import meanings
from macrozoo.data_loaders.reading.grid import Notes, Table, cell_text
from macrozoo.data_loaders.reading.options import TableOptions
from macrozoo.data_loaders.reading.spellings import numbers, symbols
from macrozoo.data_loaders.reading.spellings.bulk import PROOF_OF_MARK, Readings, read_cells
from macrozoo.data_loaders.reading.spellings.numbers import Kind, Reading
from macrozoo.errors import InputError, listing

NUMBER_AND_MORE = re.compile(r"[-+]?\d[\d.,]*\s*\D+")


class Column:
    """One column of a table, and the readings of its cells."""

    def __init__(self, table: Table, place: int, readings: Readings) -> None:
        self.table = table
        self.place = place
        self.readings = readings
        self.count = np.bincount(readings.kind, minlength=len(Kind)).tolist()  # how many cells there are of each kind
        self.number_count = sum(self.count[Kind.UNMARKED :])
        self.decimal_marks = {mark for mark, kind in PROOF_OF_MARK.items() if self.count[kind]}
        self.is_doubtful = bool(self.count[Kind.DOUBTFUL_POINT] or self.count[Kind.DOUBTFUL_COMMA])

    @property
    def is_numeric(self) -> bool:
        """Whether the cells are mostly numbers, and are not codes such as 012 or labels such as "7 d"."""
        if self.number_count < self.count[Kind.TEXT]:
            return False
        if self.decimal_marks or self.is_doubtful or self.number_count == 0:
            return True
        if self.readings.has_flag.sum() == self.number_count:
            return bool(self.count[Kind.MISSING] or self.count[Kind.SYMBOL])
        return Kind.LEADING_ZERO not in self.readings.kind[:1000]

    @property
    def holds_only_symbols(self) -> bool:
        """Whether the column has symbols such as (D), and neither numbers nor other text."""
        return self.count[Kind.SYMBOL] > 0 and self.number_count == 0 and self.count[Kind.TEXT] == 0

    def first(self, *kinds: Kind) -> int:
        """Return the first row of one of these kinds."""
        return int(np.isin(self.readings.kind, kinds).argmax())

    def describe(self, row: int) -> str:
        """Quote a cell, and say where it stands."""
        cell = cell_text(self.table.body.cells[row, self.place])
        return f"{cell!r} in column {self.table.name(self.place)!r} at line {self.table.body.lines[row]}"


def read_columns(
    table: Table, places: list[int], options: TableOptions, notes: Notes
) -> list[np.ndarray | ExtensionArray]:
    """Read the columns at these places as floats, or as text where a column is mostly not numbers."""
    given = meanings.given_meanings(table, options, notes)
    words = {}
    if table.first_period_column is None:
        words = _columns_of_words(table, places, given)
    others = [place for place in places if place not in words]
    columns = words | _columns_of_numbers(table, others, given, options, notes)
    return [columns[place] if place in columns else _as_text(*table.body.column(place).factorize()) for place in places]


def _columns_of_words(table: Table, places: list[int], given: dict[str, Reading]) -> dict[int, ExtensionArray]:
    """Read the columns that open with a word and are mostly words. Their distinct cells are few, so this is quick."""
    columns = {}
    for place, first_cell in zip(places, table.body.cells[0, places], strict=True):
        if numbers.is_value(first_cell) or symbols.is_missing(first_cell):
            continue
        positions, distinct_cells = table.body.column(place).factorize()
        kinds = np.array([(given.get(cell) or numbers.read_cell(cell)).kind for cell in distinct_cells])
        counts = np.bincount(positions)
        if counts[kinds == Kind.TEXT].sum() > counts[kinds >= Kind.UNMARKED].sum():
            columns[place] = _as_text(positions, distinct_cells)
    return columns


def _as_text(positions: np.ndarray, distinct_cells: np.ndarray) -> ExtensionArray:
    """Write a column as text, in which an empty cell is missing."""
    return pd.Series([cell_text(cell) or None for cell in distinct_cells]).array.take(positions)


def _columns_of_numbers(
    table: Table, places: list[int], given: dict[str, Reading], options: TableOptions, notes: Notes
) -> dict[int, np.ndarray]:
    """Read those of the columns that hold numbers."""
    if not places:
        return {}
    cells = table.body.cells.select(np.s_[:, places])
    readings = read_cells(cells, given)
    meanings.mark_stored_codes_missing(cells, readings, options)
    by_column = zip(*(np.ascontiguousarray(field.T) for field in readings), strict=True)
    columns = [Column(table, place, Readings(*fields)) for place, fields in zip(places, by_column, strict=True)]

    is_numeric = _choose_numeric(columns, periods_across=table.first_period_column is not None)
    numeric = [column for column, chosen in zip(columns, is_numeric, strict=True) if chosen]
    marks_in_table = {mark for column in numeric for mark in column.decimal_marks}
    values = {}
    for column in numeric:
        _check_numbers(column, options.decimal)
        _check_percent_signs(column, notes)
        values[column.place] = column.readings.floats(options.decimal or _decimal_mark(column, marks_in_table))

    if options.decimal:
        notes["decimal mark"] = listing([options.decimal])
    elif marks_in_table:
        notes["decimal mark"] = listing(sorted(marks_in_table))
    holds_no_number = (readings.kind < Kind.UNMARKED) & is_numeric & ~cells.is_empty
    used_symbols = cells.select(holds_no_number).distinct().tolist()
    meanings.report_symbols(used_symbols, cells[readings.has_flag & is_numeric], notes)
    if meanings.dash_may_be_zero(used_symbols, options):
        is_dash = np.zeros_like(holds_no_number)
        is_dash[holds_no_number] = cells.select(holds_no_number).map(symbols.is_dash, bool)
        with_dashes = np.flatnonzero(is_dash.any(axis=0))
        if meanings.dash_is_zero(cells[:, with_dashes], readings.value[:, with_dashes], used_symbols, notes):
            for position in with_dashes:
                values[places[position]][is_dash[:, position]] = 0
    return values


def _choose_numeric(columns: list[Column], periods_across: bool) -> np.ndarray:
    """Mark the columns of numbers. One that has only symbols counts if the same symbols stand among numbers too."""
    if periods_across:  # Under a date there can only be numbers.
        return np.ones(len(columns), bool)
    is_numeric = np.array([column.is_numeric for column in columns])
    if not any(column.count[Kind.SYMBOL] and column.number_count for column in columns):
        is_numeric &= [not column.holds_only_symbols for column in columns]
    return is_numeric


def _check_numbers(column: Column, decimal: str | None) -> None:
    """Refuse text among numbers, and a decimal mark that disagrees with another or with the user's."""
    if column.count[Kind.TEXT]:
        row = column.first(Kind.TEXT)
        if NUMBER_AND_MORE.fullmatch(cell_text(column.table.body.cells[row, column.place])):
            raise InputError(f"{column.describe(row)} is not a number alone. Remove the rest of that cell.")
        raise InputError(f"{column.describe(row)} is not a number. Correct it, or list it in missing=.")
    if len(column.decimal_marks) == 2:
        with_point = column.describe(column.first(Kind.POINT))
        with_comma = column.describe(column.first(Kind.COMMA))
        raise InputError(f"the decimal marks differ: {with_point}, but {with_comma}.")
    for mark in column.decimal_marks:
        if decimal and mark != decimal:
            raise InputError(f"{column.describe(column.first(PROOF_OF_MARK[mark]))} does not fit decimal={decimal!r}.")


def _check_percent_signs(column: Column, notes: Notes) -> None:
    """Refuse a column in which only some numbers have a percent sign, because the others may be fractions."""
    sign_count = np.count_nonzero(column.readings.has_percent_sign)
    if sign_count == 0:
        return
    if sign_count < column.number_count:
        name = column.table.name(column.place)
        raise InputError(f"only some cells of column {name!r} have a percent sign. Write all alike.")
    notes["percent signs"] = "dropped: 5% is read as 5"


def _decimal_mark(column: Column, marks_in_table: set[str]) -> str:
    """Return the mark that the column proves or, failing that, the one that the other columns agree on."""
    marks = column.decimal_marks or marks_in_table
    if len(marks) == 1:
        return next(iter(marks))
    if not column.is_doubtful:
        return "."  # No cell has a mark, so either will do.
    row = column.first(Kind.DOUBTFUL_POINT, Kind.DOUBTFUL_COMMA)
    if column.table.body.separator == "," and column.readings.kind[row] == Kind.DOUBTFUL_POINT:
        return "."  # Commas part the cells, which makes a decimal comma unlikely.
    raise InputError(
        f"{column.describe(row)} may have a decimal or a thousands mark. Say which, with decimal='.' or ','."
    )
