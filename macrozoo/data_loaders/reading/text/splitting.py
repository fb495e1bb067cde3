"""Split text into cells. Python's csv module defines the answer, and a quicker way gives the same for usual files."""

import csv
import io
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as compute

from macrozoo.errors import InputError

ASCII_PADDING = " \t\r\n"
PADDING = ASCII_PADDING + "\xa0\u200b\ufeff"  # The last three are spaces that do not break or have no width.
# This cell has no quotation mark, or is wholly inside a pair of them, with any marks of its own doubled.
WELL_QUOTED = r'^[^"]*$|^ *"([^"]|"")*"[ \r]*$'


class Split(NamedTuple):
    """All cells in reading order and without their padding, and each row's length and line number."""

    cells: pa.Array
    lengths: np.ndarray
    lines: np.ndarray


def split(text: str, separator: str) -> Split:
    """Split text into rows of cells. An empty line is a row of one empty cell."""
    return split_at_once(text, separator) or split_row_by_row(text, separator)


def split_row_by_row(text: str, separator: str) -> Split:
    """Split any text, with the csv module."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    cells = []
    lengths = []
    lines = []
    try:
        for row in reader:
            cells += row or [""]
            lengths.append(len(row) or 1)
            lines.append(reader.line_num)
    except csv.Error as error:
        raise InputError(
            f"line {reader.line_num} cannot be split; a quotation mark may be unclosed ({error})."
        ) from error
    trimmed = compute.utf8_trim(pa.array(cells, pa.large_string()), PADDING)
    return Split(trimmed, np.array(lengths, int), np.array(lines, int))


def split_at_once(text: str, separator: str) -> Split | None:
    """Split text by finding all the ends of cells at once. Return None if the text is too unusual for that."""
    has_lone_returns = "\r" in text and text.count("\r") != text.count("\r\n")
    if not text or has_lone_returns or separator in ' "\r\n' or not separator.isascii():
        return None
    characters = np.frombuffer(bytearray(text if text.endswith("\n") else text + "\n", "utf-8"), np.uint8)
    is_end = characters == ord("\n")
    line_breaks = np.flatnonzero(is_end)
    is_end |= characters == ord(separator)
    has_quotes = '"' in text
    if has_quotes:
        is_quoted = np.logical_xor.accumulate(characters == ord('"'))  # An odd number of marks has gone before.
        if is_quoted[-1]:
            return None
        is_end &= ~is_quoted
    ends = np.flatnonzero(is_end)
    last_cells = np.flatnonzero(characters[ends] == ord("\n"))
    lines = 1 + np.flatnonzero(is_end[line_breaks])

    # Each cell runs up to and over its end, which becomes a space and is trimmed with the rest of the padding.
    characters[ends] = ord(" ")
    offsets = np.zeros(len(ends) + 1, np.int64)
    np.add(ends, 1, out=offsets[1:])
    cells = pa.Array.from_buffers(pa.large_string(), len(ends), [None, pa.py_buffer(offsets), pa.py_buffer(characters)])
    if has_quotes:
        if not compute.all(compute.match_substring_regex(cells, WELL_QUOTED)).as_py():
            return None
        cells = _unquoted(cells)
    cells = compute.ascii_trim(cells, ASCII_PADDING) if text.isascii() else compute.utf8_trim(cells, PADDING)
    return Split(cells, np.diff(last_cells, prepend=-1), lines)


def _unquoted(cells: pa.Array) -> pa.Array:
    cells = compute.ascii_trim(cells, " \r")
    inside = compute.replace_substring(compute.utf8_slice_codeunits(cells, 1, -1), '""', '"')
    return compute.if_else(compute.starts_with(cells, '"'), inside, cells)
