"""Whether a new table has lost something that the cached one has, as a cut-off reply or a table of errors would."""

import pandas as pd

from macrozoo.data_loaders.services.replies import measurements
from macrozoo.language import Phrase


def is_dated(value: object) -> bool:
    """Tell whether this is a table or a series with a date on each row."""
    return isinstance(value, pd.DataFrame | pd.Series) and isinstance(value.index, pd.DatetimeIndex)


def loss(cached: pd.DataFrame | pd.Series, new: pd.DataFrame | pd.Series) -> str | None:
    """Say what the new table has lost, if anything. Early dates do not count, since a rolling window drops them."""
    if is_dated(new) and not is_dated(cached):  # A reply of errors that was cached must not keep the data out.
        return None
    if set(pd.DataFrame(cached).columns).isdisjoint(pd.DataFrame(new).columns):
        return Phrase("the new reply shares no series with the cached one")
    if not is_dated(cached):
        return None
    if not is_dated(new):
        return Phrase("the new reply has no dates")

    cached_dates = _dates_with_values(cached)
    new_dates = _dates_with_values(new)
    end = cached_dates.max()
    if new_dates.max() < end:
        return Phrase(
            "the new reply ends on {new_end:%Y-%m-%d}, and the cached one on {end:%Y-%m-%d}",
            new_end=new_dates.max(),
            end=end,
        )
    if new_dates.max() == end and (new_dates == end).sum() < (cached_dates == end).sum():
        return Phrase("the new reply has fewer rows for its last date, {end:%Y-%m-%d}, than the cached one", end=end)
    return None


def _dates_with_values(table: pd.DataFrame | pd.Series) -> pd.DatetimeIndex:
    return measurements(table).dropna(how="all").index
