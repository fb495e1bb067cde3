"""The space-time correlogram (Bertanha and Haddad, Tables 7 and 8)."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse, stats
from scipy.sparse import csgraph

from macrozoo.data_loaders import checks
from macrozoo.data_loaders.weights import spatial_weights
from macrozoo.errors import InputError, whole_number


def _neighbours_by_order(weights: np.ndarray, orders: int) -> dict[int, np.ndarray]:
    """For each order l, the row-standardised matrix of neighbours at exactly l steps, if there are any.

    Order 1 keeps the weights as they are. A power of W would not do, since two steps can lead back home.
    """
    steps = csgraph.dijkstra(sparse.csr_matrix(weights), unweighted=True)
    matrices = {}
    for order in range(orders + 1):
        if (at_order := steps == order).any():
            matrices[order] = weights if order == 1 else at_order / at_order.sum(axis=1, keepdims=True).clip(1)
    return matrices


def space_time_correlogram(data: pd.DataFrame, weights: Any, lags: int = 6, orders: int = 2) -> pd.DataFrame:
    """The correlation of a region's neighbours with the region itself, some periods later (Tables 7 and 8).

    With z each region's series less its mean, and W_l the row-standardised matrix of neighbours at exactly l steps,
    γ_l(s) = Σ_t (W_l z_t)'z_(t+s)/(N(T − s)), and ρ_l(s) is that over the root mean squares of W_l z and z.

    Args:
        data: A row for each date, with a column for each region of ``weights``.
        weights: Anything that `spatial_weights` takes.
        lags: The longest time lag s.
        orders: The highest spatial order l. An order at which no region has a neighbour is left out.

    Returns:
        A row for each (order, lag), with ``correlation``, and the ``stderr`` and ``pvalue`` of white noise. The error
        comes from how the terms of the sum vary over dates. It is near the paper's 1/√(N(T − s)) for independent
        regions of one variance, and unlike that it holds for others, and at lag 0.

    Examples:
        >>> import macrozoo as mz
        >>> us = mz.us_states()
        >>> table = mz.space_time_correlogram(us.series, mz.spatial_weights(us.polygons), lags=2, orders=1)
        >>> bool(table.loc[(1, 0), "correlation"] > 0.5)  # States grow together with their neighbours.
        True
    """
    w = spatial_weights(weights)
    data = checks.time_series(data, "data")
    checks.require_labels(data.columns, list(w.index), "data")
    checks.refuse_constant(data[w.index], "data")
    z = (data - data.mean())[w.index].to_numpy()
    periods = len(z)
    if whole_number(lags, "lags", 0) >= periods:
        raise InputError(f"{lags} lags need more than the {periods} rows of data.")
    rows = {}
    for order, matrix in _neighbours_by_order(w.to_numpy(), whole_number(orders, "orders", 0)).items():
        near = z @ matrix.T
        scale = np.sqrt(np.mean(near**2) * np.mean(z**2))
        for lag in range(lags + 1):
            by_date = (near[: periods - lag] * z[lag:]).mean(axis=1) / scale
            # Taking out the means leaves white noise a correlation of −ρ_l(0)/T at every lag.
            expected = -np.mean(near * z) / scale / periods if lag else 0
            stderr = np.sqrt(np.mean((by_date - expected) ** 2) / len(by_date))
            rows[order, lag] = (by_date.mean(), stderr, 2 * stats.norm.sf(abs(by_date.mean() - expected) / stderr))
    index = pd.MultiIndex.from_tuples(rows, names=["order", "lag"])
    return pd.DataFrame(list(rows.values()), index, ["correlation", "stderr", "pvalue"])
