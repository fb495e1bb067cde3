"""The records that the reader's steps hand to one another."""

import datetime
from collections.abc import Hashable
from typing import NamedTuple, TypeAlias

from macrozoo.data_loaders.reading import numbers
from macrozoo.data_loaders.spelling import as_text, plain

# A cell is text, or a number or date that the file stores as such. An empty cell is "".
Cell: TypeAlias = Hashable

# Each step notes what it has understood, under a heading, and `macrozoo inspect` prints the notes in that order.
Notes: TypeAlias = dict[str, str]

# The layout of a table is judged from this many rows at its top.
TOP_ROWS = 60


def cell_text(cell: Cell) -> str:
    """Write a cell as a label. A date loses its time of day."""
    if isinstance(cell, datetime.date):
        return cell.isoformat()[:10]
    return as_text(cell)


def used_width(cells: list[Cell]) -> int:
    """Count the cells up to the last one that is not empty."""
    return 1 + max(column for column, cell in enumerate(cells) if cell != "")


class Row(NamedTuple):
    """One row of a file, with its line number, which counts from one."""

    line: int
    cells: list[Cell]

    @property
    def filled(self) -> int:
        """The number of cells that are not empty."""
        return len(self.cells) - self.cells.count("")

    @property
    def opening(self) -> str:
        """The first cell that is not empty, in lower case and without accents."""
        return plain(next(cell for cell in self.cells if cell != ""))

    def cell(self, column: int) -> Cell:
        """Return the cell in a column, or an empty one if the row stops before it."""
        return self.cells[column] if column < len(self.cells) else ""

    def has_numbers(self, outside: int | None = None) -> bool:
        """Tell whether any cell is a number, leaving aside the column ``outside``."""
        return any(numbers.is_number(cell) for column, cell in enumerate(self.cells) if column != outside)


class Grid(NamedTuple):
    """All the rows of a file, titles and footnotes included.

    Attributes:
        rows: The rows, which may differ in length.
        separator: The character between the cells of a text file.
        unfinished_line: The last line of a text file, if it looks as though it was cut off.
    """

    rows: list[Row]
    separator: str | None = None
    unfinished_line: int | None = None


class Table(NamedTuple):
    """The header and the body of a table, all of one width.

    Attributes:
        header: The name of each column.
        body: The rows of data.
        date_column: The column of dates, if the periods run down.
        first_period_column: The first column that is headed by a date, if the periods run across.
        comma_separated: Whether commas part the cells, which makes a decimal comma unlikely.
        from_sidra: Whether the file is a download from IBGE's SIDRA, which has symbols of its own.
    """

    header: list[Cell]
    body: list[Row]
    date_column: int | None
    first_period_column: int | None
    comma_separated: bool
    from_sidra: bool

    def name(self, column: int) -> str:
        """Return a column's name as text."""
        return cell_text(self.header[column])

    def column(self, column: int) -> list[Cell]:
        """Return a column's cells, from the top of the body to its bottom."""
        return [row.cells[column] for row in self.body]

    def is_blank(self, column: int) -> bool:
        """Tell whether a column has neither a name nor a value."""
        return not self.name(column) and all(row.cells[column] == "" for row in self.body)
