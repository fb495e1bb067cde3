"""Checks of the weights and shares that users give the spatial SVAR."""

from typing import Any

import pandas as pd

from macrozoo.data_loaders import checks
from macrozoo.data_loaders.weights import raw_weights
from macrozoo.errors import InputError, listing


def geography(weights: Any, shares: Any, columns: pd.Index, policy: str) -> tuple[pd.DataFrame, pd.Series]:
    """Raw weights and shares that sum to one, in the order of the data's columns."""
    labels = (
        shares.index if isinstance(shares, pd.Series | pd.DataFrame) else shares if hasattr(shares, "keys") else columns
    )
    raw = raw_weights(weights, list(checks.text_labels(list(labels), "Labels of shares")))
    if missing := [name for name in raw.index if name not in columns]:
        raise InputError(
            f"The weights have {listing(missing)}, but data has no such column. It has {listing(columns)}."
        )
    if policy in raw.index or len(raw) < 2:
        raise InputError(f"The weights must cover two or more regions, and not the policy rate {policy!r}.")
    regions = [name for name in columns if name in raw.index]
    values = checks.by_label(shares, regions, "shares")
    if left_out := [name for name in map(str, labels) if name in columns and name not in regions]:
        raise InputError(f"{listing(left_out)} has a share and data, but the weights leave it out. Add it to them.")
    if (values < 0).any() or not values.any():
        raise InputError(f"shares must be positive, and is not for {listing(values.index[values <= 0])}.")
    return raw.loc[regions, regions], values / values.sum()
