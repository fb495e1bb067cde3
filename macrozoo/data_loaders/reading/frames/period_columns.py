"""Find the values of a table whose periods run across, among its flags, totals and remarks."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from macrozoo.data_loaders.reading.grid import Cell, Notes, Table
from macrozoo.data_loaders.reading.layouts.body import is_summary
from macrozoo.data_loaders.reading.spellings import dates, numbers, symbols
from macrozoo.errors import InputError


class PeriodColumn(NamedTuple):
    """A period, as the header writes it, and the column that holds its values."""

    period: Cell
    place: int


def period_columns(table: Table, first: int, notes: Notes) -> list[PeriodColumn]:
    """Pair each period with its values. A period may head a second, unnamed column, if one of the two holds flags."""
    groups: list[list[int]] = []
    for place in range(first, len(table.header)):
        if table.name(place):
            groups.append([place])
        elif not table.is_blank(place):
            groups[-1].append(place)

    columns = []
    left_out = []
    for group in groups:
        heading = table.header[group[0]]
        if dates.is_date(heading):
            columns.append(PeriodColumn(heading, _column_of_values(table, group, notes)))
        elif not is_summary(heading):
            left_out.append(repr(table.name(group[0])))
    notes.add_some("columns left out", left_out)
    return columns


def _column_of_values(table: Table, group: list[int], notes: Notes) -> int:
    if len(group) == 1:
        return group[0]
    with_values = [place for place in group if not holds_only_flags(table.column(place))]
    if len(with_values) > 1:
        raise InputError(f"column {with_values[1] + 1} has values but no period above it. Keep one variable in a file.")
    notes["columns of flags"] = "left out"
    return with_values[0] if with_values else group[0]


def holds_only_flags(cells: np.ndarray) -> bool:
    """Tell whether every cell that is not empty is a flag, such as "A" or "(E)"."""
    return all(cell == "" or symbols.is_flag(cell) for cell in cells)


def without_rows_of_flags(table: Table, places: list[int], notes: Notes) -> Table:
    """Drop the rows that flag the values of the row above, such as "Codes, A, A, P"."""
    body = table.body
    is_flags = np.zeros(len(body), bool)
    is_empty = np.zeros(len(body), bool)
    # A row that ends in a number holds no flags, which spares a look at the others' every cell.
    for row in np.flatnonzero([not numbers.is_number(cell) for cell in body.cells[:, places[-1]]]).tolist():
        cells = body.cells[row, places]
        if holds_only_flags(cells):
            written = set(cells) - {""}
            is_empty[row] = not written
            is_flags[row] = row > 0 and not all(map(symbols.stands_for_a_number, written))
    if not is_flags.any():
        return table
    # A series without values has a row of flags too, which is empty and known by its label.
    labels = pd.Index(body.cells[:, 0], object)
    is_flags |= is_empty & labels.isin(labels[is_flags]) & ~labels.isin(labels[~is_flags & ~is_empty])
    notes.add_some("lines of flags, left out", body.lines[is_flags].tolist())
    return table._replace(body=body.take(~is_flags))
