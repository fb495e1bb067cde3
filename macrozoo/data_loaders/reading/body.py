"""Tell a table's rows of data from the totals, repeated headers and footnotes among and below them."""

import re

from macrozoo.data_loaders.reading import dates
from macrozoo.data_loaders.reading.grid import Cell, Row, cell_text
from macrozoo.data_loaders.spelling import plain
from macrozoo.errors import InputError

# Both patterns are matched in lower case and without accents.
FOOTER = re.compile(
    r"(fontes?|sources?|notas?|notes?|legenda|obs|elaboracao|observacao|observacoes)"  # one of these words,
    r"\b\s*($|[:.-])"  # alone or before a colon, a point or a dash,
    r"|\*|```"  # or else a footnote's star, or the fence that ends a block of Markdown
)
SUMMARY = re.compile(r"(grand |sub)?(total|totals|totais)( geral)?:?|media|mean|average|soma|sum")


def is_summary(cell: Cell) -> bool:
    """Tell whether a cell labels a total or an average."""
    return bool(SUMMARY.fullmatch(plain(cell)))


def dated_rows(rows: list[Row], header: Row, width: int, date_column: int) -> list[Row]:
    """Keep the rows of data of a table whose periods run down. ``rows`` are all those below the header."""
    body: list[Row] = []
    in_footer = False
    for place, row in enumerate(rows):
        if dates.is_date(row.cell(date_column)):
            if in_footer and row.has_numbers(outside=date_column):
                in_footer = False  # The data go on after a note.
            if not in_footer:
                body.append(row)
            continue
        in_footer = in_footer or _opens_footer(row)
        if in_footer or row.cells == header.cells or _is_remark(rows, place, width):
            continue
        if body and is_summary(row.opening):
            continue
        if row.has_numbers(outside=date_column):
            label = cell_text(row.cell(date_column))
            raise InputError(f"{label!r} at line {row.line} is not a date. Correct it, or remove that row.")
        dates_follow = place + 1 < len(rows) and dates.is_date(rows[place + 1].cell(date_column))
        if body and row.filled >= width > 1 and dates_follow:
            raise InputError(f"another table starts at line {row.line}. Keep one table in a file or sheet.")
    return body


def labelled_rows(rows: list[Row], header: Row, width: int) -> list[Row]:
    """Keep the rows of data of a table without a column of dates. ``rows`` are all those below the header."""
    body: list[Row] = []
    in_footer = False
    for place, row in enumerate(rows):
        if in_footer and row.filled >= width > 2 and row.has_numbers():
            raise InputError(f"another table starts near line {row.line}. Keep one table in a file or sheet.")
        in_footer = in_footer or _opens_footer(row)
        if in_footer or row.cells == header.cells or _is_remark(rows, place, width):
            continue
        if body and _is_closing_total(rows, place):
            continue
        is_row_of_units = not body and row.cell(0) == "" and not row.has_numbers()
        if not is_row_of_units:
            body.append(row)
    return body


def _opens_footer(row: Row) -> bool:
    return bool(FOOTER.match(row.opening)) and not row.has_numbers(outside=0)


def _is_remark(rows: list[Row], place: int, width: int) -> bool:
    """Tell a row of one cell that is a remark from one that is a label without values."""
    row = rows[place]
    if row.filled != 1:
        return False
    follows_blank_line = place > 0 and row.line > rows[place - 1].line + 1
    reads_like_prose = len(row.opening) > 40 or ":" in row.opening
    return len(row.cells) < width or reads_like_prose or follows_blank_line


def _is_closing_total(rows: list[Row], place: int) -> bool:
    """Tell whether a row is a total in one of the last two places. Higher up, "Soma" may well be a town."""
    if not is_summary(rows[place].opening):
        return False
    return not any(later.has_numbers(outside=0) for later in rows[place + 2 : place + 4])
