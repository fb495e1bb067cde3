"""Read a table from any usual file. The steps are in the package ``reading``."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from macrozoo.data_loaders.checks import period_name, show
from macrozoo.data_loaders.reading import frequencies
from macrozoo.data_loaders.reading.files.cells import read_grid
from macrozoo.data_loaders.reading.frames import transform_codes
from macrozoo.data_loaders.reading.frames.building import to_frame
from macrozoo.data_loaders.reading.grid import Grid, Notes
from macrozoo.data_loaders.reading.layouts import side_by_side
from macrozoo.data_loaders.reading.layouts.layout import find_table
from macrozoo.data_loaders.reading.layouts.row_numbers import without_row_numbers
from macrozoo.data_loaders.reading.options import TableOptions, check_choices
from macrozoo.errors import InputError, listing, warn
from macrozoo.language import spoken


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
    zero: Sequence[str] = (),
    names: str | None = None,
    transform: bool = False,
) -> pd.DataFrame:
    r"""Read a CSV, TSV, xlsx, xls, ods, Parquet, Stata, Matlab or R file, compressed or not, as it was saved.

    Most files need only their path. Where a file could be read in two ways, it is refused, and the error names the
    argument that settles it.

    Args:
        path: The file.
        sheet: A workbook's sheet, by its name or its place from zero, the name of a file in a zip, or the object
            in a Matlab or R file.
        encoding: The encoding of a text file, such as ``"cp1251"``.
        separator: The character between the cells of a text file.
        decimal: The decimal mark, ``"."`` or ``","``.
        dayfirst: Whether 01/02/2003 is the first of February.
        frequency: The series to take from a file of several frequencies: ``"daily"``, ``"weekly"``, ``"monthly"``,
            ``"quarterly"``, ``"semiannual"`` or ``"annual"``. It also says whether 2003.1 is a month or a quarter.
        missing: Symbols for a missing value, besides the usual ones.
        header: The line of the header, counting from one.
        index: The name of the column of dates or labels.
        layout: ``"down"`` or ``"across"`` for the way the periods run, ``"long"`` for a row for each date and series,
            or ``"records"`` to leave the rows as they are.
        series: The column of a long table that names the series.
        values: The column of a long table that holds the values.
        zero: Symbols for a true zero, such as ``"-"``.
        names: How to name series that have several labels: ``"short"`` for the fewest words that tell them apart,
            or ``"codes"`` for the fewest codes, such as FIPS or ISO. By default the labels are joined in full.
        transform: Whether to make each series stationary by its code in a "Transform:" row, as FRED-MD has one.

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
    notes = Notes()
    try:
        check_choices(options)
        grid = read_grid(file, options, notes).without_empty_rows()
        if options.layout != "records":
            grid = without_row_numbers(grid, notes)
        blocks = side_by_side.split(grid, options)
        if len(blocks) == 1:
            table = _read_grid(grid, options, notes)
        else:
            table = side_by_side.read_and_join(blocks, _read_grid, options, notes)
        frequencies.warn_unless_as_asked(table, options.frequency, notes)
        if options.transform:
            table = transform_codes.apply(table, notes)
    except InputError as error:
        message = f"{file}: {error}"
        if "other sheets" in notes:
            message += f" That is in the sheet {notes['sheet']!r}; sheet= can choose {notes['other sheets']}."
        raise InputError(message) from error
    for doubt in notes.doubts:
        warn(f"{file.name}: {spoken(doubt)}")
    return table, notes


def _read_grid(grid: Grid, options: TableOptions, notes: Notes) -> pd.DataFrame:
    return to_frame(find_table(grid, options, notes), options, notes)


def describe_file(path: str | os.PathLike[str], **options: Any) -> str:
    """Say what `read_table` understands of a file, given these options, for a person to check."""
    table, notes = read_with_notes(path, TableOptions(**options))
    span = f"{show(table.index[0])} to {show(table.index[-1])}"
    if isinstance(table.index, pd.DatetimeIndex):
        span += f", by {period_name(table.index.unique())}"
    notes["rows"] = f"{len(table)} ({span})"
    notes["columns"] = f"{table.shape[1]} ({listing(table.columns, 12)})"
    notes["missing values"] = str(table.isna().sum().sum())
    if options.get("names") is None and any(" / " in name and len(name) > 40 for name in table.columns):
        notes["names"] = "long; names='short' or names='codes' shortens them"
    text_columns = [name for name, column in table.items() if column.dtype.kind != "f"]
    if text_columns:
        notes["text columns"] = listing(text_columns)

    lines = [f"  {heading}: {note}" for heading, note in notes.items()]
    preview = table.rename(columns=_shorten).to_string(max_rows=8, max_cols=7)
    return "\n".join([str(path), *lines, "", preview])


def _shorten(name: str) -> str:
    return name if len(name) < 25 else name[:23] + "…"
