"""The cells of a text file, such as CSV or TSV."""

import csv
import io
import itertools
import re
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from macrozoo.data_loaders.reading import dates, numbers
from macrozoo.data_loaders.reading.grid import Grid, Notes
from macrozoo.data_loaders.reading.limits import check_limit, check_shape
from macrozoo.errors import InputError

SEPARATORS = ("\t", ";", "|", ",")
PADDING = " \t\r\n\xa0\u200b\ufeff"  # The last three are spaces that do not break or have no width.
DOS_END_OF_FILE = "\x1a"
LONG_FILE = 1000  # The table's width is known after this many rows.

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

    grid = _split_rows(text, separator)
    if text.count('"') % 2 and _has_swallowed_rows(grid, separator):
        raise InputError("a quotation mark is never closed, so rows run together.")
    return replace(grid, separator=separator, unfinished_line=_unfinished_line(text, grid))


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
        numbers_and_dates=sum(numbers.is_value(cell) or dates.is_date(cell) for cell in cells),
        rows_of_equal_length=max(rows_by_length.values(), default=0),
    )


def _split_rows(text: str, separator: str) -> Grid:
    file = io.StringIO(text.rstrip(DOS_END_OF_FILE), newline="")
    reader = csv.reader(file, delimiter=separator, skipinitialspace=True)
    cells: list[str] = []
    lengths: list[int] = []
    lines = []
    longest = 0
    try:
        for row in reader:
            if len(row) > longest:
                check_limit(len(row), "columns")
                if len(lengths) > LONG_FILE:
                    row = _fold_surplus(row, max(lengths[:LONG_FILE]), separator)
                longest = max(longest, len(row))
            if row:
                cells += row
                lengths.append(len(row))
                lines.append(reader.line_num)
    except csv.Error as error:
        raise InputError(
            f"line {reader.line_num} cannot be split; a quotation mark may be unclosed ({error})."
        ) from error
    check_shape(len(lengths), longest)
    return Grid.from_cells([cell.strip(PADDING) for cell in cells], lengths, lines)


def _fold_surplus(row: list[str], width: int, separator: str) -> list[str]:
    """Join the cells beyond the table's width into one, so that a footnote full of commas does not widen the grid."""
    return [*row[:width], separator.join(row[width:]).strip(separator)]


def _has_swallowed_rows(grid: Grid, separator: str) -> bool:
    """Tell whether some cell holds both a separator and a line break, as it does after an unclosed quotation mark."""
    return any(separator in cell and "\n" in cell for cell in grid.cells.flat)


def _unfinished_line(text: str, grid: Grid) -> int | None:
    """Return the number of the last line, if it lacks a line break and is shorter than the line above."""
    if len(grid) < 3 or text.endswith(("\n", "\r")):
        return None
    follows_a_row = grid.lines[-1] == grid.lines[-2] + 1
    return int(grid.lines[-1]) if follows_a_row and grid.lengths[-1] < grid.lengths[-2] else None
