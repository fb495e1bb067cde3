"""Remove the column in which pandas or R has numbered every row of a file that it saved again, notes and all."""

import numpy as np

from macrozoo.data_loaders.reading.grid import Grid, Notes, cell_text
from macrozoo.data_loaders.reading.layouts import date_search
from macrozoo.data_loaders.reading.spellings import numbers


def without_row_numbers(grid: Grid, notes: Notes) -> Grid:
    """Drop a first column that has no name and counts the rows, if something else can label or date them."""
    if len(grid) < 3 or grid.width < 3 or grid.cells[0, 0] != "" or not _counts_the_rows(grid):
        return grid
    rest = grid.take_columns(range(1, grid.width)).without_empty_rows()
    if len(rest) < 2:
        return grid
    has_labels = rest.cells[1, 0] != "" and not numbers.is_number(rest.cells[1, 0])
    if not has_labels and not date_search.dates_across(rest.top) and not date_search.dates_down(rest.top):
        return grid
    notes["row numbers"] = "left out"
    return rest


def _counts_the_rows(grid: Grid) -> bool:
    """Tell whether the first column counts from zero or one below the first row. Its top and its end are examined."""
    first = cell_text(grid.cells[1, 0])
    if first not in ("0", "1"):
        return False
    places = np.unique([*range(1, len(grid.top)), len(grid) - 1])
    return list(map(cell_text, grid.cells[places, 0])) == [str(place - 1 + int(first)) for place in places]
