"""Turn a table's columns into floats or text, settling the decimal mark of each."""

import numpy as np
import pandas as pd

from macrozoo.data_loaders.reading import numbers
from macrozoo.data_loaders.reading.grid import Cell, Notes, Table, cell_text
from macrozoo.data_loaders.reading.options import TableOptions, missing_symbols
from macrozoo.errors import InputError, listing

Values = np.ndarray | list[str | None]


def read_columns(table: Table, places: list[int], options: TableOptions, notes: Notes) -> list[Values]:
    """Read the columns at these places as floats, or as text where a column is mostly not numbers."""
    missing = missing_symbols(options)
    columns = {place: numbers.Column(_cells_of(table, place), missing) for place in places}
    periods_across = table.first_period_column is not None  # Under a date there can only be numbers.
    numeric = {place: column for place, column in columns.items() if periods_across or column.is_numeric}
    marks_in_table = {mark for column in numeric.values() for mark in column.decimal_marks}

    values: list[Values] = []
    for place, column in columns.items():
        if place in numeric:
            _check_numbers(table, place, column, options.decimal)
            _check_percent_signs(table, place, column, notes)
            decimal = options.decimal or _decimal_mark(table, place, column, marks_in_table)
            values.append(column.values(decimal))
        else:
            values.append([None if cell == "" else cell_text(cell) for cell in column.cells])

    if options.decimal:
        notes["decimal mark"] = listing([options.decimal])
    elif marks_in_table:
        notes["decimal mark"] = listing(sorted(marks_in_table))
    return values


def _cells_of(table: Table, place: int) -> list[Cell]:
    cells = table.column(place)
    if table.from_sidra:
        return [_translate_sidra_symbol(cell) for cell in cells]
    return cells


def _translate_sidra_symbol(cell: Cell) -> Cell:
    """In SIDRA a dash is a true zero, and a capital letter stands for a value that is withheld or given as a range."""
    if cell == "-":
        return 0
    if isinstance(cell, str) and len(cell) == 1 and cell.isupper():
        return ""
    return cell


def _describe_cell(table: Table, place: int, row: int) -> str:
    cell = table.body[row].cells[place]
    return f"{cell_text(cell)!r} in column {table.name(place)!r} at line {table.body[row].line}"


def _check_numbers(table: Table, place: int, column: numbers.Column, decimal: str | None) -> None:
    """Refuse text among numbers, and a decimal mark that disagrees with another or with the user's."""
    if column.text_rows:
        cell = _describe_cell(table, place, column.text_rows[0])
        raise InputError(f"{cell} is not a number. Correct it, or list it in missing=.")
    if len(column.decimal_marks) == 2:
        with_point = _describe_cell(table, place, column.decimal_marks["."])
        with_comma = _describe_cell(table, place, column.decimal_marks[","])
        raise InputError(f"the decimal marks differ: {with_point}, but {with_comma}.")
    for mark, row in column.decimal_marks.items():
        if decimal and mark != decimal:
            raise InputError(f"{_describe_cell(table, place, row)} does not fit decimal={decimal!r}.")


def _check_percent_signs(table: Table, place: int, column: numbers.Column, notes: Notes) -> None:
    """Refuse a column in which only some numbers have a percent sign, because the others may be fractions."""
    if not any(isinstance(cell, str) and cell.endswith("%") for cell in column.cells):
        return
    present = [cell for cell, tidied in zip(column.cells, column.tidied, strict=True) if not pd.isna(tidied)]
    has_sign = [str(cell).endswith("%") for cell in present]
    if any(has_sign):
        if not all(has_sign):
            raise InputError(f"only some cells of column {table.name(place)!r} have a percent sign. Write all alike.")
        notes["percent signs"] = "dropped: 5% is read as 5"


def _decimal_mark(table: Table, place: int, column: numbers.Column, marks_in_table: set[str]) -> str:
    """Return the mark that the column proves or, failing that, the one that the other columns agree on."""
    marks = set(column.decimal_marks) or marks_in_table
    if len(marks) == 1:
        return next(iter(marks))
    if column.ambiguous_row is None:
        return "."  # No cell has a mark, so either will do.
    if table.comma_separated and "," not in str(column.tidied[column.ambiguous_row]):
        return "."
    cell = _describe_cell(table, place, column.ambiguous_row)
    raise InputError(f"{cell} may have a decimal or a thousands mark. Say which, with decimal='.' or ','.")
