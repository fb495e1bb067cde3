"""The package's error and warning, and helpers to word them."""

import difflib
import functools
import inspect
import math
import numbers
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

from macrozoo.language import Phrase, spoken

__all__ = ["InputError", "MacrozooWarning"]


class InputError(ValueError):
    """Bad input. The message names the file, column or date and says what to do.

    Examples:
        >>> import macrozoo as mz
        >>> try:
        ...     mz.SimsZha(lag=-1)
        ... except mz.InputError as error:
        ...     print(error)
        SimsZha's lag must be above 0, not -1.
    """


class MacrozooWarning(UserWarning):
    """A result was computed, but needs care.

    Examples:
        To make a program stop at the first doubtful number:

        >>> import macrozoo as mz
        >>> import warnings
        >>> warnings.simplefilter("error", mz.MacrozooWarning)
    """


def warn(message: str) -> None:
    """Warn, pointing at the first caller outside the package. A `Phrase` is put in the current language."""
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith("macrozoo."):
        frame = frame.f_back
        level += 1
    warnings.warn(spoken(message), MacrozooWarning, stacklevel=level)


def listing(items: Iterable[Any], most: int = 8) -> str:
    """Quote the first few items and count the rest."""
    names = [repr(str(item)) for item in items]
    text = ", ".join(names[:most])
    if len(names) > most:
        return Phrase("{names} and {count} more", names=text, count=len(names) - most)
    return text


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, as in "1 lag" and "6 lags"."""
    word = noun if count == 1 else f"{noun}s"
    return Phrase("{count:,} {noun}", count=count, noun=Phrase(word))


def all_of(clauses: Iterable[str]) -> str:
    """Join one or more clauses, with ", and" between each and the next."""
    return functools.reduce(lambda first, then: Phrase("{first}, and {then}", first=first, then=then), clauses)


def message_of(error: Exception) -> str:
    """An error's message. If that is a `Phrase` it stays one, so a warning that quotes it can translate it."""
    if len(error.args) == 1 and isinstance(error.args[0], Phrase):
        return error.args[0]
    return str(error)


def position(name: Any, choices: Iterable[Any], what: str) -> int:
    """Find a label among ``choices``, comparing as text, or refuse it with the nearest spelling."""
    labels = [str(choice) for choice in choices]
    if str(name) in labels:
        return labels.index(str(name))
    lowered = [label.lower() for label in labels]
    near = difflib.get_close_matches(str(name).lower(), lowered, n=1)
    hint = f" Did you mean {labels[lowered.index(near[0])]!r}?" if near else ""
    raise InputError(f"Unknown {what} {str(name)!r}.{hint} Choose from {listing(labels, 12)}.")


def one_of(value: Any, choices: Sequence[str], what: str) -> str:
    """The choice that ``value`` names. ``what`` says in an error what is being chosen."""
    return choices[position(value, choices, what)]


def whole_number(value: Any, name: str, least: int = 1) -> int:
    """Check that the argument ``name`` is an integer of at least ``least``."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def real_number(value: Any, name: str, *, above: float = -math.inf, least: float = -math.inf) -> float:
    """Check that the argument ``name`` is a finite number, greater than ``above`` and no less than ``least``."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    if float(value) <= above:
        raise InputError(f"{name} must be above {above:g}, not {value!r}.")
    if float(value) < least:
        raise InputError(f"{name} must be at least {least:g}, not {value!r}.")
    return float(value)
