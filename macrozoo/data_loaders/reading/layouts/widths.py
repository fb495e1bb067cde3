"""Give a table's header and rows one width, and refuse rows whose length shows that their cells have slipped."""

import numpy as np

from macrozoo.data_loaders.reading.grid import Cell, Grid, Notes, Row, used_width
from macrozoo.data_loaders.reading.spellings import numbers
from macrozoo.errors import InputError
from macrozoo.language import say


def fit_to_header(names: list[Cell], header: Row, body: Grid, notes: Notes) -> tuple[list[Cell], Grid]:
    """Return the names and the body, cut or padded to the columns that are in use."""
    if _has_unnamed_row_names(names, body):
        names = ["", *names]
    named_width = used_width(names)
    _check_short_rows(body, named_width, notes)

    is_beyond = ~body.cells.is_empty[:, named_width:]
    # A row with as many separators as the header has not slipped. It has a cell in a column without a name.
    has_slipped = is_beyond.any(axis=1) & (body.lengths != len(header.cells))
    if has_slipped.any():
        raise InputError(
            f"line {body.lines[has_slipped.argmax()]} has more cells than the header's {named_width}. A number or a "
            f"name may hold an unquoted separator."
        )
    unnamed_count = int(np.flatnonzero(is_beyond.any(axis=0)).max(initial=-1)) + 1
    padding: list[Cell] = [""] * unnamed_count
    return names[:named_width] + padding, body.first_columns(named_width + unnamed_count)


def _has_unnamed_row_names(names: list[Cell], body: Grid) -> bool:
    """Recognise a table written by R, whose header leaves out the column of row names and so is one cell short."""
    if body.separator == "," or len(body) < 2 or numbers.is_number(body.cells[0, 0]):
        return False
    return bool((body.lengths == len(names) + 1).all() and not body.column(len(names)).is_empty.any())


def _check_short_rows(body: Grid, width: int, notes: Notes) -> None:
    """Refuse a last row that was cut off, and warn of other short rows."""
    short = body.take(body.lengths < width)
    if body.unfinished_line in short.lines:
        raise InputError(f"its last line, {body.unfinished_line}, stops short. The file may be cut off.")
    with_values = short.lines[(~short.cells.is_empty).sum(axis=1) > 1]
    if len(with_values):
        notes.doubt(
            say(
                "Line {line} ({count} in all) has fewer cells than the header. Its last columns are read as missing.",
                line=with_values[0],
                count=len(with_values),
            )
        )
