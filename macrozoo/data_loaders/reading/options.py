"""The options of the table reader."""

from collections.abc import Sequence
from dataclasses import dataclass

from macrozoo.errors import one_of

LAYOUTS = ("auto", "down", "across", "long", "records")
DECIMAL_MARKS = (".", ",")
FREQUENCIES = ("daily", "weekly", "monthly", "quarterly", "semiannual", "annual", "yearly")
NAME_STYLES = ("short", "codes")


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
    zero: Sequence[str] | None = None
    names: str | None = None
    transform: bool | None = None


def check_choices(options: TableOptions) -> None:
    """Refuse a layout, decimal mark, frequency or style of names that the reader does not know."""
    if options.layout:
        one_of(options.layout, LAYOUTS, "layout")
    if options.decimal is not None:
        one_of(options.decimal, DECIMAL_MARKS, "decimal")
    if options.frequency is not None:
        one_of(options.frequency, FREQUENCIES, "frequency")
    if options.names is not None:
        one_of(options.names, NAME_STYLES, "style of names")


def as_symbols(given: Sequence[str | float] | None) -> list[str]:
    """List the symbols of ``missing`` or ``zero`` as text. A single symbol need not be in a list."""
    if given is None:
        return []
    if isinstance(given, str | int | float):
        return [str(given)]
    return [str(symbol) for symbol in given]
