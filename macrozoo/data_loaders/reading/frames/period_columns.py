"""Find the values of a table whose periods run across, among its flags, totals and remarks."""

import re
from typing import NamedTuple

import numpy as np

from macrozoo.data_loaders.reading.grid import Cell, Notes, Table
from macrozoo.data_loaders.reading.layouts.body import is_summary
from macrozoo.data_loaders.reading.spellings import dates, symbols
from macrozoo.data_loaders.spelling import plain
from macrozoo.errors import InputError

FLAGS_LABEL = re.compile(r"(obs\w*[ _])?(codes|flags?|status|footnotes?|quality|symbols?)")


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
    """Drop the rows that flag the values of the row above, such as "Codes, A, A, P".

    The label tells such a row from a series whose every value is withheld.
    """
    body = table.body
    is_flags = body.column(0).map(lambda label: bool(FLAGS_LABEL.fullmatch(plain(label))), bool)
    is_flags[is_flags] = [holds_only_flags(cells) for cells in body.take(is_flags).cells[:, places]]
    notes.add_some("lines of flags, left out", body.lines[is_flags].tolist())
    return table._replace(body=body.take(~is_flags)) if not is_flags.all() else table
