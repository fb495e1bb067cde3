"""The options of the table reader."""

from collections.abc import Sequence
from dataclasses import dataclass

from macrozoo.errors import one_of

LAYOUTS = ("auto", "down", "across", "long", "records")
DECIMAL_MARKS = (".", ",")
FREQUENCIES = ("monthly", "quarterly")


@dataclass
class TableOptions:
    """What the user has said about a file. The reader works out whatever is left as None.

    ``read_table`` documents each option. A study file's ``[read]`` tables inherit these fields. ``read_table`` and
    ``macrozoo inspect`` spell them out in their signatures, and a test checks that those agree with this class.
    """

    sheet: str | int | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    dayfirst: bool | None = None
    frequency: str | None = None
    missing: Sequence[str | float] | None = None
    header: int | None = None
    index: str | None = None
    layout: str | None = None
    series: str | None = None
    values: str | None = None


def check_choices(options: TableOptions) -> None:
    """Refuse a layout, decimal mark or frequency that the reader does not know."""
    if options.layout:
        one_of(options.layout, LAYOUTS, "layout")
    if options.decimal is not None:
        one_of(options.decimal, DECIMAL_MARKS, "decimal")
    if options.frequency is not None:
        one_of(options.frequency, FREQUENCIES, "frequency")


def missing_symbols(options: TableOptions) -> list[str]:
    """List the user's own symbols for a missing value, as text. A single symbol need not be in a list."""
    if options.missing is None:
        return []
    if isinstance(options.missing, str | int | float):
        return [str(options.missing)]
    return [str(symbol) for symbol in options.missing]
