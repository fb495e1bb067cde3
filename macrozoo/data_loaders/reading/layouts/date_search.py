"""Find a grid's dates, which run either across a header or down a column. Rows and columns count from zero."""

from typing import NamedTuple

from macrozoo.data_loaders.reading.grid import Cell, Grid, Row, cell_text, used_width
from macrozoo.data_loaders.reading.layouts import metadata
from macrozoo.data_loaders.reading.layouts.body import is_summary
from macrozoo.data_loaders.reading.layouts.tall_headers import has_repeated_names
from macrozoo.data_loaders.reading.spellings import dates, numbers, symbols
from macrozoo.data_loaders.spelling import plain
from macrozoo.errors import position

CODE_HEADINGS = ("code", "codigo", "cod.", "id")
FIRST_LIKELY_YEAR = 1800


class FirstDate(NamedTuple):
    """The cell at which a run of dates begins."""

    row: int
    column: int


class DateColumn(NamedTuple):
    """A column that could be the table's dates."""

    first_date: FirstDate
    has_heading: bool
    varies: bool


def dates_across(top: list[Row], insist: bool = False) -> FirstDate | None:
    """Find the first header that has labels and then dates.

    Columns of remarks may follow the dates. Columns of measurements may only if the caller ``insist``s, because
    "region, 2000, 2010, area" is a table of regions.
    """
    for place, row in enumerate(top):
        column = _start_of_dates(top, place, insist)
        if column is not None:
            first_date = FirstDate(place, column)
            is_header = _stands_as_header(top, first_date) and not _describes_series_below(top, first_date)
            if is_header and _has_values_below(top, first_date) and not _are_codes_over_years(top, first_date):
                return first_date
        if row.filled > 2 and row.has_numbers(outside=0):
            return None  # The data have begun.
    return None


def _start_of_dates(top: list[Row], place: int, insist: bool) -> int | None:
    """Return the column of a row's first date, if only labels come before it and its dates stand together."""
    cells = top[place].cells
    dated = [column for column, cell in enumerate(cells) if dates.is_date(cell)]
    if not dated or dated[0] == 0:
        return None
    if any(map(numbers.is_number, cells[: dated[0]])) and not insist:
        return None
    others = [
        column
        for column in range(dated[0], len(cells))
        if cells[column] != "" and not dates.is_date(cells[column]) and not is_summary(cells[column])
    ]
    if not others:
        return dated[0]
    if others[0] < dated[-1] or any(numbers.is_value(cells[column]) for column in others):
        return None
    if insist:
        return dated[0]
    only_remarks = not any(_is_measurement(row.cell(column)) for row in top[place + 1 :] for column in others)
    is_run_of_periods = len(dated) > 1 and _are_consecutive(cells, dated)
    return dated[0] if only_remarks and is_run_of_periods and _examine_column(top[place:], 0) is None else None


def _is_measurement(cell: Cell) -> bool:
    """Tell a measured number from a year, or from the zero that stands for no year."""
    return numbers.is_value(cell) and not dates.is_year(cell) and cell_text(cell) != "0"


def _are_consecutive(cells: list[Cell], dated: list[int]) -> bool:
    """Tell whether the dates in these columns skip no year."""
    years = {parts.year for column in dated if (parts := dates.parts_of(cells[column]))}
    return max(years) - min(years) + 1 == len(years)


def _describes_series_below(top: list[Row], first_date: FirstDate) -> bool:
    """Recognise a row such as "Next release, 13 February 2025" among the metadata of series that run down.

    Such a row is not the first full one, and the first column below it holds dates.
    """
    row = top[first_date.row]
    follows_rows_as_full = any(above.filled >= row.filled for above in top[: first_date.row])
    if not follows_rows_as_full or dates.is_date_heading(row.cell(0)):
        return False
    below = _examine_column(top, 0)
    if below is None:
        return False
    if dates.is_date(top[below.first_date.row].cell(0), surely=True) or metadata.DESCRIPTION.search(row.opening):
        return True
    # The first column may hold years, or codes that look like them. Periods across are neither repeated nor days.
    parts = dates.parts_of(row.cells[first_date.column])
    return (parts is not None and parts.frequency == "daily") or has_repeated_names(row.cells)


def _are_codes_over_years(top: list[Row], first_date: FirstDate) -> bool:
    """Tell whether a header such as "year, 1701, 1702" holds regions' codes, because the years below are likelier."""
    below = _examine_column(top[first_date.row :], 0)
    if below is None or not below.has_heading:
        return False
    in_header = [parts.year for parts in map(dates.parts_of, top[first_date.row].cells) if parts]
    in_column = [parts.year for row in top[first_date.row + 1 :] if (parts := dates.parts_of(row.cell(0)))]
    return min(in_header) < FIRST_LIKELY_YEAR <= min(in_column)


def _stands_as_header(top: list[Row], first_date: FirstDate) -> bool:
    """Tell a header of dates from a row of values that happen to look like years."""
    row = top[first_date.row]
    if dates.is_date(row.cells[first_date.column], surely=True):
        return True
    widest_so_far = all(above.filled < max(row.filled, 2) for above in top[: first_date.row])
    if widest_so_far:
        return True
    # A word such as "Year" may announce the dates from the row above, which then holds little else.
    above = top[first_date.row - 1]
    announced = any(map(dates.is_date_heading, above.cells[first_date.column :]))
    return announced and above.filled <= first_date.column + 1


def _has_values_below(top: list[Row], first_date: FirstDate) -> bool:
    """Tell whether the next rows hold numbers that fit under the header, and have no dates of their own."""
    header = top[first_date.row]
    below = top[first_date.row + 1 :]
    leading_cells = [row.cell(column) for row in below[:3] for column in (0, first_date.column)]
    if any(dates.is_date(cell, surely=True) for cell in leading_cells):
        return False
    # The first series may well be empty, so rows of symbols alone are passed over.
    with_values = [row for row in below if not all(map(_is_absent, row.cells[first_date.column :]))]
    if below and not with_values and dates.is_date(header.cells[first_date.column], surely=True):
        return True
    width = used_width(header.cells)
    if "" in header.cells[first_date.column : width]:  # Each period heads two columns, and so does the last.
        width += 1
    return any(
        len(row.cells) > first_date.column and row.filled <= width and row.has_numbers(outside=0)
        for row in below[:3] + with_values[:3]
    )


def _is_absent(cell: Cell) -> bool:
    return cell == "" or symbols.stands_for_a_number(cell)


def dates_down(top: list[Row]) -> FirstDate | None:
    """Find the column of dates, preferring one with a heading such as "date", then one that varies, then the first."""
    candidates = date_columns(top)
    if not candidates:
        return None
    return max(candidates, key=lambda candidate: (candidate.has_heading, candidate.varies)).first_date


def date_columns(top: list[Row]) -> list[DateColumn]:
    """Describe each column whose top rows are mostly dates."""
    examined = [_examine_column(top, column) for column in searched_columns(top)]
    return [candidate for candidate in examined if candidate is not None]


def searched_columns(top: list[Row]) -> list[int]:
    """List the columns in which dates are looked for. In a very wide table these are at its edges."""
    width = max(len(row.cells) for row in top)
    return list(range(width)) if width <= 600 else [*range(20), width - 1]


def heading_row(top: list[Row], column: int) -> int | None:
    """Find the row in which a column has a heading such as "date"."""
    return next((place for place, row in enumerate(top) if dates.is_date_heading(row.cell(column))), None)


def _examine_column(top: list[Row], column: int) -> DateColumn | None:
    """Describe a column if its top rows are mostly dates."""
    heading = heading_row(top, column)
    first_row = 0 if heading is None else heading + 1
    cells = [row.cell(column) for row in top]

    # A number such as 2003 counts as a date only under a heading, or in a first column that is not one of codes.
    holds_codes = any(plain(cell) in CODE_HEADINGS for cell in cells[:10])
    numbers_count = heading is not None or (column == 0 and not holds_codes)
    dated = [place for place in range(first_row, len(top)) if dates.is_date(cells[place], surely=not numbers_count)]
    if not dated:
        return None
    if len(dated) == 1 and heading is None and column > 0:
        return None
    data_rows = sum(row.filled > 1 for row in top[dated[0] :])
    if len(dated) < 0.6 * data_rows:
        return None
    distinct_dates = {cells[place] for place in dated}
    return DateColumn(FirstDate(dated[0], column), has_heading=heading is not None, varies=len(distinct_dates) > 1)


def dates_under(top: list[Row], name: str) -> FirstDate | None:
    """Find the column that the user has named as the index. Return None if it holds labels and not dates."""
    header = next((place for place, row in enumerate(top) if name in map(cell_text, row.cells)), 0)
    column = position(name, map(cell_text, top[header].cells), "index column")
    row_below = top[min(header + 1, len(top) - 1)]
    if dates.is_date(row_below.cell(column)):
        return FirstDate(header + 1, column)
    further_down = _examine_column(top[header:], column)  # Rows of metadata may come between.
    return None if further_down is None else FirstDate(header + further_down.first_date.row, column)


def is_table_of_regions(grid: Grid, first_date: FirstDate) -> bool:
    """Tell whether the rows are regions, each named once in the first column, that merely have a date beside them."""
    in_top = [row.cell(0) for row in grid.top[first_date.row :] if dates.is_date(row.cell(first_date.column))]
    if first_date.column == 0 or len(set(in_top)) < len(in_top):
        return False
    below = grid.take(slice(first_date.row, None))
    dated = below.take(below.column(first_date.column).map(dates.is_date, bool))
    labels = dated.column(0).distinct()
    row_count = len(dated)
    if len(labels) < 2 or len(labels) < row_count:
        return False
    date_count = len(dated.column(first_date.column).distinct())
    if date_count == 1:
        return True
    return date_count < row_count and not any(map(numbers.is_number, labels))
