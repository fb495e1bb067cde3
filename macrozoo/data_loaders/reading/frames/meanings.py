"""What the symbols of one table mean: a missing value, a true zero, or a remark on a number."""

import re
import string

import numpy as np

from macrozoo.data_loaders.reading.cell_array import CellArray
from macrozoo.data_loaders.reading.grid import Notes, Table
from macrozoo.data_loaders.reading.options import TableOptions, as_symbols
from macrozoo.data_loaders.reading.spellings import numbers, symbols
from macrozoo.data_loaders.reading.spellings.bulk import Readings
from macrozoo.data_loaders.reading.spellings.numbers import Kind, Reading
from macrozoo.errors import InputError, counted, listing
from macrozoo.language import say

AS_MISSING = Reading(Kind.MISSING)
AS_ZERO = Reading(Kind.UNMARKED, 0.0)

# Under such a title, as IBGE's SIDRA writes it, a dash is a true zero and a capital letter is a withheld value.
NUMBERED_TABLE_TITLE = re.compile(r"Tabela \d+ - ")


def given_meanings(table: Table, options: TableOptions, notes: Notes) -> dict[str, Reading]:
    """Collect the symbols whose meaning the user or the table's title has given."""
    missing = as_symbols(options.missing)
    zero = as_symbols(options.zero)
    if set(missing) & set(zero):
        raise InputError(f"{listing(set(missing) & set(zero))} cannot be in both missing= and zero=.")
    given = dict.fromkeys(missing, AS_MISSING)
    if any(NUMBERED_TABLE_TITLE.match(str(row.cell(0))) for row in table.titles):
        given |= dict.fromkeys(string.ascii_uppercase, AS_MISSING)
        given["-"] = AS_ZERO
    given |= dict.fromkeys(zero, AS_ZERO)
    if AS_ZERO in given.values():
        notes["read as zero"] = listing(symbol for symbol, reading in given.items() if reading == AS_ZERO)
    return given


def mark_stored_codes_missing(cells: CellArray, readings: Readings, options: TableOptions) -> None:
    """Blank the numbers that the user lists as missing, such as -999, where the file stores them as numbers."""
    codes = [numbers.read_cell(symbol).value for symbol in as_symbols(options.missing)]
    if not codes:
        return
    matches = np.isin(readings.value, codes)
    matches[matches] = [not isinstance(cell, str) for cell in cells[matches]]
    readings.kind[matches] = Kind.MISSING
    readings.value[matches] = np.nan


def report_symbols(found: list[str], flagged: np.ndarray, notes: Notes) -> None:
    """Note the symbols that were read as missing. Warn of failed formulas, and of flags that were dropped."""
    if found:
        notes["read as missing"] = listing(found)
    errors = [cell for cell in found if symbols.FORMULA_ERROR.fullmatch(str(cell))]
    if errors:
        notes.doubt(
            say(
                "The spreadsheet error {names} stands in place of some numbers. They are read as missing.",
                names=listing(errors),
            )
        )
    if len(flagged):
        flags = listing(sorted({symbols.split_flag(cell)[1] for cell in flagged}))
        notes["flags"] = f"{flags}, dropped from {counted(len(flagged), 'number')}"
        notes.doubt(
            say(
                "The flag {flags} is dropped from {numbers}, such as {example!r}. A flag may mark a break in the "
                "series, or a provisional or unreliable value: see the publisher's legend.",
                flags=flags,
                numbers=counted(len(flagged), "number"),
                example=flagged[0],
            )
        )


def dash_may_be_zero(found: list[str], options: TableOptions) -> bool:
    """Tell whether a table has dots as well as dashes in place of numbers, and the user has not said what a dash is."""
    dashes = set(found).intersection(symbols.DASHES)
    return bool(dashes) and dashes.isdisjoint(as_symbols(options.missing)) and not set(found).isdisjoint(symbols.DOTS)


def dash_is_zero(cells: np.ndarray, values: np.ndarray, found: list[str], notes: Notes) -> bool:
    """Decide what a dash means, given the cells and values of the columns that have one.

    Many offices write dots for "not available" and a dash for "nil". That is taken as shown where the numbers are
    changes with explicit signs, as in +0.5, -, -0.2, and none is written as zero. Otherwise the dash stays missing.
    """
    dashes = list(filter(symbols.is_dash, found))
    has_signs = all(str(cell).startswith(("+", "-", "−")) for cell in cells[~np.isnan(values)])
    if has_signs and (values > 0).any() and not (values == 0).any():
        notes["read as missing"] = listing(symbol for symbol in found if symbol not in dashes)
        notes["read as zero"] = f"{listing(dashes)}, which stands among signed changes while dots mark what is missing"
        return True
    notes.doubt(
        say(
            "The table has both dots and {names} in place of numbers, and a dash then often means zero. It is read as "
            "missing. Say which it is, with zero={dashes} or missing={dashes}.",
            names=listing(dashes),
            dashes=dashes,
        )
    )
    return False
