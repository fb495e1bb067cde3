"""Find a grid's dates, which run either across a header or down a column. Rows and columns count from zero."""

import datetime
import re
from typing import NamedTuple

from macrozoo.data_loaders.reading import dates, numbers
from macrozoo.data_loaders.reading.body import is_summary
from macrozoo.data_loaders.reading.grid import TOP_ROWS, Cell, Row, cell_text, used_width
from macrozoo.data_loaders.spelling import plain
from macrozoo.errors import position

YEAR_HEADINGS = ("year", "ano")
MONTH_HEADINGS = ("month", "mes")
QUARTER_HEADINGS = ("quarter", "trimestre")
CODE_HEADINGS = ("code", "codigo", "cod.", "id")

# A spreadsheet counts days from this one. The numbers 10000 to 69999 cover the years 1927 to 2091.
SPREADSHEET_DAY_ZERO = datetime.date(1899, 12, 30)
DAY_NUMBER = re.compile(r"[1-6]\d{4}")


class FirstDate(NamedTuple):
    """The cell at which a run of dates begins."""

    row: int
    column: int


class DateColumn(NamedTuple):
    """A column that could be the table's dates."""

    first_date: FirstDate
    has_heading: bool
    varies: bool


def join_year_and_period(rows: list[Row]) -> None:
    """Merge a column of years and one of months or quarters into one column of dates. The rows are changed in place."""
    for place, row in enumerate(rows[:20]):
        names = [plain(cell) for cell in row.cells[:20]]
        year_column = _first_named(names, YEAR_HEADINGS)
        period_column = _first_named(names, MONTH_HEADINGS + QUARTER_HEADINGS)
        if year_column is None or period_column is None:
            continue
        below = rows[place + 1 :]
        if not below or dates.is_date(below[0].cell(period_column)):
            continue
        letter = "m" if names[period_column] in MONTH_HEADINGS else "q"
        row.cells[year_column] = "date"
        del row.cells[period_column]
        for other in below:
            _merge_cells(other.cells, year_column, period_column, letter)
        return


def _first_named(names: list[str], headings: tuple[str, ...]) -> int | None:
    return next((column for column, name in enumerate(names) if name in headings), None)


def _merge_cells(cells: list[Cell], year_column: int, period_column: int, letter: str) -> None:
    """Replace a row's year and period with one cell, such as "2003 m9" or "2003 September"."""
    if len(cells) <= max(year_column, period_column):
        return
    period = cell_text(cells[period_column])
    if period.isdigit():
        period = letter + period
    cells[year_column] = f"{cell_text(cells[year_column])} {period}".strip()
    del cells[period_column]


def dates_across(rows: list[Row]) -> FirstDate | None:
    """Find the first header that has labels and then only dates."""
    for place, row in enumerate(rows[:TOP_ROWS]):
        column = _start_of_dates(row)
        if column is not None:
            first_date = FirstDate(place, column)
            if _stands_as_header(rows, first_date) and _has_values_below(rows, first_date):
                return first_date
        if row.filled > 2 and row.has_numbers(outside=0):
            return None  # The data have begun.
    return None


def _start_of_dates(row: Row) -> int | None:
    """Return the column of a row's first date, if only labels come before it, and only dates or totals after it."""
    start = next((column for column, cell in enumerate(row.cells) if dates.is_date(cell)), None)
    if start is None or start == 0:
        return None
    periods = [cell for cell in row.cells[start:] if cell != "" and not is_summary(cell)]
    if all(map(dates.is_date, periods)) and not any(map(numbers.is_number, row.cells[:start])):
        return start
    return None


def _stands_as_header(rows: list[Row], first_date: FirstDate) -> bool:
    """Tell a header of dates from a row of values that happen to look like years."""
    row = rows[first_date.row]
    if dates.is_date(row.cells[first_date.column], surely=True):
        return True
    widest_so_far = all(above.filled < max(row.filled, 2) for above in rows[: first_date.row])
    if widest_so_far:
        return True
    # A word such as "Year" may announce the dates from the row above, which then holds little else.
    above = rows[first_date.row - 1]
    announced = any(map(dates.is_date_heading, above.cells[first_date.column :]))
    return announced and above.filled <= first_date.column + 1


def _has_values_below(rows: list[Row], first_date: FirstDate) -> bool:
    """Tell whether the next rows hold numbers that fit under the header, and have no dates of their own."""
    width = used_width(rows[first_date.row].cells)
    below = rows[first_date.row + 1 : first_date.row + 4]
    leading_cells = [row.cell(column) for row in below for column in (0, first_date.column)]
    if any(dates.is_date(cell, surely=True) for cell in leading_cells):
        return False
    return any(
        len(row.cells) > first_date.column and row.filled <= width and row.has_numbers(outside=0) for row in below
    )


def dates_down(rows: list[Row]) -> FirstDate | None:
    """Find the column of dates, preferring one with a heading such as "date", then one that varies, then the first."""
    width = max(len(row.cells) for row in rows[:TOP_ROWS])
    searched = range(width) if width <= 600 else [*range(20), width - 1]
    examined = [_examine_column(rows, column) for column in searched]
    candidates = [candidate for candidate in examined if candidate is not None]
    if not candidates:
        return None
    return max(candidates, key=lambda candidate: (candidate.has_heading, candidate.varies)).first_date


def _examine_column(rows: list[Row], column: int) -> DateColumn | None:
    """Describe a column if its top rows are mostly dates."""
    top = rows[:TOP_ROWS]
    heading = next((place for place, row in enumerate(top) if dates.is_date_heading(row.cell(column))), None)
    first_row = 0
    if heading is not None:
        first_row = heading + 1
        if all(_is_day_number(row.cell(column)) for row in top[first_row : first_row + 3]):
            _convert_day_numbers(rows[first_row:], column)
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


def _is_day_number(cell: Cell) -> bool:
    return bool(DAY_NUMBER.fullmatch(cell_text(cell)))


def _convert_day_numbers(rows: list[Row], column: int) -> None:
    """Turn a spreadsheet's day numbers into dates, in place."""
    for row in rows:
        if _is_day_number(row.cell(column)):
            days = int(cell_text(row.cells[column]))
            row.cells[column] = SPREADSHEET_DAY_ZERO + datetime.timedelta(days)


def dates_under(rows: list[Row], name: str) -> FirstDate | None:
    """Find the column that the user has named as the index. Return None if it holds labels and not dates."""
    header = next((place for place, row in enumerate(rows[:TOP_ROWS]) if name in map(cell_text, row.cells)), 0)
    column = position(name, map(cell_text, rows[header].cells), "index column")
    row_below = rows[min(header + 1, len(rows) - 1)]
    if dates.is_date(row_below.cell(column)):
        return FirstDate(header + 1, column)
    return None


def is_table_of_regions(rows: list[Row], first_date: FirstDate) -> bool:
    """Tell whether the rows are regions, each named once in the first column, that merely have a date beside them."""
    if first_date.column == 0:
        return False
    dated_rows = [row for row in rows[first_date.row :] if dates.is_date(row.cell(first_date.column))]
    labels = {row.cell(0) for row in dated_rows}
    if len(labels) < 2 or len(labels) < len(dated_rows):
        return False
    distinct_dates = {row.cell(first_date.column) for row in dated_rows}
    if len(distinct_dates) == 1:
        return True
    return len(distinct_dates) < len(dated_rows) and not any(map(numbers.is_number, labels))
