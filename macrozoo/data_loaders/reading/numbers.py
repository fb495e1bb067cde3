"""Numbers as people write them. The decimal mark is never guessed: the cells must show it, or the user say it."""

import decimal as decimals
import re
import unicodedata
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

MISSING = frozenset(
    {"", "-", "--", "–", "—", ".", "..", "...", "…", ":", "x", "na", "n/a", "n.a.", "nan", "null", "none", "<na>"}
    | {"nd", "n/d", "n.d.", "s/d", "#n/a", "#n/d"}
)
_UNIT = re.compile(r"^(?:R\$|US\$|[$€£])\s*|(?<=^-)(?:R\$|US\$|[$€£])\s*|\s*[%€]$")
_PLAIN = re.compile(r"[-+]?[\d.,]*\d[\d.,]*(?:[eE][-+]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[-+]?\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d+)?")
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\{other}\d{{3}})+)(?:\{mark}\d*)?|\{mark}\d+)(?:[eE][-+]?\d+)?", re.ASCII
    )
    for mark, other in (".,", ",.")
}


def tidy(cell: str) -> str:
    """Without a currency or percent sign, spaces between thousands, or an unusual minus."""
    if _PLAIN.fullmatch(cell):
        return cell
    cell = _UNIT.sub("", unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-").removeprefix("'"))
    cell = f"-{_UNIT.sub('', cell[1:-1])}" if cell[:1] + cell[-1:] == "()" else cell
    return re.sub("[ '’]", "", cell) if _GROUPED.fullmatch(cell) else cell


def is_native(cell: Any) -> bool:
    return isinstance(cell, int | float | decimals.Decimal)


def is_number(cell: Any) -> bool:
    if not isinstance(cell, str):
        return is_native(cell)
    cell = tidy(cell)
    return bool(_FORMS["."].fullmatch(cell) or _FORMS[","].fullmatch(cell))


def is_missing(cell: Any, extra: Collection[str] = ()) -> bool:
    return (
        (cell.lower() in MISSING or cell in extra)
        if isinstance(cell, str)
        else is_native(cell) and f"{cell:g}" in extra
    )


class Column:
    """What a column's cells say of themselves: the first row that is ``text``, that ``shows`` each decimal mark,
    and that is ``ambiguous``, as 1.234 is.
    """

    def __init__(self, cells: Sequence[Any], missing: Collection[str] = ()) -> None:
        self.cells = cells
        self.tidied: list[Any] = []
        self.text: list[int] = []
        self.shows: dict[str, int] = {}
        self.ambiguous: int | None = None
        self.count = 0
        for i, cell in enumerate(cells):
            if is_missing(cell, missing):
                cell = np.nan
            elif isinstance(cell, str):
                cell = tidy(cell)
                dot, comma = _FORMS["."].fullmatch(cell), _FORMS[","].fullmatch(cell)
                if not (dot or comma):
                    self.text.append(i)
                elif not (dot and comma):
                    self.shows.setdefault("." if dot else ",", i)
                elif self.ambiguous is None and ("." in cell or "," in cell):
                    self.ambiguous = i
                self.count += bool(dot or comma)
            elif is_native(cell):
                self.count += 1
            else:
                self.text.append(i)
            self.tidied.append(cell)

    @property
    def numeric(self) -> bool:
        """Mostly numbers, and not codes with leading zeros."""
        codes = (
            not self.shows
            and self.ambiguous is None
            and any(isinstance(c, str) and re.fullmatch(r"0\d{2,}", c) for c in self.cells[:1000])
        )
        return self.count >= len(self.text) and not codes

    def values(self, mark: str) -> np.ndarray:
        table = {ord("," if mark == "." else "."): None, ord(mark): "."}
        return np.array([float(cell.translate(table) if isinstance(cell, str) else cell) for cell in self.tidied])
