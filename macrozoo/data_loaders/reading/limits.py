"""The limits on a file's size, which keep a huge or malformed file from exhausting the memory."""

from macrozoo.errors import InputError

LIMITS = {
    "bytes": 250_000_000,
    "unpacked bytes": 500_000_000,
    "rows": 2_000_000,
    "columns": 20_000,
    "cells": 25_000_000,
}


def check_limit(count: int, what: str) -> None:
    """Refuse a file that has too many of ``what``, which is a key of ``LIMITS``."""
    if count > LIMITS[what]:
        raise InputError(f"it has {count:,} {what}, and the limit is {LIMITS[what]:,}. Split it, or keep less of it.")


def check_shape(rows: int, columns: int) -> None:
    """Refuse a table that has too many rows, columns or cells."""
    check_limit(rows, "rows")
    check_limit(columns, "columns")
    check_limit(rows * columns, "cells")
