"""Find the table in a grid: where its dates run, which row is its header, and which rows are its body."""

import numpy as np

from macrozoo.data_loaders.reading.grid import TOP_ROWS, Grid, Notes, Row, Table, used_width
from macrozoo.data_loaders.reading.layouts import counted_dates, date_search, split_dates
from macrozoo.data_loaders.reading.layouts.body import dated_rows, is_summary, labelled_rows
from macrozoo.data_loaders.reading.layouts.date_search import FirstDate
from macrozoo.data_loaders.reading.layouts.header import (
    Header,
    full_rows,
    header_of_dated_table,
    header_of_labelled_table,
    header_of_periods,
)
from macrozoo.data_loaders.reading.layouts.widths import fit_to_header
from macrozoo.data_loaders.reading.options import TableOptions
from macrozoo.data_loaders.reading.spellings import numbers
from macrozoo.errors import InputError
from macrozoo.language import say


def find_table(whole: Grid, options: TableOptions, notes: Notes) -> Table:
    """Cut the table out of a grid that has no empty rows, leaving behind its titles, totals and notes."""
    grid = whole.take(slice(np.searchsorted(whole.lines, options.header or 0), None))
    if len(grid) < 2:
        raise InputError("it has no data: a table needs a header row and at least one row below it.")
    if options.layout != "records":
        grid = split_dates.join_columns(grid, notes)

    across = None
    with_rows_joined = None
    if options.layout not in ("down", "long", "records"):
        with_rows_joined = split_dates.join_rows(grid, notes)
        grid = with_rows_joined or counted_dates.rewrite_rows(grid, notes)
        across = _find_dates_across(grid, options)
    down = None
    if across is None and options.layout != "records":
        grid = counted_dates.rewrite_columns(grid, options.index, notes)
        down = _find_dates_down(grid, options)

    top = grid.top + list(grid.take(slice(TOP_ROWS, 2 * TOP_ROWS)))
    header = _find_header(top, across, down, options, grid.separator)
    notes["header"] = f"line {top[header.row].line}"
    notes.add_some(
        "skipped below the header", [f"line {row.line}" for row in top[header.row + 1 : header.first_data_row]]
    )
    body = _find_body(grid, header, down, notes)
    names, body = fit_to_header(header.names, top[header.row], body, notes)
    if header.doubt:
        notes.doubt(header.doubt)
    return Table(
        header=names,
        body=body,
        titles=whole.top[:3],
        metadata=[row for row in top if row.line < body.lines[0]],
        date_column=None if down is None else down.column,
        first_period_column=None if across is None else across.column,
        periods_in_two_rows=with_rows_joined is not None,
    )


def _find_dates_across(grid: Grid, options: TableOptions) -> FirstDate | None:
    is_asked_for = options.layout == "across"
    across = date_search.dates_across(grid.top, insist=is_asked_for)
    if across is None and is_asked_for:
        raise InputError("no header row of dates was found, so the periods do not run across.")
    return across


def _find_dates_down(grid: Grid, options: TableOptions) -> FirstDate | None:
    if options.index is None:
        down = date_search.dates_down(grid.top)
    else:
        down = date_search.dates_under(grid.top, options.index)
    if down is None or date_search.is_table_of_regions(grid, down):
        return None
    return down


def _find_header(
    top: list[Row], across: FirstDate | None, down: FirstDate | None, options: TableOptions, separator: str | None
) -> Header:
    if down is None and not full_rows(top):
        advice = " Choose another sheet with sheet=." if separator is None else " Is separator= right?"
        raise InputError(f"it needs a column of dates or labels and a column of values.{advice}")
    if across is not None:
        return header_of_periods(top, across)
    if options.header is not None:  # The rows above the user's header have been dropped already.
        return Header(row=0, names=top[0].cells, first_data_row=1)
    if down is not None:
        return header_of_dated_table(top, down)
    return header_of_labelled_table(top)


def _find_body(grid: Grid, header: Header, down: FirstDate | None, notes: Notes) -> Grid:
    below = grid.take(slice(header.first_data_row, None))
    width = used_width(header.names)
    if len(below) == 0:
        is_data = np.zeros(0, bool)
    elif down is None:
        is_data = labelled_rows(below, grid.row(header.row), width)
    else:
        is_data = dated_rows(below, grid.row(header.row), width, down.column)
    if not is_data.any():
        raise InputError("it has a header but no data below it.")
    notes.add_some("skipped lines", below.lines[~is_data].tolist())
    if down is None:
        _doubt_rows_left_below(below.take(slice(np.flatnonzero(is_data)[-1] + 1, None)), notes)
    return below if is_data.all() else below.take(is_data)


def _doubt_rows_left_below(footer: Grid, notes: Notes) -> None:
    """Warn of values below what was taken for the table's end, as under a section that is called "Sources"."""
    for row in footer:
        if sum(map(numbers.is_value, row.cells[1:])) > 1 and not is_summary(row.opening):
            notes.doubt(
                say(
                    "Line {line} holds numbers, but is left out because line {end} seems to end the table. If it does "
                    "not, remove that line.",
                    line=row.line,
                    end=footer.lines[0],
                )
            )
            return
