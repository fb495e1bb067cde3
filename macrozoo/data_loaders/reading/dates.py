"""Dates in English and Portuguese spellings. A period is dated by its first day."""

import datetime
import functools
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from macrozoo.errors import InputError

_NAMES = (
    "january february march april may june july august september october november december",
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
)
MONTHS = {name[:size]: i + 1 for names in _NAMES for i, name in enumerate(names.split()) for size in (3, 4, 9)}
HEADER = re.compile(
    r"#?(dates?|datas?|data[ "
    r"_]base|years?|anos?|months?|mes|quarters?|trimestre|periodo?|time|time_period|observation_date|dia|day|mes/ano)"
)
_Y, _YY, _S = r"(?P<year>1[6-9]\d\d|20\d\d)", r"(?P<year>1[6-9]\d\d|20\d\d|\d\d)", r"[-/. ]"
_TIME = r"(?:[t ]\d\d?:\d\d.*)?"
_QUARTER = r"(?:q|t|tri|trim|trimestre|quarter)\.?"
_FORMS = [
    re.compile(form, re.ASCII)
    for form in (
        rf"{_Y}{_S}(?P<month>\d\d?){_S}(?P<day>\d\d?){_TIME}",
        rf"(?P<first>\d\d?)[-/.](?P<second>\d\d?)[-/.]{_YY}{_TIME}",
        rf"{_Y}{_S}?m(?P<month>\d\d?)",
        rf"{_Y}[-/: ](?P<part>\d\d?)",
        rf"(?P<part>\d\d?)[-/]{_Y}",
        rf"{_Y}{_S}?{_QUARTER} ?0?(?P<quarter>[1-4])",
        rf"{_QUARTER} ?(?P<quarter>[1-4]){_S}?{_YY}",
        rf"(?P<quarter>[1-4])(?:o|°|\.o|st|nd|rd|th)? ?{_QUARTER}{_S}?(?:de )?{_YY}",
        rf"(?:(?P<day>\d\d?)(?:o|st|nd|rd|th)?{_S}?(?:de )?)?(?P<name>[a-z]{{3,9}})\.?,?{_S}?(?:de )?{_YY}",
        rf"(?P<name>[a-z]{{3,9}})\.? (?P<day>\d\d?)(?:st|nd|rd|th)?,? {_Y}",
        rf"{_Y}{_S}?(?P<name>[a-z]{{3,9}})\.?(?:{_S}(?P<day>\d\d?))?",
        # These could be plain numbers.
        rf"(?P<weak>){_Y}(?:\.0)?",
        rf"(?P<weak>){_Y}[.,](?P<part>\d\d?)",
        rf"(?P<weak>){_Y}(?P<part>\d\d)(?P<day>\d\d)?",
        rf"(?P<weak>)(?P<part>\d\d?)\.{_Y}",
    )
]


def plain(text: Any) -> str:
    """In lower case, without accents or extra spaces. A whole number has no decimal part."""
    text = str(int(text) if isinstance(text, float) and text.is_integer() else text)
    if not text.isascii():
        text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(text.casefold().split())


@functools.lru_cache(maxsize=100_000)
def fields(cell: Any) -> dict[str, str] | None:
    """The parts of a cell that is written like a date."""
    if isinstance(cell, datetime.date):
        return {"year": str(cell.year), "month": str(cell.month), "day": str(cell.day)}
    if len(text := plain(cell)) > 40:
        return None
    for form in _FORMS:
        if match := form.fullmatch(text):
            found = {key: value for key, value in match.groupdict().items() if value is not None}
            if found.get("name", "jan") in MONTHS and 1 <= int(found.get("part", 1)) <= 12:
                return found
    return None


def is_date(cell: Any, *, surely: bool = False) -> bool:
    return (found := fields(cell)) is not None and not (surely and "weak" in found)


def _build(
    cells: Sequence[Any], parts: list[dict[str, str]], dayfirst: bool, quarterly: bool, tenth: bool
) -> pd.DatetimeIndex:
    found = []
    for cell, part in zip(cells, parts, strict=True):
        year, day, month = (
            int(part["year"]),
            int(part.get("day", 1)),
            int(part.get("month", MONTHS.get(part.get("name", ""), 1))),
        )
        if "first" in part:
            day, month = (int(part["first"]), int(part["second"]))[:: 1 if dayfirst else -1]
        if "part" in part:
            month = 10 if tenth and "weak" in part and part["part"] == "1" else int(part["part"])
        if "quarter" in part or (quarterly and "part" in part):
            month = 3 * int(part.get("quarter", month)) - 2
        try:
            found.append(datetime.date(year + (year < 100) * (2000 if year < 45 else 1900), month, day))
        except ValueError:
            raise InputError(f"{str(cell)!r} is not a date that exists, in the order of the other dates.") from None
    return pd.DatetimeIndex(np.array(found, "datetime64[D]").astype("datetime64[us]"))


def _regular(dates: pd.DatetimeIndex) -> bool:
    dates = dates.unique().sort_values()
    months, days = np.diff(dates.year * 12 + dates.month), np.diff(dates.to_numpy()) // np.timedelta64(1, "D")
    return len(dates) < 2 or (len(set(months)) == 1 and months[0] > 0 and dates.day.nunique() == 1) or days.max() <= 7


def parse(
    cells: Sequence[Any],
    dayfirst: bool | None = None,
    frequency: str | None = None,
    notes: dict[str, str] | None = None,
) -> pd.DatetimeIndex:
    """A column of dates. Where a spelling has two readings, the column must rule one out."""
    notes = {} if notes is None else notes
    codes, unique = pd.factorize(np.array(cells, object))
    cells, parts = list(unique), [found for cell in unique if (found := fields(cell)) is not None]
    if len(parts) < len(cells) or (codes < 0).any():
        raise InputError(f"{next((str(cell) for cell in cells if not is_date(cell)), '')!r} is not a date.")
    shapes = ["day" if {"day", "first"} & set(p) else "period" if set(p) - {"year", "weak"} else "year" for p in parts]
    if "year" in shapes and len(set(shapes)) > 1:
        raise InputError(
            f"the year {cells[shapes.index('year')]} stands among months or quarters. Remove that row or column."
        )
    numbered = [p for p in parts if "part" in p and "day" not in p]
    used = {int(p["part"]) for p in numbered}
    tenth = any(p["part"].startswith("0") for p in numbered)  # a spreadsheet turns 2003.10 into 2003.1
    quarterly = (
        frequency == "quarterly"
        or frequency is None
        and used == {1, 2, 3, 4}
        and len({p["year"] for p in numbered}) > 1
        and not (tenth and any(p["part"] == "1" for p in numbered))
    )
    if frequency is None and numbered and not quarterly and max(used) <= 4 and not tenth:
        raise InputError(
            f"{str(cells[0])!r} may be a month or a quarter. Say which, with frequency='monthly' or 'quarterly'."
        )
    if quarterly and numbered:
        notes["periods"] = f"quarters, as in {cells[0]}"
    pairs = [(int(p["first"]), int(p["second"])) for p in parts if "first" in p]
    if dayfirst is None and any(first != second for first, second in pairs):
        possible = [order for order in (True, False) if max(pair[order] for pair in pairs) <= 12] or [True]
        if len(possible) == 2:
            possible = [order for order in possible if _regular(_build(cells, parts, order, quarterly, tenth))]
        if len(possible) != 1:
            example = next(cell for cell in cells if (p := fields(cell) or {}).get("first") != p.get("second"))
            raise InputError(
                f"{example!r} may have its day or its month first. Say which, with dayfirst=True or False."
            )
        dayfirst = possible[0]
    if pairs and dayfirst is not None:
        notes["dates"] = "day first" if dayfirst else "month first"
    return _build(cells, parts, bool(dayfirst), quarterly, tenth and not quarterly)[codes]
