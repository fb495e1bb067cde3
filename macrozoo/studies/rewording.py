"""Fitting the library's errors and warnings to a study, whose user writes keys and not arguments."""

import contextlib
import warnings
from collections.abc import Iterator

from macrozoo.errors import InputError, MacrozooWarning, warn

ADVICE_ON_SCALING = "Use size=None."


@contextlib.contextmanager
def reworded(advice_on_scaling: str, opening: str = "") -> Iterator[None]:
    """Give the block's errors and warnings an `opening`, and advice on scaling a shock that a study file can follow."""

    def in_the_study(message: object) -> str:
        return opening + str(message).replace(ADVICE_ON_SCALING, advice_on_scaling)

    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", MacrozooWarning)
            yield
    except InputError as error:
        raise InputError(in_the_study(error)) from error
    for warning in caught:
        if issubclass(warning.category, MacrozooWarning):
            warn(in_the_study(warning.message))
        else:
            warnings.warn(warning.message, stacklevel=3)
