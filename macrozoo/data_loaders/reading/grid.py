"""The records that the reader's steps hand to one another."""

import datetime
import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from macrozoo.data_loaders.reading.cell_array import EMPTY, Cell, CellArray
from macrozoo.data_loaders.reading.spellings import numbers
from macrozoo.data_loaders.spelling import as_text, plain

# The layout of a table is judged from this many rows at its top.
TOP_ROWS = 60


class Notes(dict[str, str]):
    """What each step has understood, under a heading. `macrozoo inspect` prints the notes in their order.

    Attributes:
        doubts: What the user should be warned of, once the file has been read.
    """

    def __init__(self) -> None:
        super().__init__()
        self.doubts: list[str] = []

    def doubt(self, message: str) -> None:
        """Record a warning, unless it has been recorded already."""
        if message not in self.doubts:
            self.doubts.append(message)

    def add_some(self, heading: str, items: Sequence[object]) -> None:
        """Add the first few items, if there are any, to the note under a heading."""
        if len(items) == 0:
            return
        shown = [str(item) for item in items[:10]]
        if len(items) > 10:
            shown.append("…")
        if heading in self:
            shown.insert(0, self[heading])
        self[heading] = ", ".join(shown)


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
        """Tell whether any cell is a number, flagged or not, leaving aside the column ``outside``."""
        return any(numbers.is_value(cell) for column, cell in enumerate(self.cells) if column != outside)


@dataclass(frozen=True)
class Grid:
    """Rows of a file, held as one rectangle so that whole columns can be examined at once.

    Attributes:
        cells: The cells, rows by columns. Short rows are padded with empty cells.
        lines: Each row's line number, from one.
        lengths: How many cells each row has in the file.
        separator: The character between the cells of a text file.
        unfinished_line: The last line of a text file, if it looks as though it was cut off.
    """

    cells: CellArray
    lines: np.ndarray
    lengths: np.ndarray
    separator: str | None = None
    unfinished_line: int | None = None

    @classmethod
    def from_cells(cls, cells: CellArray, lengths: np.ndarray, lines: np.ndarray) -> Self:
        """Build a grid from all cells in reading order, and each row's length and line number."""
        is_in_file = np.arange(lengths.max(initial=1)) < lengths[:, None]
        addresses = np.full(is_in_file.shape, EMPTY, cells.addresses.dtype)
        addresses[is_in_file] = cells.addresses
        return cls(replace(cells, addresses=addresses), lines, lengths)

    @classmethod
    def from_rows(cls, rows: Sequence[Sequence[Cell]]) -> Self:
        """Build a grid from rows that begin at the first line."""
        cells = CellArray.of_objects([cell for row in rows for cell in row])
        return cls.from_cells(cells, np.array([len(row) for row in rows], int), 1 + np.arange(len(rows)))

    def __len__(self) -> int:
        return len(self.lines)

    def __iter__(self) -> Iterator[Row]:
        for start in range(0, len(self), TOP_ROWS):
            batch = slice(start, start + TOP_ROWS)
            for line, length, cells in zip(self.lines[batch], self.lengths[batch], self.cells[batch], strict=True):
                yield Row(int(line), cells[:length].tolist())

    @property
    def width(self) -> int:
        """The number of columns."""
        return self.cells.addresses.shape[1]

    def row(self, place: int) -> Row:
        """Return one row, without its padding."""
        return Row(int(self.lines[place]), self.cells[place, : self.lengths[place]].tolist())

    def column(self, place: int) -> CellArray:
        """Return one column."""
        return self.cells.select(np.s_[:, place])

    @functools.cached_property
    def top(self) -> list[Row]:
        """The first rows, from which the layout is judged."""
        return list(self.take(slice(TOP_ROWS)))

    def take(self, places: slice | np.ndarray | list[int]) -> Self:
        """Keep the rows that a slice, a mask or a list of places selects."""
        return replace(self, cells=self.cells.select(places), lines=self.lines[places], lengths=self.lengths[places])

    def take_columns(self, columns: Sequence[int]) -> Self:
        """Keep these columns, which are in ascending order."""
        lengths = np.searchsorted(columns, self.lengths)
        return replace(self, cells=self.cells.select(np.s_[:, list(columns)]), lengths=lengths)

    def first_columns(self, count: int) -> Self:
        """Keep this many columns, from the left."""
        return replace(self, cells=self.cells.select(np.s_[:, :count]), lengths=np.minimum(self.lengths, count))

    def with_cells(self, where: tuple[int | slice, int | slice], cells: np.ndarray) -> Self:
        """Return a copy in which a row or a column holds other cells."""
        return replace(self, cells=self.cells.replaced(where, cells))

    def with_lengths(self, lengths: np.ndarray) -> Self:
        """Return the same cells as rows of other lengths."""
        return replace(self, lengths=lengths)

    def without_empty_rows(self) -> Self:
        """Drop the rows that have no cell filled."""
        is_empty = np.asarray(self.cells.is_empty.all(axis=1))
        return self.take(~is_empty) if is_empty.any() else self


class Table(NamedTuple):
    """The header and the body of a table, all of one width.

    Attributes:
        header: The name of each column.
        body: The rows of data.
        titles: The first rows of the file.
        metadata: The rows above the data, which may hold the series' units and codes.
        date_column: The column of dates, if the periods run down.
        first_period_column: The first column that is headed by a date, if the periods run across.
        periods_in_two_rows: Whether those dates were joined from a row of years and a row of months or quarters.
    """

    header: list[Cell]
    body: Grid
    titles: list[Row]
    metadata: list[Row]
    date_column: int | None
    first_period_column: int | None
    periods_in_two_rows: bool = False

    def name(self, column: int) -> str:
        """Return a column's name as text."""
        return cell_text(self.header[column])

    def column(self, column: int) -> np.ndarray:
        """Return a column's cells, from the top of the body to its bottom."""
        return self.body.cells[:, column]

    def is_blank(self, column: int) -> bool:
        """Tell whether a column has neither a name nor a value."""
        return not self.name(column) and bool(self.body.column(column).is_empty.all())
