"""The cells of a workbook, a Parquet file or a Stata file."""

import io
from collections.abc import Sequence

import pandas as pd

from macrozoo.data_loaders.reading.grid import Cell, Grid, Notes
from macrozoo.data_loaders.reading.limits import check_limit, check_shape
from macrozoo.data_loaders.reading.sheet_choice import choose_sheet
from macrozoo.errors import InputError, listing, position

Sheet = Sequence[Sequence[Cell]]


def read_workbook(data: bytes, sheet: str | int | None, frequency: str | None, notes: Notes) -> Grid:
    """Read the sheet that is asked for, or else the one that holds the data."""
    sheets = _load_sheets(data, sheet)
    chosen = choose_sheet(sheets, frequency, notes)
    notes["sheet"] = chosen
    return Grid.from_rows([[cell.strip() if isinstance(cell, str) else cell for cell in row] for row in sheets[chosen]])


def _load_sheets(data: bytes, sheet: str | int | None) -> dict[str, Sheet]:
    """Load the sheet that is asked for, or all of them."""
    from python_calamine import CalamineError, CalamineWorkbook

    sheets: dict[str, Sheet] = {}
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = book.sheet_names if sheet is None else [_sheet_name(sheet, book.sheet_names)]
        for name in names:
            page = book.get_sheet_by_name(name)
            check_shape(page.total_height, page.total_width)
            sheets[name] = page.to_python(skip_empty_area=False) if page.height else []
    except CalamineError as error:
        raise InputError(f"the workbook is damaged or protected ({error}).") from error
    return sheets


def _sheet_name(sheet: str | int, names: list[str]) -> str:
    """Find a sheet by its name or, if no sheet has that number for a name, by its place from zero."""
    if isinstance(sheet, int) and 0 <= sheet < len(names) and str(sheet) not in names:
        return names[sheet]
    return names[position(sheet, names, "sheet")]


def read_data_frame(data: bytes, file_format: str) -> Grid:
    """Read a ``"Parquet"`` or ``"Stata"`` file, with the names of its columns as the first row."""
    try:
        frame = _load_parquet(data) if file_format == "Parquet" else pd.read_stata(io.BytesIO(data))
    except InputError:
        raise
    except Exception as error:  # Both readers raise errors of all kinds on a damaged file.
        raise InputError(f"the {file_format} file is damaged or cut short ({error}).") from error
    check_shape(*frame.shape)

    nested = [name for name, column in frame.items() if _is_nested(column)]
    if nested:
        raise InputError(f"the column {listing(nested)} holds lists or records. Leave it out.")
    index_only_counts_rows = frame.index.names == [None] and frame.index.dtype.kind == "i"
    if not index_only_counts_rows:
        frame = frame.reset_index(names=[name or "" for name in frame.index.names])

    header = list(frame.columns)
    body = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    return Grid.from_rows([header, *body])


def _load_parquet(data: bytes) -> pd.DataFrame:
    """Load a Parquet file, once its metadata show that it is within the limits."""
    from pyarrow.parquet import read_metadata

    metadata = read_metadata(io.BytesIO(data))
    check_shape(metadata.num_rows, metadata.num_columns)
    sizes = [metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups)]
    check_limit(sum(sizes), "unpacked bytes")
    return pd.read_parquet(io.BytesIO(data))


def _is_nested(column: pd.Series) -> bool:
    return column.dtype == object and not all(map(pd.api.types.is_hashable, column))
