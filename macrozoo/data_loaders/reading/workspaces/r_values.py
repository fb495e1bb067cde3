"""R's objects, as the package rdata parses them, with their attributes, text, factors and dates."""

import functools
import zoneinfo
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from macrozoo.data_loaders.reading.limits import check_limit
from macrozoo.data_loaders.reading.text.decoding import decode
from macrozoo.data_loaders.reading.workspaces.variables import FIRST_YEAR, LAST_YEAR, dates_of_days
from macrozoo.language import Phrase

SECONDS_IN_A_DAY = 86_400
VECTOR_TYPES = ("LGL", "INT", "REAL", "STR")
# R marks a string whose encoding it knows with one of these bits.
LATIN_1 = 4
UTF_8 = 8
# No string of R holds a zero byte. The line breaks keep the zeros too few to be taken for a sign of UTF-16.
BETWEEN_STRINGS = "\n\n\n\0"
# A ts may start at a rounded time, such as 1990.0833. This is the tolerance, in periods.
TIME_TOLERANCE = 1e-3


class RValue:
    """One object of an R file.

    Args:
        parsed: The object as rdata has parsed it.
        encoding: The encoding of strings that have no mark, if it is known.
    """

    def __init__(self, parsed: Any, encoding: str | None) -> None:
        self.parsed = parsed.referenced_object or parsed
        self.encoding = encoding
        self.type: str = self.parsed.info.type.name

    def pairs(self) -> Iterator[tuple[str, "RValue"]]:
        """Walk a pairlist, which is how R stores both a workspace and an object's attributes."""
        node = self.parsed
        while node.info.type.name == "LIST":
            symbol = node.tag.referenced_object or node.tag
            value, node = node.value
            yield str(self._text([symbol.value])[0]), RValue(value, self.encoding)

    def elements(self) -> list["RValue"]:
        """Return the elements of a list."""
        return [RValue(element, self.encoding) for element in self.parsed.value]

    @functools.cached_property
    def attributes(self) -> dict[str, "RValue"]:
        """The attributes, by name."""
        if self.parsed.attributes is None:
            return {}
        return dict(RValue(self.parsed.attributes, self.encoding).pairs())

    def attribute(self, name: str) -> list[Any]:
        """Return the numbers or strings in an attribute, or none if the object lacks it."""
        if name not in self.attributes:
            return []
        return self.attributes[name].raw().tolist()

    def inherits(self, *classes: str) -> bool:
        """Tell whether the object is of any of these classes."""
        return any(name in classes for name in self.attribute("class"))

    def raw(self) -> np.ndarray:
        """Return a vector's text or numbers, whatever its class. Any other object is empty."""
        if self.type not in VECTOR_TYPES:
            return np.empty(0)
        check_limit(len(self.parsed.value), "cells")
        if self.type == "STR":
            return self._text(self.parsed.value)
        return np.ma.filled(self.parsed.value.astype(float), np.nan)

    def column(self) -> tuple[np.ndarray, str | None]:
        """Return a vector's values as its class means them, and a caution if they are in doubt."""
        values = self.raw()
        if self.inherits("factor"):
            levels = np.array([None, *self.attribute("levels")], object)
            return levels[np.nan_to_num(values).astype(int)], None
        if self.inherits("Date"):
            return dates_of_days(values), None
        if self.inherits("POSIXct"):
            return dates_of_instants(values, self.attribute("tzone"))
        if self.inherits("yearmon", "yearqtr"):
            return dates_of_months(np.round(12 * values)), None
        if self.inherits("integer64"):  # The package bit64 keeps integers in the bytes of floats, the least for NA.
            integers = values.view(np.int64)
            return np.where(integers == np.iinfo(np.int64).min, np.nan, integers), None
        return values, None

    def _text(self, strings: list[Any]) -> np.ndarray:
        """Decode strings. Those without a mark are decoded together, which gives the most evidence of an encoding."""
        unmarked = {string.value: None for string in strings if string.value and not string.info.gp & (LATIN_1 | UTF_8)}
        joined, _ = decode(BETWEEN_STRINGS.encode().join(unmarked), self.encoding)
        decoded = dict(zip(unmarked, joined.split(BETWEEN_STRINGS), strict=False))

        texts = np.empty(len(strings), object)
        for place, string in enumerate(strings):
            if string.value in decoded:
                texts[place] = decoded[string.value].strip()
            elif string.value:  # R itself takes Latin-1 to mean Windows-1252.
                texts[place] = string.value.decode("cp1252" if string.info.gp & LATIN_1 else "utf-8").strip()
        return texts


def dates_of_months(months: np.ndarray) -> np.ndarray:
    """Turn months since the year 0 into their first days."""
    is_known = np.isfinite(months)
    first_days = (np.where(is_known, months, 0).astype(np.int64) - 12 * 1970).astype("datetime64[M]")
    return dates_of_days(np.where(is_known, first_days.astype("datetime64[D]").astype(float), np.nan))


def dates_of_series(start: float, frequency: float, length: int) -> np.ndarray | None:
    """Return the dates of a ts, or None unless its periods are whole months of the calendar."""
    if frequency <= 0:
        return None
    months = 12 * (start + np.arange(length) / frequency)
    are_whole = np.abs(months - np.round(months)).max() < TIME_TOLERANCE * 12 / frequency
    if are_whole and frequency <= 12 and FIRST_YEAR <= start <= LAST_YEAR:
        return dates_of_months(np.round(months))
    return None


def dates_of_instants(seconds: np.ndarray, zones: list[str | None]) -> tuple[np.ndarray, str | None]:
    """Return the day of each instant in its own time zone, and a caution if the file does not say which that is."""
    if zones and zones[0] in zoneinfo.available_timezones():
        instants = pd.to_datetime(np.floor(seconds), unit="s", utc=True)
        local = instants.tz_convert(zones[0]).tz_localize(None)
        return dates_of_days(((local - pd.Timestamp(0)) / pd.Timedelta(days=1)).to_numpy()), None

    days = seconds / SECONDS_IN_A_DAY
    hours_from_midnight = 24 * (days - np.round(days))[np.isfinite(days)]
    if not hours_from_midnight.any():
        return dates_of_days(days), None
    advice = Phrase("To be sure of the days, save them in R as as.Date(format(times)).")
    if np.ptp(hours_from_midnight) <= 2:  # Midnight in one place moves only with summer time.
        caution = Phrase("Times without a known zone were moved to the nearest midnight. {advice}", advice=advice)
        return dates_of_days(np.round(days)), caution
    return dates_of_days(days), Phrase("Times without a known zone were read as UTC. {advice}", advice=advice)
