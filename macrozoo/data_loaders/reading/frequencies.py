"""Choose one frequency from a file that holds several."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from macrozoo.data_loaders.reading.grid import Notes
from macrozoo.data_loaders.reading.spellings import dates
from macrozoo.errors import InputError, listing
from macrozoo.language import Phrase, say

BY_MONTHS_APART = {1: "monthly", 3: "quarterly", 6: "semiannual", 12: "annual"}
IN_WORDS = {
    "daily": Phrase("daily"),
    "weekly": Phrase("weekly"),
    "monthly": Phrase("monthly"),
    "quarterly": Phrase("quarterly"),
    "semiannual": Phrase("semiannual"),
    "annual": Phrase("annual"),
    "yearly": Phrase("yearly"),
}


def canonical(frequency: str | None) -> str | None:
    """Return a frequency's usual name."""
    return "annual" if frequency == "yearly" else frequency


def choose(found: Collection[str], wanted: str | None, notes: Notes) -> str:
    """Return the frequency that the user wants among several that were ``found``, or list them in an error."""
    wanted = canonical(wanted)
    if wanted is None or wanted not in found:
        choices = " or ".join(f"frequency={frequency!r}" for frequency in found)
        raise InputError(f"it holds series of several frequencies. Choose one, with {choices}.")
    notes["frequency"] = f"{wanted}, of {listing(found)}"
    return wanted


def of_one_frequency(cells: np.ndarray, wanted: str | None, notes: Notes) -> np.ndarray:
    """Mark the dates of the chosen frequency, if their spellings name several, as 2003 and 2003Q1 do."""
    positions, distinct_cells = pd.factorize(cells)
    parts = [dates.parts_of(cell) or dates.DateParts(0) for cell in distinct_cells]
    frequencies = [part.frequency for part in parts]
    if _numbered_periods_are_quarters(parts, wanted):
        frequencies = ["quarterly" if part.period and not part.day else part.frequency for part in parts]
    found = list(dict.fromkeys(frequencies))
    # A spreadsheet turns some months into their first or last days, so those two spellings can be one frequency.
    if len(found) == 1 or (set(found) == {"daily", "monthly"} and _have_one_day_a_month(parts)):
        return np.ones(len(cells), bool)
    return (np.array(frequencies) == choose(found, wanted, notes))[positions]


def _numbered_periods_are_quarters(parts: list[dates.DateParts], wanted: str | None) -> bool:
    """Tell whether dates such as 2003.1 are quarters, for the purpose of sorting them from other dates."""
    periods = {int(part.period) for part in parts if part.period and not part.day}
    if wanted in ("monthly", "quarterly"):
        return wanted == "quarterly" and max(periods, default=0) <= 4
    return periods == {1, 2, 3, 4}


def _have_one_day_a_month(parts: list[dates.DateParts]) -> bool:
    days = [part for part in parts if part.frequency == "daily"]
    months = {(part.year, part.month or part.period or part.day_and_month) for part in days}
    return len(months) == len(days)


def frequency_of(index: pd.DatetimeIndex) -> str | None:
    """Name the usual step between dates, or return None if there is only one date or the step has no name."""
    days = index.unique().sort_values()
    if len(days) < 2:
        return None
    step = np.median(np.diff(days.to_numpy()) / np.timedelta64(1, "D"))
    if step < 20:
        return "weekly" if step > 4 else "daily"
    return BY_MONTHS_APART.get(round(step / 30.4))


def warn_unless_as_asked(frame: pd.DataFrame, wanted: str | None, notes: Notes) -> None:
    """Warn if the user has asked for a frequency that the table does not have."""
    if wanted is None or not isinstance(frame.index, pd.DatetimeIndex):
        return
    found = frequency_of(frame.index)
    if found is not None and found != canonical(wanted):
        notes.doubt(
            say(
                "The table is {found}, not {wanted}: frequency= does not convert it. See transforms.resample.",
                found=IN_WORDS[found],
                wanted=IN_WORDS.get(wanted, wanted),
            )
        )
