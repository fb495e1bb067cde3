"""Join dates that are written in parts: a column of years beside one of months, or a row of years over quarters."""

import itertools
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from macrozoo.data_loaders.reading.cell_array import CellArray
from macrozoo.data_loaders.reading.grid import Cell, Grid, Notes, Row, cell_text
from macrozoo.data_loaders.reading.layouts import date_search
from macrozoo.data_loaders.reading.spellings import dates
from macrozoo.data_loaders.reading.spellings.period_names import is_month_name, period_code, wraps_past_year_end
from macrozoo.data_loaders.spelling import plain
from macrozoo.errors import InputError

YEAR_HEADINGS = ("year", "ano")
DAY_HEADINGS = ("day", "dia", "dd")
# What joins a year to a period that is only a number: 2003 m9, 2003 q3, or 2003 3 where the heading does not tell.
PERIOD_LETTERS = {"month": "m", "mes": "m", "quarter": "q", "trimestre": "q"}
OTHER_PERIOD_LETTERS = {
    **dict.fromkeys(("months", "mm", "mo", "mth", "monat", "mois", "mese", "月"), "m"),
    **dict.fromkeys(("qtr", "quartal", "trim"), "q"),
    **dict.fromkeys(("half", "semester", "semestre"), "s"),
    **dict.fromkeys(("period", "periodo", "periode"), ""),
}
FREQUENCY_HEADINGS = ("frequency", "freq")
LETTER_OF_FREQUENCY = {"m": "m", "monthly": "m", "q": "q", "quarterly": "q", "s": "s", "semiannual": "s"}
SMALL_NUMBER = re.compile(r"0?[1-9]|1[0-2]")
MONTH_OR_QUARTER = re.compile(r"m([1-9]|1[0-2])|q[1-4]")
SEARCHED = 20  # The parts of a date are looked for in this many of the first rows and columns.


class Parts(NamedTuple):
    """Where the parts of the dates are.

    Attributes:
        year: The column of years.
        period: The column of months, quarters or halves.
        first_row: The first row below their headings.
        letter: What a period that is only a number counts: "m", "q", "s", or "" if that is not known.
    """

    year: int
    period: int
    first_row: int
    letter: str


def join_columns(grid: Grid, notes: Notes) -> Grid:
    """Merge a column of years, one of periods and perhaps one of days into one column of dates."""
    top = grid.top
    parts = _parts_by_heading(top) or _parts_by_content(grid)
    if parts is None:
        return grid
    body = grid.take(slice(parts.first_row, None)).cells
    joined = _join_cells(body[:, parts.year], _with_their_frequency(top, parts, body), parts.letter)
    used = [parts.period]
    day = _day_column(top, parts, joined, body)
    if day is not None:
        joined = _add_days(joined, body[:, day])
        used.append(day)

    column = np.concatenate([grid.cells[: parts.first_row, parts.year], joined])
    for place, row in enumerate(top[: parts.first_row]):
        if _is_heading(row.cell(parts.period)) or dates.is_date_heading(row.cell(parts.year)):
            column[place] = "date"
        elif column[place] == "":
            column[place] = row.cell(parts.period)  # A title may stand in either column.
    notes["dates joined from columns"] = ", ".join(str(place + 1) for place in (parts.year, *used))
    merged = grid.with_cells(np.s_[:, parts.year], column)
    merged = merged.with_lengths(np.where(column != "", np.maximum(grid.lengths, parts.year + 1), grid.lengths))
    return merged.take_columns([place for place in range(grid.width) if place not in used])


def _with_their_frequency(top: list[Row], parts: Parts, body: CellArray) -> np.ndarray:
    """Return the periods. If a column gives each row's frequency, a bare 2 becomes M02 or Q02 accordingly."""
    periods = body[:, parts.period]
    column = _column_called(FREQUENCY_HEADINGS, top, parts)
    if parts.letter or column is None:
        return periods
    letters = body.select(np.s_[:, column]).map(lambda frequency: LETTER_OF_FREQUENCY.get(plain(frequency), ""))
    texts = body.select(np.s_[:, parts.period]).map(cell_text)
    coded = [letter + text.zfill(2) if text.isdigit() else text for letter, text in zip(letters, texts, strict=True)]
    return np.array(coded, object)


def _column_called(headings: tuple[str, ...], top: list[Row], parts: Parts) -> int | None:
    names = [plain(cell) for cell in top[max(parts.first_row - 1, 0)].cells[:SEARCHED]]
    return next((column for column, name in enumerate(names) if name in headings), None)


def _is_heading(cell: Cell) -> bool:
    return plain(cell) in PERIOD_LETTERS or plain(cell) in OTHER_PERIOD_LETTERS


def _parts_by_heading(top: list[Row]) -> Parts | None:
    """Find columns that are called "year" and "month" or "quarter"."""
    for place, row in enumerate(top[: min(SEARCHED, len(top) - 1)]):
        names = [plain(cell) for cell in row.cells[:SEARCHED]]
        year = next((column for column, name in enumerate(names) if name in YEAR_HEADINGS), None)
        period = next((names.index(name) for name in PERIOD_LETTERS if name in names), None)  # Months come first.
        if year is not None and period is not None and not dates.is_date(top[place + 1].cell(period)):
            return Parts(year, period, place + 1, PERIOD_LETTERS[names[period]])
    return None


def _parts_by_content(grid: Grid) -> Parts | None:
    """Find a column of periods whose years are in another column, unless some column has whole dates."""
    top = grid.top
    for period in range(min(SEARCHED, max(len(row.cells) for row in top))):
        headings = [plain(row.cell(period)) for row in top if _is_heading(row.cell(period))]
        letter = (PERIOD_LETTERS | OTHER_PERIOD_LETTERS)[headings[-1]] if headings else None
        places = _rows_of_periods(top, period, letter)
        if len(places) < 2:
            continue
        # The nearest column of years is taken, and the left one of two that are as near.
        for year in sorted(range(SEARCHED), key=lambda column: abs(column - period)):
            parts = Parts(year, period, places[0], letter or "")
            if not _has_years_beside(top, places, parts) or not _has_only_periods_beside(top, parts):
                continue
            if _divides_the_years(grid, parts) and not _has_whole_dates(top, places[0]):
                return parts
    return None


def _rows_of_periods(top: list[Row], column: int, letter: str | None) -> list[int]:
    """List the rows in which a column names a period. ``letter`` is None if its heading does not announce periods."""
    cells = [row.cell(column) for row in top]
    if letter is not None:
        is_period = [period_code(cell) is not None or SMALL_NUMBER.fullmatch(cell_text(cell)) for cell in cells]
        return [place for place, found in enumerate(is_period) if found]
    places = [place for place, cell in enumerate(cells) if period_code(cell)]
    if not places:
        return []
    # Under another heading, Q1 may be a quartile and I a class. Only the names of months need no announcing.
    has_heading = places[0] > 0 and cells[places[0] - 1] != "" and top[places[0] - 1].filled > 1
    if has_heading and not all(is_month_name(cells[place]) for place in places):
        return []
    return places


def _has_years_beside(top: list[Row], places: list[int], parts: Parts) -> bool:
    """Tell whether each period has a year, or a blank that repeats one, in a column that is next to it or is headed."""
    cells = [top[place].cell(parts.year) for place in places]
    if not dates.is_year(cells[0]) or not all(cell == "" or dates.is_year(cell) for cell in cells):
        return False
    return abs(parts.year - parts.period) == 1 or date_search.heading_row(top, parts.year) is not None


def _has_only_periods_beside(top: list[Row], parts: Parts) -> bool:
    """Tell whether the years have nothing but periods beside them. A Q5 beside Q1 to Q4 shows quintiles."""
    cells = [row.cell(parts.period) for row in top[parts.first_row :] if dates.is_year(row.cell(parts.year))]
    are_periods = [cell == "" or period_code(cell) is not None or cell_text(cell).isdigit() for cell in cells]
    if any(map(is_month_name, cells)):
        return bool(np.mean(are_periods) >= 0.7)  # Among names of months an odd one is a slip, which is reported later.
    return all(are_periods)


def _divides_the_years(grid: Grid, parts: Parts) -> bool:
    """Tell whether some year has several periods, or all rows share one such as M01.

    Otherwise the column says something about each year, such as the month of its peak.
    """
    body = grid.take(slice(parts.first_row, None))
    is_period = body.column(parts.period).map(lambda cell: _code_of(cell, "m") is not None, bool)
    years = _repeat_into_blanks(body.cells[is_period, parts.year])
    periods = body.cells[is_period, parts.period]
    if len(set(periods)) == 1:
        return bool(period_code(periods[0]))
    return len(set(zip(years, periods, strict=True))) > len(set(years))


def _has_whole_dates(top: list[Row], first_row: int) -> bool:
    """Tell whether the column that would be taken for the dates already names more than years."""
    down = date_search.dates_down(top)
    return down is not None and not dates.is_year(top[max(first_row, down.row)].cell(down.column))


def _repeat_into_blanks(cells: np.ndarray) -> np.ndarray:
    """Give each empty cell the content of the last one that is filled."""
    last_filled = np.maximum.accumulate(np.where(cells != "", np.arange(len(cells)), 0))
    return cells[last_filled]


def _join_cells(years: np.ndarray, periods: np.ndarray, letter: str) -> np.ndarray:
    """Write each year and period as one cell, such as "2003 m9". A year may be written only beside its first period."""
    period_places, distinct_periods = pd.factorize(periods)
    codes = [_code_of(period, letter) for period in distinct_periods]
    names_a_period = np.array([bool(code) for code in codes])[period_places]
    years = np.where(names_a_period, _repeat_into_blanks(years), years)

    year_places, distinct_years = pd.factorize(years)
    _refuse_fiscal_years(years, np.array(codes, object)[period_places])
    pair_places, pairs = pd.factorize(year_places * len(codes) + period_places)
    joined = []
    for year, period in zip(*np.divmod(pairs, len(codes)), strict=True):
        is_period = codes[period] is not None and distinct_years[year] != ""
        suffix = codes[period] if is_period else cell_text(distinct_periods[period])
        joined.append(f"{cell_text(distinct_years[year])} {suffix}".strip())
    return np.array(joined, object)[pair_places]


def _refuse_fiscal_years(years: np.ndarray, codes: np.ndarray) -> None:
    """Refuse a year whose periods run on past December, since its label may be that of either calendar year."""
    differs_from_above = np.append(True, (years[1:] != years[:-1]) | (codes[1:] != codes[:-1]))
    rows = zip(years[differs_from_above], codes[differs_from_above], strict=True)
    for year, of_year in itertools.groupby(rows, key=lambda row: row[0]):
        periods = [code for _, code in of_year if code and MONTH_OR_QUARTER.fullmatch(code)]
        ascends = len(periods) < 2 or periods[1] != f"{periods[0][0]}{int(periods[0][1:]) - 1}"
        if wraps_past_year_end(periods if ascends else periods[::-1]):
            raise InputError(
                f"the periods of {cell_text(year)} run on past the end of the calendar year, as in a fiscal year. "
                f"Give each its calendar year, or keep the rows undated with layout='records'."
            )


def _code_of(period: Cell, letter: str) -> str | None:
    text = cell_text(period)
    if not text.isdecimal():
        return period_code(period)
    return f"{letter}{int(text)}" if letter else text


def _day_column(top: list[Row], parts: Parts, months: np.ndarray, body: CellArray) -> int | None:
    """Find a column called "day", if some month has more than one day in it."""
    column = _column_called(DAY_HEADINGS, top, parts)
    if column is None or pd.Series(body[:, column]).groupby(months).nunique().max() < 2:
        return None
    return column


def _add_days(months: np.ndarray, days: np.ndarray) -> np.ndarray:
    """Turn "2003 m9" and 5 into "2003-9-5"."""
    joined = [
        f"{month.replace(' m', '-')}-{cell_text(day)}" if day != "" else month
        for month, day in zip(months, days, strict=True)
    ]
    return np.array(joined, object)


def join_rows(grid: Grid, notes: Notes) -> Grid | None:
    """Merge a row of years and the row of periods below it into one row of dates. Return None if there are none."""
    top = grid.top[: SEARCHED + 1]
    for place, (years, periods) in enumerate(zip(top, top[1:], strict=False)):
        start = next((column for column, cell in enumerate(years.cells[:SEARCHED]) if dates.is_year(cell)), 0)
        if start == 0 or not _are_years_over_periods(years, periods, start):
            continue
        if period_code(periods.cell(start - 1)) and start > 1:
            raise InputError(
                f"{cell_text(periods.cell(start - 1))!r} at line {periods.line} has no year above or before it. Write "
                f"each year above its first period."
            )
        cells = grid.cells[place + 1]
        cells[:start] = [periods.cell(column) or years.cell(column) for column in range(start)]
        letter = (PERIOD_LETTERS | OTHER_PERIOD_LETTERS).get(plain(periods.cell(start - 1)), "")
        cells[start:] = _join_cells(grid.cells[place, start:], cells[start:], letter)
        notes["dates joined from lines"] = f"{years.line}, {periods.line}"
        return grid.with_cells(np.s_[place + 1, :], cells).take(np.arange(len(grid)) != place)
    return None


def _are_years_over_periods(years: Row, periods: Row, start: int) -> bool:
    year_cells = years.cells[start:]
    period_cells = [cell for cell in periods.cells[start:] if cell != ""]
    if not all(cell == "" or dates.is_year(cell) for cell in year_cells):
        return False
    codes = [period_code(cell) for cell in period_cells]
    if any(codes) and None not in codes:
        return True
    # Small numbers may be values, unless there are more of them than years, and their row has no label of its own.
    are_small_numbers = all(SMALL_NUMBER.fullmatch(cell_text(cell)) for cell in period_cells)
    has_no_label = all(cell == "" or _is_heading(cell) for cell in periods.cells[:start])
    return are_small_numbers and has_no_label and len(period_cells) > len(set(year_cells) - {""})
