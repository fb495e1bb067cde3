"""Numbers as people write them. The decimal mark is never guessed: the cells must show it, or the user say it."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from decimal import Decimal

import numpy as np

MISSING = frozenset(
    {"", "-", "--", "–", "—", ".", "..", "...", "…", ":", "x", "na", "n/a", "n.a.", "nan", "null", "none", "<na>"}
    | {"nd", "n/d", "n.d.", "s/d", "#n/a", "#n/d"}
)
NUMBER_TYPES = (int, float, Decimal)

_CURRENCY = r"(?:R\$|US\$|[$€£])"
_EXPONENT = r"(?:[eE][-+]?\d+)?"
_UNIT = re.compile(
    rf"^{_CURRENCY}\s*"  # R$ 5
    rf"|(?<=^-){_CURRENCY}\s*"  # -R$ 5
    r"|\s*[%€]$"  # 5% or 5 €
)
# A cell of digits, points and commas, perhaps with a sign and an exponent, needs no tidying.
_ALREADY_TIDY = re.compile(rf"[-+]?[\d.,]*\d[\d.,]*{_EXPONENT}", re.ASCII)
# Spaces or apostrophes may part the thousands, as in 1 234,5 and 1'234.5.
_SPACED_THOUSANDS = re.compile(r"[-+]?\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d+)?")
_CODE_WITH_LEADING_ZERO = re.compile(r"0\d{2,}")


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    """Build the pattern of a number with these marks. The examples have a decimal point."""
    whole_part = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{thousands}]\d{{3}})+)"  # 1234 or 1,234
    with_whole_part = rf"{whole_part}(?:[{decimal}]\d*)?"  # 1,234 or 1,234. or 1,234.5
    fraction_alone = rf"[{decimal}]\d+"  # .5
    return re.compile(rf"[-+]?(?:{with_whole_part}|{fraction_alone}){_EXPONENT}", re.ASCII)


_WITH_DECIMAL_POINT = _number_pattern(decimal=".", thousands=",")
_WITH_DECIMAL_COMMA = _number_pattern(decimal=",", thousands=".")


def tidy(cell: str) -> str:
    """Remove a currency or percent sign and the spaces between thousands, and write any minus as a hyphen."""
    if _ALREADY_TIDY.fullmatch(cell):
        return cell
    cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
    cell = cell.removeprefix("'")  # Spreadsheets mark a number that is stored as text with an apostrophe.
    cell = _UNIT.sub("", cell)
    if cell.startswith("(") and cell.endswith(")"):  # Accountants write -5 as (5).
        cell = "-" + _UNIT.sub("", cell[1:-1])
    if _SPACED_THOUSANDS.fullmatch(cell):
        cell = re.sub("[ '’]", "", cell)
    return cell


def is_number(cell: object) -> bool:
    """Tell whether a cell is a number, with either decimal mark."""
    if not isinstance(cell, str):
        return isinstance(cell, NUMBER_TYPES)
    cell = tidy(cell)
    return bool(_WITH_DECIMAL_POINT.fullmatch(cell) or _WITH_DECIMAL_COMMA.fullmatch(cell))


def is_missing(cell: object, symbols: Collection[str] = ()) -> bool:
    """Tell whether a cell is a usual symbol for a missing value, or one of the user's ``symbols``."""
    if isinstance(cell, str):
        return cell.lower() in MISSING or cell in symbols
    return isinstance(cell, NUMBER_TYPES) and f"{cell:g}" in symbols


class Column:
    """What one pass over a column's cells finds out about them. Rows count from zero.

    Attributes:
        cells: The cells as they were read.
        tidied: The cells after `tidy`, with NaN for those that are missing or are not numbers.
        number_count: How many cells are numbers.
        text_rows: The rows that are neither numbers nor missing.
        decimal_marks: Each decimal mark that some cell proves, as 1.5 does, with the first row that proves it.
        ambiguous_row: The first row whose mark could be decimal or thousands, as in 1.234.
    """

    def __init__(self, cells: Sequence[object], missing: Collection[str] = ()) -> None:
        self.cells = cells
        self.tidied: list[str | float | Decimal] = []
        self.number_count = 0
        self.text_rows: list[int] = []
        self.decimal_marks: dict[str, int] = {}
        self.ambiguous_row: int | None = None
        for row, cell in enumerate(cells):
            if is_missing(cell, missing):
                self.tidied.append(np.nan)
            elif isinstance(cell, str):
                self._add_written(row, tidy(cell))
            elif isinstance(cell, NUMBER_TYPES):
                self.number_count += 1
                self.tidied.append(cell)
            else:
                self._add_text(row)

    def _add_written(self, row: int, cell: str) -> None:
        fits_point = _WITH_DECIMAL_POINT.fullmatch(cell)
        fits_comma = _WITH_DECIMAL_COMMA.fullmatch(cell)
        if not fits_point and not fits_comma:
            self._add_text(row)
            return
        self.number_count += 1
        self.tidied.append(cell)
        if not fits_comma:
            self.decimal_marks.setdefault(".", row)
        elif not fits_point:
            self.decimal_marks.setdefault(",", row)
        elif self.ambiguous_row is None and ("." in cell or "," in cell):
            self.ambiguous_row = row

    def _add_text(self, row: int) -> None:
        self.text_rows.append(row)
        self.tidied.append(np.nan)

    @property
    def is_numeric(self) -> bool:
        """Whether the cells are mostly numbers, and are not codes with leading zeros."""
        if self.number_count < len(self.text_rows):
            return False
        if self.decimal_marks or self.ambiguous_row is not None:
            return True
        return not any(isinstance(cell, str) and _CODE_WITH_LEADING_ZERO.fullmatch(cell) for cell in self.cells[:1000])

    def values(self, decimal: str) -> np.ndarray:
        """Convert the cells to floats, given their decimal mark."""
        thousands = "," if decimal == "." else "."
        to_python = str.maketrans({thousands: None, decimal: "."})
        return np.array([float(cell.translate(to_python) if isinstance(cell, str) else cell) for cell in self.tidied])
