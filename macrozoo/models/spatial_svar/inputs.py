"""Checks of the weights, the shares and the spatial lags that users give the spatial SVAR."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import pandas as pd

from macrozoo.data_loaders import checks
from macrozoo.data_loaders.weights import WeightsSource, raw_weights
from macrozoo.errors import InputError, listing, whole_number

Shares: TypeAlias = pd.Series | pd.DataFrame | Mapping[Any, float]


def _labels_of(shares: Shares, columns: pd.Index) -> list[Any]:
    """The labels that choose which polygons are regions. Shares that have none are refused later."""
    if isinstance(shares, pd.Series | pd.DataFrame):
        return list(shares.index)
    if hasattr(shares, "keys"):
        return list(shares)
    return list(columns)


def geography(weights: WeightsSource, shares: Shares, columns: pd.Index, policy: str) -> tuple[pd.DataFrame, pd.Series]:
    """Return the weights as they were given, and shares that sum to one, both in the order of the data's columns."""
    shares = checks.as_series(shares, "shares")
    labels = _labels_of(shares, columns)
    given_weights = raw_weights(weights, list(checks.text_labels(labels, "Labels of shares")))
    without_data = [name for name in given_weights.index if name not in columns]
    if without_data:
        raise InputError(
            f"The weights have {listing(without_data)}, but data has no such column. It has {listing(columns)}."
        )
    if policy in given_weights.index or len(given_weights) < 2:
        raise InputError(f"The weights must cover two or more regions, and not the policy rate {policy!r}.")

    regions = [name for name in columns if name in given_weights.index]
    sizes = checks.by_label(shares, regions, "shares")
    left_out = [name for name in map(str, labels) if name in columns and name not in regions]
    if left_out:
        raise InputError(f"{listing(left_out)} has a share and data, but the weights leave it out. Add it to them.")
    if (sizes < 0).any() or not sizes.any():
        raise InputError(f"shares must be positive, and is not for {listing(sizes.index[sizes <= 0])}.")
    return given_weights.loc[regions, regions], sizes / sizes.sum()


def spatial_lags(given: Iterable[int] | None, lags: int) -> tuple[int, ...]:
    """Return the lags that spill over, in order. None stands for all of them."""
    if given is None:
        return tuple(range(1, lags + 1))
    if not isinstance(given, Iterable):
        raise InputError(f"spatial_lags lists the lags that spill over, such as [1, 2] or [], not {given!r}.")
    chosen = sorted({whole_number(lag, "A spatial lag") for lag in given})
    if chosen and chosen[-1] > lags:
        raise InputError(f"spatial_lags has lag {chosen[-1]}, but the model has {lags}.")
    return tuple(chosen)


def refuse_isolated_pairs(weights: pd.DataFrame) -> None:
    """Refuse row-standardised weights in which two regions have only each other as neighbours.

    Such a pair has two φ and two variances to find from a covariance matrix with three distinct entries.
    """
    is_only_neighbour = weights.to_numpy() == 1
    paired = weights.index[(is_only_neighbour & is_only_neighbour.T).any(axis=1)]
    if len(paired):
        raise InputError(
            f"phi is not identified for {listing(paired)}: two regions have only each other as neighbours. "
            "Give one another neighbour, or set contemporaneous=False."
        )
