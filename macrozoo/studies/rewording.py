"""Fitting the library's errors and warnings to a study, whose user writes keys and not arguments."""

import contextlib
import warnings
from collections.abc import Callable, Iterator

from macrozoo.errors import InputError, MacrozooWarning, warn
from macrozoo.language import Phrase, spoken

ADVICE_ON_SCALING = Phrase("Use size=None.")


@contextlib.contextmanager
def rewritten(rewrite: Callable[[str], str]) -> Iterator[None]:
    """Pass the text of each of the block's own warnings through a function."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MacrozooWarning)
        yield
    for warning in caught:
        if issubclass(warning.category, MacrozooWarning):
            warn(rewrite(str(warning.message)))
        else:
            warnings.warn(warning.message, stacklevel=3)


@contextlib.contextmanager
def reworded(advice_on_scaling: str, opening: str = "") -> Iterator[None]:
    """Give the block's errors and warnings an `opening`, and advice on scaling a shock that a study file can follow.

    Pass both as a `Phrase`, so that a warning gets them in the report's language and an error in English.
    """

    def in_the_report(text: str) -> str:
        return spoken(opening) + text.replace(spoken(ADVICE_ON_SCALING), spoken(advice_on_scaling))

    try:
        with rewritten(in_the_report):
            yield
    except InputError as error:
        raise InputError(opening + str(error).replace(ADVICE_ON_SCALING, advice_on_scaling)) from error
