"""The cells of one sheet of a workbook."""

from macrozoo.data_loaders.reading import isolation, numbers
from macrozoo.data_loaders.reading.grid import Grid, Notes
from macrozoo.data_loaders.reading.sheets import Sheet, load_sheets
from macrozoo.data_loaders.reading.stored import grid_of_sheet
from macrozoo.errors import listing, warn


def read_workbook(data: bytes, sheet: str | int | None, notes: Notes) -> Grid:
    """Read the sheet that is asked for, or else the first that holds numbers, or else the longest."""
    sheets = isolation.parse(load_sheets, data, sheet, what="workbook")
    with_numbers = [name for name, cells in sheets.items() if _holds_numbers(cells)]
    if len(with_numbers) > 1:
        warn(f"The sheets {listing(with_numbers)} all hold numbers. The first is read; choose another with sheet=.")
    chosen = with_numbers[0] if with_numbers else max(sheets, key=lambda name: len(sheets[name]))
    notes["sheet"] = chosen
    return grid_of_sheet(sheets[chosen])


def _holds_numbers(sheet: Sheet) -> bool:
    return sum(numbers.is_number(cell) for row in sheet[:200] for cell in row) > 1
