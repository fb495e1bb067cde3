"""Checks of what a figure is given, made before anything is drawn.

They are more lenient than a model's checks, because a figure can leave a gap where a value is missing. The argument
`name` is what an error message calls the input.
"""

from collections.abc import Mapping, Sequence
from typing import TypeVar

import pandas as pd
import xarray as xr

from macrozoo.data_loaders import checks
from macrozoo.data_loaders.polars_tables import as_labelled
from macrozoo.errors import InputError, listing
from macrozoo.plots import style

T = TypeVar("T")


def by_name(given: T | Mapping[str, T], name: str) -> dict[str, T]:
    """Return the things to overlay, by their names as text. One that is given alone has the empty name."""
    if not isinstance(given, Mapping):
        return {"": given}
    if not given:
        raise InputError(f"{name} is an empty mapping, so there is nothing to draw.")
    return {style.words(label): value for label, value in given.items()}


def table(given: object, name: str, columns: Sequence[str] = ()) -> pd.DataFrame:
    """Return a Series or a DataFrame as a table, refusing one that is empty or that lacks any of these columns."""
    given = as_labelled(given, name)
    if isinstance(given, pd.Series):
        given = given.to_frame("" if given.name is None else given.name)
    if not isinstance(given, pd.DataFrame):
        raise InputError(f"{name} must be a pandas or Polars DataFrame or a Series, not a {type(given).__name__}.")
    if given.empty:
        raise InputError(f"{name} is empty, so there is nothing to draw.")
    missing = [column for column in columns if column not in given]
    if missing:
        raise InputError(f"{name} has no column {listing(missing)}. It has {listing(given.columns)}.")
    return given


def numbers(given: object, name: str) -> pd.DataFrame:
    """Return a table whose every column is to be drawn, refusing a column that does not hold numbers."""
    found = table(given, name)
    for label, column in found.items():
        try:
            column.astype(float)
        except (TypeError, ValueError) as error:
            raise InputError(f"Column {str(label)!r} of {name} does not hold numbers. Leave it out.") from error
        checks.refuse_categorical(column, f"Column {str(label)!r} of {name}")
    return found


def array(given: object, name: str, dims: Sequence[str]) -> xr.DataArray:
    """Return a labelled array, refusing one that is empty or that lacks any of these dimensions."""
    if not isinstance(given, xr.DataArray):
        raise InputError(f"{name} must be an xarray DataArray, not a {type(given).__name__}.")
    missing = [dim for dim in dims if dim not in given.dims]
    if missing:
        raise InputError(
            f"{name} has no dimension {listing(missing)}. It has {listing(given.dims) or 'none'}. "
            f"To keep a dimension when you select, pass a list, as in .sel({missing[0]}=[...])."
        )
    if given.size == 0:
        raise InputError(f"{name} is empty, so there is nothing to draw.")
    return given
