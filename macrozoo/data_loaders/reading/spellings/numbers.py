"""Numbers as people write them. The decimal mark is never guessed: the cells must show it, or the user say it."""

import re
import unicodedata
from decimal import Decimal
from enum import IntEnum
from typing import NamedTuple

from macrozoo.data_loaders.reading.spellings import symbols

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
_OPENS_WITH_A_WORD = re.compile(r"[A-Za-z][A-Za-z_ ]*(?![A-Za-z_ $])")  # R$ and US$ are not words.
_CODE_WITH_LEADING_ZERO = re.compile(r"0\d{2,}")


class Kind(IntEnum):
    """What a cell holds. The kinds from ``UNMARKED`` on are numbers."""

    MISSING = 0  # blank, NA or ..
    SYMBOL = 1  # (D) or #DIV/0!, which stand for a missing value among numbers and are text elsewhere
    TEXT = 2
    UNMARKED = 3  # 12, or a number that the file stores as such
    LEADING_ZERO = 4  # 012, which may be a code
    POINT = 5  # 1.5 or 1,234,567, which prove that the decimal mark is a point
    COMMA = 6  # 1,5 or 1.234.567, which prove that it is a comma
    DOUBTFUL_POINT = 7  # 1.234, whose point may mark decimals or thousands
    DOUBTFUL_COMMA = 8  # 1,234


class Reading(NamedTuple):
    """What one cell says. A doubtful mark is read as a decimal mark, until the column shows otherwise."""

    kind: Kind
    value: float = float("nan")
    has_percent_sign: bool = False
    has_flag: bool = False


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
    if _OPENS_WITH_A_WORD.match(cell):
        return False
    cell = tidy(cell)
    return bool(_WITH_DECIMAL_POINT.fullmatch(cell) or _WITH_DECIMAL_COMMA.fullmatch(cell))


def is_value(cell: object) -> bool:
    """Tell whether a cell is a number, with or without a flag after it."""
    if not isinstance(cell, str):
        return is_number(cell)
    return not _OPENS_WITH_A_WORD.match(cell) and is_number(symbols.split_flag(cell)[0])


def read_cell(cell: object) -> Reading:
    """Read one cell, without knowing its column."""
    if isinstance(cell, NUMBER_TYPES):
        return Reading(Kind.UNMARKED, float(cell))
    if not isinstance(cell, str):
        return Reading(Kind.TEXT)
    if symbols.is_missing(cell):
        return Reading(Kind.MISSING)
    if symbols.is_symbol(cell):
        return Reading(Kind.SYMBOL)
    if _OPENS_WITH_A_WORD.match(cell):
        return Reading(Kind.TEXT)
    written, flag = symbols.split_flag(cell)
    kind, value = _read_number(tidy(written))
    if kind == Kind.TEXT:
        return Reading(kind)
    return Reading(kind, value, has_percent_sign=written.endswith("%"), has_flag=bool(flag))


def _read_number(cell: str) -> tuple[Kind, float]:
    fits_point = _WITH_DECIMAL_POINT.fullmatch(cell)
    fits_comma = _WITH_DECIMAL_COMMA.fullmatch(cell)
    if not fits_point and not fits_comma:
        return Kind.TEXT, float("nan")
    if not fits_comma:
        return Kind.POINT, float(cell.replace(",", ""))
    if not fits_point:
        return Kind.COMMA, float(cell.replace(".", "").replace(",", "."))

    value = float(cell.replace(",", "."))
    has_exponent = "e" in cell.lower()  # Nobody marks the thousands of 1.234E5.
    if "." in cell:
        return (Kind.POINT if has_exponent else Kind.DOUBTFUL_POINT), value
    if "," in cell:
        return (Kind.COMMA if has_exponent else Kind.DOUBTFUL_COMMA), value
    return (Kind.LEADING_ZERO if _CODE_WITH_LEADING_ZERO.fullmatch(cell) else Kind.UNMARKED), value
