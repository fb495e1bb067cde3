"""Variance shares in which some series, such as growth rates, are replaced by their running sums."""

from collections.abc import Collection
from typing import Any

import jax.numpy as jnp
import numpy as np
import xarray as xr
from jax import Array
from jaxtyping import Bool, Float

from macrozoo.inference.precision import float64
from macrozoo.inference.runner import bind, map_draws
from macrozoo.inference.var import impulse_responses
from macrozoo.results import Result
from macrozoo.results.views import VARView


def _shares(
    horizon: int, a0: Array, lag_coef: Array, row: Array, is_summed: Bool[Array, " variable"]
) -> Float[Array, "horizon variable"]:
    # A shock's part of the variance at horizon h is the sum of its squared responses up to h.
    responses = impulse_responses(lag_coef, jnp.linalg.inv(a0), horizon)
    responses = jnp.where(is_summed[:, None], responses.cumsum(axis=0), responses)
    variance = (responses**2).cumsum(axis=0)
    return variance[..., row] / variance.sum(axis=2)


@float64
def shares_of_shock(result: Result, shock: str, horizon: int, summed: Collection[str]) -> xr.DataArray:
    """Give one shock's `variance_shares`, as (chain, draw, horizon, variable), with the `summed` series as sums."""
    var = VARView.of(result)
    (row,) = var.choose_shocks(shock).rows
    is_summed = np.array([name in summed for name in var.names])
    values = map_draws(bind(_shares, horizon), (var.a0, var.lag_coef), (row, is_summed))
    coords: dict[str, Any] = {"horizon": np.arange(horizon + 1), "variable": var.names}
    return var.wrap(values, coords, "variance_share").assign_coords(shock=shock)
