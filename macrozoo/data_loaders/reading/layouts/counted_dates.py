"""Rewrite dates that only their whole column reveals: a spreadsheet's day numbers, decimal years and fiscal years."""

import datetime
import re
from collections.abc import Callable, Sequence

import numpy as np

from macrozoo.data_loaders.reading.grid import Cell, Grid, Notes, cell_text
from macrozoo.data_loaders.reading.layouts import date_search
from macrozoo.language import Phrase, say

# A spreadsheet counts days from this one. The numbers 10000 to 69999 cover the years 1927 to 2091.
SPREADSHEET_DAY_ZERO = datetime.date(1899, 12, 30)
DAY_NUMBER = re.compile(r"[1-6]\d{4}")
YEAR_AND_QUARTER = re.compile(r"(19\d\d|20\d\d)([1-4])")
DECIMAL_YEAR = re.compile(r"(1[6-9]|20)\d\d([.,]\d+)?")
TWO_YEARS = re.compile(r"(?:FY ?)?(?P<first>(?:1[6-9]|20)\d\d)[-/–](?P<second>\d\d|\d{4})")
ROUNDING_IN_MONTHS = 0.07  # A year with two decimals is out by at most 0.06 months.

Rewrite = Callable[[Cell], Cell]


def rewrite_rows(grid: Grid, notes: Notes) -> Grid:
    """Rewrite a header whose periods are decimal or fiscal years."""
    for place, row in enumerate(grid.top[:20]):
        rewrite = _rewrite_of_years(row.cells[1:], notes) if _mentions_years(row.cells[-3:]) else None
        if rewrite is not None:
            return grid.with_cells(np.s_[place, 1:], grid.cells.select(np.s_[place, 1:]).map(rewrite))
        if row.filled > 2 and row.has_numbers(outside=0):
            break  # The data have begun.
    return grid


def rewrite_columns(grid: Grid, index: str | None, notes: Notes) -> Grid:
    """Rewrite the first column, the user's ``index`` and those with a heading such as "date", where they need it."""
    top = grid.top
    for column in date_search.searched_columns(top):
        heading = date_search.heading_row(top, column)
        is_index = any(cell_text(row.cell(column)) == index for row in top)
        if heading is None and column > 0 and not is_index:
            continue
        first_row = 0 if heading is None else heading + 1
        cells = grid.cells.select(np.s_[first_row:, column])
        if heading is not None and first_row < len(grid) and all(map(_is_day_number, cells[:3])):
            rewrite: Rewrite | None = _rewrite_of_five_digits(cells.distinct(), notes)
        else:
            rewrite = _rewrite_of_years(cells.distinct(), notes) if _mentions_years(cells[: len(top)]) else None
        if rewrite is not None:
            grid = grid.with_cells(np.s_[first_row:, column], cells.map(rewrite))
    return grid


def _mentions_years(cells: Sequence[Cell] | np.ndarray) -> bool:
    return any(_in_months(cell) or _first_of_two_years(cell) for cell in cells)


def _rewrite_of_years(cells: Sequence[Cell] | np.ndarray, notes: Notes) -> Rewrite | None:
    return _decimal_years(cells, notes) or _fiscal_years(cells, notes)


def _rewrite_of_five_digits(cells: np.ndarray, notes: Notes) -> Rewrite:
    """Tell 20191, 20192, which are quarters, from a spreadsheet's day numbers, whose last digits are not all 1 to 4."""
    written = [cell_text(cell) for cell in cells if _is_day_number(cell)]
    if len(written) > 1 and all(map(YEAR_AND_QUARTER.fullmatch, written)):
        notes["dates"] = f"years and quarters, as in {written[0]}"
        return lambda cell: YEAR_AND_QUARTER.sub(r"\1Q\2", cell_text(cell)) if _is_day_number(cell) else cell
    notes["dates"] = "a spreadsheet's day numbers"
    return _day_of_number


def _is_day_number(cell: Cell) -> bool:
    return bool(DAY_NUMBER.fullmatch(cell_text(cell)))


def _day_of_number(cell: Cell) -> Cell:
    if not _is_day_number(cell):
        return cell
    return SPREADSHEET_DAY_ZERO + datetime.timedelta(int(cell_text(cell)))


def _in_months(cell: Cell) -> float | None:
    """Count the months from the year zero to a decimal year, or return None if the cell is not one."""
    text = cell_text(cell)
    return 12 * float(text.replace(",", ".")) if DECIMAL_YEAR.fullmatch(text) else None


def _has_fraction(cell: Cell) -> bool:
    months = _in_months(cell)
    return months is not None and months % 12 != 0


def _decimal_years(cells: Sequence[Cell] | np.ndarray, notes: Notes) -> Rewrite | None:
    """Recognise 1959, 1959.25, 1959.5: numbers that advance by a month, a quarter or half a year.

    Each may mark its period's start or its middle. The 2003.1, 2003.2 of numbered periods fit none of these steps.
    """
    months = np.unique([count for count in map(_in_months, cells) if count is not None])
    tenths = set(np.round(months % 12 / 1.2, 6))
    if {0, 5} < tenths <= {0, 2, 3, 5, 7, 8}:  # These are quarters, rounded to one decimal.
        months = 3 * np.round(months / 3)
    other_numbers = [cell for cell in cells if _in_months(cell) is None and cell_text(cell)[:1].isdigit()]
    steps = np.diff(months)
    steps = np.round(steps[steps > ROUNDING_IN_MONTHS])
    if len(steps) < 2 or len(other_numbers) > 0.1 * len(months):
        return None
    step = int(steps.min())
    if step not in (1, 3, 6) or np.mean(steps == step) < 0.6:
        return None
    offset = next((offset for offset in (0, step / 2) if _are_multiples(months - offset, step)), None)
    if offset is None:
        return None

    def first_day(cell: Cell) -> Cell:
        count = _in_months(cell)
        if count is None:
            return cell
        year, month = divmod(step * round((count - offset) / step), 12)
        return datetime.date(year, month + 1, 1)

    example = next(cell for cell in cells if _has_fraction(cell))
    notes["dates"] = f"decimal years: {cell_text(example)} is the period from {first_day(example)}"
    if offset == 0 and round(months[0]) % 12 == step and round(months[-1]) % 12 == 0:
        notes.doubt(
            say(
                "The decimal years end on a whole year, so they may mark the ends of their periods. They are read as "
                "starts: {year} is the period from {day}. If that is wrong, shift the dates.",
                year=cell_text(example),
                day=first_day(example),
            )
        )
    return first_day


def _are_multiples(months: np.ndarray, step: int) -> bool:
    return bool(np.abs(months - step * np.round(months / step)).max() < ROUNDING_IN_MONTHS)


def _first_of_two_years(cell: Cell) -> str | None:
    """Return the 2003 of 2003-04 or 2003/2004, and None unless the second number is the next year."""
    match = TWO_YEARS.fullmatch(cell_text(cell))
    if match is None or not str(int(match["first"]) + 1).endswith(match["second"]):
        return None
    return match["first"]


def _fiscal_years(cells: Sequence[Cell] | np.ndarray, notes: Notes) -> Rewrite | None:
    """Recognise 2003-04, 2004-05, which would otherwise pass for April 2003 and May 2004."""
    written = [cell for cell in cells if TWO_YEARS.fullmatch(cell_text(cell))]
    if len(set(written)) < 2 or not all(map(_first_of_two_years, written)):
        return None
    reading = Phrase("{written} is dated 1 January {year}", written=written[0], year=_first_of_two_years(written[0]))
    notes["dates"] = f"fiscal years: {reading}"
    notes.doubt(
        say(
            "The periods are fiscal years, and the file does not say in which month they begin. {reading}.",
            reading=reading,
        )
    )
    return lambda cell: _first_of_two_years(cell) or cell
