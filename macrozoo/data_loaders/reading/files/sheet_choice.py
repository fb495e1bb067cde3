"""Choose the sheet to read, if the user has not."""

import re
from collections.abc import Mapping

from macrozoo.data_loaders.reading.files.sheets import Sheet
from macrozoo.data_loaders.reading.frequencies import canonical
from macrozoo.data_loaders.reading.grid import Notes
from macrozoo.data_loaders.reading.options import FREQUENCIES
from macrozoo.data_loaders.reading.spellings import dates, numbers
from macrozoo.data_loaders.spelling import plain
from macrozoo.errors import listing
from macrozoo.language import say

EXAMINED_ROWS = 200
GUIDE_NAME = re.compile(
    r"\b(index|indice|contents?|toc|sumario|sommaire|inhalt\w*|read ?me|leia-?me|about|info\w*|cover|notes?|notas?"
    r"|summary|structure|metadata|definitions?|descriptions?|documentation|legend|key)\b"
)


def choose_sheet(sheets: Mapping[str, Sheet], frequency: str | None, notes: Notes) -> str:
    """Choose the first sheet of data, or else the longest. A guide, such as an index of the sheets, is passed over."""
    with_numbers = [name for name, sheet in sheets.items() if _count_numbers(sheet) > 1]
    if not with_numbers:
        return max(sheets, key=lambda name: len(sheets[name]))
    with_data = [name for name in with_numbers if not _is_guide(name, sheets[name])] or with_numbers
    notes.add_some("sheets passed over as guides", [repr(name) for name in with_numbers if name not in with_data])

    if frequency is not None and _frequency_named(with_data[0]) is not None:
        with_data = [name for name in with_data if _frequency_named(name) == canonical(frequency)] or with_data
    if len(with_data) > 1:
        notes["other sheets"] = listing(with_data[1:])
        notes.doubt(
            say(
                "The sheets {names} all hold numbers. The first is read; choose another with sheet=.",
                names=listing(with_data),
            )
        )
    return with_data[0]


def _count_numbers(sheet: Sheet) -> int:
    return sum(numbers.is_value(cell) for row in sheet[:EXAMINED_ROWS] for cell in row)


def _is_guide(name: str, sheet: Sheet) -> bool:
    """Tell whether a sheet is named like a guide and is mostly words. A dated sheet called "Index" is data."""
    if not GUIDE_NAME.search(plain(name)):
        return False
    dated_rows = sum(dates.is_date(row[0]) for row in sheet[:EXAMINED_ROWS] if row)
    if dated_rows > 0.5 * len(sheet[:EXAMINED_ROWS]):
        return False
    filled = sum(cell != "" for row in sheet[:EXAMINED_ROWS] for cell in row)
    return _count_numbers(sheet) < 0.4 * filled


def _frequency_named(name: str) -> str | None:
    """Return the frequency with which a sheet's name opens, as in "Quarterly, End of Period"."""
    return canonical(next((frequency for frequency in FREQUENCIES if plain(name).startswith(frequency)), None))
