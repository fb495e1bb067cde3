"""The limits on a file's size, which keep a huge or malformed file from exhausting the memory."""

from macrozoo.errors import InputError

LIMITS = {
    "bytes": 250_000_000,
    "unpacked bytes": 500_000_000,
    "rows": 2_000_000,
    "columns": 20_000,
    "cells": 25_000_000,
}
# The limit of rows is one of data. For every so many of them, a file may have one line more: a header, title or note.
ROWS_PER_SPARE_LINE = 2000

# The parser of a binary format is stopped at this time and memory, which grow with the size of the file.
PARSER_LIMITS = {"seconds": 30, "seconds per megabyte": 5, "megabytes": 2000, "megabytes per megabyte": 20}


def check_limit(count: int, what: str) -> None:
    """Refuse a file that has too many of ``what``, which is a key of ``LIMITS``."""
    allowed = LIMITS[what]
    if what == "rows":
        allowed += allowed // ROWS_PER_SPARE_LINE
    if count > allowed:
        raise InputError(f"it has {count:,} {what}, and the limit is {LIMITS[what]:,}. Split it, or keep less of it.")


def check_shape(rows: int, columns: int) -> None:
    """Refuse a table that has too many rows, columns or cells."""
    check_limit(rows, "rows")
    check_limit(columns, "columns")
    check_limit(rows * columns, "cells")
