"""Load the sheets of an xlsx, xls or ods workbook. This runs in a child process, so it imports little."""

import io
import re
import zipfile
from collections.abc import Hashable, Sequence

from macrozoo.data_loaders.reading.files.archives import ZIP, read_member
from macrozoo.data_loaders.reading.limits import check_shape
from macrozoo.errors import InputError, position

Sheet = Sequence[Sequence[Hashable]]

WORKSHEET = re.compile(r"xl/worksheets/[^/]*\.xml")
# Beside the sheets, these parts hold the cells' text, the formats that make dates of numbers, and all of an ods file.
OTHER_CELL_PARTS = ("xl/sharedStrings.xml", "xl/styles.xml", "content.xml")

# A cell of an xlsx sheet opens with a tag such as <c r="AB12" t="s">, which gives its column and its row.
# The tag of an empty cell ends in "/>", and does not match.
CELL_COLUMN = re.compile(rb'<c r="([A-Z]+)\d+"[^>/]*>')
CELL_ROW = re.compile(rb'<c r="[A-Z]+(\d+)"[^>/]*>')


def load_sheets(data: bytes, sheet: str | int | None) -> dict[str, Sheet]:
    """Load the sheet that is asked for, or all of them."""
    from python_calamine import CalamineWorkbook, PasswordError

    if data.startswith(ZIP):
        _check_parts(data)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except PasswordError as error:
        raise InputError("the workbook is protected by a password. Save a copy without one.") from error
    names = book.sheet_names if sheet is None else [_sheet_name(sheet, book.sheet_names)]
    if not names:
        raise ValueError("it has no sheets")

    sheets: dict[str, Sheet] = {}
    for name in names:
        page = book.get_sheet_by_name(name)
        check_shape(page.total_height, page.total_width)
        sheets[name] = page.to_python(skip_empty_area=False) if page.height else []
    return sheets


def _sheet_name(sheet: str | int, names: list[str]) -> str:
    """Find a sheet by its name or, if no sheet has that number for a name, by its place from zero."""
    if isinstance(sheet, int) and 0 <= sheet < len(names) and str(sheet) not in names:
        return names[sheet]
    return names[position(sheet, names, "sheet")]


def _check_parts(data: bytes) -> None:
    """Check the size of each sheet, and the checksums, which the workbook reader does not always reach."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for name in archive.namelist():
            if WORKSHEET.fullmatch(name):
                _check_sheet_size(read_member(archive, name))
            elif name in OTHER_CELL_PARTS:
                read_member(archive, name)


def _check_sheet_size(xml: bytes) -> None:
    """Refuse a sheet with a stray cell far away, for which the workbook reader would allocate the whole rectangle."""
    rows = set(CELL_ROW.findall(xml))
    if rows:
        columns = set(CELL_COLUMN.findall(xml))
        check_shape(max(map(int, rows)), max(map(_column_number, columns)))


def _column_number(letters: bytes) -> int:
    """Turn a column's letters into its number: A is 1, Z is 26 and AA is 27."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number
