"""The cells of a text file, such as CSV or TSV."""

import csv
import io
import itertools
import re
from collections import Counter
from typing import NamedTuple

from macrozoo.data_loaders.reading import dates, numbers
from macrozoo.data_loaders.reading.grid import Grid, Notes, Row
from macrozoo.data_loaders.reading.limits import check_limit
from macrozoo.errors import InputError

SEPARATORS = ("\t", ";", "|", ",")
PADDING = " \t\r\n\xa0\u200b\ufeff"  # The last three are spaces that do not break or have no width.
DOS_END_OF_FILE = "\x1a"

NOT_A_TABLE = re.compile(
    r"""\s*(
        <[!?a-zA-Z]         # HTML or XML opens with a tag.
        | %PDF
        | [\[{]\s*[\[{"]    # JSON opens with a bracket, and then another bracket or a quotation mark.
    )""",
    re.VERBOSE,
)
# Excel lets a file name its separator on the first line, as in sep=; with or without quotation marks.
DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?\s*?(?=[\r\n])')


class SeparatorScore(NamedTuple):
    """How well a separator splits the top of a file. The second field breaks ties in the first."""

    numbers_and_dates: int
    rows_of_equal_length: int


def read_text(text: str, separator: str | None, notes: Notes) -> Grid:
    """Split text into cells, finding the separator if none is given."""
    if "\x00" in text[:10_000] or NOT_A_TABLE.match(text):
        raise InputError("it is not a table, but a web page, JSON or a binary file. Save it as CSV or as a workbook.")
    check_limit(max(text.count("\n"), text.count("\r")), "rows")

    declared = DECLARED_SEPARATOR.match(text)
    if declared:
        text = text[declared.end() :]
        separator = separator or declared[1]
    separator = separator or _find_separator(text)
    if len(separator) != 1:
        raise InputError(f"separator must be one character, not {separator!r}.")
    check_limit(text.count(separator), "cells")
    notes["separator"] = repr(separator)

    rows = _split_rows(text, separator)
    if text.count('"') % 2 and _has_swallowed_rows(rows, separator):
        raise InputError("a quotation mark is never closed, so rows run together.")
    return Grid(rows, separator, _unfinished_line(text, rows))


def _find_separator(text: str) -> str:
    """Choose the separator with the best score. If none of them splits two rows alike, the cells are between spaces."""
    scores = {separator: _score(text, separator) for separator in SEPARATORS}
    best = max(scores, key=lambda separator: scores[separator])
    equal_rows = scores[best].rows_of_equal_length
    if equal_rows > 1:
        return best
    is_one_line = "\n" not in text.strip()
    return best if equal_rows == 1 and is_one_line else " "


def _score(text: str, separator: str) -> SeparatorScore:
    reader = csv.reader(io.StringIO(text[:300_000], newline=""), delimiter=separator, skipinitialspace=True)
    try:
        rows = [row for row in itertools.islice(reader, 100) if len(row) > 1]
    except csv.Error:
        return SeparatorScore(0, 0)
    cells = [cell.strip() for row in rows for cell in row[:50]]
    rows_by_length = Counter(len(row) for row in rows)
    return SeparatorScore(
        numbers_and_dates=sum(numbers.is_number(cell) or dates.is_date(cell) for cell in cells),
        rows_of_equal_length=max(rows_by_length.values(), default=0),
    )


def _split_rows(text: str, separator: str) -> list[Row]:
    lines = io.StringIO(text.rstrip(DOS_END_OF_FILE), newline="")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows = []
    try:
        for cells in reader:
            check_limit(len(cells), "columns")
            rows.append(Row(reader.line_num, [cell.strip(PADDING) for cell in cells]))
    except csv.Error as error:
        raise InputError(
            f"line {reader.line_num} cannot be split; a quotation mark may be unclosed ({error})."
        ) from error
    return rows


def _has_swallowed_rows(rows: list[Row], separator: str) -> bool:
    """Tell whether some cell holds both a separator and a line break, as it does after an unclosed quotation mark."""
    cells = (str(cell) for row in rows for cell in row.cells)
    return any(separator in cell and "\n" in cell for cell in cells)


def _unfinished_line(text: str, rows: list[Row]) -> int | None:
    """Return the number of the last line, if it lacks a line break and is shorter than the line above."""
    if len(rows) > 2 and not text.endswith(("\n", "\r")) and len(rows[-1].cells) < len(rows[-2].cells):
        return rows[-1].line
    return None
