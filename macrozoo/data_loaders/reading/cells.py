"""From a file of any kind to a grid of cells."""

import re
from pathlib import Path

from macrozoo.data_loaders.reading import binary, delimited
from macrozoo.data_loaders.reading.archives import ZIP, read_bytes, unpack
from macrozoo.data_loaders.reading.decoding import decode
from macrozoo.data_loaders.reading.grid import Grid, Notes
from macrozoo.data_loaders.reading.limits import LIMITS
from macrozoo.data_loaders.reading.options import TableOptions

__all__ = ["LIMITS", "decode", "read_bytes", "read_grid", "unpack"]

XLS = b"\xd0\xcf\x11\xe0"
PARQUET = b"PAR1"
STATA = b"<stata_dta>"
# Before Stata 13, a file opens with three bytes: the format's number (105 to 115), the byte order (1 or 2) and a one.
OLD_STATA = re.compile(rb"[\x69-\x73][\x01\x02]\x01")


def read_grid(path: Path, options: TableOptions, notes: Notes) -> Grid:
    """Read all of a file's cells."""
    member = None if options.sheet is None else str(options.sheet)
    data = unpack(read_bytes(path), member)
    file_format = _format_of(data)
    notes["format"] = file_format
    if file_format == "workbook":
        return binary.read_workbook(data, options.sheet, options.frequency, notes)
    if file_format in ("Parquet", "Stata"):
        return binary.read_data_frame(data, file_format)
    text, encoding = decode(data, options.encoding)
    notes["encoding"] = encoding
    return delimited.read_text(text, options.separator, notes)


def _format_of(data: bytes) -> str:
    """Tell a file's format from its first bytes, whatever its name says."""
    if data.startswith((ZIP, XLS)):
        return "workbook"
    if data.startswith(PARQUET):
        return "Parquet"
    if data.startswith(STATA) or OLD_STATA.match(data):
        return "Stata"
    return "text"
