"""Join dates that are written in parts: a column of years beside one of months, or a row of years over quarters."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from macrozoo.data_loaders.reading.cell_array import CellArray
from macrozoo.data_loaders.reading.grid import Cell, Grid, Notes, Row, cell_text
from macrozoo.data_loaders.reading.layouts import date_search
from macrozoo.data_loaders.reading.spellings import dates
from macrozoo.data_loaders.reading.spellings.period_names import is_month_name, period_code
from macrozoo.data_loaders.spelling import plain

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
SMALL_NUMBER = re.compile(r"0?[1-9]|1[0-2]")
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
    parts = _parts_by_heading(top) or _parts_by_content(top)
    if parts is None:
        return grid
    body = grid.take(slice(parts.first_row, None)).cells
    joined = _join_cells(body[:, parts.year], body[:, parts.period], parts.letter)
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


def _is_heading(cell: Cell) -> bool:
    return plain(cell) in PERIOD_LETTERS or plain(cell) in OTHER_PERIOD_LETTERS


def _parts_by_heading(top: list[Row]) -> Parts | None:
    """Find columns that are called "year" and "month" or "quarter"."""
    for place, row in enumerate(top[: min(SEARCHED, len(top) - 1)]):
        names = [plain(cell) for cell in row.cells[:SEARCHED]]
        year = next((column for column, name in enumerate(names) if name in YEAR_HEADINGS), None)
        period = next((column for column, name in enumerate(names) if name in PERIOD_LETTERS), None)
        if year is not None and period is not None and not dates.is_date(top[place + 1].cell(period)):
            return Parts(year, period, place + 1, PERIOD_LETTERS[names[period]])
    return None


def _parts_by_content(top: list[Row]) -> Parts | None:
    """Find a column of periods whose years are in another column, unless some column has whole dates."""
    for period in range(min(SEARCHED, max(len(row.cells) for row in top))):
        headings = [plain(row.cell(period)) for row in top if _is_heading(row.cell(period))]
        letter = (PERIOD_LETTERS | OTHER_PERIOD_LETTERS)[headings[-1]] if headings else None
        places = _rows_of_periods(top, period, letter)
        if len(places) < 2:
            continue
        # The nearest column of years is taken, and the left one of two that are as near.
        for year in sorted(range(SEARCHED), key=lambda column: abs(column - period)):
            if _holds_their_years(top, places, year, period) and not _has_whole_dates(top, places[0]):
                return Parts(year, period, places[0], letter or "")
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


def _holds_their_years(top: list[Row], places: list[int], year: int, period: int) -> bool:
    """Tell whether a column has a year, or a blank that repeats one, beside each period and nowhere else."""
    cells = [top[place].cell(year) for place in places]
    if not dates.is_year(cells[0]) or not all(cell == "" or dates.is_year(cell) for cell in cells):
        return False
    beside_years = [row.cell(period) for row in top[places[0] :] if dates.is_year(row.cell(year))]
    are_periods = [cell == "" or period_code(cell) is not None or cell_text(cell).isdigit() for cell in beside_years]
    # Among names of months, an odd one is a slip, which is reported later. Beside Q1 to Q4, a Q5 shows quintiles.
    if np.mean(are_periods) < (0.7 if any(map(is_month_name, beside_years)) else 1):
        return False
    periods_of_year: dict[Cell, set[Cell]] = {}
    for cell, place in zip(_repeat_into_blanks(np.array(cells, object)), places, strict=True):
        periods_of_year.setdefault(cell, set()).add(top[place].cell(period))
    is_adjacent_or_headed = abs(year - period) == 1 or date_search.heading_row(top, year) is not None
    is_one_period = len({top[place].cell(period) for place in places}) == 1
    has_code = is_one_period and bool(period_code(top[places[0]].cell(period)))
    return is_adjacent_or_headed and (has_code or any(len(periods) > 1 for periods in periods_of_year.values()))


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
    pair_places, pairs = pd.factorize(year_places * len(codes) + period_places)
    joined = []
    for year, period in zip(*np.divmod(pairs, len(codes)), strict=True):
        is_period = codes[period] is not None and distinct_years[year] != ""
        suffix = codes[period] if is_period else cell_text(distinct_periods[period])
        joined.append(f"{cell_text(distinct_years[year])} {suffix}".strip())
    return np.array(joined, object)[pair_places]


def _code_of(period: Cell, letter: str) -> str | None:
    text = cell_text(period)
    return letter + text if text.isdigit() else period_code(period)


def _day_column(top: list[Row], parts: Parts, months: np.ndarray, body: CellArray) -> int | None:
    """Find a column called "day", if some month has more than one day in it."""
    names = [plain(cell) for cell in top[max(parts.first_row - 1, 0)].cells[:SEARCHED]]
    column = next((column for column, name in enumerate(names) if name in DAY_HEADINGS), None)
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
