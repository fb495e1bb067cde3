"""Make a grid of what a binary file stores: the cells of a sheet, or a DataFrame."""

import pandas as pd

from macrozoo.data_loaders.reading.grid import Grid, Row
from macrozoo.data_loaders.reading.limits import check_shape
from macrozoo.data_loaders.reading.sheets import Sheet


def grid_of_sheet(sheet: Sheet) -> Grid:
    """Number a sheet's rows, and strip the spaces around its text."""
    rows = []
    for line, cells in enumerate(sheet, start=1):
        rows.append(Row(line, [cell.strip() if isinstance(cell, str) else cell for cell in cells]))
    return Grid(rows)


def grid_of_frame(frame: pd.DataFrame) -> Grid:
    """Put the names of a DataFrame's columns in the first row, and its values below. Its index is ignored."""
    check_shape(*frame.shape)
    header = list(frame.columns)
    body = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    return Grid([Row(line, cells) for line, cells in enumerate([header, *body], start=1)])
