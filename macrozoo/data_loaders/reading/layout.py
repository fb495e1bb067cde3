"""Find the table in a grid: where its dates run, which row is its header, and which rows are its body."""

import re

from macrozoo.data_loaders.reading import date_search, numbers
from macrozoo.data_loaders.reading.body import dated_rows, labelled_rows
from macrozoo.data_loaders.reading.date_search import FirstDate
from macrozoo.data_loaders.reading.grid import Cell, Grid, Notes, Row, Table, used_width
from macrozoo.data_loaders.reading.header import (
    Header,
    full_rows,
    header_above,
    header_of_labelled_table,
    header_of_periods,
)
from macrozoo.data_loaders.reading.options import TableOptions
from macrozoo.errors import InputError, warn

SIDRA_TITLE = re.compile(r"Tabela \d+ - ")


def find_table(grid: Grid, options: TableOptions, notes: Notes) -> Table:
    """Cut the table out of a grid, leaving behind its titles, totals and notes."""
    from_sidra = any(SIDRA_TITLE.match(str(row.cell(0))) for row in grid.rows[:3])
    first_line = options.header or 0
    rows = [row for row in grid.rows if row.filled and row.line >= first_line]
    if len(rows) < 2:
        raise InputError("it has no data: a table needs a header row and at least one row below it.")
    if options.layout != "records":
        date_search.join_year_and_period(rows)

    across = _find_dates_across(rows, options)
    down = _find_dates_down(rows, options) if across is None else None
    header = _find_header(rows, across, down, options, notes)
    notes["header"] = f"line {rows[header.row].line}"
    body = _find_body(rows, header, down, notes)

    comma_separated = grid.separator == ","
    names = header.names
    if not comma_separated and _has_unnamed_row_names(names, body):
        names = ["", *names]
    width = used_width(names)
    _check_row_lengths(body, width, grid.unfinished_line)
    return Table(
        header=names[:width],
        body=[_fit_to_width(row, width) for row in body],
        date_column=None if down is None else down.column,
        first_period_column=None if across is None else across.column,
        comma_separated=comma_separated,
        from_sidra=from_sidra,
    )


def _find_dates_across(rows: list[Row], options: TableOptions) -> FirstDate | None:
    if options.layout in ("down", "long", "records"):
        return None
    across = date_search.dates_across(rows)
    if across is None and options.layout == "across":
        raise InputError("no header row of dates was found, so the periods do not run across.")
    return across


def _find_dates_down(rows: list[Row], options: TableOptions) -> FirstDate | None:
    # The search runs even if the user names the column, because it also converts a spreadsheet's day numbers.
    down = None if options.layout == "records" else date_search.dates_down(rows)
    if options.index is not None:
        down = date_search.dates_under(rows, options.index)
    if down is None or options.layout == "records" or date_search.is_table_of_regions(rows, down):
        return None
    return down


def _find_header(
    rows: list[Row], across: FirstDate | None, down: FirstDate | None, options: TableOptions, notes: Notes
) -> Header:
    if down is None and not full_rows(rows):
        raise InputError("it needs a column of dates or labels and a column of values. Is separator= right?")
    if across is not None:
        return header_of_periods(rows, across)
    if options.header is not None:  # The rows above the user's header have been dropped already.
        return Header(row=0, names=rows[0].cells, first_data_row=1)
    if down is not None:
        return header_above(rows, down.row, down.column, notes)
    return header_of_labelled_table(rows, notes)


def _find_body(rows: list[Row], header: Header, down: FirstDate | None, notes: Notes) -> list[Row]:
    below = rows[header.first_data_row :]
    width = used_width(header.names)
    if down is None:
        body = labelled_rows(below, rows[header.row], width)
    else:
        body = dated_rows(below, rows[header.row], width, down.column)
    if not body:
        raise InputError("it has a header but no data below it.")

    kept = {row.line for row in body}
    skipped = [str(row.line) for row in below if row.line not in kept]
    if skipped:
        notes["skipped lines"] = ", ".join(skipped[:10])
    if len(skipped) > 10:
        notes["skipped lines"] += " …"
    return body


def _has_unnamed_row_names(names: list[Cell], body: list[Row]) -> bool:
    """Recognise a table written by R, whose header leaves out the column of row names and so is one cell short."""
    if len(body) < 2 or numbers.is_number(body[0].cells[0]):
        return False
    return all(len(row.cells) == len(names) + 1 and row.cells[-1] != "" for row in body)


def _check_row_lengths(body: list[Row], width: int, unfinished_line: int | None) -> None:
    """Refuse a row that is longer than the header, or a last row that was cut off. Warn of other short rows."""
    for row in body:
        if any(cell != "" for cell in row.cells[width:]):
            raise InputError(
                f"line {row.line} has more cells than the header's {width}. A number or a name may hold an "
                f"unquoted separator."
            )
    short_rows = [row for row in body if len(row.cells) < width]
    if any(row.line == unfinished_line for row in short_rows):
        raise InputError(f"its last line, {unfinished_line}, stops short. The file may be cut off.")
    with_values = [row for row in short_rows if row.filled > 1]
    if with_values:
        warn(
            f"Line {with_values[0].line} ({len(with_values)} in all) has fewer cells than the header. Its last "
            f"columns are read as missing."
        )


def _fit_to_width(row: Row, width: int) -> Row:
    if len(row.cells) == width:
        return row
    padding: list[Cell] = [""] * (width - len(row.cells))
    return Row(row.line, row.cells[:width] + padding)
