"""One column of a displayed table: how its entries are written, and the order in which they sort."""

import datetime
import functools
import numbers
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from macrozoo.data_loaders import checks
from macrozoo.studies import page_words, wording

USUAL_DECIMALS = 3
"""A column has more decimals than this only if its numbers are all `SMALL`, or to keep a positive one from zero."""

SMALL = 0.01
MOST_DIGITS = 7

P_VALUE = re.compile(r"(?<![a-z])p[-_ ]?value|_p$", re.IGNORECASE)
PROBABILITY = re.compile(r"probability$|^prob_|^pip$", re.IGNORECASE)


class Column(NamedTuple):
    """A column as it is displayed.

    Attributes:
        heading: The words above it.
        entries: The text of each row. A missing value is blank.
        is_text: Whether it aligns left and may wrap.
        ranks: Each row's place in the order of the true values, or None for a blank. A column that sorts by the
            alphabet has no ranks.
    """

    heading: str
    entries: list[str]
    is_text: bool
    ranks: list[int | None]


def column(values: Sequence[object], name: str, heading: str, decimals: int | None, labels_rows: bool) -> Column:
    """Write out a column.

    Args:
        values: Its values, which may be of several types.
        name: Its name in the table. With the `heading`, it tells whether the values are p-values or probabilities.
        heading: The words above it.
        decimals: How many decimals to show, or None to choose.
        labels_rows: Whether it comes from the table's index.
    """
    present = {row: value for row, value in enumerate(values) if not _is_blank(value)}
    quantities = [value for value in present.values() if _is_number(value)]
    write_number = _number_writer(quantities, name, heading, decimals)
    entries = [""] * len(values)
    for row, value in present.items():
        entries[row] = write_number(value) if _is_number(value) else _as_text(value)

    amounts = {row: _amount(value) for row, value in present.items()}
    if None not in amounts.values():
        return Column(heading, entries, labels_rows, _ranks(amounts, len(values)))
    if all(isinstance(value, datetime.date | pd.Period) for value in present.values()):
        return Column(heading, entries, True, _ranks({row: str(date) for row, date in present.items()}, len(values)))
    return Column(heading, entries, True, [])


def shared_decimals(values: np.ndarray) -> int | None:
    """Choose the decimals of a column of numbers, or return None if their sizes are too mixed to share any.

    Up to three decimals are used to give three significant digits to the largest number and to the gap between the
    extremes, and two to the lower quartile of the sizes. If all are below 0.01, the largest gets its three digits with
    more decimals. A column of positive numbers, such as standard errors, gets up to two more if none then rounds to
    zero. The sizes are too mixed if most numbers would round to zero, or the largest would show over seven digits.
    """
    finite = values[np.isfinite(values)]
    sizes = np.abs(finite)
    sizes = sizes[sizes >= wording.NOISE]
    if np.all(sizes == sizes.round()):
        return 0
    largest = sizes.max()
    small = np.quantile(sizes, 0.25, method="lower")
    spread = np.ptp(finite) or largest
    decimals = wording.decimals_for(largest, 3)
    if largest >= SMALL:
        wanted = max(decimals, wording.decimals_for(small, 2), wording.decimals_for(spread, 3))
        decimals = min(wanted, USUAL_DECIMALS)
    to_show_the_smallest = wording.decimals_for(sizes.min(), 1)
    if finite.min() >= wording.NOISE and to_show_the_smallest <= decimals + 2:
        decimals = max(decimals, to_show_the_smallest)

    most_vanish = np.mean(sizes.round(decimals) == 0) > 0.5
    if most_vanish or decimals > wording.decimals_for(largest, MOST_DIGITS):
        return None
    return decimals


def _number_writer(quantities: Sequence[Any], name: str, heading: str, decimals: int | None) -> Callable[[Any], str]:
    """Return the function that writes each number of a column."""
    if decimals is None and all(isinstance(value, numbers.Integral) for value in quantities):
        return wording.whole
    values = np.array(quantities, float)
    are_chances = np.all((values >= 0) & (values <= 1))
    if are_chances and (P_VALUE.search(name) or P_VALUE.search(heading)):
        return functools.partial(wording.p_value, decimals=USUAL_DECIMALS if decimals is None else decimals)
    if decimals is None and are_chances and PROBABILITY.search(name):
        decimals = USUAL_DECIMALS
    if decimals is None:
        decimals = shared_decimals(values)
    if decimals is None:
        return wording.number
    return functools.partial(wording.fixed, decimals=decimals)


def _is_blank(value: object) -> bool:
    if isinstance(value, str):
        return not value.strip()
    return pd.api.types.is_scalar(value) and pd.isna(value)


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _as_text(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return page_words.YES if value else page_words.NO
    if isinstance(value, tuple | list):
        return ", ".join(map(str, value))
    return checks.show(value)


def _amount(value: Any) -> float | None:
    """Return the number by which an entry sorts, if it is one or starts with one, as "0.12 (0.03)" does."""
    if _is_number(value):
        return value
    if isinstance(value, str):
        return wording.leading_number(value)
    return None


def _ranks(keys: dict[int, Any], rows: int) -> list[int | None]:
    """Rank the rows that have a key. Equal keys share a rank."""
    rank_of = {key: rank for rank, key in enumerate(sorted(set(keys.values())))}
    return [rank_of[keys[row]] if row in keys else None for row in range(rows)]
