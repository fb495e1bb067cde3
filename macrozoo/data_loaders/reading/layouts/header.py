"""Find a table's header among the titles, units and group names above its data. Rows count from zero."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from macrozoo.data_loaders.reading.grid import TOP_ROWS, Cell, Row, cell_text
from macrozoo.data_loaders.reading.layouts import metadata
from macrozoo.data_loaders.reading.layouts.date_search import FirstDate
from macrozoo.data_loaders.reading.layouts.tall_headers import has_repeated_names, names_with_groups
from macrozoo.data_loaders.reading.spellings import dates, numbers, symbols
from macrozoo.data_loaders.spelling import plain
from macrozoo.errors import InputError

# A row of units is labelled "unit" or "unidade", or with something in brackets, or not at all.
UNITS_LABEL = re.compile(r"units?|unidades?|\(.*\)|\[.*\]|")


class Header(NamedTuple):
    """The header's row, the name that it gives each column, the row at which the data begin, and any doubt."""

    row: int
    names: list[Cell]
    first_data_row: int
    doubt: str = ""


def full_rows(rows: list[Row]) -> list[int]:
    """List the top rows that are at least half as full as the fullest, other than remarks such as "Source:"."""
    top = rows[:TOP_ROWS]
    least = max(2, 0.5 * max(row.filled for row in top))
    return [place for place, row in enumerate(top) if row.filled >= least and not row.opening.endswith(":")]


def header_of_periods(rows: list[Row], first_date: FirstDate) -> Header:
    """Return the header of a table whose periods run across."""
    place = first_date.row
    label_columns = range(first_date.column)
    names = _fill_from_above(rows[place].cells, rows, place, label_columns)
    below = rows[place + 1]
    if dates.is_date_heading(names[0]) and all(cell == "" for cell in below.cells[first_date.column :]):
        # The first cell, such as "Period", speaks of the dates, and the labels' own names are in the next row.
        label_names = [below.cell(column) for column in label_columns]
        return Header(place, label_names + names[first_date.column :], first_data_row=place + 2)
    return Header(place, names, first_data_row=place + 1)


def header_of_labelled_table(rows: list[Row]) -> Header:
    """Find the header of a table without dates. It stands above the first row of numbers, or is the first full row."""
    full = full_rows(rows)
    first_full = full[0]
    first_data_row = next((place for place in full if rows[place].has_numbers()), None)
    if first_data_row == first_full > 0 and rows[first_full].filled == 2:
        above = rows[first_full - 1]
        if above.cell(0) == "" and above.cell(1) != "":  # One column of values, and labels that have no heading
            return Header(first_full - 1, above.cells, first_data_row=first_full)
    if first_data_row is None or first_data_row == first_full:
        return Header(first_full, rows[first_full].cells, first_data_row=first_full + 1)

    fullest = max(row.filled for row in rows[:TOP_ROWS])
    header_is_complete = rows[first_full].filled == fullest
    while first_data_row - 1 > first_full:
        # The first regions may have no numbers, but only symbols for missing values, or blanks.
        above = rows[first_data_row - 1]
        has_symbols = any(map(symbols.stands_for_a_number, above.cells[1:]))
        has_blanks = header_is_complete and above.filled < fullest and above.cells[0] != ""
        if not has_symbols and not has_blanks:
            break
        first_data_row -= 1
    return _nearest_header(rows, first_data_row, label_column=0)


def header_of_dated_table(rows: list[Row], first_date: FirstDate) -> Header:
    """Find the header above a column of dates. Rows of metadata may stand between the two."""
    try:
        nearest = _nearest_header(rows, first_date.row, first_date.column)
    except InputError:
        further_up = metadata.naming_row(rows, first_date.row, first_date.column)
        if further_up is None:
            raise
    else:
        if not metadata.describes_series(rows, nearest.row, nearest.names, first_date.column):
            return nearest
        further_up = metadata.naming_row(rows, first_date.row, first_date.column, above=nearest.row)
        if further_up is None:
            return nearest
    return Header(further_up, rows[further_up].cells, first_date.row)


def _nearest_header(rows: list[Row], first_data_row: int, label_column: int) -> Header:
    """Find the nearest full row above the data that names the label column. A row of units may lie between them."""
    candidates = _header_candidates(rows, first_data_row)
    if not candidates:
        raise InputError(
            f"there is no header above the data at line {rows[first_data_row].line}. Add a row of column names."
        )
    naming = [place for place in candidates if not UNITS_LABEL.fullmatch(plain(rows[place].cell(label_column)))]
    place = naming[0] if naming else candidates[0]
    if place - 1 in candidates and _is_row_of_units(rows[place], rows[place - 1], label_column):
        place -= 1
    if place - 1 in candidates:
        _refuse_data_as_header(rows[place], rows[place - 1], label_column)

    # If that row leaves columns unnamed or named alike, it holds groups, and a row without a label holds the names.
    unlabelled_below = [lower for lower in reversed(candidates) if lower > place and not rows[lower].cell(label_column)]
    headers = [_header_at(rows, row, first_data_row, label_column) for row in (place, *unlabelled_below)]
    complete = [header for header in headers if _names_every_column(header, rows, label_column)]
    return complete[0] if complete else headers[0]


def _header_at(rows: list[Row], place: int, first_data_row: int, label_column: int) -> Header:
    names, doubt = names_with_groups(rows, place, label_column)
    return Header(place, _fill_from_above(names, rows, place, [label_column]), first_data_row, doubt)


def _names_every_column(header: Header, rows: list[Row], label_column: int) -> bool:
    """Tell whether each column of numbers to the right of the labels has a name of its own."""
    named = Row(0, header.names)
    values = rows[header.first_data_row].cells
    columns = [column for column in range(label_column + 1, len(values)) if numbers.is_value(values[column])]
    return all(named.cell(column) != "" for column in columns) and not has_repeated_names(header.names)


def _header_candidates(rows: list[Row], first_data_row: int) -> list[int]:
    """List, nearest first, those of the four rows above the data that are at least half as full as the data."""
    fullest = max(row.filled for row in rows[first_data_row : first_data_row + TOP_ROWS])
    candidates = []
    for place in reversed(range(max(first_data_row - 4, 0), first_data_row)):
        row = rows[place]
        if row.filled >= 0.5 * fullest and any(cell != "" for cell in row.cells[1:]):
            candidates.append(place)
    return candidates


def _is_row_of_units(row: Row, above: Row, label_column: int) -> bool:
    """Tell whether a row has no label, and lies under a row of words that is at least as full."""
    return row.cell(label_column) == "" and not above.has_numbers(outside=0) and above.filled >= row.filled


def _refuse_data_as_header(row: Row, above: Row, label_column: int) -> None:
    """Refuse a header that is more likely the first row of data, with a misspelt date, under the true header."""
    label = row.cell(label_column)
    fewest_cells = 2 if label_column == 0 else 3
    looks_like_data = row.has_numbers(outside=label_column) and fewest_cells <= row.filled <= above.filled
    if looks_like_data and not dates.is_date_heading(label):
        raise InputError(
            f"{cell_text(label)!r} at line {row.line} is not a date. If that line is the "
            f"header, pass header={row.line}."
        )


def _fill_from_above(names: list[Cell], rows: list[Row], place: int, label_columns: Iterable[int]) -> list[Cell]:
    """Give label columns that have no name the cell above them, unless the row above is only a title."""
    filled = list(names)
    if place == 0 or rows[place - 1].filled < 2:
        return filled
    for column in label_columns:
        if column < len(names) and names[column] == "":
            filled[column] = rows[place - 1].cell(column)
    return filled
