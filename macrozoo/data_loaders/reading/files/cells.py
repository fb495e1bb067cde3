"""From a file of any kind to a grid of cells."""

import dataclasses
from pathlib import Path

from macrozoo.data_loaders.reading.files import data_frames, isolation
from macrozoo.data_loaders.reading.files.archives import read_bytes, unpack, unpack_sheet
from macrozoo.data_loaders.reading.files.formats import format_of
from macrozoo.data_loaders.reading.files.sheet_choice import choose_sheet
from macrozoo.data_loaders.reading.files.sheets import load_sheets
from macrozoo.data_loaders.reading.files.stored import grid_of_frame, grid_of_sheet
from macrozoo.data_loaders.reading.grid import Grid, Notes
from macrozoo.data_loaders.reading.limits import LIMITS
from macrozoo.data_loaders.reading.options import TableOptions
from macrozoo.data_loaders.reading.text import delimited
from macrozoo.data_loaders.reading.text.decoding import decode
from macrozoo.data_loaders.reading.workspaces import matlab, r_objects
from macrozoo.data_loaders.reading.workspaces.choice import read_workspace
from macrozoo.errors import InputError

__all__ = ["LIMITS", "decode", "read_bytes", "read_grid", "unpack"]

FRAME_LOADERS = {"Parquet": data_frames.load_parquet, "Stata": data_frames.load_stata}
WORKSPACE_LOADERS = {"Matlab": matlab.load, "Matlab 7.3": matlab.load_hdf5, "R": r_objects.load}


def read_grid(path: Path, options: TableOptions, notes: Notes) -> Grid:
    """Read all of a file's cells."""
    data, member, sheet = unpack_sheet(read_bytes(path), options.sheet)
    try:
        return _read_unpacked(data, dataclasses.replace(options, sheet=sheet), notes)
    except InputError as error:
        if member is not None and "sheet=" in str(error):
            raise InputError(f"{error} In this archive, begin that choice with '{member}/'.") from error
        raise


def _read_unpacked(data: bytes, options: TableOptions, notes: Notes) -> Grid:
    file_format = format_of(data)
    notes["format"] = file_format
    what = f"{file_format} file"
    if file_format == "workbook":
        sheets = isolation.parse(load_sheets, data, options.sheet, what="workbook")
        notes["sheet"] = choose_sheet(sheets, options.frequency, notes)
        return grid_of_sheet(sheets[notes["sheet"]])
    if file_format in FRAME_LOADERS:
        return grid_of_frame(isolation.parse(FRAME_LOADERS[file_format], data, what=what))
    if file_format in WORKSPACE_LOADERS:
        variables = isolation.parse(WORKSPACE_LOADERS[file_format], data, options.encoding, what=what)
        return read_workspace(variables, options, notes)
    text, encoding = decode(data, options.encoding)
    notes["encoding"] = encoding
    return delimited.read_text(text, options.separator, notes)
