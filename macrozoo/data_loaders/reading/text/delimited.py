"""The cells of a text file, such as CSV or TSV."""

import csv
import io
import itertools
import re
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as compute

from macrozoo.data_loaders.reading.cell_array import CellArray
from macrozoo.data_loaders.reading.grid import Grid, Notes
from macrozoo.data_loaders.reading.limits import check_limit, check_shape
from macrozoo.data_loaders.reading.spellings import dates, numbers
from macrozoo.data_loaders.reading.text import splitting
from macrozoo.errors import InputError

SEPARATORS = ("\t", ";", "|", ",")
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
    check_limit(max(text.count("\n"), text.count("\r") if "\r" in text else 0), "rows")

    declared = DECLARED_SEPARATOR.match(text)
    if declared:
        text = text[declared.end() :]
        separator = separator or declared[1]
    separator = separator or _find_separator(text)
    if len(separator) != 1:
        raise InputError(f"separator must be one character, not {separator!r}.")
    check_limit(text.count(separator), "cells")
    notes["separator"] = repr(separator)

    rows = splitting.split(text.rstrip(DOS_END_OF_FILE), separator)
    if '"' in text and text.count('"') % 2 and _has_swallowed_rows(rows.cells, separator):
        raise InputError("a quotation mark is never closed, so rows run together.")
    grid = _to_grid(rows)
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


def _to_grid(rows: splitting.Split) -> Grid:
    cells = CellArray.of_text(rows.cells)
    lengths = rows.lengths
    check_limit(lengths.max(initial=0), "columns")
    usual_width = lengths[:LONG_FILE].max(initial=0)
    if lengths.max(initial=0) > usual_width + 1:
        cells, lengths = _without_surplus(cells, lengths, usual_width)
    check_shape(len(lengths), lengths.max(initial=0))
    return Grid.from_cells(cells, lengths, rows.lines)


def _without_surplus(cells: CellArray, lengths: np.ndarray, width: int) -> tuple[CellArray, np.ndarray]:
    """Keep one cell beyond the usual width, so that a footnote full of commas does not widen the whole grid."""
    is_kept = np.ones(lengths.sum(), bool)
    is_empty = cells.is_empty
    is_long = lengths > width + 1
    for end, length in zip(np.cumsum(lengths)[is_long], lengths[is_long], strict=True):
        surplus = slice(end - length + width, end)
        is_kept[surplus] = False
        is_kept[surplus.start + is_empty[surplus].argmin()] = True  # the first that is filled, if any is
    return cells.select(is_kept), np.minimum(lengths, width + 1)


def _has_swallowed_rows(cells: pa.Array, separator: str) -> bool:
    """Tell whether some cell holds both a separator and a line break, as it does after an unclosed quotation mark."""
    has_both = compute.and_(compute.match_substring(cells, separator), compute.match_substring(cells, "\n"))
    return bool(compute.any(has_both).as_py())


def _unfinished_line(text: str, grid: Grid) -> int | None:
    """Return the number of the last line, if it lacks a line break and is shorter than the line above."""
    if len(grid) < 3 or text.endswith(("\n", "\r")):
        return None
    return int(grid.lines[-1]) if grid.lengths[-1] < grid.lengths[-2] else None
