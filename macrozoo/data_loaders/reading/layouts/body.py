"""Tell a table's rows of data from the totals, repeated headers and footnotes among and below them."""

import re

import numpy as np

from macrozoo.data_loaders.reading.grid import Cell, Grid, Row, cell_text
from macrozoo.data_loaders.reading.layouts.metadata import has_word_for_label
from macrozoo.data_loaders.reading.spellings import dates, symbols
from macrozoo.data_loaders.spelling import plain
from macrozoo.errors import InputError

# Both patterns are matched in lower case and without accents.
FOOTER = re.compile(
    r"(fontes?|sources?|notas?|notes?|legenda?|obs|elaboracao|observacao|observacoes)"  # one of these words,
    r"\b\s*($|[:.-])"  # alone or before a colon, a point or a dash,
    r"|\*|```"  # or else a footnote's star, or the fence that ends a block of Markdown
)
SUMMARY = re.compile(r"(grand |sub)?(total|totals|totais)( geral)?:?|media|mean|average|soma|sum")


def is_summary(cell: Cell) -> bool:
    """Tell whether a cell labels a total or an average."""
    return bool(SUMMARY.fullmatch(plain(cell)))


def dated_rows(below: Grid, header: Row, width: int, date_column: int) -> np.ndarray:
    """Mark the rows of data of a table whose periods run down, among all those ``below`` the header."""
    is_dated = below.column(date_column).map(dates.is_date, bool)
    is_data = is_dated.copy()
    first_data_row = int(is_dated.argmax())
    footer_end = 0
    for place in np.flatnonzero(~is_dated).tolist():
        if place < footer_end:
            continue
        row = below.row(place)
        if _opens_footer(row):
            footer_end = _where_data_go_on(below, is_dated, place, date_column)
            is_data[place:footer_end] = False
            continue
        if place > first_data_row and _heads_another_table(below, place, header, date_column):
            raise InputError(f"another table starts at line {row.line}. Keep one table in a file or sheet.")
        if row.cells == header.cells or _is_remark(below, row, place, width):
            continue
        if place < first_data_row and has_word_for_label(row, date_column):
            continue
        if place > first_data_row and is_summary(row.opening):
            continue
        if row.has_numbers(outside=date_column):
            label = cell_text(row.cell(date_column))
            raise InputError(f"{label!r} at line {row.line} is not a date. Correct it, or remove that row.")
        dates_follow = place + 1 < len(below) and is_dated[place + 1]
        if place > first_data_row and row.filled >= width > 1 and dates_follow:
            raise InputError(f"another table starts at line {row.line}. Keep one table in a file or sheet.")
    return is_data


def _heads_another_table(below: Grid, place: int, header: Row, date_column: int) -> bool:
    """Recognise a row with other names for all the columns, and none for the dates that follow it.

    A single name may be a remark, so it counts only if the frequency changes there.
    """
    row = below.row(place)
    columns = [column for column, name in enumerate(header.cells) if name != "" and column != date_column]
    names = [row.cell(column) for column in columns]
    if row.cell(date_column) != "" or "" in names or names == [header.cells[column] for column in columns]:
        return False
    above = [
        dates.parts_of(cell) for cell in below.cells[max(place - 5, 0) : place, date_column] if dates.is_date(cell)
    ]
    following = dates.parts_of(below.cells[place + 1, date_column]) if place + 1 < len(below) else None
    if following is None or row.has_numbers():
        return False
    return len(columns) > 1 or any(parts and parts.frequency != following.frequency for parts in above)


def _where_data_go_on(below: Grid, is_dated: np.ndarray, note: int, date_column: int) -> int:
    """Find the first dated row with numbers after a note. If there is none, the note runs to the end."""
    for place in map(int, note + np.flatnonzero(is_dated[note:])):
        if below.row(place).has_numbers(outside=date_column):
            return place
    return len(below)


def labelled_rows(below: Grid, header: Row, width: int) -> np.ndarray:
    """Mark the rows of data of a table without a column of dates, among all those ``below`` the header."""
    is_data = np.arange(len(below)) < _start_of_legend(below, width)
    # Most rows have an ordinary label and some values, and need no closer look.
    has_usual_label = below.column(0).map(lambda label: _is_usual_label(label, header), bool)
    is_usual = has_usual_label & ~below.cells.is_empty[:, 1:].all(axis=1)
    first_data_row = int(is_usual.argmax()) if is_usual.any() else len(below)
    unusual = np.flatnonzero(is_data & ~is_usual)
    for place, row in zip(unusual.tolist(), below.take(unusual), strict=True):
        if _opens_footer(row):
            _refuse_another_table(below.take(slice(place + 1, None)), width)
            is_data[place:] = False
            break
        if place > first_data_row:
            is_aside = _is_closing_total(below, row, place)
        else:
            is_aside = row.cell(0) == "" and not row.has_numbers()  # a row of units
        if is_aside or row.cells == header.cells or _is_remark(below, row, place, width):
            is_data[place] = False
        else:
            first_data_row = min(first_data_row, place)
    return is_data


def _is_usual_label(label: Cell, header: Row) -> bool:
    return label not in ("", header.cell(0)) and not FOOTER.match(plain(label)) and not is_summary(label)


def _refuse_another_table(footer: Grid, width: int) -> None:
    for row in footer:
        if row.filled >= width > 2 and row.has_numbers():
            raise InputError(f"another table starts near line {row.line}. Keep one table in a file or sheet.")


def _start_of_legend(below: Grid, width: int) -> int:
    """Find the first remark after the last row of values. What follows it, such as "b, break", is no data."""
    start = len(below)
    for place in reversed(range(len(below))):
        row = below.row(place)
        if row.has_numbers(outside=0) or any(map(symbols.stands_for_a_number, row.cells[1:])):
            return start
        if _is_remark(below, row, place, width):
            start = place
    return len(below)  # A table of words has no values, and so no legend.


def _opens_footer(row: Row) -> bool:
    return bool(FOOTER.match(row.opening)) and not row.has_numbers(outside=0)


def _is_remark(below: Grid, row: Row, place: int, width: int) -> bool:
    """Tell a row of one cell that is a remark from one that is a label without values."""
    if row.filled != 1:
        return False
    follows_blank_line = place > 0 and row.line > below.lines[place - 1] + 1
    reads_like_prose = len(row.opening) > 40 or ":" in row.opening
    return len(row.cells) < width or reads_like_prose or follows_blank_line


def _is_closing_total(below: Grid, row: Row, place: int) -> bool:
    """Tell whether a row is a total in one of the last two places. Higher up, "Soma" may well be a town."""
    if not is_summary(row.opening):
        return False
    return not any(later.has_numbers(outside=0) for later in below.take(slice(place + 2, place + 4)))
