"""Make a grid of what a binary file stores: the cells of a sheet, or a DataFrame."""

import pandas as pd

from macrozoo.data_loaders.reading.files.sheets import Sheet
from macrozoo.data_loaders.reading.grid import Grid
from macrozoo.data_loaders.reading.limits import check_shape


def grid_of_sheet(sheet: Sheet) -> Grid:
    """Strip the spaces around a sheet's text."""
    return Grid.from_rows([[cell.strip() if isinstance(cell, str) else cell for cell in row] for row in sheet])


def grid_of_frame(frame: pd.DataFrame) -> Grid:
    """Put the names of a DataFrame's columns in the first row, and its values below. Its index is ignored."""
    check_shape(*frame.shape)
    header = list(frame.columns)
    body = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    return Grid.from_rows([header, *body])
