"""Read a table from any usual file. The steps are in the package ``reading``."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from macrozoo.data_loaders.checks import period_name, show
from macrozoo.data_loaders.reading.cells import read_grid
from macrozoo.data_loaders.reading.frames import to_frame
from macrozoo.data_loaders.reading.grid import Notes
from macrozoo.data_loaders.reading.layout import find_table
from macrozoo.data_loaders.reading.options import TableOptions, check_choices
from macrozoo.errors import InputError, listing


def read_table(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    frequency: str | None = None,
    missing: Sequence[str | float] = (),
    header: int | None = None,
    index: str | None = None,
    layout: str = "auto",
    series: str | None = None,
    values: str | None = None,
) -> pd.DataFrame:
    r"""Read a CSV, TSV, xlsx, xls, ods, Parquet or Stata file, zipped or not, as it was saved.

    Most files need only their path. Where a file could be read in two ways, it is refused, and the error names the
    argument that settles it.

    Args:
        path: The file.
        sheet: A workbook's sheet, by its name or its place from zero, or the name of a file in a zip.
        encoding: The encoding of a text file, such as ``"cp1251"``.
        separator: The character between the cells of a text file.
        decimal: The decimal mark, ``"."`` or ``","``.
        dayfirst: Whether 01/02/2003 is the first of February.
        frequency: Whether a date such as 2003.1 is ``"monthly"`` or ``"quarterly"``.
        missing: Symbols for a missing value, besides the usual ones.
        header: The line of the header, counting from one.
        index: The name of the column of dates or labels.
        layout: ``"down"`` or ``"across"`` for the way the periods run, ``"long"`` for a row for each date and series,
            or ``"records"`` to leave the rows as they are.
        series: The column of a long table that names the series.
        values: The column of a long table that holds the values.

    Returns:
        A time series has a row for each date, in order, and a column for each series, whatever the file's layout.
        A period is dated by its first day. Any other table has its labels, as text, for an index.

    Raises:
        InputError: The file is damaged, ambiguous, too large or not a table.

    Examples:
        >>> import pathlib, tempfile
        >>> import macrozoo as mz
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     file = pathlib.Path(folder, "prices.csv")
        ...     _ = file.write_text("Data;IPCA\njan/2003;2,25\nfev/2003;1,57\nFonte: IBGE\n")
        ...     table = mz.read_table(file)
        >>> table["IPCA"].tolist()
        [2.25, 1.57]
        >>> print(table.index[-1].date())
        2003-02-01
    """
    options = dict(locals())  # At this point the only local names are the arguments.
    del options["path"]
    table, _ = read_with_notes(path, TableOptions(**options))
    return table


def read_with_notes(path: str | os.PathLike[str], options: TableOptions) -> tuple[pd.DataFrame, Notes]:
    """Return the table of `read_table`, and notes on what was understood of the file."""
    file = Path(path).expanduser()
    notes: Notes = {}
    try:
        check_choices(options)
        grid = read_grid(file, options, notes)
        table = find_table(grid, options, notes)
        return to_frame(table, options, notes), notes
    except InputError as error:
        raise InputError(f"{file}: {error}") from error


def describe_file(path: str | os.PathLike[str], **options: Any) -> str:
    """Say what `read_table` understands of a file, given these options, for a person to check."""
    table, notes = read_with_notes(path, TableOptions(**options))
    span = f"{show(table.index[0])} to {show(table.index[-1])}"
    if isinstance(table.index, pd.DatetimeIndex):
        span += f", by {period_name(table.index.unique())}"
    notes["rows"] = f"{len(table)} ({span})"
    notes["columns"] = f"{table.shape[1]} ({listing(table.columns, 12)})"
    notes["missing values"] = str(table.isna().sum().sum())
    text_columns = [name for name, column in table.items() if column.dtype.kind != "f"]
    if text_columns:
        notes["text columns"] = listing(text_columns)

    lines = [f"  {heading}: {note}" for heading, note in notes.items()]
    preview = table.rename(columns=_shorten).to_string(max_rows=8, max_cols=7)
    return "\n".join([str(path), *lines, "", preview])


def _shorten(name: str) -> str:
    return name if len(name) < 25 else name[:23] + "…"
