"""Tell the row that names the series from the rows that describe them, such as "Source" or "Release date"."""

import re

from macrozoo.data_loaders.reading.grid import Cell, Row
from macrozoo.data_loaders.reading.layouts.tall_headers import has_repeated_names
from macrozoo.data_loaders.reading.spellings import dates, numbers
from macrozoo.data_loaders.reading.spellings.period_names import is_month_name
from macrozoo.data_loaders.spelling import plain

# Both are matched against a row's label, in lower case and without accents.
DESCRIPTION = re.compile(
    r"^\."  # A dot opens the labels of some data vendors, as in ".SOURCE".
    r"|units?\b|\b(unidades?|sources?|fontes?|fuente|frequency|frequencia|notes?|notas?|comments?|release|updated?"
    r"|scale|multiplier|magnitude|currency|decimals|type|seasonal\w*|adjust\w*|transform\w*|tcodes?)\b"
)
IDENTIFIER = re.compile(r"(id|code|codigo|identifier|mnemonic|ticker|key)\W*$")


def has_word_for_label(row: Row, date_column: int) -> bool:
    """Tell whether a row has a word in the column of dates, and not a blank or something like a misspelt date."""
    label = plain(row.cell(date_column))
    return bool(label) and not re.search(r"\d\d", label) and not is_month_name(label)


def describes_series(rows: list[Row], place: int, names: list[Cell], date_column: int) -> bool:
    """Tell whether the row at ``place``, which would give the columns these ``names``, is metadata and no header."""
    row = rows[place]
    if dates.is_date_heading(row.cell(date_column)) or not has_word_for_label(row, date_column):
        return False
    holds_dates = _holds_numbers_or_dates(row, date_column) and not row.has_numbers()
    if has_repeated_names(names) or holds_dates:
        return True
    if row.has_numbers() and (_is_description(row, date_column) or has_repeated_names(row.cells)):
        return True
    # Cells that repeat are joined to the row above. If that is the header, as in "GDP Monthly", they do no harm.
    telling_row = rows[place - 1] if has_repeated_names(row.cells) else row
    return _is_description(telling_row, date_column)


def _is_description(row: Row, date_column: int) -> bool:
    return bool(DESCRIPTION.search(plain(row.cell(date_column))))


def naming_row(rows: list[Row], first_data_row: int, date_column: int, above: int | None = None) -> int | None:
    """Choose the row that names the series, among those that could and that lie above the data and ``above``.

    A row with a heading such as "date" is preferred, then one of identifiers, then the nearest.
    """
    series_count = max(row.filled for row in rows[first_data_row:]) - 1
    able = []
    for place in reversed(range(first_data_row)):
        row = rows[place]
        if _can_name(row, date_column, series_count):
            if above is None or place < above:
                able.append(place)
        elif row.has_numbers(outside=date_column) and not has_word_for_label(row, date_column):
            break  # These may be data with a bad date, which must not be skipped.

    def merit(place: int) -> tuple[bool, bool]:
        label = rows[place].cell(date_column)
        return dates.is_date_heading(label), bool(IDENTIFIER.search(plain(label)))

    return max(able, key=merit, default=None)


def _can_name(row: Row, date_column: int, series_count: int) -> bool:
    label = row.cell(date_column)
    name_count = row.filled - (label != "")
    if name_count < max(series_count, 1) or has_repeated_names(row.cells):
        return False
    if dates.is_date_heading(label):
        return True
    return not _is_description(row, date_column) and not _holds_numbers_or_dates(row, date_column)


def _holds_numbers_or_dates(row: Row, date_column: int) -> bool:
    cells = [cell for column, cell in enumerate(row.cells) if column != date_column and cell != ""]
    return sum(numbers.is_value(cell) or dates.is_date(cell) for cell in cells) > len(cells) / 2
