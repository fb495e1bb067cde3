"""The names of months, quarters and halves of a year, as they stand apart from their year."""

import itertools
import re
from collections.abc import Sequence

from macrozoo.data_loaders.spelling import plain

_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
    "januar februar marz april mai juni juli august september oktober november dezember",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
)
# A month is known by its first three letters, its first four, or its whole name. The French "jui" could be either.
MONTHS = {
    spelling: number
    for language in _MONTH_NAMES
    for number, name in enumerate(language.split(), start=1)
    for spelling in (name[:3], name[:4], name)
    if spelling != "jui"
} | {"mrz": 3}

QUARTER_WORD = r"(?:q|t|qtr|tri|trim|trimestre|quarter|quartal)\.?"
HALF_WORD = r"(?:s|h|half|sem|semester|semestre)\.?"
ORDINAL_ENDING = r"(?:o|°|\.o|\.|st|nd|rd|th|er|e)?"
PERIODS_IN_YEAR = {"m": 12, "q": 4, "s": 2}
ROMAN_QUARTERS = {"i": 1, "ii": 2, "iii": 3, "iv": 4}

# Labour statistics call the year's average a thirteenth month, a fifth quarter or a third half.
WHOLE_YEAR_CODE = r"m13|q05|s03|a01"
_WHOLE_YEAR = re.compile(rf"{WHOLE_YEAR_CODE}|annual( av(era)?ge?\.?)?|anual|year|ano|total|av(era)?ge?\.?|mean|media")
_SPELLINGS = (
    ("m", re.compile(r"m(0[1-9]|1[0-2])")),  # M01, but not M1, which is money
    ("m", re.compile(r"([1-9]|1[0-2])月")),
    ("q", re.compile(rf"{QUARTER_WORD} ?0?([1-4])")),  # Q1
    ("q", re.compile(rf"([1-4]){ORDINAL_ENDING} ?{QUARTER_WORD}")),  # 1st quarter
    ("s", re.compile(rf"{HALF_WORD} ?0?([12])")),  # S01 or HALF1
    ("s", re.compile(rf"([12]){ORDINAL_ENDING} ?{HALF_WORD}")),  # 1º semestre
)


def is_month_name(cell: object) -> bool:
    """Tell whether a cell names a month in words."""
    return plain(cell).removesuffix(".") in MONTHS


def period_code(cell: object) -> str | None:
    """Write a part of the year as "m9", "q3" or "s2", and the whole year as "". Return None for any other cell."""
    text = plain(cell)
    if is_month_name(cell):
        return f"m{MONTHS[text.removesuffix('.')]}"
    if text in ROMAN_QUARTERS:
        return f"q{ROMAN_QUARTERS[text]}"
    if _WHOLE_YEAR.fullmatch(text):
        return ""
    for letter, spelling in _SPELLINGS:
        match = spelling.fullmatch(text)
        if match:
            return f"{letter}{int(match[1])}"
    return None


def wraps_past_year_end(codes: Sequence[str]) -> bool:
    """Tell whether consecutive periods of one year's label cross New Year, as "m11", "m12", "m1" do.

    A run of two periods may be chance, and in one of more than a year another series has begun. Neither counts.
    """
    runs: list[list[int]] = []
    previous = ""
    for code, _ in itertools.groupby(codes):
        if previous and code == f"{previous[0]}{int(previous[1:]) % PERIODS_IN_YEAR[previous[0]] + 1}":
            runs[-1].append(int(code[1:]))
        else:
            runs.append([int(code[1:])])
        previous = code
    return any(1 in run[1:] and len(set(run)) == len(run) > 2 for run in runs)
